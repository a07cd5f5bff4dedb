"""Finds the columns of a table that hold commitment data, and the one that names each unit's fuel."""

import re
from dataclasses import replace
from itertools import pairwise

from eeld.formats.cells.numbers import is_blank
from eeld.formats.headers.commitment import commitment_header
from eeld.formats.headers.meanings import COMMITMENT_FIELDS
from eeld.formats.headers.parser import squeezed
from eeld.formats.log import ReadingLog, listed
from eeld.formats.options import IGNORE
from eeld.formats.table.columns import Column
from eeld.formats.table.layout import Table
from eeld.formats.table.selection import state_of
from eeld.model.switching import COMMITMENT_OPTION

_CARRIERS = ("carrier", "(primary)?fuel(type|name)?|energysource|brennstoff", "tech|technology(type)?")
_OTHER_MINIMUM = {("min_up", "down"): "min_down", ("min_down", "up"): "min_up"}
_GENX_MODES = {"1": "yes", "2": "no", "0": "no"}  # of THERM and Model: 2 is a thermal unit without commitment


def name_commitment_columns(table: Table, log: ReadingLog) -> None:
    """Give each column of commitment data its field, unless the user has given it one."""
    for column in table.columns:
        header, key = column.header, squeezed(column.header.text)
        if header.mapped:
            continue
        column.header = commitment_header(header)
        if header.field == "status" and column.has_numbers and not _is_on_or_off(column):
            column.recast("initial_hours")
        elif column.header.field == "initial_hours" and _is_on_or_off(column) and not _is_in_hours(column):
            column.recast("initial_on")
        elif column.header.field == "initial_on" and not _is_on_or_off(column):
            column.recast("initial_hours")
        elif table.is_expansion_model and key == "capsize":
            column.recast("unit_size")
        elif table.is_expansion_model and key in ("therm", "model") and not _has_switch(table):
            column.cells = [_GENX_MODES.get(cell, cell) for cell in column.cells]
            column.recast("committable")
    for before, column in pairwise(table.columns):  # under one heading, as in "Minimum time" over Up and Down
        other = _OTHER_MINIMUM.get((before.header.field, squeezed(column.label)))
        if other and not column.header.known:
            column.recast(other)
    for column in table.having("start_ramp", "stop_ramp"):
        is_pypsa = table.is_pypsa and squeezed(column.header.text).startswith("ramplimit")
        if column.measure.percent or (is_pypsa and not (column.header.measure or column.header.mapped)):
            column.recast(f"{column.header.field}_share")
    renamed = [column for column in table.having(*COMMITMENT_FIELDS) if column.header.text != column.header.field]
    if named := [f"{column.short} as {column.header.field}" for column in renamed]:
        log.note(f"Read for the commitment: {listed(named, 40)}.")


def leave_commitment_columns(table: Table, commitment: bool | None, log: ReadingLog) -> None:
    """Without commitment, the columns that the user has given one of its fields are not read."""
    columns = table.having(*COMMITMENT_FIELDS)
    if columns and commitment is None:
        log.warn(f"Not read unless you add {COMMITMENT_OPTION}: {listed([column.label for column in columns])}.")
    for column in columns:
        column.header = replace(column.header, field=IGNORE)


def carrier_column(table: Table) -> Column | None:
    """The column of words that is headed carrier, or else fuel, or else technology."""
    for spelling in _CARRIERS:
        for column in table.columns:
            header = column.header
            is_text = header.text == "carrier" or not column.has_numbers
            if re.fullmatch(spelling, squeezed(header.text)) and is_text and not header.mapped and any(column.cells):
                return column
    return None


def _is_on_or_off(column: Column) -> bool:
    return all(is_blank(cell) or state_of(cell) is not None for cell in column.cells)


def _is_in_hours(column: Column) -> bool:
    """Whether the header says so, and no cell says off, which no number of hours does."""
    is_stated = column.measure.minutes or re.search("(?i)hours?|hrs?|time", column.header.text)
    return bool(is_stated) and not any(state_of(cell) is False for cell in column.cells)


def _has_switch(table: Table) -> bool:
    return any("committable" in (c.header.field, commitment_header(c.header).field) for c in table.columns)
