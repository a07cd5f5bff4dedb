"""Splits delimited text into a grid of cells, which remembers where each cell stands in the file."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice, zip_longest

from eeld.formats import limits
from eeld.formats.cells.numbers import is_numeric
from eeld.formats.cells.polynomials import looks_like_polynomial
from eeld.formats.log import ReadingLog

SPACES = " "
_WIDE_SPACES = "  "
_SEPARATORS = ("\t", ";", "|", "&", ",")
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_RULE = re.compile(r"[+:|┼ \t]{0,9}[-=_─━═]{3}[-=_+:|─━═┼ \t]*+")
_LATEX = re.compile(r"\\(?:hline|(?:top|mid|bottom)rule|(?:begin|end|c(?:line|midrule))\b.*)|\\\\")
_WORD = re.compile(r'"[^"]*"|(?:[^\s(\[]|[(\[][^()\[\]]{0,60}[)\]]|[(\[])++')
_PAIR = re.compile(r"[(\[][-−\d.,; ]+[-–−, ;] ?[-−\d.,]+[)\]].*")
_TIMES_TEN = re.compile(r"(?<=\d) ?([×*]) ?(?=10)")
_OPERATOR = re.compile(r"(?<! ) ++([-+−*×·^]) +")  # the numbers of a formula are no cells
_LINES_SAMPLED = 200
_GHOST_COLUMNS = 50


@dataclass(frozen=True)
class CellGrid:
    """The text cells of one file or sheet, in rows, without the empty rows.

    `lines` has each row's line number. A `flipped` grid has been transposed, so its rows are the file's columns.
    """

    rows: list[list[str]]
    lines: list[int]
    separator: str = ""
    sheet: str | None = None
    flipped: bool = False

    def place(self, row: int | None, column: int | None = None) -> str:
        """Return the position of a row and a column in the file, as a message gives it: "line 3, column 2"."""
        if self.flipped:
            row, column = column, row
        parts = [] if self.sheet is None else [f"sheet {self.sheet!r}"]
        if row is not None:
            parts.append(f"{'line' if self.sheet is None else 'row'} {self.lines[row]}")
        if column is not None:
            parts.append(f"column {column + 1 if self.sheet is None else _letters(column)}")
        return ", ".join(parts)

    def part(self, rows: list[int]) -> "CellGrid":
        """Return the grid of only these rows, which keep their line numbers."""
        return replace(self, rows=[self.rows[row] for row in rows], lines=[self.lines[row] for row in rows])

    def transposed(self, log: ReadingLog) -> "CellGrid":
        if (width := max(map(len, self.rows), default=0)) > limits.ROWS:
            raise log.fatal("", limits.too_long("columns", limits.ROWS))
        if len(self.rows) * width > limits.CELLS:
            raise log.fatal("", limits.too_many("cells", limits.CELLS))
        return replace(self, rows=[list(row) for row in zip_longest(*self.rows, fillvalue="")], flipped=True)


def split(text: str, log: ReadingLog, separator: str | None = None) -> CellGrid:
    """Split CSV, a Markdown or LaTeX table, or columns set apart by spaces into a grid.

    Without a `separator`, it is detected.
    """
    if declared := _DECLARED.match(text):
        separator, text = declared[1], text[declared.end() - 1 :]
    if text.count("\n") > limits.CELLS:
        raise log.fatal("", limits.too_many("lines", limits.CELLS))
    separator = separator or _separator(text)
    if (text.count(separator) if separator.strip(" ") else _count_words(text)) > limits.CELLS:
        raise log.fatal("", limits.too_many("cells", limits.CELLS))
    rows, lines = [], []
    try:
        for line, row in _rows(text, separator):
            if any(row) and not _RULE.fullmatch("".join(row)):
                rows.append(row)
                lines.append(line)
            if len(rows) > limits.ROWS:
                raise log.fatal("", limits.too_long("rows", limits.ROWS))
    except csv.Error as error:
        place = f"line {lines[-1] + 1 if lines else 1}"
        raise log.fatal(place, "a cell runs on without end: look for a quotation mark that is not closed.") from error
    if not rows:
        raise log.fatal("", "it is empty.")
    if max(map(len, rows)) > _GHOST_COLUMNS:  # a spreadsheet may save thousands of empty ones
        width = max(at for row in rows for at, cell in enumerate(row) if cell) + _GHOST_COLUMNS
        rows = [row[:width] for row in rows]
    ragged = len({len(row) for row in rows if sum(map(bool, row)) > 1}) > 1
    if separator == "\t" and ragged and len({count for row in rows if (count := sum(map(bool, row))) > 1}) == 1:
        rows = [[cell for cell in row if cell] for row in rows]  # tabs that only line up the columns
    return CellGrid(rows, lines, separator if separator.strip(" ") else SPACES)


def split_by_header(text: str, log: ReadingLog) -> CellGrid:
    """Split a table that starts with its header, at whichever of comma, semicolon and tab that line has most of."""
    header = text.lstrip("\n ").partition("\n")[0].rstrip("; ")
    return split(text, log, max(",;\t", key=header.count) if re.search("[,;\t]", header) or ";" not in text else ";")


def unwrapped(grid: CellGrid, log: ReadingLog) -> CellGrid:
    """Split the cells again if every line sits in one cell, as when a spreadsheet has opened CSV wrongly."""
    if any(any(row[1:]) for row in grid.rows):
        return grid
    inner = split("\n".join(row[0].replace("\n", " ") for row in grid.rows), log)
    return replace(inner, lines=[grid.lines[line - 1] for line in inner.lines], sheet=grid.sheet)


def _count_words(text: str) -> int:
    return sum(1 for _ in islice(re.finditer(r"\S+", text), limits.CELLS + 1))


def _rows(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Yield the number and the cells of each line, without a semicolon that only ends it, as in MATLAB."""
    for line, row in _cells(text, separator):
        if row and row[-1].endswith(";") and not row[0].startswith("#"):
            last = row[-1].rstrip("; ")
            row[-1:] = [last] if last or separator.strip(" ") else []
        yield line, row


def _cells(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    if separator == _WIDE_SPACES:
        yield from enumerate((re.split(r"\s{2,}|\t", line.strip()) for line in text.split("\n")), 1)
    elif separator == SPACES:
        yield from enumerate(map(_words, text.split("\n")), 1)
    else:
        if separator == "&":
            text = re.sub(r"(?<!\\)\$", "", _LATEX.sub("", text))
        reader, line = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True), 1
        for row in reader:
            if any("\n" in cell and cell.count(separator) > 1 for cell in row) and not row[0].startswith("#"):
                raise csv.Error  # a stray quotation mark has swallowed rows
            yield line, [cell.strip() for cell in row]
            line = reader.line_num + 1


def _words(line: str) -> list[str]:
    """Split a line at spaces. A unit in brackets stays with its header, and the zones of a unit stay together."""
    words: list[list[str]] = []
    for word in _WORD.findall(_TIMES_TEN.sub(r"\1", line)):
        before = words[-1][-1] if words else ""
        if len(word) < 100 and _PAIR.fullmatch(word):
            joins = len(before) < 100 and bool(_PAIR.fullmatch(before))
        else:
            joins = word[0] in "([" and bool(before) and before[0] not in "([" and not is_numeric(before)
            joins = joins and not is_numeric(word)
        if joins:
            words[-1].append(word)
        else:
            words.append([word.strip('"')])
    return [" ".join(parts) for parts in words]


def _separator(text: str) -> str:
    """Return the separator that yields the most numeric cells.

    Spaces must yield over twice as many as any other separator, since a cell may itself hold spaces.
    """
    lines = [line[:2000] for line in text.lstrip()[:1_000_000].split("\n", _LINES_SAMPLED)[:_LINES_SAMPLED]]
    sample = "\n".join(_OPERATOR.sub(r"\1", line) if looks_like_polynomial(line) else line for line in lines)

    def numbers(separator: str) -> int:
        try:
            return sum(is_numeric(cell) for _, row in _rows(sample, separator) if len(row) > 1 for cell in row)
        except csv.Error:
            return sum(is_numeric(cell) for line in sample.split("\n") for cell in line.split(separator))

    counts = {separator: numbers(separator) for separator in _SEPARATORS if separator in sample}
    best = max(counts, key=lambda separator: counts[separator] * (1 if separator == "," else 1.5), default=",")
    spaced, wide = numbers(SPACES), numbers(_WIDE_SPACES)
    if spaced <= 2 * counts.get(best, 0):
        return best
    widths = {len(row) for _, row in _rows(sample, _WIDE_SPACES) if len(row) > 1}
    return _WIDE_SPACES if len(widths) == 1 and wide >= 0.7 * spaced else SPACES


def _letters(column: int) -> str:
    """Return a spreadsheet's name for the column of this index, such as AB for 27."""
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)
