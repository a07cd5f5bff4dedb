"""Makes the units of a table committable, with the times, costs and limits in its columns."""

import math
from dataclasses import replace
from typing import Any

from eeld.formats import limits
from eeld.formats.cells.measures import HEAT
from eeld.formats.cells.numbers import is_blank, times
from eeld.formats.commitment import ON_FOR_LONG, pypsa_initial_hours, warn_of_pypsa_ramps, with_pypsa_ramps
from eeld.formats.headers.meanings import COMMITMENT_FIELDS
from eeld.formats.log import ReadingLog, listed, quoted
from eeld.formats.options import IGNORE
from eeld.formats.table.columns import Column, Fields
from eeld.formats.table.layout import Table
from eeld.formats.table.selection import state_of
from eeld.model.generator import Generator
from eeld.model.switching import gains_by_stopping

_STEPS = {  # of a start cost: its money, its heat, and the hours off from which it applies
    "hot": ("start_cost", "start_heat", ("hot_after",)),
    "warm": ("warm_start_cost", "warm_start_heat", ("warm_after",)),
    "cold": ("cold_start_cost", "cold_start_heat", ("cold_after", "cold_start_hours")),
}
_COSTS = (*(field for money, heat, _ in _STEPS.values() for field in (money, heat)), "stop_cost")
_OUTPUTS = ("start_ramp", "stop_ramp", "start_min", "stop_min", "stop_reserve_limit")
_INITIAL = ("initial_hours", "initial_on", "hours_on", "hours_off")


class CommitmentColumns:
    """The commitment data in the `fields` of a table. An empty cell is no cost and no limit.

    It is made before the limits are derived and the heat is priced, since both change the fields that it needs.
    """

    def __init__(self, table: Table, fields: Fields, log: ReadingLog) -> None:
        self.table, self.fields, self.log = table, fields, log
        self.is_pypsa = table.is_pypsa
        self.price = fields.get("fuel_price")
        size = fields.get("capacity") or fields["p_max"]
        if "unit_size" in fields:
            self._split_clusters(size, fields["unit_size"])
        self.capacity = list(size.values)
        self._check_costs()
        self._check_steps()

    def _split_clusters(self, capacity: Column, unit_size: Column) -> None:
        """A row of GenX holds the capacity of many units, each of which starts and stops alone."""
        counts = []
        for row, (total, size) in enumerate(zip(capacity.values, unit_size.values, strict=True)):
            is_committable = self._switch("committable", row)
            if is_committable is None:
                is_committable = self._number("min_share", row, 0.0) > 0
            is_cluster = is_committable and size > 0 and math.isfinite(total / size)
            counts.append(float(max(1, round(total / size))) if is_cluster else 1.0)
        capacity.values = [total / count for total, count in zip(capacity.values, counts, strict=True)]
        if self.fields.setdefault("count", replace(unit_size, values=counts)).values is not counts:
            self.log.fault(self.table.place(None, unit_size), "a count of units is given too. Keep one of the two.")
        if max(counts) > 1:
            self.log.note(f"Each committable row was split into equal units, of the size nearest to {unit_size.label}.")

    def _check_costs(self) -> None:
        price = self.price
        is_per_heat = price and (price.measure.per_heat or not (price.measure.power or "efficiency" in self.fields))
        for column in (self.fields[field] for field in _COSTS if field in self.fields):
            place = self.table.place(None, column)
            if column.measure.exponent not in (0, 1):
                self.log.fault(place, "its unit does not fit a cost that is paid once, or once for each MW.")
            elif _is_heat(column) and any(column.sizes) and not is_per_heat:
                advice = f"Add a column such as `Fuel price ($/MMBtu)`, or use {self.table.remedy({column: IGNORE})}"
                self.log.fault(place, f"it is fuel, and no column gives its price. {advice}.")
            elif column.measure.exponent:
                self.log.note(f"{column.label} was read as an amount for each MW of a unit's capacity.")

    def _check_steps(self) -> None:
        for warmth, (money, heat, hours) in _STEPS.items():
            costs = [self.fields[field] for field in (money, heat) if field in self.fields]
            given = [self.fields[field] for field in hours if field in self.fields]
            if costs and not given and warmth != "hot":
                advice = f"Add a column {hours[0]}, or leave it out with {self.table.remedy({costs[0]: IGNORE})}"
                doubt = f"no column says after how many hours off a start is {warmth}"
                self.log.fault(self.table.place(None, costs[0]), f"{doubt}. {advice}.")
            elif given[1:] or (given and not costs):
                doubt = f"{given[0].label} says that too" if costs else f"no column gives the cost of a {warmth} start"
                remedy = self.table.remedy({given[-1]: IGNORE})
                self.log.fault(self.table.place(None, given[-1]), f"{doubt}. To leave it out, use {remedy}.")

    def committed(self, unit: Generator, rows: list[int], label: str) -> Generator:
        """Return the unit of these rows as a committable one, unless it stays on, and log its faults."""
        row = rows[0]
        terms = self._terms(unit, row)
        for other in rows[1:]:
            if any(
                column.cells[other] not in ("", column.cells[row]) for column in self.table.having(*COMMITMENT_FIELDS)
            ):
                self.log.fault(self.table.place(other), f"{label}: give its commitment data in its first row.")
        was_off, must_run = (terms["initial_hours"] or 0.0) < 0, bool(self._switch("must_run", row))
        switched = replace(unit, committable=True, must_run=must_run, **terms)
        if was_off and not unit.p_prev:
            switched = replace(switched, p_prev=None)
        is_committable = self._switch("committable", row)
        if is_committable is None and not (self.is_pypsa and "committable" in self.fields):
            has_terms = replace(switched, initial_hours=None).has_commitment_terms
            is_committable = was_off if must_run else unit.p_min >= 0 and (has_terms or gains_by_stopping(unit))
        if not is_committable:
            return unit
        if self.is_pypsa:
            switched = with_pypsa_ramps(switched, self._nominal(row), 1.0)
        for field, sentence in switched.faults():
            self.log.fault(self.table.place(row, self.fields.get(field)), f"{label}: {sentence}")
        return switched

    def _terms(self, unit: Generator, row: int) -> dict[str, Any]:
        terms: dict[str, Any] = {field: self._number(field, row, 0.0) for field in ("min_up", "min_down")}
        terms |= {"start_cost": self._start_cost(row), "stop_cost": self._cost("stop_cost", row) or 0.0}
        terms["initial_hours"] = self._initial_hours(unit, row)
        for field in _OUTPUTS:
            share = self._number(f"{field}_share", row, math.nan)
            output = self._number(field, row, math.nan) * abs(self._number("sign", row, 1.0))
            output = times(share, self._nominal(row)) if math.isnan(output) else output
            terms[field] = None if math.isnan(output) else output
        return terms

    def _start_cost(self, row: int) -> float | tuple[tuple[float, float], ...]:
        """Where a colder step begins no later than a warmer one, the colder one applies."""
        steps: list[tuple[float, float]] = []
        has_heat = any(heat in self.fields for _, heat, _ in _STEPS.values())
        for warmth, (money, heat, _) in _STEPS.items():
            parts = [self._cost(money, row), self._cost(heat, row)]
            if parts == [None, None]:
                continue
            if parts[0] is None and has_heat:  # as in RTS-GMLC, one cost beside the fuel holds for every start
                parts[0] = self._cost("start_cost", row)
            hours = self._hours_off(warmth, row)
            steps = [*(step for step in steps if step[0] < hours), (hours, math.fsum(filter(None, parts)))]
        return tuple(steps) if len({cost for _, cost in steps}) > 1 else steps[0][1] if steps else 0.0

    def _hours_off(self, warmth: str, row: int) -> float:
        """The hours off from which a start is hot, warm or cold."""
        if warmth == "hot":
            return self._number("hot_after", row, 0.0)
        is_beyond_min_down = warmth == "cold" and "cold_start_hours" in self.fields
        column = self.fields.get("cold_start_hours" if is_beyond_min_down else f"{warmth}_after")
        if column and (is_blank(column.cells[row]) or column.values[row] < 0):
            self.log.fault(self.table.place(row, column), f"give the hours off that make a start {warmth}.")
        hours = self._number(column.header.field, row, 0.0) if column else 0.0
        return self._number("min_down", row, 0.0) + hours + limits.AN_INSTANT if is_beyond_min_down else hours

    def _cost(self, field: str, row: int) -> float | None:
        amount = self._number(field, row, math.nan)
        if math.isnan(amount):
            return None
        column = self.fields[field]
        if column.measure.exponent:
            amount = times(amount, self.capacity[row])
        if not (amount and self.price and _is_heat(column)):
            return amount
        if is_blank(self.price.cells[row]):
            self.log.fault(self.table.place(row, self.price), "the cell is empty: give a number, or 0 for none.")
        return times(amount, self.price.values[row]) if math.isfinite(self.price.values[row]) else 0.0

    def _initial_hours(self, unit: Generator, row: int) -> float | None:
        """None for a unit that has been on for long."""
        if self.is_pypsa and not ("initial_hours" in self.fields or "initial_on" in self.fields):
            return pypsa_initial_hours(self._number("hours_on", row, 1.0), self._number("hours_off", row, 0.0))
        was_on, hours = self._switch("initial_on", row), self._number("initial_hours", row, math.nan)
        if was_on is False and hours > 0:  # the state gives the sign
            hours = -hours
        on, off = (abs(self._number(field, row, 0.0)) for field in ("hours_on", "hours_off"))
        given = {value for value in (on, -off) if value} | ({hours} if not math.isnan(hours) else set())
        if len(given) > 1 or (was_on is not None and any((value > 0) != was_on for value in given)):
            labels = listed([self.fields[field].label for field in _INITIAL if field in self.fields])
            self.log.fault(self.table.place(row), f"the initial state is unclear from {labels}: make them agree.")
        if given:
            return given.pop()
        if was_on is None:
            was_on = not (unit.p_prev == 0 < unit.p_min)
        return None if was_on else -limits.FOR_LONG

    def _nominal(self, row: int) -> float:
        return self.capacity[row] * abs(self._number("sign", row, 1.0))

    def _number(self, field: str, row: int, default: float) -> float:
        value = self.fields[field].values[row] if field in self.fields else math.nan
        return default if math.isnan(value) else value

    def _switch(self, field: str, row: int) -> bool | None:
        column = self.fields.get(field)
        if column is None or is_blank(column.cells[row]):
            return None
        state = state_of(column.cells[row])
        if state is None:
            self.log.fault(self.table.place(row, column), f"{quoted(column.cells[row])} must be 1 or 0, or yes or no.")
        return state

    def explain(self, units: list[Generator]) -> None:
        """Log each convention by which the columns were read."""
        if column := self.fields.get("cold_start_hours"):
            self.log.note(
                f"A start is cold after more than the minimum down time plus {column.label} off, as in Kazarlis's "
                f"system. If it is cold from {column.label} on, use {self.table.remedy({column: 'cold_after'})}."
            )
        if self.is_pypsa:
            self.log.note("Times follow PyPSA, with an hour for each snapshot: up_time_before is 1 by default.")
            warn_of_pypsa_ramps(units, self.log)
        elif not any(field in self.fields for field in _INITIAL):
            is_idle = any(unit.initial_hours for unit in units)
            self.log.note("A unit whose initial output is 0 has been off for long." if is_idle else ON_FOR_LONG)
        elif "initial_on" in self.fields and not any(
            field in self.fields for field in _INITIAL if field != "initial_on"
        ):
            self.log.note(
                f"{self.fields['initial_on'].label} gives no hours, so each unit has been on or off for long."
            )
        for field, event in (("start_ramp", "start"), ("stop_ramp", "stop")):
            stuck = [unit for unit in units if getattr(unit, field) is not None and getattr(unit, field) < unit.p_min]
            if stuck:
                names = listed([unit.name for unit in stuck if unit.name]) or "some units"
                self.log.warn(
                    f"The {field} of {names} is below p_min, so they never {event}. Empty cells are no limit."
                )


def _is_heat(column: Column) -> bool:
    return column.header.field.endswith("_heat") or column.measure.kind == HEAT
