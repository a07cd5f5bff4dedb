"""Lagrangian relaxation by unit: with prices on the rows that join the units, each one schedules itself.

Its minimum times, start costs and ramps then hold exactly. The bound is our own arithmetic, and holds at any prices.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eeld.exact.commitment.clusters import Clusters
from eeld.exact.commitment.outer import OBJECTIVE, OuterApproximation
from eeld.exact.commitment.runs import Unit, Work
from eeld.exact.commitment.self_schedule import SCHEDULING, Paths, PricedUnits, Schedules, self_schedule
from eeld.exact.program.lagrangian import row_prices
from eeld.model.fleet import Floats, Ints
from eeld.model.limits.rows import POWER, Priced
from eeld.model.windows import LEEWAY

_ROUNDING = 1e-13  # of the summed sizes of a bound's terms
_REACH = 1e-3  # of the tolerance, so that a ramp that lands on a limit but for rounding reaches it
_PLAIN_SECONDS = 2e-5  # for one unit and one pair of periods
_MOST_RUNS = 3e7  # units times pairs of periods
_TIED = 3.0  # times as long, where ramps tie its outputs


class Response(NamedTuple):
    """The `value` of the relaxation, and the `schedule` of the units that schedule themselves.

    `regrets` are by period and unit: any schedule with the other status there costs so much more than `value`.
    """

    value: float
    schedule: Floats
    regrets: Floats


class ByUnit:
    """The Lagrangian dual function of unit commitment, which splits into one subproblem for each unit.

    The `units` that are committable or ramp-limited are scheduled by dynamic programming. Every other variable is
    minimised alone.
    """

    def __init__(self, outer: OuterApproximation, clusters: Clusters) -> None:
        self.outer, self.program = outer, outer.program
        program, fleet = self.program, self.program.problem.system.fleet
        self.units = np.flatnonzero(fleet.can_switch | program.has_tied_outputs)
        self.is_scheduled = np.isin(program.unit, self.units)
        leaders = program.unit[clusters.leader[program.variables.outputs[0, self.units]]]
        self._solved, self._copy_of = np.unique(leaders, return_inverse=True)

    @property
    def applies(self) -> bool:
        """Whether there are costs to price, over a horizon that is short enough for a method of quadratic time."""
        return self.program.has_costs and len(self._solved) * self.program.problem.periods**2 <= _MOST_RUNS

    def expect(self, calls: int) -> None:
        """Announce work, so that it runs compiled from its start if that pays."""
        weights = np.where(self.program.has_tied_outputs[self._solved], _TIED, 1.0)
        SCHEDULING.expect(calls * _PLAIN_SECONDS * float(weights.sum()) * self.program.problem.periods**2)

    def bound(self, priced: Sequence[Priced], margin: float = 0.0) -> Response:
        """A value that no schedule is below, even one that uses the evaluator's tolerance on its ramps."""
        return self._respond(priced, margin, LEEWAY * self.program.tolerance)

    def respond(self, priced: Sequence[Priced]) -> Response:
        """The best schedules that keep the units' own rows to well within that tolerance."""
        return self._respond(priced, 0.0, _REACH * self.program.tolerance)

    def _respond(self, priced: Sequence[Priced], margin: float, leeway: float) -> Response:
        program, knots, variables = self.program, self.outer.knots, self.program.variables
        charges, constant, _ = row_prices(program, priced)
        linear_charges = charges.pop(POWER, np.zeros(program.size))
        reserve_prices = np.zeros(variables.outputs.shape)
        ramped = program.problem.system.fleet.ramped_reserve
        reserve_prices[:, ramped] = np.maximum(-linear_charges[variables.reserves], 0)
        linear_charges[variables.outputs] += reserve_prices
        terms = [knots.below[OBJECTIVE], linear_charges[knots.variable] * knots.x]
        for feature, by_variable in charges.items():
            charge = by_variable[knots.variable]
            terms.append(charge * np.where(charge < 0, (knots.below | knots.above)[feature], knots.below[feature]))
        values, firsts = np.sum(terms, axis=0), knots.firsts()
        alone = np.minimum.reduceat(values, firsts[:-1])[~self.is_scheduled]
        per_status = np.where(program.switch >= 0, linear_charges[program.switch], 0.0) * self.is_scheduled
        priced_units = self._priced_units(values + per_status[knots.variable], firsts, reserve_prices, leeway)
        found = _solve(priced_units, margin)
        sizes = np.maximum.reduceat(np.abs(terms).sum(axis=0), firsts[:-1]) + np.abs(per_status)
        rounding = _ROUNDING * float(sizes.sum() + (priced_units.reserve_prices * priced_units.ceilings).sum())
        value = math.fsum([constant, float(alone.sum()), *found.values[self._copy_of].tolist()]) - rounding
        point, regrets = np.zeros(program.size), np.full(variables.outputs.shape, margin)
        point[variables.statuses] = 1.0
        point[variables.statuses[:, self.units]] = found.statuses[self._copy_of].T
        point[variables.outputs[:, self.units]] = found.outputs[self._copy_of].T
        regrets[:, self.units] = found.regrets[self._copy_of].T
        return Response(value, program.schedule(point), regrets)

    def _priced_units(self, values: Floats, firsts: Ints, reserve_prices: Floats, leeway: float) -> PricedUnits:
        problem, own = self.program.problem, self._solved
        fleet, windows, commitment = problem.system.fleet, problem.windows, problem.system.fleet.commitment
        assert commitment is not None
        outputs, weight = self.program.variables.outputs, self.program.cost_weight
        ceilings = fleet.reserve_ceilings(problem.periods)
        far = 2 * np.maximum(np.abs(ceilings).max(axis=0), np.abs(windows.low).max(axis=0)) + self.program.power

        def limit(values: Floats, sign: int) -> Floats:
            return (values + sign * leeway).clip(-far, far)[own]

        def by_unit(values: NDArray[Any]) -> NDArray[Any]:
            return np.ascontiguousarray(values[:, own].T)

        units = Unit.table(
            len(own),
            was_on=commitment.was_on[own],
            forced=windows.must_run.sum(axis=0)[own],
            up=commitment.up[own],
            down=commitment.down[own],
            stop_cost=weight * commitment.stop_cost[own],
            ramp_up=limit(fleet.ramp_up, 1),
            ramp_down=limit(fleet.ramp_down, 1),
            start_low=limit(commitment.start_low, -1),
            start_high=limit(commitment.start_high, 1),
            stop_low=limit(commitment.stop_low, -1),
            stop_high=limit(commitment.stop_high, 1),
            stop_high_with_reserve=limit(commitment.stop_high_with_reserve, 1),
        )
        first, end = firsts[outputs], firsts[outputs + windows.may_run]
        cheapest = np.flatnonzero(values == np.minimum.reduceat(values, firsts[:-1])[self.outer.knots.variable])
        is_untied = windows.may_run & ~self.program.has_tied_outputs  # so that only its cheapest knot matters
        first = np.where(is_untied, cheapest[cheapest.searchsorted(first)], first)
        return PricedUnits(
            units,
            x=self.outer.knots.x,
            y=values,
            first=by_unit(first),
            end=by_unit(np.where(is_untied, first + 1, end)),
            reserve_prices=by_unit(reserve_prices),
            ceilings=by_unit(ceilings + leeway),
            restart_costs=by_unit(weight * commitment.restart_costs(problem.periods)),
            first_start_costs=by_unit(weight * commitment.first_start_costs(problem.periods)),
        )


def _solve(priced: PricedUnits, margin: float) -> Schedules:
    """Run the kernel in room that is large enough: a run's function gains at most a period's points and two more."""
    count, periods = priced.first.shape
    most = int((priced.end - priced.first).max(initial=1))
    room: dict[str, Any] = {name: np.zeros(periods + 1) for name in Paths._fields}
    room |= {name: np.zeros(periods + 1, np.int64) for name in ("stop_before", "start_before")}
    room |= {"costs": np.zeros((periods, 2, most)), "counts": np.zeros(periods, np.int64)}
    paths = Paths(**room)
    work = Work._make([*np.zeros((5, 2, (most + 2) * periods + 4)), np.zeros(periods)])
    found = Schedules(np.zeros(count), *np.zeros((3, count, periods)))
    self_schedule(priced, float(margin), paths, work, found)
    return found
