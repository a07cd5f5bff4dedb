"""Evaluates a printed dispatch, and finds how much of any fault the rounding of its outputs can explain."""

from dataclasses import dataclass

import numpy as np

from eeld.analysis.audits.claim import Dispatch
from eeld.analysis.audits.rounding import beyond_rounding
from eeld.model.evaluator import Breach, Evaluation, assess
from eeld.model.fleet import Floats
from eeld.model.problem import Problem

_SAMPLES = 9  # of each curve, across an output's margin


@dataclass(frozen=True)
class Repricing:
    """The evaluation of a printed dispatch.

    `breaches` has those that rounding cannot explain, and `slack` says how far rounding can move the cost and the
    emission.
    """

    evaluation: Evaluation
    breaches: tuple[Breach, ...]
    slack: dict[str, float]

    def total(self, quantity: str) -> float:
        """Return the "cost" or "emission" of the dispatch as printed."""
        return getattr(self.evaluation, quantity)


def reprice(problem: Problem, dispatch: Dispatch) -> Repricing:
    """Evaluate a dispatch as printed, and excuse each breach that outputs within their rounding margins could avoid."""
    system, fleet, tolerance = problem.system, problem.system.fleet, problem.windows.tolerance
    output, discharge = np.hsplit(dispatch.output, [fleet.size])
    unit_margin, store_margin = np.hsplit(dispatch.margin, [fleet.size])
    low, high = _unrounded_range(problem, Dispatch(output, unit_margin))
    with np.errstate(over="ignore", invalid="ignore"):  # a wild output is a breach, and no cause for a warning
        evaluation = problem.evaluate(dispatch.output)
        own_breaches = assess(system, dispatch.output, problem.windows, None).breaches
        joint_breaches = [breach for limit in problem.limits for breach in beyond_rounding(limit, dispatch)]
        samples = np.linspace(low, high, _SAMPLES)
        slack = {
            quantity: float(np.abs(curves(samples) - curves(output)).max(axis=0).sum())
            for quantity, curves in (("cost", fleet.costs), ("emission", fleet.emissions))
        }
        helps = fleet.delivery_slopes(output) >= 0  # under heavy losses, more output can deliver less
        least = fleet.delivered(np.where(helps, low, high)) + (discharge - store_margin).sum(axis=1)
        most = fleet.delivered(np.where(helps, high, low)) + (discharge + store_margin).sum(axis=1)
    store_costs = np.abs([store.cost_lin for store in system.storage])
    slack["cost"] += system.period_hours * float((store_margin * store_costs).sum())
    balanced = (least - tolerance <= problem.loads) & (problem.loads <= most + tolerance)

    def excused(breach: Breach) -> bool:
        assert breach.period is not None
        if breach.unit is None:
            return bool(balanced[breach.period])
        margin = dispatch.margin[breach.period, breach.unit]
        if "ramp" in breach.constraint and breach.period > 0:
            margin += dispatch.margin[breach.period - 1, breach.unit]
        return bool(breach.amount <= margin + tolerance)

    return Repricing(evaluation, (*(breach for breach in own_breaches if not excused(breach)), *joint_breaches), slack)


def _unrounded_range(problem: Problem, dispatch: Dispatch) -> tuple[Floats, Floats]:
    """Return the least and the greatest allowed output that round to each printed one.

    If no allowed output rounds to it, both are the nearest to being allowed.
    """
    fleet = problem.system.fleet
    floor = np.tile(fleet.p_min, (problem.periods, 1))
    ceiling = np.tile(fleet.p_max, (problem.periods, 1))
    floor[0], ceiling[0] = fleet.low, fleet.high
    below, above = dispatch.output - dispatch.margin, dispatch.output + dispatch.margin
    low = np.clip(np.clip(below, floor, ceiling), below, above)
    high = np.clip(np.clip(above, floor, ceiling), below, above)
    for period, unit in np.ndindex(low.shape):
        if segments := fleet.unit_segments(unit, low.item(period, unit), high.item(period, unit)):
            low[period, unit], high[period, unit] = segments[0][0], segments[-1][1]
    return low, high
