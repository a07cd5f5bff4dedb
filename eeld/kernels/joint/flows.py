"""Line limits and N-1 contingencies of the DC power flow as linear rows, after constraint screening.

A line's flow is affine in the outputs, with its power transfer distribution factors (PTDF) as coefficients. After the
loss of another line it gains that line's flow times a line outage distribution factor (LODF). Most lines, and nearly
all contingencies, cannot be overloaded by any outputs, and get no row.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from eeld.kernels.joint.rows import LinearRows, Row
from eeld.kernels.layout import Layout, layout_of, power_limits
from eeld.model.fleet import Floats, Ints
from eeld.model.limits import Lines, Outages
from eeld.model.problem import Problem

_AT_ONCE = 1_000_000  # distribution factors in one block


class _Pairs(NamedTuple):
    """Monitored lines, each with a lost line and the LODF between them. The intact network has an LODF of zero."""

    line: Ints
    lost: Ints
    lodf: Floats

    def at(self, index: Ints | slice) -> "_Pairs":
        return _Pairs(self.line[index], self.lost[index], self.lodf[index])


def flow_rows(problem: Problem, balanced: bool) -> LinearRows:
    """Return a row for each flow that some outputs within the units' limits can overload.

    With `balanced`, only outputs that meet the demand are considered, which leaves fewer rows.
    """
    lines, outages = problem.limit(Lines), problem.limit(Outages)
    layout = layout_of(problem)
    if lines is None or not len(lines.limit):
        size = layout.fleet.size
        return LinearRows(np.zeros((size, 0)), np.zeros((problem.periods, 0)), Row.table(0), values=np.zeros(0))
    bounds = _FlowBounds(lines, layout, balanced)
    every = np.arange(len(lines.limit))
    kinds = [(bounds.overloading(_Pairs(every, every, np.zeros(len(every))), lines.limit), lines.limit)]
    if outages is not None:
        contingencies = _joined(list(_screened_contingencies(outages, bounds)))
        kinds.append((bounds.overloading(contingencies, outages.limit), outages.limit))
    pairs = _joined([found for found, _ in kinds])
    kept, places = np.unique(np.concatenate([pairs.line, pairs.lost]), return_inverse=True)
    limits = np.concatenate([limit[found.line] for found, limit in kinds])
    rows = Row.table(
        len(pairs.line),
        first=places[: len(pairs.line)],
        second=places[len(pairs.line) :],
        share=pairs.lodf,
        low=-limits,
        high=limits,
        ends_group=np.concatenate([np.diff(found.line, append=-1) != 0 for found, _ in kinds]),
    )
    coefficients = np.ascontiguousarray(bounds.ptdf[kept].T)
    offsets = np.ascontiguousarray(bounds.idle[kept].T)
    return LinearRows(coefficients, offsets, rows, values=np.zeros(len(kept)))


class _FlowBounds:
    """Bounds on the flow of each line, over all powers within their limits."""

    def __init__(self, lines: Lines, layout: Layout, balanced: bool) -> None:
        self.balanced, self.demand = balanced, lines.windows.demand
        low, high = power_limits(layout.windows)
        self.low, self.high = low.min(axis=0), high.max(axis=0)
        self.units, self.delivery = lines.units, 1 - layout.fleet.B0
        every = np.arange(len(lines.limit))
        blocks = [every[block] for block in _blocks(len(every), lines.grid.bus_count)]
        self.ptdf = np.vstack([lines.by_column(lines.grid.shift_factors(block)) for block in blocks])  # line by column
        self.idle = lines.idle_flows.T  # by line and period: the flows if no unit gave anything
        self.most = self._greatest(self.ptdf, self.idle)
        self.least = -self._greatest(-self.ptdf, -self.idle)

    def overloading(self, pairs: _Pairs, limit: Floats) -> _Pairs:
        """Return the pairs whose flow can exceed the monitored line's limit, sorted by that line."""
        heaviest = []
        for block in _blocks(len(pairs.line), len(self.low) + len(self.demand)):
            line, lost, lodf = pairs.at(block)
            factors = self.ptdf[line] + lodf[:, None] * self.ptdf[lost]
            idle = self.idle[line] + lodf[:, None] * self.idle[lost]
            heaviest.append(np.maximum(self._greatest(factors, idle), self._greatest(-factors, -idle)))
        found = np.flatnonzero(np.concatenate(heaviest) > limit[pairs.line])
        return pairs.at(found[np.argsort(pairs.line[found], kind="stable")])

    def _greatest(self, factors: Floats, idle: Floats) -> Floats:
        """Return an upper bound on each of these flows in any period, by Lagrangian relaxation of the balance.

        For balanced outputs, any multiplier may be subtracted from all the factors of a flow and applied to the demand
        instead. The best is the factor of the marginal unit, when the units are loaded in order of falling factor.
        """
        marginal = np.zeros((len(factors), 1))
        if self.balanced:
            order = np.argsort(-factors[:, : self.units], axis=1)
            loaded = self.low[: self.units].sum() + np.cumsum((self.high - self.low)[order], axis=1)
            place = (loaded[:, :-1] < self.demand.mean()).sum(axis=1, keepdims=True)
            marginal = np.take_along_axis(factors, np.take_along_axis(order, place, axis=1), axis=1)
        rest = factors - marginal * self.delivery
        from_units = np.maximum(rest * self.low, rest * self.high).sum(axis=1)
        return from_units + (idle + marginal * self.demand).max(axis=1)


def _screened_contingencies(outages: Outages, bounds: _FlowBounds) -> Iterator[_Pairs]:
    """Yield the pairs that would overload if both lines could carry their worst flows at once."""
    for lost, lodf in outages.grid.all_outage_factors():
        gains = lodf * bounds.least[lost, None], lodf * bounds.most[lost, None]
        heaviest = np.maximum(bounds.most + np.maximum(*gains), -bounds.least - np.minimum(*gains))
        row, line = np.nonzero(heaviest > outages.limit)
        yield _Pairs(line, lost[row], lodf[row, line])


def _joined(parts: list[_Pairs]) -> _Pairs:
    none = _Pairs(np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64), np.zeros(0))
    return _Pairs._make(np.concatenate(arrays) for arrays in zip(none, *parts, strict=True))


def _blocks(count: int, width: int) -> list[slice]:
    """Split `count` rows of this width into blocks that fit in memory. There is always at least one block."""
    size = _AT_ONCE // width + 1
    return [slice(first, first + size) for first in range(0, max(count, 1), size)]
