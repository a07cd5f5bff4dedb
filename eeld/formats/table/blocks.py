"""Turns blocks of output, each at its own price or heat rate, into piecewise-linear costs."""

import math
import re
from itertools import accumulate

from eeld.formats.log import ReadingLog, listed
from eeld.formats.piecewise import linear_bands
from eeld.formats.table.columns import Column, Fields
from eeld.formats.table.layout import Table
from eeld.model.system import Fuel

RATES = ("block_heat_rate", "block_price")
EDGES = ("block_share", "block_end", "block_size")


class Blocks:
    """The columns of a table that give the rate and the edge of each block.

    The blocks start at 0, unless there is one edge more than there are blocks: the first edge is then their start.
    """

    def __init__(self, table: Table, fields: Fields, log: ReadingLog) -> None:
        self.table, self.fields, self.log = table, fields, log
        self.rates, self.edges = (sorted(table.having(*kinds), key=_number) for kinds in (RATES, EDGES))
        self.first = fields.get("first_heat_rate")
        mixed = any(len({column.header.field for column in group}) > 1 for group in (self.rates, self.edges))
        extra = len(self.edges) - len(self.rates) if self.edges else 0
        if mixed or extra not in ((1,) if self.first else (0, 1)):
            names = listed([column.label for column in self.edges + self.rates])
            advice = "Give each block one price or heat rate, and one end, share or size"
            raise log.fatal(table.place(None), f"the columns {names} do not make blocks. {advice}.")
        self.whole = 100 if any(value > 1.5 for column in self.edges for value in column.values) else 1

    def describe(self) -> str:
        rates = listed([column.label for column in [self.first, *self.rates] if column])
        priced = f", times {self.fields['fuel_price'].label}" if "fuel_price" in self.fields else ""
        edges = listed([column.label for column in self.edges]) or "equal parts of p_max"
        return f"Read as a cost in blocks: {rates}{priced}, over {edges}."

    def bands(self, unit: int, own: Fuel) -> tuple[Fuel, ...]:
        """Return a unit's cost as fuel bands, with the polynomial cost of `own` added to each."""
        rates, ends = [column.values[unit] for column in self.rates], self._ends(unit, own.p_max)
        if len(ends) > len(rates):
            rates.insert(0, self.first.values[unit] if self.first else rates[0])
        points = [(0.0, 0.0)]
        for rate, end in zip(rates, ends, strict=True):
            start, cost = points[-1]
            unused = not end > start and (end == start or start >= own.p_max or not abs(rate) > 0)
            if end > start and not math.isnan(rate):
                points.append((end, cost + rate * (end - start)))
            elif not unused:
                self.log.fault(self.table.place(unit), "each block needs a rate, and an end above the one before.")
                return ()
        if points[-1][0] < own.p_max * 0.999 and any(rate for rate in rates if not math.isnan(rate)):
            reach = f"its blocks end at {points[-1][0]:g}, short of p_max {own.p_max:g}"
            self.log.fault(self.table.place(unit), f"{reach}. Add a block, or lower p_max.")
        bands = linear_bands(points if len(points) > 1 else [(0, 0), (1, 0)], own.p_min, own.p_max)
        return tuple(
            Fuel(band.p_min, band.p_max, band.cost_const + own.cost_const, band.cost_lin + own.cost_lin, own.cost_quad)
            for band in bands
        )

    def _ends(self, unit: int, p_max: float) -> list[float]:
        """Return the output at which each of a unit's blocks ends."""
        values = [column.values[unit] for column in self.edges]
        if not values:
            return [p_max * (block + 1) / len(self.rates) for block in range(len(self.rates))]
        kind = self.edges[0].header.field
        if kind == "block_share":
            return [p_max * value / self.whole for value in values]
        return list(accumulate(values)) if kind == "block_size" else values


def _number(column: Column) -> int:
    digits = re.findall(r"[0-9]{1,6}", column.label)
    return int(digits[-1]) if digits else 0
