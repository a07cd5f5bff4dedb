"""Matrices pasted from MATLAB or Python, such as B = 1e-4 * [1 2; 3 4], as rows of cells. Nothing is evaluated."""

import re
from collections.abc import Iterator

from eeld.formats import limits
from eeld.formats.cells.grid import SPACES, CellGrid, split
from eeld.formats.cells.measures import parse_measure
from eeld.formats.cells.numbers import tidy
from eeld.formats.headers.parser import scale_in
from eeld.formats.log import ReadingLog, quoted

_OPENING = r"\[\s*+(?:\[\s*+)?[-+]?[\d.]++(?:[eE][-+]?\d++)?"
_COMMENT = re.compile(r"(?<![^\s;\]])[%#][^\n]*")
_MATRIX = re.compile(rf"(?!\[\d+\])(?={_OPENING}[\s,;\]])\[(?:[^\[\]]++|\[[^\[\]]*+\])*+\]")
_AFTER = re.compile(r"[^;\n]*+")
_NO_EFFECT = re.compile(r"(?:np\.|numpy\.)?(?:as)?(?:array|matrix)\(|\.T\b|\.?'")
_CONTINUED = "\v"  # stands for "..." and its line end


def is_pasted(text: str) -> bool:
    """Return whether the text has several numbers in square brackets."""
    return bool(re.search(rf"{_OPENING}[\s,;]", tidy(text)))


def pasted_grid(text: str, log: ReadingLog) -> CellGrid:
    """Return a row for each row of each matrix, under a row that has the matrix's name and its power of ten.

    Any other statement becomes a row as it stands. Each row keeps the number of its line.
    """
    text = tidy(text)
    if text.count("\n") + text.count(";") + text.count("]") > limits.ROWS:
        raise log.fatal("", limits.too_long("rows", limits.ROWS))
    code = re.sub(r"\.\.\.[ \t]*+\n", _CONTINUED, _COMMENT.sub("", text))
    statements = [(line, words) for line, words in _statements(code, log) if words.strip()]
    first_line = statements[0][0] if statements else 0
    comments = _comments(text)
    # Only a comment above all the code is a title. A power of ten in any other must not reach the wrong matrix.
    above = [(line, words) for line, words in comments if line < first_line]
    rows = above + statements + comments[len(above) :]
    lines = (re.sub(r"= *+\[(\d++)\]", r"= \1", words).replace("=", " = ") for _, words in rows)
    grid = split("\n".join(lines), log, SPACES)
    return CellGrid(grid.rows, [rows[at - 1][0] for at in grid.lines], SPACES)


def _comments(text: str) -> list[tuple[int, str]]:
    """Return each comment with the number of its line, except those that hold a matrix which is switched off."""
    found = ((line, _COMMENT.search(words)) for line, words in enumerate(text.split("\n"), 1))
    return [(line, "% " + match[0][1:]) for line, match in found if match and not is_pasted(match[0])]


def _statements(code: str, log: ReadingLog) -> Iterator[tuple[int, str]]:
    """Yield the heading and the rows of each matrix, and the statements between them, each with its line number."""
    has_decimal_commas = "." not in code and bool(re.search(r"\d,\d++[ \t]++-?\d", code))
    position, line = 0, 1
    for matrix in _MATRIX.finditer(code):
        *others, (line, before) = _parts(code[position : matrix.start()], line)
        yield from others
        after = _AFTER.findall(code, matrix.end(), matrix.end() + 200)[0]
        yield line, _heading(before, after, line, log)
        body = matrix[0].replace("[", " ").replace("]", ";")
        yield from _parts(body if has_decimal_commas else body.replace(",", " "), line + before.count(_CONTINUED))
        position = matrix.end() + len(after)
        line += matrix[0].count("\n") + (before + matrix[0] + after).count(_CONTINUED)
    yield from _parts(code[position:], line)


def _parts(text: str, first_line: int) -> list[tuple[int, str]]:
    """Split text at semicolons and line ends, and return each part with the number of its line."""
    parts = []
    for words in text.split("\n"):
        parts += [(first_line, part) for part in words.split(";")]
        first_line += 1 + words.count(_CONTINUED)
    return parts


def _heading(before: str, after: str, line: int, log: ReadingLog) -> str:
    """Return the name of a matrix with its power of ten and its unit. Refuse anything else that stands around it."""
    name, equals, prefix = before.rpartition("=")
    if not equals:  # as in a paper's "B (1/MW) [...]"
        name, prefix = before, ""
    prefix = re.sub(r"^\s*0?(\.0*1)\b", r"*0\1", prefix)
    factor, rest = scale_in(_NO_EFFECT.sub(" ", f"{prefix} {after}"))
    unit = re.sub(r"\.?[*×·]|[()]", " ", rest).strip(" \t\v,.")
    if unit and not ((measure := parse_measure(unit)) and measure.power):
        shown = quoted(f"{before.strip()} [...] {after.strip()}")
        raise log.fatal(
            f"line {line}", f"{shown} is not computed. Give the matrix alone, or times a power of ten such as 1e-4."
        )
    return f"{name} {f'(x{factor:.0e})' * (factor != 1)} {unit} {equals}"
