"""The two functions that most programs need: solve a problem, and evaluate a dispatch."""

from __future__ import annotations  # so that help() does not spell out ArrayLike

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eeld.algorithms import make_algorithm
from eeld.errors import EeldError
from eeld.exact.progress import task
from eeld.formats.arguments import Name, as_system
from eeld.formats.series.labels import by_device
from eeld.model.evaluator import Evaluation, assess, whole_schedule
from eeld.model.fleet import Floats
from eeld.model.limits import joint_limits
from eeld.model.objectives import Objective
from eeld.model.result import Result
from eeld.model.system import System
from eeld.model.windows import make_windows
from eeld.problem_options import Caps, ProblemOptions, takes_problem_options
from eeld.search.algorithm import Algorithm
from eeld.search.model import Model
from eeld.search.model_problem import ModelProblem
from eeld.search.problems import make_problem, system_and_loads
from eeld.search.run import solve_problem


@takes_problem_options
@task()
def solve(
    system: System | Name | None = None,
    algorithm: Algorithm | Name = "exact",
    objective: Objective | str | None = None,
    demand: ArrayLike | Name | None = None,
    seed: int = 0,
    budget: int | None = None,
    emission_cap: Caps = None,
    period_hours: float | None = None,
    *,
    certificate: Name | None = None,
    model: Model | Name | None = None,
    **options: Any,
) -> Result:
    """Dispatch `system`.

    `algorithm` and `objective` are names, or instances where options are wanted; `algorithm` may also be the path
    of a Python file. `budget` limits the evaluations, and defaults to the algorithm's own. A list may be any sequence
    or a Series, a profile is given by its path, and caps on single gases are a mapping. `certificate` is a file
    to write for `verify`, and `details["certified_bound"]` is then the bound that it proves.
    `model` is a `Model` or the path of its file. If it stands alone, `system` is None.
    """
    if not isinstance(algorithm, Algorithm):
        algorithm = make_algorithm(algorithm)
    anchored = algorithm.needs_anchor
    problem = make_problem(
        system, objective, demand, emission_cap, period_hours, anchored=anchored, model=model, **options
    )
    if certificate is None:
        return solve_problem(problem, algorithm, seed, budget)
    from eeld.certificates.certificate import check_request, write_certificate

    check_request(problem, Path(certificate))
    result = solve_problem(problem, algorithm, seed, budget)
    written = write_certificate(problem, result, Path(certificate))
    return replace(result, details={**result.details, "certified_bound": written.bound})


@takes_problem_options
def evaluate(
    system: System | Name | None,
    dispatch: ArrayLike,
    demand: ArrayLike | Name | None = None,
    emission_cap: Caps = None,
    period_hours: float | None = None,
    *,
    storage: ArrayLike | None = None,
    link_flows: ArrayLike | None = None,
    commitment: ArrayLike | None = None,
    model: Model | Name | None = None,
    **options: Any,
) -> Evaluation:
    """Price `dispatch`, an output for each unit or a row of them for each period, and check every constraint.

    `storage` is the net discharge of each store, and `link_flows` the flow on each link, in a row for each period.
    Without them those are idle. `commitment` says which units are on, in the shape of the dispatch. Without it a
    committable unit is off where it gives nothing.
    The columns of a DataFrame are matched to the devices by name, and its timestamps must be those of the demand.
    Under a `model` with variables of its own, `dispatch` has those: in their order, or by name.
    """
    system = None if system is None else as_system(system)
    problem = None
    if model is not None or system is None:
        problem = make_problem(system, None, demand, emission_cap, period_hours, anchored=False, model=model, **options)
    if isinstance(problem, ModelProblem) and problem.has_own_variables:
        if storage is not None or link_flows is not None:
            raise EeldError(f"{problem.model.name} has variables of its own: give them all as the dispatch.")
        return problem.evaluate(_variables(dispatch, problem))
    assert system is not None
    dispatch = by_device(dispatch, system.unit_names, "dispatch")
    storage = by_device(storage, system.store_names, "storage schedule")
    link_flows = by_device(link_flows, system.network.link_names if system.network else [], "schedule of link flows")
    commitment = by_device(commitment, system.unit_names, "commitment")
    schedules = {"the dispatch": dispatch, "the storage schedule": storage, "the link flows": link_flows}
    schedules["the commitment"] = commitment
    asked = ProblemOptions(
        demand=demand, emission_cap=None if problem else emission_cap, period_hours=period_hours, **options
    )
    system, profile = system_and_loads(system, asked, schedules)
    profile = profile.reshape(-1)
    schedule = _table(dispatch, "dispatch", "unit", system, (len(profile), len(system.generators)))
    for given, name, device, count in (
        (storage, "storage schedule", "store", len(system.storage)),
        (link_flows, "schedule of link flows", "link", len(system.links)),
    ):
        shape = (len(profile), count)
        columns = np.zeros(shape) if given is None else _table(given, name, device, system, shape)
        schedule = np.hstack([schedule, columns])
    if commitment is not None:
        schedule = np.hstack([schedule, _statuses(commitment, system, len(profile))])
    if problem is not None:
        return problem.evaluate(schedule)
    windows = make_windows(system.fleet, profile)
    schedule = whole_schedule(system, schedule, windows)
    with np.errstate(over="ignore", invalid="ignore"):
        return assess(system, schedule, windows, asked.total_cap, joint_limits(system, windows))


def _statuses(commitment: ArrayLike, system: System, periods: int) -> Floats:
    """The columns that a commitment adds to a schedule: none for a system whose units are always on."""
    statuses = _table(commitment, "commitment", "unit", system, (periods, len(system.generators)))
    if not np.isin(statuses, (0, 1)).all():
        raise EeldError("A commitment must be true or 1 where a unit is on, and false or 0 where it is off.")
    if not (system.has_commitment or statuses.all()):
        raise EeldError(
            f"The commitment switches a unit off, but no unit of {system.name} is committable: make it so, or load a "
            "table or a case with commitment=True."
        )
    return statuses if system.has_commitment else statuses[:, :0]


def _variables(given: Any, problem: ModelProblem) -> Floats:
    """A finite value for each of a model's own variables."""
    names = problem.variable_names
    try:
        values = [given[name] for name in names] if hasattr(given, "keys") and len(given) == len(names) else given
        x = np.array(values, dtype=float).ravel()
    except (KeyError, TypeError, ValueError):
        x = np.zeros(0)
    if len(x) != len(names) or not np.isfinite(x).all():
        raise EeldError(
            f"{problem.model.name} needs a finite number for each of its {len(names)} variables, from {names[0]} to "
            f"{names[-1]}: in their order, or by name."
        )
    return x


def _table(given: ArrayLike, name: str, device: str, system: System, shape: tuple[int, int]) -> Floats:
    """Finite outputs, by period and device."""
    try:
        output = np.atleast_2d(np.array(given, dtype=float))
    except (TypeError, ValueError):
        raise EeldError(f"A {name} must be numbers: one for each {device}, in a row for each period.") from None
    if output.shape != shape:
        raise EeldError(
            f"The {name} has {' × '.join(map(str, output.shape))} outputs, but {system.name} with this demand "
            f"needs {shape[0]} × {shape[1]} (periods × {device}s)."
        )
    if not np.isfinite(output).all():
        raise EeldError(f"The {name} holds NaN or infinity: every output must be a finite number.")
    return output
