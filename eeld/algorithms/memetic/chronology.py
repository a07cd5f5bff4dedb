"""The memetic firefly's moves where there is commitment or storage. No schedule is evaluated here.

With commitment, a move starts from the firefly itself or from the brighter one. It switches units (`switching.py`),
grafts a run of periods, or shifts one unit's output. With storage, it may shift energy from one period to another.
"""

import math
from typing import NamedTuple

import numpy as np

from eeld.algorithms.memetic import days
from eeld.algorithms.memetic.days import balance_on_corners, short_run
from eeld.algorithms.memetic.moves import Move, Style
from eeld.algorithms.memetic.switching import switch_units
from eeld.algorithms.memetic.terrain import Terrain, home, is_arched, next_corner, pick
from eeld.kernels.balance import Workspace
from eeld.kernels.chronology.packed import Chronology
from eeld.kernels.chronology.statuses import place_of, read_statuses
from eeld.kernels.chronology.stores import discharge_for, energy_drawn
from eeld.kernels.chronology.windows import keep_within_reach, powers_of, set_unit_windows
from eeld.kernels.compiler import SEARCHING, inner, kernel
from eeld.kernels.curves import clip, copy
from eeld.kernels.layout import ON
from eeld.kernels.packed import Packed
from eeld.model.fleet import Floats
from eeld.search.search import Search

_FROM_GUIDE_CHANCE = 0.5
_STORE_CHANCE = 0.25
_GRAFT_CHANCE = 0.2  # among the moves of outputs
_CORNER_CHANCE = 0.6  # of a shift that goes to a corner; the others go a random part of the way
_SHORTEST_STEP = 0.01  # as a share of that way
_ATTEMPTS = 20  # to find a move that changes something


class Scratch(NamedTuple):
    """Working memory for the moves on a day."""

    period: days.Workspace
    margins: Floats


class Context(NamedTuple):
    """All that a move reads of the problem, with its working memory."""

    model: Packed
    chronology: Chronology
    terrain: Terrain
    windows: Workspace
    scratch: Scratch


def make_scratch(search: Search) -> Scratch:
    period = days.Workspace(*np.empty((len(days.Workspace._fields), len(search.model.units))))
    return Scratch(period, np.empty(search.problem.periods))


@inner
def proposed_chronologically(
    model: Packed,
    windows: Workspace,
    chronology: Chronology | None,
    terrain: Terrain,
    rng: np.random.Generator,
    move: Move,
    style: Style,
    scratch: Scratch,
) -> bool:
    """Say whether `move.trial` now holds a move. Without commitment, most are left to `moves.py` and `days.py`."""
    if chronology is None:
        return False
    return _propose(Context(model, chronology, terrain, windows, scratch), rng, move, style)


@kernel(SEARCHING)
def _propose(context: Context, rng: np.random.Generator, move: Move, style: Style) -> bool:
    chronology, trial = context.chronology, move.trial
    has_commitment = chronology.statuses.columns > 0
    is_from_guide = has_commitment and rng.random() < _FROM_GUIDE_CHANCE
    base = move.guide if is_from_guide else move.own
    copy(base, trial)
    read_statuses(chronology.statuses, trial)
    for _ in range(_ATTEMPTS if has_commitment else 1):
        if len(chronology.energies.stores) and rng.random() < _STORE_CHANCE:
            has_moved = _shift_energy(context, rng, trial)
        elif not has_commitment:
            has_moved = False
        elif rng.random() < context.terrain.switching_share:
            has_moved = _recommit(context, rng, base, trial, style.snapping)
        elif not is_from_guide and rng.random() < _GRAFT_CHANCE:
            has_moved = _graft(context, rng, move.guide, trial)
        else:
            has_moved = _shift_output(context, rng, trial, style.slack_unit)
        if has_moved:
            return True
    return has_commitment


@inner
def _recommit(context: Context, rng: np.random.Generator, base: Floats, trial: Floats, snapping: bool) -> bool:
    """Switch units, and give each that starts a random output. That unbalances its period, which repair dispatches.

    Repair does not dispatch units with valve points. So as often as units are on an arch, the move balances on corners.
    """
    model, statuses, terrain = context.model, context.chronology.statuses, context.terrain
    run = switch_units(model, context.chronology, rng, trial, context.scratch.margins)
    for period in range(run.first, run.end):
        output, has_changed = trial[powers_of(model, trial, period)], False
        for unit in range(statuses.columns):
            if statuses.on[period, unit] != (base[place_of(statuses, period, unit)] > ON):
                has_changed = True
                low, high = model.low[period, unit], model.high[period, unit]
                output[unit] = (
                    home(terrain, unit, low + rng.random() * (high - low)) if statuses.on[period, unit] else 0.0
                )
        probe = pick(rng, statuses.columns)
        if has_changed and snapping and is_arched(terrain, probe, output[probe]):
            _rebalance(context, rng, trial, period, -1)
    return run.first < run.end


@inner
def _graft(context: Context, rng: np.random.Generator, guide: Floats, trial: Floats) -> bool:
    """Take a run of periods from the guide, statuses included, unless it has the same. Repair mends the seams."""
    periods = len(context.model.demand)
    run, width = short_run(rng, periods), len(trial) // periods
    differs = False
    for k in range(run.first * width, run.end * width):
        differs |= k % width < len(context.model.units) and abs(guide[k] - trial[k]) > context.model.tolerance
        trial[k] = guide[k]
    return differs


@inner
def _shift_output(context: Context, rng: np.random.Generator, trial: Floats, slack_unit: bool) -> bool:
    """Move one unit toward its next corner for a run of periods, while others restore the balance."""
    model, statuses = context.model, context.chronology.statuses
    run, unit, upward = short_run(rng, len(model.demand)), pick(rng, statuses.columns), rng.random() < 0.5
    share = _share_of_the_way(rng)
    has_moved = False
    for period in range(run.first, run.end):
        output = trial[powers_of(model, trial, period)]
        before = output[unit]
        corner = clip(
            next_corner(context.terrain, unit, before, upward), model.low[period, unit], model.high[period, unit]
        )
        if statuses.on[period, unit] and abs(corner - before) > model.tolerance:
            has_moved = True
            output[unit] = corner - (1.0 - share) * (corner - before)
            if slack_unit:
                _rebalance(context, rng, trial, period, unit)
    return has_moved


@inner
def _share_of_the_way(rng: np.random.Generator) -> float:
    return 1.0 if rng.random() < _CORNER_CHANCE else math.exp(math.log(_SHORTEST_STEP) * rng.random())


@inner
def _shift_energy(context: Context, rng: np.random.Generator, trial: Floats) -> bool:
    """Let a store draw more or less in one period, and make up for that in a later one. A cycle wraps around."""
    model, stores, periods = context.model, context.chronology.energies.stores, len(context.model.demand)
    store = stores[pick(rng, len(stores))]
    column, terrain = store.column, context.terrain
    for _ in range(_ATTEMPTS if periods > 1 else 0):
        one, other = pick(rng, periods), pick(rng, periods)
        if one == other or (other < one and not store.is_cyclic):
            continue
        kept = math.exp(math.log(store.retention) * ((other - one) % periods))
        first, second = trial[powers_of(model, trial, one)], trial[powers_of(model, trial, other)]
        drawn_first, drawn_second = energy_drawn(store, first[column]), energy_drawn(store, second[column])
        draws_more = rng.random() < 0.5
        room = energy_drawn(store, next_corner(terrain, column, first[column], draws_more)) - drawn_first
        room_later = drawn_second - energy_drawn(store, next_corner(terrain, column, second[column], not draws_more))
        energy = _share_of_the_way(rng) * (room if abs(kept * room) <= abs(room_later) else room_later / kept)
        if abs(energy) > model.tolerance:
            first[column] = discharge_for(store, drawn_first + energy)
            second[column] = discharge_for(store, drawn_second - kept * energy)
            if context.chronology.statuses.columns == 0 or rng.random() < 0.5:  # or else repair dispatches
                _rebalance(context, rng, trial, min(one, other), -1)
                _rebalance(context, rng, trial, max(one, other), -1)
            return True
    return False


@kernel(SEARCHING)
def _rebalance(context: Context, rng: np.random.Generator, trial: Floats, period: int, held: int) -> None:
    """Balance a period as a leap does, within the ramps from the one before. Stores, links and `held` stay."""
    model, windows, workspace = context.model, context.windows, context.scratch.period
    output = trial[powers_of(model, trial, period)]
    set_unit_windows(model, windows, context.chronology.statuses, trial, period)
    for unit in range(len(output)):
        p = workspace.start[unit] = clip(output[unit], windows.low[unit], windows.high[unit])
        stays = unit == held or unit >= context.terrain.first_link
        workspace.low[unit] = p if stays else windows.low[unit]
        workspace.high[unit] = p if stays else windows.high[unit]
    if period + 1 < len(model.demand):
        keep_within_reach(
            model, windows, context.chronology, output, trial[powers_of(model, trial, period + 1)], period
        )
    copy(windows.low, workspace.easy_low)
    copy(windows.high, workspace.easy_high)
    balance_on_corners(model, context.terrain, rng, output, period, workspace)
