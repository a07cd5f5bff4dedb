"""Converts heat rates, efficiencies and heat curves into costs, at each unit's fuel price."""

import math
from statistics import median

from eeld.formats.cells.measures import HEAT, POWERS
from eeld.formats.cells.numbers import is_blank, times
from eeld.formats.log import ReadingLog
from eeld.formats.options import IGNORE
from eeld.formats.table.columns import Column, Fields
from eeld.formats.table.layout import Table
from eeld.model.system import COST_TERMS

MMBTU_A_MWH = 3.412141633
_USUAL_RATES = (3.4, 40.0)  # MMBtu/MWh: from no loss at all to under a tenth of the heat used
DEAREST_FUEL = 25.0  # for each MMBtu: above it, a fuel cost with no unit may as well be per MWh
_METRIC = {"GJ": 1.0, "MJ": 1e-3, "kJ": 1e-6}


def is_heat(column: Column) -> bool:
    measure = column.header.measure
    return column.header.field.endswith(("heat_rate", "_heat")) or bool(measure and measure.kind == HEAT)


class HeatPricing:
    """Multiplies each column of heat by the fuel price. A price that is not needed is removed from `fields`."""

    def __init__(self, fields: Fields, table: Table, power: str, has_currency: bool, log: ReadingLog) -> None:
        self.fields, self.table, self.log = fields, table, log
        self.megawatts = POWERS.get(power)
        self.has_currency = has_currency

    def apply(self) -> None:
        fields = self.fields
        rates = [column for column in self.table.columns if column.header.field.endswith("heat_rate")]
        self._scale_rates([column for column in rates if not column.header.measure and not column.header.scaled])
        for source, term in (("heat_rate", "cost_lin"), ("efficiency", "cost_lin"), ("no_load_heat", "cost_const")):
            if source in fields and fields.setdefault(term, fields[source]) is not fields[source]:
                del fields[source]
        terms = [fields[term] for term in COST_TERMS[:4] if term in fields]
        heat = list(dict.fromkeys([*filter(is_heat, terms), *rates]))
        price = fields.get("fuel_price")
        if price and "efficiency" in fields:
            self._invert(fields["efficiency"], price)
            self._multiply([fields["efficiency"], *heat], price)
        elif price and heat:
            self._check_price(price, heat)
            self._check_curve([column for column in heat if column.from_formula])
            self._multiply(heat + [column for column in terms if self._follows(column, heat)], price)
        elif price and price.header.mapped:
            self._multiply(terms, price)
        elif price:
            del fields["fuel_price"]
        elif heat and self.has_currency and len(heat) < len(terms):
            self.log.fault(self.table.place(None, heat[0]), "it is in units of heat. Add a column of fuel prices.")
        elif heat:
            self.log.note("No column gives a fuel price, so the cost is the heat that is used.")

    def _scale_rates(self, rates: list[Column]) -> None:
        """Infer the unit of heat rates from their size: near 10 is MMBtu/MWh, and near 10,000 is Btu/kWh."""
        sizes = [value for column in rates for value in column.values if value > 0]
        if not sizes:
            return
        low, high = _USUAL_RATES
        price = self.fields.get("fuel_price")
        measure = price.header.measure if price else None
        per_mmbtu = not measure or measure.per_heat == 1 or not (measure.per_heat or measure.power)  # as in ($)
        for unit, factor in (("MMBtu/MWh", 1.0), ("Btu/kWh", 1e-3)):
            if (
                low <= median(sizes) * factor <= high
                and max(sizes) * factor < 10 * high
                and per_mmbtu
                and self.megawatts
            ):
                for column in rates:
                    column.values = [times(value, factor * self.megawatts) for value in column.values]
                self.log.note(
                    f"{rates[0].label} has no unit. By its size it was read as {unit}, and fuel as per MMBtu."
                )
                return
        remedy = self.table.remedy({column: f"{column.header.field}*1" for column in rates})
        advice = (
            f"give its unit in the header, as (Btu/kWh). If it times the fuel price is a cost per MWh, use {remedy}."
        )
        self.log.fault(self.table.place(None, rates[0]), advice)

    def _invert(self, efficiency: Column, price: Column) -> None:
        """Replace each efficiency by the fuel that one unit of output takes."""
        measure, place = price.header.measure, self.table.place(None, price)
        if not price.header.scaled and not (measure and (measure.per_heat or measure.exponent == 1)):
            remedy = self.table.remedy({price: "fuel_price*1"})
            self.log.fault(place, f"give its unit in the header, as ($/GJ). If it is per MWh of fuel, use {remedy}.")
        fuel = MMBTU_A_MWH * (self.megawatts or 1) if measure and measure.per_heat else 1.0
        whole = 100 if median([value for value in efficiency.values if value > 0] or [0]) > 1.5 else 1
        for unit, value in enumerate(efficiency.values):
            if price.values[unit] and not 0 < value <= whole:
                self.log.fault(self.table.place(unit, efficiency), f"an efficiency lies above 0, and up to {whole}.")
        efficiency.values = [fuel * whole / value if value > 0 else 0.0 for value in efficiency.values]

    def _check_price(self, price: Column, heat: list[Column]) -> None:
        """Refuse a fuel price whose unit is unclear or does not fit the heat, and convert one that is per GJ."""
        header, place = price.header, self.table.place(None, price)
        stated = next((column.header.measure for column in heat if column.header.measure), None)
        label = stated.label if stated else ""
        if header.measure and header.measure.power:
            remedy = self.table.remedy({price: f"fuel_price*{1 / MMBTU_A_MWH:.9g}"})
            self.log.fault(place, f"it is per MWh, and {heat[0].label} is in heat. For MWh of fuel, use {remedy}.")
        elif header.scaled or (header.measure and header.measure.per_heat):
            return
        elif label.endswith("cal"):
            remedy = self.table.remedy({price: "fuel_price*1"})
            self.log.fault(place, f"give its unit in the header, as ($/Gcal). If it is per MMBtu, use {remedy}.")
        elif price.meant == "fuel_cost" and median([v for v in price.values if v > 0] or [0]) > DEAREST_FUEL / 2:
            as_price = self.table.remedy({price: "fuel_price"})
            as_cost = self.table.remedy({price: "cost_lin"} | dict.fromkeys(heat, IGNORE))
            self.log.fault(place, f"for a price of heat, use {as_price}; for a cost per MWh, use {as_cost}.")
        elif stated and label in _METRIC:
            price.values = [value * _METRIC[label] / stated.size for value in price.values]
            self.log.note(f"{price.label} has no unit, and was read as per GJ.")

    def _check_curve(self, terms: list[Column]) -> None:
        """Refuse a heat curve with no unit, unless its size is that of a heat input in MMBtu/h."""
        if not terms or terms[0].header.mapped or (terms[0].header.measure and terms[0].header.measure.label):
            return
        rates = [
            sum(term.values[unit] * high ** (power - 1) for power, term in enumerate(terms))
            for unit, high in enumerate(self.fields["p_max"].values)
            if 1e-9 < high < 1e30
        ]
        if rates and not _USUAL_RATES[0] <= median(rates) / (self.megawatts or 1) <= _USUAL_RATES[1]:
            remedy = self.table.remedy({terms[0]: "heat_formula"})
            doubt = "it is not the size of a heat input in MMBtu/h. Give its unit in the header"
            self.log.fault(self.table.place(None, terms[0]), f"{doubt}, or if it is one, use {remedy}.")

    def _follows(self, term: Column, heat: list[Column]) -> bool:
        """Return whether a term with no unit is heat too, as b and c are beside a (MBtu/h)."""
        header = term.header
        if term in heat or header.measure or (not header.letter and (header.mapped or "cost" in header.text.lower())):
            return False
        if not header.letter and any(term.values) and any(column.header.field.endswith("heat_rate") for column in heat):
            as_money, as_heat = (self.table.remedy({term: field}) for field in (header.field, "no_load_heat"))
            self.log.fault(self.table.place(None, term), f"for money, use {as_money}; for heat, use {as_heat}.")
        return True

    def _multiply(self, columns: list[Column], price: Column) -> None:
        for unit, cell in enumerate(price.cells):
            if is_blank(cell) and any(abs(column.values[unit]) > 0 for column in columns):
                self.log.fault(self.table.place(unit, price), "the cell is empty: give a number, or 0 for none.")
        for column in columns:
            column.values = [_priced(heat, size) for heat, size in zip(column.values, price.values, strict=True)]


def _priced(heat: float, price: float) -> float:
    """Return heat times price. If either is 0, so is the result, even where the other is missing."""
    return 0.0 if heat == 0 or price == 0 else math.nan if math.isnan(heat + price) else times(heat, price)
