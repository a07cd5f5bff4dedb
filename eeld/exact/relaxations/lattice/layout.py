"""Discretisation of the pieces on a lattice, with a piecewise-linear underestimator of the priced objective.

A node is an output whose weight in the balance is a whole number of widths. Values on the nodes are valid if the line
between two neighbours lies nowhere above the priced objective.
"""

import math
from typing import NamedTuple

import numpy as np

from eeld.exact.program.lagrangian import Lagrangian
from eeld.exact.program.pieces import Pieces
from eeld.exact.relaxations.lattice.balance import Balance, rounding
from eeld.model.fleet import Flags, Fleet, Floats, Ints
from eeld.model.problem import Problem
from eeld.model.windows import LEEWAY

_MARGIN = 1e-3  # of a width: far more than a node's place is rounded by


class Prices(NamedTuple):
    power: Floats  # by period; the values include it
    most_power: Floats  # by period: the greatest size to which a sweep may move that price
    others: Lagrangian  # the objective with all other rows priced, but for the ramps


class Nodes(NamedTuple):
    """The lattice as kernels take it, sorted by slot. A corner is the end of a cell that lies between two nodes."""

    start: Ints  # by slot, and one more: where its nodes begin
    place: Ints  # by node: how many widths it lies above its slot's first
    output: Floats
    ceiling: Floats  # the most that it may be valued at
    corner_start: Ints
    corner_node: Ints  # the node below it
    corner_share: Floats  # how far it lies on the way to the next
    corner_value: Floats
    total: Floats  # by period: what the places must sum to
    least_total: Ints
    most_total: Ints
    rise: Floats  # by unit: the longest steps between the nodes of two periods
    fall: Floats


class Cells(NamedTuple):
    """The pieces, cut at the nodes. `shares` and `values` have a row for the left ends and one for the right ends."""

    parts: Pieces
    source: Ints  # the piece that each is from
    node: Ints  # the node below it
    shares: Floats
    values: Floats  # the line between them is below the priced objective

    def between(self, by_node: Floats) -> Floats:
        """Interpolate values on the nodes to the ends of the cells."""
        return (1 - self.shares) * by_node[self.node] + self.shares * by_node[self.node + 1]

    def joined(self, kept: Flags) -> Pieces:
        """Return the kept cells as pieces, with neighbours from the same piece merged again."""
        follows = kept[1:] & kept[:-1] & (self.source[1:] == self.source[:-1])
        first, last = kept & ~np.append(False, follows), kept & ~np.append(follows, False)
        return self.parts.take(first)._replace(high=self.parts.high[last])


class Layout(NamedTuple):
    lattice: Nodes
    cells: Cells
    width: float
    prices: Prices
    slot: Ints  # by node
    slack: Floats  # by period: the power that its price must be paid on
    constant: float  # what the prices add to the values


def lay_out(problem: Problem, pieces: Pieces, balance: Balance, width: float, prices: Prices) -> Layout:
    """Cut the pieces at the nodes of this width, and bound the nodes' values. Every slot must have a piece."""
    fleet, shape = problem.system.fleet, balance.origin.shape
    parts, source, index, ends = _cut(pieces, balance, width)
    slots = np.arange(balance.origin.size + 1)
    starts = np.searchsorted(parts.variable, slots[:-1])
    first = np.minimum.reduceat(index, starts)
    place = index - first[parts.variable]
    stride = int(place.max()) + 2
    keys = parts.variable * stride + place
    nodes = np.unique(np.append(keys, keys + 1))
    node, output = np.searchsorted(nodes, keys), np.empty(len(nodes))
    output[node], output[node + 1] = ends

    shares = (np.array([parts.low, parts.high]) - ends[0]) / (ends[1] - ends[0])
    paid = prices.power[parts.variable // fleet.size] * width * (place + shares)
    values = _lines(fleet, parts, balance, prices) - paid - rounding(fleet) * np.abs(paid)
    ceiling = np.full(len(nodes), np.inf)
    on_node, below = (shares == 0) | (shares == 1), np.array([node, node])
    np.minimum.at(ceiling, (below + (shares == 1))[on_node], values[on_node])
    is_corner = ~on_node.T  # transposed, so that the corners come out in order

    # Between two nodes a weight is not quite linear in the output.
    spacing = np.maximum.reduceat(ends[1] - ends[0], starts).reshape(shape)
    slack = balance.slack + (np.abs(balance.quad) * spacing**2 / 4).sum(axis=1) + rounding(fleet) * width * fleet.size
    total = balance.total / width - first.reshape(shape).sum(axis=1)
    leeway = (slack + (balance.remainder * balance.reach**2).sum(axis=1)) / width
    beyond = spacing.max(axis=0) + LEEWAY * problem.windows.tolerance + 8 * np.spacing(np.abs(output).max())
    lattice = Nodes(
        start=np.searchsorted(nodes, slots * stride),
        place=nodes % stride,
        output=output,
        ceiling=ceiling,
        corner_start=np.searchsorted(np.repeat(parts.variable, is_corner.sum(axis=1)), slots),
        corner_node=below.T[is_corner],
        corner_share=shares.T[is_corner],
        corner_value=values.T[is_corner],
        total=total,
        least_total=np.floor(total - leeway).astype(np.int64),
        most_total=np.ceil(total + leeway).astype(np.int64),
        rise=fleet.ramp_up + beyond,
        fall=fleet.ramp_down + beyond,
    )
    terms = np.append(prices.power * width * total, prices.others.constant)
    constant = math.fsum(terms.tolist()) - rounding(fleet) * float(np.abs(terms).sum())
    return Layout(lattice, Cells(parts, source, node, shares, values), width, prices, nodes // stride, slack, constant)


def _cut(pieces: Pieces, balance: Balance, width: float) -> tuple[Pieces, Ints, Ints, Floats]:
    """Return the cells, and for each its piece, the weight in widths of the node below, and its two nodes' outputs."""
    first = np.floor(balance.weight(pieces.variable, pieces.low) / width - _MARGIN).astype(np.int64)
    last = np.floor(balance.weight(pieces.variable, pieces.high) / width + _MARGIN).astype(np.int64)
    counts = last - first + 1
    source = np.repeat(np.arange(len(counts)), counts)
    index = np.arange(len(source)) + (first - np.cumsum(counts) + counts)[source]
    whole = pieces.take(source)
    ends = balance.output(whole.variable, width * np.array([index, index + 1]))
    parts = whole._replace(low=np.maximum(whole.low, ends[0]), high=np.minimum(whole.high, ends[1]))
    is_point = (whole.low == whole.high) & (ends[0] <= whole.low) & (whole.low < ends[1])
    used = (parts.low < parts.high) | is_point
    return parts.take(used), source[used], index[used], ends[:, used]


def _lines(fleet: Fleet, parts: Pieces, balance: Balance, prices: Prices) -> Floats:
    """Return the ends of a line on each cell that lies below the Lagrangian, less the priced remainder of losses."""
    curves, ends = prices.others.curves.take(parts.curve), np.array([parts.low, parts.high])
    values, (_, curvature) = curves.values(ends), curves.curvature_range(parts.low, parts.high)
    quad = (prices.most_power[:, None] * balance.remainder).ravel()[parts.variable]
    remainder = quad * (ends - balance.origin.ravel()[parts.variable]) ** 2
    sag = np.maximum(curvature - 2 * quad, 0) * (parts.high - parts.low) ** 2 / 8
    return (
        values
        - remainder
        - sag
        - prices.others.errors[parts.curve]
        - rounding(fleet) * (np.abs(values) + remainder + sag)
    )
