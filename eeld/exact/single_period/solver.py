"""Solve one period with at most an emission cap: branch and bound, a Newton polish, and the price check."""

import math
from dataclasses import replace

from eeld.errors import InfeasibleError
from eeld.exact.deadline import Deadline
from eeld.exact.single_period.polish import Stationary, stationary_near
from eeld.exact.single_period.price_check import passes_price_check
from eeld.exact.single_period.tree import Tree
from eeld.exact.solution import Limits, Solution, verdict
from eeld.kernels.packed import packed
from eeld.model.bound import CLOSED_GAP, Bound
from eeld.model.fleet import Floats
from eeld.model.prices import Prices
from eeld.model.problem import Problem


def solve_period(problem: Problem, start: Floats, value: float, limits: Limits, deadline: Deadline) -> Solution:
    """Return the best dispatch, its bound and its price. `value` is that of `start`, and infinite if infeasible."""
    tree = Tree(problem.system.fleet, packed(problem), limits.tolerance)
    tree.propose(start.reshape(-1), value)
    if deadline.progress is not None:
        deadline.progress.follow(lambda: float(tree.state.best), lambda: Bound(tree.bound))
    tree = tree.search(limits.nodes, deadline)
    solution = tree.solution()
    if solution.bound == math.inf:
        raise _infeasible(problem)
    if solution.objective == 0 and solution.bound < 0 and _is_never_negative(problem):
        solution = replace(solution, bound=0.0, status="optimal", resolution=0.0)
    if solution.objective == math.inf or not limits.price:
        return solution
    point = stationary_near(problem, solution.dispatch[0])
    polished = point and _polished(problem, solution, point, limits.tolerance)
    if not (point and polished):
        return solution
    is_closed = verdict(polished.objective, polished.bound, CLOSED_GAP, "gap_open", polished.resolution) == "optimal"
    is_proven = is_closed and polished.status == "optimal"
    if is_proven and passes_price_check(problem, tree, point, polished.objective, deadline):
        caps = {} if problem.emission_cap is None else {"emission": max(point.cap_price, 0.0)}
        return replace(polished, price=point.price + 0.0, prices=Prices(caps=caps))  # adding 0 turns −0 into 0
    return polished


def _polished(problem: Problem, solution: Solution, point: Stationary, tolerance: float) -> Solution | None:
    """Return the solution moved to the KKT point, or None if that is worse by more than the tolerances are worth."""
    if (point.output == solution.dispatch[0]).all():
        return solution
    value = problem.feasible_value(point.output)
    worth = abs(point.price) * problem.windows.tolerance + abs(point.cap_price) * problem.cap_tolerance
    if value > solution.objective + 2 * worth + 1e-12 * abs(solution.objective) + solution.resolution:
        return None
    stopped_by = "gap_open" if solution.status == "optimal" else solution.status
    status = verdict(value, solution.bound, tolerance, stopped_by, solution.resolution)
    if solution.status == "optimal" and status != "optimal":
        return None
    return replace(solution, dispatch=point.output[None], objective=value, status=status)


def _is_never_negative(problem: Problem) -> bool:
    """Whether no term of the objective can be below zero. Then zero is a bound that needs no allowance."""
    fleet = problem.system.fleet
    factors = [problem.windows.low]
    if problem.cost_weight:
        factors += [fleet.bands.const, fleet.bands.lin, fleet.bands.quad]
    if problem.emission_weight:
        factors += [fleet.em.const, fleet.em.lin, fleet.em.quad, fleet.em.amp]
    return all((factor >= 0).all() for factor in factors)


def _infeasible(problem: Problem) -> InfeasibleError:
    constraints = "the zones" if problem.system.fleet.zones.size else "the limits"
    if problem.emission_cap is not None:
        constraints += " and the emission cap"
    return InfeasibleError(
        f"{problem.system.name} is infeasible at a demand of {problem.loads[0]:.10g} {problem.system.units.power}: "
        f"no dispatch meets it within {constraints}. Change the demand or the constraints."
    )
