"""Ramp limits: from one period to the next, a unit's output rises and falls by no more than these."""

import numpy as np

from eeld.model.breach import Breach
from eeld.model.fleet import Flags, Fleet, Floats, Ints
from eeld.model.limits.base import JointLimit
from eeld.model.limits.rows import POWER, Entries, Rows, entries, joined
from eeld.model.windows import LEEWAY


def ramp_excesses(fleet: Fleet, output: Floats, on: Flags) -> dict[str, Floats]:
    """By period and unit, how far each step is beyond its ramp. The first step is from `p_prev`, if that is given."""
    previous = np.where(np.isnan(fleet.p_prev), output[0], fleet.p_prev)
    step = np.diff(output, axis=0, prepend=previous[None])
    if fleet.commitment:
        step *= on & fleet.commitment.before(on)
    return {"beyond ramp_up": step - fleet.ramp_up, "beyond ramp_down": -step - fleet.ramp_down}


class Ramps(JointLimit):
    """The ramp-rate constraints of dynamic economic dispatch, which join a unit's outputs in two periods that it is on.

    The step from `p_prev` needs no row, since it is part of the first period's window.
    """

    kind = "ramp"
    title = "the ramps"
    is_local = True

    def breaches(self, schedule: Floats, widening: float = 0.0) -> list[Breach]:
        return []  # the evaluator checks them with each unit's limits, by `ramp_excesses`

    def rows(self) -> list[Rows]:
        """Return a row for each ramp limit that can bind within the units' ranges. A rise counts any ramped reserve.

        The labels of a row are the later period, the unit, and 1 for a rise or −1 for a fall.
        """
        fleet, windows, outputs = self.system.fleet, self.windows, self.variables.outputs
        if self.periods == 1 or not fleet.has_ramps:
            return []
        top = windows.high.copy()
        top[:, fleet.ramped_reserve] = fleet.available(self.periods)[:, fleet.ramped_reserve]
        can_rise = top[1:] - windows.low[:-1] > fleet.ramp_up
        can_fall = windows.high[:-1] - windows.low[1:] > fleet.ramp_down
        is_down, before, unit = np.nonzero(np.array([can_rise, can_fall]) & windows.may_run[1:] & windows.may_run[:-1])
        period, sign, row = before + 1, 1 - 2 * is_down, np.arange(len(unit))
        parts = [entries(row, outputs[period, unit], sign), entries(row, outputs[before, unit], -sign)]
        parts.append(self.reserve_entries(row[sign > 0], period[sign > 0], unit[sign > 0]))
        ramp = np.where(is_down, fleet.ramp_down[unit], fleet.ramp_up[unit])
        labels = np.column_stack([period, unit, sign])
        if fleet.commitment:
            parts += self._switching(labels, ramp, top)
        return [Rows(self.kind, {POWER: joined(*parts)}, ramp * ~fleet.can_switch[unit], labels, self.tolerance)]

    def _switching(self, labels: Ints, ramp: Floats, top: Floats) -> list[Entries]:
        """The right-hand side for a committable unit, moved to the left.

        It is the ramp if the unit is on in both periods, and else the greatest step that a start or a stop can make.
        """
        variables, commitment, windows = self.variables, self.system.fleet.commitment, self.windows
        assert commitment is not None
        row = np.flatnonzero(commitment.can_switch[labels[:, 1]])
        (period, unit, sign), ramp = labels[row].T, ramp[row]
        most_at_start = np.minimum(commitment.start_high[unit], top[period, unit])
        most_at_stop = np.minimum(commitment.stop_high[unit], windows.high[period - 1, unit])
        at_start = np.where(sign > 0, most_at_start, -windows.low[period, unit])
        at_stop = np.where(sign > 0, -windows.low[period - 1, unit], most_at_stop)
        return [
            entries(row, variables.statuses[period, unit], -ramp),
            entries(row, variables.starts[period, unit], ramp - at_start),
            entries(row, variables.stops[period, unit], -at_stop),
        ]

    def tightened(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """What can be reached from the periods before and after. Each step may exceed its ramp by the tolerance."""
        fleet, low, high = self.system.fleet, low.copy(), high.copy()
        leeway = np.where(fleet.can_switch, np.inf, LEEWAY * self.tolerance)  # no ramp holds across a start or a stop
        up, down = fleet.ramp_up + leeway, fleet.ramp_down + leeway
        steps = range(self.periods - 1 if fleet.has_ramps else 0)
        for period in steps:
            low[period + 1] = np.maximum(low[period + 1], low[period] - down)
            high[period + 1] = np.minimum(high[period + 1], high[period] + up)
        for period in reversed(steps):
            low[period] = np.maximum(low[period], low[period + 1] - up)
            high[period] = np.minimum(high[period], high[period + 1] + down)
        return low, high

    def explain_period(self, period: int, is_first: bool) -> str | None:
        system, place = self.system, self.step_into(period)
        if self.periods == 1:
            return None
        limits = "the ramp limits" + " and zones" * bool(system.fleet.zones.size)
        fault = f"{place} is the first that {limits} put out of reach"
        if not is_first:
            fault = f"{limits} put {place}, or one before it, out of reach"
        return f"{system.name} cannot follow the profile: {fault}. Smooth the profile or widen the ramps."
