"""Dantzig-Wolfe column generation, which finds the best prices for the Lagrangian relaxation of a large fleet.

The master is a linear program in which each unit runs a mixture of the schedules that it has proposed so far. Its dual
values are the next prices. They are kept in a box around the best prices yet, which is the boxstep method.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from eeld.exact.backends.matrix import from_sparse
from eeld.exact.commitment.clusters import Clusters
from eeld.exact.commitment.formulation import Formulation
from eeld.exact.commitment.lagrangian import ByUnit
from eeld.exact.commitment.outer import OBJECTIVE
from eeld.exact.incumbent import Incumbent
from eeld.model.fleet import Floats, Ints
from eeld.model.limits.rows import POWER, Feature, Priced

_MOST_ROUNDS = 150
_FIRST_BOX = 0.1  # of the typical price, to either side
_FINEST = 2e-6  # the share of the bound below which a gain is not worth another round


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

    def run(self) -> None:
        """Go on until the prices can gain no more, with each new set of lazy rows."""
        incumbent, rounds = self.incumbent, 0
        while rounds < _MOST_ROUNDS and math.isfinite(self.value) and incumbent.status is None:
            rounds += self._converge(_MOST_ROUNDS - rounds)
            if not self.program.add_cuts(self.point):
                return

    def _converge(self, most_rounds: int) -> int:
        incumbent, master, width = self.incumbent, self._master(), _FIRST_BOX
        precision = max(_FINEST, 0.05 * incumbent.limits.tolerance)
        rounds = 0
        while rounds < most_rounds:
            rounds += 1
            incumbent.nodes += 1 + self.program.size // 2000
            solved = master.solve(self.priced, width, incumbent)
            if solved is None:
                break
            promised, priced, self.point, is_boxed = solved
            promise = promised - self.value
            if promise <= precision * abs(self.value) and not is_boxed:
                break
            response = self.by_unit.respond(priced)
            gain, proposals = response.value - self.value, self._new_proposals(response.schedule)
            if gain > 0:
                self.priced, self.value = priced, response.value
            if not len(proposals.unit) and not is_boxed:
                break
            if is_boxed and (
                gain >= 0.5 * promise or not len(proposals.unit) or promise <= precision * abs(self.value)
            ):
                width *= 2
            elif gain < 0:
                width *= 0.7
            self._proposals.append(proposals)
            master.add(proposals)
        return rounds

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


class _Master:
    """Its columns are the formulation's, then two for each row that is boxed, and then the proposals."""

    def __init__(self, formulation: Formulation, by_unit: ByUnit) -> None:
        self._formulation, self._backend, self._units = formulation, formulation.backend, by_unit.units
        self._coupling = formulation.coupling()
        no_entries = sparse.csr_array((len(self._units), formulation.width))
        self._first_convexity_row = formulation.add_rows(no_entries, np.ones(len(self._units)))
        self._boxed = [
            (rows, own)
            for rows, own in self._coupling
            if any(by_unit.is_scheduled[terms.variable].any() for terms in rows.terms.values())
        ]
        boxed = np.concatenate([own for _, own in self._boxed])
        slacks = sparse.eye_array(formulation.height, format="csr")[boxed]
        self._costs = formulation.affine(OBJECTIVE).matrix.sum(axis=0) / formulation.money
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

    def solve(
        self, centre: Sequence[Priced], width: float, incumbent: Incumbent
    ) -> tuple[float, list[Priced], Floats, bool] | None:
        """The most that prices in the box can make of the bound, those prices, the mixture, and if the box binds."""
        formulation, given = self._formulation, {id(rows): prices for rows, prices in centre}
        middle = np.concatenate(
            [given.get(id(rows), np.zeros(len(rows))) * formulation.row_unit(rows) for rows, _ in self._boxed]
        )
        middle /= formulation.money
        self._costs[self._box] = np.concatenate([width + middle, width - middle])
        self._backend.set_costs(self._costs)
        answer = self._backend.solve(incumbent.deadline)
        if answer is None or answer.values is None:
            return None
        values = answer.values
        point = formulation.point(values) + self._moves @ values[self._box.stop :]
        promised = formulation.offset + formulation.money * float(self._costs @ values)
        return promised, formulation.priced(answer.duals), point, bool(values[self._box].max() > 1e-6)
