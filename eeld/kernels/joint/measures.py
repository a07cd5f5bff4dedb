"""Kernels that measure by how much a schedule violates the joint limits. `eeld.model.limits` does so in NumPy."""

import math

from eeld.kernels.compiler import SEARCHING, inner, kernel
from eeld.kernels.curves import unit_emission
from eeld.kernels.joint.packed import Joint
from eeld.kernels.joint.rows import Totals, evaluate_forms, row_excess
from eeld.kernels.layout import ON
from eeld.model.fleet import Floats


@kernel(SEARCHING)
def joint_breach(joint: Joint, schedule: Floats) -> float:
    """Return the sum of the violations of linear rows and totals, of the islands' balances and of the reserve."""
    periods, islands = joint.loads.shape
    size, width = len(joint.start), len(schedule) // periods
    breach = 0.0
    for period in range(periods):
        output = schedule[period * width : period * width + size]
        breach += max(shortfall(joint, output, period), 0.0)
        for island in range(islands if islands > 1 else 0):
            surplus = -joint.loads[period, island]
            for unit in range(size):
                surplus += joint.slopes[island, unit] * output[unit]
            breach += abs(surplus)
        evaluate_forms(joint.linear, output, period)
        worst = 0.0
        for index in range(len(joint.linear.rows)):
            row = joint.linear.rows[index]
            worst = max(worst, row_excess(joint.linear, row))
            if row.ends_group:
                breach += worst
                worst = 0.0
    measure_totals(joint.totals, schedule)
    for total in range(len(joint.totals.excess)):
        breach += max(joint.totals.excess[total], 0.0)
    return breach


@inner
def measure_totals(totals: Totals, schedule: Floats) -> None:
    """Write into `totals.excess` by how much each linear total is above its limit."""
    size = len(totals.linear.coefficients)
    count, periods = totals.forms.shape
    for total in range(count):
        totals.excess[total] = -totals.limits[total]
        for period in range(periods):
            start = period * (len(schedule) // periods)
            totals.excess[total] += share_of_total(totals, schedule[start : start + size], period, total)


@inner
def share_of_total(totals: Totals, output: Floats, period: int, total: int) -> float:
    """Return what one period's outputs add to a linear total."""
    form = totals.forms[total, period]
    share = 0.0
    for unit in range(len(output)):
        share += totals.linear.coefficients[unit, form] * output[unit]
    return share


@kernel(SEARCHING)
def overshoot(joint: Joint, schedule: Floats) -> float:
    """Return the weighted sum of a schedule's excesses over the caps."""
    over = 0.0
    for index in range(len(joint.caps)):
        over += max(over_cap(joint, schedule, index), 0.0)
    return over


@inner
def over_cap(joint: Joint, schedule: Floats, index: int) -> float:
    """Return the weighted excess over one cap, which is negative below the cap."""
    size, width = len(joint.start), len(schedule) // len(joint.loads)
    emitted = 0.0
    for start in range(0, len(schedule), width):
        for unit in range(size):
            if size + unit >= width or schedule[start + size + unit] > ON:
                emitted += unit_emission(joint.cap_curves[index * size + unit], schedule[start + unit])
    return joint.caps[index].weight * (emitted - joint.caps[index].cap)


@inner
def shortfall(joint: Joint, output: Floats, period: int) -> float:
    """Return by how much a period falls short of its spinning reserve, which is negative if it holds more."""
    if len(joint.reserve_slack) == 0:
        return -math.inf
    short = -joint.reserve_slack[period]
    for unit in range(len(output)):
        short += max(output[unit] - joint.knees[period, unit], 0.0)
    return short
