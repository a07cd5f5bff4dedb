"""The options that are tuned, and the values that each may take."""

from dataclasses import dataclass, fields
from typing import Any, get_args

from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution

from eeld.errors import EeldError
from eeld.experiments.config.overrides import Axis, spell
from eeld.search.algorithm import Algorithm

EXAMPLE = "'algorithm.inertia=interval(0.1,1.2)'"
_MOST_CHOICES = 10_000


def is_tuned(axis: Axis) -> bool:
    return axis.swept and axis.key.startswith("algorithm.") and axis.key != "algorithm.path"


@dataclass(frozen=True)
class Dimension:
    """One option that is tuned. Optuna draws a number, or the spelling of one of the `choices`."""

    axis: Axis
    distribution: BaseDistribution
    choices: dict[str, Any]

    @classmethod
    def of(cls, axis: Axis, algorithm: Algorithm) -> "Dimension":
        """Return the dimension for an axis, which is an interval or a choice of an option of `algorithm`."""
        if strange := sorted(axis.tags - {"log"}):
            raise EeldError(f"{axis.key}: the tag {strange[0]!r} means nothing here. The only tag is log.")
        if axis.interval:
            return cls(axis, _interval(axis, _is_whole(axis, algorithm)), {})
        if axis.tags:
            raise EeldError(f"{axis.key}: the tag log needs an interval, as in tag(log, interval(0.01,10)).")
        if axis.size > _MOST_CHOICES:
            raise EeldError(f"{axis.key} has {axis.size:,} values to choose from. Use interval(LOW,HIGH).")
        choices = {spell(value): value for value in axis.values()}
        return cls(axis, CategoricalDistribution(list(choices)), choices)

    @property
    def option(self) -> str:
        return self.axis.key.removeprefix("algorithm.")

    @property
    def extremes(self) -> list[Any]:
        """The values to check before any run: the ends of an interval, or every choice."""
        if isinstance(self.distribution, FloatDistribution | IntDistribution):
            return [self.distribution.low, self.distribution.high]
        return list(self.choices.values())

    def value(self, drawn: Any) -> Any:
        """Return the option's value for what Optuna drew. Floats are rounded to four digits, for readable names."""
        if isinstance(self.distribution, FloatDistribution):
            low, high = self.extremes
            is_narrow = high - low < 0.1 * max(abs(low), abs(high))
            return drawn if is_narrow else min(max(float(f"{drawn:.4g}"), low), high)
        return self.choices.get(drawn, drawn)

    def fixed(self, value: Any) -> Axis:
        """Return an axis that holds this option at one value."""
        return Axis.of(self.axis.key, [value], self.axis.prefix)


def _is_whole(axis: Axis, algorithm: Algorithm) -> bool:
    """Return whether an interval is of integers: by `int(...)`, or else by the option's declared type."""
    assert axis.interval is not None
    name, *inner = axis.key.split(".")[1:]
    if isinstance(axis.interval.low, int):
        return True
    declared = next((spec.type for spec in fields(algorithm) if spec.name == name), None)
    return not inner and (declared in (int, "int", "int | None") or get_args(declared) == (int, type(None)))


def _interval(axis: Axis, is_whole: bool) -> BaseDistribution:
    assert axis.interval is not None
    low, high, log = axis.interval
    if not -float("inf") < low < high < float("inf"):
        raise EeldError(f"{axis.key}: an interval needs two finite ends, the lower one first.")
    if log and low <= 0:
        raise EeldError(f"{axis.key}: an interval with the tag log must lie above 0.")
    if not is_whole:
        return FloatDistribution(low, high, log=log)
    if low != int(low) or high != int(high):
        raise EeldError(f"{axis.key} is a whole number, so the ends of its interval must be too.")
    return IntDistribution(int(low), int(high), log=log)
