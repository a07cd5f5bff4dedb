"""The on/off chart of a commitment."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from eeld.model.fleet import Flags, Floats, Ints
from eeld.model.system import System
from eeld.reports.figures import style
from eeld.reports.figures.answers import period_edges, time_axis
from eeld.reports.figures.style import house_style, new_figure
from eeld.reports.text import counted, total_units

_MOST_NAMED = 60  # units
_MOST_WITH_MARKS = 100  # periods
_LOADINGS = LinearSegmentedColormap.from_list("loadings", [style.CYAN, style.INDIGO])


@house_style()
def commitment_figure(system: System, dispatch: ArrayLike, commitment: ArrayLike, title: str = "") -> Figure:
    """A row for each unit, white where it is off and shaded by its output where it is on, above the start costs.

    Of a large fleet only the units whose status changes are drawn, those with the most hours on at the top.
    """
    rules, output, on = system.fleet.commitment, np.atleast_2d(dispatch), np.atleast_2d(commitment) > 0.5
    assert rules is not None
    drawn, edges = _drawn_units(on), period_edges(system, len(on))
    height = float(np.clip(0.13 * len(drawn), 1.3, 6.0))
    figure = new_figure(title or system.name, 7.0, height + 1.9)
    chart, costs = figure.subplots(2, sharex=True, height_ratios=[height, 0.9])

    sizes = np.maximum(system.fleet.p_max, -system.fleet.p_min)
    loading = 100 * np.abs(output) / np.where(sizes > 0, sizes, 1.0)
    cells = np.ma.masked_where(~on, loading).T[drawn]
    mesh = chart.pcolormesh(edges, np.arange(len(drawn) + 1) + 0.5, cells, cmap=_LOADINGS, vmin=0, vmax=100)
    mesh.set_rasterized(len(drawn) > _MOST_NAMED or len(on) > _MOST_WITH_MARKS)
    figure.colorbar(mesh, ax=chart, label="output (% of p_max)", pad=0.02, aspect=8 * height)
    chart.set(xlim=(edges[0], edges[-1]), ylim=(len(drawn) + 0.5, 0.5))
    chart.grid(visible=False)
    key = "White is off."
    if len(drawn) <= _MOST_NAMED:
        _name_rows(chart, [system.unit_names[unit] for unit in drawn.tolist()])
        if len(on) <= _MOST_WITH_MARKS:
            _mark_starts(chart, edges, rules.starts(on)[:, drawn])
            key += " A triangle is a start."
    else:
        chart.set_ylabel(f"{counted(len(drawn), 'unit')}, by hours on")
        chart.yaxis.set_major_locator(MaxNLocator(integer=True))
    if left_out := on.shape[1] - len(drawn):
        always_on = int(np.delete(on[0], drawn).sum())
        key += f" Not drawn: {counted(always_on, 'unit')} always on, and {left_out - always_on:,} always off."
    chart.set_title(key, fontsize=7.5)

    paid = rules.costs(on).sum(axis=1)
    costs.stairs(paid, edges, fill=True, color=style.RED)
    costs.set_ylabel(f"start cost\n({total_units(system.units, len(on), system.period_hours).cost})")
    costs.set_ylim(min(paid.min(), 0.0), 1.05 * paid.max() if paid.max() > 0 else 1.0)
    costs.grid(axis="x", visible=False)
    time_axis(costs, system, len(on))
    return figure


def _drawn_units(on: Flags) -> Ints:
    if on.shape[1] <= _MOST_NAMED:
        return np.arange(on.shape[1])
    order = np.lexsort((on.argmax(axis=0), -on.sum(axis=0)))
    switches = (on != on[0]).any(axis=0)
    return order[switches[order]] if switches.any() else order


def _name_rows(chart: Axes, names: list[str]) -> None:
    rows = np.arange(len(names)) + 1
    labels = [style.printable(name if len(name) <= 24 else f"{name[:23]}…") for name in names]
    chart.set_yticks(rows, labels, fontsize=8 if len(names) <= 25 else 6.5)
    chart.tick_params(axis="y", length=0)
    chart.hlines(rows[:-1] + 0.5, *chart.get_xlim(), color="white", linewidth=1.0)


def _mark_starts(chart: Axes, edges: Floats, starts: Flags) -> None:
    period, row = starts.nonzero()
    chart.plot((edges[period] + edges[period + 1]) / 2, row + 1, ">", color="white", mec=style.RED, mew=0.8)
