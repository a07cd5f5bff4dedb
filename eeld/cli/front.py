"""`eeld front`: the trade-off between cost and emission, as a table and a plot."""

import sys
from pathlib import Path
from typing import Any

from eeld.cli import command_parser
from eeld.cli.output import default_folder, print_json, write_files
from eeld.cli.reading import add_problem_arguments, add_system_arguments, system_and_options


def main(arguments: list[str]) -> int:
    parser = command_parser("front")
    add_system_arguments(parser)
    add_problem_arguments(parser)
    add = parser.add_argument
    add("--points", type=int, default=21, help="the most points (default: 21)")
    add("--method", default="exact", help="exact (the reference), weights, goal_attainment, firefly or nsga2")
    add("--seed", type=int, default=0, help="the seed of a method that draws random numbers (default: 0)")
    add("--budget", type=int, help="the most evaluations, for the last three methods (default: 20000)")
    add("--json", action="store_true", help="print the front as JSON, and write files only with --out")
    add("--out", type=Path, metavar="DIR", help="the folder of the table and the plot (default: reports/SYSTEM)")
    given = parser.parse_args(arguments)

    from eeld.analysis.fronts import front_problem, front_quality, trace_front
    from eeld.model.result import joined_schedule
    from eeld.reports.figures.answers import abatement_unit, front_figure
    from eeld.reports.text import as_rows, period_word, text_table, total_units

    problem = front_problem(*system_and_options(given), given.method)
    system = problem.system
    front = trace_front(problem, given.method, given.points, given.seed, given.budget)
    data, units = front.to_dict(), total_units(system.units, problem.periods, system.period_hours)
    if given.method != "exact":
        data |= front_quality(front, trace_front(problem, "exact", given.points))
    points = range(len(front.cost))
    columns: list[tuple[str, str, Any]] = [
        ("point", "d", [point + 1 for point in points]),
        (f"cost ({units.cost})", "#.9g", data["cost"]),
        (f"start cost ({units.cost})", ".9g", data["start_cost"]),
        (f"emission ({units.emission})", "#.7g", data["emission"]),
        (f"abatement ({abatement_unit(units)})", ".1f" if front.abatement[0] > 100 else ".4g", data["abatement"]),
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
        print(f"{system.name}, front by {given.method}\n\n{text_table(header, shown)}")
        if "hypervolume" in data:
            print(f"\nAgainst the exact front: hypervolume {data['hypervolume']:.6f}, IGD+ {data['igd_plus']:.2e}")
    if given.out or not given.json:
        periods = [f" {period_word(system)} {period + 1}" for period in range(problem.periods)]
        labels = [name + period * (len(periods) > 1) for period in periods for name in system.schedule_names]
        schedules = joined_schedule(vars(front))
        table = [header + labels]
        table += [row + schedule.ravel().tolist() for row, schedule in zip(rows, schedules, strict=True)]
        name = "front" + f"_{given.method}" * (given.method != "exact")
        figures = {name: lambda: front_figure(data, units, system.name)}
        print(write_files(given.out or default_folder(system.name), {name: table}, figures), file=sys.stderr)
    return 0
