"""What the public functions accept for a system, a demand and a reserve."""

import os
import shlex
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from eeld.formats.load import load_system
from eeld.formats.log import WARNING, ReadingLog, ReadingWarning, harmless, listed
from eeld.formats.remedies import option
from eeld.formats.series.availability import UnitNames
from eeld.formats.series.labels import by_period
from eeld.formats.series.matching import matched_to_demand
from eeld.formats.series.profile import Profile, power_factor, read_profile
from eeld.formats.table.unused.deferred import refuse_unread_ramps, refuse_unread_reserve
from eeld.model.evaluator import demand_profile
from eeld.model.fleet import Floats
from eeld.model.sequences import frozen
from eeld.model.system import System

Name = str | os.PathLike[str]


def as_system(system: System | Name) -> System:
    return system if isinstance(system, System) else load_system(system)


def system_and_demand(
    system: System | Name,
    demand: ArrayLike | Name | None,
    period_hours: float | None = None,
    reserve: ArrayLike | Name | None = None,
    schedules: Mapping[str, Any] | None = None,
) -> tuple[System, Floats]:
    """Load whatever is given by its name or path. The system then has the reserve, and series for the demand's periods.

    `period_hours` overrides the system's own, and so do timestamps. The two must agree. The timestamps of `schedules`,
    such as a dispatch, must be those of the demand.
    """
    system = as_system(system)
    loads: Any
    if isinstance(demand, str | os.PathLike):
        system, profile = system_and_profile(system, demand, period_hours, reserve)
        profile.warn(os.fspath(demand))
        loads, period_hours = profile.loads, profile.period_hours
    else:
        system = _in_periods_of(system, period_hours)
        loads = system.demand if demand is None else by_period(demand, "demand")
    log = ReadingLog(system.name)
    system = matched_to_demand(with_reserve(system, reserve), loads, period_hours, schedules or {}, log)
    for name, given in (("demand", demand), ("reserve", reserve)):
        _mind_the_unit(given, name, system, log)
    for note in log.notes:
        warnings.warn(f"{system.name}: {note.removeprefix(WARNING)}", ReadingWarning, stacklevel=3)
    by_periods = demand_profile(system, loads)
    refuse_unread_ramps(system, by_periods.size)
    return system, by_periods


def system_and_profile(
    system: System, source: Name, period_hours: float | None, reserve: object = None
) -> tuple[System, Profile]:
    """The profile, and the system in periods of its length. Its notes name the columns that nothing has read."""
    system = _in_periods_of(system, period_hours)
    profile = read_profile(os.fspath(source), system.units.power, period_hours, system.period_hours)
    names, notes = UnitNames(system), list(profile.notes)
    own = [label for label in profile.ignored if names.units(label)]
    if unread := [label for label in own if system.generators[names.units(label)[0]].availability is None]:
        remedy = option("availability", shlex.quote(os.fspath(source)))
        doubt = f"The columns {listed(unread)} were not read, so those units can give p_max in every period"
        notes.append(harmless(f"{WARNING}{doubt}. If they say what is available, add {remedy}."))
    if isinstance(reserve, str | os.PathLike):
        own += [label for label in profile.ignored if "reserve" in label.lower()]
    if ignored := [label for label in profile.ignored if label not in own]:
        notes.append(harmless(f"Ignored columns of the load profile: {listed(ignored)}."))
    return _in_periods_of(system, profile.period_hours), replace(profile, notes=tuple(notes))


def with_reserve(system: System, reserve: ArrayLike | Name | None) -> System:
    """The system with this reserve, which may be the path of a profile. None leaves its own."""
    if reserve is None:
        return system
    refuse_unread_reserve(system)
    if isinstance(reserve, str | os.PathLike):
        profile = read_profile(os.fspath(reserve), system.units.power, system.period_hours, subject="reserve")
        profile.warn(os.fspath(reserve))
        reserve = profile.loads
    return replace(system, reserve=frozen(by_period(reserve, "reserve")))


def _mind_the_unit(given: Any, name: str, system: System, log: ReadingLog) -> None:
    """A Series keeps its name when it is scaled, so a unit of measure in that name converts nothing."""
    if hasattr(given, "iloc"):
        label, power = str(given.name if given.ndim == 1 else given.columns[0]), system.units.power
        if power_factor(label, power, system.period_hours, ReadingLog(name)) != 1:
            log.warn(f"The {name} is named {label!r}, but its numbers were taken as {power}.")


def _in_periods_of(system: System, hours: float | None) -> System:
    return system if hours is None or hours == system.period_hours else replace(system, period_hours=hours)
