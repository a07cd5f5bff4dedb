"""The spellings of the columns of unit commitment. They have these meanings only if commitment is asked for."""

import re
from dataclasses import replace

from eeld.formats.cells.measures import Measure
from eeld.formats.headers.parser import Header, squeezed

_MIN, _TIME = "(t?min|minimum)", "(time|duration|hours?|hrs?)"
_UP, _DOWN = "(up|on|run|online)", "(down|dn|off|offline)"
_START, _STOP = "(start(up|ing)?|su)", "(shut(ting)?(down)?|stop|sd)"
_COST, _HEAT, _RAMP = "(costs?|price)", "(heat|fuel)", "(ramp(rate)?(limit)?|limit|capability)"
_INITIAL = "(ini|init|initial)"
_UNIT = "(h|hrs?|hours?|mw|mm?btu|usd|eur)?(per(start|mw))?"  # as a name without brackets ends


def _of_a_start(warmth: str, word: str) -> str:
    return f"{warmth}{_START}{word}|{_START}({warmth}{word}|{word}{warmth})"


def _start_cost(warmth: str) -> str:
    return f"{_of_a_start(warmth, _COST + '?')}|{warmth}{_COST}?|c(ost)?{warmth}|{warmth[0]}(s|su)?c"


def _minimum(state: str) -> str:
    return f"{_MIN}({state}{_TIME}?|{_TIME}{state})|{_TIME}?{state}{_TIME}?(min|minimum)|{state}time|t{state}(min)?"


_SPELLINGS = {
    "committable": "(is)?(committable|commitable|commit|uc)",
    "must_run": "(is)?mustrun(flag)?",
    "min_up": f"{_minimum(_UP)}|mut|ut",
    "min_down": f"{_minimum(_DOWN)}|mdt|dt",
    "start_cost": f"(nonfuel)?{_START}{_COST}|c(ost)?{_START}|suc|stc|{_start_cost('hot')}",
    "warm_start_cost": _start_cost("warm"),
    "cold_start_cost": _start_cost("cold"),
    "stop_cost": f"(nonfuel)?{_STOP}{_COST}|c(ost)?{_STOP}|sdc",
    "start_heat": _of_a_start("(hot)?", _HEAT),
    "warm_start_heat": _of_a_start("warm", _HEAT),
    "cold_start_heat": _of_a_start("cold", _HEAT),
    "hot_after": "hotafter|starttimehot",
    "warm_after": "warmafter|starttimewarm",
    "cold_after": "coldafter|starttimecold",
    "cold_start_hours": f"cold{_START}?{_TIME}|tcold|cs(h|t|hours?|hrs?)",
    "initial_hours": f"{_INITIAL}{_TIME}|{_INITIAL}(status|state|condition|st)|inistate?",
    "initial_on": f"u(0|{_INITIAL})|{_INITIAL}(ly)?(on|commitment)|unitont0",
    "hours_on": f"uptimebefore|timeupt0|ut0|hourson|{_INITIAL}{_UP}{_TIME}",
    "hours_off": f"downtimebefore|timedownt0|dt0|hoursoff|{_INITIAL}{_DOWN}{_TIME}",
    "start_ramp": f"{_START}{_RAMP}|{_RAMP}{_START}(limit)?|sur",
    "stop_ramp": f"{_STOP}{_RAMP}|{_RAMP}{_STOP}(limit)?|sdr",
    "start_min": "startmin",
    "stop_min": "stopmin",
    "stop_reserve_limit": "stopreservelimit",
}
_PATTERNS = {field: re.compile(f"({spelling}){_UNIT}") for field, spelling in _SPELLINGS.items()}
_AS_DURATION = {"start_cost": "hot_after", "warm_start_cost": "warm_after", "cold_start_cost": "cold_start_hours"}
_IN_HOURS = re.compile("(hot|warm|cold)(start(up)?)?(h|hrs?|hours?)")


def commitment_header(header: Header) -> Header:
    """Return the header with the field of unit commitment that it spells, or else unchanged."""
    whole = replace(header, label=f"{header.label} {header.unread}", unread="")  # as in "Start cost (hot)"
    for reading in [whole] * bool(header.unread) + [header] * (not header.known):
        key = squeezed(reading.label)
        field = next((field for field, pattern in _PATTERNS.items() if pattern.fullmatch(key)), "")
        measure = reading.measure or (Measure(power="MW", exponent=1) if key.endswith("permw") else None)
        if "cost" not in key and (_IN_HOURS.fullmatch(key) or (measure and measure.minutes and not measure.kind)):
            field = _AS_DURATION.get(field, field)
        if field:
            return replace(header, field=field, letter="", measure=measure, unread=reading.unread)
    return header


def spells_commitment(header: Header) -> bool:
    return commitment_header(header) is not header
