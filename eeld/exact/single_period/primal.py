"""From a relaxed solution to a feasible dispatch, which is kept if it is the best yet.

An ordinary dispatch meets the demand and the cap but for rounding. One that leans on the evaluator's tolerances is
feasible too, but is kept only where that gains so much that the gap could not close without it.
"""

import math
from typing import NamedTuple

from eeld.exact.single_period.relaxation import Relaxation
from eeld.kernels.compiler import PROVING, inner, kernel
from eeld.kernels.curves import balancing_output, clip, copy, is_allowed, surplus, unit_cost, unit_emission
from eeld.kernels.packed import Packed
from eeld.model.fleet import Floats

_NO_UNIT = -1
ORDINARY = 1e-3  # of a tolerance: a breach that is put down to rounding


class Totals(NamedTuple):
    value: float
    emission: float
    misfits: int  # outputs that are not allowed


@kernel(PROVING)
def offer(model: Packed, relaxed: Relaxation, output: Floats) -> None:
    """Try `output` balanced by the one unit that does it best, and then as it is."""
    state = relaxed.state
    totals = _totals(model, relaxed, output)
    excess = surplus(model, output, 0)
    is_balanced = totals.misfits == 0 and abs(excess) <= ORDINARY * model.tolerance
    if totals.misfits <= 1 and not is_balanced:
        for attempt in range(2 if state.leans else 1):
            left = clip(excess, -state.give, state.give) if attempt else 0.0
            most = model.emission_cap + (state.cap_room if attempt else ORDINARY * model.cap_tolerance)
            unit = _best_balancer(model, relaxed, output, totals, excess - left, most)
            if unit != _NO_UNIT:
                _balance(model, output, unit, left, relaxed.candidate)
                _keep(model, relaxed, relaxed.candidate)
    if is_balanced or abs(excess) <= state.room:
        _keep(model, relaxed, output)


@inner
def _best_balancer(
    model: Packed, relaxed: Relaxation, output: Floats, totals: Totals, excess: float, most_emission: float
) -> int:
    """The unit that cancels `excess` at the least value, if any promises to beat the incumbent."""
    chosen = _NO_UNIT
    least = relaxed.state.best
    for unit in range(len(output)):
        if totals.misfits == 1 and _fits(model, unit, output[unit]):
            continue
        p = balancing_output(model, output, unit, excess)
        if _fits(model, unit, p):
            before = _unit_totals(model, relaxed, unit, output[unit])
            after = _unit_totals(model, relaxed, unit, p)
            value = totals.value - before.value + after.value
            if value < least and totals.emission - before.emission + after.emission <= most_emission:
                chosen = unit
                least = value
    return chosen


@inner
def _balance(model: Packed, output: Floats, unit: int, left: float, balanced: Floats) -> None:
    """Move one unit until the surplus is `left`. A very long move is rounded so coarsely that it takes a second."""
    copy(output, balanced)
    for _ in range(2):
        excess = surplus(model, balanced, 0) - left
        if abs(excess) > 1e-5 * model.tolerance:
            balanced[unit] = balancing_output(model, balanced, unit, excess)


@kernel(PROVING)
def _keep(model: Packed, relaxed: Relaxation, output: Floats) -> None:
    """Check and price `output` afresh, and make it the incumbent if it is better."""
    state = relaxed.state
    totals = _totals(model, relaxed, output)
    imbalance = abs(surplus(model, output, 0))
    over = totals.emission - model.emission_cap
    if imbalance <= ORDINARY * model.tolerance and over <= ORDINARY * model.cap_tolerance:
        is_better = totals.value < state.best
    else:
        is_feasible = imbalance <= state.room and over <= state.cap_room
        is_better = is_feasible and totals.value < state.cutoff - state.grain
    if is_better and totals.misfits == 0:
        copy(output, relaxed.incumbent)
        state.best = totals.value
        state.cutoff = totals.value - state.closing * abs(totals.value)


@inner
def _totals(model: Packed, relaxed: Relaxation, output: Floats) -> Totals:
    value = emission = 0.0
    misfits = 0
    for unit in range(len(output)):
        own = _unit_totals(model, relaxed, unit, output[unit])
        value += own.value
        emission += own.emission
        misfits += 0 if _fits(model, unit, output[unit]) else 1
    return Totals(value, emission, misfits)


@inner
def _unit_totals(model: Packed, relaxed: Relaxation, unit: int, p: float) -> Totals:
    emission_counts = model.emission_weight != 0.0 or model.emission_cap < math.inf
    emission = unit_emission(model.units[unit], p) if emission_counts else 0.0
    cost = unit_cost(model.bands, model.units[unit], p)
    value = model.cost_weight * cost + model.emission_weight * emission + relaxed.shares[unit].tilt * p
    return Totals(value, emission, 0)


@inner
def _fits(model: Packed, unit: int, p: float) -> bool:
    return model.low[0, unit] <= p <= model.high[0, unit] and is_allowed(model, unit, p)
