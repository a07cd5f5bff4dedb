"""Dates and times of day as people and programs print them, and the changes of the clocks between them."""

import re
import zoneinfo
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone
from functools import cache, lru_cache
from itertools import product

_MONTHS = ("jan", "feb", "m(ar|är|rz)", "apr", "ma[yi]", "jun", "jul", "aug", "sep", "o[ck]t", "nov", "de[cz]")
_PART = r"(\d{1,4}|[^\W\d_]{3,9})"
_DATE = re.compile(
    rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?{_PART}[-/. ]{{1,2}}{_PART}[-/., ]{{1,2}}(\d{{1,4}})(?![\d:])"
    r"|((?:19|20)\d\d)(\d\d)(\d\d)(?![\d.,])",
    re.IGNORECASE,
)
_TIME = re.compile(
    r"(?P<hour>\d{1,2})(?:(?:[:h]|\.(?=\d\d\b))(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))?|(?= ?[ap]m))"
    r" ?(?P<half>[ap]m)?(?P<utc> ?(?:z|utc|gmt))?(?:(?: ?\+|(?<=:\d\d:\d\d) ?-)(?P<offset>\d\d:?\d\d|\d\d))?",
    re.IGNORECASE,
)
_ISO = re.compile(r"(19|20)\d\d-\d\d-\d\d[ T]\d\d:\d\d(:\d\d([+-]\d\d:\d\d)?)?")
_COMPACT = re.compile(r"^((?:19|20)\d\d)-?(\d\d)-?(\d\d)[T_ ]?([0-2]\d)([0-5]\d)([0-5]\d)?(?![\d:.,])")
_YEARLESS = re.compile(  # a day that has no year, before a time
    r"^(?:[a-z]{3,9}\.?(?: \d{1,3})?|\d{1,3}[ -][a-z]{3,9}|\d\d?[-/.]\d\d?\.?),? +(?=\d\d?:\d\d)", re.IGNORECASE
)
_WEST_OFFSET = re.compile(r"(T\d\d:\d\d)(-\d\d:\d\d)$")  # elsewhere 08:00-09:00 is a span
_REST = re.compile(r" ?(\(?[a-z]{1,5}\)?|(-|–|to) ?\d.*)?", re.IGNORECASE)  # a zone's name, or the end of a span
NO_DATE = datetime(1, 1, 2)  # the day of a time that has none
_FIRST_YEAR = 1900
HOUR, DAY = timedelta(hours=1), timedelta(days=1)


def parse_stamp(text: str, day_first: bool = True) -> datetime | None:
    """A date, a time of day or both. It has a time zone if the text gives UTC, or an offset from it."""
    if _ISO.fullmatch(text):
        with suppress(ValueError):  # 24:00 is left to the code below
            return datetime.fromisoformat(text)
    text = _WEST_OFFSET.sub(r"\1:00\2", text.strip())
    if len(text) > 80:
        return None
    text = _COMPACT.sub(r"\1-\2-\3 \4:\5", _YEARLESS.sub("", text))
    day = NO_DATE
    if dated := _DATE.match(text):
        found = _day(*filter(None, dated.groups()), day_first)
        text = text[dated.end() :].lstrip(" ,T_:")
        if found is None or not text:
            return found
        day = found
    clock = _TIME.match(text)
    if not clock or not _REST.fullmatch(text, clock.end()) or not (dated or clock["half"] or re.search("[:h]", text)):
        return None
    hour = int(clock["hour"])
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"].lower() == "pm")
    stamp = day + timedelta(hours=hour, minutes=int(clock["minute"] or 0), seconds=round(float(clock["second"] or 0)))
    if offset := clock["offset"]:
        ahead = timedelta(hours=int(offset[:2]), minutes=int(offset[2:].lstrip(":") or 0))
        behind = clock[0].endswith("-" + offset)
        return stamp.replace(tzinfo=timezone(-ahead if behind else ahead)) if ahead < DAY else None
    return stamp.replace(tzinfo=UTC) if clock["utc"] else stamp


def in_utc(stamp: datetime) -> datetime:
    """Without its time zone, so that it can be compared with any other."""
    return stamp.astimezone(UTC).replace(tzinfo=None) if stamp.tzinfo else stamp


def is_dated(stamp: datetime) -> bool:
    return stamp.year >= _FIRST_YEAR


def has_date(text: str) -> bool:
    return (stamp := parse_stamp(text) or parse_stamp(text, False)) is not None and is_dated(stamp)


def has_time(text: str) -> bool:
    stamp = parse_stamp(text) or parse_stamp(text, False)
    return stamp is not None and not _DATE.fullmatch(text.strip())


def month_number(text: str) -> int:
    """0 for what is no month."""
    if text.isascii() and text.isdigit():
        return int(text[:4])
    return next((number for number, name in enumerate(_MONTHS, 1) if re.match(name, text.lower())), 0)


@lru_cache(maxsize=1024)
def _day(first: str, second: str, third: str, day_first: bool) -> datetime | None:
    if first.isdigit() and len(first) == 4:
        year, month, day = first, second, third
    elif first.isdigit() and (day_first or not second.isdigit()):
        day, month, year = first, second, third
    else:
        month, day, year = first, second, third
    try:
        found = datetime(int(year) + 2000 * (len(year) == 2), month_number(month), int(day))
    except ValueError:
        return None
    return found if _FIRST_YEAR <= found.year < 3000 else None


@lru_cache(maxsize=1024)
def clocks_changed(before: datetime, after: datetime, step: timedelta) -> bool:
    """Whether two local times lie one step apart in some time zone. They may mark a period's start, or its end."""
    if abs(after - before - step) != HOUR or before.year == NO_DATE.year:
        return False
    for zone, shift, first, second in product(_zones(), (timedelta(0), step), (0, 1), (0, 1)):
        start, end = (
            (before - shift).replace(tzinfo=zone, fold=first),
            (after - shift).replace(tzinfo=zone, fold=second),
        )
        if end.astimezone(UTC) - start.astimezone(UTC) == step:
            return True
    return False


@lru_cache(maxsize=1024)
def day_can_last(day: date, hours: float) -> bool:
    """Whether the day has this many hours in some time zone."""
    start = datetime.combine(day, time())
    return abs(hours - 24) == 1 and clocks_changed(start, start + DAY, hours * HOUR)


@cache
def _zones() -> list[zoneinfo.ZoneInfo]:
    return [zoneinfo.ZoneInfo(name) for name in zoneinfo.available_timezones() if "/" in name]
