"""A load profile: the demand of each period, and the length of a period where the file shows it."""

import math
import os
import re
import warnings
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from eeld.formats import limits
from eeld.formats.cells.grid import CellGrid
from eeld.formats.cells.measures import POWERS
from eeld.formats.cells.numbers import Exact, Notation, is_numeric, times
from eeld.formats.cells.sources import read_grids
from eeld.formats.headers.parser import squeezed
from eeld.formats.log import WARNING, ReadingLog, ReadingWarning, duration, listed, quoted
from eeld.formats.remedies import PERIOD_OPTION
from eeld.formats.series.clock import SAME_LENGTH, Clock, Step
from eeld.formats.series.layout import Periods, Series, find_periods
from eeld.formats.series.loads import columns_about, load_columns
from eeld.formats.series.periods import LOAD, POWER
from eeld.formats.series.rows import check_rows_are_periods, first_rows, place_column, rows_of_periods
from eeld.formats.series.time_columns import time_columns
from eeld.formats.timeline import timed

_SCALE = re.compile(  # what would change the size of the numbers, and is not applied
    r"thousand|million|hundred|scal(e|ed|ing)( factor| by)?\W+\d|multipl[iy]|(?<![a-z])[x×*] ?10|10\^|\b1e-?\d"
    r"|(?<![\d,.])'?000s?\b|[(\[] ?10+ ?[kmg]w|(?<![a-z])twh?\b|[(\[]wh?\b|(kilo|giga)watt|\bwatts?\b|万",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Profile:
    """`notes` say what the reading did to the loads, and `ignored` names the columns that it left out.

    The loads bear their `Timeline` if the file gives one.
    """

    loads: tuple[float, ...]
    period_hours: float
    notes: tuple[str, ...]
    ignored: tuple[str, ...]

    def warn(self, source: str | Path) -> None:
        """Give the notes as warnings, where there is no other place for them."""
        for note in self.notes:
            warnings.warn(f"{source}: {note.removeprefix(WARNING)}", ReadingWarning, stacklevel=4)


def load_profile(path: str | Path, power: str | None = None) -> tuple[float, ...]:
    """The demand of each period. Loads whose header gives a unit are converted to `power`, the system's."""
    profile = read_profile(path, power)
    profile.warn(path)
    return tuple(profile.loads)


def read_profile(
    source: str | Path,
    power: str | None = None,
    period_hours: float | None = None,
    default_hours: float = 1.0,
    subject: str = "",
) -> Profile:
    """`source` is a path, or PATH:COLUMN+COLUMN or PATH:all to pick and sum columns.

    `period_hours` is the user's, and must agree with the file. `default_hours` applies where neither gives a length.
    `subject` names what is wanted if that is not the load, as in "reserve".
    """
    path, choice = _path_and_choice(os.fspath(source))
    log = ReadingLog(str(path))
    grid = _sheet(read_grids(path, None, log), subject, log)
    table = find_periods(grid, log)
    picked = [squeezed(name) for name in (choice or "").split("+") if squeezed(name)]
    timing = [column for column in time_columns(table) if squeezed(column.header) not in picked]
    others = [column for column in table.columns if column not in timing]
    place = place_column(others)
    groups = rows_of_periods(table, timing, place, log) if place else [[row] for row in range(len(table.spots))]
    if len(groups) > limits.PERIODS:
        raise log.fatal("", limits.too_many("periods", limits.PERIODS))
    candidates = [column for column in others if column is not place]
    if subject and choice is None:
        candidates = columns_about(subject, candidates, path, log)
    parts = load_columns(candidates, path, choice, bool(timing), log)
    unread = [column for column in others if column not in (*parts, place) and any(column.cells)]
    when = first_rows(replace(table, columns=timing), groups)
    check_rows_are_periods(when, first_rows(replace(table, columns=unread), groups).columns, period_hours, log)
    if place and not timing and len(groups) > 1:
        raise log.fatal(
            table.place(groups[1][0], place),
            "this place comes again, and no time is given. Add a time, or sum its rows.",
        )
    clock = Clock(when, period_hours, log)
    step = clock.step()
    is_matched_later = bool(subject and step and step.firm and step.times)
    hours = step.hours if step and is_matched_later else _period_hours(step, period_hours, default_hours, log)
    _check_measures(parts, _texts_beside(grid, table, unread), power, log)
    cells = (cell for column in parts for cell in column.cells if not isinstance(cell, Exact))
    notation = Notation.of(cells, table.grid.separator, None)
    values = [_loads(table, column, notation, power_factor(column.header, power, hours, log), log) for column in parts]
    log.check()
    _check_summaries(table, parts[0], notation, hours, log)
    loads = tuple(math.fsum(column[row] for column in values for row in rows) for rows in groups)
    ignored = tuple(column.label for column in unread)
    if weights := [label for label in ignored if "weight" in label.lower()]:
        log.warn(f"{listed(weights)} was not applied: every period counts once, for {duration(hours)}.")
    return Profile(timed(loads, clock.timeline(step)), hours, tuple(dict.fromkeys(log.notes)), ignored)


def _path_and_choice(source: str) -> tuple[Path, str | None]:
    for colon in re.finditer(":", source):
        path = source[: colon.start()]
        if not _is_file(source) and _is_file(path):
            return Path(path), source[colon.end() :]
    return Path(source), None


def _is_file(path: str) -> bool:
    return os.path.isfile(os.path.expanduser(path))  # noqa: PTH111, PTH113 (these two never raise)


def _sheet(grids: list[CellGrid], subject: str, log: ReadingLog) -> CellGrid:
    found = [grid for grid in grids if any(any(map(is_numeric, row)) for row in grid.rows[:50])] or grids[:1]
    if subject:
        found = [grid for grid in found if subject in f"{grid.sheet}".lower()] or found
    if len(found) > 1:
        found = [
            grid for grid in found if LOAD.search(f"{grid.sheet}") or "profile" in f"{grid.sheet}".lower()
        ] or found
    if len(found) > 1:
        raise log.fatal("", f"the sheets {listed([repr(g.sheet) for g in found])} hold numbers. Name one of them Load.")
    return found[0]


def _period_hours(step: Step | None, given: float | None, default: float, log: ReadingLog) -> float:
    if step is None or log.faults:
        return given or default
    shown = f"{step.evidence} give periods of {duration(step.hours)}"
    if given is None:
        if step.hours != default and default != 1:
            log.warn(f"The system's period_hours is {default:g}, but {shown}, which were used.")
        elif step.hours != default:
            log.note(f"Periods of {duration(step.hours)}, by {step.evidence}.")
        return step.hours
    if math.isclose(given, step.hours, rel_tol=SAME_LENGTH):
        return step.hours
    if step.firm:
        log.fault("", f"period_hours is {given:g}, but {shown}. Leave out {PERIOD_OPTION}, or mend the times.")
    else:
        log.warn(f"period_hours is {given:g} and was used, though {shown}.")
    return given


def _loads(table: Periods, column: Series, notation: Notation, factor: float, log: ReadingLog) -> list[float]:
    loads = []
    for row, cell in enumerate(column.cells):
        try:
            loads.append(times(float(notation.digits(cell)), factor))
            if not abs(loads[-1]) < 1e300:
                raise ValueError("is not finite")
        except ValueError as error:
            log.fault(table.place(row, column), f"{quoted(cell)} {error}. Write the load as in 1250 or 1250.5.")
    return loads


def _texts_beside(grid: CellGrid, table: Periods, unread: list[Series]) -> list[str]:
    """Titles, notes, and the short cells of columns that were not read, as those of a column Unit."""
    rows = [table.grid.rows[row] for row in table.remarks]
    if table.grid.flipped:
        rows += [row for row in grid.rows if sum(map(bool, row)) == 1]
    cells = {cell for column in unread if not column.has_numbers for cell in column.cells if len(cell) < 9}
    return [" ".join(row).strip() for row in rows] + sorted(cells)


def _check_measures(parts: list[Series], beside: list[str], power: str | None, log: ReadingLog) -> None:
    """Only a unit in the load's own header is applied, so refuse any other unit or scale that the file states."""
    headers = [column.header for column in parts]
    unapplied = [text for text in headers + beside if _SCALE.search(text)]
    if not all(map(POWER.search, headers)) and (power or "MW") in POWERS:
        units = {text: POWER.search(re.sub(r"\d ?\w+", "", text)) for text in beside}  # "peak 2.8 GW" is no unit
        unapplied += [text for text, unit in units.items() if unit and unit[1].lower() != (power or "MW").lower()]
    if unapplied:
        remedy = "Give the loads in kW, MW or GW, and say so only in their header, as in Load (kW)"
        raise log.fatal("", f"{quoted(unapplied[0])} states a unit or a scale that would not be applied. {remedy}.")


def _check_summaries(table: Periods, column: Series, notation: Notation, hours: float, log: ReadingLog) -> None:
    """A row such as Total or Peak is no period only if its number is that of the others."""
    for row in table.remarks:
        cells = table.grid.rows[row]
        if row < table.spots[0][0] or len(cells) <= column.index or cells[0].startswith("#"):
            continue
        with suppress(ValueError):
            stated = float(notation.digits(cells[column.index]))
            loads = [float(notation.digits(cell)) for cell in column.cells]
            summaries = (sum(loads), sum(loads) * hours, sum(loads) / len(loads), min(loads), max(loads))
            if not any(math.isclose(stated, summary, rel_tol=5e-3) for summary in summaries):
                label = f"{table.grid.place(row)}, {quoted(next(filter(None, cells)))}"
                log.warn(f"{label}, was left out as a summary, but {stated:g} is not that of the other rows.")
                return


def power_factor(header: str, power: str | None, hours: float, log: ReadingLog) -> float:
    """What takes a column with this header to the system's unit of power. An energy is spread over its period."""
    stated = POWER.search(header)
    if not stated:
        if re.search(r"(?i)%|percent|\bp\.?u\b|factor", header) and power in POWERS:
            log.warn(f"{header} may be shares of a peak, but its numbers were taken as {power}.")
        elif re.search(r"(?i)(?<![a-z])[kmg]va", header):
            log.warn(f"{header} is no active power, but its numbers were taken as {power or 'MW'}.")
        return 1.0
    unit = next(name for name in POWERS if name.lower() == stated[1].lower())
    factor = 1.0
    if stated[2] and hours != 1:
        factor /= hours
        log.note(f"The loads are energies in {unit}h, and were divided by the {hours:.6g} h of a period.")
    if power in POWERS:
        return factor * POWERS[unit] / POWERS[power or ""]
    if unit != (power or "MW"):
        log.warn(f"The loads are in {unit}, and were not converted.")
    return factor
