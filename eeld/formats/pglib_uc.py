"""A unit commitment case of pglib-uc, the IEEE PES benchmark library, to a System."""

import json
import math
import re
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

from eeld.formats import limits
from eeld.formats.log import ReadingLog, listed, quoted
from eeld.formats.piecewise import linear_bands, without_collinear
from eeld.formats.yaml.values import Values
from eeld.model.system import Generator, System

_CASE = ("time_periods", "demand", "thermal_generators", "reserves", "renewable_generators")
_OUTPUTS = ("power_output_minimum", "power_output_maximum")
_AMOUNTS = ("power_", "ramp_", "time_")  # how their keys begin
_NEUTRAL: Mapping[str, Any] = {  # what a thermal unit has where it leaves a key out
    **dict.fromkeys(("ramp_up_limit", "ramp_down_limit", "ramp_startup_limit", "ramp_shutdown_limit"), math.inf),
    **dict.fromkeys(("time_up_minimum", "time_down_minimum", "must_run"), 0.0),
    **dict.fromkeys(("time_up_t0", "time_down_t0"), limits.FOR_LONG),
    **{"unit_on_t0": 1.0, "power_output_t0": None, "startup": []},
}
_ROUNDING = 1e-9  # of p_max, by which a cost curve may miss a limit

Pairs = list[tuple[float, float]]


def is_pglib_uc(text: str) -> bool:
    return bool(re.match(r"\s*+\{", text) and re.search(r'(?<!\\)"thermal_generators"\s*+:', text))


def read_pglib_uc(text: str, name: str, log: ReadingLog) -> System:
    """Its periods are hours, and each unit's reserve keeps to its ramps."""
    reader = _Reader(log)
    case = reader.mapping(reader.parse(text), _CASE, "", "a case")
    reader.require(case, _CASE[:3], "the pglib-uc case")
    log.check()
    periods = reader.periods(case)
    demand = reader.hourly(case, "demand", periods, "the case")
    reserve = reader.hourly(case, "reserves", periods, "the case") if "reserves" in case else ()
    thermal, renewable = (reader.units(case, key) for key in ("thermal_generators", "renewable_generators"))
    if shared := [quoted(unit) for unit in thermal if unit in renewable]:
        log.fault("", f"{listed(shared)} names both a thermal and a renewable generator: rename one.")
    units = [reader.thermal(unit, data) for unit, data in thermal.items()]
    units += [reader.renewable(unit, data, periods) for unit, data in renewable.items()]
    log.check()
    log.note(f"Read as a case of pglib-uc: {len(thermal)} thermal and {len(renewable)} renewable units.")
    if missing := [key for key in _NEUTRAL if any(key not in data for data in thermal.values())]:
        log.warn(f"Units lack {listed(missing)}. Such a unit has no such limit or cost, and has been on for long.")
    with log.naming_the_file(name):
        generators = tuple(filter(None, units))
        return System(name, generators, demand, reserve=reserve if any(reserve) else None, reserve_within_ramps=True)


class _Reader(Values):
    """A faulty unit is reported and read as None."""

    def parse(self, text: str) -> Any:
        if text.count(",") > limits.CELLS:
            raise self.log.fatal("", limits.too_many("values", limits.CELLS))
        try:
            return json.loads(text, object_pairs_hook=self._object, parse_int=float)
        except json.JSONDecodeError as error:
            place = f"line {error.lineno}, column {error.colno}"
            raise self.log.fatal(place, f"not JSON: {error.msg}. Check the brackets and commas there.") from error
        except RecursionError as error:
            raise self.log.fatal("", limits.too_many("levels of nesting", limits.YAML_DEPTH)) from error

    def _object(self, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key, value in pairs:
            if key in found:
                self.log.fault("", f"{quoted(key)} is given twice. Keep one.")
            found[key] = value
        return found

    def periods(self, case: Mapping[str, Any]) -> int:
        count = case["time_periods"]
        if not (isinstance(count, float) and count.is_integer() and 1 <= count <= limits.PERIODS):
            raise self.log.fatal("", f"time_periods must be a whole number from 1 to {limits.PERIODS:,}.")
        return int(count)

    def units(self, case: Mapping[str, Any], key: str) -> Mapping[str, Any]:
        return self.by_name(case, key, '{"G1": {...}}') if case.get(key) != [] else {}

    def hourly(self, entry: Mapping[str, Any], key: str, periods: int, label: str) -> tuple[float, ...]:
        values = self.numbers(entry.get(key), label, key)
        if len(values) != periods:
            self.log.fault(label, f"{key} has {len(values)} numbers, but time_periods is {periods}. Make them agree.")
        return values

    def entry(self, data: object, keys: tuple[str, ...], label: str, optional: tuple[str, ...] = ()) -> Any:
        """A mapping that has all of the keys."""
        entry = self.mapping(data, (*keys, *optional), label, "it")
        self.require(entry, keys, label)
        return entry

    def pairs(self, entry: Mapping[str, Any], key: str, first: str, label: str) -> Pairs:
        """The steps of a start cost or the points of a cost curve, which must rise in `first`."""
        known, place = len(self.log.faults), f"{label}, {key}"
        items = [self.entry(item, (first, "cost"), place) for item in self.items(entry[key], label, key)]
        if len(self.log.faults) > known:
            return []
        pairs = [(self.number(item[first], place, first), self.number(item["cost"], place, "cost")) for item in items]
        pairs = list(dict.fromkeys(pairs))
        if any(later[0] <= earlier[0] for earlier, later in pairwise(pairs)):
            self.log.fault(place, f"{first} must rise from one entry to the next.")
        return pairs

    def thermal(self, name: str, data: object) -> Generator | None:
        known, label = len(self.log.faults), f"unit {name[:60]}"
        entry = self.entry(data, (*_OUTPUTS, "piecewise_production"), label, optional=(*_NEUTRAL, "name"))
        if len(self.log.faults) > known:
            return None
        amounts = self.numbers_under(entry, tuple(key for key in entry if key.startswith(_AMOUNTS)), label)
        given = {**_NEUTRAL, **entry, **amounts}
        must_run, was_on = (self.switch(given, key, label) for key in ("must_run", "unit_on_t0"))
        steps = self.pairs(given, "startup", "lag", label)
        points = self.pairs(given, "piecewise_production", "mw", label)
        if any(min(step) < 0 for step in steps):
            self.log.fault(f"{label}, startup", "lag and cost must be at least 0.")
        for key in (key for key, value in amounts.items() if value < 0):
            self.log.fault(label, f"{key} is negative: give its size.")
        if len(self.log.faults) > known:
            return None
        p_min, p_max = (given[key] for key in _OUTPUTS)
        if p_min > p_max:
            self.log.fault(label, "power_output_minimum is above power_output_maximum: correct one of them.")
        elif not points or max(points[0][0] - p_min, p_max - points[-1][0]) > _ROUNDING * p_max:
            self.log.fault(label, f"piecewise_production must have points from {p_min:g} to {p_max:g} mw.")
        if given["power_output_t0"] and not was_on:
            self.log.fault(label, "power_output_t0 is above 0, but unit_on_t0 is 0: correct one of them.")
        if len(self.log.faults) > known:
            return None
        terms = _costs(points, p_min, p_max)
        terms |= {"ramp_up": amounts.get("ramp_up_limit"), "ramp_down": amounts.get("ramp_down_limit")}
        terms["p_prev"] = given["power_output_t0"] if was_on else None
        if not (must_run and was_on):
            terms |= {"committable": True, "must_run": must_run} | _times(given, steps, was_on) | _switch_limits(given)
        return Generator(p_min, p_max, name, **terms)

    def switch(self, entry: Mapping[str, Any], key: str, label: str) -> bool:
        if entry[key] not in (0, 1):
            self.log.fault(label, f"{key} must be 0 or 1.")
        return bool(entry[key])

    def renewable(self, name: str, data: object, periods: int) -> Generator | None:
        """It is free, and holds no reserve."""
        known, label = len(self.log.faults), f"unit {name[:60]}"
        entry = self.entry(data, _OUTPUTS, label, optional=("name",))
        if len(self.log.faults) > known:
            return None
        least, most = (self.hourly(entry, key, periods, label) for key in _OUTPUTS)
        if len(self.log.faults) > known:
            return None
        for period, (low, high) in enumerate(zip(least, most, strict=True), 1):
            if not 0 <= low <= high:
                remedy = "give a minimum from 0 to the maximum"
                self.log.fault(label, f"in period {period} its output is from {low:g} to {high:g}: {remedy}.")
                return None
        p_max = max(most)
        availability = tuple(high / p_max for high in most) if p_max else None
        min_share = tuple(low / p_max for low in least) if any(least) else None
        return Generator(0.0, p_max, name, availability=availability, min_share=min_share, reserve_max=0.0)


def _costs(points: Pairs, p_min: float, p_max: float) -> dict[str, Any]:
    if len(points) == 1:
        return {"cost_const": points[0][1]}
    bands = linear_bands(without_collinear(points), p_min, p_max)
    return {"fuels": bands} if len(bands) > 1 else {"cost_const": bands[0].cost_const, "cost_lin": bands[0].cost_lin}


def _times(given: Mapping[str, Any], steps: Pairs, was_on: bool) -> dict[str, Any]:
    hours = given["time_up_t0" if was_on else "time_down_t0"] or limits.AN_INSTANT
    return {
        "min_up": given["time_up_minimum"],
        "min_down": given["time_down_minimum"],
        "initial_hours": hours if was_on else -hours,
        "start_cost": tuple(steps) if len(steps) > 1 else math.fsum(cost for _, cost in steps),
    }


def _switch_limits(given: Mapping[str, Any]) -> dict[str, float]:
    """The ramps of pglib-uc limit the output above the minimum, so they hold across a start and a stop too."""
    p_min, p_max = (given[key] for key in _OUTPUTS)
    at_start = min(given["ramp_startup_limit"], p_min + given["ramp_up_limit"])
    at_stop = min(given["ramp_shutdown_limit"], p_min + given["ramp_down_limit"])
    found = {"start_ramp": at_start} if at_start < p_max else {}
    if at_stop < max(p_max, given["power_output_t0"] or 0.0):
        found["stop_ramp"] = at_stop
        if at_stop < (with_reserve := min(given["ramp_shutdown_limit"], p_max)):
            found["stop_reserve_limit"] = with_reserve
    return found
