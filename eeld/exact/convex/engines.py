"""The outside solvers: HiGHS for linear programs, and Clarabel for quadratic ones. A deadline or Ctrl-C stops both."""

import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eeld.kernels.compiler import working_time
from eeld.model.fleet import Flags, Floats, Ints, sums
from eeld.threads import usable_cores

_BRIEF = 20_000  # entries of a program that is solved too soon to need interrupting
_LEAST_SECONDS = 0.05
_NEARLY = 1e-5
_LEAST_MONEY = 1e-100  # by which the objective is divided
_OWN_CHOICE, _DEVEX = -1, 1  # of HiGHS's edge weights
_HIGHS_OPTIONS: dict[str, bool | float | str] = {
    "output_flag": False,
    "presolve": "off",
    "primal_feasibility_tolerance": 1e-8,
    "dual_feasibility_tolerance": 1e-8,
    "small_matrix_value": 1e-12,
}
_spare: list[Any] = []  # an emptied HiGHS: making one takes as long as solving a small program


class Matrix(NamedTuple):
    """Rows that are at most their `edge`, or equal to it. The entries stand row after row, and no two share a place."""

    row: Ints
    column: Ints
    value: Floats
    edge: Floats
    is_equality: Flags

    def sparse(self, width: int) -> Any:
        """The entries as a SciPy matrix of so many columns."""
        from scipy.sparse import csr_array

        starts = self.row.searchsorted(np.arange(len(self.edge) + 1)).astype(np.int32)
        return csr_array((self.value, self.column.astype(np.int32), starts), (len(self.edge), width))


def from_sparse(entries: Any, edge: Floats, is_equality: Flags) -> Matrix:
    listed = entries.tocsr().tocoo(copy=False)
    return Matrix(listed.row, listed.col, listed.data, edge, is_equality)


class Basis(NamedTuple):
    """HiGHS's status of each column and each row."""

    columns: NDArray[np.object_]
    rows: NDArray[np.object_]


class Answer(NamedTuple):
    """`prices` are what one more unit of each edge would save. Without `values`, they point to why there are none."""

    values: Floats | None
    prices: Floats


def matrix_of(row: Ints, column: Ints, value: Floats, edge: Floats, is_equality: bool) -> Matrix:
    """From entries in any order. Those in one place are added."""
    width = int(column.max(initial=0)) + 1
    place = row * width + column
    if not (place[1:] > place[:-1]).all():
        place, index = np.unique(place, return_inverse=True)
        row, column = np.divmod(place, width)
        value = sums(index, value, len(place))
    return Matrix(row, column, value, edge, np.full(len(edge), is_equality))


def stacked(parts: Sequence[Matrix]) -> Matrix:
    offsets = np.cumsum([0, *(len(part.edge) for part in parts)])
    shifted = [part._replace(row=part.row + offset) for part, offset in zip(parts, offsets, strict=False)]
    return Matrix._make(np.concatenate(arrays) for arrays in zip(*shifted, strict=True))


def interruptibly(run: Callable[[], object], stop: Callable[[], object]) -> None:
    """Run in another thread. This one only waits, so it hears Ctrl-C, and then asks the other to stop."""
    done = threading.Event()

    def work() -> None:
        try:
            run()
        finally:
            done.set()

    threading.Thread(target=work, daemon=True).start()
    try:
        while not done.wait(0.1):
            pass
    except BaseException:
        stop()
        done.wait(0.5)
        raise


class LinearProgram:
    """It grows by rows and columns, and each solve starts from the basis of the last."""

    _is_reusable = False

    def __init__(self, rescale: bool = True) -> None:
        import highspy

        try:
            self._highs: Any = _spare.pop()  # HiGHS's type stubs lack some methods
        except IndexError:
            self._highs = highspy.Highs()
            for name, value in _HIGHS_OPTIONS.items():
                self._highs.setOptionValue(name, value)
        self._is_reusable = rescale
        self._status = highspy.HighsModelStatus
        self.BASIC = highspy.HighsBasisStatus.kBasic
        if not rescale:
            self._highs.setOptionValue("simplex_scale_strategy", 0)

    def __del__(self) -> None:
        if self._is_reusable and not _spare:
            self._highs.clearModel()
            _spare.append(self._highs)

    def add_columns(self, cost: Floats, low: Floats, high: Floats, entries: Matrix | None = None) -> None:
        """`entries` is transposed: its rows are the new columns."""
        none = 0, np.zeros(len(cost), np.int32), np.zeros(0, np.int32), np.zeros(0)
        self._highs.addCols(len(cost), cost, low, high, *(none if entries is None else _packed(entries)))

    def add_rows(self, rows: Matrix) -> None:
        self._highs.addRows(len(rows.edge), np.where(rows.is_equality, rows.edge, -np.inf), rows.edge, *_packed(rows))

    def set_bounds(self, columns: Ints, low: Floats, high: Floats) -> None:
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), low, high)

    def set_costs(self, columns: Ints, cost: Floats) -> None:
        self._highs.changeColsCost(len(columns), columns.astype(np.int32), cost)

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
        self._is_reusable = False
        self._highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX if few else _OWN_CHOICE)

    def solve(self, deadline: float) -> Answer | None:
        """None if it fails, or runs out of time."""
        highs = self._highs
        highs.setOptionValue("time_limit", highs.getRunTime() + max(deadline - working_time(), _LEAST_SECONDS))
        for _ in range(2):
            self._run()
            status = highs.getModelStatus()
            if status == self._status.kOptimal or (status == self._status.kUnknown and self._is_nearly_optimal()):
                solution = highs.getSolution()
                return Answer(np.array(solution.col_value), -np.array(solution.row_dual))
            if status == self._status.kInfeasible:
                return Answer(None, -np.array(highs.getDualRay()[2]))
            if status == self._status.kTimeLimit:
                break
            highs.clearSolver()  # the old basis may be at fault
        return None

    def stop(self) -> None:
        """Ask a solve in another thread to end."""
        self._is_reusable = False
        self._highs.cancelSolve()

    def _is_nearly_optimal(self) -> bool:
        """That will do, since the evaluator checks every point and the bound holds at any prices."""
        info = self._highs.getInfo()
        return bool(0 <= info.max_primal_infeasibility <= _NEARLY and 0 <= info.max_dual_infeasibility <= _NEARLY)

    def _run(self) -> None:
        highs = self._highs
        if highs.getNumNz() <= _BRIEF:
            highs.run()
            return
        self._is_reusable = False  # it holds much memory, and may be told to stop
        highs.HandleUserInterrupt = True
        interruptibly(highs.run, highs.cancelSolve)
        highs.HandleUserInterrupt = False


def solve_side_by_side(programs: Sequence[LinearProgram], deadline: float) -> list[Answer | None]:
    """On as many cores as there are. Each answer has the same bits as it would alone."""
    end = time.perf_counter() + deadline - working_time()  # each thread has a working time of its own

    def solve(program: LinearProgram) -> Answer | None:
        return program.solve(working_time() + end - time.perf_counter())

    with ThreadPoolExecutor(usable_cores()) as pool:
        try:
            return list(pool.map(solve, programs))
        except BaseException:
            for program in programs:
                program.stop()
            raise


def _packed(rows: Matrix) -> tuple[int, Any, Any, Floats]:
    starts = rows.row.searchsorted(np.arange(len(rows.edge)))
    return len(rows.value), starts.astype(np.int32), rows.column.astype(np.int32), rows.value


def solve_quadratic(
    cost: Floats, bends: Any, low: Floats, high: Floats, rows: Matrix, deadline: float
) -> Answer | None:
    """Minimise cost·x + x'·bends·x / 2. `bends` is a sparse matrix, or its diagonal. None if that fails.

    Clarabel gets the share of its range that each variable takes, and none of the variables that are fixed.
    """
    import clarabel
    from scipy import sparse

    free = np.flatnonzero(high > low)
    width, count = (high - low)[free], len(free)
    if bends.ndim == 1:
        cost = cost + bends * low
        upper = sparse.csc_array((bends[free] * width**2, np.arange(count), np.arange(count + 1)), (count, count))
    else:
        cost = cost + bends @ low
        upper = sparse.csc_array(sparse.triu(bends.tocsr()[free][:, free] * width * width[:, None]))
    order = np.argsort(~rows.is_equality, kind="stable")  # Clarabel takes the equalities first
    place = np.argsort(order)
    edge = rows.edge - np.bincount(rows.row, rows.value * low[rows.column], len(order))
    column_of = np.full(len(low), -1)
    column_of[free] = np.arange(count)
    used = column_of[rows.column] >= 0
    column, shares = column_of[rows.column[used]], np.arange(count)
    size = float(width.max(initial=0.0)) or 1.0
    values = np.concatenate([rows.value[used] * width[column] / size, np.ones(count), -np.ones(count)])
    places = (
        np.concatenate([place[rows.row[used]], len(order) + np.arange(2 * count)]),
        np.concatenate([column, shares, shares]),
    )
    matrix = sparse.csc_array((values, places), (len(order) + 2 * count, count))
    edges = np.concatenate([edge[order] / size, np.ones(count), np.zeros(count)])
    money = float(max(np.abs(cost[free] * width).max(initial=0.0), upper.data.max(initial=0.0), _LEAST_MONEY))
    equalities = int(rows.is_equality.sum())
    seconds = max(deadline - working_time(), _LEAST_SECONDS)
    found = run_clarabel(upper / money, cost[free] * width / money, matrix, edges, equalities, 1e-12, seconds)
    prices = np.array(found.z[: len(order)])[place] * money / size
    if found.status in (clarabel.SolverStatus.PrimalInfeasible, clarabel.SolverStatus.AlmostPrimalInfeasible):
        return Answer(None, prices)
    if found.status not in (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved):
        return None
    x = low.copy()
    x[free] += width * np.clip(found.x, 0.0, 1.0)
    return Answer(x, prices)


def run_clarabel(
    upper: Any,
    cost: Floats,
    matrix: Any,
    edges: Floats,
    equalities: int,
    tolerance: float,
    seconds: float,
    rescale: bool = True,
) -> Any:
    """Clarabel's solution. `upper` is the upper triangle of the bends, and the first `equalities` rows are equations.

    Without `rescale`, it neither scales the program nor refines its steps.
    """
    import clarabel

    cones = [clarabel.ZeroConeT(equalities), clarabel.NonnegativeConeT(len(edges) - equalities)]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, settings.direct_solve_method = False, 1, "qdldl"
    settings.equilibrate_enable = settings.iterative_refinement_enable = rescale
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
    settings.time_limit = seconds
    solver = clarabel.DefaultSolver(upper, cost, matrix, edges, cones, settings)
    if matrix.nnz <= _BRIEF:
        return solver.solve()
    stop = threading.Event()
    solver.set_termination_callback(lambda _: stop.is_set())
    interruptibly(solver.solve, stop.set)
    return solver.get_solution()
