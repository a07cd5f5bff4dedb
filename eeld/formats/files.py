"""Chooses the reader for a file or folder, and the sheets of a workbook that hold the units and the losses."""

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from eeld.formats.cells.algebraic import algebraic_grids, is_algebraic
from eeld.formats.cells.grid import CellGrid, split, unwrapped
from eeld.formats.cells.numbers import is_numeric
from eeld.formats.cells.sources import read_grids
from eeld.formats.cells.text import decode, read_bytes
from eeld.formats.cells.workbook import is_workbook, named_sheet, read_sheets
from eeld.formats.foreign import refuse_foreign_text, refuse_foreign_workbook, refuse_matlab_script
from eeld.formats.headers.parser import squeezed
from eeld.formats.log import ReadingLog, listed
from eeld.formats.matpower.case import is_case, read_case
from eeld.formats.options import Reading
from eeld.formats.pglib_uc import is_pglib_uc, read_pglib_uc
from eeld.formats.pypsa.folder import read_folder
from eeld.formats.remedies import option
from eeld.formats.series.availability import TITLE, with_availability
from eeld.formats.table.fleet import read_table
from eeld.formats.table.layout import SURE, fleet_score, is_loss_title
from eeld.formats.table.losses import read_losses
from eeld.formats.table.pasted import is_pasted, pasted_grid
from eeld.formats.yaml.document import read_document
from eeld.formats.yaml.tree import parse_yaml
from eeld.model.system import System

_YAML = re.compile(r"""^[ \t{]*+["']?generators["']?[ \t]*+:""", re.MULTILINE)


class _Found(NamedTuple):
    """The system in a file. A table also gives which rows are in service, and may hold losses and availabilities."""

    system: System
    in_service: list[bool] | None = None
    losses: CellGrid | None = None
    availability: CellGrid | None = None


def read_system(path: Path, reading: Reading, with_losses: bool, log: ReadingLog) -> System:
    """Read the system at a path, and add the losses and availabilities from the same file or from the options."""
    if os.path.isdir(folder := os.path.expanduser(path)):  # noqa: PTH111, PTH112 (these two never raise)
        found = _Found(read_folder(Path(folder), reading, log))
    else:
        found = _read_file(path, reading, with_losses, log)
    system, in_service, own_losses, own_availability = found
    if reading.availability:
        about = log.about(str(reading.availability))
        grid = _availability_file(reading.availability, reading, about)
        system = with_availability(system, grid, reading.period_hours, about)
    elif own_availability:
        system = with_availability(system, own_availability, reading.period_hours, log)
    if in_service is None:
        in_service = [True] * len(system.generators)
        for name in ("columns", "sheet", *(() if reading.loss_file else ("loss_sheet",))):
            if getattr(reading, name):
                raise log.fatal("", f"it is no table, so the option {name} does not apply. Leave it out.")
    if not with_losses:
        return replace(system, losses=None)
    if reading.loss_file:
        log = log.about(str(reading.loss_file))
        own_losses = _loss_file(reading.loss_file, reading, log)
    if own_losses:
        return replace(system, losses=read_losses(own_losses, system, in_service, reading, log))
    if reading.loss_base:
        raise log.fatal(
            "", f"a loss base is given, but no table of losses. Name one with {option('loss_file', 'FILE')}."
        )
    return system


def _read_file(path: Path, reading: Reading, with_losses: bool, log: ReadingLog) -> _Found:
    """Read a YAML file, a case of MATPOWER or pglib-uc, or a table, as the file's suffix and content show it to be."""
    data, suffix = read_bytes(path, log), path.suffix.lower()
    text = "" if is_workbook(data) else decode(data, reading.encoding, log)
    tabular = not text or suffix in (".csv", ".tsv")
    if not tabular:
        if is_pglib_uc(text):
            return _Found(read_pglib_uc(text, path.stem, log))
        is_matpower = suffix == ".m" and "mpc.gencost" in text  # which spares a large case the other searches
        if not is_matpower:
            refuse_foreign_text(text, log)
        if suffix in (".yaml", ".yml", ".json") or (not is_matpower and _YAML.search(text)):
            with_network = reading.network is not False
            tree = parse_yaml(text, log)
            return _Found(read_document(tree, path.stem, log, with_losses, with_network, bool(reading.commitment)))
        if suffix == ".m" or is_case(text):
            refuse_matlab_script(text, log)
            return _Found(read_case(text, path.stem, log, bool(reading.network), reading.commitment))
    grids = [_text_grid(text, tabular, reading, log)] if text else read_sheets(data, log)
    if reading.sheet is None:
        refuse_foreign_workbook(grids, log)
    grid = _fleet_sheet(grids, reading, log)
    system, in_service, own_losses = read_table(unwrapped(grid, log), path.stem, reading, log)
    shares = None if reading.availability else next(filter(_is_availability_sheet, grids), None)
    shares = None if shares is grid else shares
    losses = _loss_sheet([other for other in grids if other is not shares], grid, reading, log)
    return _Found(system, in_service, losses or own_losses, shares)


def _text_grid(text: str, tabular: bool, reading: Reading, log: ReadingLog) -> CellGrid:
    """Return the grid that holds the units in a text file. A GAMS or AMPL file may have several tables."""
    if tabular or not is_algebraic(text):
        return split(text, log)
    grids = algebraic_grids(text, log)
    fleet = max(grids, key=lambda grid: fleet_score(grid, reading))
    others = [grid for grid in grids if grid is not fleet]
    for grid in others:
        if {row[0] for row in grid.rows[1:]} & {row[0] for row in fleet.rows[1:] if not is_numeric(row[0])}:
            raise log.fatal(grid.place(0), "this second table lists only some of the units. Give each a row in it.")
    if others:
        log.warn(f"Tables about other things than the units were not read: {listed([g.place(0) for g in others])}.")
    return fleet


def _fleet_sheet(grids: list[CellGrid], reading: Reading, log: ReadingLog) -> CellGrid:
    """Return the sheet that the user named, or else the one that looks most like a table of units."""
    if reading.sheet is not None:
        return named_sheet(grids, reading.sheet, log)
    if len(grids) == 1:
        return grids[0]
    scores = [fleet_score(grid, reading) for grid in grids]
    fleets = [grid for grid, score in zip(grids, scores, strict=True) if score >= max(SURE, max(scores) - 2)]
    if len(fleets) > 1:
        names = listed([repr(grid.sheet) for grid in fleets])
        raise log.fatal("", f"the sheets {names} each hold units. Pick one with {option('sheet', 'NAME')}.")
    return grids[scores.index(max(scores))]


def _loss_sheet(grids: list[CellGrid], fleet: CellGrid, reading: Reading, log: ReadingLog) -> CellGrid | None:
    """Return the workbook's sheet of loss coefficients, if it has one, and log which sheets were not read."""
    others = [grid for grid in grids if grid is not fleet]
    found = [] if reading.loss_file else [grid for grid in others if _is_loss_sheet(grid)]
    if reading.loss_sheet is not None and not reading.loss_file:
        found = [named_sheet(grids, reading.loss_sheet, log)]
    if len(found) > 1:
        names = listed([repr(grid.sheet) for grid in found])
        raise log.fatal("", f"the sheets {names} each hold losses. Pick one with {option('loss_sheet', 'NAME')}.")
    if others:
        log.note(f"Units read from the sheet {fleet.sheet!r}.")
    unread = [grid for grid in others if not any(grid is used for used in found)]
    numeric = [grid for grid in unread if sum(sum(map(is_numeric, row[:50])) for row in grid.rows[:50]) > 3]
    if numeric and reading.sheet is None:
        names = listed([repr(grid.sheet) for grid in numeric])
        log.warn(f"Sheets with numbers were not read: {names}. For losses, use {option('loss_sheet', 'NAME')}.")
    elif unread:
        log.note(f"Sheets not read: {listed([repr(grid.sheet) for grid in unread])}.")
    return found[0] if found else None


def _is_loss_sheet(grid: CellGrid) -> bool:
    return is_loss_title(str(grid.sheet)) and any(any(map(is_numeric, row)) for row in grid.rows)


def _is_availability_sheet(grid: CellGrid) -> bool:
    return bool(TITLE.fullmatch(squeezed(grid.sheet or "")))


def _availability_file(path: Path, reading: Reading, log: ReadingLog) -> CellGrid:
    grids = read_grids(path, reading.encoding, log)
    found = grids if len(grids) == 1 else list(filter(_is_availability_sheet, grids))
    if len(found) != 1:
        raise log.fatal("", f"it has the sheets {listed([repr(g.sheet) for g in grids])}. Name one Availability.")
    return found[0]


def _loss_text(text: str, log: ReadingLog) -> CellGrid:
    return pasted_grid(text, log) if is_pasted(text) else split(text, log)


def _loss_file(path: Path, reading: Reading, log: ReadingLog) -> CellGrid:
    grids = read_grids(path, reading.encoding, log, _loss_text)
    if reading.loss_sheet is not None:
        return named_sheet(grids, reading.loss_sheet, log)
    found = grids if len(grids) == 1 else list(filter(_is_loss_sheet, grids))
    if len(found) != 1:
        names = listed([repr(grid.sheet) for grid in grids])
        raise log.fatal("", f"which of the sheets {names} holds the losses? Use {option('loss_sheet', 'NAME')}.")
    return found[0]
