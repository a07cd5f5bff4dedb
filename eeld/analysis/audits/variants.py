"""Lists the other versions of a system that a paper may have used."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations

from eeld.formats import load_system, system_names
from eeld.model.system import Generator, System


@dataclass(frozen=True)
class Variant:
    """Another version of a system. `steps` counts its changes: one for a sibling, and one for each feature left out."""

    name: str
    system: System
    steps: int


def variants_of(system: System) -> list[Variant]:
    """Return the system's built-in siblings, and then the system without features such as losses.

    They come in rising order of steps, and no two have the same data.
    """
    variants = []
    seen = {_data(system)}
    for variant in (*_siblings(system), *_reductions(system)):
        if _data(variant.system) not in seen:
            seen.add(_data(variant.system))
            variants.append(variant)
    return variants


def _data(system: System) -> object:
    units = tuple(replace(unit, name="", bus="") for unit in system.generators)
    limits = system.network, system.reserve, system.storage, system.emission_caps, system.constraints
    return units, system.losses, limits


@cache
def _built_in() -> list[System]:
    return [load_system(name) for name in system_names()]


def _siblings(system: System) -> Iterator[Variant]:
    for other in _built_in():
        if _are_siblings(system, other):
            name = f"the built-in {other.name}" if other.name == system.name else other.name
            yield Variant(name, replace(other, period_hours=system.period_hours), steps=1)


def _are_siblings(system: System, other: System) -> bool:
    """Return whether two systems are versions of one benchmark.

    Both or neither must have several periods, their units must have the same limits, and at least half of them the same
    linear cost. Limits alone would link an unrelated fleet to a benchmark.
    """
    if len(system.generators) != len(other.generators) or system.storage or other.has_joint_limits:
        return False
    if system.demand is not None and isinstance(system.demand, tuple) != isinstance(other.demand, tuple):
        return False
    pairs = list(zip(system.generators, other.generators, strict=True))
    same_limits = all((ours.p_min, ours.p_max) == (theirs.p_min, theirs.p_max) for ours, theirs in pairs)
    same_costs = sum(ours.bands[0].cost_lin == theirs.bands[0].cost_lin for ours, theirs in pairs)
    return same_limits and 2 * same_costs >= len(pairs)


def _without_losses(system: System) -> System:
    return replace(system, losses=None)


def _without_ramps(system: System) -> System:
    if not system.fleet.has_ramps:
        return system
    units = [replace(unit, p_prev=None, ramp_up=None, ramp_down=None) for unit in system.generators]
    return replace(system, generators=tuple(units))


def _without_valve_points(system: System) -> System:
    if not system.fleet.has_valves:
        return system
    return replace(system, generators=tuple(map(_smooth, system.generators)))


def _smooth(unit: Generator) -> Generator:
    fuels = tuple(replace(fuel, valve_amp=0.0, valve_freq=0.0) for fuel in unit.fuels)
    return replace(unit, valve_amp=0.0, valve_freq=0.0, fuels=fuels)


def _without_line_limits(system: System) -> System:
    return system if system.links else system.on_one_bus()


def _without_links(system: System) -> System:
    """On one bus the links' losses and costs go too, so this variant has a name of its own."""
    return system.on_one_bus() if system.links else system


_REMOVALS: dict[str, Callable[[System], System]] = {
    "losses": _without_losses,
    "ramps": _without_ramps,
    "valve points": _without_valve_points,
    "line limits": _without_line_limits,
    "its network and links": _without_links,
}


def _reductions(system: System) -> Iterator[Variant]:
    """Yield the system without each combination of the removable features that it has, the fewest first."""
    present = [feature for feature, remove in _REMOVALS.items() if remove(system) != system]
    for count in range(1, len(present) + 1):
        for features in combinations(present, count):
            reduced = system
            for feature in features:
                reduced = _REMOVALS[feature](reduced)
            yield Variant(f"{system.name} without {' and '.join(features)}", reduced, steps=count)
