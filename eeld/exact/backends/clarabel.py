"""The one wrapper of Clarabel, the interior-point solver for convex quadratic programs."""

import threading
from typing import Any

import numpy as np

from eeld.exact.backends.matrix import Answer, Matrix
from eeld.exact.backends.waiting import BRIEF, LEAST_SECONDS, interruptibly
from eeld.exact.deadline import Deadline
from eeld.model.fleet import Floats, sums

_TOLERANCE = 1e-12
_LEAST_MONEY = 1e-100  # by which the objective is divided


def solve_quadratic(
    cost: Floats, hessian: Any, low: Floats, high: Floats, rows: Matrix, deadline: Deadline
) -> Answer | None:
    """Minimise cost·x + x'·hessian·x / 2. The Hessian is a sparse matrix, or its diagonal. None if that fails.

    Clarabel gets the share of its range that each variable takes, and none of the variables that are fixed.
    """
    import clarabel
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
    equalities = int(rows.is_equality.sum())
    cones = [clarabel.ZeroConeT(equalities), clarabel.NonnegativeConeT(len(limits) - equalities)]
    statuses = clarabel.SolverStatus
    for is_careful in (False, True):
        arguments = upper / money, cost[free] * width / money, matrix, limits, cones, _settings(is_careful, deadline)
        found = _run(arguments, matrix.nnz <= BRIEF, deadline)
        if found.status in (statuses.Solved, statuses.PrimalInfeasible) or deadline.is_past:
            break
    duals = np.array(found.z[: len(order)])[place] * money / size
    if found.status in (statuses.PrimalInfeasible, statuses.AlmostPrimalInfeasible):
        return Answer(None, duals)
    if found.status not in (statuses.Solved, statuses.AlmostSolved):
        return None
    x = low.copy()
    x[free] += width * np.clip(found.x, 0.0, 1.0)
    return Answer(x, duals)


def _settings(is_careful: bool, deadline: Deadline) -> Any:
    """The program is scaled already. Clarabel's own scaling and iterative refinement are for a second try."""
    import clarabel

    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, settings.direct_solve_method = False, 1, "qdldl"
    settings.equilibrate_enable = settings.iterative_refinement_enable = is_careful
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = _TOLERANCE
    settings.time_limit = max(deadline.seconds_left, LEAST_SECONDS)
    return settings


def _run(arguments: tuple[Any, ...], is_brief: bool, deadline: Deadline) -> Any:
    import clarabel

    solver = clarabel.DefaultSolver(*arguments)
    if is_brief:
        return solver.solve()
    stop = threading.Event()
    solver.set_termination_callback(lambda _: stop.is_set())
    interruptibly(solver.solve, stop.set, deadline)
    return solver.get_solution()
