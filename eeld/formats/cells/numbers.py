"""Parses numbers as people print them, with any decimal mark, digit grouping, minus sign and power of ten."""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

MINUS = "−–—‐‑‒﹣－"
_SIGNS = str.maketrans(dict.fromkeys(MINUS, "-") | {"’": "'", "٫": ",", "⋅": "·"})
_RAISED = re.compile("[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_PLAIN = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_CURRENCY = r"(?:US\$|R\$|[$€£¥₹]|Rs\.?|USD|EUR)"
TEN_TO = r"10\s?(?:\^|\*\*|(?=[+-]))\s?[({]?([+-]?\s?[0-9]{1,3})[)}]?"
_PRINTED = re.compile(
    rf"([+-]?)\s?(?:{_CURRENCY}\s?)?([+-]?)([0-9.,·][0-9.,·' ]*?)"
    rf"(?:\s?[eEdD]([+-]?[0-9]{{1,3}})|\s?[x×*·]\s?{TEN_TO})?\s?{_CURRENCY}?"
)
_GROUPS = r"[1-9][0-9]{0,2}(?:(?:%s[0-9]{3})+|(?:,[0-9]{2})+%s[0-9]{3})"
_FORMS = {  # by decimal mark: the whole part, and the fraction
    mark: re.compile(
        rf"([0-9]*|{_GROUPS % (other, other)}|[1-9][0-9]{{0,2}}(?:[ '][0-9]{{3}})+)"
        rf"(?:{sign}([0-9]*|(?:[0-9]{{3}} )+[0-9]{{1,3}}))?"
    )
    for mark, sign, other in ((".", "[.·]", ","), (",", ",", r"\."))
}
_BLANK = frozenset(("", "-", "--", "---", "n/a", "na", "n.a.", "nan", "none", "null", "nil"))
_ENDLESS = frozenset(("inf", "+inf", ".inf", "infinity", "∞", "unlimited", "no limit"))


class Exact(str):
    """A number from a workbook's cell. Its point is a decimal point, whatever the text cells use."""

    __slots__ = ()


def tidy(text: str) -> str:
    """Return the text with ASCII signs, digits and spaces, and with superscripts written as in ^2."""
    if text.isascii():
        return text
    raised = _RAISED.sub(lambda match: "^" + match[0], text)
    return unicodedata.normalize("NFKC", raised).translate(_SIGNS)


def plain_number(text: str) -> float | None:
    """Return the value of a number written as programs write it, such as -1.5e3, or None for any other text."""
    text = tidy(text).strip()
    return float(text) if _PLAIN.fullmatch(text) else None


def is_blank(text: str) -> bool:
    return tidy(text).lower() in _BLANK


def is_endless(text: str) -> bool:
    return text.lower() in _ENDLESS


def readings(text: str) -> dict[str, str]:
    """Return the text as a plain ASCII number for each decimal mark, "." or ",", under which it is a number.

    For example, 1,250 gives {".": "1250", ",": "1.250"}. Trailing zeros are kept.
    """
    if isinstance(text, Exact) or (len(text) < 100 and text.isascii() and text.isdigit()):
        return {".": text, ",": text}
    if len(text) > 100:
        return {}
    text = tidy(text).strip().removeprefix("'").removeprefix("=").strip('"')
    if text.startswith("(") and text.endswith(")") and "-" not in text:  # as accountants write a minus
        text = "-" + text[1:-1]
    elif text.endswith("-") and text[:1].isdigit():
        text = "-" + text[:-1]
    match = _PRINTED.fullmatch(text)
    if not match or (match[1] and match[2]):
        return {}
    sign = "-" if "-" in (match[1], match[2]) else ""
    exponent = (match[4] or match[5] or "").replace(" ", "")
    found = {}
    for mark, form in _FORMS.items():
        parts = form.fullmatch(match[3].strip())
        if parts and (parts[1] or parts[2]) and not (exponent and not (parts[1] or "0").isdigit()):
            whole, fraction = (re.sub("[^0-9]", "", part or "") for part in parts.groups())
            found[mark] = sign + (whole or "0") + (fraction and "." + fraction) + (exponent and "e" + exponent)
    return found


def is_numeric(text: str) -> bool:
    return bool(text) and bool(_PLAIN.fullmatch(text) or readings(text))


def counts_up(cells: list[str]) -> bool:
    """Return whether the cells are 1, 2, 3, … or 0, 1, 2, …"""
    return any(all(cell == str(number) for number, cell in enumerate(cells, first)) for first in (0, 1))


def times(value: float, factor: float) -> float:
    """Multiply in decimal arithmetic, so that 4 × 0.001 equals the typed 0.004 to the last bit."""
    if factor == 1 or not math.isfinite(value * factor):
        return value * factor
    return float(Decimal(repr(value)) * Decimal(f"{factor:.15g}"))


@dataclass(frozen=True)
class Notation:
    """The decimal mark of one table, which decides cells such as 1,250 that are a number under either mark.

    `mark` is None if it is not known, and `given` says that the user chose it.
    """

    mark: str | None
    given: bool = False

    @classmethod
    def of(cls, cells: Iterable[str], separator: str, given: str | None) -> "Notation":
        """Infer the decimal mark from the cells that are a number under only one mark, or else from the separator."""
        if given:
            return cls(given, True)
        used: set[str] = set()
        doubtful = []
        for cell in cells:
            if "." in cell or "," in cell:
                found = readings(cell)
                if len(found) == 1:
                    used |= set(found)
                elif len(set(found.values())) == 2:
                    doubtful.append(cell)
        if used:
            return cls(used.pop() if len(used) == 1 else None)
        # 1.375 is hardly a count of thousands, but 1.200 among whole numbers may well be one.
        points = not any("," in cell for cell in doubtful) and not all(cell.endswith("0") for cell in doubtful)
        return cls("." if separator == "," or (points and separator != ";") else None)

    def digits(self, text: str) -> str:
        """Return the text as a plain ASCII number, or raise a ValueError that says why it is none."""
        if self.mark == "." and len(text) < 100 and _PLAIN.fullmatch(text):
            return text
        found = readings(text)
        if self.mark in found:
            return found[self.mark]
        if not found:
            raise ValueError("is not a number")
        if self.given:
            raise ValueError(f"is not a number with {self.mark!r} as the decimal mark")
        if len(set(found.values())) > 1:
            raise AmbiguousNumberError(f"is either {found['.']} or {found[',']}")
        return next(iter(found.values()))

    def is_grouped(self, text: str) -> bool:
        """Return whether a mark in the text is read as a thousands separator, though it could be a decimal mark."""
        other = {".": ",", ",": "."}.get(self.mark or "")
        return not self.given and other is not None and other in text and len(set(readings(text).values())) == 2


class AmbiguousNumberError(ValueError):
    """A number has two values, depending on a decimal mark that only the user can give."""
