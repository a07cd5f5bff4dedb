"""A problem with joint limits: its optimum with a bound and prices, and a feasible schedule for searches."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from eeld.errors import InfeasibleError
from eeld.exact.convex.program import Program, all_limits
from eeld.exact.joint.nudges import nudges
from eeld.exact.joint.prices import worth
from eeld.exact.joint.record import Record
from eeld.exact.joint.search import JointSearch
from eeld.exact.joint.stretch import Stretched
from eeld.exact.solution import Limits, Solution
from eeld.kernels.compiler import working_time
from eeld.model.fleet import Floats
from eeld.model.limits import Cap, JointLimit, Lines, Reserve
from eeld.model.problem import Problem

Solver = Callable[[Problem, Limits], Solution]

_ANY_POINT = Limits(tolerance=1e9, seconds=math.inf, nodes=2000)
_WIDEST_MARGIN = 0.5
_NEAR_ZERO = 1e-8  # of the size of the objective's terms: only so much resolution may shrink a reported gap


def solve_joint(problem: Problem, limits: Limits, start: Floats | None, loosely: Solver) -> Solution:
    """`loosely` solves a problem without its joint limits, which bounds it and often solves it too.

    Each period of the dispatch ends with the stores' net discharges. An infinite bound proves that there is none.
    """
    deadline = working_time() + limits.seconds
    solution = _search(problem, limits, start, loosely)
    is_in_doubt = solution.nodes > 1 and solution.price is not None
    if is_in_doubt and not (limits.check_price and _keeps_its_price(problem, solution, limits, deadline, loosely)):
        return replace(solution, price=None, prices=None)
    return solution


def _keeps_its_price(problem: Problem, solution: Solution, limits: Limits, deadline: float, loosely: Solver) -> bool:
    """Whether a little more and a little less load cost what the prices say."""
    for nudge in nudges(problem, solution):
        share = replace(limits, seconds=(deadline - working_time()) / 2, price=False)
        nudged = _search(nudge.problem, share, None, loosely)
        expected = solution.objective + nudge.worth
        closing = max(limits.tolerance * abs(expected), solution.resolution, nudged.resolution)
        if nudged.bound < expected - 3 * closing:
            return False
    return True


def _search(problem: Problem, limits: Limits, start: Floats | None, loosely: Solver) -> Solution:
    program = Program(problem, all_limits(problem))
    record = Record(program, limits)
    if program.is_empty:
        return Solution(_middle(problem), math.inf, math.inf, "optimal", 0)
    if start is not None:
        record.offer(program.point(start))
    search = JointSearch(record)
    can_loosen = not problem.system.storage and problem.emission_cap is None
    search.run(partial(_take, loosely) if can_loosen else None)
    if record.point is None:
        return Solution(_middle(problem), math.inf, record.bound, record.status or "gap_open", record.nodes)
    found = worth(search) if limits.price and (search.is_convex or record.status == "optimal") else None
    price = None if found is None or np.isnan(found.demand).all() else problem.by_period(found.demand + 0.0)
    return Solution(
        dispatch=program.schedule(record.point) + 0.0,
        objective=record.value,
        bound=record.bound,
        status=record.status or "gap_open",
        nodes=record.nodes,
        price=price,
        resolution=min(record.resolution, _NEAR_ZERO * program.magnitude),
        prices=found and found.limits,
    )


def _middle(problem: Problem) -> Floats:
    return problem.schedule((problem.windows.low + problem.windows.high) / 2)


def _take(loosely: Solver, record: Record) -> None:
    """Spend up to half of what is left on the problem without its joint limits."""
    seconds, nodes = record.deadline - working_time(), record.limits.nodes - record.nodes
    share = replace(record.limits, seconds=seconds / 2, nodes=max(nodes // 2, 1), price=False)
    try:
        loose = loosely(record.program.problem, share)
    except InfeasibleError:
        record.prove(math.inf)
        return
    record.nodes += loose.nodes
    record.prove(loose.bound)
    if record.offer(record.program.point(loose.dispatch)) < math.inf and loose.status == "optimal":
        record.resolution = max(record.resolution, loose.resolution)


def innermost(problem: Problem, with_caps: bool = False) -> tuple[Floats | None, bool]:
    """A schedule with the widest margin on its limits, found without a look at cost. Else whether none exists."""
    firm: list[JointLimit] = []
    elastic: dict[JointLimit, float] = {}
    for limit in all_limits(problem):
        if isinstance(limit, Lines):
            elastic[limit] = 1.0
        elif isinstance(limit, Reserve):
            elastic[limit] = float(limit.required.max())
        elif not isinstance(limit, Cap):
            firm.append(limit)
        elif with_caps:
            elastic[limit] = abs(limit.cap)
    program = Stretched(problem, firm, elastic, -_WIDEST_MARGIN, 0.0)
    program.wants_centre = not problem.system.storage
    if program.is_empty:
        return None, True
    record = Record(program, _ANY_POINT)
    record.resolution = 2 * _WIDEST_MARGIN  # so that the first feasible point ends the search
    JointSearch(record).run()
    return None if record.point is None else program.schedule(record.point), record.bound == math.inf
