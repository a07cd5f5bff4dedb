"""The values of a YAML file as numbers, text, lists and mappings, each fault with its place."""

import re
from collections.abc import Mapping
from typing import Any

from eeld.errors import unknown
from eeld.formats import limits
from eeld.formats.cells.numbers import is_endless, plain_number
from eeld.formats.headers.parser import parse_header
from eeld.formats.log import ReadingLog, quoted
from eeld.formats.yaml.tree import place_of
from eeld.options import is_number

NOTHING: Mapping[str, Any] = {}  # stands in for a value that is no mapping
_PIECE_OF_A_NUMBER = re.compile(r"0\d\d(\.\d*)?")  # what a comma leaves of 1,050
_FLAGS = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}


class Values:
    """A faulty value is reported and read as 0, so that the faults after it are found too."""

    def __init__(self, log: ReadingLog) -> None:
        self.log = log

    def mapping(self, data: object, keys: tuple[str, ...], place: str, what: str) -> Mapping[str, Any]:
        if not isinstance(data, Mapping):
            self.log.fault(
                place_of(data) or place, f"{what} must be a mapping with keys such as {', '.join(keys[:3])}."
            )
            return NOTHING
        for key in data:
            if key not in keys:
                self.log.fault(place_of(data, key) or place, _unknown_key(str(key)[:60], keys))
        return data

    def items(self, data: object, place: str, what: str) -> Any:
        if isinstance(data, list | tuple):
            return data
        if data is not None:
            self.log.fault(place, f"{what} must be a list.")
        return []

    def numbers(self, data: object, place: str, what: str) -> tuple[float, ...]:
        return tuple(self.number(item, place, what) for item in self.items(data, place, what))

    def number(self, value: object, place: str, what: str) -> float:
        number = plain_number(value) if isinstance(value, str) else value
        if isinstance(value, str) and _PIECE_OF_A_NUMBER.fullmatch(value):
            self.log.fault(place, f"{what} holds {quoted(value)}. Write numbers with no comma and no leading zero.")
        elif is_number(number):
            return float(number)
        else:
            shown = "empty" if value is None else quoted(value) if isinstance(value, str | float) else "not a number"
            self.log.fault(place, f"{what} is {shown}: give a number, such as 5.3 or 1e-4.")
        return 0.0

    def text(self, entry: Mapping[str, Any], key: str) -> str:
        value = entry.get(key)
        if isinstance(value, Mapping | list):
            self.log.fault(place_of(entry, key), f"{key} must be text: put it in quotation marks.")
            return ""
        return "" if value is None else str(value)

    def require(self, entry: Mapping[str, Any], keys: tuple[str, ...], label: str) -> None:
        for key in keys:
            if key not in entry and entry is not NOTHING:
                self.log.fault(place_of(entry), f"{label}: {key} is missing.")

    def numbers_under(self, entry: Mapping[str, Any], keys: tuple[str, ...], label: str) -> dict[str, Any]:
        """The numbers under those of the keys that the entry has."""
        return {key: self.number(entry[key], place_of(entry, key), f"{label}: {key}") for key in keys if key in entry}

    def limits_under(self, entry: Mapping[str, Any], keys: tuple[str, ...], label: str) -> dict[str, Any]:
        """Likewise, but null and inf are no limit."""
        given = tuple(key for key in keys if entry.get(key) is not None and not is_endless(str(entry[key])[:20]))
        return self.numbers_under(entry, given, label)

    def series(self, entry: Mapping[str, Any], key: str, what: str) -> float | tuple[float, ...] | None:
        """One number, or one for each period."""
        value, place = entry.get(key), place_of(entry, key)
        if not isinstance(value, list | tuple):
            return None if value is None else self.number(value, place, what)
        if len(value) > limits.PERIODS:
            raise self.log.fatal(place, limits.too_many("periods", limits.PERIODS))
        if not value:
            self.log.fault(place, f"{what} is an empty list: give one number, or one for each period.")
        return self.numbers(value, place, what)

    def series_under(self, entry: Mapping[str, Any], keys: tuple[str, ...], label: str) -> dict[str, Any]:
        """The series under those of the keys that the entry has, and that are not null."""
        return {key: self.series(entry, key, f"{label}: {key}") for key in keys if entry.get(key) is not None}

    def by_name(self, entry: Mapping[str, Any], key: str, example: str) -> Mapping[str, Any]:
        """A mapping whose keys the user chooses."""
        value = entry.get(key)
        if not (value is None or isinstance(value, Mapping)):
            self.log.fault(place_of(entry, key), f"{key} must be a mapping by name, as in {example}.")
        return value if isinstance(value, Mapping) else NOTHING

    def flag(self, entry: Mapping[str, Any], key: str, default: bool) -> bool:
        word = str(entry.get(key, default))[:20].lower()
        if word not in _FLAGS:
            self.log.fault(place_of(entry, key), f"{key} must be true or false.")
        return _FLAGS.get(word, default)


def _unknown_key(key: str, keys: tuple[str, ...]) -> str:
    header = parse_header(key)
    meant = next((known for known in keys if known.lower() in (header.field, key.lower())), None)
    if key.isdigit():
        return f"a comma has cut {key} off a number. Write numbers with a decimal point and no comma."
    if header.letter and "cost_lin" in keys:
        return f"Unknown key {key!r}. Letters differ from book to book: name the term, as in cost_const or cost_quad."
    return f"Unknown key {key!r}. Did you mean {meant!r}?" if meant else unknown("key", key, keys)
