"""What a sweep does in one period. Each node's value is in two shares: one for its period, and one for its unit.

A period minimises its shares as a knapsack, and a unit minimises its own along the chain of its ramps. A visit moves
value between the two until both find a node equally dear, which raises the sum of their minima.
"""

import math
from typing import NamedTuple

from eeld.exact.relaxations.lattice.knapsack import (
    FAR,
    Knapsack,
    Quanta,
    advance,
    fill_rests,
    least_of_others,
    quantise,
    set_stages,
)
from eeld.exact.relaxations.lattice.layout import Nodes
from eeld.kernels.compiler import Workload, heed_interrupt, inner, kernel
from eeld.model.fleet import Floats, Ints

SWEEPING = Workload()
_BISECTIONS = 24


class Shares(NamedTuple):
    """By node, but for the last three, which are by period."""

    of_period: Floats
    of_unit: Floats
    past: Floats  # the least that the unit's shares sum to in the earlier periods, on a way to this node
    future: Floats
    others: Floats  # the least that the other units' shares sum to in its period
    queue: Ints  # working memory
    tilt: Floats  # the price of one width of power, beyond that in the values
    least_tilt: Floats
    most_tilt: Floats


class Scales(NamedTuple):
    """All in the unit of the objective."""

    quantum: float
    dear: float  # a node that is dearer than the best by this much is of no interest
    steep: float  # the most by which the values on the two sides of a pin may differ
    blur: float  # two choices that differ by less count as tied


@kernel(SWEEPING)
def visit(grid: Nodes, shares: Shares, sack: Knapsack, scales: Scales, period: int, step: int, moves: bool) -> float:
    """The least sum of the period's shares. They, and its tilt, stay as they are unless it `moves` them."""
    if not set_stages(grid, sack, period, step):
        return math.inf
    fill_rests(grid, sack, shares.of_period, grid.total[period], shares.tilt[period], scales.quantum)
    sack.sums[0, 0] = 0
    base, size = 0.0, len(sack.slots)
    for turn in range(size):
        heed_interrupt()
        slot = sack.slots[turn]
        for node in range(grid.start[slot], grid.start[slot + 1]):
            shares.others[node] = (
                base + sack.rest_base[turn + 1] + scales.quantum * least_of_others(grid, sack, turn, node)
            )
        if moves:
            _value_nodes(grid, shares, scales, slot)
            _share_values(grid, shares, scales, slot)
        base += quantise(grid, sack, turn, shares.of_period, scales.quantum)
        advance(grid, sack, turn)
    sums, short = sack.sums[size % 2, : sack.states[size]], grid.total[period] - sack.low[size]
    if moves:
        shares.tilt[period] = _best_tilt(sums, short, scales, shares.least_tilt[period], shares.most_tilt[period])
    return base + _least_end(sums, short, scales, shares.tilt[period])


@inner
def _value_nodes(grid: Nodes, shares: Shares, scales: Scales, slot: int) -> None:
    """Put the whole value of each node in `of_period`. Any line through a pin is valid: take the one at which its two
    nodes are chosen about as often as would put their mean on it."""
    values = shares.of_period
    for node in range(grid.start[slot], grid.start[slot + 1]):
        values[node] = grid.ceiling[node]
    for pin in range(grid.pin_start[slot], grid.pin_start[slot + 1]):
        node, share, value = grid.pin_node[pin], grid.pin_share[pin], grid.pin_value[pin]
        rise = _elsewhere(shares, node) - _elsewhere(shares, node + 1) + scales.blur * math.log((1.0 - share) / share)
        rise = min(max(rise, (value - grid.ceiling[node]) / share), (grid.ceiling[node + 1] - value) / (1.0 - share))
        rise = min(max(rise, -scales.steep), scales.steep)
        values[node] = min(values[node], value - share * rise)
        values[node + 1] = min(values[node + 1], value + (1.0 - share) * rise)


@inner
def _share_values(grid: Nodes, shares: Shares, scales: Scales, slot: int) -> None:
    """Give the unit half of what each node is dearer than the best, and the period the rest of its value."""
    values, best, least_share = shares.of_period, math.inf, math.inf
    for node in range(grid.start[slot], grid.start[slot + 1]):
        best = min(best, values[node] + _elsewhere(shares, node))
    for node in range(grid.start[slot], grid.start[slot + 1]):
        excess = min(values[node] + _elsewhere(shares, node) - best, scales.dear)
        shares.of_unit[node] = 0.5 * excess - shares.past[node] - shares.future[node]
        least_share = min(least_share, shares.of_unit[node])
    for node in range(grid.start[slot], grid.start[slot + 1]):
        shares.of_unit[node] -= least_share
        values[node] -= shares.of_unit[node]


@inner
def _elsewhere(shares: Shares, node: int) -> float:
    return float(shares.others[node] + shares.past[node] + shares.future[node])


@inner
def _least_end(sums: Quanta, short: float, scales: Scales, tilt: float) -> float:
    least = math.inf
    for state in range(len(sums)):
        least = min(least, scales.quantum * float(sums[state]) + tilt * (short - state))
    return least


@inner
def _best_tilt(sums: Quanta, short: float, scales: Scales, low: float, high: float) -> float:
    """The tilt at which the cheapest ends are, on average, neither short of the total nor over it."""
    for _ in range(_BISECTIONS):
        tilt = 0.5 * (low + high)
        least, shortfall = _least_end(sums, short, scales, tilt), 0.0
        for state in range(len(sums)):
            excess = scales.quantum * float(sums[state]) + tilt * (short - state) - least
            if excess < 30.0 * scales.blur:
                shortfall += (short - state) * math.exp(-excess / scales.blur)
        low, high = (tilt, high) if shortfall > 0.0 else (low, tilt)
    return 0.5 * (low + high)


@kernel(SWEEPING)
def pass_on(grid: Nodes, shares: Shares, scales: Scales, period: int, step: int) -> None:
    """Carry each unit's least sums to the period `step` away: a sliding minimum over what its ramps reach."""
    size, queue = len(grid.rise), shares.queue
    sums = shares.past if step > 0 else shares.future
    for unit in range(size):
        below, above = (grid.rise[unit], grid.fall[unit]) if step > 0 else (grid.fall[unit], grid.rise[unit])
        source, end = grid.start[period * size + unit], grid.start[period * size + unit + 1]
        beyond = math.inf
        for node in range(source, end):
            beyond = min(beyond, sums[node] + shares.of_unit[node] + scales.dear)
        head = tail = 0
        slot = (period + step) * size + unit
        for node in range(grid.start[slot], grid.start[slot + 1]):
            while source < end and grid.output[source] <= grid.output[node] + above:
                arriving = sums[source] + shares.of_unit[source]
                while head < tail and sums[queue[tail - 1]] + shares.of_unit[queue[tail - 1]] >= arriving:
                    tail -= 1
                queue[tail] = source
                tail += 1
                source += 1
            while head < tail and grid.output[queue[head]] < grid.output[node] - below:
                head += 1
            sums[node] = min(sums[queue[head]] + shares.of_unit[queue[head]], beyond) if head < tail else beyond


@kernel(SWEEPING)
def choose(grid: Nodes, shares: Shares, sack: Knapsack, scales: Scales, period: int, step: int, plan: Floats) -> None:
    """Plan the period's outputs, given those of the period just planned and the least sums of those to come."""
    if not set_stages(grid, sack, period, step):
        return
    size, costs = len(sack.slots), shares.others
    ahead = shares.future if step > 0 else shares.past
    for unit in range(size):
        for node in range(grid.start[period * size + unit], grid.start[period * size + unit + 1]):
            costs[node] = shares.of_period[node] + shares.of_unit[node] + ahead[node]
            if 0 <= period - step < len(plan):
                rise = step * (grid.output[node] - plan[period - step, unit])
                if rise > grid.rise[unit] or -rise > grid.fall[unit]:
                    costs[node] += scales.dear
    fill_rests(grid, sack, costs, grid.total[period], shares.tilt[period], scales.quantum)
    state = 0
    for turn in range(size):
        slot, after = sack.slots[turn], sack.rests[turn + 1, : sack.states[turn + 1]]
        least, chosen = 2 * FAR + 1, grid.start[slot]
        for node in range(grid.start[slot], grid.start[slot + 1]):
            index = state + grid.place[node] - sack.low[turn + 1]
            if 0 <= index < len(after) and sack.quanta[node] + after[index] < least:
                least, chosen = int(sack.quanta[node] + after[index]), node
        state += grid.place[chosen]
        plan[period, slot % size] = grid.output[chosen]
