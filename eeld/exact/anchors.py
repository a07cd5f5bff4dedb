"""The checks that a demand can be served, and the anchor: one feasible schedule, on which repair can fall back."""

import math

import numpy as np

from eeld.errors import EeldError, InfeasibleError, refuse
from eeld.exact.deadline import Deadline
from eeld.exact.progress import Progress
from eeld.exact.single_period.feasibility import (
    PER_UNIT,
    describe_heavy_losses,
    despite_heavy_losses,
    start_between_zones,
)
from eeld.exact.solution import Limits
from eeld.kernels.repair import repaired
from eeld.model.fleet import Floats
from eeld.model.problem import Problem
from eeld.threads import one_thread

_SECONDS = 30.0  # to decide whether the ramps can follow a profile, and to explain a refusal
_ANY_POINT = Limits(tolerance=1e9, nodes=5000)
_WIDEST_MARGIN = 0.5  # of each constraint's elastic scale


def check_demand(problem: Problem, deadline: Deadline) -> None:
    """The checks that need no search: each unit has an allowed output, and each period's demand is in their range."""
    _check_windows(problem)
    if problem.periods > 1 and not (problem.system.fleet.is_monotone or problem.is_joint):
        heavy = describe_heavy_losses(problem)
        raise EeldError(
            f"{problem.system.name}: {heavy}. Such a system is solved one period at a time only. {PER_UNIT}"
        )
    if problem.balance.out_of_range is None:
        return
    if problem.periods == 1:
        raise InfeasibleError(problem.balance.explain_period(0, True))
    from eeld.exact.infeasibility import unserved  # imports the general solver, which one period does not need

    raise InfeasibleError(unserved(problem, deadline))


def find_anchor(problem: Problem) -> Floats:
    """A schedule that is found without a look at cost, and may break a cap. Refuses a problem that has none.

    It has no rows where repair needs none, or where none was found within joint limits.
    """
    progress = Progress(problem)
    progress.say("looking for a feasible schedule")
    deadline = Deadline(_SECONDS, progress)
    with one_thread():
        check_demand(problem, deadline)
        if problem.is_joint:
            schedule = _innermost(problem, progress)
        elif problem.periods > 1:
            schedule = _following_the_profile(problem, deadline)
        else:
            schedule = _for_one_period(problem)
    return problem.anchor[:0] if schedule is None else schedule


def _for_one_period(problem: Problem) -> Floats | None:
    if not problem.system.fleet.is_monotone:
        return despite_heavy_losses(problem)
    if not problem.system.fleet.zones.size:
        return None
    if (schedule := _repaired(problem, (problem.windows.low + problem.windows.high) / 2)) is not None:
        return schedule
    start = start_between_zones(problem)
    return None if start is None else _repaired(problem, start)


def _repaired(problem: Problem, start: Floats) -> Floats | None:
    """None unless the evaluator accepts the repaired schedule."""
    schedule = repaired(problem, start)
    return schedule if problem.evaluate(schedule).feasible else None


def _following_the_profile(problem: Problem, deadline: Deadline) -> Floats:
    """Repair the middle of the windows. Where that fails to look ahead, take the nearest schedule that does."""
    start = repaired(problem, (problem.windows.low + problem.windows.high) / 2)
    if problem.evaluate(start).feasible:
        return start
    from eeld.exact.heuristics.segments import nearest_point
    from eeld.exact.infeasibility import any_point, unserved
    from eeld.exact.program.program import Program

    start = np.clip(start, problem.windows.low, problem.windows.high)
    answer = None if deadline.is_past else nearest_point(Program(problem), start.ravel(), [], deadline)
    if answer is not None and answer.values is not None:
        schedule = _repaired(problem, answer.values.reshape(start.shape))
        if schedule is not None:
            return schedule
    found = any_point(problem, deadline)
    if found.point is not None:
        return found.schedule
    if found.bound == math.inf:
        raise InfeasibleError(unserved(problem, deadline.later(_SECONDS / 2)))
    raise EeldError(
        f"{problem.system.name}: no schedule that follows the profile was found, and none was ruled out. The profile "
        "is near the edge of what the units can do: smooth it, or widen the ramps."
    )


def _innermost(problem: Problem, progress: Progress) -> Floats | None:
    """The schedule with the widest margin on the elastic constraints, or failing that on all but the caps."""
    from eeld.exact.incumbent import Incumbent
    from eeld.exact.infeasibility import firm_constraints, refusal
    from eeld.exact.methods import minimise
    from eeld.exact.program.elastic import ElasticProgram

    every = {each: each.elastic_scale() for each in problem.constraints if each.is_elastic}
    uncurved = {each: scale for each, scale in every.items() if not each.is_curved}
    for elastic in (every, uncurved) if len(uncurved) < len(every) else (every,):
        program = ElasticProgram(problem, firm_constraints(problem), elastic, -_WIDEST_MARGIN, 0.0)
        program.wants_centre = not problem.system.storage
        incumbent = Incumbent(program, _ANY_POINT, Deadline(math.inf, progress))
        incumbent.resolution = 2 * _WIDEST_MARGIN  # so that the first feasible point ends the search
        strategy = minimise(incumbent)
        if incumbent.bound == math.inf:
            raise refusal(problem, Deadline(2 * _SECONDS, progress), strategy.farkas_proof if strategy else ())
        if incumbent.point is not None:
            return incumbent.schedule
    return None


def _check_windows(problem: Problem) -> None:
    """Refuse a unit that has no allowed output in some period."""
    windows, (low, high) = problem.windows, problem.balance.allowed_ends
    if (is_empty := (low > high) | (windows.must_run & ~windows.may_run)).any():
        units = np.flatnonzero(is_empty.any(axis=0)).tolist()
        refuse([_empty_window(problem, int(is_empty[:, unit].argmax()), unit) for unit in units], problem.system.name)


def _empty_window(problem: Problem, period: int, unit: int) -> str:
    fleet, name = problem.system.fleet, problem.system.unit_names[unit]
    if fleet.can_switch[unit]:
        return (
            f"unit {name} can be neither on nor off{problem.balance.when(period)}: correct its initial_hours, its "
            "minimum times, its must_run, its availability, or its p_prev and its ramps."
        )
    low, high = problem.windows.low[period, unit], problem.windows.high[period, unit]
    if period or fleet.unit_segments(unit, fleet.low[unit], fleet.high[unit]):
        return (
            f"unit {name} must run from {low:g} to {high:g}{problem.balance.when(period)}, where it has no allowed "
            "output: correct its limits or its zones."
        )
    previous = fleet.p_prev[unit]
    where = "outside its limits" if low > high else "inside a prohibited zone"
    return (
        f"the ramp window of unit {name}, {previous - fleet.ramp_down[unit]:g} to {previous + fleet.ramp_up[unit]:g}, "
        f"lies {where}: correct p_prev, the ramps, the limits or the zone."
    )
