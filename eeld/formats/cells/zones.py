"""Parses prohibited operating zones in one cell, such as 380-430, [210 240] [350 380] or (90, 110); (140, 150)."""

import re

from eeld.formats.cells.numbers import Notation, is_blank, tidy

_RANGE = re.compile(r"(?<=[\d.])\s*+(?:-++|to|bis|\.\.|~|:)\s*+(?=[\d.])")
_BETWEEN = r"[\s;|/&()\[\]{}]+|and|mw"


def parse_zones(cell: str, notation: Notation) -> list[tuple[float, float]]:
    """Return the low and high edge of each zone in the cell, or raise a ValueError.

    If the table uses decimal commas, a comma is tried as the decimal mark before it is tried as a separator.
    """
    text = tidy(cell).lower()
    if is_blank(text) or text in ("no", "0", "[]"):
        return []
    commas = (r",(?!\d)|(?<!\d),", ",")
    for comma in commas if notation.mark == "," else commas[::-1]:
        if zones := _pairs(text, comma, notation):
            return zones
    raise ValueError("is no list of zones: write them as 90-110; 140-160, each from low to high")


def _pairs(text: str, comma: str, notation: Notation) -> list[tuple[float, float]]:
    """Return the zones that the text gives when the pattern `comma` separates numbers, or an empty list."""
    spaced = re.fullmatch(r"(\s*\[[^\s\[\]]+ [^\s\[\]]+\])+", text)  # where a dash is a minus sign
    words = [word for word in re.split(f"{_BETWEEN}|{comma}", text if spaced else _RANGE.sub("~", text)) if word]
    if any("~" in word for word in words):
        if not all(word.count("~") == 1 for word in words):
            return []
        words = [edge for word in words for edge in word.split("~")]
    if any(re.match(r"0\d", word) for word in words):  # what is left of 1,050
        return []
    try:
        edges = [float(notation.digits(word)) for word in words]
    except ValueError:
        return []
    zones = list(zip(edges[::2], edges[1::2], strict=False))
    return zones if len(edges) % 2 == 0 and all(low < high for low, high in zones) else []
