"""The knapsack rows of unit commitment: the units that are on must have room for the load, above and below."""

import numpy as np

from eeld.model.fleet import Floats
from eeld.model.limits.base import JointLimit
from eeld.model.limits.rows import POWER, Rows, entries


def capacity_rows(limit: JointLimit, sign: int, amounts: Floats, load: Floats) -> list[Rows]:
    """Σ amount × status ≥ load for a sign of −1, and ≤ load for 1, in each period and whatever the devices do.

    There are none with losses, whose least and greatest values are not known.
    """
    system, periods = limit.system, np.arange(limit.periods)[:, None]
    if not system.has_commitment or system.fleet.B.size:
        return []
    least, most = system.devices.delivery_range
    terms = {POWER: entries(periods, limit.variables.statuses, sign * amounts)}
    rhs = sign * (load - (least if sign > 0 else most))
    labels = np.column_stack([periods, np.full(limit.periods, sign)])
    return [Rows("capacity", terms, rhs, labels, 2 * limit.windows.tolerance)]
