"""Polishing a dispatch to the nearest KKT point, of equal incremental cost, by an active-set Newton method.

A unit is either free, on a smooth piece of its curves, or rests on a corner. Newton's method moves the free units. One
that reaches a corner rests there, and a resting unit that would gain by moving is set free.
"""

from typing import NamedTuple

import numpy as np

from eeld.exact.single_period.kkt import CLOSE, HOLD, MISSED, MOST_FREE, NEAR, UNDETERMINED, Fit, Marginal, check_kkt
from eeld.kernels.packed import Packed, packed
from eeld.kernels.records import column
from eeld.model.fleet import Floats, Ints
from eeld.model.problem import Problem

_MOST_STEPS = 30


class Stationary(NamedTuple):
    """A dispatch that meets the KKT conditions, with the only multipliers that fit it."""

    output: Floats
    price: float
    cap_price: float


def stationary_near(problem: Problem, output: Floats) -> Stationary | None:
    """Return the KKT point near `output`, or None if there is none or if its multipliers are not unique."""
    cap, model = problem.emission_cap, packed(problem)
    if cap is None:
        return _active_set_newton(model, output, binds=False)
    fleet = problem.system.fleet
    binding = _active_set_newton(model, output, binds=True)
    if binding and binding.cap_price >= 0:
        return binding
    slack = _active_set_newton(model, output, binds=False)
    if slack is None:
        return None
    room = cap - fleet.emissions(slack.output).sum()
    steepest = np.abs(fleet.emission_slopes(slack.output)).max()
    has_room = room > NEAR * (problem.cap_tolerance + steepest * problem.windows.tolerance)
    return slack if has_room or (binding and room >= -1e-3 * problem.cap_tolerance) else None


def _active_set_newton(model: Packed, output: Floats, binds: bool) -> Stationary | None:
    """Iterate to a KKT point, with the cap as an equation if it `binds` and otherwise without it. None on failure."""
    output, marginals, fit = output.copy(), Marginal.table(len(output)), Fit.new(binds=binds)
    for turn in range(_MOST_STEPS):
        finding = (check_kkt.again if turn else check_kkt)(model, output, marginals, fit)
        if finding == HOLD:
            return Stationary(output, float(fit.price), float(fit.cap_price))
        if finding == UNDETERMINED or (finding == MISSED and not _step(model, output, marginals, fit)):
            return None
    return None


def _step(model: Packed, output: Floats, marginals: list[Marginal], fit: Fit) -> bool:
    """Take Newton's step in place, as far as the first corner that a unit meets. Return False if there is no step."""
    free = column(marginals, "is_free").nonzero()[0]
    step = _newton_step(model, marginals, free, fit)
    if step is None or not np.isfinite(step).all():
        return False
    low, high, start = column(marginals, "low")[free], column(marginals, "high")[free], output[free]
    overshoot = (step / (np.where(step > 0, high, low) - start)).max()
    output[free] = (start + step / max(overshoot, 1.0)).clip(low, high)
    return True


def _newton_step(model: Packed, marginals: list[Marginal], free: Ints, fit: Fit) -> Floats | None:
    """Solve the KKT system for the move of the free units that cancels all residuals to first order."""

    def of_free(name: str) -> Floats:
        return column(marginals, name)[free]

    normals, violations = [of_free("delivery")], [fit.shortfall]
    if fit.binds:
        normals.append(-of_free("emission_slope"))
        violations.append(fit.excess)
    count = len(free)
    if count > MOST_FREE:  # the constraints alone
        return np.linalg.lstsq(np.array(normals), np.array(violations))[0] if fit.residual <= CLOSE * fit.size else None
    matrix = np.zeros((count + len(normals),) * 2)
    if model.B.size:
        matrix[:count, :count] = 2 * fit.price * model.B[free][:, free]
    curvatures = model.cost_weight * of_free("cost_curvature")
    curvatures += (model.emission_weight + fit.cap_price) * of_free("emission_curvature")
    matrix[:count, :count] += np.diag(curvatures)
    matrix[count:, :count] = normals
    matrix[:count, count:] = matrix[count:, :count].T
    wanted = np.concatenate([of_free("residual"), violations])
    try:
        return np.linalg.solve(matrix, wanted)[:count]
    except np.linalg.LinAlgError:  # linear units that tie can share their load in any way
        return np.linalg.lstsq(matrix, wanted)[0][:count]
