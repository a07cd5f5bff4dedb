"""Ramp limits: from one period to the next, a unit's output rises and falls by no more than these."""

import numpy as np

from eeld.model.breach import Breach
from eeld.model.fleet import Fleet, Floats
from eeld.model.limits.base import JointLimit
from eeld.model.limits.rows import POWER, Rows, entries, joined
from eeld.model.windows import LEEWAY


def ramp_excesses(fleet: Fleet, output: Floats) -> dict[str, Floats]:
    """By period and unit, how far each step is beyond its ramp. The first step is from `p_prev`, if that is given."""
    previous = np.where(np.isnan(fleet.p_prev), output[0], fleet.p_prev)
    step = np.diff(output, axis=0, prepend=previous[None])
    return {"beyond ramp_up": step - fleet.ramp_up, "beyond ramp_down": -step - fleet.ramp_down}


class Ramps(JointLimit):
    """The ramp-rate constraints of dynamic economic dispatch, which join each unit's outputs in consecutive periods.

    The step from `p_prev` needs no row, since it is part of the first period's window.
    """

    kind = "ramp"
    title = "the ramps"

    def breaches(self, schedule: Floats, widening: float = 0.0) -> list[Breach]:
        return []  # the evaluator checks them with each unit's limits, by `ramp_excesses`

    def rows(self) -> list[Rows]:
        """Return a row for each ramp limit that can bind within the units' ranges.

        The labels of a row are the later period, the unit, and 1 for a rise or −1 for a fall.
        """
        fleet, windows, outputs = self.system.fleet, self.windows, self.variables.outputs
        if self.periods == 1 or not fleet.has_ramps:
            return []
        can_rise = windows.high[1:] - windows.low[:-1] > fleet.ramp_up
        can_fall = windows.high[:-1] - windows.low[1:] > fleet.ramp_down
        is_down, period, unit = np.nonzero(np.array([can_rise, can_fall]))
        sign, row = 1 - 2 * is_down, np.arange(len(unit))
        steps = joined(entries(row, outputs[period + 1, unit], sign), entries(row, outputs[period, unit], -sign))
        rhs = np.where(is_down, fleet.ramp_down[unit], fleet.ramp_up[unit])
        return [Rows(self.kind, {POWER: steps}, rhs, np.column_stack([period + 1, unit, sign]), self.tolerance)]

    def tightened(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """What can be reached from the periods before and after. Each step may exceed its ramp by the tolerance."""
        fleet, low, high = self.system.fleet, low.copy(), high.copy()
        up, down = fleet.ramp_up + LEEWAY * self.tolerance, fleet.ramp_down + LEEWAY * self.tolerance
        steps = range(self.periods - 1 if fleet.has_ramps else 0)
        for period in steps:
            low[period + 1] = np.maximum(low[period + 1], low[period] - down)
            high[period + 1] = np.minimum(high[period + 1], high[period] + up)
        for period in reversed(steps):
            low[period] = np.maximum(low[period], low[period + 1] - up)
            high[period] = np.minimum(high[period], high[period + 1] + down)
        return low, high

    def explain_period(self, period: int, is_first: bool) -> str | None:
        system, demand = self.system, self.windows.demand
        if self.periods == 1:
            return None
        name = "hour" if system.period_hours == 1 else "period"
        limits = "the ramp limits" + " and zones" * bool(system.fleet.zones.size)
        step = f" after {demand[period - 1]:.10g}" if period else ""
        place = f"{name} {period + 1} ({demand[period]:.10g} {system.units.power}{step})"
        fault = f"{place} is the first that {limits} put out of reach"
        if not is_first:
            fault = f"{limits} put {place}, or one before it, out of reach"
        return f"{system.name} cannot follow the profile: {fault}. Smooth the profile or widen the ramps."
