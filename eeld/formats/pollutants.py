"""The option `pollutants`, which says which pollutants make up `emission`, and with what weights."""

from collections.abc import Mapping
from dataclasses import replace

from eeld.errors import EeldError
from eeld.formats.cells.numbers import plain_number
from eeld.formats.log import quoted
from eeld.model.system import EMISSION_TERMS, System


def numbers_by_gas(text: str, default: float | None = None) -> dict[str, float]:
    """Parse text such as NOx=1,SO2=0.5. A pollutant with no number gets the `default`, if there is one."""
    numbers: dict[str, float] = {}
    for part in text.split(","):
        gas, equals, value = (word.strip() for word in part.partition("="))
        number = plain_number(value) if equals else default
        if not gas or number is None:
            raise EeldError(f"Write {quoted(part)} as GAS=NUMBER, as in NOx=1,SO2=0.5.")
        if gas in numbers:
            raise EeldError(f"{quoted(gas)} is given twice in {quoted(text)}. Keep one.")
        numbers[gas] = number
    return numbers


def weighted(system: System, pollutants: Mapping[str, float] | str) -> System:
    """Return the system with its emission set to the weighted sum of these pollutants, and of no others."""
    weights = numbers_by_gas(pollutants, 1.0) if isinstance(pollutants, str) else pollutants
    if not isinstance(weights, Mapping) or not any(weights.values()):
        raise EeldError(f"Give pollutants with a weight above 0, as in NOx=1,SO2=0.5, not {quoted(pollutants)}.")
    if not system.gases:
        raise EeldError(
            f"{system.name} has no named pollutants to weigh. Leave the option out, or give its units `pollutants` "
            "in YAML, or a column for each gas in a table."
        )
    units = tuple(replace(unit, **dict.fromkeys(EMISSION_TERMS, 0.0)) for unit in system.generators)  # type: ignore[arg-type]
    every_weight = dict.fromkeys(system.gases, 0.0) | dict(weights)
    return replace(system, generators=units, pollutant_weights=tuple(every_weight.items()))
