"""From a system to a checked result."""

import math
import time
from contextlib import suppress
from dataclasses import replace

from numpy.typing import ArrayLike

from eeld.algorithms.base import Algorithm, Proposal
from eeld.algorithms.registry import make_algorithm
from eeld.algorithms.search import BudgetSpentError, Search
from eeld.errors import DeclinedError, EeldError
from eeld.exact import check_cap, objective_ranges
from eeld.formats.given import Name, system_and_demand
from eeld.model.evaluator import check_cap_value, require_emission
from eeld.model.objectives import Objective, make_objective
from eeld.model.problem import Problem
from eeld.model.result import Result, relative_gap
from eeld.model.system import System
from eeld.options import whole_number

MOST_EVALUATIONS = 10**12
_recent: list[tuple[System, tuple[object, ...], Problem]] = []  # the last problem made, for loops over seeds


def make_problem(
    system: System | Name,
    objective: Objective | str | None = None,
    demand: ArrayLike | Name | None = None,
    emission_cap: float | None = None,
) -> Problem:
    """Check the pieces of a problem and put them together. `demand` may be the path of a load profile."""
    system, profile = system_and_demand(system, demand)
    check_cap_value(system, emission_cap)
    if objective is None:
        objective = "weighted" if system.has_emission else "cost"
    if not isinstance(objective, Objective):
        objective = make_objective(objective)
    key = (objective, profile.tolist(), emission_cap)
    for known, known_key, problem in _recent:
        if known is system and known_key == key:
            return problem
    if objective.name != "cost":
        require_emission(system, f"the objective {objective.name!r}")
    base = Problem.least_cost(system, profile, objective)
    cost_weight, emission_weight = objective.weights(system, float(profile.max()), lambda: objective_ranges(base))
    problem = replace(base, cost_weight=cost_weight, emission_weight=emission_weight, emission_cap=emission_cap)
    if emission_cap is not None:
        check_cap(problem)
    _recent[:] = [(system, key, problem)]
    return problem


def check_budget(algorithm: Algorithm, budget: object) -> int:
    """The number of evaluations that a run may use; None stands for the algorithm's default."""
    count = whole_number("budget", algorithm.default_budget if budget is None else budget, 1)
    if count > MOST_EVALUATIONS:
        raise EeldError(f"budget must be at most {MOST_EVALUATIONS:,}, not {budget!r}.")
    return count


def solve_problem(problem: Problem, algorithm: Algorithm, seed: int = 0, budget: int | None = None) -> Result:
    """Run `algorithm`, and have the evaluator price and check what it proposes."""
    started = time.perf_counter()
    population = getattr(algorithm, "population", 1)
    generation = population if isinstance(population, int) and population > 0 else 1
    search = Search(problem, check_budget(algorithm, budget), whole_number("seed", seed, 0), generation)
    if reason := algorithm.declines(problem):
        raise DeclinedError(reason)
    proposal = None
    with suppress(BudgetSpentError):
        proposal = algorithm.run(search)
    if not isinstance(proposal, Proposal):
        if not math.isfinite(search.best_score):
            raise EeldError(f"{algorithm.name} scored no candidate: its run() must call search.evaluate(population).")
        proposal = Proposal(search.best)
    checked = problem.evaluate(proposal.dispatch)
    value = problem.value(checked)
    return Result(
        dispatch=proposal.dispatch.reshape(problem.shape),
        cost=checked.cost,
        emission=checked.emission,
        loss=checked.loss,
        objective=value,
        violation=checked.violation,
        feasible=checked.feasible,
        status=proposal.status if checked.feasible else "infeasible",
        evaluations=search.used,
        history=search.history(),
        bound=proposal.bound,
        gap=relative_gap(value, proposal.bound) if checked.feasible else None,
        price=proposal.price,
        breaches=checked.breaches,
        details=proposal.details,
        seconds=time.perf_counter() - started,
    )


def solve(
    system: System | Name,
    algorithm: Algorithm | Name = "exact",
    objective: Objective | str | None = None,
    demand: ArrayLike | Name | None = None,
    seed: int = 0,
    budget: int | None = None,
    emission_cap: float | None = None,
) -> Result:
    """Dispatch `system`.

    `algorithm` and `objective` are names, or instances where options are wanted; `algorithm` may also be the path
    of a Python file. `demand` is a number, a list of one for each period or the path of a load profile, and
    defaults to the system's own. `budget` limits the evaluations, and defaults to the algorithm's own.
    """
    if not isinstance(algorithm, Algorithm):
        algorithm = make_algorithm(algorithm)
    return solve_problem(make_problem(system, objective, demand, emission_cap), algorithm, seed, budget)
