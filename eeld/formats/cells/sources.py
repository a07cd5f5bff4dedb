"""Reads a text file or a workbook into grids of cells."""

from collections.abc import Callable
from pathlib import Path

from eeld.formats.cells.grid import CellGrid, split
from eeld.formats.cells.text import decode, read_bytes
from eeld.formats.cells.workbook import is_workbook, read_sheets
from eeld.formats.log import ReadingLog


def read_grids(
    path: Path, encoding: str | None, log: ReadingLog, read_text: Callable[[str, ReadingLog], CellGrid] = split
) -> list[CellGrid]:
    """Return a grid for each sheet of a workbook, or the one grid that `read_text` makes of a text file."""
    data = read_bytes(path, log)
    return read_sheets(data, log) if is_workbook(data) else [read_text(decode(data, encoding, log), log)]
