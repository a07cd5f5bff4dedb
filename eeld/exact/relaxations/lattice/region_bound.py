"""The bound on one region of schedules, from message passing on one lattice."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from eeld.exact.incumbent import Incumbent
from eeld.exact.program.lagrangian import Lagrangian
from eeld.exact.program.pieces import Pieces
from eeld.exact.relaxations.lattice.balance import Balance
from eeld.exact.relaxations.lattice.layout import Cells, Prices, lay_out
from eeld.exact.relaxations.lattice.sweeps import Guess, LateError, Sweeps
from eeld.model.fleet import Floats

_MOST_ROUNDS = 40
_STALL = 0.012  # of the gap: two rounds that gain less end the ascent


class RegionBound(NamedTuple):
    bound: float
    cells: Cells
    through: Floats  # by cell: the bound on the schedules that use it
    plan: Floats  # outputs that nearly meet the ramps and the balance
    guess: Guess


class RegionBounder:
    """`energy_prices` are those of the convex relaxation. They only centre the values: any would be valid."""

    def __init__(self, incumbent: Incumbent, pieces: Pieces, energy_prices: Floats, others: Lagrangian) -> None:
        self.incumbent, self.energy_prices = incumbent, energy_prices
        self.slope = _typical_slope(incumbent, pieces, energy_prices, others)

    def bound(
        self, pieces: Pieces, balance: Balance, width: float, others: Lagrangian, guess: Guess | None, cutoff: float
    ) -> RegionBound | float:
        """Sweep until the bound stalls, or passes the cutoff. If time runs out, only the bound so far is returned."""
        # The remainder of the losses is paid at the highest price that a sweep may reach, so that is kept low.
        room = self.slope * (0.5 if balance.remainder.any() else 10.0)
        most_power = 1.2 * np.abs(self.energy_prices + (guess.extra if guess else 0.0)) + room
        prices = Prices(self.energy_prices, most_power, others)
        layout = lay_out(self.incumbent.program.problem, pieces, balance, width, prices)
        sweeps = Sweeps(self.incumbent, layout, self.slope, guess)
        bounds: list[float] = []
        with suppress(LateError):
            while not self._has_stalled(bounds, cutoff):
                bounds.append(sweeps.ascend())
            plan = sweeps.plan()
            bound, through = sweeps.through()
            return RegionBound(max(bound, *bounds), layout.cells, np.maximum(through, max(bounds)), plan, sweeps.guess)
        return max(bounds, default=-np.inf)

    def _has_stalled(self, bounds: list[float], cutoff: float) -> bool:
        if bounds and (bounds[-1] > cutoff or len(bounds) >= _MOST_ROUNDS or self.incumbent.status is not None):
            return True
        return len(bounds) >= 4 and max(bounds[-2:]) - max(bounds[:-2]) < _STALL * (cutoff - max(bounds))


def _typical_slope(incumbent: Incumbent, pieces: Pieces, energy_prices: Floats, others: Lagrangian) -> float:
    """The median slope of the Lagrangian, sampled across the pieces."""
    outputs = pieces.low + (pieces.high - pieces.low) * ((np.arange(8) * 0.618 + 0.05) % 1)[:, None]
    period = pieces.variable // incumbent.program.variables.per_period
    slopes = others.curves.take(pieces.curve).slopes(outputs) - energy_prices[period]
    return max(float(np.median(np.abs(slopes))), 1e-2 * incumbent.program.typical_price)
