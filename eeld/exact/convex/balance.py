"""The rows that every problem has: the balance of each period, and the ramps between periods."""

import numpy as np

from eeld.model.fleet import Floats, Ints
from eeld.model.limits.base import POWER, SQUARE, Rows, entries, joined
from eeld.model.problem import Problem


def balance(problem: Problem, devices: Ints, output: Floats | None = None) -> Rows:
    """Units and stores meet the demand. With losses these rows are the tangents at `output`, and hold only there.

    `devices` are their variables, by period.
    """
    fleet, periods = problem.system.fleet, np.arange(problem.periods)[:, None]
    slopes, edge = np.ones(devices.shape), problem.loads
    if output is not None:
        slopes[:, : fleet.size] = fleet.delivery_slopes(output)
        edge = edge - fleet.delivered(output) + (slopes[:, : fleet.size] * output).sum(axis=1)
    terms = {POWER: entries(periods, devices, slopes)}
    labels = np.column_stack([periods, np.zeros_like(periods)])
    return Rows("balance", terms, edge, labels, problem.windows.tolerance, is_equality=True)


def loss_rows(problem: Problem, devices: Ints, output: Floats, signs: Floats) -> Rows:
    """One side of each period's balance with losses, which holds everywhere and is exact at `output`.

    The loss is its tangent plus d'Bd, where d is the step from `output`. That lies between |d|² times the least and
    the greatest eigenvalue of B. A sign of −1 gives the row that enough is delivered, and 1 that no more is.
    """
    fleet, tangent = problem.system.fleet, balance(problem, devices, output)
    eigenvalues = np.linalg.eigvalsh(fleet.B)
    rounding = 1e-14 * np.abs(eigenvalues).max()
    bend = np.where(signs < 0, eigenvalues[0] - rounding, eigenvalues[-1] + rounding)[:, None]
    slopes = np.ones(devices.shape)
    slopes[:, : fleet.size] = fleet.delivery_slopes(output) + 2 * bend * output
    periods = np.arange(problem.periods)[:, None]
    terms = {
        POWER: entries(periods, devices, signs[:, None] * slopes),
        SQUARE: entries(periods, devices[:, : fleet.size], -signs[:, None] * bend),
    }
    edge = signs * (tangent.edge + (bend * output**2).sum(axis=1))
    return Rows("loss", terms, edge, tangent.labels, 1.01 * problem.windows.tolerance, give=signs)


def ramps(problem: Problem, units: Ints) -> Rows:
    """Those that can bind. The labels are the later period, the unit, and 1 for up or −1 for down."""
    fleet, windows = problem.system.fleet, problem.windows
    can_rise = windows.high[1:] - windows.low[:-1] > fleet.ramp_up
    can_fall = windows.high[:-1] - windows.low[1:] > fleet.ramp_down
    is_down, period, unit = np.nonzero(np.array([can_rise, can_fall]))
    sign, row = 1 - 2 * is_down, np.arange(len(unit))
    steps = joined(entries(row, units[period + 1, unit], sign), entries(row, units[period, unit], -sign))
    edge = np.where(is_down, fleet.ramp_down[unit], fleet.ramp_up[unit])
    return Rows("ramp", {POWER: steps}, edge, np.column_stack([period + 1, unit, sign]), windows.tolerance)
