"""Conventions on which papers about unit commitment differ. Each can only make a schedule dearer or infeasible."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from eeld.model.fleet import Floats
from eeld.model.system import Generator, System

_BEYOND_TOLERANCES = 1e-5  # of the peak demand: a rise in the reserve that no solver takes for rounding


def conventions_of(system: System, demand: Floats) -> dict[str, System]:
    """Return, by name, the system under each convention that changes it."""
    if not system.has_commitment:
        return {}
    found = {
        "its reserve tested without a tolerance": _with_strict_reserve(system, demand),
        "starts that are cold one hour sooner": _with_starts(system, _cold_sooner),
        "every start cold": _with_starts(system, _always_cold),
    }
    return {f"{system.name} with {name}": other for name, other in found.items() if other != system}


def _with_strict_reserve(system: System, demand: Floats) -> System:
    """A reserve of 10% is often tested as capacity ≥ 1.1 × demand, and in floats 1.1 × 900 is more than 990.

    A capacity that just meets the reserve is then refused, which a slightly higher reserve in that period does too.
    """
    if system.reserve is None or not demand.all():
        return system
    reserve = np.broadcast_to(system.reserve, demand.shape)
    factor = round(float(np.mean(1 + reserve / demand)), 9)
    is_refused = factor * demand > demand + reserve
    if not (is_refused.any() and np.allclose(factor * demand, demand + reserve, rtol=1e-12, atol=0)):
        return system
    return replace(system, reserve=(reserve + is_refused * _BEYOND_TOLERANCES * demand.max()).tolist())


def _with_starts(system: System, change: Callable[[Generator], Generator]) -> System:
    units = [change(unit) if unit.committable and _cools(unit) else unit for unit in system.generators]
    return replace(system, generators=tuple(units))


def _cools(unit: Generator) -> bool:
    """Whether its start cost depends on the time off, and is highest when it is cold."""
    costs = [cost for _, cost in unit.start_steps]
    return min(costs) < max(costs) == costs[-1]


def _cold_sooner(unit: Generator) -> Generator:
    *warm, (hours, cost) = unit.start_steps
    sooner = max(hours - 1, 0.0)
    return replace(unit, start_cost=(*(step for step in warm if step[0] < sooner), (sooner, cost)))


def _always_cold(unit: Generator) -> Generator:
    return replace(unit, start_cost=unit.start_steps[-1][1])
