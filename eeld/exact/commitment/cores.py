"""Core problems: the MILP with only those statuses left free that the Lagrangian relaxation is least sure of.

A schedule that differs from the relaxation's in a status with some regret costs at least the bound plus that regret.
So a core that frees every regret below the gap holds the optimum, which is reduced-cost fixing.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eeld.exact.commitment.clusters import Clusters
from eeld.exact.commitment.lagrangian import ByUnit, Response
from eeld.model.fleet import Flags, Floats
from eeld.model.limits.rows import Priced

FRACTIONAL = 1e-6
"""The distance from a whole number beyond which a relaxed status counts as fractional."""


class Core(NamedTuple):
    """`held` is NaN for each free variable. No schedule outside of the core is below `bound_elsewhere`."""

    held: Floats | None
    bound_elsewhere: float
    has_incumbent: bool = True


WHOLE = Core(None, math.inf)


class Cores:
    """Reduced-cost fixing, which picks the statuses that a restricted MILP leaves free.

    A status's regret is its reduced cost in `response`, the Lagrangian relaxation at these prices. `relaxed` is a point
    of the LP relaxation. Every core also frees the statuses on which those two and the `best` schedule disagree.
    """

    def __init__(
        self, by_unit: ByUnit, clusters: Clusters, priced: Sequence[Priced], response: Response, relaxed: Floats
    ) -> None:
        self.program, self._by_unit, self._clusters, self._priced = clusters.program, by_unit, clusters, priced
        self._bound, self._relaxed = response.value, relaxed
        self._point = self.program.whole_point(by_unit.respond(priced).schedule)
        self._statuses = self.program.variables.statuses
        # The bound's own schedule may use the evaluator's tolerances. Where that changes a status, it is left free.
        agrees = self._point[self._statuses] == self.program.problem.system.statuses(response.schedule)
        self._regrets = response.regrets * agrees

    def count(self, regret: float) -> int:
        """The number of statuses with less than this regret. A cluster counts once."""
        return int(np.count_nonzero(self._regrets[self._clusters.is_leader[self._statuses]] < regret))

    def regret_of(self, count: int) -> float:
        """The regret that so many statuses are below."""
        return float(np.sort(self._regrets[self._clusters.is_leader[self._statuses]])[count])

    def by_regret(self, regret: float, best: Floats | None) -> Core:
        """The core of every status with less than this regret."""
        is_free = self._differs(best)[self._statuses] | (self._regrets < regret)
        least_regret = float(self._regrets[~is_free].min(initial=math.inf))
        return Core(np.where(self._is_held(is_free), self._point, np.nan), self._bound + least_regret)

    def by_prices(self, share: float, best: Floats | None) -> Core:
        """The core of all that a change in the prices by this share would move, outputs too. It proves nothing."""
        program, moves = self.program, self._differs(best)
        for factor in (1 - share, 1 + share) if share else ():
            changed = self._by_unit.respond([Priced(rows, factor * prices) for rows, prices in self._priced])
            moves |= program.whole_point(changed.schedule) != self._point
        revenues = program.typical_price * program.problem.windows.high
        is_free = moves[self._statuses] | (self._regrets <= share * revenues)
        is_steady = program.has_tied_outputs[program.unit] & ~moves & ~self._in_doubt(is_free)
        return Core(np.where(self._is_held(is_free) | is_steady, self._point, np.nan), -math.inf)

    def _differs(self, best: Floats | None) -> Flags:
        program, leader = self.program, self._clusters.leader
        differs = np.abs(self._relaxed - self._point) > np.where(program.is_integer, FRACTIONAL, program.tolerance)
        if best is not None:
            differs |= np.abs(program.whole_point(best) - self._point) > program.tolerance
        return (np.bincount(leader, differs, program.size) > 0)[leader]

    def _in_doubt(self, is_free: Flags) -> Flags:
        """By variable: whether its unit has a free status, or it has no unit."""
        return np.append(is_free.any(axis=0), True)[self.program.unit]

    def _is_held(self, is_free: Flags) -> Flags:
        is_held = self.program.is_integer & ~self._in_doubt(is_free)
        is_held[self._statuses] = ~is_free
        return is_held
