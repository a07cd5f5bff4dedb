"""A user's own linear constraint on the units' outputs, as data."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from eeld.errors import unknown
from eeld.model.generator import LARGEST
from eeld.model.sequences import freeze
from eeld.options import is_number

SPANS = ("period", "horizon")


@dataclass(frozen=True)
class Constraint:
    """min ≤ Σ coefficient × output ≤ max, where `units` gives a coefficient for each unit that counts, by its name.

    It holds in every period, and `min` and `max` may then have a value for each. With `over="horizon"` it holds for
    the sum over all periods, times `period_hours`, as a limit on fuel or water does.
    """

    name: str
    units: Mapping[str, float] | tuple[tuple[str, float], ...]
    min: float | tuple[float, ...] | None = None
    max: float | tuple[float, ...] | None = None
    over: str = "period"

    def __post_init__(self) -> None:
        if hasattr(self.units, "items"):  # a mapping, or a pandas Series
            object.__setattr__(self, "units", tuple(self.units.items()))
        freeze(self)

    def faults(self, unit_names: Sequence[str]) -> Iterator[tuple[str, str]]:
        """Each fault in a system with these units, as the field at fault and a sentence."""
        if not (isinstance(self.name, str) and self.name):
            yield "name", f"its name is {self.name!r}: give it a name, by which its price is reported."
        if self.over not in SPANS:
            yield "over", unknown("value of over", self.over, SPANS)
        yield from self._unit_faults(unit_names)
        yield from self._limit_faults()

    def _unit_faults(self, unit_names: Sequence[str]) -> Iterator[tuple[str, str]]:
        pairs = self.units
        if not (isinstance(pairs, tuple) and all(isinstance(pair, tuple) and len(pair) == 2 for pair in pairs)):
            yield (
                "units",
                f"units is {pairs!r}: give a coefficient for each unit by its name, as in {{G1: 1, G2: 1.5}}.",
            )
            return
        named = [name for name, _ in pairs]
        for name, coefficient in pairs:
            if name not in unit_names:
                yield "units", unknown("unit", name, unit_names)
            elif unit_names.count(name) > 1:
                yield "units", f"several units are named {name}: give each its own name."
            elif named.count(name) > 1:
                yield "units", f"it names {name} twice: give it one coefficient."
            if not _is_finite(coefficient):
                yield "units", f"the coefficient of {name} is {coefficient!r}: give a finite number."
        if all(coefficient == 0 for _, coefficient in pairs):
            yield "units", "no unit has a coefficient other than 0: name the units that it limits."

    def _limit_faults(self) -> Iterator[tuple[str, str]]:
        given = {key: limit for key, limit in (("min", self.min), ("max", self.max)) if limit is not None}
        if not given:
            yield "max", "it has no limit: give min, max or both."
        for key, limit in given.items():
            values = limit if isinstance(limit, tuple) else (limit,)
            if not (values and all(map(_is_finite, values))):
                yield key, f"{key} must be a finite number, or a list of one for each period, not {limit!r}."
                return
            if isinstance(limit, tuple) and self.over == "horizon":
                yield key, f"{key} is a list, but it holds over the horizon: give one number for the total."
                return
        lengths = {len(limit) for limit in given.values() if isinstance(limit, tuple)}
        if len(given) == 2 and len(lengths) < 2 and np.greater(given["min"], given["max"]).any():
            yield "min", "min is above max: swap them, or correct one."


def _is_finite(value: object) -> bool:
    return is_number(value) and abs(value) <= LARGEST
