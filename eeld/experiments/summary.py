"""What a sweep prints when it ends."""

import statistics
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from eeld.analysis.indicators import values_of
from eeld.experiments.cases import Case
from eeld.experiments.store import run_format
from eeld.experiments.store.base import Run
from eeld.experiments.store.catalogue import Entry
from eeld.model.bound import HIGHS, proven
from eeld.reports.console import describe_result, text_table
from eeld.reports.front_text import MERGED, archive_caveat, front_units, objective_titles
from eeld.reports.labels import OPTIMAL_GAP, front_standing, listed
from eeld.reports.methods import repair_caveat
from eeld.reports.models import NO_BOUND, SYSTEM_BOUND
from eeld.reports.timing import common_mode, timing_caveat

_MOST_ROWS = 300
_CUT_SHORT = "the optimum may lie above it, and the true gap be smaller. More bound_seconds may close it."


def summary_table(entries: Mapping[Case, Sequence[Entry]]) -> str:
    """Return a table with a row for each case and its runs. Infeasible runs rank last; failed ones count apart."""
    tables, unsettled = [], _unsettled_problems(entries)
    for is_front in (False, True):
        cases = [case for case, runs in entries.items() if runs and case.method.is_front == is_front]
        if not cases:
            continue
        common = set.intersection(*(set(case.labels) for case in cases))
        several = len({case.experiment for case in cases}) > 1
        rows = [_row(case, entries[case], common, several, case.problem_id in unsettled) for case in cases[:_MOST_ROWS]]
        modes = [row["kernels"] for row in rows if row["kernels"]]
        caveat = timing_caveat(common_mode(modes)) if len(modes) > 1 else ""
        shown = [name for name in rows[0] if any(row[name] for row in rows) and (caveat or name != "kernels")]
        tables.append(text_table(shown, [[row[name] for name in shown] for row in rows]))
        tables += [caveat] if caveat else []
        if len(cases) > _MOST_ROWS:
            tables.append(f"and {len(cases) - _MOST_ROWS:,} more rows, which `eeld report` shows")
    notes = [*_footnotes(entries, unsettled, with_models=True), *_source_note(entries), *_fairness_notes(entries)]
    return "\n".join([*tables, *notes])


def _source_note(entries: Mapping[Case, Sequence[Entry]]) -> list[str]:
    """Return a note that names the systems on which a gap rests on HiGHS, if there are any."""
    names = [
        case.problem.system.name
        for case, runs in entries.items()
        if any(entry.bound and entry.bound.source == HIGHS for entry in runs)
    ]
    return [f"On {listed(dict.fromkeys(names))}, gaps are to a bound {proven(HIGHS)}."] if names else []


def _fairness_notes(cases: Iterable[Case]) -> list[str]:
    """Return a note for each way in which the methods on one problem differ by more than their search."""
    problems = defaultdict(list)
    for case in cases:
        problems[case.problem_id, case.method.is_front].append(case.method)
    notes = []
    for (_, is_front), methods in problems.items():
        if caveat := repair_caveat((method.label, method.keeps) for method in methods):
            notes.append(f"Repair: {caveat}")
        if is_front and (caveat := archive_caveat((m.label, m.options.get("archive")) for m in methods)):
            notes.append(f"Archives: {caveat}")
    return list(dict.fromkeys(notes))


def _unsettled_problems(entries: Mapping[Case, Sequence[Entry]]) -> set[str]:
    """Return the ids of the problems whose bound was cut short, and has not been reached by any run."""
    unsettled = set()
    for case, runs in entries.items():
        if any(entry.bound and not entry.bound.closed for entry in runs):
            unsettled.add(case.problem_id)
    for case, runs in entries.items():
        if any(entry.bound and entry.gap is not None and entry.gap <= OPTIMAL_GAP for entry in runs):
            unsettled.discard(case.problem_id)
    return unsettled


def _footnotes(entries: Mapping[Case, Sequence[Entry]], unsettled: set[str], with_models: bool) -> list[str]:
    """Return the notes under the table: on bounds that are open or missing, and on runs of goal attainment."""
    notes = []
    if unsettled - {case.problem_id for case in entries if case.model_file}:
        notes.append(f"≤ marks a bound that was cut short: {_CUT_SHORT}")
    if any(case.model_file and case.problem_id in unsettled for case in entries):
        notes.append(f"≤ under a model: {SYSTEM_BOUND}.")
    if any(case.has_merged_reference for case in entries):
        notes.append(f"No exact front: {MERGED}")
    if with_models and not all(case.can_have_bound or case.method.is_front for case in entries):
        notes.append(f"Some runs have no gap, as {NO_BOUND}. `eeld report` measures them from the best run.")
    for case, runs in list(entries.items())[:_MOST_ROWS]:
        if case.has_own_aim and (feasible := [entry for entry in runs if entry.feasible]):
            notes.append(f"{case.problem.system.name}: goal_attainment {front_standing(feasible[0].front_gap)}.")
    return list(dict.fromkeys(notes))


def _row(
    case: Case, entries: Sequence[Entry], common: set[str], with_experiment: bool, is_unsettled: bool
) -> dict[str, str | None]:
    """Return one case's cells by column name. The labels in `common` are shared by all rows, and are left out."""
    is_front, finished = case.method.is_front, [entry for entry in entries if entry.finished]
    ranked = sorted((e.score for e in finished if e.feasible and e.score is not None), reverse=is_front)
    gaps = sorted(entry.gap for entry in finished if entry.gap is not None)
    infeasible, seconds = sum(not entry.feasible for entry in finished), [entry.seconds or 0.0 for entry in finished]

    def at(values: list[float], places: Iterable[int], form: str) -> str | None:
        chosen = list(places)
        if values and max(chosen) < len(values):
            return format(statistics.fmean(values[place] for place in chosen), form)
        return "infeasible" if infeasible and values is ranked else None

    count = len(finished)
    middle = ((count - 1) // 2, count // 2)
    gap = at(gaps, middle, ".1e")
    front_gaps = sorted(entry.front_gap for entry in finished if entry.front_gap is not None)
    return {
        "experiment": case.experiment * with_experiment,
        "system": case.problem.system.name,
        "algorithm": case.method.label,
        "settings": " ".join(
            label for label in case.labels if label not in common and not label.startswith("objective=")
        ),
        "measure" if is_front else "objective": "hypervolume" if is_front else case.problem.objective.name,
        "runs": str(count),
        "failed": str(len(entries) - count) if count < len(entries) else None,
        "best": at(ranked, [0], ".9g"),
        "median": at(ranked, middle, ".9g"),
        "worst": at(ranked, [count - 1], ".9g"),
        "feasible": f"{count - infeasible}/{count}" if count else None,
        "median IGD+" if is_front else "median gap": f"≤{gap}" if gap and is_unsettled and not is_front else gap,
        "front gap": at(front_gaps, middle, ".1e"),
        "seconds": f"{statistics.median(seconds):.3g}" if count else None,
        "kernels": common_mode(entry.kernels for entry in finished) if count else None,
        "keeps": case.method.keeps,
    }


def describe_run(case: Case, run: Run) -> str:
    """Return the full text of a finished run: its dispatch by unit or by hour, or the points of its front."""
    if not case.method.is_front:
        result, entry = run_format.decode_result(run, case.problem), Entry.of(run)
        parts = [run.name, describe_result(case.problem, result)]
        if _unsettled_problems({case: [entry]}) and not (case.method.is_built_in("exact") or case.model_file):
            parts.append(f"The bound was cut short: {_CUT_SHORT}")
        return "\n\n".join([*parts, *_footnotes({case: [entry]}, set(), with_models=False)])
    front, system = run_format.decode_json(run, "front"), case.problem.system
    titles = objective_titles(front, front_units(system, case.problem.periods))
    points = enumerate(values_of(front).tolist())
    table = text_table((*titles, ""), [(*own, "best compromise" * (at == front["compromise"])) for at, own in points])
    parts = [run.name, table, text_table((), sorted(run.metrics.items()))]
    return "\n\n".join([*parts, *_footnotes({case: []}, set(), with_models=False)])


def seed_list(seeds: Iterable[int]) -> str:
    """Return the seeds as text, with consecutive ones as ranges: `seeds 0-4, 7`."""
    spans: list[list[int]] = []
    for seed in (ordered := sorted(seeds)):
        if spans and spans[-1][1] == seed - 1:
            spans[-1][1] = seed
        else:
            spans.append([seed, seed])
    listed = ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in spans)
    return f"seed{'s' * (len(ordered) > 1)} {listed}"
