"""A stored run as the problem and the result that the figures of a single answer take. Nothing is solved."""

import math
from dataclasses import fields

import numpy as np

from eeld.model.problem import Problem
from eeld.model.result import Result
from eeld.reports.labels import Run
from eeld.search.model_problem import model_objective


def problem_of(run: Run) -> Problem:
    """It has the system, the demand and the kind of objective. A run holds neither the weights nor an anchor."""
    system, loads = run["system_data"], np.ravel(run["demand_profile"]).tolist()
    return Problem(
        system=system,
        demand=tuple(loads) if len(loads) > 1 else loads[0],
        objective=model_objective(run["objective_name"]),
        cost_weight=math.nan,
        emission_weight=math.nan,
        emission_cap=run.get("emission_cap"),
        anchor=np.zeros((0, system.fleet.size)),
    )


def result_of(run: Run) -> Result:
    stored = {spec.name: run[spec.name] for spec in fields(Result) if run.get(spec.name) is not None}
    stored.setdefault("emission", None)
    stored.setdefault("cost", math.nan)  # a model need not name it
    stored["status"] = "feasible" if run["feasible"] else "infeasible"
    return Result(**stored)
