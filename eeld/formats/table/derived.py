"""Derives limits that depend on several columns: shares of a capacity, and PyPSA's sign."""

from dataclasses import replace

from eeld.formats.cells.numbers import times
from eeld.formats.log import ReadingLog
from eeld.formats.table.columns import Fields
from eeld.formats.table.quantities import RAMPS
from eeld.model.generator import Generator, Pollutant

SHARES = {"min_share": "p_min", "max_share": "p_max"} | {f"{ramp}_share": ramp for ramp in RAMPS}


def derive_limits(fields: Fields, log: ReadingLog) -> None:
    """Convert the limits and ramps in `fields` that are shares of the capacity into powers, in place."""
    size = fields.get("capacity") or fields["p_max"]
    capacity = list(size.values)
    fields["p_max"] = size
    if "max_share" in fields:
        fields["capacity"] = size
    fields |= {limit: fields[share] for share, limit in SHARES.items() if share in fields}
    for share, default in (("min_share", 0.0), ("max_share", 1.0)):
        if column := fields.get(share):
            column.values = [
                value if cell else default for cell, value in zip(column.cells, column.values, strict=True)
            ]
    for ramp in RAMPS[:2] if "ramp" in fields else ():
        fields.setdefault(ramp, fields["ramp"])
    for column in dict.fromkeys(fields[field] for field in ("p_min", "p_max", *RAMPS) if field in fields):
        if column.header.field in SHARES or (column.header.measure and column.header.measure.percent):
            column.values = [times(share, size) for share, size in zip(column.values, capacity, strict=True)]
            log.note(f"{column.label} was read as a share of each unit's capacity.")


def signed(unit: Generator, sign: float) -> Generator:
    """Return the unit in terms of the power that it feeds in, which in PyPSA is its own output times its sign."""
    if not 1e-12 < abs(sign) < 1e12:
        raise ValueError(f"a sign of {sign:g} leaves it no output: give 1, -1 or a scale such as 0.001.")
    if unit.fuels or unit.zones or unit.valve_amp:
        raise ValueError("a sign cannot be applied to bands, zones or valve points: scale the data instead.")
    low, high = sorted((times(unit.p_min, sign) + 0.0, times(unit.p_max, sign) + 0.0))
    up, down = (None if ramp is None else times(ramp, abs(sign)) for ramp in (unit.ramp_up, unit.ramp_down))
    return replace(
        unit,
        p_min=low,
        p_max=high,
        cost_lin=times(unit.mean_cost_lin, 1 / sign),
        cost_quad=times(unit.cost_quad, 1 / sign**2),
        em_lin=times(unit.em_lin, 1 / sign),
        em_quad=times(unit.em_quad, 1 / sign**2),
        em_exp_rate=times(unit.em_exp_rate, 1 / sign),
        p_prev=None if unit.p_prev is None else times(unit.p_prev, sign),
        ramp_up=up if sign > 0 else down,
        ramp_down=down if sign > 0 else up,
        reserve_max=None if unit.reserve_max is None else times(unit.reserve_max, abs(sign)),
        pollutants=tuple(_signed_gas(gas, sign) for gas in unit.pollutants),
    )


def _signed_gas(gas: Pollutant, sign: float) -> Pollutant:
    lin, quad, rate = times(gas.lin, 1 / sign), times(gas.quad, 1 / sign**2), times(gas.exp_rate, 1 / sign)
    return replace(gas, lin=lin, quad=quad, exp_rate=rate)
