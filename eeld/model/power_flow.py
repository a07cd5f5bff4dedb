"""The DC power flow of a network: flows from injections, and its sensitivities, the PTDF and the LODF.

The matrix of susceptances is factored once, by sparse LU, since negative reactances make it indefinite.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from eeld.errors import EeldError
from eeld.model.fleet import Flags, Floats, Ints, sums
from eeld.model.network import Network

_MOST_KEPT_FACTORS = 30_000_000  # of outages: 240 MB. A larger network works them out again on each use
_FACTORS_AT_ONCE = 1_000_000
_WORST_ROUNDING = 1e-11  # of a trial flow, as a share of the power that it carries


class PowerFlow:
    """The DC power flow of one network. The last axis of injections is the bus, and that of flows is the line.

    The first bus of each island is its reference (slack) bus, which takes up the island's imbalance. A line out of
    service carries nothing.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        index, lines = network.bus_index, network.lines
        self.bus_count = len(index)
        starts, ends = [index[line.from_bus] for line in lines], [index[line.to_bus] for line in lines]
        self.start, self.end = np.array(starts, np.int64), np.array(ends, np.int64)
        self.susceptance = np.array([network.base / (line.x * line.tap) if line.in_service else 0.0 for line in lines])
        self.in_service: Flags = self.susceptance != 0
        self.shift = np.radians(np.array([line.shift for line in lines], float))
        self.limit = self.ratings("limit")
        loads = [bus.load for bus in network.buses]
        by_period = any(issubclass(kind, tuple) for kind in set(map(type, loads)))
        self.loads = np.array(np.broadcast_arrays(*loads) if by_period else loads, float).T
        joins = self.start[self.in_service], self.end[self.in_service]
        graph = sparse.csr_array((np.ones(len(joins[0])), joins), (self.bus_count,) * 2)
        self.island_count, island = connected_components(graph, directed=False)  # numbered by their first buses
        self.island: Ints = island.astype(np.int64)
        self.references = np.unique(self.island, return_index=True)[1]
        self._is_free = np.ones(self.bus_count, bool)
        self._is_free[self.references] = False
        self._factor()

    def ratings(self, key: str) -> Floats:
        """Return the rating named `key` of each line. It is infinite where a line has none."""
        given = np.array([getattr(line, key) or np.inf for line in self.network.lines], float)
        return np.where(self.in_service, given, np.inf)

    def _factor(self) -> None:
        start, end, weight = (values[self.in_service] for values in (self.start, self.end, self.susceptance))
        rows = np.concatenate([start, end, start, end])
        columns = np.concatenate([start, end, end, start])
        kept = self._is_free[rows] & self._is_free[columns]
        values = np.concatenate([weight, weight, -weight, -weight])[kept]
        values = np.concatenate([values, np.ones(self.island_count)])  # which holds each reference at an angle of 0
        rows, columns = (np.concatenate([places[kept], self.references]) for places in (rows, columns))
        matrix = sparse.csc_array((values, (rows, columns)), (self.bus_count,) * 2)
        try:
            self._factors = splu(matrix, "MMD_AT_PLUS_A", 0.01, relax=1, panel_size=1)  # the factors have no dense part
        except RuntimeError:
            raise self._unsolvable() from None
        self._check_rounding()

    def _check_rounding(self) -> None:
        """Refuse an ill-conditioned network, by the residual of a trial that injects one unit at every bus."""
        sent = self._is_free.astype(float)
        carried = self.outflows(self._carried(sent))
        if not np.abs(carried - sent)[self._is_free].max(initial=0.0) <= _WORST_ROUNDING * sent.sum():
            raise self._unsolvable()

    def _unsolvable(self) -> EeldError:
        stiffest = self.network.line_names[int(np.abs(self.susceptance).argmax())]
        return EeldError(
            "The network's power flow has no reliable solution: its reactances cancel around a loop, or differ too "
            f"much in size. Check the negative ones, and the smallest, which is that of line {stiffest}."
        )

    def angles(self, injections: Floats) -> Floats:
        """Solve Bθ = p for the bus angles, without the phase shifts."""
        return self._factors.solve((injections * self._is_free).T).T

    def _carried(self, injections: Floats) -> Floats:
        angles = self.angles(injections)
        return self.susceptance * (angles.take(self.start, axis=-1) - angles.take(self.end, axis=-1))

    def outflows(self, flows: Floats) -> Floats:
        """Return the net flow out of each bus, for the line flows of one period."""
        return sums(self.start, flows, self.bus_count) - sums(self.end, flows, self.bus_count)

    @cached_property
    def _circulation(self) -> Floats:
        """The flows that the phase shifts drive when nothing is injected."""
        pushed = self.susceptance * self.shift
        return self._carried(self.outflows(pushed)) - pushed if pushed.any() else pushed

    def flows(self, injections: Floats) -> Floats:
        return self._carried(injections) + self._circulation

    def _transfers(self, lines: Ints) -> Floats:
        """Return a row of injections for each of these lines: +1 at its start, and −1 at its end."""
        injections = np.zeros((len(lines), self.bus_count))
        rows = np.arange(len(lines))
        injections[rows, self.start[lines]] = 1.0
        injections[rows, self.end[lines]] -= 1.0
        return injections

    def shift_factors(self, lines: Ints) -> Floats:
        """Return these lines' power transfer distribution factors (PTDF): the flow per unit injected at each bus."""
        return self.susceptance[lines, None] * self.angles(self._transfers(lines))  # the matrix is symmetric

    @cached_property
    def bridges(self) -> Ints:
        """The lines whose loss splits an island."""
        return _bridges(self.bus_count, self.start, self.end, self.in_service)

    @cached_property
    def outages(self) -> Ints:
        """The lines whose loss leaves every island whole."""
        return np.setdiff1d(np.flatnonzero(self.in_service), self.bridges)

    def outage_factors(self, lost: Ints) -> Floats:
        """Return the line outage distribution factors (LODF): the share of each lost line's flow that each line gains.

        A lost line's own share is −1.
        """
        factors = self._carried(self._transfers(lost))
        own = np.arange(len(lost)), lost
        elsewhere = 1.0 - factors[own]
        if len(lost) and np.abs(elsewhere).min() < 1e-9:
            name = self.network.line_names[lost[np.abs(elsewhere).argmin()]]
            raise EeldError(
                f"Without line {name} the power flow has no reliable solution: the reactances that remain cancel, or "
                "are too large beside its own. Check them."
            )
        factors /= elsewhere[:, None]
        factors[own] = -1.0
        return factors

    def all_outage_factors(self, urgency: Floats | None = None) -> Iterator[tuple[Ints, Floats]]:
        """The lost lines and their LODF, a block at a time.

        Where there are too many to keep, the lines with the greatest `urgency` come first.
        """
        if len(self.outages) * len(self.start) <= _MOST_KEPT_FACTORS:
            return iter(self._kept_factors)
        order = slice(None) if urgency is None else np.argsort(-urgency[self.outages], kind="stable")
        return self._factor_blocks(self.outages[order])

    @cached_property
    def _kept_factors(self) -> list[tuple[Ints, Floats]]:
        return list(self._factor_blocks(self.outages))

    def _factor_blocks(self, outages: Ints) -> Iterator[tuple[Ints, Floats]]:
        size = max(_FACTORS_AT_ONCE // max(len(self.start), 1), 1)
        for first in range(0, len(outages), size):
            lost = outages[first : first + size]
            yield lost, np.ascontiguousarray(self.outage_factors(lost))


def _bridges(bus_count: int, start: Ints, end: Ints, in_service: Flags) -> Ints:
    """Find the bridges by depth-first search: the lines beyond which no other line leads back to an earlier bus."""
    exits: list[list[tuple[int, int]]] = [[] for _ in range(bus_count)]
    for line, (one, other) in enumerate(zip(start.tolist(), end.tolist(), strict=True)):
        if in_service[line]:
            exits[one].append((line, other))
            exits[other].append((line, one))
    depth = [-1] * bus_count
    earliest = [0] * bus_count  # the least depth that the part beyond a bus leads back to
    bridges = []
    for root in range(bus_count):
        if depth[root] >= 0:
            continue
        depth[root] = 0
        path = [(root, -1)]  # each bus, with the line that led to it
        while path:
            bus, entry = path[-1]
            if exits[bus]:
                line, neighbour = exits[bus].pop()
                if depth[neighbour] < 0:
                    depth[neighbour] = earliest[neighbour] = len(path)
                    path.append((neighbour, line))
                elif line != entry:
                    earliest[bus] = min(earliest[bus], depth[neighbour])
                continue
            path.pop()
            if path:
                before = path[-1][0]
                earliest[before] = min(earliest[before], earliest[bus])
                if earliest[bus] > depth[before]:
                    bridges.append(entry)
    return np.array(sorted(bridges), dtype=np.int64)
