"""What every constraint supplies: its breaches, its rows, its elastic scale, its explanation and its prices."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from eeld.model.breach import Breach
from eeld.model.fleet import Flags, Floats, Ints
from eeld.model.limits.rows import Entries, Priced, Rows, entries
from eeld.model.prices import Prices
from eeld.model.system import System
from eeld.model.variables import Variables
from eeld.model.windows import Windows

Place = tuple[int | None, str]
"""The period and the subject of a breach."""


class Block(NamedTuple):
    """Variables that a constraint brings with it. The other fields broadcast to the shape of `variables`.

    Each runs from `low` to `high`, and costs `price` for each unit above zero. The evaluator lets it pass those
    limits by `overshoot`. A status `switches` another variable: where the status is 0, that one is 0 and costs nothing.
    """

    variables: Ints
    low: Floats | Flags | float
    high: Floats | Flags | float
    price: Floats | float = 0.0
    overshoot: float = 0.0
    is_integer: bool = False
    switches: Ints | None = None


class Shortfall(NamedTuple):
    """The answer of an elastic program: a constraint must be widened by at least `least`, and `enough` will do.

    `schedule` keeps the constraint once it is widened by `enough`, and `priced` are the rows that stand in the way.
    """

    least: float
    enough: float
    schedule: Floats
    priced: list[Priced]

    def is_closed(self, base: float = 0.0) -> bool:
        """Whether the widening is known, for a figure that is `base` plus the widening."""
        return self.enough - self.least <= 1e-5 * abs(base + self.enough) + 1e-7


class JointLimit:
    """A constraint that joins units or periods. A subclass overrides only what it has a use for.

    A schedule has a row for each period, with the units' outputs, the stores' net discharges, the links' flows and
    any statuses. An elastic constraint can be widened, or tightened by a negative widening. That finds by how much it
    is out of reach, and the schedule that is furthest inside it.
    """

    kind: str  # of its rows; no other constraint of the problem has the same
    title: str  # how a message names it
    is_in_power = True  # whether its breaches count in `violation`
    is_elastic = False
    is_lazy = False  # whether it has `cuts`
    is_curved = False  # whether its rows are not piecewise linear
    is_local = False  # whether each of its rows concerns one unit alone, which the row's second label names

    def __init__(self, system: System, windows: Windows) -> None:
        self.system, self.windows = system, windows
        self.periods, self.units = len(windows.demand), len(system.generators)

    @cached_property
    def variables(self) -> Variables:
        return Variables(self.system, self.periods)

    # For the evaluator, the audit and the result.

    def breaches(self, schedule: Floats, widening: float = 0.0) -> list[Breach]:
        """Where the schedule breaks the constraint by more than the tolerance."""
        raise NotImplementedError

    def rounding_reach(self, schedule: Floats, margin: Floats) -> Iterator[tuple[Place, float]]:
        """For each place that is in breach, how much of a breach can go if each entry moves by its `margin`."""
        raise NotImplementedError

    @property
    def tolerance(self) -> float:
        """The breach that still counts as none."""
        return self.windows.tolerance

    @property
    def breach_scale(self) -> float:
        """The size of which an audit gives a breach as a share. For a breach in power that is the peak demand."""
        return float(np.abs(self.windows.demand).max())

    def readings(self, schedule: Floats, is_feasible: bool) -> dict[str, Any]:
        """The fields of a `Result` that it fills, each with the period as its first axis."""
        return {}

    # For the program.

    def blocks(self) -> list[Block]:
        """The variables that it adds to the units' outputs."""
        return []

    def knees(self) -> tuple[Ints, Floats] | None:
        """The variables whose excess its rows use, and the values from which that is counted."""
        return None

    def rows(self) -> list[Rows]:
        """The rows that a program starts with."""
        return []

    def cuts(self, schedule: Floats, widening: float = 0.0) -> list[Rows]:
        """Lazy rows, for the worst breaches of this schedule."""
        return []

    def valid_inequalities(self) -> list[Rows]:
        """Rows that every feasible point keeps anyway, and that tighten a convex relaxation before it branches."""
        return []

    def knapsacks(self) -> list[Rows]:
        """Rows on the statuses alone that it implies. A MILP solver draws its best cuts from such rows."""
        return []

    def complete(self, point: Floats, schedule: Floats) -> None:
        """Write the starts, stops or reserves that follow from the schedule into a point."""

    def round_point(self, point: Floats, excess: Floats) -> None:
        """Move a relaxation's point, in place, towards one whose true excess over each knee does the same work."""

    def reserve_entries(self, row: Ints, period: Ints, unit: Ints, value: float = 1.0) -> Entries:
        """Entries for the reserve of those of these units that have a variable for it."""
        own = self.system.fleet.ramped_reserve
        has = np.isin(unit, own)
        return entries(row[has], self.variables.reserves[period[has], own.searchsorted(unit[has])], value)

    def tightened(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """Bound tightening: what it leaves of these ranges of output, which are by period and unit."""
        return low, high

    def signature(self, unit: int) -> Hashable:
        """What it knows of a unit beyond the unit's own data. Only units that agree in this are interchangeable."""
        return None

    # For elastic programs and refusals.

    def elastic_scale(self, breach: float = 0.0) -> float:
        """The size of a widening that counts as 1, given the largest breach that must be made up."""
        raise NotImplementedError

    def enough_widening(self, schedule: Floats, breaches: Sequence[Breach]) -> float:
        """A widening under which the schedule has none of its breaches."""
        return 2 * max(breach.amount for breach in breaches)

    def explain(self, shortfall: Shortfall, measure: "Measure") -> str:
        """Why an elastic constraint cannot be met, and what would meet it."""
        raise NotImplementedError

    def explain_period(self, period: int, is_first: bool) -> str | None:
        """Why no schedule reaches the end of this period, if this firm constraint can say."""
        return None

    def when(self, period: int) -> str:
        return f" in period {period + 1}" if self.periods > 1 else ""

    def step_into(self, period: int) -> str:
        """A period of a day with its demand and the one before, as in "hour 3 (850 MW after 750)"."""
        demand, name = self.windows.demand, "hour" if self.system.period_hours == 1 else "period"
        before = f" after {demand[period - 1]:.10g}" if period else ""
        return f"{name} {period + 1} ({demand[period]:.10g} {self.system.units.power}{before})"

    # For prices.

    def load_response(self, labels: Ints) -> tuple[Ints, Floats] | None:
        """For each of these rows: the island whose load moves its right-hand side, and by how much for one MW."""
        return None

    def with_prices(self, prices: Prices, own: Sequence[Priced]) -> Prices:
        """Add what it is worth to `prices`, from the multipliers of its own rows. Those that do not bind are 0."""
        return prices


Measure = Callable[[JointLimit, Floats], Shortfall]
"""Solves the elastic program of a constraint, from a schedule that keeps all the constraints before it."""


def by_period(values: object, periods: int) -> Floats:
    """A number or a series as an array for the first so many periods."""
    array = np.array(values, float)
    return array[:periods] if array.ndim else np.full(periods, array)
