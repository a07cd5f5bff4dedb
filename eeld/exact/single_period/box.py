"""Bound tightening on a box, which is an interval for each unit: by zones, symmetry and reduced costs."""

import math

from eeld.exact.single_period.cells import cell_floor, cut_cell
from eeld.exact.single_period.ranks import best_potential
from eeld.exact.single_period.relaxation import Relaxation
from eeld.exact.single_period.rounding_error import EPSILON, measure_box, operations
from eeld.exact.single_period.terms import unit_terms
from eeld.kernels.compiler import PROVING, inner, kernel
from eeld.kernels.curves import surplus
from eeld.kernels.packed import Packed
from eeld.model.fleet import Floats


@kernel(PROVING)
def collect_cells(model: Packed, relaxed: Relaxation, low: Floats, high: Floats) -> bool:
    """Collect the cells in the box and shrink it onto them, in place. Return False if it is plainly infeasible."""
    _break_symmetry(relaxed, low, high)
    count = 0
    for unit in range(len(low)):
        subproblem = relaxed.subproblems[unit]
        subproblem.first_cell = count
        least, most = math.inf, -math.inf
        for index in range(relaxed.all_start[unit], relaxed.all_start[unit + 1]):
            if cut_cell(model, unit, relaxed.all_cells[index], low[unit], high[unit], relaxed.cells[count:]):
                least = min(least, relaxed.cells[count].left)
                most = max(most, relaxed.cells[count].right)
                count += 1
        if count == subproblem.first_cell:
            return False
        subproblem.end_cell = count
        low[unit] = least
        high[unit] = most
    measure_box(model, relaxed, low, high)
    if not relaxed.state.is_monotone:  # the corners then say nothing, and it is left to the dual
        return True
    reach = model.tolerance + operations(model) * EPSILON * relaxed.state.power_size
    return surplus(model, low, 0) <= reach and surplus(model, high, 0) >= -reach


@inner
def _break_symmetry(relaxed: Relaxation, low: Floats, high: Floats) -> None:
    """Tighten the box so that, of two interchangeable units, the earlier runs at least as high as the later."""
    for unit in range(len(low)):
        subproblem = relaxed.subproblems[unit]
        if subproblem.has_identical:
            high[subproblem.next_identical] = min(high[subproblem.next_identical], high[unit])
    for unit in range(len(low) - 1, -1, -1):
        subproblem = relaxed.subproblems[unit]
        if subproblem.has_identical:
            low[unit] = max(low[unit], low[subproblem.next_identical])


@inner
def fix_by_reduced_cost(model: Packed, relaxed: Relaxation, low: Floats, high: Floats, bound: float) -> None:
    """Cut from the box each outer cell in which one unit alone lifts `bound` above the incumbent and its ties."""
    state = relaxed.state
    clear = state.best + state.closing * abs(state.best)
    for unit in range(len(low)):
        subproblem = relaxed.subproblems[unit]
        terms = unit_terms(model, subproblem, relaxed.centre[unit], state.price, state.cap_price)
        least, most = math.inf, -math.inf
        for index in range(subproblem.first_cell, subproblem.end_cell):
            cell = relaxed.cells[index]
            floor = cell_floor(cell, terms).value - best_potential(relaxed, unit, cell.left, cell.right)
            lifted = bound + (floor - subproblem.floor)
            if lifted > clear:
                state.dropped = min(state.dropped, lifted)
            else:
                least = min(least, cell.left)
                most = max(most, cell.right)
        if least <= most:
            low[unit] = least
            high[unit] = most
