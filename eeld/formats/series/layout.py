"""Where a table of periods stands in a grid: its direction, its header, and the rows that are no periods."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

from eeld.formats import limits
from eeld.formats.cells.grid import CellGrid
from eeld.formats.cells.measures import parse_measure
from eeld.formats.cells.numbers import counts_up, is_blank, is_numeric
from eeld.formats.headers.parser import TOTAL, parse_header, squeezed
from eeld.formats.log import ReadingLog
from eeld.formats.series.periods import LOAD, PLACE_COLUMN, TIME, WEEKDAY, rejoin_decimals
from eeld.formats.series.stamps import has_date, has_time

_DAY_HEADERS = ("day", "date", "datum", "tag")
_NUMBERED_PERIOD = re.compile(r"(h|hr|he|hour|hourending|t|p|sp|period|interval)?0*(\d{1,3})(?:h|mw|mwh|kw|kwh)?")
_MEASURED = re.compile(r"-?\d[\d., ]{0,20}(%|[kmg]wh?|p\.?u\.?)", re.IGNORECASE)
PERIODS_A_DAY = (24, 48, 96, 144, 288)


@dataclass(eq=False)
class Series:
    """One column, with a cell for each row of periods."""

    header: str
    index: int
    cells: list[str]
    is_unrolled: bool = False  # its cells stood side by side, in a row for each day

    @property
    def key(self) -> str:
        return squeezed(parse_header(self.header).label)

    @cached_property
    def has_numbers(self) -> bool:
        """Numbers with a unit, such as 410 MW, count too: they are faults to be named, and no labels."""
        return any(is_numeric(cell) or _MEASURED.fullmatch(cell) for cell in self.cells)

    @property
    def label(self) -> str:
        return " ".join(self.header.split())[:40] or f"column {self.index + 1}"


@dataclass
class Periods:
    """`spots` has the row of each period in the grid, and how far right its cells stand.

    `remarks` are the rows that are neither periods nor the header: titles, notes and totals.
    """

    grid: CellGrid
    columns: list[Series]
    spots: list[tuple[int, int]]
    remarks: tuple[int, ...] = ()

    def place(self, period: int, column: Series | None = None) -> str:
        row, offset = self.spots[period]
        return self.grid.place(row, None if column is None else column.index + offset * column.is_unrolled)


def find_periods(grid: CellGrid, log: ReadingLog) -> Periods:
    grid = _stacked(rejoin_decimals(grid))
    if days := _days_in_rows(grid, log):
        return days
    grid = _upright(grid, log)
    return periods_from(grid, _first_period(grid, log), log)


def periods_from(grid: CellGrid, start: int, log: ReadingLog) -> Periods:
    """`start` is the row of the first period."""
    rows = [at for at in range(start, len(grid.rows)) if not _is_extra(grid.rows[at])]
    width = len(grid.rows[start])
    if start and grid.separator != " " and 1 < len(grid.rows[start - 1]) < width and _is_header(grid.rows[start - 1]):
        width = len(grid.rows[start - 1])
    if len(rows) > limits.PERIODS and width == 1:
        raise log.fatal("", limits.too_many("periods", limits.PERIODS))
    filled = max(at for at, cell in enumerate(["*", *grid.rows[start]]) if cell)
    for at in rows:
        if len(grid.rows[at]) < min(filled, width) or any(grid.rows[at][width:]):
            log.fault(grid.place(at), f"it has {len(grid.rows[at])} cells for {width} columns.")
    if not rows or width * len(rows) > limits.CELLS:
        raise log.fatal("", "it holds no loads, or far too many columns.")
    log.check()
    if width == 1 and not grid.flipped:
        _check_gaps(grid, rows, log)
    above = _header_rows(grid, start, width)
    columns = [
        Series(
            " ".join(grid.rows[at][index] for at in above).strip(), index, [_cell(grid.rows[at], index) for at in rows]
        )
        for index in range(width)
    ]
    remarks = sorted(set(range(len(grid.rows))).difference(rows, above))
    return Periods(grid, columns, [(at, 0) for at in rows], tuple(remarks))


def _cell(row: list[str], index: int) -> str:
    return row[index] if index < len(row) else ""


def _stacked(grid: CellGrid) -> CellGrid:
    """A day that is printed as blocks side by side (hour, load, hour, load), as one block."""
    for at, row in enumerate(grid.rows[:5]):
        if len(row) > 3 and row[2:] == row[:-2] and _is_header(row) and len(row) * len(grid.rows) <= limits.CELLS:
            below = list(zip(grid.lines, grid.rows, strict=True))[at + 1 :]
            pairs = [(line, cells[start : start + 2]) for start in range(0, len(row), 2) for line, cells in below]
            pairs = [(grid.lines[at], row[:2]), *(pair for pair in pairs if any(pair[1]))]
            return replace(grid, rows=[cells for _, cells in pairs], lines=[line for line, _ in pairs])
    return grid


def _days_in_rows(grid: CellGrid, log: ReadingLog) -> Periods | None:
    """A row for each day and a column for each period, as one row for each period."""
    for at, header in enumerate(grid.rows[: min(5, len(grid.rows) - 1)]):
        run = _period_headers(header)
        labels = list(zip(header[: run.start], grid.rows[at + 1], strict=False))
        dated = any(
            has_date(cell) or WEEKDAY.fullmatch(cell) or squeezed(text) in _DAY_HEADERS for text, cell in labels
        )
        timed = any(
            has_time(cell) and not cell.endswith(" 00:00:00") and (index or has_date(cell))
            for row in grid.rows[at + 1 : at + 4]
            for index, cell in enumerate(row[: run.start])
        )
        counted = any(_NUMBERED_PERIOD.fullmatch(squeezed(text) + "1") and text and is_numeric(c) for text, c in labels)
        if run and dated and not timed and not counted:
            return _unrolled(grid, at, run, log)
    return None


def _period_headers(header: list[str]) -> range:
    """The columns that are headed by the periods of a day. Bare numbers are that only if there are enough of them."""
    header = header[:400]
    if len(timed := [at for at, cell in enumerate(header) if has_time(cell) and not has_date(cell)]) > 1:
        return range(timed[0], timed[-1] + 1)
    matches = {at: match for at, cell in enumerate(header) if (match := _NUMBERED_PERIOD.fullmatch(squeezed(cell)))}
    if len(matches) < 2 or not counts_up([match[2] for match in matches.values()]):
        return range(0)
    whole_day = any(len(matches) in (count, count * 25 // 24) for count in PERIODS_A_DAY)
    named = all(match[1] for match in matches.values())
    return range(min(matches), max(matches) + 1) if whole_day or named else range(0)


def _unrolled(grid: CellGrid, header_row: int, run: range, log: ReadingLog) -> Periods:
    header = grid.rows[header_row]
    numbered = [_NUMBERED_PERIOD.fullmatch(squeezed(header[at])) if not has_time(header[at]) else None for at in run]
    times = [match[2] if match else header[at] for at, match in zip(run, numbered, strict=True)]
    hourly = numbered[0] and (numbered[0][1] or "").startswith("h") and len(run) <= 25
    spots = []
    for at in range(header_row + 1, len(grid.rows)):
        row = grid.rows[at]
        if _is_extra(row):
            continue
        if any(row[len(header) :]):
            log.fault(grid.place(at), f"it has {len(row)} cells for {len(header)} columns.")
        filled = [offset for offset, index in enumerate(run) if not is_blank(_cell(row, index))]
        count = max(filled, default=0) + 1  # a day on which the clocks change may end early
        spots += [(at, offset) for offset in range(count if count * 25 >= len(run) * 23 else len(run))]
    if not spots:
        raise log.fatal("", "it holds no loads.")
    columns = [
        Series("day" if TIME.fullmatch(squeezed(text)) and run.start == 1 else text or "day", index, [])
        for index, text in enumerate(header[: run.start])
    ]
    for column in columns:
        column.cells = [_cell(grid.rows[at], column.index) for at, _ in spots]
    titles = " ".join(cell for row in grid.rows[: header_row + 1] for cell in row)
    unit = re.search(r"\b[kMG]Wh?\b", titles)
    columns.append(Series("hour" if hourly else "period", 0, [times[offset] for _, offset in spots]))
    loads = [_cell(grid.rows[at], run.start + offset) for at, offset in spots]
    columns.append(Series(f"load ({unit[0]})" if unit else "load", run.start, loads, is_unrolled=True))
    log.note(f"Each row was read as a day, of {len(run)} periods.")
    return Periods(grid, columns, spots)


def _upright(grid: CellGrid, log: ReadingLog) -> CellGrid:
    """The grid with its periods in rows."""
    if by_place := _places_in_rows(grid):
        return by_place.transposed(log)
    numeric = [row for row in grid.rows if sum(map(is_numeric, row[:9])) > 1]
    if any(_heads_numbered_columns(grid, at) for at in range(min(5, len(grid.rows)))):
        return grid
    labelled = any(LOAD.search(row[0]) or TIME.fullmatch(squeezed(row[0])) for row in numeric)
    timed = any(len(row) > 2 and all(map(has_time, row[1:9])) for row in grid.rows[:3])
    widest = max((sum(map(is_numeric, row)) for row in numeric[:3]), default=0)
    lone = len(numeric) == 1 and widest > 1 and sum(any(map(is_numeric, row)) for row in grid.rows[:9]) == 1
    if labelled or timed or (lone and not has_date(numeric[0][0]) and not _has_place_header(grid)):
        return grid.part([at for at, row in enumerate(grid.rows) if sum(map(bool, row)) > 1]).transposed(log)
    if len(numeric) == 2 and widest > 2 and counts_up(numeric[0]) and len(grid.rows[0]) * (len(grid.rows) > 2) < widest:
        return grid.transposed(log)
    return grid


def _places_in_rows(grid: CellGrid) -> CellGrid | None:
    """A row for each zone or bus under a header of periods, with each row named as a part of the load."""
    corner, *periods = grid.rows[0]
    numbered = [_NUMBERED_PERIOD.fullmatch(squeezed(cell)) for cell in periods]
    counted = all(numbered) and counts_up([match[2] for match in numbered if match])
    if not PLACE_COLUMN.fullmatch(squeezed(corner)) or len(periods) < 2 or not (counted or all(map(has_time, periods))):
        return None
    rows = [[row[0] if TOTAL.fullmatch(row[0]) else f"zone {row[0]}", *row[1:]] for row in grid.rows[1:]]
    times = [match[2] for match in numbered if match] if counted else periods
    return replace(grid, rows=[["period", *times], *rows])


def _has_place_header(grid: CellGrid) -> bool:
    """Whether the one row of numbers stands under a header of time and loads, and so is one period."""
    header = grid.rows[0]
    return bool(TIME.fullmatch(squeezed(header[0]))) and _is_header(header)


def _heads_numbered_columns(grid: CellGrid, at: int) -> bool:
    """Whether a row is a header though it holds numbers, as in "Hour, 1, 2" over the loads of two areas."""
    row, below = grid.rows[at], grid.rows[at + 1 : at + 2]
    if not below or not any(map(is_numeric, row)) or not (row[0] == "" or TIME.fullmatch(squeezed(row[0]))):
        return False
    if at and not row[0] and len(grid.rows[at - 1]) == len(row) and _is_header(grid.rows[at - 1]):
        return False  # a period whose time is missing
    first = below[0][0]
    is_period = is_numeric(first) or has_date(first) or has_time(first) or re.fullmatch(r"[tTh]\d+", first)
    return bool(is_period) and len(row) == len(below[0]) and not (len(row) == 2 and squeezed(row[0]) == "year")


def _first_period(grid: CellGrid, log: ReadingLog) -> int:
    for at, row in enumerate(grid.rows):
        if at < 5 and _heads_numbered_columns(grid, at):
            return at + 1
        if any(map(is_numeric, row)) and not _is_title(grid, at):
            while at and _is_period(grid.rows[at - 1], grid.rows[at]):
                at -= 1
            return at
    raise log.fatal("", "it holds no loads. Give one number for each period, in a column or a row.")


def _is_title(grid: CellGrid, at: int) -> bool:
    """Whether a row with a number in it, such as "Year, 2024", stands above the header."""
    if grid.separator == " " and sum(not any(map(str.isdigit, cell)) for cell in grid.rows[at]) > 1:
        return True
    below = grid.rows[at + 1 : at + 4]
    return at < 5 and not is_numeric(grid.rows[at][0]) and any(_is_header(row) for row in below)


def _is_period(row: list[str], below: list[str]) -> bool:
    """Whether a row with no number is a period all the same, whose load is missing."""
    if len(row) == len(below) == 1:
        return is_blank(row[0]) or bool(re.match(r"#[A-Z/]{3}|\S{0,10} ?[\d.,]+$", row[0]))
    shapes = [re.sub(r"\d+", "0", cells[0]) for cells in (row, below)]
    return shapes[0] == shapes[1] and "0" in shapes[0]


def _is_header(row: list[str]) -> bool:
    return not any(map(is_numeric, row)) and any(LOAD.search(cell) for cell in row)


def _is_extra(row: list[str]) -> bool:
    first = next((cell for cell in row if cell), "#")
    return bool(
        TOTAL.fullmatch(first)
        or re.match(r"#(?![A-Z/]{3})|(notes?|source)\s?:|(peak|max|min)_?(load|demand|mw)?$", first, re.IGNORECASE)
    )


def _header_rows(grid: CellGrid, start: int, width: int) -> list[int]:
    """The row of names, and any row of units of measure under it."""
    above = [at for at in range(max(0, start - 2), start) if len(grid.rows[at]) >= width]
    above = [at for at in above if not all(map(is_blank, grid.rows[at]))]
    last = grid.rows[above[-1]] if above else []
    has_measures = any(parse_measure(cell[:50]) for cell in last) and not _is_header(last)
    return above if has_measures else above[-1:]


def _check_gaps(grid: CellGrid, rows: list[int], log: ReadingLog) -> None:
    """In a lone column, an empty line may be a period whose load is missing."""
    gaps = [at for before, at in pairwise(rows) if grid.lines[at] - grid.lines[before] > 1]
    if 0 < len(gaps) < len(rows) - 1:
        log.warn(f"There is an empty line before {grid.place(gaps[0])}, which counts as no period.")
