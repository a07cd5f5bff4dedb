"""Reads PyPSA's limits on sums over all snapshots: its global constraints, and a generator's limits on energy."""

import math
from collections.abc import Iterator, Mapping

from eeld.formats.log import quoted
from eeld.formats.pypsa.snapshots import Snapshots
from eeld.formats.pypsa.tables import Components, number
from eeld.model.constraint import Constraint

_CO2 = "co2_emissions"
_ON_EXTENDABLES = (  # global constraints that hold nothing where no capacity is extendable
    "tech_capacity_expansion_limit",
    "transmission_volume_expansion_limit",
    "transmission_expansion_cost_limit",
)
_SIDES = {"<=": ("max",), ">=": ("min",), "==": ("min", "max")}


def read_constraints(
    parts: dict[str, Components], snapshots: Snapshots, has_emission: bool
) -> tuple[float | None, tuple[Constraint, ...]]:
    """Return the tightest upper limit on CO2, or None, and every other limit as a constraint over the horizon."""
    limits, units = parts["global_constraints"], parts["generators"]
    caps, constraints = [], list(_energy_limits(units, snapshots))
    for row in limits.active:
        kind = limits.text(row, "type") or "primary_energy"
        attribute = limits.text(row, "carrier_attribute") or _CO2
        sense, constant = limits.text(row, "sense") or "==", limits.value(row, "constant")
        if kind in _ON_EXTENDABLES or (sense, constant) in (("<=", math.inf), (">=", -math.inf)):
            continue
        if fault := _fault(parts, row, kind, attribute, sense):
            limits.fault(row, fault)
            continue
        is_fuel = kind == "primary_energy"
        rates = _carrier_rates(parts["carriers"], attribute) if is_fuel else {attribute: 1.0}
        _refuse_stores(parts["storage_units"], rates, limits.names[row])
        if (kind, attribute, sense) == ("primary_energy", _CO2, "<=") and has_emission:
            caps.append(constant)
        elif coefficients := dict(_coefficients(units, rates, is_fuel, snapshots)):
            low, high = (constant if side in _SIDES[sense] else None for side in ("min", "max"))
            constraints.append(Constraint(limits.names[row], coefficients, low, high, "horizon"))
        else:
            limits.log.note(f"No generator counts towards {quoted(limits.names[row])}, so that limit holds nothing.")
    return min(caps, default=None), tuple(constraints)


def _fault(parts: dict[str, Components], row: int, kind: str, attribute: str, sense: str) -> str | None:
    """Return why a global constraint cannot be read, or None."""
    if kind not in ("primary_energy", "operational_limit"):
        return f"the type {quoted(kind)} is not modelled, only primary_energy and operational_limit. Remove it."
    if kind == "primary_energy" and attribute not in (_CO2, *parts["carriers"].sheet.header[1:]):
        return f"carriers.csv has no column {quoted(attribute)}. Add it, or correct the carrier_attribute."
    if sense not in _SIDES:
        return f"its sense is {quoted(sense)}: give <=, >= or ==."
    if parts["global_constraints"].is_set(row, "investment_period"):
        return "investment periods are not modelled. Remove its investment_period."
    return None


def _carrier_rates(carriers: Components, attribute: str) -> dict[str, float]:
    """Return what one MWh of each carrier's fuel counts for, by a column of carriers.csv. An empty cell is 0."""
    rates = {}
    for row, cell in enumerate(carriers.sheet.column(attribute)):
        rate = number(cell)
        if rate is None and attribute != _CO2:  # that column has been checked already
            carriers.fault(row, f"{quoted(attribute)} is {quoted(cell)}: give a number.")
        elif rate and not math.isnan(rate):
            rates[carriers.names[row]] = rate
    carriers.also_read.add(attribute)
    return rates


def _refuse_stores(stores: Components, rates: Mapping[str, float], name: str) -> None:
    """PyPSA also counts what a store that is not cyclic loses of its energy, which no constraint on units can state."""
    counted = [row for row in stores.active if stores.text(row, "carrier") in rates]
    rows = [row for row in counted if not stores.is_set(row, "cyclic_state_of_charge")]
    sentence = f"what emptying a store adds to {quoted(name)} is not modelled"
    stores.refuse(rows, sentence, "Make it cyclic, or give it another carrier")


def _coefficients(
    units: Components, rates: Mapping[str, float], is_fuel: bool, snapshots: Snapshots
) -> Iterator[tuple[str, float]]:
    """Yield each generator that counts, with what one MWh of its output counts for."""
    for row in units.active:
        if rate := rates.get(units.text(row, "carrier")):
            efficiency = units.value(row, "efficiency") if is_fuel else 1.0
            if efficiency > 0:
                yield units.names[row], rate / efficiency * _weight(units, row, snapshots)
            else:
                units.fault(row, "its efficiency must be above 0.")


def _energy_limits(units: Components, snapshots: Snapshots) -> Iterator[Constraint]:
    for row in units.active:
        low, high = (units.value(row, key) if units.is_set(row, key) else None for key in ("e_sum_min", "e_sum_max"))
        if (low, high) != (None, None):
            name = units.names[row]
            yield Constraint(f"energy of {name}", {name: _weight(units, row, snapshots)}, low, high, "horizon")


def _weight(units: Components, row: int, snapshots: Snapshots) -> float:
    """Return the energy that PyPSA counts for one MWh of output. `read_generator` refuses a sign of 0."""
    return snapshots.emission_hours / snapshots.hours / (units.value(row, "sign") or 1.0)
