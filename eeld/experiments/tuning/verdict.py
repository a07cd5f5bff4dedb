"""The score of a setting, and whether the tuned one is better than the default."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eeld.analysis.statistics import TOLERANCE, PairwiseTest, compare_pairs
from eeld.errors import EeldError
from eeld.experiments.cases import Case
from eeld.experiments.store.catalogue import Entry
from eeld.model.fleet import Floats
from eeld.reports.console import text_table

WORST_GAP = 10.0
"""What a run counts as if it fails or is infeasible, and the most that any counts as."""


def log_gaps(case: Case, entries: Sequence[Entry]) -> Floats:
    """Return the decimal logarithm of each run's gap, clipped so that all optimal runs tie, as do all failed ones."""
    gaps = [WORST_GAP] * (len(case.seeds) - len(entries))
    for entry in entries:
        if entry.finished and entry.feasible and entry.gap is None:
            cause = "was withdrawn" if entry.refutation is not None else "is missing, or is zero"
            raise EeldError(
                f"Tuning needs gaps, and the bound of {case.problem.system.name} {cause}. Raise bound_seconds, or "
                "leave that problem out."
            )
        gaps.append(entry.gap if entry.finished and entry.feasible and entry.gap is not None else WORST_GAP)
    return np.log10(np.clip(gaps, TOLERANCE, WORST_GAP))


class Gaps:
    """Measures runs from their problem's bound or, under a model that has none, from the best run noted so far.

    Such a gap is relative to that run's objective, or absolute if that lies between -1 and 1, as it does near the
    optimum of a benchmark function. It has no upper limit, and a failed run counts as worse than any other.
    """

    def __init__(self) -> None:
        self._objectives: dict[str, list[float]] = defaultdict(list)  # of the feasible runs, by problem

    def note(self, case: Case, entries: Sequence[Entry]) -> None:
        if not case.can_have_bound:
            self._objectives[case.problem_id] += _feasible_objectives(entries)

    @property
    def worst(self) -> float:
        """The gap of a run that fails or is infeasible."""
        largest = [_from_best(max(found), min(found)) for found in self._objectives.values() if found]
        return WORST_GAP * max([1.0, *largest])

    def logarithms(self, case: Case, entries: Sequence[Entry]) -> Floats:
        """As `log_gaps`, for runs that have been noted."""
        if case.can_have_bound:
            return log_gaps(case, entries)
        best = min(self._objectives[case.problem_id], default=0.0)
        gaps = [_from_best(objective, best) for objective in _feasible_objectives(entries)]
        return np.log10(np.maximum(gaps + [self.worst] * (len(case.seeds) - len(gaps)), TOLERANCE))


def _feasible_objectives(entries: Sequence[Entry]) -> list[float]:
    return [entry.score for entry in entries if entry.finished and entry.feasible and entry.score is not None]


def _from_best(objective: float, best: float) -> float:
    return (objective - best) / max(abs(best), 1.0)


@dataclass(frozen=True)
class Verdict:
    """A rank-sum test of the tuned options against the defaults, on seeds that the search did not use.

    `default` and `tuned` are the logarithms of the gaps, with a row for each problem and a column for each seed.
    """

    problems: list[str]
    default: Floats
    tuned: Floats
    deterministic: bool

    @property
    def overall(self) -> PairwiseTest:
        """The test over all problems. A seed's score is its mean across them, so that each weighs the same."""
        return self._tests(self.tuned.mean(axis=0, keepdims=True), self.default.mean(axis=0, keepdims=True))[0]

    @property
    def by_problem(self) -> list[PairwiseTest]:
        """The test on each problem, with Holm's correction."""
        return self._tests(self.tuned, self.default)

    def table(self) -> str:
        rows = [
            _row(name, default, tuned, test)
            for name, default, tuned, test in zip(self.problems, self.default, self.tuned, self.by_problem, strict=True)
        ]
        rows += [_row("all", self.default, self.tuned, self.overall)] * (len(rows) > 1)
        return text_table(("problem", "default gap", "tuned gap", "A12", "p", "better"), rows)

    def conclusion(self) -> str:
        """Return the overall result in words, followed by each problem on which the defaults are better."""
        tests = zip(self.problems, self.by_problem, strict=True)
        losses = [name + _in_brackets(test) for name, test in tests if _better(test) == "default"]
        if not losses or len(self.problems) == 1:
            return self._overall_sentence()
        worse = "worse" if self.deterministic else "significantly worse"
        return f"{self._overall_sentence()} The tuned settings are {worse} on {'; and on '.join(losses)}."

    def _overall_sentence(self) -> str:
        test, ratio = self.overall, math.pow(10, self.default.mean() - self.tuned.mean())
        size = f"{ratio:.3g} times smaller" if ratio >= 1 else f"{1 / ratio:.3g} times larger"
        gaps = "the tuned gap is " + ("the same as the default's" if ratio == 1 else f"{size} than the default's")
        if test.p is None:
            return f"On these problems {gaps}. The algorithm is deterministic, so no test applies."
        opening = f"On {self.tuned.shape[1]} new seeds {gaps}"
        chance = f"p = {test.p:.2g}, A12 = {test.effect:.2f}"
        if not test.significant:
            return f"{opening}, which is not significant ({chance})."
        if (test.effect > 0.5) != (ratio > 1):
            return f"{opening}, but most seeds go the other way ({chance}), so there is no clear gain."
        if test.effect > 0.5:
            scope = " overall" if "default" in map(_better, self.by_problem) else ""
            return f"{opening}: the gain is significant{scope} ({chance})."
        return f"{opening}: the tuned settings are significantly worse ({chance}). Keep the defaults."

    def _tests(self, tuned: Floats, default: Floats) -> list[PairwiseTest]:
        return compare_pairs(list(zip(tuned, default, strict=True)), self.deterministic)


def _better(test: PairwiseTest) -> str:
    """Return which setting a test shows to be better: "tuned", "default" or "neither"."""
    is_decided = test.significant or (test.p is None and test.effect != 0.5)
    return ("tuned" if test.effect > 0.5 else "default") if is_decided else "neither"


def _in_brackets(test: PairwiseTest) -> str:
    return "" if test.p_holm is None else f" (p = {test.p_holm:.2g}, A12 = {test.effect:.2f})"


def _row(name: str, default: Floats, tuned: Floats, test: PairwiseTest) -> list[str]:
    better = _better(test)
    chance = "" if test.p_holm is None else f"{test.p_holm:.2g}"
    return [name, f"{10 ** default.mean():.2e}", f"{10 ** tuned.mean():.2e}", f"{test.effect:.2f}", chance, better]
