"""A transmission network, as data."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

from eeld.model.generator import LARGEST
from eeld.model.sequences import freeze
from eeld.options import is_number

if TYPE_CHECKING:
    from eeld.model.power_flow import PowerFlow

RATINGS = ("limit", "emergency_limit", "limit_b", "limit_c")


@dataclass(frozen=True)
class Bus:
    """`load` is a number, or one for each period. All loads are scaled together so that they sum to the demand.

    `position` is where pictures show the bus, as (east, north).
    """

    name: str
    load: float | tuple[float, ...] = 0.0
    position: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        freeze(self)


@dataclass(frozen=True)
class Line:
    """A line or a transformer: flow = base (angle_from − angle_to − shift) / (x tap), with `shift` in degrees.

    A rating of None or 0 is no limit. `emergency_limit` holds after an outage; `limit_b` and `limit_c` are
    MATPOWER's other ratings, which `emergency_rating` can choose.
    """

    from_bus: str
    to_bus: str
    x: float
    name: str = ""
    limit: float | None = None
    emergency_limit: float | None = None
    tap: float = 1.0
    shift: float = 0.0
    in_service: bool = True
    limit_b: float | None = None
    limit_c: float | None = None

    def faults(self) -> Iterator[tuple[str, str]]:
        """Each fault in the line's own data, as the field at fault and a sentence."""
        for key in ("x", "tap", "shift"):
            if not is_number(getattr(self, key)):
                yield key, f"{key} is {getattr(self, key)!r}: give a finite number."
                return
        for key in RATINGS:
            rating = getattr(self, key)
            if rating is not None and not (is_number(rating) and rating >= 0):
                yield key, f"{key} is {rating!r}: give a number of at least 0, or leave it out for no limit."
        if not self.in_service:
            return
        if self.x == 0:
            yield (
                "x",
                "its reactance is zero, which the DC power flow cannot take: give a small one, or merge its buses.",
            )
        if self.tap <= 0:
            yield "tap", f"tap is {self.tap:g}: give a ratio above 0, or leave it out for 1."
        if self.from_bus == self.to_bus:
            yield "to_bus", f"both its ends are at bus {self.to_bus}: correct one, or remove the line."


@dataclass(frozen=True)
class Link:
    """A flow that is chosen freely, as on an HVDC line or a tie between areas: up to `limit`, and `limit_back` back.

    Without `limit_back` it carries as much either way. A link with a `limit_back` of 0 may have an `efficiency`, the
    share that arrives, and a `cost_lin`, which is paid on what leaves.
    """

    from_bus: str
    to_bus: str
    limit: float
    name: str = ""
    limit_back: float | None = None
    efficiency: float = 1.0
    cost_lin: float = 0.0

    @property
    def most_back(self) -> float:
        return self.limit if self.limit_back is None else self.limit_back

    def faults(self) -> Iterator[tuple[str, str]]:
        """Each fault in the link's own data, as the field at fault and a sentence."""
        for key, limit in (("limit", self.limit), ("limit_back", self.most_back)):
            if not (is_number(limit) and 0 <= limit <= LARGEST):
                yield key, f"{key} is {limit!r}: give a finite number of at least 0."
                return
        if not (is_number(self.efficiency) and 0 < self.efficiency <= 1):
            yield "efficiency", f"efficiency is {self.efficiency!r}: give a share above 0 and at most 1, such as 0.97."
        elif not (is_number(self.cost_lin) and abs(self.cost_lin) <= LARGEST):
            yield "cost_lin", f"cost_lin is {self.cost_lin!r}: give a finite number."
        elif self.most_back and (self.efficiency != 1 or self.cost_lin):
            key = "cost_lin" if self.cost_lin else "efficiency"
            yield (
                key,
                f"only a one-way link can have {key}: set limit_back to 0, and add a second link for the way back.",
            )
        if self.from_bus == self.to_bus:
            yield "to_bus", f"both its ends are at bus {self.to_bus}: correct one, or remove the link."


@dataclass(frozen=True)
class Network:
    """Buses and lines under the DC power flow, and links. `base` is that of the reactances, in the unit of power."""

    buses: tuple[Bus, ...]
    lines: tuple[Line, ...] = ()
    base: float = 100.0
    links: tuple[Link, ...] = ()

    def __post_init__(self) -> None:
        freeze(self)

    def __getstate__(self) -> dict[str, Any]:
        return {spec.name: getattr(self, spec.name) for spec in fields(self)}

    @cached_property
    def bus_index(self) -> dict[str, int]:
        return {bus.name: index for index, bus in enumerate(self.buses)}

    @cached_property
    def line_names(self) -> list[str]:
        """Each line's name, or FROM-TO where it has none. Parallel lines are told apart as FROM-TO #2, and so on."""
        return _branch_names(self.lines)

    @cached_property
    def link_names(self) -> list[str]:
        """Each link's name, made as those of the lines are."""
        return _branch_names(self.links)

    @cached_property
    def grid(self) -> "PowerFlow":
        """The same data as arrays, with the power flow factored."""
        from eeld.model.power_flow import PowerFlow  # imports SciPy, which only a network needs

        return PowerFlow(self)

    @cached_property
    def faults(self) -> list[str]:
        """Each fault, as a sentence that names its bus or line."""
        faults = [] if self.buses else ["it has no buses."]
        if not (is_number(self.base) and self.base > 0):
            faults.append(f"base must be a number above 0, not {self.base!r}.")
        counts = Counter(bus.name for bus in self.buses)
        faults += [
            f"{count} buses are named {name}: give each its own name." for name, count in counts.items() if count > 1
        ]
        for bus in self.buses:
            loads = bus.load if isinstance(bus.load, tuple) else (bus.load,)
            if not (loads and all(map(is_number, loads))):
                faults.append(f"bus {bus.name}: its load must be a finite number, or a tuple of one for each period.")
        kinds: dict[str, Sequence[Line | Link]] = {"line": self.lines, "link": self.links}
        for kind, branches in kinds.items():
            for index, branch in enumerate(branches):
                own = [fault for _, fault in branch.faults()]
                strays = [end for end in (branch.from_bus, branch.to_bus) if end not in counts]
                own += [f"there is no bus {end!r}: add it to the buses." for end in strays]
                faults += [f"{kind} {_branch_names(branches)[index]}: {fault}" for fault in own]
        return faults


def _branch_names(branches: Sequence[Line | Link]) -> list[str]:
    seen: Counter[str] = Counter()
    names = []
    for branch in branches:
        name = branch.name or f"{branch.from_bus}-{branch.to_bus}"
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name} #{seen[name]}")
    return names
