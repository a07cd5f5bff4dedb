"""Message passing by min-marginal averaging: block coordinate ascent on the dual decomposition of a day.

Each node's value is in two shares. A period minimises its shares as a knapsack, and a unit minimises its own as a
shortest path within its ramps. A node's min-marginal in either is the least sum that uses it. An update moves value
between the shares until the two min-marginals agree, which raises the sum of the minima.
"""

import math
from typing import NamedTuple

from eeld.exact.relaxations.lattice.knapsack import (
    FAR,
    Knapsack,
    Quanta,
    advance,
    fill_costs_to_go,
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
    """The dual variables and the messages. They are by node, but for the last three, which are by period."""

    of_period: Floats
    of_unit: Floats
    past: Floats  # the least that the unit's shares sum to in the earlier periods, on a way to this node
    future: Floats
    others: Floats  # the least that the other units' shares sum to in its period
    queue: Ints  # working memory
    multiplier: Floats  # the price of one width of power, beyond that in the values
    least_multiplier: Floats
    most_multiplier: Floats


class Scales(NamedTuple):
    """The numerical scales of a lattice, all in the unit of the objective."""

    quantum: float
    most_excess: float  # a node that exceeds the best by this much is of no interest
    most_rise: float  # the most by which the values on the two sides of a corner may differ
    temperature: float  # of the softmin: two choices that differ by less count as tied


@kernel(SWEEPING)
def update_period(
    lattice: Nodes, shares: Shares, knapsack: Knapsack, scales: Scales, period: int, step: int, updates: bool
) -> float:
    """Return the least sum of the period's shares. If it `updates`, first improve them and the period's multiplier."""
    if not set_stages(lattice, knapsack, period, step):
        return math.inf
    fill_costs_to_go(
        lattice, knapsack, shares.of_period, lattice.total[period], shares.multiplier[period], scales.quantum
    )
    knapsack.sums[0, 0] = 0
    base, size = 0.0, len(knapsack.slots)
    for turn in range(size):
        heed_interrupt()
        slot = knapsack.slots[turn]
        for node in range(lattice.start[slot], lattice.start[slot + 1]):
            shares.others[node] = (
                base + knapsack.to_go_base[turn + 1] + scales.quantum * least_of_others(lattice, knapsack, turn, node)
            )
        if updates:
            _value_nodes(lattice, shares, scales, slot)
            _share_values(lattice, shares, scales, slot)
        base += quantise(lattice, knapsack, turn, shares.of_period, scales.quantum)
        advance(lattice, knapsack, turn)
    sums, short = knapsack.sums[size % 2, : knapsack.states[size]], lattice.total[period] - knapsack.low[size]
    if updates:
        shares.multiplier[period] = _best_multiplier(
            sums, short, scales, shares.least_multiplier[period], shares.most_multiplier[period]
        )
    return base + _least_end(sums, short, scales, shares.multiplier[period])


@inner
def _value_nodes(lattice: Nodes, shares: Shares, scales: Scales, slot: int) -> None:
    """Write the whole value of each of the slot's nodes to `of_period`.

    Any line through a corner is valid. It takes the one at which a softmin over the two nodes has its mean on the
    corner.
    """
    values = shares.of_period
    for node in range(lattice.start[slot], lattice.start[slot + 1]):
        values[node] = lattice.ceiling[node]
    for corner in range(lattice.corner_start[slot], lattice.corner_start[slot + 1]):
        node, share, value = lattice.corner_node[corner], lattice.corner_share[corner], lattice.corner_value[corner]
        rise = _elsewhere(shares, node) - _elsewhere(shares, node + 1)
        rise += scales.temperature * math.log((1.0 - share) / share)
        rise = max(rise, (value - lattice.ceiling[node]) / share)
        rise = min(rise, (lattice.ceiling[node + 1] - value) / (1.0 - share))
        rise = min(max(rise, -scales.most_rise), scales.most_rise)
        values[node] = min(values[node], value - share * rise)
        values[node + 1] = min(values[node + 1], value + (1.0 - share) * rise)


@inner
def _share_values(lattice: Nodes, shares: Shares, scales: Scales, slot: int) -> None:
    """Average the min-marginals: give the unit half of each node's excess over the best, and the period the rest."""
    values, best, least_share = shares.of_period, math.inf, math.inf
    for node in range(lattice.start[slot], lattice.start[slot + 1]):
        best = min(best, values[node] + _elsewhere(shares, node))
    for node in range(lattice.start[slot], lattice.start[slot + 1]):
        excess = min(values[node] + _elsewhere(shares, node) - best, scales.most_excess)
        shares.of_unit[node] = 0.5 * excess - shares.past[node] - shares.future[node]
        least_share = min(least_share, shares.of_unit[node])
    for node in range(lattice.start[slot], lattice.start[slot + 1]):
        shares.of_unit[node] -= least_share
        values[node] -= shares.of_unit[node]


@inner
def _elsewhere(shares: Shares, node: int) -> float:
    return float(shares.others[node] + shares.past[node] + shares.future[node])


@inner
def _least_end(sums: Quanta, short: float, scales: Scales, multiplier: float) -> float:
    least = math.inf
    for state in range(len(sums)):
        least = min(least, scales.quantum * float(sums[state]) + multiplier * (short - state))
    return least


@inner
def _best_multiplier(sums: Quanta, short: float, scales: Scales, low: float, high: float) -> float:
    """Bisect for the multiplier at which a softmin over the final states meets the total on average."""
    for _ in range(_BISECTIONS):
        multiplier = 0.5 * (low + high)
        least, shortfall = _least_end(sums, short, scales, multiplier), 0.0
        for state in range(len(sums)):
            excess = scales.quantum * float(sums[state]) + multiplier * (short - state) - least
            if excess < 30.0 * scales.temperature:
                shortfall += (short - state) * math.exp(-excess / scales.temperature)
        low, high = (multiplier, high) if shortfall > 0.0 else (low, multiplier)
    return 0.5 * (low + high)


@kernel(SWEEPING)
def pass_messages(lattice: Nodes, shares: Shares, scales: Scales, period: int, step: int) -> None:
    """Extend each unit's shortest paths to the period `step` away, by a sliding minimum over what its ramps reach."""
    size, queue = len(lattice.rise), shares.queue
    sums = shares.past if step > 0 else shares.future
    for unit in range(size):
        rise, fall = lattice.rise[unit], lattice.fall[unit]
        below, above = (rise, fall) if step > 0 else (fall, rise)
        source, end = lattice.start[period * size + unit], lattice.start[period * size + unit + 1]
        beyond = math.inf
        for node in range(source, end):
            beyond = min(beyond, sums[node] + shares.of_unit[node] + scales.most_excess)
        head = tail = 0
        slot = (period + step) * size + unit
        for node in range(lattice.start[slot], lattice.start[slot + 1]):
            while source < end and lattice.output[source] <= lattice.output[node] + above:
                arriving = sums[source] + shares.of_unit[source]
                while head < tail and sums[queue[tail - 1]] + shares.of_unit[queue[tail - 1]] >= arriving:
                    tail -= 1
                queue[tail] = source
                tail += 1
                source += 1
            while head < tail and lattice.output[queue[head]] < lattice.output[node] - below:
                head += 1
            sums[node] = min(sums[queue[head]] + shares.of_unit[queue[head]], beyond) if head < tail else beyond


@kernel(SWEEPING)
def decode_period(
    lattice: Nodes, shares: Shares, knapsack: Knapsack, scales: Scales, period: int, step: int, plan: Floats
) -> None:
    """Write the period's best nodes to `plan`, given the period just planned and the messages of those to come."""
    if not set_stages(lattice, knapsack, period, step):
        return
    size, costs = len(knapsack.slots), shares.others
    ahead = shares.future if step > 0 else shares.past
    for unit in range(size):
        for node in range(lattice.start[period * size + unit], lattice.start[period * size + unit + 1]):
            costs[node] = shares.of_period[node] + shares.of_unit[node] + ahead[node]
            if 0 <= period - step < len(plan):
                rise = step * (lattice.output[node] - plan[period - step, unit])
                if rise > lattice.rise[unit] or -rise > lattice.fall[unit]:
                    costs[node] += scales.most_excess
    fill_costs_to_go(lattice, knapsack, costs, lattice.total[period], shares.multiplier[period], scales.quantum)
    state = 0
    for turn in range(size):
        slot, after = knapsack.slots[turn], knapsack.to_go[turn + 1, : knapsack.states[turn + 1]]
        least, chosen = 2 * FAR + 1, lattice.start[slot]
        for node in range(lattice.start[slot], lattice.start[slot + 1]):
            index = state + lattice.place[node] - knapsack.low[turn + 1]
            if 0 <= index < len(after) and knapsack.quanta[node] + after[index] < least:
                least, chosen = int(knapsack.quanta[node] + after[index]), node
        state += lattice.place[chosen]
        plan[period, slot % size] = lattice.output[chosen]
