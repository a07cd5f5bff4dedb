"""The columns of a schedule, by name."""

from typing import NamedTuple

import numpy as np

from eeld.model.fleet import Flags, Floats
from eeld.model.system import System


class ScheduleParts(NamedTuple):
    """The last axis of each is the unit, the store or the link. Without commitment every unit is `on`."""

    outputs: Floats
    discharges: Floats
    link_flows: Floats
    on: Flags

    @property
    def devices(self) -> Floats:
        """The stores and then the links, as `System.devices` has them."""
        return np.concatenate([self.discharges, self.link_flows], axis=-1)


def split_schedule(system: System, schedule: Floats) -> ScheduleParts:
    """Split a whole schedule, as `Problem.schedule` gives it, along its last axis."""
    ends = np.cumsum([len(system.generators), len(system.storage), len(system.links)])
    outputs, discharges, link_flows, _ = np.split(schedule, ends, axis=-1)
    return ScheduleParts(outputs, discharges, link_flows, system.statuses(schedule))
