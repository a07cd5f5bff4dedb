"""Why a problem has no dispatch, and what would give it one, as far as the time allows.

The firm constraints are tried first, and bisection finds the first period that they cannot reach. Then the elastic
ones are added one at a time. The first that cannot be kept explains itself, from the least widening that it needs.
"""

import math
from collections.abc import Sequence
from functools import partial

from eeld.errors import InfeasibleError
from eeld.exact.deadline import Deadline
from eeld.exact.incumbent import Incumbent
from eeld.exact.methods import minimise
from eeld.exact.program.elastic import ElasticProgram
from eeld.exact.solution import Limits
from eeld.model.fleet import Floats
from eeld.model.limits import JointLimit
from eeld.model.limits.base import Shortfall
from eeld.model.limits.rows import Priced
from eeld.model.problem import Problem

_LIMITS = Limits(tolerance=2e-6, nodes=1000)
_SHORT_SEARCH = 3.0  # seconds
_CURVED_RESOLUTION = 1e-7  # of the elastic scale


class _OutOfTimeError(Exception):
    """The deadline passed before an elastic program was solved."""


def refusal(problem: Problem, deadline: Deadline, proof: Sequence[Priced] = ()) -> InfeasibleError:
    """The error for a problem that is proven infeasible. `proof` has the rows of a Farkas ray, if one proved it."""
    if deadline.progress is not None:
        deadline.progress.say("no dispatch is feasible; working out why")
    name = problem.system.name
    try:
        reason = _reason(problem, deadline)
    except _OutOfTimeError:
        kinds = {rows.kind for rows, prices in proof if abs(prices).max(initial=0.0) > 0}
        titles = [constraint.title for constraint in problem.constraints if constraint.kind in kinds]
        conflict = " and ".join(dict.fromkeys([problem.balance.title, *titles])) if titles else "all its limits"
        return InfeasibleError(
            f"{name} is infeasible: no dispatch meets {conflict} at once. The time ran out before it was known by how "
            "much: raise time_limit to learn what would make it feasible."
        )
    return InfeasibleError(
        reason or f"{name} is infeasible: no dispatch keeps all its limits at once. Loosen one, or the demand."
    )


def _reason(problem: Problem, deadline: Deadline) -> str | None:
    firm = firm_constraints(problem)
    has_elastic = len(firm) < len(problem.constraints)
    found = any_point(problem, deadline) if has_elastic and problem.balance.out_of_range is None else None
    if found is None or found.bound == math.inf:
        return unserved(problem, deadline)
    if found.point is None:
        raise _OutOfTimeError
    schedule = found.schedule
    for constraint in [each for each in problem.constraints if each.is_elastic]:
        measure = partial(_shortfall, problem, firm, deadline)
        shortfall = measure(constraint, schedule)
        if shortfall.least > 0:
            return constraint.explain(shortfall, measure)
        if constraint.breaches(shortfall.schedule):
            break
        firm, schedule = [*firm, constraint], shortfall.schedule
    return None


def firm_constraints(problem: Problem) -> list[JointLimit]:
    return [constraint for constraint in problem.constraints if not constraint.is_elastic]


def any_point(problem: Problem, deadline: Deadline) -> Incumbent:
    """Search for a point that keeps the firm constraints, whatever its cost."""
    incumbent = Incumbent(ElasticProgram(problem, firm_constraints(problem), {}), Limits(), deadline)
    incumbent.resolution = 1.0  # so that the first feasible point ends the search
    minimise(incumbent)
    return incumbent


def unserved(problem: Problem, deadline: Deadline) -> str | None:
    """Why the firm constraints cannot be met. A store may need any later period, so with one there is no bisection."""
    out_of_range = problem.balance.out_of_range
    served, failed = 0, problem.periods if out_of_range is None else out_of_range[0] + 1
    is_first = not problem.system.storage
    middle = failed // 2
    if out_of_range is not None:  # that is reason enough, so an earlier period that fails is worth only a short search
        middle, deadline = failed - 1, deadline.sooner(_SHORT_SEARCH)
    while failed - served > 1 and is_first:
        found = any_point(problem.first(middle), deadline)
        if found.bound == math.inf:
            failed = middle
        elif found.point is not None:
            served = middle
        else:
            is_first = False
        middle = (served + failed) // 2
    reasons = (constraint.explain_period(failed - 1, is_first) for constraint in firm_constraints(problem))
    return next(filter(None, reasons), None)


def _shortfall(
    problem: Problem, firm: Sequence[JointLimit], deadline: Deadline, constraint: JointLimit, schedule: Floats
) -> Shortfall:
    """Solve the elastic program of one constraint. `schedule` keeps the firm ones."""
    if deadline.is_past:
        raise _OutOfTimeError
    breaches = constraint.breaches(schedule)
    if not breaches:
        return Shortfall(0.0, 0.0, schedule, [])
    scale = constraint.elastic_scale(max(breach.amount for breach in breaches))
    most = constraint.enough_widening(schedule, breaches) / scale
    least = -1.0 if constraint.is_curved else 0.0  # a curved limit is found soonest where it binds
    program = ElasticProgram(problem, firm, {constraint: scale}, least, 2 * most)
    incumbent = Incumbent(program, _LIMITS, deadline)
    incumbent.resolution = _CURVED_RESOLUTION if constraint.is_curved else 0.0
    incumbent.point, incumbent.value = program.widened_point(schedule, most), most
    strategy = minimise(incumbent)
    root = strategy.root if strategy else None
    if incumbent.status == "time_limit":
        raise _OutOfTimeError
    return Shortfall(scale * incumbent.bound, scale * incumbent.value, incumbent.schedule, root.priced if root else [])
