"""Spinning reserve: the units together offer at least so much headroom, each up to its `reserve_max`."""

import copy
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from eeld.model.breach import Breach
from eeld.model.fleet import Floats, Ints
from eeld.model.limits.base import JointLimit, Measure, Place, Shortfall, by_period
from eeld.model.limits.rows import EXCESS, Priced, Rows, entries
from eeld.model.prices import Prices
from eeld.model.system import System
from eeld.model.windows import TOLERANCE, Windows


class Reserve(JointLimit):
    """A unit offers its most up to a knee, and from there one MW less for each that it produces.

    A widening lowers the requirement of each period by its `elasticity`.
    """

    kind = "reserve"
    title = "the reserve"
    is_elastic = True

    def __init__(self, system: System, windows: Windows) -> None:
        super().__init__(system, windows)
        self.required = by_period(system.reserve, self.periods)
        self.elasticity = np.ones(self.periods)
        self.available = system.fleet.available(self.periods)
        ceilings = [np.inf if unit.reserve_max is None else unit.reserve_max for unit in system.generators]
        self.most = np.minimum(ceilings, self.available - system.fleet.p_min)  # by period and unit
        self.knee = np.maximum(self.available - self.most, system.fleet.p_min)

    def offers(self, schedule: Floats) -> Floats:
        """The reserve that each unit offers in each period."""
        return np.clip(self.available - schedule[:, : self.units], 0.0, self.most)

    def breaches(self, schedule: Floats, widening: float = 0.0) -> list[Breach]:
        short = self.required - widening * self.elasticity - self.offers(schedule).sum(axis=1)
        periods = np.flatnonzero(~(short <= self.tolerance)).tolist()
        return [Breach("short of the reserve", float(short[period]), None, period) for period in periods]

    def rounding_reach(self, schedule: Floats, margin: Floats) -> Iterator[tuple[Place, float]]:
        gains = (self.offers(schedule - margin) - self.offers(schedule)).sum(axis=1)
        for period, gain in enumerate(gains.tolist()):
            yield (period, ""), gain

    def knees(self) -> tuple[Ints, Floats]:
        offers_any = self.most > 0
        return self.variables.outputs[offers_any], self.knee[offers_any]

    def rows(self) -> list[Rows]:
        periods = np.arange(self.periods)[:, None]
        terms = {EXCESS: entries(periods, self.variables.outputs, self.most > 0)}
        rhs = self.most.sum(axis=1) - self.required
        rounding = 1e-15 * float(np.abs(self.available).sum(axis=1).max())
        return [Rows(self.kind, terms, rhs, periods, self.tolerance + rounding, elasticity=self.elasticity)]

    def elastic_scale(self, breach: float = 0.0) -> float:
        return max(breach, self.tolerance / TOLERANCE) if breach else float(self.required.max())

    def explain(self, shortfall: Shortfall, measure: Measure) -> str:
        """Bisect for the first period whose reserve cannot be held together with that of the earlier ones."""
        schedule, holds, fails = shortfall.schedule, -1, self.periods - 1
        while fails - holds > 1:
            middle = (holds + fails) // 2
            shortfall = measure(self._up_to(middle, first_elastic=0), schedule)
            if shortfall.enough > self.tolerance:
                fails = middle
            else:
                holds, schedule = middle, shortfall.schedule
        shortfall, power = measure(self._up_to(fails, first_elastic=fails), schedule), self.system.units.power
        held = float(self.offers(shortfall.schedule)[fails].sum())
        decimals = 7 - int(math.log10(self.tolerance / TOLERANCE))
        most = "the most that could be held" if shortfall.is_closed() else "the most that was found"
        return (
            f"{self.system.name} cannot hold a reserve of {self.required[fails]:.10g} {power}{self.when(fails)}: "
            f"{most} is {round(held, decimals):.10g} {power}. Lower the reserve or the demand."
        )

    def _up_to(self, period: int, first_elastic: int) -> "Reserve":
        part, periods = copy.copy(self), np.arange(self.periods)
        part.required = np.where(periods <= period, self.required, 0.0)
        part.elasticity = (periods >= first_elastic).astype(float)
        return part

    def with_prices(self, prices: Prices, own: Sequence[Priced]) -> Prices:
        return replace(prices, reserve=own[0].prices / self.system.period_hours)
