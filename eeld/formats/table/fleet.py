"""Reads a table of units into a System."""

import math
import re
from collections import Counter
from dataclasses import replace
from itertools import groupby, pairwise
from typing import Any

from eeld.formats import limits
from eeld.formats.cells.grid import CellGrid
from eeld.formats.cells.measures import POWERS
from eeld.formats.cells.numbers import MINUS, counts_up, is_blank, times
from eeld.formats.cells.zones import parse_zones
from eeld.formats.csv_writer import looks_like_formula
from eeld.formats.headers.meanings import SWITCHES
from eeld.formats.headers.parser import COST, EMISSION, TOTAL
from eeld.formats.log import ReadingLog, listed, quoted
from eeld.formats.options import Reading
from eeld.formats.table.blocks import RATES, Blocks
from eeld.formats.table.commitment import CommitmentColumns
from eeld.formats.table.commitment_columns import carrier_column, leave_commitment_columns, name_commitment_columns
from eeld.formats.table.derived import derive_limits, signed
from eeld.formats.table.formulas import expand_formulas
from eeld.formats.table.gases import Gases
from eeld.formats.table.heat import HeatPricing
from eeld.formats.table.layout import Table, find_table
from eeld.formats.table.letters import Letters, formula
from eeld.formats.table.quantities import Quantities, cell_number
from eeld.formats.table.selection import in_service, select, state_of
from eeld.formats.table.unused import check_unused_columns
from eeld.model.system import COST_TERMS, EMISSION_TERMS, Fuel, Generator, System, Units

_UNIT_TERMS = (*EMISSION_TERMS, "p_prev", "ramp_up", "ramp_down", "reserve_max")
_VALVE_TERMS = ("valve_amp", "valve_freq")


def needs_apostrophe(name: str) -> bool:
    """Return whether a name needs a leading apostrophe, so as not to be read as a formula, a remark or a total."""
    bare = name.lstrip("'")
    return looks_like_formula(name) or bare.startswith(("#", "%", "*", "†")) or bool(TOTAL.fullmatch(bare))


def read_table(
    grid: CellGrid, name: str, reading: Reading, log: ReadingLog
) -> tuple[System, list[bool], CellGrid | None]:
    """Return the system, a flag for each unit that says if it is in service, and any rows of loss coefficients."""
    table = find_table(grid, reading, log)
    expand_formulas(table, log)
    return *_Reader(table, reading, log).system(name), table.loss_rows


class _Reader:
    def __init__(self, table: Table, reading: Reading, log: ReadingLog) -> None:
        self.table, self.log, self.count = table, log, len(table.spots)
        self.gases = Gases(table, log)
        self.commitment = self._is_committing() if reading.commitment is None else reading.commitment
        if self.commitment:
            name_commitment_columns(table, log)
        else:
            leave_commitment_columns(table, self.commitment, log)
        self.fields = select(table, log, bool(self.commitment))
        if carriers := self.fields.get("carrier") or carrier_column(table):
            self.fields["carrier"] = carriers
        self.zones = {kind: table.having(kind) for kind in ("zones", "zone_min", "zone_max")}
        if len(self.zones["zone_min"]) != len(self.zones["zone_max"]):
            raise log.fatal(table.place(None), "each zone needs a column for each of its two edges.")
        self.names = [_text(cell) for cell in self.fields["name"].cells] if "name" in self.fields else [""] * self.count
        if "p_max" not in self.fields and "capacity" not in self.fields:
            found = listed(list(dict.fromkeys(quoted(c.header.text) for c in table.columns if c.header.text)), 30)
            remedy = table.remedy({"HEADER": "p_max"})
            raise log.fatal(table.place(None), f"no column gives p_max, among {found}. Name it with {remedy}.")
        texts = [self.fields.get(field) for field in ("name", "in_service", "carrier", *SWITCHES)]
        numbers = [c for c in table.columns if c.header.known and c.header.field != "ignore" and c not in texts]
        self.quantities = Quantities(table, numbers + table.set_aside, self.names, reading, log)
        self.blocks = Blocks(table, self.fields, log) if table.having(*RATES) else None
        self.switching = CommitmentColumns(table, self.fields, log) if self.commitment else None
        self.copied = 0.0

    def _is_committing(self) -> bool | None:
        """Return what the row `# commitment` says, which an export writes, or None without one."""
        return state_of(self.table.settings["commitment"][2][0]) if "commitment" in self.table.settings else None

    def system(self, name: str) -> tuple[System, list[bool]]:
        """Settle the meaning of every column, and return the system and a flag for each unit that is in service."""
        derive_limits(self.fields, self.log)
        known = len(self.log.faults)
        Letters(self.table, self.fields, self._values("p_min"), self._values("p_max"), self.log).settle()
        settled = len(self.log.faults) == known
        if settled:
            self.gases.settle(self.fields, self._values("p_min"), self._values("p_max"))
        HeatPricing(self.fields, self.table, self.quantities.power, bool(self.quantities.currency), self.log).apply()
        self._add_upkeep()
        check_unused_columns(self.table, self.fields, settled, self.commitment, self.log)
        status = self.fields.get("in_service")
        states = in_service(status, self.table, self.log) if status else [True] * self.count
        groups = self._groups()
        running = [rows for rows in groups if states[rows[0]]]
        generators = [unit for rows in running for unit in self._copies(self._generator(rows), rows[0])]
        if not generators:
            self.log.fault("", "no unit is in service.")
        demand, hours = self._demand(), self._period_hours()
        self.log.check()
        self._explain(groups, states)
        if self.switching:
            self.switching.explain(generators)
        settings = {key: _text(cells[0]) for key, (_, _, cells) in self.table.settings.items()}
        units = Units(*(settings.get(f"{key}_unit", value) for key, value in vars(self.quantities.units).items()))
        texts = (settings.get("description", ""), settings.get("source", ""))
        system = System(
            settings.get("system", name), tuple(generators), demand, None, units, *texts, period_hours=hours
        )
        if system.gases and not any(unit.has_emission_terms for unit in generators):
            system = replace(system, pollutant_weights=self.gases.weights)
        return system, [states[rows[0]] for rows in groups]

    def _values(self, field: str) -> list[float]:
        return self.fields[field].values if field in self.fields else [0.0] * self.count

    def _add_upkeep(self) -> None:
        """Add variable O&M, and any other column with the field `vom`, to the linear cost."""
        for extra in self.table.having("vom"):
            linear = self.fields.setdefault("cost_lin", extra)
            if linear is not extra:
                pairs = zip(linear.values, extra.values, strict=True)
                linear.values = [cost if math.isnan(more) else cost + more for cost, more in pairs]

    def _copies(self, unit: Generator, row: int) -> list[Generator]:
        """Return as many copies of the unit as the column `count` gives in its row."""
        column = self.fields.get("count")
        if column is None:
            return [unit]
        count = column.values[row]
        self.copied += count
        if not (count.is_integer() and count >= 0 and self.copied <= limits.UNITS):
            raise self.log.fatal(
                self.table.place(row, column), f"give whole counts, of {limits.UNITS:,} units at most."
            )
        named = unit.name and count > 1
        return [replace(unit, name=f"{unit.name} {copy + 1}") if named else unit for copy in range(int(count))]

    def _groups(self) -> list[list[int]]:
        """Return the rows of each unit. A unit with fuel bands has a row for each band."""
        groups: list[list[int]] = []
        if "band_min" in self.fields:
            for row in range(self.count):
                continues = groups and not self.fields["p_max"].cells[row] and self.fields["band_min"].cells[row]
                if continues and self.names[row] in ("", self.names[groups[-1][0]]):
                    groups[-1].append(row)
                else:
                    groups.append([row])
            return groups
        low, high, carried = self._values("p_min"), self._values("p_max"), list(self.names)
        for row in range(1, self.count):
            carried[row] = carried[row] or carried[row - 1]
        for name, run in groupby(range(self.count), key=carried.__getitem__):
            rows = list(run)
            joined = all(high[a] == low[b] < high[b] for a, b in pairwise(sorted(rows, key=low.__getitem__)))
            groups += [rows] if name and joined else [[row] for row in rows]
        return groups

    def _generator(self, rows: list[int]) -> Generator:
        """Return the unit that these rows describe, and log its faults."""
        first, known = rows[0], len(self.log.faults)
        label = f"unit {self.names[first][:60] or first + 1}"
        stated = "band_min" in self.fields and bool(self.fields["band_min"].cells[first])
        edges = ("band_min", "band_max") if stated else ("p_min", "p_max")
        bands = [Fuel(*(self._value(field, row) for field in (*edges, *COST_TERMS))) for row in rows]
        values: dict[str, Any] = vars(bands[0]).copy()
        if stated:
            values = {"p_min": self._value("p_min", first), "p_max": self._value("p_max", first), "fuels": tuple(bands)}
        elif len(rows) > 1:
            values = {"p_min": min(b.p_min for b in bands), "p_max": max(b.p_max for b in bands), "fuels": tuple(bands)}
        sound = not any(math.isnan(value) for band in bands for value in vars(band).values())
        if self.blocks and (stated or len(rows) > 1 or bands[0].valve_amp):
            self.log.fault(self.table.place(first), f"{label}: blocks do not go with fuel bands or valve points.")
        elif self.blocks and sound and bands[0].p_min <= bands[0].p_max:
            values = {"p_min": bands[0].p_min, "p_max": bands[0].p_max, "fuels": self.blocks.bands(first, bands[0])}
        for field in _UNIT_TERMS:
            if column := self.fields.get(field):
                given = {column.values[row] for row in rows if not math.isnan(column.values[row])}
                if len(given) > 1:
                    self.log.fault(self.table.place(first, column), f"{label}: its bands must share one {field}.")
                values |= {field: given.pop()} if given else {}
        zones = tuple(dict.fromkeys(zone for row in rows for zone in self._zones(row)))
        unit = Generator(name=self.names[first], zones=zones, pollutants=self.gases.pollutants(rows), **values)
        for field, sentence in unit.faults() if sound and len(self.log.faults) == known else _order_fault(unit):
            column = self.fields.get(field) or next(iter(self.zones["zones"]), None) if field != "fuels" else None
            self.log.fault(self.table.place(first, column), f"{label}: {sentence}")
        unit = self._signed(unit, first) if "sign" in self.fields else unit
        unit = replace(unit, carrier=self._carrier(rows)) if "carrier" in self.fields else unit
        if self.switching and sound and len(self.log.faults) == known:
            return self.switching.committed(unit, rows, label)
        return unit

    def _carrier(self, rows: list[int]) -> str:
        """Return a unit's fuel, or its several fuels joined by plus signs."""
        cells = (self.fields["carrier"].cells[row] for row in rows)
        return "+".join(dict.fromkeys(_text(cell) for cell in cells if not is_blank(cell)))

    def _signed(self, unit: Generator, row: int) -> Generator:
        column = self.fields["sign"]
        sign = column.values[row]
        try:
            return unit if sign == 1 or math.isnan(sign) else signed(unit, sign)
        except ValueError as error:
            self.log.fault(self.table.place(row, column), str(error))
            return unit

    def _value(self, field: str, row: int) -> float:
        """Return a field's number in a row. A missing column or a dash gives 0, and an empty cell is a fault."""
        column = self.fields.get(field)
        if column is None:
            return 0.0
        cell = column.cells[row]
        if not math.isnan(column.values[row]) or not is_blank(cell):
            return column.values[row]  # a cell that is no number has had its fault
        smooth = not any(self.fields[term].values[row] > 0 for term in _VALVE_TERMS if term in self.fields)
        if (field in _VALVE_TERMS and smooth) or (not _is_missing(cell) and field != "p_max"):
            return 0.0
        self.log.fault(self.table.place(row, column), "the cell is empty: give a number, or 0 for none.")
        return math.nan

    def _zones(self, row: int) -> list[tuple[float, float]]:
        zones = []
        for column in self.zones["zones"]:
            try:
                edges = parse_zones(column.cells[row], self.quantities.notation)
            except ValueError as error:
                self.log.fault(self.table.place(row, column), f"{quoted(column.cells[row])} {error}.")
                continue
            factor = self.quantities.zone_factors[column]
            zones += [(times(low, factor), times(high, factor)) for low, high in edges]
        for start, end in zip(self.zones["zone_min"], self.zones["zone_max"], strict=True):
            low, high = start.values[row], end.values[row]
            if is_blank(start.cells[row]) != is_blank(end.cells[row]):
                self.log.fault(self.table.place(row, start), "a zone needs both of its edges.")
            elif not math.isnan(low + high) and (low or high):
                zones.append((low, high))
        return zones

    def _demand(self) -> float | tuple[float, ...] | None:
        if "demand" not in self.table.settings:
            return None
        place, header, cells = self.table.settings["demand"]
        if len(cells) > limits.PERIODS:
            raise self.log.fatal(place, limits.too_many("periods", limits.PERIODS))
        unit, power = header.measure.power if header.measure else "", self.quantities.power
        factor = POWERS[unit] / POWERS[power] if unit in POWERS and power in POWERS else 1.0
        if unit and (unit in POWERS) != (power in POWERS):
            self.log.fault(place, f"the demand is in {unit} and the limits are in {power}. Use one unit.")
        demand = [times(cell_number(cell, self.quantities.notation, place, self.log), factor) for cell in cells]
        if any(map(math.isinf, demand)):
            self.log.fault(place, "the demand must be finite.")
        return demand[0] if len(demand) == 1 else tuple(demand)

    def _period_hours(self) -> float:
        if "period_hours" not in self.table.settings:
            return 1.0
        place, _, cells = self.table.settings["period_hours"]
        hours = cell_number(cells[0], self.quantities.notation, place, self.log)
        if hours <= 0 or len(cells) > 1:
            self.log.fault(place, "period_hours must be one number above 0, such as 0.25 for quarters of an hour.")
        return hours

    def _explain(self, groups: list[list[int]], states: list[bool]) -> None:
        """Log the formulas as they were read, and every assumption that was made about the rows."""
        fields, note = self.fields, self.log.note
        extras = [column for column in self.table.having("vom") if column is not fields.get("cost_lin")]
        if self.blocks:
            note(self.blocks.describe())
        if "sign" in fields and any(abs(sign - 1) > 0 for sign in fields["sign"].values):
            note(f"Outputs are multiplied by {fields['sign'].label}, as in PyPSA, and costs per MWh divided by it.")
        for role in (COST, EMISSION):
            terms = {
                field: column
                for field, column in fields.items()
                if field in (COST_TERMS if role == COST else EMISSION_TERMS)
            }
            if any(column.header.text != field for field, column in terms.items()):
                priced = f", times {fields['fuel_price'].label}" if role == COST and "fuel_price" in fields else ""
                added = "".join(f", plus {column.label}*P" for column in extras if role == COST)
                if self.blocks and role == COST:
                    note(f"Added to the blocks: {formula(fields, role)}{added}.")
                else:
                    note(f"Read as {formula(fields, role)}{priced}{added} (first unit: {formula(fields, role, 0)}).")
        self.gases.explain()
        if "carrier" in fields and fields["carrier"].header.text != "carrier":
            note(f"{fields['carrier'].label} was read as each unit's carrier.")
        if "p_min" not in fields:
            note("No column gives p_min, so every unit may run down to 0.")
        label = [self.names[rows[0]] or str(rows[0] + 1) for rows in groups]
        emitting = [
            gas[term] for gas in (fields, *self.gases.fields.values()) for term in EMISSION_TERMS[:3] if term in gas
        ]
        clean = [
            n for n, rows in zip(label, groups, strict=True) if any(_is_missing(c.cells[rows[0]]) for c in emitting)
        ]
        if clean:
            self.log.warn(f"Empty emission cells were read as 0, for {listed(clean)}.")
        if banded := [
            name for name, rows in zip(label, groups, strict=True) if len(rows) > 1 and "band_min" not in fields
        ]:
            note(f"Rows of one name whose limits join were read as the fuel bands of one unit: {listed(banded)}.")
        if twins := [name for name, count in Counter(label).items() if count > 1]:
            self.log.warn(f"Rows of the same name were read as separate units: {listed(twins)}.")
        counted = "name" in fields and fields["name"].label.lower() in ("units", "number", "n")
        if any(re.fullmatch(r"\d+ ?[-–,] ?\d+", name) for name in self.names) or (
            counted and fields["name"].has_numbers and not counts_up(list(dict.fromkeys(self.names)))
        ):
            self.log.warn(f"{fields['name'].label} was read as names. A row is one unit: repeat it for several.")
        if loads := [name for name in label if name.lower() in ("demand", "load")]:
            self.log.warn(f"The row {loads[0]} was read as a unit. Remove it if it gives the demand.")
        if off := [name for name, rows in zip(label, groups, strict=True) if not states[rows[0]]]:
            note(f"Left out as not in service, by the column {fields['in_service'].label}: {listed(off)}.")


def _order_fault(unit: Generator) -> list[tuple[str, str]]:
    """Return the fault of a unit whose p_min is above its p_max, without checking its other values."""
    return list(Generator(unit.p_min, unit.p_max).faults()) if unit.p_min > unit.p_max else []


def _is_missing(cell: str) -> bool:
    """Return whether a cell's value is unknown. A dash is not: papers print one for a term that a unit lacks."""
    return is_blank(cell) and not (cell and set(cell) <= set("-" + MINUS))


def _text(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and needs_apostrophe(cell[1:]) else str(cell)
