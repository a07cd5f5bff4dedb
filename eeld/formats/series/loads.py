"""Which columns of a profile hold the load: one of them, or the parts that make it up."""

import math
import re
import shlex
from pathlib import Path

from eeld.errors import unknown
from eeld.formats.cells.numbers import counts_up, is_blank, readings
from eeld.formats.headers.parser import squeezed
from eeld.formats.log import ReadingLog, listed, quoted
from eeld.formats.remedies import demand_option
from eeld.formats.series.layout import Series
from eeld.formats.series.periods import LOAD, OTHER_QUANTITY, PLACE, POWER

ALL = "all"
_FILLER = re.compile(r"demand|load|pset|^pd?(?=bus|node|zone|area)|[kmg]wh?")
_PART = re.compile(rf"(at|in|of)?({PLACE}\w+|[zbn]\d+)|\w+{PLACE}")
_NAMED_PART = re.compile(r"(north|south|east|west|central)(ern)?(east|west)?|residential|commercial|industr(y|ial)")
_VARIANT = re.compile(r"forecast|actual|scenario|price|cost|wind|solar|pv|temp|gen|min|max|low|high|total|q(d|set)")
_WHOLE = re.compile(r"(total|system|sum)(demand|load)?([kmg]wh?)?|(demand|load)(total)?([kmg]wh?)?")
_ABOUT_LOAD = re.compile(r"segment|cost|price|curtail")
_NO_POWER = re.compile(  # words that make a column something else than a size in MW
    r"(\b(id|no|nr|num|number)|#)\W*$|\b(name|type|index|code|class|status|flag|priority|factor|share|scale|scaling"
    r"|growth|shed|reactive|[km]?var|price|cost|temp|temperature)\b|[$€£°]"
)
_ACTIVE_POWER = re.compile(r"(p[dl]?|(active|real)?power)?([kmg]w)?")
_YEAR = re.compile(r"(19|20)\d\d")


def load_columns(
    columns: list[Series], path: Path, choice: str | None, has_times: bool, log: ReadingLog
) -> list[Series]:
    """The columns whose sum is the load, of those that are not about time. `choice` is the user's."""
    numeric = [column for column in columns if column.has_numbers]
    if not numeric:
        raise log.fatal("", "no column holds the load. Put the header `demand` over the one that does.")
    if choice is not None:
        found = _chosen(numeric, choice, log)
    elif path.stem.endswith("loads-p_set"):
        found = numeric
    else:
        found = _evident(numeric, path, log)
        _check_is_size(found, numeric, path, has_times, log)
        _warn_of_other_loads(found, numeric, path, log)
    parts = [column for column in columns if LOAD.search(column.header) and _is_part(column)]
    empty = [column.label for column in parts if column not in numeric]
    if empty and choice is None:
        log.warn(f"No loads stand under {listed(empty)}, which added nothing.")
    if len(found) > 1:
        log.note(f"The load is the sum of the columns {listed([column.label for column in found])}.")
    return found


def _check_is_size(found: list[Series], numeric: list[Series], path: Path, has_times: bool, log: ReadingLog) -> None:
    """A header that says load does not settle it if the column may number the loads, or another may be their size."""
    rest = [column for column in numeric if column not in found]
    rivals = [column for column in rest if _ACTIVE_POWER.fullmatch(squeezed(column.header) or "?")]
    if not has_times:  # as in a list of loads
        rivals += [column for column in rest if POWER.search(column.header) and not OTHER_QUANTITY.search(column.key)]
    for column in found:
        has_unit = POWER.search(column.header) and "/" not in column.header
        counts = len(found) == 1 and bool(rest) and len(column.cells) > 1 and counts_up(column.cells)
        is_doubtful = _is_no_power(column) and (len(found) == 1 or bool(rest))
        if not has_unit and (is_doubtful or counts or rivals):
            others = f", and {listed([quoted(other.label) for other in rest])} may" if rest else ""
            best = _name((rivals or rest or found)[0], numeric)
            remedy = f"Name the column that does, as in {demand_option(f'{path}:{best}')}"
            raise log.fatal("", f"{quoted(column.label)} may not hold the size of the load{others}. {remedy}.")


def _warn_of_other_loads(found: list[Series], numeric: list[Series], path: Path, log: ReadingLog) -> None:
    rest = [column for column in numeric if column not in found]
    loads = [column for column in rest if LOAD.search(column.header) and not _ABOUT_LOAD.search(column.key)]
    loads = [column for column in loads if not _is_no_power(column)]
    if loads and not (len(found) == 1 and _is_sum(found[0], loads)):
        taken, left = (listed([column.label for column in group]) for group in (found, loads))
        log.warn(f"The load is {taken} alone, without {left}. To sum columns, name them as in {path.name}:A+B.")


def _is_no_power(column: Series) -> bool:
    words = re.sub(r"(?<=[a-z])(?=[A-Z][a-zD])|_", " ", column.header)
    return bool(_NO_POWER.search(words.lower()) or re.fullmatch(f"load(id|no|nr|num|{PLACE})", column.key))


def columns_about(subject: str, columns: list[Series], path: Path, log: ReadingLog) -> list[Series]:
    """The one column that holds something else than the load, such as the reserve."""
    numeric = [column for column in columns if column.has_numbers]
    named = [column for column in numeric if subject in column.key and not _is_no_power(column)] or numeric
    if len(named) > 1:
        example = shlex.quote(f"{path}:{_name(named[0], numeric)}")
        labels = listed([quoted(column.label) for column in named])
        raise log.fatal("", f"which of {labels} is the {subject}? Pick one, as in --{subject} {example}.")
    return named


def _chosen(columns: list[Series], choice: str, log: ReadingLog) -> list[Series]:
    def named(name: str) -> list[Series]:
        exact = [column for column in columns if column.header == name.strip()]
        key = squeezed(name)
        loose = [column for column in columns if key in (column.key, squeezed(column.header)) and key]
        return exact or loose or [column for column in columns if key == f"column{column.index + 1}"]

    if whole := named(choice):
        return whole
    if choice.strip().lower() == ALL:
        return columns
    for name in choice.split("+"):
        if not named(name):
            log.fault("", unknown("column", name, [ALL, *(column.label for column in columns[:50])]))
    log.check()
    return list(dict.fromkeys(column for name in choice.split("+") for column in named(name)))


def _evident(numeric: list[Series], path: Path, log: ReadingLog) -> list[Series]:
    loads = [column for column in numeric if LOAD.search(column.header) and not _ABOUT_LOAD.search(column.key)]
    if loads and all(map(_is_part, loads)):
        loads = [column for column in numeric if column in loads or _is_part(column)]
    full = [column for column in loads if 2 * sum(map(is_blank, column.cells)) < len(column.cells)]
    found = full or loads or numeric
    wholes = [column for column in numeric if _WHOLE.fullmatch(squeezed(column.header))]
    totals = [column for column in wholes if _is_sum(column, [other for other in found if other is not column])]
    for single in (totals, [column for column in wholes if column in found and loads], found):
        if len(single) == 1:
            return single
    if _are_parts(found):
        return found
    if len(found) > 2 and len(found[0].cells) > 1:
        for column in (found[0], found[-1]):
            if _is_sum(column, [other for other in found if other is not column]):
                log.note(f"The load is {column.label}, which is the sum of the other columns.")
                return [column]
    names = [_name(column, numeric) for column in found]
    every = ALL if found == numeric else "+".join(names)
    raise log.fatal(
        "",
        f"the columns {listed([quoted(column.label) for column in found])} could each be the load, or be parts of it. "
        f"Pick one with {demand_option(f'{path}:{names[0]}')}, or sum them with {demand_option(f'{path}:{every}')}.",
    )


def _are_parts(columns: list[Series]) -> bool:
    """Whether the headers plainly name the places or sectors of one load, and no forecasts or years of it."""
    rests = [_FILLER.sub("", column.key) for column in columns]
    if len(set(rests)) < len(rests) or any(map(_VARIANT.search, rests)):
        return False
    if all(map(str.isdigit, rests)):
        return not all(map(_YEAR.fullmatch, rests))
    if all(map(_PART.fullmatch, rests)):
        return True
    return all(map(_is_part, columns)) and any(LOAD.search(column.header) for column in columns)


def _is_part(column: Series) -> bool:
    rest = _FILLER.sub("", column.key)
    return bool(_PART.fullmatch(rest) or _NAMED_PART.fullmatch(rest)) and not _VARIANT.search(rest)


def _is_sum(total: Series, parts: list[Series]) -> bool:
    def size(cell: str) -> float:
        return float(next(iter(readings(cell).values()), "nan"))

    rows = range(min(len(total.cells), 50))
    sums = [sum(size(part.cells[row]) for part in parts) for row in rows]
    return all(math.isclose(size(total.cells[row]), sums[row], rel_tol=5e-3) for row in rows)


def _name(column: Series, columns: list[Series]) -> str:
    """What picks the column on any command line."""
    twins = sum(other.key == column.key for other in columns)
    if twins == 1 and re.fullmatch(r"[\w.-]+", column.header, re.ASCII):
        return column.header
    return column.key if twins == 1 and column.key.isascii() and column.key else f"column{column.index + 1}"
