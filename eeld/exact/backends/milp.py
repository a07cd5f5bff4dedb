"""A mixed-integer linear program (MILP) as data, and its solution by HiGHS's branch and cut."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from eeld.exact.backends.highs import Branched, LinearProgram
from eeld.exact.backends.matrix import Matrix
from eeld.exact.backends.waiting import in_a_process
from eeld.exact.deadline import Deadline
from eeld.model.fleet import Floats, Ints

_VAST = 60_000  # entries of a program that is solved in a process of its own
_MOST = 2**31 - 1  # of anything that HiGHS counts
_STRICT = 1e-9
_OPTIONS: dict[str, Any] = {
    "parallel": "off",
    "mip_feasibility_tolerance": 1e-6,
    "primal_feasibility_tolerance": 1e-7,
    "dual_feasibility_tolerance": 1e-7,
    "mip_abs_gap": 1e-9,
    "mip_max_improving_sols": _MOST,
    "mip_heuristic_run_feasibility_jump": False,  # its schedules are too dear to help
}


class Milp(NamedTuple):
    """Minimise cost·x + offset, for x from 0 to `high`. `start` has the `integers` of a known solution."""

    cost: Floats
    offset: float
    high: Floats
    rows: Matrix
    slack: Floats
    integers: Ints
    start: Floats | None


class Goal(NamedTuple):
    """The search ends at this relative gap, at an objective that is low `enough`, or after so many nodes.

    HiGHS lets rows and whole numbers miss by 1e-6, which covers the evaluator's tolerance. If it `is_strict` it does
    not, and the rows get that tolerance as their `slack`.
    """

    gap: float
    enough: float
    nodes: int
    is_strict: bool


class Search:
    """`found` is the best point and bound so far. Another thread may read it while `run` is under way."""

    def __init__(self) -> None:
        self.found = Branched()

    def run(self, milp: Milp, goal: Goal, deadline: Deadline) -> Branched:
        options = _OPTIONS | {"mip_rel_gap": goal.gap, "objective_target": goal.enough}
        if goal.is_strict:
            options |= dict.fromkeys(("mip_feasibility_tolerance", "primal_feasibility_tolerance"), _STRICT)
        else:
            milp = milp._replace(slack=0 * milp.slack)
        request = milp, options | {"mip_max_nodes": min(goal.nodes, _MOST)}
        if len(milp.rows.value) <= _VAST:
            _solve(*request, self._hear, deadline)
        elif not deadline.is_past:
            in_a_process(_solve_and_report, (*request, deadline.seconds_left), self._hear, deadline)
        return self.found

    def _hear(self, news: Branched) -> None:
        best = news if news.values is not None else self.found
        bound = self.found.bound if news.bound == -np.inf else news.bound
        self.found = Branched(best.values, best.value, bound, max(news.nodes, self.found.nodes), news.is_finished)


def _solve(milp: Milp, options: dict[str, Any], report: Callable[[Branched], object], deadline: Deadline) -> None:
    """It gets one more column, which is whole and 0, so that HiGHS reports in one way whatever else is left free."""
    backend, count = LinearProgram(), len(milp.cost)
    backend.add_columns(np.append(milp.cost, 0.0), np.zeros(count + 1), np.append(milp.high, 0.0))
    backend.add_rows(milp.rows, milp.slack)
    integers = np.append(milp.integers, count)
    backend.require_integers(integers)
    start = None if milp.start is None else (integers, np.append(milp.start, 0.0))
    backend.branch_and_cut(milp.offset, start, options, report, deadline)


def _solve_and_report(request: tuple[Milp, dict[str, Any], float], report: Callable[[Branched], object]) -> None:
    milp, options, seconds = request
    _solve(milp, options, report, Deadline(seconds))
