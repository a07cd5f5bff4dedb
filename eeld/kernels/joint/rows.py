"""Linear limits on the outputs of one period, in a form that does not say where they come from.

A *form* is an affine function of a period's outputs: coefficients · outputs + an offset for that period. A row bounds
one form, or one form plus a multiple of another. The second term is for N-1 contingencies, whose many rows can then
share the few forms of the lines. A right-hand side that varies by period goes into the offset, and a side without a
limit is infinite.
"""

from typing import NamedTuple

from eeld.kernels.compiler import inner
from eeld.kernels.curves import copy
from eeld.kernels.records import Record
from eeld.model.fleet import Floats, Ints

ABSENT = -1e300
"""The offset of a form in a period in which its upper limit does not apply."""


class Row(Record):
    """The limit low ≤ form `first` + share × form `second` ≤ high."""

    first: int
    second: int
    share: float
    low: float
    high: float
    ends_group: bool  # of consecutive rows, such as one line's contingencies, of which only the worst is a breach


class LinearRows(NamedTuple):
    coefficients: Floats  # by unit and form
    offsets: Floats  # by period and form
    rows: list[Row]
    values: Floats  # workspace: the value of each form at the outputs last evaluated


class Totals(NamedTuple):
    """Upper limits on sums over the horizon, to which each period adds the value of one form."""

    linear: LinearRows  # its offsets are workspace: they limit each total's share in the period that is being moved
    forms: Ints  # by total and period
    limits: Floats
    excess: Floats  # workspace: by how much each total is above its limit


@inner
def evaluate_forms(linear: LinearRows, output: Floats, period: int) -> None:
    """Write the value of each form at these outputs into `linear.values`."""
    values = linear.values
    copy(linear.offsets[period], values)
    for unit in range(len(output)):
        p = output[unit]
        coefficients = linear.coefficients[unit]
        for form in range(len(values) if p != 0.0 else 0):
            values[form] += p * coefficients[form]


@inner
def row_value(linear: LinearRows, row: Row) -> float:
    """Return the left-hand side of a row, at the outputs last evaluated."""
    return linear.values[row.first] + row.share * linear.values[row.second]


@inner
def row_excess(linear: LinearRows, row: Row) -> float:
    """Return by how much those outputs violate a row. It is negative if the row has slack."""
    value = row_value(linear, row)
    return max(value - row.high, row.low - value)
