"""What each variable may be, as pieces on which its cost is smooth, and the part of them that a node keeps."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from eeld.model.fleet import Flags, Fleet, Floats, Ints
from eeld.model.problem import Problem


class Pieces(NamedTuple):
    """They stand variable after variable, by rising output. None spans a zone, a band edge or a valve point.

    On a piece, cost = const + lin x + quad x² + amp sin(freq (x − origin)), where `origin` is a valve point.
    """

    variable: Ints
    low: Floats
    high: Floats
    const: Floats
    lin: Floats
    quad: Floats
    amp: Floats
    freq: Floats
    origin: Floats

    def take(self, index: Ints | Flags) -> "Pieces":
        return Pieces._make(values[index] for values in self)


class Box(NamedTuple):
    """The ends of each piece in one node. A piece that is left out has its `low` above its `high`."""

    low: Floats
    high: Floats

    @property
    def is_kept(self) -> Flags:
        return self.low <= self.high

    def without(self, dropped: Flags) -> "Box":
        return Box(np.where(dropped, np.inf, self.low), np.where(dropped, -np.inf, self.high))


def plain_pieces(variable: Ints, low: Floats, high: Floats, lin: Floats) -> Pieces:
    """Pieces whose cost is a price times the variable."""
    zero = np.zeros(len(variable))
    return Pieces(variable, low, high, zero, lin, zero, zero, zero, zero)


def together(*parts: Pieces) -> Pieces:
    pieces = Pieces._make(np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    return pieces.take(np.lexsort((pieces.high, pieces.low, pieces.variable)))


def problem_pieces(problem: Problem, knees: Floats) -> Pieces:
    """Those of units, stores and stored energies, period after period. `knees` has NaN for a variable without one."""
    system, windows, periods = problem.system, problem.windows, problem.periods
    own = _unit_pieces(system.fleet, windows.low.min(axis=0), windows.high.max(axis=0))
    low, high = np.maximum(own.low, windows.low[:, own.variable]), np.minimum(own.high, windows.high[:, own.variable])
    period, index = (low <= high).nonzero()
    first_variables = np.arange(periods) * (len(knees) // periods)
    variable = first_variables[period] + own.variable[index]
    curves = (values[index] for values in (own.const, own.lin, own.quad, own.amp, own.freq, own.origin))
    pieces = Pieces(variable, low[period, index], high[period, index], *curves)
    knee = knees[pieces.variable]
    is_cut = (pieces.low < knee) & (knee < pieces.high)
    if not (is_cut.any() or system.storage):
        return pieces
    below = pieces._replace(high=np.where(is_cut, knee, pieces.high))
    above = pieces.take(is_cut)._replace(low=knee[is_cut])
    return together(below, above, _store_pieces(problem, first_variables + system.fleet.size))


def _unit_pieces(fleet: Fleet, least: Floats, most: Floats) -> Pieces:
    """For one period, with the unit as the variable."""
    bands = fleet.bands
    if not (fleet.has_valves or fleet.zones.size):
        band, origin = np.arange(len(bands.low)), bands.low
        low, high = np.maximum(bands.low, least[fleet.band_unit]), np.minimum(bands.high, most[fleet.band_unit])
    else:
        found = [arch for band in range(len(bands.low)) for arch in _arches(fleet, band, least, most)]
        numbers, low, high, origin = np.array(found, float).reshape(-1, 4).T
        band = numbers.astype(np.int64)
    costs = (bands.const[band], bands.lin[band], bands.quad[band], bands.amp[band], bands.freq[band])
    return Pieces(fleet.band_unit[band], low, high, *costs, origin)


def _arches(fleet: Fleet, band: int, least: Floats, most: Floats) -> list[tuple[int, float, float, float]]:
    """The pieces of one band: its number, their ends, and the valve point at or below each."""
    unit, start, freq = int(fleet.band_unit[band]), float(fleet.bands.low[band]), float(fleet.bands.freq[band])
    arches = []
    for low, high in fleet.unit_segments(unit, max(start, least[unit]), min(fleet.bands.high[band], most[unit])):
        if not freq:
            arches.append((band, low, high, start))
            continue
        span = np.pi / freq
        counts = np.arange(np.floor((low - start) / span), np.floor((high - start) / span) + 1)
        origins = (start + span * counts).tolist()
        inner = [origin for origin in origins[1:] if origin < high]
        for origin, (begin, end) in zip(origins, pairwise([low, *inner, high]), strict=False):
            arches.append((band, begin, max(begin, end), origin))
    return arches


def _store_pieces(problem: Problem, first_variables: Ints) -> Pieces:
    """Each store charges or discharges, and holds some energy."""
    storage, hours = problem.system.storage, problem.system.period_hours
    rows = []
    for index, store in enumerate(storage):
        rows.append((index, -store.most_charge, 0.0, 0.0))
        rows.append((index, 0.0, store.power, hours * store.cost_lin))
        rows.append((len(storage) + index, 0.0, store.energy, 0.0))
    place, low, high, lin = np.tile(np.array(rows, float).reshape(-1, 4), (problem.periods, 1)).T
    return plain_pieces(np.repeat(first_variables, len(rows)) + place.astype(np.int64), low, high, lin)
