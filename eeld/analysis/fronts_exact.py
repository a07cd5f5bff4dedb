"""Fronts from the exact solver: under emission caps, which finds every stretch, and under weights, which does not."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.interpolate import PchipInterpolator

from eeld.exact import Limits, Solution, objective_ranges, optimum, solve_exactly
from eeld.model.fleet import Floats
from eeld.model.problem import Problem
from eeld.search.archive import non_dominated_rows
from eeld.search.model_problem import ModelProblem
from eeld.search.several import objective_names

_LIMITS = Limits(nodes=50_000, price=False)
_TIE_BREAK = 1e-4  # the weight of the other objective at an end of the front
_SAME = 1e-7  # points nearer than this share of the front's extent are one point


@dataclass(frozen=True, eq=False)
class Point:
    """A feasible dispatch. No cheaper one emits less than `cap`. `values` are the objectives of a model's front."""

    dispatch: Floats
    cost: float
    emission: float
    gap: float = math.nan
    cap: float = -math.inf
    start_cost: float = 0.0
    bound_source: str | None = None
    values: tuple[float, ...] = ()


def table_of(points: Iterable[Point]) -> Floats:
    """The objectives of the points, in a row for each."""
    return np.array([point.values or (point.cost, point.emission) for point in points])


def checked_points(problem: Problem, dispatches: Iterable[Floats]) -> list[Point]:
    """The feasible dispatches, priced by the evaluator."""
    if isinstance(problem, ModelProblem):
        return [point for dispatch in dispatches for point in _under_model(problem, dispatch)]
    checks = [(dispatch, problem.evaluate(dispatch)) for dispatch in dispatches]
    return [
        Point(dispatch, check.cost, check.emission or 0.0, start_cost=check.start_cost)
        for dispatch, check in checks
        if check.feasible
    ]


def _under_model(problem: ModelProblem, dispatch: Floats) -> list[Point]:
    check = problem.evaluate(dispatch)
    values = tuple(check.objectives[name] for name in objective_names(problem))
    point = Point(dispatch, check.cost, math.nan if check.emission is None else check.emission, values=values)
    return [point] if check.feasible and all(map(math.isfinite, values)) else []


def non_dominated(points: list[Point]) -> list[Point]:
    """By rising cost, or by a model's first objective, without duplicates."""
    if points and points[0].values:
        return [points[row] for row in non_dominated_rows(table_of(points))]
    ordered = sorted(points, key=lambda point: (point.cost, point.emission, -point.cap))
    least = _SAME * (ordered[0].emission - min(point.emission for point in ordered)) if ordered else 0.0
    kept: list[Point] = []
    for point in ordered:
        if not kept or point.emission < kept[-1].emission - max(least, 1e-12 * abs(point.emission)):
            kept.append(point)
        elif point.cap > kept[-1].cap and point.emission <= kept[-1].emission + least:
            kept[-1] = replace(kept[-1], cap=point.cap)
    return kept


def weighted_front(problem: Problem, count: int) -> list[Point]:
    """The optima of evenly spaced weights on cost and emission, each divided by its range."""
    inner = [_weighted(problem, weight) for weight in np.linspace(0, 1, count)[1:-1].tolist()]
    return _ends(problem) + [point for solution in inner for point in _point(problem, solution)]


def capped_front(problem: Problem, count: int) -> list[Point]:
    """The least cost under `count` caps, chosen so that the points lie evenly along the curve."""
    ends = non_dominated(_ends(problem))
    if len(ends) < 2 or count == 2:
        return ends
    survey = _bisect(problem, ends, min(count, 12) + count // 10)
    along = np.concatenate([[0], np.cumsum(_lengths(survey))])
    caps = PchipInterpolator(along, [point.emission for point in survey])(np.linspace(0, along[-1], count)[1:-1])
    points = [ends[-1]]
    for cap in caps[::-1].tolist():  # from the clean end, so that each point is a feasible start for the next
        points += _under(problem, cap, points[-1])
    return _bisect(problem, non_dominated([*points, ends[0]]), count)


def _bisect(problem: Problem, points: list[Point], count: int) -> list[Point]:
    """Add points in the longest stretches that are not known to be empty, until there are `count`."""
    extent = points[0].emission - points[-1].emission
    for _ in range(4 * count):
        unexplored = np.array([dirty.emission - max(clean.cap, clean.emission) for dirty, clean in pairwise(points)])
        if len(points) >= count or unexplored.max() <= 1e-5 * extent:
            break
        shares = unexplored / -np.diff([point.emission for point in points])
        index = int(np.argmax(_lengths(points) * shares * (unexplored > 1e-5 * extent)))
        cap = points[index].emission - float(unexplored[index]) / 2
        points = non_dominated(points + _under(problem, cap, points[index + 1]))
    return points


def _lengths(points: list[Point]) -> Floats:
    """The distances between neighbours, with both axes scaled to the front's extent."""
    totals = np.array([(point.cost, point.emission) for point in points])
    return np.hypot(*(np.diff(totals, axis=0) / np.ptp(totals, axis=0)).T)


def _under(problem: Problem, cap: float, start: Point) -> list[Point]:
    solution = solve_exactly(replace(problem, emission_cap=cap), _LIMITS.for_one_of_many(problem), start.dispatch)
    return [replace(point, cap=cap) for point in _point(problem, solution)]


def _weighted(problem: Problem, weight: float) -> Solution:
    cost_range, emission_range = objective_ranges(problem)
    weighted = replace(problem, cost_weight=weight / cost_range, emission_weight=(1 - weight) / emission_range)
    return solve_exactly(
        weighted, replace(_LIMITS, tolerance=1e-8, price=True, check_price=False).for_one_of_many(problem)
    )


def _ends(problem: Problem) -> list[Point]:
    """The cheapest and the cleanest dispatch. Of several that tie, the one that is best in the other respect."""
    ends = []
    for quantity, weight in (("cost", 1 - _TIE_BREAK), ("emission", _TIE_BREAK)):
        best = optimum(problem, quantity)
        for rival in checked_points(problem, [_weighted(problem, weight).dispatch]):
            if getattr(rival, quantity) <= best.objective + 1e-12 * abs(best.objective):
                best = replace(best, dispatch=rival.dispatch, objective=getattr(rival, quantity))
        ends += _point(problem, best)
    return ends


def _point(problem: Problem, solution: Solution) -> list[Point]:
    points, proof = checked_points(problem, [solution.dispatch]), solution.proof
    if proof is None or (gap := proof.gap(solution.objective)) is None:
        return points
    return [replace(point, gap=gap, bound_source=proof.source) for point in points]
