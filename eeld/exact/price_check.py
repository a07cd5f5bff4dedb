"""The price check by load perturbation, for problems that are not convex.

A dispatch that ties with the optimum may serve a little more or less load more cheaply than the optimum's own prices
say. So the nodes that can hold a tie are searched again at such loads, for a point below the prices' tangent.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eeld.exact.heuristics.descent import around
from eeld.exact.incumbent import Incumbent
from eeld.exact.program.lagrangian import lagrangian
from eeld.exact.relaxations.convex.blocks import Relaxed
from eeld.exact.relaxations.linear.relaxation import Linear
from eeld.exact.sensitivity import TOUCH
from eeld.exact.strategy import Strategy
from eeld.exact.tree import Cover, Node, Tree
from eeld.model.prices import Prices
from eeld.model.problem import Problem

_STEP = 1e5  # tolerances: the change in load
_ROOM = 4.0  # times that step: how far a point may leave its node to serve it
_TRIAL_NODES = 600
_MOST_BUS_NODES = 2000  # that perturbing each bus alone may be expected to take
_ALIKE = 0.02  # of the typical price: by how much a slope may fall across the tied nodes


class Perturbation(NamedTuple):
    """A problem whose load differs by `step` in one place, where the price for a whole period is `price`."""

    problem: Problem
    step: float
    price: float


def survives_perturbation(strategy: Strategy, prices: Prices, local: Relaxed | None) -> bool:
    """Whether no tied dispatch undercuts the prices. `local` is the optimum on its own pieces, if those are unique."""
    incumbent = strategy.incumbent
    tied = [node for node in strategy.cover.nodes if node.bound <= incumbent.tie]
    if not tied:
        return False
    if local is not None and _is_alone(incumbent, local, tied):
        return True
    return incumbent.limits.check_price and all(
        _holds(strategy, tied, each) for each in _perturbations(incumbent, prices)
    )


def _is_alone(incumbent: Incumbent, local: Relaxed, tied: list[Node]) -> bool:
    """Whether all tied nodes lie on the optimum's own pieces, where the Lagrangian is as good as convex."""
    assert local.point is not None
    program, near = incumbent.program, TOUCH * incumbent.program.tolerance
    lows, highs = zip(*(node.pieces.ends() for node in tied), strict=True)
    low, high, own = np.min(lows, axis=0), np.max(highs, axis=0), around(program, local.point, 1)
    least, most = own.ends()
    if (low < least - near).any() or (high > most + near).any():
        return False
    own = own.within(low - near, high + near)
    curvature, _ = lagrangian(program, local.valid).curves.take(own.curve).curvature_range(own.low, own.high)
    return bool((-curvature * (high - low)[own.variable]).max() <= _ALIKE * program.typical_price)


def _perturbations(incumbent: Incumbent, prices: Prices) -> Iterator[Perturbation]:
    """More and less demand in each period, and in a small network of one period also at each bus alone."""
    problem, step = incumbent.program.problem, _STEP * incumbent.program.tolerance
    hours, network = problem.system.period_hours, problem.system.network
    for period, price in enumerate([] if prices.demand is None else prices.demand.tolist()):
        for change in (step, -step) if math.isfinite(price) else ():
            yield Perturbation(_with_more_demand(problem, period, change), change, hours * price)
    if network is None or prices.buses is None:
        return
    if problem.periods == 1 and 2 * len(network.buses) * incumbent.nodes <= _MOST_BUS_NODES:
        for bus in np.flatnonzero(np.isfinite(prices.buses[0])).tolist():
            for change in (step, -step):
                yield Perturbation(_with_more_load(problem, bus, change), change, hours * float(prices.buses[0, bus]))


def _with_more_demand(problem: Problem, period: int, change: float) -> Problem:
    loads = problem.loads.tolist()
    loads[period] += change
    return replace(problem, demand=tuple(loads))


def _with_more_load(problem: Problem, bus: int, change: float) -> Problem:
    network = problem.system.network
    assert network is not None
    given = network.grid.loads.ravel()
    loads = (given * (problem.loads[0] / given.sum() if problem.loads[0] else float(not given.sum()))).tolist()
    loads[bus] += change
    buses = tuple(replace(own, load=load) for own, load in zip(network.buses, loads, strict=True))
    system = replace(problem.system, network=replace(network, buses=buses))
    return _with_more_demand(replace(problem, system=system), 0, change)


def _holds(strategy: Strategy, tied: list[Node], perturbation: Perturbation) -> bool:
    """Whether the perturbed problem is proven to have no point below the tangent."""
    incumbent, program, (problem, step, price) = strategy.incumbent, strategy.program, perturbation
    assert incumbent.point is not None
    if incumbent.deadline.is_past:
        return False
    at, distance = program.pieces.nearest(incumbent.point)
    concavity = np.maximum(-program.objective.curvatures(at), 0.0)[distance <= abs(step)].sum()
    slack = 1e-3 * max(abs(price), program.typical_price) * abs(step) + concavity * step**2
    target = incumbent.value + price * step - slack - 1e-8 * abs(incumbent.value) - incumbent.resolution
    owners = {constraint.kind: constraint for constraint in program.constraints}
    for by_period in strategy.by_period[-1:]:
        is_free_of_load = all(owners[rows.kind].load_response(rows.labels[:0]) is None for rows, _ in by_period.priced)
        if is_free_of_load and by_period.ceiling >= incumbent.cutoff and by_period.bound_at(problem.loads) >= target:
            return True
    limits = replace(incumbent.limits, tolerance=0.0, nodes=max(_TRIAL_NODES, 2 * incumbent.nodes // problem.periods))
    trial, room = Incumbent(program.posed_for(problem), limits, incumbent.deadline), _ROOM * abs(step)
    trial.value = target
    boxes = (node.pieces.ends() for node in tied)
    regions = [trial.program.pieces.within(least - room, most + room) for least, most in boxes]
    nodes = [Node(-math.inf, pieces) for pieces in regions if pieces.cover(program.size)]
    tree = Tree(trial, Linear(trial, lambda *_: None), Cover(nodes))
    while trial.value == target and tree.advance(1):
        pass
    return tree.bound >= target - trial.resolution
