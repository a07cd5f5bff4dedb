"""The length of a profile's periods, from its timestamps or from how it numbers the periods of its days."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from itertools import groupby, pairwise

from eeld.formats.cells.numbers import counts_up
from eeld.formats.log import ReadingLog, duration, quoted
from eeld.formats.remedies import PERIOD_OPTION
from eeld.formats.series.layout import PERIODS_A_DAY, Periods, Series
from eeld.formats.series.stamps import (
    DAY,
    HOUR,
    NO_DATE,
    clocks_changed,
    day_can_last,
    has_date,
    has_time,
    in_utc,
    month_number,
    parse_stamp,
)
from eeld.formats.series.time_columns import DURATION, HOURS, MINUTES, NUMBERS, OPEN, number_in
from eeld.formats.timeline import Timeline

_SPAN = re.compile(r"(\d\d?) ?(?:-|–|to) ?\d\d? ?h?")
_SECONDS = {"s": 1, "sec": 1, "seconds": 1, "min": 60, "minutes": 60, "h": 3600, "hr": 3600, "hours": 3600}
_SHEET_EPOCH, _UNIX_EPOCH = datetime(1899, 12, 30), datetime(1970, 1, 1)
_SECOND = timedelta(seconds=1)
SAME_LENGTH = 5e-3  # so that 0.0833 is five minutes

Days = list[datetime] | list[str]


@dataclass(frozen=True)
class Step:
    """The length of a period, and what shows it. One that is not `firm` gives way to the user's.

    `times` are those of the periods, if the profile says when they are and not only how long.
    """

    hours: float
    evidence: str
    firm: bool = True
    times: tuple[datetime, ...] = ()


class Clock:
    """Checks that no period is missing, repeated or out of order, since ramps tie each to the next.

    Its table has only the columns of time.
    """

    def __init__(self, periods: Periods, given: float | None, log: ReadingLog) -> None:
        self.periods, self.given, self.log = periods, given, log
        self.columns = periods.columns
        self._doubt = ""  # how the times could also be read
        self._has_warned = False

    def step(self) -> Step | None:
        """None where the profile does not say."""
        shown, stated = self._shown(), self._stated()
        if shown and stated and shown.firm and not math.isclose(shown.hours, stated.hours, rel_tol=SAME_LENGTH):
            both = f"{shown.evidence} give {duration(shown.hours)}, and {stated.evidence} {duration(stated.hours)}"
            self.log.fault("", f"for a period, {both}. Mend or remove one.")
        return shown if shown and (shown.firm or not stated) else stated

    def timeline(self, step: Step | None) -> Timeline | None:
        """What other series are matched to, given the result of `step`. None for periods that are merely counted."""
        count = len(self.periods.spots)
        stamped = [column for column in self.columns if has_time(column.cells[0]) and has_date(column.cells[0])]
        if count == 1 and stamped:
            return Timeline(_zoned(self._stamps(stamped[0]), stamped[0]), None, self._doubt)
        if step and step.times and (step.firm or self.given in (None, step.hours)):
            return Timeline(step.times, step.hours if step.firm else None, self._doubt)
        if step and step.firm and step.hours * count < 1e7:
            return Timeline(tuple(NO_DATE + at * step.hours * HOUR for at in range(count)), step.hours, relative=True)
        return None

    def _stated(self) -> Step | None:
        """The length that a column of durations gives, or a header such as "Period (15 min)"."""
        for column in self.columns:
            if DURATION.fullmatch(column.key):
                return self._durations(column)
            if hours := _length_in(column.header):
                return Step(hours, f"the words {quoted(column.header)}")
        return None

    def _durations(self, column: Series) -> Step | None:
        lengths = [number_in(cell) * (_seconds_in(column.header) or 3600) / 3600 for cell in column.cells]
        odd = next((at for at, length in enumerate(lengths) if length != lengths[0] or not 0 < length < 1e6), None)
        if odd is not None:
            self._gap(odd, column, f"a period lasts {quoted(column.cells[odd])}, and all must have one length above 0")
            return None
        if not _seconds_in(column.header) and lengths[0] >= 5:
            return self._ask(column, f"it gives {quoted(column.cells[0])} in no stated unit")
        return Step(lengths[0], f"the numbers under {column.label}")

    def _shown(self) -> Step | None:
        if len(self.periods.spots) < 2:
            return None
        dated = [column for column in self.columns if has_date(column.cells[0])]
        timed = [column for column in self.columns if any(map(has_time, column.cells[:2]))]
        moving = [column for column in timed if len({cell[-8:] for cell in column.cells[:3]}) > 1]
        if stamped := [column for column in moving if column in dated]:
            return self._even(self._stamps(stamped[0]), stamped[0])
        days = self._days(dated)
        hour, minute, number = (self._numbers(form) for form in (HOURS, MINUTES, NUMBERS))
        if clock := next((column for column in timed if column not in dated), None):
            return self._even(_on_days([stamp - NO_DATE for stamp in self._stamps(clock)], days), clock)
        if hour and (minute or (number and hour.cells[0] == hour.cells[1])):
            return self._even(_on_days(self._parts_of_hours(hour, minute, number), days), hour)
        counter = hour or number or self._numbers(re.compile(""))
        if counter and days and all(cell.isdigit() for cell in counter.cells) and len(set(days)) < len(days):
            return self._by_day(days, counter)
        if dated:
            return self._even(self._stamps(dated[0]), dated[0])
        if days and isinstance(days[0], datetime) and not counter:
            return self._even(_on_days([timedelta(0)] * len(days), days), self.columns[0])
        column = hour or minute or self._numbers(OPEN) or counter
        return self._elapsed(column) if column else self._labelled()

    def _labelled(self) -> Step | None:
        """Times that are text: spans of hours such as 0-4, or labels that count, such as t1. Others are asked about."""
        for column in self.columns:
            spans = [_SPAN.fullmatch(cell) for cell in column.cells]
            if all(spans):
                return self._even(_on_days([int(span[1]) * HOUR for span in spans if span], []), column)
            numbers = [(re.findall("[0-9]+", cell) or [""])[-1][-9:] for cell in column.cells]
            if DURATION.fullmatch(column.key) or len(set(column.cells)) == 1:
                continue
            if all(numbers) and counts_up([str(int(number)) for number in numbers[:2]]):
                self._check_count(column, list(map(int, numbers)))
            elif (all(numbers) or column.key == "month") and column.cells[0] != column.cells[1]:
                return self._ask(column, f"{quoted(column.cells[0])} is no time that is known, as 2025-06-02 08:15 is")
        return None

    def _numbers(self, header: re.Pattern[str]) -> Series | None:
        named = (column for column in self.columns if header.fullmatch(column.key))
        return next((column for column in named if all(abs(number_in(cell)) < 1e14 for cell in column.cells)), None)

    def _stamps(self, column: Series) -> list[datetime]:
        """01/02/2025 is read in the order, day or month first, that gives the steadiest and then the shortest steps."""
        orders = (True,) if column.cells[0][:4].isdigit() else (True, False)
        ways = [[parse_stamp(cell, day_first) for cell in column.cells] for day_first in orders]
        whole = [[in_utc(stamp) for stamp in way if stamp] for way in ways if None not in way]
        if len(whole) == 2 and whole[0] != whole[1] and _unsteadiness(whole[0]) == _unsteadiness(whole[1]):
            self._doubt = f"{quoted(column.cells[0])} was read with the day before the month"
        if whole:
            return min(whole, key=_unsteadiness)
        at = min(ways, key=lambda way: way.count(None)).index(None)
        advice = "Write it as in 2025-06-02 08:15, like those around it."
        raise self.log.fatal(self.periods.place(at, column), f"{quoted(column.cells[at])} is no date or time. {advice}")

    def _days(self, dated: list[Series]) -> Days:
        """The day of each period: a date, or else whatever the file calls it."""
        if dated:
            return self._stamps(dated[0])
        named = {column.key: column.cells for column in self.columns}
        with suppress(KeyError, ValueError, OverflowError):
            parts = zip(named["year"], named["month"], named["day"], strict=True)
            return [datetime(int(year), month_number(month), int(day)) for year, month, day in parts]
        return named.get("day") or named.get("date") or []

    def _even(self, stamps: list[datetime], column: Series) -> Step:
        steps = [after - before for before, after in pairwise(stamps)]
        counts = Counter(step for step in steps if step > timedelta(0))
        usual = min(counts, key=lambda step: (-counts[step], step), default=HOUR)
        for at, step in enumerate(steps, 1):
            if step == usual or (usual < DAY and clocks_changed(stamps[at - 1], stamps[at], usual)):
                continue
            pair = f"{quoted(column.cells[at])} follows {quoted(column.cells[at - 1])}"
            if step <= timedelta(0):
                self.log.fault(self.periods.place(at, column), f"{pair}. Sort the periods by time, and give each once.")
            else:
                apart = f"after {duration(step / HOUR)}, and other periods last {duration(usual / HOUR)}"
                self._gap(at, column, f"{pair} {apart}")
        return Step(usual / HOUR, "the timestamps", times=_zoned(stamps, column))

    def _gap(self, at: int, column: Series, sentence: str) -> None:
        place = self.periods.place(at, column)
        if self.given is None:
            advice = f"Give every period, or take each row as one all the same with {PERIOD_OPTION}."
            self.log.fault(place, f"{sentence}. {advice}")
        elif not self._has_warned:
            self._has_warned = True
            self.log.warn(f"{place}: {sentence}. Each row was taken as one period all the same.")

    def _by_day(self, days: Days, counter: Series) -> Step | None:
        """Periods that are numbered within their days: 48 a day are half hours."""
        numbers = list(map(int, counter.cells))
        runs = [list(run) for _, run in groupby(range(len(days)), key=days.__getitem__)]
        hourly = bool(HOURS.fullmatch(counter.key))
        if all(numbers[run[0]] == numbers[run[0] - 1] + 1 for run in runs[1:]) and len(runs) > 1:
            self._check_count(counter, numbers)  # they count on through the days
            numbers = [at - run[0] + 1 for run in runs for at in run]
        elif hourly and max(numbers) < 25 and not all(_counts_on([numbers[at] for at in run]) for run in runs):
            return self._even(_on_days(self._hour_starts(counter, numbers), days), counter)
        first = min(*numbers, 1)
        lengths = [numbers[run[-1]] - first + 1 for run in runs]
        usual = _periods_a_day(lengths)
        if len(runs) == 1 and usual <= 25:
            self._check_count(counter, numbers)
            return Step(1.0, "the hours", times=_dated(self._hour_starts(counter, numbers), days)) if hourly else None
        if len(runs) == 1 and usual not in PERIODS_A_DAY:
            return self._ask(counter, f"its one day has {usual} periods, which does not say how long they are")
        for run, length in zip(runs, lengths, strict=True):
            expected = range(numbers[run[0]] if run is runs[0] else first, first + length)
            if wrong := [at for at, number in zip(run, expected, strict=False) if numbers[at] != number]:
                self._miscounted(wrong[0], counter)
            elif len(run) != len(expected):
                self._miscounted(run[-1], counter)
            self._check_day(days, run, counter, length, usual)
        if hourly and usual <= 24:
            return Step(1.0, "the hours", times=_dated(self._hour_starts(counter, numbers), days))
        times = _dated([(number - first) * DAY / usual for number in numbers], days) if usual >= 24 else ()
        return Step(24 / usual, f"the {usual} periods of a day", firm=usual >= 24, times=times)

    def _hour_starts(self, column: Series, hours: Sequence[float]) -> list[timedelta]:
        """When numbered hours start. Hours from 1 to 24 are named by their ends, and those from 0 by their starts."""
        is_ending = bool(re.search("ending|^he$", column.key)) or max(hours) >= 24
        is_beginning = "beginning" in column.key or min(hours) < 1
        by_end = not is_beginning and (is_ending or min(hours) == 1)
        if not (is_ending or is_beginning):
            self._doubt = f"hour {hours[0]:g} was taken to {'end' if by_end else 'start'} at {hours[0]:g}:00"
        return [min(max(hour - by_end, 0), 1e6) * HOUR for hour in hours]

    def _parts_of_hours(self, hour: Series, minute: Series | None, number: Series | None) -> list[timedelta]:
        """Times from an hour and its minute, or from an hour and the number of a period within it."""
        hours, within = ([number_in(cell) for cell in column.cells] for column in (hour, minute or number or hour))
        first = 0 if minute else min(*within, 1)
        count = 60 if minute else max(within) - first + 1
        starts = [min(max(value, 0), 1e6) * HOUR for value in hours] if minute else self._hour_starts(hour, hours)
        parts = [round(3600 * min(max((part - first) / count, 0), 1e6)) * _SECOND for part in within]
        return [start + part for start, part in zip(starts, parts, strict=True)]

    def _check_day(self, days: Days, run: list[int], counter: Series, length: int, usual: int) -> None:
        day, before = days[run[0]], days[run[0] - 1]
        if run[0] and isinstance(day, datetime) and isinstance(before, datetime) and day - before != DAY:
            self._gap(run[0], counter, f"{day:%Y-%m-%d} follows {before:%Y-%m-%d}")
        cut_short = run[-1] == len(days) - 1 and length < usual
        changed = isinstance(day, datetime) and day_can_last(day.date(), 24 * length / usual)
        if length != usual and changed:
            self._doubt = f"the periods of {day:%Y-%m-%d}, when the clocks change, were counted from midnight"
        if length != usual and not cut_short and not changed:
            self._gap(run[-1], counter, f"this day has {length} periods, and others have {usual}")

    def _elapsed(self, column: Series) -> Step | None:
        """Bare numbers: a count of periods, or the time since some start."""
        values = [number_in(cell) for cell in column.cells]
        if _length_in(column.header) and _counts_on([round(value) for value in values]):
            return None  # a count of periods whose length is stated
        seconds = _seconds_in(column.header)
        seconds = 3600 if HOURS.fullmatch(column.key) else 60 if MINUTES.fullmatch(column.key) else seconds
        steps = {after - before for before, after in pairwise(values)}
        is_open = bool(OPEN.fullmatch(column.key))
        if is_open and not seconds and 1e8 < min(values) <= max(values) < 1e10:
            step = self._even([_UNIX_EPOCH + value * _SECOND for value in values], column)
            return replace(step, times=tuple(time.replace(tzinfo=UTC) for time in step.times))
        if is_open and not seconds and 2e4 < min(values) <= max(values) < 8e4 and steps != {1}:
            return self._even([_SHEET_EPOCH + round(value * 86400) * _SECOND for value in values], column)
        if all(value.is_integer() for value in values) and seconds in (None, 3600) and (1 in steps or len(values) < 3):
            if seconds or (not is_open and column.key in ("", "t", "period")):
                self._check_count(column, list(map(int, values)))
            is_clock = seconds and 1 < values[0] <= 24  # hours from 0 or 1 may merely count the periods
            times = tuple(_on_days(self._hour_starts(column, values), [])) if is_clock else ()
            return Step(1.0, "the hours", firm=False, times=times) if seconds else None
        if seconds and 0 <= min(values) <= max(values) < 1e6:
            step = self._even(_on_days([round(value * seconds) * _SECOND for value in values], []), column)
            is_clock = seconds == 3600 and step.hours < values[0] <= 24
            return step if is_clock else replace(step, times=())
        return self._ask(column, f"it goes {quoted(column.cells[0])}, {quoted(column.cells[1])} in no stated unit")

    def _ask(self, column: Series, doubt: str) -> Step | None:
        if self.given is None:
            self.log.fault(self.periods.place(0, column), f"{doubt}. Give the length of a period: {PERIOD_OPTION}.")
        return None

    def _check_count(self, column: Series, numbers: list[int]) -> None:
        """A count may start again after a whole day."""
        for at, (before, number) in enumerate(pairwise(numbers), 1):
            if number != before + 1 and (before, number) not in ((23, 0), (24, 1)):
                self._miscounted(at, column)

    def _miscounted(self, at: int, column: Series) -> None:
        pair = f"period {column.cells[at]} follows {column.cells[at - 1]}"
        self.log.fault(self.periods.place(at, column), f"{pair}. Give every period once, in order.")


def _seconds_in(header: str) -> int | None:
    """The unit of time that a header names."""
    words = re.findall("[a-z]+", header.lower())
    return next((_SECONDS[word] for word in reversed(words) if word in _SECONDS), None)


def _length_in(header: str) -> float | None:
    """The hours of a period, if the header of a column of times gives them."""
    text = header[:100].lower()
    if minutes := re.search(r"(?<![\d.])([1-9]\d?)[ _-]?min", text):
        return int(minutes[1]) / 60
    return 0.5 if re.search("half.?hour", text) else 0.25 if re.search("quarter.?hour", text) else None


def _counts_on(numbers: list[int]) -> bool:
    return all(after == before + 1 for before, after in pairwise(numbers))


def _unsteadiness(stamps: list[datetime]) -> tuple[int, timedelta]:
    steps = [after - before for before, after in pairwise(stamps)]
    return len(set(steps)), max(map(abs, steps), default=HOUR)


def _periods_a_day(lengths: list[int]) -> int:
    """The usual length of a day. The last may be cut short, and one on which the clocks change is an hour off."""
    length = Counter(lengths[:-1] or lengths).most_common(1)[0][0]
    return next((count for count in PERIODS_A_DAY if abs(length - count) in (0, count // 24)), length)


def _zoned(stamps: list[datetime], column: Series) -> tuple[datetime, ...]:
    """Times that `Clock` has taken to UTC, back in the time zones of their cells if every cell has one."""
    zones = []
    for cell in column.cells:
        stamp = parse_stamp(cell) or parse_stamp(cell, False)
        if stamp is None or stamp.tzinfo is None:
            return tuple(stamps)
        zones.append(stamp.tzinfo)
    return tuple(stamp.replace(tzinfo=UTC).astimezone(zone) for stamp, zone in zip(stamps, zones, strict=True))


def _dated(times: list[timedelta], days: Days) -> tuple[datetime, ...]:
    """Empty for days that are only named or numbered."""
    return tuple(day + time for day, time in zip(days, times, strict=True) if isinstance(day, datetime))


def _on_days(times: list[timedelta], days: Days) -> list[datetime]:
    """Times of day on their dates. Without dates, a time that falls back by over 12 hours starts the next day."""
    stamps: list[datetime] = []
    passed = 0
    for at, time in enumerate(times):
        day = days[at] if days else None
        wrapped = bool(at) and times[at - 1] - time > 12 * HOUR
        if isinstance(day, datetime):
            stamps.append(day + time + DAY * (wrapped and day == days[at - 1] and not time))  # 00:00 for 24:00
        else:
            passed += wrapped
            stamps.append(NO_DATE + passed * DAY + time)
    return stamps
