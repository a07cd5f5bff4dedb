"""Converts the cells of a table's columns into numbers, all in one unit of power, of cost and of emission."""

import math
import re
from dataclasses import replace

from eeld.formats import limits
from eeld.formats.cells.measures import HEAT, MASS, MONEY, PER_UNIT, POWERS, Measure, parse_measure
from eeld.formats.cells.numbers import (
    AmbiguousNumberError,
    Exact,
    Notation,
    is_blank,
    is_endless,
    is_numeric,
    readings,
    times,
)
from eeld.formats.headers.meanings import DURATIONS, MEANINGS
from eeld.formats.log import ReadingLog, listed, quoted
from eeld.formats.options import Reading
from eeld.formats.remedies import option
from eeld.formats.table.columns import Column
from eeld.formats.table.layout import Table
from eeld.model.system import Units

RAMPS = ("ramp_up", "ramp_down", "ramp")
_EXPONENTS = {name: meaning.exponent for name, meaning in MEANINGS.items() if meaning.exponent is not None}
_POWER_FIELDS = [name for name, exponent in _EXPONENTS.items() if exponent == -1 and name not in RAMPS]
_RATIOS = ("efficiency", *(name for name in MEANINGS if name.endswith("_share")))
_HOURS_IN = {"": 1.0, "hrs": 1.0, "hours": 1.0, "min": 1 / 60, "mins": 1 / 60, "minutes": 1 / 60, "days": 24.0}
_PER_FUEL = re.compile(
    r"(/|per )\s*(\w+ )?(t|ton(ne)?|kg|l|lit(re|er)|n?m\^?3|mcf|bbl|gal(lon)?|therm)s?$", re.IGNORECASE
)
_OTHER_SIZE = re.compile(r"(/|per )\s*([kg]wh?|unit)\b", re.IGNORECASE)
_ROUND = re.compile("[1-9][0-9]{0,2}[.,][0-9]{2}0")
_SUFFIX = re.compile(r"(.*[\d.])\s?([^\d\s.,].{0,14})")


def cell_number(text: str, notation: Notation, place: str, log: ReadingLog) -> float:
    """Return the number in a cell. If there is none, log a fault and return NaN."""
    try:
        return float(notation.digits(text))
    except AmbiguousNumberError as error:
        log.fault(place, f"{quoted(text)} {error}. Use {option('decimal', 'point')} or comma.")
    except ValueError as error:
        log.fault(place, f"{quoted(text)} {error}.")
    return math.nan


class Quantities:
    """Fills in the `values` of each column. The unit of the upper limits becomes the system's unit of power."""

    def __init__(
        self, table: Table, columns: list[Column], names: list[str], reading: Reading, log: ReadingLog
    ) -> None:
        self.table, self.names, self.log = table, names, log
        for column in columns:
            _take_unit_from_cells(column)
        numbers = [column for column in columns if column.header.field != "zones"]
        cells = (cell for column in numbers for cell in column.cells if not isinstance(cell, Exact))
        self.notation = Notation.of(cells, table.grid.separator, reading.decimal)
        ranked = sorted(
            columns, key=lambda column: (column.header.field != "p_max", column.header.field not in _POWER_FIELDS)
        )
        measures = [column.header.measure for column in ranked if column.header.measure]
        self.power = next((measure.power for measure in measures if measure.power), "MW")
        if not any(c.header.measure for c in columns if c.header.field in _POWER_FIELDS) and self.power in POWERS:
            self.power = "MW"
        self.currency = next((measure.label for measure in measures if measure.kind == MONEY and measure.label), "")
        self.mass = next((measure for measure in measures if measure.kind == MASS), Measure(MASS, "t", 1e3))
        self.heat = any(measure.kind == HEAT for measure in measures)
        self.grouped: list[str] = []
        self.endless: list[str] = []
        for column in numbers:
            factor = self.factor(column)
            self._check_lone_marks(column)
            column.values = [times(self._number(column, unit), factor) for unit in range(len(column.cells))]
        self.zone_factors = {column: self.factor(column) for column in columns if column not in numbers}
        if self.grouped:
            log.note(f"Read as thousands: {listed(self.grouped, 3)}. If not, use {option('decimal', 'MARK')}.")
        if self.endless:
            log.note(limits.endless_note(listed(self.endless)))
        if self.power != "MW":
            log.note(f"Power is in {self.power}, as in the table: give the demand in {self.power} too.")

    @property
    def units(self) -> Units:
        cost = self.currency or ("MMBtu" if self.heat else "$")
        return Units(self.power, f"{cost}/h", f"{self.mass.label}/h")

    def factor(self, column: Column) -> float:
        """Return the factor that converts a column to the system's units, and log a fault if its unit does not fit."""
        header, measure, place = column.header, column.header.measure, self.table.place(None, column)
        field = column.meant if column.meant == "vom" else header.field or "FIELD"
        if column.from_formula:
            field = f"{'heat' if measure and measure.kind == HEAT else field.partition('_')[0]}_formula"
        remedy = f"Give the factor to apply, in place of the 1: {self.table.remedy({column: f'{field}*1'})}."
        if header.field in DURATIONS:
            is_time = measure is None or measure == Measure(minutes=measure.minutes)
            if not (is_time and header.unread.lower() in _HOURS_IN):
                self.log.fault(place, f"its unit is not hours or minutes. {remedy}")
            return header.factor * (column.measure.minutes or 60) / 60 * _HOURS_IN.get(header.unread.lower(), 1.0)
        if _PER_FUEL.search(header.unread) and not header.field.startswith("em_"):
            self.log.fault(place, f"{quoted(header.unread)} is per amount of fuel, whose heat is not known. {remedy}")
        elif _OTHER_SIZE.search(header.unread):
            self.log.fault(place, f"{quoted(header.unread)} is no known unit, and is not one of MW. {remedy}")
        elif header.unread:
            self.log.warn(
                f"{place}: {quoted(header.unread)} is no known unit, so the numbers were taken as they stand."
            )
        if header.factor > 1 and not header.scaled:
            self.log.fault(place, f"the numbers may be times or divided by {header.factor:g}. {remedy}")
        if measure is None:
            return header.factor
        factor = header.factor * (0.01 if measure.percent else 1)
        shared = measure.percent and header.field in (*RAMPS, "p_min", *_RATIOS)
        expected = _EXPONENTS.get(header.field, measure.exponent)
        if measure.kind == MONEY and not (measure.power or measure.minutes) and header.field.startswith("cost_"):
            expected = 0  # a currency alone says nothing of the term
        wrong_kind = (measure.kind == MASS) != header.field.startswith("em_") and measure.kind and header.field
        if not shared and (measure.exponent != expected or measure.percent or wrong_kind or measure.exponent > 2):
            self.log.fault(place, f"its unit does not fit {header.field or 'a quadratic curve'}. {remedy}")
        if measure.power and measure.power != self.power:
            if PER_UNIT in (measure.power, self.power):
                self.log.fault(place, f"it is in {measure.power} and the limits are in {self.power}. {remedy}")
            else:
                factor *= (POWERS[self.power] / POWERS[measure.power]) ** measure.exponent
        if measure.kind == MONEY and measure.label not in ("", self.currency):
            self.log.fault(place, f"it is in {measure.label} and other costs are in {self.currency}. {remedy}")
        if measure.minutes not in (None, 60) and not measure.exponent > 0:
            factor *= 60 / (measure.minutes or 60)
            self.log.note(f"{column.label} was multiplied by {60 / (measure.minutes or 60):g}, to be per hour.")
        return factor * measure.size / (self.mass.size if measure.kind == MASS else measure.per_heat or 1)

    def _check_lone_marks(self, column: Column) -> None:
        """Refuse a cell such as 1,200 among 400 and 80, which is unlikely to be 1.2 whatever mark other columns use."""
        mark = self.notation.mark
        marked = [at for at, cell in enumerate(column.cells) if mark and mark in cell and not isinstance(cell, Exact)]
        if not marked or self.notation.given or not all(_ROUND.fullmatch(column.cells[at]) for at in marked):
            return
        wholes = [int(cell) for cell in column.cells if re.fullmatch("[0-9]{1,9}", cell)]
        for at in marked:
            found = readings(column.cells[at])
            if 20 * float(found[mark or "."]) < max(wholes, default=0):
                doubt = f"{quoted(column.cells[at])} is either {found['.']} or {found[',']}"
                self.log.fault(self.table.place(at, column), f"{doubt}. Write it without the mark or the zeros.")

    def _number(self, column: Column, unit: int) -> float:
        text = column.cells[unit]
        try:
            number = float(self.notation.digits(text))
        except ValueError:
            field = column.header.field
            if is_blank(text) or ("ramp" in field and is_endless(text)):
                return math.nan
            if field in ("p_max", "capacity") and is_endless(text):
                self.endless.append(self.names[unit][:60] or str(unit + 1))
                return limits.ENDLESS_POWER
            place = f"{self.table.place(unit, column)}: unit {self.names[unit][:60] or unit + 1}"
            return cell_number(text, self.notation, place, self.log)
        if self.notation.is_grouped(text):
            self.grouped.append(f"{quoted(text)} ({self.table.place(unit)})")
        return number


def _take_unit_from_cells(column: Column) -> None:
    """Move a unit that ends every cell, as in "450 MW" or "24 $/MWh", into the column's header."""
    filled = [cell for cell in column.cells if not is_blank(cell)]
    if not filled or column.header.field == "zones" or is_numeric(filled[0]) or len(filled[0]) > 100:
        return
    match = _SUFFIX.fullmatch(filled[0])
    measure = parse_measure(match[2]) if match else None
    if match and measure and column.header.measure in (None, measure) and all(c.endswith(match[2]) for c in filled):
        column.cells = [cell.removesuffix(match[2]).strip() for cell in column.cells]
        header = column.header
        if header.scaled:
            column.header = replace(header, factor=header.factor / (100 if measure.percent else 1))
        else:
            column.header = replace(header, measure=measure)
