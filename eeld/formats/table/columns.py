"""The columns of a table, and their headers, which may span several rows or be renamed by the user."""

import re
from dataclasses import dataclass, field, replace
from functools import cached_property

from eeld.errors import unknown
from eeld.formats.cells.grid import CellGrid
from eeld.formats.cells.measures import Measure, parse_measure
from eeld.formats.cells.numbers import is_blank, is_numeric, readings, tidy
from eeld.formats.headers.commitment import spells_commitment
from eeld.formats.headers.parser import Header, parse_header, role_in, scale_in, squeezed
from eeld.formats.log import ReadingLog
from eeld.formats.options import IGNORE, Reading

_LONGEST_HEADER = 4  # words
_WIDEST_HEADER = 200  # words, in a table set apart by spaces


@dataclass(eq=False)
class Column:
    header: Header
    index: int
    cells: list[str]
    values: list[float] = field(default_factory=list)  # in the system's units; NaN where there is none
    meant: str = ""  # what its header alone says, whatever the rest of the table has made of it
    displaced: bool = False  # another column has its field
    from_formula: bool = False

    @property
    def label(self) -> str:
        return " ".join(self.header.label.split())[:40] or f"column {self.index + 1}"

    @property
    def short(self) -> str:
        """The header with its unit, for a message."""
        return " ".join(self.header.text.split())[:60] or self.label

    @property
    def measure(self) -> Measure:
        return self.header.measure or Measure()

    @property
    def has_numbers(self) -> bool:
        return any(map(is_numeric, self.cells))

    @cached_property
    def sizes(self) -> list[float]:
        """The cells as rough numbers, with 0 for any text. They serve to judge a column that is not read."""
        return [float(next(iter(readings(cell).values()), 0)) for cell in self.cells]

    def recast(self, field: str) -> None:
        """Give the column another field, or none."""
        self.header = replace(self.header, field=field)


Fields = dict[str, Column]


def header_score(cells: list[str], reading: Reading) -> int:
    """Score a row as a header: 1 for each different field or letter, and 10 more if one of several is p_max."""
    mapped = {squeezed(entry.header): entry.field for entry in reading.columns if not entry.header.isdigit()}
    meanings = set()
    for cell in cells:
        if cell and not is_numeric(cell):
            header = parse_header(cell)
            meaning = mapped and (mapped.get(squeezed(cell)) or mapped.get(squeezed(header.label)))
            meanings.add(meaning or header.field or header.letter)
    meanings -= {""}
    return len(meanings) + 10 * (len(meanings) > 1 and bool(meanings & {"p_max", "capacity"}))


def rejoined(words: list[str], with_commitment: bool = False) -> list[str]:
    """Join the words of a line that was split at spaces into headers, so that "P", "min" and "MW" become one."""
    if len(words) > _WIDEST_HEADER:
        return words
    words = words[1:] if words[0] == "%" and words[1:] else words
    cells, start = [], 0
    while start < len(words):
        end = start + 1
        for stop in range(min(len(words), start + _LONGEST_HEADER), end, -1):
            if _is_one_header(words[start:stop], with_commitment):
                end = stop
                break
        cells.append(" ".join(words[start:end]))
        start = end
    return cells


def _is_one_header(words: list[str], with_commitment: bool) -> bool:
    if any(map(is_numeric, words)) or not all(any(map(str.isalpha, word)) for word in words):
        return False
    whole, parts = parse_header(" ".join(words)), [parse_header(word) for word in words]
    if with_commitment and spells_commitment(whole):
        return True
    if whole.field in ("name", "number"):
        return not whole.measure
    return whole.known and not any(part.letter for part in parts[1:]) and not all(part.known for part in parts)


def header_rows(grid: CellGrid, row: int) -> tuple[int, int, list[Header]]:
    """Find the header around `row`. Return its first row, the first row after it, and each column's header."""
    first = row - 1 if row > 0 and _touch(grid, row) and _is_group_row(grid.rows[row - 1], grid.rows[row]) else row
    end = row + 1
    while end < min(row + 3, len(grid.rows)) and _is_subheader(grid.rows[end]):
        end += 1
    rows = [list(cells) for cells in grid.rows[first:end]]
    rows[row - first][0] = re.sub(r"^[#%]+\s*(?=\w)", "", rows[row - first][0])
    width = max(map(len, rows[row - first :]))
    if grid.separator == " ":
        rows = _aligned(rows, row - first)
        width = len(rows[0])
    headers, group = [], ""
    for at in range(width):
        texts = [cells[at] if at < len(cells) else "" for cells in rows]
        texts = ["" if is_blank(text) else text for text in texts]
        group = texts[0] or group
        headers.append(_composed(group if len(rows) > 1 and any(texts[1:]) else texts[0], texts[1:], not texts[0]))
    return first, end, headers


def _aligned(rows: list[list[str]], main: int) -> list[list[str]]:
    """Return the header rows that can be lined up with the `main` one, in a table that is split at spaces.

    Spaces keep no empty cells, so a row must be as long as the main one, or lack only the cell over the names.
    """
    width = len(rows[main])
    short = rows[main][0] and parse_header(rows[main][0]).field in ("name", "number")
    return [[""] * (width - len(row)) + row for row in rows if len(row) == width or (short and len(row) == width - 1)]


def _touch(grid: CellGrid, row: int) -> bool:
    """Return whether this row follows the one above directly, with no empty line between them."""
    return grid.flipped or grid.lines[row] - grid.lines[row - 1] <= 1 + "".join(grid.rows[row - 1]).count("\n")


def _is_group_row(cells: list[str], header: list[str]) -> bool:
    """Return whether the cells above a header are headings over groups of its columns, and not a title."""
    start = next(at for at, cell in enumerate(header) if cell)
    first = "".join(cells[start : start + 1])
    is_title = first and not (parse_header(first).known or role_in(first) or re.search("(?i)limit", first))
    return any(cells[start + 1 :]) and not is_title and not any(map(is_numeric, cells))


def _is_subheader(cells: list[str]) -> bool:
    """Return whether the cells under a header continue it, with units or with further names."""
    texts = [cell for cell in cells if not is_blank(cell)]
    telling = [text for text in texts if _is_unit(text) or parse_header(text).known or squeezed(text) in ("up", "down")]
    return not any(map(is_numeric, texts)) and 2 * len(telling) >= len(texts) and any(cells[1:])


def _is_unit(text: str) -> bool:
    factor, rest = scale_in(tidy(text[:100]))
    return factor != 1 or (
        len(text) < 100 and text.lower() not in ("min", "c", "g") and parse_measure(rest) is not None
    )


def _composed(top: str, below: list[str], inherited: bool) -> Header:
    """Join the texts that stand over a column into one header.

    `inherited` says that the top text is a heading which began over an earlier column.
    """
    below = [f"({text})" if _is_unit(text) and text[0] not in "([" else text for text in below if text]
    if not below:
        return parse_header(top)
    whole, own, heading = (
        parse_header(" ".join([top, *below]).strip()),
        parse_header(" ".join(below)),
        parse_header(top),
    )
    if not own.label:  # only a unit stands below
        return own if inherited else whole
    if own.known and (inherited or not whole.known or whole.letter):
        measure = own.measure or (heading.measure if own.field.startswith(("p_", "ramp")) else None)
        role = own.role or role_in(top)
        if role == "em" and own.field.startswith("cost_") and "cost" not in own.label.lower():
            own = replace(own, field=own.field.replace("cost", "em"))
        if not (whole.field.startswith(("zone", "ramp")) and own.field.startswith("p_")):
            unread = top if heading.factor != 1 else own.unread
            return replace(own, role=role, measure=measure, unread=unread, gas=own.gas or heading.gas)
    return whole if whole.known or not inherited else own


def mapped_headers(headers: list[Header], reading: Reading, log: ReadingLog) -> list[Header]:
    """Return the headers with the fields and factors that the user gave in --columns."""
    headers = list(headers)
    for entry in reading.columns:
        exact = [at for at, header in enumerate(headers) if entry.header in (header.text, header.label)]
        key = squeezed(entry.header)
        loose = [at for at, h in enumerate(headers) if key and key in (squeezed(h.text), squeezed(h.label))]
        letter = parse_header(entry.header).letter
        spelt = [at for at, header in enumerate(headers) if letter and header.letter == letter]
        numbered = [int(key) - 1] if re.fullmatch("[0-9]{1,4}", entry.header) and 0 < int(key) <= len(headers) else []
        found = exact or loose or spelt or numbered
        if not found:
            log.fault("", unknown("column", entry.header, [header.text for header in headers[:50] if header.text]))
        for at in found:
            letter = "" if entry.field == IGNORE else headers[at].letter
            gas = entry.gas or headers[at].gas
            headers[at] = replace(headers[at], field=entry.field, letter=letter, mapped=True, gas=gas)
            if entry.factor is not None:
                headers[at] = replace(headers[at], factor=entry.factor, measure=None, unread="", scaled=True)
    log.check()
    return headers
