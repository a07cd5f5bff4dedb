"""Finds the pollutant that a header names."""

import re
import unicodedata

_USUAL = {"CO2e": "co2eq?(?!m|ua)", "CO2": "co2|carbon", "NOx": "nox", "SO2": "so2", "SOx": "sox", "GHG": "ghg"}
_OTHER = {
    "PM2.5": r"(?i:pm[ _]?2[._,]?5)",
    "PM10": "(?i:pm[ _]?10)",
    "PM": "(?i:pm|particulates?( matter)?)",
    "CO": "CO",
    **{gas: f"(?i:{gas})" for gas in ("CH4", "N2O", "NO2", "NH3", "Hg", "dust")},
    "VOC": "(?i:nmvocs?)|VOCs",  # VOC alone is as often the variable operating cost
}
OTHER_GASES = tuple(_OTHER)
"""These are read only beside one of the usual gases, and are `emission` only if the user says so."""


def gas_in(text: str) -> str:
    """Return the usual spelling of the pollutant in the text, or an empty string if it names none or several."""
    text = unicodedata.normalize("NFKC", text)
    key = "".join(filter(str.isalnum, text.lower()))
    found = [gas for gas, spelling in _USUAL.items() if re.search(spelling, key)]
    if "CO2e" in found:
        found.remove("CO2")
    found = found or [gas for gas in _OTHER if re.search(_word(gas), text)][:1]
    return found[0] if len(found) == 1 else ""


def as_usual_gas(text: str, gas: str) -> str:
    """Return the header with NOx in place of its pollutant, so that the known spellings of headers apply."""
    return re.sub(_word(gas), "NOx", unicodedata.normalize("NFKC", text))


def _word(gas: str) -> str:
    return rf"(?<![A-Za-z0-9])(?:{_OTHER[gas]})(?![A-Za-z0-9])"
