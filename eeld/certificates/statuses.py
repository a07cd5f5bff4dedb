"""Each unit's cheapest statuses at given prices, by dynamic programming over its status and the period it began in."""

import numpy as np

from eeld.model.commitment import Commitment
from eeld.model.fleet import Flags, Floats


def cheapest_statuses(commitment: Commitment, on_costs: Floats, weight: float) -> Flags:
    """Return the statuses by period and unit, if being off is free and starts and stops count `weight` times.

    A run of one status is named by its first period, and the initial run by the number of periods.
    """
    periods, size = on_costs.shape
    units, restarts, first_starts = (
        np.arange(size),
        commitment.restart_costs(periods),
        commitment.first_start_costs(periods),
    )
    totals = np.full((2, periods + 1, size), np.inf)  # by status, run and unit
    totals[commitment.was_on.astype(int), periods, units] = 0.0
    previous = np.zeros((2, periods, size), np.int64)  # the run that each one follows
    for period in range(periods):
        ages = np.maximum(period - np.arange(periods), 0)
        start_costs = np.vstack([restarts[ages], first_starts[period]])
        for status, least, cost in ((0, commitment.down, start_costs), (1, commitment.up, commitment.stop_cost)):
            may_end = np.vstack([ages[:, None] >= least, period >= commitment.held])
            ended = np.where(may_end, totals[status] + weight * cost, np.inf)
            previous[1 - status, period], totals[1 - status, period] = ended.argmin(axis=0), ended.min(axis=0)
        totals[0] += np.where(commitment.must_run, np.inf, 0.0)
        totals[1] += on_costs[period]
    statuses, run = np.divmod(totals.reshape(-1, size).argmin(axis=0), periods + 1)
    on = np.empty(on_costs.shape, bool)
    for period in reversed(range(periods)):
        on[period], begins = statuses, run == period
        run, statuses = np.where(begins, previous[statuses, period, units], run), statuses ^ begins
    return on
