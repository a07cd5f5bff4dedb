"""From a user's arguments to a problem that is known to have an answer."""

import numpy as np
from numpy.typing import ArrayLike

from eeld.exact import check_cap, objective_ranges, with_anchor
from eeld.formats.arguments import Name, system_and_demand
from eeld.model.evaluator import check_cap_value, require_emission
from eeld.model.objectives import Objective, make_objective
from eeld.model.problem import Problem
from eeld.model.system import System
from eeld.model.terms import Caps, Terms

_recent: list[tuple[object, tuple[object, ...], Problem]] = []  # the last problem made, for loops over seeds


def make_problem(
    system: System | Name,
    objective: Objective | str | None = None,
    demand: ArrayLike | Name | None = None,
    emission_cap: Caps = None,
    period_hours: float | None = None,
    *,
    contingencies: bool | None = None,
    emergency_rating: float | str | None = None,
    reserve: ArrayLike | Name | None = None,
    anchored: bool = True,
) -> Problem:
    """Check the pieces of a problem and put them together. `demand` and `reserve` may be paths of profiles.

    The exact solver needs no anchor, and refuses what is infeasible within its own time limit. So a problem for it
    alone is made sooner with `anchored` False.
    """
    given, profile = system_and_demand(system, demand, period_hours, reserve)
    terms = Terms(contingencies, emergency_rating, emission_cap=emission_cap)
    if objective is None:
        objective = "weighted" if given.has_emission else "cost"
    if not isinstance(objective, Objective):
        objective = make_objective(objective)
    check_cap_value(given, terms.total_cap)
    key = (objective, profile.tolist(), terms, anchored, given)
    for known, known_key, problem in _recent:
        if known is system and isinstance(system, System) and known_key == key:
            return problem
    argument, system = system, terms.applied_to(given)
    system.check_periods(profile.size)
    if objective.name != "cost":
        require_emission(system, f"the objective {objective.name!r}")
    loads = tuple(profile.tolist()) if profile.ndim else float(profile)
    base = Problem(system, loads, objective, 1, 0, None, np.zeros((0, system.fleet.size)))
    base = with_anchor(base, is_for_search=anchored)
    cost_weight, emission_weight = objective.weights(system, float(profile.max()), lambda: objective_ranges(base))
    problem = Problem(system, loads, objective, cost_weight, emission_weight, terms.total_cap, base.anchor)
    if problem.emission_cap is not None and anchored:
        check_cap(problem)
    _recent[:] = [(argument, key, problem)]
    return problem
