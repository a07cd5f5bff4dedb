"""Finds the table of units in a grid: its header, its direction, and the rows that are no part of it."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from eeld.formats import limits
from eeld.formats.cells.grid import SPACES, CellGrid
from eeld.formats.cells.numbers import is_blank, is_numeric, tidy
from eeld.formats.headers.parser import Header, parse_header, scale_in, squeezed
from eeld.formats.log import ReadingLog
from eeld.formats.options import Mapped, Reading
from eeld.formats.remedies import columns_option
from eeld.formats.table.columns import Column, header_rows, header_score, mapped_headers, rejoined
from eeld.formats.table.neighbours import one_table
from eeld.formats.table.rows import hides_numbers, unit_rows, without_profile, without_totals

_DEMAND = re.compile(r"(total|system|load|power)?(demand|load)(pd)?|pd")
_STATED_DEMAND = re.compile(r"([a-z _]{2,20})[:=] ?([\d.,]+) ?([a-z.]{0,4})", re.IGNORECASE)
_SETTINGS = (
    *("system", "description", "source", "power_unit", "cost_unit", "emission_unit", "demand", "period_hours"),
    "commitment",
)
SURE = 12  # the least score of a header that names the upper limits and something more
_SEARCHED = 200  # rows in which the header may stand
_SEARCHED_COLUMNS = 30


@dataclass
class Table:
    """A table of units, in which each column has one cell for each row of data.

    `spots` locates each such row: it has the grid's row, and the first column of its block if blocks stand side by
    side.
    """

    grid: CellGrid
    columns: list[Column]
    spots: list[tuple[int, int]]
    header_row: int | None
    settings: dict[str, tuple[str, Header, list[str]]] = field(default_factory=dict)  # place, label, cells
    loss_rows: CellGrid | None = None
    mapped: tuple[Mapped, ...] = ()
    set_aside: list[Column] = field(default_factory=list)  # those that are read apart from `columns`
    gas: str = ""  # if `columns` are those of a further gas

    def having(self, *fields: str) -> list[Column]:
        return [column for column in self.columns if column.header.field in fields]

    @property
    def is_expansion_model(self) -> bool:
        """Whether the table is GenX's, where the capacity is that of all a row's units, and limits are shares."""
        keys = {squeezed(column.header.text) for column in self.columns}
        return "existingcapmw" in keys and bool(keys & {"resource", "maxcapmw", "newbuild", "varomcostpermwh"})

    @property
    def is_pypsa(self) -> bool:
        return any(squeezed(column.header.label) == "pnom" for column in self.columns)

    def remedy(self, choice: Mapping[Column, str] | Mapping[str, str]) -> str:
        """Return the --columns option that gives columns these fields, and keeps the entries that the user gave."""
        pairs = {entry.header: entry.target for entry in self.mapped}
        for column, target in choice.items():
            key = column if isinstance(column, str) else self._key(column)
            pairs.pop(key, None)  # the later of two entries for a column holds
            pairs[key] = f"{self.gas}.{target}" if self.gas and target.startswith("em_") else target
        return columns_option(pairs)

    def _key(self, column: Column) -> str:
        """Return the name of a column in --columns: its header, or its number if the header is ambiguous or awkward."""
        label = " ".join(column.header.label.split())
        twins = sum(squeezed(other.header.label) == squeezed(label) for other in self.columns + self.set_aside)
        plain = re.fullmatch(r"[^\W\d][\w .+&-]{0,39}", label) and not column.from_formula
        return label if twins == 1 and plain else str(column.index + 1)

    def place(self, unit: int | None, column: Column | None = None) -> str:
        """Return the position of a unit's cell for a message. With `unit` None, it is that of the header."""
        row, offset = (self.header_row, 0) if unit is None else self.spots[unit]
        if column is None:
            return self.grid.place(row)
        label = f" ({' '.join(column.header.text.split())[:40]})" if column.header.text else ""
        return self.grid.place(row, column.index + offset) + label


def fleet_score(grid: CellGrid, reading: Reading) -> int:
    """Return how much a grid looks like a table of units: the best score of any row or column as its header."""
    return max(_best(grid, reading, False)[0], _best(grid, reading, True)[0])


def find_table(grid: CellGrid, reading: Reading, log: ReadingLog) -> Table:
    """Return the table of units in a grid, with a row for each unit, and without titles, remarks and totals."""
    table = Table(grid, [], [], None, mapped=reading.columns)
    grid = _without_extras(grid, table, log)
    if grid.separator == SPACES:
        joined = [rejoined(row, bool(reading.commitment)) for row in grid.rows[:_SEARCHED]]
        grid = replace(grid, rows=[*joined, *grid.rows[_SEARCHED:]])
    (across, row), (down, column) = _best(grid, reading, False), _best(grid, reading, True)
    numbered = any(entry.header.isdigit() for entry in reading.columns)
    headed = max(across, down - 1) >= (SURE if numbered else 2)
    if numbered and not headed and across and not any(map(is_numeric, grid.rows[row])):
        headed, down = True, 0  # a column's number adds to the header, and does not replace it
    if headed and down > across:
        grid, row = _flipped(grid, log), column
        if row >= len(grid.rows) or not any(grid.rows[row]):
            raise log.fatal("", "found the header, but no unit beside it.")
    elif headed:
        grid, row = one_table(grid, row, reading, log)
    table.grid = grid
    if not headed and not numbered:
        example = columns_option({"HEADER": "p_max", "OTHER": "cost_lin"})
        raise log.fatal(
            "",
            "found no header with names such as p_min, p_max and cost_lin. Add one, or say what the headers or "
            f"column numbers mean with {example}.",
        )
    if not headed:
        start = next((at for at, cells in enumerate(grid.rows) if sum(map(is_numeric, cells)) > 1), 0)
        first, headers = start, [Header("")] * len(grid.rows[start])
    else:
        first, start, headers = header_rows(grid, row)
        table.header_row = row
    if len(headers) > limits.COLUMNS:
        raise log.fatal(grid.place(row), limits.too_many("columns", limits.COLUMNS))
    _check_titles(grid, first, headers, log)
    if _has_row_labels(grid.rows[start : start + _SEARCHED], headers):
        headers = [Header(""), *headers]
    width, headers = len(headers), mapped_headers(headers, reading, log)
    period = _period(headers)
    rows = unit_rows(grid, range(start, len(grid.rows)), headers[:period], width, reading, log)
    if len(rows) * width > limits.CELLS:
        raise log.fatal("", limits.too_many("cells", limits.CELLS))
    rows = without_profile(rows, headers, log)
    for offset in range(0, width, period):
        block = [(at, cells[offset : offset + period]) for at, cells in rows]
        block = [(at, cells + [""] * (period - len(cells))) for at, cells in block if not all(map(is_blank, cells))]
        block = without_totals(grid, block, headers[:period], log)
        table.spots += [(at, offset) for at, _ in block]
        table.columns = table.columns or [Column(header, at, []) for at, header in enumerate(headers[:period])]
        for entry in table.columns:
            entry.cells += [cells[entry.index] for _, cells in block]
    if not table.spots:
        log.check()
        raise log.fatal(grid.place(table.header_row), "found the header, but no unit after it.")
    return table


def _best(grid: CellGrid, reading: Reading, down: bool) -> tuple[int, int]:
    """Return the highest header score among the first rows, or the first columns if `down`, and where it is."""
    rows = grid.rows[:_SEARCHED]
    if down:
        rows = [[row[at] for row in rows if at < len(row)] for at in range(_SEARCHED_COLUMNS)]
    scores = [header_score(row[:_SEARCHED], reading) for row in rows]
    return max(scores, default=0), scores.index(max(scores)) if scores else 0


def _without_extras(grid: CellGrid, table: Table, log: ReadingLog) -> CellGrid:
    """Move the rows that give the demand, the losses or a setting into `table`, and return the rest of the grid."""
    kept: list[int] = []
    losses: list[int] = []
    below_title = False
    for at, row in enumerate(grid.rows):
        cells = [cell for cell in row if cell]
        if grid.separator != "," and re.match(r"# (B0{0,2}|demand|period_hours|commitment),", cells[0]):
            log.fault(grid.place(at), "it is parted by commas, and the table is not. Use one separator.")
        label, marked = cells[0].lstrip("#% "), cells[0].startswith("#")
        if len(cells) > 3 and not marked and not below_title:
            kept.append(at)
            continue
        if stated := _STATED_DEMAND.fullmatch(" ".join(cells)[:60].lstrip("#% ")):
            label, cells = f"{stated[1]} ({stated[3]})", ["", stated[2]]
        header = parse_header(label)
        is_demand = _DEMAND.fullmatch(squeezed(header.label)) and sum(map(is_numeric, cells[1:])) == 1
        is_pair = len(cells) == 2 and (is_demand or label == "period_hours")
        if (marked and label in _SETTINGS and len(cells) > 1) or is_pair:
            if (key := label if label in _SETTINGS else "demand") in table.settings:
                log.fault(grid.place(at), f"the {key} is given twice. Keep one.")
            table.settings[key] = grid.place(at), header, cells[1:]
        elif below_title or (marked and label in ("B", "B0", "B00")):
            losses.append(at)
        elif len(kept) > 1 and len(cells) == 1 and is_loss_title(label) and _numbers_follow(grid, at):
            losses.append(at)
            below_title = True
        else:
            kept.append(at)
    if not kept:
        raise log.fatal("", "it has no table of units.")
    table.loss_rows = grid.part(losses) if losses else None
    return grid.part(kept)


def is_loss_title(text: str) -> bool:
    key = squeezed(parse_header(text).label)
    return bool(re.match(r"(table[0-9ivx]+)?(b$|bij|b(matrix|coef)|kron|(transmission|line|b)?loss|verlust)", key))


def _numbers_follow(grid: CellGrid, at: int) -> bool:
    return any(any(map(is_numeric, row)) for row in grid.rows[at + 1 : at + 3])


def _flipped(grid: CellGrid, log: ReadingLog) -> CellGrid:
    """Transpose a table whose units stand in columns, so that they stand in rows."""
    kept = [at for at, row in enumerate(grid.rows) if sum(map(bool, row)) > 1 or _is_label(row)]
    grid = grid.part(kept)
    width = Counter(len(row) for row in grid.rows if any(map(is_numeric, row))).most_common(1)
    rows = list(grid.rows)
    for at, row in enumerate(rows):
        if not width or len(row) == width[0][0]:
            continue
        if at == 0 and len(row) == width[0][0] - 1 and not parse_header(row[0]).field:
            rows[at] = ["", *row]  # the names, with no corner cell
        elif any(map(is_numeric, row)) and (len(row) < width[0][0] or any(row[width[0][0] :])):
            log.fault(grid.place(at), f"it has {len(row)} cells, and the other lines have {width[0][0]}.")
    log.check()
    return replace(grid, rows=rows).transposed(log)


def _is_label(row: list[str]) -> bool:
    text = "".join(row)
    return (
        parse_header(text).field.startswith(("p_", "cost_")) or bool(parse_header(text).letter) or hides_numbers(text)
    )


def _check_titles(grid: CellGrid, first: int, headers: list[Header], log: ReadingLog) -> None:
    """Warn of data or a power of ten in the rows above the header, since those are not read."""
    for at in range(first):
        cells = [cell for cell in grid.rows[at] if cell]
        if sum(map(is_numeric, cells)) >= max(3, len(headers) - 2):
            log.warn(f"{grid.place(at)} holds numbers but stands before the header, and was left out.")
        elif any(scale_in(tidy(cell[:200]))[0] != 1 for cell in cells):
            example = columns_option({"HEADER": "em_quad*0.01"})
            log.warn(f"The power of ten in {grid.place(at)} was not applied. Apply it with {example}.")


def _has_row_labels(rows: list[list[str]], headers: list[Header]) -> bool:
    """Return whether the header lacks a cell over a first column of names, as in tables that R writes."""
    if not rows or not headers[0].known or any(header.field in ("name", "number") for header in headers[:1]):
        return False
    counted = all(row[0] == str(number) for number, row in enumerate(rows, 1))
    named = not any(is_numeric(row[0]) for row in rows)
    return (counted or named) and all(len(row) == len(headers) + 1 and row[-1] for row in rows)


def _period(headers: list[Header]) -> int:
    """Return the number of columns in one block, if a long table is printed as blocks side by side, or else in all."""
    texts = [header.text for header in headers]
    limits_at = [at for at, header in enumerate(headers) if header.field in ("p_max", "capacity")]
    period = limits_at[1] - limits_at[0] if len(limits_at) > 1 else len(texts)
    return period if period > 2 and texts[period:] == texts[:-period] else len(texts)
