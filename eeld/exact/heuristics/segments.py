"""A first feasible point despite prohibited zones: a mixed-integer program chooses a segment for each variable."""

import math

import numpy as np

from eeld.exact.backends.highs import LinearProgram
from eeld.exact.backends.matrix import Answer, matrix_of
from eeld.exact.deadline import Deadline
from eeld.exact.heuristics.descent import Descent
from eeld.exact.incumbent import Incumbent
from eeld.exact.program.pieces import Pieces
from eeld.exact.program.program import Program
from eeld.exact.relaxations.linear.mixtures import Mixtures
from eeld.model.fleet import Flags, Floats, sums
from eeld.model.limits.rows import SQUARE, Rows

_ROUNDS = 12  # of linearising the losses and adding lazy rows
_WIDE_SLACK = 2.0  # tolerances, to stay clear of HiGHS's own


def has_gaps(program: Program) -> bool:
    return bool(_follows_a_gap(program.pieces).any())


def choose_segments(incumbent: Incumbent, descent: Descent, centre: Floats) -> None:
    """Look for a feasible point near the centre.

    Caps are left out and all other rows widened, so that every feasible point is a solution. If HiGHS finds that there
    is none, the problem is taken to be infeasible, unless the evaluator lets some variable pass its limits.
    """
    program, loss_rows = incumbent.program, list[Rows]()
    for _ in range(_ROUNDS):
        deadline = incumbent.deadline.sooner(incumbent.deadline.seconds_left / 2)
        answer = nearest_point(program, centre, loss_rows, deadline, _WIDE_SLACK)
        if answer is None:
            return
        if answer.values is None:
            if not any(block.overshoot for block in program.blocks):
                incumbent.prove(math.inf)
            return
        centre = answer.values
        descent.descend(centre)
        incumbent.offer(centre)
        if incumbent.point is not None or incumbent.status or not (program.add_cuts(centre) or loss_rows):
            return


def nearest_point(
    program: Program, centre: Floats, loss_rows: list[Rows], deadline: Deadline, slack: float = 0.0
) -> Answer | None:
    """A point outside the zones that is near the centre in the L1 norm, and keeps the rows to `slack` tolerances.

    The estimators of the losses at the centre are added to `loss_rows`. The answer's values are the point.
    """
    pieces = program.pieces.cut(np.arange(len(program.pieces.low)), centre[program.pieces.variable])
    mixtures, backend = Mixtures(program, pieces, centre), LinearProgram()
    mixtures.load(backend, np.abs(mixtures.ends - centre[mixtures.variable]) / program.power)
    loss_rows += mixtures.loss_rows()
    all_rows = [rows for rows in (*program.rows, *loss_rows) if not rows.gases]
    mixtures.add_rows(backend, all_rows, [_slack(pieces, rows, slack) if slack else 0.0 for rows in all_rows])
    if has_gaps(program):
        _require_one_segment(backend, mixtures)
    answer = backend.solve(deadline)
    if answer is None or answer.values is None:
        return answer
    return answer._replace(values=mixtures.mean(mixtures.weights(answer.values)))


def _follows_a_gap(pieces: Pieces) -> Flags:
    return np.append(False, (pieces.variable[1:] == pieces.variable[:-1]) & (pieces.low[1:] > pieces.high[:-1]))


def _slack(pieces: Pieces, rows: Rows, tolerances: float) -> Floats | float:
    """A mixture of two ends overstates a square by up to a quarter of the square of their distance."""
    slack = tolerances * (rows.tolerance + rows.shared)
    if SQUARE not in rows.terms:
        return slack
    row, variable, value = rows.terms[SQUARE]
    widest = np.maximum.reduceat(pieces.high - pieces.low, pieces.firsts())
    return slack + sums(row, np.maximum(value, 0.0) * widest[variable] ** 2 / 4, len(rows))


def _require_one_segment(backend: LinearProgram, mixtures: Mixtures) -> None:
    """Add a binary column for each segment but a variable's first, which equals the weight on that segment."""
    pieces, ends = mixtures.pieces, len(mixtures.ends)
    gaps_passed = np.cumsum(_follows_a_gap(pieces))
    is_later = (gaps_passed > gaps_passed[pieces.firsts()][pieces.variable]).repeat(2)
    segments = np.arange(gaps_passed[-1])
    backend.add_columns(np.zeros(len(segments)), np.zeros(len(segments)), np.ones(len(segments)))
    row = np.append(gaps_passed.repeat(2)[is_later] - 1, segments)
    column = np.append(np.flatnonzero(is_later), ends + segments)
    value = np.append(1 / mixtures.lengths[is_later], -np.ones(len(segments)))
    backend.add_rows(matrix_of(row, column, value, np.zeros(len(segments)), True))
    backend.require_integers(ends + segments)
