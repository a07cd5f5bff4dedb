"""`eeld solve`: one dispatch, with its gap. It logs nothing."""

import argparse
import math
import sys
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from eeld.cli import command_parser
from eeld.cli.output import print_json, write_files
from eeld.cli.reading import (
    add_code_arguments,
    add_problem_arguments,
    add_system_arguments,
    options_alone,
    quietly_loaded,
    system_and_options,
)
from eeld.errors import EeldError
from eeld.problem_options import ProblemOptions

if TYPE_CHECKING:
    from eeld.model.problem import Problem
    from eeld.model.result import Result
    from eeld.reports.console import OneBus

_BOUND_SECONDS = 10.0


def main(arguments: list[str]) -> int:
    parser = command_parser("solve")
    add_system_arguments(parser, optional=True)
    add_problem_arguments(parser)
    add = parser.add_argument
    add("--algorithm", default="exact", metavar="A", help="a name from `eeld algorithms`, or your own .py file")
    add_code_arguments(parser)
    add("--objective", help="cost, emission, weighted (the default with emission curves), price_penalty, or a model's")
    add("--weight", type=float, help="for weighted: the weight of cost, from 0 to 1")
    add("--normalize", action="store_true", default=None, help="for weighted: divide both objectives by their ranges")
    add("--price", type=float, help="for price_penalty: the price of a unit of emission")
    add("--seed", type=int, default=0, help="the seed of an algorithm that draws random numbers (default: 0)")
    add("--budget", type=int, help="the most evaluations; by default the algorithm's own")
    add("--json", action="store_true", help="print the fields of the result as JSON")
    add("--out", type=Path, metavar="DIR", help="write the tables as CSV, with a plot of a day and of a network")
    add("--certificate", type=Path, metavar="FILE.json", help="write the problem, dispatch and bound with a proof")
    given = parser.parse_args(arguments)
    if given.model is None and (given.system is None or given.model_option):
        parser.error("--model-option needs --model" if given.model_option else "name a SYSTEM")

    from eeld.algorithms import make_algorithm
    from eeld.algorithms.traits import own_name
    from eeld.exact.progress import task
    from eeld.model.objectives import make_objective
    from eeld.reports.console import describe_result
    from eeld.search.model import model_source
    from eeld.search.model_problem import model_objective
    from eeld.search.problems import lower_bound, make_problem
    from eeld.search.run import solve_problem

    weights = {key: value for key in ("weight", "normalize", "price") if (value := getattr(given, key)) is not None}
    name = given.objective or ("price_penalty" if "price" in weights else "weighted" if weights else None)
    system, options = (None, options_alone(given)) if given.system in (None, "null") else system_and_options(given)
    objective = name and (model_objective if given.model else make_objective)(name, **weights)
    with task(), redirect_stdout(sys.stderr if given.json else sys.stdout):  # a user's algorithm may print
        algorithm = make_algorithm(given.algorithm, **dict(given.option))
        model = given.model and model_source(given.model, **dict(given.model_option))
        problem = make_problem(system, objective, anchored=algorithm.needs_anchor, model=model, **options.keywords())
        system = problem.system
        if given.certificate:
            from eeld.certificates.certificate import check_request

            check_request(problem, given.certificate)
        result = solve_problem(problem, algorithm, given.seed, given.budget)
        if result.bound is None:
            result = result.with_bound(lower_bound(problem, _BOUND_SECONDS))
        with task("without the network"):
            one_bus = _on_one_bus(problem) if system.network and result.feasible and not model else None
    overloads, remark = ({}, "") if result.variables else _check_left_out_lines(given, options, problem, result)
    if given.json:
        print_json(result.to_dict() | _network_fields(problem, result, one_bus) | overloads | _basis(problem, result))
    else:
        method = own_name(algorithm.name, vars(algorithm))
        print(f"{system.name}, solved by {method}\n\n{describe_result(problem, result, one_bus)}")
    if remark:
        print(f"\n{remark}", file=sys.stderr if given.json else sys.stdout)
    if given.out:
        print(_write(given.out, problem, result), file=sys.stderr)
    elif system.network and not (given.json or result.variables):
        parts = "unit, bus, line and link" if system.links else "unit, bus and line"
        print(f"\nAdd --out DIR for every {parts} as CSV, and a picture of the network.")
    elif problem.periods > 1 and system.has_commitment and not given.json:
        print("\nAdd --out DIR for every unit's status and start costs as CSV, a stacked plot and an on/off chart.")
    elif problem.periods > 1 and not (given.json or result.variables):
        print("\nAdd --out DIR for this table as CSV and a stacked plot.")
    if given.certificate:
        from eeld.certificates.certificate import write_certificate

        summary = write_certificate(problem, result, given.certificate).describe()
        print(
            f"\nWrote {given.certificate}, for `eeld verify`. {summary}", file=sys.stderr if given.json else sys.stdout
        )
    return 0


def _on_one_bus(problem: "Problem") -> "OneBus | None":
    """What the same objective comes to without the network."""
    from eeld.exact import Limits, solve_exactly
    from eeld.reports.console import OneBus
    from eeld.search.problems import make_problem

    terms = {key: getattr(problem, key) for key in ("objective", "cost_weight", "emission_weight", "emission_cap")}
    try:
        free = replace(make_problem(problem.system.on_one_bus(), "cost", problem.demand, anchored=False), **terms)
        solution = solve_exactly(free, Limits(seconds=_BOUND_SECONDS, price=False))
    except EeldError:  # the comparison is an extra, and must not cost the answer
        return None
    return OneBus(solution.objective, solution.status == "optimal") if math.isfinite(solution.objective) else None


def _check_left_out_lines(
    given: argparse.Namespace, options: ProblemOptions, problem: "Problem", result: "Result"
) -> tuple[dict[str, Any], str]:
    """If the file has a network that was left out: the lines that the dispatch overloads, for JSON and in words."""
    from eeld.formats.log import ReadingLog
    from eeld.formats.matpower.case import NetworkLeftOut
    from eeld.formats.series.matching import matched_to_demand
    from eeld.model.limits import Lines
    from eeld.reports.network import describe_overloads, overloaded_lines

    is_case = any(isinstance(note, NetworkLeftOut) for note in problem.system.notes)
    if not (is_case or (given.network is False and problem.system.generators[0].bus)):
        return {}, ""
    try:
        whole = quietly_loaded(given, network=True, losses=False)
        whole = matched_to_demand(whole, options.demand, options.period_hours, {}, ReadingLog(whole.name))
        if whole.links:
            return (
                {},
                "This dispatch is for one bus, and is not checked against the network. Add --network to keep to it.",
            )
        lines = Lines(whole, problem.windows)
        remark = describe_overloads(lines, problem, result) if lines.network.lines else ""
    except EeldError as error:
        reason = " ".join(str(error).split("\n")[:2])
        return {}, f"This dispatch is for one bus. Its lines were not checked, as --network would refuse {reason}"
    return {"overloaded_lines": overloaded_lines(lines, problem, result)}, remark


def _basis(problem: "Problem", result: "Result") -> dict[str, str]:
    """Return the JSON field that says what the prices measure, if there are any and they are not marginal costs."""
    from eeld.reports.dispatch import has_prices
    from eeld.reports.text import price_basis

    basis = price_basis(problem)
    return {"prices_are": basis} if basis and has_prices(result) else {}


def _network_fields(problem: "Problem", result: "Result", one_bus: "OneBus | None") -> dict[str, Any]:
    from eeld.reports.network import skipped_outages

    network = problem.system.network
    if network is None:
        return {}
    return {
        "bus_names": [bus.name for bus in network.buses],
        "line_names": network.line_names,
        **({"link_names": network.link_names} if network.links else {}),
        "skipped_outages": skipped_outages(problem.system),
        "one_bus_objective": one_bus and one_bus.objective,
        "congestion_cost": one_bus and max(result.objective - one_bus.objective, 0.0),
    }


def _write(folder: Path, problem: "Problem", result: "Result") -> str:
    from eeld.reports.constraints import constraint_rows
    from eeld.reports.dispatch import PRICE_COLUMNS, dispatch_rows, unit_rows, with_price_basis, with_statuses
    from eeld.reports.links import link_rows
    from eeld.reports.models import variable_rows
    from eeld.reports.network import bus_rows, line_rows
    from eeld.reports.text import price_basis, price_unit
    from eeld.search.model_problem import ModelProblem

    def draw_day() -> object:
        from eeld.reports.figures.answers import schedule_figure

        prices = result.price if result.bus_prices is None else result.bus_prices
        unit, basis = price_unit(problem), price_basis(problem)
        return schedule_figure(
            problem.system, result.dispatch, problem.loads, "", result.storage, prices, unit, basis, result.commitment
        )

    def draw_commitment() -> object:
        from eeld.reports.figures.commitment import commitment_figure

        assert result.commitment is not None
        return commitment_figure(problem.system, result.dispatch, result.commitment)

    def draw_network() -> object:
        from eeld.reports.figures.network import network_figure

        return network_figure(problem, result)

    if isinstance(problem, ModelProblem) and problem.has_own_variables:
        header, rows = variable_rows(problem, result)
        return write_files(folder, {"variables": [header, *rows]}, {})
    tables = {"dispatch": with_statuses(problem, result, dispatch_rows(problem, result))}
    figures = {"dispatch": draw_day} if problem.periods > 1 else {}
    if problem.periods > 1 and problem.system.has_commitment:
        figures["commitment"] = draw_commitment
    if problem.system.network or "commitment" in figures:
        tables["units"] = unit_rows(problem, result)
    if network := problem.system.network:
        tables["buses"] = bus_rows(problem, result)
        if network.lines or not network.links:
            tables["lines"] = line_rows(problem, result)
        if network.links:
            tables["links"] = link_rows(problem, result)
        figures["network"] = draw_network
    if problem.system.constraints:
        tables["constraints"] = constraint_rows(problem, result)
    priced: list[str] = [
        name for name in ("buses", "lines", "links") if name in tables and result.bus_prices is not None
    ]
    priced += ["constraints"] * bool(result.constraint_prices)
    if set(PRICE_COLUMNS) & set(tables["dispatch"][0]):
        priced.append("dispatch")
    tables |= {name: with_price_basis(problem, tables[name]) for name in priced}
    return write_files(folder, {name: [header, *rows] for name, (header, rows) in tables.items()}, figures)
