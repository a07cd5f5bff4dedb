"""Tie-breaking for lazy rows. Where many units cost the same, each round's vertex overloads other lines, without end.

So those units are drawn toward equal shares of their ranges by a small L1 penalty, and the optimum then moves only as
far as the rows make it. The penalty is removed again before any multiplier is used.
"""

import numpy as np

from eeld.exact.program.lagrangian import charges
from eeld.exact.program.pieces import Pieces
from eeld.exact.program.program import Program
from eeld.model.fleet import Flags, Floats, sums
from eeld.model.limits.rows import Priced

_FEW = 200  # tied blocks in a period, which the simplex method takes in its stride
_PENALTY = 1e-3  # of the typical price


def troublesome_ties(program: Program, blocks: Pieces, priced: list[Priced]) -> Flags | None:
    """Which blocks have a reduced cost of zero, if those are many and there are lazy rows. Otherwise None."""
    many = _FEW * program.problem.periods
    if len(blocks.low) <= many or not any(constraint.is_lazy for constraint in program.constraints):
        return None
    reduced = program.curves(charges(program, priced)).smooth.lin[blocks.curve]
    is_tied = (np.abs(reduced) <= 1e-6 * program.typical_price) & (blocks.low < blocks.high)
    return is_tied if np.count_nonzero(is_tied) > many else None


def toward_equal_shares(program: Program, blocks: Pieces, fills: Floats, is_tied: Flags) -> tuple[Pieces, Floats]:
    """Cut each tied block at the share that they have in common in its period, and give the penalty on each part."""
    period, width = blocks.variable // program.variables.per_period, (blocks.high - blocks.low) * is_tied
    filled, room = (sums(period, amounts, 1) for amounts in (fills * is_tied, width))
    targets = blocks.low + width * (filled / np.where(room > 0, room, 1.0))[period]
    parts = blocks._replace(curve=np.arange(len(width))).cut(np.flatnonzero(is_tied), targets[is_tied])
    source = parts.curve
    penalty = _PENALTY * program.typical_price * is_tied[source] * np.where(parts.low < targets[source], -1.0, 1.0)
    return parts._replace(curve=blocks.curve[source]), penalty
