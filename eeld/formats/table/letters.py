"""Decides which coefficient each lettered column, such as a, b or c, holds.

Books disagree on the letters, so units and magnitudes decide, or else the user is asked. A "way" is one assignment of
columns to fields, and a "role" is either cost or emission.
"""

import math
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import permutations

from eeld.formats.cells.numbers import counts_up
from eeld.formats.headers.parser import COST, EMISSION
from eeld.formats.log import ReadingLog
from eeld.formats.options import IGNORE
from eeld.formats.table.choices import Choices, block_choices, numbered_like, offered
from eeld.formats.table.columns import Column, Fields
from eeld.formats.table.layout import Table
from eeld.formats.table.sanity import (
    IMPOSSIBLE,
    TERMS,
    USUAL,
    exponential_sanity,
    polynomial_sanity,
    valve_sanity,
)

_PAIRS = {COST: ("valve_amp", "valve_freq"), EMISSION: ("em_exp_amp", "em_exp_rate")}
_MAIN = ("abc", "αβγ")
_SAMPLE = 500  # units, spread over the table, by which magnitudes are judged


@dataclass(eq=False)
class _Family:
    """Letters that belong together, such as a, b, c or c0, c1, c2, in the order of their alphabet."""

    alphabet: str
    members: list[Column]
    role: str = ""

    @property
    def free(self) -> list[Column]:
        return [column for column in self.members if not column.header.field]

    @property
    def labels(self) -> str:
        return ", ".join(column.label for column in self.members)


def formula(fields: Mapping[str, Column], role: str, unit: int | None = None) -> str:
    """Return the cost or emission curve as text: in the table's headers, or in the numbers of one `unit`."""

    def show(field: str) -> str:
        column = fields[field]
        if unit is not None:
            return f"{column.values[unit]:.10g}".replace("nan", "0")
        label = column.label if column.label.replace("_", "").isalnum() else f"[{column.label}]"
        if column.header.field == "efficiency":
            return f"1/{label}"
        return label if column.header.factor == 1 else f"{column.header.factor:g}*{label}"

    powers = {f"{role}_{term}": power for term, power in zip(TERMS, ("", "*P", "*P^2"), strict=True)}
    parts = [show(field) + power for field, power in powers.items() if field in fields]
    if all(field in fields for field in _PAIRS[role]):
        amp, rate = map(show, _PAIRS[role])
        parts.append(f"|{amp}*sin({rate}*(Pmin - P))|" if role == COST else f"{amp}*exp({rate}*P)")
    return f"{'cost' if role == COST else 'emission'} = {' + '.join(parts)}".replace("+ -", "- ")


class Letters:
    """Adds the lettered columns to `fields`, which holds the columns whose headers name their field."""

    def __init__(self, table: Table, fields: Fields, low: list[float], high: list[float], log: ReadingLog):
        self.table, self.fields, self.log = table, fields, log
        self.step = max(1, len(high) // _SAMPLE)
        self.span = [b - a for a, b in zip(low[:: self.step], high[:: self.step], strict=True)]
        self.reach = [
            min(max(abs(a), abs(b)), 1e30) for a, b in zip(low[:: self.step], high[:: self.step], strict=True)
        ]

    def settle(self) -> None:
        """Add each family of letters to `fields`, or log a fault that offers its possible readings."""
        curves, pairs = self._families()
        known = len(self.log.faults)
        self._give_roles(curves)
        if len(self.log.faults) == known:
            for family in curves:
                self._settle_curve(family, curves + pairs)
        if len(self.log.faults) == known:
            for family in pairs:
                self._settle_pair(family, curves)
            for role in (COST, EMISSION):
                self._check_named(role)

    def _families(self) -> tuple[list[_Family], list[_Family]]:
        """Return the families that make a polynomial, and those that make a valve-point or exponential term."""
        found: dict[tuple[str, int], _Family] = {}
        seen: Counter[str] = Counter()
        for column in self.table.columns:
            if letter := column.header.letter:
                later = "def" if letter.isascii() else "δεζ"
                alphabet = letter[0] if letter[1:] else next((main for main in _MAIN if letter in main), later)
                found.setdefault((alphabet, seen[letter]), _Family(alphabet, [])).members.append(column)
                seen[letter] += 1
        curves: list[_Family] = []
        pairs: list[_Family] = []
        for family in found.values():
            family.members.sort(key=lambda column: column.header.letter)
            if not family.free or (family.alphabet == "b" and len(found) > 1):  # B0, B1, … are loss coefficients
                continue
            if len(family.alphabet) == 1 and len(family.members) == 4:
                self._refuse_cubic(family.members.pop())
            elif len(family.members) == 5:
                pairs.append(_Family(family.alphabet, family.members[3:]))
                family.members = family.members[:3]
            priced = any((unit := c.header.measure) and unit.kind and unit.exponent for c in family.members)
            is_curve = family.alphabet not in ("def", "δεζ") or len(family.members) == 3
            (curves if is_curve or (priced and len(family.members) == 1) else pairs).append(family)
        for family in curves + pairs:
            roles = {_role(column) for column in family.members} - {""}
            family.role = roles.pop() if len(roles) == 1 else ""
            if roles:
                self._ask(family, "are marked partly as cost and partly as emission", [])
        return curves, pairs

    def _give_roles(self, curves: list[_Family]) -> None:
        """Decide for each polynomial whether it is the cost or the emission."""
        for family in curves:
            if not family.role and family.alphabet == "e" and len(curves) > 1:
                family.role = EMISSION
        undecided = [family for family in curves if not family.role]
        free = [role for role in (COST, EMISSION) if all(family.role != role for family in curves)]
        if len(undecided) == 2 and len(free) == 2 and not self._named(COST) and not self._named(EMISSION):
            self._tell_apart(
                *sorted(
                    undecided, key=lambda family: (family.alphabet in ("def", "δεζ"), not family.alphabet.isascii())
                )
            )
            return
        for family in undecided:
            fitting = [role for role in free if len(family.free) + len(self._named(role)) <= len(TERMS)]
            if len(undecided) > 1 or not fitting:
                self._ask(family, "look like coefficients, but the table has others too", [])
            elif fitting[0] == COST and self._falls(family) > 0.5:
                self._ask(family, "fall with output, as emission does, and no other column gives a cost", [])
            elif fitting[0] == EMISSION and family.alphabet == "abc" and not self._falls(family) and COST in free:
                self._ask(family, "may be a second cost or the emission", [])
            else:
                family.role = fitting[0]

    def _tell_apart(self, first: _Family, second: _Family) -> None:
        """Decide which of two polynomials is the cost. Cost is the larger, and emission often falls at low output."""
        falling = self._falls(second) - self._falls(first)
        larger = self._size(first) > self._size(second)
        if falling > 0 or (falling == 0 and larger):
            first.role, second.role = COST, EMISSION
        elif falling < 0 and not larger:
            first.role, second.role = EMISSION, COST
        else:
            ways = [self._likeliest(a, COST) | self._likeliest(b, EMISSION) for a, b in permutations((first, second))]
            self._ask(_Family("", first.members + second.members), "hold cost and emission, either way round", ways)

    def _settle_curve(self, family: _Family, families: list[_Family]) -> None:
        """Assign a polynomial's columns to its terms if exactly one reading is plausible, and otherwise ask."""
        ways = self._ways(family, family.role)
        if fuller := self._ways_with_odd_letter(family, families):
            self._ask(family, "may have a third term under another letter", fuller + ways)
        elif ways and not all(map(_may_be, ways[0], ways[0].values())):
            self._ask(family, "have units that do not fit the terms of one curve", ways)
        elif len(ways) > 1 or (
            ways and family.alphabet in ("def", "δεζ") and self._sanity(ways[0], family.role) < USUAL
        ):
            self._ask(family, "can be read in more than one way", ways)
        elif not ways:
            self._ask(family, "make no sane curve in any order", [])
        else:
            self.fields |= ways[0]
            if not _is_customary(family, ways[0]) and not all(column.header.measure for column in family.free):
                self.log.warn(f"{family.labels} are in an unusual order. Check the formula as read.")

    def _ways_with_odd_letter(self, family: _Family, families: list[_Family]) -> list[Fields]:
        """Return the sane readings in which a lone letter, such as k beside a and b, is the curve's missing term."""
        if len(family.free) + len(self._named(family.role)) != len(TERMS) - 1:
            return []
        taken = [column for other in families if len(other.members) > 1 or other is family for column in other.members]
        ways = []
        for column in self.table.columns:
            is_letter = re.fullmatch(r"[^\W\d_xy](_?[ijg])?", column.label) and not column.header.field
            if is_letter and column not in taken and any(column.sizes) and not counts_up(column.cells):
                column.values = column.values or list(column.sizes)
                members = sorted([*family.members, column], key=lambda member: member.index)
                ways += self._ways(_Family(family.alphabet, members), family.role)
        return ways

    def _ways(self, family: _Family, role: str) -> list[Fields]:
        """Return the plausible readings of a family.

        Units decide first, then the customary order and the magnitudes.
        """
        terms = [f"{role}_{term}" for term in TERMS if f"{role}_{term}" not in self.fields]
        ways = [dict(zip(order, family.free, strict=True)) for order in permutations(terms, len(family.free))]
        by_units = [way for way in ways if all(map(_agrees, way, way.values()))]
        if len(by_units) == 1:
            return by_units
        scored = [(way, self._sanity(way, role)) for way in by_units or ways]
        customary = [(way, score) for way, score in scored if _is_customary(family, way) and score > IMPOSSIBLE]
        best = max((score for _, score in customary or scored), default=IMPOSSIBLE)
        chosen = [way for way, score in customary or scored if score == best > IMPOSSIBLE]
        if customary and best < USUAL:
            chosen += [way for way, score in scored if score == USUAL]
        indexed = [way for way in chosen if all(c.header.letter[1:] == str(_power(field)) for field, c in way.items())]
        distinct = {str([self._terms(way, role).get(term) or "" for term in TERMS]): way for way in reversed(chosen)}
        return indexed or list(distinct.values())[::-1]

    def _settle_pair(self, family: _Family, curves: list[_Family]) -> None:
        """Assign two columns to the amplitude and rate of a valve-point or exponential term, or else ask."""
        if len(family.members) == 1:
            if family.members[0].header.letter in "dδ":
                self._refuse_cubic(family.members[0])
            return
        before = [curve for curve in curves if curve.alphabet.isascii() == family.alphabet.isascii()]
        before = [curve for curve in before if curve.members[0].index < family.members[0].index] or before
        beside = max(before, key=lambda curve: curve.members[0].index).role if before else ""
        roles = [role for role in (COST, EMISSION) if family.role in ("", role) and self._named(role)]
        ways = []
        for role in roles:
            open_fields = [field for field in _PAIRS[role] if field not in self.fields]
            for order in permutations(open_fields, len(family.free)) if len(open_fields) == len(family.free) else ():
                way = dict(zip(order, family.free, strict=True))
                if all(map(_agrees, way, way.values())):
                    ways.append((self._pair_sanity(way, role), role, way))
        best = max((score for score, _, _ in ways), default=IMPOSSIBLE)
        ways = [entry for entry in ways if entry[0] == best > IMPOSSIBLE]
        likely = beside or (COST if family.alphabet.isascii() else EMISSION)
        ways = [entry for entry in ways if entry[1] == likely] or ways
        last = family.members[-1]
        if last.header.letter in "efλ":  # the one habit that books share: of d, e or e, f or ζ, λ, the rate is last
            ways = [entry for entry in ways if entry[2].get(_PAIRS[entry[1]][1]) is last] or ways
        if len(ways) == 1:
            self.fields |= ways[0][2]
        else:
            reason = "can be read in more than one way" if ways else "make no sane valve-point or exponential term"
            self._ask(family, reason, [way for _, _, way in ways])

    def _check_named(self, role: str) -> None:
        """Warn if the numbers suggest that named columns are swapped. The headers are still obeyed."""
        named = self._named(role)
        if len(named) == len(TERMS) and self._sanity({}, role) == IMPOSSIBLE:
            others = (dict(zip(named, order, strict=True)) for order in permutations(named.values()))
            if way := next((way for way in others if self._sanity(way, role) == USUAL), None):
                self.log.warn(
                    f"The headers say {formula(named, role)}, but the numbers look like {formula(way, role)}."
                )

    def _refuse_cubic(self, column: Column) -> None:
        if any(column.values):
            remedy = self.table.remedy({column: IGNORE})
            self.log.fault(
                "",
                f"{column.label} may be a cubic term, which is not supported. Name its field, or use {remedy}.",
            )

    def _ask(self, family: _Family, reason: str, ways: list[Fields]) -> None:
        """Log a fault that gives the reason, and each reading with the --columns option that selects it."""
        lines = [f"the columns {family.labels} {reason}."]
        for way in ways:
            roles = [role for role in (COST, EMISSION) if any(_field_role(field) == role for field in way)]
            shown = " and ".join(formula(self.fields | way, role) for role in roles)
            first = " and ".join(formula(self.fields | way, role, 0) for role in roles)
            picks = self.table.remedy(
                {c: _target(field, c) for field, c in sorted(way.items(), key=lambda f: f[1].index)}
            )
            lines.append(f"    For {shown} (first unit: {first}),\n      use {picks}")
        if ways and len(family.alphabet) == 1 and all(_may_be("cost_lin", column) for column in family.free):
            lines += offered(self._as_blocks(family), self.table)
        if not ways:
            fields = "cost_const, cost_lin, cost_quad, valve_amp, em_const, em_exp_rate or ignore"
            lines[0] += f" Give each a field such as {fields}: {self.table.remedy({family.free[0]: 'FIELD'})}."
        self.log.fault("", "\n".join(lines))

    def _as_blocks(self, family: _Family) -> Choices:
        """Return the readings of numbered letters as prices of blocks, if units or numbered outputs suggest that."""
        edges = numbered_like(family.free, [column for column in self.table.columns if not column.header.known])
        priced = all(column.header.measure for column in family.free)
        return block_choices(family.free + edges, None, self.fields["p_max"]) if edges or priced else {}

    def _named(self, role: str) -> Fields:
        return {field: self.fields[field] for term in TERMS if (field := f"{role}_{term}") in self.fields}

    def _sample(self, column: Column) -> list[float]:
        return [0.0 if math.isnan(value) else value for value in column.values[:: self.step]]

    def _terms(self, way: Fields, role: str) -> dict[str, list[float]]:
        terms = {field.split("_")[1]: self._sample(column) for field, column in (self._named(role) | way).items()}
        return {term: values for term, values in terms.items() if any(values)}

    def _sanity(self, way: Fields, role: str) -> int:
        return polynomial_sanity(self._terms(way, role), self.reach, role == EMISSION)

    def _curve(self, way: Fields, role: str) -> list[float]:
        """Return the value of a reading's polynomial at the upper limit of each sampled unit."""
        terms = self._terms(way, role).items()
        return [sum(values[at] * p ** TERMS.index(term) for term, values in terms) for at, p in enumerate(self.reach)]

    def _pair_sanity(self, way: Fields, role: str) -> int:
        amp, rate = (self._sample((self.fields | way)[field]) for field in _PAIRS[role])
        if role == COST:
            return valve_sanity(amp, rate, self.span, self._curve({}, role))
        return exponential_sanity(amp, rate, self.reach, self._curve({}, role))

    def _likeliest(self, family: _Family, role: str) -> Fields:
        return next(iter(self._ways(family, role)), {})

    def _falls(self, family: _Family) -> float:
        """Return the share of units whose linear term is negative."""
        column = self._likeliest(family, EMISSION).get("em_lin")
        return sum(value < 0 for value in self._sample(column)) / len(self.reach) if column else 0.0

    def _size(self, family: _Family) -> float:
        return math.fsum(v for v in self._curve(self._likeliest(family, EMISSION), EMISSION) if abs(v) < 1e200)


def _field_role(field: str) -> str:
    return EMISSION if field.startswith("em_") else COST if field.startswith(("cost_", "valve_")) else ""


def _role(column: Column) -> str:
    return _field_role(column.header.field) or column.header.role


def _power(field: str) -> int:
    """Return the power of P that a coefficient multiplies."""
    return {"lin": 1, "freq": 1, "rate": 1, "quad": 2}.get(field.rpartition("_")[2], 0)


def _agrees(field: str, column: Column) -> bool:
    measure = column.header.measure
    return measure is None or measure.exponent == _power(field)


def _may_be(field: str, column: Column) -> bool:
    """Return whether a column's unit allows this field. A currency alone allows any term."""
    measure = column.header.measure
    return _agrees(field, column) or bool(measure and measure.kind and not (measure.power or measure.minutes))


def _target(field: str, column: Column) -> str:
    """Return the field for --columns, with the factor *1 if it must override a unit that does not fit."""
    return field if _agrees(field, column) else f"{field}*1"


def _is_customary(family: _Family, way: Fields) -> bool:
    """Return whether a reading has the middle letter as the linear term, as books do in either order."""
    letters = [column.header.letter for column in family.members]
    middle = family.members[1] if len(letters) == 3 else family.members[0] if letters == ["b", "c"] else None
    return middle is None or all((column is middle) == (_power(field) == 1) for field, column in way.items())
