"""The rows in which a constraint speaks to the exact solver: sums of functions of one variable each."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from eeld.model.fleet import Flags, Floats, Ints

Feature = str
"""A function of one variable, by name."""

POWER = "power"  # the variable itself
EXCESS = "excess"  # what it has above its knee
SQUARE = "square"
GAS = "gas "  # followed by a name: what the unit emits of it

HORIZON = -1
"""In place of the period of a row that holds for all periods together."""


class Entries(NamedTuple):
    """The nonzero coefficients of some rows."""

    row: Ints
    variable: Ints
    value: Floats


def entries(row: ArrayLike, variable: ArrayLike, value: ArrayLike) -> Entries:
    """The nonzero entries of three arrays that broadcast together."""
    shape = np.broadcast(row, variable, value).shape
    rows, variables, values = np.empty(shape, np.int64), np.empty(shape, np.int64), np.empty(shape)
    rows[...], variables[...], values[...] = row, variable, value
    used = values != 0
    return Entries(rows[used], variables[used], values[used])


def labels_by_unit(period: Ints, unit: Ints, family: int = 0) -> Ints:
    """The labels of rows that each concern one unit."""
    return np.column_stack([period, unit, np.full(len(unit), family)])


def joined(*parts: Entries) -> Entries:
    if len(parts) == 1:
        return parts[0]
    return Entries._make(np.concatenate(arrays) for arrays in zip(*parts, strict=True))


@dataclass(frozen=True, eq=False)
class Rows:
    """Σ coefficient × feature(variable) ≤ rhs, or = rhs, to within `tolerance`, for every feasible schedule.

    `labels` has a line of whole numbers for each row, which starts with its period and tells it from all others of
    its `kind`. Where `shared` is set, the second label names a subject, and the subjects of a period have that much
    more tolerance between them. `elasticity` is how far each right-hand side moves for a widening of 1.
    """

    kind: str
    terms: dict[Feature, Entries]
    rhs: Floats
    labels: Ints
    tolerance: Floats | float
    is_equality: bool = False
    shared: float = 0.0
    elasticity: Floats | float = 0.0

    def __len__(self) -> int:
        return len(self.rhs)

    @property
    def gases(self) -> list[Feature]:
        return [feature for feature in self.terms if feature.startswith(GAS)]

    def take(self, wanted: Flags) -> "Rows":
        place, terms = np.cumsum(wanted) - 1, {}
        for feature, (row, variable, value) in self.terms.items():
            terms[feature] = Entries(place[row[wanted[row]]], variable[wanted[row]], value[wanted[row]])
        return replace(
            self,
            terms=terms,
            rhs=self.rhs[wanted],
            labels=self.labels[wanted],
            tolerance=np.broadcast_to(self.tolerance, len(self))[wanted],
            elasticity=np.broadcast_to(self.elasticity, len(self))[wanted],
        )


class Priced(NamedTuple):
    """Rows and their Lagrange multipliers: what one more unit of each right-hand side would save."""

    rows: Rows
    prices: Floats
