"""Feasibility of one period with prohibited operating zones or heavy losses, and a dispatch that shows it."""

import math
import warnings

import numpy as np

from eeld.errors import EeldWarning, InfeasibleError
from eeld.exact.deadline import Deadline
from eeld.exact.single_period.tree import branch_and_bound
from eeld.exact.solution import Limits
from eeld.kernels.packed import pack
from eeld.model.fleet import Fleet, Floats
from eeld.model.limits.balance import SURELY
from eeld.model.problem import Problem
from eeld.model.windows import Windows

PER_UNIT = "If B is per unit, divide it by the base."
_MOST_CHOICES = 50_000  # of zone sides tried here; past it the exact solver decides
_SEARCH = Limits(nodes=2000)  # likewise, where losses are heavy


def start_between_zones(problem: Problem) -> Floats | None:
    """Return outputs from which repair meets the demand, or None if the search is too long. Raises if infeasible."""
    try:
        start = _choose_segments(problem.system.fleet, problem.windows)
    except TimeoutError:
        return None
    if start is None:
        raise InfeasibleError(problem.balance.explain_period(0, True))
    return start[None]


def _choose_segments(fleet: Fleet, windows: Windows) -> Floats | None:
    """Search depth first for a segment of each unit such that together they span the demand. Return their low ends."""
    low, high, demand = windows.low[0], windows.high[0], float(windows.demand[0])
    choices = [fleet.unit_segments(unit, low[unit], high[unit]) for unit in range(fleet.size)]
    zoned = [unit for unit in range(fleet.size) if len(choices[unit]) > 1]
    zoned.sort(key=lambda unit: low[unit] - high[unit])  # the widest first
    whole = np.array([[own[0][0] for own in choices], [own[-1][1] for own in choices]])
    stack = [(0, whole)]
    seen: set[tuple[int, float, float]] = set()
    for _ in range(_MOST_CHOICES):
        if not stack:
            return None
        depth, box = stack.pop()
        least, most = fleet.delivered(box).tolist()
        if max(least - demand, demand - most) > SURELY * windows.tolerance or (depth, least, most) in seen:
            continue
        if depth == len(zoned):
            return box[0].copy()
        if not fleet.B.size:  # without losses, only the sums matter
            seen.add((depth, least, most))
        for segment in choices[zoned[depth]]:
            child = box.copy()
            child[:, zoned[depth]] = segment
            stack.append((depth + 1, child))
    raise TimeoutError


def describe_heavy_losses(problem: Problem) -> str:
    system = problem.system
    worst = int(system.fleet.marginal_losses.argmax())
    lost = f"{system.fleet.marginal_losses[worst]:.3g} {system.units.power}"
    return f"its loss coefficients let unit {system.unit_names[worst]} lose {lost} for each one it adds"


def despite_heavy_losses(problem: Problem) -> Floats | None:
    """Find a feasible dispatch by branch and bound, where a unit can lose more than it adds.

    It returns None if the search is too long, and raises `InfeasibleError` if there is none.
    """
    system, fleet, heavy = problem.system, problem.system.fleet, describe_heavy_losses(problem)
    low, high = (end[0] for end in problem.balance.allowed_ends)
    anything, middle = pack(fleet, problem.windows)._replace(cost_weight=0.0), (low + high) / 2
    found = branch_and_bound(fleet, anything, middle, math.inf, _SEARCH, Deadline())
    if found.bound == math.inf:
        least, most = (_furthest_delivery(fleet, low, high, way) for way in (-1, 1))
        zones = ", zones aside" if fleet.zones.size else ""
        raise InfeasibleError(
            f"{problem.balance.cannot_serve()}: {heavy}, and the dispatches that were found deliver from {least:.10g} "
            f"to {most:.10g} {system.units.power} after losses{zones}. {PER_UNIT} Otherwise change the demand."
        )
    if fleet.loss(middle) > 0.5 * np.abs(middle).sum():
        message = f"{system.name}: {heavy}, and at mid-range over half of all power is lost. {PER_UNIT}"
        warnings.warn(message, EeldWarning, stacklevel=2)
    return found.dispatch if found.objective < math.inf else None


def _furthest_delivery(fleet: Fleet, low: Floats, high: Floats, way: int) -> float:
    """Return the most (`way` 1) or least (−1) delivered power that coordinate search finds from either corner."""
    furthest = -math.inf
    for output in (low.copy(), high.copy()):
        for unit in list(range(fleet.size)) * 50:
            slope, curvature = fleet.delivery_slopes(output)[unit], fleet.B[unit, unit]
            turn = output[unit] + slope / (2 * curvature) if curvature else low[unit]
            places = np.clip([low[unit], high[unit], turn], low[unit], high[unit])
            moves = places - output[unit]
            output[unit] = places[np.argmax(way * (slope - curvature * moves) * moves)]
        furthest = max(furthest, way * float(fleet.delivered(output)))
    return way * furthest
