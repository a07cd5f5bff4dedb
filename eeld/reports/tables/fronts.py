"""The tables of fronts."""

from collections.abc import Sequence

import numpy as np

from eeld.model.bound import HIGHS, proven
from eeld.reports.comparisons import Comparison
from eeld.reports.figures.answers import abatement_unit
from eeld.reports.labels import Run
from eeld.reports.tables.summary import effort_cells, known_median, spread_cells, timed_table
from eeld.reports.tables.table import Row, Table, decimals, number, rough


def front_table(comparisons: Sequence[Comparison]) -> Table:
    rows: list[Row] = [
        [
            comparison.label,
            sample.label,
            *spread_cells(sample, -1, ".5f"),
            rough(known_median(sample.values("igd_plus"))),
            number(float(np.median([len(run["front"]["cost"]) if run["front"] else 0 for run in sample.runs])), "g"),
            *effort_cells(sample),
        ]
        for comparison in comparisons
        for sample in comparison.samples
    ]
    caption = (
        "The hypervolume of each method's fronts; higher is better. The exact front spaces its points evenly, so "
        "others may be placed for more. IGD+ is the distance from that front; it and the later columns are medians."
    )
    header = "problem method runs best mean median worst deviation IGD+ points evaluations seconds"
    return timed_table("fronts", caption, header.split(), rows, comparisons)


def points_table(comparison: Comparison, label: str, run: Run) -> Table:
    front, units = run["front"], comparison.total_units
    cost_spec, emission_spec = decimals(max(front["cost"])), decimals(max(front["emission"]), 6)
    rows: list[Row] = []
    for index, (cost, emission, price) in enumerate(
        zip(front["cost"], front["emission"], front["abatement"], strict=True)
    ):
        price = price if price is not None and np.isfinite(price) else None
        note = "best compromise" if index == front["compromise"] else ""
        rows.append(
            [number(cost, cost_spec), number(emission, emission_spec), number(price, decimals(price or 0, 4)), note]
        )
    header = [f"cost ({units.cost})", f"emission ({units.emission})", f"abatement ({abatement_unit(units)})", "note"]
    caption = f"{comparison.label}: the best front, by {label}."
    if front.get("start_cost") is not None:
        header.insert(1, f"start cost ({units.cost})")
        rows = [[row[0], number(own, cost_spec), *row[1:]] for row, own in zip(rows, front["start_cost"], strict=True)]
    if count := list(front.get("bound_source") or ()).count(HIGHS):
        caption += f" The bounds of {count} of its {len(rows)} points are {proven(HIGHS)}."
    return Table(f"front-{comparison.slug}", caption, header, rows)
