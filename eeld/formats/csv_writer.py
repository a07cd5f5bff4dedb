"""Writes CSV so that, in a spreadsheet, text stays text and numbers stay numbers."""

import csv
import io
import re
from collections.abc import Iterable
from pathlib import Path

from eeld.errors import EeldError

_FORMULA = re.compile(r"'*(\s*[=+\-@＝＋－＠]|[\t\r\n])")
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?")


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """Return the rows as CSV.

    Text that a spreadsheet would run gets a leading apostrophe, and None and NaN are empty.
    """
    lines = []
    for row in rows:
        line = io.StringIO()
        csv.writer(line).writerow(map(_cell, row))  # its own line end makes it quote both \r and \n
        lines.append(line.getvalue().removesuffix("\r\n") + "\n")
    return "".join(lines)


def write_csv(rows: Iterable[Iterable[object]], path: str | Path) -> None:
    write_text(csv_text(rows), path)


def write_text(text: str, path: str | Path, overwrite: bool = True) -> None:
    """Write text as UTF-8, with a byte-order mark on a CSV file where Excel needs one to show the letters."""
    encoding = "utf-8-sig" if Path(path).suffix.lower() == ".csv" and not text.isascii() else "utf-8"
    try:
        with Path(path).open(
            "w" if overwrite else "x", encoding=encoding, errors="backslashreplace", newline=""
        ) as file:
            file.write(text)
    except OSError as error:
        raise EeldError(f"Cannot write {path}: {error.strerror}. Choose another path.") from error


def looks_like_formula(text: str) -> bool:
    return bool(_FORMULA.match(text)) and not _NUMBER.fullmatch(text)


def _cell(value: object) -> str:
    if value is None or (isinstance(value, float) and value != value):
        return ""
    text = str(value)
    return "'" + text if not isinstance(value, float) and looks_like_formula(text) else text
