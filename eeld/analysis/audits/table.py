"""Reads a CSV table of claims: the published figures that eeld ships, or a user's own."""

import os
from dataclasses import dataclass
from pathlib import Path

from eeld.analysis.audits.claim import Claim, make_claim
from eeld.analysis.published import PUBLISHED, is_second_hand
from eeld.errors import EeldError, unknown
from eeld.formats import load_system, system_names
from eeld.formats.arguments import system_and_demand
from eeld.formats.cells.grid import split_by_header
from eeld.formats.cells.numbers import Notation, is_blank, is_numeric, tidy
from eeld.formats.cells.text import decode, read_bytes
from eeld.formats.log import ReadingLog, listed, quoted
from eeld.model.fleet import Floats
from eeld.model.system import System

COLUMNS = (
    *("system", "demand", "objective", "value", "cost", "emission", "dispatch"),
    *("status", "citation", "where_read", "note"),
)
_TOTALS = ("value", "cost", "emission")
_DATA = ("system", "demand", "objective", *_TOTALS, "dispatch")
_WHOLE_DAY = "24h"


@dataclass(frozen=True, eq=False)
class Row:
    """A claim with its system and its origin. `source` is the system's name or path, as the table gives it."""

    line: int
    source: str
    system: System
    demand: Floats
    claim: Claim
    status: str
    citation: str
    where_read: str
    note: str
    second_hand: bool
    model_transcribed: bool


@dataclass(frozen=True)
class ClaimTable:
    """The rows of a table of claims, with `notes` on how it and the system files that it names were read."""

    rows: list[Row]
    notes: list[str]


def published_claims(name: str | None = None) -> ClaimTable:
    """Return the figures that eeld ships, for every built-in system or for the one of this name."""
    return _Reader(PUBLISHED, name, shipped=True).table()


def read_claims(
    path: Path, source: str | None = None, system: System | None = None, period_hours: float | None = None
) -> ClaimTable:
    """Read a user's table of claims.

    If a `system` is given, with the name or path `source`, only the rows that name it or name none are read.
    """
    return _Reader(path, source, system, period_hours).table()


class _Reader:
    def __init__(
        self,
        path: Path,
        source: str | None,
        system: System | None = None,
        period_hours: float | None = None,
        shipped: bool = False,
    ) -> None:
        self.folder = path.expanduser().parent
        self.chosen = source
        self.period_hours = period_hours
        self.shipped = shipped
        self.systems = {source: system} if source and system else {}
        self.log = ReadingLog(str(path))
        self.grid = split_by_header(decode(read_bytes(path, self.log), None, self.log), self.log)

    def table(self) -> ClaimTable:
        """Read the rows. Every fault of every row is reported at once, before anything is solved."""
        records = self._records(self._columns())
        chosen = {at: cells for at, cells in records.items() if self._is_chosen(cells["system"])}
        if len(chosen) < len(records) and not self.shipped:
            self.log.note(f"Left out {len(records) - len(chosen)} of {len(records)} rows, which name other systems.")
        numbers = [cells[column] for cells in chosen.values() for column in ("demand", *_TOTALS)]
        notation = Notation.of(numbers, self.grid.separator, None)
        if grouped := [quoted(text) for text in numbers if notation.is_grouped(text)]:
            self.log.note(f"Read as thousands: {listed(grouped, 3)}.")
        rows = []
        for at, cells in chosen.items():
            try:
                rows.append(self._row(self.grid.lines[at], cells, notation))
            except EeldError as error:
                self.log.fault(self.grid.place(at), str(error))
        self.log.check()
        if not rows and not self.shipped:
            about = f" for {self.chosen}" if self.chosen else ""
            raise self.log.fatal("", f"it has no claims{about}. Write one in each row under the header.")
        return ClaimTable(rows, self.log.notes)

    def _is_chosen(self, source: str) -> bool:
        return self.chosen is None or source in ("", self.chosen)

    def _columns(self) -> list[str]:
        columns = [cell.lower().replace(" ", "_") for cell in self.grid.rows[0]]
        if not set(columns) & {*_TOTALS, "dispatch"}:
            raise self.log.fatal(
                self.grid.place(0),
                "it is not a table of claims. Start it with a header that has cost, emission, value or dispatch, as in "
                "system,cost,dispatch,citation.",
            )
        for at, column in enumerate(columns):
            if column and column not in COLUMNS:
                self.log.fault(self.grid.place(0, at), unknown("column", self.grid.rows[0][at], COLUMNS))
            elif column and column in columns[:at]:
                self.log.fault(self.grid.place(0, at), f"{quoted(column)} is there twice. Keep one.")
        self.log.check()
        return columns

    def _records(self, columns: list[str]) -> dict[int, dict[str, str]]:
        """Return the cells of each row by column. A missing column, and a cell such as n/a, give an empty text."""
        records = {}
        for at, row in enumerate(self.grid.rows[1:], 1):
            stray = [place for place, cell in enumerate(row) if cell and (place >= len(columns) or not columns[place])]
            if stray:
                self.log.fault(
                    self.grid.place(at, stray[0]),
                    f"{quoted(row[stray[0]])} is under no header. Name its column, or put quotation marks around a "
                    f"cell that holds {self.grid.separator!r}.",
                )
                continue
            if lacking := [column for column in columns[len(row) :] if column in _DATA]:
                place = f"{self.grid.place(at)} of {self.log.subject}"
                self.log.warn(f"In {place}, {listed(lacking)} has no cell. Check that no other cell has slipped.")
            cells = dict.fromkeys(COLUMNS, "") | dict(zip(columns, row, strict=False))
            records[at] = cells | {column: "" for column in _DATA if is_blank(cells[column])}
        return records

    def _row(self, line: int, cells: dict[str, str], notation: Notation) -> Row:
        source = cells["system"] or self.chosen
        if not source:
            raise EeldError("it names no system. Add a system column, or name one: eeld audit SYSTEM --claims FILE.")
        system = self._system(source)
        given = self._demand(cells["demand"], system, notation)
        system, demand = system_and_demand(system, given, self.period_hours)
        totals = _totals(cells, notation)
        dispatch = self._beside_table(cells["dispatch"]) or None
        if self.shipped:
            second_hand = is_second_hand(cells["citation"], cells["where_read"])
        else:
            second_hand = "second-hand" in cells["where_read"].lower()
        return Row(
            line=line,
            source=source,
            system=system,
            demand=demand,
            claim=make_claim(system, demand, dispatch, totals.get("cost"), totals.get("emission")),
            status=cells["status"],
            citation=cells["citation"],
            where_read=cells["where_read"],
            note=cells["note"],
            second_hand=second_hand,
            model_transcribed=self.shipped,
        )

    def _system(self, source: str) -> System:
        if source not in self.systems:
            self.systems[source] = load_system(source if source in system_names() else self._beside_table(source))
            for note in self.systems[source].notes:
                self.log.note(f"{source}: {note}")
        return self.systems[source]

    def _demand(self, text: str, system: System, notation: Notation) -> float | list[float] | str | None:
        """Return a cell's demand as a number, a list or the path of a profile, or None for the system's own."""
        if text == _WHOLE_DAY:
            if not isinstance(system.demand, tuple):
                raise EeldError(f"{system.name} has no day of its own. Give a number or a load profile as the demand.")
            return None
        if not text:
            return None
        if any(os.path.exists(self.folder / name) for name in _file_names(text)):  # noqa: PTH110 (it never raises)
            return str(self.folder / text)
        numbers = text.removesuffix(system.units.power).strip()
        if not numbers or not all(map(is_numeric, numbers.split())):
            raise EeldError(
                f"the demand {quoted(text)} is neither numbers in {system.units.power} nor a file beside the table. "
                "Write it as in 850, or leave it empty for the system's own."
            )
        return _loads(numbers, system, notation)

    def _beside_table(self, text: str) -> str:
        """Return the path of the file that the text names in the table's folder, or else the text itself."""
        path = self.folder / text
        return str(path) if os.path.isfile(path) else text  # noqa: PTH113 (Path.is_file raises on a long dispatch)


def _file_names(text: str) -> list[str]:
    """Return the paths that a demand may name: the whole text, or what stands before a colon, as in load.csv:North."""
    return [text, *(text[:at] for at, character in enumerate(text[:500]) if character == ":" and at)]


def _loads(text: str, system: System, notation: Notation) -> float | list[float]:
    """Read one demand, or one for each period.

    Text such as "1 800" may be either. It is read in the one way that lies within the units' limits, and refused if
    both ways do or neither does.
    """
    periods = [float(_number(word, "demand", notation)) for word in text.split()]
    if len(periods) == 1:
        return periods[0]
    if not is_numeric(text):
        return periods
    single = float(_number(text, "demand", notation))
    least, most = float(system.fleet.least.sum()), float(system.fleet.p_max.sum())
    periods_fit = all(least <= load <= most for load in periods)
    if periods_fit == (least <= single <= most):
        as_periods = " ".join(map(str, periods))
        raise EeldError(
            f"the demand {quoted(tidy(text))} is one number or {len(periods)} periods. "
            f"Write {single:.15g}, or {as_periods}."
        )
    return periods if periods_fit else single


def _totals(cells: dict[str, str], notation: Notation) -> dict[str, str]:
    """Return the claimed cost and emission, from their own columns or from `value` with its `objective`."""
    totals = {name: _number(cells[name], name, notation) for name in ("cost", "emission") if cells[name]}
    objective = cells["objective"].lower() or "cost"
    if cells["value"]:
        if objective not in ("cost", "emission"):
            raise EeldError(unknown("objective", cells["objective"], ("cost", "emission")))
        if objective in totals:
            raise EeldError(f"it gives the {objective} twice, as value and as {objective}. Keep one.")
        totals[objective] = _number(cells["value"], "value", notation)
    return totals


def _number(text: str, column: str, notation: Notation) -> str:
    try:
        return notation.digits(text)
    except ValueError as error:
        raise EeldError(f"the {column} {quoted(text)} {error}. Write it as in 8234.07.") from None
