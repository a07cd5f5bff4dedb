"""The rows of a table of loss coefficients. Every number in it is read, refused, or named to the user."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from eeld.formats.cells.grid import SPACES, CellGrid
from eeld.formats.cells.measures import POWERS, parse_measure
from eeld.formats.cells.numbers import is_blank, is_numeric, tidy
from eeld.formats.headers.parser import TOTAL, scale_in
from eeld.formats.log import ReadingLog, quoted
from eeld.model.system import System

_PART = re.compile(r"(?:table\W*[\divx]+\W*)?[#\s\[]*b_?\{?(?:(00|oo)|(i?[0o]i?|0j)|(ij)?)(?![a-z0-9])", re.IGNORECASE)
BASE = re.compile(r"(\d+(?:\.\d+)?)\s?-?MVA|base[^\d]{0,12}(\d+(?:\.\d+)?)", re.IGNORECASE)
_NO_COEFFICIENT = re.compile(
    r"(?i)(table|fig(ure)?|eq|example|section)\.? ?[\d.]+|1/[kmg]w|= ?((np\.)?zeros ?\(.*\)|\[\])"
)
_COEFFICIENT = re.compile(r"(?i)\d[.,]\d|\de[-+]?\d|([/*×^=]|\bby|\btimes) ?-?\d|.%|percent")
_REMARK = re.compile(r"(?i)[#%]|(notes?|sources?) ?:")
_TIMES_TEN = re.compile(r"[x×*·] ?10")
_LONGEST = 400  # characters of a line's text that are looked at


@dataclass
class LossRow:
    """A row of numbers. `at` is its row in the grid, `part` is "B", "B0" or "B00", and each cell has its column."""

    at: int
    label: str
    part: str
    factor: float
    cells: list[tuple[int, str]]
    title: str  # the text in the row above, if that is a title


class LossRows(NamedTuple):
    """The rows of numbers, all the `texts` around them, and the `heading` that names the columns of B."""

    rows: list[LossRow]
    texts: list[str]
    heading: list[str]


class _Line(NamedTuple):
    """One row of the grid. `text` is all of a title, or else the `label` and the unit around the `cells` of numbers.

    `part` and `scale` are the part and the power of ten that the text names: "" and 1 if it names none.
    """

    is_title: bool
    text: str
    label: str
    cells: list[tuple[int, str]]
    part: str
    scale: float


def loss_rows(grid: CellGrid, system: System, log: ReadingLog) -> LossRows:
    """Sort the rows of a grid into numbers and text, and give each row of numbers its part and its power of ten.

    A label or a title names the part and the power of ten of the numbers that follow it. Text that could change the
    coefficients in any other way is refused.
    """
    names = set(system.unit_names)
    lines = [_line(row, grid.separator, names) for row in grid.rows]
    rows: list[LossRow] = []
    heading: list[str] = []
    part, factor, title = "B", 1.0, ""
    unapplied = ""  # the fault to log if the latest power of ten finds no numbers
    for at, line in enumerate(lines):
        place, cells = grid.place(at), [cell for _, cell in line.cells]
        is_remark = line.is_title and bool(_REMARK.match(line.text))
        if not names.issuperset(cells if line.is_title else [line.label]):
            is_aside = line.is_title and not line.part and (is_remark or not rows)
            _check_text(line.text, is_aside, place, system.units.power, log)
        if rows and line.is_title and line.part == "B" and "=" in line.text:
            log.fault(place, f"{quoted(line.text)} follows other numbers. Give B once, before B0 and B00.")
        if line.scale != 1 or line.part not in ("", part):
            if unapplied and line.scale != factor:
                log.fault("", unapplied)
            part, factor = line.part or part, line.scale
            advice = "applies to no numbers. Write it before those that it multiplies."
            unapplied = f"{place}: the power of ten in {quoted(line.text)} {advice}" if factor != 1 else ""
        if line.is_title:
            heading = cells if not rows and len(cells) > 1 else heading
        elif rows and TOTAL.fullmatch(line.label) and line.label not in names:
            log.note(f"Skipped as a total: {place} of {log.subject}.")
        else:
            rows.append(LossRow(at, line.label, part, factor, line.cells, title))
            unapplied = ""
        title = line.text if line.is_title and not is_remark else ""
    if unapplied:
        log.fault("", unapplied)
    if grid.separator == SPACES:
        _check_last_cells(rows, grid, log)
    if rows and any(row.factor == 1 for row in rows):
        for line in lines[: rows[0].at]:
            if line.scale != 1 and not line.part:
                log.warn(f"The power of ten in {quoted(line.text)} was applied to B alone, and not to B0 or B00.")
    return LossRows(rows, [line.text for line in lines], heading)


def _line(row: list[str], separator: str, names: set[str]) -> _Line:
    """Split a row into its text and its numbers. `names` are those of the units, which may label a row."""
    cells = [(column, cell) for column, cell in enumerate(row) if not is_blank(cell) and cell != "="]
    start = next((index for index, (_, cell) in enumerate(cells) if is_numeric(cell)), len(cells))
    unit = cells.pop()[1] if start < len(cells) - 1 and _is_unit(cells[-1][1]) else ""
    label = " ".join(cell for _, cell in cells[:start])[:_LONGEST]
    whole = " ".join(filter(None, row[:40]))[:_LONGEST]
    is_title = _is_title(label, [cell for _, cell in cells[start:]], whole, separator, label in names)
    text = whole if is_title else f"{label} {unit}".strip()
    part = part_named(label) if label not in names and (start < 3 or separator == SPACES) else ""
    return _Line(is_title, text, label, cells if is_title else cells[start:], part, scale_in(tidy(text))[0])


def part_named(label: str) -> str:
    """Return "B", "B0" or "B00" if the label starts with a spelling of that part, and otherwise an empty string."""
    match = _PART.match(tidy(label[:100]))
    return "" if not match else "B00" if match[1] else "B0" if match[2] else "B"


def _is_unit(cell: str) -> bool:
    measure = parse_measure(cell[:50])
    return bool(measure and measure.power and not measure.kind)


def _is_title(label: str, rest: list[str], line: str, separator: str, names_a_unit: bool) -> bool:
    """Return whether a row is text. `label` is what stands before its first number, and `rest` has the other cells."""
    numbers = sum(map(is_numeric, rest))
    if not numbers or (numbers == 1 and line.endswith("*")):  # MATLAB prints a common factor as "1.0e-03 *"
        return True
    if names_a_unit or _PART.fullmatch(tidy(label)):
        return False
    if label.endswith(("*", "/", "+", "^", "×")):  # its number is a part of a formula
        return True
    is_sentence = separator == SPACES and bool(label) and (numbers < len(rest) or label.startswith("%"))
    return is_sentence or (numbers == 1 and bool(re.search("(?i)base|mva", line)))


def _check_text(text: str, is_aside: bool, place: str, power: str, log: ReadingLog) -> None:
    """Refuse text that holds a number, a formula or a unit which is not applied.

    Text that `is_aside`, as a remark or an opening title is, gets a warning instead.
    """
    factor, rest = scale_in(tidy(text))
    rest = BASE.sub("", _NO_COEFFICIENT.sub("", re.sub(r"W ?\^?-1", "W", rest)))
    units = set(re.findall(r"\b[kMG]W\b", text))
    if factor > 1:
        log.fault(place, f"in {quoted(text)}, the numbers may be times or divided by {factor:g}. Write out each one.")
    elif power in POWERS and units and power not in units:
        log.fault(place, f"{quoted(text)} is not in {power}, as the system is. Convert the coefficients.")
    elif is_aside and _COEFFICIENT.search(rest):
        log.warn(f"The numbers in {place} of {log.subject} were not read: {quoted(text)}.")
    elif _COEFFICIENT.search(rest) or (part_named(text) and re.search(r"= ?[^\s(]", rest)):
        log.fault(place, f"{quoted(text)} was not understood. Give each coefficient as a number in a cell of its own.")


def _check_last_cells(rows: list[LossRow], grid: CellGrid, log: ReadingLog) -> None:
    """Refuse a part such as "4.2 7.5 ×10^-3", whose one power of ten may belong to all its numbers or to the last."""
    for part in ("B", "B0"):
        cells = [(row.at, cell) for row in rows if row.part == part for _, cell in row.cells]
        scaled = [index for index, (_, cell) in enumerate(cells) if _TIMES_TEN.search(cell)]
        if len(cells) > 1 and scaled == [len(cells) - 1]:
            at, cell = cells[-1]
            log.fault(grid.place(at), f"the power of ten in {quoted(cell)} may be for all of {part}. Write it out.")
