"""The features of a problem, of which an algorithm declares those that it supports.

Smooth curves, limits, ramps and losses are none, since every algorithm must take them.
"""

from collections.abc import Callable, Collection

from eeld.model.problem import Problem

FEATURES: dict[str, Callable[[Problem], object]] = {
    "valve points": lambda problem: problem.system.fleet.has_valves,
    "fuel bands": lambda problem: problem.system.fleet.has_bands,
    "zones": lambda problem: problem.system.fleet.zones.size,
    "days": lambda problem: problem.periods > 1,
    "emission caps": lambda problem: problem.emission_cap is not None,
    "pollutant caps": lambda problem: problem.system.emission_caps,
    "availability": lambda problem: problem.system.fleet.has_availability,
    "minimum shares": lambda problem: problem.system.fleet.has_min_shares,
    "costs by period": lambda problem: problem.system.fleet.has_cost_series,
    "networks": lambda problem: problem.system.network,
    "contingencies": lambda problem: problem.system.contingencies,
    "links": lambda problem: problem.system.links,
    "reserve": lambda problem: problem.system.reserve is not None,
    "constraints": lambda problem: problem.system.constraints,
    "reserve within ramps": lambda problem: problem.system.fleet.ramped_reserve.size,
    "storage": lambda problem: problem.system.storage,
    "commitment": lambda problem: problem.system.has_commitment,
}
"""Each feature's name, and the test of whether a problem has it."""

CHRONOLOGICAL = frozenset({"reserve within ramps", "storage", "commitment"})
_OF_THE_UNITS = frozenset({"valve points", "fuel bands", "zones", "days", "emission caps"})
_FROM_REPAIR = frozenset(FEATURES) - _OF_THE_UNITS - CHRONOLOGICAL


def features(problem: Problem) -> list[str]:
    """List the features that a problem has."""
    return [feature for feature, is_in in FEATURES.items() if is_in(problem)]


def supported(declared: Collection[str]) -> list[str]:
    """List the features that a declaration covers.

    One that names none but the first five leaves the others to repair, apart from the chronological ones. Released
    algorithms could name only those five, and rely on that.
    """
    is_short = not any(feature in declared for feature in _FROM_REPAIR | CHRONOLOGICAL)
    return [feature for feature in FEATURES if feature in declared or (is_short and feature in _FROM_REPAIR)]
