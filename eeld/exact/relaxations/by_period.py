"""Decomposition by period: with prices on all rows but the balance, each period is solved exactly on its own."""

import math
from collections.abc import Sequence

import numpy as np

from eeld.exact.incumbent import Incumbent
from eeld.exact.program.curves import minimum
from eeld.exact.program.lagrangian import Lagrangian, lagrangian
from eeld.exact.program.program import EMISSION, Program
from eeld.exact.single_period.tree import branch_and_bound
from eeld.exact.solution import Limits, Solution
from eeld.exact.tree import Node, Outcome
from eeld.kernels.packed import packed
from eeld.model.fleet import Floats
from eeld.model.limits.rows import POWER, Priced

_PERIOD_NODES = 2000
_HASTY_NODES = 10
_SHARE = 0.25  # of the time limit
_GRACE = 0.3  # seconds past the deadline in which a first bound may still be finished


class ByPeriod:
    """The bound holds for any multipliers. `schedule` has the optimum of each period, and may break the priced rows.

    The single-period solver takes a price on each output and one on emission, so other rows are priced at 0. Once the
    optima of two periods are more than a ramp apart the gap is unlikely to close, and it `may_hurry` the rest.

    That solver has no statuses. So a unit that is off stands in it at its least output, which is added to the load,
    and whose cost and emission are taken off again.
    """

    is_spent = False

    def __init__(self, incumbent: Incumbent, priced: Sequence[Priced]) -> None:
        self.incumbent, program = incumbent, incumbent.program
        self.problem, self.fleet = program.problem, program.problem.system.fleet
        self.model = packed(self.problem)._replace(emission_cap=math.inf, cap_tolerance=0.0)
        self.priced = [each for each in priced if each.prices.any() and set(each.rows.terms) <= {POWER, EMISSION}]
        outputs = program.variables.outputs
        self._is_off = program.is_off[outputs]
        self._stand_ins = self._is_off * self.fleet.segments.low[self.fleet.segment_start[:-1]]
        their_costs, their_emissions = (
            float(self._is_off.sum(axis=0) @ curve(self._stand_ins.max(axis=0)))
            for curve in (self.fleet.costs, self.fleet.emissions)
        )
        if self.problem.periods == 1:  # its solver holds the tightest cap exactly
            self.priced = [each for each in self.priced if not each.rows.gases]
            caps = [(rows.rhs.item(), rows.tolerance) for rows in program.rows if list(rows.terms) == [EMISSION]]
            cap, tolerance = min(caps, default=(math.inf, 0.0))
            self.model = self.model._replace(emission_cap=cap + their_emissions, cap_tolerance=float(tolerance))
        relaxed = lagrangian(program, self.priced)
        self._output_prices = program.cost_weight * self.fleet.cost_shifts(self.problem.periods)
        self._output_prices += relaxed.charges.get(POWER, np.zeros(program.size))[outputs]
        self._output_prices[self._is_off] = 0.0
        cap_price = float(relaxed.charges[EMISSION][0]) if EMISSION in relaxed.charges else 0.0
        self.model = self.model._replace(emission_weight=self.model.emission_weight + cap_price)
        self._allowance = relaxed.allowance
        self._constant = relaxed.constant + _least_of_the_others(program, relaxed)
        self._constant -= self.model.cost_weight * their_costs + self.model.emission_weight * their_emissions
        self.schedule = program.schedule(program.pieces.ends()[0])
        self._bounds, self._values = [-math.inf] * len(self._output_prices), [math.inf] * len(self._output_prices)
        self.may_hurry, self.was_hasty = True, False

    @staticmethod
    def applies(program: Program) -> bool:
        variables = program.variables
        is_balance_of_units = variables.powers.size == variables.outputs.size and program.size == variables.size
        return is_balance_of_units and not (program.balance.is_curved and program.is_off.any())

    @property
    def ceiling(self) -> float:
        """The most that more work could make of the bound."""
        return self._total(self._values)

    def bound(self, node: Node, cutoff: float) -> Outcome:
        incumbent, fleet, loads = self.incumbent, self.fleet, self.problem.loads
        outputs = incumbent.program.variables.outputs
        self._low, self._high = (end[outputs] + self._stand_ins for end in node.pieces.ends())
        deadline, last_moment = (
            incumbent.deadline.sooner(_SHARE * incumbent.limits.seconds),
            incumbent.deadline.later(_GRACE),
        )
        allowance, self.was_hasty = self._allowance, False
        for period, load in enumerate(loads.tolist()):
            if last_moment.is_past:
                return Outcome(node)
            solution = self._solve(period, load, deadline.seconds_left / (len(loads) - period))
            self.schedule[period, : fleet.size] = solution.dispatch[0] * ~self._is_off[period]
            self._bounds[period], self._values[period] = solution.bound, solution.objective
            allowance += 0.5 * solution.resolution
            before = max(period - 1, 0)
            step = (self.schedule[period] - self.schedule[before])[: fleet.size]
            step[self._is_off[period] | self._is_off[before]] = 0.0
            beyond_ramps = np.maximum(step - fleet.ramp_up, -step - fleet.ramp_down).max()
            self.was_hasty |= self.may_hurry and bool(beyond_ramps > self.problem.windows.tolerance)
        bound = self._total(self._bounds)
        incumbent.offer_schedule(self.schedule)
        incumbent.allow(bound, allowance)
        return Outcome(node._replace(bound=max(node.bound, bound)))

    def bound_at(self, loads: Floats) -> float:
        """The bound if some periods had another demand, and no priced row depended on that."""
        bounds = self._bounds.copy()
        for period in np.flatnonzero(loads != self.problem.loads).tolist():
            bounds[period] = self._solve(period, float(loads[period]), math.inf).bound
        return self._total(bounds)

    def _total(self, bounds: list[float]) -> float:
        if not all(map(math.isfinite, bounds)):
            return max(bounds) if math.inf in bounds else -math.inf
        terms = [self._constant, *bounds]
        return math.fsum(terms) - 1e-15 * math.fsum(map(abs, terms))

    def _solve(self, period: int, load: float, seconds: float) -> Solution:
        incumbent, fleet, prices, own = (
            self.incumbent,
            self.fleet,
            self._output_prices[period],
            slice(period, period + 1),
        )
        model = self.model._replace(
            demand=np.array([load + self._stand_ins[period].sum()]), low=self._low[own], high=self._high[own]
        )
        start, value = (self._low[period] + self._high[period]) / 2, math.inf
        if incumbent.point is not None:
            start = incumbent.schedule[period, : fleet.size] + self._stand_ins[period]
            if load == self.problem.loads[period] and (model.low <= start).all() and (start <= model.high).all():
                objective = model.cost_weight * fleet.costs(start) + model.emission_weight * fleet.emissions(start)
                value = float((objective + prices * start).sum())
        nodes = _HASTY_NODES if self.was_hasty else _PERIOD_NODES * (1 if len(self._output_prices) > 1 else 25)
        limits, deadline = Limits(0.1 * incumbent.limits.tolerance, nodes=nodes), incumbent.deadline.sooner(seconds)
        solution = branch_and_bound(fleet, model, start, value, limits, deadline, prices if prices.any() else None)
        incumbent.nodes += 1 + solution.nodes // 20
        return solution


def _least_of_the_others(program: Program, relaxed: Lagrangian) -> float:
    """The least that statuses, starts and reserves add to the Lagrangian. Each of them has one piece."""
    (own,) = np.isin(program.pieces.variable, program.variables.outputs, invert=True).nonzero()
    return (
        float((minimum(relaxed.curves.take(own), program.pieces.take(own)).floor - relaxed.errors[own]).sum())
        if own.size
        else 0.0
    )
