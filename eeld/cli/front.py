"""`eeld front`: the trade-off between cost and emission, or a model's objectives, as a table and a plot."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

from eeld.cli import command_parser
from eeld.cli.output import default_folder, plain_name, print_json, write_files
from eeld.cli.reading import (
    add_code_arguments,
    add_problem_arguments,
    add_system_arguments,
    options_alone,
    system_and_options,
)

_METHODS = "exact (the reference), weights, goal_attainment, firefly, nsga2, nsga3, spea2, moead, sms_emoa, or FILE.py"


def main(arguments: list[str]) -> int:
    parser = command_parser("front")
    add_system_arguments(parser, optional=True)
    add_problem_arguments(parser)
    add = parser.add_argument
    add("--points", type=int, default=21, help="the most points (default: 21)")
    add("--method", default="exact", help=_METHODS)
    add("--algorithm", metavar="A", help="for weights: what solves each sum, by name or as a .py file (default: exact)")
    add_code_arguments(parser)
    add("--objectives", type=lambda text: text.split(","), metavar="A,B", help="two or three of a model's objectives")
    add("--seed", type=int, default=0, help="the seed of a method that draws random numbers (default: 0)")
    add("--budget", type=int, help="the most evaluations, unless the exact solver finds the points (default: 20000)")
    add("--json", action="store_true", help="print the front as JSON, and write files only with --out")
    add("--out", type=Path, metavar="DIR", help="the folder of the table and the plot (default: reports/SYSTEM)")
    given = parser.parse_args(arguments)
    if given.model is None and (given.system is None or given.model_option):
        parser.error("--model-option needs --model" if given.model_option else "name a SYSTEM")

    from eeld.algorithms.traits import own_name
    from eeld.analysis.front_methods import front_method
    from eeld.analysis.fronts import front_problem, front_quality, trace_front
    from eeld.model.result import joined_schedule
    from eeld.reports.figures.answers import abatement_unit
    from eeld.reports.figures.objectives import one_front_figure
    from eeld.reports.front_text import front_units, has_abatement, objective_titles
    from eeld.reports.text import as_rows, period_word, text_table
    from eeld.search.model import model_source

    named, options = (None, options_alone(given)) if given.system in (None, "null") else system_and_options(given)
    with redirect_stdout(sys.stderr if given.json else sys.stdout):  # a user's code may print
        method = front_method(given.method, given.algorithm, dict(given.option))
        model = given.model and model_source(given.model, **dict(given.model_option))
        problem = front_problem(named, options, method, model, given.objectives)
        front = trace_front(problem, method, given.points, given.seed, given.budget)
    solver = {"algorithm": method.algorithm.name, **vars(method.algorithm)} if method.takes_options else {}
    system, label = problem.system, own_name(method.name, solver)
    data, units = front.to_dict(), front_units(system, problem.periods)
    if given.method != "exact" and not model:
        data |= front_quality(front, trace_front(problem, front_method("exact"), given.points))
    points = range(len(front.cost))
    columns: list[tuple[str, str, Any]] = [("point", "d", [point + 1 for point in points])]
    for title, (name, values) in zip(objective_titles(data, units), data["objectives"].items(), strict=True):
        columns.append((title, "#.7g" if name == "emission" else "#.9g", values))
    if units and has_abatement(data):
        form = ".1f" if front.abatement[0] > 100 else ".4g"
        columns.insert(2, (f"start cost ({units.cost})", ".9g", data["start_cost"]))
        columns.append((f"abatement ({abatement_unit(units)})", form, data["abatement"]))
    columns += [
        ("gap", ".1e", data["gap"]),
        ("bound by", "s", front.bound_source if system.has_commitment and any(front.bound_source) else None),
        ("note", "s", ["best compromise" * (point == front.compromise) for point in points]),
    ]
    header, rows = as_rows([(name, values) for name, _, values in columns])
    if given.json:
        print_json(data)
    else:
        forms = [form for name, form, _ in columns if name in header]
        shown = [[None if v is None else format(v, form) for v, form in zip(row, forms, strict=True)] for row in rows]
        print(f"{system.name}, front by {label}\n\n{text_table(header, shown)}")
        if "hypervolume" in data:
            print(f"\nAgainst the exact front: hypervolume {data['hypervolume']:.6f}, IGD+ {data['igd_plus']:.2e}")
        elif model:
            print("\nA model has no exact front, so the true one may lie beyond these points.")
    if given.out or not given.json:
        periods = [f" {period_word(system)} {period + 1}" for period in range(problem.periods)]
        labels = [name + period * (len(periods) > 1) for period in periods for name in system.schedule_names]
        schedules = joined_schedule(vars(front))
        table = [header + list(front.variable_names or labels)]
        table += [row + schedule.ravel().tolist() for row, schedule in zip(rows, schedules, strict=True)]
        name = "front" + f"_{plain_name(label)}" * (given.method != "exact")
        figures = {name: lambda: one_front_figure(data, units, system.name)}
        print(write_files(given.out or default_folder(system.name), {name: table}, figures), file=sys.stderr)
    return 0
