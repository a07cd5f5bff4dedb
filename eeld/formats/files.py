"""Which reader a file goes to, and which sheet of a workbook."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from eeld.formats.document import read_document
from eeld.formats.grid import Grid, split, unwrapped
from eeld.formats.layout import SURE, fleet_score, is_loss_title
from eeld.formats.loss_table import read_losses, without_brackets
from eeld.formats.matpower import is_case, read_case
from eeld.formats.numbers import is_numeric
from eeld.formats.reading import Reading, option
from eeld.formats.report import Report, listed
from eeld.formats.table import read_table
from eeld.formats.text import decode, read_bytes
from eeld.formats.workbook import is_workbook, named_sheet, read_sheets
from eeld.formats.yaml_tree import parse_yaml
from eeld.model.system import System

_YAML = re.compile(r"""^[ \t{]*+["']?generators["']?[ \t]*+:""", re.MULTILINE)


def read_grids(path: Path, encoding: str | None, report: Report, prepare: Callable[[str], str] = str) -> list[Grid]:
    """The sheets of a workbook, or the one grid of a text file."""
    data = read_bytes(path, report)
    return read_sheets(data, report) if is_workbook(data) else [split(prepare(decode(data, encoding, report)), report)]


def read_system(path: Path, reading: Reading, with_losses: bool, report: Report) -> System:
    data, suffix = read_bytes(path, report), path.suffix.lower()
    text = "" if is_workbook(data) else decode(data, reading.encoding, report)
    tabular = not text or suffix in (".csv", ".tsv")
    grids: list[Grid] = []
    own_losses = None
    if not tabular and (suffix in (".yaml", ".yml", ".json") or _YAML.search(text)):
        system = read_document(parse_yaml(text, report), path.stem, report)
    elif not tabular and (suffix == ".m" or is_case(text)):
        system = read_case(text, path.stem, report)
    else:
        grids = [split(text, report)] if text else read_sheets(data, report)
        grid = _fleet_sheet(grids, reading, report)
        system, in_service, own_losses = read_table(unwrapped(grid, report), path.stem, reading, report)
        own_losses = _loss_sheet(grids, grid, reading, report) or own_losses
    if not grids:
        in_service = [True] * len(system.generators)
        for name in ("columns", "sheet", *(() if reading.loss_file else ("loss_sheet",))):
            if getattr(reading, name):
                raise report.fatal("", f"it is no table, so the option {name} does not apply. Leave it out.")
    if not with_losses:
        return replace(system, losses=None)
    if reading.loss_file:
        report = report.about(str(reading.loss_file))
        own_losses = _loss_file(reading.loss_file, reading, report)
    if own_losses:
        return replace(system, losses=read_losses(own_losses, system, in_service, reading, report))
    if reading.loss_base:
        raise report.fatal(
            "", f"a loss base is given, but no table of losses. Name one with {option('loss_file', 'FILE')}."
        )
    return system


def _fleet_sheet(grids: list[Grid], reading: Reading, report: Report) -> Grid:
    if reading.sheet is not None:
        return named_sheet(grids, reading.sheet, report)
    if len(grids) == 1:
        return grids[0]
    scores = [fleet_score(grid, reading) for grid in grids]
    fleets = [grid for grid, score in zip(grids, scores, strict=True) if score >= max(SURE, max(scores) - 2)]
    if len(fleets) > 1:
        names = listed([repr(grid.sheet) for grid in fleets])
        raise report.fatal("", f"the sheets {names} each hold units. Pick one with {option('sheet', 'NAME')}.")
    return grids[scores.index(max(scores))]


def _loss_sheet(grids: list[Grid], fleet: Grid, reading: Reading, report: Report) -> Grid | None:
    """The workbook's own sheet of losses. Says which other sheets were not read."""
    others = [grid for grid in grids if grid is not fleet]
    found = [] if reading.loss_file else [grid for grid in others if _is_loss_sheet(grid)]
    if reading.loss_sheet is not None and not reading.loss_file:
        found = [named_sheet(grids, reading.loss_sheet, report)]
    if len(found) > 1:
        names = listed([repr(grid.sheet) for grid in found])
        raise report.fatal("", f"the sheets {names} each hold losses. Pick one with {option('loss_sheet', 'NAME')}.")
    if others:
        report.note(f"Units read from the sheet {fleet.sheet!r}.")
    unread = [grid for grid in others if not any(grid is used for used in found)]
    numeric = [grid for grid in unread if sum(sum(map(is_numeric, row[:50])) for row in grid.rows[:50]) > 3]
    if numeric and reading.sheet is None:
        names = listed([repr(grid.sheet) for grid in numeric])
        report.warn(f"Sheets with numbers were not read: {names}. For losses, use {option('loss_sheet', 'NAME')}.")
    elif unread:
        report.note(f"Sheets not read: {listed([repr(grid.sheet) for grid in unread])}.")
    return found[0] if found else None


def _is_loss_sheet(grid: Grid) -> bool:
    return is_loss_title(str(grid.sheet)) and any(any(map(is_numeric, row)) for row in grid.rows)


def _loss_file(path: Path, reading: Reading, report: Report) -> Grid:
    grids = read_grids(path, reading.encoding, report, without_brackets)
    if reading.loss_sheet is not None:
        return named_sheet(grids, reading.loss_sheet, report)
    found = grids if len(grids) == 1 else list(filter(_is_loss_sheet, grids))
    if len(found) != 1:
        names = listed([repr(grid.sheet) for grid in grids])
        raise report.fatal("", f"which of the sheets {names} holds the losses? Use {option('loss_sheet', 'NAME')}.")
    return found[0]
