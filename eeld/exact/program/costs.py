"""The pieces of a problem's variables and the cost curve on each, from its units and its constraints' blocks."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from eeld.exact.program.curves import Curves
from eeld.exact.program.pieces import Pieces
from eeld.model.fleet import Bands, Fleet, Floats, Ints
from eeld.model.gases import EmissionCurves
from eeld.model.limits.base import Block
from eeld.model.problem import Problem
from eeld.model.windows import TOLERANCE

SLACK_RANGE = 100.0
"""Peak demands: a variable with a wider range is a slack unit, whose limits stand for none."""


def costed_pieces(problem: Problem, outputs: Ints, blocks: Sequence[Block], knees: Floats) -> tuple[Pieces, Curves]:
    """Each piece gets a curve of its own. `knees` has NaN for a variable without one."""
    fleet, windows = problem.system.fleet, problem.windows
    bands = fleet.bands if problem.cost_weight else fleet.bands._replace(freq=0 * fleet.bands.freq)  # no valve points
    own, origin = _unit_pieces(fleet, bands, windows.low.min(axis=0), windows.high.max(axis=0))
    low, high = np.maximum(own.low, windows.low[:, own.variable]), np.minimum(own.high, windows.high[:, own.variable])
    period, index = (low <= high).nonzero()
    unit, band = own.variable[index], own.curve[index]
    lin = bands.lin[band] + (fleet.cost_shifts(problem.periods)[period, unit] if fleet.has_cost_series else 0.0)
    terms = np.array([bands.const[band], lin, bands.quad[band], bands.amp[band], bands.freq[band], origin[index]])
    pieces = Pieces(outputs[period, unit], low[period, index], high[period, index], np.arange(len(index)))
    for block in blocks:
        pieces, terms = _with_block(pieces, terms, block)
    if blocks:
        pieces = pieces.take(pieces.variable.argsort(kind="stable"))
    pieces = _cut_by_size(pieces.cut(np.arange(len(pieces.low)), knees[pieces.variable]), windows.tolerance / TOLERANCE)
    const, lin, quad, amp, freq, origin = terms[:, pieces.curve]
    lin[(pieces.curve >= len(index)) & (pieces.low < 0)] = 0.0  # a block pays only above zero
    no_growth = np.zeros((0, len(lin)))
    curves = Curves(EmissionCurves(const, lin, quad, no_growth, no_growth), amp, freq, origin)
    return pieces._replace(curve=np.arange(len(lin))), curves


def _with_block(pieces: Pieces, terms: Floats, block: Block) -> tuple[Pieces, Floats]:
    variable, low, high, price = (array.ravel() for array in np.broadcast_arrays(*block[:4]))
    added = Pieces(variable, low, high, terms.shape[1] + np.arange(len(low)))
    own_terms = np.zeros((len(terms), len(low)))
    own_terms[1] = price
    return Pieces._make(map(np.concatenate, zip(pieces, added, strict=True))), np.hstack([terms, own_terms])


def _cut_by_size(pieces: Pieces, peak: float) -> Pieces:
    """Cut the range of a slack unit at powers of ten. The rounding of its far parts then spares the near ones."""
    (index,) = (pieces.high - pieces.low > SLACK_RANGE * peak).nonzero()
    if not index.size:
        return pieces
    sizes = peak * 10.0 ** np.arange(1, 16)
    places = np.concatenate([-sizes, [0.0], sizes])
    return pieces.cut(np.repeat(index, len(places)), np.tile(places, len(index)))


def _unit_pieces(fleet: Fleet, bands: Bands, least: Floats, most: Floats) -> tuple[Pieces, Floats]:
    """The pieces of one period, with the unit as the variable and the band as the curve, and their valve points."""
    if not (bands.freq.any() or fleet.zones.size):
        low, high = np.maximum(bands.low, least[fleet.band_unit]), np.minimum(bands.high, most[fleet.band_unit])
        return Pieces(fleet.band_unit, low, high, np.arange(len(low))), bands.low
    found = [arch for band in range(len(bands.low)) for arch in _arches(fleet, bands, band, least, most)]
    numbers, low, high, origin = np.array(found, float).reshape(-1, 4).T
    band = numbers.astype(np.int64)
    return Pieces(fleet.band_unit[band], low, high, band), origin


def _arches(
    fleet: Fleet, bands: Bands, band: int, least: Floats, most: Floats
) -> list[tuple[int, float, float, float]]:
    """The pieces of one band: its number, their ends, and the valve point at or below each."""
    unit, start, freq = int(fleet.band_unit[band]), float(bands.low[band]), float(bands.freq[band])
    arches = []
    for low, high in fleet.unit_segments(unit, max(start, least[unit]), min(bands.high[band], most[unit])):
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
