"""The merit order: the optimum of a linear program whose only row is the balance."""

import numpy as np

from eeld.model.fleet import Floats


def merit_order(cost: Floats, low: Floats, high: Floats, demand: float) -> Floats:
    """Fill the blocks, the cheapest first, until they sum to the demand or all are full."""
    order = cost.argsort(kind="stable")
    room = (high - low)[order]
    wanted = demand - low.sum() - (room.cumsum() - room)
    fills = low.copy()
    fills[order] += np.minimum(np.maximum(wanted, 0.0), room)
    return fills
