"""Refusals of unused columns that may be a part of the cost."""

import re
from collections import defaultdict
from difflib import get_close_matches
from statistics import median

from eeld.formats.cells.measures import POWERS
from eeld.formats.headers.meanings import Topic, words
from eeld.formats.headers.parser import squeezed
from eeld.formats.log import listed, quoted
from eeld.formats.options import IGNORE
from eeld.formats.table.blocks import RATES
from eeld.formats.table.choices import (
    Choice,
    at_price,
    block_choices,
    cost_choices,
    factor_choices,
    is_whole_share,
    numbered_like,
    price_choices,
)
from eeld.formats.table.columns import Column
from eeld.formats.table.formulas import has_formulas
from eeld.formats.table.heat import DEAREST_FUEL, MMBTU_A_MWH
from eeld.formats.table.unused.columns import UnusedColumns
from eeld.model.system import COST_TERMS, EMISSION_TERMS

_TOGETHER = (("valve_amp", "valve_freq"), ("em_exp_amp", "em_exp_rate"), ("band_min", "band_max"))
_SPELT = {squeezed(field): field for field in ("p_min", "p_max", "ramp_up", "ramp_down", *COST_TERMS, *EMISSION_TERMS)}


def check_pairs(unused: UnusedColumns) -> None:
    """Refuse a column that needs a second one which the table lacks, as valve_amp needs valve_freq."""
    for pair in _TOGETHER:
        for has, lacks in (pair, pair[::-1]):
            if has in unused.fields and lacks not in unused.fields:
                unused.log.fault(unused.table.place(None, unused.fields[has]), f"{has} needs a column {lacks} too.")


def check_blocks(unused: UnusedColumns) -> None:
    """Refuse columns whose headers name segments of a piecewise-linear cost, and offer to read them as blocks."""
    blocks = unused.about(Topic.BLOCKS)
    if not blocks:
        return
    if unused.linear and all(words(c.label).rstrip(" 0123456789") == words(unused.linear.label) for c in blocks):
        rates = [unused.linear, *blocks]  # as in Cost, Cost2, Cost3
    else:
        rates = blocks
    edges = numbered_like(rates, unused.about(Topic.UNKNOWN))
    prices = unused.about(Topic.FUEL_PRICE)[:1]
    choices = block_choices(rates + edges, next(iter(prices), None), unused.fields["p_max"])
    advice = "" if choices else ". Give each block a price, or a heat rate and a column of fuel prices"
    unused.refuse(blocks + edges + prices, f"it may be a segment of the cost{advice}", choices)


def check_points(unused: UnusedColumns) -> None:
    """Refuse numbered columns that rise to each unit's p_max. Whatever their name, they are breakpoints of a curve."""
    families: dict[str, list[Column]] = defaultdict(list)
    for column in unused.about(Topic.UNKNOWN):
        if (stem := re.sub(r" ?\d+", "", words(column.label))) != words(column.label):
            families[stem].append(column)
    edges = next((family for family in families.values() if _rise_to(family, unused.fields["p_max"])), [])
    others = [family for family in families.values() if family is not edges and 0 <= len(edges) - len(family) <= 1]
    if edges and others:
        rates = dict.fromkeys(others[0], "block_price") | dict.fromkeys(edges, "block_end")
        rates |= {unused.linear: "vom"} if unused.linear else {}
        doubt = "it may be a point of the cost curve. Costs of an hour at such points go in YAML, as cost_points"
        unused.refuse(edges + others[0], doubt, {f"If {others[0][0].label} is the price of a block": rates})


def check_fuel(unused: UnusedColumns) -> None:
    """Refuse unused heat rates and fuel prices, unless the numbers show that the cost already includes the fuel."""
    heat, prices = unused.about(Topic.HEAT, Topic.EFFICIENCY), unused.about(Topic.FUEL_PRICE)
    linear, priced = unused.linear, "fuel_price" in unused.fields
    if linear and not priced and _holds_parts(unused, linear, heat, prices):
        return
    burnt = _as_heat(unused, heat)
    added: Choice = {linear: "vom"} if linear and not linear.header.letter else {}
    if prices and not priced and heat:
        choices = {f"To add {heat[0].label} times it": added | at_price(burnt, prices[0])}
        unused.refuse([prices[0], *heat], "it may be a part of the cost that is missing", choices)
    elif prices and not priced:
        choices = price_choices(prices[0], unused.fields)
        advice = "" if choices else ". Add a column such as `Heat rate (Btu/kWh)`"
        unused.refuse(prices[:1], f"it may be a part of the cost that is missing{advice}", choices)
    elif linear and (rates := _rates_priced_by(unused, linear, heat)):
        choices = {"If it is the price of fuel": at_price(_as_heat(unused, rates), linear)}
        choices["If it is the whole cost of a MWh"] = dict.fromkeys(rates, IGNORE)
        unused.refuse([linear], f"it stands beside {listed([c.label for c in rates])}", choices, may_ignore=False)
        unused.refused += rates
    elif heat and _is_partial(unused):
        unread = [c for c in unused.about(Topic.COST, Topic.UNKNOWN) if re.match("(?i)f[cp]?$|fuel", c.label)]
        choices = {f"If {column.label} is that price": at_price(burnt, column) for column in unread}
        doubt = "fuel is burnt, but no column gives its price. Add one, as `Fuel price ($/MMBtu)`"
        unused.refuse(heat, doubt, choices)
    elif priced and (more := unused.about(Topic.HEAT)):
        choices = {"For the heat at no load": {more[0]: "no_load_heat"}} if "cost_const" not in unused.fields else {}
        unused.refuse(more, "it may be a part of the heat that is burnt", choices)


def check_leftovers(unused: UnusedColumns) -> None:
    """Refuse the other columns that may change the cost.

    These are columns that the user named but that cannot be used, formulas, misspelt fields, further costs,
    carbon prices and multipliers.
    """
    for column in unused.topics:
        if column.header.mapped and not column.displaced and column not in unused.refused:
            unused.refuse([column], f"{column.meant} cannot be used with the other columns", {})
        elif has_formulas(column):
            kinds = {"cost": "cost_formula", "heat": "heat_formula"} if "cost_const" not in unused.fields else {}
            kinds["emission"] = "em_formula"
            choices = {f"If they give all the {kind} of an hour": {column: field} for kind, field in kinds.items()}
            unused.refuse([column], "it holds formulas", choices)
        elif meant := _misspelt(unused, column):
            unused.refuse([column], f"is this {meant}? Mend the header", {"If it is": {column: meant}})
    if not _is_partial(unused) and (costs := unused.about(Topic.COST, Topic.FUEL_PRICE)):
        unused.refuse(costs, "it may be a part of the cost", cost_choices(costs, unused.fields))
    for column in unused.about(Topic.CARBON_PRICE):
        unused.refuse([column], "emission is not priced: to price it, add its cost to each unit's cost", {})
    for column in unused.about(Topic.FACTOR):
        if not is_whole_share(column):
            unused.refuse([column], "it may multiply a cost or a limit", factor_choices(column, unused.fields))


def check_partial_cost(unused: UnusedColumns) -> None:
    """Refuse a table that gives no cost, or only a part of one beside unused numbers. Otherwise warn of such a part."""
    if not _is_partial(unused) or unused.refused:
        return
    costs = (Topic.COST, Topic.FUEL_PRICE)
    unread = unused.about(*costs) if unused.table.is_expansion_model else unused.unknown(*costs)
    if not any(term in unused.fields for term in COST_TERMS[:3] + EMISSION_TERMS[:3]):
        others = listed([quoted(column.header.text) for column in unused.columns if column.header.text], 30)
        remedy = unused.table.remedy({"HEADER": "cost_lin"})
        unused.log.fault("", f"no column gives a cost{others and ', among ' + others}. Name one with {remedy}.")
    elif not any(term in unused.fields for term in COST_TERMS[:3]):
        unused.log.warn("No column gives a cost, so every cost is 0.")
    elif unread:
        part = unused.linear or unused.fields["cost_const"]
        added: Choice = {unused.linear: "vom"} if unused.linear else {}
        choices = {f"If {unread[0].label} is a cost of each MWh": {unread[0]: "cost_lin"} | added}
        unused.refuse(unread, f"{part.label} is only a part of a cost, and this may be the rest", choices)
    elif unused.linear:
        unused.log.warn(f"The only cost of a MWh is {unused.linear.label}: no column gives the fuel.")


def _as_heat(unused: UnusedColumns, columns: list[Column]) -> Choice:
    """Return the fields under which these columns would give heat.

    Three columns are a quadratic curve, whose constant is the largest term. Otherwise the first is a heat rate or
    an efficiency.
    """
    if len(columns) == 3 and not any(column.meant for column in columns):
        by_size = sorted(columns, key=lambda column: max(column.sizes), reverse=True)
        return dict(zip(by_size, COST_TERMS, strict=False))
    return {c: "efficiency" if unused.topics[c] is Topic.EFFICIENCY else "heat_rate" for c in columns[:1]}


def _rates_priced_by(unused: UnusedColumns, linear: Column, heat: list[Column]) -> list[Column]:
    """Return the columns that may be heat rates, if the column read as the linear cost may be only a fuel price."""
    if linear.header.mapped or linear.meant not in ("fuel_cost", "some_cost"):
        return []
    is_fuel = linear.meant == "fuel_cost"
    if is_fuel and (efficiencies := unused.about(Topic.EFFICIENCY)):
        return heat if any(0 < size != 1 for column in efficiencies for size in column.sizes) else []
    if linear.measure.exponent:
        return []
    if unused.about(Topic.HEAT):
        return heat
    is_cheap = median([value for value in linear.values if value > 0] or [0]) <= DEAREST_FUEL / 2
    return unused.unknown() if is_fuel and is_cheap and "cost_quad" not in unused.fields else []


def _holds_parts(unused: UnusedColumns, linear: Column, heat: list[Column], prices: list[Column]) -> bool:
    """Return whether every unit's linear cost is at least its fuel plus its unused O&M.

    If so, those columns are taken to be included in it, and a note says so.
    """
    extras = [column for column in unused.about(Topic.COST) if column.meant == "vom"]
    if len(prices) != 1 or len(heat) > 1 or _is_partial(unused):
        return False
    price = prices[0]
    if price.measure.exponent == 1 and not (heat and unused.topics[heat[0]] is Topic.EFFICIENCY):
        fuel = price.sizes
    elif heat:
        rates = _heat_rates(heat[0], unused.topics[heat[0]], price)
        fuel = [rate * size for rate, size in zip(rates, price.sizes, strict=True)]
    else:
        return False
    parts = [sum(row) for row in zip(fuel, *(column.sizes for column in extras), strict=True)]
    if any(cost < 0.995 * part - 0.05 for cost, part in zip(linear.values, parts, strict=True)):
        return False
    inside = [price, *heat, *extras]
    unused.log.note(
        f"{linear.label} is large enough to hold {listed([c.label for c in inside])}, so they were not added."
    )
    unused.topics |= dict.fromkeys(inside, Topic.LABEL)
    return True


def _is_partial(unused: UnusedColumns) -> bool:
    """Return whether the columns that were read give at most a part of the running cost, such as O&M alone."""
    curved = "cost_quad" in unused.fields or unused.table.having(*RATES)
    return not curved and (not unused.linear or unused.linear.meant == "vom" or _is_free(unused))


def _is_free(unused: UnusedColumns) -> bool:
    """Return whether every linear cost is 0 while unused columns hold numbers, which may then be the cost."""
    assert unused.linear
    return not any(unused.linear.values) and not unused.linear.header.mapped and bool(unused.unknown())


def _misspelt(unused: UnusedColumns, column: Column) -> str:
    """Return the missing field whose name the column's header nearly spells, or an empty string."""
    key = squeezed(column.header.label)
    if not column.has_numbers or key in _SPELT or column.meant or unused.topics[column] is Topic.LABEL:
        return ""
    near = get_close_matches(key, _SPELT, n=1, cutoff=0.84)
    return next((_SPELT[name] for name in near if _SPELT[name] not in unused.fields), "")


def _rise_to(columns: list[Column], p_max: Column) -> bool:
    """Return whether, in every row, the numbers of these columns rise and end at p_max."""
    rows = [[size for size in sizes if size] for sizes in zip(*(column.sizes for column in columns), strict=True)]
    pairs = [(row, high) for row, high in zip(rows, p_max.sizes, strict=True) if row]
    return len(columns) > 1 and all(row == sorted(row) and row[-1] == high for row, high in pairs)


def _heat_rates(column: Column, topic: Topic, price: Column) -> list[float]:
    """Return each unit's fuel per MWh, from its heat rate or efficiency, in the unit that the price is given per."""
    measure, per_heat = column.measure, price.measure.per_heat
    usual = median([size for size in column.sizes if size] or [0])
    if topic is Topic.EFFICIENCY:
        whole = (100 if usual > 1.5 else 1) * (MMBTU_A_MWH / per_heat if per_heat else 1)
        return [whole / size if size else 0.0 for size in column.sizes]
    factor = measure.size / POWERS.get(measure.power, 1) if measure.kind else 1e-3 if usual > 1000 else 1
    return [size * factor / (per_heat or 1) for size in column.sizes]
