"""From a config to its algorithm, or its way to trace a front."""

from dataclasses import MISSING, fields, replace
from functools import cache
from typing import NamedTuple

from eeld.algorithms.traits import kept_candidates
from eeld.errors import DeclinedError, EeldError
from eeld.experiments.cases import Method
from eeld.experiments.config.problems import options_in
from eeld.experiments.config.trees import Config, field_values, is_plain
from eeld.experiments.fingerprints import code_hash
from eeld.model.problem import Problem
from eeld.options import whole_number
from eeld.search.algorithm import Algorithm
from eeld.search.run import check_budget
from eeld.search.user_file import read_user_file

_OF_A_FRONT = ("name", "path", "points", "objectives", "algorithm")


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
        options, unusual, keeps = _described(algorithm, is_users=file is not None)
        unusual |= {} if budget == algorithm.default_budget else {"budget": budget}
        method = replace(method, name=algorithm.name, options=options, needs_anchor=algorithm.needs_anchor, keeps=keeps)
        return Picked(method, algorithm.deterministic, budget, self._code(method.name, file), unusual)

    def _front(self, config: Config, problem: Problem) -> Picked:
        from eeld.analysis.fronts import DEFAULT_BUDGET, check_front

        method, points = self._front_as_given(config["front"]), config["front"].get("points")
        way = method.front_method()
        budget = whole_number("budget", DEFAULT_BUDGET if config["budget"] is None else config["budget"], 1)
        check_front(problem, way, points)
        algorithm, has_options = way.algorithm, way.takes_options
        options, unusual, keeps = _described(algorithm, method.file is not None) if has_options else ({}, {}, None)
        for key in {spec.name for spec in fields(algorithm)}.intersection(_OF_A_FRONT):
            hint = " search.points has the size of the front." * (key == "points")
            raise EeldError(f"{algorithm.name}: a sweep has a key front.{key} of its own. Rename that field.{hint}")
        size = {"points": int(points)}
        options = size | ({"algorithm": algorithm.name} if method.solver else {}) | options
        unusual = size | unusual | ({} if budget == DEFAULT_BUDGET else {"budget": budget})
        method = replace(method, name=way.name, options=options, needs_anchor=algorithm.needs_anchor, keeps=keeps)
        return Picked(method, algorithm.deterministic, budget, self._code(algorithm.name, method.file), unusual)

    def _front_as_given(self, node: Config) -> Method:
        """Return the method of a node, with the user's file that is either the method or the algorithm of weights."""
        name, solver = str(node.get("name")), node.get("algorithm")
        given = {key: value for key, value in node.items() if key not in _OF_A_FRONT}
        if solver is not None and name != "weights":
            raise EeldError(f"front {name}: only weights takes an algorithm.")
        solver = None if solver in (None, "exact") else str(solver)
        path = str(node.get("path", "???")) if name == "file" else solver if str(solver).endswith(".py") else None
        if path == "???":
            raise EeldError("front=file needs the file: add front.path=PATH.")
        file = self._read(path, "algorithm") if path else None
        return Method(name, given, {}, is_front=True, file=file, solver=solver)


def _described(algorithm: Algorithm, is_users: bool) -> tuple[Config, Config, str | None]:
    """Return an algorithm's options, those of them that are not at their defaults, and which candidates it keeps."""
    # A default that is no plain value, such as a function, is left to the class; the hash of the code covers it.
    options = {key: value for key, value in field_values(algorithm).items() if is_plain(value)}
    usual = _defaults(algorithm)
    unusual = {key: value for key, value in options.items() if usual.get(key) != value}
    stated = options | {"lamarckian": getattr(algorithm, "lamarckian", None)}
    return options, unusual, kept_candidates(algorithm.name, stated, is_users)


def _defaults(algorithm: Algorithm) -> Config:
    specs = fields(algorithm)
    made = {spec.name: spec.default_factory() for spec in specs if spec.default_factory is not MISSING}
    return {spec.name: spec.default for spec in specs} | made
