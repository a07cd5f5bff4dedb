"""One period as a knapsack: a node for each unit, such that their places sum to the period's total.

Costs are rounded down to whole quanta and cut off at `FAR`. Both only lower them, and the sums are then exact.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eeld.exact.relaxations.lattice.layout import Nodes
from eeld.kernels.compiler import heed_interrupt, inner
from eeld.model.fleet import Floats, Ints

FAR = 2**29
Quanta = NDArray[np.int32]


class Knapsack(NamedTuple):
    """Working memory. A state of stage j is the sum of the places of the first j units in turn."""

    order: Ints  # by period: its slots, as they take their turns forward
    slots: Ints  # by turn, in the period at hand
    low: Ints  # by stage: its least state that can still end on the total
    states: Ints  # how many it has
    rests: Quanta  # by stage and state: the least cost from a state to the end
    rest_base: Floats  # by stage: what its quanta are counted from
    sums: Quanta  # two rows, used in turn: the least cost from the beginning to a state
    quanta: Quanta  # by node


def make_knapsack(grid: Nodes) -> Knapsack:
    size, widest = len(grid.rise), int(_state_counts(grid).max())
    slots, low, states = np.zeros((3, size + 1), np.int64)
    rests = np.zeros((size + 1, widest), np.int32)
    sums, quanta = np.zeros((2, widest), np.int32), np.zeros(len(grid.place), np.int32)
    return Knapsack(_order(grid), slots[:size], low, states, rests, np.zeros(size + 1), sums, quanta)


def knapsack_steps(grid: Nodes) -> int:
    """About how many sums one pass over all periods takes."""
    counts = _state_counts(grid)
    return int((np.minimum(counts[:, :-1], counts[:, 1:]) * np.diff(grid.start)[_order(grid)]).sum())


def _order(grid: Nodes) -> Ints:
    """The slots of each period, with the widest in the middle. The stages then have the fewest states."""
    spans = grid.place[grid.start[1:] - 1].reshape(len(grid.total), -1)
    rising = np.argsort(spans, axis=1, kind="stable") + spans.shape[1] * np.arange(len(spans))[:, None]
    return np.ascontiguousarray(np.hstack([rising[:, ::2], rising[:, 1::2][:, ::-1]]))


def _state_counts(grid: Nodes) -> Ints:
    """By period and stage: at least as many states as it has, whichever way the units are taken."""
    earlier = np.cumsum(np.pad(grid.place[grid.start[1:] - 1][_order(grid)], ((0, 0), (1, 0))), axis=1)
    whole = earlier[:, -1]
    ends = np.maximum(np.minimum(grid.most_total, whole - grid.least_total), 0)[:, None]
    widths = np.minimum(np.minimum(earlier, whole[:, None] - earlier), ends)
    return widths + (grid.most_total - grid.least_total + 1)[:, None]


@inner
def set_stages(grid: Nodes, sack: Knapsack, period: int, step: int) -> bool:
    """Take the units forward if `step` is 1, and backward if it is −1. False if they cannot reach the total."""
    size = len(sack.slots)
    later = 0
    for turn in range(size):
        sack.slots[turn] = sack.order[period, turn if step > 0 else size - 1 - turn]
        later += grid.place[grid.start[sack.slots[turn] + 1] - 1]
    if later < grid.least_total[period] or grid.most_total[period] < 0:
        return False
    earlier = 0
    for stage in range(size + 1):
        sack.low[stage] = max(grid.least_total[period] - later, 0)
        sack.states[stage] = min(earlier, grid.most_total[period]) - sack.low[stage] + 1
        if stage < size:
            span = grid.place[grid.start[sack.slots[stage] + 1] - 1]
            earlier += span
            later -= span
    return True


@inner
def fill_rests(grid: Nodes, sack: Knapsack, costs: Floats, total: float, tilt: float, quantum: float) -> None:
    """From the last stage back. Ending on a state costs `tilt` for each width that it is short of `total`."""
    size = len(sack.slots)
    ends = sack.rests[size, : sack.states[size]]
    short = total - sack.low[size]
    sack.rest_base[size] = min(tilt * short, tilt * (short - (len(ends) - 1)))
    for state in range(len(ends)):
        ends[state] = _in_quanta(tilt * (short - state) - sack.rest_base[size], quantum)
    for turn in range(size - 1, -1, -1):
        heed_interrupt()
        sack.rest_base[turn] = sack.rest_base[turn + 1] + quantise(grid, sack, turn, costs, quantum)
        here, after = sack.rests[turn, : sack.states[turn]], sack.rests[turn + 1, : sack.states[turn + 1]]
        here[:] = FAR
        for node in range(grid.start[sack.slots[turn]], grid.start[sack.slots[turn] + 1]):
            first, second, length = _overlap(grid, sack, turn, node)
            _lower(here[first : first + length], after[second : second + length], sack.quanta[node])


@inner
def advance(grid: Nodes, sack: Knapsack, turn: int) -> None:
    """The sums of the next stage, from those of this one."""
    here, after = sack.sums[turn % 2, : sack.states[turn]], sack.sums[(turn + 1) % 2, : sack.states[turn + 1]]
    after[:] = FAR
    for node in range(grid.start[sack.slots[turn]], grid.start[sack.slots[turn] + 1]):
        first, second, length = _overlap(grid, sack, turn, node)
        _lower(after[second : second + length], here[first : first + length], sack.quanta[node])


@inner
def least_of_others(grid: Nodes, sack: Knapsack, turn: int, node: int) -> int:
    """The least cost of all the other units, if this turn's unit takes the node."""
    first, second, length = _overlap(grid, sack, turn, node)
    here, after = sack.sums[turn % 2, first : first + length], sack.rests[turn + 1, second : second + length]
    least = np.int32(FAR)
    for state in range(length):
        least = min(least, np.int32(here[state] + after[state]))
    return int(least)


@inner
def quantise(grid: Nodes, sack: Knapsack, turn: int, costs: Floats, quantum: float) -> float:
    """Count the costs of this turn's unit from their least, which is returned."""
    begin, end = grid.start[sack.slots[turn]], grid.start[sack.slots[turn] + 1]
    base = costs[begin]
    for node in range(begin, end):
        base = min(base, costs[node])
    for node in range(begin, end):
        sack.quanta[node] = _in_quanta(costs[node] - base, quantum)
    return float(base)


@inner
def _in_quanta(cost: float, quantum: float) -> int:
    return int(min(cost / quantum, FAR))


@inner
def _overlap(grid: Nodes, sack: Knapsack, turn: int, node: int) -> tuple[int, int, int]:
    """The states that the node joins: the first of this stage, the first of the next, and how many there are."""
    shift = sack.low[turn] + grid.place[node] - sack.low[turn + 1]
    first, second = max(-shift, 0), max(shift, 0)
    return first, second, max(min(sack.states[turn] - first, sack.states[turn + 1] - second), 0)


@inner
def _lower(target: Quanta, source: Quanta, cost: np.int32) -> None:
    for state in range(len(target)):
        target[state] = min(target[state], np.int32(source[state] + cost))
