"""What a row of a profile is: a period, or one place in a period. No row is taken for a period against its labels."""

import re
from collections import Counter
from dataclasses import replace

from eeld.formats.headers.parser import squeezed
from eeld.formats.log import ReadingLog, quoted
from eeld.formats.remedies import PERIOD_OPTION
from eeld.formats.series.layout import Periods, Series
from eeld.formats.series.periods import OTHER_QUANTITY, PLACE_COLUMN, POWER
from eeld.formats.series.time_columns import NUMBERS, is_time_word


def place_column(columns: list[Series]) -> Series | None:
    """The column that names a zone or bus, in a table with a row for each."""
    names = [column for column in columns if column.key == "name" and 2 * len(set(column.cells)) <= len(column.cells)]
    places = [column for column in columns if PLACE_COLUMN.fullmatch(squeezed(column.header))] + names
    return next((column for column in places if len(set(column.cells)) > 1 and len(columns) > 1), None)


def rows_of_periods(periods: Periods, times: list[Series], place: Series, log: ReadingLog) -> list[list[int]]:
    """The rows of each period. A place that comes again at the same time, as the clocks go back, starts another."""
    groups: dict[tuple[object, ...], list[int]] = {}
    seen: dict[tuple[str, ...], int] = {}
    named = [column for column in times if column.key] or times
    for row, name in enumerate(place.cells):
        time = tuple(column.cells[row] for column in named)
        seen[name, *time] = seen.get((name, *time), 0) + 1
        groups.setdefault((*time, seen[name, *time]), []).append(row)
    names = set(place.cells)
    for rows in groups.values():
        if missing := names - {place.cells[row] for row in rows}:
            lacks = f"this period has no row for {place.label} {quoted(min(missing))}"
            log.fault(periods.place(rows[0]), f"{lacks}. Give each once in every period.")
    if total := next((name for name in sorted(names) if re.search("total|system|sum", name, re.IGNORECASE)), None):
        log.fault(periods.place(place.cells.index(total)), f"{quoted(total)} is a total. Keep it or its parts.")
    log.note(f"The load is the sum over the {len(names)} values of {place.label}.")
    return list(groups.values())


def first_rows(periods: Periods, groups: list[list[int]]) -> Periods:
    columns = [replace(column, cells=[column.cells[rows[0]] for rows in groups]) for column in periods.columns]
    return replace(periods, columns=columns, spots=[periods.spots[rows[0]] for rows in groups])


def check_rows_are_periods(periods: Periods, unread: list[Series], period_hours: float | None, log: ReadingLog) -> None:
    """Refuse rows that an `unread` column tells apart and their time does not, as those of towns or scenarios.

    `periods` has the columns of time. A user who gives `period_hours` says that each row is a period, and is only
    warned.
    """
    times = periods.columns
    if len(times) == 1 and times[0].key and times[0].has_numbers and not is_time_word(times[0].key):
        log.warn(f"Each row was taken as a period. If {times[0].label} numbers parts of one load, head it Zone.")
    doubt = _repeated_time(times, unread) if times else _label_without_time(unread)
    if doubt and period_hours is not None:
        log.warn(f"{doubt[0].upper()}{doubt[1:]}. Each row was taken as one period all the same.")
    elif doubt:
        raise log.fatal(
            "",
            f"{doubt}. If the rows are parts of one load, name the parts in a column headed Zone. If they are "
            f"alternatives, keep one. If each is a period, say so with {PERIOD_OPTION}.",
        )


def _repeated_time(times: list[Series], unread: list[Series]) -> str:
    when = list(zip(*(column.cells for column in times), strict=True))
    again, repeats = Counter(when).most_common(1)[0]
    if 4 * len(set(when)) > 3 * len(when):  # a few repeats are left to `Clock`, which knows when the clocks go back
        return ""
    for column in unread:
        is_once_at_each_time = len(set(zip(when, column.cells, strict=True))) == len(when)
        if is_once_at_each_time and len(set(column.cells)) <= 2 * repeats - 1:  # a price has many more values
            return f"{quoted(' '.join(again))} comes again for each {column.label}"
    if when[0] == when[1] and all(NUMBERS.fullmatch(column.key) for column in times):
        return f"{times[0].label} {quoted(when[0][0])} has several rows"
    return ""


def _label_without_time(unread: list[Series]) -> str:
    """Labels are words in every row, or whole numbers in the first column."""
    for column in unread:
        is_quantity = POWER.search(column.header) or OTHER_QUANTITY.search(column.key) or not column.key
        is_numbering = column.index == 0 and all(map(str.isdigit, column.cells)) and not is_quantity
        if (is_numbering or not column.has_numbers) and all(column.cells) and len(set(column.cells)) > 1:
            return f"no column gives a time, but {column.label} tells the rows apart, as {quoted(column.cells[0])}"
    return ""
