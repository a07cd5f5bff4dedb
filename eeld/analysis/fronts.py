"""The trade-off between cost and emission."""

from __future__ import annotations  # so that help() does not spell out ArrayLike

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eeld.algorithms import make_algorithm
from eeld.algorithms.adapters import missing_extra
from eeld.algorithms.memetic.front import firefly_front
from eeld.algorithms.nsga2 import nsga2_front
from eeld.analysis.fronts_exact import Point, capped_front, checked_points, non_dominated, weighted_front
from eeld.errors import DeclinedError, EeldError, InfeasibleError, unknown
from eeld.exact import objective_ranges
from eeld.exact.progress import task
from eeld.formats.arguments import Name
from eeld.kernels.compiler import Stopwatch
from eeld.model.evaluator import require_emission
from eeld.model.fleet import Flags, Floats
from eeld.model.objectives import Weighted
from eeld.model.problem import Problem
from eeld.model.result import joined_schedule, plain
from eeld.model.schedule import split_schedule
from eeld.model.system import System
from eeld.options import whole_number
from eeld.problem_options import Caps, ProblemOptions, takes_problem_options
from eeld.search.problems import make_problem, system_and_loads
from eeld.search.run import showing_progress, solve_problem
from eeld.search.search import Search, announce

EXACT_METHODS = ("exact", "weights")
"""These use the exact solver alone, and so need no anchor."""
DETERMINISTIC_METHODS = (*EXACT_METHODS, "goal_attainment")
METHODS = (*DETERMINISTIC_METHODS, "firefly", "nsga2")
DEFAULT_BUDGET = 20_000
_MOST_POINTS = 10_000


@dataclass(frozen=True, eq=False)
class Front:
    """Feasible dispatches by rising cost, none dominated by another.

    `gap` is each point's proven relative gap, or NaN. `abatement` is the cost of one unit less of emission there,
    taken between its neighbours. `compromise` is the index of the point of greatest fuzzy membership. `storage` has
    the stores' net discharges at each point, and `link_flows` the links' flows, if there are any. `kernels` is as in a
    `Result`. So are `commitment` and `start_cost`, by point, where units are committable. `bound_source` says for each
    point whose bound its gap rests on, or is None where it has no gap.
    """

    cost: Floats
    emission: Floats
    dispatch: Floats
    gap: Floats
    abatement: Floats
    compromise: int
    evaluations: int
    seconds: float
    storage: Floats | None = None
    kernels: str | None = None
    link_flows: Floats | None = None
    commitment: Flags | None = None
    start_cost: Floats | None = None
    bound_source: tuple[str | None, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain values for JSON."""
        return plain(self)


@takes_problem_options
@task()
def pareto_front(
    system: System | Name,
    points: int = 21,
    demand: ArrayLike | Name | None = None,
    method: str = "exact",
    seed: int = 0,
    budget: int | None = None,
    period_hours: float | None = None,
    *,
    emission_cap: Caps = None,
    **options: Any,
) -> Front:
    """The front of `system`, with at most `points` points: fewer if the method or the system has no more.

    `method` is "exact" (the reference), "weights", "goal_attainment", "firefly" or "nsga2".
    """
    asked = ProblemOptions(demand=demand, emission_cap=emission_cap, period_hours=period_hours, **options)
    return trace_front(front_problem(system, asked, method), method, points, seed, budget)


def front_problem(system: System | Name, options: ProblemOptions, method: str) -> Problem:
    """Return the least-cost problem whose front `method` is to trace. Every cap holds along the whole front."""
    system, loads = system_and_loads(system, options, with_total_cap=True)
    return make_problem(system, "cost", loads, anchored=method not in EXACT_METHODS)


def check_front(problem: Problem, method: str, points: int) -> None:
    if method not in METHODS:
        raise EeldError(unknown("front method", method, METHODS))
    if whole_number("points", points, 2) > _MOST_POINTS:
        raise EeldError(f"points must be at most {_MOST_POINTS:,}, not {points}.")
    require_emission(problem.system, "a front")
    if method == "nsga2" and (reason := missing_extra("pymoo")):
        raise DeclinedError(f"nsga2 needs the pymoo extra. {reason}")
    if method == "goal_attainment" and (reason := make_algorithm(method).declines(problem)):
        raise DeclinedError(reason)


@task("front")
def trace_front(problem: Problem, method: str, points: int, seed: int = 0, budget: int | None = None) -> Front:
    """The front of a least-cost problem. The two methods on the exact solver use no budget."""
    check_front(problem, method, points)
    budget, points = whole_number("budget", DEFAULT_BUDGET if budget is None else budget, 1), int(points)
    stopwatch, evaluations = Stopwatch(), 0
    if method in EXACT_METHODS:
        found = (capped_front if method == "exact" else weighted_front)(problem, points)
    elif method == "goal_attainment":
        found, evaluations = _attained(problem, points, budget)
    else:
        announce(problem, budget)
        search = Search(problem, budget, whole_number("seed", seed, 0))
        with showing_progress(search):
            found = checked_points(problem, (firefly_front if method == "firefly" else nsga2_front)(search, points))
        evaluations = search.used
    if not (kept := non_dominated(found)):
        raise InfeasibleError(f"{method} found no feasible dispatch of {problem.system.name}: raise the budget.")
    cost, emission, gap = np.array([(point.cost, point.emission, point.gap) for point in kept]).T
    schedules = np.array([problem.by_period(problem.schedule(point.dispatch)) for point in kept])
    parts, has_commitment = split_schedule(problem.system, schedules), problem.system.has_commitment
    dispatch, storage, link_flows = parts.outputs.copy(), parts.discharges.copy(), parts.link_flows.copy()
    abatement, compromise = np.full(1, np.nan), 0
    if len(kept) > 1:
        abatement = -np.gradient(cost) / np.gradient(emission)
        compromise = int(np.argmax(sum((total.max() - total) / np.ptp(total) for total in (cost, emission))))
    return Front(
        *(cost, emission, dispatch, gap, abatement, compromise, evaluations, stopwatch.seconds),
        storage=storage if storage.size else None,
        kernels=stopwatch.mode,
        link_flows=link_flows if link_flows.size else None,
        commitment=parts.on if has_commitment else None,
        start_cost=np.array([point.start_cost for point in kept]) if has_commitment else None,
        bound_source=tuple(point.bound_source for point in kept),
    )


def _attained(problem: Problem, points: int, budget: int) -> tuple[list[Point], int]:
    """Goal attainment for evenly spaced weights, each with an equal share of what is left of the budget."""
    dispatches, used, (cost_range, emission_range) = [], 0, objective_ranges(problem)
    both = replace(problem, objective=Weighted(), cost_weight=0.5, emission_weight=0.5)
    both.memo.update({quantity: problem.memo[quantity] for quantity in ("cost", "emission")})
    for index, share in enumerate(np.linspace(0, 1, points).clip(1e-6, 1 - 1e-6).tolist()):
        weights = {"cost_weight": share * cost_range, "emission_weight": (1 - share) * emission_range}
        if allowance := (budget - used) // (points - index):
            result = solve_problem(both, make_algorithm("goal_attainment", **weights), 0, allowance)
            dispatches.append(joined_schedule(vars(result)))
            used += result.evaluations
    return checked_points(problem, dispatches), used


def front_quality(front: Front, reference: Front) -> dict[str, float]:
    """Hypervolume up to (1.1, 1.1), and IGD+, with both axes scaled so that the reference runs from 0 to 1."""
    import moocore

    ours, best = (np.column_stack([each.cost, each.emission]) for each in (front, reference))
    extent = np.ptp(best, axis=0) if len(best) > 1 else np.where(best[0] != 0, np.abs(best[0]), 1.0)
    ours, best = (ours - best.min(axis=0)) / extent, (best - best.min(axis=0)) / extent
    return {
        "hypervolume": float(moocore.hypervolume(ours, ref=1.1)),
        "igd_plus": float(moocore.igd_plus(ours, ref=best)),
    }
