"""The last digits of a dispatch: the nearest point of equal incremental cost, by an active-set Newton method.

A unit is either free, on a smooth piece of its curves, or rests on a corner. Newton's method moves the free units.
One that reaches a corner rests there, and a resting unit that would gain by moving is set free.
"""

from typing import NamedTuple

import numpy as np

from eeld.exact.single_period.kkt import CLOSE, HOLD, MISSED, MOST_FREE, NEAR, UNDETERMINED, Fit, Margin, examine
from eeld.kernels.packed import Packed, packed
from eeld.kernels.records import column
from eeld.model.fleet import Floats, Ints
from eeld.model.problem import Problem

_MOST_STEPS = 30


class Stationary(NamedTuple):
    """A dispatch that meets the first-order conditions, with the only multipliers that fit it."""

    output: Floats
    price: float
    cap_price: float


def stationary_near(problem: Problem, output: Floats) -> Stationary | None:
    """None if there is none nearby, or if its multipliers are not unique, as when every unit rests on a corner."""
    cap, model = problem.emission_cap, packed(problem)
    if cap is None:
        return _settle(model, output, binds=False)
    fleet = problem.system.fleet
    binding = _settle(model, output, binds=True)
    if binding and binding.cap_price >= 0:
        return binding
    slack = _settle(model, output, binds=False)
    if slack is None:
        return None
    room = cap - fleet.emissions(slack.output).sum()
    steepest = np.abs(fleet.emission_slopes(slack.output)).max()
    has_room = room > NEAR * (problem.cap_tolerance + steepest * problem.windows.tolerance)
    return slack if has_room or (binding and room >= -1e-3 * problem.cap_tolerance) else None


def _settle(model: Packed, output: Floats, binds: bool) -> Stationary | None:
    """With the cap as an equation if it `binds`, and otherwise without it."""
    output, margins, fit = output.copy(), Margin.table(len(output)), Fit.new(binds=binds)
    for turn in range(_MOST_STEPS):
        finding = (examine.again if turn else examine)(model, output, margins, fit)
        if finding == HOLD:
            return Stationary(output, float(fit.price), float(fit.cap_price))
        if finding == UNDETERMINED or (finding == MISSED and not _step(model, output, margins, fit)):
            return None
    return None


def _step(model: Packed, output: Floats, margins: list[Margin], fit: Fit) -> bool:
    """Take Newton's step, or as much of it as brings the first unit to a corner. False if there is no step."""
    free = column(margins, "is_free").nonzero()[0]
    step = _newton_step(model, margins, free, fit)
    if step is None or not np.isfinite(step).all():
        return False
    low, high, start = column(margins, "low")[free], column(margins, "high")[free], output[free]
    overshoot = (step / (np.where(step > 0, high, low) - start)).max()
    output[free] = (start + step / max(overshoot, 1.0)).clip(low, high)
    return True


def _newton_step(model: Packed, margins: list[Margin], free: Ints, fit: Fit) -> Floats | None:
    """The move of the free units that cancels the misfits and the misses, to first order."""

    def of_free(name: str) -> Floats:
        return column(margins, name)[free]

    normals, misses = [of_free("delivery")], [fit.shortfall]
    if fit.binds:
        normals.append(-of_free("emission_slope"))
        misses.append(fit.excess)
    count = len(free)
    if count > MOST_FREE:  # the constraints alone
        return np.linalg.lstsq(np.array(normals), np.array(misses))[0] if fit.misfit <= CLOSE * fit.size else None
    matrix = np.zeros((count + len(normals),) * 2)
    if model.B.size:
        matrix[:count, :count] = 2 * fit.price * model.B[free][:, free]
    bends = model.cost_weight * of_free("cost_bend") + (model.emission_weight + fit.cap_price) * of_free(
        "emission_bend"
    )
    matrix[:count, :count] += np.diag(bends)
    matrix[count:, :count] = normals
    matrix[:count, count:] = matrix[count:, :count].T
    wanted = np.concatenate([of_free("misfit"), misses])
    try:
        return np.linalg.solve(matrix, wanted)[:count]
    except np.linalg.LinAlgError:  # linear units that tie can share their load in any way
        return np.linalg.lstsq(matrix, wanted)[0][:count]
