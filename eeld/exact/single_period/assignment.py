"""The cheapest way to give each of n members one of n seats, by shortest augmenting paths."""

import math

from eeld.kernels.compiler import PROVING, inner, kernel
from eeld.kernels.records import Record
from eeld.model.fleet import Floats

_NONE = -1


class Seat(Record):
    holder: int
    rebate: float  # its multiplier: no member has a seat whose cost, less the rebate, is below that of its own
    # Of the search for a path:
    distance: float
    via: int  # the seat before it
    is_reached: bool


@kernel(PROVING)
def assign(costs: Floats, seats: list[Seat]) -> bool:
    """`costs` is by member and seat. False if every assignment has an infinite cost."""
    for index in range(len(seats)):
        seats[index].holder = _NONE
        seats[index].rebate = 0.0
    for member in range(len(seats)):
        free = _nearest_free(costs, seats, member)
        if free == _NONE:
            return False
        for index in range(len(seats)):
            if seats[index].is_reached:
                seats[index].rebate += seats[index].distance - seats[free].distance
        while seats[free].via != _NONE:  # each holder on the path moves up
            seats[free].holder = seats[seats[free].via].holder
            free = seats[free].via
        seats[free].holder = member
    return True


@inner
def _nearest_free(costs: Floats, seats: list[Seat], newcomer: int) -> int:
    """Dijkstra's search from a member without a seat. A step to a held seat sends its holder on to another."""
    for index in range(len(seats)):
        seats[index].distance = math.inf
        seats[index].is_reached = False
    member, via, travelled = newcomer, _NONE, 0.0
    while True:
        nearest, least = _NONE, math.inf
        for index in range(len(seats)):
            seat = seats[index]
            if seat.is_reached:
                continue
            distance = travelled + (costs[member, index] - seat.rebate)
            if distance < seat.distance:
                seat.distance = distance
                seat.via = via
            if seat.distance < least or (seat.distance == least < math.inf and seat.holder == _NONE):
                nearest, least = index, seat.distance
        if nearest == _NONE or seats[nearest].holder == _NONE:
            return nearest
        seats[nearest].is_reached = True
        member, via = seats[nearest].holder, nearest
        travelled = least - (costs[member, via] - seats[via].rebate)
