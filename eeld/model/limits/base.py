"""What a joint limit is, and the rows in which it speaks to the exact solver."""

from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from eeld.model.breach import Breach
from eeld.model.fleet import Flags, Floats, Ints
from eeld.model.system import System
from eeld.model.windows import Windows

Feature = str
"""A function of one variable, by name."""

POWER = "power"  # the variable itself
EXCESS = "excess"  # what it has above its knee
SQUARE = "square"
GAS = "gas "  # followed by a name: what the unit emits of it


class Entries(NamedTuple):
    """The nonzero coefficients of some rows."""

    row: Ints
    variable: Ints
    value: Floats


def entries(row: ArrayLike, variable: ArrayLike, value: ArrayLike) -> Entries:
    """From three arrays that broadcast together."""
    shape = np.broadcast(row, variable, value).shape
    rows, variables, values = np.empty(shape, np.int64), np.empty(shape, np.int64), np.empty(shape)
    rows[...], variables[...], values[...] = row, variable, value
    used = values != 0
    return Entries(rows[used], variables[used], values[used])


def joined(*parts: Entries) -> Entries:
    if len(parts) == 1:
        return parts[0]
    return Entries._make(np.concatenate(arrays) for arrays in zip(*parts, strict=True))


@dataclass(frozen=True, eq=False)
class Rows:
    """Σ coefficient × feature(variable) ≤ edge, or = edge, to within `tolerance`, for every feasible schedule.

    The variables of a period are its units' outputs, its stores' net discharges and its stores' final energies.
    `labels` has a row of whole numbers for each row, which starts with its period and tells it from all others of
    its `kind`. Where `shared` is set, the second label names a subject, and the subjects of a period have that much
    more tolerance between them.
    `give` is how far each edge moves for each unit by which its limit is stretched.
    """

    kind: str
    terms: dict[Feature, Entries]
    edge: Floats
    labels: Ints
    tolerance: Floats | float
    is_equality: bool = False
    shared: float = 0.0
    give: Floats | float = 0.0

    def __len__(self) -> int:
        return len(self.edge)

    def take(self, wanted: Flags) -> "Rows":
        place, terms = np.cumsum(wanted) - 1, {}
        for feature, (row, variable, value) in self.terms.items():
            terms[feature] = Entries(place[row[wanted[row]]], variable[wanted[row]], value[wanted[row]])
        tolerance, give = (np.broadcast_to(values, len(self))[wanted] for values in (self.tolerance, self.give))
        return replace(
            self, terms=terms, edge=self.edge[wanted], labels=self.labels[wanted], tolerance=tolerance, give=give
        )


class JointLimit:
    """A schedule has a row for each period: the units' outputs, and then the stores' net discharges.

    A limit can be stretched, or with a negative stretch tightened. That finds by how much it is out of reach.
    """

    is_in_power: ClassVar[bool] = True  # whether its breaches count in `violation`

    def __init__(self, system: System, windows: Windows) -> None:
        self.system, self.windows = system, windows
        self.periods = len(windows.demand)
        self.units, self.stores = len(system.generators), len(system.storage)
        self.variables = np.arange(self.periods * (self.units + 2 * self.stores)).reshape(self.periods, -1)

    def breaches(self, schedule: Floats, stretch: float = 0.0) -> list[Breach]:
        raise NotImplementedError

    def rows(self) -> list[Rows]:
        """The rows that a program starts with."""
        return []

    def cuts(self, schedule: Floats, stretch: float = 0.0) -> list[Rows]:
        """Further rows, for the worst breaches of this schedule."""
        return []

    def knees(self) -> tuple[Ints, Floats] | None:
        """The variables whose excess the rows use, and the values that it is counted from."""
        return None
