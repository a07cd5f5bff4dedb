"""Local descent: from any point to a local optimum nearby, on the pieces that it lies on or is nearest to."""

import math
from collections.abc import Callable

import numpy as np

from eeld.exact.incumbent import Incumbent
from eeld.exact.program.pieces import Pieces
from eeld.exact.program.program import SAME_COST, Program
from eeld.exact.relaxations.convex.blocks import Blocks
from eeld.model.fleet import Floats

_TOUCH = 10  # tolerances from a piece, within which a point is on it
_MOST_STEPS = 8


class Descent:
    """It solves the convex program that `blocks` gives for a point, on a few pieces of each variable at a time."""

    def __init__(self, incumbent: Incumbent, blocks: Callable[[Floats], Blocks]) -> None:
        self.incumbent, self._blocks = incumbent, blocks
        self._failures, self._due = 0, 0

    def descend(self, point: Floats) -> Floats:
        """Offer each point on the way, and return the last. Each step may pass a corner at which the last stopped."""
        incumbent, blocks, value = self.incumbent, self._blocks(point), math.inf
        for step in range(_MOST_STEPS):
            expansions = blocks.expansions
            local = blocks.solve(around(incumbent.program, point, 1 if step % 2 else -1), incumbent.deadline, point)
            incumbent.nodes += (1 + blocks.expansions - expansions) * (incumbent.program.size // 25)
            if local is None or local.point is None:
                break
            before, point, value = value, local.point, incumbent.offer(local.point)
            is_promising = value - (before - value) * (_MOST_STEPS - step) <= incumbent.value
            if not (value < before - incumbent.closing and is_promising) or incumbent.status:
                break
        return point

    def from_relaxation(self, point: Floats, excess: Floats) -> None:
        """Descend from the optimum of a node's relaxation. After each try that gains nothing, it waits more nodes."""
        incumbent, before, point = self.incumbent, self.incumbent.value, point.copy()
        if incumbent.nodes < self._due:
            return
        for constraint in incumbent.program.constraints:
            constraint.round_point(point, excess)
        self.descend(point)
        self._failures = 0 if incumbent.value < before else self._failures + 1
        self._due = incumbent.nodes + self._failures


def around(program: Program, point: Floats, way: int) -> Pieces:
    """The smooth curve that each variable is on, or both where two meet in a convex corner.

    At any other corner it is the cheaper piece, and of two alike the upper if `way` is 1 and the lower if it is −1.
    """
    pieces, own, firsts = program.pieces, program.pieces.variable, program.pieces.firsts()
    at, distance = pieces.nearest(point)
    is_on = distance <= np.minimum.reduceat(distance, firsts)[own] + _TOUCH * program.tolerance
    costs = np.where(is_on, program.objective.values(at) + program.objective.slopes(at) * (point[own] - at), np.inf)
    is_on &= costs <= np.minimum.reduceat(costs + SAME_COST * program.objective.sizes(at, at), firsts)[own]
    meet = is_on[:-1] & is_on[1:] & (own[:-1] == own[1:])
    is_on[np.flatnonzero(meet & ~program.goes_on_convexly[:-1]) + (way < 0)] = False
    return pieces.take(np.bincount(program.smooth_run, is_on)[program.smooth_run] > 0)
