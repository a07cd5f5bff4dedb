"""Units that are interchangeable, and families of units that are nearly so."""

import math

import numpy as np

from eeld.model.fleet import Fleet, Floats, Ints

_ALIKE = 0.2  # the share by which the shapes in a family may differ from its first
_SMALLEST, _LARGEST = 4, 64  # units in a family


def twin_chains(fleet: Fleet, window: Floats, by_cost: bool, by_emission: bool) -> Ints:
    """Chains of units whose outputs can be swapped with no change to the objective or to any constraint.

    Each unit names the next of its chain, and the last names itself.
    """
    has_bands = np.diff(fleet.band_start)[fleet.band_unit] > 1
    bands = np.array(fleet.bands._replace(const=fleet.bands.const * has_bands)).T  # a lone constant tells nothing apart
    all_segments = np.array(fleet.segments).T
    emission = [fleet.em.lin, fleet.em.quad, *fleet.em.amp, *fleet.em.rate] if by_emission else []
    columns = np.array([*window, fleet.B0, *emission]).T
    band_start, segment_start = fleet.band_start.tolist(), fleet.segment_start.tolist()
    twin = np.arange(fleet.size)
    latest: dict[tuple[bytes, ...], int] = {}
    for unit in range(fleet.size):
        own_bands = bands[band_start[unit] : band_start[unit + 1]].tobytes() if by_cost else b""
        segments = all_segments[segment_start[unit] : segment_start[unit + 1]].tobytes()
        key = (segments, columns[unit].tobytes(), own_bands)
        if key in latest and fleet.lose_alike(latest[key], unit):
            twin[latest[key]] = unit
        latest[key] = unit
    return twin


def near_twins(fleet: Fleet, has_twin: Ints) -> list[Ints]:
    """Families of units whose corners lie at about the same distances from their least outputs.

    Any grouping is valid, so this decides only how soon the search ends. A family of true twins needs no help.
    """
    shapes = _shapes(fleet)
    is_left = fleet.p_min < fleet.p_max
    families = []
    while is_left.sum() >= _SMALLEST:
        first = shapes[is_left.argmax()]
        is_alike = (np.abs(shapes - first) <= _ALIKE * first).all(axis=1)
        family = (is_alike & is_left).nonzero()[0][:_LARGEST]
        is_left[family] = False
        kinds = len(family) - has_twin[family].sum()
        if kinds >= _SMALLEST:
            families.append(family)
    return families


def _shapes(fleet: Fleet) -> Floats:
    """For each unit, the distance to its greatest output, and to its first valve point, band edge and zone."""
    first_band, first_segment = fleet.band_start[:-1], fleet.segment_start[:-1]
    ends = np.array([fleet.p_max, fleet.bands.high[first_band], fleet.segments.high[first_segment]]) - fleet.p_min
    return np.abs([*ends, first_arches(fleet)]).T


def first_arches(fleet: Fleet) -> Floats:
    """For each unit, the distance to its first valve point, or to its greatest output if that is nearer."""
    with np.errstate(divide="ignore"):
        return np.minimum(math.pi / fleet.bands.freq[fleet.band_start[:-1]], fleet.p_max - fleet.p_min)
