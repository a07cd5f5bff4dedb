"""A box, which is an interval for each unit: the cells in it, and what can be cut from it."""

import math

from eeld.exact.single_period.cells import cell_floor, cut_cell
from eeld.exact.single_period.ranks import best_rebate
from eeld.exact.single_period.relaxation import Relaxation
from eeld.exact.single_period.rounding_error import EPSILON, measure, operations
from eeld.exact.single_period.terms import unit_terms
from eeld.kernels.compiler import PROVING, inner, kernel
from eeld.kernels.curves import surplus
from eeld.kernels.packed import Packed
from eeld.model.fleet import Floats


@kernel(PROVING)
def gather(model: Packed, relaxed: Relaxation, low: Floats, high: Floats) -> bool:
    """Collect the cells in the box, shrink it onto them, and measure it. False if it plainly holds no dispatch."""
    _order_twins(relaxed, low, high)
    count = 0
    for unit in range(len(low)):
        share = relaxed.shares[unit]
        share.first_cell = count
        least, most = math.inf, -math.inf
        for index in range(relaxed.all_start[unit], relaxed.all_start[unit + 1]):
            if cut_cell(model, unit, relaxed.all_cells[index], low[unit], high[unit], relaxed.cells[count:]):
                least = min(least, relaxed.cells[count].left)
                most = max(most, relaxed.cells[count].right)
                count += 1
        if count == share.first_cell:
            return False
        share.end_cell = count
        low[unit] = least
        high[unit] = most
    measure(model, relaxed, low, high)
    if not relaxed.state.is_monotone:  # the corners then say nothing, and it is left to the dual
        return True
    reach = model.tolerance + operations(model) * EPSILON * relaxed.state.power_size
    return surplus(model, low, 0) <= reach and surplus(model, high, 0) >= -reach


@inner
def _order_twins(relaxed: Relaxation, low: Floats, high: Floats) -> None:
    """Of two interchangeable units, the earlier runs at least as high as the later."""
    for unit in range(len(low)):
        share = relaxed.shares[unit]
        if share.has_twin:
            high[share.twin] = min(high[share.twin], high[unit])
    for unit in range(len(low) - 1, -1, -1):
        share = relaxed.shares[unit]
        if share.has_twin:
            low[unit] = max(low[unit], low[share.twin])


@inner
def narrow(model: Packed, relaxed: Relaxation, low: Floats, high: Floats, bound: float) -> None:
    """Drop the outer cells in which one unit alone lifts `bound` clear of the incumbent and of all that tie with it."""
    state = relaxed.state
    clear = state.best + state.closing * abs(state.best)
    for unit in range(len(low)):
        share = relaxed.shares[unit]
        terms = unit_terms(model, share, relaxed.centre[unit], state.price, state.cap_price)
        least, most = math.inf, -math.inf
        for index in range(share.first_cell, share.end_cell):
            cell = relaxed.cells[index]
            floor = cell_floor(cell, terms).value - best_rebate(relaxed, unit, cell.left, cell.right)
            lifted = bound + (floor - share.floor)
            if lifted > clear:
                state.dropped = min(state.dropped, lifted)
            else:
                least = min(least, cell.left)
                most = max(most, cell.right)
        if least <= most:
            low[unit] = least
            high[unit] = most
