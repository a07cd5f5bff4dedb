"""Best-first spatial branch and bound for one period. A node is a box, which is an interval for each unit."""

import copy
import heapq
import math
import sys
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from eeld.exact.deadline import Deadline
from eeld.exact.single_period.families import Families
from eeld.exact.single_period.node import CLOSED, UNSETTLED, Node, process_node
from eeld.exact.single_period.relaxation import HIGH, LOW, Relaxation, mark_symmetry, relax, restarted, with_families
from eeld.exact.single_period.symmetry import similar_families
from eeld.exact.solution import Limits, Solution, verdict
from eeld.kernels.packed import Packed
from eeld.kernels.records import column
from eeld.model.fleet import Fleet, Floats

_MEMORY = 2**30  # bytes of open nodes; beyond it the search stops as at a node limit
_NODES_WITHOUT_FAMILIES = 50
_FIRST_TURN = 20  # nodes, where two trees alternate
_LESSER_SHARE = 0.25  # of a turn, for the tree with the lower bound
_ROOT_ROUNDS, _NODE_ROUNDS = 400, 20  # of moving the point at which the losses are expanded


class _Open(NamedTuple):
    """An open node, stored as its parent's bound, box and multipliers, and the branching decision that makes it."""

    bound: float
    order: int  # of two with the same bound, the later goes first
    box: Floats
    price: float
    cap_price: float
    row: int | None = None  # the side of the box that the cut moves
    column: int = 0
    place: float = 0.0

    def own_box(self) -> Floats:
        box = self.box.copy()
        if self.row is not None:
            tighter = max if self.row == LOW else min
            box[self.row, self.column] = tighter(self.place, box.item(self.row, self.column))
        return box


class _Closed(NamedTuple):
    bound: float
    box: Floats
    conceded: float


class Tree:
    """Branch and bound that minimises the objective plus output_price · P, to a relative `tolerance`."""

    def __init__(self, fleet: Fleet, model: Packed, tolerance: float, output_price: Floats | None = None) -> None:
        self.fleet = fleet
        self.families: Families | None = None
        self._clear(model, relax(fleet, model, output_price), tolerance)

    def cleared(self, model: Packed, tolerance: float) -> "Tree":
        """Return an empty tree for the same units at another demand. It keeps this one's symmetry and families."""
        tree = copy.copy(self)
        tree._clear(model, restarted(self.fleet, self.relaxed), tolerance)
        return tree

    def _clear(self, model: Packed, relaxed: Relaxation, tolerance: float) -> None:
        self.model = model
        self.relaxed = relaxed
        self.tolerance = tolerance
        self.state = relaxed.state
        self.state.closing = 0.5 * tolerance
        self.nodes = 0
        self.stopped_by = "gap_open"
        self._node_table = Node.table(1)
        self._node = self._node_table[0]
        self._queue: list[_Open] = []
        self._closed: list[_Closed] = []  # those that can hold an optimum
        self._least_closed = math.inf

    def propose(self, dispatch: Floats, value: float) -> None:
        """Make this dispatch the incumbent, and set the cutoff. `value` is infinite if it is not feasible."""
        self.relaxed.incumbent[:] = dispatch
        self.state.best = value
        self.state.cutoff = value - self.state.closing * abs(value) if value < math.inf else value

    def set_roots(self, boxes: Iterable[Floats], price: float = 0.0, cap_price: float = 0.0) -> None:
        """Make these boxes the open nodes. The prices are a warm start for their multipliers."""
        self._queue = [_Open(-math.inf, order, box, price, cap_price) for order, box in enumerate(boxes)]

    def search(self, most_nodes: int, deadline: Deadline) -> "Tree":
        """Search all dispatches, and return this tree, or one that branches on ranks if that did better.

        Symmetry is detected only if the root does not close, and families of similar units later still.
        """
        whole = np.array([self.model.low[0], self.model.high[0], self.relaxed.incumbent])
        self.set_roots([whole])
        self.grow(1, deadline)
        if self.stopped_by == "node_limit":
            mark_symmetry(self.fleet, self.model, self.relaxed)
            self.grow(min(most_nodes, _NODES_WITHOUT_FAMILIES), deadline)
        if self.stopped_by == "node_limit":
            if most_nodes > 2 * self.nodes and (ranked := self._with_families(whole)):
                return _alternate(self, ranked, most_nodes, deadline)
            self.grow(most_nodes, deadline)
        return self

    def _with_families(self, whole: Floats) -> "Tree | None":
        """Return a new tree that branches on ranks and starts with this one's bound, or None without a family."""
        members = similar_families(self.fleet, column(self.relaxed.subproblems, "has_identical"))
        if not members:
            return None
        output_price = column(self.relaxed.subproblems, "output_price")
        tree = Tree(self.fleet, self.model, self.tolerance, output_price)
        mark_symmetry(self.fleet, self.model, tree.relaxed)
        tree.families = Families(self.fleet, self.model, output_price, members)
        tree.relaxed = with_families(self.fleet, tree.relaxed, members)
        tree._queue = [_Open(self.bound, 0, tree.families.extended(whole), self.state.price, self.state.cap_price)]
        return tree

    def take_incumbent(self, other: "Tree") -> None:
        if other.state.best < self.state.best:
            self.propose(other.relaxed.incumbent, float(other.state.best))

    def grow(self, most_nodes: int, deadline: Deadline) -> None:
        """Process open nodes, the one with the lowest bound first, until none is left or a limit is reached."""
        queue, state = self._queue, self.state
        most_open = _MEMORY // (24 * (len(self.model.units) + len(self.relaxed.ranks)) + 400)
        self.stopped_by = "gap_open"
        while queue and queue[0].bound < state.cutoff:
            if self.nodes and deadline.is_past:
                self.stopped_by = "time_limit"
                return
            if self.nodes >= max(most_nodes, 1) or len(queue) > most_open:
                self.stopped_by = "node_limit"
                return
            self._process(heapq.heappop(queue), deadline)

    def _process(self, waiting: _Open, deadline: Deadline) -> None:
        """Bound one node, and then close it or queue its children."""
        node, box = self._node, waiting.own_box()
        node.price = waiting.price
        node.cap_price = waiting.cap_price
        arguments = (self.model, self.relaxed, box, self._node_table, _NODE_ROUNDS if self.nodes else _ROOT_ROUNDS)
        (process_node.again if self.nodes else process_node)(*arguments)
        while node.outcome == UNSETTLED and not deadline.is_past:
            process_node.again(*arguments)
        self.nodes += 1
        price, cap_price, bound, outcome, cut, place, conceded = node.item()
        bound = max(waiting.bound, bound)
        order = -2 * self.nodes
        if outcome == CLOSED:
            self._least_closed = min(self._least_closed, bound)
            if bound <= self._tie():
                self._closed.append(_Closed(bound, box, conceded))
        elif outcome == UNSETTLED:  # time ran out
            node.outcome = CLOSED
            heapq.heappush(self._queue, _Open(bound, order, box, price, cap_price))
        elif self.families and (halves := self.families.halves(box, cut)):
            for index, half in enumerate(halves):
                heapq.heappush(self._queue, _Open(bound, order - index, half, price, cap_price))
        else:
            heapq.heappush(self._queue, _Open(bound, order, box, price, cap_price, LOW, cut, place))
            heapq.heappush(self._queue, _Open(bound, order - 1, box, price, cap_price, HIGH, cut, place))

    def _tie(self) -> float:
        """Return the highest value that ties with the incumbent's."""
        best = float(self.state.best)
        return min(best + 0.5 * self.tolerance * abs(best), sys.float_info.max)

    def tied_boxes(self) -> list[Floats]:
        """Return the boxes that can hold a dispatch as good as the incumbent."""
        tie = self._tie()
        closed = [leaf.box for leaf in self._closed if leaf.bound <= tie]
        return closed + [waiting.own_box() for waiting in self._queue if waiting.bound <= tie]

    @property
    def bound(self) -> float:
        least_open = self._queue[0].bound if self._queue else math.inf
        return min(self._least_closed, least_open, float(self.state.dropped))

    def solution(self) -> Solution:
        best, bound = float(self.state.best), self.bound
        if best < math.inf:
            bound = min(bound, sys.float_info.max)  # if a fault lost every box, the incumbent is to refute the bound
        resolution = 0.0
        if best - bound > self.tolerance * abs(bound):
            resolution = 2.0 * max((leaf.conceded for leaf in self._closed if leaf.bound == bound), default=0.0)
        status = verdict(best, bound, self.tolerance, self.stopped_by, resolution)
        return Solution(self.relaxed.incumbent.copy()[None], best, bound, status, self.nodes, resolution=resolution)


def _alternate(plain: Tree, ranked: Tree, most_nodes: int, deadline: Deadline) -> Tree:
    """Grow both trees in turns of doubling length, with one incumbent, and return the one with the better proof.

    Neither can be chosen beforehand: ranks can close in a few nodes what would take millions, or add thousands to a
    few.
    """
    turn = _FIRST_TURN
    is_over = False
    while not is_over:
        before = plain.nodes + ranked.nodes
        for tree, other in ((ranked, plain), (plain, ranked)):
            share = _LESSER_SHARE if tree.bound < other.bound else 1.0
            tree.take_incumbent(other)
            tree.grow(min(tree.nodes + int(share * turn), most_nodes - other.nodes), deadline)
            if is_over := tree.stopped_by != "node_limit":
                break
        is_over |= plain.nodes + ranked.nodes == before
        turn *= 2
    if tree.stopped_by != "gap_open" and tree.bound < other.bound:
        other.stopped_by = tree.stopped_by
        tree, other = other, tree
    tree.take_incumbent(other)
    tree.nodes += other.nodes
    return tree


def branch_and_bound(
    fleet: Fleet,
    model: Packed,
    start: Floats,
    start_value: float,
    limits: Limits,
    deadline: Deadline,
    output_price: Floats | None = None,
) -> Solution:
    """Minimise the objective plus output_price · P from `start`, whose value is infinite if it is not feasible.

    The solution's bound is infinite if there is no feasible dispatch.
    """
    tree = Tree(fleet, model, limits.tolerance, output_price)
    tree.propose(start, start_value)
    return tree.search(limits.nodes, deadline).solution()
