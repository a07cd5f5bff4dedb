"""One algorithm against each rival, as a journal prints it: with +, = and −, the optimum and the published figures."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from eeld.algorithms import ALGORITHMS
from eeld.analysis.front_methods import METHODS as FRONT_METHODS
from eeld.analysis.statistics import LEVEL, MOST_FOR_ALL_PAIRS, TOLERANCE, PairwiseTest, compare
from eeld.errors import EeldError, unknown
from eeld.reports.comparisons import Comparison, Experiment, Sample
from eeld.reports.published import published_for
from eeld.reports.tables.summary import spread_cells
from eeld.reports.tables.table import Cell, Number, Row, Table, decimals, number, rough

BETTER, LEVEL_WITH, WORSE = "+", "=", "−"
_DIGITS = 9  # published figures differ in the eighth
_BLANK = Number("")


class Duel(NamedTuple):
    """The outcome for the algorithm in focus against one rival on one problem. `p` is after Holm's correction."""

    sign: str
    p: float | None


def versus_tables(experiment: Experiment) -> Iterator[Table]:
    """For dispatches and for fronts: the counts by rival, and the results by problem that they come from."""
    labels = {sample.label for comparison in experiment.comparisons for sample in comparison.rivals}
    if experiment.focus is not None and experiment.focus not in labels:
        raise EeldError(unknown("algorithm to focus on:", experiment.focus, labels))
    for prefix, comparisons in (("", experiment.dispatches), ("front-", experiment.fronts)):
        if comparisons:
            focus = _focus(comparisons, experiment.focus)
            duels = [_duels(comparison, focus) for comparison in comparisons]
            if any(duels):
                yield _counts_table(f"{prefix}versus", focus, duels)
            yield _results_table(f"{prefix}results", focus, comparisons, duels)


def _focus(comparisons: Sequence[Comparison], asked: str | None) -> str:
    """The label that was asked for. Otherwise a user's own comes first, and then the most rivals left behind."""
    beaten, own = Counter[str](), set()
    for comparison in comparisons:
        for place, sample in enumerate(comparison.rivals, 1):
            beaten[sample.label] += len(comparison.rivals) - place
            if _is_users(sample):
                own.add(sample.label)
    return asked if asked is not None and asked in beaten else max(beaten, key=lambda name: (name in own, beaten[name]))


def _is_users(sample: Sample) -> bool:
    is_built_in = sample.algorithm in (*ALGORITHMS, *FRONT_METHODS) or sample.algorithm.startswith("weights+")
    return not (is_built_in or "library" in sample.settings)


def _duels(comparison: Comparison, focus: str) -> dict[str, Duel]:
    """By the rival's label. The tests are those of the rest of the report, so that no two tables disagree."""
    rivals, tests = comparison.rivals, comparison.tests
    if len(rivals) > MOST_FOR_ALL_PAIRS and focus in [sample.label for sample in rivals[1:]]:
        rivals = sorted(rivals, key=lambda sample: sample.label != focus)
        tests = compare([s.scores for s in rivals], [s.deterministic for s in rivals], comparison.tolerance)
    duels = {}
    for test in tests:
        first, second = rivals[test.first].label, rivals[test.second].label
        if focus == first:
            duels[second] = _duel(test, test.effect)
        elif focus == second:
            duels[first] = _duel(test, 1 - test.effect)
    return duels


def _duel(test: PairwiseTest, chance_to_win: float) -> Duel:
    is_decided = (test.significant or test.p is None) and chance_to_win != 0.5
    return Duel(LEVEL_WITH if not is_decided else BETTER if chance_to_win > 0.5 else WORSE, test.p_holm)


def _meaning(focus: str) -> str:
    return (
        f"{focus} is significantly better ({BETTER}) than the rival, not significantly different ({LEVEL_WITH}), or "
        f"significantly worse ({WORSE}). The test is Wilcoxon's two-sided rank-sum test at the {LEVEL:.0%} level, with "
        "Holm's correction over all pairs on a problem. Against a deterministic value it is the sign test, and two "
        "such values are simply compared."
    )


def _counts_table(name: str, focus: str, duels: Sequence[dict[str, Duel]]) -> Table:
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for of_a_problem in duels:
        for rival, duel in of_a_problem.items():
            counts[rival][duel.sign] += 1
    signs = (BETTER, LEVEL_WITH, WORSE)
    rows: list[Row] = [
        [rival, *(number(own[sign], "d") for sign in signs)]
        for rival, own in sorted(counts.items(), key=lambda item: (item[1][BETTER] - item[1][WORSE], item[0]))
    ]
    header = ["rival", f"better ({BETTER})", f"no different ({LEVEL_WITH})", f"worse ({WORSE})"]
    return Table(name, f"The number of problems on which {_meaning(focus)}", header, rows)


def _results_table(name: str, focus: str, comparisons: Sequence[Comparison], duels: Sequence[dict[str, Duel]]) -> Table:
    rows: list[Row] = []
    has_published = False
    for comparison, own_duels in zip(comparisons, duels, strict=True):
        spec = ".5f" if comparison.is_front else decimals(comparison.reference, _DIGITS)
        samples = sorted(comparison.samples, key=lambda sample: sample.label != focus)
        own = [_sample_row(comparison, sample, own_duels.get(sample.label), spec) for sample in samples]
        published = list(_published_rows(comparison))
        has_published |= bool(published)
        rows += [[comparison.label, *row] for row in (*_bound_rows(comparison, spec), *own, *published)]
    caption = f"The {'hypervolume' if comparisons[0].is_front else 'objective'} by problem."
    if any(duels):
        caption += f" A sign says whether {_meaning(focus)}"
    if any(comparison.bound is not None for comparison in comparisons):
        caption += (
            f" An optimum is given by its lower bound, which is within a relative {number(TOLERANCE, '.0e').text}."
        )
    if has_published:
        caption += (
            " Published figures (* second-hand) are model-transcribed, and had budgets of their own. Each is audited "
            "on these data, by its dispatch if it has one and against the stored bound. eeld audit --published "
            "gives the full citations, and also tries variants of the data, on which a figure that fails here may hold."
        )
    header = ["problem", "algorithm or source", "runs", "best", "mean", "median", "worst", "deviation", "p (Holm)"]
    return Table(name, caption, [*header, "verdict"], rows, grouped=True)


def _sample_row(comparison: Comparison, sample: Sample, duel: Duel | None, spec: str) -> list[Cell]:
    spread = spread_cells(sample, -1 if comparison.is_front else 1, spec)
    return [sample.label, *spread, rough(duel.p) if duel else _BLANK, f"({duel.sign})" if duel else ""]


def _single_value(source: str, value: Number, verdict: str) -> list[Cell]:
    """A row with nothing but a best value."""
    return [source, _BLANK, value, *[_BLANK] * 5, verdict]


def _bound_rows(comparison: Comparison, spec: str) -> Iterator[list[Cell]]:
    if comparison.bound is not None:
        remark = "" if comparison.knows_optimum else "the optimum may be higher"
        remark = "not proven here" if comparison.rests_on_import else remark
        yield _single_value(comparison.bound_label, number(comparison.bound, spec), remark)


def _published_rows(comparison: Comparison) -> Iterator[list[Cell]]:
    for figure in published_for(comparison):
        value = Number(f"{figure.value:f}", float(figure.value))
        yield _single_value(figure.source + "*" * figure.second_hand, value, figure.verdict)
