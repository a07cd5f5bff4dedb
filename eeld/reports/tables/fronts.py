"""The tables of fronts."""

from collections.abc import Sequence

import numpy as np

from eeld.analysis.indicators import coverage, objectives_by_name, values_of
from eeld.model.bound import HIGHS, proven
from eeld.model.fleet import Floats
from eeld.model.result import SCHEDULE_FIELDS, joined_schedule
from eeld.reports.comparisons import Comparison
from eeld.reports.figures.answers import abatement_unit
from eeld.reports.figures.fronts import MOST_METHODS, only_best
from eeld.reports.front_text import MERGED, front_units, has_abatement, objective_titles
from eeld.reports.labels import Run
from eeld.reports.tables.summary import effort_cells, known_median, power_cells, spread_cells, timed_table
from eeld.reports.tables.table import NOTHING, Cell, Number, Row, Table, decimals, number, rough
from eeld.reports.text import period_word


def front_table(comparisons: Sequence[Comparison]) -> Table:
    rows: list[Row] = [
        [
            comparison.label,
            sample.label,
            *spread_cells(sample, -1, ".5f"),
            rough(known_median(sample.values("igd_plus"))),
            rough(known_median(sample.values("spacing"))),
            number(float(np.median([len(run["front"]["cost"]) if run["front"] else 0 for run in sample.runs])), "g"),
            *effort_cells(sample),
        ]
        for comparison in comparisons
        for sample in comparison.samples
    ]
    caption = (
        "The hypervolume of each method's fronts; higher is better. IGD+ is the distance from the reference front, and "
        "spacing is 0 where the points lie evenly; these and the later columns are medians."
    )
    if not all(comparison.has_model for comparison in comparisons):
        caption += " The reference is the exact front. It spaces its points evenly, so others may be placed for more."
    if any(comparison.has_model for comparison in comparisons):
        caption += f" {MERGED[0].upper()}{MERGED[1:]}"
    header = "problem method runs best mean median worst deviation IGD+ spacing points evaluations seconds"
    return timed_table("fronts", caption, header.split(), rows, comparisons)


def coverage_table(comparison: Comparison) -> Table:
    samples = comparison.samples[:MOST_METHODS]
    fronts = [[values_of(run["front"]) for run in sample.runs if run["front"]] for sample in samples]

    def cell(first: list[Floats], second: list[Floats]) -> Number:
        return number(coverage(first, second), ".1%") if first and second and first is not second else Number(NOTHING)

    rows: list[Row] = [
        [sample.label, *(cell(own, other) for other in fronts)] for sample, own in zip(samples, fronts, strict=True)
    ]
    caption = (
        f"{comparison.label}: the set coverage C(row, column). It is the share of the column's points that some point "
        "of the row equals or beats in every objective, as a mean over all pairs of their runs."
    ) + only_best(comparison)
    return Table(f"coverage-{comparison.slug}", caption, ["method", *(sample.label for sample in samples)], rows)


def points_table(comparison: Comparison, label: str, run: Run) -> Table:
    front, units = run["front"], front_units(comparison.system, run["periods"])
    header = objective_titles(front, units)
    columns = [_cells(values, 6 if name == "emission" else 7) for name, values in objectives_by_name(front).items()]
    if units and has_abatement(front):
        header.append(f"abatement ({abatement_unit(units)})")
        columns.append([number(price, decimals(price or 0, 4)) for price in front["abatement"]])
    if units and front.get("start_cost") is not None:
        header.insert(1, f"start cost ({units.cost})")
        columns.insert(1, [number(own, decimals(max(front["cost"]))) for own in front["start_cost"]])
    notes = ["best compromise" * (index == front["compromise"]) for index in range(len(front["cost"]))]
    rows: list[Row] = list(zip(*columns, notes, strict=True))
    caption = f"{comparison.label}: the best front, by {label}."
    if count := list(front.get("bound_source") or ()).count(HIGHS):
        caption += f" The bounds of {count} of its {len(rows)} points are {proven(HIGHS)}."
    return Table(f"front-{comparison.slug}", caption, [*header, "note"], rows)


def compromise_table(comparison: Comparison) -> Table:
    """The best compromise of each method's best run: its outputs, if it has one period, and its objectives."""
    samples = [sample for sample in comparison.samples[:MOST_METHODS] if sample.ranked[0]["front"]]
    runs, system = [sample.ranked[0] for sample in samples], comparison.system
    first, schedules = runs[0]["front"], np.array([_compromise(run).ravel() for run in runs])
    rows: list[Row] = []
    if variables := first.get("variable_names"):
        rows += [[name, *_cells(values)] for name, values in zip(variables, schedules.T, strict=True)]
    elif runs[0]["periods"] == 1:
        names, cells = power_cells(system, schedules, decimals(float(np.abs(schedules).max())))
        rows += [[f"{name} ({system.units.power})", *own] for name, *own in zip(names, *cells, strict=True)]
    titles = objective_titles(first, front_units(system, runs[0]["periods"]))
    totals = np.array([values_of(run["front"])[run["front"]["compromise"]] for run in runs])
    rows += [[title, *_cells(values)] for title, values in zip(titles, totals.T, strict=True)]
    rows.append(["seed", *(number(None if run["deterministic"] else int(run["seed"]), "d") for run in runs)])
    caption = f"{comparison.label}: the best compromise, by fuzzy membership, on the best front of each method."
    caption += only_best(comparison)
    return Table(f"compromise-{comparison.slug}", caption, ["quantity", *(sample.label for sample in samples)], rows)


def compromise_schedule(comparison: Comparison, label: str, run: Run) -> Table:
    """The outputs in each period at a front's best compromise."""
    system, schedule = comparison.system, _compromise(run)
    names, cells = power_cells(system, schedule, decimals(float(np.abs(schedule).max()), 5))
    rows: list[Row] = [[number(period, "d"), *own] for period, own in enumerate(cells, 1)]
    caption = f"{comparison.label}: the schedule of the best compromise in {system.units.power}, by {label}."
    return Table(f"compromise-schedule-{comparison.slug}", caption, [period_word(system), *names], rows)


def _compromise(run: Run) -> Floats:
    front = run["front"]
    parts = {name: front[name][front["compromise"]] for name in SCHEDULE_FIELDS if front.get(name) is not None}
    return joined_schedule(parts).astype(float)


def _cells(values: Floats, digits: int = 7) -> list[Cell]:
    spec = decimals(float(np.abs(values).max()), digits)
    return [number(value, spec) for value in values.tolist()]
