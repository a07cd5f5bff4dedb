"""Other libraries' algorithms, under our repair and budget."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from eeld.algorithms.traits import lamarckian_option
from eeld.errors import EeldError, unknown
from eeld.model.fleet import Floats
from eeld.model.problem import Problem
from eeld.options import option
from eeld.search.algorithm import MOST_MEMBERS, Algorithm
from eeld.search.search import BudgetSpentError, Search

_STRATEGIES = tuple(
    base + crossover
    for base in ("best1", "best2", "rand1", "rand2", "randtobest1", "currenttobest1")
    for crossover in ("bin", "exp")
)
# Parts of the names of NiaPy's methods that keep other arrays than they score, or were not seen to do otherwise.
_NIAPY_APART = ("Anarchic", "ComprehensiveLearning", "CoralReefs", "Forest", "MTS", "MultipleTraj", "RandomSearch")


def missing_extra(library: str) -> str | None:
    """What to tell the user if an optional library is not installed."""
    return None if find_spec(library) else f"{library} is not installed: run pip install {library}."


def _from_unit_box(search: Search, points: Floats) -> Floats:
    """Map points of the unit box to outputs. The libraries search that box, as some refuse equal bounds."""
    return search.lower + points * (search.upper - search.lower)


def _evaluate_in_unit_box(search: Search, points: Floats) -> tuple[Floats, Floats]:
    """Score points of the unit box, and return them as repaired, in that box, with their scores."""
    repaired, scores = search.evaluate(_from_unit_box(search, points))
    ranges = search.upper - search.lower
    return np.clip((repaired - search.lower) / np.where(ranges > 0, ranges, 1.0), 0.0, 1.0), scores


@dataclass(frozen=True)
class ScipyDifferentialEvolution(Algorithm):
    """SciPy's differential evolution, without its final polish."""

    name: ClassVar[str] = "scipy_de"
    population: int = option(50, "the number of members", low=6, high=MOST_MEMBERS)
    strategy: str = option("best1bin", "SciPy's name of the strategy", choices=_STRATEGIES)
    recombination: float = option(0.7, "the crossover probability", high=1.0)
    lamarckian: bool = lamarckian_option(False)

    def run(self, search: Search) -> None:
        def scores(points: Floats) -> Floats:
            if not search.remaining:
                raise BudgetSpentError
            return search.evaluate(_from_unit_box(search, points.T))[1]

        members = search.rng.random((self.population, len(search.lower)))
        if not self.lamarckian:
            self._evolve(search, scores, members, search.budget)
            return
        members, values = _evaluate_in_unit_box(search, members)
        while search.remaining:
            order = np.argsort(values, kind="stable")  # SciPy would move the best to the first row
            members, values = members[order], values[order]
            trials, trial_values = _evaluate_in_unit_box(search, self._trials(search, members, values))
            wins = trial_values <= values
            members[wins], values[wins] = trials[wins], trial_values[wins]

    def _trials(self, search: Search, members: Floats, values: Floats) -> Floats:
        """Return SciPy's trial for each member. It has no way to take repaired members but as a first generation."""
        asked: list[Floats] = []

        def known(points: Floats) -> Floats:
            asked.append(points.T.copy())
            return values.copy()

        self._evolve(search, known, members, generations=1)
        return asked[-1]

    def _evolve(self, search: Search, scores: Callable[[Floats], Floats], members: Floats, generations: int) -> None:
        from scipy.optimize import differential_evolution

        differential_evolution(
            scores,
            [(0, 1)] * len(search.lower),
            strategy=self.strategy,
            recombination=self.recombination,
            init=members,
            maxiter=generations,
            tol=0,
            polish=False,
            rng=search.rng,
            updating="deferred",
            vectorized=True,
        )


@dataclass(frozen=True)
class _Library(Algorithm):
    """An algorithm of an optional library, which has this class's name."""

    method: str = ""
    settings: Mapping[str, Any] = field(default_factory=dict, metadata={"doc": "arguments of the method, by name"})
    lamarckian: bool = lamarckian_option(False)

    def __post_init__(self) -> None:
        super().__post_init__()
        if missing_extra(self.name):
            return
        self._build()
        if self.lamarckian and not self._takes_repaired():
            raise EeldError(
                f"{self.name}: {self.method} cannot be given the repaired candidates for its own. Leave out lamarckian."
            )

    def declines(self, problem: Problem) -> str | None:
        return missing_extra(self.name) or super().declines(problem)

    def _methods(self) -> dict[str, Any]:
        raise NotImplementedError

    def _takes_repaired(self) -> bool:
        """Return whether the library's method goes on from the repaired candidates that are written back to it."""
        raise NotImplementedError

    def _build(self, **extra: Any) -> Any:
        methods = self._methods()
        if self.method not in methods:
            raise EeldError(unknown(f"{self.name} method", self.method, methods))
        return built(self.name, methods[self.method], self.settings, **extra)


def built(library: str, kind: Any, settings: object, **extra: Any) -> Any:
    """Return an instance of a library's class, with a user's `settings` and our `extra` arguments."""
    if not isinstance(settings, Mapping):
        raise EeldError(f"{library}: settings must map the method's arguments to values, not {settings!r}.")
    signatures = [inspect.signature(base.__init__) for base in kind.__mro__[:-1]]
    known = {name for signature in signatures for name in signature.parameters} - {"self", "args", "kwargs", "seed"}
    for name in settings.keys() - (known - extra.keys()):  # both libraries would ignore it without a word
        raise EeldError(unknown(f"setting of {kind.__name__}", name, known - extra.keys()))
    try:
        return kind(**settings, **extra)
    except (TypeError, ValueError) as error:
        raise EeldError(f"{library} refused the settings of {kind.__name__}: {error}") from None


@dataclass(frozen=True)
class Pymoo(_Library):
    """Any single-objective algorithm of pymoo. Needs the `pymoo` extra."""

    name: ClassVar[str] = "pymoo"
    method: str = option("DE", "the name of its class in pymoo, such as DE, GA, PSO or CMAES")

    def _methods(self) -> dict[str, Any]:
        return _pymoo_methods()

    def _takes_repaired(self) -> bool:
        """The local searches, CMA-ES among them, have a state of their own beside the population."""
        from pymoo.algorithms.base.local import LocalSearch

        return not issubclass(self._methods()[self.method], LocalSearch)

    def run(self, search: Search) -> None:
        from pymoo.core.problem import Problem as PymooProblem
        from pymoo.optimize import minimize

        lamarckian = self.lamarckian

        class Adapted(PymooProblem):  # type: ignore[misc]
            def _evaluate(self, points: Floats, out: dict[str, Floats], *args: Any, **kwargs: Any) -> None:
                repaired, out["F"] = _evaluate_in_unit_box(search, points)
                if lamarckian:
                    out["X"] = repaired  # pymoo gives its individuals whatever an evaluation returns
                if not search.remaining:
                    raise BudgetSpentError

        adapted = Adapted(n_var=len(search.lower), n_obj=1, xl=0.0, xu=1.0)
        seed = int(search.rng.integers(1, 2**31))
        with seeded(seed):
            minimize(adapted, self._build(), ("n_eval", search.budget), seed=seed, copy_algorithm=False)


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Give the randomness that escapes pymoo's own seed a seed too, and leave NumPy as it was.

    PatternSearch and DIRECT make generators without a seed, and CMAES seeds NumPy's global one.
    """
    default_rng, children = np.random.default_rng, np.random.SeedSequence(seed)
    state = np.random.get_state()  # noqa: NPY002

    def seeded_rng(seed: Any = None) -> np.random.Generator:
        return default_rng(children.spawn(1)[0] if seed is None else seed)

    np.random.default_rng = seeded_rng
    try:
        yield
    finally:
        np.random.default_rng = default_rng
        np.random.set_state(state)  # noqa: NPY002


@cache
def _pymoo_methods() -> dict[str, Any]:
    from pymoo.core.algorithm import Algorithm as PymooAlgorithm

    package, methods = import_module("pymoo.algorithms.soo.nonconvex"), {}
    for path in sorted(Path(next(iter(package.__path__))).glob("[a-z]*.py")):
        with suppress(Exception):  # a few need further libraries, and pymoo then raises a bare Exception
            module = import_module(f"{package.__name__}.{path.stem}")
            for name, kind in inspect.getmembers(module, inspect.isclass):
                if issubclass(kind, PymooAlgorithm) and kind.__module__ == module.__name__:
                    methods[name] = kind
    methods.pop("Optuna", None)  # it takes only problems of mixed variables
    return methods


@dataclass(frozen=True)
class Niapy(_Library):
    """Any algorithm of NiaPy. Needs the `niapy` extra."""

    name: ClassVar[str] = "niapy"
    method: str = option("FireflyAlgorithm", "the name of its class in NiaPy, such as GreyWolfOptimizer")

    def _methods(self) -> dict[str, Any]:
        modules = [import_module(f"niapy.algorithms.{family}") for family in ("basic", "modified", "other")]
        members = [member for module in modules for member in inspect.getmembers(module, inspect.isclass)]
        return {name: kind for name, kind in members if hasattr(kind, "run_iteration")}

    def _takes_repaired(self) -> bool:
        """Most methods score the very array that they keep, so that it can be repaired in place."""
        return not any(part in self.method for part in _NIAPY_APART)

    def run(self, search: Search) -> None:
        from niapy.problems import Problem as NiapyProblem
        from niapy.task import Task

        lamarckian = self.lamarckian

        class Adapted(NiapyProblem):  # type: ignore[misc]
            def _evaluate(self, point: Floats) -> float:
                if not (lamarckian and search.remaining):
                    return search.score(_from_unit_box(search, point))
                repaired, scores = _evaluate_in_unit_box(search, point)
                point[:] = repaired[0]
                return float(scores[0])

        # NiaPy can go on for ever without evaluating, as when all fireflies are equally bright.
        task = Task(problem=Adapted(len(search.lower), 0.0, 1.0), max_evals=search.budget, max_iters=search.budget)
        method = self._build(seed=int(search.rng.integers(2**31)))
        method.run(task)
        if method.bad_run():  # off the main thread and process, NiaPy keeps an exception instead of raising it
            raise method.exception
