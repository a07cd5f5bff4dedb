"""Assembles a System from the components of a PyPSA folder, with its loads."""

from pathlib import Path

import numpy as np

from eeld.formats import limits
from eeld.formats.commitment import warn_of_pypsa_ramps
from eeld.formats.log import ReadingLog, quoted
from eeld.formats.options import Reading
from eeld.formats.pypsa.attributes import KINDS
from eeld.formats.pypsa.branches import BASE, read_branches, read_links
from eeld.formats.pypsa.commitment import committable_rows
from eeld.formats.pypsa.constraints import read_constraints
from eeld.formats.pypsa.coverage import mention_the_rest, refuse_other_components, warn_of_older_release
from eeld.formats.pypsa.devices import read_generator, read_store
from eeld.formats.pypsa.snapshots import Snapshots, read_snapshots, timeline_of
from eeld.formats.pypsa.tables import Components, read_sheet
from eeld.formats.timeline import timed, with_series
from eeld.model.fleet import Floats
from eeld.model.network import Bus, Network
from eeld.model.system import System, Units

_BRANCHES = ("lines", "transformers", "links")


def read_folder(folder: Path, reading: Reading, log: ReadingLog) -> System:
    """Return the system in a folder. By default the network is kept when it has several buses."""
    with_network, encoding = reading.network, reading.encoding
    if not (folder / "buses.csv").is_file():
        raise log.fatal("", "it is a folder, but not one of PyPSA, since it has no buses.csv. Name a file in it.")
    about = read_sheet(folder / "network.csv", encoding, log)
    refuse_other_components(folder, about, encoding, log)
    snapshots = read_snapshots(read_sheet(folder / "snapshots.csv", encoding, log), log)
    parts = {kind: Components(folder, kind, snapshots.labels, encoding, log) for kind in KINDS}
    buses, units, stores = parts["buses"], parts["generators"], parts["storage_units"]
    if len(units.names) > limits.UNITS:
        raise log.fatal(units.sheet.file, limits.too_many("units", limits.UNITS))
    if not units.active:
        log.fault("generators.csv", "no generator is active.")
    if with_network is None:
        with_network = len(buses.names) > 1
    _check_buses(parts)
    committable = committable_rows(units, reading.commitment)
    generators = [
        read_generator(units, row, _co2(parts, units, row), snapshots, row in committable) for row in units.active
    ]
    storage = [read_store(stores, row, snapshots) for row in stores.active]
    loads = _loads(parts, len(snapshots.labels))
    lines = read_branches(parts) if with_network else ()
    links = read_links(parts) if with_network else ()
    if parts["links"].active and not with_network:
        log.warn(limits.LINKS_LEFT_OUT)
    cap, constraints = read_constraints(parts, snapshots, has_emission=any(unit.em_lin for unit in generators))
    for kind, components in parts.items():
        if with_network or kind not in _BRANCHES:
            components.refuse_unmodelled()
    log.check()
    name, timeline = folder.resolve().name, timeline_of(snapshots)
    demand = _by_period(loads.sum(axis=0), always=True)
    with log.naming_the_file(name):
        system = System(
            name,
            tuple(generators),
            demand=timed(demand, timeline) if isinstance(demand, tuple) else demand,
            units=Units(cost="currency/h"),
            description="A PyPSA network." if with_network else "A PyPSA network, as one bus.",
            period_hours=snapshots.hours,
            network=Network(_buses(buses, loads), lines, BASE, links) if with_network else None,
            storage=tuple(storage),
            emission_caps=() if cap is None else (("emission", cap),),
            constraints=constraints,
        )
    system = with_series(system, lambda _, values: timed(values, timeline))
    _describe(system, snapshots, log)
    if committable and reading.commitment is not False:
        warn_of_pypsa_ramps(generators, log)
        if (folder / "generators-status.csv").exists():
            log.note("generators-status.csv is a result, and fixes no status, here as in PyPSA.")
    if with_network:
        warn_of_older_release(about, lines, parts, log)
    mention_the_rest(folder, about, parts, log)
    return system


def _check_buses(parts: dict[str, Components]) -> None:
    for kind in ("generators", "storage_units", "loads"):
        for row in parts[kind].active:
            if (bus := parts[kind].text(row, "bus")) not in parts["buses"].index:
                parts[kind].fault(row, f"its bus {quoted(bus)} is not in buses.csv.")


def _co2(parts: dict[str, Components], devices: Components, row: int) -> float:
    carriers, carrier = parts["carriers"], devices.text(row, "carrier")
    return carriers.value(carriers.index[carrier], "co2_emissions") if carrier in carriers.index else 0.0


def _loads(parts: dict[str, Components], periods: int) -> Floats:
    """Return the total load at each bus in each period, with a row for each bus."""
    loads, index, bus_count = parts["loads"], parts["buses"].index, len(parts["buses"].names)
    if bus_count * periods > 10 * limits.CELLS:
        raise loads.log.fatal("", limits.too_many("buses times snapshots", 10 * limits.CELLS))
    totals = np.zeros((bus_count, periods))
    for row in loads.active:
        given = np.array(loads.series(row, "p_set") or loads.value(row, "p_set"))
        if not (np.abs(given) < 1e30).all() or not abs(loads.value(row, "sign")) < 1e30:
            loads.fault(row, "p_set and sign must be finite numbers.")
        elif loads.text(row, "bus") in index:
            totals[index[loads.text(row, "bus")]] -= loads.value(row, "sign") * given
    return totals


def _by_period(values: Floats, always: bool = False) -> float | tuple[float, ...]:
    """Return a series as a tuple, or as one number if it has one period or, unless `always`, if it is constant."""
    is_series = len(values) > 1 if always else bool((values != values[0]).any())
    return tuple(values.tolist()) if is_series else float(values[0])


def _buses(buses: Components, loads: Floats) -> tuple[Bus, ...]:
    places = [(buses.value(row, "x"), buses.value(row, "y")) for row in range(len(buses.names))]
    is_placed = len(set(places)) > 1 and np.isfinite(places).all()
    return tuple(
        Bus(name, _by_period(load), place if is_placed else None)
        for name, load, place in zip(buses.names, loads, places, strict=True)
    )


def _describe(system: System, snapshots: Snapshots, log: ReadingLog) -> None:
    counts = {"generators": len(system.generators), "storage units": len(system.storage)}
    if system.network:
        counts |= {"buses": len(system.network.buses), "lines and transformers": len(system.network.lines)}
    counts |= {"links": len(system.links)} if system.links else {}
    counts["snapshots"] = len(snapshots.labels)
    log.note(f"A PyPSA network. {', '.join(f'{what}: {count}' for what, count in counts.items()).capitalize()}.")
    if system.has_emission:
        log.note("Emission is the carriers' CO2. PyPSA minimises cost alone, as --objective cost does.")
    if system.storage and snapshots.store_hours != snapshots.hours:
        log.note(
            f"A snapshot weighs {snapshots.hours:g} in the cost and {snapshots.store_hours:g} in the stores, so their "
            f"energy is shown {snapshots.hours / snapshots.store_hours:g} times as large."
        )
