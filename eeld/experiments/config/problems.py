"""From a config to its problem and that problem's identity."""

from collections.abc import Callable
from typing import Any, NamedTuple

from eeld.errors import EeldError
from eeld.experiments.config.models import Models
from eeld.experiments.config.trees import Config, field_values
from eeld.experiments.fingerprints import fingerprint, system_hash
from eeld.model.objectives import make_objective
from eeld.model.problem import Problem
from eeld.model.system import System
from eeld.options import is_number
from eeld.problem_options import OPTIONS, PROBLEM_KEYS, READER_KEYS
from eeld.search.model_problem import ModelProblem, is_stand_in, model_objective
from eeld.search.problems import check_quickly, for_search, make_problem
from eeld.search.several import for_front
from eeld.search.user_file import own_traceback

MODEL_MARK = "m"
"""Starts the id of each problem under a model, and so of no other."""
_ALWAYS_HASHED = ("demand", "emission_cap")


class Posed(NamedTuple):
    """A problem, its hashes, and its keys and its objective as they take effect."""

    problem: Problem
    problem_id: str
    system_hash: str
    config: Config


class Problems:
    """Makes each distinct problem once, and finds its anchor only if a search asks for it."""

    def __init__(self, models: Models | None = None) -> None:
        self._models = models or Models()
        self._made: dict[object, Posed | EeldError] = {}
        self._hashes: dict[int, tuple[System, str]] = {}

    def pose(self, system: System, config: Config) -> Posed:
        model = config.get("model")
        front, objective = config.get("front"), config.get("objective") or {}
        if front:
            objective = {} if model else {"name": "cost"}
            front = {"objectives": front.get("objectives")}
        given = {key: config[key] for key in OPTIONS}
        key = id(system), repr((objective, given, model, front))
        return self._once(key, lambda: self._make(system, objective, given, model, front))

    def anchored(self, posed: Posed) -> Posed:
        """Return the same problem with its anchor, or refuse it as infeasible. A model's has it already."""
        if isinstance(posed.problem, ModelProblem):
            return posed
        return self._once(posed.problem, lambda: posed._replace(problem=for_search(posed.problem)))

    def _once(self, key: object, make: Callable[[], Posed]) -> Posed:
        if key not in self._made:
            try:
                self._made[key] = make()
            except EeldError as error:
                self._made[key] = error
        made = self._made[key]
        if isinstance(made, EeldError):
            raise made.with_traceback(None)
        return made

    def _make(self, system: System, node: Config, given: Config, model: Config | None, front: Config | None) -> Posed:
        options = {key: given[key] for key in PROBLEM_KEYS}
        if model:
            problem = self._under_model(system, node, options, model)
        else:
            objective = make_objective(str(node.get("name")), **options_in(node))
            problem = make_problem(system, objective, anchored=False, **options)
            check_quickly(problem)
        if front:
            problem = for_front(problem, front["objectives"])
        objective = problem.objective
        if id(problem.system) not in self._hashes:
            self._hashes[id(problem.system)] = problem.system, system_hash(problem.system)
        _, digest = self._hashes[id(problem.system)]
        settled = {key: _settled(problem, key, value) for key, value in given.items()}
        cap = None if problem.emission_cap is None else float(problem.emission_cap)
        parts: list[object] = [digest, problem.demand, objective.name, field_values(objective), cap]
        parts += [(key, settled[key]) for key in PROBLEM_KEYS if _adds_to_the_hash(problem.system, key, settled[key])]
        settled["objective"] = {"name": objective.name, **field_values(objective)}
        if model and isinstance(problem, ModelProblem):
            model_options, model_parts = self._models.identity(problem)
            settled["model"] = {"name": problem.model.name, "path": model["path"], **model_options}
            return Posed(problem, MODEL_MARK + fingerprint(*parts, *model_parts), digest, settled)
        return Posed(problem, fingerprint(*parts), digest, settled)

    def _under_model(self, system: System, node: Config, options: Config, model: Config) -> Problem:
        """Return the problem under a model. It is tried once here, so that its faults show before any run."""
        objective = model_objective(str(node["name"]), **options_in(node)) if node else None
        source = self._models.source(model)
        try:
            return make_problem(None if is_stand_in(system) else system, objective, model=source, **options)
        except EeldError:
            raise
        except (Exception, SystemExit) as error:
            raise EeldError(f"The model {model['path']} failed on {system.name}:\n{own_traceback(error)}") from error


def _adds_to_the_hash(system: System, key: str, value: Any) -> bool:
    """Only where the key is used and the system's hash lacks it, so that older runs keep their problem."""
    return key not in _ALWAYS_HASHED and value != getattr(system, key, OPTIONS[key].default)


def _settled(problem: Problem, key: str, given: Any) -> Any:
    """The value that the problem or else its system has taken, which a file may have supplied."""
    system = problem.system
    if key == "network":
        return True if system.network else given
    if key == "pollutants":
        weights = dict.fromkeys(system.gases, 1.0) | dict(system.pollutant_weights)
        return {gas: float(weight) for gas, weight in weights.items() if weight} if system.pollutant_weights else None
    if key == "emission_cap" and system.emission_caps:
        total = {} if problem.emission_cap is None else {"emission": problem.emission_cap}
        return {gas: float(cap) for gas, cap in (dict(system.emission_caps) | total).items()}
    if key in READER_KEYS:
        return given
    value = getattr(problem if hasattr(problem, key) else system, key, given)
    if isinstance(value, tuple):
        return tuple(value)  # without any timestamps
    return float(value) if is_number(value) and key != "emission_cap" else value


def options_in(node: Config) -> Config:
    return {key: value for key, value in node.items() if key != "name"}
