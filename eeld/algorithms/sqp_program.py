"""A problem as SciPy's SLSQP sees it."""

from contextlib import suppress

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import minimize

from eeld.algorithms.sqp_limits import Constraint, JointRows
from eeld.kernels.layout import layout_of
from eeld.kernels.repair import fully_repaired
from eeld.model.fleet import Floats
from eeld.model.problem import Problem
from eeld.search.search import BudgetSpentError, Search
from eeld.threads import one_thread


class Program:
    """The problem as SLSQP sees it: outputs in the unit box, and every function scaled by its gradient.

    Each new point at which cost and emission are asked for is one evaluation; their gradients come with it.
    `system_problem` gives the constraints. It is None if the variables are no dispatch, and have only their bounds.
    """

    def __init__(self, search: Search, start: float | None, system_problem: Problem | None) -> None:
        self.search, self.system_problem = search, system_problem
        self.fleet = layout_of(search.problem).fleet
        self.periods = system_problem.periods if system_problem else 1
        if system_problem:
            search.skip_repair()
        self.output = self._repaired((search.lower + search.upper) / 2)
        if start is not None:
            self.output = np.clip(start, search.lower, search.upper)
        self.low, self.span = search.lower, search.upper - search.lower
        self.joint = JointRows(system_problem) if system_problem else None
        self.totals = np.zeros(2)
        self.priced: Floats | None = None

    def solve(self, picks: Floats, goals: Floats, weights: Floats, limits: Floats) -> Floats:
        """Minimise the largest (pick · totals − goal) / weight, and return the repaired outputs.

        `totals` is the pair of cost and emission, and each row of `picks` holds two coefficients for it. Each row of
        `limits` is a hard constraint: two such coefficients, and then an upper limit.
        """
        if (cap := self._cap_rows()) is not None:
            limits = np.vstack([limits, cap])
        with suppress(BudgetSpentError), one_thread():
            self._descend_within_lines(picks, goals, weights, limits)
            if self.system_problem and self.fleet.zones.size:  # solved without them first, to choose a side of each
                self._hold_sides()
                self._descend_within_lines(picks, goals, weights, limits)
        return self._finish()

    def _cap_rows(self) -> Floats | None:
        cap = self.search.problem.emission_cap
        return None if cap is None else np.array([[0.0, 1.0, cap]])

    def _repaired(self, output: Floats) -> Floats:
        return fully_repaired(self.search.problem, output)

    def _finish(self) -> Floats:
        """Repair and score the outputs, and return them."""
        self.output = self._repaired(self.output)
        self.search.evaluate(self.output)
        return self.output

    def _hold_sides(self) -> None:
        """Confine each output to the zone-free segment in which the repaired solution has it."""
        self.output = self._repaired(self.output)
        for index, p in enumerate(self.output):
            segments = self.fleet.unit_segments(index % self.fleet.size, self.low[index], self.search.upper[index])
            low, high = min(segments, key=lambda segment: max(segment[0] - p, p - segment[1]), default=(p, p))
            self.low[index], self.span[index] = low, high - low

    def _schedule(self, point: Floats) -> Floats:
        return (self.low + self.span * np.clip(point[: len(self.low)], 0, 1)).reshape(self.periods, -1)

    def _totals(self, point: Floats) -> Floats:
        output = self._schedule(point).ravel()
        if self.priced is None or (output != self.priced).any():
            self.priced, self.totals = output, self._price(output)
        return self.totals

    def _price(self, output: Floats) -> Floats:
        self.search.score(output)
        tally = self.search.ledger.tally
        return np.array([tally.last_cost, tally.last_emission])

    def _shares(self) -> Floats:
        return np.clip((self.output - self.low) / np.where(self.span > 0, self.span, 1), 0, 1)

    def _slopes(self, point: Floats) -> Floats:
        output = self._schedule(point)
        return (
            np.array([self.fleet.cost_slopes(output).ravel(), self.fleet.emission_slopes(output).ravel()]) * self.span
        )

    def _descend_within_lines(self, picks: Floats, goals: Floats, weights: Floats, limits: Floats) -> None:
        """Solve with lazy line constraints: add a row for each overloaded line and solve again, until none is."""
        self._descend(picks, goals, weights, limits)
        while self.joint and self.joint.add_cuts(self.output):
            self._descend(picks, goals, weights, limits)

    def _descend(self, picks: Floats, goals: Floats, weights: Floats, limits: Floats) -> None:
        """Run SLSQP once, from the current outputs.

        The variables are the outputs as shares of their ranges, the excesses of `JointRows`, and the attainment factor.
        """
        if not self.span.any():
            return
        power = self.span.max()
        excesses = self.joint.excesses(self.output) / power if self.joint else np.zeros(0)
        point = np.concatenate([self._shares(), excesses, [0.0]])
        rows, ceilings = np.vstack([picks, limits[:, :-1]]), np.concatenate([goals, limits[:, -1]])
        scales = np.abs(rows @ self._slopes(point)).max(axis=1)
        scales = np.where(scales > 0, scales, 1.0)
        ceilings[len(goals) :] -= 1e-11 * np.abs(limits[:, -1])  # so that rounding leaves a limit met
        give = np.concatenate([weights, np.zeros(len(limits))]) / scales
        give /= give.max()
        excess = (rows @ self._totals(point) - ceilings) / scales
        ceilings += give * scales * (excess[give > 0] / give[give > 0]).max()  # the factor then starts at zero
        unused = np.zeros((len(rows), len(excesses)))

        within_goals = {
            "type": "ineq",
            "fun": lambda x: give * x[-1] - (rows @ self._totals(x) - ceilings) / scales,
            "jac": lambda x: np.column_stack([-rows @ self._slopes(x) / scales[:, None], unused, give]),
        }
        balance, others = self._system_constraints(point, power)

        def keep(x: Floats) -> None:
            self.output = self._schedule(x).ravel()

        last = np.eye(len(point))[-1]
        found = minimize(
            lambda x: (x[-1], last),
            point,
            jac=True,
            method="SLSQP",
            bounds=[(0, 1)] * len(self.low) + [(0, None)] * len(excesses) + [(None, None)],
            constraints=[*balance, within_goals, *others],
            callback=keep,
            options={"ftol": 1e-13, "maxiter": 300},
        )
        keep(found.x)

    def _system_constraints(self, point: Floats, power: float) -> tuple[list[Constraint], list[Constraint]]:
        """Return the balance, and then the joint limits and the ramps, as shares of `power`."""
        if self.joint is None:
            return [], []
        fleet, demand = self.fleet, self.search.model.demand

        def widen(matrix: Floats) -> Floats:
            return np.column_stack([matrix * self.span / power, np.zeros((len(matrix), len(point) - len(self.span)))])

        balance = {
            "type": "eq",
            "fun": lambda x: (fleet.delivered(self._schedule(x)) - demand) / power,
            "jac": lambda x: widen(block_diag(*fleet.delivery_slopes(self._schedule(x)))),
        }
        others = self.joint.constraints(self._schedule, self.span, point)
        ramps = np.concatenate([np.tile(ramp, self.periods - 1) for ramp in (fleet.ramp_up, fleet.ramp_down)])
        if (limited := np.isfinite(ramps)).any():
            steps = np.kron(np.diff(np.eye(self.periods), axis=0), np.eye(fleet.size))
            steps = np.vstack([steps, -steps])[limited]
            others.append(
                {
                    "type": "ineq",
                    "fun": lambda x: (ramps[limited] - steps @ self._schedule(x).ravel()) / power,
                    "jac": lambda x: widen(-steps),
                }
            )
        return [] if self.joint.replaces_balance else [balance], others
