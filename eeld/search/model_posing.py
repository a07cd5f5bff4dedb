"""From a user's model and arguments to its problem. One trial of the model shows what it names and what holds."""

import warnings
from dataclasses import fields, replace

import numpy as np

from eeld.errors import DeclinedError, EeldError, EeldWarning, InfeasibleError
from eeld.exact import check_cap, objective_ranges, with_anchor
from eeld.kernels.joint.packed import why_unfit
from eeld.kernels.layout import layout_of
from eeld.model.objectives import Objective, PricePenalty, Weighted, make_objective
from eeld.model.problem import Problem
from eeld.options import is_number
from eeld.search.model import Model, ModelFile, overrides
from eeld.search.model_problem import ModelProblem, Named, check_named, model_objective


def with_model(
    plain: Problem, source: Model | ModelFile, objective: Objective | str | None, anchored: bool
) -> ModelProblem:
    """Put a model over a least-cost problem that has no anchor yet.

    With `anchored`, a demand or a cap that the system cannot meet is refused, unless the system is only the model's
    data. The model's own plants may then be there to meet it.
    """
    problem = ModelProblem(**{spec.name: getattr(plain, spec.name) for spec in fields(Problem)}, source=source)
    _check_fit(problem)
    refusal = None
    if anchored and problem.has_system:
        try:
            problem = replace(problem, anchor=with_anchor(plain.minimising("cost")).anchor)
        except InfeasibleError as error:
            refusal = error
    problem = _tried(problem)
    if problem.keeps_system and refusal:
        raise refusal
    if problem.emission_cap is not None:
        check_named(problem, "emission", "an emission cap")
    if anchored and problem.keeps_system and problem.system_problem.emission_cap is not None:
        check_cap(problem.system_problem)
    _check_layout(problem)
    return _with_objective(problem, objective)


def _check_fit(problem: ModelProblem) -> None:
    model, system = problem.model, problem.system
    if system.storage or system.has_commitment:
        raise DeclinedError(
            f"A model takes neither storage nor unit commitment from its system. Leave that out of {system.name}, or "
            f"make it part of {model.name}."
        )
    if reason := why_unfit(problem):
        raise DeclinedError(f"A search under a model {reason}")
    if not is_number(model.constraint_tolerance) or model.constraint_tolerance < 0:
        raise EeldError(f"{model.name}.constraint_tolerance must be a number of at least 0.")
    if overrides(model, "system_outputs") and not overrides(model, "objectives"):
        raise EeldError(f"{model.name} has system_outputs of its own, so it needs objectives of its own too.")


def _tried(problem: ModelProblem) -> ModelProblem:
    """Call each method once, and return the problem with the names of the objectives and with `keeps_system`."""
    size = len(problem.lower)
    shares = np.linspace(0.3, 0.7, 3 if size == 2 else 2)  # never a square, in which a wrong axis would pass
    x = problem.repaired(problem.lower + shares[:, None] * (problem.upper - problem.lower))
    if not problem.has_system:
        keeps_system = False
    elif overrides(problem.model, "system_outputs"):
        keeps_system = problem.outputs_of(x) is not None
    else:
        keeps_system = size == problem.output_count or (size > problem.output_count and "repair" in problem.memo)
    objectives = problem.objectives_of(x)
    constraints = replace(problem, emission_cap=None).constraints_of(x, objectives)
    if not objectives or not all(isinstance(name, str) for name in (*objectives, *constraints)):
        raise EeldError(f"{problem.model.name} must give at least one objective, and name each and every constraint.")
    return replace(problem, objective_names=tuple(objectives), keeps_system=keeps_system)


def _check_layout(problem: ModelProblem) -> None:
    """Tell of limits of the system that nothing would check, and of bounds that can never be reached."""
    name, system = problem.model.name, problem.system
    if problem.has_own_variables:
        _ = problem.variable_names
    if problem.has_system and not problem.keeps_system and not overrides(problem.model, "system_outputs"):
        remedy = "Define system_outputs(problem, x): the outputs on which they hold, or None if they are not to."
        if problem.is_joint:
            raise EeldError(
                f"{name} has variables of its own, so the network, reserve, caps and constraints of {system.name} "
                f"would not be checked. {remedy}"
            )
        text = f"{name} has variables of its own, so the balance and the limits of {system.name} are not checked."
        warnings.warn(f"{text} {remedy}", EeldWarning, stacklevel=2)
    if problem.starts_with_outputs and overrides(problem.model, "bounds"):
        fleet, count = layout_of(problem.system_problem).fleet, problem.output_count
        lower, upper = (side[:count].reshape(problem.periods, -1) for side in (problem.lower, problem.upper))
        if (np.maximum(fleet.p_min - lower, upper - fleet.p_max) > problem.windows.tolerance).any():
            warnings.warn(
                f"The bounds of {name} reach past the units' limits, which still hold. If its first {count} variables "
                f"are not the outputs of {system.name}, define system_outputs(problem, x).",
                EeldWarning,
                stacklevel=2,
            )


def _with_objective(problem: ModelProblem, objective: Objective | str | None) -> ModelProblem:
    """Give the problem its objective. By default that is the system's if the model names it, and else its first."""
    names, system = problem.objective_names, problem.system
    if objective is None:
        has_both = system.has_emission and {"cost", "emission"} <= set(names)
        objective = "weighted" if has_both else "cost" if "cost" in names else names[0]
    if not isinstance(objective, Objective):
        objective = model_objective(str(objective))
    if objective.name in names and objective.name not in ("cost", "emission"):
        objective = Named(objective.name)
    if not isinstance(objective, Weighted | PricePenalty):
        check_named(problem, objective.name)
    if isinstance(objective, Named):
        return replace(problem, objective=objective, cost_weight=0.0, emission_weight=0.0)
    if isinstance(objective, Weighted | PricePenalty):
        for name in ("cost", "emission"):
            check_named(problem, name, f"the objective {objective.name!r}")
        needs_curves = objective.normalize if isinstance(objective, Weighted) else objective.price is None
        if needs_curves and not (problem.keeps_system and system.has_emission):
            raise EeldError(
                f"{problem.model.name}: normalize and the default price come from the cost and emission of a system "
                "that is dispatched. Give a weight or a price instead."
            )
    plain = replace(problem.system_problem.minimising("cost"), objective=make_objective("cost"))
    weights = objective.weights(system, float(problem.loads.max()), lambda: objective_ranges(plain))
    return replace(problem, objective=objective, cost_weight=weights[0], emission_weight=weights[1])
