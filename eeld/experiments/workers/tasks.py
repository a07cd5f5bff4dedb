"""The units of work in a sweep. They need neither the store nor any file of the user's."""

import traceback
from dataclasses import dataclass, replace
from typing import Any

import scipy.linalg  # noqa: F401 (SciPy has a BLAS of its own, and one_thread limits only those that are loaded)

from eeld.errors import DeclinedError, EeldError, InfeasibleError
from eeld.exact import Limits, solve_exactly
from eeld.experiments.cases import Case, Failure
from eeld.experiments.hydra_adapter import Callbacks
from eeld.model.bound import Bound
from eeld.model.fleet import Floats
from eeld.model.problem import Problem
from eeld.search.problems import lower_bound
from eeld.search.run import solve_problem
from eeld.search.user_file import own_traceback
from eeld.threads import one_thread


@dataclass(frozen=True, slots=True)
class Solve:
    """The task of one run, or of all the seeds of a deterministic method, which is solved once."""

    case: Case
    seeds: tuple[int, ...]

    def __call__(self) -> Any:
        case, method = self.case, self.case.method
        if method.is_front:
            from eeld.analysis.fronts import trace_front

            points = method.options["points"]
            return trace_front(case.problem, method.front_method(), points, self.seeds[0], case.budget)
        runs = len(case.seeds) * case.repeats
        result = solve_problem(case.problem, method.algorithm(), self.seeds[0], case.budget, runs)
        return replace(result, details={str(name): float(value) for name, value in result.details.items()})


@dataclass(frozen=True, slots=True)
class Reference:
    """The task of finding what a problem's runs are measured against.

    That is its lower bound, found within `seconds`, or the objectives of its exact front if `points` gives a size.
    """

    key: str
    problem: Problem
    seconds: float
    points: int | None

    def __call__(self) -> Any:
        if self.points is None:
            return lower_bound(self.problem, self.seconds)
        from eeld.analysis.front_methods import front_method
        from eeld.analysis.fronts import trace_front
        from eeld.analysis.indicators import values_of

        return values_of(vars(trace_front(self.problem, front_method("exact"), self.points)))


@dataclass(frozen=True, slots=True, eq=False)
class FrontBound:
    """The task of bounding the least cost under an emission cap of `emission` (the ε-constraint method).

    `dispatch` is the answer of the runs `run_ids`, which keeps to that cap.
    """

    problem: Problem
    dispatch: Floats
    emission: float
    seconds: float
    run_ids: tuple[str, ...]

    def __call__(self) -> Bound | None:
        capped = replace(self.problem.minimising("cost"), emission_cap=self.emission)
        limits = Limits(seconds=self.seconds, search=False, price=False)
        return solve_exactly(capped, limits, self.dispatch.reshape(capped.periods, -1)).proof


Task = Solve | Reference | FrontBound


def perform(task: Task, callbacks: Callbacks) -> Any:
    """Do a task and return its answer. If it raises, return a Failure with the cause."""
    try:
        with one_thread():  # each launcher has its own default
            if isinstance(task, Solve) and (job := task.case.job):
                (seed,) = task.seeds
                return job.run(task, seed, task.case.seeds.index(seed), callbacks)
            return task()
    except DeclinedError as error:
        return Failure(str(error), declined=True)
    except InfeasibleError as error:
        was_unchecked = isinstance(task, Solve) and not task.case.method.needs_anchor  # the plan checked the others
        return Failure(str(error), declined=was_unchecked, is_infeasible=was_unchecked)
    except EeldError as error:
        return Failure(str(error))
    except (Exception, SystemExit) as error:
        is_users = isinstance(task, Solve) and (task.case.method.file or task.case.model_file)
        trace = own_traceback(error) if is_users else "".join(traceback.format_exception(error))
        return Failure(f"{type(error).__name__}: {error}", trace)
