"""Scoring under a user's model: one call of each of its methods for a whole population."""

import math
from typing import NamedTuple

import numpy as np

from eeld.errors import EeldError
from eeld.kernels.compiler import SEARCHING, inner, kernel
from eeld.model.fleet import Floats
from eeld.search.model import overrides
from eeld.search.model_problem import ModelProblem
from eeld.search.scoring import Checkpoint, Ledger, Mender, Tally, record

CEILING = 1e100
"""Stands for the greatest objective of a feasible candidate, since that of a model is not known."""
UNUSABLE = 1e3 * CEILING
"""The score of a candidate whose objective or constraints are no numbers. It is finite, as libraries need."""


class Scored(NamedTuple):
    """All that one call of a model says of a population. Each array has a row for each candidate that was scored."""

    objectives: dict[str, Floats]
    constraints: dict[str, Floats]
    system_breaches: Floats  # 0 where the system's constraints are met


_NOTHING = Scored({}, {}, np.zeros(0))


class Terms(NamedTuple):
    """How a model's values make a score."""

    weights: Floats  # of the objectives that are scored or go into the curve
    cost_row: int  # of the table of values; 0 if the model names no cost
    emission_row: int
    lower: Floats  # the bounds, widened by their tolerance
    upper: Floats
    tolerance: float  # of the constraints


class ModelScorer:
    """Does for a model what `scoring.score_all` does for a system. `last` holds the values behind the last scores."""

    def __init__(self, problem: ModelProblem) -> None:
        self.problem = problem
        self.last = _NOTHING
        self._has_own_repair = overrides(problem.model, "repair")
        names = self._names = [n for n in problem.objective_names if n in (*problem.weights, "cost", "emission")]
        self._terms = Terms(
            weights=np.array([problem.weights.get(name, 0.0) for name in names], dtype=float),
            cost_row=1 + names.index("cost") if "cost" in names else 0,
            emission_row=1 + names.index("emission") if "emission" in names else 0,
            lower=problem.lower - problem.bound_tolerance,
            upper=problem.upper + problem.bound_tolerance,
            tolerance=float(problem.model.constraint_tolerance),
        )
        self._record_all = _record_all.repeated()
        self.configure(repairs=True, penalises=False)

    def configure(self, repairs: bool, penalises: bool) -> None:
        """Choose how candidates are repaired. The model's own repair always runs: it may be all that keeps a limit."""
        problem = self.problem
        is_plain_dispatch = not (problem.has_own_variables or self._has_own_repair)
        self._calls_repair = self._has_own_repair or (repairs and not is_plain_dispatch)
        self._mender: Mender | None = None
        if problem.keeps_system:
            self._mender = problem.mender(repairs and is_plain_dispatch, penalises)

    def score_all(self, ledger: Ledger, population: Floats, scores: Floats) -> None:
        """Repair the rows in place, and write their scores. The model sees none that lies past the budget.

        On a population of tens, each call of NumPy costs as much as the work, so all the rest is left to one kernel.
        """
        problem, tally = self.problem, ledger.tally
        x = population[: tally.budget - tally.used]
        if len(x) < len(population):
            scores[len(x) :] = math.inf
        if not len(x):
            self.last = _NOTHING
            return
        breaches = self._mend(x)
        objectives = problem.objectives_of(x)
        constraints = problem.constraints_of(x, objectives)
        self.last = Scored(objectives, constraints, breaches)
        blocks = [breaches]
        blocks += [objectives[name] for name in self._names]
        blocks += [values.T for values in constraints.values()]
        table = np.concatenate(blocks, axis=None).reshape(-1, len(x))
        self._record_all(tally, ledger.best, ledger.curve, self._terms, x, table, scores)

    def _mend(self, x: Floats) -> Floats:
        """Repair the rows in place, and return how far each breaks the system's constraints.

        A row that repair turns into NaN is left as it was, so that it spoils no other, and its breach is NaN.
        """
        problem, mender = self.problem, self._mender
        if mender and not (self._calls_repair or problem.has_own_variables):
            return mender(x)
        breaches = np.zeros(len(x))
        if self._calls_repair:
            repaired = problem.repaired(x)
            is_finite = np.isfinite(repaired).all(axis=1)
            x[is_finite] = repaired[is_finite]
            breaches[~is_finite] = math.nan
        if mender is None:
            return breaches
        outputs = problem.outputs_of(x)
        if outputs is None:
            raise EeldError(f"{problem.model.name}.system_outputs must give None in every call, or in none.")
        return breaches + mender(outputs)


@kernel(SEARCHING)
def _record_all(
    tally: Tally, best: Floats, curve: list[Checkpoint], terms: Terms, population: Floats, table: Floats, scores: Floats
) -> None:
    """Score and count each candidate.

    `table` has a column for each. Its rows are the system's breach, the objectives of `terms`, and the constraints.
    """
    for member in range(len(population)):
        candidate, values = population[member], table[:, member]
        objective = 0.0
        for index in range(len(terms.weights)):
            if terms.weights[index] != 0.0:
                objective += terms.weights[index] * values[1 + index]
        breach = values[0] + _outside(candidate, terms.lower, terms.upper)
        for index in range(1 + len(terms.weights), len(values)):
            if not values[index] <= terms.tolerance:
                breach += values[index]
        tally.last_cost = values[terms.cost_row] if terms.cost_row else math.nan
        tally.last_emission = values[terms.emission_row] if terms.emission_row else math.nan
        scores[member] = _rank(tally, objective, breach)
        record(tally, best, curve, candidate, scores[member])


@inner
def _outside(candidate: Floats, lower: Floats, upper: Floats) -> float:
    """Return the sum of the distances by which the variables lie outside their limits, or NaN if one is NaN."""
    distance = 0.0
    for k in range(len(candidate)):
        if candidate[k] < lower[k]:
            distance += lower[k] - candidate[k]
        elif not candidate[k] <= upper[k]:
            distance += candidate[k] - upper[k]
    return distance


@inner
def _rank(tally: Tally, objective: float, breach: float) -> float:
    """Return a score by feasibility rules or by a static penalty. What is no finite number ranks last of all."""
    if not (math.isfinite(objective) and math.isfinite(breach)):
        return UNUSABLE
    if tally.penalises:
        return min(objective + tally.penalty * breach, CEILING)
    if breach > 0.0:
        return CEILING * (2.0 + math.log1p(breach))
    return min(objective, CEILING)
