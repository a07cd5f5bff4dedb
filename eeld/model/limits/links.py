"""Links: flows that are chosen freely within their limits, as on an HVDC line or a tie between two areas."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from eeld.model.breach import Breach
from eeld.model.fleet import Floats
from eeld.model.limits.base import Block, JointLimit, Place
from eeld.model.system import System
from eeld.model.windows import Windows


class Links(JointLimit):
    """A flow is measured where it leaves the link's first bus. The balance and the lines take it as two injections."""

    kind = "link"
    title = "the limits of the links"

    def __init__(self, system: System, windows: Windows) -> None:
        super().__init__(system, windows)
        assert system.network is not None
        self.names = [f"link {name}" for name in system.network.link_names]
        self.own = slice(len(system.storage), system.devices.size)  # their place among the devices

    def _flows(self, schedule: Floats) -> Floats:
        return schedule[:, self.units :][:, self.own]

    def breaches(self, schedule: Floats, widening: float = 0.0) -> list[Breach]:
        devices, flows = self.system.devices, self._flows(schedule)
        excess = np.maximum(flows - devices.high[self.own], devices.low[self.own] - flows)
        places = np.argwhere(~(excess <= self.tolerance)).tolist()
        return [Breach("over its limit", float(excess[at, link]), None, at, self.names[link]) for at, link in places]

    def rounding_reach(self, schedule: Floats, margin: Floats) -> Iterator[tuple[Place, float]]:
        for (period, link), amount in np.ndenumerate(self._flows(margin)):
            yield (period, self.names[link]), float(amount)

    def readings(self, schedule: Floats, is_feasible: bool) -> dict[str, Any]:
        return {"link_flows": self._flows(schedule).copy()}

    def blocks(self) -> list[Block]:
        devices, own = self.system.devices, self.own
        return [Block(self.variables.link_flows, devices.low[own], devices.high[own], devices.price[own])]
