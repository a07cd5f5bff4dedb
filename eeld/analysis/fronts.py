"""The trade-off between cost and emission, or between the objectives of a model."""

from __future__ import annotations  # so that help() does not spell out ArrayLike

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eeld.analysis.front_methods import FrontMethod, Request, Traced, front_method
from eeld.analysis.fronts_exact import Point, non_dominated, table_of
from eeld.analysis.indicators import best_compromise, quality, values_of
from eeld.errors import DeclinedError, EeldError, InfeasibleError
from eeld.exact.progress import task
from eeld.formats.arguments import Name
from eeld.kernels.compiler import Stopwatch
from eeld.model.evaluator import require_emission
from eeld.model.fleet import Flags, Floats
from eeld.model.problem import Problem
from eeld.model.result import plain
from eeld.model.schedule import split_schedule
from eeld.model.system import System
from eeld.options import whole_number
from eeld.problem_options import Caps, ProblemOptions, takes_problem_options
from eeld.search.algorithm import Algorithm
from eeld.search.archive import thinned
from eeld.search.model import Model, ModelFile
from eeld.search.model_problem import ModelProblem
from eeld.search.problems import make_problem, system_and_loads
from eeld.search.several import for_front, objective_names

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

    `objectives` has the front's objectives by name. Under a model the points rise in the first of them, `cost` and
    `emission` are NaN if it names none so, and `dispatch` has its own variables if `variable_names` names any.
    `history` has pairs of a number of evaluations and the objectives of the front by then, in a row for each point.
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
    objectives: Mapping[str, Floats] = field(default_factory=dict)
    variable_names: tuple[str, ...] = ()
    history: tuple[tuple[int, Floats], ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain values for JSON."""
        return plain(self)


@takes_problem_options
@task()
def pareto_front(
    system: System | Name | None = None,
    points: int = 21,
    demand: ArrayLike | Name | None = None,
    method: Algorithm | Name = "exact",
    seed: int = 0,
    budget: int | None = None,
    period_hours: float | None = None,
    *,
    emission_cap: Caps = None,
    algorithm: Algorithm | Name | None = None,
    settings: Mapping[str, Any] | None = None,
    model: Model | Name | None = None,
    objectives: Sequence[str] | None = None,
    **options: Any,
) -> Front:
    """The front of `system`, with at most `points` points: fewer if the method or the system has no more.

    `method` is "exact" (the reference), "weights", "goal_attainment", "firefly", "nsga2", "nsga3", "spea2", "moead" or
    "sms_emoa"; or your own, as an instance or the path of its file. "weights" is solved by `algorithm`, or exactly.
    `settings` are the options of that algorithm, or else of the method. Under a `model`, `objectives` chooses two or
    three of those that it names.
    """
    asked = ProblemOptions(demand=demand, emission_cap=emission_cap, period_hours=period_hours, **options)
    way = front_method(method, algorithm, settings)
    return trace_front(front_problem(system, asked, way, model, objectives), way, points, seed, budget)


def front_problem(
    system: System | Name | None,
    options: ProblemOptions,
    method: FrontMethod,
    model: Model | ModelFile | Name | None = None,
    objectives: Sequence[str] | None = None,
) -> Problem:
    """Return the problem whose front `method` is to trace. Every cap holds along the whole front."""
    if model is not None or system is None:
        return for_front(make_problem(system, model=model, **options.keywords()), objectives)
    system, loads = system_and_loads(system, options, with_total_cap=True)
    return for_front(make_problem(system, "cost", loads, anchored=method.algorithm.needs_anchor), objectives)


def check_front(problem: Problem, method: FrontMethod, points: int) -> None:
    if whole_number("points", points, 2) > _MOST_POINTS:
        raise EeldError(f"points must be at most {_MOST_POINTS:,}, not {points}.")
    if not isinstance(problem, ModelProblem):
        require_emission(problem.system, "a front")
    if reason := method.declines(problem):
        raise DeclinedError(reason)


@task("front")
def trace_front(problem: Problem, method: FrontMethod, points: int, seed: int = 0, budget: int | None = None) -> Front:
    """The front of a problem from `front_problem`. The exact solver uses no budget."""
    check_front(problem, method, points)
    budget, points = whole_number("budget", DEFAULT_BUDGET if budget is None else budget, 1), int(points)
    stopwatch = Stopwatch()
    traced = method.trace(method.algorithm, Request(problem, points, whole_number("seed", seed, 0), budget))
    if not (kept := non_dominated(traced.found)):
        raise InfeasibleError(f"{method.name} found no feasible dispatch of {problem.system.name}: raise the budget.")
    kept = [kept[row] for row in thinned(table_of(kept), points)]
    seconds, names, values = stopwatch.seconds, objective_names(problem), table_of(kept)
    cost, emission, gap = np.array([(point.cost, point.emission, point.gap) for point in kept]).T
    has_slopes = len(kept) > 1 and set(names) == {"cost", "emission"}
    return Front(
        cost=cost,
        emission=emission,
        gap=gap,
        abatement=-np.gradient(cost) / np.gradient(emission) if has_slopes else np.full(len(kept), np.nan),
        compromise=best_compromise(values),
        evaluations=traced.evaluations,
        seconds=seconds,
        kernels=stopwatch.mode,
        bound_source=tuple(point.bound_source for point in kept),
        objectives=dict(zip(names, values.T, strict=True)),
        history=_history(traced, values, points),
        **_schedule_fields(problem, kept),
    )


def _schedule_fields(problem: Problem, points: list[Point]) -> dict[str, Any]:
    """Return the fields of a front that say what is dispatched at each point."""
    if isinstance(problem, ModelProblem) and problem.has_own_variables:
        dispatch = np.array([point.dispatch.ravel() for point in points])
        return {"dispatch": dispatch, "variable_names": tuple(problem.variable_names)}
    schedules = np.array([problem.by_period(problem.schedule(point.dispatch)) for point in points])
    parts, has_commitment = split_schedule(problem.system, schedules), problem.system.has_commitment
    return {
        "dispatch": parts.outputs.copy(),
        "storage": parts.discharges.copy() if parts.discharges.size else None,
        "link_flows": parts.link_flows.copy() if parts.link_flows.size else None,
        "commitment": parts.on if has_commitment else None,
        "start_cost": np.array([point.start_cost for point in points]) if has_commitment else None,
    }


def _history(traced: Traced, final: Floats, points: int) -> tuple[tuple[int, Floats], ...]:
    """Return the front that a method would have given at each of its snapshots, and the one that it did give."""
    earlier = [(used, values) for used, values in traced.snapshots if len(values) and used < traced.evaluations]
    history = [(used, values[thinned(values, points)]) for used, values in earlier]
    return (*history, (traced.evaluations, final)) if traced.evaluations else ()


def front_quality(front: Front, reference: Front) -> dict[str, float]:
    """Hypervolume up to 1.1 on each axis, IGD+ and spacing, with the reference scaled to run from 0 to 1."""
    return quality(vars(front), values_of(vars(reference)))
