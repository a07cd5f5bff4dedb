"""Best-first branch and bound in the checker's rules: split a range, price a leaf, keep identical units in order."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

import numpy as np

from eeld.certificates import checker
from eeld.certificates.arrays import Points
from eeld.certificates.master import Duals
from eeld.certificates.relaxation import Relaxation, Relaxed
from eeld.exact.deadline import Deadline
from eeld.model.fleet import Floats, sums

_MOST_SPLITS = 2000
_MOST_TRIES = 8  # of other duals, on one leaf
_MOST_WORK = 80_000  # splits times variables, which is what the time to check grows with
_TRIAL_WORK, _STALLED = 1000, 0.8  # after so much work, a day that keeps this share of its shortfall is given up


@dataclass(eq=False)
class _Node:
    """A box, with limits by variable. Once it is split, `children` are the parts below and above `at`."""

    low: Floats
    high: Floats
    relaxed: Relaxed
    variable: int = -1
    at: float = math.nan
    children: tuple["_Node", ...] = ()


def find_proof(relaxation: Relaxation, target: float, deadline: Deadline) -> dict[str, Any]:
    """Return a proof, in the keys of a certificate, whose bound is the target or else as near as the limits allow."""
    tree = _Tree(relaxation, target, deadline)
    if not relaxation.stated.switched:  # no split decides a status
        tree.grow()
    tree.share_duals()
    return tree.proof()


class _Tree:
    def __init__(self, relaxation: Relaxation, target: float, deadline: Deadline) -> None:
        self.relaxation, self.arrays, self.target, self.deadline = relaxation, relaxation.arrays, target, deadline
        self.groups = _identical_units(relaxation.stated)
        unlimited = np.full(self.arrays.size, np.inf)
        self.root = _Node(-unlimited, unlimited, relaxation.root(target, deadline))

    def _node(self, low: Floats, high: Floats, parent: Relaxed) -> _Node:
        for group in self.groups:
            low[group] = np.maximum.accumulate(low[group])
            high[group[::-1]] = np.minimum.accumulate(high[group[::-1]])
        return _Node(low, high, self.relaxation.solve(*self._pieces(low, high), parent, self.target, self.deadline))

    def _pieces(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        arrays = self.arrays
        return np.maximum(arrays.low, low[arrays.variable]), np.minimum(arrays.high, high[arrays.variable])

    def grow(self) -> None:
        serial, shortfalls = count(), []
        leaves = [(self.root.relaxed.bound, next(serial), self.root)]
        for _ in range(min(_MOST_SPLITS, _MOST_WORK // self.arrays.size)):
            bound, _, node = heapq.heappop(leaves)
            shortfalls.append(self.target - bound)
            if bound >= self.target or self.deadline.is_past or self._has_stalled(shortfalls):
                break
            if (split := self._split(node)) is None:
                break
            node.variable, node.at = split
            below, above = node.high.copy(), node.low.copy()
            below[node.variable] = above[node.variable] = node.at
            boxes = (node.low.copy(), below), (above, node.high.copy())
            node.children = tuple(self._node(*box, node.relaxed) for box in boxes)
            for child in node.children:
                heapq.heappush(leaves, (child.relaxed.bound, next(serial), child))

    def _has_stalled(self, shortfalls: list[float]) -> bool:
        """Return whether the tree of a day has gained little in its later half. It must split every period at once."""
        is_tried = self.relaxation.problem.periods > 1 and len(shortfalls) * self.arrays.size > _TRIAL_WORK
        return is_tried and shortfalls[-1] > _STALLED * shortfalls[len(shortfalls) // 2]

    def _split(self, node: _Node) -> tuple[int, float] | None:
        """Choose the variable whose mixture is furthest below its curve, and split it next to its mean.

        The mean is often the very end of what the rows allow, and a cut there would leave a box without an interior.
        A mixture across a jump in cost is split just beside the jump, since both parts of a split hold the cut itself.
        """
        arrays, (points, shares) = self.arrays, node.relaxed.mixture
        curves, variable = self.relaxation.curves(node.relaxed.duals), arrays.variable[points.piece]
        first, last = np.full(arrays.size, np.inf), np.full(arrays.size, -np.inf)
        np.minimum.at(first, variable, points.x)
        np.maximum.at(last, variable, points.x)
        mean = np.clip(sums(variable, shares * points.x, arrays.size), first, last)
        spread, tolerance = np.minimum(mean - first, last - mean), float(self.relaxation.stated.tolerance)
        errors = self._values_at(mean, curves, node) - sums(
            variable, shares * arrays.values(curves, points), arrays.size
        )
        tie_break = 1e-9 * self.relaxation.price * spread
        scores = np.where(last - first > tolerance, np.minimum(errors, 1e100 * spread) + tie_break, 0.0)
        chosen = int(scores.argmax())
        if not scores[chosen] > 0:
            return None
        low, high, mean = first[chosen], last[chosen], mean[chosen]
        beside_mean = mean + np.clip((low + high) / 2 - mean, -5 * tolerance, 5 * tolerance)
        jumps = [at for at in self._jumps(chosen, curves, 1e-3 * tolerance) if low < at < high]
        return chosen, float(min(jumps, key=lambda at: abs(at - mean), default=beside_mean))

    def _values_at(self, x: Floats, curves: Floats, node: _Node) -> Floats:
        """Return each variable's curve at x. It is infinite where the node does not allow x, as in a zone."""
        arrays, (low, high) = self.arrays, self._pieces(node.low, node.high)
        x = x[arrays.variable]
        values = arrays.values(curves, Points.at(np.arange(len(x)), x))
        return np.minimum.reduceat(np.where((low <= x) & (x <= high), values, np.inf), arrays.starts)

    def _jumps(self, variable: int, curves: Floats, margin: float) -> list[float]:
        """Return a point beside each jump in a variable's curve, on its dearer side."""
        arrays = self.arrays
        own = np.flatnonzero(arrays.variable == variable)
        own = own[np.argsort(arrays.low[own], kind="stable")]
        before, after = Points.at(own[:-1], arrays.high[own[:-1]]), Points.at(own[1:], arrays.low[own[1:]])
        rises = arrays.values(curves, after) - arrays.values(curves, before)
        is_jump = (before.x == after.x) & (np.abs(rises) > self.relaxation.precision)
        return (after.x + margin * np.sign(rises))[is_jump].tolist()

    def share_duals(self) -> None:
        """Give a leaf the duals of a tighter one where they do as well, since the checker minimises once for each."""
        leaves = sorted((node for node in self._nodes() if not node.children), key=lambda node: node.relaxed.bound)
        needed, kept = min(self.target, leaves[0].relaxed.bound), dict[Duals, Floats]()
        for leaf in leaves:
            own, pieces = leaf.relaxed.duals, self._pieces(leaf.low, leaf.high)
            if own in kept:
                continue
            prices = own.prices[:, 1]
            for duals in heapq.nsmallest(_MOST_TRIES, kept, key=lambda duals: np.abs(kept[duals] - prices).sum()):
                if self.relaxation.minimise(duals, *pieces)[0] >= needed:
                    leaf.relaxed = replace(leaf.relaxed, duals=duals)
                    break
            else:
                kept[own] = prices

    def _nodes(self) -> Iterator[_Node]:
        """Yield the nodes in preorder."""
        pending = [self.root]
        while pending:
            node = pending.pop()
            pending += node.children[::-1]
            yield node

    def proof(self) -> dict[str, Any]:
        tree: list[Any] = []
        indices: dict[Duals, int] = {}
        for node in self._nodes():
            if node.children:
                tree.append({"split": node.variable, "at": node.at})
            else:
                tree.append(indices.setdefault(node.relaxed.duals, len(indices)))
        proof: dict[str, Any] = {"ordered": self.groups} if self.groups and len(tree) > 1 else {}
        if curvature := self.relaxation.curvature:
            proof["curvature"] = {side: float(limit) for side, limit in curvature.items()}
        return proof | {"duals": [self._written(duals) for duals in indices], "tree": tree}

    def _written(self, duals: Duals) -> dict[str, Any]:
        """Net the multipliers of each row's two sides, and merge the tangents of a period into one at their mean.

        Neither step lowers the bound, since the tangent's error is convex in its point.
        """
        stated, totals = self.relaxation.stated, defaultdict[str, float](float)
        priced = list(zip(duals.rows, duals.multipliers.tolist(), strict=True))
        for row, multiplier in priced:
            totals[row.name] += row.sign * multiplier
        written: dict[str, Any] = {"multipliers": dict(totals)}
        if stated.lossy:
            points, weights = np.zeros((len(stated.periods), len(stated.units))), np.zeros((len(stated.periods), 1))
            for row, multiplier in priced:
                if row.tangent_at is not None and row.sign * totals[row.name] > 0:
                    period = int(row.name.split()[1])
                    points[period] += multiplier * row.tangent_at
                    weights[period] += multiplier
            written["tangent_at"] = (points / np.where(weights > 0, weights, 1.0)).tolist()
        return written


def _identical_units(stated: checker.Problem) -> list[list[int]]:
    """Return the groups of units that the checker lets a proof keep in order."""
    if len(stated.periods) > 1:
        return []
    alike: dict[str, list[list[int]]] = defaultdict(list)
    for index, unit in enumerate(stated.units):
        groups = alike[repr(sorted((unit | {"name": ""}).items()))]
        group = next((group for group in groups if checker.are_identical(stated, group[0], index)), None)
        if group is None:
            groups.append([index])
        else:
            group.append(index)
    return [group for groups in alike.values() for group in groups if len(group) > 1]
