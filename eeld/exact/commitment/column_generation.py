"""Dantzig-Wolfe column generation, which finds the best prices for the Lagrangian relaxation of a large fleet.

The master is a linear program in which each unit runs a mixture of the schedules that it has proposed so far. Its dual
values are the next prices. They are kept in a box around the best prices yet, which is the boxstep method.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from eeld.exact.backends.matrix import from_sparse
from eeld.exact.commitment.clusters import Clusters
from eeld.exact.commitment.formulation import Formulation
from eeld.exact.commitment.lagrangian import ByUnit
from eeld.exact.commitment.outer import OBJECTIVE
from eeld.exact.deadline import Deadline
from eeld.exact.incumbent import Incumbent
from eeld.model.fleet import Flags, Floats, Ints
from eeld.model.limits.rows import POWER, Feature, Priced

_MOST_ROUNDS = 150
_FIRST_BOX = 0.1  # of the typical price, to either side
_GOOD_GAIN = 0.3  # of what the master promised
_PATIENCE = 3  # rounds in a row that promise too little, though the box grows
_SHRINKAGE = 0.7
_WORTH_CUTS = 10  # times the precision: the gain for which a round of cuts is tried
_BEST_CUTS = 5e-3  # of the bound: the most that one is expected to gain
_FINEST = 5e-6  # the share of the bound below which a gain is not worth another round


class Proposals(NamedTuple):
    """Schedules as their differences from the first ones. A column stands for one `unit`'s schedule.

    In the `column`, the `variable` has the value `x`, and is `on` unless its status switches it off.
    """

    unit: Ints
    column: Ints
    variable: Ints
    x: Floats
    on: Floats


class ColumnGeneration:
    """After `run`, `priced` are the best prices, and `point` is the master's last mixture."""

    def __init__(self, incumbent: Incumbent, by_unit: ByUnit) -> None:
        self.incumbent, self.by_unit, self.outer, self.program = incumbent, by_unit, by_unit.outer, incumbent.program
        by_unit.expect(_MOST_ROUNDS // 4)
        self.priced = self._merit_order_prices()
        first = by_unit.respond(self.priced)
        self.value, self.point = first.value, self.program.whole_point(first.schedule)
        self._first = self.point
        self._precision = max(_FINEST, 0.1 * incumbent.limits.tolerance)
        self._proposals: list[Proposals] = []
        self._known: set[tuple[int, bytes]] = set()

    def _merit_order_prices(self) -> list[Priced]:
        """In each period, the average cost at full output of the last unit that the load needs."""
        program, knots = self.program, self.outer.knots
        last = knots.firsts()[program.variables.outputs + 1] - 1
        capacity = np.maximum(knots.x[last], 0.0) * program.problem.windows.may_run
        average = knots.below[OBJECTIVE][last] / np.where(capacity > 0, capacity, np.inf)
        order = average.argsort(axis=1)
        covered = np.take_along_axis(capacity, order, 1).cumsum(axis=1) >= program.problem.loads[:, None]
        prices = np.take_along_axis(average, order, 1)[np.arange(len(order)), covered.argmax(axis=1)]
        balances = [rows for rows in self.outer.rows if rows.kind == program.balance.kind][:1]
        return [Priced(rows, prices[rows.labels[:, 0]] * (-1 if rows.is_equality else 1)) for rows in balances]

    def run(self, add_cuts: Callable[[Floats], bool]) -> None:
        """Go on until the prices can gain no more, and again after new lazy rows, or after cuts that are worth it."""
        incumbent, rounds = self.incumbent, 0
        while rounds < _MOST_ROUNDS and math.isfinite(self.value) and incumbent.status is None:
            before = self.value
            rounds += self._converge(_MOST_ROUNDS - rounds)
            if self.program.add_cuts(self.point):
                continue
            hope = min(self.value - before, _BEST_CUTS * abs(self.value))
            if hope < _WORTH_CUTS * self._precision * abs(self.value) or not add_cuts(self.point):
                return

    def _converge(self, most_rounds: int) -> int:
        """The box grows in each price that presses against it and gains, and shrinks in all after a loss."""
        incumbent, master = self.incumbent, self._master()
        widths, settled_rounds = np.full(master.box_size, _FIRST_BOX), 0
        for rounds in range(1, most_rounds + 1):
            incumbent.nodes += 1 + self.program.size // 2000
            if (solved := master.solve(self.priced, widths, incumbent.deadline)) is None:
                return rounds
            self.point, response = solved.point, self.by_unit.respond(solved.priced)
            promise, gain = solved.value - self.value, response.value - self.value
            if gain > 0:
                self.priced, self.value = solved.priced, response.value
            proposals = self._new_proposals(response.schedule)
            is_settled = promise <= self._precision * abs(self.value) or not len(proposals.unit)
            settled_rounds = settled_rounds + 1 if is_settled else 0
            if is_settled and (settled_rounds == _PATIENCE or not solved.is_boxed.any()):
                return rounds
            if is_settled or gain >= _GOOD_GAIN * promise:
                widths[solved.is_boxed] *= 4 if is_settled else 2
            elif gain < 0:
                widths *= _SHRINKAGE
            self._proposals.append(proposals)
            master.add(proposals)
        return most_rounds

    def _master(self) -> "_Master":
        held = np.where(self.by_unit.is_scheduled, self._first, np.nan)
        master = _Master(Formulation(self.outer, Clusters(self.program, False), held), self.by_unit)
        for proposals in self._proposals:
            master.add(proposals)
        return master

    def _new_proposals(self, schedule: Floats) -> Proposals:
        program, point = self.program, self.program.whole_point(schedule)
        on, was_on = (np.where(program.switch < 0, 1.0, own[program.switch]) for own in (point, self._first))
        (variable,) = (self.by_unit.is_scheduled & ((point != self._first) | (on != was_on))).nonzero()
        statuses, new = program.problem.system.statuses(schedule), []
        for unit in np.unique(program.unit[variable]).tolist():
            if (key := (unit, schedule[:, unit].tobytes() + statuses[:, unit].tobytes())) not in self._known:
                self._known.add(key)
                new.append(unit)
        variable = variable[np.isin(program.unit[variable], new)]
        unit = np.array(new, np.int64)
        return Proposals(unit, unit.searchsorted(program.unit[variable]), variable, point[variable], on[variable])


class _Solved(NamedTuple):
    """The most that prices in the box can make of the bound, those prices, the mixture, and where the box binds."""

    value: float
    priced: list[Priced]
    point: Floats
    is_boxed: Flags


class _Master:
    """Its columns are the formulation's, then two for each row that is boxed, and then the proposals."""

    def __init__(self, formulation: Formulation, by_unit: ByUnit) -> None:
        self._formulation, self._units = formulation, by_unit.units
        self._coupling = formulation.coupling()
        no_entries = sparse.csr_array((len(self._units), formulation.width))
        self._first_convexity_row = formulation.add_rows(no_entries, np.ones(len(self._units)))
        self._backend = formulation.linear_program()
        self._boxed = [
            (rows, own)
            for rows, own in self._coupling
            if any(by_unit.is_scheduled[terms.variable].any() for terms in rows.terms.values())
        ]
        boxed = np.concatenate([own for _, own in self._boxed])
        slacks = sparse.eye_array(formulation.height, format="csr")[boxed]
        self._costs, self.box_size = formulation.costs, len(boxed)
        self._box = slice(formulation.width, formulation.width + 2 * len(boxed))
        self._add_columns(np.zeros(2 * len(boxed)), sparse.vstack([-slacks, slacks]))
        self._moves = sparse.csr_array((formulation.program.size, 0))

    def _add_columns(self, costs: Floats, transposed: Any) -> None:
        entries = from_sparse(transposed, costs, np.zeros(len(costs), bool))
        self._backend.add_columns(costs, np.zeros(len(costs)), np.full(len(costs), np.inf), entries)
        self._costs = np.append(self._costs, costs)

    def _changes(self, feature: Feature, proposals: Proposals) -> Any:
        """By variable and proposal: how a feature differs from that of the first schedule."""
        formulation, (unit, column, variable, x, on) = self._formulation, proposals
        change = (
            on * formulation.outer.true_values(feature, variable, x) - formulation.affine(feature).constant[variable]
        )
        return sparse.csr_array((change, (variable, column)), (formulation.program.size, len(unit)))

    def add(self, proposals: Proposals) -> None:
        formulation, count = self._formulation, len(proposals.unit)
        if not count:
            return
        features = {POWER, OBJECTIVE, *(feature for rows, _ in self._boxed for feature in rows.terms)}
        changes = {feature: self._changes(feature, proposals) for feature in features}
        convexity = self._first_convexity_row + self._units.searchsorted(proposals.unit)
        matrix = sparse.csr_array((np.ones(count), (convexity, np.arange(count))), (formulation.height, count))
        for rows, own in self._boxed:
            for feature, (row, variable, value) in rows.terms.items():
                shape = formulation.height, formulation.program.size
                terms = sparse.csr_array((value / formulation.row_unit(rows), (own[row], variable)), shape)
                matrix = matrix + terms @ changes[feature]
        self._add_columns(changes[OBJECTIVE].sum(axis=0) / formulation.money, matrix.T)
        self._moves = sparse.hstack([self._moves, changes[POWER]], "csr")

    def solve(self, centre: Sequence[Priced], widths: Floats, deadline: Deadline) -> _Solved | None:
        formulation, given = self._formulation, {id(rows): prices for rows, prices in centre}
        middle = np.concatenate(
            [given.get(id(rows), np.zeros(len(rows))) * formulation.row_unit(rows) for rows, _ in self._boxed]
        )
        middle /= formulation.money
        self._costs[self._box] = np.concatenate([widths + middle, widths - middle])
        self._backend.set_costs(self._costs)
        answer = self._backend.solve(deadline)
        if answer is None or answer.values is None:
            return None
        values = answer.values
        point = formulation.point(values) + self._moves @ values[self._box.stop :]
        promised = formulation.offset + formulation.money * float(self._costs @ values)
        return _Solved(
            promised, formulation.priced(answer.duals), point, values[self._box].reshape(2, -1).max(axis=0) > 1e-6
        )
