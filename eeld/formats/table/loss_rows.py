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
_NO_COEFFICIENT = re.compile(r"(?i)(table|fig(ure)?|eq|example|section)\.? ?[\d.]+|1/[kmg]w|= ?(np\.)?zeros ?\(.*\)")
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


class LossRows(NamedTuple):
    """The rows of numbers, all the `texts` around them, and the `heading` that names the columns of B."""

    rows: list[LossRow]
    texts: list[str]
    heading: list[str]


def loss_rows(grid: CellGrid, system: System, log: ReadingLog) -> LossRows:
    """Sort the rows of a grid into numbers and text, and give each row of numbers its part and its power of ten.

    A label or a title names the part and the power of ten of the numbers that follow it. Text that could change the
    coefficients in any other way is refused.
    """
    rows: list[LossRow] = []
    texts: list[str] = []
    heading: list[str] = []
    part, factor = "B", 1.0
    waiting = ""  # a title whose power of ten no number has taken yet
    names = set(system.unit_names)
    for at, row in enumerate(grid.rows):
        cells = [(column, cell) for column, cell in enumerate(row) if not is_blank(cell) and cell != "="]
        start = next((index for index, (_, cell) in enumerate(cells) if is_numeric(cell)), len(cells))
        unit = cells.pop()[1] if start < len(cells) - 1 and _is_unit(cells[-1][1]) else ""
        label = " ".join(cell for _, cell in cells[:start])[:_LONGEST]
        line = " ".join(filter(None, row[:40]))[:_LONGEST]
        is_title = _is_title(label, [cell for _, cell in cells[start:]], line, grid.separator, label in names)
        text = line if is_title else f"{label} {unit}".strip()
        scale, _ = scale_in(tidy(text))
        named = part_named(label) if label not in names and (start < 3 or grid.separator == SPACES) else ""
        if waiting and scale != factor and (scale != 1 or named not in ("", part)):
            log.fault("", f"{waiting} applies to no numbers. Write it before those that it multiplies.")
        if scale != 1 or named not in ("", part):
            factor, waiting = scale, f"the power of ten in {grid.place(at)}, {quoted(text)}," * (scale != 1)
        part = named or part
        if not all(cell in names for _, cell in cells[: len(cells) if is_title else start]):
            is_aside = is_title and not named and (not rows or bool(_REMARK.match(line)))
            _check_text(text, is_aside, grid.place(at), system.units.power, log)
        texts.append(text)
        if is_title:
            heading = [cell for _, cell in cells] if not rows and len(cells) > 1 else heading
        elif rows and TOTAL.fullmatch(label) and label not in names:
            log.note(f"Skipped as a total: {grid.place(at)} of {log.subject}.")
        else:
            rows.append(LossRow(at, label, part, factor, cells[start:]))
            waiting = ""
    if waiting:
        log.fault("", f"{waiting} applies to no numbers. Write it before those that it multiplies.")
    if grid.separator == SPACES:
        _check_last_cells(rows, grid, log)
    return LossRows(rows, texts, heading)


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
