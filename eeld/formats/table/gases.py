"""Reads the columns of several pollutants. The first pollutant is also the system's `emission`."""

import math
import shlex
from dataclasses import replace

from eeld.formats.cells.numbers import is_blank, is_numeric
from eeld.formats.headers.gases import OTHER_GASES, as_usual_gas
from eeld.formats.headers.parser import COST, EMISSION, parse_header
from eeld.formats.log import ReadingLog, listed
from eeld.formats.table.columns import Column, Fields
from eeld.formats.table.layout import Table
from eeld.formats.table.letters import Letters, formula
from eeld.model.generator import EMISSION_TERMS, Pollutant


class Gases:
    """Sets aside the columns of every pollutant but the first, so that the rest of the table is read as usual."""

    def __init__(self, table: Table, log: ReadingLog) -> None:
        self.table, self.log = table, log
        self.named = {entry.gas for entry in table.mapped} - {""}  # by the user
        self.fields: dict[str, Fields] = {}
        self.further: dict[str, list[Column]] = {}
        usual = [column for column in table.columns if _is_emission(column) and not self._is_minor(column)]
        chosen = [column for column in usual if column.header.mapped and column.header.gas not in self.named]
        self.first = (chosen or usual)[0].header.gas if usual else ""
        if not self.first and _complete_each_other(usual):
            self.first = next((column.header.gas for column in usual if column.header.gas), "")
        for column in table.columns if usual else ():
            if column.header.gas not in ("", self.first):
                self._take(column)
        table.set_aside = [column for columns in self.further.values() for column in columns]
        table.columns = [column for column in table.columns if column not in table.set_aside]

    def _is_minor(self, column: Column) -> bool:
        return column.header.gas in OTHER_GASES and not column.header.mapped

    def _take(self, column: Column) -> None:
        """Set aside a column of a further pollutant.

        If it cannot be read as it stands, it loses its field, so that it is never taken for the first pollutant's.
        """
        own = column.header
        if self._is_minor(column) and not own.known:
            usual = parse_header(as_usual_gas(own.text, own.gas))
            column.header = replace(usual, text=own.text, label=own.label, gas=own.gas)
        if not _is_emission(column):
            column.header = own
            return
        header, taken = column.header, self.further.get(own.gas, [])
        is_twin = header.field and any(other.header.field == header.field for other in taken)
        is_plain = not header.unread and all(is_numeric(cell) or is_blank(cell) for cell in column.cells)
        if not is_twin and (header.mapped or (is_plain and column.has_numbers)):
            column.header = replace(header, role=EMISSION)
            self.further[own.gas] = [*taken, column]
        else:
            column.header = replace(own, field="", letter="")

    def settle(self, fields: Fields, low: list[float], high: list[float]) -> None:
        """Find the curve of each pollutant. `fields` has the other columns, whose letters must be settled already."""
        first = {term: fields[term] for term in EMISSION_TERMS if term in fields}
        if self.first and (self.further or self.first in self.named):
            self.fields[self.first] = first
        for gas, columns in self.further.items():
            self.fields[gas] = self._curve(gas, columns, first, fields["p_max"], (low, high))
            for column in columns:
                if column not in self.fields[gas].values():
                    column.header = replace(column.header, field="", letter="")
                    self.table.set_aside.remove(column)
                    self.table.columns.append(column)

    def _curve(
        self, gas: str, columns: list[Column], first: Fields, p_max: Column, limits: tuple[list[float], list[float]]
    ) -> Fields:
        """Return the column of each term of one pollutant's curve.

        Its letters mean what they do for the first pollutant, unless they are other letters or have units.
        """
        terms = {column.header.letter: term for term, column in first.items() if column.header.letter}
        if all(
            column.header.letter in terms and not (column.header.field or column.header.measure) for column in columns
        ):
            for column in columns:
                column.recast(terms[column.header.letter])
        others = [column for column in (*self.table.columns, *self.table.set_aside) if column not in columns]
        part = replace(self.table, columns=columns, set_aside=others, gas=gas)
        fields = {column.header.field: column for column in columns if column.header.field} | {"p_max": p_max}
        Letters(part, fields, *limits, self.log).settle()
        amp, rate = (fields.get(term) for term in EMISSION_TERMS[3:])
        if (lone := amp or rate) and not (amp and rate):
            self.log.fault(part.place(None, lone), f"the exponential term of {gas} needs both its columns.")
        return {term: fields[term] for term in EMISSION_TERMS if term in fields}

    def pollutants(self, rows: list[int]) -> tuple[Pollutant, ...]:
        """Return the pollutant curves of the unit that has these rows."""
        return tuple(
            Pollutant(gas, *(self._value(fields.get(term), rows) for term in EMISSION_TERMS))
            for gas, fields in self.fields.items()
        )

    def _value(self, column: Column | None, rows: list[int]) -> float:
        given = {column.values[row] for row in rows if not math.isnan(column.values[row])} if column else set()
        if len(given) > 1 and column in self.table.set_aside:
            self.log.fault(self.table.place(rows[0], column), "the bands of a unit must share one curve of each gas.")
        return given.pop() if given else 0.0

    @property
    def weights(self) -> tuple[tuple[str, float], ...]:
        """The pollutant weights that make `emission` the first pollutant.

        They are needed if no unit emits any of it.
        """
        return tuple((gas, float(gas == self.first)) for gas in self.fields)

    def explain(self) -> None:
        for gas, fields in self.fields.items():
            if gas != self.first:
                self.log.note(f"Read as {formula(fields, EMISSION).replace('emission', gas, 1)}.")
        if len(self.fields) > 1 or self.further:
            weights = shlex.quote(",".join(f"{gas}=1" for gas in self.fields))
            which = f"`emission` is {self.first} alone" if self.first else "They are no part of `emission`"
            self.log.note(
                f"The gases are {listed(list(self.fields))}. {which}: to weigh them, use --pollutants {weights}."
            )


def _is_emission(column: Column) -> bool:
    header = column.header
    if header.field:
        return header.field in EMISSION_TERMS
    return bool(header.letter) and (header.role == EMISSION or (bool(header.gas) and header.role != COST))


def _complete_each_other(columns: list[Column]) -> bool:
    """Return whether the columns are the terms of one curve, of which only some name the pollutant."""
    terms = [column.header.field or column.header.letter for column in columns]
    return len({column.header.gas for column in columns}) <= 2 and len(set(terms)) == len(terms)
