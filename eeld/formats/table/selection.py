"""Selects the columns of a table that are used, and the field that each gives."""

import re
from dataclasses import replace

from eeld.formats.cells.measures import PER_UNIT, Measure
from eeld.formats.cells.numbers import is_blank, is_numeric, readings
from eeld.formats.headers.meanings import REPEATABLE
from eeld.formats.headers.parser import squeezed
from eeld.formats.log import ReadingLog, quoted
from eeld.formats.options import IGNORE
from eeld.formats.table.blocks import EDGES, RATES
from eeld.formats.table.columns import Column, Fields
from eeld.formats.table.derived import SHARES
from eeld.formats.table.formulas import has_formulas
from eeld.formats.table.heat import is_heat
from eeld.formats.table.layout import Table
from eeld.formats.table.quantities import RAMPS
from eeld.model.system import COST_TERMS

_ON = ("1", "true", "yes", "y", "on", "online", "active", "available", "in", "inservice", "operating", "wahr", "vrai")
_OFF = (
    "0",
    "false",
    "no",
    "n",
    "off",
    "offline",
    "inactive",
    "unavailable",
    "out",
    "outofservice",
    "retired",
    "falsch",
)
_GENX = {
    "minpower": "min_share",
    "rampuppercentage": "ramp_up_share",
    "rampdnpercentage": "ramp_down_share",
    "maxcapmw": IGNORE,  # limits on what may be built
    "mincapmw": IGNORE,
}


def select(table: Table, log: ReadingLog, commitment: bool = False) -> Fields:
    """Return the column of each field that a header names. Every other column is left with no field."""
    for column in table.columns:
        _demote_misfit(column, table, log)
    _settle_status(table, commitment, log)
    _settle_dialect(table)
    for column in table.columns:
        column.meant = column.header.field
    _settle_limits(table)
    _settle_costs(table)
    names = table.having("name") + table.having("number") or _unlabelled_names(table)
    fields = {"name": min(names, key=lambda c: (not c.header.mapped, c.has_numbers))} if names else {}
    for field in dict.fromkeys(column.header.field for column in table.columns):
        if field not in ("", "name", "number", IGNORE, *REPEATABLE):
            fields[field] = _one_of(field, table.having(field), table, log)
    for column in table.columns:
        if column not in fields.values() and column.header.field not in (IGNORE, *REPEATABLE):
            column.displaced = column.displaced or column.header.field not in ("", "name")
            column.recast("")
    return fields


def _recast(table: Table, old: str, new: str) -> None:
    for column in table.having(old):
        column.recast(new)


def _settle_dialect(table: Table) -> None:
    """Give headers the meaning that they have in PyPSA's or GenX's files, if the table is one of those."""
    is_pypsa, is_genx = table.is_pypsa, table.is_expansion_model
    for column in table.columns:
        key, header = squeezed(column.header.text), column.header
        if is_pypsa and key.startswith("ramplimit") and header.field in RAMPS and not (header.measure or header.scaled):
            column.recast(f"{header.field}_share")
        elif is_genx and not header.mapped and key in _GENX:
            column.recast(_GENX[key])


def _settle_limits(table: Table) -> None:
    """Choose among columns that give the same limit, as a power, a capacity or a share."""
    sizes = table.having("capacity", "p_max")
    if all(column.header.measure and column.header.measure.power == PER_UNIT for column in sizes):
        for column in table.having("min_share", "max_share"):  # with nothing to be a share of, they are per unit
            if not column.header.mapped:
                per_unit = Measure(power=PER_UNIT, exponent=-1)
                column.header = replace(column.header, field=SHARES[column.header.field], measure=per_unit)
    if table.having("p_max"):
        chosen = [column for column in table.having("capacity") if column.header.mapped]
        _recast(
            table, "p_max" if chosen and not any(c.header.mapped for c in table.having("p_max")) else "capacity", ""
        )
        for column in sizes:
            column.displaced = not column.header.field
    for share, limit in SHARES.items():
        if share != "max_share" and table.having(limit):
            is_chosen = any(column.header.mapped for column in table.having(share))
            for column in table.having(limit if is_chosen else share):
                column.displaced = True
                column.recast("")


def _settle_costs(table: Table) -> None:
    """Choose whether the cost comes from its own terms, from blocks, or from heat at a fuel price.

    The columns that do not belong to that choice lose their field, and are checked later as unused columns.
    """
    has = table.having
    lettered = any(column.header.letter.isascii() and column.header.letter for column in has(""))
    stated = lettered or bool(has("cost_lin"))
    burns = has("block_heat_rate") or (has("heat_rate") and not stated)
    if (burns or any(map(is_heat, has("", *COST_TERMS[:3]) if stated else ()))) and not has("fuel_price"):
        for column in has("fuel_cost"):
            if not column.header.measure or not column.header.measure.power:
                column.recast("fuel_price")
    if not has("fuel_price") or (has("first_heat_rate") and not has(*EDGES)):
        _recast(table, "block_heat_rate", "")
    blocks = bool(has(*RATES))
    for field in () if blocks else (*EDGES, "first_heat_rate"):
        _recast(table, field, "")
    stated = stated or blocks
    fuelled = not stated and has("fuel_price") and any(c.header.mapped for c in has("heat_rate", "efficiency"))
    for field in ("some_cost", "fuel_cost"):
        _recast(table, field, "" if stated or fuelled or has("cost_lin") else "cost_lin")
    if stated or has("cost_lin") or not has("fuel_price"):
        _recast(table, "heat_rate", "")
        _recast(table, "efficiency", "")
    if has("heat_rate"):
        _recast(table, "efficiency", "")
    if not has("fuel_price"):
        _recast(table, "no_load_heat", "")
    for field in ("cost_formula", "heat_formula", "em_formula", "some_upkeep"):
        _recast(table, field, "")
    _settle_upkeep(table, stated)


def _settle_upkeep(table: Table, stated: bool) -> None:
    """Use variable O&M if the other cost is fuel alone, or if there is no other. Otherwise leave it unused."""
    costs = table.having("cost_lin", "heat_rate", "efficiency", *RATES)
    heat = [column for column in table.having("", *COST_TERMS[:3]) if is_heat(column) and column.header.known]
    fuel_only = any(c.header.field != "cost_lin" or "fuel" in c.label.lower() for c in costs)
    fuel_only = fuel_only or any(heat or price.header.mapped for price in table.having("fuel_price"))
    for column in table.having("vom"):
        if not stated and not table.having("cost_lin") and not costs:
            column.recast("cost_lin")
        elif not fuel_only and not column.header.mapped:
            column.recast("")


def in_service(column: Column, table: Table, log: ReadingLog) -> list[bool]:
    states = [state_of(cell) for cell in column.cells]
    for unit, state in enumerate(states):
        if state is None:
            log.fault(table.place(unit, column), f"{quoted(column.cells[unit])} must be 1 or 0, or yes or no.")
    return [state is not False for state in states]


def _demote_misfit(column: Column, table: Table, log: ReadingLog) -> None:
    """Remove a header's field if its cells do not fit it, as with words under "Cost". Refuse a cubic term."""
    header = column.header
    filled = [cell for cell in column.cells if not is_blank(cell)]
    if header.mapped:
        return
    if header.field == "cubic" and any(float(digits) for cell in filled for digits in readings(cell).values()):
        log.fault(table.place(None, column), "cubic costs are not supported. Fit a quadratic, or use fuel bands.")
    wordy = not any(re.search(r"\d", cell) for cell in filled)
    area = header.field == "zones" and squeezed(header.label) == "zone"
    if (
        header.field == "cubic"
        or ((header.field.startswith("cost_") or header.letter) and has_formulas(column))
        or (
            area
            and not any(re.fullmatch(r"[^a-zA-Z]*\d[^a-zA-Z]*", cell[:200]) and not is_numeric(cell) for cell in filled)
        )
        or (
            wordy
            and (
                header.field in ("some_cost", "fuel_cost", "em_lin", "efficiency", "sign")
                or (header.letter and header.letter not in "abcαβγ")
            )
        )
    ):
        column.header = replace(header, field="", letter="")


def _settle_status(table: Table, commitment: bool, log: ReadingLog) -> None:
    """Decide whether a column `status` says on or off, or gives the hours that a unit has been on or off."""
    has_times = any(re.search("min(imum)?(up|down|on|off)|^m[ud]t$", squeezed(c.header.text)) for c in table.columns)
    for column in table.columns:
        if column.header.field != "status":
            continue
        states = [state_of(cell) for cell in column.cells]
        column.header = replace(column.header, field="" if None in states else "in_service")
        if None in states and all(map(is_numeric, column.cells)):
            column.header = replace(column.header, field=IGNORE)
            log.note(
                f"{column.label} is not 0 or 1, so it was taken for hours on or off: every unit is in service. "
                "Only --commitment reads them."
            )
        elif False in states and (commitment or has_times or None in states):
            remedy, other = (
                table.remedy({column: field}) for field in ("in_service", "initial_on" if commitment else IGNORE)
            )
            question = "are the units that are off out of service, or only off at the start"
            log.fault(table.place(None, column), f"{question}? Use {remedy}, or else {other}.")


def state_of(cell: str) -> bool | None:
    """Return True for a cell that says on, False for one that says off, and None for any other."""
    key = "" if cell.startswith(("-", "−")) else squeezed(re.sub(r"[.,]0+$", "", cell[:50]))
    return True if key in _ON else False if key in _OFF else None


def _unlabelled_names(table: Table) -> list[Column]:
    filled = (column for column in table.columns if any(column.cells))
    first = next(filled, None)
    return [first] if first and not first.header.known and not first.has_numbers else []


def _one_of(field: str, columns: list[Column], table: Table, log: ReadingLog) -> Column:
    """Return the column to use among several that name one field, and log a fault if they disagree."""
    first, *others = [column for column in columns if column.header.mapped and not column.from_formula] or columns
    for other in others:
        pollutant = field.startswith("em_") and squeezed(other.label) != squeezed(first.label)
        if (other.cells, other.header.measure) != (first.cells, first.header.measure) and not pollutant:
            remedy = table.remedy({other: IGNORE})
            log.fault(table.place(None, other), f"{field} is also in {table.place(None, first)}. Keep one: {remedy}.")
    return first
