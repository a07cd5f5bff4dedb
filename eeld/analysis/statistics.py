"""Rank statistics on scores, where lower is better and an infeasible run scores infinity."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from eeld.model.fleet import Floats, Ints

TOLERANCE = 1e-6
"""The relative difference within which two objectives are equal, and a run has reached the optimum."""
LEVEL = 0.05
MOST_FOR_ALL_PAIRS = 12


def tie_classes(scores: ArrayLike, tolerance: float) -> Ints:
    """Number the scores by rising size, with one number for those that tie. All infinite scores tie, last.

    A chain of close scores that spans more than `tolerance` is cut at its widest steps until no piece does.
    """
    values = np.asarray(scores, dtype=float)
    distinct = np.unique(values[np.isfinite(values)])
    steps = np.diff(distinct)
    cut = steps > tolerance
    edges = [0, *(np.flatnonzero(cut) + 1).tolist(), len(distinct)]
    chains = [(start, stop) for start, stop in pairwise(edges) if stop - start > 2]
    while chains:
        start, stop = chains.pop()
        if distinct[stop - 1] - distinct[start] > tolerance:
            widest = start + int(np.argmax(steps[start : stop - 1]))
            cut[widest] = True
            chains += [(start, widest + 1), (widest + 1, stop)]
    return np.cumsum([0, *cut, 1], dtype=np.int64)[np.searchsorted(distinct, values)]


def quartiles(scores: Floats) -> tuple[Floats, Floats, Floats]:
    """The lower quartile, the median and the upper quartile along the first axis. Infinity is allowed."""
    lower, upper = np.quantile(scores, 0.25, axis=0, method="lower"), np.quantile(scores, 0.75, axis=0, method="higher")
    return lower, np.median(scores, axis=0), upper


@dataclass(frozen=True)
class PairwiseTest:
    """Two samples, by index. `effect` is Vargha and Delaney's A12: how often the first wins, with a tie as half."""

    first: int
    second: int
    test: str
    effect: float
    p: float | None
    p_holm: float | None

    @property
    def significant(self) -> bool:
        return self.p_holm is not None and self.p_holm < LEVEL


def compare(samples: Sequence[Floats], deterministic: Sequence[bool], tolerance: float) -> list[PairwiseTest]:
    """Test every pair, two-sided, with Holm's correction. A deterministic algorithm is one value, and no sample.

    Of many samples only the first is tested against the others. The correction still counts every pair, since the
    first was picked after seeing the scores.
    """
    size = len(samples)
    pairs = list(combinations(range(size), 2)) if size <= MOST_FOR_ALL_PAIRS else [(0, j) for j in range(1, size)]
    tests = [_test(samples[i], samples[j], deterministic[i], deterministic[j], tolerance) for i, j in pairs]
    known = [p for _, _, p in tests if p is not None]
    family = math.comb(size, 2) - math.comb(sum(deterministic), 2)
    adjusted = iter(_holm(known, family))
    return [
        PairwiseTest(i, j, name, effect, p, None if p is None else next(adjusted))
        for (i, j), (name, effect, p) in zip(pairs, tests, strict=True)
    ]


def compare_pairs(pairs: Sequence[tuple[Floats, Floats]], deterministic: bool) -> list[PairwiseTest]:
    """Test the first sample of each pair against the second, two-sided, with Holm's correction over the pairs."""
    tests = [_test(first, second, deterministic, deterministic, 0.0) for first, second in pairs]
    known = [p for _, _, p in tests if p is not None]
    adjusted = iter(_holm(known, len(known)))
    return [PairwiseTest(0, 1, name, effect, p, None if p is None else next(adjusted)) for name, effect, p in tests]


def _holm(p: list[float], family: int) -> list[float]:
    """Holm's step-down adjustment, where the tests of the family that were not made count as p = 1.

    It equals statsmodels' `multipletests`, which is not called because it collects all garbage on every call.
    """
    values = np.array(p)
    order = np.argsort(values, kind="stable")
    values[order] = np.maximum.accumulate(np.minimum(values[order] * (family - np.arange(len(p))), 1.0))
    return values.tolist()


def _test(a: Floats, b: Floats, a_fixed: bool, b_fixed: bool, tolerance: float) -> tuple[str, float, float | None]:
    if a_fixed or b_fixed:
        wins, losses = int(np.sum(a + tolerance < b)), int(np.sum(b + tolerance < a))
        effect = 0.5 + (wins - losses) / (2 * max(len(a), len(b)))
        return ("none", effect, None) if a_fixed and b_fixed else ("sign", effect, _sign_test(wins, losses))
    classes = tie_classes(np.concatenate([a, b]), tolerance)
    if not np.ptp(classes):
        return "rank-sum", 0.5, 1.0
    first, second = classes[: len(a)], classes[len(a) :]
    # With ties SciPy falls back on the normal approximation, which finds significance in three runs against three.
    few = math.comb(len(classes), len(a)) <= 300 and min(len(a), len(b)) > 1
    method = stats.PermutationMethod() if few else "exact" if min(len(a), len(b)) == 1 else "auto"
    result = stats.mannwhitneyu(second, first, method=method)
    return "rank-sum", float(result.statistic) / (len(a) * len(b)), float(result.pvalue)


def _sign_test(wins: int, losses: int) -> float:
    return float(stats.binomtest(wins, wins + losses).pvalue) if wins + losses else 1.0


@dataclass(frozen=True)
class Ranking:
    """Mean ranks across problems, Friedman's p, and the least difference that Nemenyi's test calls significant."""

    ranks: Floats
    p: float
    critical_difference: float


def friedman(classes: ArrayLike) -> Ranking:
    """Rank the algorithms (columns) within each problem (row). For two algorithms the test is the sign test."""
    ranks = stats.rankdata(classes, axis=1)
    problems, size = ranks.shape
    if size == 2:
        p = _sign_test(int(np.sum(ranks[:, 0] == 1)), int(np.sum(ranks[:, 1] == 1)))
    else:
        p = float(stats.friedmanchisquare(*ranks.T).pvalue) if np.ptp(ranks) else 1.0
    spread = stats.studentized_range.ppf(1 - LEVEL, size, np.inf)
    return Ranking(ranks.mean(axis=0), p, float(spread * math.sqrt(size * (size + 1) / (12 * problems))))
