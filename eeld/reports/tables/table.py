"""A table, and its CSV and Markdown forms. Text cells are text in every form."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from eeld.formats.csv_writer import csv_text

NOTHING = "–"


class Number(NamedTuple):
    """A figure as it is shown, and its full value for the CSV file. Without a value, the text goes there too."""

    text: str
    value: float | None = None


Cell = str | Number
Row = Sequence[Cell]


def number(value: float | None, spec: str = ".7g") -> Number:
    """Infinity is the score of an infeasible run."""
    if value is None or math.isnan(value):
        return Number(NOTHING)
    if math.isinf(value):
        return Number("infeasible")
    text = format(value, spec)
    text = text.removeprefix("-") if not text.strip("-0.%") else text
    if "e" in text:  # seldom, and a year's schedule has a million cells
        text = re.sub(r"e\+?(-?)0*(?=\d)", r"e\1", text)
    return Number(text, value if isinstance(value, int) else float(value))


def decimals(size: float, digits: int = 7) -> str:
    """The fixed-point format that shows numbers near `size` to `digits` significant digits, so that they align."""
    if not 1e-4 <= abs(size) < 1e12:
        return f".{digits}g"
    rounded = float(f"{size:.{digits}g}")
    return f".{max(digits - 1 - math.floor(math.log10(abs(rounded))), 0)}f"


def rough(value: float | None) -> Number:
    """Two significant digits, with an exponent only where that is shorter."""
    if not value:
        return number(value, "g")
    return number(value, decimals(value, 2) if 0.001 <= abs(value) < 1e6 else ".1e")


def share(part: int, whole: int) -> Number:
    """A percentage that reads 0 or 100 only if it is so."""
    percent = round(100 * part / whole)
    return Number(f"{min(max(percent, 1), 99) if 0 < part < whole else percent}%", part / whole)


def shown(cell: Cell) -> str:
    return cell.text if isinstance(cell, Number) else cell


@dataclass(frozen=True)
class Table:
    """`name` is the stem of its files. If `grouped`, the first column is a heading over the rows that share it."""

    name: str
    caption: str
    header: Sequence[str]
    rows: Sequence[Row]
    grouped: bool = False

    @property
    def columns(self) -> list[tuple[str, bool]]:
        """The title of each column under the headings, and whether it holds numbers."""
        numeric = [any(isinstance(row[index], Number) for row in self.rows) for index in range(len(self.header))]
        return list(zip(self.header, numeric, strict=True))[self.grouped :]

    def groups(self) -> Iterator[tuple[str, list[Row]]]:
        """Each heading with its rows. A table that is not grouped has one, which is empty."""
        for heading, rows in groupby(self.rows, lambda row: shown(row[0]) if self.grouped else ""):
            yield heading, [row[self.grouped :] for row in rows]

    def csv(self) -> str:
        return csv_text([self.header, *([_stored(cell) for cell in row] for row in self.rows)])

    def markdown(self) -> str:
        lines = [[_markdown(title) for title, _ in self.columns], ["---" + ":" * right for _, right in self.columns]]
        for heading, rows in self.groups():
            lines += [[f"**{_markdown(heading)}**", *[""] * (len(self.columns) - 1)]] * bool(heading)
            lines += [[_markdown(shown(cell)) for cell in row] for row in rows]
        return _markdown(self.caption) + "\n\n" + "".join(f"| {' | '.join(line)} |\n" for line in lines)


def _stored(cell: Cell) -> str | float:
    if isinstance(cell, str):
        return cell
    return cell.value if cell.value is not None else "" if cell.text == NOTHING else cell.text


def _markdown(text: str) -> str:
    """An underscore within a word means nothing in Markdown, and is left for the eye."""
    return re.sub(r"[\\`*\[\]<>&|$~#]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", " ".join(text.split()))
