"""Problems with a little more or less load. Where a dispatch ties with the optimum, it may serve one more cheaply."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eeld.exact.solution import Solution
from eeld.model.fleet import Floats
from eeld.model.limits import Lines
from eeld.model.problem import Problem
from eeld.model.windows import TOLERANCE

_NUDGE = 1e-5  # of the demand
_MOST_NODES = 500  # that nudging each bus alone may be expected to take


class Nudge(NamedTuple):
    """`worth` is what the prices say that it adds to the objective."""

    problem: Problem
    worth: float


def nudges(problem: Problem, solution: Solution) -> Iterator[Nudge]:
    """Of all demand together, and in a small problem of one period also of each bus alone."""
    assert solution.price is not None
    prices = np.ravel(solution.price)
    for way in (-1, 1):
        step = np.where(np.isnan(prices), 0.0, way * _NUDGE * problem.loads)
        yield Nudge(_with_demand(problem, problem.loads + step), float(np.nan_to_num(prices) @ step))
    lines = problem.limit(Lines)
    if lines is None or solution.prices is None or solution.prices.buses is None:
        return
    if problem.periods > 1 or 2 * lines.grid.bus_count * solution.nodes > _MOST_NODES:
        return
    prices = solution.prices.buses[0] * problem.system.period_hours
    size = _NUDGE * problem.windows.tolerance / TOLERANCE
    for bus in np.flatnonzero(np.isfinite(prices)).tolist():
        for more in (-size, size):
            yield Nudge(_with_load(problem, lines, bus, more), float(prices[bus] * more))


def _with_demand(problem: Problem, loads: Floats) -> Problem:
    return replace(problem, demand=tuple(loads.tolist()) if isinstance(problem.demand, tuple) else loads.item())


def _with_load(problem: Problem, lines: Lines, bus: int, more: float) -> Problem:
    loads = lines.loads[0].tolist()
    loads[bus] += more
    buses = tuple(replace(own, load=load) for own, load in zip(lines.network.buses, loads, strict=True))
    system = replace(problem.system, network=replace(lines.network, buses=buses))
    return _with_demand(replace(problem, system=system), problem.loads + more)
