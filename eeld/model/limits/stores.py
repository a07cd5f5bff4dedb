"""Storage: each store keeps to its power, stays between empty and full, and ends as it began unless it has `initial`.

A schedule gives one net discharge for each period, so no store can charge and discharge at once.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from eeld.model.breach import Breach
from eeld.model.fleet import Floats, Ints
from eeld.model.limits.base import Block, JointLimit, Place, by_period
from eeld.model.limits.rows import EXCESS, POWER, Rows, entries, joined
from eeld.model.switching import forced_minimums, switching_advice
from eeld.model.system import System
from eeld.model.windows import Windows

_ROUNDING = 1e-14  # of a store's size


class Stores(JointLimit):
    """Energy is checked as the power that would make it up in one period.

    The excess of a net discharge over its knee of 0 is the discharge itself, and the rest of it is the charge.
    """

    kind = "store"
    title = "the limits of the stores"

    def __init__(self, system: System, windows: Windows) -> None:
        super().__init__(system, windows)
        storage = system.storage
        self.names = [f"store {name}" for name in system.store_names]
        self.own = slice(self.units, self.units + len(storage))  # their columns in a schedule
        self.most_in = np.array([store.most_charge for store in storage], float)
        self.most_out = np.array([store.power for store in storage], float)
        self.size = np.array([store.energy for store in storage], float)
        self.charging = np.array([store.charge_efficiency for store in storage], float)
        self.discharging = np.array([store.discharge_efficiency for store in storage], float)
        self.inflow = np.column_stack([by_period(store.inflow, self.periods) for store in storage])

    def levels(self, schedule: Floats) -> Floats:
        """By store: the energy at the start, and at the end of each period."""
        pairs = zip(self.system.storage, schedule[:, self.own].T, strict=True)
        return np.array([store.levels(discharge, self.system.period_hours) for store, discharge in pairs])

    def breaches(self, schedule: Floats, widening: float = 0.0) -> list[Breach]:
        hours, breaches = self.system.period_hours, []
        for index, levels in enumerate(self.levels(schedule)):
            store, discharge = self.system.storage[index], schedule[:, self.units + index]
            missed = np.zeros(self.periods)
            missed[-1] = abs(levels[-1] - levels[0]) if store.initial is None else 0.0
            excesses = {
                "beyond its power": np.maximum(discharge - store.power, -discharge - store.most_charge),
                "below empty": -levels[1:] / hours,
                "above full": (levels[1:] - store.energy) / hours,
                "away from its starting charge": missed / hours,
            }
            for kind, excess in excesses.items():
                periods = np.flatnonzero(~(excess <= self.tolerance)).tolist()
                breaches += [Breach(kind, float(excess[period]), None, period, self.names[index]) for period in periods]
        return breaches

    def rounding_reach(self, schedule: Floats, margin: Floats) -> Iterator[tuple[Place, float]]:
        reach = margin[:, self.own].sum(axis=0) / self.discharging  # the energy carries the rounding of every period
        for name, amount in zip(self.names, reach.tolist(), strict=True):
            for period in range(self.periods):
                yield (period, name), amount

    def readings(self, schedule: Floats, is_feasible: bool) -> dict[str, Any]:
        levels, discharges = self.levels(schedule)[:, 1:].T, schedule[:, self.own].copy()
        found = {"storage": discharges, "state_of_charge": levels.clip(0.0, self.size) if is_feasible else levels}
        if self.variables.spills.size:
            pairs = zip(self.system.storage, discharges.T, strict=True)
            found["spilled"] = np.column_stack([store.spill(own, self.system.period_hours) for store, own in pairs])
        return found

    def blocks(self) -> list[Block]:
        variables, hours = self.variables, self.system.period_hours
        blocks = [
            Block(variables.discharges, -self.most_in, self.most_out, self.system.devices.price[: len(self.names)]),
            Block(variables.energies, 0.0, self.size, overshoot=self.tolerance * hours),
        ]
        return [*blocks, Block(variables.spills, 0.0, self.inflow)] if variables.spills.size else blocks

    def knees(self) -> tuple[Ints, Floats]:
        return self.variables.discharges.ravel(), np.zeros(self.variables.discharges.size)

    def rows(self) -> list[Rows]:
        """(energy − retention × energy before) / hours + what is drawn + spill = inflow, by period and store."""
        storage, hours, variables = self.system.storage, self.system.period_hours, self.variables
        is_cyclic = np.array([store.initial is None for store in storage])
        carried = np.tile([store.retention(hours) for store in storage], (self.periods, 1))
        carried[0] *= is_cyclic
        rhs = self.inflow.copy()
        rhs[0] += [(store.initial or 0.0) / hours for store in storage]
        row = np.arange(rhs.size).reshape(rhs.shape)
        linear = joined(
            entries(row, variables.energies, 1 / hours),
            entries(row, np.roll(variables.energies, 1, axis=0), -carried / hours),
            entries(row, variables.discharges, self.charging),
            entries(row[:, : variables.spills.shape[1]], variables.spills, 1.0),
        )
        terms = {POWER: linear, EXCESS: entries(row, variables.discharges, 1 / self.discharging - self.charging)}
        tolerance = _ROUNDING * (self.size / hours + self.most_out / self.discharging + self.inflow)
        tolerance[0] += self.tolerance * is_cyclic  # a cycle may just miss
        return [Rows(self.kind, terms, rhs.ravel(), self._labels(0), tolerance.ravel(), is_equality=True)]

    def valid_inequalities(self) -> list[Rows]:
        """The convex hull of charging and discharging: a relaxed store must share its period between the two."""
        discharges, span = self.variables.discharges, self.most_out + self.most_in
        share = self.most_out / np.where(span > 0, span, 1.0)
        row = np.arange(discharges.size).reshape(discharges.shape)
        terms = {POWER: entries(row, discharges, -share), EXCESS: entries(row, discharges, 1.0)}
        rhs, tolerance = (np.tile(values, self.periods) for values in (share * self.most_in, _ROUNDING * span))
        return [Rows(self.kind, terms, rhs, self._labels(1), tolerance)]

    def _labels(self, family: int) -> Ints:
        period, store = np.divmod(np.arange(self.inflow.size), len(self.names))
        return np.column_stack([period, store, np.full(len(store), family)])

    def round_point(self, point: Floats, excess: Floats) -> None:
        """Set each store that goes both ways to the one way that leaves it the same energy."""
        own = self.variables.discharges
        drawn = excess[own] / self.discharging - (excess[own] - point[own]) * self.charging
        point[own] = np.where(drawn > 0, drawn * self.discharging, drawn / self.charging)

    def explain_period(self, period: int, is_first: bool) -> str | None:
        has_surplus = self.system.fleet.delivered(self.windows.low * self.windows.must_run) > self.windows.demand
        advice = switching_advice(self.system, forced_minimums(self.system) & has_surplus.any())
        return (
            f"{self.system.name} is infeasible: its stores cannot hold the energy that it takes to follow the demand "
            f"within the units' limits and ramps. Change the demand, or give the stores more energy.{advice}"
        )
