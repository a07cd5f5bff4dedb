"""What wind, solar and other units can give: a table with a column for each such unit and a row for each period."""

import re
from collections import defaultdict
from dataclasses import replace

from eeld.formats import limits
from eeld.formats.cells.grid import CellGrid
from eeld.formats.cells.measures import POWERS
from eeld.formats.cells.numbers import Exact, Notation, is_numeric, times
from eeld.formats.headers.parser import squeezed
from eeld.formats.log import ReadingLog, duration, listed, quoted
from eeld.formats.series.clock import SAME_LENGTH, Clock
from eeld.formats.series.layout import Periods, Series, periods_from
from eeld.formats.series.periods import LOAD
from eeld.formats.series.rows import check_rows_are_periods
from eeld.formats.series.time_columns import time_columns
from eeld.formats.timeline import timed
from eeld.model.system import System

TITLE = re.compile(r"availabilit(y|ies)|capacityfactors?|pmaxpu|generatorspmaxpu")
"""The name of a sheet that holds such a table."""
_UNIT = re.compile(r"[ _(\[]+(?:in )?([kmg]wh?|%|pct|percent|p\.?u\.?|share)[)\]]?$|(%)$", re.IGNORECASE)
_FILLER = re.compile(r"availability|available|avail|capacityfactor|profile|forecast|pmaxpu|^cf|cf$")
_SEARCHED = 5  # rows in which the header may stand
_ROUNDING = 1e-9  # of p_max


def with_availability(system: System, grid: CellGrid, hours: float | None, log: ReadingLog) -> System:
    """`hours` is the user's length of a period. Without it, the table's timestamps give one."""
    names = UnitNames(system)
    table = _periods(_upright(grid, names, log), names, log)
    if len(table.spots) > limits.PERIODS:
        raise log.fatal("", limits.too_many("periods", limits.PERIODS))
    columns = _columns_of_units(table, names, log)
    when = replace(table, columns=[column for column in time_columns(table) if column not in columns.values()])
    labels = [column for column in table.columns if column not in when.columns and not column.has_numbers]
    check_rows_are_periods(when, labels, hours, log)
    clock = Clock(when, hours, log)
    step = clock.step()
    timeline = clock.timeline(step)
    if step and hours and step.firm and abs(step.hours / hours - 1) > SAME_LENGTH:
        log.fault("", f"period_hours is {hours:g}, but {step.evidence} give periods of {duration(step.hours)}.")
    elif step and not hours and step.hours != system.period_hours:
        log.note(f"Periods of {duration(step.hours)}, by {step.evidence} of the availability.")
        system = replace(system, period_hours=step.hours)
    cells = (cell for column in columns.values() for cell in column.cells if not isinstance(cell, Exact))
    notation = Notation.of(cells, table.grid.separator, None)
    units = list(system.generators)
    for index, column in columns.items():
        known = len(log.faults)
        shares = _shares(table, column, notation, _whole(column, names, system, index, hours, log), log)
        if len(log.faults) == known:
            units[index] = replace(units[index], availability=timed(shares, timeline) if len(shares) > 1 else shares[0])
            for _, sentence in units[index].faults():
                log.fault(f"column {quoted(column.label)}", sentence)
    log.check()
    given = listed([system.unit_names[index] for index in columns])
    log.note(f"The availability of {given} was read for {len(table.spots):,} periods.")
    with log.naming_the_file(system.name):
        return replace(system, generators=tuple(units))


class UnitNames:
    """Finds the units that a header names, with or without a unit of measure and words such as "availability"."""

    def __init__(self, system: System) -> None:
        self.names = system.unit_names
        self.exact: dict[str, list[int]] = defaultdict(list)
        self.loose: dict[str, list[int]] = defaultdict(list)
        for index, name in enumerate(self.names):
            self.exact[name].append(index)
            self.loose[squeezed(name)].append(index)
        self.loose.pop("", None)

    def units(self, header: str) -> list[int]:
        bare = _UNIT.sub("", header[:200])
        keys = (squeezed(header), squeezed(bare), _FILLER.sub("", squeezed(bare)))
        found = [self.exact.get(header), self.exact.get(bare), *map(self.loose.get, keys)]
        return next(filter(None, found), [])

    def measure(self, header: str) -> str:
        """The unit of measure in a header, unless it is part of the name, as in "Wind 50 MW"."""
        match = None if squeezed(header) in self.loose and "%" not in header else _UNIT.search(header[:200])
        return (match[1] or match[2]).lower() if match else ""


def _upright(grid: CellGrid, names: UnitNames, log: ReadingLog) -> CellGrid:
    """A table with a row for each unit is turned."""
    corner, labels = grid.rows[0][0], [row[0] for row in grid.rows[1:]]
    is_by_unit = squeezed(corner) in ("unit", "name", "generator", "plant") or not any(map(is_numeric, labels))
    if labels and is_by_unit and names.units(labels[0]) and not names.units(corner):
        return replace(grid, rows=[["period", *grid.rows[0][1:]], *grid.rows[1:]]).transposed(log)
    return grid


def _periods(grid: CellGrid, names: UnitNames, log: ReadingLog) -> Periods:
    """The header is the first row that names a unit."""
    header = next((at for at, row in enumerate(grid.rows[:_SEARCHED]) if _is_header(row, names)), None)
    if header is None:
        raise log.fatal("", f"no column bears the name of a unit, such as {listed(names.names, 4)}. Add such a header.")
    start = header + 1
    if start < len(grid.rows) and all(_UNIT.fullmatch(f" {cell}") for cell in grid.rows[start][1:] or ["-"] if cell):
        start += any(grid.rows[start][1:])  # a row of units of measure
    if start >= len(grid.rows):
        raise log.fatal("", "it holds no periods. Give a row for each, under the header.")
    table = periods_from(grid, start, log)
    for column in table.columns:
        above = [row[column.index] for row in grid.rows[header:start] if column.index < len(row)]
        column.header = " ".join(above).strip()
    return table


def _is_header(row: list[str], names: UnitNames) -> bool:
    """Where units have words for names, a row that also holds numbers is none."""
    found = [cell for cell in row if names.units(cell)]
    return any(map(is_numeric, found)) or (bool(found) and not any(map(is_numeric, row)))


def _columns_of_units(table: Periods, names: UnitNames, log: ReadingLog) -> dict[int, Series]:
    """By the index of the unit. Any other column must be about time, or be a load."""
    found: dict[int, Series] = {}
    others = [column for column in table.columns if not names.units(column.header)]
    for column in table.columns:
        units = names.units(column.header)
        if len({names.names[unit] for unit in units}) > 1 or any(unit in found for unit in units):
            log.fault(f"column {quoted(column.label)}", "another column or unit has such a name. Name each exactly.")
        found |= dict.fromkeys(units, column)
    timing = time_columns(table)
    for column in others:
        if column in timing or not column.has_numbers:
            continue
        if LOAD.search(column.header):
            log.note(f"{column.label} is no availability. It is the demand if this table is also given as the demand.")
        else:
            advice = f"Name it as one of {listed(names.names, 8)}, or remove it"
            log.fault(f"column {quoted(column.label)}", f"no unit in service has this name. {advice}.")
    log.check()
    return found


def _whole(column: Series, names: UnitNames, system: System, unit: int, hours: float | None, log: ReadingLog) -> float:
    """The number that stands for all of p_max in this column."""
    measure, power = names.measure(column.header), system.units.power
    if measure in ("%", "pct", "percent"):
        return 100.0
    stated = next((name for name in POWERS if measure in (name.lower(), f"{name.lower()}h")), None)
    if stated is None:
        return 1.0
    if power not in POWERS:
        log.fault(
            f"column {quoted(column.label)}", f"it is in {stated} and the units in {power}. Give shares of p_max."
        )
        return 1.0
    span = (hours or system.period_hours) if measure.endswith("h") else 1.0
    return times(system.generators[unit].p_max, POWERS[power] / POWERS[stated]) * span


def _shares(table: Periods, column: Series, notation: Notation, whole: float, log: ReadingLog) -> tuple[float, ...]:
    """A column has one fault at most, since the rest would repeat it."""
    shares = []
    for row, cell in enumerate(column.cells):
        try:
            value = float(notation.digits(cell.removesuffix("%").strip()))
        except ValueError as error:
            log.fault(table.place(row, column), f"{quoted(cell)} {error}. Give every period a share, such as 0.85.")
            break
        full = 100.0 if cell.endswith("%") else whole
        if not 0 <= value <= full * (1 + _ROUNDING):
            advice = ". For other than shares of p_max, put (MW) or (%) in the header" * (full == 1 < value)
            log.fault(table.place(row, column), f"{column.label} is {value:g}, outside 0 to {full:g}{advice}.")
            break
        shares.append(min(value / full, 1.0) if full else 0.0)
    return tuple(shares)
