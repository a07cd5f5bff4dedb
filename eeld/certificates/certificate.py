"""Makes the certificate of a dispatch. Its figures are those that the checker itself works out."""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal, DecimalException, localcontext
from pathlib import Path
from typing import Any

import numpy as np

from eeld.certificates import checker, files
from eeld.certificates.prover import find_proof
from eeld.certificates.relaxation import Relaxation
from eeld.errors import EeldError
from eeld.exact import lower_bound
from eeld.exact.deadline import Deadline
from eeld.exact.progress import Progress, task
from eeld.model.bound import Bound
from eeld.model.fleet import Floats
from eeld.model.limits import Stores
from eeld.model.problem import Problem
from eeld.model.result import Result, joined_schedule
from eeld.model.windows import settled
from eeld.threads import one_thread

GAP = 1e-6
"""The relative gap that a certificate of an optimum aims for."""

_BELOW_SOLVER = 0.8 * GAP  # the solver's own gap and the checker's precision take the rest
_SECONDS, _SECONDS_FOR_A_BOUND = 120.0, 10.0


@dataclass(frozen=True)
class Certificate:
    """The text of a file, with the figures that it claims."""

    text: str
    objective: float
    bound: float
    solver_bound: float | None

    def describe(self) -> str:
        """Return sentences on what it proves, with the solver's bound too where that is the stronger."""
        text = f"It proves a bound of {self._with_gap(self.bound)}."
        if self.solver_bound is not None and self.solver_bound - self.bound > GAP * abs(self.solver_bound):
            text += (
                f" The solver's own bound is {self._with_gap(self.solver_bound)}, but its proof is beyond the checker."
            )
        return text

    def _with_gap(self, bound: float) -> str:
        gap = Bound(bound).gap(self.objective)
        return f"{bound:.10g}" if gap is None else f"{bound:.10g} (a gap of {gap:.1e})"


def check_request(problem: Problem, path: Path) -> None:
    """Refuse, before the solve, a certificate that could not be made or written."""
    if type(problem) is not Problem:
        raise EeldError("A certificate states a system's own problem, and its checker cannot run a model.")
    files.check_destination(path)
    with _checking(problem):
        _as_read(_statement(problem))


def write_certificate(problem: Problem, result: Result, path: Path) -> Certificate:
    """Certify the dispatch of any algorithm. If it comes without a bound, the exact solver says what to aim for."""
    if result.bound is None and result.feasible:
        result = result.with_bound(lower_bound(problem, _SECONDS_FOR_A_BOUND))
    certificate = certify(problem, joined_schedule(vars(result)), result.bound)
    files.write(certificate.text, path)
    return certificate


def usual_target(solver_bound: float) -> float:
    return solver_bound - _BELOW_SOLVER * abs(solver_bound)


@task("certificate")
def certify(problem: Problem, schedule: Floats, solver_bound: float | None, target: float | None = None) -> Certificate:
    """Certify a feasible schedule, with a bound that is within `GAP` of the solver's or else as near as can be proved.

    A `target` is a bound to aim for in place of that.
    """
    value, progress = problem.feasible_value(schedule), Progress(problem)
    progress.say("looking for a proof")
    deadline = Deadline(_SECONDS, progress)
    if value == math.inf:
        raise EeldError("There is no certificate, since the dispatch is not feasible.")
    if problem.system.has_commitment:
        target = value  # its bound has no tree, so the best multipliers are wanted whatever the solver has proved
    elif target is None:
        target = usual_target(value if solver_bound is None else solver_bound)
    tables, on = _tables(problem, schedule), problem.system.statuses(problem.schedule(schedule))
    point = np.hstack(list(tables.values())).ravel()
    tables |= {"commitment": on} if problem.system.has_commitment else {}
    document = _statement(problem) | {key: problem.by_period(table).tolist() for key, table in tables.items()}
    with _checking(problem), one_thread():
        read = _as_read(document)
        stated = checker.Problem(**read["problem"])
        repriced = checker.reprice(stated, read).hi
        objective = float(repriced)
        proof = find_proof(Relaxation(problem, stated, point, on, abs(value)), target, deadline)
        read = _as_read(document | {"objective": objective, "proof": proof})
        bound = math.nextafter(float(checker.lower_bound(stated, read["proof"], abs(read["objective"]))), -math.inf)
        difference = float(repriced - Decimal(repr(bound)))
    gap = 1.001 * difference / abs(bound) if abs(bound) > 1e-100 else None
    figures = {"objective": objective, "bound": bound, "gap": gap, "solver_bound": solver_bound}
    document |= {key: figure for key, figure in figures.items() if figure is not None} | {"proof": proof}
    return Certificate(_text(document), objective, bound, solver_bound)


@contextmanager
def _checking(problem: Problem) -> Iterator[None]:
    """Work in the checker's exact arithmetic, and pass on its reason if it refuses the problem or the dispatch."""
    try:
        with localcontext(checker.EXACT):
            yield
    except (checker.Unreadable, checker.Refuted) as fault:
        raise EeldError(
            f"There is no certificate for {problem.system.name}, as the checker refuses it: {fault}."
        ) from None
    except DecimalException:
        raise EeldError(
            f"There is no certificate for {problem.system.name}, as its numbers are too large or too small for the "
            "checker's arithmetic. Check its exponential terms."
        ) from None


def _statement(problem: Problem) -> dict[str, Any]:
    """Return the start of a certificate: the system in its YAML keys, at the demand asked for, and the options."""
    system = problem.system.to_dict() | {"demand": problem.by_period(problem.loads).tolist()}
    given = {key: getattr(problem, key) for key in ("cost_weight", "emission_weight", "emission_cap")}
    options = {key: float(value) for key, value in given.items() if value is not None}
    return {"format": checker.FORMAT, "problem": {"system": system, "options": options}}


def _tables(problem: Problem, schedule: Floats) -> dict[str, Any]:
    """Return the checker's variables by period. A value just past a limit is put back on it, as the evaluator does."""
    system, windows = problem.system, problem.windows
    schedule, size = problem.schedule(schedule), len(system.generators)
    outputs = np.where(system.statuses(schedule), settled(system.fleet, windows, schedule[:, :size]), 0.0)
    devices = system.devices.settled(schedule[:, size : size + system.devices.size], windows.tolerance)
    discharges, flows = np.hsplit(devices, [len(system.storage)])
    tables = {"dispatch": outputs, "storage": discharges, "link_flows": flows}
    if stores := problem.limit(Stores):
        tables["energy"] = stores.levels(np.hstack([outputs, devices]))[:, 1:].T
    return {key: table for key, table in tables.items() if table.size}


def _text(document: dict[str, Any]) -> str:
    """Return JSON with a line for each key."""
    lines = [f'"{key}": {json.dumps(value, separators=(",", ":"))}' for key, value in document.items()]
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _as_read(document: dict[str, Any]) -> dict[str, Any]:
    return checker.read(_text(document).encode())
