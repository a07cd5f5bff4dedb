"""The stores and links of a system as arrays. In a schedule their columns follow those of the units."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from eeld.model.fleet import Floats, Ints

if TYPE_CHECKING:
    from eeld.model.system import System


class Feeds(NamedTuple):
    """One unit in the schedule's `column` injects `gain` at the `bus`. A link has two entries, and all else one."""

    column: Ints
    bus: Ints
    gain: Floats


class Devices:
    """Each array has an entry for each store, and then for each link.

    A device runs between `low` and `high`, and pays `price` in each period for what it does above zero. `delivery`
    is what one unit of it adds to the whole system's balance: 1 for a store, and for a link minus its losses.
    """

    def __init__(self, system: System) -> None:
        self._system, hours = system, system.period_hours
        stores = [(-store.most_charge, store.power, hours * store.cost_lin, 1.0) for store in system.storage]
        links = [(-link.most_back, link.limit, hours * link.cost_lin, link.efficiency - 1) for link in system.links]
        self.low, self.high, self.price, self.delivery = np.array([*stores, *links], float).reshape(-1, 4).T
        self.size = len(self.low)

    @property
    def delivery_range(self) -> tuple[float, float]:
        """The least and the most that all devices together can add to the balance."""
        ends = self.delivery * np.array([self.low, self.high])
        return float(ends.min(axis=0).sum()), float(ends.max(axis=0).sum())

    def settled(self, values: Floats, tolerance: float) -> Floats:
        """The values, with each that is past a limit by no more than the tolerance put back on it."""
        held = np.clip(values, self.low, self.high)
        return np.where(np.abs(held - values) <= tolerance, held, values)

    def cost(self, values: Floats) -> float:
        """The cost of all periods together."""
        return float(np.maximum(values, 0).sum(axis=0) @ self.price)

    @cached_property
    def feeds(self) -> Feeds:
        """Where each column of a schedule, the units' included, meets the network."""
        system = self._system
        assert system.network is not None
        index, own = system.network.bus_index, system.device_buses
        links = len(own) + np.arange(len(system.links))
        ends = [index[link.from_bus] for link in system.links] + [index[link.to_bus] for link in system.links]
        gains = [-1.0] * len(links) + [link.efficiency for link in system.links]
        return Feeds(
            column=np.concatenate([np.arange(len(own)), links, links]),
            bus=np.concatenate([own, np.array(ends, np.int64)]),
            gain=np.concatenate([np.ones(len(own)), gains]),
        )
