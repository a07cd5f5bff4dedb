"""Minimum up and down times: a unit that starts stays on for so long, and one that stops stays off."""

import numpy as np

from eeld.model.breach import Breach
from eeld.model.fleet import Floats, Ints
from eeld.model.limits.rows import POWER, Rows, entries, joined, labels_by_unit
from eeld.model.limits.statuses import CommitmentLimit


class MinimumTimes(CommitmentLimit):
    """The turn-on and turn-off inequalities, which describe the convex hull of one unit's statuses.

    What a unit still owes from before the first period needs no row, since it is part of the windows.
    """

    kind = "minimum time"
    title = "the minimum up and down times"

    def breaches(self, schedule: Floats, widening: float = 0.0) -> list[Breach]:
        on, breaches = self.system.statuses(schedule), []
        owed = self.commitment.hours_owed(on)
        for period, unit in np.argwhere((on != self.commitment.before(on)) & (owed > 0)).tolist():
            kind = "started before its min_down" if on[period, unit] else "stopped before its min_up"
            breaches.append(Breach(kind, float(owed[period, unit]), unit, period, quantity="hours"))
        return breaches

    def rows(self) -> list[Rows]:
        """Recent starts ≤ status, and recent stops ≤ 1 − status."""
        variables, commitment = self.variables, self.commitment
        return [self._recent(variables.starts, commitment.up, -1), self._recent(variables.stops, commitment.down, 1)]

    def _recent(self, events: Ints, lengths: Ints, sign: int) -> Rows:
        period, unit = np.tile(self.commitment.can_switch, (self.periods, 1)).nonzero()
        row = np.arange(len(unit))
        parts = [entries(row, self.variables.statuses[period, unit], sign)]
        for lag in range(min(int(lengths.max()), self.periods)):
            own = row[(lag < lengths[unit]) & (lag <= period)]
            parts.append(entries(own, events[period[own] - lag, unit[own]], 1.0))
        rhs = np.full(len(row), float(sign > 0))
        return Rows(self.kind, {POWER: joined(*parts)}, rhs, labels_by_unit(period, unit, sign), 0.0)

    def explain_period(self, period: int, is_first: bool) -> str | None:
        system, commitment = self.system, self.commitment
        limits = ["minimum outputs"]
        limits += ["minimum up and down times"] * bool(max(commitment.up.max(), commitment.down.max()) > 1)
        limits += ["ramps"] * bool(
            system.fleet.has_ramps or np.fmin(commitment.start_high, commitment.stop_high).min() < np.inf
        )
        limits += ["zones"] * bool(system.fleet.zones.size) + ["stores"] * bool(system.storage)
        named = " and ".join(filter(None, [", ".join(limits[:-1]), limits[-1]]))
        place = f"a demand of {self.windows.demand[period]:.10g} {system.units.power}"
        if self.periods > 1:
            place = self.step_into(period) + (", the first that fails," if is_first else ", or one before it,")
        return (
            f"{system.name} is infeasible: no commitment serves {place} within the {named}. Change the demand, "
            "or loosen those limits or the units' initial_hours."
        )
