"""A problem as the exact solver sees it: a cost curve on each piece of each variable, and rows that join them."""

import copy
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from eeld.exact.program.costs import costed_pieces
from eeld.exact.program.curves import Curves
from eeld.exact.program.fixing import can_bind, pinned
from eeld.exact.program.pieces import Pieces
from eeld.exact.program.symmetry import interchangeable
from eeld.model.fleet import Flags, Floats, Ints, sums
from eeld.model.gases import EmissionCurves
from eeld.model.limits import JointLimit
from eeld.model.limits.base import Block
from eeld.model.limits.rows import EXCESS, GAS, POWER, SQUARE, Feature, Rows
from eeld.model.problem import Problem
from eeld.model.windows import TOLERANCE

SAME_COST = 1e-9  # of the size of a curve's terms
EMISSION = GAS + "emission"


class Program:
    """Minimise the sum of the variables' curves, subject to the rows. A point has a value for each variable.

    `rows` grows as points break constraints whose rows are lazy. A balance with losses has no rows there: each
    relaxation linearises it where it needs to. The backends count power in units of `power`.

    With commitment, a variable's `switch` is the status that can turn it off, or −1. Its pieces are those while it is
    on. `at_commitment` gives the program in which every status is fixed, and what is off has 0 as its only value.
    """

    has_costs = True  # whether its objective is the problem's
    wants_centre = False  # whether, of several optima, one in their middle is best

    def __init__(
        self, problem: Problem, constraints: Sequence[JointLimit] | None = None, extra: Sequence[Block] = ()
    ) -> None:
        """It has all the problem's constraints by default. The variables of the `extra` blocks come last."""
        self.problem, self.balance = problem, problem.balance
        self.constraints = problem.constraints if constraints is None else constraints
        self.variables = self.balance.variables
        self.size = self.variables.size + sum(block.variables.size for block in extra)
        self.tolerance = problem.windows.tolerance
        self.peak = self.tolerance / TOLERANCE
        self.power = 1e-3 * self.peak
        self.cost_weight, self.emission_weight = float(problem.cost_weight), float(problem.emission_weight)
        self.blocks = [*(block for constraint in self.constraints for block in constraint.blocks()), *extra]
        self.knees = np.full(self.size, np.nan)
        for constraint in self.constraints:
            if knees := constraint.knees():
                self.knees[knees[0]] = knees[1]
        self.is_integer, self.switch = np.zeros(self.size, bool), np.full(self.size, -1)
        for block in self.blocks:
            self.is_integer[block.variables] = block.is_integer
            if block.switches is not None:
                self.switch[block.switches] = block.variables
        self.has_free_statuses = bool(self.is_integer.any())
        self.is_off = np.zeros(self.size, bool)
        self._fixed_schedule: Floats | None = None
        self.pieces, self.cost = costed_pieces(problem, self.variables.outputs, self.blocks, self.knees)
        self.rows = [rows for constraint in self.constraints for rows in self.rows_of(constraint) if len(rows)]
        self._held: set[tuple[object, ...]] = set()
        self._gases: dict[Feature, tuple[EmissionCurves, float]] = {}

    # Points and schedules.

    def value(self, point: Floats) -> float:
        """The objective, or infinity if the evaluator does not accept the point."""
        return self.problem.feasible_value(self.schedule(point))

    def schedule(self, point: Floats) -> Floats:
        return point[self.variables.schedule]

    def point(self, schedule: Floats) -> Floats:
        """A point with this schedule. Its other variables are 0, since the evaluator works them out itself."""
        point = np.zeros(self.size)
        point[self.variables.schedule] = self.problem.schedule(schedule)
        return point

    def whole_point(self, schedule: Floats) -> Floats:
        """A point with this schedule, and with the starts, stops and reserves that follow from it."""
        point, schedule = self.point(schedule), self.problem.schedule(schedule)
        for constraint in self.constraints:
            constraint.complete(point, schedule)
        return point

    @cached_property
    def unit(self) -> Ints:
        """By variable: the unit that it belongs to, or −1."""
        return np.append(self.variables.owners(), np.full(self.size - self.variables.size, -1))

    @property
    def has_outputs_only(self) -> bool:
        return self.size == self.variables.outputs.size

    # Rows.

    def rows_of(self, constraint: JointLimit) -> list[Rows]:
        return constraint.rows()

    def cuts_of(self, constraint: JointLimit, point: Floats) -> list[Rows]:
        return constraint.cuts(self.schedule(point))

    def add_cuts(self, point: Floats) -> bool:
        """Add lazy rows for the first constraint that the point breaks. False if all of those are held already."""
        count = len(self.rows)
        for constraint in self.constraints:
            for rows in self.cuts_of(constraint, point):
                self.hold(rows)
            if len(self.rows) > count:
                break  # the intact network comes first, since outages are dearer to look at
        return len(self.rows) > count

    def hold(self, rows: Rows) -> None:
        """Add those of these lazy rows that are new."""
        keys = [(rows.kind, *label) for label in rows.labels.tolist()]
        is_new = np.array([key not in self._held for key in keys])
        self._held.update(keys)
        if is_new.any():
            self.rows.append(rows if is_new.all() else rows.take(is_new))

    @property
    def local_kinds(self) -> set[str]:
        """The kinds of the rows that each concern one unit alone."""
        return {constraint.kind for constraint in self.constraints if constraint.is_local}

    def is_logical(self, rows: Rows) -> bool:
        """Whether these rows count statuses, starts and stops alone."""
        return all(self.is_integer[terms.variable].all() for terms in rows.terms.values())

    def residuals(self, rows: Rows, point: Floats) -> Floats:
        """By how much each row's left-hand side is above its right-hand side at the point."""
        residuals = -rows.rhs
        for feature, (row, variable, value) in rows.terms.items():
            residuals = residuals + sums(row, value * self.feature(feature, variable, point[variable]), len(rows))
        return residuals

    def row_unit(self, rows: Rows) -> float:
        """The unit in which the backends count these rows: how much they may change with one unit of `power`."""
        return next((self._gas(feature)[1] for feature in rows.gases), 1.0) * self.power

    # Commitment.

    @cached_property
    def has_tied_outputs(self) -> Flags:
        """By unit: whether rows of its own tie its output to its other periods, or to its starts and stops."""
        is_tied = np.zeros(self.variables.outputs.shape[1], bool)
        for rows in self.rows:
            if rows.kind in self.local_kinds and not self.is_logical(rows):
                is_tied[rows.labels[:, 1]] = True
        return is_tied

    def knapsacks(self) -> list[Rows]:
        return [rows for constraint in self.constraints for rows in constraint.knapsacks()]

    @property
    def is_at_commitment(self) -> bool:
        return self._fixed_schedule is not None

    def at_commitment(self, schedule: Floats) -> "Program":
        """The program of the economic dispatch at this schedule's statuses. It has the same variables."""
        point, fixed = self.whole_point(schedule), copy.copy(self)
        for name, member in vars(Program).items():
            if isinstance(member, cached_property):
                vars(fixed).pop(name, None)
        fixed.has_free_statuses, fixed._fixed_schedule = False, schedule
        fixed.is_off = (self.switch >= 0) & (point[self.switch] < 0.5)
        fixed.knees = np.where(fixed.is_off, np.nan, self.knees)
        fixed.pieces, fixed.cost = pinned(self.pieces, self.cost, self.is_integer, point, fixed.is_off)
        least, most = fixed.pieces.ends()
        rows = [own.take(can_bind(own, least, most)) if own.kind in self.local_kinds else own for own in self.rows]
        fixed.rows, fixed._held, fixed._gases = list(filter(len, rows)), set(self._held), {}
        return fixed

    def posed_for(self, problem: Problem) -> "Program":
        """The program of a problem with other loads, at the same commitment if this one's is fixed."""
        program = Program(problem)
        return program if self._fixed_schedule is None else program.at_commitment(self._fixed_schedule)

    # Features.

    def gas(self, feature: Feature) -> EmissionCurves:
        """The curve of a gas for each variable. It is zero where that is no unit's output."""
        return self._gas(feature)[0]

    def _gas(self, feature: Feature) -> tuple[EmissionCurves, float]:
        if feature not in self._gases:
            spread = []
            for values in self.problem.system.fleet.curves_of(feature.removeprefix(GAS)):
                spread.append(np.zeros((*values.shape[:-1], self.size)))
                spread[-1][..., self.variables.outputs] = values[..., None, :]
                spread[-1][..., self.is_off] = 0.0
            curves = EmissionCurves._make(spread)
            steepest = max(np.abs(curves.slopes(end)).max() for end in self.pieces.ends())
            self._gases[feature] = curves, float(steepest or 1.0)
        return self._gases[feature]

    def feature(self, feature: Feature, variables: Ints | slice, x: Floats) -> Floats:
        """A feature of these variables at these values."""
        if feature == POWER:
            return x
        if feature == EXCESS:
            return np.fmax(x - self.knees[variables], 0.0)
        if feature == SQUARE:
            return x**2
        return self.gas(feature).take(variables).values(x)

    def feature_slopes(self, feature: Feature, pieces: Pieces, point: Floats) -> Floats:
        """The derivative of a feature on each piece. That of a curved one is taken at the point."""
        if feature == POWER:
            return np.ones(len(pieces.low))
        if feature == EXCESS:
            return (pieces.high > self.knees[pieces.variable]).astype(float)
        return (2 * point if feature == SQUARE else self.gas(feature).slopes(point))[pieces.variable]

    # Curves.

    @cached_property
    def objective(self) -> Curves:
        """The objective on each of the program's pieces."""
        return self.curves({})

    def curves(self, charges: Mapping[Feature, Floats], weight: float = 1.0) -> Curves:
        """On each piece: `weight` times the objective, plus each feature times what its variable is charged for it."""
        cost, own, cost_weight = self.cost, self.pieces.variable, weight * self.cost_weight
        const, lin, quad = (cost_weight * term for term in cost.smooth[:3])
        by_piece = {feature: charge[own] for feature, charge in charges.items()}
        if weight * self.emission_weight:
            by_piece[EMISSION] = by_piece.get(EMISSION, np.zeros(len(own))) + weight * self.emission_weight
        amps, rates = [cost.smooth.amp], [cost.smooth.rate]
        for feature, charge in by_piece.items():
            if feature == POWER:
                lin += charge
            elif feature == SQUARE:
                quad += charge
            elif feature == EXCESS:
                above_knee = charge * (self.pieces.high > self.knees[own])
                lin += above_knee
                const -= above_knee * np.nan_to_num(self.knees[own])
            else:
                gas = self.gas(feature).take(own)
                const += charge * gas.const
                lin += charge * gas.lin
                quad += charge * gas.quad
                amps.append(charge * gas.amp)
                rates.append(gas.rate)
        smooth = EmissionCurves(const, lin, quad, np.concatenate(amps), np.concatenate(rates))
        return Curves(smooth, cost_weight * cost.amp, cost.freq, cost.origin)

    @cached_property
    def sizes(self) -> Floats:
        """For each piece, a bound on the summed sizes of the objective's terms, which sets their rounding."""
        return self.objective.sizes(self.pieces.low, self.pieces.high)

    @cached_property
    def typical_price(self) -> float:
        """The scale of the objective's slopes: their median over the pieces that are not far beyond any demand."""
        pieces, curves = self.pieces, self.objective
        at_ends = np.abs(curves.smooth.slopes(pieces.low)) + np.abs(curves.smooth.slopes(pieces.high))
        slopes = (at_ends + curves.amp * curves.freq) / 2
        is_near = (np.abs(pieces.low + pieces.high) <= 20 * self.peak) | self._is_first
        slopes = np.sort(slopes[(slopes > 0) & is_near & ~self.is_integer[pieces.variable]])
        return float(slopes[(len(slopes) - 1) // 2]) if slopes.size else 1.0

    @property
    def _is_first(self) -> Flags:
        return np.diff(self.pieces.variable, prepend=-1) > 0

    # Convexity.

    @cached_property
    def is_disjunctive(self) -> Flags:
        """By variable: whether an equation counts its excess, so that it must lie on one side of its knee."""
        is_disjunctive = np.zeros(self.size, bool)
        for rows in self.rows:
            if rows.is_equality and EXCESS in rows.terms:
                is_disjunctive[rows.terms[EXCESS].variable] = True
        return is_disjunctive

    @cached_property
    def goes_on_convexly(self) -> Flags:
        """For each piece: whether the next goes on from it with no gap, no jump and no fall in slope."""
        pieces, curves = self.pieces, self.objective
        jump = curves.values(pieces.low)[1:] - curves.values(pieces.high)[:-1]
        before, after = curves.slopes(pieces.high)[:-1], curves.slopes(pieces.low)[1:]
        is_joined = (pieces.high[:-1] == pieces.low[1:]) & (np.abs(jump) <= SAME_COST * self.sizes[1:])
        is_convex = is_joined & (after >= before - SAME_COST * np.abs(before))
        return np.append(is_convex & ~self.is_disjunctive[pieces.variable[1:]], False)

    @cached_property
    def smooth_run(self) -> Ints:
        """For each piece, the number of its run: the pieces into which one smooth curve was cut, as at a knee."""
        curves, own = self.objective, self.pieces.variable
        goes_on = (own[:-1] == own[1:]) & (self.pieces.high[:-1] == self.pieces.low[1:]) & ~self.is_disjunctive[own[1:]]
        for term in (*curves.smooth[:3], curves.amp, curves.amp * curves.origin):
            goes_on &= term[:-1] == term[1:]
        return np.append(0, np.cumsum(~goes_on))

    @cached_property
    def has_convex_curves(self) -> bool:
        """Whether the objective and every gas in a row are convex, for each variable that is not disjunctive."""
        pieces = self.pieces
        has_next = ~self._is_first[1:] & ~self.is_disjunctive[pieces.variable[1:]]
        least_curvatures, _ = self.objective.curvature_range(pieces.low, pieces.high)
        gases = all(self.gas(feature).is_convex for rows in self.rows for feature in rows.gases)
        return bool(gases and (least_curvatures >= 0).all() and self.goes_on_convexly[:-1][has_next].all())

    # Bound tightening.

    def tightened(self, pieces: Pieces, with_symmetry: bool = True) -> Pieces | None:
        """What the constraints and symmetry leave of a node without losing every optimum. None if that is nothing."""
        (least, most), outputs = pieces.ends(), self.variables.outputs
        low, high = least[outputs], most[outputs]
        for constraint in self.constraints:
            low, high = constraint.tightened(low, high)
        for group in self.symmetry if with_symmetry else ():
            low[:, group] = np.maximum.accumulate(low[:, group], axis=1)
            high[:, group[::-1]] = np.minimum.accumulate(high[:, group[::-1]], axis=1)
        least[outputs], most[outputs] = low, high
        pieces = pieces.within(least, most)
        return pieces if pieces.cover(self.size) else None

    @cached_property
    def symmetry(self) -> list[Ints]:
        """The groups of interchangeable units."""
        return interchangeable(self.problem.system, self.constraints, self.is_off[self.variables.outputs])
