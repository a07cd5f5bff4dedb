"""Local search by pairwise exchanges of power. Every trial is scored, and so is charged to the budget."""

from typing import NamedTuple

import numpy as np

from eeld.algorithms.memetic.moves import slack_output
from eeld.algorithms.memetic.terrain import Terrain, is_running, next_corner, pick, snap
from eeld.kernels.compiler import inner
from eeld.kernels.curves import copy, is_allowed, surplus
from eeld.kernels.packed import Packed
from eeld.model.fleet import Floats
from eeld.search.scoring import Ledger, remaining, score

_PROBE = 1e-4  # the share of the way to the next corner at which the slope is taken


class Trials(NamedTuple):
    base: Floats  # the candidate being improved
    trial: Floats
    best_trial: Floats


class Pair(NamedTuple):
    """In one period, `unit` moves and `partner` keeps the balance."""

    period: int
    unit: int
    partner: int


@inner
def descend(
    model: Packed, ledger: Ledger, terrain: Terrain, rng: np.random.Generator, trials: Trials, value: float, quota: int
) -> float:
    """Improve `trials.base`, which scores `value`, until rounds over all units stop gaining or `quota` is spent."""
    size, width = len(model.units), terrain.width
    stop = max(remaining(ledger) - quota, 0)
    idle_rounds = 0
    while idle_rounds < 2 and size > 1:
        before = value
        for k in range(len(trials.base)):
            if remaining(ledger) <= stop:
                return value
            period = k // width
            unit = k % width
            row = trials.base[period * width : (period + 1) * width]
            if unit < size and is_running(terrain, row, unit):
                partner = _partner(terrain, rng, row, unit)
                if is_running(terrain, row, partner):
                    value = _exchange(model, ledger, terrain, trials, Pair(period, unit, partner), value)
        idle_rounds = 0 if before - value > 1e-10 * abs(value) else idle_rounds + 1
    return value


@inner
def _partner(terrain: Terrain, rng: np.random.Generator, output: Floats, unit: int) -> int:
    """Draw another unit at random, preferring one that runs off its corners. It is never a store or a link."""
    size = terrain.first_link
    partner = unit
    for _ in range(2 * size):
        partner = (unit + 1 + pick(rng, size - 1)) % size
        if snap(terrain, partner, output[partner]) != output[partner] and is_running(terrain, output, partner):
            break
    return partner


@inner
def _exchange(model: Packed, ledger: Ledger, terrain: Terrain, trials: Trials, pair: Pair, value: float) -> float:
    """Search along the exchange between two units by quadratic interpolation, and return the best score.

    A short probe in each direction estimates the slope. Where it gains, the first corner of either unit is tried, and
    then the minimum of the parabola through the three points. `trials.base` takes the best of them.
    """
    start = pair.period * terrain.width
    p = trials.base[start + pair.unit]
    q = trials.base[start + pair.partner]
    for upward in (True, False):
        corner = next_corner(terrain, pair.unit, p, upward)
        room = abs(corner - p)
        partners_room = abs(next_corner(terrain, pair.partner, q, not upward) - q)
        reach = min(room, partners_room) if upward else -min(room, partners_room)
        halfway = p + 0.5 * reach
        if halfway == p or not is_allowed(model, pair.unit, halfway):
            continue
        near = _try(model, ledger, terrain, trials, pair, p + _PROBE * reach, value)
        if not near < value:
            continue
        far = _try(model, ledger, terrain, trials, pair, corner if room <= partners_room else p + reach, near)
        best = min(near, far)
        slope = (near - value) / _PROBE
        curvature = (far - value - slope) / (1.0 - _PROBE)
        if curvature > 0.0:
            share = 0.5 * (_PROBE - slope / curvature)
            if share < 1.0:
                best = min(best, _try(model, ledger, terrain, trials, pair, p + share * reach, best))
        copy(trials.best_trial, trials.base)
        return best
    return value


@inner
def _try(model: Packed, ledger: Ledger, terrain: Terrain, trials: Trials, pair: Pair, p: float, best: float) -> float:
    """Score the base with one unit at `p` and its partner balancing. A score below `best` makes it the best trial."""
    start = pair.period * terrain.width
    copy(trials.base, trials.trial)
    output = trials.trial[start : start + len(model.units)]
    output[pair.unit] = p
    output[pair.partner] = slack_output(model, terrain, output, pair.partner, surplus(model, output, pair.period))
    value = score(model, ledger, trials.trial)
    if value < best:
        copy(trials.trial, trials.best_trial)
    return value
