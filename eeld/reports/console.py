"""Results as text for a terminal."""

import math
from collections.abc import Iterator
from dataclasses import astuple
from typing import NamedTuple

import numpy as np

from eeld.formats.log import duration
from eeld.model.bound import OWN, Bound, proven
from eeld.model.evaluator import Breach
from eeld.model.problem import Problem
from eeld.model.result import Result
from eeld.model.switching import forced_minimums, switching_advice
from eeld.model.system import System
from eeld.reports.commitment import commitment_facts, on_off_chart
from eeld.reports.constraints import describe_constraints
from eeld.reports.dispatch import PRICE_COLUMNS, by_period, dispatch_rows, has_losses, has_prices, parts_of
from eeld.reports.models import model_remark, variable_rows
from eeld.reports.network import describe_network
from eeld.reports.text import (
    objective_rate,
    period_word,
    price_basis,
    price_unit,
    printable,
    rounded_table,
    span,
    text_table,
    total_units,
)
from eeld.search.model_problem import ModelProblem

__all__ = [
    "OneBus",
    "describe_breach",
    "describe_result",
    "dispatch_rows",
    "period_word",
    "printable",
    "text_table",
    "total_units",
]

_STATUS = {
    "time_limit": "feasible, not proven optimal: the time limit was reached",
    "node_limit": "feasible, not proven optimal: the node limit was reached",
    "gap_open": "feasible, not proven optimal: the gap is open",
    "infeasible": "INFEASIBLE: this dispatch breaks the constraints below, and has no gap",
}
_MOST_BREACHES = 20
_MOST_ROWS = 200  # of units or periods; a longer table is summed up
_MOST_ROWS_ON_A_NETWORK = 40  # of units, which share the screen with the lines
_MOST_COLUMNS = 40  # of units and stores
_SAMPLE = 10  # rows of a table that is summed up

Fact = tuple[str, str | None]


class OneBus(NamedTuple):
    """The least objective that was found for the same problem without its network."""

    objective: float
    is_proven: bool


def describe_breach(system: System, breach: Breach, periods: int) -> str:
    subject = printable(breach.subject)
    if breach.quantity == "emission":
        emission = total_units(system.units, periods, system.period_hours).emission
        return f"{subject}: " * bool(subject) + f"{breach.amount:.6g} {emission} {breach.constraint}"
    when = f"{period_word(system)} {breach.period + 1}: " if periods > 1 and breach.period is not None else ""
    if breach.quantity == "constraint":  # its unit of measure is the user's own
        return f"{when}{subject}: {breach.amount:.6g} {breach.constraint}"
    who = subject or "balance" if breach.unit is None else f"unit {printable(system.unit_names[breach.unit])}"
    who = "reserve" if breach.constraint.endswith("reserve") else who
    measure = "h" if breach.quantity == "hours" else system.units.power
    return f"{when}{who}: {breach.amount:.6g} {measure} {breach.constraint}"


def describe_result(problem: Problem, result: Result, one_bus: OneBus | None = None) -> str:
    """The dispatch, its totals with their units of measure, and what is proven about it."""
    system, periods, hours = problem.system, problem.periods, problem.system.period_hours
    energy, cost, emission = astuple(total_units(system.units, periods, hours))
    digits = (4 if system.fleet.p_max.max() > 20 else 6) - 2 * (periods > 1)
    if isinstance(problem, ModelProblem) and problem.has_own_variables:
        return _with_facts([_variable_table(problem, result)], _model_totals(problem, result), problem, result)
    tables, network_facts = describe_network(problem, result, digits) if system.network else ([], [])
    price = result.price if periods == 1 and result.bus_prices is None else None
    basis, on = price_basis(problem), parts_of(problem, result).on
    totals: list[Fact] = [
        ("periods", None if hours == 1 else f"{periods} of {duration(hours)}"),
        ("demand", f"{problem.loads.sum() * hours:.10g} {energy}"),
        ("loss", f"{result.loss:.8g} {energy}" if has_losses(system) else None),
        *_operation(problem, result),
        ("cost", f"{result.cost:.10g} {cost}" if "cost" in (result.objectives or ["cost"]) else None),
        *(commitment_facts(system, on, f"{result.start_cost:.10g} {cost}") if system.has_commitment else ()),
        ("emission", None if result.emission is None else f"{result.emission:.10g} {emission}{_weights(system)}"),
        *((gas, f"{total:.10g} {emission}") for gas, total in result.emissions.items()),
        *((name, f"{total:.10g}") for name, total in result.objectives.items() if name not in ("cost", "emission")),
        *_caps(problem, result),
        ("objective", f"{result.objective:.10g} = {_formula(problem)}"),
        ("price", None if price is None else f"{price:.8g} {objective_rate(problem)} per {system.units.power}"),
        *network_facts,
        ("prices are", basis if basis and has_prices(result) else None),
        ("congestion", one_bus and _congestion(problem, result, one_bus)),
    ]
    chart = on_off_chart(system, on) if system.has_commitment else None
    parts = [_dispatch_table(problem, result, digits), *filter(None, [chart]), *tables]
    parts += [describe_constraints(problem, result)] if system.constraints else []
    return _with_facts(parts, totals, problem, result)


def _with_facts(parts: list[str], totals: list[Fact], problem: Problem, result: Result) -> str:
    """The tables `parts`, and under them the totals, what is proven, and the breaches."""
    system, periods = problem.system, problem.periods
    totals = [*totals, ("model", model_remark(problem) if isinstance(problem, ModelProblem) else None), *_proof(result)]
    lines = ["\n\n".join(parts), "", text_table((), [row for row in totals if row[1] is not None])]
    lines += [f"  - {describe_breach(system, breach, periods)}" for breach in result.breaches[:_MOST_BREACHES]]
    if len(result.breaches) > _MOST_BREACHES:
        lines.append(f"  - and {len(result.breaches) - _MOST_BREACHES} more")
    return "\n".join(lines)


def _proof(result: Result) -> Iterator[Fact]:
    """The bound, the gap, the algorithm's details and the status. A bound that is not eeld's has eeld's beside it."""
    details, source = dict(result.details), result.bound_source or OWN
    own = details.pop("own_bound", None)
    if result.bound is not None:
        yield "bound", f"{result.bound:.10g}" + f", {proven(source)}" * (source != OWN)
    if result.gap is not None:
        yield "gap", f"{result.gap:.2e}"
    if own is not None and source != OWN:
        yield "own bound", _own_bound(own, result)
    yield from ((name.replace("_", " "), f"{value:.8g}") for name, value in details.items())
    if result.status == "optimal":
        yield "status", f"optimal ({proven(source)})"
    else:
        whose = f"; the bound is {source}'s" * (source != OWN and result.feasible)
        yield "status", _STATUS.get(result.status, result.status) + whose


def _own_bound(own: float, result: Result) -> str:
    if not math.isfinite(own):
        return "none was found without HiGHS"
    gap = Bound(own).gap(result.objective) if result.feasible else None
    return f"{own:.10g}, proven by eeld alone" + ("" if gap is None else f", with a gap of {gap:.2e}")


def _variable_table(problem: ModelProblem, result: Result) -> str:
    header, rows = variable_rows(problem, result)
    if len(rows) <= _MOST_ROWS:
        return text_table(header, rows)
    return f"{text_table(header, rows[:_SAMPLE])}\nand {len(rows) - _SAMPLE:,} more variables"


def _model_totals(problem: ModelProblem, result: Result) -> list[Fact]:
    """The totals of a model with variables of its own, whose units of measure are not known."""
    return [
        *((name, f"{total:.10g}") for name, total in result.objectives.items()),
        ("emission cap", None if problem.emission_cap is None else f"{problem.emission_cap:.10g}"),
        ("objective", f"{result.objective:.10g} = {_formula(problem)}"),
    ]


def _dispatch_table(problem: Problem, result: Result, digits: int) -> str:
    system, fleet = problem.system, problem.system.fleet
    header, rows = dispatch_rows(problem, result, summed=fleet.size + len(system.storage) > _MOST_COLUMNS)
    if problem.periods > 1 and problem.objective.name != "cost":
        labels = {name: f"{name} ({problem.objective.name})" for name in PRICE_COLUMNS}
        header = [labels.get(name, name) for name in header]
    if problem.periods > _MOST_ROWS:
        return f"{rounded_table((header, rows[:_SAMPLE]), digits)}\nand {len(rows) - _SAMPLE:,} more periods"
    if problem.periods > 1 or len(rows) <= (_MOST_ROWS_ON_A_NETWORK if system.network else _MOST_ROWS):
        return rounded_table((header, rows), digits)
    output, near = np.ravel(result.dispatch), 100 * problem.windows.tolerance
    on = parts_of(problem, result).on[0]
    at_most, at_least = (output >= problem.windows.high[0] - near)[on], (output <= problem.windows.low[0] + near)[on]
    fixed, off = int((at_most & at_least).sum()), int((~on).sum())
    largest = [rows[unit] for unit in np.argsort(-output, kind="stable")[:_SAMPLE].tolist()]
    return (
        f"{rounded_table((header, largest), digits)}\nThese are the largest of {fleet.size:,} outputs: "
        f"{at_most.sum() - fixed:,} at their upper limit, {at_least.sum() - fixed:,} at their lower, "
        f"{(~at_most & ~at_least).sum():,} between{f', {fixed:,} fixed' if fixed else ''}"
        f"{f', and {off:,} off' if off else ''}."
    )


def _operation(problem: Problem, result: Result) -> Iterator[Fact]:
    """Curtailment, storage, spill and reserve."""
    system, hours = problem.system, problem.system.period_hours
    energy = total_units(system.units, problem.periods, hours).power
    if result.curtailed is not None:
        varies = [unit.availability is not None for unit in system.generators]
        while_on = system.fleet.available(problem.periods) * parts_of(problem, result).on
        available, unused = while_on[:, varies].sum(), result.curtailed.sum()
        share = f", {unused / available:.1%} of what was available" if available > 0 else ""
        yield "curtailed", f"{round(unused * hours, 6):.6g} {energy}{share}"
        yield "minimums", _minimums_beside_curtailment(problem, result)
    if result.storage is not None:
        charged, discharged = (round(hours * np.maximum(sign * result.storage, 0).sum(), 6) for sign in (-1, 1))
        yield "storage", f"{charged:.6g} {energy} charged, {discharged:.6g} {energy} discharged"
    if result.spilled is not None:
        yield "spilled", f"{round(hours * result.spilled.sum(), 6):.6g} {energy}"
    if system.reserve is not None:
        yield "reserve", f"{span(np.ravel(system.reserve))} {system.units.power}"
    if result.reserve_price is not None:
        yield "reserve price", f"{span(by_period(problem, result.reserve_price)[:, 0])} {price_unit(problem)}"


def _minimums_beside_curtailment(problem: Problem, result: Result) -> str | None:
    """Where power is curtailed while another unit runs at a minimum that it cannot leave."""
    system = problem.system
    is_curtailed = by_period(problem, result.curtailed) > 1e-6 * np.abs(problem.loads).max()
    is_held = forced_minimums(system, by_period(problem, result.dispatch)) & ~is_curtailed
    is_held &= is_curtailed.any(axis=1, keepdims=True)
    if not is_held.any():
        return None
    periods = f" in {is_held.any(axis=1).sum()} of {problem.periods} periods" * (problem.periods > 1)
    fact = f"Power is curtailed while units run at their minimum{periods}."
    return fact + switching_advice(system, is_held)


def _weights(system: System) -> str:
    if not system.gases or any(unit.has_emission_terms for unit in system.generators):
        return ""
    weights = dict.fromkeys(system.gases, 1.0) | dict(system.pollutant_weights)
    return " = " + _weighted_sum([(weight, gas) for gas, weight in weights.items()])


def _caps(problem: Problem, result: Result) -> Iterator[Fact]:
    system = problem.system
    emission = total_units(system.units, problem.periods, system.period_hours).emission
    caps = dict(system.emission_caps) | ({} if problem.emission_cap is None else {"emission": problem.emission_cap})
    money = system.units.cost.removesuffix("/h") if problem.emission_weight == 0 else "of the objective"
    for gas, cap in caps.items():
        text = f"{cap:.10g} {emission}"
        if (price := result.cap_prices.get(gas)) is not None:
            text += f", at a price of {round(price, 9):z.6g} {money} per {emission.removesuffix('/h')}"
        yield f"{gas} cap", text


def _congestion(problem: Problem, result: Result, one_bus: OneBus) -> str:
    units = total_units(problem.system.units, problem.periods, problem.system.period_hours)
    is_cost = (problem.cost_weight, problem.emission_weight) == (1, 0)
    measure = units.cost if is_cost else "of the objective"
    extra, is_exact = result.objective - one_bus.objective, one_bus.is_proven and result.status == "optimal"
    if extra <= 1e-7 * abs(result.objective):
        return "costs nothing: one bus does no better" if is_exact else "no better dispatch was found on one bus"
    share = f" ({extra / abs(one_bus.objective):.2%})" if one_bus.objective else ""
    amount = f"{extra:.7g} {measure}{share}"
    if any(link.efficiency < 1 or link.cost_lin for link in problem.system.links):
        amount += ", counting what the links lose and cost"
    if is_exact:
        return f"costs {amount}: one bus would need {one_bus.objective:.10g}"
    return f"this dispatch is {amount} above the {one_bus.objective:.10g} that was found on one bus"


def _formula(problem: Problem) -> str:
    if isinstance(problem, ModelProblem):
        return _weighted_sum([(weight, name) for name, weight in problem.weights.items()])
    return _weighted_sum([(problem.cost_weight, "cost"), (problem.emission_weight, "emission")])


def _weighted_sum(terms: list[tuple[float, str]]) -> str:
    return " + ".join(name if weight == 1 else f"{weight:.6g} × {name}" for weight, name in terms if weight)
