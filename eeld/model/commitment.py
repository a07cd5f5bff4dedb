"""The units' commitment data as arrays, and the starts, stops and costs that follow from their statuses."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eeld.model.generator import Generator

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

_ROUNDING = 1e-9  # of a period, since three periods of 0.1 hours are not 0.3 hours in floats
_FOREVER = 10**9  # periods


class Commitment:
    """Each array has an entry for each unit. One that is not committable has always been on, and stays on.

    `up` and `down` are the minimum times in periods, and `held` counts the first periods in which the initial state
    must still be kept. A unit gives from `start_low` to `start_high` in its first period on, and from `stop_low` to
    `stop_high` in its last. The argument `on` has the statuses by period and unit.
    """

    def __init__(self, units: Sequence[Generator], period_hours: float) -> None:
        self._hours = period_hours
        self.can_switch = np.array([bool(unit.committable) for unit in units])

        def column(key: str, default: float) -> Floats:
            given = [getattr(unit, key) if unit.committable else None for unit in units]
            return np.array([default if value is None else value for value in given], float)

        self.must_run = column("must_run", True) > 0
        self.initial_hours = column("initial_hours", np.inf)
        self.was_on = self.initial_hours > 0
        self.min_up, self.min_down = column("min_up", 0.0), column("min_down", 0.0)
        self.up = np.maximum(self._whole_periods(self.min_up), 1)
        self.down = np.maximum(self._whole_periods(self.min_down), 1)
        self.held = self._whole_periods(np.where(self.was_on, self.min_up, self.min_down) - np.abs(self.initial_hours))
        self.start_low, self.start_high = column("start_min", -np.inf), column("start_ramp", np.inf)
        self.stop_low, self.stop_high = column("stop_min", -np.inf), column("stop_ramp", np.inf)
        self.stop_high_with_reserve = np.fmax(column("stop_reserve_limit", np.nan), self.stop_high)
        self.stop_cost = column("stop_cost", 0.0)

        steps = [unit.start_steps if unit.committable else ((0.0, 0.0),) for unit in units]
        most = max(map(len, steps))
        padded = np.array([(*own, *[own[-1]] * (most - len(own))) for own in steps], float)
        self._step_hours, self._step_costs = padded[..., 0], padded[..., 1]
        self.cold_cost = self._step_costs[:, -1]
        self.has_falling_costs: Flags = np.diff(self._step_costs, axis=1).min(axis=1, initial=0.0) < 0
        is_stepped = (self._step_costs != self.cold_cost[:, None]).any(axis=1)
        self.cold_after = self._whole_periods(self._step_hours[:, -1]) * is_stepped  # periods off

    def _whole_periods(self, hours: Floats) -> Ints:
        return np.ceil(hours / self._hours - _ROUNDING).clip(0, _FOREVER).astype(np.int64)

    def start_cost(self, hours_off: Any) -> Floats:
        """The cost of a start after so many hours off, by the last step that is reached. The last axis is the unit."""
        costs = self._step_costs[:, 0]
        for hours, step_costs in zip(self._step_hours.T, self._step_costs.T, strict=True):
            costs = np.where(hours_off >= hours - _ROUNDING * self._hours, step_costs, costs)
        return costs

    def restart_costs(self, periods: int) -> Floats:
        """By the number of periods since a stop, from 0 to `periods`, and by unit: the cost of a start."""
        return self.start_cost(self._hours * np.arange(periods + 1)[:, None])

    def first_start_costs(self, periods: int) -> Floats:
        """By period and unit: the cost of a start that ends the initial hours off."""
        return self.start_cost(np.abs(self.initial_hours) + self._hours * np.arange(periods)[:, None])

    def before(self, on: Flags) -> Flags:
        """The statuses one period earlier."""
        return np.vstack([self.was_on, on[:-1]])

    def starts(self, on: Flags) -> Flags:
        """Where a unit is in its first period on."""
        return on & ~self.before(on)

    def stops(self, on: Flags) -> Flags:
        """Where a unit is in its first period off."""
        return ~on & self.before(on)

    def stops_next(self, on: Flags) -> Flags:
        """Where a unit is in its last period on. The end of the horizon is no stop."""
        return on & ~np.vstack([on[1:], on[-1]])

    def hours_before(self, on: Flags) -> Floats:
        """For how long each unit has had the status of the period before, as each period begins."""
        period = np.arange(len(on))[:, None]
        changed_in = np.maximum.accumulate(np.where(on != self.before(on), period, -1), axis=0)
        last_change = np.vstack([np.full(on.shape[1], -1), changed_in[:-1]])
        since_the_beginning = np.abs(self.initial_hours) + self._hours * period
        return np.where(last_change < 0, since_the_beginning, self._hours * (period - last_change))

    def hours_owed(self, on: Flags) -> Floats:
        """What is left of each unit's minimum up or down time, as each period begins."""
        owed = np.where(self.before(on), self.min_up, self.min_down) - self.hours_before(on)
        return np.where(owed > _ROUNDING * self._hours, owed, 0.0)

    def costs(self, on: Flags) -> Floats:
        """What is paid for starts and stops, by period and unit."""
        return self.starts(on) * self.start_cost(self.hours_before(on)) + self.stops(on) * self.stop_cost
