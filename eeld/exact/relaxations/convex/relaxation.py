"""The convex program as a relaxation. Its multipliers give the bound, and it branches on the direction of stores."""

import math
from collections.abc import Callable

import numpy as np

from eeld.exact.incumbent import Incumbent
from eeld.exact.program.costs import SLACK_RANGE
from eeld.exact.program.lagrangian import dual_bound, lagrangian
from eeld.exact.program.program import Program
from eeld.exact.relaxations.convex.blocks import Blocks, Relaxed
from eeld.exact.tree import Node, Outcome
from eeld.model.fleet import Floats
from eeld.model.limits.rows import EXCESS

_FIRST_REACH = 2.0  # peak demands
_GROWTH = 30.0  # of the reach


class Convex:
    """`relaxed` is the optimum of the latest node. A point that is not good enough goes to `improve`.
    `is_settled` says that the node was a linear program whose gap is only what the tolerances are worth.

    A slack unit's range can be billions of times the demand, which no backend resolves. So the blocks reach only a
    few times the demand, until an optimum presses against that. The bound is always for the whole range.
    """

    is_spent = False

    def __init__(self, incumbent: Incumbent, improve: Callable[[Floats, Floats], object]) -> None:
        self.incumbent, self.program, self._improve = incumbent, incumbent.program, improve
        self.relaxed: Relaxed | None = None
        self.is_settled = False
        self._ends = self.program.pieces.ends()
        self._build_blocks(_FIRST_REACH * self.program.peak)

    @staticmethod
    def applies(program: Program) -> bool:
        """Whether branching with it can close the gap, since only its stores keep the program from being convex."""
        return bool(program.is_disjunctive.any()) and program.has_convex_curves and not program.balance.is_curved

    def _build_blocks(self, reach: float) -> None:
        program, (least, most), own = self.program, self._ends, self.program.variables.schedule
        pieces, slack_units = program.pieces, own[(most - least)[own] > SLACK_RANGE * program.peak]
        if slack_units.size:
            idle, least, most = np.clip(0.0, least, most)[slack_units], least.copy(), most.copy()
            least[slack_units], most[slack_units] = idle - reach, idle + reach
            pieces = pieces.within(least, most)
        self.blocks, self._reach = Blocks(program, pieces), reach

    def blocks_around(self, point: Floats) -> Blocks:
        """The blocks, made to reach well beyond this point."""
        while self._is_cramped(point):
            self._build_blocks(_GROWTH * self._reach)
        return self.blocks

    def _is_cramped(self, point: Floats | None) -> bool:
        """Whether the blocks' reach may be what keeps the program from a point, or from a better one."""
        least, most, near = self.blocks.least, self.blocks.most, 1e-3 * self._reach
        is_cut_below, is_cut_above = least > self._ends[0], most < self._ends[1]
        if point is None:
            return bool((is_cut_below | is_cut_above).any())
        return bool((is_cut_below & (point < least + near) | is_cut_above & (point > most - near)).any())

    def bound(self, node: Node, cutoff: float) -> Outcome:
        incumbent, program = self.incumbent, self.program
        incumbent.nodes += 1
        relaxed = self.blocks.solve(node.pieces, incumbent.deadline)
        if relaxed is not None and relaxed.point is None:
            if dual_bound(lagrangian(program, relaxed.valid, 0.0), node.pieces).bound > 0:
                self.relaxed = relaxed
                return Outcome(node._replace(bound=math.inf))
            if self._is_cramped(None):
                return self._bound_further(node, cutoff)
            if not self.blocks.is_widened:
                self.blocks.widen()
                return self.bound(node, cutoff)
        self.relaxed = self.blocks.last
        dual = dual_bound(lagrangian(program, self.relaxed.valid if self.relaxed else []), node.pieces)
        node = node._replace(bound=max(node.bound, dual.bound))
        if relaxed is None or relaxed.point is None:
            if self.blocks.last_uncut is not None:
                incumbent.offer(self.blocks.last_uncut)
            return Outcome(node)
        if node.bound < incumbent.tie:
            incumbent.offer(relaxed.point, -2 * dual.allowance)
            incumbent.allow(dual.bound, dual.allowance)
        self.is_settled = self.blocks.is_linear and incumbent.value - dual.bound <= 2 * dual.allowance
        if node.bound < incumbent.cutoff and not (self.is_settled or incumbent.deadline.is_past):
            if self._is_cramped(relaxed.point):
                return self._bound_further(node, cutoff)
            self._improve(relaxed.point, relaxed.excess)
            incumbent.allow(dual.bound, dual.allowance)
        is_kept = dual.through <= max(min(cutoff, incumbent.tie), dual.bound)
        rest = node._replace(pieces=node.pieces.take(is_kept))
        children = self._children(rest, relaxed) if node.bound < incumbent.cutoff else []
        return Outcome(rest, children, float(dual.through[~is_kept].min(initial=math.inf)))

    def _bound_further(self, node: Node, cutoff: float) -> Outcome:
        self._build_blocks(_GROWTH * self._reach)
        return self.bound(node, cutoff)

    def _children(self, node: Node, relaxed: Relaxed) -> list[Node]:
        """Split at its knee the variable whose excess is most overstated, which is a store that goes both ways."""
        assert relaxed.point is not None
        program, pieces = self.program, node.pieces
        overstated = (relaxed.excess - program.feature(EXCESS, slice(None), relaxed.point)) * program.is_disjunctive
        variable = int(overstated.argmax())
        if overstated[variable] <= 0.01 * program.tolerance:
            return []
        is_own, is_above = pieces.variable == variable, pieces.high > program.knees[variable]
        sides = [is_own & side for side in (~is_above, is_above)]
        return [node._replace(pieces=pieces.take(~is_own | side)) for side in sides if side.any()]
