"""What is left of a program's pieces and rows once its statuses are fixed."""

import numpy as np

from eeld.exact.program.curves import Curves
from eeld.exact.program.pieces import Pieces
from eeld.model.fleet import Flags, Floats, sums
from eeld.model.limits.rows import POWER, Rows


def pinned(pieces: Pieces, cost: Curves, is_fixed: Flags, point: Floats, is_off: Flags) -> tuple[Pieces, Curves]:
    """A variable that is fixed keeps its value at the point and its cost there. One that is off is 0 at no cost."""
    is_pinned = (is_fixed | is_off)[pieces.variable]
    is_kept = ~is_pinned | (np.diff(pieces.variable, prepend=-1) > 0)
    pieces, cost, is_pinned = pieces.take(is_kept), cost.take(is_kept), is_pinned[is_kept]
    is_on = ~is_off[pieces.variable]
    value, varies = point[pieces.variable] * is_on, ~is_pinned
    const = np.where(is_pinned, cost.values(value) * is_on, cost.smooth.const)
    smooth = cost.smooth._replace(const=const, lin=cost.smooth.lin * varies, quad=cost.smooth.quad * varies)
    low, high = np.where(is_pinned, value, pieces.low), np.where(is_pinned, value, pieces.high)
    return Pieces(pieces.variable, low, high, np.arange(len(low))), cost._replace(smooth=smooth, amp=cost.amp * varies)


def can_bind(rows: Rows, least: Floats, most: Floats) -> Flags:
    """Which of these linear rows some point between the two ends breaks, by more than rounding."""
    row, variable, value = rows.terms[POWER]
    ends = value * least[variable], value * most[variable]
    excess = sums(row, np.maximum(*ends), len(rows)) - rows.rhs
    if rows.is_equality:
        excess = np.maximum(excess, rows.rhs - sums(row, np.minimum(*ends), len(rows)))
    return excess > 1e-3 * rows.tolerance
