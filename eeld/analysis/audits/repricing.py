"""Evaluates a printed dispatch, and finds how much of any fault the rounding of its outputs can explain."""

from dataclasses import dataclass

import numpy as np

from eeld.analysis.audits.claim import Dispatch
from eeld.analysis.audits.rounding import beyond_rounding
from eeld.model.evaluator import Breach, Evaluation, assess
from eeld.model.fleet import Flags, Floats
from eeld.model.problem import Problem

_SAMPLES = 9  # of each curve, across an output's margin


@dataclass(frozen=True)
class Repricing:
    """The evaluation of a printed dispatch.

    `breaches` has those that rounding cannot explain, and `scales` the size that each is measured against. `slack` says
    how far rounding can move the cost and the emission. With `has_own_flows` the audit chose the flows on the links.
    With `has_doubtful_zeros` it took a unit as off that may also run at the 0 that was printed.
    """

    evaluation: Evaluation
    breaches: tuple[Breach, ...]
    scales: tuple[float, ...]
    slack: dict[str, float]
    has_own_flows: bool
    has_doubtful_zeros: bool

    def total(self, quantity: str) -> float:
        """Return the "cost" or "emission" of the dispatch as printed."""
        return getattr(self.evaluation, quantity)


def reprice(problem: Problem, dispatch: Dispatch) -> Repricing:
    """Evaluate a dispatch as printed, and excuse each breach that outputs within their rounding margins could avoid.

    Statuses are exact: rounding neither moves the output of a unit that is off, nor switches a unit.
    """
    system, fleet, tolerance = problem.system, problem.system.fleet, problem.windows.tolerance
    output, on = dispatch.output[:, : fleet.size], _statuses(problem, dispatch)
    has_doubtful_zeros = dispatch.on is None and bool((~on & (fleet.p_min <= dispatch.margin[:, : fleet.size])).any())
    width = fleet.size + system.devices.size  # a variant on one bus has no links for the printed flows
    dispatch, flow_slack = Dispatch(dispatch.output[:, :width], dispatch.margin[:, :width].copy()), 0.0
    dispatch.margin[:, : fleet.size] *= on
    low, high = _unrounded_range(problem, Dispatch(output, dispatch.margin[:, : fleet.size]))
    if has_own_flows := dispatch.output.shape[1] < width:
        dispatch, flow_slack = _with_best_flows(problem, dispatch, low, high)
    devices, device_margin = dispatch.output[:, fleet.size :], dispatch.margin[:, fleet.size :]
    if system.has_commitment:
        dispatch = Dispatch(np.hstack([dispatch.output, on]), np.hstack([dispatch.margin, np.zeros(on.shape)]))
    with np.errstate(over="ignore", invalid="ignore"):  # a wild output is a breach, and no cause for a warning
        evaluation = problem.evaluate(dispatch.output)
        own_breaches = assess(system, dispatch.output, problem.windows, None).breaches
        joint = [(breach, limit) for limit in problem.limits for breach in beyond_rounding(limit, dispatch)]
        samples = np.linspace(low, high, _SAMPLES)
        slack = {
            quantity: float(np.abs(curves(samples) - curves(output)).max(axis=0).sum())
            for quantity, curves in (("cost", fleet.costs), ("emission", fleet.emissions))
        }
        helps = fleet.delivery_slopes(output) >= 0  # under heavy losses, more output can deliver less
        of_devices = devices @ system.devices.delivery
        device_reach = device_margin @ np.abs(system.devices.delivery)
        least = fleet.delivered(np.where(helps, low, high)) + of_devices - device_reach
        most = fleet.delivered(np.where(helps, high, low)) + of_devices + device_reach
    slack["cost"] += float((device_margin * np.abs(system.devices.price)).sum()) + flow_slack
    balanced = (least - tolerance <= problem.loads) & (problem.loads <= most + tolerance)

    def excused(breach: Breach) -> bool:
        assert breach.period is not None
        if breach.unit is None:
            return bool(balanced[breach.period])
        margin = dispatch.margin[breach.period, breach.unit]
        if "ramp" in breach.constraint and breach.period > 0:
            margin += dispatch.margin[breach.period - 1, breach.unit]
        return bool(breach.amount <= margin + tolerance)

    found = [*((breach, problem.balance) for breach in own_breaches if not excused(breach)), *joint]
    horizon = problem.periods * system.period_hours
    scales = tuple(horizon if breach.quantity == "hours" else limit.breach_scale for breach, limit in found)
    breaches = tuple(breach for breach, _ in found)
    return Repricing(evaluation, breaches, scales, slack, has_own_flows, has_doubtful_zeros)


def _statuses(problem: Problem, dispatch: Dispatch) -> Flags:
    """Which units are on: as printed, or else those that give anything or must run."""
    system = problem.system
    if dispatch.on is not None and system.has_commitment:
        return dispatch.on
    return system.statuses(problem.schedule(dispatch.output[:, : system.fleet.size]))


def _with_best_flows(problem: Problem, dispatch: Dispatch, low: Floats, high: Floats) -> tuple[Dispatch, float]:
    """Return the dispatch with the link flows that suit it best, and how far its rounding can move their cost.

    `low` and `high` are the range of the units' true outputs. The flows are not rounded, so they have no margin.
    """
    from eeld.analysis.audits.link_flows import best_flows  # imports SciPy and HiGHS, which only links need here

    least, most = dispatch.output - dispatch.margin, dispatch.output + dispatch.margin
    least[:, : low.shape[1]], most[:, : high.shape[1]] = low, high
    flows, cost_slack = best_flows(problem, dispatch.output, least, most)
    margin = np.hstack([dispatch.margin, np.zeros_like(flows)])
    return Dispatch(np.hstack([dispatch.output, flows]), margin), cost_slack


def _unrounded_range(problem: Problem, dispatch: Dispatch) -> tuple[Floats, Floats]:
    """Return the least and the greatest allowed output that round to each printed one.

    If no allowed output rounds to it, both are the nearest to being allowed.
    """
    fleet = problem.system.fleet
    floor = np.tile(fleet.p_min, (problem.periods, 1))
    ceiling = np.tile(fleet.p_max, (problem.periods, 1))
    floor[0], ceiling[0] = fleet.low, fleet.high
    if fleet.has_min_shares:
        floor = np.maximum(floor, fleet.required(problem.periods))
    if fleet.has_availability:
        ceiling = np.minimum(ceiling, fleet.available(problem.periods))
    below, above = dispatch.output - dispatch.margin, dispatch.output + dispatch.margin
    low = np.clip(np.clip(below, floor, ceiling), below, above)
    high = np.clip(np.clip(above, floor, ceiling), below, above)
    for period, unit in np.ndindex(low.shape):
        if segments := fleet.unit_segments(unit, low.item(period, unit), high.item(period, unit)):
            low[period, unit], high[period, unit] = segments[0][0], segments[-1][1]
    return low, high
