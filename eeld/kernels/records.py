"""Small records with named fields that kernels can change in place."""

from operator import itemgetter
from typing import Annotated, Any, ClassVar, Self, get_args, get_origin

import numpy as np

_Element: Any = np.void


class Record(_Element):  # type: ignore[misc]
    """A record whose subclasses declare fields of float, int, bool or `Annotated[Floats, length]`.

    An instance is an element of a structured NumPy array.
    """

    layout: ClassVar[np.dtype[Any]]

    def __init_subclass__(cls) -> None:
        fields = cls.__annotations__
        cls.layout = np.dtype((cls, np.dtype([(name, _layout(kind)) for name, kind in fields.items()], align=True)))
        for name in fields:
            setattr(cls, name, _field(name))

    @classmethod
    def table(cls, count: int, **columns: Any) -> list[Self]:
        """An array of records, zero but for these columns. It is typed as a list, so that its fields are checked."""
        table: Any = np.zeros(count, cls.layout)
        for name, values in columns.items():
            table[name] = values
        return table

    @classmethod
    def new(cls, **values: Any) -> Self:
        return cls.table(1, **values)[0]


def column(table: list[Any], name: str) -> Any:
    """One field of all the records of a table, as an array."""
    return np.asarray(table)[name]


def _layout(kind: Any) -> Any:
    return (float, get_args(kind)[1]) if get_origin(kind) is Annotated else kind


def _field(name: str) -> property:
    def assign(record: Any, value: Any) -> None:
        record[name] = value

    return property(itemgetter(name), assign)
