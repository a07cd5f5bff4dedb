"""Forward and backward sweeps of message passing over one lattice, and the bounds that they prove."""

import math
from typing import NamedTuple

import numpy as np

from eeld.exact.incumbent import Incumbent
from eeld.exact.relaxations.lattice.balance import rounding
from eeld.exact.relaxations.lattice.knapsack import FAR, knapsack_steps, make_knapsack
from eeld.exact.relaxations.lattice.layout import Layout
from eeld.exact.relaxations.lattice.message_passing import (
    SWEEPING,
    Scales,
    Shares,
    decode_period,
    pass_messages,
    update_period,
)
from eeld.model.fleet import Floats

_MOMENTUM = 0.9
_TEMPERATURE = 0.05  # of the typical change in value over one width
_STEPS_A_NODE = 1.2e7  # of a knapsack, which take about as long as a node of any other search
_STEPS_BESIDES = 600  # what else is done for a node of the lattice, in such steps


class Guess(NamedTuple):
    """A warm start: shares at these keys, from an earlier lattice. Any shares give a valid bound."""

    keys: Floats
    of_period: Floats
    of_unit: Floats
    extra: Floats  # by period: the price of power beyond that in the values


class LateError(Exception):
    """The time ran out within a sweep."""


class Sweeps:
    """Dual ascent on one lattice. `slope` is a typical slope of the priced objective, and sets the scales."""

    def __init__(self, incumbent: Incumbent, layout: Layout, slope: float, guess: Guess | None) -> None:
        self.incumbent, self.layout, width, prices = incumbent, layout, layout.width, layout.prices
        lattice, values, starts = layout.lattice, layout.cells.values, layout.cells.parts.firsts()
        least, most = np.minimum.reduceat(values.min(axis=0), starts), np.maximum.reduceat(values.max(axis=0), starts)
        gap = incumbent.value - incumbent.bound
        most_excess = 4 * max(float((most - least).max()), slope * width, gap if gap < math.inf else 0.0)
        self.lattice = lattice._replace(ceiling=np.minimum(lattice.ceiling, least[layout.slot] + most_excess))
        quantum = 2 * most_excess * len(lattice.rise) / FAR
        self.scales = Scales(quantum, most_excess, 10 * slope * width, _TEMPERATURE * slope * width)
        self.keys = _node_keys(incumbent, layout)
        guess = guess or _even_shares(self.keys, layout)
        least_multiplier = width * (-prices.most_power - prices.power)
        most_multiplier = width * (prices.most_power - prices.power)
        self.shares = Shares(
            of_period=np.interp(self.keys, guess.keys, guess.of_period),
            of_unit=np.interp(self.keys, guess.keys, guess.of_unit),
            past=np.zeros_like(self.keys),
            future=np.zeros_like(self.keys),
            others=np.zeros_like(self.keys),
            queue=np.zeros(len(self.keys), np.int64),
            multiplier=np.clip(width * guess.extra, least_multiplier, most_multiplier),
            least_multiplier=least_multiplier,
            most_multiplier=most_multiplier,
        )
        self.knapsack, self.step, self.periods = make_knapsack(lattice), 1, len(lattice.total)
        self.steps = 3 * knapsack_steps(lattice) + _STEPS_BESIDES * len(self.keys)
        self._minima, self._has_updated = np.zeros(self.periods), False
        SWEEPING.expect(1e-5 * self.steps)
        self._before: Floats | None = None
        self._backward_pass()

    def ascend(self) -> float:
        """Sweep forward and back, and return the bound. Momentum comes first, since coordinate ascent is slow alone."""
        shares, now = self.shares, self.shares.of_unit.copy()
        if self._before is not None:
            extrapolation = _MOMENTUM * (now - self._before)
            shares.of_unit[:] += extrapolation
            shares.of_period[:] -= extrapolation
            self._backward_pass()
        self._before = now if self._has_updated else None
        self._has_updated = True
        return max(self.sweep(), self.sweep())

    def _backward_pass(self) -> None:
        for period in range(self.periods - 1, 0, -1):
            pass_messages(self.lattice, self.shares, self.scales, period, -1)

    def sweep(self, updates: bool = True) -> float:
        """Pass through the periods, the other way from last time, and return the bound. The first must update."""
        for period in range(self.periods)[:: self.step]:
            if self.incumbent.deadline.is_past:
                raise LateError
            self._minima[period] = update_period(
                self.lattice, self.shares, self.knapsack, self.scales, period, self.step, updates
            )
            if 0 <= period + self.step < self.periods:
                pass_messages.again(self.lattice, self.shares, self.scales, period, self.step)
        self.step = -self.step
        self.incumbent.nodes += 1 + int(self.steps / _STEPS_A_NODE)
        paid = np.abs(self.layout.prices.power + self.shares.multiplier / self.layout.width) * self.layout.slack
        terms = np.concatenate([self._minima, self._chain_minima(period), -paid, [self.layout.constant]])
        return math.fsum(terms.tolist()) - self._rounding()

    def through(self) -> tuple[float, Floats]:
        """Return the bound, and for each cell the bound on the schedules that use it, from the min-marginals."""
        bound, shares, cells = self.sweep(updates=False), self.shares, self.layout.cells
        if bound == math.inf:
            return bound, np.full(len(cells.node), math.inf)
        period, unit = np.divmod(self.layout.slot, len(self.lattice.rise))
        elsewhere = shares.others - self._minima[period] + shares.past + shares.future
        elsewhere -= self._chain_minima(0 if self.step > 0 else self.periods - 1)[unit]
        through = bound - self._rounding() + (cells.values + cells.between(elsewhere)).min(axis=0)
        return bound, np.maximum(through, bound)

    def plan(self) -> Floats:
        """Decode a schedule on the nodes that nearly meets the ramps and the balance."""
        plan = self.incumbent.schedule.copy()
        for period in range(self.periods)[:: self.step]:
            if self.incumbent.deadline.is_past:
                raise LateError
            decode_period(self.lattice, self.shares, self.knapsack, self.scales, period, self.step, plan)
        return plan

    @property
    def guess(self) -> Guess:
        return Guess(self.keys, self.shares.of_period, self.shares.of_unit, self.shares.multiplier / self.layout.width)

    def _chain_minima(self, period: int) -> Floats:
        """Return the length of each unit's shortest path, read in the period in which the last sweep ended."""
        size, shares = len(self.lattice.rise), self.shares
        start = self.lattice.start[period * size : (period + 1) * size + 1]
        own = slice(start[0], start[-1])
        return np.minimum.reduceat(shares.past[own] + shares.of_unit[own] + shares.future[own], start[:-1] - start[0])

    def _rounding(self) -> float:
        """Bound the rounding error of a sweep, whose sums have no more terms than there are units and periods."""
        shares, fleet = self.shares, self.incumbent.program.problem.system.fleet
        sizes = np.maximum.reduceat(np.abs(shares.of_period) + np.abs(shares.of_unit), self.lattice.start[:-1])
        places = np.abs(self.lattice.total) + self.lattice.most_total - self.lattice.least_total
        priced = np.abs(shares.multiplier) @ places
        return rounding(fleet) * self.periods * float(sizes.sum() + priced + 4 * len(sizes) * self.scales.most_excess)


def _even_shares(keys: Floats, layout: Layout) -> Guess:
    cells, values = layout.cells, np.zeros(len(keys))
    values[cells.node + 1], values[cells.node] = cells.values[1], cells.values[0]
    return Guess(keys, values / 2, values / 2, np.zeros_like(layout.prices.power))


def _node_keys(incumbent: Incumbent, layout: Layout) -> Floats:
    """Return rising keys by which the nodes of two lattices are matched. Those of different slots lie far apart."""
    windows = incumbent.program.problem.windows
    return layout.lattice.output + layout.slot * 1e3 * float(windows.high.max() - windows.low.min())
