"""Objectives. Each comes down to two weights: objective = a × cost + b × emission."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from eeld.errors import EeldError, unknown
from eeld.model.system import System
from eeld.options import check_options, configure, option

Ranges = Callable[[], tuple[float, float]]
"""Finds how far cost and emission vary between the two ends of the front."""


@dataclass(frozen=True)
class Objective:
    name: ClassVar[str]

    def __post_init__(self) -> None:
        check_options(self)

    def weights(self, system: System, peak_demand: float, ranges: Ranges) -> tuple[float, float]:
        """Return the weights of cost and of emission."""
        raise NotImplementedError


@dataclass(frozen=True)
class Cost(Objective):
    """Fuel cost alone."""

    name: ClassVar[str] = "cost"

    def weights(self, system: System, peak_demand: float, ranges: Ranges) -> tuple[float, float]:
        return 1.0, 0.0


@dataclass(frozen=True)
class Emission(Objective):
    """Emission alone."""

    name: ClassVar[str] = "emission"

    def weights(self, system: System, peak_demand: float, ranges: Ranges) -> tuple[float, float]:
        return 0.0, 1.0


@dataclass(frozen=True)
class Weighted(Objective):
    """weight × cost + (1 − weight) × emission (the paper's equation 6.1)."""

    name: ClassVar[str] = "weighted"
    weight: float = option(0.5, "the weight of cost; emission has the rest", high=1.0)
    normalize: bool = option(False, "divide cost and emission by their ranges between the two optima")

    def weights(self, system: System, peak_demand: float, ranges: Ranges) -> tuple[float, float]:
        cost_range, emission_range = ranges() if self.normalize else (1.0, 1.0)
        return self.weight / cost_range, (1 - self.weight) / emission_range


@dataclass(frozen=True)
class PricePenalty(Objective):
    """cost + price × emission."""

    name: ClassVar[str] = "price_penalty"
    price: float | None = option(None, "the price of a unit of emission; by default the price penalty factor h")

    def weights(self, system: System, peak_demand: float, ranges: Ranges) -> tuple[float, float]:
        return 1.0, price_penalty_factor(system, peak_demand) if self.price is None else self.price


def price_penalty_factor(system: System, demand: float) -> float:
    """Return the max/max price penalty factor h, which converts emission into money at this demand.

    The units are ranked by cost over emission at p_max, and h is the ratio of the one at which their capacity covers
    the demand. A unit that emits nothing has no ratio, and counts first towards the demand.
    """
    fleet = system.fleet
    emission = fleet.emissions(fleet.p_max)
    emits = emission > 0
    if not emits.any():
        raise EeldError(f"No unit of {system.name} emits at p_max, so h is undefined: set objective.price.")
    ratio = fleet.costs(fleet.p_max)[emits] / emission[emits]
    order = np.argsort(ratio, kind="stable")
    covered = fleet.p_max[~emits].sum() + np.cumsum(fleet.p_max[emits][order]) >= demand
    factor = float(ratio[order[np.argmax(covered) if covered.any() else -1]])
    if factor < 0:
        raise EeldError(f"The price penalty factor of {system.name} is negative ({factor:g}): set objective.price.")
    return factor


OBJECTIVES: dict[str, type[Objective]] = {kind.name: kind for kind in (Cost, Emission, Weighted, PricePenalty)}
_DEFAULTS = {name: kind() for name, kind in OBJECTIVES.items()}


def make_objective(name: str, /, **options: object) -> Objective:
    if not isinstance(name, str) or name not in OBJECTIVES:
        raise EeldError(unknown("objective", name, OBJECTIVES))
    return configure(OBJECTIVES[name], name, options) if options else _DEFAULTS[name]
