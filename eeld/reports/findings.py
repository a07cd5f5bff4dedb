"""What a report says first: a sentence for each problem, and what the reader must know before trusting it."""

import math
from collections import Counter, defaultdict

from eeld.analysis.statistics import PairwiseTest
from eeld.model.bound import OWN, proven, proven_bound
from eeld.reports.comparisons import Comparison, Experiment, Sample
from eeld.reports.front_text import MERGED, archive_caveat
from eeld.reports.labels import Run, counted, front_standing, listed
from eeld.reports.methods import repair_caveat
from eeld.reports.models import SYSTEM_BOUND
from eeld.reports.tables.table import decimals, rough

FEW_SEEDS = 10
_MOST_APART = 3


def percent(fraction: float) -> str:
    """Two or three significant digits, and no exponent."""
    value = 100 * fraction
    return f"{value:.{max(1 - math.floor(math.log10(abs(value))), 0) if value else 0}f}%"


def finding(comparison: Comparison) -> str:
    """Who wins, by how much, and whether that is significant; and where those stand that have their own aim."""
    apart = [sample for sample in comparison.samples if sample.has_own_aim]
    sentences = [] if len(apart) == len(comparison.samples) else [_outcome(comparison)]
    sentences += [_aim(sample) for sample in apart[:_MOST_APART]]
    if len(apart) > _MOST_APART:
        sentences.append(f"The summary has {len(apart) - _MOST_APART:,} more such points.")
    return " ".join(sentences)


def _aim(sample: Sample) -> str:
    run = sample.ranked[0]
    if not run["feasible"]:
        return f"{sample.label} found no feasible dispatch."
    return f"{sample.label} {front_standing(run.get('front_gap'))}."


def _outcome(comparison: Comparison) -> str:
    leader, *others = comparison.rivals
    if math.isinf(leader.median):
        if not leader.feasible:
            return f"No run of {listed(sample.label for sample in comparison.rivals)} is feasible."
        return (
            f"No algorithm is feasible in most of its runs; {leader.label} comes closest, with {leader.feasible} of "
            f"{len(leader.runs)}."
        )
    if not others:
        return (
            f"{leader.label} has {_standing(comparison, leader)} in {counted(len(leader.runs), 'run')}, and no rival."
        )
    tests = [(comparison.rivals[test.second], test) for test in comparison.tests if test.first == 0]
    level = [rival for rival, test in tests if _level(comparison, leader, rival) and not test.significant]
    behind = [(rival, test) for rival, test in tests if rival not in level]
    if level:
        opening = f"{listed(sample.label for sample in (leader, *level))} tie with {_standing(comparison, leader)}"
    else:
        clear = all(test.p is None or (test.significant and test.effect > 0.5) for _, test in tests)
        opening = f"{leader.label} {'wins' if clear else 'leads'} with {_standing(comparison, leader)}"
    if not behind:
        return f"{opening}."
    rival, test = behind[0]
    sentence = f"{opening}; {_margin(comparison, leader, rival)}{_verdict(test, rival)}"
    unclear = [other.label for other, later in behind[1:] if later.p is not None and not later.significant]
    if unclear and (test.significant or test.p is None):
        sentence += f", but the lead over {listed(unclear, 3)} is not significant"
    return f"{sentence}."


def _level(comparison: Comparison, leader: Sample, rival: Sample) -> bool:
    return rival.median - leader.median <= comparison.tolerance


def _standing(comparison: Comparison, sample: Sample) -> str:
    measure = ("a median " if len(sample.runs) > 1 else "a " if comparison.is_front else "an ") + (
        "hypervolume" if comparison.is_front else "objective"
    )
    if comparison.is_front:
        yardsticks = [
            f" (the exact front has {-s.median:.5f})" for s in comparison.samples if s not in comparison.rivals
        ]
        return f"{measure} of {-sample.median:.5f}{''.join(yardsticks[:1])}"
    text = f"{measure} of {sample.median:{decimals(sample.median)}}"
    if comparison.bound is None:
        return text
    source = comparison.bound_source
    if abs(sample.median - comparison.bound) <= comparison.tolerance:
        return f"{text} ({'the proven optimum' if source == OWN else f'the optimum, {proven(source)}'})"
    gap = float(comparison.gaps(sample.median))
    distance = percent(abs(gap)) if comparison.bound else f"{abs(gap):.3g}"
    return f"{text} ({distance} {'above' if gap > 0 else 'below'} {proven_bound(source)})"


def _margin(comparison: Comparison, leader: Sample, rival: Sample) -> str:
    if math.isinf(rival.median):
        return f"{rival.label} is feasible in {rival.feasible} of {counted(len(rival.runs), 'run')}"
    if _level(comparison, leader, rival):
        return f"{rival.label} has the same median but other runs that differ"
    difference = rival.median - leader.median
    relative = f" ({percent(difference / abs(leader.median))})" if leader.median else ""
    direction = "lower" if comparison.is_front else "higher"
    return f"{rival.label} is {difference:{decimals(difference, 3)}}{relative} {direction}"


def _verdict(test: PairwiseTest, rival: Sample) -> str:
    if test.p_holm is None:
        return ", and as both are deterministic no test applies"
    word = "not significant" if not test.significant else "significant"
    against = f" in favour of {rival.label}" if test.significant and test.effect < 0.5 else ""
    return f", which is {word}{against} (p = {rough(test.p_holm).text}, A12 = {test.effect:.2f})"


def cautions(experiment: Experiment) -> list[tuple[str, str]]:
    """Each warning as a lead and a sentence. One that holds for many problems is given once."""
    where: dict[tuple[str, str], list[str]] = defaultdict(list)
    for comparison in experiment.comparisons:
        for caution in _cautions(comparison):
            where[caution].append(comparison.label)
    found = []
    failures = Counter((label, _cause(run)) for _, label, fate, run in experiment.listing if fate == "failed")
    for (label, cause), count in failures.most_common(10):
        found.append(("Failed runs", f"{counted(count, 'run')} of {label} failed, and no table counts them: {cause}"))
    if len(failures) > 10:
        found.append(("Failed runs", f"{failures.total():,} runs failed in all; runs.csv lists them."))
    for (lead, text), labels in sorted(where.items()):
        places = "; ".join(labels[:3]) + f"; and {len(labels) - 3} more" * (len(labels) > 3)
        everywhere = len(labels) == len(experiment.comparisons)
        found.append((lead, text if everywhere else f"{text} On {places}."))
    return found


def _cause(run: Run) -> str:
    if run["status"] == "FINISHED":
        return "there is no reference front to measure them against."
    lines = str(run["error"] or "no cause was logged").strip().splitlines() or [""]
    return lines[-1][:300]


def _cautions(comparison: Comparison) -> list[tuple[str, str]]:
    found = []
    random = [sample for sample in comparison.samples if not sample.deterministic]
    budgets = defaultdict(list)
    for sample in sorted(random, key=lambda sample: (sample.budget or 0, sample.algorithm)):
        budgets[sample.budget or 0].append(sample.algorithm)
    if len(budgets) > 1:
        names = {listed(dict.fromkeys(names), 3) for names in budgets.values()}
        parts = [f"{budget:,} for {listed(dict.fromkeys(names), 3)}" for budget, names in budgets.items()]
        text = listed(parts) if len(names) > 1 else listed(f"{budget:,}" for budget in budgets)
        found.append(("Unequal budgets", f"the evaluations allowed are {text}, so the comparison is uneven."))
    if few := sorted({sample.algorithm for sample in random if len(sample.runs) < FEW_SEEDS}):
        text = f"fewer than {FEW_SEEDS} for {listed(few, 4)}, so the tests can show little; 30 is usual."
        found.append(("Too few seeds", text))
    if comparison.is_front and len({sample.settings.get("points") for sample in comparison.samples}) > 1:
        found.append(
            ("Unequal sizes", "the fronts were allowed different numbers of points, and more points score higher.")
        )
    archives = [(sample.algorithm, sample.settings.get("archive")) for sample in comparison.samples]
    if comparison.is_front and (caveat := archive_caveat(archives)):
        found.append(("Archives", caveat))
    if comparison.is_front and comparison.has_model:
        found.append(("No exact front", MERGED))
    if caveat := repair_caveat((sample.algorithm, sample.keeps) for sample in comparison.samples):
        found.append(("Repair", caveat))
    codes = defaultdict(set)
    for sample in comparison.samples:
        codes[sample.algorithm].add(sample.runs[0]["code"])
    if changed := sorted(name for name, hashes in codes.items() if len(hashes) > 1):
        found.append(("Changed code", f"{listed(changed)} ran in more than one version, and each is its own row."))
    if broken := sorted({sample.algorithm for sample in comparison.samples if sample.feasible < len(sample.runs)}):
        found.append(("Infeasible runs", f"runs of {listed(broken)} break a constraint, and are ranked last."))
    if comparison.withdrawn:
        found.append(("Withdrawn bound", comparison.withdrawn))
    if comparison.rests_on_import:
        text = (
            "it came with imported runs and has not been proven here, and the gaps and any optimum rest on it. "
            "`eeld reproduce` checks it, and a sweep here replaces it."
        )
        found.append(("Imported bound", text))
    if comparison.has_gaps and comparison.bound is None:
        found.append(("No bound", "nothing is proven, so gaps are measured from the best run."))
    elif comparison.has_gaps and comparison.has_model and not comparison.knows_optimum:
        found.append(("The system's bound", f"{SYSTEM_BOUND}. No share of optimal runs is given."))
    elif comparison.has_gaps and not comparison.knows_optimum:
        text = (
            "the optimum may lie above the proven bound, so a gap may overstate the distance from it, and no share of "
            "optimal runs is given. More bound_seconds may close a bound that was cut short."
        )
        found.append(("Open bound", text))
    return found
