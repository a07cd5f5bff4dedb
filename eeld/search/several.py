"""Problems with several objectives at once: which they are, and their weighted sums."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from eeld.errors import EeldError
from eeld.model.fleet import Floats
from eeld.model.objectives import Weighted
from eeld.model.problem import Problem
from eeld.search.model_problem import ModelProblem, Named, check_named


@dataclass(frozen=True)
class Several(Named):
    """The objectives of a model's front. Where a single score is asked for, that is the first."""

    names: tuple[str, ...]


@dataclass(frozen=True)
class WeightedSum(Several):
    coefficients: tuple[float, ...]

    @property
    def terms(self) -> dict[str, float]:
        return {name: weight for name, weight in zip(self.names, self.coefficients, strict=True) if weight}


def objective_names(problem: Problem) -> tuple[str, ...]:
    """Return the objectives of a problem's front, or else all that its model or its system has."""
    if not isinstance(problem, ModelProblem):
        return ("cost", "emission") if problem.system.has_emission else ("cost",)
    return problem.objective.names if isinstance(problem.objective, Several) else problem.objective_names


def for_front(problem: Problem, names: object) -> Problem:
    """Return the problem of a front in the objectives `names`. None stands for all that a model names."""
    if not isinstance(problem, ModelProblem):
        if names is not None and not (isinstance(names, list | tuple) and list(names) == ["cost", "emission"]):
            raise EeldError(f"Without a model, the objectives of a front are [cost,emission], and not {names!r}.")
        return problem
    if names is None:
        names = problem.objective_names
        if not 2 <= len(names) <= 3:
            remedy = "Add one to it." if len(names) < 2 else f"Choose them, as in objectives=[{names[0]},{names[1]}]."
            raise EeldError(
                f"A front has two or three objectives, and {problem.model.name} names {', '.join(names)}. {remedy}"
            )
    if not (isinstance(names, list | tuple) and 2 <= len(set(map(str, names))) == len(names) <= 3):
        raise EeldError(f"objectives must be a list of two or three names that all differ, not {names!r}.")
    for name in names:
        check_named(problem, name)
    ordered = tuple(name for name in problem.objective_names if name in names)  # so that one front is one problem
    return replace(problem, objective=Several(ordered[0], ordered), cost_weight=0.0, emission_weight=0.0)


def with_weights(problem: Problem, weights: Sequence[float]) -> Problem:
    """Return the problem of minimising the sum of a front's objectives with these weights."""
    if isinstance(problem, ModelProblem):
        names = objective_names(problem)
        return replace(problem, objective=WeightedSum(names[0], names, tuple(weights)))
    return replace(problem, objective=Weighted(), cost_weight=weights[0], emission_weight=weights[1])


def even_weights(objectives: int, most: int) -> Floats:
    """Return Das and Dennis's finest lattice of weights that sum to 1 and has at most `most` rows, or its corners."""
    steps = 1
    while math.comb(steps + objectives, objectives - 1) <= most:
        steps += 1
    leading = [shares for shares in product(range(steps + 1), repeat=objectives - 1) if sum(shares) <= steps]
    return np.array([(*shares, steps - sum(shares)) for shares in leading]) / steps
