"""Reads PyPSA's generators and storage units."""

import math
from dataclasses import replace

from eeld.formats import limits
from eeld.formats.pypsa.commitment import committed
from eeld.formats.pypsa.snapshots import Snapshots
from eeld.formats.pypsa.tables import Components
from eeld.model.generator import Generator
from eeld.model.storage import Storage


def read_generator(units: Components, row: int, co2: float, snapshots: Snapshots, is_committable: bool) -> Generator:
    """Return the generator in a row. `co2` is the emission of one MWh of its fuel.

    The output here is PyPSA's own variable times its `sign`.
    """
    nominal, sign = units.value(row, "p_nom"), units.value(row, "sign")
    efficiency = units.value(row, "efficiency") if co2 else 1.0
    if not (1e-12 < abs(sign) < 1e12 and efficiency > 0):
        units.fault(row, "its sign must not be 0, and its efficiency must be above 0.")
        sign = efficiency = 1.0
    if nominal == math.inf:
        nominal = limits.ENDLESS_POWER
        units.log.note(limits.endless_note(units.names[row][:60]))
    shares = units.series(row, "p_max_pu") if sign > 0 else None
    if shares and min(shares) < 0:
        shares = None
    if is_committable and not shares and 0 <= _highest(units, row, "p_max_pu") < _highest(units, row, "p_min_pu"):
        shares = (units.value(row, "p_max_pu"),)  # so that it is off, where its limits would be in the wrong order
    peak = max(1.0, *shares) if shares else units.value(row, "p_max_pu")
    floors = _by_period(units, row, "p_min_pu")
    if isinstance(floors, tuple) and not (sign > 0 and peak > 0 and min(floors) >= 0):
        floors = units.value(row, "p_min_pu")  # refuses it: a min_share is a share of a positive p_max
    ends = nominal * sign * (min(floors) if isinstance(floors, tuple) else floors), nominal * sign * peak
    # A ramp is a share of p_nom for each snapshot, however long that is.
    rise, fall = (
        _given(units.value(row, f"ramp_limit_{way}") * nominal * abs(sign) / snapshots.hours) for way in ("up", "down")
    )
    unit = Generator(
        *(ends if sign > 0 else (ends[1], ends[0] + 0.0)),
        name=units.names[row],
        cost_lin=_by_period(units, row, "marginal_cost", divisor=sign),
        cost_quad=units.value(row, "marginal_cost_quadratic") / sign**2,
        em_lin=co2 / efficiency / sign * (snapshots.emission_hours / snapshots.hours),
        p_prev=_given(units.value(row, "p_init") * sign),
        ramp_up=rise if sign > 0 else fall,
        ramp_down=fall if sign > 0 else rise,
        bus=units.text(row, "bus"),
        min_share=tuple(floor / peak for floor in floors) if isinstance(floors, tuple) else None,
        carrier=units.text(row, "carrier"),
    )
    if is_committable:
        unit = committed(unit, units, row, nominal * abs(sign), snapshots.hours)
    if shares:
        unit = replace(unit, availability=tuple(share / peak for share in shares) if shares[1:] else shares[0] / peak)
    for _, sentence in unit.faults():
        units.fault(row, sentence)
    return unit


def read_store(stores: Components, row: int, snapshots: Snapshots) -> Storage:
    """Return the storage unit in a row.

    If a snapshot has different weights for the stores and for the cost, the energy is scaled by their ratio.
    """
    nominal, scale = stores.value(row, "p_nom"), snapshots.hours / snapshots.store_hours
    power, charge_power = nominal * stores.value(row, "p_max_pu"), 0.0 - nominal * stores.value(row, "p_min_pu")
    loss = stores.value(row, "standing_loss")
    is_cyclic = stores.value(row, "cyclic_state_of_charge") != 0
    store = Storage(
        power=power,
        energy=scale * nominal * stores.value(row, "max_hours"),
        name=stores.names[row],
        bus=stores.text(row, "bus"),
        charge_efficiency=stores.value(row, "efficiency_store") if charge_power else 1.0,
        discharge_efficiency=stores.value(row, "efficiency_dispatch"),
        standing_loss=1 - (1 - loss) ** (1 / scale) if scale != 1 and 0 < loss < 1 else loss,
        cost_lin=stores.value(row, "marginal_cost"),
        initial=None if is_cyclic else scale * stores.value(row, "state_of_charge_initial"),
        charge_power=None if charge_power == power else charge_power,
        inflow=_by_period(stores, row, "inflow"),
    )
    if store.inflow and stores.is_set(row, "spill_cost"):
        stores.fault(row, "a cost of spilling is not modelled. Remove spill_cost.")
    if min(power, charge_power) < 0:
        stores.fault(row, "a store that must run is not modelled. Keep p_min_pu at most 0, and p_max_pu at least 0.")
    else:
        for _, sentence in store.faults():
            stores.fault(row, sentence)
    return store


def _by_period(components: Components, row: int, key: str, divisor: float = 1.0) -> float | tuple[float, ...]:
    """Return an attribute as a series if it changes with time, and otherwise as one number."""
    series = components.series(row, key)
    if series and len(set(series)) > 1:
        return tuple(value / divisor for value in series)
    return components.value(row, key) / divisor


def _highest(components: Components, row: int, key: str) -> float:
    return max(components.series(row, key) or [components.value(row, key)])


def _given(value: float) -> float | None:
    return value if math.isfinite(value) else None
