"""What `exact` proves on days with valve points, and what more time buys."""

from dataclasses import replace

import numpy as np
from _harness import QUICK, show

import eeld
from eeld.algorithms.exact import Exact


def with_zones(system: eeld.System) -> eeld.System:
    """A zone on a tenth of each unit's range, and ramps that are a quarter faster down than up."""
    units = []
    for unit in system.generators:
        span = unit.p_max - unit.p_min
        zone = (unit.p_min + 0.4 * span, unit.p_min + 0.5 * span)
        units.append(replace(unit, zones=(zone,), ramp_down=1.25 * unit.ramp_down))
    return replace(system, generators=tuple(units))


def with_reserve(system: eeld.System) -> eeld.System:
    """Each unit offers up to its ramp, and the optimum without a reserve falls 1.5 MW short of this one in one hour."""
    fleet, optimum = system.fleet, eeld.solve(system, objective="cost").dispatch
    least = np.minimum(fleet.p_max - optimum, fleet.ramp_up).sum(axis=1).min()
    units = [replace(unit, reserve_max=unit.ramp_up) for unit in system.generators]
    return replace(system, generators=units, reserve=float(least) + 1.5)


def hundred_units() -> eeld.System:
    """Ten copies of dynamic10_cec, with each linear cost moved by up to 5%."""
    ten, rng = eeld.load_system("dynamic10_cec"), np.random.default_rng(0)
    units = [replace(unit, name="", cost_lin=unit.cost_lin * rng.uniform(0.95, 1.05)) for unit in ten.generators * 10]
    return replace(ten, name="hundred", generators=tuple(units), demand=tuple(10 * load for load in ten.demand))


def row(label: object, system: eeld.System, seconds: float, cap: float | None = None) -> list[object]:
    result = eeld.solve(system, Exact(time_limit=seconds), "cost", emission_cap=cap)
    figures = [f"{result.cost:,.2f}", f"{result.bound:,.2f}", f"{100 * result.gap:.2g}%"]
    return [label, *figures, result.status, result.seconds]


def main() -> None:
    five, seconds = eeld.load_system("dynamic5"), 1 if QUICK else Exact.time_limit
    eeld.solve(five, Exact(time_limit=1 if QUICK else 10), "cost")  # the kernels are compiled from here on
    days = [("dynamic5 without losses", replace(five, losses=None), None), ("dynamic5", five, None)]
    if not QUICK:
        days += [("dynamic5 with zones and unequal ramps", with_zones(five), None)]
        days += [("dynamic5 under a cap of 19,000", five, 19_000)]
        days += [("dynamic5 with a reserve that just binds", with_reserve(five), None)]
        days += [(name, eeld.load_system(name), None) for name in ("dynamic10", "dynamic10_cec", "dynamic30")]
    columns = ["cost", "bound", "gap", "status", "seconds"]
    show("Days with valve points", ["day", *columns], (row(name, day, seconds, cap) for name, day, cap in days))
    hundred, limits = hundred_units(), (1,) if QUICK else (2, 8, 30)
    show("A day of 100 units", ["time limit", *columns], (row(limit, hundred, limit) for limit in limits))


if __name__ == "__main__":
    main()
