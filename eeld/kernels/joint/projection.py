"""Weighted projection onto linear constraints, by Goldfarb and Idnani's dual active-set method.

The caller names one violated constraint after another, and `enforce` moves the outputs onto each and adds it to the
active set. A constraint leaves that set when its Lagrange multiplier falls to zero. The outputs are thus always the
nearest to their start among all that keep the active constraints. The distance is Σ move² / weight.
"""

import math
from typing import NamedTuple

import numpy as np

from eeld.kernels.compiler import SEARCHING, heed_interrupt, inner, kernel
from eeld.kernels.curves import copy
from eeld.kernels.records import Record
from eeld.model.fleet import Floats, Ints

ROW = -1  # in place of a unit: the constraint to enforce is a general row, and no bound of one unit
_MOST_ROWS = 200
_DEPENDENT = 1e-20  # the share of a normal's squared length that may be rounding alone


class Counts(Record):
    rows: int  # the active constraints, other than the units' bounds
    orthogonal: int  # the first of them, for which `basis` and `triangle` are up to date
    free: int


class Projection(NamedTuple):
    counts: Counts
    normal: Floats  # of the constraint to enforce, which reads normal · outputs ≤ some number
    weight: Floats
    side: Floats  # by unit: 1 if it is held at its ceiling, −1 at its floor, 0 if it is free
    bound_multipliers: Floats  # by unit: the multiplier of that bound
    free: Ints  # the free units
    rows: Floats  # the normals of the active rows
    multipliers: Floats
    basis: Floats  # over the free units: each row, less its parts along the rows before it
    triangle: Floats  # those parts. On the diagonal, the squared length of what is left
    parts: Floats  # of `normal` along each row


def make_projection(size: int) -> Projection:
    most = min(size, _MOST_ROWS) + 1  # the last is for the constraint to enforce
    normal, weight, side, bound_multipliers = np.zeros((4, size))
    rows, basis = np.zeros((2, most, size))
    multipliers, parts = np.zeros((2, most))
    free = np.zeros(size, dtype=np.int64)
    triangle, counts = np.zeros((most, most)), Counts.new()
    return Projection(counts, normal, weight, side, bound_multipliers, free, rows, multipliers, basis, triangle, parts)


@inner
def begin(state: Projection) -> None:
    """Start a projection with no active rows, once `weight`, `side` and `bound_multipliers` are set.

    A unit of weight zero never moves.
    """
    state.counts.rows = 0
    _note_free_units(state)


@kernel(SEARCHING)
def enforce(state: Projection, output: Floats, excess: float, unit: int) -> bool:
    """Move the outputs until normal · outputs has fallen by `excess`, and make that constraint active.

    It is a bound of `unit`, or a general row if `unit` is `ROW`. Returns False if it contradicts the active
    constraints, or if the active set is full.
    """
    counts = state.counts
    heed_interrupt()
    multiplier = 0.0
    while counts.rows < len(state.rows):
        effect = _find_direction(state)
        whole = excess / effect if effect > 0.0 else math.inf
        row, row_leaves = _first_row_to_leave(state)
        held, bound_leaves = _first_bound_to_leave(state)
        step = min(whole, row_leaves, bound_leaves)
        if not step < math.inf:
            return False
        _advance(state, output, step, effect > 0.0)
        multiplier += step
        excess -= step * effect
        if step == whole:
            _activate(state, unit, multiplier)
            return True
        if step == row_leaves:
            _drop_row(state, row)
        else:
            state.side[held] = 0.0
            _note_free_units(state)
    return False


@inner
def _note_free_units(state: Projection) -> None:
    count = 0
    for unit in range(len(state.side)):
        if state.side[unit] == 0.0 and state.weight[unit] > 0.0:
            state.free[count] = unit
            count += 1
    state.counts.free = count
    state.counts.orthogonal = 0


@inner
def _find_direction(state: Projection) -> float:
    """Split the normal into its parts along the active rows and an orthogonal rest, which is the step's direction.

    Returns how much of the violation one unit of the new multiplier removes. That is zero if the normal depends
    linearly on the active constraints.
    """
    last = state.counts.rows
    copy(state.normal, state.rows[last])
    for row in range(state.counts.orthogonal, last + 1):
        _orthogonalise(state, row)
    state.counts.orthogonal = last
    for row in range(last - 1, -1, -1):
        state.parts[row] = state.triangle[last, row]
        for later in range(row + 1, last):
            state.parts[row] -= state.triangle[later, row] * state.parts[later]
    length = 0.0
    for unit in range(len(state.normal)):
        length += state.weight[unit] * state.normal[unit] * state.normal[unit]
    effect = state.triangle[last, last]
    return effect if effect > _DEPENDENT * length and last < state.counts.free else 0.0


@inner
def _orthogonalise(state: Projection, row: int) -> None:
    """Orthogonalise one row against those before it, by the modified Gram-Schmidt process."""
    rest = state.basis[row]
    for index in range(state.counts.free):
        rest[index] = state.rows[row, state.free[index]]
    for earlier in range(row):
        part = _product(state, rest, state.basis[earlier]) / state.triangle[earlier, earlier]
        state.triangle[row, earlier] = part
        for index in range(state.counts.free):
            rest[index] -= part * state.basis[earlier, index]
    state.triangle[row, row] = _product(state, rest, rest)


@inner
def _product(state: Projection, one: Floats, other: Floats) -> float:
    """Return the weighted inner product of two vectors over the free units."""
    product = 0.0
    for index in range(state.counts.free):
        product += state.weight[state.free[index]] * one[index] * other[index]
    return product


@inner
def _first_row_to_leave(state: Projection) -> tuple[int, float]:
    """Ratio test: return the active row whose multiplier first reaches zero, and the step at which it does."""
    first = 0
    least = math.inf
    for row in range(state.counts.rows):
        if state.parts[row] > 0.0 and state.multipliers[row] / state.parts[row] < least:
            first = row
            least = state.multipliers[row] / state.parts[row]
    return first, least


@inner
def _first_bound_to_leave(state: Projection) -> tuple[int, float]:
    """Ratio test: return the unit whose bound's multiplier first reaches zero, and the step at which it does."""
    first = 0
    least = math.inf
    for unit in range(len(state.side)):
        loss = _multiplier_loss(state, unit)
        if loss > 0.0 and state.bound_multipliers[unit] / loss < least:
            first = unit
            least = state.bound_multipliers[unit] / loss
    return first, least


@inner
def _multiplier_loss(state: Projection, unit: int) -> float:
    """Return how much the multiplier of a unit's active bound falls for each unit of the new multiplier."""
    if state.side[unit] == 0.0:
        return 0.0
    return state.side[unit] * conflict(state, unit)


@inner
def conflict(state: Projection, unit: int) -> float:
    """Return what is left of a unit's entry in the normal, without its parts along the active rows.

    Once `enforce` has failed, this is a Farkas certificate: only less of a unit with a positive entry, or more of one
    with a negative entry, can end the contradiction.
    """
    rest = state.normal[unit]
    for row in range(state.counts.rows):
        rest -= state.parts[row] * state.rows[row, unit]
    return rest


@inner
def _advance(state: Projection, output: Floats, step: float, moves: bool) -> None:
    """Raise the new constraint's multiplier by `step`, while every active constraint stays binding."""
    last = state.counts.rows
    for row in range(last):
        state.multipliers[row] = max(state.multipliers[row] - step * state.parts[row], 0.0)
    for unit in range(len(output)):
        state.bound_multipliers[unit] = max(state.bound_multipliers[unit] - step * _multiplier_loss(state, unit), 0.0)
    for index in range(state.counts.free if moves else 0):
        unit = state.free[index]
        output[unit] -= step * state.weight[unit] * state.basis[last, index]


@inner
def _activate(state: Projection, unit: int, multiplier: float) -> None:
    """Add the constraint that has just been met to the active set."""
    counts = state.counts
    if unit == ROW:
        state.multipliers[counts.rows] = multiplier
        counts.rows += 1
        counts.orthogonal = counts.rows
    else:
        state.side[unit] = state.normal[unit]
        state.bound_multipliers[unit] = multiplier
        _note_free_units(state)


@inner
def _drop_row(state: Projection, dropped: int) -> None:
    counts = state.counts
    counts.rows -= 1
    counts.orthogonal = dropped
    for row in range(dropped, counts.rows):
        copy(state.rows[row + 1], state.rows[row])
        state.multipliers[row] = state.multipliers[row + 1]
