"""Economic dispatch at a fixed commitment, on the true curves, by the methods for a program without statuses."""

from dataclasses import replace

import numpy as np

from eeld.exact.incumbent import Incumbent
from eeld.exact.strategy import Strategy
from eeld.kernels.compiler import working_time
from eeld.model.bound import CLOSED_GAP
from eeld.model.fleet import Floats

_NODES = 300
_GRACE = 1.0  # seconds past the deadline in which a commitment may still be dispatched

TOLERANCES = 3e-9
"""The share of the objective that the evaluator's tolerances are taken to be worth."""


class Dispatcher:
    """It offers each dispatch to the incumbent. `seconds` is the time to keep in hand for one more."""

    def __init__(self, incumbent: Incumbent) -> None:
        self.incumbent, self.program = incumbent, incumbent.program
        self.seconds = 0.0
        self._done: set[bytes] = set()
        self._best: Strategy | None = None

    @property
    def of_incumbent(self) -> Strategy | None:
        """The work that found the incumbent, unless that came straight from a MILP."""
        return self._best if self._best and self._is_incumbent(self._best.incumbent.point) else None

    def _is_incumbent(self, point: Floats | None) -> bool:
        return point is not None and self.incumbent.point is not None and np.array_equal(point, self.incumbent.point)

    def dispatch(self, schedule: Floats) -> Incumbent | None:
        """Dispatch this schedule's commitment, unless that is done already. The program keeps any new lazy rows."""
        incumbent, program, started = self.incumbent, self.program, working_time()
        statuses = program.problem.system.statuses(schedule).tobytes()
        if statuses in self._done:
            return None
        self._done.add(statuses)
        fixed, deadline = program.at_commitment(schedule), incumbent.deadline.later(_GRACE)
        if program.has_costs:
            tolerance = min(incumbent.limits.tolerance, CLOSED_GAP)  # so that it has prices
            own = Incumbent(fixed, replace(incumbent.limits, tolerance=tolerance, nodes=_NODES), deadline)
        else:
            own = Incumbent(fixed, incumbent.limits, deadline)
            own.resolution = incumbent.resolution
        known = len(fixed.rows)
        strategy = Strategy(own)
        for rows in fixed.rows[known:]:
            program.hold(rows)
        if own.point is not None:
            incumbent.offer(own.point, -2 * TOLERANCES * abs(own.value))
        if self._is_incumbent(own.point):
            self._best = strategy
        incumbent.nodes += own.nodes
        self.seconds = max(self.seconds, 1.5 * (working_time() - started))
        return own
