"""A mapping in the shape of the built-in systems, to a System."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

from eeld.formats import limits
from eeld.formats.cells.numbers import is_endless
from eeld.formats.log import ReadingLog, quoted
from eeld.formats.piecewise import linear_bands
from eeld.formats.yaml.network import read_network, total_load
from eeld.formats.yaml.tree import place_of
from eeld.formats.yaml.values import Values
from eeld.model.constraint import Constraint
from eeld.model.generator import COMMITMENT_TERMS, POLLUTANT_TERMS, Pollutant
from eeld.model.storage import Storage
from eeld.model.switching import committable_on_request
from eeld.model.system import COST_TERMS, EMISSION_TERMS, Fuel, Generator, Losses, System, Units, unit_name

_SYSTEM = (
    *("name", "description", "source", "units", "demand", "period_hours", "generators", "losses"),
    *("network", "contingencies", "emergency_rating", "reserve", "storage", "pollutant_weights", "emission_caps"),
    *("constraints", "reserve_within_ramps"),
)
_FUEL = tuple(spec.name for spec in fields(Fuel))
_GENERATOR = (*(spec.name for spec in fields(Generator)), "cost_points")
_STORE = tuple(spec.name for spec in fields(Storage))
_CONSTRAINT = tuple(spec.name for spec in fields(Constraint))


def read_document(
    data: object,
    name: str,
    log: ReadingLog,
    with_losses: bool = True,
    with_network: bool = True,
    commitment: bool = False,
) -> System:
    """What is left out is checked all the same. A file that has both losses and a network needs one left out.

    With `commitment`, units are made committable that the file does not call so.
    """
    parts = _Reader(log).parts(data, name, commitment)
    if not with_losses:
        parts["losses"] = None
    if not with_network:
        if parts["network"] and parts["network"].links:
            log.note(limits.LINKS_LEFT_OUT)
        parts |= {"network": None, "contingencies": False, "emergency_rating": None}
    with log.naming_the_file(parts["name"]):
        return System(**parts)


class _Reader(Values):
    def parts(self, data: object, name: str, commitment: bool) -> dict[str, Any]:
        """The fields of the System."""
        top = self.mapping(data, _SYSTEM, "", "a system")
        entries = self.items(top.get("generators"), place_of(top, "generators"), "generators")
        if len(entries) > limits.UNITS:
            raise self.log.fatal("", limits.too_many("units", limits.UNITS))
        if not entries:
            self.log.fault("", "it has no generators. `eeld systems textbook3 --export yaml` shows the shape.")
        generators = self.generators(entries, commitment)
        measures = self.mapping(top.get("units") or {}, ("power", "cost", "emission"), place_of(top, "units"), "units")
        units = Units(**{key: self.text(measures, key) for key in vars(Units()) if measures.get(key) is not None})
        rating = self.emergency_rating(top)
        parts: dict[str, Any] = {
            "generators": generators,
            "units": units,
            "demand": self.series(top, "demand", "demand"),
            "losses": self.losses(top, len(generators)),
            "name": self.text(top, "name") or name,
            "description": self.text(top, "description"),
            "source": self.text(top, "source"),
            "period_hours": self.period_hours(top),
            "network": read_network(self, top),
            "contingencies": self.flag(top, "contingencies", rating is not None),
            "emergency_rating": rating,
            "reserve": self.series(top, "reserve", "reserve"),
            "storage": self.storage(top),
            "pollutant_weights": self.by_gas(top, "pollutant_weights"),
            "emission_caps": self.by_gas(top, "emission_caps"),
            "constraints": self.constraints(top, generators),
            "reserve_within_ramps": self.flag(top, "reserve_within_ramps", False),
        }
        self.log.check()
        if parts["demand"] is None and parts["network"]:
            parts["demand"] = total_load(parts["network"])
        return parts

    def period_hours(self, top: Mapping[str, Any]) -> float:
        if top.get("period_hours") is None:
            return 1.0
        known, place = len(self.log.faults), place_of(top, "period_hours")
        hours = self.number(top["period_hours"], place, "period_hours")
        if hours <= 0 and len(self.log.faults) == known:
            self.log.fault(place, "period_hours must be above 0, such as 0.25 for quarters of an hour.")
        return hours

    def losses(self, top: Mapping[str, Any], count: int) -> Losses | None:
        if top.get("losses") is None:
            return None
        known = len(self.log.faults)
        kron = self.mapping(top["losses"], ("B", "B0", "B00"), place_of(top, "losses"), "losses")
        rows = self.items(kron.get("B"), place_of(kron, "B"), "B")
        losses = Losses(
            tuple(self.numbers(row, place_of(row) or place_of(kron, "B"), "a row of B") for row in rows),
            self.numbers(kron.get("B0"), place_of(kron, "B0"), "B0"),
            self.number(kron.get("B00", 0.0), place_of(kron, "B00"), "B00"),
        )
        if len(self.log.faults) == known:
            for key, sentence in losses.faults(count):
                self.log.fault(place_of(kron, key), sentence)
        return losses

    def generators(self, entries: Sequence[Any], commitment: bool) -> tuple[Generator, ...]:
        """A unit's own faults are sought last, since they depend on whether it is committable."""
        read = [self.generator(entry, index, place_of(entries)) for index, entry in enumerate(entries, 1)]
        units = [unit for unit, _ in read]
        if commitment:
            wanted = zip(units, committable_on_request(units), strict=True)
            units = [replace(unit, committable=is_wanted) for unit, is_wanted in wanted]
        for index, (unit, (_, is_sound), entry) in enumerate(zip(units, read, entries, strict=True), 1):
            for key, sentence in unit.faults() if is_sound else ():
                self.log.fault(place_of(entry, key), f"unit {unit.name or index}: {sentence}")
        return tuple(units)

    def generator(self, data: object, index: int, place: str) -> tuple[Generator, bool]:
        """The unit, and whether all its values could be read."""
        entry = self.mapping(data, _GENERATOR, place, f"generator {index}")
        known, name = len(self.log.faults), self.text(entry, "name")
        label = f"unit {name or index}"
        values = self.terms(entry, label, by_period=("cost_lin",)) | self.numbers_under(entry, EMISSION_TERMS, label)
        values |= self.numbers_under(entry, ("p_prev",) * (entry.get("p_prev") is not None), label)
        values |= self.limits_under(entry, ("ramp_up", "ramp_down", "reserve_max"), label)
        values |= self.series_under(entry, ("availability", "min_share"), label)
        values |= {"bus": self.text(entry, "bus"), "pollutants": self.pollutants(entry, label)}
        values |= {"carrier": self.text(entry, "carrier")} | self.commitment(entry, label)
        fuels = []
        for band in self.items(entry.get("fuels"), place_of(entry, "fuels"), f"{label}: fuels"):
            fuel = self.mapping(band, _FUEL, place_of(entry, "fuels"), f"{label}: a fuel")
            fuels.append(Fuel(**self.terms(fuel, label)))
        unit = Generator(name=name, fuels=tuple(fuels), zones=self.pairs(entry, "zones", label), **values)
        points = self.pairs(entry, "cost_points", label)
        if len(self.log.faults) > known or entry is not data:
            return unit, False
        if "cost_points" in entry:
            try:
                if fuels or any(values.get(term) for term in COST_TERMS):
                    raise ValueError("it has both cost_points and other costs. Keep one of them.")
                unit = replace(unit, fuels=linear_bands(points, unit.p_min, unit.p_max))
            except ValueError as error:
                self.log.fault(place_of(entry, "cost_points"), f"{label}: {error}")
        return unit, True

    def commitment(self, entry: Mapping[str, Any], label: str) -> dict[str, Any]:
        """Whether a unit may be off, and what holds for its starts and stops."""
        switches = [key for key in ("committable", "must_run", "reserve_within_ramps") if key in entry]
        values: dict[str, Any] = {key: self.flag(entry, key, False) for key in switches}
        values |= self.limits_under(entry, ("start_ramp", "stop_ramp", "stop_reserve_limit"), label)
        if isinstance(entry.get("start_cost"), list | tuple):
            values["start_cost"] = self.pairs(entry, "start_cost", label, "[[2, 90], [8, 170]]")
        others = [key for key in COMMITMENT_TERMS if key not in values and not key.endswith(("ramp", "limit"))]
        return values | self.numbers_under(entry, tuple(key for key in others if entry.get(key) is not None), label)

    def terms(self, entry: Mapping[str, Any], label: str, by_period: tuple[str, ...] = ()) -> dict[str, Any]:
        """The limits and the cost of a unit or a fuel. The terms in `by_period` may be lists."""
        self.require(entry, ("p_min", "p_max"), label)
        listed = tuple(key for key in by_period if isinstance(entry.get(key), list | tuple))
        values = {"p_min": 0.0, "p_max": 0.0} | self.series_under(entry, listed, label)
        keys = [key for key in _FUEL if key not in listed]
        if is_endless(str(entry.get("p_max"))[:20]):
            self.log.note(limits.endless_note(label[:60]))
            values["p_max"] = limits.ENDLESS_POWER
            keys.remove("p_max")
        return values | self.numbers_under(entry, tuple(keys), label)

    def pairs(
        self, entry: Mapping[str, Any], key: str, label: str, example: str = "[[90, 110], [140, 160]]"
    ) -> tuple[tuple[float, float], ...]:
        if key not in entry:
            return ()
        place, what = place_of(entry, key), f"{label}: {key}"
        items = self.items(entry[key], place, what)
        if not all(isinstance(item, list | tuple) and len(item) == 2 for item in items):
            self.log.fault(place, f"{what} must be a list of pairs, as in {example}.")
            return ()
        return tuple((self.number(first, place, what), self.number(second, place, what)) for first, second in items)

    def pollutants(self, entry: Mapping[str, Any], label: str) -> tuple[Pollutant, ...]:
        gases, found = self.by_name(entry, "pollutants", "{NOx: {lin: 0.4, quad: 0.002}}"), []
        for gas, data in gases.items():
            curve = self.mapping(data, POLLUTANT_TERMS, place_of(gases, gas), f"{label}: {gas}")
            found.append(Pollutant(str(gas), **self.numbers_under(curve, POLLUTANT_TERMS, f"{label}: {gas}")))
        return tuple(found)

    def by_gas(self, top: Mapping[str, Any], key: str) -> tuple[tuple[str, float], ...]:
        gases = self.by_name(top, key, "{NOx: 1, SO2: 0.5}")
        return tuple((str(gas), number) for gas, number in self.numbers_under(gases, tuple(gases), key).items())

    def emergency_rating(self, top: Mapping[str, Any]) -> float | str | None:
        rating = top.get("emergency_rating")
        if rating is None or rating in ("B", "C"):
            return rating
        return self.number(rating, place_of(top, "emergency_rating"), "emergency_rating")

    def storage(self, top: Mapping[str, Any]) -> tuple[Storage, ...]:
        entries, stores = self.items(top.get("storage"), place_of(top, "storage"), "storage"), []
        for index, data in enumerate(entries, 1):
            known = len(self.log.faults)
            entry = self.mapping(data, _STORE, place_of(entries), f"store {index}")
            name = self.text(entry, "name")
            label = f"store {name or index}"
            self.require(entry, ("power", "energy"), label)
            unset = [key for key in ("initial", "charge_power") if entry.get(key) is None]
            keys = tuple(key for key in _STORE if key not in ("name", "bus", "inflow", *unset))
            numbers = {"power": 0.0, "energy": 0.0} | self.numbers_under(entry, keys, label)
            numbers |= self.series_under(entry, ("inflow",), label)
            stores.append(Storage(name=name, bus=self.text(entry, "bus"), **numbers))
            for key, sentence in stores[-1].faults() if len(self.log.faults) == known else ():
                self.log.fault(place_of(entry, key), f"{label}: {sentence}")
        return tuple(stores)

    def constraints(self, top: Mapping[str, Any], generators: tuple[Generator, ...]) -> tuple[Constraint, ...]:
        entries = self.items(top.get("constraints"), place_of(top, "constraints"), "constraints")
        unit_names = [unit_name(unit, index) for index, unit in enumerate(generators)]
        found: list[Constraint] = []
        for index, data in enumerate(entries, 1):
            known = len(self.log.faults)
            entry = self.mapping(data, _CONSTRAINT, place_of(entries), f"constraint {index}")
            name = self.text(entry, "name")
            label = f"constraint {name or index}"
            self.require(entry, ("name", "units"), label)
            if name and any(name == other.name for other in found):
                self.log.fault(place_of(entry), f"a second constraint is named {quoted(name)}: give each its own name.")
            units = self.by_name(entry, "units", "{G1: 1, G2: 1.5}")
            coefficients = self.numbers_under(units, tuple(units), label)
            bounds = self.series_under(entry, ("min", "max"), label)
            found.append(Constraint(name, coefficients, over=self.text(entry, "over") or "period", **bounds))
            for key, sentence in found[-1].faults(unit_names) if len(self.log.faults) == known else ():
                self.log.fault(place_of(entry, key), f"{label}: {sentence}")
        return tuple(found)
