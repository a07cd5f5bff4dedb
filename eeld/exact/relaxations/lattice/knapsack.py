"""One period as a multiple-choice knapsack problem, solved by dynamic programming.

Each unit takes one node, such that their places sum to the period's total. Costs are rounded down to whole quanta and
cut off at `FAR`. Both only lower them, and the sums are then exact.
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
    """The tables of the dynamic program. A state of stage j is the sum of the places of the first j units in turn."""

    order: Ints  # by period: its slots, as they take their turns forward
    slots: Ints  # by turn, in the period at hand
    low: Ints  # by stage: its least state that can still end on the total
    states: Ints  # how many it has
    to_go: Quanta  # by stage and state: the least cost from a state to the end
    to_go_base: Floats  # by stage: what its quanta are counted from
    sums: Quanta  # two rows, used in turn: the least cost from the beginning to a state
    quanta: Quanta  # by node


def make_knapsack(lattice: Nodes) -> Knapsack:
    size, widest = len(lattice.rise), int(_state_counts(lattice).max())
    slots, low, states = np.zeros((3, size + 1), np.int64)
    to_go = np.zeros((size + 1, widest), np.int32)
    sums, quanta = np.zeros((2, widest), np.int32), np.zeros(len(lattice.place), np.int32)
    return Knapsack(_order(lattice), slots[:size], low, states, to_go, np.zeros(size + 1), sums, quanta)


def knapsack_steps(lattice: Nodes) -> int:
    """Estimate how many additions one pass over all periods takes."""
    counts = _state_counts(lattice)
    return int((np.minimum(counts[:, :-1], counts[:, 1:]) * np.diff(lattice.start)[_order(lattice)]).sum())


def _order(lattice: Nodes) -> Ints:
    """Return the slots of each period with the widest in the middle, which gives the stages the fewest states."""
    spans = lattice.place[lattice.start[1:] - 1].reshape(len(lattice.total), -1)
    rising = np.argsort(spans, axis=1, kind="stable") + spans.shape[1] * np.arange(len(spans))[:, None]
    return np.ascontiguousarray(np.hstack([rising[:, ::2], rising[:, 1::2][:, ::-1]]))


def _state_counts(lattice: Nodes) -> Ints:
    """Bound the number of states by period and stage, whichever way the units are taken."""
    earlier = np.cumsum(np.pad(lattice.place[lattice.start[1:] - 1][_order(lattice)], ((0, 0), (1, 0))), axis=1)
    whole = earlier[:, -1]
    ends = np.maximum(np.minimum(lattice.most_total, whole - lattice.least_total), 0)[:, None]
    widths = np.minimum(np.minimum(earlier, whole[:, None] - earlier), ends)
    return widths + (lattice.most_total - lattice.least_total + 1)[:, None]


@inner
def set_stages(lattice: Nodes, knapsack: Knapsack, period: int, step: int) -> bool:
    """Order the units forward (`step` 1) or backward (−1), and set each stage's states. False if infeasible."""
    size = len(knapsack.slots)
    later = 0
    for turn in range(size):
        knapsack.slots[turn] = knapsack.order[period, turn if step > 0 else size - 1 - turn]
        later += lattice.place[lattice.start[knapsack.slots[turn] + 1] - 1]
    if later < lattice.least_total[period] or lattice.most_total[period] < 0:
        return False
    earlier = 0
    for stage in range(size + 1):
        knapsack.low[stage] = max(lattice.least_total[period] - later, 0)
        knapsack.states[stage] = min(earlier, lattice.most_total[period]) - knapsack.low[stage] + 1
        if stage < size:
            span = lattice.place[lattice.start[knapsack.slots[stage] + 1] - 1]
            earlier += span
            later -= span
    return True


@inner
def fill_costs_to_go(
    lattice: Nodes, knapsack: Knapsack, costs: Floats, total: float, multiplier: float, quantum: float
) -> None:
    """Fill `to_go` by backward recursion. A final state costs `multiplier` for each width that it is below `total`."""
    size = len(knapsack.slots)
    ends = knapsack.to_go[size, : knapsack.states[size]]
    short = total - knapsack.low[size]
    knapsack.to_go_base[size] = min(multiplier * short, multiplier * (short - (len(ends) - 1)))
    for state in range(len(ends)):
        ends[state] = _in_quanta(multiplier * (short - state) - knapsack.to_go_base[size], quantum)
    for turn in range(size - 1, -1, -1):
        heed_interrupt()
        knapsack.to_go_base[turn] = knapsack.to_go_base[turn + 1] + quantise(lattice, knapsack, turn, costs, quantum)
        here = knapsack.to_go[turn, : knapsack.states[turn]]
        after = knapsack.to_go[turn + 1, : knapsack.states[turn + 1]]
        here[:] = FAR
        for node in range(lattice.start[knapsack.slots[turn]], lattice.start[knapsack.slots[turn] + 1]):
            first, second, length = _overlap(lattice, knapsack, turn, node)
            _min_plus(here[first : first + length], after[second : second + length], knapsack.quanta[node])


@inner
def advance(lattice: Nodes, knapsack: Knapsack, turn: int) -> None:
    """Take one step of the forward recursion: fill the sums of the next stage from those of this one."""
    here = knapsack.sums[turn % 2, : knapsack.states[turn]]
    after = knapsack.sums[(turn + 1) % 2, : knapsack.states[turn + 1]]
    after[:] = FAR
    for node in range(lattice.start[knapsack.slots[turn]], lattice.start[knapsack.slots[turn] + 1]):
        first, second, length = _overlap(lattice, knapsack, turn, node)
        _min_plus(after[second : second + length], here[first : first + length], knapsack.quanta[node])


@inner
def least_of_others(lattice: Nodes, knapsack: Knapsack, turn: int, node: int) -> int:
    """Return the least cost of all the other units, in quanta, if this turn's unit takes the node."""
    first, second, length = _overlap(lattice, knapsack, turn, node)
    here, after = knapsack.sums[turn % 2, first : first + length], knapsack.to_go[turn + 1, second : second + length]
    least = np.int32(FAR)
    for state in range(length):
        least = min(least, np.int32(here[state] + after[state]))
    return int(least)


@inner
def quantise(lattice: Nodes, knapsack: Knapsack, turn: int, costs: Floats, quantum: float) -> float:
    """Round this turn's costs down to quanta above their least, and return that least."""
    begin, end = lattice.start[knapsack.slots[turn]], lattice.start[knapsack.slots[turn] + 1]
    base = costs[begin]
    for node in range(begin, end):
        base = min(base, costs[node])
    for node in range(begin, end):
        knapsack.quanta[node] = _in_quanta(costs[node] - base, quantum)
    return float(base)


@inner
def _in_quanta(cost: float, quantum: float) -> int:
    return int(min(cost / quantum, FAR))


@inner
def _overlap(lattice: Nodes, knapsack: Knapsack, turn: int, node: int) -> tuple[int, int, int]:
    """Return the states that the node joins: the first of this stage, the first of the next, and their number."""
    shift = knapsack.low[turn] + lattice.place[node] - knapsack.low[turn + 1]
    first, second = max(-shift, 0), max(shift, 0)
    return first, second, max(min(knapsack.states[turn] - first, knapsack.states[turn + 1] - second), 0)


@inner
def _min_plus(target: Quanta, source: Quanta, cost: np.int32) -> None:
    for state in range(len(target)):
        target[state] = min(target[state], np.int32(source[state] + cost))
