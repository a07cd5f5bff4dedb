"""How the value of a problem's option is written on the command line."""

import argparse
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from eeld.errors import EeldError


class Syntax(NamedTuple):
    """`read` turns a flag's text into its value. The hints continue the help of the flag, and of the sweep's key."""

    read: Callable[[str], object]
    metavar: str
    flag_hint: str = ""
    key_hint: str = ""


def _rating(text: str) -> float | str:
    try:
        return text.upper() if text.upper() in ("B", "C") else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"give a factor such as 1.4, or B or C, not {text!r}") from None


def _caps(text: str) -> dict[str, float]:
    from eeld.formats.pollutants import numbers_by_gas

    with suppress(ValueError):
        return {"emission": float(text)}
    try:
        return numbers_by_gas(text)
    except EeldError:
        example = "give one number, or each gas once with its own, as in NOx=2100,SO2=12000"
        raise argparse.ArgumentTypeError(f"{text!r} is no cap: {example}") from None


def _series(text: str) -> float | list[float] | str:
    words = text.strip().strip("[]").replace(",", " ").split()
    try:
        numbers = [float(word) for word in words]
    except ValueError:
        return text
    if not text.startswith("[") and any(len(word) > 1 and word[0] == "0" and word[1].isdigit() for word in words[1:]):
        raise argparse.ArgumentTypeError(f"{text!r} is unclear: write numbers without thousands separators")
    return numbers if len(numbers) != 1 or text.startswith("[") else numbers[0]


NUMBER = Syntax(float, "NUMBER")
RATING = Syntax(_rating, "RATING")
SERIES = Syntax(_series, "SERIES", ". Write a list as 410,435,475")
LOADS = SERIES._replace(
    flag_hint=f"{SERIES.flag_hint}. FILE:A picks the profile's column A, FILE:A+B sums two and FILE:all every one"
)
CAPS = Syntax(_caps, "CAP", ", as in NOx=2100,SO2=12000", ", as {NOx:2100}")
WEIGHTS = Syntax(str, "GAS=WEIGHT,...", ". Write them as NOx=1,SO2=0.5", ". Write NOx or {NOx:1,SO2:0.5}")
