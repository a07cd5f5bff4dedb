"""Refusals of unused columns that may limit the output, and of limits that may have been misread."""

import re
from statistics import median

from eeld.formats.cells.measures import MONEY
from eeld.formats.headers.meanings import Topic, words
from eeld.formats.log import listed
from eeld.formats.options import IGNORE
from eeld.formats.table.choices import (
    as_share,
    is_whole_share,
    may_be_share,
    ramp_choice,
)
from eeld.formats.table.columns import Column
from eeld.formats.table.quantities import RAMPS
from eeld.formats.table.unused.columns import UnusedColumns
from eeld.formats.table.unused.deferred import UnreadRamp, UnreadReserve

_RESERVE = re.compile(r"(?!.*(cost|price|bid|offer|down|dn\b|-$))(.*(reserve|\brsv\b)|r (max|up|u|\+)$|s?rmax$)")
_LARGE_UNIT = 20.0  # for which a limit of at most 1 is more likely a share than a power


def check_shares(unused: UnusedColumns) -> None:
    """Refuse a lower limit or a ramp of at most 1 on large units, since it may be a share of p_max and not a power."""
    for column in unused.table.having("p_min", *RAMPS):
        header = column.header
        if header.measure or header.mapped or header.text == header.field:
            continue
        pairs = [pair for pair in zip(column.values, unused.fields["p_max"].values, strict=True) if pair[0] > 0]
        small = all(value <= 1 for value, _ in pairs) and any(value < 1 for value, _ in pairs)
        if small and median(size for _, size in pairs) >= _LARGE_UNIT:
            share = "min_share" if header.field == "p_min" else f"{header.field}_share"
            choices = {"For shares of p_max": {column: share}, "For powers": {column: header.field}}
            unused.refuse([column], "none of its numbers is above 1, so they may be shares", choices, may_ignore=False)


def check_capacity(unused: UnusedColumns) -> None:
    """Refuse an upper limit that does not fit the capacity beside it.

    One far above the capacity may be what can be built, and one of at most 1 may be a share of the capacity.
    """
    limit = unused.fields["p_max"]
    for size in (column for column in unused.topics if column.meant == "capacity" and not limit.header.mapped):
        pairs = [pair for pair in zip(limit.sizes, size.sizes, strict=True) if pair[1] > 0]
        if pairs and all(high <= 1 and full >= _LARGE_UNIT for high, full in pairs) and not limit.header.measure:
            case, field = f"If it is a share of {size.label}", "max_share"
        elif any(high > 1.5 * full for high, full in pairs) and limit.measure.power in ("", size.measure.power):
            case, field = f"If {size.label} is the limit", IGNORE
        else:
            continue
        choices = {case: {limit: field, size: "capacity"}, "If it is the limit": {size: IGNORE}}
        unused.refuse([limit], f"it does not fit {size.label}", choices, may_ignore=False)


def check_limits(unused: UnusedColumns) -> None:
    """Refuse columns that may be a share of the capacity, the lower limit, a limit on energy or a count of units."""
    for column in unused.about(Topic.SHARE):
        field = "min_share" if "min" in words(column.header.text) else "max_share"
        if may_be_share(column) and not (field == "max_share" and is_whole_share(column)):
            choices = {"If it is": {column: as_share(field, column)}}
            unused.refuse([column], "it may be a share of the capacity", choices)
    if "p_min" not in unused.fields:
        for column in unused.about(Topic.LOWER_LIMIT):
            choices = {"For a power": {column: "p_min"}}
            if may_be_share(column):
                choices["For a share of p_max"] = {column: as_share("min_share", column)}
            unused.refuse([column], "it may be the lower limit", choices)
    for column in unused.about(Topic.ENERGY_LIMIT):
        unused.refuse([column], "it limits the energy over all periods, which is not modelled", {})
    for column in unused.about(Topic.COUNT):
        if max(column.sizes) > 1 and not unused.table.is_expansion_model:
            choices = {"If the limits and costs are those of each": {column: "count"}}
            unused.refuse([column], "a row may stand for several units", choices)


def check_ramps(unused: UnusedColumns) -> None:
    """Refuse unused ramp limits that are shares or stand beside an initial output, and warn of any others.

    Those others bind only over several periods, so `refuse_unread_ramps` refuses them once the demand is known.
    """
    ramps = {column: ramp_choice(column) for column in (*unused.about(Topic.RAMP), *_possible_ramps(unused))}
    ramps = {c: field for c, field in ramps.items() if re.sub(r"_share|\*.*", "", field) not in unused.fields}
    first_of_each = {field.partition("*")[0]: column for column, field in reversed(ramps.items())}
    choice = {column: field if column in first_of_each.values() else IGNORE for column, field in ramps.items()}
    if any("_share" in field for field in ramps.values()) or (ramps and "p_prev" in unused.fields):
        unused.refuse(list(ramps), "it may limit how fast the output changes", {"If it does": choice})
    elif ramps:
        read, left = unused.table.remedy(choice), unused.table.remedy(dict.fromkeys(ramps, IGNORE))
        labels = listed([column.label for column in ramps])
        doubt = f"A column that may limit how fast the output changes was not read: {labels}"
        unused.log.warn(f"{doubt}. To read it, use {read}. To leave it out, use {left}.", UnreadRamp)


def _possible_ramps(unused: UnusedColumns) -> list[Column]:
    """Return the columns with unknown headers that may be a ramp limit which the table lacks.

    A column is suspect if its unit is a power per time. One with no unit is suspect if the table has a ramp limit
    in one direction only, or an initial output and no ramp limit.
    """
    directions = sum(ramp in unused.fields for ramp in ("ramp_up", "ramp_down"))
    if directions == 2:
        return []
    is_incomplete = directions == 1 or "p_prev" in unused.fields
    signed = [
        column for column in unused.about(Topic.OTHER_BUSINESS) if re.fullmatch("r.{0,3}[+-]", words(column.label))
    ]
    found = []
    for column in unused.unknown() + signed:
        measure = column.measure
        is_power = measure.exponent == -1 and not measure.kind
        if (is_power and measure.minutes) or (is_incomplete and (is_power or not column.header.measure)):
            found.append(column)
    return found


def mention_reserve(unused: UnusedColumns) -> None:
    """Note columns that may limit each unit's reserve. `refuse_unread_reserve` refuses them if one is asked for."""
    spare = unused.about(Topic.OTHER_BUSINESS, Topic.UNKNOWN) if "reserve_max" not in unused.fields else []
    if offers := [c for c in spare if _RESERVE.match(words(c.label)) and c.measure.kind != MONEY]:
        read, left = unused.table.remedy({offers[0]: "reserve_max"}), unused.table.remedy(dict.fromkeys(offers, IGNORE))
        labels = listed([column.label for column in offers])
        doubt = f"A column that may limit the reserve of each unit was not read: {labels}"
        unused.log.note(f"{doubt}. To read it, use {read}. To leave it out, use {left}.", UnreadReserve)
