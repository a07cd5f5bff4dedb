"""The variables of a problem, numbered period by period in named blocks."""

import numpy as np

from eeld.model.fleet import Ints
from eeld.model.system import System


class Variables:
    """Each block is an array of variable numbers, with a row for each period and a column for each device.

    A schedule gives the first blocks: the units' `outputs`, the stores' net `discharges` and the `link_flows`, which
    are the `powers`, and with commitment each unit's status. The others follow from those: the stores' final
    `energies` and their `spills`, the `reserves` of the fleet's `ramped_reserve` units, and the `starts` and `stops`.

    A start whose cost depends on the time off is one of the `restarts`, whose columns each stand for a `restart_unit`
    and the periods since its stop, or one of the `first_starts` of the `first_start_unit`s, which were off before.
    """

    def __init__(self, system: System, periods: int) -> None:
        units, stores = len(system.generators), len(system.storage)
        has_inflow = any(store.inflow for store in system.storage)
        switched = units * system.has_commitment
        self.restart_unit, self.restart_lag, self.first_start_unit = _stepped_starts(system, periods)
        powers = [units, stores, len(system.links)]
        stored = [stores, stores * has_inflow]
        switching = [switched, switched, len(self.restart_unit), len(self.first_start_unit)]
        self._reserve_unit = system.fleet.ramped_reserve
        reserved = len(self._reserve_unit)
        self.per_period = sum(powers) + switched + sum(stored) + reserved + sum(switching)
        self.size = periods * self.per_period
        self._numbers = np.arange(self.size).reshape(periods, self.per_period)
        self._taken = 0
        self.outputs, self.discharges, self.link_flows = map(self._block, powers)
        self.powers = self._numbers[:, : self._taken]
        self.statuses = self._block(switched)
        self.schedule = self._numbers[:, : self._taken]
        self.energies, self.spills = map(self._block, stored)
        self.reserves = self._block(reserved)
        self.starts, self.stops, self.restarts, self.first_starts = map(self._block, switching)

    def owners(self) -> Ints:
        """By variable: the unit that it belongs to, or −1."""
        owner = np.full(self.size, -1)
        for block in (self.outputs, self.statuses, self.starts, self.stops):
            owner[block] = np.arange(block.shape[1])
        owner[self.reserves] = self._reserve_unit
        owner[self.restarts], owner[self.first_starts] = self.restart_unit, self.first_start_unit
        return owner

    def _block(self, count: int) -> Ints:
        self._taken += count
        return self._numbers[:, self._taken - count : self._taken]


def _stepped_starts(system: System, periods: int) -> tuple[Ints, Ints, Ints]:
    """Cold starts need no variable of their own, unless some start costs more than a later one."""
    if (commitment := system.fleet.commitment) is None:
        none = np.zeros(0, np.int64)
        return none, none, none
    cold_after = np.where(commitment.has_falling_costs, periods, np.minimum(commitment.cold_after, periods))
    lags = np.arange(cold_after.max())
    unit, lag = np.nonzero((commitment.down[:, None] <= lags) & (lags < cold_after[:, None]))
    return unit, lag, np.flatnonzero((cold_after > 0) & ~commitment.was_on)
