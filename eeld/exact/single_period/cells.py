"""Global minimisation of one unit's Lagrangian term h, by quadratic underestimators on cells.

A cell is an interval of output on which the curves are smooth. If h'' ≤ M on it, then h lies above the quadratic of
curvature M through its two ends (docs/methods/lagrangian.md). An arch is the stretch between two valve points.
"""

import math
from typing import NamedTuple

import numpy as np

from eeld.kernels.compiler import PROVING, inner, kernel
from eeld.kernels.curves import band_cost, clip, unit_emission
from eeld.kernels.packed import Band, Packed, Unit
from eeld.kernels.records import Record
from eeld.model.fleet import Fleet, Ints

_CUTS = (0.0, 0.125, 0.875)  # of each arch: at its valve point, and an eighth from either end
_MOST_NEWTON_STEPS = 60


class Cell(Record):
    """An interval with the cost and emission at its ends, and upper bounds on their second derivatives."""

    left: float
    right: float
    band: int
    cost_left: float
    cost_right: float
    em_left: float
    em_right: float
    cost_curvature: float
    em_curvature: float


class Terms(NamedTuple):
    """h(P) = cost_weight cost(P) + em_weight emission(P) + slope P + quad (P − centre)². No weight is negative."""

    cost_weight: float
    em_weight: float
    slope: float
    quad: float
    centre: float


class Floor(NamedTuple):
    """A proven lower bound on h, and the output at which h comes nearest to it."""

    value: float
    place: float


class Curvatures(NamedTuple):
    """The least and greatest second derivatives on a stretch."""

    cost_least: float
    cost_most: float
    em_least: float
    em_most: float


def make_cells(fleet: Fleet, model: Packed) -> tuple[list[Cell], Ints]:
    """Return the cells of all units, and the index of each unit's first. They cover every allowed output."""
    arches = (fleet.bands.high - fleet.bands.low) * fleet.bands.freq / math.pi
    cells = Cell.table(int(len(_CUTS) * (arches + 3).sum()) + 3 * len(model.segments))
    start = np.zeros(fleet.size + 1, dtype=np.int64)
    _cut(model, cells, start)
    return cells[: start[-1]].copy(), start


@kernel(PROVING)
def _cut(model: Packed, cells: list[Cell], start: Ints) -> None:
    """Fill `cells` and `start`, by cutting each unit's range at zone edges and band edges, and within each arch."""
    count = 0
    for index in range(len(model.units)):
        unit = model.units[index]
        for segment in range(unit.first_segment, unit.end_segment):
            for band in range(unit.first_band, unit.end_band):
                left = max(model.segments[segment].low, model.bands[band].low)
                right = min(model.segments[segment].high, model.bands[band].high)
                if left <= right:
                    count += _cut_arches(model.bands, unit, band, left, right, cells[count:])
        start[index + 1] = count


@inner
def _cut_arches(bands: list[Band], unit: Unit, band: int, left: float, end: float, cells: list[Cell]) -> int:
    """Cut an interval of one fuel band into cells, write them at the start of `cells`, and return their number."""
    count = 0
    origin = bands[band].low
    if bands[band].freq != 0.0:
        arch = math.pi / bands[band].freq
        mark = len(_CUTS) * (int((left - origin) / arch) - 1)
        while True:
            mark += 1
            right = origin + arch * (mark // len(_CUTS) + _CUTS[mark % len(_CUTS)])
            if right >= end:
                break
            if right > left:
                _fill_cell(bands, unit, band, left, right, cells[count])
                left = right
                count += 1
    _fill_cell(bands, unit, band, left, end, cells[count])
    return count + 1


@inner
def cut_cell(model: Packed, unit: int, cell: Cell, low: float, high: float, target: list[Cell]) -> bool:
    """Write the part of a cell between two outputs to `target[0]`, and return False if there is no such part."""
    left = max(cell.left, low)
    right = min(cell.right, high)
    if left == cell.left and right == cell.right:
        target[0] = cell
    elif left <= right:
        _fill_cell(model.bands, model.units[unit], cell.band, left, right, target[0])
    return left <= right


@inner
def _fill_cell(bands: list[Band], unit: Unit, band: int, left: float, right: float, cell: Cell) -> None:
    curvatures = _curvatures(bands[band], unit, left, right)
    cell.left = left
    cell.right = right
    cell.band = band
    cell.cost_left = band_cost(bands[band], left)
    cell.cost_right = band_cost(bands[band], right)
    cell.em_left = unit_emission(unit, left)
    cell.em_right = unit_emission(unit, right)
    cell.cost_curvature = curvatures.cost_most
    cell.em_curvature = curvatures.em_most


@inner
def _curvatures(band: Band, unit: Unit, left: float, right: float) -> Curvatures:
    """Bound the second derivatives within one arch, where |sin| is least at an end and exponentials are monotone."""
    cost_least = cost_most = 2.0 * band.quad
    if band.amp != 0.0:
        first = band.freq * (left - band.low)
        last = band.freq * (right - band.low)
        at_left = abs(math.sin(first))
        at_right = abs(math.sin(last))
        holds_crest = math.cos(first) * math.cos(last) <= 0.0
        ripple = band.amp * (band.freq * band.freq)
        cost_least -= ripple * (1.0 if holds_crest else max(at_left, at_right))
        cost_most -= ripple * min(at_left, at_right)
    em_least = em_most = 2.0 * unit.em_quad
    for term in range(unit.growths):
        amp, rate = unit.em_amp[term], unit.em_rate[term]
        at_left = amp * rate * rate * math.exp(rate * left)
        at_right = amp * rate * rate * math.exp(rate * right)
        em_least += min(at_left, at_right)
        em_most += max(at_left, at_right)
    return Curvatures(cost_least, cost_most, em_least, em_most)


@inner
def combine(terms: Terms, p: float, cost: float, emission: float) -> float:
    """Return h(p), given the cost and emission there."""
    offset = p - terms.centre
    return terms.cost_weight * cost + terms.em_weight * emission + terms.slope * p + terms.quad * (offset * offset)


@inner
def _curvature(terms: Terms, cost_curvature: float, em_curvature: float) -> float:
    """Return h'', given the second derivatives of cost and emission."""
    return terms.cost_weight * cost_curvature + terms.em_weight * em_curvature + 2.0 * terms.quad


@inner
def unit_floor(bands: list[Band], unit: Unit, cells: list[Cell], terms: Terms, accuracy: float) -> Floor:
    """Return a lower bound on h over all of a unit's cells, within `accuracy` of its least value."""
    best = Floor(math.inf, cells[0].left)
    for index in range(len(cells)):
        cell = cells[index]
        floor = cell_floor(cell, terms)
        if floor.value < best.value and cell.left < floor.place < cell.right:
            band = bands[cell.band]
            is_quadratic = terms.cost_weight * band.amp == 0.0 and terms.em_weight * unit.growths == 0.0
            if not is_quadratic:
                floor = _refine(band, unit, cell, terms, best.value, accuracy)
        if floor.value < best.value:
            best = floor
    return best


@inner
def cell_floor(cell: Cell, terms: Terms) -> Floor:
    """Return the minimum of the cell's quadratic underestimator. It is exact at an end, and for quadratic curves."""
    at_left = combine(terms, cell.left, cell.cost_left, cell.em_left)
    at_right = combine(terms, cell.right, cell.cost_right, cell.em_right)
    curvature = _curvature(terms, cell.cost_curvature, cell.em_curvature)
    return quadratic_floor(cell.left, cell.right, at_left, at_right, curvature)


@inner
def quadratic_floor(left: float, right: float, at_left: float, at_right: float, curvature: float) -> Floor:
    """Return the minimum of the quadratic that has these values at its ends and this second derivative."""
    width = right - left
    rise = at_right - at_left
    sag = 0.5 * curvature * width * width
    if sag <= abs(rise):
        return Floor(at_left, left) if rise >= 0.0 else Floor(at_right, right)
    share = 0.5 - 0.5 * rise / sag
    return Floor(at_left - sag * share * share, min(left + share * width, right))


@inner
def _refine(band: Band, unit: Unit, cell: Cell, terms: Terms, best: float, accuracy: float) -> Floor:
    """Bound h on the cell by adaptive subdivision, to within `accuracy` wherever it is below `best`.

    It walks through the cell, and halves a step until h is convex on it or the underestimator is close enough.
    """
    left = cell.left
    width = cell.right - cell.left
    at_left = combine(terms, left, cell.cost_left, cell.em_left)
    least = Floor(math.inf, left)
    while left < cell.right:
        right = cell.right
        at_right = combine(terms, right, cell.cost_right, cell.em_right)
        if left + width < right:
            right = left + width
            at_right = combine(terms, right, band_cost(band, right), unit_emission(unit, right))
        curvatures = _curvatures(band, unit, left, right)
        flattest = _curvature(terms, curvatures.cost_least, curvatures.em_least)
        sharpest = _curvature(terms, curvatures.cost_most, curvatures.em_most)
        floor = quadratic_floor(left, right, at_left, at_right, sharpest)
        matters = left < floor.place < right and floor.value < min(best, least.value)
        if matters and (sharpest - flattest) * width * width > accuracy:
            if flattest > 0.0:
                floor = _convex_floor(band, unit, terms, left, right, floor.place, accuracy)
            elif left + 0.25 * width > left:
                width *= 0.5
                continue
        if floor.value < least.value:
            least = floor
        left = right
        at_left = at_right
        width *= 2.0
    return least


@inner
def _convex_floor(band: Band, unit: Unit, terms: Terms, left: float, right: float, p: float, accuracy: float) -> Floor:
    """Bound a convex h by safeguarded Newton steps from `p`. The last tangent gives the bound, wherever they stop."""
    sign = math.copysign(1.0, math.sin(band.freq * (0.5 * (left + right) - band.low)))
    turn = 0
    while True:
        turn += 1
        slope, curvature = _derivatives(band, unit, terms, p, sign)
        if slope > 0.0:
            right = p
        else:
            left = p
        drop = abs(slope) * (right - left)  # of the tangent, over what is left of the stretch
        step = clip(p - slope / curvature, left, right)
        if drop <= accuracy or turn == _MOST_NEWTON_STEPS or step == p:
            return Floor(combine(terms, p, band_cost(band, p), unit_emission(unit, p)) - drop, p)
        p = step if turn < 4 or left < step < right else 0.5 * (left + right)


@inner
def _derivatives(band: Band, unit: Unit, terms: Terms, p: float, sign: float) -> tuple[float, float]:
    """Return h' and h'' at `p`, within an arch on which the sine has this sign."""
    slope = terms.cost_weight * (band.lin + 2.0 * band.quad * p) + terms.slope + 2.0 * terms.quad * (p - terms.centre)
    slope += terms.em_weight * (unit.em_lin + 2.0 * unit.em_quad * p)
    curvature = 2.0 * (terms.cost_weight * band.quad + terms.em_weight * unit.em_quad + terms.quad)
    if band.amp != 0.0:
        ripple = terms.cost_weight * sign * band.amp * band.freq
        angle = band.freq * (p - band.low)
        slope += ripple * math.cos(angle)
        curvature -= ripple * band.freq * math.sin(angle)
    for term in range(unit.growths):
        amp, rate = unit.em_amp[term], unit.em_rate[term]
        growth = terms.em_weight * amp * rate * math.exp(rate * p)
        slope += growth
        curvature += growth * rate
    return slope, curvature
