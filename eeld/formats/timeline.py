"""When the periods of a series are. A series carries its `Timeline` as its labels until it is matched to a demand."""

from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass, replace
from datetime import datetime
from typing import Any

from eeld.model.sequences import Labelled
from eeld.model.system import System

Values = tuple[float, ...]


@dataclass(frozen=True)
class Timeline:
    """The time of each period, and the length of a period where the times show it.

    `doubt` says how the times could also be read, as 01/02/2025 can. Times that are `relative` only count from the
    first period, whenever that is.
    """

    times: tuple[datetime, ...]
    hours: float | None = None
    doubt: str = ""
    relative: bool = False

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, period: int) -> datetime:
        return self.times[period]


def timed(values: Values, timeline: Timeline | None) -> Values:
    return Labelled(values, timeline) if timeline else values


def with_series(system: System, change: Callable[[str, Values], Values]) -> System:
    """The system with `change(name, values)` in place of each of its series, or the very same one if none changes."""
    changed = {id(old): new for name, old in system.series() if (new := change(name, old)) is not old}
    result: System = _substituted(system, changed) if changed else system
    return result


def _substituted(value: Any, changed: dict[int, Values]) -> Any:
    if id(value) in changed:
        return changed[id(value)]
    if isinstance(value, tuple) and value and is_dataclass(value[0]):
        items = tuple(_substituted(item, changed) for item in value)
        return value if all(new is old for new, old in zip(items, value, strict=True)) else items
    if is_dataclass(value) and not isinstance(value, type):
        own = {spec.name: getattr(value, spec.name) for spec in fields(value)}
        changes = {key: new for key, old in own.items() if (new := _substituted(old, changed)) is not old}
        return replace(value, **changes) if changes else value
    return value
