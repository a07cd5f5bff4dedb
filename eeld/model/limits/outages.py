"""N-1 contingencies: no line is above its emergency rating after the loss of any other, with the outputs unchanged.

Flows after an outage come from the line outage distribution factors (LODF).
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from eeld.model.fleet import Floats, Ints
from eeld.model.limits.base import Measure, Shortfall
from eeld.model.limits.lines import INTACT, NOTICED, Lines, Loading, rounded_up
from eeld.model.limits.rows import Rows

_LEAST_BLOCKS = 8  # of outages that are screened for one round of rows


class Outages(Lines):
    """Each line counts with the outage that is worst for it. Outages that split the network are left out."""

    kind = "outage"
    title = "the emergency ratings after an outage"

    def __init__(self, lines: Lines, rating: float | str | None) -> None:
        super().__init__(lines.system, lines.windows)
        if isinstance(rating, str):
            self.limit = self.grid.ratings(f"limit_{rating.lower()}")
        elif rating is None:
            has_own = [line.emergency_limit is not None for line in self.network.lines]
            self.limit = np.where(has_own, self.grid.ratings("emergency_limit"), self.grid.limit)
        else:
            self.limit = rating * self.grid.limit

    def loading(self, schedule: Floats, widening: float = 0.0) -> Loading:
        *_, last = self._screen(schedule, widening)
        return last

    def cuts(self, schedule: Floats, widening: float = 0.0) -> list[Rows]:
        """On a large network, the screening of the most loaded lines' outages ends once it has found an overload."""
        for blocks, loading in enumerate(self._screen(schedule, widening)):
            if blocks >= _LEAST_BLOCKS and (loading.overload > NOTICED * self.tolerance).any():
                break
        return self._cuts_for(loading)

    def _screen(self, schedule: Floats, widening: float) -> Iterator[Loading]:
        """Contingency screening: the worst loading so far, before the first block of outages and after each."""
        intact, limit = self.flows(schedule), self.limit * (1 + widening)
        worst, causes = np.zeros_like(intact), np.full(intact.shape, INTACT)
        every_line = np.arange(intact.shape[1])
        yield Loading(worst, causes, worst - limit)
        for lost, factors in self.grid.all_outage_factors(urgency=np.abs(intact).max(axis=0)):
            for period, flows in enumerate(intact):
                after = flows + factors * flows[lost, None]
                heaviest = np.abs(after).argmax(axis=0)
                flow = after[heaviest, every_line]
                is_worse = ~(np.abs(flow) <= np.abs(worst[period]))
                worst[period, is_worse] = flow[is_worse]
                causes[period, is_worse] = lost[heaviest[is_worse]]
            yield Loading(worst, causes, np.abs(worst) - limit)

    def sensitivities(self, period: Ints, line: Ints, lost: Ints) -> tuple[Floats, Floats]:
        distinct, place = np.unique(lost, return_inverse=True)
        share = self.grid.outage_factors(distinct)[place, line]
        own_factors, own_idle = super().sensitivities(period, line, lost)
        lost_factors, lost_idle = super().sensitivities(period, lost, lost)
        return own_factors + share[:, None] * lost_factors, own_idle + share * lost_idle

    def readings(self, schedule: Floats, is_feasible: bool) -> dict[str, Any]:
        return {}

    def explain(self, shortfall: Shortfall, measure: Measure) -> str:
        """Name the worst lines, and the least emergency rating that has a dispatch as a factor on the limits."""
        rating, as_factor = self.system.emergency_rating, Outages(self, 1.0)
        if np.array_equal(self.limit, as_factor.limit):
            factor = shortfall
        elif isinstance(rating, int | float):
            least, enough = (rating * (1 + widening) - 1 for widening in (shortfall.least, shortfall.enough))
            factor = shortfall._replace(least=least, enough=enough)
        else:
            factor = measure(as_factor, shortfall.schedule)
        offer = rounded_up(1 + factor.enough)
        lead = "The least emergency rating that has a dispatch is" if factor.is_closed() else "There is a dispatch at"
        return (
            f"{self.system.name} is infeasible with contingencies: no dispatch survives the loss of every line. "
            f"At best, {self._worst_lines(shortfall)}. {lead} {offer} times the normal limits: ask for "
            f"that with --emergency-rating {offer} (emergency_rating= elsewhere).{self._advice_on_minimums(shortfall)}"
        )
