"""Mixed-integer rounding (MIR) cuts on the knapsack rows, which stop a relaxation from using a sliver of a large unit.

Take a row Σ c u ≤ d on statuses, and divide it by some size. With f for the fractional part of d and f_j for that of
c_j, every whole solution keeps Σ (⌊c_j⌋ + max(f_j − f, 0) / (1 − f)) u_j ≤ ⌊d⌋. That is tightest if each status that is
mostly 1 is first replaced by its complement, 1 − u.
"""

from itertools import product

import numpy as np

from eeld.exact.program.program import Program
from eeld.model.fleet import Flags, Floats
from eeld.model.limits.rows import POWER, Rows, entries

_FRACTIONAL = 1e-4
_LEAST_FRACTION = 0.01  # of d, and its least distance from 1, so that the cut is not lost in rounding
_LEAST_BREACH = 0.01  # of the size
_THRESHOLDS = (0.5, _FRACTIONAL, 1 - _FRACTIONAL)  # above which a status is complemented


def rounding_cuts(program: Program, point: Floats) -> list[Rows]:
    """For each knapsack row, the cut that the point breaks most. Equal units at equal values are treated alike."""
    least, most = program.pieces.ends()
    found = []
    for rows in program.knapsacks():
        row, variable, value = rows.terms[POWER]
        cuts = []
        for index in np.unique(row[np.abs(point[variable] - point[variable].round()) > _FRACTIONAL]).tolist():
            own, coefficients = variable[row == index], value[row == index]
            is_fixed = least[own] == most[own]
            rhs = rows.rhs[index] + np.max(rows.tolerance) - coefficients[is_fixed] @ least[own[is_fixed]]
            if (cut := _deepest_cut(coefficients[~is_fixed], rhs, point[own[~is_fixed]])) is not None:
                cuts.append((index, own[~is_fixed], *cut))
        if cuts:
            indices, variables, values, rhs = zip(*cuts, strict=True)
            places = np.arange(len(cuts)).repeat([len(own) for own in variables])
            terms = {POWER: entries(places, np.concatenate(variables), np.concatenate(values))}
            found.append(Rows(rows.kind, terms, np.array(rhs), rows.labels[list(indices)], rows.tolerance))
    return found


def _deepest_cut(coefficients: Floats, rhs: float, statuses: Floats) -> tuple[Floats, float] | None:
    """The sizes that are tried are the coefficients of the fractional statuses."""
    sizes = np.unique(np.abs(coefficients[np.abs(statuses - statuses.round()) > _FRACTIONAL]))
    best, deepest = None, _LEAST_BREACH
    for size, threshold in product(sizes.tolist(), _THRESHOLDS):
        cut = _rounded(coefficients / size, rhs / size, statuses > threshold)
        if cut is not None and (breach := float(cut[0] @ statuses) - cut[1]) > deepest:
            best, deepest = (size * cut[0], size * cut[1]), breach
    return best


def _rounded(coefficients: Floats, rhs: float, is_complemented: Flags) -> tuple[Floats, float] | None:
    rhs -= coefficients[is_complemented].sum()
    coefficients = np.where(is_complemented, -coefficients, coefficients)
    fraction, fractions = rhs - np.floor(rhs), coefficients - np.floor(coefficients)
    if not _LEAST_FRACTION < fraction < 1 - _LEAST_FRACTION:
        return None
    rounded = np.floor(coefficients) + np.maximum(fractions - fraction, 0.0) / (1 - fraction)
    return np.where(is_complemented, -rounded, rounded), float(np.floor(rhs) - rounded[is_complemented].sum())
