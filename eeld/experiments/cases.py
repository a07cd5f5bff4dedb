"""What a sweep consists of, and what comes back from its workers."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from eeld.algorithms.registry import algorithm_in, make_algorithm
from eeld.algorithms.traits import own_name
from eeld.experiments.fingerprints import fingerprint
from eeld.experiments.jobs import Job
from eeld.model.problem import Problem
from eeld.options import configure
from eeld.search.algorithm import Algorithm
from eeld.search.model import ModelFile
from eeld.search.model_problem import ModelProblem
from eeld.search.user_file import UserFile

if TYPE_CHECKING:
    from eeld.analysis.front_methods import FrontMethod


@dataclass(frozen=True)
class Method:
    """An algorithm or a way to trace a front, as plain data that a worker on any machine can build it from.

    `given` are the options in the config, and `options` all of them as they take effect. `keeps` says whether it goes
    on from repaired or from unrepaired candidates. `solver` names the algorithm of a front by weights, unless that is
    exact. `given` and `file` are then that algorithm's.
    """

    name: str
    given: dict[str, Any]
    options: dict[str, Any]
    is_front: bool = False
    file: UserFile | None = None
    needs_anchor: bool = True
    keeps: str | None = None
    solver: str | None = None

    @property
    def label(self) -> str:
        """The name under which it is shown. For a library, that is the name of the method."""
        return own_name(self.name, self.options)

    def algorithm(self) -> Algorithm:
        """Build the algorithm with its options, from the user's file if there is one."""
        if self.file is None:
            return make_algorithm(self.solver or self.name, **self.given)
        kind = algorithm_in(self.file)
        return configure(kind, kind.name, self.given)

    def front_method(self) -> "FrontMethod":
        from eeld.analysis.front_methods import front_method

        if self.solver:
            return front_method("weights", self.algorithm())
        return front_method(self.algorithm()) if self.file else front_method(self.name, settings=self.given)

    def is_built_in(self, name: str) -> bool:
        return self.name == name and self.file is None


def identity(problem_id: str, method: Method, budget: int, code: str) -> str:
    """Return a hash that is equal for two cases exactly when a run of one can be reused for the other."""
    return fingerprint(problem_id, method.is_front, method.name, method.options, budget, code)


@dataclass(frozen=True, eq=False)
class Case:
    """A problem, a method and a budget: one run for each seed.

    `config` is the resolved config, `words` the arguments of `eeld run` that give it, and `labels` those of them
    that say more than the names of the system and the method. `variant` names the method with whatever is not its
    default. `repeats` is how many such cases are to come, as in tuning, and `tags` go on each run.
    """

    experiment: str
    problem: Problem
    problem_id: str
    system_hash: str
    method: Method
    deterministic: bool
    budget: int
    code: str
    config: dict[str, Any]
    words: list[str]
    labels: list[str]
    variant: str
    seeds: list[int]
    job: Job | None = None
    repeats: int = 1
    tags: dict[str, str] = field(default_factory=dict)

    @cached_property
    def identity(self) -> str:
        return identity(self.problem_id, self.method, self.budget, self.code)

    @property
    def model_file(self) -> UserFile | None:
        """The file of the user's model, if the problem has one."""
        source = self.problem.source if isinstance(self.problem, ModelProblem) else None
        return source.file if isinstance(source, ModelFile) else None

    @property
    def can_have_bound(self) -> bool:
        return not isinstance(self.problem, ModelProblem) or self.problem.keeps_bound

    @property
    def has_merged_reference(self) -> bool:
        """Whether it is a front under a model. That has no exact form, so it is measured against all runs together."""
        return self.method.is_front and isinstance(self.problem, ModelProblem)

    @property
    def has_own_aim(self) -> bool:
        """Whether the method seeks a point of the front by its own goals, and not the least objective."""
        has_two_goals = bool(self.problem.cost_weight and self.problem.emission_weight)
        return self.method.is_built_in("goal_attainment") and not self.method.is_front and has_two_goals

    def title(self, seeds: str = "") -> str:
        """Return the case's name for messages and runs. `seeds` is text to put after the names of system and method."""
        return " ".join([self.problem.system.name, self.method.label, *[seeds] * bool(seeds), *self.labels])


@dataclass(frozen=True)
class Failure:
    """Why a task gave no answer. `trace` is the whole traceback, if there is one.

    A run that is `declined` is not stored. If its problem `is_infeasible`, the sweep also ends with that error.
    """

    cause: str
    trace: str = ""
    declined: bool = False
    is_infeasible: bool = False
