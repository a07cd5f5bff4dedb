"""What the index and the column names of a pandas object say. An index is read as a file's columns of time are."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from eeld.errors import EeldError
from eeld.formats.cells.grid import CellGrid
from eeld.formats.log import ReadingLog, listed, quoted
from eeld.formats.series.clock import Clock
from eeld.formats.series.layout import Periods, Series
from eeld.formats.series.rows import check_rows_are_periods
from eeld.formats.series.time_columns import time_columns
from eeld.formats.timeline import Timeline
from eeld.model.sequences import Labelled, frozen, labels_of, positions
from eeld.options import is_number

_BY_POSITION = "To take the values in their order, drop the index with .to_numpy()."


class _Index(Periods):
    def place(self, period: int, column: Series | None = None) -> str:
        return f"row {period + 1}"


def by_period(given: Any, name: str) -> Any:
    """A Series, or a DataFrame of one column, as a tuple with its labels. Other values are kept."""
    if not hasattr(given, "iloc"):
        return given
    if given.ndim == 2:
        if len(given.columns) != 1:
            columns = listed([quoted(column) for column in given.columns])
            raise EeldError(
                f"The {name} has the columns {columns}. Give one of them, or their sum, with any times as the index."
            )
        given = given.iloc[:, 0]
    if given.hasnans:
        raise EeldError(f"The {name} has no value at {given.index[given.isna()][0]}: give a number for every period.")
    return frozen(given)


def by_device(given: Any, names: Sequence[str], name: str) -> Any:
    """A dispatch with its labelled outputs in the order of `names`. A DataFrame's rows keep its index as their labels.

    A DataFrame whose index holds the names is turned. What has no labels is kept as it is.
    """
    if isinstance(given, list | tuple) and any(hasattr(row, "iloc") for row in given):
        return [by_device(row, names, name) for row in given]
    if not hasattr(given, "iloc"):
        return given
    if given.ndim == 1 and len(names) == 1 and str(given.index[0] if len(given) else "") != names[0]:
        given = given.to_frame(names[0])  # the periods of the only device
    if given.ndim == 2 and _names_in(given.index, names) > _names_in(given.columns, names):
        given = given.T
    labels = given.axes[-1]
    if list(labels) != list(range(len(labels))):
        given = given.take(positions(list(labels), names, f"The {name}"), axis=given.ndim - 1)
    rows = given.to_numpy().tolist()
    return Labelled(rows, labels_of(frozen(given.index.to_series()))) if given.ndim == 2 else rows


def _names_in(labels: Any, names: Sequence[str]) -> int:
    """Numbers do not count, since they may be those of periods."""
    words = {name.casefold() for name in names if not name.isdigit()}
    return sum(str(label).casefold() in words for label in labels)


def index_timeline(index: Any, name: str, period_hours: float | None, log: ReadingLog) -> Timeline | None:
    """None for an index that gives no times."""
    levels = [index.get_level_values(level) for level in range(index.nlevels)]
    columns = [Series(_header(level), at, _cells(level)) for at, level in enumerate(levels)]
    own = log.about(f"The index of {name}")
    table = _Index(CellGrid([], []), columns, [(row, 0) for row in range(len(index))])
    when = replace(table, columns=time_columns(table))
    clock = Clock(when, period_hours, own)
    try:
        if when.columns:
            check_rows_are_periods(
                when, [column for column in columns if column not in when.columns], period_hours, own
            )
        timeline = clock.timeline(clock.step())
        own.check()
    except EeldError as error:
        raise EeldError(f"{error}\n{_BY_POSITION}") from None
    return timeline


def _header(level: Any) -> str:
    by_kind = {"M": "time", "m": "time (min)"}  # NumPy's codes for timestamps and for lengths of time
    return by_kind.get(level.dtype.kind, "" if level.name is None else str(level.name))


def _cells(level: Any) -> list[str]:
    times = level.to_timestamp() if hasattr(level, "to_timestamp") else level
    if times.dtype.kind == "m":
        times = times.total_seconds() / 60
    return [str(label) for label in times.astype(str)]


def check_plain_labels(labels: Any, name: str, of_demand: Any, log: ReadingLog) -> None:
    """Periods whose labels are no times are paired in order. Say so where the labels suggest another pairing."""
    own, theirs = list(labels), [] if isinstance(of_demand, Timeline) else list(of_demand)
    is_unsorted = all(map(is_number, own)) and own != sorted(own)
    if labels is of_demand:
        if is_unsorted:
            log.warn(f"The index of {name} is out of order, and its periods were taken as they stand.")
    elif own != theirs and (is_unsorted or set(own) == set(theirs)):
        raise EeldError(f"The index of {name} is not in the order of the demand's periods: sort it. {_BY_POSITION}")
    elif own != theirs and len(own) == len(theirs) and not {own[0], theirs[0]} <= {0, 1}:
        log.warn(f"The index of {name} starts at {own[0]} and the demand's at {theirs[0]}: they were paired in order.")
