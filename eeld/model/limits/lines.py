"""No line carries more than its limit."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from eeld.errors import EeldError
from eeld.model.breach import Breach
from eeld.model.fleet import Flags, Floats, Ints, sums
from eeld.model.limits.base import POWER, Entries, JointLimit, Rows
from eeld.model.system import System
from eeld.model.windows import Windows

INTACT = -1  # in place of a lost line
_MOST_CUTS = 50  # in one period at a time
_ROUNDING = 0.01  # of the tolerance: what a row and the power flow may differ by
_NOTICED = 1e-3  # of the tolerance: an overload that gets a row


class Loading(NamedTuple):
    """By period and line: the flow that matters most, the line whose loss brings it about, and the overload."""

    flow: Floats
    lost: Ints
    overload: Floats


class Lines(JointLimit):
    """The overloads of a period count together against the tolerance, so nothing is gained by leaning on many lines."""

    kind = "line"

    def __init__(self, system: System, windows: Windows) -> None:
        super().__init__(system, windows)
        assert system.network is not None
        self.network, self.grid = system.network, system.network.grid
        self.limit = self.grid.limit
        self.bus = system.device_buses
        self.loads = self._scaled_loads()
        self._last_flows = b"", np.zeros(0)  # an optimum is looked at for cuts, then checked, then reported

    def _scaled_loads(self) -> Floats:
        """By period and bus."""
        given, demand = np.atleast_2d(self.grid.loads), self.windows.demand
        total = given.sum(axis=1)
        is_none = np.abs(total) <= 1e-12 * np.abs(given).sum(axis=1)
        if (is_none & (demand != 0)).any():
            raise EeldError(
                f"{self.system.name}: the loads of its buses sum to 0, so they do not say where a demand of "
                f"{demand[(is_none & (demand != 0)).argmax()]:g} is taken. Give the buses loads."
            )
        return given * np.where(is_none, 1.0, demand / np.where(is_none, 1.0, total))[:, None]

    def injections(self, schedule: Floats) -> Floats:
        """By period and bus."""
        places = self.bus + self.grid.bus_count * np.arange(self.periods)[:, None]
        return sums(places.ravel(), schedule.ravel(), self.loads.size).reshape(self.loads.shape) - self.loads

    def flows(self, schedule: Floats) -> Floats:
        """By period and line."""
        key, (last_key, flows) = schedule.tobytes(), self._last_flows
        if key != last_key:
            flows = self.grid.flows(self.injections(schedule))
            self._last_flows = key, flows
        return flows.copy("K")

    @cached_property
    def idle_flows(self) -> Floats:
        """The flows that the shift factors add to."""
        return self.grid.flows(-self.loads)

    @cached_property
    def _can_run(self) -> Flags:
        """By period and unit. One that cannot, such as solar power at night, needs no place in a row."""
        return (self.windows.low != 0) | (self.windows.high != 0)

    def loading(self, schedule: Floats, stretch: float = 0.0) -> Loading:
        flows = self.flows(schedule)
        return Loading(flows, np.full(flows.shape, INTACT), np.abs(flows) - self.limit * (1 + stretch))

    def breaches(self, schedule: Floats, stretch: float = 0.0) -> list[Breach]:
        loading, breaches = self.loading(schedule, stretch), []
        overload = np.maximum(loading.overload, 0.0)
        for period in np.flatnonzero(~(overload.sum(axis=1) <= self.windows.tolerance)).tolist():
            share = self.windows.tolerance / np.count_nonzero(overload[period])
            for line in np.flatnonzero(~(overload[period] <= share)).tolist():
                subject = self.describe(line, int(loading.lost[period, line]))
                breaches.append(Breach("over its limit", float(overload[period, line]), None, period, subject))
        return breaches

    def describe(self, line: int, lost: int) -> str:
        names = self.network.line_names
        return f"line {names[line]}" + (f" after the loss of {names[lost]}" if lost != INTACT else "")

    def cuts(self, schedule: Floats, stretch: float = 0.0) -> list[Rows]:
        """The labels are the period, the line, the lost line, and the sign of the flow."""
        loading = self.loading(schedule, stretch)
        is_over = loading.overload > _NOTICED * self.windows.tolerance
        if not is_over.any():
            return []
        if is_over.sum(axis=1).max() > _MOST_CUTS:
            share = np.where(is_over, loading.overload, 0.0) / self.limit
            is_over &= share >= np.partition(share, -_MOST_CUTS, axis=1)[:, -_MOST_CUTS, None]
        period, line = is_over.nonzero()
        sign = np.where(loading.flow[is_over] < 0, -1, 1)
        return [self.rows_for(np.array([period, line, loading.lost[is_over], sign]).T)]

    def rows_for(self, labels: Ints) -> Rows:
        period, line, lost, sign = labels.T
        factors, idle = self.sensitivities(period, line, lost)
        coefficients = (sign[:, None] * factors).take(self.bus, axis=1)
        is_used = (np.abs(factors) >= 1e-14).take(self.bus, axis=1)  # less is the rounding of a true zero
        if self.system.fleet.has_availability:
            is_used[:, : self.units] &= self._can_run[period]
        row, device = is_used.nonzero()
        terms = {POWER: Entries(row, self.variables[period, 0][row] + device, coefficients[is_used])}
        tolerance, limit = self.windows.tolerance, self.limit[line]
        return Rows(self.kind, terms, limit - sign * idle, labels, _ROUNDING * tolerance, shared=tolerance, give=limit)

    def sensitivities(self, period: Ints, line: Ints, lost: Ints) -> tuple[Floats, Floats]:
        """For each of these flows: what it gains from an injection at each bus, and its value if nothing runs."""
        if self.periods == 1:  # few lines repeat, and finding them takes longer than solving them twice
            return self.grid.shift_factors(line), self.idle_flows[period, line]
        distinct, place = np.unique(line, return_inverse=True)
        return self.grid.shift_factors(distinct)[place], self.idle_flows[period, line]
