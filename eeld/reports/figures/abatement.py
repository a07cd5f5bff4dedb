"""What each unit of emission avoided costs, side by side for variants of one fleet."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from eeld.model.fleet import Floats
from eeld.model.system import Units
from eeld.reports.comparisons import Comparison
from eeld.reports.figures import style
from eeld.reports.figures.answers import abatement_unit
from eeld.reports.figures.fronts import best_sample
from eeld.reports.tables.table import Row, Table, decimals, number


class Curve(NamedTuple):
    """The best front of one problem, from its cheapest point to its cleanest."""

    label: str
    cost: Floats
    emission: Floats
    units: Units

    @property
    def steps(self) -> Floats:
        """The cost of each unit avoided, between one point and the next."""
        return -np.diff(self.cost) / np.diff(self.emission)

    @property
    def average(self) -> float:
        return float(np.ptp(self.cost) / np.ptp(self.emission))


def families(comparisons: Sequence[Comparison]) -> list[list[Curve]]:
    """The fronts that can share axes: two or more with the same units, demand and meaning of emission."""
    found = defaultdict(list)
    for comparison in comparisons:
        run, system = best_sample(comparison).ranked[0], comparison.system
        if run["front"] and not comparison.has_model and len(run["front"]["cost"]) > 1:
            cost, emission = (np.array(run["front"][key], dtype=float) for key in ("cost", "emission"))
            key = (repr(system.generators), run["demand"], comparison.total_units, system.pollutant_weights)
            found[key].append(Curve(comparison.label, cost, emission, comparison.total_units))
    return [curves for curves in found.values() if len(curves) > 1]


def abatement_finding(curve: Curve) -> str:
    most, least = (f"{x:,{decimals(curve.emission[0], 4)}}" for x in curve.emission[[0, -1]])
    first, average, last = (f"{x:,{decimals(x, 3)}}" for x in (curve.steps[0], curve.average, curve.steps[-1]))
    return (
        f"Emission can fall from {most} {curve.units.emission} at the least cost to {least}, at {average} "
        f"{abatement_unit(curve.units)} on average: {first} for the first step, and {last} for the last."
    )


def contrast(curve: Curve, base: Curve) -> str:
    """Only the ends are compared: between points, a straight line can make the dearer front look the cheaper."""
    cost = f"{curve.cost[0] - base.cost[0]:+z,{decimals(base.cost[0], 5)}} {curve.units.cost}"
    emission = f"{curve.emission[-1] - base.emission[-1]:+z,{decimals(base.emission[0], 4)}} {curve.units.emission}"
    return f"Against '{base.label}', its least cost differs by {cost} and its least emission by {emission}."


def abatement_table(curves: Sequence[Curve], name: str) -> Table:
    units, price = curves[0].units, abatement_unit(curves[0].units)
    cost_spec, emission_spec = decimals(curves[0].cost[-1]), decimals(curves[0].emission[0], 6)
    rows: list[Row] = []
    for curve in curves:
        avoided = curve.emission[0] - curve.emission
        averages = [None, *((curve.cost - curve.cost[0])[1:] / avoided[1:])]
        price_spec = decimals(curve.average, 4)
        for index, step in enumerate([None, *curve.steps]):
            amounts = (number(amount[index], emission_spec) for amount in (curve.emission, avoided))
            prices = (number(value, price_spec) for value in (step, averages[index]))
            rows.append([curve.label, *amounts, number(curve.cost[index], cost_spec), *prices])
    header = ["problem", f"emission ({units.emission})", f"avoided ({units.emission})", f"cost ({units.cost})"]
    caption = "What each unit avoided costs: in the step from the row above, and on average from the cheapest dispatch."
    return Table(name, caption, [*header, f"step ({price})", f"average ({price})"], rows, grouped=True)


def abatement_figure(curves: Sequence[Curve]) -> Figure:
    curves, units = curves[: len(style.PALETTE)], curves[0].units
    title, names = _shared_and_own([curve.label for curve in curves])
    figure = style.new_figure(title, 7.4, 3.3)
    left, right = figure.subplots(1, 2, sharex=True)
    lines = []
    for curve, look in zip(curves, style.assign_looks(dict.fromkeys(names, "")).values(), strict=True):
        lines += left.plot(curve.emission, curve.cost, linewidth=1, markersize=3, **look.line)
        right.stairs(curve.steps, curve.emission, baseline=None, color=look.color, linewidth=1.2)
    left.legend(lines, list(map(style.short, names)), loc="upper right")
    left.set_ylabel(f"cost ({units.cost})")
    right.set_ylabel(f"cost of each unit avoided ({abatement_unit(units)})")
    steps = np.concatenate([curve.steps for curve in curves])
    if steps.max() > 30 * steps.min():
        right.set_yscale("log")
        style.log_ticks(right.yaxis)
    else:
        right.set_ylim(bottom=0)
    for axes in (left, right):
        axes.set_xlabel(f"emission ({units.emission})")
        axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]))
    return figure


def _shared_and_own(labels: Sequence[str]) -> tuple[str, list[str]]:
    """The parts that all labels have, and what is left of each."""
    parts = [label.split(", ") for label in labels]
    shared = [part for part in parts[0] if all(part in other for other in parts)]
    own = [", ".join(part for part in one if part not in shared) or "as it is" for one in parts]
    return ", ".join(shared), own if len(set(own)) == len(own) else list(labels)
