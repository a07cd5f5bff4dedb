"""The one wrapper of Clarabel, the interior-point solver for convex quadratic programs."""

import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from eeld.exact.backends.matrix import Answer, Matrix
from eeld.exact.backends.waiting import BRIEF, LEAST_SECONDS, in_a_process, interruptibly
from eeld.exact.deadline import Deadline
from eeld.model.fleet import Floats, sums

_TOLERANCE = 1e-12
_LEAST_MONEY = 1e-100  # by which the objective is divided
_VAST = 400_000  # entries of a program that is solved in a process of its own
_CHILD_SHARE = 0.85  # of the time that is left, so that such a process can still hand over its last iterate
_LAST_STEP = 0.5  # seconds past the deadline in which an iteration may be finished


class _Cone(NamedTuple):
    """A program in Clarabel's own form. The first rows are equations, and the others at most their right-hand side."""

    upper: Any  # the upper triangle of the Hessian
    cost: Floats
    matrix: Any
    rhs: Floats
    equalities: int


def solve_quadratic(
    cost: Floats, hessian: Any, low: Floats, high: Floats, rows: Matrix, deadline: Deadline
) -> Answer | None:
    """Minimise cost·x + x'·hessian·x / 2. The Hessian is a sparse matrix, or its diagonal. None if that fails.

    Clarabel gets the share of its range that each variable takes, and none of the variables that are fixed. If
    time runs out, the answer is its last iterate.
    """
    from scipy import sparse

    free = np.flatnonzero(high > low)
    width, count = (high - low)[free], len(free)
    if hessian.ndim == 1:
        cost = cost + hessian * low
        upper = sparse.csc_array((hessian[free] * width**2, np.arange(count), np.arange(count + 1)), (count, count))
    else:
        cost = cost + hessian @ low
        upper = sparse.csc_array(sparse.triu(hessian.tocsr()[free][:, free] * width * width[:, None]))
    order = np.argsort(~rows.is_equality, kind="stable")  # Clarabel takes the equalities first
    place = np.argsort(order)
    rhs = rows.rhs - sums(rows.row, rows.value * low[rows.column], len(order))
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
    # A row that cannot bind keeps only a little of its slack, since a vast one would drown the others.
    most = sums(places[0], np.maximum(values, 0.0), len(order))[: len(order)]
    rhs = np.where(rows.is_equality[order], rhs[order] / size, np.minimum(rhs[order] / size, most + 1.0))
    limits = np.concatenate([rhs, np.ones(count), np.zeros(count)])
    money = float(max(np.abs(cost[free] * width).max(initial=0.0), upper.data.max(initial=0.0), _LEAST_MONEY))
    cone = _Cone(upper / money, cost[free] * width / money, matrix, limits, int(rows.is_equality.sum()))
    found = _solve_cone(cone, deadline) if matrix.nnz <= _VAST else _solve_in_a_process(cone, deadline)
    if found is None:
        return None
    duals = found.duals[: len(order)][place] * money / size
    if found.values is None:
        return Answer(None, duals)
    x = low.copy()
    x[free] += width * np.clip(found.values, 0.0, 1.0)
    return Answer(x, duals)


def _solve_cone(cone: _Cone, deadline: Deadline) -> Answer | None:
    """The program is scaled already, so Clarabel's own scaling and iterative refinement are kept for a second try."""
    import clarabel

    cones = [clarabel.ZeroConeT(cone.equalities), clarabel.NonnegativeConeT(len(cone.rhs) - cone.equalities)]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, settings.direct_solve_method = False, 1, "qdldl"
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = _TOLERANCE
    for is_second_try in (False, True):
        settings.equilibrate_enable = settings.iterative_refinement_enable = is_second_try
        settings.time_limit = max(deadline.seconds_left, LEAST_SECONDS)
        found = _run(clarabel.DefaultSolver(*cone[:4], cones, settings), cone.matrix.nnz <= BRIEF, deadline)
        if (status := str(found.status)) in ("Solved", "PrimalInfeasible") or deadline.is_past:
            break
    if status in ("PrimalInfeasible", "AlmostPrimalInfeasible"):
        return Answer(None, np.array(found.z))
    return Answer(np.array(found.x), np.array(found.z)) if status in ("Solved", "AlmostSolved", "MaxTime") else None


def _run(solver: Any, is_brief: bool, deadline: Deadline) -> Any:
    if is_brief:
        return solver.solve()
    stop = threading.Event()
    solver.set_termination_callback(lambda _: stop.is_set())
    interruptibly(solver.solve, stop.set, deadline.later(_LAST_STEP))
    return solver.get_solution()


def _solve_in_a_process(cone: _Cone, deadline: Deadline) -> Answer | None:
    """Clarabel takes many seconds to set up a vast program, and nothing but ending its process can interrupt that."""
    if deadline.is_past:
        return None
    answers: list[Answer | None] = [None]
    in_a_process(_solve_and_report, (cone, _CHILD_SHARE * deadline.seconds_left), answers.append, deadline)
    return answers[-1]


def _solve_and_report(request: tuple[_Cone, float], report: Callable[[Answer | None], object]) -> None:
    cone, seconds = request
    report(_solve_cone(cone, Deadline(seconds)))
