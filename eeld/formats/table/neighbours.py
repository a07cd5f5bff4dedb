"""Handles other tables above or below the units.

They are joined if they list the same units, or left out or refused.
"""

import re
from dataclasses import dataclass, replace
from itertools import islice

from eeld.formats.cells.grid import SPACES, CellGrid
from eeld.formats.cells.numbers import counts_up, is_numeric
from eeld.formats.headers.gases import gas_in
from eeld.formats.headers.parser import COST, parse_header, role_in, squeezed
from eeld.formats.log import ReadingLog, quoted
from eeld.formats.options import Reading
from eeld.formats.remedies import option
from eeld.formats.table.columns import header_rows, header_score

_OTHER_SUBJECT = re.compile(r"\b(demands?|loads?|lines?|branch(es)?|from|hours?|periods?|time|reserves?)\b", re.I)
_OTHER_TITLE = re.compile(
    r"(table[0-9ivx]+)?(system|hourly)?(demand|load|line|branche?|buse?)s?(data|profile|bids|table)?"
)
_OF_UNITS = re.compile(r"\b(units?|generators?|plants?)\b", re.IGNORECASE)
_TIME = re.compile(r"hours?|periods?|time|t")
_MOST_TABLES = 50


@dataclass(frozen=True)
class _Part:
    """The rows of one table: a title if it has one, its header, and what follows."""

    title: str
    top: int
    header: int
    headers: list[str]
    body: range


def one_table(grid: CellGrid, header: int, reading: Reading, log: ReadingLog) -> tuple[CellGrid, int]:
    """Reduce a grid to the table whose header is in this row. Return the new grid, and the header's row in it."""
    parts = _parts(grid, header, reading)
    if len(parts) == 1:
        return grid, header
    main = next(part for part in parts if part.header == header)
    if _OTHER_TITLE.fullmatch(squeezed(main.title)):
        raise log.fatal(grid.place(main.top), "this table looks most like the units, but for its title. Remove one.")
    rows, dropped = [list(row) for row in grid.rows], set[int]()
    units = _labelled_rows(grid, main)
    for part in parts:
        if part is main:
            continue
        place, others = grid.place(part.header), _labelled_rows(grid, part)
        about_else = _is_about_else(part)
        if units and others.keys() == units.keys() and not about_else and not _has_limits(part, reading):
            rows[header] = _padded(rows[header], len(main.headers)) + _headers_to_join(part)
            for label, at in units.items():
                more = _padded(grid.rows[others[label]], len(part.headers))[1:]
                rows[at] = _padded(rows[at], len(main.headers)) + more
            main = replace(main, headers=main.headers + part.headers[1:])
            log.note(f"The table in {place} has the same units, and its columns were put beside the others.")
        elif about_else and _names_units(part, units):
            advice = f"If it says what they can give, move it to a file, and add {option('availability', 'FILE')}"
            raise log.fatal(place, f"a second table starts here, with columns for units. {advice}. Else remove it.")
        elif about_else:
            log.warn(f"The second table, in {place}, was not read: {quoted(' '.join(part.headers))}.")
        elif part.header > header:
            advice = "Put its rows under the first header, or its columns beside those of the first, or remove it"
            raise log.fatal(place, f"a second table starts here, and it may hold units or costs. {advice}.")
        else:
            continue  # what stands above the header is reported with the titles
        dropped |= set(range(part.top, part.body.stop))
    kept = [at for at in range(len(rows)) if at not in dropped]
    return replace(grid, rows=rows).part(kept), kept.index(header)


def _names_units(part: _Part, units: dict[str, int]) -> bool:
    names = {squeezed(name) for name in units if not is_numeric(name)}
    return any(squeezed(parse_header(text).label) in names for text in part.headers[1:])


def _is_about_else(part: _Part) -> bool:
    """Return whether a table's title or first headers show that it is about loads, lines or periods."""
    if _OF_UNITS.search(part.title):
        return False  # as in "Peak load units"
    first = squeezed(part.headers[0])
    telling = part.headers[:2] if first in ("bus", "node") else part.headers[:1]
    subject = " ".join([part.title, *telling]).replace("_", " ")
    return any((_OTHER_SUBJECT.search(subject), _OTHER_TITLE.fullmatch(squeezed(part.title)), _TIME.fullmatch(first)))


def _is_announced(grid: CellGrid, at: int) -> bool:
    """Return whether a row starts another table because it follows a title such as "Loads", or counts hours."""
    row, above = grid.rows[at], [cell for cell in grid.rows[at - 1] if cell]
    if len(above) == 1 and _OTHER_TITLE.fullmatch(squeezed(above[0][:60])):
        return True
    hours = [cell for cell in row[1:] if cell]
    return len(row[0]) < 9 and bool(_TIME.fullmatch(row[0].lower())) and len(hours) > 1 and counts_up(hours)


def _parts(grid: CellGrid, header: int, reading: Reading) -> list[_Part]:
    """Split a grid into its tables, one of which has its header in this row."""
    first, end, _ = header_rows(grid, header)
    own = [list(map(squeezed, row)) for row in grid.rows[first:end]]
    starts = [header]
    for at in [*range(first), *range(end + 1, len(grid.rows) - 1)]:
        row = grid.rows[at]
        if len(starts) > _MOST_TABLES or any(map(is_numeric, row)) or list(map(squeezed, row)) in own:
            continue
        if at - 1 not in starts and _heads_a_table(grid, at, len(grid.rows[header]), reading):
            starts.append(at)
    announced = (at for at in range(end + 1, len(grid.rows)) if _is_announced(grid, at))
    starts = sorted({*starts, *islice(announced, _MOST_TABLES)})
    tops = [at - 1 if at and sum(map(bool, grid.rows[at - 1])) == 1 and at - 1 not in starts else at for at in starts]
    parts = []
    for start, top, stop in zip(starts, tops, [*tops[1:], len(grid.rows)], strict=True):
        _, body, headers = header_rows(grid, start)
        texts = [entry.text for entry in headers]
        while start != header and len(texts) > 1 and not texts[-1]:
            texts.pop()
        title = " ".join(grid.rows[top]) if top < start else ""
        parts.append(_Part(title, top, start, texts or [""], range(body, stop)))
    return parts


def _heads_a_table(grid: CellGrid, at: int, width: int, reading: Reading) -> bool:
    """Return whether a row without numbers is a header, with a row of as many cells with numbers under it."""
    row = grid.rows[at]
    filled = [cell for cell in row if cell]
    below = next((cells for cells in grid.rows[at + 1 : at + 3] if any(map(is_numeric, cells))), [])
    if len(filled) < 2 or filled[0].startswith(("#", "%")) or sum(map(bool, below)) != len(filled):
        return False
    is_apart = grid.lines[at] - grid.lines[at - 1] > 1 or sum(map(bool, grid.rows[at - 1])) == 1
    is_narrower = len(filled) < width and (is_apart or any(map(_OTHER_SUBJECT.fullmatch, filled[:2])))
    return header_score(row, reading) > 2 or is_narrower or (is_apart and grid.separator != SPACES)


def _labelled_rows(grid: CellGrid, part: _Part) -> dict[str, int]:
    """Return the row of each unit by its first cell, or nothing if those cells do not tell the units apart."""
    rows = [at for at in part.body if any(map(is_numeric, grid.rows[at][1:]))]
    labelled = {grid.rows[at][0]: at for at in rows}
    overlong = any(any(grid.rows[at][len(part.headers) :]) or len(grid.rows[at]) < len(part.headers) for at in rows)
    return labelled if len(labelled) == len(rows) and "" not in labelled and not overlong else {}


def _has_limits(part: _Part, reading: Reading) -> bool:
    """Return whether a table has upper limits. It is then another fleet, even if its units are numbered alike."""
    return header_score([*part.headers, "name", "cost"], reading) > 10


def _headers_to_join(part: _Part) -> list[str]:
    role = role_in(part.title)
    suffix = "" if not role else " (cost)" if role == COST else f" ({gas_in(part.title)} emission)".replace("( ", "(")
    return [text + suffix for text in part.headers[1:]]


def _padded(row: list[str], width: int) -> list[str]:
    return (row + [""] * width)[:width]
