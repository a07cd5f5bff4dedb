"""Any sequence where the model holds a tuple, with the labels of a pandas object kept beside its values."""

import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Any, Self

from eeld.errors import EeldError, EeldWarning

_SCALARS = frozenset({float, int, bool, str, bytes, type(None)})


class Labelled(tuple[Any, ...]):
    """A tuple with a label for each item, such as a timestamp or a unit's name. Only the items are compared."""

    labels: Any  # a pandas index, or a tuple

    def __new__(cls, items: Iterable[Any], labels: Any = ()) -> Self:
        self = super().__new__(cls, items)
        self.labels = labels
        return self


def freeze(record: Any) -> None:
    """Apply `frozen` to each field of a frozen dataclass. It is called from `__post_init__`."""
    for key, value in vars(record).items():
        if type(value) not in _SCALARS:
            object.__setattr__(record, key, frozen(value))


def frozen(value: Any) -> Any:
    """A list, range, array, Series or DataFrame as nested tuples of Python's own numbers. Other values are kept.

    A pandas index other than the default one is kept in a `Labelled`. A DataFrame gives rows, labelled by its columns,
    and one of a single column counts as a Series.
    """
    if type(value) in _SCALARS or isinstance(value, Labelled | str | Mapping):
        return value
    if hasattr(value, "iloc"):
        items = value.to_numpy().tolist()
        if value.ndim == 2 and len(value.columns) == 1 < len(value):
            items = [row[0] for row in items]
        elif value.ndim == 2:
            items = [_labelled(row, value.columns) for row in items]
        return _labelled(items, value.index)
    if hasattr(value, "tolist"):
        value = value.tolist()
    return _tuple_of(value) if isinstance(value, Iterable) and not isinstance(value, str) else value


def _tuple_of(items: Iterable[Any]) -> tuple[Any, ...]:
    items = tuple(items)
    return items if _SCALARS.issuperset(map(type, items)) else tuple(map(frozen, items))


def _labelled(items: list[Any], index: Any) -> tuple[Any, ...]:
    is_default = getattr(index, "start", None) == 0 and index.step == 1
    return _tuple_of(items) if is_default else Labelled(_tuple_of(items), index)


def labels_of(values: object) -> Sequence[Any]:
    """Empty where there are none."""
    return values.labels if isinstance(values, Labelled) else ()


def has_timestamps(values: object) -> bool:
    """Whether a series says when its periods are. It is then matched to the demand by time, and not by position."""
    labels = labels_of(values)
    if not len(labels):
        return False
    first = labels[0]
    is_dated_text = isinstance(first, str) and re.match(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}", first) is not None
    return isinstance(first, date) or hasattr(first, "to_timestamp") or is_dated_text


def positions(labels: Sequence[Any], names: Sequence[str], subject: str) -> list[int]:
    """Where each of `names` stands among `labels`. `subject` says what bears the labels, as in "The dispatch".

    Labels are matched by name, or else by their numbers if they count, as P1, P2 and P3 do. Labels that name no device
    at all are taken in their order, with a warning.
    """
    given, wanted = ([str(label).strip() for label in group] for group in (labels, names))
    if not given or given == wanted:
        return list(range(len(names)))
    if len(set(wanted)) == len({name.casefold() for name in wanted}):
        given, wanted = ([label.casefold() for label in group] for group in (given, wanted))
    if (order := _permutation(given, wanted)) is not None:
        return order
    shown = f"{subject} is labelled {_some(labels)}, but the system has {_some(names)}"
    numbers = [_number_in(label) for label in given]
    if numbers == list(range(len(names))):
        return list(range(len(names)))
    if len(given) != len(wanted) or set(given) & set(wanted):
        strays = [label for label, text in zip(labels, given, strict=True) if text not in wanted]
        missing = [name for name, text in zip(names, wanted, strict=True) if text not in given]
        found = f" Unknown: {_some(strays)}." * bool(strays) + f" Missing: {_some(missing)}." * bool(missing)
        raise EeldError(f"{shown}.{found} Give each name once, or drop the labels (.to_numpy()).")
    for own in ([_number_in(name) for name in wanted], range(1, len(names) + 1), range(len(names))):
        if None not in numbers and (order := _permutation(numbers, own)) is not None:
            return order
    warnings.warn(f"{shown}: they were paired in that order.", EeldWarning, stacklevel=2)
    return list(range(len(names)))


def _permutation(given: Sequence[Any], wanted: Sequence[Any]) -> list[int] | None:
    place = {label: index for index, label in enumerate(given)}
    is_same = len(place) == len(given) == len(wanted) and place.keys() == set(wanted)
    return [place[name] for name in wanted] if is_same else None


def _number_in(label: str) -> int | None:
    numbers = re.findall("[0-9]+", label)
    return int(numbers[0]) if len(numbers) == 1 else None


def _some(labels: Sequence[Any]) -> str:
    return ", ".join(str(label) for label in labels[:6]) + ", …" * (len(labels) > 6)
