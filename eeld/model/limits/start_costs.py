"""The costs of starts and stops. Those that depend on the time off are priced by matching each start with a stop."""

from dataclasses import replace

import numpy as np

from eeld.model.breach import Breach
from eeld.model.fleet import Flags, Floats, Ints
from eeld.model.limits.base import Block
from eeld.model.limits.rows import POWER, Entries, Rows, entries, joined, labels_by_unit
from eeld.model.limits.statuses import CommitmentLimit

_STARTS, _STOPS, _FIRST = range(3)  # the families of rows


class StartCosts(CommitmentLimit):
    """The matching formulation: every start pays the cold cost, and a match with a recent stop refunds the difference.

    Where costs rise with the time off, the best refund is that of the true stop. Where they do not, every start must
    be matched, which leaves no choice.
    """

    kind = "start cost"
    title = "the start costs"

    def breaches(self, schedule: Floats, widening: float = 0.0) -> list[Breach]:
        return []  # the evaluator prices the starts, and no schedule can break these rows

    def blocks(self) -> list[Block]:
        variables, commitment, cold = self.variables, self.commitment, self.commitment.cold_cost
        may_run, must_run = self.windows.may_run, self.windows.must_run
        may_start: Flags = may_run & ~commitment.before(must_run)
        may_stop: Flags = ~must_run & commitment.before(may_run)
        unit, lag, first = variables.restart_unit, variables.restart_lag, variables.first_start_unit
        stopped = np.arange(self.periods)[:, None] - lag
        may_restart = (stopped >= 0) & may_stop[np.maximum(stopped, 0), unit] & may_start[:, unit]
        restart_refunds = cold[unit] - commitment.restart_costs(self.periods)[lag, unit]
        first_refunds = (cold - commitment.first_start_costs(self.periods))[:, first]
        may_be_first = may_start[:, first] & ((first_refunds > 0) | commitment.has_falling_costs[first])
        return [
            Block(variables.starts, 0.0, may_start, cold, is_integer=True),
            Block(variables.stops, 0.0, may_stop, commitment.stop_cost, is_integer=True),
            Block(variables.restarts, 0.0, may_restart, -restart_refunds, is_integer=True),
            Block(variables.first_starts, 0.0, may_be_first, -first_refunds, is_integer=True),
        ]

    def complete(self, point: Floats, schedule: Floats) -> None:
        variables, commitment, on = self.variables, self.commitment, self.system.statuses(schedule)
        starts, stops = commitment.starts(on), commitment.stops(on)
        period = np.arange(self.periods)[:, None]
        last_stop = np.maximum.accumulate(np.where(stops, period, -1), axis=0)
        since_stop = np.where(starts & (last_stop >= 0), period - last_stop, -1)
        point[variables.starts], point[variables.stops] = starts, stops
        point[variables.restarts] = since_stop[:, variables.restart_unit] == variables.restart_lag
        point[variables.first_starts] = (starts & (last_stop < 0))[:, variables.first_start_unit]

    def rows(self) -> list[Rows]:
        """Each start has at most one match, and so has each stop and each unit's initial time off."""
        variables = self.variables
        unit, lag, first = variables.restart_unit, variables.restart_lag, variables.first_start_unit
        period = np.arange(self.periods)[:, None]
        place = period * self.units  # a row's number, before the rows without a match are left out
        of_starts = joined(
            entries(place + unit, variables.restarts, period >= lag),
            entries(place + first, variables.first_starts, 1.0),
        )
        of_stops = entries(place - lag * self.units + unit, variables.restarts, period >= lag)
        by_start = self._at_most(of_starts, variables.starts, _STARTS)
        is_exact = self.commitment.has_falling_costs[by_start.labels[:, 1]]
        once = entries(np.arange(len(first)), variables.first_starts, 1.0)
        return [
            by_start.take(~is_exact),
            replace(by_start.take(is_exact), is_equality=True),
            self._at_most(of_stops, variables.stops, _STOPS),
            Rows(self.kind, {POWER: once}, np.ones(len(first)), labels_by_unit(0 * first, first, _FIRST), 0.0),
        ]

    def _at_most(self, matches: Entries, events: Ints, family: int) -> Rows:
        places, row = np.unique(matches.row, return_inverse=True)
        period, unit = np.divmod(places, self.units)
        terms = joined(matches._replace(row=row), entries(np.arange(len(places)), events[period, unit], -1.0))
        return Rows(self.kind, {POWER: terms}, np.zeros(len(places)), labels_by_unit(period, unit, family), 0.0)
