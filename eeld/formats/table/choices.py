"""Builds the readings that a refusal offers for a doubtful column.

A `Choice` gives each column a field, and `Choices` holds one for each case, under that case in words.
"""

import re

from eeld.formats.cells.measures import POWERS
from eeld.formats.headers.meanings import words
from eeld.formats.table.columns import Column, Fields
from eeld.formats.table.layout import Table

Choice = dict[Column, str]
Choices = dict[str, Choice]
_SHARE = re.compile(r"\b(pu|share|pct|percent(age)?|frac(tion)?)\b")
_OUTPUT = re.compile(r"\b(mw|size|output|cap|load|quantity|break ?point|bp|[pq])\b")


def offered(choices: Choices, table: Table) -> list[str]:
    """Return a line for each choice, with its case and the --columns option that selects it."""
    return [f"    {case}, use {table.remedy(choice)}" for case, choice in choices.items()]


def cost_choices(columns: list[Column], fields: Fields) -> Choices:
    """Return the readings of unused cost columns.

    They may all be added to the cost of a MWh. A single one may also be a term that the curve lacks.
    """
    if any(column.header.unread for column in columns):
        return {}
    choices: Choices = {}
    if per_mwh := [column for column in columns if column.measure.exponent == 1 or not column.header.measure]:
        choices["To add it to the cost of a MWh"] = dict.fromkeys(per_mwh, "vom")
    first = columns[0]
    if len(columns) == 1 and first.meant not in ("vom", "some_upkeep") and not first.measure.exponent:
        if "cost_const" not in fields:
            choices["For a cost per hour"] = {first: "cost_const"}
        if not first.header.measure and "cost_quad" not in fields:
            choices["For the coefficient of P^2"] = {first: "cost_quad"}
        elif not first.header.measure and "fuel_price" not in fields:
            choices["If the curve gives heat, and this is its price"] = {first: "fuel_price"}
    return choices


def price_choices(price: Column, fields: Fields) -> Choices:
    """Return the readings of a fuel price that has no heat rate beside it."""
    linear = fields.get("cost_lin")
    if "cost_quad" in fields and price.measure.exponent != 1:
        return {"If the curve gives heat, and this is its price": {price: "fuel_price"}}
    if price.measure.per_heat or price.measure.thermal or price.header.unread:
        return {}
    if linear is None:
        return {"If it is the cost of a MWh": {price: "cost_lin"}}
    added = {price: "cost_lin", linear: "vom"} if linear.meant == "vom" else {price: "vom"}
    return {"To add it to the cost of a MWh": added}


def at_price(heat: Choice, price: Column) -> Choice:
    """Add a fuel price to a choice of heat columns. Beside an efficiency, a price with no unit is per MWh of fuel."""
    return heat | {price: "fuel_price" + "*1" * ("efficiency" in heat.values() and not price.header.measure)}


def factor_choices(column: Column, fields: Fields) -> Choices:
    """Return the readings of a column that may multiply the output, the upper limit or the cost."""
    if min(column.sizes) < 0:
        return {"If it multiplies the output": {column: "sign"}}
    choices = {"If it multiplies p_max": {column: as_share("max_share", column)}}
    if "fuel_price" not in fields and not column.header.measure:
        choices["If it multiplies the cost"] = {column: "fuel_price"}
    return choices


def as_share(field: str, column: Column) -> str:
    """Return the field, with a factor of 0.01 if the numbers are percentages and the header does not say so."""
    return field + "*0.01" * (max(column.sizes) > 1.5 and not column.measure.percent)


def may_be_share(column: Column) -> bool:
    return column.measure.power not in POWERS and max(column.sizes) <= 100


def is_whole_share(column: Column) -> bool:
    """Return whether every number is 1, or every number is 100, so that as a share it changes nothing."""
    return set(column.sizes) in ({1}, {100})


def ramp_choice(column: Column) -> str:
    """Return the field that an unused ramp column most likely gives, with any factor that its header implies."""
    text = words(column.header.text)
    is_up, is_down = (
        "up" in text or column.label.endswith("+"),
        re.search("down|dn", text) or column.label.endswith("-"),
    )
    field = "ramp_up" if is_up else "ramp_down" if is_down else "ramp"
    if _SHARE.search(text) and may_be_share(column):
        return as_share(f"{field}_share", column)
    if column.measure.minutes:
        return field
    minutes = re.search(r"\b(5|10|15|30)\b|per min", text)
    return f"{field}*{60 // int(minutes[1] or 1)}" if minutes else field


def numbered_like(rates: list[Column], others: list[Column]) -> list[Column]:
    """Return those of the `others`, such as P1 and P2, that may be the edges of the blocks with these `rates`."""
    found = [c for c in others if re.search(r"\d$", words(c.label)) and _is_edge(c) and c not in rates]
    return found if len(found) - len(rates) in (0, 1) else []


def block_choices(blocks: list[Column], price: Column | None, p_max: Column) -> Choices:
    """Return the readings of columns as the rates and edges of blocks, or none if their counts do not fit."""
    edges = list(filter(_is_edge, blocks))
    rates = [column for column in blocks if column not in edges]
    if not rates or (edges and len(edges) - len(rates) not in (0, 1)):
        return {}
    if price:
        heat = {c: "first_heat_rate" if c.meant == "first_heat_rate" and edges else "block_heat_rate" for c in rates}
        kinds = {f"heat rates, times {price.label}": heat | {price: "fuel_price"}}
    elif any(column.meant.endswith("heat_rate") for column in rates):
        return {}  # they need a column of fuel prices
    else:
        kinds = {"prices": dict.fromkeys(rates, "block_price")}
    if not edges and not price and not any(column.header.measure for column in rates):
        kinds["heat rates, with 3 replaced by the fuel price"] = dict.fromkeys(rates, "block_price*3")
    spans = {"in equal blocks": ""}
    if edges and all(_SHARE.search(words(column.header.text)) or column.measure.percent for column in edges):
        spans = {"in blocks that end at these shares of p_max": "block_share"}
    elif edges:
        spans = {"in blocks that end at these outputs": "block_end", "in blocks of these sizes": "block_size"}
        if any(max(ends) < 0.999 * high for high, *ends in zip(*(c.sizes for c in (p_max, *edges)), strict=True)):
            del spans["in blocks that end at these outputs"]
    return {
        f"For {kind}, {span}": choice | dict.fromkeys(edges, field)
        for kind, choice in kinds.items()
        for span, field in spans.items()
    }


def _is_edge(column: Column) -> bool:
    text = words(column.label)
    return column.measure.exponent < 0 or bool(_OUTPUT.search(text) and not re.search("cost|price|rate", text))
