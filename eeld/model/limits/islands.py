"""Each island of a network balances alone. Links carry power from one to another."""

from collections.abc import Iterator

import numpy as np

from eeld.errors import refuse
from eeld.model.breach import Breach
from eeld.model.fleet import Flags, Floats, sums
from eeld.model.limits.balance import Balance, imbalances
from eeld.model.limits.base import Place
from eeld.model.limits.lines import Lines
from eeld.model.limits.rows import POWER, Rows, entries


class Islands(Balance):
    """Their rows take the place of the whole system's balance. An island is a set of buses that lines join."""

    def __init__(self, lines: Lines) -> None:
        super().__init__(lines.system, lines.windows)
        grid, self.feeds = lines.grid, self.system.devices.feeds
        self.island_count = grid.island_count
        self.names = [f"the island of bus {lines.network.buses[bus].name}" for bus in grid.references.tolist()]
        self.island = grid.island[self.feeds.bus]  # of each feed
        self.loads = np.array([sums(grid.island, loads, self.island_count) for loads in lines.loads])
        self.served = np.unique(self.island)
        unmet = np.abs(self.loads).max(axis=0) > self.tolerance
        unmet[self.served] = False
        stranded = np.flatnonzero(unmet[grid.island] & lines.loads.any(axis=0)).tolist()
        remedy = "has a load that no unit can reach: join it by a line in service, or remove its load."
        refuse([f"bus {lines.network.buses[bus].name} {remedy}" for bus in stranded], self.system.name)

    def _by_island(self, injections: Floats) -> Floats:
        """Sum an array by period and feed into one by period and island."""
        return np.array([sums(self.island, own, self.island_count) for own in injections])

    def breaches(self, schedule: Floats, widening: float = 0.0) -> list[Breach]:
        surplus = self._by_island(self.feeds.gain * schedule[:, self.feeds.column]) - self.loads
        return imbalances(surplus, self.tolerance, self.names)

    def rounding_reach(self, schedule: Floats, margin: Floats) -> Iterator[tuple[Place, float]]:
        reach = self._by_island(np.abs(self.feeds.gain) * margin[:, self.feeds.column])
        for (period, island), amount in np.ndenumerate(reach):
            yield (period, self.names[island]), float(amount)

    def rows(self) -> list[Rows]:
        periods = np.arange(self.periods)
        row = periods[:, None] * len(self.served) + np.searchsorted(self.served, self.island)
        terms = {POWER: entries(row, self.variables.schedule[:, self.feeds.column], self.feeds.gain)}
        labels = np.column_stack([np.repeat(periods, len(self.served)), np.tile(self.served, self.periods)])
        return [Rows(self.kind, terms, self.loads[:, self.served].ravel(), labels, self.tolerance, is_equality=True)]

    def delivery_ranges(self) -> tuple[Floats, Floats, Floats]:
        devices, ends = self.system.devices, []
        for of_units, of_devices in zip(self.allowed_ends, (devices.low, devices.high), strict=True):
            schedule = np.hstack([of_units, np.tile(of_devices, (self.periods, 1))])
            ends.append(self.feeds.gain * schedule[:, self.feeds.column])
        return self._by_island(np.minimum(*ends)), self.loads, self._by_island(np.maximum(*ends))

    def explain_period(self, period: int, is_first: bool) -> str | None:
        if self.out_of_range is not None and self.out_of_range[0] == period:
            return super().explain_period(period, is_first)
        if self.system.storage or self.system.has_commitment:
            return None
        limits = "ramps and zones" + " and the limits of the links" * bool(self.system.links)
        demand = "each island's demand" + self.when(period) * is_first
        return f"{self.system.name} is infeasible: its units cannot meet {demand} within their {limits}."

    def units_on(self, island: int) -> Flags:
        return np.isin(np.arange(self.units), self.feeds.column[self.island == island])

    def cannot_serve(self, period: int = 0, island: int = 0) -> str:
        demand = f"{self.loads[period, island]:.10g} {self.system.units.power}"
        return f"{self.system.name} cannot serve a demand of {demand} on {self.names[island]}{self.when(period)}"
