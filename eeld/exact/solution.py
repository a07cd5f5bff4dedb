"""What the exact solver returns."""

import math
from dataclasses import dataclass, replace

from eeld.model.bound import CLOSED_GAP, HIGHS, OWN, Bound
from eeld.model.fleet import Floats
from eeld.model.prices import Prices
from eeld.model.problem import Problem

_FEW_STATUSES = 50
_GAP_PER_STATUS, _WIDEST_GAP = 1e-6, 1e-3


@dataclass(frozen=True)
class Limits:
    """When to stop: at this relative gap, after this many seconds, or after this many nodes."""

    tolerance: float = CLOSED_GAP
    seconds: float = 60.0
    nodes: int = 10_000_000
    search: bool = True  # False where only the bound is wanted: a day then skips the long search for a schedule
    price: bool = True  # False spares a single period its polish and its price
    check_price: bool = True  # False where only the polish is wanted: a joint price that needs new solves is left out

    def for_one_of_many(self, problem: Problem) -> "Limits":
        """For a solve such as one point of a front. With many statuses, the last digits would take most of its time."""
        statuses = problem.periods * int(problem.system.fleet.can_switch.sum())
        gap = min(_GAP_PER_STATUS * statuses, _WIDEST_GAP) if statuses > _FEW_STATUSES else 0.0
        return replace(self, tolerance=max(self.tolerance, gap))


@dataclass(frozen=True, eq=False)
class Solution:
    """The best dispatch found, by period and unit. `objective` is infinite if it is not feasible."""

    dispatch: Floats
    objective: float
    bound: float
    status: str
    nodes: int
    price: float | Floats | None = None
    resolution: float = 0.0
    prices: Prices | None = None  # of its joint limits
    own_bound: float | None = None  # eeld's own, which is below `bound` where that is HiGHS's

    @property
    def proof(self) -> Bound | None:
        """The bound, if the search got as far as one."""
        source = HIGHS if self.own_bound is not None and self.own_bound < self.bound else OWN
        return (
            Bound(self.bound, self.status == "optimal", self.resolution, source) if math.isfinite(self.bound) else None
        )


def verdict(objective: float, bound: float, tolerance: float, stopped_by: str, resolution: float = 0.0) -> str:
    """The status: "optimal" only if the gap is closed or is within the resolution, whatever ended the search."""
    return "optimal" if objective - bound <= max(tolerance * abs(bound), resolution) else stopped_by
