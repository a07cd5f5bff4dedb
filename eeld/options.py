"""Options of algorithms and objectives: declared once as dataclass fields, checked when an instance is made."""

import math
from collections.abc import Mapping
from dataclasses import MISSING, field, fields
from numbers import Integral, Real
from typing import Any, TypeGuard, TypeVar

from eeld.errors import EeldError, refuse, unknown

T = TypeVar("T")


def option(
    default: T,
    doc: str,
    *,
    low: float = 0.0,
    high: float = math.inf,
    choices: tuple[str, ...] = (),
) -> T:
    """A dataclass field with its one-line explanation and its allowed values."""
    return field(default=default, metadata={"doc": doc, "low": low, "high": high, "choices": choices})


def is_number(value: object) -> TypeGuard[float]:
    """Whether `value` is a finite real number, and no boolean."""
    try:
        return isinstance(value, (int, float, Real)) and not isinstance(value, bool) and math.isfinite(value)
    except OverflowError:
        return False


def whole_number(name: str, value: object, low: int) -> int:
    """`value` as an int, or an error unless it is a whole number of at least `low`."""
    if not is_number(value) or value != int(value) or value < low:
        raise EeldError(f"{name} must be a whole number of at least {low}, not {value!r}.")
    return int(value)


def check_options(instance: Any) -> None:
    """Refuse every `option` field whose value has the wrong type or lies outside its range."""
    faults = []
    for spec in fields(instance):
        value = getattr(instance, spec.name)
        if "choices" not in spec.metadata or (value is None and spec.default is None):
            continue
        low, high, choices = spec.metadata["low"], spec.metadata["high"], spec.metadata["choices"]
        if choices:
            if value not in choices:
                faults.append(unknown(spec.name, value, choices))
        elif isinstance(spec.default, bool):
            if not isinstance(value, bool):
                faults.append(f"{spec.name} must be true or false, not {value!r}.")
        elif isinstance(spec.default, str):
            if not isinstance(value, str):
                faults.append(f"{spec.name} must be a name, not {value!r}.")
        elif isinstance(spec.default, int):
            if not (isinstance(value, Integral) and is_number(value) and low <= value <= high):
                faults.append(f"{spec.name} must be a whole number{_range(low, high)}, not {value!r}.")
        elif is_number(value) and low <= value <= high:
            object.__setattr__(instance, spec.name, float(value))
        else:
            faults.append(f"{spec.name} must be a number{_range(low, high)}, not {value!r}.")
    refuse(faults, instance.name)


def _range(low: float, high: float) -> str:
    return f" from {low:g} to {high:g}" if high < math.inf else f" of at least {low:g}" * (low > -math.inf)


def configure(kind: type[T], name: str, options: Mapping[str, object]) -> T:
    """An instance of the dataclass `kind`, with a suggestion for each misspelt option."""
    specs = [spec for spec in fields(kind) if spec.init]  # type: ignore[arg-type]
    known = [spec.name for spec in specs]
    faults = [unknown("option", key, known) for key in options if key not in known]
    faults += [
        f"option {spec.name!r} has no default: give it a value."
        for spec in specs
        if spec.default is MISSING and spec.default_factory is MISSING and spec.name not in options
    ]
    refuse(faults, name)
    return kind(**options)
