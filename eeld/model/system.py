"""A power system, as data."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from eeld.errors import EeldError, refuse, unknown
from eeld.model.constraint import Constraint
from eeld.model.devices import Devices
from eeld.model.fleet import Flags, Fleet, Floats, Ints
from eeld.model.generator import COST_TERMS, EMISSION_TERMS, LARGEST, Fuel, Generator, Pollutant
from eeld.model.network import Bus, Line, Link, Network
from eeld.model.sequences import freeze, has_timestamps, labels_of, positions
from eeld.model.storage import Storage
from eeld.options import is_number

__all__ = ["COST_TERMS", "EMISSION_TERMS", "Fuel", "Generator", "Losses", "System", "Units"]

_LONGEST_PERIOD = 1_000_000  # hours


@dataclass(frozen=True)
class Losses:
    """Kron's formula, loss = P'BP + B0·P + B00, in the system's power unit. B need not be symmetric or definite."""

    B: tuple[tuple[float, ...], ...]
    B0: tuple[float, ...] = ()
    B00: float = 0.0

    def __post_init__(self) -> None:
        freeze(self)

    def in_order_of(self, names: Sequence[str]) -> "Losses":
        """With labelled rows and columns in the order of the units. An axis without labels follows the other."""
        axes = [labels for labels in (labels_of(self.B), labels_of(self.B[0])) if len(labels)]
        if not axes and not len(labels_of(self.B0)):
            return self
        rows = positions(axes[0] if axes else (), names, "The loss matrix")
        columns = positions(axes[-1] if axes else (), names, "The loss matrix")
        linear = positions(labels_of(self.B0), names, "B0") if self.B0 else []
        matrix = tuple(tuple(self.B[row][column] for column in columns) for row in rows)
        return Losses(matrix, tuple(self.B0[unit] for unit in linear), self.B00)

    def faults(self, count: int) -> Iterator[tuple[str, str]]:
        """Each fault for a system of `count` units, as the field at fault and a sentence."""
        if not (isinstance(self.B, tuple) and all(isinstance(row, tuple) for row in (*self.B, self.B0))):
            yield "B", "B must be rows of numbers, and B0 a list of numbers."
            return
        if len(self.B) != count or any(len(row) != count for row in self.B):
            yield "B", f"B must have {count} rows of {count} numbers, one for each unit."
        if len(self.B0) not in (0, count):
            yield "B0", f"B0 has {len(self.B0)} numbers for {count} units."
        for key, rows in (("B", self.B), ("B0", [self.B0]), ("B00", [[self.B00]])):
            if not all(is_number(value) and abs(value) <= LARGEST for row in rows for value in row):
                yield key, f"{key} must hold finite numbers only."


@dataclass(frozen=True)
class Units:
    """Units of measure. They label the output and convert nothing."""

    power: str = "MW"
    cost: str = "$/h"
    emission: str = "t/h"


@dataclass(frozen=True)
class System:
    """Generators, their losses and a default demand: one number, one for each period, or None.

    Cost, emission and ramps are given per hour, and a period lasts `period_hours`.
    `notes` say how a file was read. They are shown to the user, and are no part of the data.

    With `contingencies` the network must survive the loss of any line, at the `emergency_rating`: a factor on each
    limit, "B" or "C" for those ratings, or None for each line's `emergency_limit` and else its `limit`. `reserve` is
    a number, or one for each period. `emission` is the units' own em_ terms if they have any, and else the sum of
    their pollutants under `pollutant_weights`, in which a gas that is not named weighs 1. `emission_caps` hold for
    all periods together, on a pollutant or on "emission". Both are pairs of a name and a number, or a mapping.
    `constraints` are the user's own linear limits on the outputs. `reserve_within_ramps` sets that key for every unit.
    """

    name: str
    generators: tuple[Generator, ...]
    demand: float | tuple[float, ...] | None = None
    losses: Losses | None = None
    units: Units = Units()
    description: str = ""
    source: str = ""
    notes: tuple[str, ...] = ()
    period_hours: float = 1.0
    network: Network | None = None
    contingencies: bool = False
    emergency_rating: float | str | None = None
    reserve: float | tuple[float, ...] | None = None
    storage: tuple[Storage, ...] = ()
    pollutant_weights: tuple[tuple[str, float], ...] = ()
    emission_caps: tuple[tuple[str, float], ...] = ()
    constraints: tuple[Constraint, ...] = ()
    reserve_within_ramps: bool = False

    def __post_init__(self) -> None:
        for key in ("pollutant_weights", "emission_caps"):
            object.__setattr__(self, key, tuple(dict(getattr(self, key)).items()))
        freeze(self)
        faults = [] if self.generators else ["it has no generators."]
        for name, generator in zip(self.unit_names, self.generators, strict=True):
            faults += [f"unit {name}: {fault}" for _, fault in generator.faults()]
        if self.losses:
            faults += [f"losses: {fault}" for _, fault in self.losses.faults(len(self.generators))]
        if not (is_number(self.period_hours) and 0 < self.period_hours <= _LONGEST_PERIOD):
            faults.append(
                f"period_hours must be a number above 0 and at most {_LONGEST_PERIOD:,}, such as 0.25 for quarters of "
                f"an hour, not {self.period_hours!r}."
            )
        for name, store in zip(self.store_names, self.storage, strict=True):
            faults += [f"store {name}: {fault}" for _, fault in store.faults()]
        faults += [*self._network_faults(), *self._reserve_faults(), *self._gas_faults(), *self._constraint_faults()]
        refuse(faults or list(self._period_faults()), self.name)
        if self.losses:
            object.__setattr__(self, "losses", self.losses.in_order_of(self.unit_names))

    def _network_faults(self) -> Iterator[str]:
        rating = self.emergency_rating
        if not isinstance(self.contingencies, bool):
            yield f"contingencies must be true or false, not {self.contingencies!r}."
        if not (rating is None or rating in ("B", "C") or (is_number(rating) and rating > 0)):
            yield f"emergency_rating must be a factor above 0, such as 1.4, or B or C, not {rating!r}."
        elif rating is not None and not self.contingencies:
            yield "an emergency rating holds after outages: ask for contingencies, or leave the rating out."
        if self.network is None:
            if self.contingencies:
                yield "contingencies are outages of lines, and it has no network: for a MATPOWER case add --network."
            return
        yield from (f"network: {fault}" for fault in self.network.faults)
        if self.losses:
            yield "it has both loss coefficients and a network, whose DC power flow has no losses: drop one of them."
        if rating in ("B", "C") and not any(getattr(line, f"limit_{rating}".lower()) for line in self.network.lines):
            yield f"no line has a rating {rating}: give the emergency rating as a factor on each limit, such as 1.4."
        devices: list[Generator | Storage] = [*self.generators, *self.storage]
        for name, device in zip([*self.unit_names, *self.store_names], devices, strict=True):
            if device.bus not in self.network.bus_index:
                where = f"is at bus {device.bus!r}, which the network does not have" if device.bus else "has no bus"
                yield f"{name} {where}: give it the name of one of the network's buses."

    def _reserve_faults(self) -> Iterator[str]:
        amounts = self.reserve if isinstance(self.reserve, tuple) else (self.reserve,)
        if self.reserve is not None and not (amounts and all(is_number(amount) and amount >= 0 for amount in amounts)):
            yield f"the reserve must be a number of at least 0, or a list of one for each period, not {self.reserve!r}."
        if self.reserve_within_ramps not in (True, False):
            yield f"reserve_within_ramps must be true or false, not {self.reserve_within_ramps!r}."

    def _gas_faults(self) -> Iterator[str]:
        for gas, weight in self.pollutant_weights:
            if gas not in self.gases:
                yield unknown("pollutant", gas, self.gases)
            elif not (is_number(weight) and weight >= 0):
                yield f"the weight of {gas} must be a number of at least 0, not {weight!r}."
        for gas, cap in self.emission_caps:
            if gas not in self.gases and not (gas == "emission" and self.has_emission):
                yield unknown("gas to cap", gas, [*self.gases, *["emission"] * self.has_emission])
            elif not is_number(cap):
                yield f"the cap on {gas} must be a finite number, not {cap!r}."
        own = [unit for unit in self.generators if unit.has_emission_terms] if self.gases else []
        if own and (self.pollutant_weights or not all(unit.pollutants for unit in own)):
            yield "emission is given both by em_ terms and by pollutants: give every unit's curves in one way."

    def _constraint_faults(self) -> Iterator[str]:
        names = [constraint.name for constraint in self.constraints]
        for index, constraint in enumerate(self.constraints):
            yield from (f"constraint {constraint.name}: {fault}" for _, fault in constraint.faults(self.unit_names))
            if constraint.name in names[:index]:
                yield f"two constraints are named {constraint.name}: give each its own name."

    def series(self) -> Sequence[tuple[str, tuple[float, ...]]]:
        """Everything but the demand that is given by period, each with its name in a message."""
        return self._series

    @cached_property
    def _series(self) -> tuple[tuple[str, tuple[float, ...]], ...]:
        return tuple(self._find_series())

    def _find_series(self) -> Iterator[tuple[str, tuple[float, ...]]]:
        for index, unit in enumerate(self.generators):
            for key in ("availability", "min_share", "cost_lin"):
                if isinstance(values := getattr(unit, key), tuple):
                    yield f"the {key} of {unit_name(unit, index)}", values
        for name, store in zip(self.store_names, self.storage, strict=True):
            if isinstance(store.inflow, tuple):
                yield f"the inflow of {name}", store.inflow
        for constraint in self.constraints:
            for key in ("min", "max"):
                if isinstance(values := getattr(constraint, key), tuple):
                    yield f"the {key} of constraint {constraint.name}", values
        for bus in self.network.buses if self.network else ():
            if isinstance(bus.load, tuple):
                yield f"the load of bus {bus.name}", bus.load
        if isinstance(self.reserve, tuple):
            yield "the reserve", self.reserve

    def _period_faults(self) -> Iterator[str]:
        lengths = {len(values): name for name, values in self.series() if not has_timestamps(values)}
        if len(lengths) > 1:
            found = ", and ".join(f"{name} has {count}" for count, name in lengths.items())
            yield f"its series differ in their number of periods: {found}. Make them equally long."

    @cached_property
    def _series_lengths(self) -> dict[int, str]:
        """The first series of each length. Those with timestamps may differ until they are matched to a demand."""
        return {len(values): name for name, values in reversed(self.series())}

    def check_periods(self, periods: int) -> None:
        """Refuse a demand whose number of periods is not that of the system's series."""
        for count, name in self._series_lengths.items():
            if count != periods:
                raise EeldError(
                    f"{self.name}: {name} has {count} periods, but the demand has {periods}. Make them equally long."
                )

    def __getstate__(self) -> dict[str, Any]:
        return {spec.name: getattr(self, spec.name) for spec in fields(self)}

    @property
    def unit_names(self) -> list[str]:
        """Each generator's name, or G1, G2, … where it has none."""
        return [unit_name(unit, index) for index, unit in enumerate(self.generators)]

    @property
    def store_names(self) -> list[str]:
        """Each store's name, or S1, S2, … where it has none."""
        return [store.name or f"S{index}" for index, store in enumerate(self.storage, 1)]

    @property
    def link_names(self) -> list[str]:
        return self.network.link_names if self.network else []

    @property
    def schedule_names(self) -> list[str]:
        """The names of the columns of a schedule: the units, the stores, the links and any statuses."""
        statuses = [f"{name} on" for name in self.unit_names] if self.has_commitment else []
        return [*self.unit_names, *self.store_names, *self.link_names, *statuses]

    @cached_property
    def has_commitment(self) -> bool:
        """Whether any unit is committable. A schedule then ends with a status for every unit: 1 if on, and 0 if off."""
        return any(unit.committable for unit in self.generators)

    def statuses(self, schedule: Floats) -> Flags:
        """Which units a schedule has on. Without commitment that is all of them."""
        last_columns = schedule[..., -len(self.generators) :]
        return last_columns > 0.5 if self.has_commitment else np.ones(last_columns.shape, bool)

    def with_every_unit_on(self) -> "System":
        """The same system without commitment."""
        units = tuple(replace(unit, committable=False, must_run=False) for unit in self.generators)
        return replace(self, generators=units) if self.has_commitment else self

    @cached_property
    def gases(self) -> tuple[str, ...]:
        """The names of the pollutants, in the order in which they first appear."""
        return tuple(dict.fromkeys(gas.name for unit in self.generators for gas in unit.pollutants))

    @cached_property
    def has_emission(self) -> bool:
        return bool(self.gases) or any(unit.has_emission_terms for unit in self.generators)

    @property
    def has_joint_limits(self) -> bool:
        has_parts = self.network or self.storage or self.emission_caps or self.constraints or self.has_commitment
        return bool(has_parts) or self.reserve is not None

    @property
    def links(self) -> tuple[Link, ...]:
        return self.network.links if self.network else ()

    @cached_property
    def devices(self) -> Devices:
        """Its stores and links as arrays."""
        return Devices(self)

    @cached_property
    def device_buses(self) -> Ints:
        """The index of the bus of each unit, and then of each store."""
        assert self.network is not None
        devices: list[Generator | Storage] = [*self.generators, *self.storage]
        return np.array([self.network.bus_index[device.bus] for device in devices], dtype=np.int64)

    def on_one_bus(self) -> "System":
        """The same system without its network, and so without the limits, losses and costs of any links."""
        return replace(self, network=None, contingencies=False, emergency_rating=None) if self.network else self

    def without_joint_limits(self) -> "System":
        """Its units and losses alone. Committable units stay so."""
        return replace(self.on_one_bus(), reserve=None, storage=(), emission_caps=(), constraints=())

    @cached_property
    def fleet(self) -> Fleet:
        """The same data as arrays."""
        return Fleet(self)

    def to_dict(self) -> dict[str, Any]:
        """The system in the shape of its YAML file, without the values that are defaults."""
        data: dict[str, Any] = {"name": self.name, "description": self.description, "source": self.source}
        data |= {"units": _plain(vars(self.units)), "demand": _plain(self.demand)}
        data |= {"period_hours": None if self.period_hours == 1 else float(self.period_hours)}
        data |= {"generators": _plain(self.generators), "losses": _plain(self.losses)}
        data |= {"storage": _plain(self.storage) or None, "reserve": _plain(self.reserve)}
        data |= {key: _plain(dict(getattr(self, key))) or None for key in ("pollutant_weights", "emission_caps")}
        data |= {"contingencies": self.contingencies or None, "emergency_rating": _plain(self.emergency_rating)}
        if self.network:
            buses, lines = _plain(self.network.buses), _plain(self.network.lines)
            data["network"] = {"base": float(self.network.base), "buses": buses, "lines": lines}
            data["network"] |= {"links": _plain(self.links)} if self.links else {}
        data["constraints"] = _plain(self.constraints) or None
        data["reserve_within_ramps"] = self.reserve_within_ramps or None
        return {key: value for key, value in data.items() if value not in (None, "")}


def unit_name(unit: Generator, index: int) -> str:
    """The name of the unit at this index of a system."""
    return unit.name or f"G{index + 1}"


_YAML_KEYS = {"from_bus": "from", "to_bus": "to"}


def _plain(value: Any) -> Any:
    if isinstance(value, Generator | Fuel | Losses | Storage | Bus | Line | Link | Pollutant | Constraint):
        changed = [spec.name for spec in fields(value) if getattr(value, spec.name) != spec.default]
        changed.sort(key=lambda key: key != "name")
        data = {_YAML_KEYS.get(key, key): _plain(getattr(value, key)) for key in changed}
        if "pollutants" in data:
            data["pollutants"] = {gas.pop("name"): gas for gas in data["pollutants"]}
        if "units" in data:
            data["units"] = dict(data["units"])
        return data
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return float(value) if is_number(value) else value
