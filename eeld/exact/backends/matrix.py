"""What both backends take and give: rows of a sparse matrix, and an answer with dual values."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from eeld.model.fleet import Flags, Floats, Ints, sums


class Matrix(NamedTuple):
    """Rows that are at most their `rhs`, or equal to it. The entries stand row after row, and no two share a place."""

    row: Ints
    column: Ints
    value: Floats
    rhs: Floats
    is_equality: Flags

    def sparse(self, width: int) -> Any:
        """The entries as a SciPy matrix of so many columns."""
        from scipy.sparse import csr_array

        starts = self.row.searchsorted(np.arange(len(self.rhs) + 1)).astype(np.int32)
        return csr_array((self.value, self.column.astype(np.int32), starts), (len(self.rhs), width))


class Answer(NamedTuple):
    """`duals` are what one more unit of each right-hand side would save.

    An infeasible program has no `values`, and its `duals` are a Farkas ray.
    """

    values: Floats | None
    duals: Floats


def matrix_of(row: Ints, column: Ints, value: Floats, rhs: Floats, is_equality: bool) -> Matrix:
    """A matrix from entries in any order. Those in one place are added."""
    width = int(column.max(initial=0)) + 1
    place = row * width + column
    if not (place[1:] > place[:-1]).all():
        place, index = np.unique(place, return_inverse=True)
        row, column = np.divmod(place, width)
        value = sums(index, value, len(place))
    return Matrix(row, column, value, rhs, np.full(len(rhs), is_equality))


def from_sparse(entries: Any, rhs: Floats, is_equality: Flags) -> Matrix:
    listed = entries.tocsr().tocoo(copy=False)
    return Matrix(listed.row, listed.col, listed.data, rhs, is_equality)


def stacked(parts: Sequence[Matrix]) -> Matrix:
    """The rows of all parts, one part after another."""
    offsets = np.cumsum([0, *(len(part.rhs) for part in parts)])
    shifted = [part._replace(row=part.row + offset) for part, offset in zip(parts, offsets, strict=False)]
    return Matrix._make(np.concatenate(arrays) for arrays in zip(*shifted, strict=True))
