"""Pairing the periods of availability, reserve and other series with those of the demand, by their timestamps."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

from eeld.formats.log import ReadingLog, duration
from eeld.formats.remedies import PERIOD_OPTION
from eeld.formats.series.clock import SAME_LENGTH
from eeld.formats.series.labels import check_plain_labels, index_timeline
from eeld.formats.series.stamps import in_utc, is_dated
from eeld.formats.timeline import Timeline, Values, timed, with_series
from eeld.model.sequences import labels_of
from eeld.model.system import System

_DEMAND = "the demand"


def matched_to_demand(
    system: System, demand: Any, period_hours: float | None, schedules: Mapping[str, Any], log: ReadingLog
) -> System:
    """The system with each series cut to the periods of the demand, and with the length of period that they show.

    Where the demand has no timestamps, the first series of its length that has some stands in for it. A series without
    timestamps is paired by position. `schedules`, such as a dispatch, are checked by name and never cut.
    `period_hours` is the length of a period if that is already settled.
    """
    everything = [(_DEMAND, demand), *system.series(), *schedules.items()]
    if not any(len(labels_of(values)) for _, values in everything):
        return system
    matcher = _Matcher(demand, period_hours, log)
    periods = len(demand) if isinstance(demand, Sequence) else 1
    for name, values in everything:
        if matcher.reference is None and (timeline := matcher.timeline(name, values)) and len(timeline) == periods:
            matcher.reference = name, timeline
    for name, values in schedules.items():
        if len(labels_of(values)) == periods:
            matcher.matched(name, values)
    system = with_series(system, matcher.matched)
    return _in_its_periods(system, *matcher.reference, period_hours, log) if matcher.reference else system


def _in_its_periods(system: System, name: str, timeline: Timeline, given: float | None, log: ReadingLog) -> System:
    if timeline.hours is None or timeline.hours == system.period_hours:
        return system
    shown = f"the timestamps of {name} give periods of {duration(timeline.hours)}"
    if given is not None and not math.isclose(given, timeline.hours, rel_tol=SAME_LENGTH):
        raise log.fatal("", f"period_hours is {given:g}, but {shown}. Mend the times, or give {PERIOD_OPTION}.")
    if given is None and system.period_hours != 1:
        log.warn(f"The system's period_hours is {system.period_hours:g}, but {shown}, which were used.")
    return replace(system, period_hours=timeline.hours)


class _Matcher:
    """Many series share one index, so each distinct one is read and matched once."""

    def __init__(self, demand: Any, period_hours: float | None, log: ReadingLog) -> None:
        self.demand, self.period_hours, self.log = demand, period_hours, log
        self.reference: tuple[str, Timeline] | None = None
        self._indexes: list[tuple[Any, Timeline | None]] = []
        self._rows: dict[int, Sequence[int]] = {}

    def timeline(self, name: str, values: Any) -> Timeline | None:
        labels: Any = labels_of(values)
        if isinstance(labels, Timeline) or not len(labels):
            return labels or None
        for known, timeline in self._indexes:
            if known is labels or known.equals(labels):
                return timeline
        timeline = index_timeline(labels, name, self.period_hours, self.log)
        if timeline is None:
            check_plain_labels(labels, name, labels_of(self.demand), self.log)
        self._indexes.append((labels, timeline))
        return timeline

    def matched(self, name: str, values: Values) -> Values:
        timeline = self.timeline(name, values)
        if timeline is None or self.reference is None:
            return values
        leader, wanted = self.reference
        if timeline is wanted:
            return values
        if id(timeline) not in self._rows:
            self._rows[id(timeline)] = _rows(name, timeline, leader, wanted, self.log)
        return timed(tuple(values[row] for row in self._rows[id(timeline)]), wanted)


def _rows(name: str, own: Timeline, leader: str, wanted: Timeline, log: ReadingLog) -> Sequence[int]:
    """The period of `own` that goes with each of `wanted`."""
    has_zone = [timeline[0].tzinfo is not None for timeline in (own, wanted)]
    starts = f"{name} starts at {_shown(own[0])}, and {leader} at {_shown(wanted[0])}"
    if own.hours and wanted.hours and not math.isclose(own.hours, wanted.hours, rel_tol=SAME_LENGTH):
        lengths = f"their periods last {duration(own.hours)} and {duration(wanted.hours)}"
        raise log.fatal("", f"{starts}, but {lengths}. Resample one of them.")
    if own.relative or wanted.relative:
        return range(len(own))
    ours, theirs = (_comparable(timeline, by_zone=all(has_zone)) for timeline in (own, wanted))
    has_dates = is_dated(ours[0]) and is_dated(theirs[0])
    rows = _at_the_same_times(ours, theirs, may_skip=bool(own.hours and wanted.hours)) if has_dates else None
    if rows is None:
        rows = _at_the_same_clock_times(ours, theirs, has_dates)
        if rows is None:
            ends = f"they end at {_shown(own[-1])} and {_shown(wanted[-1])}"
            remedy = f"Give it for every period of {leader}, or without timestamps to pair them in order"
            raise log.fatal("", f"{starts}; {ends}. {remedy}.")
        if has_dates:
            log.warn(
                f"The dates differ: {name} from {_shown(own[rows[0]])} was paired with {leader} from "
                f"{_shown(wanted[0])}, as a weather year is."
            )
    if any(has_zone) and not all(has_zone):
        log.warn(f"Only one has a time zone, so they were paired by their clock times: {starts}.")
    if rows != range(len(own)) and (doubt := own.doubt or wanted.doubt):
        log.warn(f"Of {name}, the periods from {_shown(own[rows[0]])} were used, since {doubt}.")
    return rows


def _comparable(timeline: Timeline, by_zone: bool) -> list[datetime]:
    return [in_utc(time) if by_zone else time.replace(tzinfo=None) for time in timeline.times]


def _at_the_same_times(ours: list[datetime], theirs: list[datetime], may_skip: bool) -> Sequence[int] | None:
    """An unbroken run is tried first, since a local time comes twice when the clocks go back."""
    for start, time in enumerate(ours):
        if time == theirs[0] and ours[start : start + len(theirs)] == theirs:
            return range(start, start + len(theirs))
    row_of = {time: row for row, time in enumerate(ours)}
    return [row_of[time] for time in theirs] if may_skip and row_of.keys() >= set(theirs) else None


def _at_the_same_clock_times(ours: list[datetime], theirs: list[datetime], has_dates: bool) -> range | None:
    """The one run that starts and ends at the same times of day. Of several, that on the same day of its year."""
    count, first, last = len(theirs), theirs[0], theirs[-1]
    if has_dates and len(ours) > count and ours[0] <= last and first <= ours[-1]:
        return None  # it is of the same days, and covers only some of them
    starts = [
        start
        for start in range(len(ours) - count + 1)
        if (ours[start].time(), ours[start + count - 1].time()) == (first.time(), last.time())
    ]
    if len(starts) > 1 and has_dates:
        starts = [start for start in starts if (ours[start].month, ours[start].day) == (first.month, first.day)]
    return range(starts[0], starts[0] + count) if len(starts) == 1 else None


def _shown(time: datetime) -> str:
    text = time.isoformat(" ", "seconds" if time.second else "minutes")
    return text if is_dated(time) else text.partition(" ")[2]
