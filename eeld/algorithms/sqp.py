"""Local methods on SciPy's SLSQP: direct minimisation, and goal attainment."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import ClassVar

import numpy as np

from eeld.algorithms.sqp_limits import knees_of
from eeld.algorithms.sqp_model import ModelProgram
from eeld.algorithms.sqp_program import Program
from eeld.errors import EeldError, InfeasibleError
from eeld.exact import objective_ranges, optimum
from eeld.kernels.layout import layout_of
from eeld.model.fleet import Floats
from eeld.model.objectives import Weighted
from eeld.model.problem import Problem
from eeld.model.windows import TOLERANCE
from eeld.options import option
from eeld.search.algorithm import Algorithm, Proposal
from eeld.search.features import CHRONOLOGICAL
from eeld.search.model_problem import ModelEvaluation, ModelProblem
from eeld.search.search import Search

_MOST_OUTPUTS = 500  # SLSQP is dense: its time grows with the cube of this
_START = "the first output of every unit; by default, the same share of each unit's range"
Finder = Callable[[str], float]  # of a figure, from the name of an objective


@dataclass(frozen=True)
class _Local(Algorithm):
    deterministic: ClassVar[bool] = True
    supports: ClassVar[frozenset[str]] = Algorithm.supports - CHRONOLOGICAL

    def declines(self, problem: Problem) -> str | None:
        if problem.system.has_commitment:
            return (
                f"{self.name} does not handle commitment, since a unit's status has no gradient to follow: try "
                "firefly_memetic or exact."
            )
        if reason := super().declines(problem):
            return reason
        if isinstance(problem, ModelProblem) and (count := len(problem.lower)) > _MOST_OUTPUTS:
            return f"{self.name} is a dense method for up to {_MOST_OUTPUTS} variables, and this has {count}: try ga."
        if isinstance(problem, ModelProblem) and problem.has_own_variables:
            return None
        count = problem.periods * layout_of(problem).fleet.size
        if count > _MOST_OUTPUTS:
            return f"{self.name} is a dense method for up to {_MOST_OUTPUTS} outputs, and this has {count}: try exact."
        if (count := count + len(knees_of(problem)[0])) > _MOST_OUTPUTS:
            return (
                f"{self.name} is a dense method for up to {_MOST_OUTPUTS} outputs and offers of reserve, and this has "
                f"{count}: try exact."
            )
        return None


def _program(search: Search, start: float | None) -> Program:
    if isinstance(search.problem, ModelProblem):
        return ModelProgram(search, start, list(search.problem.weights))
    return Program(search, start, search.problem)


@dataclass(frozen=True)
class Slsqp(_Local):
    """Sequential quadratic programming on the objective. Local: it stops in the first valley of a rippled cost.

    Each step minimises a quadratic model of the objective under the tangents of the constraints. With zones it runs
    twice: without them, and then on the nearest side of each.
    """

    name: ClassVar[str] = "slsqp"
    start: float | None = option(None, _START, low=-math.inf)

    def run(self, search: Search) -> Proposal:
        dispatch = _minimise(_program(search, self.start), np.array(list(_weights(search.problem).values()), float))
        return Proposal(search.best if isinstance(search.problem, ModelProblem) else dispatch)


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
        if all(self._given(name)[1] == 0 for name, weight in _weights(problem).items() if weight):
            return "goal_attainment: the weight of its only goal is zero, so there is nothing to minimise. Raise it."
        return super().declines(problem)

    def run(self, search: Search) -> Proposal:
        problem, program = search.problem, _program(search, self.start)
        every = _weights(problem)
        names = [name for name, weight in every.items() if weight]
        picks = np.eye(len(every))[np.flatnonzero(list(every.values()))]
        if isinstance(program, ModelProgram):
            find_least, find_range = _local_optima(program)
        else:
            find_least = lambda name: optimum(problem, name).objective  # noqa: E731
            find_range = lambda name: objective_ranges(problem)[name == "emission"]  # noqa: E731
        goals, weights = np.array([self._goal(problem, name, len(names), find_least, find_range) for name in names]).T
        soft = weights > 0
        dispatch = program.solve(picks[soft], goals[soft], weights[soft], np.column_stack([picks, goals])[~soft])
        if isinstance(problem, ModelProblem) and len(names) == 1:
            dispatch = search.best
        totals = _totals(problem, dispatch)
        excess = np.array([totals[name] for name in names]) - goals
        for name, goal, over, is_soft in zip(names, goals, excess, soft, strict=True):
            if not is_soft and over > 100 * TOLERANCE * abs(goal):
                raise InfeasibleError(
                    f"goal_attainment did not meet the hard limit of {goal:.10g} on {name}: it reached "
                    f"{goal + over:.10g}. Raise the goal or the budget, or give the goal a weight above zero."
                )
        return Proposal(dispatch, {"attainment_factor": float((excess[soft] / weights[soft]).max())})

    def _given(self, name: str) -> tuple[float | None, float | None]:
        """Return the goal and the weight that the options give an objective."""
        given = {"cost": (self.cost_goal, self.cost_weight), "emission": (self.emission_goal, self.emission_weight)}
        return given.get(name, (None, None))

    def _goal(
        self, problem: Problem, name: str, count: int, find_least: Finder, find_range: Finder
    ) -> tuple[float, float]:
        goal, weight = self._given(name)
        if goal is None:
            goal = find_least(name)
        if weight is None and count == 1:
            weight = abs(goal) or 1.0
        elif weight is None:
            priority = problem.objective.weight if isinstance(problem.objective, Weighted) else 0.5
            weight = find_range(name) / (2 * (priority if name == "cost" else 1 - priority))
        return goal, weight


def _weights(problem: Problem) -> dict[str, float]:
    """Return the weight, in the problem's objective, of each of a program's totals."""
    if isinstance(problem, ModelProblem):
        return problem.weights
    return {"cost": problem.cost_weight, "emission": problem.emission_weight}


def _totals(problem: Problem, dispatch: Floats) -> Mapping[str, float]:
    checked = problem.evaluate(dispatch)
    if isinstance(checked, ModelEvaluation):
        return checked.objectives
    return {"cost": checked.cost, "emission": checked.emission or 0.0}


def _local_optima(program: ModelProgram) -> tuple[Finder, Finder]:
    """Return what finds an objective's least value, and its range between the optima, under a model.

    The exact solver cannot, so each objective is minimised alone by SLSQP. If there are two, each may take a third of
    the run's budget.
    """
    names, search = list(program.names), program.search

    @cache
    def at_optimum(name: str) -> Mapping[str, float]:
        program.reserve = max(search.remaining - search.budget // 3, 1) if len(names) > 1 else 1
        dispatch = _minimise(program, np.eye(len(names))[names.index(name)])
        program.reserve = 1
        return _totals(program.problem, dispatch)

    def find_range(name: str) -> float:
        values = [at_optimum(other)[name] for other in names]
        return max(values) - min(values) if max(values) - min(values) > 1e-7 * abs(values[0]) else abs(values[0]) or 1.0

    return lambda name: at_optimum(name)[name], find_range


def _minimise(program: Program, weights: Floats) -> Floats:
    return program.solve(weights[None], np.zeros(1), np.ones(1), np.zeros((0, len(weights) + 1)))
