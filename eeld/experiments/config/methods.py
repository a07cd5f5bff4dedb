"""From a config to its algorithm, or its way to trace a front."""

from dataclasses import MISSING, fields, replace
from functools import cache
from typing import NamedTuple

from eeld.algorithms.traits import kept_candidates
from eeld.errors import DeclinedError, EeldError, refuse, unknown
from eeld.experiments.cases import Method
from eeld.experiments.config.problems import options_in
from eeld.experiments.config.trees import Config, field_values, is_plain
from eeld.experiments.fingerprints import code_hash
from eeld.model.problem import Problem
from eeld.options import whole_number
from eeld.search.algorithm import Algorithm
from eeld.search.model_problem import ModelProblem
from eeld.search.run import check_budget
from eeld.search.user_file import read_user_file


class Picked(NamedTuple):
    """The method that a config selects, with its budget and the hash of its `code`.

    `unusual` has those of the options and the budget that differ from the method's defaults.
    """

    method: Method
    deterministic: bool
    budget: int
    code: str
    unusual: Config


class Methods:
    """Selects and checks the method of each config. A user's file is read and hashed only once."""

    def __init__(self) -> None:
        self._read = cache(read_user_file)
        self._code = cache(code_hash)

    def pick(self, config: Config, problem: Problem) -> Picked:
        """Return the config's algorithm or front method. Raise DeclinedError if it cannot solve the problem."""
        return self._front(config, problem) if config.get("front") else self._algorithm(config, problem)

    def _algorithm(self, config: Config, problem: Problem) -> Picked:
        name, given = str(config["algorithm"].get("name")), options_in(config["algorithm"])
        file = None
        if name == "file":
            path = str(given.pop("path", "???"))
            if path == "???":
                raise EeldError("algorithm=file needs the file: add algorithm.path=PATH.")
            file = self._read(path, "algorithm")
        method = Method(name, given, {}, file=file)
        algorithm = method.algorithm()
        budget = check_budget(algorithm, config["budget"])
        if reason := algorithm.declines(problem):
            raise DeclinedError(reason)
        # A default that is no plain value, such as a function, is left to the class; the hash of the code covers it.
        options = {key: value for key, value in field_values(algorithm).items() if is_plain(value)}
        usual = _defaults(algorithm) | {"budget": algorithm.default_budget}
        unusual = {key: value for key, value in (options | {"budget": budget}).items() if usual.get(key) != value}
        stated = options | {"lamarckian": getattr(algorithm, "lamarckian", None)}
        keeps = kept_candidates(algorithm.name, stated, is_users=file is not None)
        method = replace(method, name=algorithm.name, options=options, needs_anchor=algorithm.needs_anchor, keeps=keeps)
        return Picked(method, algorithm.deterministic, budget, self._code(method.name, file), unusual)

    def _front(self, config: Config, problem: Problem) -> Picked:
        from eeld.analysis import fronts

        if isinstance(problem, ModelProblem):
            raise DeclinedError("Fronts are traced on a system's own cost and emission, and take no model.")
        node = config["front"]
        refuse([unknown("option", key, ["points"]) for key in options_in(node) if key != "points"], "front")
        name, points = node.get("name"), node.get("points")
        budget = whole_number("budget", fronts.DEFAULT_BUDGET if config["budget"] is None else config["budget"], 1)
        fronts.check_front(problem, name, points)
        method = Method(name, {}, {"points": int(points)}, is_front=True, needs_anchor=name not in fronts.EXACT_METHODS)
        unusual = method.options | ({} if budget == fronts.DEFAULT_BUDGET else {"budget": budget})
        return Picked(method, name in fronts.DETERMINISTIC_METHODS, budget, self._code(name, None), unusual)


def _defaults(algorithm: Algorithm) -> Config:
    specs = fields(algorithm)
    made = {spec.name: spec.default_factory() for spec in specs if spec.default_factory is not MISSING}
    return {spec.name: spec.default for spec in specs} | made
