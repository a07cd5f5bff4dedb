"""`Search`, through which an algorithm sees its problem and spends its budget of evaluations."""

import math
import warnings
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from eeld.errors import DeclinedError, EeldError
from eeld.kernels.chronology.packed import chronology_of
from eeld.kernels.compiler import SEARCHING, report_progress
from eeld.kernels.joint.packed import joint_of, why_unfit
from eeld.kernels.layout import candidate_limits, candidate_totals, cost_shifts, layout_of, packed_for_search
from eeld.kernels.packed import Packed
from eeld.kernels.records import column
from eeld.kernels.repair import workspace_of
from eeld.model.fleet import Floats
from eeld.model.problem import Problem
from eeld.model.result import History
from eeld.search.logbook import Logbook
from eeld.search.model_problem import ModelProblem
from eeld.search.model_scoring import CEILING, UNUSABLE, ModelScorer
from eeld.search.scoring import Checkpoint, Ledger, Tally, score_all
from eeld.search.several import objective_names

CURVE_POINTS = 64
_REPORT_EVERY = 0.2  # seconds of plain scoring, which are about a millisecond of compiled scoring
_MOST_IDLE_CALLS = 1000  # of `evaluate` past the budget: a loop of fixed length may run out, but not one without end


class BudgetSpentError(Exception):
    """Raised by `Search` to end a run that does not watch the budget itself."""


class CandidateWarning(UserWarning):
    """An algorithm proposed outputs that are not numbers."""


class Search:
    """Repairs and scores candidates, counts the budget, and keeps the best candidate and its curve.

    A candidate is a flat vector between `lower` and `upper`: period after period, an output for each unit and then a
    flow for each link. A user's model may have other variables. Take all randomness from `rng`.

    A system's candidates are scored by the kernels of `scoring.py`, and a model's by its `model_scorer`. Both keep the
    one `ledger`.
    """

    def __init__(self, problem: Problem, budget: int, seed: int, generation: int = 1) -> None:
        self.problem = problem
        self.budget = budget
        self._seed = seed
        self._generation = generation
        self._idle_calls = 0
        self._has_warned = False
        self._score_all = score_all.repeated()
        self.model_scorer = ModelScorer(problem) if isinstance(problem, ModelProblem) else None
        self._system_problem = problem.system_problem if isinstance(problem, ModelProblem) else problem

    @cached_property
    def lower(self) -> Floats:
        if isinstance(self.problem, ModelProblem):
            return self.problem.lower.copy()
        return candidate_limits(self.problem)[0]

    @cached_property
    def upper(self) -> Floats:
        if isinstance(self.problem, ModelProblem):
            return self.problem.upper.copy()
        return candidate_limits(self.problem)[1]

    @cached_property
    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self._seed)

    @cached_property
    def model(self) -> Packed:
        """The system's data as the kernels take it. It has nothing to do with a user's model."""
        return packed_for_search(self._system_problem)

    @cached_property
    def ledger(self) -> Ledger:
        if reason := why_unfit(self.problem):
            raise DeclinedError(f"This method {reason}")
        scorer = self.model_scorer
        tally = Tally.new(
            budget=self.budget,
            between_reports=math.ceil(_REPORT_EVERY / plain_seconds(self.problem, 1)),
            best_score=np.inf,
            ceiling=CEILING if scorer else _ceiling(self.problem),
            repairs=True,
            has_emission="emission" in scorer.problem.objective_names if scorer else self.problem.system.has_emission,
        )
        priced, costs, emissions = np.zeros((3, len(self.lower)))
        priced[:] = np.nan
        curve = _blank_curve(self.budget, self._generation).copy()
        workspace, joint = workspace_of(self._system_problem), joint_of(self._system_problem)
        chronology, best, shifts = chronology_of(self._system_problem), self.lower.copy(), cost_shifts(self.problem)
        handover = np.empty((self._generation if scorer else 0, len(self.lower) + 1))
        return Ledger(tally, workspace, joint, chronology, best, curve, priced, costs, emissions, shifts, handover)

    @cached_property
    def logbook(self) -> Logbook:
        return Logbook(_checkpoints(self.budget, self._generation))

    @property
    def used(self) -> int:
        return int(self.ledger.tally.used)

    @property
    def remaining(self) -> int:
        return self.budget - self.used

    @property
    def best(self) -> Floats:
        """The best candidate so far."""
        return self.ledger.best.copy()

    @property
    def best_score(self) -> float:
        return float(self.ledger.tally.best_score)

    def random(self, count: int) -> Floats:
        """`count` candidates, uniform between the limits (the paper's equation 6.5)."""
        return self.lower + self.rng.random((count, len(self.lower))) * (self.upper - self.lower)

    def evaluate(self, population: ArrayLike) -> tuple[Floats, Floats]:
        """The repaired candidates, one a row, and their scores; lower is better. Each costs one evaluation.

        A feasible candidate scores its objective, and an infeasible one scores above all feasible ones. Rows
        past the end of the budget are left as they are, and score infinity. A run that goes on calling this
        past its budget is ended.
        """
        repaired = np.array(population, dtype=float, order="C", ndmin=2)
        if repaired.ndim != 2 or repaired.shape[1] != len(self.ledger.best):
            raise ValueError(f"expected rows of {len(self.ledger.best)} outputs, got the shape {repaired.shape}")
        if not self._has_warned and np.count_nonzero(np.isnan(repaired)):
            self._warn_of_nan()
        report_progress()  # the kernels count evaluations, and an algorithm in Python may take long over few
        scores = np.empty(len(repaired))
        if self.model_scorer:
            self.model_scorer.score_all(self.ledger, repaired, scores)
        else:
            self._score_all(self.model, self.ledger, repaired, scores)
        has_scored = len(scores) and scores.item(0) < math.inf
        if not (has_scored or self.remaining):
            self._idle_calls += 1
            if self._idle_calls > _MOST_IDLE_CALLS:
                raise BudgetSpentError
        return repaired, scores

    @cached_property
    def objective_names(self) -> tuple[str, ...]:
        """The columns of `evaluate_objectives`."""
        return objective_names(self.problem)

    def evaluate_objectives(self, population: ArrayLike) -> tuple[Floats, Floats]:
        """The repaired candidates, one a row, and a column for each objective. Each row costs one evaluation.

        An infeasible candidate has one value above 1e100 in every column, which grows with its breach. So every
        feasible candidate dominates it, and so does one that is less infeasible. Rows past the budget have infinity.
        """
        repaired, scores = self.evaluate(population)
        return repaired, self._objectives_of(repaired, scores)

    def _objectives_of(self, repaired: Floats, scores: Floats) -> Floats:
        """Return the objectives of the population that was scored last."""
        tally = self.ledger.tally
        if tally.penalises:
            raise EeldError("Several objectives take no penalty. Call skip_repair() without one, or not at all.")
        values = np.repeat(scores[:, None] * (CEILING / tally.ceiling), len(self.objective_names), axis=1)
        feasible = np.flatnonzero(scores <= tally.ceiling)
        if len(feasible):
            scorer = self.model_scorer
            named = scorer.last.objectives if scorer else candidate_totals(self.problem, repaired[: feasible[-1] + 1])
            found = np.column_stack([named[name][feasible] for name in self.objective_names])
            values[feasible] = np.where(
                np.isfinite(found).all(axis=1, keepdims=True), np.minimum(found, CEILING), UNUSABLE
            )
        return values

    def score(self, candidate: ArrayLike) -> float:
        """The score of one candidate, for a library that calls a function. Past the budget, this ends the run."""
        if not self.remaining:
            raise BudgetSpentError
        return float(self.evaluate(candidate)[1][0])

    def log(self, name: str, value: float) -> None:
        """Add a point to a series of the algorithm's own, such as "diversity", at the evaluations used so far."""
        self.logbook.add(name, self.used, value)

    def score_handover(self) -> None:
        """Score the candidates that a compiled algorithm has left in the ledger for a user's model."""
        assert self.model_scorer is not None
        rows = self.ledger.handover[: self.ledger.tally.handed_over]
        candidates, scores = rows[:, :-1].copy(), np.empty(len(rows))
        self.model_scorer.score_all(self.ledger, candidates, scores)
        rows[:, :-1], rows[:, -1] = candidates, scores
        report_progress()

    def skip_repair(self, penalty: float | None = None) -> None:
        """Score candidates as they are. With a penalty, the score is the objective plus that times the breaches."""
        if self.used or not (penalty is None or penalty >= 0):
            raise EeldError("skip_repair comes before the first evaluation, and its penalty must be at least 0.")
        tally = self.ledger.tally
        tally.repairs = False
        tally.penalises = penalty is not None
        tally.penalty = penalty or 0.0
        if self.model_scorer:
            self.model_scorer.configure(repairs=False, penalises=penalty is not None)
        elif self.problem.is_joint:
            self.ledger = self.ledger._replace(joint=joint_of(self.problem, penalised=penalty is not None))

    def history(self) -> History:
        tally = self.ledger.tally
        count = int(tally.recorded)
        curve = self.ledger.curve.copy()
        if tally.used > (curve[count - 1].used if count else 0):  # the run ended between two checkpoints
            best = {"score": tally.best_score, "cost": tally.best_cost, "emission": tally.best_emission}
            curve[count] = Checkpoint.new(used=tally.used, **best)
            count += 1
        is_all_shown = tally.penalises and not self.model_scorer  # whose score may be no number even so
        shown = slice(None) if is_all_shown else column(curve, "score")[:count] <= tally.ceiling
        used, score, cost, emission = (column(curve, name)[:count][shown] for name in Checkpoint.__annotations__)
        return History(used, score, cost, emission if tally.has_emission else None)

    def _warn_of_nan(self) -> None:
        self._has_warned = True
        fate = "Repair takes each for the unit's least output" if self.ledger.tally.repairs else "They cannot be scored"
        message = f"The algorithm proposed outputs that are NaN. {fate}: look for a division by zero in it."
        warnings.warn(message, CandidateWarning, stacklevel=3)


def announce(problem: Problem, evaluations: int) -> None:
    """Say how much scoring lies ahead, so that long work is compiled from its start."""
    SEARCHING.expect(plain_seconds(problem, evaluations))


def plain_seconds(problem: Problem, evaluations: int) -> float:
    """Estimate the time that this many evaluations take with plain kernels."""
    fleet = layout_of(problem).fleet
    plain_microseconds = 60 + problem.periods * (20 + 12 * fleet.size + 0.5 * fleet.B.size)
    if isinstance(problem, ModelProblem):
        plain_microseconds += len(problem.lower)
    if problem.is_joint:
        lines = len(problem.system.network.lines) if problem.system.network else 0
        plain_microseconds += problem.periods * fleet.size * (100 + lines)
    return 1e-6 * plain_microseconds * evaluations


@lru_cache(maxsize=64)
def _blank_curve(budget: int, generation: int) -> list[Checkpoint]:
    steps = _checkpoints(budget, generation)
    return Checkpoint.table(len(steps), used=np.array(steps))


@lru_cache(maxsize=64)
def _checkpoints(budget: int, generation: int) -> tuple[int, ...]:
    """Return the counts of evaluations at which a convergence curve has its points.

    There is one after each generation if these are few enough. Otherwise they are evenly spaced in the sum of their
    places on a logarithmic axis and on a linear one, so that the curve can be drawn on either.
    """
    if budget <= CURVE_POINTS * generation:
        return (*range(generation, budget, generation), budget)
    counts = np.geomspace(1, budget, 1000)
    places = np.linspace(0, 1, len(counts)) + counts / budget
    steps = np.interp(np.linspace(places[0], places[-1], CURVE_POINTS), places, counts)
    return tuple(np.unique(steps.round().astype(np.int64)).tolist())


def _ceiling(problem: Problem) -> float:
    """Return a number above the objective of any candidate within the units' limits."""
    cost, emission, _ = problem.magnitudes
    fleet, windows = layout_of(problem)
    if fleet.has_cost_series or problem.system.devices.size:
        shifts = np.abs(fleet.cost_shifts(problem.periods)) * np.maximum(-windows.low, windows.high)
        cost = fleet.magnitudes(windows.low.min(axis=0), windows.high.max(axis=0))[0] + float(shifts.sum(axis=1).max())
    switched = [unit for unit in problem.system.generators if unit.committable]
    cost += sum(unit.stop_cost + max(step[1] for step in unit.start_steps) for unit in switched)
    return 2 * problem.periods * (problem.cost_weight * cost + problem.emission_weight * emission) or 1.0
