"""The rows that lie within one period, such as reserve and lines, in the dense form that pairwise DP checks."""

from typing import NamedTuple

import numpy as np

from eeld.exact.program.program import Program
from eeld.kernels.compiler import inner
from eeld.model.fleet import Floats, Ints
from eeld.model.limits.rows import EXCESS, HORIZON, POWER


class PeriodRows(NamedTuple):
    """linear · P + above · max(P − knees, 0) ≤ rhs. The rows stand period after period, from each one's `start`."""

    start: Ints
    linear: Floats  # by row and unit
    above: Floats
    rhs: Floats
    knees: Floats  # by period and unit


def period_rows(program: Program) -> PeriodRows:
    """Those of a program whose variables are outputs. DP keeps the whole balance and the ramps in its own way."""
    problem, units = program.problem, program.variables.per_period
    held = {problem.ramps.kind} | ({problem.balance.kind} if problem.balance.island_count == 1 else set())
    periods, matrices, rhs = [np.zeros(0, np.int64)], [np.zeros((2, 0, units))], [np.zeros(0)]
    for rows in program.rows:
        if rows.kind in held or rows.labels[0, 0] == HORIZON:
            continue
        dense = np.zeros((2, len(rows), units))
        for feature, (row, variable, value) in rows.terms.items():
            np.add.at(dense[(POWER, EXCESS).index(feature)], (row, variable % units), value)
        for sign in (1, -1) if rows.is_equality else (1,):
            periods.append(rows.labels[:, 0])
            matrices.append(sign * dense)
            rhs.append(sign * rows.rhs + 1e-3 * program.tolerance)
    period = np.concatenate(periods)
    order = period.argsort(kind="stable")
    linear, above = (np.ascontiguousarray(matrix[order]) for matrix in np.concatenate(matrices, axis=1))
    knees = np.nan_to_num(program.knees, nan=np.inf).reshape(-1, units)
    start = period[order].searchsorted(np.arange(problem.periods + 1))
    return PeriodRows(start, linear, above, np.concatenate(rhs)[order], knees)


@inner
def measure_slack(rows: PeriodRows, period: int, output: Floats, slack: Floats) -> None:
    """Note the room that these outputs leave in each row of the period. A broken row has none."""
    for row in range(rows.start[period], rows.start[period + 1]):
        room = rows.rhs[row]
        for unit in range(len(output)):
            room -= _term(rows, row, period, unit, output[unit])
        slack[row] = max(room, 0.0)


@inner
def keeps_rows(
    rows: PeriodRows, period: int, output: Floats, slack: Floats, unit: int, p: float, other: int, q: float
) -> bool:
    """Whether there is room for two units to move from these outputs to `p` and `q`."""
    for row in range(rows.start[period], rows.start[period + 1]):
        before = _term(rows, row, period, unit, output[unit]) + _term(rows, row, period, other, output[other])
        if _term(rows, row, period, unit, p) + _term(rows, row, period, other, q) - before > slack[row]:
            return False
    return True


@inner
def _term(rows: PeriodRows, row: int, period: int, unit: int, p: float) -> float:
    return float(rows.linear[row, unit] * p + rows.above[row, unit] * max(p - rows.knees[period, unit], 0.0))
