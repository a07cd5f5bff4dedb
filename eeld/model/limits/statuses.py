"""Unit commitment in its three-binary form: each unit has a status, a start and a stop in each period."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from eeld.model.breach import Breach
from eeld.model.fleet import Floats
from eeld.model.limits.base import Block, JointLimit, Place
from eeld.model.limits.rows import POWER, Rows, entries, joined, labels_by_unit
from eeld.model.system import System
from eeld.model.windows import Windows


class CommitmentLimit(JointLimit):
    """A constraint on the statuses of single units. Its rows hold exactly, since they count whole numbers."""

    is_local = True
    is_in_power = False

    def __init__(self, system: System, windows: Windows) -> None:
        super().__init__(system, windows)
        assert system.fleet.commitment is not None
        self.commitment = system.fleet.commitment

    def rounding_reach(self, schedule: Floats, margin: Floats) -> Iterator[tuple[Place, float]]:
        return iter(())  # a status is not rounded


class Statuses(CommitmentLimit):
    """A status changes by a start or a stop. It switches the unit's output, which is 0 and costs nothing when off."""

    kind = "status"
    title = "the units that must run"

    def breaches(self, schedule: Floats, widening: float = 0.0) -> list[Breach]:
        places = np.argwhere(self.commitment.must_run & ~self.system.statuses(schedule)).tolist()
        hours = self.system.period_hours
        return [Breach("off, though it must run", hours, unit, period, quantity="hours") for period, unit in places]

    def readings(self, schedule: Floats, is_feasible: bool) -> dict[str, Any]:
        return {"commitment": self.system.statuses(schedule)}

    def blocks(self) -> list[Block]:
        variables, must_run, may_run = self.variables, self.windows.must_run, self.windows.may_run
        return [Block(variables.statuses, must_run, may_run, is_integer=True, switches=variables.outputs)]

    def rows(self) -> list[Rows]:
        """status − status before = start − stop"""
        variables, is_needed = self.variables, np.tile(self.commitment.can_switch, (self.periods, 1))
        period, unit = is_needed.nonzero()
        row = np.arange(len(unit))
        change = joined(
            entries(row, variables.statuses[period, unit], 1.0),
            entries(row, variables.statuses[period - 1, unit], -1.0 * (period > 0)),
            entries(row, variables.starts[period, unit], -1.0),
            entries(row, variables.stops[period, unit], 1.0),
        )
        rhs = 1.0 * (period == 0) * self.commitment.was_on[unit]
        return [Rows(self.kind, {POWER: change}, rhs, labels_by_unit(period, unit), 0.0, is_equality=True)]
