"""Whether two runs have the same result, and whether a run's result holds."""

import json
import math
from typing import Any

import numpy as np

from eeld.errors import EeldError
from eeld.experiments.bundles.lines import MALFORMED
from eeld.experiments.store import run_format
from eeld.experiments.store.base import Run
from eeld.model.fleet import Floats
from eeld.model.problem import Problem
from eeld.model.result import SCHEDULE_FIELDS, joined_schedule, plain

_NUMBERS = ("objective", "cost", "emission", "feasible", "evaluations")
_ROUNDING = 1e-9  # by which another machine's evaluator may differ, relative


def difference(first: Run, second: Run) -> str | None:
    """Say how the results of two finished runs differ, or return None if they are the same to the bit.

    Times and bounds are no part of a result.
    """
    ours, theirs = _outcome(first), _outcome(second)
    for name, value in ours.items():
        other = theirs.get(name)
        if json.dumps(value) != json.dumps(other):
            return f"{name} {value!r} against {other!r}" if name in _NUMBERS else f"another {name}"
    return None


def _outcome(run: Run) -> dict[str, Any]:
    metrics = run_format.decode_metrics(run)
    front = run_format.decode_json(run, "front") or {}
    return {name: metrics.get(name) for name in _NUMBERS} | {
        "dispatch": plain(run_format.decode_schedule(run)),
        "convergence curve": plain(run_format.decode_history(run)),
        "front": [front.get(name) for name in ("cost", "emission", *SCHEDULE_FIELDS)],
    }


def false_claim(run: Run, problem: Problem) -> str | None:
    """Evaluate a finished run's dispatch, or each of its front. Say what it claims and the evaluator does not find."""
    try:
        front = run_format.decode_json(run, "front")
        if front is None:
            claims = run_format.decode_metrics(run)
            schedule = run_format.decode_schedule(run)
            assert schedule is not None
            return _false_claim(claims, schedule, problem)
        schedules = joined_schedule(front)
        for cost, emission, schedule in zip(front["cost"], front["emission"], schedules, strict=True):
            if fault := _false_claim({"cost": cost, "emission": emission, "feasible": True}, schedule, problem):
                return f"at a point of its front, {fault}"
    except (*MALFORMED, EeldError):
        return "its dispatch does not fit its problem"
    return None


def _false_claim(claims: dict[str, float], schedule: Floats, problem: Problem) -> str | None:
    with np.errstate(all="ignore"):
        checked = problem.evaluate(schedule.astype(float))
    if claims.get("feasible") and not checked.feasible:
        return "it is said to be feasible, and its dispatch breaks a constraint"
    found = {"objective": problem.value(checked), "cost": checked.cost, "emission": checked.emission or 0.0}
    found["start_cost"] = checked.start_cost
    for name, value in found.items():
        if name in claims and not math.isclose(claims[name], value, rel_tol=_ROUNDING, abs_tol=_ROUNDING**2):
            return f"its {name} is given as {claims[name]:.12g}, and its dispatch has {value:.12g}"
    return None
