"""Reads PyPSA's committable generators. Their times count snapshots, and a start or a stop is paid without a weight."""

from dataclasses import replace

from eeld.formats.commitment import pypsa_initial_hours, warn_of_unused_terms, with_pypsa_ramps
from eeld.formats.pypsa.tables import Components
from eeld.model.generator import Generator

_TIMES = ("min_up_time", "min_down_time", "up_time_before", "down_time_before")
_RAMPS = ("ramp_limit_start_up", "ramp_limit_shut_down")
_TERMS = ("start_up_cost", "shut_down_cost", "stand_by_cost", "min_up_time", "min_down_time", *_RAMPS)


def committable_rows(units: Components, commitment: bool | None) -> set[int]:
    """The rows that say so. On request, also those with commitment data, or failing both, with a minimum output."""
    marked = {row for row in units.active if units.value(row, "committable")}
    with_data = [row for row in units.active if row not in marked and any(units.is_set(row, key) for key in _TERMS)]
    if commitment is None:
        warn_of_unused_terms([units.names[row] for row in with_data], units.log)
    if not commitment:
        return marked
    return {*marked, *with_data} or {row for row in units.active if _has_minimum(units, row)}


def _has_minimum(units: Components, row: int) -> bool:
    return units.value(row, "sign") > 0 and min(units.series(row, "p_min_pu") or [units.value(row, "p_min_pu")]) > 0


def committed(unit: Generator, units: Components, row: int, nominal: float, hours: float) -> Generator:
    """Return the unit as a committable one. `nominal` is its p_nom as an output, and `hours` a snapshot's length."""
    if units.value(row, "p_nom_mod") > 0:
        units.fault(row, "committable modules (p_nom_mod) are not modelled. Give each as a generator of its own.")
    for key in _TIMES:
        if not units.value(row, key).is_integer():
            units.fault(row, f"{key} is {units.value(row, key):g}: give a whole number of snapshots.")
    min_up, min_down, up_before, down_before = (hours * units.value(row, key) for key in _TIMES)
    start_ramp, stop_ramp = (nominal * units.value(row, key) if units.is_set(row, key) else None for key in _RAMPS)
    initial_hours = pypsa_initial_hours(up_before, down_before)
    unit = replace(
        unit,
        committable=True,
        cost_const=units.value(row, "stand_by_cost"),
        start_cost=units.value(row, "start_up_cost"),
        stop_cost=units.value(row, "shut_down_cost"),
        min_up=min_up,
        min_down=min_down,
        initial_hours=initial_hours,
        p_prev=unit.p_prev if initial_hours > 0 else None,
        start_ramp=start_ramp,
        stop_ramp=stop_ramp,
    )
    return with_pypsa_ramps(unit, nominal, hours)
