"""The memetic firefly's move: attraction, a differential step and a slack unit. It evaluates no dispatch."""

import math
from typing import NamedTuple

import numpy as np

from eeld.algorithms.memetic.terrain import Terrain, home, is_arched, next_corner, pick, snap, unit_count
from eeld.kernels.balance import BALANCED
from eeld.kernels.compiler import inner
from eeld.kernels.curves import balancing_output, clip, copy, is_allowed, surplus, total
from eeld.kernels.packed import Packed
from eeld.model.fleet import Floats

_SNAP_CHANCE = 0.9  # the other moves let a unit rest on the flank of a valve point
_KICK_CHANCE = 0.3  # of one more unit going to its next corner, or anywhere
TAKERS = 8  # units compared for taking up the imbalance, in half of the moves
_MOST_ON = 0.3  # the share of the statuses of a new firefly
_ATTEMPTS = 4  # to find a move that changes something and that one unit can balance


class Style(NamedTuple):
    absorption: float
    subset: float  # the mean share of the units to move
    snapping: bool
    slack_unit: bool  # one unit takes up the imbalance, instead of all


class Move(NamedTuple):
    """The four candidates that take part in one move."""

    own: Floats
    homes: Floats  # `own` with each arched unit on its nearest corner
    guide: Floats  # the firefly that attracts it
    trial: Floats  # the outcome


class Pull(NamedTuple):
    """The step own + beta (guide − own) + alpha (one − other), in periods `first` up to but not including `end`."""

    beta: float
    alpha: float
    one: Floats
    other: Floats
    first: int
    end: int
    snapped: bool


@inner
def scatter(terrain: Terrain, rng: np.random.Generator, candidate: Floats) -> None:
    """Fill the candidate with outputs drawn uniformly between the limits.

    Only a few statuses are on, since repair adds the units that are needed and removes none that is not.
    """
    for k in range(len(candidate)):
        candidate[k] = terrain.lower[k] + rng.random() * (terrain.upper[k] - terrain.lower[k])
    if terrain.width > unit_count(terrain):
        draw = rng.random()
        least_on = 1.0 - _MOST_ON * draw * draw * draw
        for k in range(len(candidate)):
            if k % terrain.width >= unit_count(terrain):
                candidate[k] = 1.0 if candidate[k] > least_on else 0.0


@inner
def note_homes(terrain: Terrain, candidate: Floats, homes: Floats) -> None:
    """Write into `homes` the candidate with each unit that is on an arch moved to its nearest corner."""
    size = unit_count(terrain)
    for start in range(0, len(candidate), terrain.width):
        for unit in range(size):
            homes[start + unit] = home(terrain, unit, candidate[start + unit])


@inner
def propose(model: Packed, terrain: Terrain, rng: np.random.Generator, swarm: Floats, move: Move, style: Style) -> None:
    """Move some units of one firefly toward another, over a run of periods, and leave the result in `move.trial`.

    The random step is on average the difference between two fireflies of `swarm`. So it shrinks as the swarm gathers,
    and it tends to span whole valve-point arches, which shorter steps would snap back from.
    """
    periods, size = model.low.shape
    one = swarm[pick(rng, len(swarm))]
    other = swarm[pick(rng, len(swarm))]
    first, end = _run_of_periods(rng, periods)
    beta = _attraction(terrain, move, first * size, end * size, style.absorption)
    for _ in range(_ATTEMPTS):
        alpha = 2.0 * rng.random()
        snapped = style.snapping and rng.random() < _SNAP_CHANCE
        copy(move.own, move.trial)
        if snapped:
            copy(move.homes[first * size : end * size], move.trial[first * size : end * size])
        if not _move_units(terrain, rng, move, Pull(beta, alpha, one, other, first, end, snapped), style):
            continue
        balanced = True
        if style.slack_unit:
            for period in range(first, end):
                balanced &= _take_up(model, terrain, rng, move, period)
        if balanced:
            break


@inner
def _run_of_periods(rng: np.random.Generator, periods: int) -> tuple[int, int]:
    """The first period of a move, and the one after its last. Short runs are the likeliest."""
    if periods == 1:
        return 0, 1
    first = pick(rng, periods)
    draw = rng.random()
    return first, min(periods, first + 1 + int(draw * draw * draw * periods))


@inner
def _attraction(terrain: Terrain, move: Move, start: int, stop: int, absorption: float) -> float:
    """β = exp(−γ r²), where r² is a mean over the outputs from `start` to `stop`, in the unit box."""
    squares = move.trial  # free until the move begins
    for k in range(len(squares)):
        offset = (move.guide[k] - move.own[k]) * terrain.inverse_range[k]
        squares[k] = offset * offset
    return math.exp(-absorption * total(squares[start:stop]) / (stop - start))


@inner
def _move_units(terrain: Terrain, rng: np.random.Generator, move: Move, pull: Pull, style: Style) -> bool:
    """Apply the step to a few random units, now and then mutate others, and return whether any output changed."""
    size = unit_count(terrain)
    all_units = style.subset == 1.0
    pulls = size if all_units else max(1, int(2.0 * style.subset * size * rng.random() + 0.5))
    kicks = 0
    while rng.random() < _KICK_CHANCE:
        kicks += 1
    changed = False
    for turn in range(pulls):
        unit = turn if all_units else pick(rng, size)
        for k in range(pull.first * size + unit, pull.end * size, size):
            p = move.own[k] + pull.beta * (move.guide[k] - move.own[k]) + pull.alpha * (pull.one[k] - pull.other[k])
            changed |= _set_output(terrain, move, k, unit, p, pull.snapped)
    for _ in range(kicks):
        unit = pick(rng, size)
        draw = rng.random()
        for k in range(pull.first * size + unit, pull.end * size, size):
            if style.snapping and draw < 0.5:
                p = next_corner(terrain, unit, move.trial[k], draw < 0.25)
            else:
                p = terrain.lower[k] + (2.0 * draw % 1.0) * (terrain.upper[k] - terrain.lower[k])
            changed |= _set_output(terrain, move, k, unit, p, pull.snapped)
    return changed


@inner
def _set_output(terrain: Terrain, move: Move, k: int, unit: int, p: float, snapped: bool) -> bool:
    """Set output `k` of the trial to `p`, or if `snapped` to its nearest corner. Return whether it changed."""
    if p == move.own[k]:
        return False
    p = clip(p, terrain.lower[k], terrain.upper[k])
    move.trial[k] = home(terrain, unit, p) if snapped else p
    return bool(move.trial[k] != move.own[k])


@inner
def _take_up(model: Packed, terrain: Terrain, rng: np.random.Generator, move: Move, period: int) -> bool:
    """Balance a period with a single slack unit, and return whether one was found.

    In half of the calls it is the first unit that can do so. In the others it is, of several, the one that ends up
    nearest a corner.
    """
    size = unit_count(terrain)
    output = move.trial[period * size : (period + 1) * size]
    excess = surplus(model, output, period)
    if abs(excess) <= BALANCED * model.tolerance:
        return True
    unit = pick(rng, size)
    wanted = TAKERS if rng.random() < 0.5 else 1
    found = chosen = 0
    place = 0.0
    least = math.inf
    for _ in range(size):
        unit = unit + 1 if unit + 1 < size else 0
        k = period * size + unit
        p = slack_output(model, terrain, output, unit, excess)
        if not (terrain.lower[k] <= p <= terrain.upper[k] and is_allowed(model, unit, p)):
            continue
        if abs(p - move.own[k]) <= model.tolerance:  # that would undo the move
            continue
        strain = _strain(terrain, unit, output[unit], p, excess) if wanted > 1 else 0.0
        if strain < least:
            chosen = unit
            place = p
            least = strain
        found += 1
        if found == wanted:
            break
    if found:
        output[chosen] = place
    return found > 0


@inner
def slack_output(model: Packed, terrain: Terrain, output: Floats, unit: int, excess: float) -> float:
    """Return the output at which `unit` alone cancels the surplus `excess`. A store or a link gives infinity."""
    if unit >= terrain.first_link:
        return math.inf
    return balancing_output(model, output, unit, excess) if model.B.size else output[unit] - excess


@inner
def _strain(terrain: Terrain, unit: int, before: float, after: float, excess: float) -> float:
    """Estimate what it costs to make this the slack unit, as the distance from a corner that the move adds.

    A unit with a convex curve is charged only if it leaves a corner.
    """
    distance_before = abs(snap(terrain, unit, before) - before)
    if is_arched(terrain, unit, after):
        return abs(snap(terrain, unit, after) - after) - distance_before
    return abs(excess) if distance_before == 0.0 else 0.0
