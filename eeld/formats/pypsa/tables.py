"""Reads the CSV files of a PyPSA folder: one for each kind of component, and one for each attribute with a series."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from eeld.formats.cells.grid import CellGrid, split_by_header
from eeld.formats.cells.numbers import AmbiguousNumberError, Notation, is_numeric
from eeld.formats.cells.text import decode, read_bytes
from eeld.formats.log import ReadingLog, listed, quoted
from eeld.formats.pypsa.attributes import KINDS

_TEXTS = ("name", "bus", "bus0", "bus1", "carrier", "type", "snapshot", "timestep", "pypsa_version")
_WORDS = {"true": 1.0, "false": 0.0, "": math.nan}


@dataclass(frozen=True)
class Sheet:
    """One file. Its first column holds the names of components, or the snapshots."""

    file: str
    header: list[str]
    rows: list[list[str]]
    lines: list[int]

    def column(self, header: str) -> list[str]:
        if header not in self.header[1:]:
            return [""] * len(self.rows)
        index = self.header.index(header, 1)
        return [row[index] for row in self.rows]

    @property
    def names(self) -> list[str]:
        return [row[0] for row in self.rows]


def read_sheet(path: Path, encoding: str | None, log: ReadingLog) -> Sheet:
    """Read one file as PyPSA writes it, or as a spreadsheet saves it again. A file that is not there has no rows."""
    if not path.exists():
        return Sheet(path.name, [], [], [])
    own_log = log.about(str(path))
    grid = split_by_header(decode(read_bytes(path, own_log), encoding, own_log), own_log)
    header, *rows = grid.rows
    while len(header) > 1 and not header[-1]:
        header = header[:-1]
    if len(set(header[1:])) < len(header) - 1:
        raise own_log.fatal(grid.place(0), "two columns have the same header. Keep one.")
    for at, row in enumerate(rows, 1):
        if len(row) < len(header) or any(row[len(header) :]):
            raise own_log.fatal(grid.place(at), f"it has {len(row)} cells, and the header has {len(header)}.")
        del row[len(header) :]
    if grid.separator != ",":
        _use_decimal_points(grid, own_log)
    return Sheet(path.name, header, rows, grid.lines[1:])


def _use_decimal_points(grid: CellGrid, log: ReadingLog) -> None:
    """Rewrite the numbers under the header with decimal points, and refuse one such as 1.200 if its mark is unclear."""
    keys = grid.rows[0]
    columns = [at for at, key in enumerate(keys) if at and key not in _TEXTS]
    notation = Notation.of((row[at] for row in grid.rows[1:] for at in columns if at < len(row)), grid.separator, None)
    for index, row in enumerate(grid.rows[1:], 1):
        for at in columns:
            try:
                if at < len(row) and is_numeric(row[at]):
                    row[at] = notation.digits(row[at])
            except AmbiguousNumberError as error:
                advice = "Save the file as PyPSA does, with commas between cells and decimal points"
                raise log.fatal(grid.place(index, at), f"{quoted(row[at])} {error}. {advice}.") from None


def number(cell: str) -> float | None:
    """Return a cell's number: NaN if it is empty, 1 or 0 for True or False, and None for any other text."""
    try:
        return float(cell)
    except ValueError:
        return _WORDS.get(cell.strip().lower())


class Components:
    """All components of one kind. A series overrides the column of its attribute, as in PyPSA."""

    def __init__(self, folder: Path, kind: str, snapshots: list[str], encoding: str | None, log: ReadingLog) -> None:
        self.kind, self.log = KINDS[kind], log
        self.sheet = read_sheet(folder / f"{kind}.csv", encoding, log)
        self.names = self.sheet.names
        self.index = {name: row for row, name in enumerate(self.names)}
        for row, name in enumerate(self.names):
            if not name:
                self.fault(row, "it has no name. Give it one.")
            elif self.index[name] != row:
                self.fault(row, f"line {self.sheet.lines[self.index[name]]} has the same name. Give each its own.")
        self._defaults = {**self.kind.numbers, **{key: rule.default for key, rule in self.kind.unmodelled.items()}}
        self._static = {key: self._column(key, default) for key, default in self._defaults.items()}
        self._texts = {key: self.sheet.column(key) for key in self.kind.texts.split()}
        self._series: dict[str, dict[int, tuple[float, ...]]] = {}
        for key in self._defaults:
            sheet = read_sheet(folder / f"{kind}-{key}.csv", encoding, log)
            self._series[key] = dict(self._columns(sheet, snapshots, self._defaults[key]))
        self.active = [row for row in range(len(self.names)) if self.is_active(row)]
        self.also_read: set[str] = set()  # columns beyond PyPSA's own
        self._varying: dict[str, list[str]] = {}

    def is_active(self, row: int) -> bool:
        return "active" not in self._static or self._static["active"][row] != 0

    def text(self, row: int, key: str) -> str:
        return self._texts[key][row]

    def series(self, row: int, key: str) -> tuple[float, ...] | None:
        return self._series[key].get(row)

    def value(self, row: int, key: str) -> float:
        """Return an attribute that must be constant in time. If it varies, `refuse_unmodelled` reports that later."""
        series = self.series(row, key)
        if series is None:
            return self._static[key][row]
        if not all(_same(value, series[0]) for value in series):
            self.varies(row, key)
        return series[0]

    def is_set(self, row: int, key: str) -> bool:
        """Return whether an attribute differs from its default in any snapshot."""
        values = self.series(row, key) or (self._static[key][row],)
        return not all(_same(value, self._defaults[key]) for value in values)

    def varies(self, row: int, key: str) -> None:
        self._varying.setdefault(key, []).append(self.names[row])

    def fault(self, row: int, sentence: str) -> None:
        self.log.fault(f"{self.sheet.file}, line {self.sheet.lines[row]} ({self.names[row][:60]})", sentence)

    def refuse(self, rows: list[int], sentence: str, remedy: str) -> None:
        """Log one fault that names the components in all these rows, if there are any."""
        if rows:
            self.log.fault(self.sheet.file, f"{sentence}: {listed([self.names[row] for row in rows], 5)}. {remedy}.")

    def refuse_unmodelled(self) -> None:
        """Log a fault for each attribute that is set but not modelled, or that varies but must be constant."""
        for key, (_, what, remedy) in self.kind.unmodelled.items():
            rows = [row for row in self.active if self.is_set(row, key)]
            self.refuse(rows, f"{what} ({key}) are not modelled", remedy)
        for key, names in self._varying.items():
            self.log.fault(
                f"{self.sheet.file.removesuffix('.csv')}-{key}.csv",
                f"{key} that changes with time is not modelled: {listed(list(dict.fromkeys(names)), 5)}. "
                "Give each one value.",
            )

    def _column(self, key: str, default: float) -> list[float]:
        values = []
        for row, cell in enumerate(self.sheet.column(key)):
            value = number(cell)
            if value is None:
                self.fault(row, f"{key} is {quoted(cell)}: give a number, or True or False for a switch.")
            values.append(float(default) if value is None or math.isnan(value) else value)
        return values

    def _columns(self, sheet: Sheet, snapshots: list[str], default: float) -> Iterator[tuple[int, tuple[float, ...]]]:
        """Yield the row of each component in a file of series, with its value in every snapshot."""
        if len(sheet.header) < 2:
            return
        if len(sheet.rows) != len(snapshots):
            self.log.fault(sheet.file, f"it has {len(sheet.rows)} rows, and snapshots.csv gives {len(snapshots)}.")
            return
        if sheet.names != snapshots and sorted(sheet.names) == sorted(snapshots):
            self.log.fault(sheet.file, "its rows are not in the order of snapshots.csv. Sort them.")
        for name, *cells in list(zip(sheet.header, *sheet.rows, strict=True))[1:]:
            if name not in self.index:
                self.log.fault(sheet.file, f"{quoted(name)} is not in {self.sheet.file}. Add it, or drop its column.")
                continue
            values = [number(cell) for cell in cells]
            wrong = [at for at, v in enumerate(values) if v is None or (math.isnan(v) and not math.isnan(default))]
            if wrong:
                place = f"{sheet.file}, line {sheet.lines[wrong[0]]} ({name[:60]})"
                self.log.fault(place, f"{quoted(cells[wrong[0]])} is not a number.")
            else:
                yield self.index[name], tuple(value or 0.0 for value in values)


def _same(one: float, other: float) -> bool:
    return one == other or (math.isnan(one) and math.isnan(other))
