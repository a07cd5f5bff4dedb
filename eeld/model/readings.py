"""What a result says of a schedule beyond its totals: flows, stored energy, curtailment and shadow prices."""

from dataclasses import replace
from typing import Any

import numpy as np

from eeld.model.fleet import Floats
from eeld.model.prices import Prices
from eeld.model.problem import Problem
from eeld.model.result import Result


def with_readings(result: Result, problem: Problem, schedule: Floats, prices: Prices | None = None) -> Result:
    """The result with the fields that its system has a use for. `schedule` is as `Problem.schedule` gives it."""
    fleet = problem.system.fleet
    readings: dict[str, Any] = {}
    for limit in problem.limits:
        readings |= limit.readings(schedule, result.feasible)
    if fleet.has_availability:
        varies = [unit.availability is not None for unit in problem.system.generators] & problem.system.statuses(
            schedule
        )
        readings["curtailed"] = np.maximum(fleet.available(problem.periods) - schedule[:, : fleet.size], 0.0) * varies
    if prices is not None:
        readings |= {"bus_prices": prices.buses, "reserve_price": prices.reserve}
    readings = {key: problem.by_period(values) for key, values in readings.items() if values is not None}
    if prices is not None:
        own = {name: p if isinstance(p, float) else problem.by_period(p) for name, p in prices.constraints.items()}
        readings |= {"full_lines": prices.full_lines, "cap_prices": prices.caps, "constraint_prices": own}
    return replace(result, **readings) if readings else result
