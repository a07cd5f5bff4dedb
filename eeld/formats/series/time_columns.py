"""Which columns of a profile say when a period is. A header alone does not decide it: H may be a zone."""

import re
from collections import Counter
from itertools import pairwise

from eeld.formats.cells.numbers import counts_up, is_numeric, plain_number
from eeld.formats.headers.parser import squeezed
from eeld.formats.series.layout import Periods, Series
from eeld.formats.series.periods import LOAD, PLACE_COLUMN, POWER, TIME, WEEKDAY
from eeld.formats.series.stamps import has_date, has_time

HOURS = re.compile(r"(opr|delivery|trading)?(hours?|hr)(ending|beginning|ofday)?|he|h|stunde|heure|hora")
MINUTES = re.compile(r"minutes?|mins?")
NUMBERS = re.compile(r"\w*(period|interval)s?(id|no|number)?|sp|t|(time)?(step|index|slot)|halfhour|quarter(hour)?")
OPEN = re.compile(r"(date|unix)?time(stamp)?|epoch|zeit")  # numbers under these are in any unit
DURATION = re.compile(r"(period|step|interval)?(duration|length)(h|hrs?|hours|min|minutes)?|periodhours|dt|dauer")
_CHECKED = (HOURS, MINUTES, NUMBERS, OPEN, DURATION)  # `Clock` refuses numbers under these that are no times


def time_columns(periods: Periods) -> list[Series]:
    """Those that hold dates or times, and those that are headed as time or count the rows, if their numbers agree."""
    stamped = [column for column in periods.columns if _holds_stamps(column)]
    numeric = [column for column in periods.columns if any(map(is_numeric, column.cells))]
    has_clock = any(has_time(column.cells[0]) for column in stamped)
    found: list[Series] = []
    for column in periods.columns:
        if column not in numeric:
            is_time = column in stamped or is_time_word(column.key) or _names_periods(column)
        elif not is_time_word(column.key) or POWER.search(column.header):
            is_time = column in stamped
        else:
            is_checked = any(form.fullmatch(column.key) for form in _CHECKED)
            is_the_clock = is_checked and not has_clock and (column is numeric[0] or not _is_abbreviated(column))
            is_time = is_the_clock or bool(DURATION.fullmatch(column.key)) or _runs_like_time(column, has_clock)
            has_clock = has_clock or (is_time and is_checked)
        if is_time:
            found.append(column)
    if len(numeric) > 1 and numeric[0] not in found:
        first = numeric[0]
        is_other = LOAD.search(first.header) or is_numeric(first.header) or PLACE_COLUMN.fullmatch(first.key)
        if not is_other and counts_up(first.cells[: None if found and first.key else 2]):
            found.append(first)
    return found


def is_time_word(key: str) -> bool:
    return any(form.fullmatch(key) for form in (TIME, *_CHECKED))


def _holds_stamps(column: Series) -> bool:
    first = column.cells[0]
    return not is_numeric(first) and (has_date(first) or has_time(first))


def _names_periods(column: Series) -> bool:
    """As Monday, t1 and Hour 1 do."""
    first = column.cells[0]
    numbered = re.fullmatch(r"(\D+)\d+", squeezed(first))
    return bool(WEEKDAY.fullmatch(first) or (numbered and is_time_word(numbered[1])))


def _is_abbreviated(column: Series) -> bool:
    """As H, T, NO and SP are, which also name zones."""
    return len(column.key) <= 2


def _runs_like_time(column: Series, has_clock: bool) -> bool:
    """Whether the numbers mostly stand still, rise by one usual step or start again, as counters and calendars do.

    Where another column already is the clock, an abbreviation must count by ones.
    """
    values = [number_in(cell) for cell in column.cells]
    steps = [round(after - before, 4) for before, after in pairwise(values)]
    rises = Counter(step for step in steps if step > 0)
    usual = rises.most_common(1)[0][0] if rises else 0.0
    if column.key in ("year", "date") or OPEN.fullmatch(column.key) or MINUTES.fullmatch(column.key):
        if min(steps, default=0) >= 0:
            return True
    elif _is_abbreviated(column):
        if not 0 <= min(values) <= 24 or (has_clock and usual != 1):
            return False
    elif not (0 <= min(values) <= 31 or usual == 1):
        return False
    restarts = sum(after < before and after in (0, 1, usual) for before, after in pairwise(values))
    regular = restarts + sum(step == 0 or abs(step - usual) <= 0.01 * usual for step in steps)
    return 3 * regular >= 2 * len(steps)


def number_in(cell: str) -> float:
    number = plain_number(cell.replace(",", "."))
    return float("nan") if number is None else number
