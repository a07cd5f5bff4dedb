"""The breakpoints of each unit's cost curve, which guide the memetic firefly. No cost is stored here.

A *corner* is a breakpoint: a limit, an edge of a prohibited operating zone or a fuel band, or a valve point. An *arch*
is the concave piece of a rippled curve between two neighbouring corners.
"""

from typing import NamedTuple

import numpy as np

from eeld.kernels.compiler import inner
from eeld.kernels.layout import ON, layout_of
from eeld.model.fleet import Floats, Ints
from eeld.model.problem import Problem
from eeld.search.search import Search

_SWITCHING_SHARE = 0.5
_SWITCHING_SHARE_IF_DISPATCHED = 0.97  # where repair's economic dispatch leaves little to gain


class Terrain(NamedTuple):
    corners: Floats  # limits, zone and band edges and valve points, unit after unit, each by rising output
    start: Ints  # where each unit's corners begin
    arched: Ints  # by corner: 1 if the objective is concave up to the next, so that the unit tends to rest on either
    lower: Floats
    upper: Floats
    inverse_range: Floats
    first_link: int  # a store or a link counts as a unit, but it cannot take up an imbalance
    width: int  # the entries of one period in a candidate
    switching_share: float  # of the moves on a commitment; the others move outputs


def terrain_of(search: Search) -> Terrain:
    """Return the corners of every unit of the search's problem, which are found on first use."""
    problem, lower, upper = search.problem, search.lower.copy(), search.upper.copy()
    if "terrain" in problem.memo:
        return problem.memo["terrain"]
    (fleet, windows), corners = layout_of(problem), []
    for unit in range(fleet.size):
        points = fleet.corners(unit)
        if problem.periods == 1:
            low, high = windows.low[0, unit], windows.high[0, unit]
            points = np.union1d(
                np.ravel(fleet.unit_segments(unit, low, high)), points[(low < points) & (points < high)]
            )
        corners.append(points)
    arched = np.concatenate([_arches(problem, unit, points) for unit, points in enumerate(corners)])
    start = np.cumsum([0, *map(len, corners)], dtype=np.int64)
    inverse_range = 1 / np.where(upper > lower, upper - lower, np.inf)
    problem.memo["terrain"] = Terrain(
        *(np.concatenate(corners), start, arched, lower, upper, inverse_range),
        first_link=problem.system.fleet.size,
        width=len(lower) // problem.periods,
        switching_share=_SWITCHING_SHARE_IF_DISPATCHED if _is_easily_dispatched(problem) else _SWITCHING_SHARE,
    )
    return problem.memo["terrain"]


def _is_easily_dispatched(problem: Problem) -> bool:
    """Whether the units' limits are all that a period's economic dispatch has to keep."""
    system, fleet = problem.system, problem.system.fleet
    has_rows = system.network or system.constraints or system.emission_caps or problem.emission_cap is not None
    has_knees = any(unit.reserve_max is not None for unit in system.generators)
    return not (has_rows or has_knees or fleet.has_ramps or fleet.has_valves or fleet.zones.size)


def _arches(problem: Problem, unit: int, corners: Floats) -> Ints:
    """Return 1 for each corner after which the unit's objective is concave. That can differ from fuel to fuel."""
    fleet = layout_of(problem).fleet
    bands = fleet.bands
    first, end = fleet.band_start[unit : unit + 2]
    band = first + np.searchsorted(bands.high[first : end - 1], corners, side="right")
    flattest = 2 * bands.quad[band] - bands.amp[band] * bands.freq[band] ** 2
    return (problem.cost_weight * flattest + 2 * problem.emission_weight * fleet.em.quad[unit] < 0).astype(np.int64)


@inner
def unit_count(terrain: Terrain) -> int:
    return len(terrain.start) - 1


@inner
def is_running(terrain: Terrain, row: Floats, unit: int) -> bool:
    """Whether a unit is on in this period of a candidate."""
    status = unit_count(terrain) + unit
    return status >= terrain.width or bool(row[status] > ON)


@inner
def _stretch(terrain: Terrain, unit: int, p: float) -> tuple[int, int]:
    """Return the indices in `corners` of the unit's two corners around `p`, found by bisection."""
    low = terrain.start[unit]
    high = terrain.start[unit + 1] - 1
    while high - low > 1:
        middle = (low + high) // 2
        if terrain.corners[middle] <= p:
            low = middle
        else:
            high = middle
    return low, high


@inner
def _nearest_corner(terrain: Terrain, unit: int, p: float) -> int:
    """The index in `corners` of the unit's corner that is nearest `p`."""
    low, high = _stretch(terrain, unit, p)
    return int(low if p - terrain.corners[low] <= terrain.corners[high] - p else high)


@inner
def is_arched(terrain: Terrain, unit: int, p: float) -> bool:
    """Whether the unit's objective is concave around `p`."""
    return bool(terrain.arched[_stretch(terrain, unit, p)[0]])


@inner
def home(terrain: Terrain, unit: int, p: float) -> float:
    """Return the nearest corner if `p` lies on an arch, and otherwise `p` itself."""
    low, high = _stretch(terrain, unit, p)
    left, right = terrain.corners[low], terrain.corners[high]
    if not terrain.arched[low]:
        return p
    return left if p - left <= right - p else right


@inner
def height(terrain: Terrain, unit: int, p: float) -> float:
    """Estimate how far up an arch `p` lies, from the arch's two corners alone.

    The estimate is the parabola that leaves each corner with a slope of one. It is zero off an arch.
    """
    low, high = _stretch(terrain, unit, p)
    left, right = terrain.corners[low], terrain.corners[high]
    if not (terrain.arched[low] and left < p < right):
        return 0.0
    return (p - left) * (right - p) / (right - left)


@inner
def next_corner(terrain: Terrain, unit: int, p: float, upward: bool) -> float:
    """Return the first corner beyond `p` in one direction, or the unit's last corner in that direction."""
    index = _nearest_corner(terrain, unit, p)
    if upward and terrain.corners[index] <= p:
        index = min(index + 1, terrain.start[unit + 1] - 1)
    elif not upward and terrain.corners[index] >= p:
        index = max(index - 1, terrain.start[unit])
    return terrain.corners[index]


@inner
def snap(terrain: Terrain, unit: int, p: float) -> float:
    """The unit's corner that is nearest `p`."""
    return terrain.corners[_nearest_corner(terrain, unit, p)]


@inner
def pick(rng: np.random.Generator, count: int) -> int:
    """One of 0 to count − 1, at random."""
    return int(rng.random() * count)
