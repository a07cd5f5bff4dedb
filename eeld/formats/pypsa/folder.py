"""Assembles a System from the components of a PyPSA folder, with its loads and its CO2 limit."""

import math
from pathlib import Path

import numpy as np

from eeld.formats import limits
from eeld.formats.log import ReadingLog, quoted
from eeld.formats.pypsa.attributes import KINDS
from eeld.formats.pypsa.branches import BASE, read_branches
from eeld.formats.pypsa.coverage import mention_the_rest, refuse_other_components, warn_of_older_release
from eeld.formats.pypsa.devices import read_generator, read_store
from eeld.formats.pypsa.snapshots import Snapshots, read_snapshots, timeline_of
from eeld.formats.pypsa.tables import Components, read_sheet
from eeld.formats.timeline import timed, with_series
from eeld.model.fleet import Floats
from eeld.model.network import Bus, Network
from eeld.model.system import System, Units

_BRANCHES = ("lines", "transformers")
_ON_EXTENDABLES = (  # global constraints that hold nothing where no capacity is extendable
    "tech_capacity_expansion_limit",
    "transmission_volume_expansion_limit",
    "transmission_expansion_cost_limit",
)


def read_folder(folder: Path, with_network: bool | None, encoding: str | None, log: ReadingLog) -> System:
    """Return the system in a folder. If `with_network` is None, the network is kept when it has several buses."""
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
    generators = [read_generator(units, row, _co2(parts, units, row), snapshots) for row in units.active]
    storage = [read_store(stores, row, snapshots) for row in stores.active]
    loads = _loads(parts, len(snapshots.labels))
    lines = read_branches(parts) if with_network else ()
    cap = _co2_limit(parts, has_emission=any(unit.em_lin for unit in generators))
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
            network=Network(_buses(buses, loads), lines, BASE) if with_network else None,
            storage=tuple(storage),
            emission_caps=() if cap is None else (("emission", cap),),
        )
    system = with_series(system, lambda _, values: timed(values, timeline))
    _describe(system, snapshots, log)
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


def _co2_limit(parts: dict[str, Components], has_emission: bool) -> float | None:
    """Return the tightest limit on CO2, or None. Any other global constraint that could bind is refused."""
    constraints, stores, caps = parts["global_constraints"], parts["storage_units"], []
    for row in constraints.active:
        kind = constraints.text(row, "type") or "primary_energy"
        attribute = constraints.text(row, "carrier_attribute") or "co2_emissions"
        sense = constraints.text(row, "sense") or "=="
        if kind in _ON_EXTENDABLES:
            continue
        if (kind, attribute) != ("primary_energy", "co2_emissions"):
            what = f"a limit of the type {quoted(kind)} on {quoted(attribute)}"
            constraints.fault(row, f"{what} is not modelled, only primary_energy on co2_emissions. Remove it.")
        elif sense != "<=":
            constraints.fault(row, f"its sense is {quoted(sense)}, and only an upper limit is modelled. Set it to <=.")
        elif constraints.is_set(row, "investment_period"):
            constraints.fault(row, "investment periods are not modelled. Remove its investment_period.")
        elif constraints.value(row, "constant") < math.inf:
            caps.append(constraints.value(row, "constant"))
    if caps:
        rows = [r for r in stores.active if _co2(parts, stores, r) and not stores.is_set(r, "cyclic_state_of_charge")]
        stores.refuse(rows, "CO2 from emptying a store is not modelled", "Make it cyclic, or give it a clean carrier")
    if caps and not has_emission:
        constraints.log.note("No generator emits CO2, so the limit on it holds nothing.")
    return min(caps) if caps and has_emission else None


def _describe(system: System, snapshots: Snapshots, log: ReadingLog) -> None:
    counts = {"generators": len(system.generators), "storage units": len(system.storage)}
    if system.network:
        counts |= {"buses": len(system.network.buses), "lines and transformers": len(system.network.lines)}
    counts["snapshots"] = len(snapshots.labels)
    log.note(f"A PyPSA network. {', '.join(f'{what}: {count}' for what, count in counts.items()).capitalize()}.")
    if system.has_emission:
        log.note("Emission is the carriers' CO2. PyPSA minimises cost alone, as --objective cost does.")
    if system.storage and snapshots.store_hours != snapshots.hours:
        log.note(
            f"A snapshot weighs {snapshots.hours:g} in the cost and {snapshots.store_hours:g} in the stores, so their "
            f"energy is shown {snapshots.hours / snapshots.store_hours:g} times as large."
        )
