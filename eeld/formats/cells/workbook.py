"""Reads an xlsx workbook into a grid for each sheet. Formulas are never computed: their saved values are read."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from eeld.errors import EeldError, unknown
from eeld.formats import limits
from eeld.formats.cells.grid import CellGrid
from eeld.formats.cells.numbers import Exact
from eeld.formats.log import ReadingLog

_TAGS_A_CELL = 3
_TAGS_OF_STYLES = 300_000  # of all the parts that hold no cells, which openpyxl keeps as objects
_EMPTY_CELLS_A_CELL = 20
_LONGEST_TEXT = 32_767  # as in Excel
_UNSAVED = "a formula with no saved value: open and save the workbook"
_FORMULA = re.compile(rb"<(?:\w{1,20}:)?f[ >/]")
_NEVER_READ = re.compile(r"xl/(media|embeddings|printerSettings|pivotCache|calcChain)|.*\.(bin|png|jpe?g)$")


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def read_sheets(data: bytes, log: ReadingLog) -> list[CellGrid]:
    """Return a grid for each sheet that is not empty."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl on styles and extensions, which hold no data
            has_formulas = _inspect(data, log)
            sheets = _values(data, log, saved=True)
            if has_formulas:
                _mark_unsaved(sheets, _values(data, log, saved=False), _is_computed(data))
    except EeldError:
        raise
    except Exception as error:  # a damaged archive fails in any layer of zip, XML and openpyxl
        raise log.fatal("", "it is damaged, or no xlsx workbook. Save it again as .xlsx or CSV.") from error
    grids = []
    for name, rows in sheets.items():
        width = max(map(len, rows.values()), default=0)
        if width * len(rows) > limits.CELLS:
            raise log.fatal(f"sheet {name!r}", limits.too_many("cells", limits.CELLS))
        if lines := sorted(line for line, row in rows.items() if any(row)):
            grids.append(CellGrid([rows[line] + [""] * (width - len(rows[line])) for line in lines], lines, sheet=name))
    if not grids:
        raise log.fatal("", "all its sheets are empty.")
    return grids


def named_sheet(grids: list[CellGrid], name: str, log: ReadingLog) -> CellGrid:
    if grids[0].sheet is None:
        raise log.fatal("", f"it is no workbook, so it has no sheet {name!r}. Leave out that option.")
    for grid in grids:
        if str(grid.sheet).strip().casefold() == name.strip().casefold():
            return grid
    raise log.fatal("", unknown("sheet", name, [str(grid.sheet) for grid in grids]))


def _inspect(data: bytes, log: ReadingLog) -> bool:
    """Refuse a workbook that would unpack to too much, before any XML is parsed. Return whether it has formulas."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        if sum(part.file_size for part in parts) > limits.UNPACKED_BYTES:
            raise log.fatal("", limits.too_many("MB when unpacked", limits.UNPACKED_BYTES >> 20))
        tags, values, has_formulas = {True: 0, False: 0}, 0, False
        for part in parts:
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile
            if _NEVER_READ.match(part.filename):
                continue
            holds_cells, tail = bool(re.search("worksheets/|sharedStrings", part.filename)), b""
            with archive.open(part) as file:
                while block := file.read(2**20).replace(b"\0", b""):
                    if b"<!DOCTYPE" in tail + block:  # its entities could unpack to any size
                        raise zipfile.BadZipFile
                    has_formulas = has_formulas or bool(_FORMULA.search(tail + block))
                    tags[holds_cells] += block.count(b"<") - block.count(b"</")
                    values += block.count(b"v>") // 2
                    tail = block[-30:]
            if values > limits.CELLS or tags[True] > _TAGS_A_CELL * limits.CELLS:
                raise log.fatal("", limits.too_many("cells", limits.CELLS))
            if tags[False] > _TAGS_OF_STYLES:
                raise log.fatal("", limits.too_many("styles, names and shapes", _TAGS_OF_STYLES))
    return has_formulas


def _values(data: bytes, log: ReadingLog, saved: bool) -> dict[str, dict[int, list[str]]]:
    """Return the cells of each sheet by row number. With `saved`, a formula gives its saved value, and else a mark."""
    from openpyxl import load_workbook

    book = load_workbook(io.BytesIO(data), read_only=True, data_only=saved, keep_links=False)
    sheets: dict[str, dict[int, list[str]]] = {}
    spanned = filled = letters = 0
    for sheet in book.worksheets:
        sheet.reset_dimensions()
        rows = sheets[sheet.title] = {}
        for line, cells in enumerate(sheet.iter_rows(), 1):
            spanned += len(cells) + 10
            if texts := dict(_texts(cells)):
                rows[line] = [texts.get(column, "") for column in range(max(texts) + 1)]
                filled += len(rows[line])
                letters += sum(map(len, texts.values()))
            if len(rows) > limits.ROWS:
                raise log.fatal("", limits.too_long("rows", limits.ROWS))
            if letters > limits.UNPACKED_BYTES:  # one shared string may stand in every cell
                raise log.fatal("", limits.too_many("MB when unpacked", limits.UNPACKED_BYTES >> 20))
            if filled > limits.CELLS or spanned > _EMPTY_CELLS_A_CELL * limits.CELLS:
                raise log.fatal("", limits.too_many("cells", limits.CELLS))
    return sheets


def _texts(cells: Any) -> Iterator[tuple[int, str]]:
    for column, cell in enumerate(cells):
        value = cell.value
        if cell.data_type == "f":
            yield column, _UNSAVED
        elif isinstance(value, int | float) and not isinstance(value, bool):
            style = (cell.number_format or "") if cell.has_style else ""
            if style.endswith("%"):
                yield column, f"{value * 100:.12g}%"
            else:
                yield column, Exact(repr(value))
        elif value is not None:
            yield column, str(value)[:_LONGEST_TEXT].strip()
        elif cell.data_type == "str":  # a formula whose saved value is empty text
            yield column, " "


def _mark_unsaved(
    sheets: dict[str, dict[int, list[str]]], written: dict[str, dict[int, list[str]]], computed: bool
) -> None:
    """Mark each formula in `sheets` that no spreadsheet has computed, so that it is not read as empty or as 0."""
    for name, rows in written.items():
        for line, row in rows.items():
            saved = sheets[name].get(line, [])
            sheets[name][line] = [
                formula if not text or (text == "0" and not computed) else text if text != " " else ""
                for text, formula in zip(saved + [""] * len(row), row, strict=False)
            ]


def _is_computed(data: bytes) -> bool:
    """Return whether the saved values of formulas can be trusted.

    Libraries that write formulas save 0 as their value, and ask the spreadsheet to compute them on opening.
    """
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        book = archive.read("xl/workbook.xml") if "xl/workbook.xml" in archive.namelist() else b""
    return not re.search(rb'fullCalcOnLoad="(1|true)"', book)
