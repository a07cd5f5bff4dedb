"""Matrices pasted from MATLAB or Python, such as B = 1e-4 * [1 2; 3 4], as rows of cells. Nothing is evaluated."""

import re

from eeld.formats import limits
from eeld.formats.cells.grid import SPACES, CellGrid, split
from eeld.formats.cells.measures import parse_measure
from eeld.formats.cells.numbers import tidy
from eeld.formats.headers.parser import scale_in
from eeld.formats.log import ReadingLog, quoted

_OPENING = r"\[[\s\[]*+[-+]?[\d.]++(?:[eE][-+]?\d++)?"
_COMMENT = re.compile(r"(?<![^\s;\]])[%#][^\n]*")
_MATRIX = re.compile(rf"(?!\[\d+\]){_OPENING}(?=[\s,;\]])(?:[^\[\]]++|\[[^\[\]]*+\]|\](?=[\s,]*+\[))*+\]++")
_AFTER = re.compile(r"[^;\n]*+")
_NO_EFFECT = re.compile(r"(?:np\.|numpy\.)?(?:as)?(?:array|matrix)\(|\.T\b|\.?'|\.\.\.")


def is_pasted(text: str) -> bool:
    """Return whether the text has several numbers in square brackets."""
    return bool(re.search(rf"{_OPENING}[\s,;]", tidy(text)))


def pasted_grid(text: str, log: ReadingLog) -> CellGrid:
    """Return a row for each row of each matrix, under a row that has the matrix's name and its power of ten.

    Comments come first, and any other statement becomes a row as it stands. Each row keeps the number of its line.
    """
    text = tidy(text)
    if text.count("\n") + text.count(";") + text.count("]") > limits.ROWS:
        raise log.fatal("", limits.too_long("rows", limits.ROWS))
    rows: list[tuple[int, str]] = []
    for line, words in enumerate(text.split("\n"), 1):
        if (comment := _COMMENT.search(words)) and not is_pasted(comment[0]):  # else it is code that is switched off
            rows.append((line, "% " + comment[0][1:]))
    text = _COMMENT.sub("", text)
    has_decimal_commas = "." not in text and bool(re.search(r"\d,\d++ ++-?\d", text.expandtabs()))
    position, line = 0, 1
    for matrix in _MATRIX.finditer(text):
        *statements, before = _parts(text[position : matrix.start()], line)
        rows += statements
        line, after = before[0], _AFTER.findall(text, matrix.end(), matrix.end() + 200)[0]
        rows.append((line, _heading(before[1], after, line, log)))
        body = re.sub(r"\.\.\.[ \t]*+\n", "\v", matrix[0]).replace("[", " ").replace("]", ";")
        rows += _parts(body if has_decimal_commas else body.replace(",", " "), line)
        position, line = matrix.end() + len(after), line + matrix[0].count("\n")
    rows += _parts(text[position:], line)
    lines = (re.sub(r"= *+\[(\d++)\]", r"= \1", row).replace("=", " = ") for _, row in rows)
    grid = split("\n".join(lines), log, SPACES)
    return CellGrid(grid.rows, [rows[at - 1][0] for at in grid.lines], SPACES)


def _parts(text: str, first_line: int) -> list[tuple[int, str]]:
    """Split text at semicolons and line ends, and return each part with the number of its line."""
    parts = []
    for words in text.split("\n"):
        parts += [(first_line, part) for part in words.split(";")]
        first_line += 1 + words.count("\v")
    return parts


def _heading(before: str, after: str, line: int, log: ReadingLog) -> str:
    """Return the name of a matrix with its power of ten and its unit. Refuse anything else that stands around it."""
    name, equals, prefix = before.rpartition("=")
    if not equals:  # as in a paper's "B (1/MW) [...]"
        name, prefix = before, ""
    prefix = re.sub(r"^\s*(0\.0*1)\b", r"*\1", prefix)
    factor, rest = scale_in(_NO_EFFECT.sub(" ", f"{prefix} {after}"))
    unit = re.sub(r"\.?[*×·]|[()]", " ", rest).strip(" \t,.")
    if unit and not ((measure := parse_measure(unit)) and measure.power):
        shown = quoted(f"{before.strip()} [...] {after.strip()}")
        raise log.fatal(
            f"line {line}", f"{shown} is not computed. Give the matrix alone, or times a power of ten such as 1e-4."
        )
    return f"{name} {f'(x{factor:.0e})' * (factor != 1)} {unit}"
