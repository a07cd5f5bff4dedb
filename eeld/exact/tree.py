"""Best-first branch and bound over the pieces of a program. The relaxation bounds and divides each node."""

import heapq
import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

from eeld.exact.incumbent import Incumbent
from eeld.exact.program.pieces import Pieces

_MEMORY = 2**24  # pieces in open nodes, of 32 bytes each; beyond it the search stops


class Node(NamedTuple):
    """The points whose variables lie on these pieces, and a bound on them.

    `state` is what the relaxation hands down from the parent, and `state_size` its memory, counted in pieces.
    """

    bound: float
    pieces: Pieces
    state: Any = None
    state_size: int = 0


class Outcome(NamedTuple):
    """What a relaxation makes of a node. `rest` is the node with its new bound, less the pieces that are dropped.

    The `children` cover `rest`, and a node without any is a leaf. `dropped` bounds all that is no longer in `rest`.
    """

    rest: Node
    children: Sequence[Node] = ()
    dropped: float = math.inf


class Relaxation(Protocol):
    is_spent: bool  # whether it can raise no bound any further

    def bound(self, node: Node, cutoff: float) -> Outcome:
        """Bound the node, drop the pieces that only points above `cutoff` use, and divide what is left."""


class Cover(NamedTuple):
    """Nodes, and a bound on all the points that they leave out."""

    nodes: Sequence[Node]
    bound_elsewhere: float = math.inf


class Tree:
    """Until there is an incumbent, it goes depth first."""

    def __init__(self, incumbent: Incumbent, relaxation: Relaxation, cover: Cover) -> None:
        self.incumbent, self.relaxation = incumbent, relaxation
        self._pushed = 0
        self._plant(cover)

    def _plant(self, cover: Cover) -> None:
        self._queue: list[tuple[float, int, Node]] = []  # of two with the same bound, the later goes first
        self._tied: list[Node] = []
        self._dropped_bound, self._tied_bound, self._stored = cover.bound_elsewhere, math.inf, 0
        for node in cover.nodes:
            self._push(node)

    @property
    def bound(self) -> float:
        """The least bound of all nodes, open or closed. It is infinite if no point is feasible."""
        return min(self._dropped_bound, self._tied_bound, self._queue[0][0] if self._queue else math.inf)

    @property
    def cutoff(self) -> float:
        return self.incumbent.tie

    @property
    def is_done(self) -> bool:
        """Whether it can raise the bound no further."""
        if not self._queue or self._stored > _MEMORY or self.relaxation.is_spent:
            return True
        return self._queue[0][0] >= self.incumbent.cutoff

    def cover(self) -> Cover:
        """The nodes that may still hold an optimum, for another relaxation to go on with."""
        nodes = [*self._tied, *(node for _, _, node in self._queue)]
        return Cover([Node(node.bound, node.pieces) for node in nodes], self._dropped_bound)

    def advance(self, nodes: float = math.inf) -> int:
        """Work for about so many nodes, or until the solve is over. Returns how many it took."""
        incumbent, first = self.incumbent, self.incumbent.nodes
        while incumbent.status is None and incumbent.nodes < first + nodes and not self.is_done:
            self.step()
            incumbent.prove(self.bound)
        return incumbent.nodes - first

    def step(self) -> Outcome | None:
        """Tighten and bound the next node. None if tightening alone shows that it is empty."""
        node = self._pop()
        pieces = self.incumbent.program.tightened(node.pieces)
        if pieces is None:
            return None
        outcome = self.relaxation.bound(node._replace(pieces=pieces), self.cutoff)
        self._dropped_bound = min(self._dropped_bound, outcome.dropped)
        for child in outcome.children:
            self._push(child)
        if not outcome.children:
            self._close(outcome.rest)
        return outcome

    def _close(self, leaf: Node) -> None:
        """A leaf that may hold an optimum is kept, for the next relaxation and for the price check."""
        if leaf.bound > self.incumbent.tie or leaf.bound == math.inf:
            self._dropped_bound = min(self._dropped_bound, leaf.bound)
        else:
            self._tied_bound = min(self._tied_bound, leaf.bound)
            self._tied.append(Node(leaf.bound, leaf.pieces))
            self._stored += len(leaf.pieces.low)

    def _push(self, node: Node) -> None:
        self._pushed += 1
        self._stored += len(node.pieces.low) + node.state_size
        heapq.heappush(self._queue, (node.bound, -self._pushed, node))

    def _pop(self) -> Node:
        queue = self._queue
        if self.incumbent.value < math.inf:
            *_, node = heapq.heappop(queue)
        else:
            *_, node = queue.pop(min(range(len(queue)), key=lambda index: queue[index][1]))
            heapq.heapify(queue)
        self._stored -= len(node.pieces.low) + node.state_size
        return node
