"""A problem as the exact solver sees it: a curve for each variable, and rows that join them."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from eeld.exact.convex.balance import balance, ramps
from eeld.exact.convex.curves import Curves
from eeld.exact.convex.pieces import Box, Pieces, problem_pieces
from eeld.model.fleet import Floats, Ints
from eeld.model.gases import EmissionCurves
from eeld.model.limits import Cap, Islands, JointLimit
from eeld.model.limits.base import EXCESS, GAS, POWER, SQUARE, Feature, Rows
from eeld.model.problem import Problem


class Priced(NamedTuple):
    """Rows, and what one more unit of each edge would save."""

    rows: Rows
    prices: Floats


def all_limits(problem: Problem) -> list[JointLimit]:
    """Its joint limits, and its own emission cap as one of them."""
    if problem.emission_cap is None:
        return list(problem.limits)
    return [*problem.limits, Cap(problem.system, problem.windows, "emission", problem.emission_cap)]


class Program:
    """Minimise the sum of the variables' curves, subject to the rows. A point has a value for each variable.

    The variables of a period are its units' outputs, its stores' net discharges and its stores' final energies.
    `rows` grows as points break limits that have no row yet. It has no balance if there are losses.
    """

    wants_centre = False  # whether, of several optima, one in their middle is best

    def __init__(self, problem: Problem, limits: Sequence[JointLimit]) -> None:
        system = problem.system
        self.problem, self.limits = problem, limits
        self.unit_count, store_count = system.fleet.size, len(system.storage)
        variables = np.arange(problem.periods * (self.unit_count + 2 * store_count)).reshape(problem.periods, -1)
        self.size = variables.size
        self.units = variables[:, : self.unit_count]
        self.devices = variables[:, : self.unit_count + store_count]
        self.stores = self.devices[:, self.unit_count :]
        self.energies = variables[:, self.unit_count + store_count :]
        self.tolerance = problem.windows.tolerance
        self.power = 1e6 * self.tolerance  # the unit in which the engines count: a thousandth of the peak demand
        self.cost_weight, self.emission_weight = float(problem.cost_weight), float(problem.emission_weight)
        self.has_losses = bool(system.fleet.B.size)
        self.knees = np.full(self.size, np.nan)
        for limit in limits:
            if knees := limit.knees():
                self.knees[knees[0]] = knees[1]
        self.pieces: Pieces = problem_pieces(problem, self.knees)
        self._held: set[tuple[object, ...]] = set()
        self._gases: dict[str, EmissionCurves] = {}
        self.rows = [rows for limit in limits for rows in self.limit_rows(limit)]
        if not (self.has_losses or any(isinstance(limit, Islands) for limit in limits)):
            self.rows.append(balance(problem, self.devices))
        if system.fleet.has_ramps and problem.periods > 1:
            self.rows.append(ramps(problem, self.units))

    def limit_rows(self, limit: JointLimit) -> list[Rows]:
        return limit.rows()

    def limit_cuts(self, limit: JointLimit, point: Floats) -> list[Rows]:
        return limit.cuts(self.schedule(point))

    def value(self, point: Floats) -> float:
        """The objective, or infinity if the evaluator does not accept the point."""
        return self.problem.feasible_value(self.schedule(point))

    def schedule(self, point: Floats) -> Floats:
        return point[self.devices]

    def point(self, schedule: Floats) -> Floats:
        point = np.zeros(self.size)
        point[self.devices] = self.problem.schedule(schedule)
        return point

    def add_cuts(self, point: Floats) -> bool:
        """Give rows to the limits that the point breaks most. False if all of those have one already."""
        count = len(self.rows)
        for limit in self.limits:
            for rows in self.limit_cuts(limit, point):
                keys = [(rows.kind, *label) for label in rows.labels.tolist()]
                is_new = np.array([key not in self._held for key in keys])
                self._held.update(keys)
                if is_new.any():
                    self.rows.append(rows if is_new.all() else rows.take(is_new))
            if len(self.rows) > count:
                break  # the intact network first, since outages are dearer to look at
        return len(self.rows) > count

    @property
    def whole(self) -> Box:
        return Box(self.pieces.low, self.pieces.high)

    @cached_property
    def firsts(self) -> Ints:
        """The first piece of each variable."""
        return self.pieces.variable.searchsorted(np.arange(self.size))

    @property
    def is_empty(self) -> bool:
        """Whether some variable has no allowed value."""
        return not np.bincount(self.pieces.variable, minlength=self.size).all()

    def ends(self, box: Box) -> tuple[Floats, Floats]:
        """The least and the greatest value of each variable."""
        kept = box.without(~box.is_kept)
        return np.minimum.reduceat(kept.low, self.firsts), np.maximum.reduceat(kept.high, self.firsts)

    def gas(self, feature: Feature) -> EmissionCurves:
        """The curve of a gas for each variable; zero where that is no unit."""
        if feature not in self._gases:
            spread = []
            for values in self.problem.system.fleet.curves_of(feature.removeprefix(GAS)):
                spread.append(np.zeros((*values.shape[:-1], self.size)))
                spread[-1][..., self.units] = values[..., None, :]
            self._gases[feature] = EmissionCurves._make(spread)
        return self._gases[feature]

    def feature(self, feature: Feature, variables: Ints, x: Floats) -> Floats:
        """A feature of these variables at these values."""
        if feature == POWER:
            return x
        if feature == EXCESS:
            return np.fmax(x - self.knees[variables], 0.0)
        if feature == SQUARE:
            return x**2
        return EmissionCurves._make(values[..., variables] for values in self.gas(feature)).values(x)

    def unit_of(self, feature: Feature) -> float:
        """How much the feature may change with one of the engines' units of power."""
        if feature == SQUARE:
            return 1e3 * self.power**2
        if feature.startswith(GAS):
            slopes = [np.abs(self.gas(feature).slopes(end)).max() for end in self.ends(self.whole)]
            return float(max(slopes) or 1.0) * self.power
        return self.power

    def row_unit(self, rows: Rows) -> float:
        """The unit in which the engines count these rows."""
        return next((self.unit_of(feature) for feature in rows.terms if feature.startswith(GAS)), self.power)

    @cached_property
    def is_above_knee(self) -> Floats:
        """1 for the pieces on which the excess is x − knee, and 0 for those on which it is nothing."""
        return (self.pieces.high > self.knees[self.pieces.variable]).astype(float)

    @cached_property
    def objective(self) -> Curves:
        return self.curves({})

    @cached_property
    def magnitude(self) -> float:
        """A bound on the summed sizes of the objective's terms."""
        return float(np.maximum.reduceat(self.objective.sizes(*self.whole), self.firsts).sum())

    def curves(self, charges: Mapping[Feature, Floats], weight: float = 1.0) -> Curves:
        """By piece: `weight` times the objective, plus each feature times what its variable is charged for it."""
        pieces, own, cost_weight = self.pieces, self.pieces.variable, weight * self.cost_weight
        const, lin, quad = cost_weight * pieces.const, cost_weight * pieces.lin, cost_weight * pieces.quad
        by_piece = {feature: charge[own] for feature, charge in charges.items()}
        if weight * self.emission_weight:
            emission = by_piece.get(GAS + "emission", np.zeros(len(own)))
            by_piece[GAS + "emission"] = emission + weight * self.emission_weight
        amps, rates = [np.zeros((0, len(own)))], [np.zeros((0, len(own)))]
        for feature, charge in by_piece.items():
            if feature == POWER:
                lin += charge
            elif feature == SQUARE:
                quad += charge
            elif feature == EXCESS:
                lin += charge * self.is_above_knee
                const -= charge * self.is_above_knee * np.nan_to_num(self.knees[own])
            else:
                gas = self.gas(feature)
                const += charge * gas.const[own]
                lin += charge * gas.lin[own]
                quad += charge * gas.quad[own]
                amps.append(charge * gas.amp[:, own])
                rates.append(gas.rate[:, own])
        smooth = EmissionCurves(const, lin, quad, np.concatenate(amps), np.concatenate(rates))
        return Curves(smooth, cost_weight * pieces.amp, pieces.freq, pieces.origin)
