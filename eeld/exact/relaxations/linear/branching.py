"""Spatial branching: where the mixtures of a node are furthest from a true point, and how the node is split there."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eeld.exact.program.lagrangian import charges
from eeld.exact.program.pieces import Pieces
from eeld.exact.program.program import Program
from eeld.exact.relaxations.linear.mixtures import Mixtures
from eeld.model.fleet import Floats, Ints, sums
from eeld.model.limits.rows import POWER, Priced, Rows

_MIDDLE = 0.1  # a cut stays this share of a mixture's span away from its ends


class Violation(NamedTuple):
    """How the mixtures flatter their `mean`. All arrays are by variable, and all amounts in the objective's unit.

    `errors` says which variables are to blame. `promise` is what the mean may come to once it is made feasible.
    `loss_cut` has new rows for a balance with losses, and `cut_worth` is what the mixtures would pay to keep them.
    """

    mean: Floats
    least: Floats  # the span of values that a split should part
    most: Floats
    errors: Floats
    promise: float
    loss_cut: Rows | None
    cut_worth: float


def violation(mixtures: Mixtures, weights: Floats, priced: Sequence[Priced]) -> Violation:
    """A row that the mean breaks counts at no less than a typical price, since its multiplier may be zero."""
    program, pieces, mean = mixtures.program, mixtures.pieces, mixtures.mean(weights)
    (at, distance), firsts = pieces.nearest(mean), pieces.firsts()
    depth = np.minimum.reduceat(distance, firsts)  # inside a zone
    values = np.where(distance <= depth[pieces.variable], program.objective.take(pieces.curve).values(at), np.inf)
    values = np.minimum.reduceat(values, firsts)
    errors = np.maximum(values - mixtures.mixed(weights, mixtures.objective), 0.0) + program.typical_price * depth
    breach = program.typical_price * float(depth[depth > program.tolerance].sum())

    judged = [each for each in priced if list(each.rows.terms) != [POWER]]
    loss_cut, cut_worth = None, 0.0
    if program.balance.is_curved:
        signs = np.where(program.balance.surplus(program.schedule(mean)) > 0, 1.0, -1.0)
        exact = program.balance.estimator(mean[program.variables.outputs], signs)
        judged.append(Priced(exact, np.zeros(len(exact))))
        missed = _mixed_residuals(mixtures, weights, exact) - exact.tolerance
        price = max(program.typical_price, *(prices.max() for rows, prices in judged if rows.kind == exact.kind))
        if (missed > 0).any():
            loss_cut, cut_worth = exact.take(missed > 0), price * float(missed[missed > 0].sum())
    for index, (rows, prices) in enumerate(judged):
        residuals = program.residuals(rows, mean)
        excess = np.maximum((np.abs(residuals) if rows.is_equality else residuals) - rows.tolerance, 0.0)
        raised = np.maximum(np.abs(prices), program.typical_price * program.power / program.row_unit(rows))
        judged[index] = Priced(rows, np.where(excess > 0, np.sign(residuals) * raised, prices))
        breach += float(raised @ excess)
    for feature, charge in charges(program, judged).items():
        if feature != POWER:
            hidden = program.feature(feature, slice(None), mean) - mixtures.mixed(weights, mixtures.at_ends(feature))
            errors += np.maximum(charge * hidden, 0.0)
    least, most = mixtures.span(weights)
    promise = float(values.sum()) + 2 * breach
    return Violation(mean, least, most, errors * (least < most), promise, loss_cut, cut_worth)


def _mixed_residuals(mixtures: Mixtures, weights: Floats, rows: Rows) -> Floats:
    residuals = -rows.rhs
    for feature, (row, variable, value) in rows.terms.items():
        mixed = mixtures.mixed(weights, mixtures.at_ends(feature))
        residuals = residuals + sums(row, value * mixed[variable], len(rows))
    return residuals


def off_centre(found: Violation, centre: Floats, outputs: Ints) -> Violation:
    """Blame the worth of the loss cut on the outputs that lie furthest from the centre of the losses' expansion."""
    shares = np.zeros(len(centre))
    shares[outputs] = (found.mean - centre)[outputs] ** 2
    blame = found.cut_worth * shares / (shares.sum() or 1.0)
    is_off = blame > found.errors
    least = np.where(is_off, np.minimum(found.least, centre), found.least)
    most = np.where(is_off, np.maximum(found.most, centre), found.most)
    return found._replace(least=least, most=most, errors=found.errors + blame)


def split(program: Program, pieces: Pieces, found: Violation) -> list[Pieces]:
    """Split the variable with the largest error: at a non-convex corner within its span, or else near its mean.

    There are no parts if the span is too narrow to split.
    """
    variable = int(found.errors.argmax())
    mean, least, most = (float(values[variable]) for values in (found.mean, found.least, found.most))
    own = np.flatnonzero(pieces.variable == variable)
    before, after = own[:-1], own[1:]
    step = pieces.curve[after] - pieces.curve[before]
    is_convex = (step == 0) | ((step == 1) & program.goes_on_convexly[pieces.curve[before]])
    is_parted = (pieces.high[before] < pieces.low[after]) | ~is_convex
    is_parted &= (least <= pieces.high[before]) & (pieces.low[after] <= most)
    if is_parted.any():
        distance = np.maximum(pieces.high[before] - mean, mean - pieces.low[after])
        is_low = np.arange(len(pieces.low)) < after[np.where(is_parted, distance, np.inf).argmin()]
    else:
        margin = _MIDDLE * (most - least)
        place = min(max(mean, least + margin), most - margin)
        if not least < place < most:
            return []
        pieces = pieces.cut(own, np.full(len(own), place))
        is_low = pieces.low < place
    is_own = pieces.variable == variable
    return [pieces.take(~is_own | side) for side in (is_low, ~is_low) if (is_own & side).any()]
