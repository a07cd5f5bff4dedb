"""Sweeps over the periods of one lattice, and what they prove."""

import math
from typing import NamedTuple

import numpy as np

from eeld.exact.incumbent import Incumbent
from eeld.exact.relaxations.lattice.balance import rounding
from eeld.exact.relaxations.lattice.knapsack import FAR, knapsack_steps, make_knapsack
from eeld.exact.relaxations.lattice.layout import Layout
from eeld.exact.relaxations.lattice.message_passing import SWEEPING, Scales, Shares, choose, pass_on, visit
from eeld.model.fleet import Floats

_MOMENTUM = 0.9
_BLUR = 0.05  # of the typical change in value over one width
_STEPS_A_NODE = 1.2e7  # of a knapsack, which take about as long as a node of any other search
_STEPS_BESIDES = 600  # what else is done for a node of the lattice, in such steps


class Guess(NamedTuple):
    """Shares to start from, at these keys. Any will do."""

    keys: Floats
    of_period: Floats
    of_unit: Floats
    extra: Floats  # by period: the price of power beyond that in the values


class LateError(Exception):
    """The time ran out within a sweep."""


class Sweeps:
    def __init__(self, incumbent: Incumbent, layout: Layout, slope: float, guess: Guess | None) -> None:
        """`slope` is typical of the priced objective."""
        self.incumbent, self.layout, width, prices = incumbent, layout, layout.width, layout.prices
        grid, values, starts = layout.grid, layout.cells.values, layout.cells.parts.firsts()
        least, most = np.minimum.reduceat(values.min(axis=0), starts), np.maximum.reduceat(values.max(axis=0), starts)
        gap = incumbent.value - incumbent.bound
        dear = 4 * max(float((most - least).max()), slope * width, gap if gap < math.inf else 0.0)
        self.grid = grid._replace(ceiling=np.minimum(grid.ceiling, least[layout.slot] + dear))
        self.scales = Scales(2 * dear * len(grid.rise) / FAR, dear, 10 * slope * width, _BLUR * slope * width)
        self.keys = _node_keys(incumbent, layout)
        guess = guess or _even_shares(self.keys, layout)
        least_tilt, most_tilt = width * (-prices.most_power - prices.power), width * (prices.most_power - prices.power)
        self.shares = Shares(
            of_period=np.interp(self.keys, guess.keys, guess.of_period),
            of_unit=np.interp(self.keys, guess.keys, guess.of_unit),
            past=np.zeros_like(self.keys),
            future=np.zeros_like(self.keys),
            others=np.zeros_like(self.keys),
            queue=np.zeros(len(self.keys), np.int64),
            tilt=np.clip(width * guess.extra, least_tilt, most_tilt),
            least_tilt=least_tilt,
            most_tilt=most_tilt,
        )
        self.sack, self.step, self.periods = make_knapsack(grid), 1, len(grid.total)
        self.steps = 3 * knapsack_steps(grid) + _STEPS_BESIDES * len(self.keys)
        self._minima, self._has_moved = np.zeros(self.periods), False
        SWEEPING.expect(1e-5 * self.steps)
        self._before: Floats | None = None
        self._look_ahead()

    def climb(self) -> float:
        """There and back, after a leap in the direction of the last such round. Plain sweeps creep along ridges."""
        shares, now = self.shares, self.shares.of_unit.copy()
        if self._before is not None:
            leap = _MOMENTUM * (now - self._before)
            shares.of_unit[:] += leap
            shares.of_period[:] -= leap
            self._look_ahead()
        self._before = now if self._has_moved else None
        self._has_moved = True
        return max(self.sweep(), self.sweep())

    def _look_ahead(self) -> None:
        for period in range(self.periods - 1, 0, -1):
            pass_on(self.grid, self.shares, self.scales, period, -1)

    def sweep(self, moves: bool = True) -> float:
        """Visit every period, the other way from last time, and give the bound. The first must move the shares."""
        for period in range(self.periods)[:: self.step]:
            if self.incumbent.deadline.is_past:
                raise LateError
            self._minima[period] = visit(self.grid, self.shares, self.sack, self.scales, period, self.step, moves)
            if 0 <= period + self.step < self.periods:
                pass_on.again(self.grid, self.shares, self.scales, period, self.step)
        self.step = -self.step
        self.incumbent.nodes += 1 + int(self.steps / _STEPS_A_NODE)
        paid = np.abs(self.layout.prices.power + self.shares.tilt / self.layout.width) * self.layout.slack
        terms = np.concatenate([self._minima, self._chain_minima(period), -paid, [self.layout.constant]])
        return math.fsum(terms.tolist()) - self._rounding()

    def through(self) -> tuple[float, Floats]:
        """The bound, and by cell the bound on the schedules that use it."""
        bound, shares, cells = self.sweep(moves=False), self.shares, self.layout.cells
        if bound == math.inf:
            return bound, np.full(len(cells.node), math.inf)
        period, unit = np.divmod(self.layout.slot, len(self.grid.rise))
        elsewhere = shares.others - self._minima[period] + shares.past + shares.future
        elsewhere -= self._chain_minima(0 if self.step > 0 else self.periods - 1)[unit]
        through = bound - self._rounding() + (cells.values + cells.between(elsewhere)).min(axis=0)
        return bound, np.maximum(through, bound)

    def plan(self) -> Floats:
        """Outputs on the nodes that nearly meet the ramps and the balance."""
        plan = self.incumbent.schedule.copy()
        for period in range(self.periods)[:: self.step]:
            if self.incumbent.deadline.is_past:
                raise LateError
            choose(self.grid, self.shares, self.sack, self.scales, period, self.step, plan)
        return plan

    @property
    def guess(self) -> Guess:
        return Guess(self.keys, self.shares.of_period, self.shares.of_unit, self.shares.tilt / self.layout.width)

    def _chain_minima(self, period: int) -> Floats:
        """By unit, as seen from the period in which the last sweep ended."""
        size, shares = len(self.grid.rise), self.shares
        start = self.grid.start[period * size : (period + 1) * size + 1]
        own = slice(start[0], start[-1])
        return np.minimum.reduceat(shares.past[own] + shares.of_unit[own] + shares.future[own], start[:-1] - start[0])

    def _rounding(self) -> float:
        """No sum has more terms than there are units and periods, and none has larger ones than these."""
        shares, fleet = self.shares, self.incumbent.program.problem.system.fleet
        sizes = np.maximum.reduceat(np.abs(shares.of_period) + np.abs(shares.of_unit), self.grid.start[:-1])
        tilted = np.abs(shares.tilt) @ (np.abs(self.grid.total) + self.grid.most_total - self.grid.least_total)
        return rounding(fleet) * self.periods * float(sizes.sum() + tilted + 4 * len(sizes) * self.scales.dear)


def _even_shares(keys: Floats, layout: Layout) -> Guess:
    cells, values = layout.cells, np.zeros(len(keys))
    values[cells.node + 1], values[cells.node] = cells.values[1], cells.values[0]
    return Guess(keys, values / 2, values / 2, np.zeros_like(layout.prices.power))


def _node_keys(incumbent: Incumbent, layout: Layout) -> Floats:
    """Rising numbers by which the nodes of two lattices are matched. Those of different slots lie far apart."""
    windows = incumbent.program.problem.windows
    return layout.grid.output + layout.slot * 1e3 * float(windows.high.max() - windows.low.min())
