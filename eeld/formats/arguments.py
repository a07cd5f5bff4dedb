"""What the public functions accept for a system and a demand."""

import os
import shlex
from dataclasses import replace

from numpy.typing import ArrayLike

from eeld.formats.load import load_system
from eeld.formats.log import WARNING, harmless, listed
from eeld.formats.remedies import option
from eeld.formats.series.availability import UnitNames
from eeld.formats.series.profile import Profile, read_profile
from eeld.formats.table.unused.deferred import refuse_unread_ramps, refuse_unread_reserve
from eeld.model.evaluator import demand_profile
from eeld.model.fleet import Floats
from eeld.model.system import System

Name = str | os.PathLike[str]


def system_and_demand(
    system: System | Name, demand: ArrayLike | Name | None, period_hours: float | None = None
) -> tuple[System, Floats]:
    """Load whichever of the two is given by its name or path.

    `period_hours` overrides the system's own, and so do a profile's timestamps. The two must agree.
    """
    if not isinstance(system, System):
        system = load_system(system)
    if isinstance(demand, str | os.PathLike):
        system, profile = system_and_profile(system, demand, period_hours)
        profile.warn(os.fspath(demand))
        loads = demand_profile(system, profile.loads)
    else:
        system = _in_periods_of(system, period_hours)
        loads = demand_profile(system, demand)
    refuse_unread_ramps(system, loads.size)
    return system, loads


def system_and_profile(system: System, source: Name, period_hours: float | None) -> tuple[System, Profile]:
    """The profile, and the system in periods of its length."""
    system = _in_periods_of(system, period_hours)
    profile = read_profile(os.fspath(source), system.units.power, period_hours, system.period_hours)
    return _in_periods_of(system, profile.period_hours), _minding_units(profile, system, os.fspath(source))


def _minding_units(profile: Profile, system: System, source: str) -> Profile:
    """A column that bears the name of a unit may say what that unit can give."""
    names = UnitNames(system)
    own = [label for label in profile.ignored if names.units(label)]
    unread = [label for label in own if system.generators[names.units(label)[0]].availability is None]
    notes = profile.notes
    if unread:
        remedy = option("availability", shlex.quote(source))
        doubt = f"The columns {listed(unread)} were not read, so those units can give p_max in every period"
        notes += (harmless(f"{WARNING}{doubt}. If they say what is available, add {remedy}."),)
    return replace(profile, notes=notes, ignored=tuple(label for label in profile.ignored if label not in own))


def reserve_amounts(reserve: ArrayLike | Name | None, system: System) -> ArrayLike | None:
    """The reserve as numbers, if it is the path of a profile. Its timestamps must agree with the system's periods."""
    if reserve is not None:
        refuse_unread_reserve(system)
    if not isinstance(reserve, str | os.PathLike):
        return reserve
    profile = read_profile(os.fspath(reserve), system.units.power, system.period_hours, subject="reserve")
    profile.warn(os.fspath(reserve))
    return profile.loads


def _in_periods_of(system: System, hours: float | None) -> System:
    return system if hours is None or hours == system.period_hours else replace(system, period_hours=hours)
