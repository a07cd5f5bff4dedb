"""From a user's arguments to a problem that is known to have an answer."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eeld.errors import EeldError
from eeld.exact import check_cap, objective_ranges, solver, with_anchor
from eeld.exact.anchors import check_demand
from eeld.exact.deadline import Deadline
from eeld.exact.solver import is_single_period
from eeld.formats.arguments import Name, system_and_demand
from eeld.kernels.compiler import PROVING
from eeld.model.bound import Bound
from eeld.model.evaluator import require_emission
from eeld.model.fleet import Floats
from eeld.model.objectives import Objective, make_objective
from eeld.model.problem import Problem
from eeld.model.system import System
from eeld.options import is_number
from eeld.problem_options import OPTIONS, PROBLEM_KEYS, Caps, ProblemOptions, takes_problem_options
from eeld.search.model import Model, ModelFile, model_source
from eeld.search.model_posing import with_model
from eeld.search.model_problem import ModelProblem, stand_in
from eeld.search.search import plain_seconds

_SECONDS_TO_EXPLAIN = 10.0  # a demand that is out of range
_recent: list[tuple[object, tuple[object, ...], Problem]] = []  # the last problem made, for loops over seeds


def system_and_loads(
    system: System | Name,
    options: ProblemOptions,
    schedules: Mapping[str, Any] | None = None,
    with_total_cap: bool = False,
) -> tuple[System, Floats]:
    """Return the system with the options applied, and the demand as numbers. Files are read here.

    The timestamps of `schedules`, such as a dispatch, must be those of the demand.
    """
    system, loads = system_and_demand(system, options.demand, options.period_hours, options.reserve, schedules)
    system = options.applied_to(system, with_total_cap)
    system.check_periods(loads.size)
    return system, loads


@takes_problem_options
def make_problem(
    system: System | Name | None,
    objective: Objective | str | None = None,
    demand: ArrayLike | Name | None = None,
    emission_cap: Caps = None,
    period_hours: float | None = None,
    *,
    anchored: bool = True,
    model: Model | ModelFile | Name | None = None,
    **options: Any,
) -> Problem:
    """Check the pieces of a problem and put them together.

    The exact solver needs no anchor, and refuses what is infeasible within its own time limit. So a problem for it
    alone is made sooner with `anchored` False. Under a `model` there need be no system.
    """
    asked = ProblemOptions(demand=demand, emission_cap=emission_cap, period_hours=period_hours, **options)
    if model is not None:
        return _model_problem(model_source(model), system, objective, asked, anchored)
    if system is None:
        raise EeldError("Name a system, or give a model that stands alone.")
    argument = system
    system, profile = system_and_loads(argument, asked)
    if objective is None:
        objective = "weighted" if system.has_emission else "cost"
    if not isinstance(objective, Objective):
        objective = make_objective(objective)
    key = (objective, profile.tolist(), repr(replace(asked, demand=None, reserve=None)), anchored, system)
    for known, known_key, problem in _recent:
        if known is argument and isinstance(argument, System) and known_key == key:
            return problem
    if objective.name != "cost":
        require_emission(system, f"the objective {objective.name!r}")
    loads = tuple(profile.tolist()) if profile.ndim else float(profile)
    base = Problem(system, loads, objective, 1, 0, None, np.zeros((0, system.fleet.size)))
    base = _with_anchor(base) if anchored else with_anchor(base, is_for_search=False)
    cost_weight, emission_weight = objective.weights(system, float(profile.max()), lambda: objective_ranges(base))
    problem = Problem(system, loads, objective, cost_weight, emission_weight, asked.total_cap, base.anchor)
    if problem.emission_cap is not None and anchored:
        check_cap(problem)
    _recent[:] = [(argument, key, problem)]
    return problem


def _model_problem(
    source: Model | ModelFile,
    system: System | Name | None,
    objective: Objective | str | None,
    asked: ProblemOptions,
    anchored: bool,
) -> ModelProblem:
    cap = asked.total_cap
    if cap is not None and not is_number(cap):
        raise EeldError(f"The emission cap must be a finite number, not {cap!r}.")
    caps = asked.emission_cap if isinstance(asked.emission_cap, Mapping) else {}
    rest = replace(asked, emission_cap={gas: most for gas, most in caps.items() if gas != "emission"} or None)
    if system is None:
        name = (source.build() if isinstance(source, ModelFile) else source).name
        for key in (key for key in PROBLEM_KEYS if repr(getattr(rest, key)) != repr(OPTIONS[key].default)):
            raise EeldError(f"{key} is an option of a system, and {name} stands alone: make it a field of the model.")
        system = stand_in(name)
    system, profile = system_and_loads(system, rest)
    loads = tuple(profile.tolist()) if profile.ndim else float(profile)
    plain = Problem(system, loads, make_objective("cost"), 1, 0, cap, np.zeros((0, system.fleet.size)))
    if anchored and not plain.is_joint:
        PROVING.expect(plain_seconds(plain, 1))
    return with_model(plain, source, objective, anchored)


def lower_bound(problem: Problem, seconds: float) -> Bound | None:
    """Return a lower bound that is found within `seconds`, or None.

    A model that only adds constraints has its system's bound. That is never closed, as the constraints may cut off
    the system's optimum. Any other model has none.
    """
    if not isinstance(problem, ModelProblem):
        return solver.lower_bound(problem, seconds)
    bound = solver.lower_bound(problem.system_problem, seconds) if problem.keeps_bound else None
    return bound and replace(bound, closed=False)


def check_quickly(problem: Problem) -> None:
    """Refuse a problem without an anchor for what takes no time to see: a demand out of range, or one period's cap."""
    check_demand(problem, Deadline(_SECONDS_TO_EXPLAIN))
    if problem.emission_cap is not None and is_single_period(problem):
        check_cap(problem)


def for_search(problem: Problem) -> Problem:
    """Return a problem that was made with `anchored` False as it would have been made with True."""
    if not is_single_period(problem):
        problem = replace(problem, anchor=_with_anchor(problem.minimising("cost")).anchor)
    if problem.emission_cap is not None:
        check_cap(problem)
    return problem


def _with_anchor(problem: Problem) -> Problem:
    """Find the anchor for a search. Without joint limits that is one repair, which on a year must run compiled."""
    if not problem.is_joint:
        PROVING.expect(plain_seconds(problem, 1))
    return with_anchor(problem)
