"""The lattice as a relaxation of the tree, with refinement of its width.

A node is bounded on its lattice, and loses the cells that no better schedule can use. Then its lattice is halved if
that still pays, and otherwise it is split in two at the variable whose output is most in doubt.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from eeld.exact.incumbent import Incumbent
from eeld.exact.program.lagrangian import lagrangian
from eeld.exact.program.pieces import Pieces
from eeld.exact.program.program import Program
from eeld.exact.relaxations.lattice.balance import balance_within
from eeld.exact.relaxations.lattice.multipliers import Multipliers
from eeld.exact.relaxations.lattice.region_bound import RegionBound, RegionBounder
from eeld.exact.relaxations.lattice.sweeps import Guess
from eeld.exact.relaxations.lattice.widths import first_width, is_affordable
from eeld.exact.tree import Cover, Node, Outcome, Tree
from eeld.model.fleet import Flags, Floats
from eeld.model.limits.rows import Priced

_WORTH = 0.3  # of a node's gap: a finer lattice must promise more
_MULTIPLIER_WORTH = 0.1  # likewise for other multipliers, which take less time
_FEW_VARIABLES = 250  # a split settles one variable, so on a day with more a finer lattice need promise less
_STAGE = 0.6  # of the gap: what a stage sets out to close
_NARROW = 3e-5  # a relative gap that is closed in one go
_SHRUNK = 0.6  # a node that keeps less of its cells is bounded again before it is split
_TIED = 0.003  # of a node's gap: cells whose bounds differ by so little are about equally likely


class _State(NamedTuple):
    width: float
    multipliers: Multipliers
    guess: Guess | None = None
    grain: float = math.inf  # what the width is thought to cost the bound
    coarser_bound: float | None = None  # on the lattice before, if that has just been halved


class Lattice:
    """It holds each period's balance and each unit's ramps. The `priced` rows enter as prices on output.

    There must be an incumbent. Each node's plan goes to `adopt`, to be made a schedule. `root` is the first node.
    """

    def __init__(
        self,
        incumbent: Incumbent,
        adopt: Callable[[Floats, Sequence[Priced]], None],
        energy_prices: Floats,
        priced: Sequence[Priced],
    ) -> None:
        self.incumbent, self.program, self._adopt = incumbent, incumbent.program, adopt
        program, problem = self.program, self.program.problem
        pieces = program.tightened(program.pieces) or program.pieces
        self._bounder = RegionBounder(incumbent, pieces, energy_prices, lagrangian(program, priced))
        state = _State(first_width(problem, pieces), Multipliers.starting_at(program, priced))
        self.root = Node(incumbent.bound, pieces, state)
        self.is_spent = not is_affordable(problem, pieces, state.width)

    @staticmethod
    def applies(program: Program) -> bool:
        return program.has_outputs_only and program.problem.periods > 1

    def bound(self, node: Node, cutoff: float) -> Outcome:
        incumbent, program, state = self.incumbent, self.program, node.state
        low, high = (end.reshape(program.problem.periods, -1) for end in node.pieces.ends())
        balance = balance_within(program.problem, low, high, incumbent.schedule)
        if not balance.is_rising(state.width):
            self.is_spent = True
            return Outcome(node, [node])
        others = lagrangian(program, state.multipliers.priced)
        found = self._bounder.bound(node.pieces, balance, state.width, others, state.guess, cutoff)
        if not isinstance(found, RegionBound):
            node = node._replace(bound=max(node.bound, found))
            return Outcome(node, [node])
        if found.bound <= cutoff:
            self._adopt(found.plan, state.multipliers.priced)
        is_kept = found.through <= min(cutoff, incumbent.tie)
        dropped, pieces = float(found.through[~is_kept].min(initial=math.inf)), found.cells.joined(is_kept)
        if not pieces.cover(program.size):
            return Outcome(node._replace(bound=math.inf), [], dropped)
        grain = state.grain
        if state.coarser_bound is not None:  # the error falls with the width, so as much again is left to gain
            grain = max(found.bound - state.coarser_bound, 0.25 * min(grain, incumbent.value - found.bound))
        state = _State(state.width, state.multipliers, found.guess, grain)
        rest = Node(max(node.bound, found.bound), pieces, state, len(found.guess.keys))
        return Outcome(rest, self._children(rest, found, is_kept), dropped)

    def _children(self, node: Node, found: RegionBound, is_kept: Flags) -> list[Node]:
        """The first that promises enough: other multipliers, a finer lattice, the same again, or a split."""
        gap = max(self.incumbent.tie - found.bound, 0.0)
        multipliers, promise = node.state.multipliers.moved(self.program, found.plan)
        if promise > _MULTIPLIER_WORTH * gap:
            return [node._replace(state=node.state._replace(multipliers=multipliers))]
        # Plans on a finer lattice or in a smaller node may want other prices, so the strides must not die out.
        growth = np.where(multipliers.prices == node.state.multipliers.prices, 1.0, 1.5)
        state = node.state._replace(multipliers=multipliers._replace(strides=growth * multipliers.strides))
        same = node._replace(state=state)
        finer = node._replace(state=state._replace(width=state.width / 2, coarser_bound=found.bound))
        can_halve = is_affordable(self.program.problem, node.pieces, state.width / 2)
        if can_halve and state.grain > _WORTH * min(_FEW_VARIABLES / self.program.size, 1.0) * gap:
            return [finer]
        if is_kept.mean() < _SHRUNK:
            return [same]
        if halves := _halves(found, is_kept, _TIED * gap):
            return [node._replace(pieces=half, state=state._replace(grain=1.05 * state.grain)) for half in halves]
        self.is_spent = not can_halve
        return [finer if can_halve else same]


class StagedTree(Tree):
    """Iterative deepening on the cutoff, by which a wide gap is closed in stages.

    A stage starts from the last node that was not split, and aims only at a part of the gap, which lets it drop far
    more cells. Once it has proven its aim, the search goes back to that node with the new bound.
    """

    def __init__(self, incumbent: Incumbent, lattice: Lattice) -> None:
        super().__init__(incumbent, lattice, Cover([lattice.root]))
        self._stage: Cover | None = None  # one node, which holds every schedule that matters

    @property
    def bound(self) -> float:
        if self._stage is None:
            return super().bound
        return max(super().bound, min(self._stage.nodes[0].bound, self._stage.bound_elsewhere))

    @property
    def cutoff(self) -> float:
        """It never rises within a stage."""
        if self._stage is None:
            return self.incumbent.tie
        start = self._stage.nodes[0].bound
        return start + _STAGE * (self.incumbent.value - start)

    def cover(self) -> Cover:
        if self._stage is None:
            return super().cover()
        return self._stage._replace(nodes=[Node(self.bound, self._stage.nodes[0].pieces)])

    def step(self) -> Outcome | None:
        is_whole = self._stage is None and len(self._queue) == 1
        outcome = super().step()
        if is_whole and outcome and len(outcome.children) > 1 and not self.incumbent.is_within(_NARROW):
            self._stage = Cover([outcome.rest._replace(state=outcome.children[0].state)], self._dropped_bound)
        elif self._stage is not None and self.bound >= self.cutoff:
            self._plant(self._stage._replace(nodes=[self._stage.nodes[0]._replace(bound=self.bound)]))
            self._stage = None
        return outcome


def _halves(found: RegionBound, is_kept: Flags, tied: float) -> list[Pieces]:
    """Split the variable whose likely outputs lie furthest apart, at their mean. There are none if none can be."""
    parts = found.cells.parts
    starts, middle = parts.firsts(), (parts.low + parts.high) / 2
    excess = found.through - np.minimum.reduceat(found.through, starts)[parts.variable]
    likelihood = np.where(is_kept, np.exp(-np.minimum(excess, 20 * tied) / (tied or 1.0)), 0.0)
    likelihood /= np.add.reduceat(likelihood, starts)[parts.variable]
    offset = middle - np.add.reduceat(likelihood * middle, starts)[parts.variable]
    is_own = parts.variable == np.add.reduceat(likelihood * np.abs(offset), starts).argmax()
    sides = [is_kept & is_own & side for side in (offset <= 0, offset > 0)]
    if not all(side.any() for side in sides):
        return []
    return [found.cells.joined(is_kept & ~is_own | side) for side in sides]
