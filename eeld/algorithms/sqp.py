"""Local methods on SciPy's SLSQP: direct minimisation, and goal attainment."""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import minimize

from eeld.algorithms.sqp_limits import JointRows, knees_of
from eeld.errors import EeldError, InfeasibleError
from eeld.exact import objective_ranges, optimum
from eeld.kernels.layout import layout_of
from eeld.kernels.repair import fully_repaired
from eeld.model.fleet import Floats
from eeld.model.objectives import Weighted
from eeld.model.problem import Problem
from eeld.model.windows import TOLERANCE
from eeld.options import option
from eeld.search.algorithm import Algorithm, Proposal
from eeld.search.search import BudgetSpentError, Search
from eeld.threads import one_thread

_MOST_OUTPUTS = 500  # SLSQP is dense: its time grows with the cube of this
_START = "the first output of every unit; by default, the same share of each unit's range"


@dataclass(frozen=True)
class _Local(Algorithm):
    deterministic: ClassVar[bool] = True

    def declines(self, problem: Problem) -> str | None:
        if reason := super().declines(problem):
            return reason
        count = problem.periods * layout_of(problem).fleet.size
        if count > _MOST_OUTPUTS:
            return f"{self.name} is a dense method for up to {_MOST_OUTPUTS} outputs, and this has {count}: try exact."
        if (count := count + len(knees_of(problem)[0])) > _MOST_OUTPUTS:
            return (
                f"{self.name} is a dense method for up to {_MOST_OUTPUTS} outputs and offers of reserve, and this has "
                f"{count}: try exact."
            )
        return None


@dataclass(frozen=True)
class Slsqp(_Local):
    """Sequential quadratic programming on the objective. Local: it stops in the first valley of a rippled cost.

    Each step minimises a quadratic model of the objective under the tangents of the constraints. With zones it runs
    twice: without them, and then on the nearest side of each.
    """

    name: ClassVar[str] = "slsqp"
    start: float | None = option(None, _START, low=-math.inf)

    def run(self, search: Search) -> Proposal:
        weights = np.array([[search.problem.cost_weight, search.problem.emission_weight]], dtype=float)
        return Proposal(_Program(search, self.start).solve(weights, np.zeros(1), np.ones(1), np.zeros((0, 3))))


@dataclass(frozen=True)
class GoalAttainment(_Local):
    """Minimise γ subject to f − weight × γ ≤ goal for cost and for emission, by sequential quadratic programming.

    It has a goal for each of the two that the run's objective includes. The default weights are the ranges of
    the two between their optima, tilted by the weight of a `weighted` objective.
    """

    name: ClassVar[str] = "goal_attainment"
    cost_goal: float | None = option(None, "by default the least cost", low=-math.inf)
    emission_goal: float | None = option(None, "by default the least emission", low=-math.inf)
    cost_weight: float | None = option(None, "0 makes the goal a hard limit; by default the range of the cost")
    emission_weight: float | None = option(None, "0 makes the goal a hard limit; by default the range of the emission")
    start: float | None = option(None, _START, low=-math.inf)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.cost_weight == 0 and self.emission_weight == 0:
            raise EeldError("goal_attainment: all weights are zero, so there is nothing to minimise. Raise one.")

    def declines(self, problem: Problem) -> str | None:
        pairs = ((problem.cost_weight, self.cost_weight), (problem.emission_weight, self.emission_weight))
        if all(weight == 0 for included, weight in pairs if included):
            return "goal_attainment: the weight of its only goal is zero, so there is nothing to minimise. Raise it."
        return super().declines(problem)

    def run(self, search: Search) -> Proposal:
        problem = search.problem
        included = np.flatnonzero([problem.cost_weight, problem.emission_weight])
        goals, weights = np.array([self._goal(problem, index, len(included)) for index in included.tolist()]).T
        soft, picks = weights > 0, np.eye(2)[included]
        limits = np.column_stack([picks, goals])[~soft]
        dispatch = _Program(search, self.start).solve(picks[soft], goals[soft], weights[soft], limits)
        checked = problem.evaluate(dispatch)
        excess = picks @ [checked.cost, checked.emission or 0.0] - goals
        for index, goal, over in zip(included[~soft], goals[~soft], excess[~soft], strict=True):
            if over > 100 * TOLERANCE * abs(goal):
                raise InfeasibleError(
                    f"goal_attainment did not meet the hard limit of {goal:.10g} on {('cost', 'emission')[index]}: it "
                    f"reached {goal + over:.10g}. Raise the goal or the budget, or give the goal a weight above zero."
                )
        return Proposal(dispatch, {"attainment_factor": float((excess[soft] / weights[soft]).max())})

    def _goal(self, problem: Problem, index: int, count: int) -> tuple[float, float]:
        goal = (self.cost_goal, self.emission_goal)[index]
        weight = (self.cost_weight, self.emission_weight)[index]
        if goal is None:
            goal = optimum(problem, ("cost", "emission")[index]).objective
        if weight is None and count == 1:
            weight = abs(goal) or 1.0
        elif weight is None:
            priority = problem.objective.weight if isinstance(problem.objective, Weighted) else 0.5
            weight = objective_ranges(problem)[index] / (2 * (priority, 1 - priority)[index])
        return goal, weight


class _Program:
    """The problem as SLSQP sees it: outputs in the unit box, and every function scaled by its gradient.

    Each new point at which cost and emission are asked for is one evaluation; their gradients come with it.
    """

    def __init__(self, search: Search, start: float | None) -> None:
        self.search, self.fleet, self.periods = search, layout_of(search.problem).fleet, search.problem.periods
        search.skip_repair()
        self.output = (search.lower + search.upper) / 2
        self.output = fully_repaired(search.problem, self.output)
        if start is not None:
            self.output = np.clip(start, search.lower, search.upper)
        self.low, self.span = search.lower, search.upper - search.lower
        self.joint = JointRows(search.problem)
        self.totals = np.zeros(2)
        self.priced: Floats | None = None

    def solve(self, picks: Floats, goals: Floats, weights: Floats, limits: Floats) -> Floats:
        """Minimise the largest (pick · totals − goal) / weight, and return the repaired outputs.

        `totals` is the pair of cost and emission, and each row of `picks` holds two coefficients for it. Each row of
        `limits` is a hard constraint: two such coefficients, and then an upper limit.
        """
        if self.search.problem.emission_cap is not None:
            limits = np.vstack([limits, [0.0, 1.0, self.search.problem.emission_cap]])
        with suppress(BudgetSpentError), one_thread():
            self._descend_within_lines(picks, goals, weights, limits)
            if self.fleet.zones.size:  # solved without them first, to choose a side of each
                self._hold_sides()
                self._descend_within_lines(picks, goals, weights, limits)
        self.output = fully_repaired(self.search.problem, self.output)
        self.search.evaluate(self.output)
        return self.output

    def _hold_sides(self) -> None:
        """Confine each output to the zone-free segment in which the repaired solution has it."""
        self.output = fully_repaired(self.search.problem, self.output)
        for index, p in enumerate(self.output):
            segments = self.fleet.unit_segments(index % self.fleet.size, self.low[index], self.search.upper[index])
            low, high = min(segments, key=lambda segment: max(segment[0] - p, p - segment[1]))
            self.low[index], self.span[index] = low, high - low

    def _schedule(self, point: Floats) -> Floats:
        return (self.low + self.span * np.clip(point[: len(self.low)], 0, 1)).reshape(self.periods, -1)

    def _totals(self, point: Floats) -> Floats:
        output = self._schedule(point).ravel()
        if self.priced is None or (output != self.priced).any():
            self.search.score(output)
            tally = self.search.ledger.tally
            self.priced, self.totals = output, np.array([tally.last_cost, tally.last_emission])
        return self.totals

    def _slopes(self, point: Floats) -> Floats:
        output = self._schedule(point)
        return (
            np.array([self.fleet.cost_slopes(output).ravel(), self.fleet.emission_slopes(output).ravel()]) * self.span
        )

    def _descend_within_lines(self, picks: Floats, goals: Floats, weights: Floats, limits: Floats) -> None:
        """Solve with lazy line constraints: add a row for each overloaded line and solve again, until none is."""
        self._descend(picks, goals, weights, limits)
        while self.joint.add_cuts(self.output):
            self._descend(picks, goals, weights, limits)

    def _descend(self, picks: Floats, goals: Floats, weights: Floats, limits: Floats) -> None:
        """Run SLSQP once, from the current outputs.

        The variables are the outputs as shares of their ranges, the excesses of `JointRows`, and the attainment factor.
        """
        if not self.span.any():
            return
        fleet, demand = self.fleet, self.search.model.demand
        power = self.span.max()
        shares = np.clip((self.output - self.low) / np.where(self.span > 0, self.span, 1), 0, 1)
        excesses = self.joint.excesses(self.output) / power
        point = np.concatenate([shares, excesses, [0.0]])
        rows, ceilings = np.vstack([picks, limits[:, :2]]), np.concatenate([goals, limits[:, 2]])
        scales = np.abs(rows @ self._slopes(point)).max(axis=1)
        scales = np.where(scales > 0, scales, 1.0)
        ceilings[len(goals) :] -= 1e-11 * np.abs(limits[:, 2])  # so that rounding leaves a limit met
        give = np.concatenate([weights, np.zeros(len(limits))]) / scales
        give /= give.max()
        excess = (rows @ self._totals(point) - ceilings) / scales
        ceilings += give * scales * (excess[give > 0] / give[give > 0]).max()  # the factor then starts at zero
        unused = np.zeros((len(rows), len(excesses)))

        def widen(matrix: Floats) -> Floats:
            return np.column_stack([matrix * self.span / power, np.zeros((len(matrix), len(excesses) + 1))])

        balance = {
            "type": "eq",
            "fun": lambda x: (fleet.delivered(self._schedule(x)) - demand) / power,
            "jac": lambda x: widen(block_diag(*fleet.delivery_slopes(self._schedule(x)))),
        }
        constraints = [
            *([] if self.joint.replaces_balance else [balance]),
            {
                "type": "ineq",
                "fun": lambda x: give * x[-1] - (rows @ self._totals(x) - ceilings) / scales,
                "jac": lambda x: np.column_stack([-rows @ self._slopes(x) / scales[:, None], unused, give]),
            },
            *self.joint.constraints(self._schedule, self.span, point),
        ]
        ramps = np.concatenate([np.tile(ramp, self.periods - 1) for ramp in (fleet.ramp_up, fleet.ramp_down)])
        if (limited := np.isfinite(ramps)).any():
            steps = np.kron(np.diff(np.eye(self.periods), axis=0), np.eye(fleet.size))
            steps = np.vstack([steps, -steps])[limited]
            constraints.append(
                {
                    "type": "ineq",
                    "fun": lambda x: (ramps[limited] - steps @ self._schedule(x).ravel()) / power,
                    "jac": lambda x: widen(-steps),
                }
            )

        def keep(x: Floats) -> None:
            self.output = self._schedule(x).ravel()

        last = np.eye(len(point))[-1]
        found = minimize(
            lambda x: (x[-1], last),
            point,
            jac=True,
            method="SLSQP",
            bounds=[(0, 1)] * len(self.low) + [(0, None)] * len(excesses) + [(None, None)],
            constraints=constraints,
            callback=keep,
            options={"ftol": 1e-13, "maxiter": 300},
        )
        keep(found.x)
