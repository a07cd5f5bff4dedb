"""One run of an algorithm, from a problem to a checked result."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np

from eeld.errors import DeclinedError, EeldError
from eeld.exact.progress import Progress
from eeld.kernels.compiler import Stopwatch, clock
from eeld.model.evaluator import Evaluation
from eeld.model.fleet import Floats
from eeld.model.problem import Problem
from eeld.model.readings import with_readings
from eeld.model.result import History, Result
from eeld.options import whole_number
from eeld.search.algorithm import Algorithm, Proposal
from eeld.search.model_problem import ModelEvaluation, ModelProblem
from eeld.search.search import BudgetSpentError, Search, announce

MOST_EVALUATIONS = 10**12


def check_budget(algorithm: Algorithm, budget: object) -> int:
    """The number of evaluations that a run may use; None stands for the algorithm's default."""
    count = whole_number("budget", algorithm.default_budget if budget is None else budget, 1)
    if count > MOST_EVALUATIONS:
        raise EeldError(f"budget must be at most {MOST_EVALUATIONS:,}, not {budget!r}.")
    return count


def solve_problem(
    problem: Problem, algorithm: Algorithm, seed: int = 0, budget: int | None = None, runs: int = 1
) -> Result:
    """Run `algorithm`, and have the evaluator price and check what it proposes.

    `runs` is how many such runs are to come, which decides whether compiling will repay its time.
    """
    stopwatch = Stopwatch()
    population = getattr(algorithm, "population", 1)
    generation = population if isinstance(population, int) and population > 0 else 1
    search = Search(problem, check_budget(algorithm, budget), whole_number("seed", seed, 0), generation)
    if reason := algorithm.declines(problem):
        raise DeclinedError(reason)
    if not algorithm.deterministic:  # the others seldom use their budget
        announce(problem, runs * search.budget)
    proposal = run_on(search, algorithm)
    if proposal is None:
        if not math.isfinite(search.best_score):
            raise EeldError(f"{algorithm.name} scored no candidate: its run() must call search.evaluate(population).")
        proposal = Proposal(search.best)
    has_own_variables = isinstance(problem, ModelProblem) and problem.has_own_variables
    schedule = proposal.dispatch.ravel() if has_own_variables else problem.schedule(proposal.dispatch)
    checked = problem.evaluate(schedule)
    value = problem.value(checked)
    dispatch = schedule if has_own_variables else schedule[:, : len(problem.system.generators)].reshape(problem.shape)
    history = _one_point(value, checked) if proposal.is_direct else search.history()
    result = Result(
        dispatch=np.ascontiguousarray(dispatch),
        cost=checked.cost,
        emission=checked.emission,
        loss=checked.loss,
        objective=value,
        violation=checked.violation,
        feasible=checked.feasible,
        status=proposal.status if checked.feasible else "infeasible",
        evaluations=1 if proposal.is_direct else search.used,
        history=history,
        price=proposal.price,
        breaches=checked.breaches,
        details=proposal.details,
        emissions=dict(checked.emissions),
        start_cost=checked.start_cost,
        seconds=stopwatch.seconds,
        kernels=stopwatch.mode,
        series=search.logbook.series(),
    )
    if isinstance(problem, ModelProblem):
        return _under_model(result, problem, schedule, checked)
    bounded = result.with_bound(proposal.bound)
    if proposal.bound is not None and bounded.bound is None:  # it is withdrawn, and so is all that rests on it
        return with_readings(replace(result, status="feasible", price=None), problem, schedule)
    return with_readings(bounded, problem, schedule, proposal.prices)


def run_on(search: Search, algorithm: Algorithm) -> Proposal | None:
    """Run an algorithm until it returns or its budget ends it, and return its proposal if it makes one."""
    proposal = None
    with suppress(BudgetSpentError), showing_progress(search), _answering_kernels(search):
        proposal = algorithm.run(search)
    return proposal if isinstance(proposal, Proposal) else None


def _under_model(result: Result, problem: ModelProblem, schedule: Floats, checked: Evaluation) -> Result:
    """Return the result with the model's objectives, and with its variables by name if it has its own."""
    assert isinstance(checked, ModelEvaluation)
    if not math.isfinite(result.objective):
        raise EeldError(
            f"{problem.model.name} gives the answer an objective of {result.objective}, and no candidate did better. "
            "Look for a division by zero, an overflow or a root of a negative number in it."
        )
    result = replace(result, objectives=checked.objectives)
    if problem.has_own_variables:
        return replace(result, variables=dict(zip(problem.variable_names, schedule.tolist(), strict=True)))
    return with_readings(result, problem.system_problem, schedule)


@contextmanager
def _answering_kernels(search: Search) -> Iterator[None]:
    """Let a compiled algorithm hand its candidates over to a user's model."""
    outer, clock.on_handover = clock.on_handover, search.score_handover
    try:
        yield
    finally:
        clock.on_handover = outer


@contextmanager
def showing_progress(search: Search) -> Iterator[None]:
    """While the search scores candidates, show how much of its budget it has used, and its best value."""
    progress = Progress(search.problem)
    progress.say(lambda: _describe(search, progress.quantity))
    outer, clock.on_progress = clock.on_progress, progress.show
    try:
        yield
    finally:
        clock.on_progress = outer


def _describe(search: Search, quantity: str) -> str:
    tally, used = search.ledger.tally, f"{search.used:,} of {search.budget:,} evaluations"
    if tally.penalises and search.used:
        return f"{used}, penalised {quantity} {search.best_score:,.9g}"
    if search.best_score > tally.ceiling:
        return f"{used}, no feasible dispatch yet"
    return f"{used}, {quantity} {search.best_score:,.9g}"


def _one_point(objective: float, checked: Evaluation) -> History:
    """The curve of a run whose only evaluation is its answer. It is empty if that is infeasible."""
    count = int(checked.feasible)
    emission = None if checked.emission is None else np.full(count, checked.emission)
    return History(np.ones(count, dtype=np.int64), np.full(count, objective), np.full(count, checked.cost), emission)
