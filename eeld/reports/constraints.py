"""What a dispatch makes of the user's own constraints: the total of each, beside its limits and its shadow price."""

from typing import NamedTuple

import numpy as np

from eeld.model.fleet import Floats
from eeld.model.limits.linear import Linear
from eeld.model.problem import Problem
from eeld.model.result import Result
from eeld.reports.dispatch import schedule_of
from eeld.reports.text import Columns, Rows, as_rows, period_word, span, text_table

_MOST_CONSTRAINTS = 20  # that are printed


class Usage(NamedTuple):
    """One constraint. Each array has an entry for each period, or one for the horizon, and NaN for what is absent."""

    name: str
    over: str
    total: Floats
    min: Floats
    max: Floats
    price: Floats


def usages(problem: Problem, result: Result) -> list[Usage]:
    schedule, found = schedule_of(problem, result), []
    for constraint in problem.system.constraints:
        total = Linear(problem.system, problem.windows, constraint).totals(schedule)
        given = constraint.min, constraint.max, result.constraint_prices.get(constraint.name)
        low, high, price = (np.broadcast_to(np.array(value, float), total.shape) for value in given)
        found.append(Usage(constraint.name, constraint.over, total, low, high, price))
    return found


def constraint_rows(problem: Problem, result: Result) -> Rows:
    """A row for each constraint in each period, or one for a constraint over the horizon."""
    found = usages(problem, result)
    places = [(usage, index) for usage in found for index in range(len(usage.total))]
    periods = [index + 1 if usage.over == "period" else None for usage, index in places]

    def column(field: str) -> list[float]:
        return [float(getattr(usage, field)[index]) for usage, index in places]

    columns: Columns = [
        ("constraint", [usage.name for usage, _ in places]),
        ("over", [usage.over for usage, _ in places]),
        (period_word(problem.system), periods if problem.periods > 1 else None),
        *((field, column(field)) for field in ("total", "min", "max")),
        ("shadow price", column("price") if result.constraint_prices else None),
    ]
    return as_rows(columns)


def describe_constraints(problem: Problem, result: Result) -> str:
    """A table for a terminal, with the range over the periods. Of many constraints it has the dearest."""
    found = usages(problem, result)
    if len(found) > _MOST_CONSTRAINTS:
        found.sort(key=lambda usage: -np.nan_to_num(usage.price).max())
    shown, rest = found[:_MOST_CONSTRAINTS], len(found) - _MOST_CONSTRAINTS
    columns: Columns = [
        ("constraint", [usage.name for usage in shown]),
        ("over", [usage.over for usage in shown]),
        *((field, [span(getattr(usage, field), "z.8g") for usage in shown]) for field in ("total", "min", "max")),
        ("shadow price", [span(usage.price) for usage in shown] if result.constraint_prices else None),
    ]
    return text_table(*as_rows(columns)) + f"\nand {rest:,} more" * (rest > 0)
