"""Symmetry detection: units that are interchangeable, and families of similar units, which are nearly so."""

import math

import numpy as np

from eeld.model.fleet import Fleet, Floats, Ints

_ALIKE = 0.2  # the share by which the shapes in a family may differ from its first
_SMALLEST, _LARGEST = 4, 64  # units in a family


def symmetry_chains(fleet: Fleet, window: Floats, by_cost: bool, by_emission: bool) -> Ints:
    """Link the units whose outputs can be swapped with no change to the objective or to any constraint.

    The result has, for each unit, the next of its chain. The last names itself.
    """
    has_bands = np.diff(fleet.band_start)[fleet.band_unit] > 1
    bands = np.array(fleet.bands._replace(const=fleet.bands.const * has_bands)).T  # a lone constant tells nothing apart
    all_segments = np.array(fleet.segments).T
    emission = [fleet.em.lin, fleet.em.quad, *fleet.em.amp, *fleet.em.rate] if by_emission else []
    columns = np.array([*window, fleet.B0, *emission]).T
    band_start, segment_start = fleet.band_start.tolist(), fleet.segment_start.tolist()
    next_identical = np.arange(fleet.size)
    latest: dict[tuple[bytes, ...], int] = {}
    for unit in range(fleet.size):
        own_bands = bands[band_start[unit] : band_start[unit + 1]].tobytes() if by_cost else b""
        segments = all_segments[segment_start[unit] : segment_start[unit + 1]].tobytes()
        key = (segments, columns[unit].tobytes(), own_bands)
        if key in latest and fleet.lose_alike(latest[key], unit):
            next_identical[latest[key]] = unit
        latest[key] = unit
    return next_identical


def similar_families(fleet: Fleet, has_identical: Ints) -> list[Ints]:
    """Group the units whose corners lie at about the same distances from their least outputs.

    Any grouping is valid, so this decides only how soon the search ends. A group of mostly identical units is left out,
    since symmetry breaking deals with it.
    """
    shapes = _shapes(fleet)
    is_left = fleet.p_min < fleet.p_max
    families = []
    while is_left.sum() >= _SMALLEST:
        first = shapes[is_left.argmax()]
        is_alike = (np.abs(shapes - first) <= _ALIKE * first).all(axis=1)
        family = (is_alike & is_left).nonzero()[0][:_LARGEST]
        is_left[family] = False
        kinds = len(family) - has_identical[family].sum()
        if kinds >= _SMALLEST:
            families.append(family)
    return families


def _shapes(fleet: Fleet) -> Floats:
    """Return each unit's distances from p_min to p_max, and to its first band edge, zone and valve point."""
    first_band, first_segment = fleet.band_start[:-1], fleet.segment_start[:-1]
    ends = np.array([fleet.p_max, fleet.bands.high[first_band], fleet.segments.high[first_segment]]) - fleet.p_min
    return np.abs([*ends, first_arches(fleet)]).T


def first_arches(fleet: Fleet) -> Floats:
    """Return each unit's distance from p_min to its first valve point, or to p_max if that is nearer."""
    with np.errstate(divide="ignore"):
        return np.minimum(math.pi / fleet.bands.freq[fleet.band_start[:-1]], fleet.p_max - fleet.p_min)
