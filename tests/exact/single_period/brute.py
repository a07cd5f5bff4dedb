"""The optimum of up to three units by brute force. It shares the evaluator and its curves with the solver, and no more.

All units but one go on a grid that holds every typed edge, and the last meets the demand. Around the best points the
grid is then made finer and finer. A dispatch counts only if `eeld.evaluate` accepts it.
"""

import math
from typing import NamedTuple

import numpy as np

import eeld

WEIGHTS = {"cost": (1, 0), "emission": (0, 1), "weighted": (0.5, 0.5)}
_REACH = 3000.0  # of a slack unit, which no typed demand can use up
_AROUND = np.linspace(-2, 2, 17)
_STARTS = 4  # for each balancing unit


class Found(NamedTuple):
    value: float
    dispatch: np.ndarray | None


class Brute:
    def __init__(self, case, demand=None):
        self.case, self.fleet, self.units = case, case.system.fleet, case.system.generators
        self.demand = case.system.demand if demand is None else demand
        self.edges = [_edges(unit) for unit in self.units]

    def optimum(self, hints=()):
        """`hints` are dispatches to look around as well."""
        points = {1: 2, 2: 1500, 3: 60}[len(self.units)]
        axes = [np.union1d(edges, np.linspace(edges[0], edges[-1], points)) for edges in self.edges]
        steps = np.array([(edges[-1] - edges[0]) / (points - 1) for edges in self.edges])
        zoomed = []
        for last in range(len(self.units)):
            grid, values = self.scan([axis[None] for axis in axes], last)
            if starts := [*_best_apart(grid[0], values[0], steps), *hints]:
                zoomed += list(self.zoom(np.array(starts), steps, last))
        return self.best_of(zoomed)

    def best_of(self, dispatches):
        checked = [self.checked(dispatch) for dispatch in np.unique(dispatches, axis=0)]
        return min(checked, key=lambda found: found.value, default=Found(math.inf, None))

    def zoom(self, centres, steps, last):
        """The best point near each centre."""
        best, each = np.full(len(centres), math.inf), np.arange(len(centres))
        for _ in range(14 if len(self.units) > 1 else 1):
            grid, values = self.scan(list(map(_axis_around, centres.T, steps, self.edges)), last)
            index = values.argmin(axis=1)
            centres = np.where((values[each, index] < best)[:, None], grid[each, index], centres)
            best = np.minimum(best, values[each, index])
            steps = steps / 4
        return centres

    def scan(self, axes, last):
        """Every combination of the other units' outputs, balanced by `last`, and its objective if it seems feasible.

        Each axis has a row for each of several grids, and so has the answer.
        """
        count = len(axes[0])
        axes = [np.zeros((count, 1)) if unit == last else axis for unit, axis in enumerate(axes)]
        places = np.indices([axis.shape[1] for axis in axes]).reshape(len(axes), -1)
        grid = np.array([axis.T[place].ravel() for axis, place in zip(axes, places, strict=True)]).T
        grid = np.hstack([self.with_output(grid, last, root).T for root in self.roots(grid, last)]).T
        values = self.values(grid)
        return grid.reshape(-1, count, len(axes)).swapaxes(0, 1), values.reshape(-1, count).T

    def values(self, grid):
        good = np.abs(self.fleet.delivered(grid) - self.demand) <= 1e-9 * max(abs(self.demand), 1)
        for unit, p in zip(self.units, grid.T, strict=True):
            good &= _allowed(unit, p)
        grid = np.where(good, grid.T, self.fleet.p_min[:, None]).T
        emission = self.fleet.emissions(grid).sum(axis=1)
        if self.case.emission_cap is not None:
            good &= emission <= self.case.emission_cap + 1e-12 * max(abs(self.case.emission_cap), 1)
        by_cost, by_emission = WEIGHTS[self.case.objective]
        return np.where(good, by_cost * self.fleet.costs(grid).sum(axis=1) + by_emission * emission, np.inf)

    def roots(self, grid, last):
        """The outputs of `last`, which is at zero in `grid`, that meet the demand. Kron's formula is quadratic."""
        missing = self.demand - self.fleet.delivered(grid)
        if not self.case.system.losses:
            return [missing]
        matrix, linear = np.array(self.case.system.losses.B), self.case.system.losses.B0
        slope = 1 - (linear[last] if linear else 0) - grid @ (matrix[last] + matrix[:, last])
        with np.errstate(all="ignore"):
            root = np.sqrt(np.maximum(slope**2 - 4 * matrix[last, last] * missing, 0))
            half = (slope + np.copysign(root, slope)) / 2
            return [np.nan_to_num(p, posinf=0, neginf=0) for p in (missing / half, half / matrix[last, last])]

    def with_output(self, grid, last, p):
        """An output that only rounding keeps from a typed edge is put on it."""
        edges = self.edges[last]
        nearest = edges[np.searchsorted((edges[:-1] + edges[1:]) / 2, p)]
        grid = grid.copy(order="F")
        grid[:, last] = np.where(np.abs(nearest - p) <= 0.9e-9 * max(abs(self.demand), 1), nearest, p)
        return grid

    def checked(self, dispatch):
        checked = eeld.evaluate(self.case.system, dispatch, self.demand, self.case.emission_cap)
        by_cost, by_emission = WEIGHTS[self.case.objective]
        value = by_cost * checked.cost + by_emission * (checked.emission or 0)
        return Found(value, dispatch) if checked.feasible else Found(math.inf, None)


def _window(unit):
    """As the user meant it, in decimals."""
    low, high = max(unit.p_min, -_REACH), min(unit.p_max, _REACH)
    if unit.p_prev is not None and unit.ramp_down is not None:
        low = max(low, round(unit.p_prev - unit.ramp_down, 9))
    if unit.p_prev is not None and unit.ramp_up is not None:
        high = min(high, round(unit.p_prev + unit.ramp_up, 9))
    return low, high


def _allowed(unit, p):
    low, high = _window(unit)
    allowed = (low <= p) & (p <= high)
    for start, end in unit.zones:
        allowed &= (p <= start) | (end <= p)
    return allowed


def _edges(unit):
    low, high = _window(unit)
    edges = [low, high, 0.0, *np.ravel(unit.zones)]
    for band in unit.bands:
        edges += (
            np.arange(band.p_min, band.p_max, math.pi / band.valve_freq).tolist() if band.valve_amp else [band.p_min]
        )
    return np.unique(np.clip(edges, min(low, high), high))


def _axis_around(centres, step, edges):
    """For each centre, points up to two steps away, and the edges among them."""
    distances = np.abs(edges - centres[:, None])
    nearest = distances.argsort(axis=1)[:, : (distances <= 2 * step).sum(axis=1).max()]
    return np.hstack([centres[:, None] + step * _AROUND, edges[nearest]])


def _best_apart(grid, values, steps):
    """The best few points that are not neighbours."""
    values = values.copy()
    for _ in range(_STARTS):
        if values.min() == math.inf:
            return
        best = grid[values.argmin()]
        yield best
        values[(np.abs(grid - best) <= 4 * steps + 1e-9).all(axis=1)] = math.inf
