"""An emission cap: all periods together emit no more of a pollutant than this."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from eeld.model.breach import Breach
from eeld.model.fleet import Floats
from eeld.model.limits.base import JointLimit, Measure, Place, Shortfall
from eeld.model.limits.rows import GAS, HORIZON, Priced, Rows, entries
from eeld.model.prices import Prices
from eeld.model.switching import forced_minimums, switching_advice
from eeld.model.system import System
from eeld.model.windows import Windows, cap_tolerance


class Cap(JointLimit):
    """`gas` is the name of a pollutant, or "emission" for their weighted sum. A widening raises the cap."""

    is_in_power = False
    is_elastic = True
    is_curved = True

    def __init__(self, system: System, windows: Windows, gas: str, cap: float) -> None:
        super().__init__(system, windows)
        self.gas, self.cap = gas, cap
        self.kind = f"cap of {float(cap)!r} on {gas}"
        self.subject = "" if gas == "emission" else gas
        self.title = f"a cap of {cap:.10g} on {gas}" if self.subject else f"an emission cap of {cap:.10g}"
        self.curves = system.fleet.curves_of(gas)
        self._tolerance = cap_tolerance(system.fleet, windows, cap, gas)

    @property
    def tolerance(self) -> float:
        return self._tolerance

    def total(self, schedule: Floats) -> float:
        return float((self.curves.values(schedule[:, : self.units]) * self.system.statuses(schedule)).sum())

    def breaches(self, schedule: Floats, widening: float = 0.0) -> list[Breach]:
        over = self.total(schedule) - self.cap - widening
        breach = Breach("over the emission cap", over, None, None, self.subject, "emission")
        return [] if over <= self.tolerance else [breach]

    @property
    def breach_scale(self) -> float:
        return self.cap

    def rounding_reach(self, schedule: Floats, margin: Floats) -> Iterator[tuple[Place, float]]:
        slopes = self.curves.slopes(schedule[:, : self.units])
        yield (None, self.subject), float((np.abs(slopes) * margin[:, : self.units]).sum())

    def rows(self) -> list[Rows]:
        terms = {GAS + self.gas: entries(0, self.variables.outputs, 1.0)}
        labels = np.full((1, 1), HORIZON)
        return [Rows(self.kind, terms, np.array([self.cap], float), labels, self.tolerance, elasticity=1.0)]

    def elastic_scale(self, breach: float = 0.0) -> float:
        return max(breach, abs(self.cap))

    def explain(self, shortfall: Shortfall, measure: Measure) -> str:
        """The widening is only as precise as the cap is near, so it is measured again from the least that it proved."""
        near = Cap(self.system, self.windows, self.gas, self.cap + shortfall.least)
        closer = measure(near, shortfall.schedule)
        condition = " within the other caps" * any(
            rows.gases and rows.kind != self.kind for rows, _ in shortfall.priced
        )
        if closer.is_closed(near.cap):
            return self.refusal(self.total(closer.schedule), closer.schedule, True, condition)
        return self.refusal(near.cap + closer.least, closer.schedule, False, condition)

    def refusal(self, least: float, cleanest: Floats, is_reached: bool, condition: str = "") -> str:
        """The message for a least emission above the cap, which the `cleanest` schedule reaches or is a bound."""
        output = cleanest[:, : self.units]
        emits_at_minimum = forced_minimums(self.system, output) & (self.curves.values(output) > 0)
        advice = switching_advice(self.system, emits_at_minimum)
        least = 0.0 if abs(least) <= 1e-3 * self.tolerance else least
        return (
            f"{self.system.name} cannot keep to {self.title}: the least possible emission at this demand{condition} "
            f"is {'' if is_reached else 'at least '}{least:.10g} {self.system.units.emission}. Raise the cap.{advice}"
        )

    def with_prices(self, prices: Prices, own: Sequence[Priced]) -> Prices:
        price = prices.caps.get(self.gas, 0.0) + sum(multipliers.item() for _, multipliers in own)
        return replace(prices, caps={**prices.caps, self.gas: price})
