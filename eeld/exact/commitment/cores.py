"""Core problems: the MILP with only those statuses left free that the Lagrangian relaxation is least sure of.

A schedule that differs from the relaxation's in a status with some regret costs at least the bound plus that regret.
So a core that frees every regret below the gap holds the optimum, which is reduced-cost fixing.
"""

import math
from typing import NamedTuple

import numpy as np

from eeld.exact.commitment.clusters import Clusters
from eeld.exact.commitment.lagrangian import Response
from eeld.model.fleet import Flags, Floats

_FRACTIONAL = 1e-6


class Core(NamedTuple):
    """`held` is NaN for each free variable. No schedule outside of the core is below `bound_elsewhere`."""

    held: Floats | None
    bound_elsewhere: float


WHOLE = Core(None, math.inf)


class Cores:
    """`relaxed` is a point of the LP relaxation. `is_steady` marks what a small change in price does not move."""

    def __init__(self, clusters: Clusters, response: Response, relaxed: Floats, is_steady: Flags | None) -> None:
        self.program, self._clusters, self._response = clusters.program, clusters, response
        self._relaxed, self._is_steady = relaxed, is_steady
        self._point = self.program.whole_point(response.schedule)
        self._statuses = self.program.variables.statuses
        self._is_leader = clusters.is_leader[self._statuses]
        sizes = np.maximum(self.program.problem.windows.high, self.program.tolerance)
        self._price_changes = response.regrets / sizes  # at which each status would change, if it alone saw them

    def count(self, gap: float) -> int:
        """The number of statuses that are free in the core for this gap."""
        return int(np.count_nonzero(self._response.regrets[self._is_leader] < gap))

    def for_proof(self, gap: float, best: Floats | None) -> Core:
        """The core of every status whose regret is below the gap."""
        return self._core(self._response.regrets < gap, best, holds_outputs=False)

    def for_search(self, size: int, gap: float, best: Floats | None) -> Core:
        """The core of about so many of those, which have the least regret for each MW."""
        changes = np.where(self._response.regrets < gap, self._price_changes, np.inf)
        return self._core(changes < np.sort(changes[self._is_leader])[size], best, holds_outputs=True)

    def _core(self, is_wanted: Flags, best: Floats | None, holds_outputs: bool) -> Core:
        """The statuses in which the relaxations and the best schedule disagree are free too."""
        program, point, statuses = self.program, self._point, self._statuses
        differs = np.abs(self._relaxed - point) > np.where(program.is_integer, _FRACTIONAL, program.tolerance)
        if best is not None:
            differs |= np.abs(program.whole_point(best) - point) > program.tolerance
        differs = (np.bincount(self._clusters.leader, differs, program.size) > 0)[self._clusters.leader]
        is_free = is_wanted | differs[statuses]
        in_doubt = np.append(is_free.any(axis=0), True)[program.unit]  # or of no unit
        is_held = program.is_integer & ~in_doubt
        is_held[statuses] = ~is_free
        if not holds_outputs or self._is_steady is None:
            least_regret = float(self._response.regrets[~is_free].min(initial=math.inf))
            return Core(np.where(is_held, point, np.nan), self._response.value + least_regret)
        is_held |= self._is_steady & ~differs & ~in_doubt & ~program.is_integer
        return Core(np.where(is_held, point, np.nan), -math.inf)
