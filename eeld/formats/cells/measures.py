"""Parses units of measure as headers print them, such as $/MW²h, kg/MWh, MW/min and p.u."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache

from eeld.formats.cells.numbers import tidy

POWERS = {"W": 1e-6, "kW": 1e-3, "MW": 1.0, "GW": 1e3}
PER_UNIT = "p.u."
MONEY, MASS, HEAT = "money", "mass", "heat"
_CODES = ("cny", "rmb", "jpy", "chf", "cad", "aud", "brl", "pln", "sek", "nok", "dkk")
_AMOUNTS: dict[str, tuple[str, str, float]] = {  # kind, label, size
    **{code: (MONEY, code.upper(), 1.0) for code in _CODES},
    **{sign: (MONEY, sign, 1.0) for sign in "$€£¥₹₩₦₽元"},
    **dict.fromkeys(("us$", "usd", "dollar", "dollars"), (MONEY, "$", 1.0)),
    **dict.fromkeys(("eur", "euro", "euros"), (MONEY, "€", 1.0)),
    **dict.fromkeys(("rs", "rs.", "inr", "₹"), (MONEY, "Rs", 1.0)),
    **dict.fromkeys(("c", "ct", "cent", "cents", "¢", "pence", "paise", "öre", "øre"), (MONEY, "", 0.01)),
    **dict.fromkeys(("mill", "mills"), (MONEY, "$", 1e-3)),
    **{"gbp": (MONEY, "£", 1.0), "k$": (MONEY, "$", 1e3), "k€": (MONEY, "€", 1e3), "r$": (MONEY, "R$", 1.0)},
    **{"yuan": (MONEY, "¥", 1.0), "rp": (MONEY, "Rp", 1.0), "r": (MONEY, "R", 1.0), "mu": (MONEY, "m.u.", 1.0)},
    **dict.fromkeys(("t", "ton", "tons", "tonne", "tonnes"), (MASS, "t", 1e3)),
    **dict.fromkeys(("lb", "lbs"), (MASS, "lb", 0.45359237)),
    **{"kg": (MASS, "kg", 1.0), "g": (MASS, "g", 1e-3), "gj": (HEAT, "GJ", 0.9478171203)},
    **dict.fromkeys(("mmbtu", "mbtu"), (HEAT, "MMBtu", 1.0)),
    **{"kcal": (HEAT, "kcal", 3.968320719e-6), "gcal": (HEAT, "Gcal", 3.968320719)},
    **{"btu": (HEAT, "Btu", 1e-6), "kj": (HEAT, "kJ", 0.9478171203e-6), "mj": (HEAT, "MJ", 0.9478171203e-3)},
}
_MINUTES = {"h": 60.0, "hr": 60.0, "hour": 60.0, "min": 1.0, "minute": 1.0, "s": 1 / 60, "sec": 1 / 60}
_OTHER = ("yr", "year", "day", "month", "start", "mvar", "kvar", "mvarh")


def _either(words: Iterable[str]) -> str:
    return "|".join(map(re.escape, sorted(words, key=len, reverse=True)))


_TOKEN = re.compile(
    rf"(?P<over>/|per(?!unit))|(?P<other>{_either(_OTHER)})|(?P<percent>%)|(?P<angle>rad(?:ians?)?|1(?=/))"
    r"|(?P<power>[kmg]?w|p\.?u\.?|perunit)(?:e(?!ur))?(?:\^?(?P<raised>-?[123]))?(?:(?P<hours>h(?:our|r)?)\^?(?P<after>-?[123])?)?"
    rf"|(?P<count>[1-9][0-9]?)?(?P<time>{_either(_MINUTES)})(?:\^?-1)?(?![a-z])"
    rf"|(?P<amount>{_either(_AMOUNTS)})"
)
_POLLUTANT = re.compile(r"(?:of)?(?:co2(?:eq?)?|nox|so2|sox)")


@dataclass(frozen=True)
class Measure:
    """A unit of measure: an amount of money, mass or heat, divided by a `power` raised to `exponent`.

    So $/MWh has the exponent 1, and MW has no `kind` and the exponent -1. `size` is the amount in whole currency units,
    kg or MMBtu, and `minutes` is the time that it is given per.
    """

    kind: str = ""
    label: str = ""
    size: float = 1.0
    power: str = ""
    exponent: int = 0
    minutes: float | None = None
    percent: bool = False
    per_heat: float | None = None  # the size of the unit of heat in a fuel price
    thermal: bool = False  # per MWh of fuel, not of output
    foreign: bool = False  # per year, per start or reactive: nothing that a dispatch uses


@lru_cache(maxsize=1024)
def parse_measure(text: str) -> Measure | None:
    """Return the unit of measure that the text names, or None unless the whole text is one."""
    code = re.match(r"[(\[]?([A-Z]{2,3})(?=/)", text)
    if code and not _TOKEN.fullmatch(code[1].lower()) and not code[1].startswith("MV"):  # any other currency
        measure = parse_measure("$" + text[code.end() :])
        return measure and replace(measure, label=code[1])
    text = re.sub(r"[\s(){}\[\]_*·\\]|(?<=[a-z])[-.](?=[a-z]{2}|h)", "", _POLLUTANT.sub("", tidy(text).lower()))
    text = re.sub(r"(?<=wh)el$|(?<=w)el$", "", text)
    text, thermal = re.subn(r"(?<=wh)-?(th|thermal|fuel)$", "", text)
    found: dict[str, object] = {}
    position, below = 0, False
    while position < len(text):
        token = _TOKEN.match(text, position)
        if not token:
            return None
        position = token.end()
        is_energy = token["hours"] or (token["amount"] and _AMOUNTS[token["amount"]][0] == HEAT)
        below |= bool(is_energy and "kind" in found)  # as in usd_mwh, where a name has no room for a slash
        if token["over"]:
            below = True
        elif token["power"]:
            raised = int(token["raised"] or token["after"] or 1)
            power = next((name for name in POWERS if name.lower() == token["power"]), PER_UNIT)
            exponent = abs(raised) if below or raised < 0 else -raised
            found |= {"power": power, "exponent": exponent + int(str(found.get("exponent", 0)))}
        elif token["time"]:
            found["minutes"] = _MINUTES[token["time"]] * int(token["count"] or 1)
        elif token["amount"]:
            kind, label, size = _AMOUNTS[token["amount"]]
            if below and kind == HEAT and ("kind" in found or not found):
                found["per_heat"] = size
            elif below or found:
                return None
            else:
                found |= {"kind": kind, "label": label, "size": size}
        elif not token["angle"]:
            found["percent" if token["percent"] else "foreign"] = True
    return Measure(**found, thermal=bool(thermal)) if found else None  # type: ignore[arg-type]
