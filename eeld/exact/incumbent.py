"""The incumbent: the best feasible point so far, with the best bound, and whether the search may stop."""

import math
from collections.abc import Callable

from eeld.exact.deadline import Deadline
from eeld.exact.program.program import Program
from eeld.exact.solution import Limits
from eeld.model.bound import CLOSED_GAP, OWN, Bound
from eeld.model.fleet import Floats

_NOISE = 1e-11  # of the objective's magnitude: what the backends leave
_COARSEST = 1e-6  # of the same: no resolution is wider, however high the prices


class Incumbent:
    """All the methods of one solve share it. `value` is infinite, and `point` None, until a point is feasible.

    `resolution` is a gap that no search can close, since rounding and the evaluator's tolerances are worth as much.
    `nodes` counts the work of every method, in steps that take about equally long. `bound` is above `own_bound`
    only where HiGHS has proven more than eeld.
    """

    def __init__(self, program: Program, limits: Limits, deadline: Deadline) -> None:
        self.program, self.limits, self.deadline = program, limits, deadline
        self.point: Floats | None = None
        self.value = math.inf
        self.bound = self.own_bound = -math.inf
        self.resolution = 0.0
        self.nodes = 0
        self.pending: Callable[[], tuple[float, float]] | None = None  # the value and bound of a MILP under way
        self._stopped_by: str | None = None

    @property
    def schedule(self) -> Floats:
        assert self.point is not None
        return self.program.schedule(self.point)

    def figures(self) -> tuple[float, Bound]:
        """The objective and the bound, for a progress line."""
        value, bound = self.pending() if self.pending else (math.inf, -math.inf)
        value = min(self.value, value)
        return value, Bound(max(self.bound, min(bound, value)), False, self.resolution)

    def offer(self, point: Floats, gain: float = 0.0) -> float:
        """Keep the point if the evaluator accepts it, and it is better by more than `gain`. Returns its objective."""
        value = self.program.value(point)
        if value < self.value - gain:
            self.point, self.value = point.copy(), value
            if self.own_bound <= value < self.bound:  # it refutes HiGHS
                self.bound = self.own_bound
        return value

    def offer_schedule(self, schedule: Floats) -> float:
        return self.offer(self.program.point(schedule))

    def prove(self, bound: float, source: str = OWN) -> None:
        self.bound = max(self.bound, bound)
        if source == OWN:
            self.own_bound = max(self.own_bound, bound)

    def stop_early(self, status: str) -> None:
        """End the search, since what is left of its "time_limit" or its "node_limit" is too little for another step."""
        self._stopped_by = status

    def allow(self, bound: float, allowance: float) -> None:
        """Widen the resolution if a bound falls short of the incumbent only by what it has paid for tolerances."""
        gap = self.value - bound
        if not 0.5 * min(self.limits.tolerance, CLOSED_GAP) * abs(self.value) < gap < math.inf:
            return
        resolution = min(3 * allowance + _NOISE * self.magnitude, _COARSEST * self.magnitude)
        if gap <= resolution:
            self.resolution = max(self.resolution, resolution)

    @property
    def magnitude(self) -> float:
        """The size of the objective, which stays meaningful where its terms cancel."""
        program = self.program
        return abs(self.value) + program.typical_price * program.peak * program.problem.periods

    @property
    def closing(self) -> float:
        """A node is done once its bound is this near the incumbent."""
        return max(0.5 * self.limits.tolerance * abs(self.value), self.resolution) if self.value < math.inf else 0.0

    @property
    def cutoff(self) -> float:
        """A node with this bound holds nothing worth finding."""
        return self.value - self.closing

    @property
    def tie(self) -> float:
        """A point below this value may tie with the incumbent, and so set a price. Any other can be dropped."""
        if self.value == math.inf:
            return math.inf
        return self.value + 10 * min(self.limits.tolerance, CLOSED_GAP) * abs(self.value) + 20 * self.resolution

    def is_within(self, tolerance: float) -> bool:
        """Whether the gap is at most this share of the bound, or else within the resolution."""
        gap = self.value - self.bound
        return gap < math.inf and gap <= max(tolerance * abs(self.bound), self.resolution)

    @property
    def status(self) -> str | None:
        """Why the search is over, or None. An infinite bound proves that no point is feasible."""
        if self.bound == math.inf or self.is_within(self.limits.tolerance):
            return "optimal"
        if self.deadline.is_past:
            return "time_limit"
        return "node_limit" if self.nodes >= self.limits.nodes else self._stopped_by
