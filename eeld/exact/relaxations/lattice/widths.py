"""The choice of a lattice's width: the first one, and the limits that memory, time and rounding set."""

import math

import numpy as np

from eeld.exact.program.pieces import Pieces
from eeld.model.problem import Problem

_FIRST_NODES = 40  # of a typical slot
_FEWEST_NODES = 5  # of a typical slot, on a day so large that the first lattice would have more than `_SOME_NODES`
_SOME_NODES = 100_000
_MOST_NODES = 1_000_000
_MOST_STATES = 2**25  # in all stages of a knapsack, of 4 bytes each
_MOST_STEPS = 1e9  # in one period, since the clock is read only between two


def first_width(problem: Problem, pieces: Pieces) -> float:
    """Return a width that, halved often enough, goes into every ramp a whole number of times.

    A unit's path must allow each ramp rounded up to whole widths, so such a lattice loses nothing there. It is a little
    wider than that, to take in the evaluator's tolerance.
    """
    fleet, slots = problem.system.fleet, problem.windows.low.size
    nodes = min(max(_SOME_NODES, _FEWEST_NODES * slots), _FIRST_NODES * slots)
    width = max(float((pieces.high - pieces.low).sum()) / nodes, _finest(problem, pieces))
    ramps = np.append(fleet.ramp_up, fleet.ramp_down)
    ramps = ramps[(width < ramps) & (ramps < 1e6 * width)]
    if not ramps.size:
        return width
    digit = 10.0 ** math.floor(math.log10(width) - 3)
    common = digit * int(np.gcd.reduce(np.round(ramps / digit).astype(np.int64)))
    return common * 2.0 ** round(math.log2(width / common)) * (1 + 4 * problem.windows.tolerance / float(ramps.min()))


def is_affordable(problem: Problem, pieces: Pieces, width: float) -> bool:
    """Whether a lattice of this width stays clear of rounding error, fits in memory, and is swept in good time."""
    low, high = (end.reshape(problem.periods, -1) for end in pieces.ends())
    nodes = np.bincount(pieces.variable // low.shape[1], (pieces.high - pieces.low) / width + 2)
    states = (high - low).sum(axis=1) / width / 2
    fits = nodes.sum() <= _MOST_NODES and states.max() * low.shape[1] <= _MOST_STATES
    return bool(width >= _finest(problem, pieces) and fits and (nodes * states).max() <= _MOST_STEPS)


def _finest(problem: Problem, pieces: Pieces) -> float:
    largest = np.abs([pieces.low, pieces.high]).max()
    return max(10 * problem.windows.tolerance, 1e5 * float(np.spacing(largest)))
