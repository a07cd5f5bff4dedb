"""Makes the certificate of a dispatch. Its figures are those that the checker itself works out."""

import json
import math
from dataclasses import dataclass
from decimal import Decimal, localcontext
from pathlib import Path
from typing import Any

import numpy as np

from eeld.certificates import checker
from eeld.certificates.prover import find_proof
from eeld.certificates.relaxation import Relaxation
from eeld.errors import EeldError
from eeld.exact import lower_bound
from eeld.exact.deadline import Deadline
from eeld.exact.progress import task
from eeld.model.fleet import Floats
from eeld.model.limits import Stores
from eeld.model.problem import Problem
from eeld.model.result import Result, joined_schedule
from eeld.model.windows import settled
from eeld.threads import one_thread

GAP = 1e-6
"""The relative gap that a certificate of an optimum aims for."""

_BELOW_SOLVER = 0.8 * GAP  # the solver's own gap and the checker's precision take the rest
_SECONDS, _SECONDS_FOR_A_BOUND = 60.0, 10.0


@dataclass(frozen=True)
class Certificate:
    """The text of a file, with the figures that it claims."""

    text: str
    objective: float
    bound: float
    solver_bound: float | None

    @property
    def is_weaker(self) -> bool:
        """Whether the solver has proved more than the certificate does."""
        return self.solver_bound is not None and self.solver_bound - self.bound > GAP * abs(self.solver_bound)

    def write(self, path: Path) -> None:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(self.text, encoding="ascii")
        except OSError as error:
            raise EeldError(f"Cannot write the certificate {path}: {error.strerror}. Choose another place.") from None


def certify_result(problem: Problem, result: Result) -> Certificate:
    """Certify the dispatch of any algorithm. If it comes without a bound, the exact solver says what to aim for."""
    if result.bound is None and result.feasible:
        result = result.with_bound(lower_bound(problem, _SECONDS_FOR_A_BOUND))
    return certify(problem, joined_schedule(vars(result)), result.bound)


@task("certificate")
def certify(problem: Problem, schedule: Floats, solver_bound: float | None, target: float | None = None) -> Certificate:
    """Certify a feasible schedule, with a bound that is within `GAP` of the solver's or else as near as can be proved.

    A `target` is a bound to aim for in place of that.
    """
    value = problem.feasible_value(schedule)
    if value == math.inf:
        raise EeldError("There is no certificate, since the dispatch is not feasible.")
    if target is None:
        known = value if solver_bound is None else solver_bound
        target = known - _BELOW_SOLVER * abs(known)
    head, tables = {"format": checker.FORMAT, "problem": _statement(problem)}, _tables(problem, schedule)
    point = np.hstack(list(tables.values())).ravel()
    on = problem.system.statuses(problem.schedule(schedule))
    tables |= {"commitment": on} if problem.system.has_commitment else {}
    body = {key: problem.by_period(table).tolist() for key, table in tables.items()}
    with localcontext(checker.EXACT), one_thread():
        try:
            stated = checker.Problem(**_as_read(head)["problem"])
            repriced = checker.reprice(stated, _as_read(head | body)).hi
            proof = find_proof(Relaxation(problem, stated, point, on, abs(value)), target, Deadline(_SECONDS))
            objective = float(repriced)
            proven = checker.lower_bound(
                stated, _as_read(head | {"proof": proof})["proof"], abs(Decimal(repr(objective)))
            )
            bound = math.nextafter(float(proven), -math.inf)
            figures = {"objective": objective, "bound": bound}
            if bound:
                figures["gap"] = float(checker.UP.divide(repriced - Decimal(repr(bound)), Decimal(abs(bound)))) * 1.001
            if solver_bound is not None:
                figures["solver_bound"] = solver_bound
            document = head | body | figures | {"proof": proof}
            _as_read(document)
        except (ValueError, ArithmeticError, checker.Refuted) as fault:
            raise EeldError(f"{problem.system.name} has no certificate, as the checker refuses it: {fault}.") from None
    return Certificate(_text(document), objective, bound, solver_bound)


def _statement(problem: Problem) -> dict[str, Any]:
    """Return the system in its YAML keys, with the demand that was asked for, and the options."""
    options = {
        "cost_weight": problem.cost_weight,
        "emission_weight": problem.emission_weight,
        "emission_cap": problem.emission_cap,
    }
    return {
        "system": problem.system.to_dict() | {"demand": problem.by_period(problem.loads).tolist()},
        "options": {key: float(value) for key, value in options.items() if value is not None},
    }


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
