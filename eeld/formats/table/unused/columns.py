"""The columns of a table that no field has taken, and what each of them is about."""

from eeld.formats.cells.measures import HEAT, MONEY
from eeld.formats.cells.numbers import counts_up
from eeld.formats.headers.commitment import spells_commitment
from eeld.formats.headers.meanings import REPEATABLE, Topic, topic_of, words
from eeld.formats.log import ReadingLog, listed
from eeld.formats.options import IGNORE
from eeld.formats.table.blocks import RATES
from eeld.formats.table.choices import (
    Choices,
    offered,
)
from eeld.formats.table.columns import Column, Fields
from eeld.formats.table.layout import Table
from eeld.model.system import COST_TERMS, EMISSION_TERMS

_BY_MEANING = {
    **dict.fromkeys(("heat_rate", "no_load_heat", "heat_formula"), Topic.HEAT),
    **dict.fromkeys((*RATES, "first_heat_rate", "block_share"), Topic.BLOCKS),
    **dict.fromkeys(("fuel_price", "fuel_cost"), Topic.FUEL_PRICE),
    **dict.fromkeys(("some_cost", "some_upkeep", "vom", "cost_formula"), Topic.COST),
    **dict.fromkeys(("min_share", "max_share"), Topic.SHARE),
    "efficiency": Topic.EFFICIENCY,
}


class UnusedColumns:
    """Holds the unused `columns` of a table with their `topics`, and records which of them have been `refused`.

    `fields` has the columns that were read. While lettered columns are still in question, `letters_settled` is false,
    and they do not count as unused.
    """

    def __init__(self, table: Table, fields: Fields, letters_settled: bool, log: ReadingLog) -> None:
        self.table, self.fields, self.log = table, fields, log
        used = [*fields.values(), *table.having(*REPEATABLE)]
        used += [column for column in table.columns if column.header.letter and not letters_settled]
        self.columns = [column for column in table.columns if column not in used]
        self.topics = {column: _topic(column) for column in self.columns if column.header.field != IGNORE}
        self.linear = fields.get("cost_lin")
        self.refused: list[Column] = []

    def about(self, *topics: Topic) -> list[Column]:
        """Return the columns on these topics that hold a number other than 0, and are not yet refused or displaced."""
        found = (column for column, topic in self.topics.items() if topic in topics and column not in self.refused)
        return [column for column in found if any(column.sizes) and not column.displaced]

    def unknown(self, *topics: Topic) -> list[Column]:
        """Return the columns of numbers on no known topic, or on one of these, except those that number the rows."""
        return [column for column in self.about(Topic.UNKNOWN, *topics) if not counts_up(column.cells)]

    def refuse(self, columns: list[Column], doubt: str, choices: Choices, may_ignore: bool = True) -> None:
        """Log one fault for these columns, which states the `doubt` and prints an option for each of the `choices`.

        With `may_ignore`, leaving the columns out is offered too.
        """
        if may_ignore and any(term in self.fields for term in (*COST_TERMS, *EMISSION_TERMS)):
            choices = choices | {"To leave it out": dict.fromkeys(columns, IGNORE)}
        others = f" (so too {listed([column.label for column in columns[1:]])})" * (len(columns) > 1)
        lines = offered(choices, self.table)
        self.log.fault(self.table.place(None, columns[0]), "\n".join([f"{doubt}{others}.", *lines]))
        self.refused += columns


def _topic(column: Column) -> Topic:
    """Return what a column is about, from the field that its header names, or else its words, or else its unit."""
    measure = column.measure
    if measure.foreign:
        return Topic.SWITCHING if "start" in column.header.text.lower() else Topic.OTHER_BUSINESS
    if _counts_units(column):
        return Topic.COUNT
    if column.meant:
        return _BY_MEANING.get(
            column.meant, Topic.LABEL if column.meant in ("name", "number") else Topic.OTHER_BUSINESS
        )
    topic = topic_of(column.header.label)
    if topic in (Topic.COST, Topic.RAMP) and spells_commitment(column.header):  # as "stop cost" and "start-up ramp" do
        return Topic.SWITCHING
    if words(column.label) == "fuel" and not all(size.is_integer() for size in column.sizes):
        return Topic.FUEL_PRICE  # whole numbers are codes for kinds of fuel
    if topic is Topic.CARBON_PRICE and measure.exponent == 1:
        return Topic.COST
    if topic in (Topic.UNKNOWN, Topic.LABEL, Topic.HEAT, Topic.COST) and measure.kind == MONEY and measure.per_heat:
        return Topic.FUEL_PRICE
    if topic in (Topic.UNKNOWN, Topic.LABEL) and measure.kind == HEAT:
        return Topic.HEAT
    if topic in (Topic.UNKNOWN, Topic.LABEL) and measure.kind == MONEY and (measure.power or measure.minutes):
        return Topic.COST
    return topic


def _counts_units(column: Column) -> bool:
    """Return whether an unused column headed "Units" holds counts of units, and does not just number the rows."""
    return words(column.label) == "units" and all(map(str.isdigit, column.cells)) and not counts_up(column.cells)
