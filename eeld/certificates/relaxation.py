"""The Lagrangian dual of a box, by Dantzig-Wolfe column generation.

The duals of the master program price the rows, and each block's minimiser at those prices becomes a new column. Line
limits and tangents of the losses join as cutting planes.
"""

import math
from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np

from eeld.certificates import checker
from eeld.certificates.arrays import Arrays, Inequality, Points
from eeld.certificates.master import Duals, Master, Mixture
from eeld.certificates.statuses import cheapest_statuses
from eeld.exact.deadline import Deadline
from eeld.model.fleet import Flags, Floats, sums
from eeld.model.limits import Lines
from eeld.model.problem import Problem

_MOST_ROUNDS, _MOST_STEPS = 300, 300
_MOST_SCHEDULED = 100_000  # rounds times the outputs of committable units, whose columns are dense
_MOST_SEEDS = 12  # pieces of a variable that a master program starts with
_PRECISION = 1e-9  # of the objective
_ROOT_SHARE, _NODE_SHARE = 2e-3, 2e-2  # of a box's shortfall from the target: what its bound may leave unused


@dataclass(frozen=True, eq=False)
class Relaxed:
    """The bound of a box at `duals`, with the last master's solution and the cutting planes that it priced."""

    bound: float
    duals: Duals
    mixture: Mixture
    cuts: list[Inequality]


class Relaxation:
    """`stated` is the problem as the checker has it. `point` is a feasible value of every variable, with the statuses
    `on`, and `size` is the size of its objective.
    """

    def __init__(self, problem: Problem, stated: checker.Problem, point: Floats, on: Flags, size: float) -> None:
        self.problem, self.stated, self.point, self.on = problem, stated, point, on
        self.arrays = arrays = Arrays(stated)
        slopes = np.abs(arrays.objective[:, 1]) + np.abs(arrays.objective[:, 2]) * arrays.scale / len(stated.units)
        typical = float(np.quantile(slopes[slopes > 0], 0.5, method="lower")) if slopes.any() else 0.0
        self.price = max(size / (arrays.scale * problem.periods), 0.1 * typical) or 1.0  # the objective may be near 0
        self.precision = _PRECISION * self.price * arrays.scale * problem.periods
        self.curvature = _eigenvalue_bounds(problem, stated.lossy)
        fixed = {name: row for name, row in stated.rows.items() if not (stated.lossy and name.startswith("balance"))}
        self.rows = [side for name, row in fixed.items() for side in arrays.inequalities(name, row)]
        self.matrix, self.rhs = arrays.matrix(self.rows), np.array([row.rhs for row in self.rows])

    def root(self, target: float, deadline: Deadline) -> Relaxed:
        """Return the best bound without a split. Its first columns lie around the feasible point."""
        arrays, pieces = self.arrays, np.arange(len(self.arrays.low))
        seeds = [self._feasible_points()]
        for step in (-1e-5, 1e-5):
            seeds.append(
                Points.at(pieces, self.point[arrays.variable] + step * arrays.scale).take(
                    ~arrays.is_switched[arrays.variable]
                )
            )
        points = seeds[0].joined(*seeds[1:])
        duals = self._ascent(target, deadline) if arrays.switched.size else self._duals(np.zeros(len(self.rows)))
        start = Relaxed(-math.inf, duals, Mixture(points, 0 * points.x), self._tangents(self.point, both_sides=True))
        return self.solve(arrays.low, arrays.high, start, target, deadline, is_root=True)

    def _duals(self, multipliers: Floats) -> Duals:
        """Return the duals with a multiplier for each of `rows`."""
        priced, prices = np.flatnonzero(multipliers), (self.matrix.T @ multipliers).reshape(self.arrays.size, -1)
        return Duals(
            [self.rows[index] for index in priced], multipliers[priced], prices, -float(multipliers @ self.rhs)
        )

    def _ascent(self, target: float, deadline: Deadline) -> Duals:
        """Return good duals by the volume algorithm, which takes Polyak's steps along an average of subgradients.

        With whole schedules as its columns, a large master program would take long to come as far.
        """
        arrays, slopes = self.arrays, self.matrix.tocoo()
        sizes = np.full(len(self.rows), 1e-9)
        np.maximum.at(sizes, slopes.row, np.abs(slopes.data) * (slopes.col % arrays.slots > 0))
        best, centre, trial, direction, share = -math.inf, 0 * sizes, 0 * sizes, 0 * sizes, 0.3
        for step in range(min(_MOST_STEPS, 2 * arrays.size)):
            bound, points = self.minimise(self._duals(trial), arrays.low, arrays.high)
            misses = self.matrix @ arrays.basis(points.piece, points.x).ravel() - self.rhs
            direction += max(1 / (1 + step), 0.15) * (misses / sizes - direction)
            if bound > best:
                best, centre, share = bound, trial, min(1.3 * share, 1.0)
            else:
                share *= 0.95
            free = np.where((centre > 0) | (direction > 0), direction, 0.0)
            if deadline.is_past or best >= target or not free @ free > float(self.stated.tolerance) ** 2:
                break
            trial = np.maximum(centre + share * (target - best) / (free @ free) * free / sizes, 0.0)
        return self._duals(centre)

    def solve(
        self, low: Floats, high: Floats, parent: Relaxed, target: float, deadline: Deadline, is_root: bool = False
    ) -> Relaxed:
        """Raise the bound until it reaches the target, or clearly cannot. The root goes on past the target."""
        arrays, (bound, reference) = self.arrays, self.minimise(parent.duals, low, high)
        best, enough = replace(parent, bound=bound), math.inf if is_root else target
        if bound >= enough:
            return best
        master, seeds = Master(arrays, reference, self.price), parent.mixture.points
        inside = seeds.take((low[seeds.piece] <= seeds.x) & (seeds.x <= high[seeds.piece]))
        master.add_points(inside.joined(self._ends(low, high)))
        master.add_rows(self.rows, self.matrix)
        master.add_rows(parent.cuts)
        for _ in range(min(_MOST_ROUNDS, _MOST_SCHEDULED // (arrays.switched.size or 1))):
            if not master.solve(deadline):
                break
            duals, mixture = master.duals(), master.mixture()
            bound, points = self.minimise(duals, low, high)
            if bound > best.bound:
                best = replace(best, bound=bound, duals=duals)
            cuts = [row for row in duals.rows if row.tangent_at is not None or row.name.startswith("line")]
            best = replace(best, mixture=mixture, cuts=cuts)
            if best.bound >= enough or deadline.is_past:
                break
            curves, variable = self.curves(duals), arrays.variable[mixture.points.piece]
            mixed = sums(variable, mixture.shares * arrays.values(curves, mixture.points), arrays.size)
            gains = sums(arrays.block, mixed - arrays.values(curves, points), arrays.size)
            ceiling = bound + gains.sum()  # the master's optimum
            allowed = max((_ROOT_SHARE if is_root else _NODE_SHARE) * (target - ceiling), 3 * self.precision)
            mean = sums(variable, mixture.shares * mixture.points.x, arrays.size)
            cuts = master.violated(self._tangents(mean), allowed)
            for limit in self.problem.limits:  # outages wait until the intact network is within its limits
                if isinstance(limit, Lines) and not cuts:
                    cuts = master.violated(self._lines(mean, limit), allowed)
            if ceiling - best.bound <= allowed and not cuts and not master.raise_penalty():
                break
            master.add_points(points.take(gains[arrays.block] > self.precision / arrays.size))
            master.add_rows(cuts)
        return best

    def curves(self, duals: Duals) -> Floats:
        """Return the Lagrangian's coefficients on each piece."""
        return self.arrays.objective + duals.prices[self.arrays.variable]

    def minimise(self, duals: Duals, low: Floats, high: Floats) -> tuple[float, Points]:
        """Return the bound at these duals, and each variable's minimiser. The limits are by piece."""
        arrays = self.arrays
        points, least = arrays.minima(self.curves(duals), low, high, self.precision / arrays.size)
        if commitment := self.problem.system.fleet.commitment:
            on_costs = np.zeros(self.on.shape)
            on_costs[:, self.stated.switched] = least[arrays.switched]
            points = self._switched(points, cheapest_statuses(commitment, on_costs, self.problem.cost_weight))
            least = np.where(arrays.is_off[points.piece], 0.0, least) + points.paid
        return duals.constant + float(least.sum()), points

    def _feasible_points(self) -> Points:
        """Return the feasible point, with each variable on the nearest piece on which it is on."""
        arrays, x = self.arrays, self.point[self.arrays.variable]
        held = np.clip(x, arrays.low, arrays.high)
        pieces = np.lexsort((np.abs(held - x), arrays.is_off, arrays.variable))[arrays.starts]
        return self._switched(Points.at(pieces, held[pieces]), self.on)

    def _switched(self, points: Points, on: Flags) -> Points:
        """Return a point of each variable under these statuses, with what is paid for the starts and stops."""
        commitment, variables, units = self.problem.system.fleet.commitment, self.arrays.switched, self.stated.switched
        if commitment is not None:
            off = variables[~on[:, units]]
            points.piece[off], points.x[off] = self.arrays.starts[off], 0.0
            points.paid[variables] = self.problem.cost_weight * commitment.costs(on)[:, units]
        return points

    def _ends(self, low: Floats, high: Floats) -> Points:
        """Return the ends of the pieces. A variable with many gives a sample of them, with its first and last."""
        pieces = np.flatnonzero((low <= high) & ~self.arrays.is_switched[self.arrays.variable])
        variable = self.arrays.variable[pieces]
        rank, counts = np.arange(len(pieces)) - variable.searchsorted(variable), np.bincount(variable)[variable]
        pieces = pieces[(rank % (1 + counts // _MOST_SEEDS) == 0) | (rank == counts - 1)]
        return Points.at(pieces, low[pieces]).joined(Points.at(pieces, high[pieces]))

    def _tangents(self, point: Floats, both_sides: bool = False) -> list[Inequality]:
        """Return the side of each period's balance that the point misses, with the losses expanded at the point."""
        if not self.stated.lossy:
            return []
        schedule, found = self._schedule(point), []
        for period, surplus in enumerate(self.problem.balance.surplus(schedule).tolist()):
            outputs = schedule[period, : len(self.stated.units)]
            for sign in (-1, 1) if both_sides else (1 if surplus > 0 else -1,):
                row = self.stated.balance(period, decimals(outputs), self.curvature["most" if sign > 0 else "least"])
                sides = self.arrays.inequalities(f"balance {period} 0", row)
                found += [side._replace(tangent_at=outputs) for side in sides if side.sign == sign]
        return found

    def _lines(self, point: Floats, limit: Lines) -> list[Inequality]:
        """Return the rows of the lines that the point overloads most."""
        found = []
        for cuts in limit.cuts(self._schedule(point)):
            for *numbers, sign in cuts.labels.tolist():
                name = " ".join(["line", *(str(number) for number in numbers if number >= 0)])
                found += [side for side in self.arrays.inequalities(name, self.stated.row(name)) if side.sign == sign]
        return found

    def _schedule(self, point: Floats) -> Floats:
        powers = point.reshape(self.problem.periods, -1)[:, : self.stated.width - len(self.stated.stores)]
        return self.problem.schedule(powers)


def decimals(values: Floats) -> list[Decimal]:
    """Return the numbers as the checker reads them once they are written."""
    return [Decimal(repr(value)) for value in values.tolist()]


def _eigenvalue_bounds(problem: Problem, lossy: list[int]) -> dict[str, Decimal]:
    """Return bounds on the eigenvalues of B, with room for the checker to prove that they are strict."""
    if not lossy:
        return {}
    eigenvalues = np.linalg.eigvalsh(problem.system.fleet.B[np.ix_(lossy, lossy)])
    room = 1e-6 * np.abs(eigenvalues).max()
    least, most = decimals(eigenvalues[[0, -1]] + [-room, room])
    return {"least": least, "most": most}
