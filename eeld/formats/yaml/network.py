"""The key `network` of a YAML file."""

import math
from collections.abc import Mapping
from typing import Any

from eeld.formats.log import quoted
from eeld.formats.yaml.tree import place_of
from eeld.formats.yaml.values import Values
from eeld.model.network import RATINGS, Bus, Line, Link, Network

_BUS = ("name", "load", "position")
_LINE = ("from", "to", "x", "name", "tap", "shift", "in_service", *RATINGS)
_LINK = ("from", "to", "limit", "name", "limit_back", "efficiency", "cost_lin")


def read_network(values: Values, top: Mapping[str, Any]) -> Network | None:
    if top.get("network") is None:
        return None
    entry = values.mapping(top["network"], ("buses", "lines", "links", "base"), place_of(top, "network"), "network")
    values.require(entry, ("buses",), "network")
    buses: dict[str, Bus] = {}
    for index, data in enumerate(values.items(entry.get("buses"), place_of(entry, "buses"), "buses"), 1):
        bus = _bus(values, values.mapping(data, _BUS, place_of(entry, "buses"), f"bus {index}"))
        if bus.name and bus.name in buses:
            values.log.fault(place_of(data), f"a second bus is named {quoted(bus.name)}: give each its own name.")
        buses[bus.name] = bus
    lines = [
        _line(values, values.mapping(data, _LINE, place_of(entry, "lines"), "a line"), buses)
        for data in values.items(entry.get("lines"), place_of(entry, "lines"), "lines")
    ]
    links = [
        _link(values, values.mapping(data, _LINK, place_of(entry, "links"), "a link"), buses)
        for data in values.items(entry.get("links"), place_of(entry, "links"), "links")
    ]
    for key in ("generators", "storage"):
        for device in top[key] if isinstance(top.get(key), list) else ():
            if isinstance(device, Mapping) and device.get("bus") is not None:
                _known_bus(values, device, "bus", buses)
    base = values.numbers_under(entry, ("base",), "network")
    return Network(tuple(buses.values()), tuple(lines), links=tuple(links), **base)


def total_load(network: Network) -> float | tuple[float, ...] | None:
    """The demand of a file that names none."""
    steady = [bus.load for bus in network.buses if not isinstance(bus.load, tuple)]
    series = [bus.load for bus in network.buses if isinstance(bus.load, tuple)]
    if series:  # the system refuses those of unequal length
        return tuple(math.fsum([*steady, *loads]) for loads in zip(*series, strict=False))
    return math.fsum(steady) if any(steady) else None


def _bus(values: Values, entry: Mapping[str, Any]) -> Bus:
    name = values.text(entry, "name")
    values.require(entry, ("name",), "a bus")
    load = values.series(entry, "load", f"bus {name}: load") or 0.0
    place = place_of(entry, "position")
    position = values.numbers(entry.get("position"), place, f"bus {name}: position")
    if len(position) not in (0, 2):
        values.log.fault(place, f"bus {name}: position must be two numbers, as in [east, north].")
    return Bus(name, load, (position[0], position[1]) if len(position) == 2 else None)


def _line(values: Values, entry: Mapping[str, Any], buses: Mapping[str, Bus]) -> Line:
    known, name = len(values.log.faults), values.text(entry, "name")
    start, end = (_known_bus(values, entry, key, buses) for key in ("from", "to"))
    label = f"line {name or f'{start}-{end}'}"
    values.require(entry, ("from", "to", "x"), label)
    numbers = {"x": 1.0} | values.numbers_under(entry, ("x", "tap", "shift"), label)
    numbers |= values.limits_under(entry, RATINGS, label)
    if entry.get("emergency_limit") is not None:  # inf is no limit, where null would leave the normal one
        numbers.setdefault("emergency_limit", 0.0)
    line = Line(start, end, name=name, in_service=values.flag(entry, "in_service", True), **numbers)
    for key, sentence in line.faults() if len(values.log.faults) == known else ():
        values.log.fault(place_of(entry, key), f"{label}: {sentence}")
    return line


def _link(values: Values, entry: Mapping[str, Any], buses: Mapping[str, Bus]) -> Link:
    known, name = len(values.log.faults), values.text(entry, "name")
    start, end = (_known_bus(values, entry, key, buses) for key in ("from", "to"))
    label = f"link {name or f'{start}-{end}'}"
    values.require(entry, ("from", "to", "limit"), label)
    keys = ("limit", "efficiency", "cost_lin", *["limit_back"] * (entry.get("limit_back") is not None))
    link = Link(start, end, name=name, **{"limit": 0.0} | values.numbers_under(entry, keys, label))
    for key, sentence in link.faults() if len(values.log.faults) == known else ():
        values.log.fault(place_of(entry, key), f"{label}: {sentence}")
    return link


def _known_bus(values: Values, entry: Mapping[str, Any], key: str, buses: Mapping[str, Bus]) -> str:
    name = values.text(entry, key)
    if key in entry and buses and name not in buses:
        values.log.fault(place_of(entry, key), f"there is no bus {quoted(name)}: add it to the network's buses.")
    return name
