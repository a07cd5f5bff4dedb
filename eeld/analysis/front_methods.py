"""The ways to trace a front: by the exact solver, by a series of single-objective runs, or in one search."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np

from eeld.algorithms import make_algorithm
from eeld.algorithms.memetic.front import firefly_front
from eeld.algorithms.pymoo_fronts import Moead, Nsga2, Nsga3, SmsEmoa, Spea2
from eeld.analysis.fronts_exact import Point, capped_front, checked_points, non_dominated, table_of, weighted_front
from eeld.errors import EeldError, unknown
from eeld.exact import objective_ranges
from eeld.formats.arguments import Name
from eeld.model.fleet import Floats
from eeld.model.problem import Problem
from eeld.model.result import joined_schedule
from eeld.options import configure
from eeld.search.algorithm import Algorithm, Proposal
from eeld.search.archive import scale_of, thinned
from eeld.search.front_search import SNAPSHOTS, FrontSearch
from eeld.search.model_problem import ModelProblem
from eeld.search.run import run_on, solve_problem
from eeld.search.search import Search, announce
from eeld.search.several import even_weights, objective_names, with_weights


class Request(NamedTuple):
    problem: Problem
    points: int
    seed: int
    budget: int


class Traced(NamedTuple):
    """The points that a method found. `snapshots` has the objectives of its front after some numbers of evaluations."""

    found: list[Point]
    evaluations: int = 0
    snapshots: Sequence[tuple[int, Floats]] = ()


@dataclass(frozen=True)
class FrontMethod:
    """A way to trace a front, and the algorithm that it runs. That says whether it needs a seed and an anchor."""

    name: str
    algorithm: Algorithm
    trace: Callable[[Algorithm, Request], Traced]

    @property
    def takes_options(self) -> bool:
        """Whether the algorithm is the user's to set up. The others rest on the exact solver."""
        return self.trace in (_by_search, _by_weights)

    def declines(self, problem: Problem) -> str | None:
        if isinstance(problem, ModelProblem) and not self.takes_options:
            return _needs_curves(self.name, problem)
        return self.algorithm.declines(problem)


@dataclass(frozen=True)
class FireflyFront(Algorithm):
    """The multi-objective firefly, whose swarm is its front."""

    name: ClassVar[str] = "firefly"

    def declines(self, problem: Problem) -> str | None:
        return _needs_curves(self.name, problem) if isinstance(problem, ModelProblem) else super().declines(problem)

    def run(self, search: Search) -> Proposal:
        assert isinstance(search, FrontSearch)
        search.is_archived = False
        return Proposal(firefly_front(search))


SEARCHES: dict[str, type[Algorithm]] = {kind.name: kind for kind in (FireflyFront, Nsga2, Nsga3, Spea2, Moead, SmsEmoa)}
METHODS = ("exact", "weights", "goal_attainment", *SEARCHES)


def front_method(
    method: Algorithm | Name, algorithm: Algorithm | Name | None = None, settings: Mapping[str, object] | None = None
) -> FrontMethod:
    """Return the method of a name, of a user's file or of an instance. `algorithm` is what solves for "weights".

    `settings` are the options of that algorithm, or else of the method.
    """
    settings = settings or {}
    if method == "weights" and (algorithm not in (None, "exact") or settings):
        return FrontMethod("weights", _made(algorithm or "exact", settings), _by_weights)
    if algorithm is not None and method != "weights":
        raise EeldError("Of the ways to a front, only weights takes an algorithm. Choose it as the method.")
    if isinstance(method, Algorithm) or (isinstance(method, str | os.PathLike) and os.fspath(method).endswith(".py")):
        own = _made(method, settings)
        return FrontMethod(own.name, own, _by_search)
    if method not in METHODS:
        raise EeldError(f"{unknown('front method', method, METHODS)} Or give the path of your own .py file.")
    name = str(method)
    if name in SEARCHES:
        return FrontMethod(name, configure(SEARCHES[name], name, settings), _by_search)
    if settings:
        raise EeldError(f"The front method {name} has no options: leave out {', '.join(map(str, settings))}.")
    if name == "goal_attainment":
        return FrontMethod(name, make_algorithm(name), _by_goals)
    return FrontMethod(name, make_algorithm("exact"), _by_caps if name == "exact" else _by_exact_weights)


def _made(algorithm: Algorithm | Name, settings: Mapping[str, object]) -> Algorithm:
    if not isinstance(algorithm, Algorithm):
        return make_algorithm(algorithm, **settings)
    if settings:
        raise EeldError(f"{algorithm.name} is an instance, and has its options already: leave out settings.")
    return algorithm


def _needs_curves(name: str, problem: ModelProblem) -> str:
    return (
        f"The front by {name} rests on a system's own curves, and cannot see into the model {problem.model.name}: try "
        "nsga2, your own method, or weights with an algorithm such as pso or slsqp."
    )


def _by_caps(_: Algorithm, request: Request) -> Traced:
    return Traced(capped_front(request.problem, request.points))


def _by_exact_weights(_: Algorithm, request: Request) -> Traced:
    return Traced(weighted_front(request.problem, request.points))


def _by_search(algorithm: Algorithm, request: Request) -> Traced:
    """Run a multi-objective algorithm once. Its front is drawn from all that it tried, or is its last population."""
    problem, points, seed, budget = request
    announce(problem, budget)
    search = FrontSearch(problem, budget, seed, points)
    proposal = run_on(search, algorithm)
    if not search.is_archived:
        assert proposal is not None
        return Traced(checked_points(problem, proposal.dispatch), search.used, search.snapshots)
    if not search.has_given_objectives:
        raise EeldError(
            f"{algorithm.name} never called search.evaluate_objectives(population), so it is no Pareto method. If it "
            "minimises one objective, make it the algorithm of the method weights."
        )
    rows, values = search.archive.contents()
    return Traced(checked_points(problem, rows[thinned(values, points)]), search.used, search.snapshots)


class _Series:
    """A series of single-objective runs, each with an equal share of what is left of one budget."""

    def __init__(self, request: Request, runs: int) -> None:
        self._request, self._left = request, runs
        self._seeds = np.random.SeedSequence(request.seed).generate_state(runs).tolist()
        self._between_snapshots = max(runs // SNAPSHOTS, 1)
        self.traced = Traced([])

    def solve(self, problem: Problem, algorithm: Algorithm) -> None:
        found, used, snapshots = self.traced
        allowance = (self._request.budget - used) // self._left
        self._left -= 1
        if allowance:
            result = solve_problem(problem, algorithm, self._seeds[self._left], allowance, self._left + 1)
            found = found + checked_points(self._request.problem, [joined_schedule(vars(result))])
            used += result.evaluations
            if found and self._left % self._between_snapshots == 0:
                snapshots = [*snapshots, (used, table_of(non_dominated(found)))]
            self.traced = Traced(found, used, snapshots)


def _by_weights(algorithm: Algorithm, request: Request) -> Traced:
    """Minimise evenly spaced weighted sums. Each objective alone comes first, and those runs give its range."""
    weights = even_weights(len(objective_names(request.problem)), request.points)
    series, is_corner = _Series(request, len(weights)), weights.max(axis=1) == 1
    for corner in weights[is_corner]:
        series.solve(with_weights(request.problem, corner.tolist()), algorithm)
    extent = scale_of(table_of(series.traced.found))[1] if series.traced.found else 1.0
    for inner in weights[~is_corner]:
        series.solve(with_weights(request.problem, (inner / extent).tolist()), algorithm)
    return series.traced


def _by_goals(algorithm: Algorithm, request: Request) -> Traced:
    """Run goal attainment for evenly spaced weights."""
    problem, series = request.problem, _Series(request, request.points)
    cost_range, emission_range = objective_ranges(problem)
    both = with_weights(problem, (0.5, 0.5))
    both.memo.update({quantity: problem.memo[quantity] for quantity in ("cost", "emission")})
    for share in np.linspace(0, 1, request.points).clip(1e-6, 1 - 1e-6).tolist():
        weights = {"cost_weight": share * cost_range, "emission_weight": (1 - share) * emission_range}
        series.solve(both, replace(algorithm, **weights))
    return series.traced
