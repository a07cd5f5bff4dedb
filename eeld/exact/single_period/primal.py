"""The primal heuristic: one slack unit balances a relaxed solution, which may then become the incumbent.

An ordinary dispatch meets the demand and the cap but for rounding. One that uses the evaluator's tolerances is feasible
too, but is kept only where that gains so much that the gap could not close without it.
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
    disallowed: int  # outputs that are not allowed


@kernel(PROVING)
def offer(model: Packed, relaxed: Relaxation, output: Floats) -> None:
    """Try `output` as an incumbent: balanced by the one unit that does it best, and then as it is."""
    state = relaxed.state
    totals = _totals(model, relaxed, output)
    excess = surplus(model, output, 0)
    is_balanced = totals.disallowed == 0 and abs(excess) <= ORDINARY * model.tolerance
    if totals.disallowed <= 1 and not is_balanced:
        for attempt in range(2 if state.uses_tolerance else 1):
            left = clip(excess, -state.imbalance_used, state.imbalance_used) if attempt else 0.0
            most = model.emission_cap + (state.cap_slack if attempt else ORDINARY * model.cap_tolerance)
            unit = _best_balancer(model, relaxed, output, totals, excess - left, most)
            if unit != _NO_UNIT:
                _balance(model, output, unit, left, relaxed.candidate)
                _keep(model, relaxed, relaxed.candidate)
    if is_balanced or abs(excess) <= state.balance_slack:
        _keep(model, relaxed, output)


@inner
def _best_balancer(
    model: Packed, relaxed: Relaxation, output: Floats, totals: Totals, excess: float, most_emission: float
) -> int:
    """Return the unit that cancels `excess` at the least objective, or `_NO_UNIT` if none beats the incumbent."""
    chosen = _NO_UNIT
    least = relaxed.state.best
    for unit in range(len(output)):
        if totals.disallowed == 1 and _may_run_at(model, unit, output[unit]):
            continue
        p = balancing_output(model, output, unit, excess)
        if _may_run_at(model, unit, p):
            before = _unit_totals(model, relaxed, unit, output[unit])
            after = _unit_totals(model, relaxed, unit, p)
            value = totals.value - before.value + after.value
            if value < least and totals.emission - before.emission + after.emission <= most_emission:
                chosen = unit
                least = value
    return chosen


@inner
def _balance(model: Packed, output: Floats, unit: int, left: float, balanced: Floats) -> None:
    """Write to `balanced` the outputs with one unit moved until the surplus is `left`. A second step mends rounding."""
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
        is_feasible = imbalance <= state.balance_slack and over <= state.cap_slack
        is_better = is_feasible and totals.value < state.cutoff - state.least_gain
    if is_better and totals.disallowed == 0:
        copy(output, relaxed.incumbent)
        state.best = totals.value
        state.cutoff = totals.value - state.closing * abs(totals.value)


@inner
def _totals(model: Packed, relaxed: Relaxation, output: Floats) -> Totals:
    value = emission = 0.0
    disallowed = 0
    for unit in range(len(output)):
        own = _unit_totals(model, relaxed, unit, output[unit])
        value += own.value
        emission += own.emission
        disallowed += 0 if _may_run_at(model, unit, output[unit]) else 1
    return Totals(value, emission, disallowed)


@inner
def _unit_totals(model: Packed, relaxed: Relaxation, unit: int, p: float) -> Totals:
    emission_counts = model.emission_weight != 0.0 or model.emission_cap < math.inf
    emission = unit_emission(model.units[unit], p) if emission_counts else 0.0
    cost = unit_cost(model.bands, model.units[unit], p)
    value = model.cost_weight * cost + model.emission_weight * emission + relaxed.subproblems[unit].output_price * p
    return Totals(value, emission, 0)


@inner
def _may_run_at(model: Packed, unit: int, p: float) -> bool:
    return model.low[0, unit] <= p <= model.high[0, unit] and is_allowed(model, unit, p)
