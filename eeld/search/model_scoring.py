"""Scoring under a user's model: one call of each of its methods for a whole population."""

import math
from typing import NamedTuple

import numpy as np

from eeld.errors import EeldError
from eeld.kernels.compiler import SEARCHING, inner, kernel
from eeld.model.fleet import Floats
from eeld.search.model import overrides
from eeld.search.model_problem import ModelProblem
from eeld.search.scoring import Ledger, Mender, record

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


class ModelScorer:
    """Does for a model what `scoring.score_all` does for a system. `last` holds the values behind the last scores."""

    def __init__(self, problem: ModelProblem) -> None:
        self.problem = problem
        self.last = _NOTHING
        self._has_own_repair = overrides(problem.model, "repair")
        self._limits = np.array([problem.lower - problem.bound_tolerance, problem.upper + problem.bound_tolerance])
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
        """Repair the rows in place, and write their scores. The model sees none that lies past the budget."""
        count = min(len(population), int(ledger.tally.budget - ledger.tally.used))
        scores[count:] = math.inf
        if not count:
            self.last = _NOTHING
            return
        problem, x = self.problem, population[:count]
        breaches = self._mend(x)
        objectives = problem.objectives_of(x)
        constraints = problem.constraints_of(x, objectives)
        self.last = Scored(objectives, constraints, breaches)
        for values in constraints.values():
            breaches = breaches + np.where(values <= problem.model.constraint_tolerance, 0.0, values).sum(axis=1)
        totals = np.empty((4, count))
        totals[0] = sum(weight * objectives[name] for name, weight in problem.weights.items())
        totals[1] = objectives.get("cost", math.nan)
        totals[2] = objectives.get("emission", math.nan)
        totals[3] = breaches
        self._record_all(ledger, self._limits, x, totals, scores)

    def _mend(self, x: Floats) -> Floats:
        """Repair the rows in place, and return how far each breaks the system's constraints.

        A row that repair turns into NaN is left as it was, so that it spoils no other, and its breach is NaN.
        """
        problem, breaches = self.problem, np.zeros(len(x))
        if self._calls_repair:
            repaired = problem.repaired(x)
            is_finite = np.isfinite(repaired).all(axis=1)
            np.copyto(x, repaired, where=np.reshape(is_finite, (-1, 1)))
            breaches[~is_finite] = math.nan
        if self._mender is None:
            return breaches
        outputs = problem.outputs_of(x) if problem.has_own_variables else x
        if outputs is None:
            raise EeldError(f"{problem.model.name}.system_outputs must give None in every call, or in none.")
        return breaches + self._mender(outputs)


@kernel(SEARCHING)
def _record_all(ledger: Ledger, limits: Floats, population: Floats, totals: Floats, scores: Floats) -> None:
    """Score and count each candidate. The rows of `totals` are the objective, the cost, the emission and the breach."""
    for member in range(len(population)):
        candidate = population[member]
        breach = totals[3, member]
        for k in range(len(candidate)):
            if not limits[0, k] <= candidate[k] <= limits[1, k]:
                breach += abs(candidate[k] - (limits[0, k] if candidate[k] < limits[0, k] else limits[1, k]))
        ledger.tally.last_cost = totals[1, member]
        ledger.tally.last_emission = totals[2, member]
        scores[member] = _rank(ledger, totals[0, member], breach)
        record(ledger, candidate, scores[member])


@inner
def _rank(ledger: Ledger, objective: float, breach: float) -> float:
    """Return a score by feasibility rules or by a static penalty. What is no finite number ranks last of all."""
    if not (math.isfinite(objective) and math.isfinite(breach)):
        return UNUSABLE
    if ledger.tally.penalises:
        return min(objective + ledger.tally.penalty * breach, CEILING)
    if breach > 0.0:
        return CEILING * (2.0 + math.log1p(breach))
    return min(objective, CEILING)
