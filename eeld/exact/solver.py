"""The exact solver, and what else is worked out with it."""

import math
from dataclasses import replace

from eeld.errors import InfeasibleError
from eeld.exact.feasibility import find_anchor
from eeld.exact.joint.refusals import refusal
from eeld.exact.joint.solver import innermost, solve_joint
from eeld.exact.period.solver import solve_period
from eeld.exact.solution import Limits, Solution
from eeld.kernels.compiler import working_time
from eeld.kernels.repair import repaired
from eeld.model.bound import Bound, standing
from eeld.model.fleet import Floats
from eeld.model.problem import Problem
from eeld.threads import one_thread


def solve_exactly(problem: Problem, limits: Limits, start: Floats | None = None) -> Solution:
    """The optimum, or the best dispatch and bound within the limits. `start` is a dispatch to improve on.

    Refuses joint limits and an emission cap that are proven to be out of reach.
    """
    with one_thread():
        solution = (_solve_jointly if problem.is_joint else _solve)(problem, limits, start)
    if solution.proof is not None and standing(solution.proof, solution.objective) is None:
        return replace(solution, bound=-math.inf, status="gap_open", price=None, prices=None)
    return solution


def _solve_jointly(problem: Problem, limits: Limits, start: Floats | None) -> Solution:
    solution = solve_joint(problem, limits, start, lambda problem, share: _solve(_loosened(problem), share, None))
    if solution.bound == math.inf:
        raise _refusal(problem)
    return solution


def _loosened(problem: Problem) -> Problem:
    """Without its network, reserve and caps on gases. Refuses a demand that the units cannot follow even so."""
    system = replace(problem.system.on_one_bus(), reserve=None, emission_caps=())
    return replace(problem, system=system, anchor=find_anchor(system, problem.loads))


def _refusal(problem: Problem) -> InfeasibleError:
    if not problem.system.storage:
        _loosened(problem)  # which has the plainer reason, if it has one
    return refusal(problem)


def joint_anchor(problem: Problem) -> Floats:
    """A schedule well inside the joint limits, without rows if none is found. Refuses a problem that has none."""
    with one_thread():
        schedule, has_none = innermost(problem, with_caps=True)
        if schedule is None and not has_none and problem.system.emission_caps:
            schedule, has_none = innermost(problem)
        if has_none:
            raise _refusal(problem)
    return problem.anchor[:0] if schedule is None else schedule


def _solve(problem: Problem, limits: Limits, start: Floats | None) -> Solution:
    if start is None and problem.emission_cap is not None:
        deadline = working_time() + limits.seconds
        cleanest = problem.memo.get("emission") or _cleanest(problem, limits.seconds / 2)
        _refuse_cap(problem, cleanest)
        start, limits = cleanest.dispatch, replace(limits, seconds=deadline - working_time())
    if start is None:
        start = repaired(problem, (problem.windows.low + problem.windows.high) / 2)
    value = problem.feasible_value(start)
    if problem.periods > 1:
        from eeld.exact.day.solver import solve_day  # imports Clarabel and SciPy, which a single period never needs

        return solve_day(problem, start, value, limits)
    return solve_period(problem, start, value, limits)


def _cleanest(problem: Problem, seconds: float) -> Solution:
    """The least emission, as nearly as the time allows."""
    found = _solve(problem.minimising("emission"), replace(_repeatable(problem), seconds=seconds), None)
    if found.status != "time_limit":
        problem.memo["emission"] = found
    return found


def lower_bound(problem: Problem, time_limit: float) -> Bound | None:
    """A value that no feasible dispatch is below, as tight as `time_limit` seconds make it."""
    return solve_exactly(problem, Limits(seconds=time_limit, search=False, price=False)).proof


def optimum(problem: Problem, quantity: str) -> Solution:
    """The least "cost" or the least "emission" of the problem's system and demand, without its cap."""
    if quantity not in problem.memo:
        problem.memo[quantity] = solve_exactly(problem.minimising(quantity), _repeatable(problem))
    return problem.memo[quantity]


def _repeatable(problem: Problem) -> Limits:
    """For optima that define another problem. No clock stops these, so the problem is the same on every machine."""
    nodes = 1000 if problem.is_joint else 50_000  # a joint node is a linear program
    polishes = problem.periods == 1  # finding the price settles a period's last digits, and only slows a day
    return Limits(tolerance=1e-8, seconds=math.inf, nodes=nodes, price=polishes, check_price=False)


def objective_ranges(problem: Problem) -> tuple[float, float]:
    """How far cost and emission differ between their two optima. Where one does not, its size stands in."""
    cheap, clean = (problem.evaluate(optimum(problem, quantity).dispatch) for quantity in ("cost", "emission"))
    pairs = ((cheap.cost, clean.cost), (clean.emission or 0.0, cheap.emission or 0.0))
    cost, emission = (most - least if most - least > 1e-7 * abs(least) else abs(least) or 1.0 for least, most in pairs)
    return cost, emission


def check_cap(problem: Problem) -> None:
    """Refuse an emission cap that is proven to be out of reach."""
    _refuse_cap(problem, optimum(problem, "emission"))


def _refuse_cap(problem: Problem, least: Solution) -> None:
    cap = problem.emission_cap
    assert cap is not None
    is_proven = least.status == "optimal" or cap + problem.cap_tolerance < least.bound
    if is_proven and not problem.evaluate(least.dispatch).feasible:
        figure = f"{least.objective:.10g}" if least.status == "optimal" else f"at least {least.bound:.10g}"
        raise InfeasibleError(
            f"{problem.system.name} cannot keep to an emission cap of {cap:.10g}: the least possible emission at "
            f"this demand is {figure} {problem.system.units.emission}. Raise the cap."
        )
