"""Branching on ranks (order statistics): intervals for the kth highest output in a family, whichever unit has it.

To hold one of several similar units below a valve point gains nothing, since the next takes its place at almost the
same cost. To hold the kth highest below it limits how many can be above. The least Lagrangian of a family is then a
linear assignment problem, of its members to its ranks. Outputs are ranked by height: the distance from the unit's least
output, scaled so that the valve points of the family line up.
"""

import math

from eeld.exact.single_period.assignment import assign
from eeld.exact.single_period.cells import Floor, Terms, cut_cell, unit_floor
from eeld.exact.single_period.relaxation import HIGH, LOW, Family, Rank, Relaxation, Subproblem
from eeld.exact.single_period.rounding_error import EPSILON, operations
from eeld.exact.single_period.terms import unit_terms
from eeld.kernels.compiler import PROVING, heed_interrupt, inner, kernel
from eeld.kernels.packed import Packed
from eeld.model.fleet import Floats


@kernel(PROVING)
def enter_ranks(relaxed: Relaxation, box: Floats) -> bool:
    """Read the ranks' intervals from the box's later columns, and return False if the units cannot fill them."""
    units = len(relaxed.subproblems)
    relaxed.state.is_ranked = False
    for index in range(len(relaxed.families)):
        family = relaxed.families[index]
        ranks = relaxed.ranks[family.first : family.end]
        _order(ranks, box[LOW][units + family.first :], box[HIGH][units + family.first :])
        family.is_ranked = ranks[0].low > -math.inf or ranks[len(ranks) - 1].high < math.inf
        relaxed.state.is_ranked |= family.is_ranked
        for member in range(len(ranks)):
            unit = relaxed.members[family.first + member]
            subproblem = relaxed.subproblems[unit]
            subproblem.is_ranked = family.is_ranked
            for position in range(len(ranks)):
                fits = _overlaps(subproblem, ranks[position], box[LOW, unit], box[HIGH, unit])
                relaxed.floors[member, position] = 0.0 if fits else math.inf
        if not assign(relaxed.floors, relaxed.positions[family.first : family.end]):
            return False
    return True


@inner
def _order(ranks: list[Rank], low: Floats, high: Floats) -> None:
    """Set the ranks' intervals, tightened so that no rank is above the one before it or below the one after."""
    most, least = math.inf, -math.inf
    for index in range(len(ranks)):
        most = min(most, high[index])
        ranks[index].high = most
    for index in range(len(ranks) - 1, -1, -1):
        least = max(least, low[index])
        ranks[index].low = least


@inner
def height_of(subproblem: Subproblem, output: float) -> float:
    return (output - subproblem.origin) / subproblem.scale


@inner
def _output(subproblem: Subproblem, height: float) -> float:
    return subproblem.origin + subproblem.scale * height


@inner
def _overlaps(subproblem: Subproblem, rank: Rank, low: float, high: float) -> bool:
    return max(low, _output(subproblem, rank.low)) <= min(high, _output(subproblem, rank.high))


@kernel(PROVING)
def assign_family(model: Packed, relaxed: Relaxation, family: Family, price: float, cap_price: float) -> float:
    """Return a lower bound on the family's part of the Lagrangian, and leave the minimiser in `relaxed.trial`.

    This is the dual of the assignment problem: no assignment costs less than the sum of any potentials plus each
    member's least reduced cost. So the bound does not rest on the assignment being the best.
    """
    heed_interrupt()
    members, positions = relaxed.members[family.first : family.end], relaxed.positions[family.first : family.end]
    _fill_assignment_costs(model, relaxed, family, price, cap_price)
    if not assign(relaxed.floors, positions):
        return math.inf
    value = size = 0.0
    for index in range(len(positions)):
        position = positions[index]
        least = math.inf
        for other in range(len(positions)):
            least = min(least, relaxed.floors[position.holder, other] - positions[other].potential)
        relaxed.subproblems[members[position.holder]].floor = least
        relaxed.trial[members[position.holder]] = relaxed.places[position.holder, index]
        value += least + position.potential
        size += abs(position.potential)
    return value - operations(model) * EPSILON * size


@inner
def _fill_assignment_costs(model: Packed, relaxed: Relaxation, family: Family, price: float, cap_price: float) -> None:
    """Write each member's floor within each rank to `relaxed.floors`, and its minimiser to `relaxed.places`."""
    ranks = relaxed.ranks[family.first : family.end]
    for member in range(len(ranks)):
        unit = relaxed.members[family.first + member]
        terms = unit_terms(model, relaxed.subproblems[unit], relaxed.centre[unit], price, cap_price)
        floor = Floor(math.inf, 0.0)
        for position in range(len(ranks)):
            rank = ranks[position]
            if position == 0 or rank.low != ranks[position - 1].low or rank.high != ranks[position - 1].high:
                floor = _floor_within(model, relaxed, unit, rank, terms)
            relaxed.floors[member, position] = floor.value
            relaxed.places[member, position] = floor.place


@inner
def _floor_within(model: Packed, relaxed: Relaxation, unit: int, rank: Rank, terms: Terms) -> Floor:
    subproblem = relaxed.subproblems[unit]
    low, high = _output(subproblem, rank.low), _output(subproblem, rank.high)
    count = 0
    for index in range(subproblem.first_cell, subproblem.end_cell):
        if cut_cell(model, unit, relaxed.cells[index], low, high, relaxed.rank_cells[count:]):
            count += 1
    if count == 0:
        return Floor(math.inf, 0.0)
    return unit_floor(model.bands, model.units[unit], relaxed.rank_cells[:count], terms, relaxed.state.accuracy)


@inner
def best_potential(relaxed: Relaxation, unit: int, low: float, high: float) -> float:
    """Return the greatest potential of the ranks that the unit can have between two outputs, or 0 if unranked."""
    subproblem = relaxed.subproblems[unit]
    if not subproblem.is_ranked:
        return 0.0
    family = relaxed.families[subproblem.family]
    potential = -math.inf
    for index in range(family.first, family.end):
        if _overlaps(subproblem, relaxed.ranks[index], low, high):
            potential = max(potential, relaxed.positions[index].potential)
    return potential


@inner
def sort_heights(relaxed: Relaxation, family: Family, output: Floats, heights: Floats) -> None:
    """Write the heights of a family's outputs to `heights`, the greatest first, by insertion sort."""
    for count in range(family.end - family.first):
        unit = relaxed.members[family.first + count]
        height = height_of(relaxed.subproblems[unit], output[unit])
        rank = count
        while rank > 0 and heights[rank - 1] < height:
            heights[rank] = heights[rank - 1]
            rank -= 1
        heights[rank] = height
