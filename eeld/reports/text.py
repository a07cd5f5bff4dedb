"""Tables, periods and units of measure as text."""

from collections.abc import Iterable, Sequence

import numpy as np

from eeld.model.problem import Problem
from eeld.model.system import System, Units

Columns = list[tuple[str, Iterable[object] | None]]
Rows = tuple[list[str], list[list[object]]]  # a header, and the rows under it


def text_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Aligned columns: those of numbers to the right. Control characters in a cell are shown, not obeyed."""
    body = [[printable(value) for value in row] for row in rows]
    lines = [[printable(value) for value in header], *body] if header else body
    columns = list(zip(*lines, strict=True))
    widths = [max(map(len, column)) for column in columns]
    numeric = [all(cell.lstrip("+-")[:1] in "0123456789" for cell in column[bool(header) :]) for column in columns]
    return "\n".join(
        "  ".join(
            c.rjust(w) if right else c.ljust(w) for c, w, right in zip(line, widths, numeric, strict=True)
        ).rstrip()
        for line in lines
    )


def printable(value: object) -> str:
    if value is None or (isinstance(value, float) and np.isnan(value)):
        return "-"
    text = f"{value:.10g}" if isinstance(value, float) else str(value)
    return text if text.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def period_word(system: System) -> str:
    return "hour" if system.period_hours == 1 else "period"


def total_units(units: Units, periods: int, period_hours: float = 1.0) -> Units:
    """The units of rates summed over time: $/h becomes $, and MW becomes MWh. A single hour keeps its rates."""
    if periods == 1 and period_hours == 1:
        return units
    energy = units.power + ("h" if units.power.endswith("W") else " h")
    return Units(energy, units.cost.removesuffix("/h"), units.emission.removesuffix("/h"))


def objective_rate(problem: Problem) -> str:
    """The unit of the objective in one hour."""
    units = problem.system.units
    rates = {"cost": units.cost, "price_penalty": units.cost, "emission": units.emission}
    return rates.get(problem.objective.name, "of the objective")


def price_unit(problem: Problem) -> str:
    """That of one more MW, for an hour."""
    return per_energy(objective_rate(problem), problem.system.units.power)


def price_basis(problem: Problem) -> str:
    """Say what the problem's prices measure, and how to get prices of cost. It is empty if they are those already.

    A price is the marginal value of the objective. Under the default weights it is thus about half the marginal cost.
    With commitment it is that of the dispatch in which no unit may change its status.
    """
    fixed = " at the fixed commitment" * problem.system.has_commitment
    if problem.objective.name == "cost":
        return fixed and f"marginal costs{fixed}"
    remedy = "for marginal costs use --objective cost or objective=cost"
    return f"marginal values of the {problem.objective.name} objective{fixed} ({remedy})"


def per_energy(rate: str, power: str) -> str:
    """As in $/MWh, or $/h per p.u."""
    if rate.endswith("/h") and power.endswith("W"):
        return f"{rate.removesuffix('/h')}/{power}h"
    return f"{rate.removeprefix('of the ')} per {power}"


def as_rows(columns: Columns) -> Rows:
    """Columns of None are left out."""
    shown = [(name, values) for name, values in columns if values is not None]
    return [name for name, _ in shown], [list(row) for row in zip(*(values for _, values in shown), strict=True)]


def rounded_table(table: Rows, digits: int) -> str:
    def cell(value: object) -> object:
        return f"{value:z.{digits}f}" if isinstance(value, float) and np.isfinite(value) else value

    header, rows = table
    return text_table(header, [list(map(cell, row)) for row in rows])


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def span(values: Iterable[float], form: str = "z.6g") -> str:
    """As in "10 to 39.94", or one number where the least and the greatest look the same."""
    numbers = np.fromiter(values, float)
    numbers = numbers[np.isfinite(numbers)]
    if not numbers.size:
        return "-"
    ends = (np.round(end, 9) if abs(end) < 1e-9 else end for end in (numbers.min(), numbers.max()))
    return " to ".join(dict.fromkeys(format(end, form) for end in ends))
