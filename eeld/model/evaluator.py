"""The evaluator, which defines the problem: it prices a dispatch and lists the constraints that it violates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from eeld.errors import EeldError
from eeld.model.breach import Breach as Breach
from eeld.model.fleet import Flags, Fleet, Floats
from eeld.model.limits import JointLimit
from eeld.model.limits.balance import imbalances
from eeld.model.limits.ramps import ramp_excesses
from eeld.model.system import System
from eeld.model.windows import Windows, cap_tolerance, settled
from eeld.options import is_number


@dataclass(frozen=True)
class Evaluation:
    """The totals of a dispatch over all periods. `emissions` has the total of each named pollutant.

    `violation` is the worst breach of any constraint in the unit of power. `start_cost` is the part of `cost` that
    is paid for starts and stops.
    """

    cost: float
    emission: float | None
    loss: float
    violation: float
    feasible: bool
    breaches: tuple[Breach, ...]
    emissions: Mapping[str, float] = field(default_factory=dict, hash=False)
    start_cost: float = 0.0


def demand_profile(system: System, demand: ArrayLike | None) -> Floats:
    """Return the checked demand, or the system's own, as an array. It has a period axis only if it is a list."""
    given = system.demand if demand is None else demand
    if given is None:
        raise EeldError(f"{system.name} names no demand: give one (--demand on the command line, demand= elsewhere).")
    try:
        profile = np.array(given)
    except ValueError:
        profile = np.array([])
    if profile.dtype.kind not in "iuf" or profile.ndim > 1 or not profile.size or not np.isfinite(profile).all():
        raise EeldError(f"The demand must be a finite number, or a list of one for each period, not {given!r}.")
    system.check_periods(profile.size)
    return profile.astype(float)


def check_cap_value(system: System, emission_cap: float | None) -> None:
    if emission_cap is not None:
        if not is_number(emission_cap):
            raise EeldError(f"The emission cap must be a finite number, not {emission_cap!r}.")
        require_emission(system, "an emission cap")


def require_emission(system: System, need: str) -> None:
    if not system.has_emission:
        raise EeldError(
            f"{system.name} has no emission curves, which {need} needs: minimise cost alone, or add em_const, em_lin "
            "and em_quad to its units."
        )


def whole_schedule(system: System, rows: Floats, windows: Windows) -> Floats:
    """Complete a schedule. Devices that it lacks are idle, and without statuses a unit that gives nothing is off."""
    fleet = system.fleet
    missing = fleet.size + system.devices.size - rows.shape[1]
    if missing > 0:
        rows = np.hstack([rows, np.zeros((len(rows), missing))])
    if missing >= 0 and fleet.commitment:
        rows = np.hstack([rows, fleet.commitment.must_run | (np.abs(rows[:, : fleet.size]) > windows.tolerance)])
    return rows


def assess(
    system: System, schedule: Floats, windows: Windows, emission_cap: float | None, limits: Sequence[JointLimit] = ()
) -> Evaluation:
    """Price and check a finite schedule. A breach is an excess above the windows' tolerance.

    The schedule has a row for each period: the units' outputs, the stores' net discharges, the links' flows and, with
    commitment, the units' statuses. A unit that is off gives, costs and emits nothing.
    """
    fleet, tolerance = system.fleet, windows.tolerance
    powers = fleet.size + system.devices.size
    output, devices, statuses = schedule[:, : fleet.size], schedule[:, fleet.size : powers], schedule[:, powers:]
    on = system.statuses(schedule)
    excess = _excesses(fleet, output, on)
    violation = float(np.concatenate(list(excess.values()), axis=None).max())
    if violation > 0:
        output = np.where(on, settled(fleet, windows, output), output * (np.abs(output) > tolerance))
        excess = _excesses(fleet, output, on)
        violation = max(violation, float(np.concatenate(list(excess.values()), axis=None).max()))
    loss = fleet.loss(output)
    surplus = output.sum(axis=1) - loss - windows.demand
    start_cost = float(fleet.commitment.costs(on).sum()) if fleet.commitment else 0.0
    cost = float((fleet.costs(output) * on).sum()) + start_cost
    if devices.size:
        devices = system.devices.settled(devices, tolerance)
        surplus += devices @ system.devices.delivery
        cost += system.devices.cost(devices)
        loss = loss - devices @ np.minimum(system.devices.delivery, 0.0)  # what the links lose
    violation = float(np.abs(surplus).max(initial=violation))
    breaches = []
    if not violation <= tolerance:
        breaches += imbalances(surplus[:, None], tolerance)
        for kind, amounts in excess.items():
            where = np.argwhere(amounts > tolerance).tolist()
            breaches += [Breach(kind, float(amounts[period, unit]), unit, period) for period, unit in where]
    emission = float((fleet.emissions(output) * on).sum()) if system.has_emission else None
    if emission_cap is not None:
        over = (emission or 0.0) - emission_cap
        if over > 0 and over > cap_tolerance(fleet, windows, emission_cap):
            breaches.append(Breach("over the emission cap", over, None, None, quantity="emission"))
    for limit in limits:
        found = limit.breaches(np.concatenate([output, devices, statuses], axis=1))
        breaches += found
        if found and limit.is_in_power:
            violation = max(violation, *(breach.amount for breach in found))
    lost = float(loss.sum()) * system.period_hours
    emissions = {name: float((curves.values(output) * on).sum()) for name, curves in fleet.gases.items()}
    return Evaluation(cost, emission, lost, violation, not breaches, tuple(breaches), emissions, start_cost)


def _excesses(fleet: Fleet, output: Floats, on: Flags) -> dict[str, Floats]:
    """Return, for each kind of breach, the violation by period and unit. It is at most zero where there is none."""
    excess = {"below p_min": fleet.p_min - output, "above p_max": output - fleet.p_max}
    if fleet.has_availability:
        available = fleet.available(len(output))
        excess["above what is available"] = np.where(available < fleet.p_max, output - available, 0.0)
    if fleet.has_min_shares:
        required = fleet.required(len(output))
        excess["below its min_share"] = np.where(required > fleet.p_min, required - output, 0.0)
    if fleet.has_ramps:
        excess |= ramp_excesses(fleet, output, on)
    if fleet.zones.size:
        p = output[:, fleet.zone_unit]
        depth = np.zeros_like(output)
        np.maximum.at(depth.T, fleet.zone_unit, np.minimum(p - fleet.zones[:, 0], fleet.zones[:, 1] - p).T)
        excess["inside a prohibited zone"] = depth
    if fleet.commitment:
        excess = {kind: np.where(on, amounts, 0.0) for kind, amounts in excess.items()}
        excess["running while off"] = np.abs(output) * ~on
    return excess
