"""Splicing: schedules that are good in different periods are joined into one that is good in all."""

import numpy as np

from eeld.exact.incumbent import Incumbent
from eeld.model.fleet import Floats

_KEPT = 40  # schedules


class Splicer:
    """Keeps the latest schedules. The best way through their periods that keeps to the ramps is a shortest path."""

    def __init__(self, incumbent: Incumbent) -> None:
        self.incumbent, self.problem = incumbent, incumbent.program.problem
        self._schedules: dict[bytes, Floats] = {}
        self._fresh = 0

    @property
    def is_due(self) -> bool:
        """Whether a schedule that has not been spliced would be the next to go."""
        return self._fresh >= _KEPT

    def add(self, schedule: Floats, is_feasible: bool = False) -> None:
        """It is kept if it breaks only constraints over the whole horizon, such as a cap."""
        if is_feasible or all(breach.period is None for breach in self.problem.evaluate(schedule).breaches):
            self._schedules[schedule.tobytes()] = schedule
            self._fresh += 1
        if len(self._schedules) > _KEPT:
            del self._schedules[next(iter(self._schedules))]

    def spliced(self, cap_price: float) -> Floats:
        """The best that these schedules and the incumbent make together, at this price on emission."""
        problem, fleet, self._fresh = self.problem, self.problem.system.fleet, 0
        schedules = np.array([self.incumbent.schedule, *self._schedules.values()])
        emission_weight = problem.emission_weight + cap_price
        values = (problem.cost_weight * fleet.costs(schedules) + emission_weight * fleet.emissions(schedules)).sum(
            axis=2
        )
        slack, totals, sources = problem.windows.tolerance, values[:, 0], []
        for period in range(1, problem.periods):
            steps = schedules[:, period, None] - schedules[:, period - 1]
            joins = ((steps <= fleet.ramp_up + slack) & (-steps <= fleet.ramp_down + slack)).all(axis=2)
            ways = np.where(joins, totals, np.inf)
            sources.append(ways.argmin(axis=1))
            totals = ways.min(axis=1) + values[:, period]
        path = [int(totals.argmin())]
        for source in reversed(sources):
            path.append(int(source[path[-1]]))
        return schedules[path[::-1], np.arange(problem.periods)]
