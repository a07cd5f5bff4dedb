"""The linear `Rows` of any constraint, packed as rows in each period or as totals over the horizon."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eeld.kernels.joint.rows import ABSENT, LinearRows, Row, Totals
from eeld.kernels.records import column
from eeld.model.fleet import Floats, Ints
from eeld.model.limits.rows import POWER, Rows


def by_column(rows: Rows, size: int) -> Floats:
    """Return the coefficients of rows that each lie in one period, by row and by column of a candidate."""
    matrix, (row, variable, value) = np.zeros((len(rows), size)), rows.terms[POWER]
    np.add.at(matrix, (row, variable % size), value)
    return matrix


def in_own_units(rows: Rows) -> Rows:
    """Return the rows scaled so that an excess is the widening that it calls for, as the evaluator measures it."""
    scales = 1 / np.where(np.equal(rows.elasticity, 0), np.ones(len(rows)), rows.elasticity)
    terms = rows.terms[POWER]
    return replace(rows, terms={POWER: terms._replace(value=terms.value * scales[terms.row])}, rhs=rows.rhs * scales)


def period_rows(rows: Rows, periods: int, size: int) -> LinearRows:
    """Pack rows that each lie in one period. Those with the same coefficients share a form, across periods."""
    matrix, period = by_column(rows, size), np.maximum(rows.labels[:, 0], 0)  # a horizon may be a single period
    signs = np.array(_signs(rows))
    coefficients, form = _distinct(np.vstack([sign * matrix for sign in signs]))
    offsets = np.full((periods, len(coefficients)), ABSENT)
    np.maximum.at(offsets, (np.tile(period, len(signs)), form), -np.outer(signs, rows.rhs).ravel())
    return _at_most_zero(coefficients, offsets)


def horizon_totals(blocks: Sequence[Rows], periods: int, size: int) -> Totals:
    """Pack rows over the horizon. Each has forms of its own: one, if its coefficients are the same in every period."""
    coefficients, forms, limits = np.zeros((0, size)), [], []
    for rows in blocks:
        matrix, (row, variable, value) = np.zeros((len(rows), periods * size)), rows.terms[POWER]
        np.add.at(matrix, (row, variable), value)
        for sign in _signs(rows):
            for own, rhs in zip(sign * matrix, sign * rows.rhs, strict=True):
                distinct, form = _distinct(own.reshape(periods, size))
                forms.append(len(coefficients) + form)
                limits.append(rhs)
                coefficients = np.vstack([coefficients, distinct])
    return Totals(
        linear=_at_most_zero(coefficients, np.full((periods, len(coefficients)), ABSENT)),
        forms=np.array(forms, dtype=np.int64).reshape(-1, periods),
        limits=np.array(limits, dtype=float),
        excess=np.zeros(len(limits)),
    )


def stacked(parts: Sequence[LinearRows]) -> LinearRows:
    """Join several sets of rows into one, with their forms numbered on from set to set."""
    rows = Row.table(sum(len(part.rows) for part in parts))
    start = forms = 0
    for part in parts:
        own = slice(start, start + len(part.rows))
        rows[own] = part.rows
        column(rows, "first")[own] += forms
        column(rows, "second")[own] += forms
        start, forms = own.stop, forms + len(part.values)
    coefficients = np.ascontiguousarray(np.hstack([part.coefficients for part in parts]))
    offsets = np.ascontiguousarray(np.hstack([part.offsets for part in parts]))
    return LinearRows(coefficients, offsets, rows, values=np.zeros(offsets.shape[1]))


def _signs(rows: Rows) -> tuple[float, ...]:
    """An equality is two opposite inequalities."""
    return (1.0, -1.0) if rows.is_equality else (1.0,)


def _distinct(matrix: Floats) -> tuple[Floats, Ints]:
    """Return the distinct rows of a matrix, and for each of its rows the index among them."""
    distinct, index = np.unique(matrix, axis=0, return_inverse=True)
    return distinct, index.ravel()


def _at_most_zero(coefficients: Floats, offsets: Floats) -> LinearRows:
    """Return a row form ≤ 0 for each form. `coefficients` are by form and unit."""
    forms = np.arange(len(coefficients))
    rows = Row.table(len(forms), first=forms, second=forms, low=-np.inf, ends_group=True)
    return LinearRows(np.ascontiguousarray(coefficients.T), offsets, rows, values=np.zeros(len(forms)))
