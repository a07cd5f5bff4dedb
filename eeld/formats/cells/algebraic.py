"""Reads the data tables of a GAMS or AMPL file into grids of cells. No other statement is followed."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from eeld.formats import limits
from eeld.formats.cells.grid import CellGrid
from eeld.formats.cells.numbers import is_numeric
from eeld.formats.log import ReadingLog, quoted

_GAMS = re.compile(  # without its sets, only the closing semicolon tells a table from a paper's caption
    r"""^[ \t]*+table[ \t]++(?P<name>[a-z]\w*+)[ \t]*+"""
    r"""(?:(?P<sets>\([\w*, ]++\))|(?=['"\r\n](?:(?!table)[^;])*+;[ \t\r]*+$))[^\n]*+\n(?P<body>[^;]*+);?""",
    re.IGNORECASE | re.MULTILINE,
)
_GAMS_LIST = re.compile(
    r"""^[ \t]*+(?:parameters?\s++)?(?P<name>\w++) ?\(\w++\)"""
    r"""(?:'[^'\n]*+'|"[^"\n]*+"|[^/;=\n])*+\s*+/(?P<body>[^/;]*+)/;?""",
    re.IGNORECASE | re.MULTILINE,
)
_AMPL = re.compile(r"^[ \t]*+param\b(?P<head>[^;=]{0,2000}):=(?P<body>[^;]*+);?", re.MULTILINE)
_COMMENT = re.compile(r"(?m)^\*.*|#.*")
_TEXT_BLOCK = re.compile(r"(?ims)^\$ontext.*?(^\$offtext|\Z)")
_WORD = re.compile(r"""'[^'\n]*'|"[^"\n]*"|[^\s,]+""")
_SET = re.compile(r"(?im)^[ \t]*+sets?\b[^;]*+;?")


@dataclass
class _Table:
    name: str
    line: int
    header: list[str]
    rows: list[tuple[int, list[str]]]


def is_algebraic(text: str) -> bool:
    """Return whether the text holds a table of GAMS or AMPL."""
    return bool(_AMPL.search(text)) or any(map(_is_gams_table, _GAMS.finditer(text)))


def _is_gams_table(match: re.Match[str]) -> bool:
    """Tell a GAMS table from one under a caption such as "Table I". In GAMS, the row labels have no header."""
    header, *rows = [_WORD.findall(line) for line in match["body"].split("\n") if line.strip()] or [[]]
    has_sets = "," in (match["sets"] or "")
    return has_sets or any(len(row) == len(header) + 1 for row in rows)


def algebraic_grids(text: str, log: ReadingLog) -> list[CellGrid]:
    """Return one grid for each set of row labels, with the tables and parameters over those labels side by side.

    Code that changes a table is refused, and any other code gets a warning.
    """
    if len(text) > 5 * limits.CELLS:
        raise log.fatal("", limits.too_many("characters of GAMS or AMPL", 5 * limits.CELLS))
    text = _COMMENT.sub("", _TEXT_BLOCK.sub(lambda block: "\n" * block[0].count("\n"), text))
    tables = [*_gams_tables(text, log), *_gams_lists(text, log), *_ampl_tables(text, log)]
    rest = _SET.sub("", _AMPL.sub("", _GAMS_LIST.sub("", _GAMS.sub("", text))))
    for name in {table.name for table in tables} - {""}:
        if change := re.search(rf"(?im)^[ \t]*+(let +)?{name} ?[(\[][^=;\n]*+:?=(?![elg]=)", text):
            line = text.count("\n", 0, change.start()) + 1
            raise log.fatal(f"line {line}", f"it changes {name}, and code is never run. Put the result in the table.")
    if other := next((line for line in rest.split("\n") if line.strip() not in ("", "data;", "end;")), None):
        log.warn(f"Only tables were read, not the model around them, such as {quoted(other.strip())}. Check the cost.")
    groups: dict[frozenset[str], list[_Table]] = {}
    for table in tables:
        groups.setdefault(frozenset(cells[0] for _, cells in table.rows), []).append(table)
    grids = [_side_by_side(group) for labels, group in groups.items() if labels]
    if not grids:
        raise log.fatal("", "it is GAMS or AMPL, with no table of units. Write them as CSV, with a row for each.")
    return grids


def _side_by_side(tables: list[_Table]) -> CellGrid:
    """Join tables that have the same row labels into one grid, in the row order of the first."""
    first = tables[0]
    rows = [["unit", *first.header], *(list(cells) for _, cells in first.rows)]
    for table in tables[1:]:
        by_label = {cells[0]: cells[1:] for _, cells in table.rows}
        rows[0] += table.header
        for row in rows[1:]:
            row += by_label[row[0]]
    return CellGrid(rows, [first.line, *(line for line, _ in first.rows)], ",")


def _numbered_lines(text: str, match: re.Match[str]) -> list[tuple[int, str]]:
    first = text.count("\n", 0, match.start("body")) + 1
    return [(first + at, line.expandtabs()) for at, line in enumerate(match["body"].split("\n")) if line.strip()]


def _matches(pattern: re.Pattern[str], text: str, log: ReadingLog) -> Iterator[re.Match[str]]:
    for count, match in enumerate(pattern.finditer(text)):
        if count > limits.COLUMNS:
            raise log.fatal("", limits.too_many("tables", limits.COLUMNS))
        yield match


def _gams_tables(text: str, log: ReadingLog) -> Iterator[_Table]:
    """Yield each GAMS table in the text. A line that starts with + begins a further table over the same rows."""
    for match in _matches(_GAMS, text, log):
        table, heads = None, []
        for number, line in _numbered_lines(text, match):
            if table is None or line.lstrip().startswith("+"):
                yield from [table] if table else []
                heads = [word for word in _WORD.finditer(line) if word[0] != "+"]
                table = _Table(match["name"], number, [word[0].strip("'\"") for word in heads], [])
            elif cells := list(_WORD.finditer(line)):
                table.rows.append((number, [cells[0][0].strip("'\""), *_under(heads, cells[1:], number, log)]))
        yield from [table] if table else []


def _gams_lists(text: str, log: ReadingLog) -> Iterator[_Table]:
    """Yield each parameter of the form `Parameter price(i) / g1 2, g2 3 /` as a table of one column."""
    for match in _matches(_GAMS_LIST, text, log):
        lines = _numbered_lines(text, match)
        rows = [
            (at, entry.replace("'", "").split()) for at, line in lines for entry in line.split(",") if entry.strip()
        ]
        if rows and all(len(cells) == 2 and is_numeric(cells[1]) for _, cells in rows):
            yield _Table(match["name"], text.count("\n", 0, match.start("name")) + 1, [match["name"]], rows)
        elif any(is_numeric(cells[-1]) and len(cells) > 1 for _, cells in rows if cells):
            log.warn(f"The parameter {quoted(match['name'])} was not read.")


def _under(heads: list[re.Match[str]], cells: list[re.Match[str]], line: int, log: ReadingLog) -> list[str]:
    """Return a GAMS row with one cell for each header. A number belongs to the header above it, and a gap is 0."""
    texts = ["0" if cell[0].lower() == "eps" else cell[0] for cell in cells]
    if len(cells) == len(heads):
        return texts
    if len(heads) > limits.COLUMNS:
        raise log.fatal(f"line {line}", limits.too_many("columns", limits.COLUMNS))
    row: dict[int, str] = {}
    for cell, text in zip(cells, texts, strict=True):
        above = [at for at, head in enumerate(heads) if head.start() < cell.end() and cell.start() < head.end()]
        if len(above) != 1 or above[0] in row:
            raise log.fatal(f"line {line}", f"{quoted(text)} stands under no one header. Line it up, or fill the row.")
        row[above[0]] = text
    return [row.get(at, "0") for at in range(len(heads))]


def _ampl_tables(text: str, log: ReadingLog) -> Iterator[_Table]:
    """Yield each AMPL table, written as `param: a b := ...`, `param name: a b := ...` or `param a := ...`."""
    for match in _matches(_AMPL, text, log):
        name, *parts = (part.split() for part in match["head"].split(":"))
        header = parts[-1] if parts else name[:1]
        default = name[-1] if "default" in name and is_numeric(name[-1]) else ""
        words = [
            (number, default if word == "." else word.strip("'\""))
            for number, line in _numbered_lines(text, match)
            for word in _WORD.findall(line)
        ]
        width, line = len(header) + 1, text.count("\n", 0, match.start()) + 1
        if len(words) % width and parts:
            raise log.fatal(f"line {line}", f"its {len(words)} entries do not make rows of {width}. Fill each row.")
        if len(words) % width:
            log.warn(f"The parameter in line {line} was not read: {quoted(' '.join(name))}.")
            continue
        rows = [(words[at][0], [word for _, word in words[at : at + width]]) for at in range(0, len(words), width)]
        yield _Table(name[0] if name and name[0].isidentifier() else "", line, header, rows)
