"""The linear assignment problem of n members to n positions, by shortest augmenting paths (Hungarian method)."""

import math

from eeld.kernels.compiler import PROVING, inner, kernel
from eeld.kernels.records import Record
from eeld.model.fleet import Floats

_NONE = -1


class Position(Record):
    holder: int
    potential: float  # its dual variable: cost less potential is least at each member's own position
    # Of the search for a path:
    distance: float
    via: int  # the position before it
    is_reached: bool


@kernel(PROVING)
def assign(costs: Floats, positions: list[Position]) -> bool:
    """Fill in each position's holder and potential, for `costs` by member and position. False if none is finite."""
    for index in range(len(positions)):
        positions[index].holder = _NONE
        positions[index].potential = 0.0
    for member in range(len(positions)):
        free = _nearest_free(costs, positions, member)
        if free == _NONE:
            return False
        for index in range(len(positions)):
            if positions[index].is_reached:
                positions[index].potential += positions[index].distance - positions[free].distance
        while positions[free].via != _NONE:  # each holder on the path moves up
            positions[free].holder = positions[positions[free].via].holder
            free = positions[free].via
        positions[free].holder = member
    return True


@inner
def _nearest_free(costs: Floats, positions: list[Position], newcomer: int) -> int:
    """Return the free position nearest to an unassigned member, by Dijkstra's search on the reduced costs."""
    for index in range(len(positions)):
        positions[index].distance = math.inf
        positions[index].is_reached = False
    member, via, travelled = newcomer, _NONE, 0.0
    while True:
        nearest, least = _NONE, math.inf
        for index in range(len(positions)):
            position = positions[index]
            if position.is_reached:
                continue
            distance = travelled + (costs[member, index] - position.potential)
            if distance < position.distance:
                position.distance = distance
                position.via = via
            if position.distance < least or (position.distance == least < math.inf and position.holder == _NONE):
                nearest, least = index, position.distance
        if nearest == _NONE or positions[nearest].holder == _NONE:
            return nearest
        positions[nearest].is_reached = True
        member, via = positions[nearest].holder, nearest
        travelled = least - (costs[member, via] - positions[via].potential)
