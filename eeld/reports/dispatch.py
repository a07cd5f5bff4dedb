"""The tables of a dispatch: by unit, by period, and by both."""

import numpy as np

from eeld.model.fleet import Floats
from eeld.model.limits import Reserve
from eeld.model.problem import Problem
from eeld.model.result import Result, joined_schedule
from eeld.model.schedule import ScheduleParts, split_schedule
from eeld.model.system import System
from eeld.reports.models import has_system_prices
from eeld.reports.text import Columns, Rows, as_rows, period_word, price_basis, total_units

PRICE_COLUMNS = ("price", "least price", "greatest price", "reserve price")  # of the table by period


def dispatch_rows(problem: Problem, result: Result, summed: bool = False) -> Rows:
    """By unit for one period, and by period for several, where `summed` puts all units in one column."""
    columns = _unit_columns(problem, result) if problem.periods == 1 else _period_columns(problem, result, summed)
    return as_rows(_as_priced(problem, columns))


def with_statuses(problem: Problem, result: Result, table: Rows) -> Rows:
    """End the table by period with a column for each unit's status: 1 if it is on, and 0 if it is off."""
    if result.commitment is None or problem.periods == 1:
        return table
    header, rows = table
    names, statuses = problem.system.schedule_names[-problem.system.fleet.size :], result.commitment.astype(int)
    return [*header, *names], [[*row, *own] for row, own in zip(rows, statuses.tolist(), strict=True)]


def unit_rows(problem: Problem, result: Result) -> Rows:
    """A row for each unit and store in each period."""
    devices = len(problem.system.generators) + len(problem.system.storage)
    return as_rows([period_column(problem, devices), *_as_priced(problem, _unit_columns(problem, result))])


def _as_priced(problem: Problem, columns: Columns) -> Columns:
    """Without cost and emission if a model sets those, since it gives only their totals."""
    if has_system_prices(problem):
        return columns
    return [(name, values) for name, values in columns if not name.startswith(("cost (", "emission ("))]


def period_column(problem: Problem, rows: int) -> tuple[str, list[int] | None]:
    """The first column of a table that has so many rows for each period. A single period needs none."""
    numbers = np.repeat(np.arange(problem.periods) + 1, rows).tolist()
    return period_word(problem.system), numbers if problem.periods > 1 else None


def has_losses(system: System) -> bool:
    return bool(system.losses) or any(link.efficiency < 1 for link in system.links)


def has_prices(result: Result) -> bool:
    prices = (result.price, result.bus_prices, result.reserve_price)
    return bool(result.cap_prices or result.constraint_prices) or any(price is not None for price in prices)


def with_price_basis(problem: Problem, table: Rows) -> Rows:
    """Add a last column to a table of prices that says what they measure, unless they are marginal costs.

    The other headers stay as they are, so that a program finds its columns under any objective.
    """
    header, rows = table
    basis = price_basis(problem)
    return ([*header, "prices are"], [[*row, basis] for row in rows]) if basis else table


def by_period(problem: Problem, values: Floats | float | None) -> Floats:
    """A field of a result with a row for each period, and no columns where it is None."""
    return np.zeros((problem.periods, 0)) if values is None else np.reshape(values, (problem.periods, -1))


def schedule_of(problem: Problem, result: Result) -> Floats:
    """The units' outputs, the stores' net discharges, the links' flows and any statuses, by period."""
    return problem.schedule(joined_schedule(vars(result)))


def parts_of(problem: Problem, result: Result) -> ScheduleParts:
    return split_schedule(problem.system, schedule_of(problem, result))


def _unit_columns(problem: Problem, result: Result) -> Columns:
    system, schedule = problem.system, schedule_of(problem, result)
    fleet, power = system.fleet, system.units.power
    parts, in_period = split_schedule(system, schedule), total_units(system.units, 1, system.period_hours)
    reserve, count = problem.limit(Reserve), fleet.size + len(system.storage)
    store_costs = _device_costs(system, parts)[:, : len(system.storage)]

    def column(of_units: Floats | None, of_stores: Floats | list[float] | None = None) -> list[object]:
        values = np.full((problem.periods, count), np.nan)
        values[:, : fleet.size] = np.nan if of_units is None else of_units
        values[:, fleet.size :] = np.nan if of_stores is None else of_stores
        return [*values.ravel().tolist()]

    buses = [unit.bus for unit in system.generators] + [store.bus for store in system.storage]
    statuses = [status for own in parts.on.astype(int).tolist() for status in own + [None] * len(system.storage)]
    columns: Columns = [
        ("unit", [*system.unit_names, *system.store_names] * problem.periods),
        ("bus", buses * problem.periods if system.network else None),
        ("on", statuses if system.has_commitment else None),
        (f"output ({power})", schedule[:, :count].ravel().tolist()),
        ("p_min", column(fleet.p_min, [-store.most_charge for store in system.storage])),
        ("p_max", column(fleet.p_max, [store.power for store in system.storage])),
    ]
    if result.curtailed is not None:
        columns += [(f"curtailed ({power})", column(by_period(problem, result.curtailed)))]
    if result.state_of_charge is not None:
        columns += [(f"stored ({_energy(problem)})", column(None, by_period(problem, result.state_of_charge)))]
    if result.spilled is not None:
        columns += [(f"spilled ({power})", column(None, by_period(problem, result.spilled)))]
    if reserve:
        columns += [(f"reserve ({power})", column(reserve.offers(schedule)))]
    columns += [(f"cost ({in_period.cost})", column(_unit_costs(system, parts), store_costs))]
    if fleet.commitment:
        columns += [(f"start cost ({in_period.cost})", column(fleet.commitment.costs(parts.on)))]
    return columns + [(f"{gas} ({in_period.emission})", column(own)) for gas, own in _emissions(system, parts)]


def _period_columns(problem: Problem, result: Result, summed: bool) -> Columns:
    system, parts = problem.system, parts_of(problem, result)
    fleet, power = system.fleet, system.units.power
    output, discharge = parts.outputs, parts.discharges
    stored, in_period = by_period(problem, result.state_of_charge), total_units(system.units, 1, system.period_hours)
    columns: Columns = [(period_word(system), range(1, problem.periods + 1))]
    columns += [(f"demand ({power})", problem.loads.tolist())]
    if summed:
        columns += [("units on", parts.on.sum(axis=1).tolist() if fleet.commitment else None)]
        columns += [(f"{fleet.size} units", _sums(output)), ("storage", _sums(discharge))]
        columns += [(f"stored ({_energy(problem)})", _sums(stored))]
    else:
        columns += zip(system.unit_names, output.T.tolist(), strict=True)
        columns += zip(system.store_names, discharge.T.tolist(), strict=True)
        labels = [f"stored in {name} ({_energy(problem)})" for name in system.store_names]
        columns += zip(labels, stored.T.tolist(), strict=False)
    columns += [("curtailed", _sums(by_period(problem, result.curtailed)))]
    columns += [("spilled", _sums(by_period(problem, result.spilled)))]
    loss = fleet.loss(output) - parts.devices @ np.minimum(system.devices.delivery, 0.0)
    columns += [("loss", loss.tolist() if has_losses(system) else None)]
    costs = np.hstack([_unit_costs(system, parts), _device_costs(system, parts)])
    columns += [(f"cost ({in_period.cost})", _sums(costs))]
    if fleet.commitment:
        columns += [(f"start cost ({in_period.cost})", _sums(fleet.commitment.costs(parts.on)))]
    columns += [(f"{gas} ({in_period.emission})", _sums(own)) for gas, own in _emissions(system, parts)]
    if result.bus_prices is not None:
        prices = by_period(problem, result.bus_prices)
        columns += [("least price", np.fmin.reduce(prices, axis=1).tolist())]
        columns += [("greatest price", np.fmax.reduce(prices, axis=1).tolist())]
    else:
        columns += [("price", _sums(by_period(problem, result.price)))]
    return [*columns, ("reserve price", _sums(by_period(problem, result.reserve_price)))]


def _sums(values: Floats) -> list[float] | None:
    return values.sum(axis=1).tolist() if values.size else None


def _unit_costs(system: System, parts: ScheduleParts) -> Floats:
    """By period and unit. They include the starts and stops, as the total cost does."""
    fleet = system.fleet
    running = np.where(parts.on, fleet.costs(parts.outputs), 0.0)
    return running + fleet.commitment.costs(parts.on) if fleet.commitment else running


def _emissions(system: System, parts: ScheduleParts) -> list[tuple[str, Floats]]:
    """The emission, if there is any, and then each pollutant, by period and unit."""
    gases = [("emission", system.fleet.em), *system.fleet.gases.items()] if system.has_emission else []
    return [(gas, np.where(parts.on, curves.values(parts.outputs), 0.0)) for gas, curves in gases]


def _device_costs(system: System, parts: ScheduleParts) -> Floats:
    """By period, for each store and then for each link."""
    return np.maximum(parts.devices, 0.0) * system.devices.price


def _energy(problem: Problem) -> str:
    return total_units(problem.system.units, periods=2).power
