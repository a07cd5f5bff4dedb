"""The variables of a problem, numbered period by period in named blocks."""

import numpy as np

from eeld.model.fleet import Ints
from eeld.model.system import System


class Variables:
    """Each block is an array of variable numbers, with a row for each period and a column for each device.

    A schedule gives the first three blocks: the units' `outputs`, the stores' net `discharges` and the `link_flows`.
    The stores' final `energies` and their `spills` follow from those.
    """

    def __init__(self, system: System, periods: int) -> None:
        stores = len(system.storage)
        has_inflow = any(store.inflow for store in system.storage)
        counts = [len(system.generators), stores, len(system.links), stores, stores * has_inflow]
        self.per_period = sum(counts)
        self.size = periods * self.per_period
        self._numbers = np.arange(self.size).reshape(periods, self.per_period)
        self._taken = 0
        self.outputs, self.discharges, self.link_flows, self.energies, self.spills = map(self._block, counts)
        self.schedule = self._numbers[:, : sum(counts[:3])]

    def _block(self, count: int) -> Ints:
        self._taken += count
        return self._numbers[:, self._taken - count : self._taken]
