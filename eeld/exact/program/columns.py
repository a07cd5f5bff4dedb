"""From a program's rows to the matrix of a backend, whose columns stand for parts of the variables."""

from collections.abc import Callable

import numpy as np

from eeld.exact.backends.matrix import Matrix, matrix_of
from eeld.exact.program.program import Program
from eeld.model.fleet import Floats, Ints, sums
from eeld.model.limits.rows import Entries, Feature, Rows, joined

Affine = Callable[[Feature], tuple[Floats, Floats]]
"""Gives a feature as a constant for each variable, and what one unit of each column adds to that."""


class Columns:
    """`variable` has the variable of each column, in rising order. A variable may have any number of columns."""

    def __init__(self, program: Program, variable: Ints) -> None:
        self.program = program
        self.counts = np.bincount(variable, minlength=program.size)
        self.firsts = self.counts.cumsum() - self.counts
        self._is_one_each = bool((self.counts == 1).all())

    def matrix(self, rows: Rows, affine: Affine) -> Matrix:
        """The rows over these columns, counted in the program's `row_unit`."""
        rhs, parts = rows.rhs, []
        for feature, terms in rows.terms.items():
            constant, change = affine(feature)
            rhs = rhs - sums(terms.row, terms.value * constant[terms.variable], len(rows))
            row, column, value = self._by_column(terms)
            parts.append(Entries(row, column, value * change[column]))
        row, column, value = joined(*parts)
        used, unit = value != 0, self.program.row_unit(rows)
        return matrix_of(row[used], column[used], value[used] / unit, rhs / unit, rows.is_equality)

    def _by_column(self, terms: Entries) -> tuple[Ints, Ints, Floats]:
        """Each entry, once for each column of its variable."""
        if self._is_one_each:
            return terms
        counts = self.counts[terms.variable]
        offsets = np.repeat(self.firsts[terms.variable] - np.cumsum(counts) + counts, counts)
        return np.repeat(terms.row, counts), offsets + np.arange(len(offsets)), np.repeat(terms.value, counts)
