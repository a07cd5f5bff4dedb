"""The stages by which a program is minimised. A convex one ends after the first."""

import math
from collections.abc import Callable

import numpy as np

from eeld.exact.convex.blocks import Blocks, Relaxed
from eeld.exact.convex.lagrangian import Dual, dual_bound
from eeld.exact.convex.pieces import Box
from eeld.exact.convex.program import Priced, Program
from eeld.exact.joint.descent import descend, is_convex_joint
from eeld.exact.joint.mixtures import Mixtures
from eeld.exact.joint.record import Record
from eeld.exact.joint.tree import grow
from eeld.model.fleet import Floats
from eeld.model.limits import Cap, Stores


class JointSearch:
    """`root` has the prices of the convex program, and `charged` its curves at those prices.

    `is_convex` says that those prices alone prove the best point.
    """

    def __init__(self, record: Record) -> None:
        self.record, self.program = record, record.program
        self.blocks = Blocks(self.program)
        self.root: list[Priced] = []
        self.charged = self.program.objective
        self.is_convex = False

    def run(self, shortcut: Callable[[Record], None] | None = None) -> None:
        """`shortcut` may add a point or a bound to the record, before any branching."""
        record, program = self.record, self.program
        least, most = program.ends(program.whole)
        hint = (least + most) / 2
        record.nodes += 1
        if found := self._relax_blocks(program.whole, hint):
            relaxed, dual = found
            self.root, self.charged = relaxed.priced, dual.curves
            record.prove(dual.bound)
            if relaxed.point is not None:
                hint = relaxed.point
                record.offer(relaxed.point, 2 * dual.allowance)
                if not record.settles(dual) and record.status is None:
                    descend(record, self.blocks, relaxed)
                self.is_convex = record.settles(dual)
        else:
            record.prove(dual_bound(program, program.whole, []).bound)
            if self.blocks.priced and not program.has_losses:  # a tangent of the losses bounds nothing
                record.prove(dual_bound(program, program.whole, self.blocks.priced).bound)
        if record.status is None and shortcut is not None:
            shortcut(record)
        stores = next((limit for limit in program.limits if isinstance(limit, Stores)), None)
        if record.status is None and stores is not None:
            program.rows.append(stores.hull())
            if _has_convex_units(program):
                grow(record, self.blocks, self._relax_blocks, hint, stores_only=True)
        if record.status is None:
            grow(record, self.blocks, Mixtures(record).relax, hint)

    def _relax_blocks(self, box: Box, hint: Floats) -> tuple[Relaxed, Dual] | None:
        relaxed = self.blocks.relax(box, self.record.deadline)
        if relaxed is None:
            return None
        if relaxed.point is not None:
            return relaxed, dual_bound(self.program, box, relaxed.priced)
        dual = dual_bound(self.program, box, relaxed.priced, 0.0)
        return (relaxed, dual._replace(bound=math.inf)) if dual.bound > 0 else None


def _has_convex_units(program: Program) -> bool:
    """Whether only its stores keep the program from being convex."""
    own = program.pieces.variable
    is_joint = (own[:-1] == own[1:]) & ~np.isin(own[1:], program.stores)
    least_bends = program.objective.bend_range(*program.whole)[0]
    gases = all(limit.curves.is_convex for limit in program.limits if isinstance(limit, Cap))
    return (
        bool(is_convex_joint(program)[is_joint].all() and (least_bends >= 0).all() and gases) and not program.has_losses
    )
