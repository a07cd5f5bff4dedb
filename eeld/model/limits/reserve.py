"""Spinning reserve: the units together offer at least so much headroom, each up to its `reserve_max`."""

import copy
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from eeld.model.breach import Breach
from eeld.model.fleet import Flags, Floats, Ints
from eeld.model.limits.base import JointLimit, Measure, Place, Shortfall, by_period
from eeld.model.limits.capacity import capacity_rows
from eeld.model.limits.rows import EXCESS, POWER, Priced, Rows, entries, joined
from eeld.model.prices import Prices
from eeld.model.system import System
from eeld.model.windows import TOLERANCE, Windows

_AMPLE = 10.0  # times the requirement or the peak demand: an offer beyond that changes nothing


class Reserve(JointLimit):
    """A unit offers its most up to a knee, and from there one MW less for each that it produces.

    One whose reserve keeps to its ramps has a variable for its offer instead, which other constraints limit.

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
        self.most = system.fleet.most_reserve(self.periods)  # by period and unit
        if system.has_commitment:  # a status times a slack unit's range would drown the other terms of a row
            self.most = np.minimum(self.most, _AMPLE * max(self.required.max(), self.tolerance / TOLERANCE))
        self.knee = np.maximum(self.available - self.most, system.fleet.p_min)
        self.has_knee = (self.most > 0) & windows.may_run
        self.has_knee[:, system.fleet.ramped_reserve] = False

    def offers(self, schedule: Floats) -> Floats:
        """The reserve that each unit offers in each period."""
        output, on, ramped = schedule[:, : self.units], self.system.statuses(schedule), self.system.fleet.ramped_reserve
        ceilings = self.available.copy()
        if ramped.size:
            ceilings[:, ramped] = self._within_ramps(output, on)[:, ramped]
        return np.clip(ceilings - output, 0.0, self.most) * on

    def _within_ramps(self, output: Floats, on: Flags) -> Floats:
        """The most that each unit's ramps let its output and its reserve come to."""
        fleet, commitment = self.system.fleet, self.system.fleet.commitment
        ceilings = fleet.reserve_ceilings(self.periods)
        reached = np.vstack([ceilings[0], output[:-1] + fleet.ramp_up])
        if commitment:
            reached = np.where(commitment.starts(on), commitment.start_high, reached)
            reached = np.minimum(
                reached, np.where(commitment.stops_next(on), commitment.stop_high_with_reserve, np.inf)
            )
        return np.minimum(ceilings, reached)

    def breaches(self, schedule: Floats, widening: float = 0.0) -> list[Breach]:
        short = self.required - widening * self.elasticity - self.offers(schedule).sum(axis=1)
        periods = np.flatnonzero(~(short <= self.tolerance)).tolist()
        return [Breach("short of the reserve", float(short[period]), None, period) for period in periods]

    def rounding_reach(self, schedule: Floats, margin: Floats) -> Iterator[tuple[Place, float]]:
        """An offer grows as its output falls and, if it keeps to a ramp, as the output before it rises."""
        is_even = np.arange(self.periods)[:, None] % 2 == 0
        moves = np.where(is_even, -margin, margin)
        most = np.where(is_even, self.offers(schedule + moves), self.offers(schedule - moves))
        gains = (most - self.offers(schedule)).sum(axis=1)
        for period, gain in enumerate(gains.tolist()):
            yield (period, ""), gain

    def complete(self, point: Floats, schedule: Floats) -> None:
        point[self.variables.reserves] = self.offers(schedule)[:, self.system.fleet.ramped_reserve]

    def knees(self) -> tuple[Ints, Floats]:
        return self.variables.outputs[self.has_knee], self.knee[self.has_knee]

    def rows(self) -> list[Rows]:
        """Σ (excess − most × status) − Σ ramped reserves ≤ −required. A status that is always 1 goes to the right."""
        variables, can_switch, periods = self.variables, self.system.fleet.can_switch, np.arange(self.periods)[:, None]
        most = self.most * self.has_knee
        terms = {EXCESS: entries(periods, variables.outputs, self.has_knee)}
        if self.system.has_commitment or variables.reserves.size:
            statuses = [entries(periods, variables.statuses, -most * can_switch)] if self.system.has_commitment else []
            terms[POWER] = joined(entries(periods, variables.reserves, -1.0), *statuses)
        rhs = (most * ~can_switch).sum(axis=1) - self.required
        rounding = 1e-15 * float(np.abs(self.available).sum(axis=1).max())
        return [Rows(self.kind, terms, rhs, periods, self.tolerance + rounding, elasticity=self.elasticity)]

    def knapsacks(self) -> list[Rows]:
        capacity = np.minimum(self.available, self.windows.high + self.most)
        return capacity_rows(self, -1, np.maximum(capacity, self.windows.high), self.windows.demand + self.required)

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
