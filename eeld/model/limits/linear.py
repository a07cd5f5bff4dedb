"""A user's own linear constraint, in each period or over the horizon."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from eeld.model.breach import Breach
from eeld.model.constraint import Constraint
from eeld.model.fleet import Floats, sums
from eeld.model.limits.base import JointLimit, Measure, Place, Shortfall, by_period
from eeld.model.limits.rows import HORIZON, POWER, Priced, Rows, entries
from eeld.model.prices import Prices
from eeld.model.system import System
from eeld.model.windows import TOLERANCE, Windows


class Linear(JointLimit):
    """It has a total for each period, or one for the horizon. A widening moves both of its limits outwards."""

    is_in_power = False
    is_elastic = True

    def __init__(self, system: System, windows: Windows, constraint: Constraint) -> None:
        super().__init__(system, windows)
        self.name, self.is_by_period = constraint.name, constraint.over == "period"
        self.kind = self.title = f"constraint {constraint.name}"
        self.count = self.periods if self.is_by_period else 1
        self.hours = 1.0 if self.is_by_period else system.period_hours
        given = dict(constraint.units)
        self.coefficients = self.hours * np.array([given.get(name, 0.0) for name in system.unit_names], float)
        self.total_of = np.arange(self.periods) % self.count  # the total to which each period adds
        # By sign, such that sign × total ≤ sign × limit.
        limits = {1: constraint.max, -1: constraint.min}
        self.limits = {sign: by_period(limit, self.count) for sign, limit in limits.items() if limit is not None}

    @property
    def tolerance(self) -> float:
        """What the tolerance on power is worth on the unit with the largest coefficient, in each period."""
        return self.windows.tolerance * float(np.abs(self.coefficients).max()) * self.periods / self.count

    def totals(self, schedule: Floats) -> Floats:
        return sums(self.total_of, schedule[:, : self.units] @ self.coefficients, self.count)

    def breaches(self, schedule: Floats, widening: float = 0.0) -> list[Breach]:
        totals, breaches = self.totals(schedule), []
        for sign, limit in self.limits.items():
            excess, side = sign * (totals - limit) - widening, "above its max" if sign > 0 else "below its min"
            for index in np.flatnonzero(~(excess <= self.tolerance)).tolist():
                breaches.append(Breach(side, float(excess[index]), None, self._period(index), self.title, "constraint"))
        return breaches

    @property
    def breach_scale(self) -> float:
        """The total if the unit with the largest coefficient gave the peak demand. The limit itself may be 0."""
        return super().breach_scale * self._scale * self.periods / self.count

    def _period(self, index: int) -> int | None:
        return index if self.is_by_period else None

    def rounding_reach(self, schedule: Floats, margin: Floats) -> Iterator[tuple[Place, float]]:
        reach = sums(self.total_of, margin[:, : self.units] @ np.abs(self.coefficients), self.count)
        for index, amount in enumerate(reach.tolist()):
            yield (self._period(index), self.title), amount

    def rows(self) -> list[Rows]:
        """The labels are the period and the sign. Each row is divided by its largest coefficient, to be in MW."""
        periods = np.arange(self.count) if self.is_by_period else np.array([HORIZON])
        scale, found = self._scale, []
        for sign, limit in self.limits.items():
            terms = {POWER: entries(self.total_of[:, None], self.variables.outputs, sign * self.coefficients / scale)}
            labels = np.column_stack([periods, np.full(self.count, sign)])
            rhs = sign * limit / scale
            found.append(Rows(self.kind, terms, rhs, labels, self.tolerance / scale, elasticity=1 / scale))
        return found

    @property
    def _scale(self) -> float:
        return float(np.abs(self.coefficients).max())

    def signature(self, unit: int) -> Hashable:
        return float(self.coefficients[unit])

    def elastic_scale(self, breach: float = 0.0) -> float:
        if breach:
            return max(breach, self.tolerance / TOLERANCE)
        if len(self.limits) == 2:
            return float((self.limits[1] - self.limits[-1]).min())
        return 0.1 * self.tolerance / TOLERANCE

    def explain(self, shortfall: Shortfall, measure: Measure) -> str:
        """Name the limit that stands most in the way, which is the one with the greatest multiplier."""
        totals = self.totals(shortfall.schedule)
        weights = {sign: sign * (totals - limit) / shortfall.enough for sign, limit in self.limits.items()}
        for rows, multipliers in shortfall.priced:
            if rows.kind == self.kind:
                weights[int(rows.labels[0, 1])] += 1e-3 * multipliers / (multipliers.max() + 1e-300)
        sign = max(weights, key=lambda sign: weights[sign].max())
        index = int(weights[sign].argmax())
        key, move = ("max", "Raise") if sign > 0 else ("min", "Lower")
        when = self.when(index) if self.is_by_period else " over the horizon"
        best = "at best" if shortfall.is_closed(float(self.limits[sign][index])) else "the best that was found is that"
        return (
            f"{self.system.name} cannot keep to {self.title}: its {key}{when} is {self.limits[sign][index]:.10g}, but "
            f"{best} it comes to {totals[index]:.10g}. {move} its {key}, or change the demand."
        )

    def with_prices(self, prices: Prices, own: Sequence[Priced]) -> Prices:
        """What one more unit of room would save, at whichever limit binds. In a period that is per hour."""
        signed = sum((rows.labels[:, 1] * multipliers for rows, multipliers in own), np.zeros(self.count))
        saving = np.abs(signed) / self._scale
        price = saving / self.system.period_hours if self.is_by_period else float(saving[0])
        return replace(prices, constraints={**prices.constraints, self.name: price})
