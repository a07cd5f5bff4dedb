"""Two moves for dynamic economic dispatch that keep the ramps, so that repair need not push units off corners.

A *graft* is a two-point crossover in time: it takes a run of periods whole from a brighter firefly. A *leap* is a
mutation: one unit goes to another corner for a run of periods, and the others restore the balance. No dispatch is
evaluated here. Ways to restore the balance are compared by their *strain*, which grows with the units' distance from
their corners and with the change that the ramps force on the neighbouring periods.
"""

import math
from typing import NamedTuple

import numpy as np

from eeld.algorithms.memetic.moves import TAKERS, Move, Style, slack_output
from eeld.algorithms.memetic.terrain import Terrain, height, home, is_arched, next_corner, pick, snap
from eeld.kernels.balance import BALANCED
from eeld.kernels.compiler import inner
from eeld.kernels.curves import clip, copy, is_allowed, surplus
from eeld.kernels.packed import Packed
from eeld.model.fleet import Floats

_GRAFT_CHANCE, _LEAP_CHANCE = 0.25, 0.65  # the rest are ordinary moves
_GRAFTS, _LEAPS = 3, 6  # attempts at each
_LONGEST_RUN = 8  # periods
_NEXT_CORNER_CHANCE, _BESIDE_CHANCE = 0.5, 0.25  # the other leaps go to where another firefly has the unit
_SECOND_LEAP_CHANCE = 0.3
_PLANS, _EXTRA_PLANS = 6, 3  # tries to balance a period; the extra ones only if all the others fail
_CONTRARY_CHANCE = 0.2  # of a hop that widens the imbalance
_DRAG = 0.5  # the strain of each MW by which a neighbouring period would have to move


class Run(NamedTuple):
    """The periods from `first` up to but not including `end`."""

    first: int
    end: int


class Workspace(NamedTuple):
    """Working memory for one period, with an entry for each unit."""

    low: Floats  # the window that the periods already balanced leave
    high: Floats
    easy_low: Floats  # the window in which neither neighbouring period need change
    easy_high: Floats
    start: Floats  # the outputs before they are balanced
    strains: Floats  # of those outputs
    plan: Floats


@inner
def propose_for_a_day(
    model: Packed,
    terrain: Terrain,
    rng: np.random.Generator,
    swarm: Floats,
    move: Move,
    style: Style,
    workspace: Workspace,
) -> bool:
    """Try a graft or a leap, and say whether `move.trial` now holds one."""
    periods, size = model.low.shape
    draw = rng.random()
    for _ in range(_GRAFTS if draw < _GRAFT_CHANCE else 0):
        if _graft(model, move, short_run(rng, periods)):
            return True
    may_leap = style.snapping and style.slack_unit and draw < _GRAFT_CHANCE + _LEAP_CHANCE
    for _ in range(_LEAPS if may_leap else 0):
        run = short_run(rng, periods)
        unit = pick(rng, size)
        if not is_arched(terrain, unit, move.own[run.first * size + unit]):
            return False
        copy(move.own, move.trial)
        changed = _leap(model, terrain, rng, swarm, move, run, unit)
        if rng.random() < _SECOND_LEAP_CHANCE:
            changed |= _leap(model, terrain, rng, swarm, move, run, pick(rng, size))
        if changed and _make_room(model, terrain, rng, move, run, workspace):
            return True
    return False


@inner
def short_run(rng: np.random.Generator, periods: int) -> Run:
    first = pick(rng, periods)
    draw = rng.random()
    return Run(first, min(periods, first + 1 + int(draw * draw * draw * _LONGEST_RUN)))


@inner
def _graft(model: Packed, move: Move, run: Run) -> bool:
    """Copy a run of periods from the guide, widened until both of its ends keep the ramps.

    Returns whether the trial differs from both of its parents.
    """
    periods, size = model.low.shape
    first, end = run
    while first > 0 and not _joins(model, move.own, move.guide, first):
        first -= 1
    while end < periods and not _joins(model, move.guide, move.own, end):
        end += 1
    unlike_own = unlike_guide = False
    for k in range(len(move.own)):
        differs = abs(move.guide[k] - move.own[k]) > model.tolerance
        if first * size <= k < end * size:
            move.trial[k] = move.guide[k]
            unlike_own |= differs
        else:
            move.trial[k] = move.own[k]
            unlike_guide |= differs
    return unlike_own and unlike_guide


@inner
def _joins(model: Packed, earlier: Floats, later: Floats, period: int) -> bool:
    """Return whether the ramps allow a switch from the schedule `earlier` to the schedule `later` at `period`."""
    size = len(model.units)
    slack = BALANCED * model.tolerance
    for unit in range(size):
        rise = later[period * size + unit] - earlier[(period - 1) * size + unit]
        if not -model.units[unit].ramp_down - slack <= rise <= model.units[unit].ramp_up + slack:
            return False
    return True


@inner
def _leap(
    model: Packed, terrain: Terrain, rng: np.random.Generator, swarm: Floats, move: Move, run: Run, unit: int
) -> bool:
    """Move one unit for a run of periods, and return whether any of its outputs changed.

    It goes to its next corner, to the corner that it has in a neighbouring period, or to its output in another firefly.
    """
    periods, size = model.low.shape
    draw = rng.random()
    onward = rng.random() < 0.5  # upward, or later
    other = swarm[pick(rng, len(swarm))]
    changed = False
    for period in range(run.first, run.end):
        k = period * size + unit
        if draw < _NEXT_CORNER_CHANCE:
            p = next_corner(terrain, unit, snap(terrain, unit, move.own[k]), onward)
        elif draw < _NEXT_CORNER_CHANCE + _BESIDE_CHANCE:
            beside = min(period + 1, periods - 1) if onward else max(period - 1, 0)
            p = home(terrain, unit, move.own[beside * size + unit])
        else:
            p = other[k]
        move.trial[k] = clip(p, terrain.lower[k], terrain.upper[k])
        changed |= abs(move.trial[k] - move.own[k]) > model.tolerance
    return changed


@inner
def _make_room(
    model: Packed, terrain: Terrain, rng: np.random.Generator, move: Move, run: Run, workspace: Workspace
) -> bool:
    """Restore the balance after a leap, and return whether that worked.

    It starts at a random period of the run, and works forward and then backward for as long as the ramps force a
    change.
    """
    periods, size = model.low.shape
    middle = run.first + pick(rng, run.end - run.first)
    for step in (0, 1, -1):
        period = middle + step
        while 0 <= period < periods:
            is_dragged = _set_out(model, move, period, step, workspace)
            if not (is_dragged or run.first <= period < run.end):
                break
            output = move.trial[period * size : (period + 1) * size]
            if not balance_on_corners(model, terrain, rng, output, period, workspace):
                return False
            if step == 0:
                break
            period += step
    return True


@inner
def _set_out(model: Packed, move: Move, period: int, step: int, workspace: Workspace) -> bool:
    """Write a period's windows and starting outputs into the workspace, and return whether a ramp moved any output.

    `step` is 1 if the period before is already settled, −1 if the period after is, and 0 if neither is.
    """
    periods, size = model.low.shape
    is_dragged = False
    for unit in range(size):
        k = period * size + unit
        up, down = model.units[unit].ramp_up, model.units[unit].ramp_down
        low, high = model.low[period, unit], model.high[period, unit]
        past_low, past_high = (move.trial[k - size] - down, move.trial[k - size] + up) if period > 0 else (low, high)
        is_last = period == periods - 1
        next_low, next_high = (low, high) if is_last else (move.trial[k + size] - up, move.trial[k + size] + down)
        workspace.easy_low[unit], workspace.easy_high[unit] = max(past_low, next_low), min(past_high, next_high)
        if step > 0:
            low, high = max(low, past_low), min(high, past_high)
        elif step < 0:
            low, high = max(low, next_low), min(high, next_high)
        p = workspace.start[unit] = clip(move.trial[k], low, high)
        is_dragged |= abs(p - move.trial[k]) > BALANCED * model.tolerance
        has_leapt = move.trial[k] != move.own[k]
        workspace.low[unit] = max(p, low) if has_leapt else low
        workspace.high[unit] = min(p, high) if has_leapt else high
    return is_dragged


@inner
def balance_on_corners(
    model: Packed, terrain: Terrain, rng: np.random.Generator, output: Floats, period: int, workspace: Workspace
) -> bool:
    """Balance one period by the least strained of a few random plans, and return whether any plan worked.

    In each plan, a few units hop to a corner, and a slack unit takes up the remaining imbalance.
    """
    for unit in range(len(output)):
        if workspace.low[unit] > workspace.high[unit]:  # the ramp does not reach the unit's range in this period
            return False
        workspace.strains[unit] = _strain(terrain, unit, workspace.start[unit], workspace)
    first_excess = surplus(model, workspace.start, period)
    least = math.inf
    for turn in range(_PLANS + _EXTRA_PLANS):
        is_extra = turn >= _PLANS
        if is_extra and least < math.inf:
            break
        copy(workspace.start, workspace.plan)
        excess = first_excess
        added = 0.0
        for _ in range(0 if turn == 0 else 1 + pick(rng, 2) + is_extra):
            added += _hop(terrain, rng, excess, workspace)
            excess = surplus(model, workspace.plan, period)
        taker, p, takers_part = _best_taker(model, terrain, rng, excess, workspace)
        if added + takers_part < least:
            least = added + takers_part
            copy(workspace.plan, output)
            output[taker] = p
    return least < math.inf


@inner
def _hop(terrain: Terrain, rng: np.random.Generator, excess: float, workspace: Workspace) -> float:
    """Move a random unit toward its next corner, as far as its window allows, and return the strain that this adds."""
    unit = pick(rng, len(workspace.plan))
    if workspace.plan[unit] != workspace.start[unit]:
        return 0.0
    upward = (excess < 0.0) != (rng.random() < _CONTRARY_CHANCE)
    workspace.plan[unit] = clip(
        next_corner(terrain, unit, workspace.plan[unit], upward), workspace.low[unit], workspace.high[unit]
    )
    return _strain(terrain, unit, workspace.plan[unit], workspace) - workspace.strains[unit]


@inner
def _best_taker(
    model: Packed, terrain: Terrain, rng: np.random.Generator, excess: float, workspace: Workspace
) -> tuple[int, float, float]:
    """Choose the slack unit of a plan: of a few that could balance it, the one that adds least strain.

    Returns the unit, its new output and the added strain, which is infinite if no unit can balance the plan.
    """
    size = len(workspace.plan)
    unit = pick(rng, size)
    found = taker = 0
    place = 0.0
    least = math.inf
    for _ in range(size):
        unit = unit + 1 if unit + 1 < size else 0
        if workspace.plan[unit] != workspace.start[unit]:
            continue
        p = slack_output(model, terrain, workspace.plan, unit, excess)
        if not workspace.low[unit] <= p <= workspace.high[unit]:
            continue
        added = _strain(terrain, unit, p, workspace) - workspace.strains[unit]
        if added < least and is_allowed(model, unit, p):
            taker = unit
            place = p
            least = added
        found += 1
        if found == TAKERS:
            break
    return taker, place, least


@inner
def _strain(terrain: Terrain, unit: int, p: float, workspace: Workspace) -> float:
    """Return the unit's height on its arch at `p`, plus a charge for the change that it forces on other periods."""
    return height(terrain, unit, p) + _DRAG * max(workspace.easy_low[unit] - p, p - workspace.easy_high[unit], 0.0)
