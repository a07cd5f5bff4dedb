"""The one wrapper of HiGHS, for linear programs and mixed-integer ones."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eeld.exact.backends.matrix import Answer, Matrix
from eeld.exact.backends.waiting import BRIEF, LEAST_SECONDS, interruptibly
from eeld.exact.deadline import Deadline
from eeld.model.fleet import Floats, Ints
from eeld.threads import usable_cores

_NEARLY = 1e-5
_OWN_CHOICE, _DEVEX = -1, 1  # of HiGHS's edge weights
_EITHER, _DUAL, _PRIMAL = 0, 1, 4  # of its simplex methods
_OPTIONS: dict[str, bool | float | str] = {
    "output_flag": False,
    "presolve": "off",
    "primal_feasibility_tolerance": 1e-8,
    "dual_feasibility_tolerance": 1e-8,
    "small_matrix_value": 1e-12,
}
_INTEGER_OPTIONS = {"presolve": "on", "mip_feasibility_tolerance": 1e-8, "mip_max_improving_sols": 1}
_FEASIBLE = 2  # as the status of a solution


class Basis(NamedTuple):
    """HiGHS's status of each column and each row."""

    columns: NDArray[np.object_]
    rows: NDArray[np.object_]


class Branched(NamedTuple):
    """The best point of a branch and cut, its objective, and HiGHS's bound, which is infinite if there is no point.

    It `is_finished` once it has reached its gap or its target.
    """

    values: Floats | None = None
    value: float = math.inf
    bound: float = -math.inf
    nodes: int = 0
    is_finished: bool = False


class LinearProgram:
    """It grows by rows and columns, and each solve starts from the basis of the last. `options` are HiGHS's own."""

    def __init__(self, **options: float | str) -> None:
        import highspy

        self._highs: Any = highspy.Highs()  # HiGHS's type stubs lack some methods
        self._status = highspy.HighsModelStatus
        self._has_integers, self._strategy = False, _DUAL
        self.BASIC = highspy.HighsBasisStatus.kBasic
        self._configure(_OPTIONS | options)

    def _configure(self, options: dict[str, Any]) -> None:
        for name, value in options.items():
            self._highs.setOptionValue(name, value)

    def clear(self) -> None:
        self._highs.clearModel()

    def add_columns(self, cost: Floats, low: Floats, high: Floats, entries: Matrix | None = None) -> None:
        """`entries` is transposed: its rows are the new columns."""
        none = 0, np.zeros(len(cost), np.int32), np.zeros(0, np.int32), np.zeros(0)
        self._highs.addCols(len(cost), cost, low, high, *(none if entries is None else _compressed(entries)))

    def add_rows(self, rows: Matrix, slack: Floats | float = 0.0) -> None:
        """Each row may miss its right-hand side by `slack`."""
        low = np.where(rows.is_equality, rows.rhs - slack, -np.inf)
        self._highs.addRows(len(low), low, rows.rhs + slack, *_compressed(rows))

    def set_bounds(self, columns: Ints, low: Floats, high: Floats) -> None:
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), low, high)

    def set_costs(self, cost: Floats) -> None:
        """The basis stays primal feasible, so from now on HiGHS chooses between its primal and its dual simplex."""
        self._strategy = _EITHER
        self._highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)

    def require_integers(self, columns: Ints) -> None:
        """From now on `solve` gives the first point found, which has no duals."""
        self._has_integers = True
        self._configure(_INTEGER_OPTIONS)
        self._highs.changeColsIntegrality(len(columns), columns.astype(np.int32), np.ones(len(columns), np.uint8))

    def branch_and_cut(
        self,
        offset: float,
        start: tuple[Ints, Floats] | None,
        options: dict[str, Any],
        report: Callable[[Branched], object],
        deadline: Deadline,
    ) -> None:
        """Minimise the costs plus `offset`, and report each better point, each higher bound, and the end.

        `start` has the integer columns and their values in a known solution. It must have them all, or HiGHS would
        first search for the rest, and report the bounds of that smaller problem.
        """
        highs, statuses, reported = self._highs, self._status, [-math.inf]

        def on_point(event: Any) -> None:
            news = event.data_out
            report(Branched(np.array(news.mip_solution), news.objective_function_value, nodes=news.mip_node_count))

        def on_pause(event: Any) -> None:
            if (bound := event.data_out.mip_dual_bound) > reported[0]:
                reported[0] = bound
                report(Branched(bound=bound, nodes=event.data_out.mip_node_count))

        self._configure(options | {"time_limit": max(deadline.seconds_left, LEAST_SECONDS)})
        highs.changeObjectiveOffset(offset)
        if start is not None:
            highs.setSolution(len(start[0]), start[0].astype(np.int32), start[1])
        highs.cbMipImprovingSolution += on_point
        highs.cbMipInterrupt += on_pause
        self._run(deadline)
        status, info = highs.getModelStatus(), highs.getInfo()
        is_finished = status in (statuses.kOptimal, statuses.kObjectiveTarget)
        if status == statuses.kInfeasible:
            report(Branched(bound=math.inf, is_finished=True))
        elif is_finished or status in (statuses.kTimeLimit, statuses.kInterrupt, statuses.kSolutionLimit):
            ended = Branched(bound=info.mip_dual_bound, nodes=info.mip_node_count, is_finished=is_finished)
            if info.primal_solution_status == _FEASIBLE:
                ended = ended._replace(
                    values=np.array(highs.getSolution().col_value), value=info.objective_function_value
                )
            report(ended)

    def basis(self) -> Basis:
        basis = self._highs.getBasis()
        return Basis(np.array(basis.col_status, object), np.array(basis.row_status, object))

    def start_from(self, basis: Basis) -> None:
        start = self._highs.getBasis()
        start.col_status, start.row_status = basis.columns.tolist(), basis.rows.tolist()
        start.valid, start.alien = True, False
        self._highs.setBasis(start)

    def expect_few_steps(self, few: bool) -> None:
        """Steepest edge takes the fewest steps, but first weighs every row anew. Devex starts at once."""
        self._highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX if few else _OWN_CHOICE)

    def solve(self, deadline: Deadline) -> Answer | None:
        """None if it fails, or runs out of time."""
        highs, statuses = self._highs, self._status
        highs.setOptionValue("time_limit", highs.getRunTime() + max(deadline.seconds_left, LEAST_SECONDS))
        for strategy in (self._strategy, _PRIMAL):
            highs.setOptionValue("simplex_strategy", strategy)
            self._run(deadline)
            status = highs.getModelStatus()
            is_solved = status in (statuses.kOptimal, statuses.kSolutionLimit)
            if is_solved or (status == statuses.kUnknown and self._is_nearly_optimal()):
                solution = highs.getSolution()
                return Answer(np.array(solution.col_value), -np.array(solution.row_dual))
            if status == statuses.kInfeasible:
                return Answer(None, np.zeros(0) if self._has_integers else -np.array(highs.getDualRay()[2]))
            if status in (statuses.kTimeLimit, statuses.kInterrupt):
                break
            highs.clearSolver()  # the old basis may be at fault, or else the dual simplex
        return None

    def stop(self) -> None:
        """Ask a solve in another thread to end."""
        self._highs.cancelSolve()

    def _is_nearly_optimal(self) -> bool:
        """That will do, since the evaluator checks every point and the bound holds at any multipliers."""
        info = self._highs.getInfo()
        return bool(0 <= info.max_primal_infeasibility <= _NEARLY and 0 <= info.max_dual_infeasibility <= _NEARLY)

    def _run(self, deadline: Deadline) -> None:
        highs = self._highs
        if highs.getNumNz() <= BRIEF and not self._has_integers:
            highs.run()
            return
        highs.HandleUserInterrupt = True
        interruptibly(highs.run, self.stop, deadline)
        highs.HandleUserInterrupt = False


def solve_side_by_side(programs: Sequence[LinearProgram], deadline: Deadline) -> list[Answer | None]:
    """Solve them on as many cores as there are. Each answer has the same bits as it would alone."""
    answers: list[Answer | None] = [None] * len(programs)
    waiting = set(range(len(programs)))

    def solve(index: int) -> None:
        if index in waiting:
            answers[index] = programs[index].solve(Deadline())

    def run() -> None:
        with ThreadPoolExecutor(usable_cores()) as pool:
            list(pool.map(solve, range(len(programs))))

    def stop() -> None:
        waiting.clear()
        for program in programs:
            program.stop()

    interruptibly(run, stop, deadline)
    return answers


def _compressed(rows: Matrix) -> tuple[int, Any, Any, Floats]:
    starts = rows.row.searchsorted(np.arange(len(rows.rhs)))
    return len(rows.value), starts.astype(np.int32), rows.column.astype(np.int32), rows.value
