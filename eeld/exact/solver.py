"""The exact solver, and what else is worked out with it. `strategy.py` has the order of its methods."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from eeld.errors import InfeasibleError
from eeld.exact.anchors import check_demand, find_anchor
from eeld.exact.deadline import Deadline
from eeld.exact.progress import Progress, task
from eeld.exact.single_period.solver import solve_period
from eeld.exact.solution import Limits, Solution
from eeld.kernels.compiler import PROVING
from eeld.kernels.repair import repaired
from eeld.model.bound import CLOSED_GAP, Bound, unless_refuted
from eeld.model.fleet import Floats
from eeld.model.limits.rows import Priced
from eeld.model.prices import Prices
from eeld.model.problem import Problem
from eeld.threads import one_thread

if TYPE_CHECKING:
    from eeld.exact.incumbent import Incumbent

_REPAIR_SECONDS = 2e-5  # for each output, as plain Python
_COMPILING_SECONDS = 5.0
_SLACK = 100  # tolerances from a limit, beyond which it does not bind
_NEAR_ZERO = 1e-8  # of the objective's magnitude: only so much resolution may shrink a reported gap


def solve_exactly(problem: Problem, limits: Limits, start: Floats | None = None) -> Solution:
    """The optimum, or the best dispatch and bound within the limits. `start` is a dispatch to improve on.

    Refuses a problem that is proven to be infeasible.
    """
    deadline = Deadline(limits.seconds, Progress(problem))
    with one_thread():
        if is_single_period(problem):
            solution = _solve_period(problem, limits, deadline, start)
        else:
            check_demand(problem, deadline)
            solution = _solve_unbound(problem, limits, deadline) or _solve_program(problem, limits, deadline, start)
    if solution.proof is not None and unless_refuted(solution.proof, solution.objective) is None:
        return replace(solution, bound=-math.inf, status="gap_open", price=None, prices=None)
    return solution


def is_single_period(problem: Problem) -> bool:
    """Whether the compiled solver takes the problem: one period, with no rows but the balance and one emission cap."""
    return problem.periods == 1 and not problem.is_joint


def _solve_unbound(problem: Problem, limits: Limits, deadline: Deadline) -> Solution | None:
    """Constraint relaxation: solve one period on one bus without its joint limits.

    If that optimum leaves slack in every one of them, it is the optimum with them too, and their shadow prices are 0.
    Otherwise this returns None.
    """
    system = problem.system
    if problem.periods > 1 or system.network or system.storage or system.has_commitment:
        return None
    alone = with_anchor(replace(problem, system=system.without_joint_limits()))
    try:
        solution = _solve_period(alone, limits, deadline.sooner(limits.seconds / 4), None)
    except InfeasibleError:
        return None  # the least emission that this refusal names may break the joint limits
    is_slack = not any(limit.breaches(solution.dispatch, -_SLACK * limit.tolerance) for limit in problem.limits)
    if solution.status != "optimal" or not is_slack:
        return None
    prices = solution.prices or Prices()
    for limit in problem.limits:
        prices = limit.with_prices(prices, [Priced(rows, np.zeros(len(rows))) for rows in limit.rows()])
    price = None if solution.price is None else problem.by_period(np.array([solution.price]))
    return replace(solution, price=price, prices=prices)


def _solve_program(problem: Problem, limits: Limits, deadline: Deadline, start: Floats | None) -> Solution:
    from eeld.exact.incumbent import Incumbent  # one period needs none of these, and starts sooner without them
    from eeld.exact.infeasibility import refusal
    from eeld.exact.methods import minimise
    from eeld.exact.prices import shadow_prices
    from eeld.exact.program.program import Program

    incumbent = Incumbent(Program(problem), limits, deadline)
    if deadline.progress is not None:
        deadline.progress.follow(lambda: incumbent.figures()[0], lambda: incumbent.figures()[1])
    if start is not None:
        incumbent.offer_schedule(start)
    strategy = minimise(incumbent)
    if strategy and incumbent.point is None and incumbent.bound < math.inf and not problem.is_joint:
        _offer_a_repaired_schedule(incumbent, strategy.root and strategy.root.point)
    status = incumbent.status or "gap_open"
    if incumbent.point is None:
        if incumbent.bound == math.inf:
            raise refusal(problem, deadline, strategy.farkas_proof if strategy else ())
        middle = problem.schedule((problem.windows.low + problem.windows.high) / 2)
        return Solution(middle, math.inf, incumbent.bound, status, incumbent.nodes, own_bound=incumbent.own_bound)
    nodes, prices = incumbent.nodes, None
    if strategy and limits.price:
        prices = shadow_prices(strategy)
    price = None
    if prices is not None and prices.demand is not None and not np.isnan(prices.demand).any():
        price = problem.by_period(prices.demand * problem.system.period_hours + 0.0)
    return Solution(
        dispatch=incumbent.schedule + 0.0,
        objective=incumbent.value,
        bound=min(incumbent.bound, float(np.finfo(float).max)),  # if a fault lost every node, the incumbent refutes it
        status=status,
        nodes=nodes,
        price=price,
        resolution=incumbent.resolution and min(incumbent.resolution, _NEAR_ZERO * incumbent.magnitude),
        prices=prices,
        own_bound=incumbent.own_bound,
    )


def _offer_a_repaired_schedule(incumbent: "Incumbent", near: Floats | None) -> None:
    """A search that was stopped without a schedule may still get one from repair, if that adds little to its time."""
    program, problem = incumbent.program, incumbent.program.problem
    plain_seconds = _REPAIR_SECONDS * program.size
    if min(plain_seconds, _COMPILING_SECONDS) <= max(incumbent.limits.seconds / 4, 0.5):
        PROVING.expect(plain_seconds)
        start = (problem.windows.low + problem.windows.high) / 2 if near is None else program.schedule(near)
        incumbent.offer_schedule(repaired(problem, start))


def _solve_period(problem: Problem, limits: Limits, deadline: Deadline, start: Floats | None) -> Solution:
    if start is None and problem.emission_cap is not None:
        cleanest = problem.memo.get("emission") or _cleanest(problem, deadline.sooner(limits.seconds / 2))
        _refuse_cap(problem, cleanest)
        start = cleanest.dispatch
    if start is None:
        start = repaired(problem, (problem.windows.low + problem.windows.high) / 2)
    return solve_period(problem, start, problem.feasible_value(start), limits, deadline)


def _cleanest(problem: Problem, deadline: Deadline) -> Solution:
    """The least emission of one period, as nearly as the time allows."""
    found = _solve_period(problem.minimising("emission"), _repeatable(problem), deadline, None)
    if found.status != "time_limit":
        problem.memo["emission"] = found
    return found


def with_anchor(problem: Problem, is_for_search: bool = True) -> Problem:
    """The problem with its anchor. The exact solver needs one only for a single period, where it takes no time."""
    return replace(problem, anchor=find_anchor(problem)) if is_for_search or is_single_period(problem) else problem


@task("lower bound")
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
    nodes = 5000 if problem.is_joint else 50_000
    polishes = problem.periods == 1  # finding the price settles a period's last digits, and only slows a day
    return Limits(tolerance=1e-8, seconds=math.inf, nodes=nodes, price=polishes, check_price=False).for_one_of_many(
        problem
    )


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
    cap, is_reached = problem.cap, least.status == "optimal" and _repeatable(problem).tolerance <= CLOSED_GAP
    assert cap is not None
    if (is_reached or cap.cap + cap.tolerance < least.bound) and not problem.evaluate(least.dispatch).feasible:
        emission = least.objective if is_reached else least.bound
        raise InfeasibleError(cap.refusal(emission, problem.schedule(least.dispatch), is_reached))
