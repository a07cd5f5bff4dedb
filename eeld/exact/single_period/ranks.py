"""Ranks: intervals for the highest, the second highest, … output in a family of near twins, whichever unit has it.

To hold one such unit below a valve point gains nothing, since the next takes its place at almost the same cost. To
hold the kth highest below it limits how many can be above. The least Lagrangian of a family is then an assignment of
its members to its ranks. Outputs are ranked by height: the distance from the unit's least output, scaled so that the
valve points of the family line up.
"""

import math

from eeld.exact.single_period.assignment import assign
from eeld.exact.single_period.cells import Floor, Terms, cut_cell, unit_floor
from eeld.exact.single_period.relaxation import HIGH, LOW, Family, Rank, Relaxation, Share
from eeld.exact.single_period.rounding_error import EPSILON, operations
from eeld.exact.single_period.terms import unit_terms
from eeld.kernels.compiler import PROVING, heed_interrupt, inner, kernel
from eeld.kernels.packed import Packed
from eeld.model.fleet import Floats


@kernel(PROVING)
def enter_ranks(relaxed: Relaxation, box: Floats) -> bool:
    """Take the ranks' intervals from the columns that follow the units'. False if the units cannot fill them."""
    units = len(relaxed.shares)
    relaxed.state.is_ranked = False
    for index in range(len(relaxed.families)):
        family = relaxed.families[index]
        ranks = relaxed.ranks[family.first : family.end]
        _order(ranks, box[LOW][units + family.first :], box[HIGH][units + family.first :])
        family.is_ranked = ranks[0].low > -math.inf or ranks[len(ranks) - 1].high < math.inf
        relaxed.state.is_ranked |= family.is_ranked
        for member in range(len(ranks)):
            unit = relaxed.members[family.first + member]
            share = relaxed.shares[unit]
            share.is_ranked = family.is_ranked
            for seat in range(len(ranks)):
                fits = _overlaps(share, ranks[seat], box[LOW, unit], box[HIGH, unit])
                relaxed.floors[member, seat] = 0.0 if fits else math.inf
        if not assign(relaxed.floors, relaxed.seats[family.first : family.end]):
            return False
    return True


@inner
def _order(ranks: list[Rank], low: Floats, high: Floats) -> None:
    """No rank is above the one before it, or below the one after."""
    most, least = math.inf, -math.inf
    for index in range(len(ranks)):
        most = min(most, high[index])
        ranks[index].high = most
    for index in range(len(ranks) - 1, -1, -1):
        least = max(least, low[index])
        ranks[index].low = least


@inner
def height_of(share: Share, output: float) -> float:
    return (output - share.origin) / share.scale


@inner
def _output(share: Share, height: float) -> float:
    return share.origin + share.scale * height


@inner
def _overlaps(share: Share, rank: Rank, low: float, high: float) -> bool:
    return max(low, _output(share, rank.low)) <= min(high, _output(share, rank.high))


@kernel(PROVING)
def seat_family(model: Packed, relaxed: Relaxation, family: Family, price: float, cap_price: float) -> float:
    """A lower bound on the family's part of the Lagrangian. It leaves the minimiser in `relaxed.trial`.

    Whatever the rebates, no assignment costs less than their sum plus each member's least cost after rebate. So the
    bound does not rest on the assignment being the best.
    """
    heed_interrupt()
    members, seats = relaxed.members[family.first : family.end], relaxed.seats[family.first : family.end]
    _price_seats(model, relaxed, family, price, cap_price)
    if not assign(relaxed.floors, seats):
        return math.inf
    value = size = 0.0
    for index in range(len(seats)):
        seat = seats[index]
        least = math.inf
        for other in range(len(seats)):
            least = min(least, relaxed.floors[seat.holder, other] - seats[other].rebate)
        relaxed.shares[members[seat.holder]].floor = least
        relaxed.trial[members[seat.holder]] = relaxed.places[seat.holder, index]
        value += least + seat.rebate
        size += abs(seat.rebate)
    return value - operations(model) * EPSILON * size


@inner
def _price_seats(model: Packed, relaxed: Relaxation, family: Family, price: float, cap_price: float) -> None:
    """Each member's floor within each rank."""
    ranks = relaxed.ranks[family.first : family.end]
    for member in range(len(ranks)):
        unit = relaxed.members[family.first + member]
        terms = unit_terms(model, relaxed.shares[unit], relaxed.centre[unit], price, cap_price)
        floor = Floor(math.inf, 0.0)
        for seat in range(len(ranks)):
            rank = ranks[seat]
            if seat == 0 or rank.low != ranks[seat - 1].low or rank.high != ranks[seat - 1].high:
                floor = _floor_within(model, relaxed, unit, rank, terms)
            relaxed.floors[member, seat] = floor.value
            relaxed.places[member, seat] = floor.place


@inner
def _floor_within(model: Packed, relaxed: Relaxation, unit: int, rank: Rank, terms: Terms) -> Floor:
    share = relaxed.shares[unit]
    low, high = _output(share, rank.low), _output(share, rank.high)
    count = 0
    for index in range(share.first_cell, share.end_cell):
        if cut_cell(model, unit, relaxed.cells[index], low, high, relaxed.rank_cells[count:]):
            count += 1
    if count == 0:
        return Floor(math.inf, 0.0)
    return unit_floor(model.bands, model.units[unit], relaxed.rank_cells[:count], terms, relaxed.state.slack)


@inner
def best_rebate(relaxed: Relaxation, unit: int, low: float, high: float) -> float:
    """The greatest rebate of the ranks that the unit can have between two outputs. Its `floor` is after rebate."""
    share = relaxed.shares[unit]
    if not share.is_ranked:
        return 0.0
    family = relaxed.families[share.family]
    rebate = -math.inf
    for index in range(family.first, family.end):
        if _overlaps(share, relaxed.ranks[index], low, high):
            rebate = max(rebate, relaxed.seats[index].rebate)
    return rebate


@inner
def sort_heights(relaxed: Relaxation, family: Family, output: Floats, heights: Floats) -> None:
    """The heights of a family's outputs, rank by rank."""
    for count in range(family.end - family.first):
        unit = relaxed.members[family.first + count]
        height = height_of(relaxed.shares[unit], output[unit])
        rank = count
        while rank > 0 and heights[rank - 1] < height:
            heights[rank] = heights[rank - 1]
            rank -= 1
        heights[rank] = height
