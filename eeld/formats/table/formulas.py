"""Expands a column of polynomials into a column for each coefficient."""

import re
from dataclasses import replace

from eeld.formats.cells.measures import HEAT, MASS, MONEY, Measure, parse_measure
from eeld.formats.cells.numbers import is_blank, is_numeric
from eeld.formats.cells.polynomials import looks_like_polynomial, polynomial_terms, polynomial_unit
from eeld.formats.headers.meanings import Topic, topic_of
from eeld.formats.headers.parser import COST, EMISSION, Header, role_in
from eeld.formats.log import ReadingLog, quoted
from eeld.formats.table.columns import Column
from eeld.formats.table.layout import Table
from eeld.formats.table.sanity import TERMS

_BY_FIELD = {
    **dict.fromkeys(("cost_formula", "some_cost", "fuel_cost"), MONEY),
    **dict.fromkeys(("heat_formula", "heat_rate"), HEAT),
    **dict.fromkeys(("em_formula", "some_emission", "em_lin"), MASS),
}
_PER_OUTPUT = re.compile(r"(?i)(\bper|/) ?([kmg]w|unit)|specific|grenz")
_SAMPLE = 50


def has_formulas(column: Column) -> bool:
    return any(map(looks_like_polynomial, column.cells[:_SAMPLE]))


def expand_formulas(table: Table, log: ReadingLog) -> None:
    """Replace each column of polynomials by three columns, if its header says what they give.

    Any other column of polynomials is left as it is, and is refused later as an unused column.
    """
    columns = []
    for column in table.columns:
        kind = _kind(column)
        columns += _terms(column, kind, table, log) if kind else [column]
    table.columns = columns
    log.check()


def _kind(column: Column) -> str:
    """Return MONEY, HEAT or MASS for what a column's polynomials give, or an empty string if that is not known."""
    header = column.header
    if header.mapped:
        return _BY_FIELD[header.field] if header.field.endswith("_formula") else ""
    if not (has_formulas(column) or _is_announced(column)) or re.search("(?i)incr|marg|/ ?dp|λ|lambda", header.text):
        return ""
    measure = header.measure or parse_measure(polynomial_unit(column.cells[0]))
    if measure and measure.exponent:
        return ""  # a price or a rate, of which the cost is the integral
    if measure and measure.kind:
        return measure.kind
    says_cost = role_in(header.text) == COST and topic_of(header.text) in (Topic.COST, Topic.FUEL_PRICE)
    return _BY_FIELD.get(header.field, MONEY if says_cost and not _PER_OUTPUT.search(header.text) else "")


def _is_announced(column: Column) -> bool:
    """Return whether a header such as "Cost function" has text under it that is meant as a formula."""
    texts = (cell for cell in column.cells[:_SAMPLE] if not is_numeric(cell))
    return column.header.field == "cost_formula" and any(re.match(r"[\d.]+ ?[(a-zA-Z]", text) for text in texts)


def _terms(column: Column, kind: str, table: Table, log: ReadingLog) -> list[Column]:
    """Return the columns of the constant, linear and quadratic coefficients of a column of polynomials."""
    header = column.header
    rows = []
    for unit, cell in enumerate(column.cells):
        try:
            rows.append([cell] * len(TERMS) if is_blank(cell) else polynomial_terms(cell))
        except ValueError as error:
            log.fault(table.place(unit, column), f"{quoted(cell)} {error}.")
    units = {polynomial_unit(cell) for cell in column.cells} - {""}
    if len(units) > 1:
        log.fault(table.place(None, column), "its polynomials are in several units. Use one.")
    measure = header.measure or parse_measure("".join(units)) or (Measure(HEAT) if kind == HEAT else None)
    role = EMISSION if kind == MASS else COST
    columns = []
    for power, term in enumerate(TERMS):
        part = Header(
            header.text,
            f"{term} term of {column.label}",
            f"{role}_{term}",
            measure=measure and replace(measure, exponent=power),
            factor=header.factor,
            unread=header.unread if "/" in header.unread else "",
            mapped=header.mapped,
            scaled=header.scaled,
            gas=header.gas,
        )
        columns.append(Column(part, column.index, [row[power] for row in rows], from_formula=True))
    return columns
