"""Whether two runs have the same result, and whether a run's result holds."""

import json
import math
from dataclasses import astuple
from typing import Any

import numpy as np

from eeld.analysis.indicators import objectives_by_name
from eeld.errors import EeldError
from eeld.experiments.bundles.lines import MALFORMED
from eeld.experiments.store import run_format
from eeld.experiments.store.base import Run
from eeld.model.problem import Problem
from eeld.model.result import SCHEDULE_FIELDS, joined_schedule, plain

_NUMBERS = ("objective", "cost", "emission", "feasible", "evaluations")
_MISFIT = "its dispatch does not fit its problem"
_ROUNDING = 1e-9  # by which another machine's evaluator may differ, relative


def difference(first: Run, second: Run) -> str | None:
    """Say how the results of two finished runs differ, or return None if they are the same to the bit.

    Times and bounds are no part of a result.
    """
    ours, theirs = _outcome(first, second), _outcome(second, first)
    for name, value in ours.items():
        other = theirs.get(name)
        if json.dumps(value) != json.dumps(other):
            return f"{name} {value!r} against {other!r}" if name in _NUMBERS else f"another {name}"
    return None


def _outcome(run: Run, other: Run) -> dict[str, Any]:
    metrics = run_format.decode_metrics(run)
    front = run_format.decode_json(run, "front") or {}
    return {name: metrics.get(name) for name in _NUMBERS} | {
        "dispatch": plain(run_format.decode_schedule(run)),
        "convergence curve": _shared_points(run, other),
        "logged series": plain(run_format.decode_readings(run).get("series")),
        "front": [front.get(name) for name in ("cost", "emission", *SCHEDULE_FIELDS)],
        "front's objectives": front and plain(objectives_by_name(front)),
    }


def _shared_points(run: Run, other: Run) -> Any:
    """Return a run's curve at the counts of evaluations that the other's has too. Releases differ in their choice."""
    ours, theirs = run_format.decode_history(run), run_format.decode_history(other)
    if ours is None or theirs is None:
        return plain(ours)
    shared = np.isin(ours.evaluations, theirs.evaluations)
    return plain([values[shared] for values in astuple(ours) if values is not None])


def false_claim(run: Run, problem: Problem) -> str | None:
    """Evaluate a finished run's dispatch, or each of its front. Say what it claims and the evaluator does not find."""
    try:
        front = run_format.decode_json(run, "front")
        if front is None:
            parts = run_format.decode_readings(run) | {"dispatch": run_format.decode_dispatch(run)}
            return _false_claim(run_format.decode_metrics(run), parts, problem)
        for point, (cost, emission) in enumerate(zip(front["cost"], front["emission"], strict=True)):
            parts = {name: front[name][point] for name in SCHEDULE_FIELDS if front.get(name) is not None}
            if fault := _false_claim({"cost": cost, "emission": emission, "feasible": True}, parts, problem):
                return f"at a point of its front, {fault}"
        if plain(objectives_by_name(front)) != {name: front[name] for name in ("cost", "emission")}:
            return "its front has other objectives than its cost and emission"
    except (*MALFORMED, EeldError):
        return _MISFIT
    return None


def _false_claim(claims: dict[str, float], parts: dict[str, Any], problem: Problem) -> str | None:
    """Check claims against the schedule that `parts` hold, under the names of `SCHEDULE_FIELDS`."""
    system = problem.system
    widths = {
        "dispatch": len(system.generators),
        "storage": len(system.storage),
        "link_flows": len(system.links),
        "commitment": len(system.generators) * system.has_commitment,
    }
    for name, width in widths.items():
        if parts.get(name) is not None and np.shape(parts[name]) != (*problem.shape[:-1], width):
            return _MISFIT
    with np.errstate(all="ignore"):
        checked = problem.evaluate(joined_schedule(parts).astype(float))
    if claims.get("feasible") and not checked.feasible:
        return "it is said to be feasible, and its dispatch breaks a constraint"
    found = {"objective": problem.value(checked), "cost": checked.cost, "emission": checked.emission or 0.0}
    found["start_cost"] = checked.start_cost
    for name, value in found.items():
        if name in claims and not math.isclose(claims[name], value, rel_tol=_ROUNDING, abs_tol=_ROUNDING**2):
            return f"its {name} is given as {claims[name]:.12g}, and its dispatch has {value:.12g}"
    return None
