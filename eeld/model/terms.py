"""What a user may ask of a system besides its demand: outages, a reserve and caps on emission."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from eeld.errors import EeldError
from eeld.model.evaluator import check_cap_value
from eeld.model.sequences import freeze
from eeld.model.system import System

Caps = float | Mapping[str, float] | None
"""A cap on `emission`, or caps by name: on any pollutant, and on "emission"."""


@dataclass(frozen=True)
class Terms:
    """Each is None to leave the system's own. An emergency rating asks for contingencies."""

    contingencies: bool | None = None
    emergency_rating: float | str | None = None
    reserve: Any = None  # a number, or one for each period
    emission_cap: Caps = None

    def __post_init__(self) -> None:  # copies, so that they cannot change
        caps: Any = self.emission_cap
        if hasattr(caps, "keys"):  # a mapping, or a Series
            object.__setattr__(self, "emission_cap", dict(caps))
        freeze(self)

    @property
    def total_cap(self) -> Any:
        """The cap on `emission`, which belongs to the problem. Those on single gases go into the system."""
        return self.emission_cap.get("emission") if isinstance(self.emission_cap, Mapping) else self.emission_cap

    def applied_to(self, system: System) -> System:
        """The very same system if nothing changes. A cap replaces the system's own on the same gas."""
        if self.contingencies is False and self.emergency_rating is not None:
            raise EeldError("An emergency rating holds after outages: ask for contingencies, or leave the rating out.")
        changes: dict[str, Any] = {}
        if self.emergency_rating is not None:
            changes |= {"contingencies": True, "emergency_rating": self.emergency_rating}
        if self.contingencies is not None:
            changes["contingencies"] = self.contingencies
        if self.contingencies is False:
            changes["emergency_rating"] = None
        if self.reserve is not None:
            changes["reserve"] = self.reserve
        caps = dict(system.emission_caps) | (dict(self.emission_cap) if isinstance(self.emission_cap, Mapping) else {})
        if self.total_cap is not None:
            caps.pop("emission", None)
        changes["emission_caps"] = tuple(caps.items())
        changes = {key: value for key, value in changes.items() if value != getattr(system, key)}
        return replace(system, **changes) if changes else system

    def folded_into(self, system: System) -> System:
        """With the cap on `emission` as one of the system's own too, for work that poses problems of its own."""
        check_cap_value(system, self.total_cap)
        system = self.applied_to(system)
        if self.total_cap is None:
            return system
        return replace(system, emission_caps=(*system.emission_caps, ("emission", self.total_cap)))
