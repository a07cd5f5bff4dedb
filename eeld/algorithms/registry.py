"""Algorithms by name."""

import os
from functools import cache
from importlib import import_module

from eeld.errors import EeldError, unknown
from eeld.options import configure
from eeld.search.algorithm import Algorithm
from eeld.search.user_file import UserFile, read_user_file

# Each is imported on first use, so that a run pays only for the libraries it needs.
ALGORITHMS = {
    "exact": "exact.Exact",
    "firefly": "firefly.Firefly",
    "firefly_paper": "firefly.FireflyPaper",
    "firefly_levy": "firefly.FireflyLevy",
    "firefly_memetic": "memetic.method.FireflyMemetic",
    "pso": "pso.ParticleSwarm",
    "ga": "genetic.Genetic",
    "aco_simplex": "ant_colony.AntColonySimplex",
    "goal_attainment": "sqp.GoalAttainment",
    "slsqp": "sqp.Slsqp",
    "scipy_de": "adapters.ScipyDifferentialEvolution",
    "pymoo": "adapters.Pymoo",
    "niapy": "adapters.Niapy",
    "minionpy": "minion.Minionpy",
}


def algorithm_class(name: str | os.PathLike[str]) -> type[Algorithm]:
    """A built-in algorithm by name, or the one in a Python file."""
    if isinstance(name, str) and name in ALGORITHMS:
        module, _, kind = ALGORITHMS[name].rpartition(".")
        return getattr(import_module(f"eeld.algorithms.{module}"), kind)
    if isinstance(name, str | os.PathLike) and os.fspath(name).endswith(".py"):
        return algorithm_in(read_user_file(name, "algorithm"))
    raise EeldError(f"{unknown('algorithm', name, ALGORITHMS)} Or give the path of your own .py file.")


def algorithm_in(file: UserFile) -> type[Algorithm]:
    kind = file.load(Algorithm)
    if kind.run is Algorithm.run:
        raise EeldError(f"{file.filename}: the class {kind.__name__} needs a method run(self, search).")
    return kind


def make_algorithm(name: str | os.PathLike[str], /, **options: object) -> Algorithm:
    kind = algorithm_class(name)
    return configure(kind, kind.name, options) if options or name not in ALGORITHMS else _with_defaults(name)


@cache
def _with_defaults(name: str) -> Algorithm:
    return algorithm_class(name)()
