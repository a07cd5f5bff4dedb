"""Sorts the rows under a header into units, remarks, totals and faulty rows."""

import math
import re
from collections import Counter

from eeld.formats import limits
from eeld.formats.cells.grid import SPACES, CellGrid
from eeld.formats.cells.numbers import is_numeric, readings
from eeld.formats.headers.meanings import words
from eeld.formats.headers.parser import TOTAL, Header, squeezed
from eeld.formats.log import ReadingLog, listed, quoted
from eeld.formats.options import Reading
from eeld.formats.table.columns import header_score

_NO_REMARK = re.compile(r"#\s?[GU]?\d+|#[A-Z/0]+[!?]|#N/A|#+")  # the name #1, and a spreadsheet's errors
_NOTES = re.compile("|notes?|comments?|remarks?|description")
_PROFILE = re.compile(r"\b(demands?|loads?|pd|hours?|hr|periods?|time|timestamp|date|interval)\b|^t$")
_UNIT_WORD = re.compile(r"unit|gen|generator|plant|g", re.IGNORECASE)


def unit_rows(
    grid: CellGrid, span: range, headers: list[Header], width: int, reading: Reading, log: ReadingLog
) -> list[tuple[int, list[str]]]:
    """Return the index and the cells of each row in `span` that holds data. Remarks are noted, and misfits refused."""
    usual = Counter(len(grid.rows[at]) for at in span).most_common(1)
    rows, skipped = [], []
    for at in span:
        row = grid.rows[at]
        cells = [cell for cell in row if cell]
        has_numbers = any(map(is_numeric, cells))
        if not cells:
            continue
        commented = cells[0].startswith(("#", "%")) and not _NO_REMARK.fullmatch(cells[0])
        if commented or (grid.flipped and not has_numbers and _NOTES.fullmatch(squeezed(cells[0]))):
            skipped.append(at)
        elif not has_numbers and _repeats(row, grid.rows[max(0, span.start - 3) : span.start]):
            continue  # the header again, after a page break
        elif not has_numbers and header_score(row, reading) > 2:
            raise log.fatal(grid.place(at), "a second table starts here. Put its columns beside those of the first.")
        elif _is_remark(cells, has_numbers, grid.separator):
            skipped.append(at)
        else:
            row = _with_whole_name(row, headers, width) if grid.separator == SPACES else row
            if len(row) > width and headers[-1].field == "zones" and row[width - 1].startswith(("[", "(")):
                row = [*row[: width - 1], ", ".join(row[width - 1 :])]  # [210, 240] with no quotation marks
            if _fits(row, headers, width, usual[0][0]) or TOTAL.fullmatch(cells[0]):
                rows.append((at, row[:width]))
            else:
                advice = "Give each column a cell" if len(row) < width else "Quote any cell that holds the separator"
                log.fault(grid.place(at), f"it has {len(row)} cells for {width} columns. {advice}.")
        if len(rows) > limits.UNITS:
            raise log.fatal("", limits.too_many("units", limits.UNITS))
    if skipped:
        shown = [f"{grid.place(at)} {quoted(' '.join(filter(None, grid.rows[at])))}" for at in skipped[:4]]
        log.note(f"Skipped as remarks: {', '.join(shown)}{f' and {len(skipped) - 4} more' * (len(skipped) > 4)}.")
    return rows


def _repeats(row: list[str], header: list[list[str]]) -> bool:
    return list(map(squeezed, row)) in (list(map(squeezed, cells)) for cells in header)


def _is_remark(cells: list[str], has_numbers: bool, separator: str) -> bool:
    if re.match(r"(notes?|sources?|quelle|remarks?)\s?:|[*†]", cells[0], re.IGNORECASE):
        return sum(map(is_numeric, cells)) < 3
    if separator == SPACES:
        return not has_numbers or sum(map(is_numeric, cells)) <= len(cells) / 4
    return not has_numbers and len(cells) < 3 and not any(map(hides_numbers, cells))


def hides_numbers(cell: str) -> bool:
    """Return whether the cell is a whole row that was written with another separator."""
    return sum(map(is_numeric, re.split(r"[;,|\s]+", cell[:500]))) > 2 and not re.search(
        r"[a-z]+ [a-z]+ [a-z]+", cell[:500]
    )


def _with_whole_name(row: list[str], headers: list[Header], width: int) -> list[str]:
    """Join the words of a name such as "North Ridge" or "Unit 1", which the spaces have split."""
    extra = len(row) - width
    if extra <= 0 or headers[0].field not in ("name", "number") or is_numeric(row[0]):
        return row
    if not any(map(is_numeric, row[: extra + 1])) or (extra == 1 and _UNIT_WORD.fullmatch(row[0])):
        return [" ".join(row[: extra + 1]), *row[extra + 1 :]]
    return row


def _fits(row: list[str], headers: list[Header], width: int, usual: int) -> bool:
    """Return whether a row's length shows that none of its cells can have slipped into another column."""
    if len(row) >= width:
        return not any(row[width:]) and (len(row) in (width, usual) or bool(row[width - 1]))
    if len(headers) < width:  # the last of the blocks side by side may end early
        return len(row) % len(headers) == 0
    return all(header.field == "zones" or _NOTES.fullmatch(squeezed(header.text)) for header in headers[len(row) :])


def without_profile(
    rows: list[tuple[int, list[str]]], headers: list[Header], log: ReadingLog
) -> list[tuple[int, list[str]]]:
    """Return the rows without the last ones, if those only continue a load profile that stands beside the units."""
    profile = [at for at, header in enumerate(headers) if not header.known and _PROFILE.search(words(header.label))]
    end = len(rows)
    while profile and end > 1 and all(at in profile or not cell for at, cell in enumerate(rows[end - 1][1])):
        end -= 1
    if end < len(rows):
        labels = listed([headers[at].label for at in profile])
        log.note(f"The last {len(rows) - end} of the rows hold only {labels}, and are no units.")
    return rows[:end]


def without_totals(
    grid: CellGrid, rows: list[tuple[int, list[str]]], headers: list[Header], log: ReadingLog
) -> list[tuple[int, list[str]]]:
    """Return the rows without totals. A total is labelled as one, or is recognised by summing the limits above it."""
    limit = next((at for at, header in enumerate(headers) if header.field in ("p_max", "capacity")), 0)
    costs = [at for at, header in enumerate(headers) if header.letter or "cost" in header.field]
    names = [at for at, header in enumerate(headers) if header.field in ("name", "number")]
    kept: list[tuple[int, list[str]]] = []
    sums = {(mark, part): 0.0 for mark in ".," for part in ("all", "since")}
    totals = []
    for at, cells in rows:
        sizes = {mark: float(digits) for mark, digits in readings(cells[limit]).items()}
        adds_up = any(math.isclose(sizes.get(mark, -1), value, rel_tol=1e-4) for (mark, _), value in sums.items())
        named = next(filter(None, map(TOTAL.fullmatch, cells[: max([1, *names]) + 1])), None)
        unpriced = not any(cells[column] for column in costs)
        if named:
            is_total = not (named["more"] or "").strip(" :.") or unpriced or (adds_up and len(kept) > 1)
        else:
            nameless = bool(names) and not any(cells[column] for column in names) and at == rows[-1][0]
            curved = at == rows[-1][0] and sum(bool(cells[column].strip("0.,")) for column in costs) > 2
            is_total = adds_up and len(kept) > 1 and (unpriced or ((nameless or curved) and _sums(cells, kept, costs)))
        if not is_total:
            kept.append((at, cells))
            sums = {(mark, part): value + sizes.get(mark, 0) for (mark, part), value in sums.items()}
            continue
        totals.append(grid.place(at))
        if sizes and not adds_up and kept and not (named and re.match("(?i)average|mean|min|max", named[0])):
            log.warn(f"The total in {grid.place(at)} is not the sum of the units above it. Is a unit missing?")
        sums |= {(mark, "since"): 0.0 for mark in ".,"}
    if totals:
        log.note(f"Skipped as totals: {listed(totals)}.")
    return kept


def _sums(cells: list[str], above: list[tuple[int, list[str]]], columns: list[int]) -> bool:
    """Return whether each filled cell in these columns is the sum of those above it."""

    def fits(column: int, mark: str) -> bool:
        total = sum(float(readings(row[column]).get(mark, 0)) for _, row in above)
        value = float(readings(cells[column]).get(mark, "nan"))
        return math.isclose(value, total, rel_tol=1e-2)

    return any(all(fits(column, mark) for column in columns if cells[column]) for mark in ".,")
