"""Figures on linear axes: convergence and final values in the objective's own units, and an algorithm's own series."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cbook import boxplot_stats
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from eeld.model.fleet import Floats
from eeld.reports.comparisons import Comparison, Sample
from eeld.reports.figures import style
from eeld.reports.figures.convergence import MOST_CURVES, band_of, draw_band, gap_band, note_infeasible, rows_figure

EARLY = 0.05
"""The share of the evaluations within which a curve may lie above the figure, so that its end can be read."""
_BOUND_LINE: dict[str, Any] = {"color": style.BLACK, "linewidth": 0.8, "linestyle": (0, (4, 2)), "zorder": 2}


def objective_label(comparison: Comparison) -> str:
    name, units = comparison.first_run["objective_name"], comparison.total_units
    unit = {"cost": units.cost, "price_penalty": units.cost, "emission": units.emission}.get(name)
    quantity = f"{name} objective" if name in ("weighted", "price_penalty") else name
    return style.printable(f"{quantity} ({unit})" if unit and not comparison.has_model else quantity)


def values_figure(comparison: Comparison) -> Figure:
    """The median of the best objective so far, with its quartiles."""
    figure = style.new_figure(comparison.label)
    axes = figure.subplots()
    entries: list[tuple[Artist, str]] = []
    shown = [] if comparison.bound is None else [comparison.bound]
    for sample in comparison.rivals[:MOST_CURVES]:
        counts, *gaps = gap_band(comparison, sample)
        lower, median, upper = (_finite(comparison.objectives(own)) for own in gaps)
        if not np.isnan(median).all():
            entries.append(draw_band(axes, sample, counts, (lower, median, upper), len(entries), sample.penalised))
            late = counts >= EARLY * counts[-1]
            shown += [*lower[late], *median[late], upper[-1]]
    if not entries:
        axes.text(0.5, 0.5, "no median run is feasible", ha="center", transform=axes.transAxes)
    if comparison.bound is not None:
        entries.append((axes.axhline(comparison.bound, **_BOUND_LINE), comparison.bound_label))
    axes.set(ylabel=objective_label(comparison), ylim=_limits(shown, comparison.tolerance))
    _finish_curves(axes, entries)
    return figure


def box_figure(comparison: Comparison) -> Figure:
    """Tukey's box plot of the feasible runs of each algorithm; the infeasible are counted at the right."""
    samples = comparison.rivals[: 2 * MOST_CURVES]
    figure, axes = rows_figure(comparison, samples)
    shown = [] if comparison.bound is None else [comparison.bound]
    for row, sample in enumerate(samples):
        values = sample.scores[np.isfinite(sample.scores)]
        shown += values.tolist()
        note_infeasible(axes, row, sample)
        if len(values):
            _draw_box(axes, row, values, sample.look)
    if comparison.bound is not None:
        line = axes.axvline(comparison.bound, **_BOUND_LINE)
        axes.legend([line], [comparison.bound_label], loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0)
    axes.set(xlabel=f"final {objective_label(comparison)}", xlim=_limits(shown, comparison.tolerance))
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    return figure


def _draw_box(axes: Axes, row: int, values: Floats, look: style.Look) -> None:
    """A single value is drawn as a marker, like an outlier."""
    (box,) = boxplot_stats(values)
    apart = box["fliers"] if len(values) > 1 else values
    axes.plot(apart, [row] * len(apart), linestyle="", marker=look.marker, color=look.color, ms=5, mew=0)
    if len(values) > 1:
        for whisker in ([box["q1"], box["whislo"]], [box["q3"], box["whishi"]]):
            axes.plot(whisker, [row, row], color=look.color, linewidth=0.9, marker="|", markevery=[1], markersize=8)
        shading: dict[str, Any] = {"facecolor": (look.color, 0.22), "edgecolor": look.color, "linewidth": 0.9}
        axes.fill_between([box["q1"], box["q3"]], row - 0.3, row + 0.3, **shading)
        axes.plot([box["med"]] * 2, [row - 0.3, row + 0.3], color=style.BLACK, linewidth=1.1)


def series_names(comparison: Comparison) -> list[str]:
    return sorted({name for sample in comparison.samples for run in sample.runs for name in run.get("series") or ()})


def loggers(comparison: Comparison, name: str) -> list[Sample]:
    """The samples in which some run logged this series."""
    return [sample for sample in comparison.samples if any(name in (run.get("series") or ()) for run in sample.runs)]


def series_figure(comparison: Comparison, name: str) -> Figure:
    """The median and the quartiles of a logged series, at the counts where every run that logged it has a value."""
    figure = style.new_figure(comparison.label)
    axes = figure.subplots()
    entries: list[tuple[Artist, str]] = []
    for sample in loggers(comparison, name)[:MOST_CURVES]:
        logged = [run["series"][name] for run in sample.runs if name in (run.get("series") or ())]
        counts, lower, median, upper = band_of([(own.evaluations, own.values) for own in logged], np.nan)
        entries.append(draw_band(axes, sample, counts, (lower, median, upper), len(entries)))
    axes.set_ylabel(style.printable(name))
    _finish_curves(axes, entries)
    return figure


def _finish_curves(axes: Axes, entries: Sequence[tuple[Artist, str]]) -> None:
    axes.set_xlabel("evaluations")
    axes.set_xlim(0, max(axes.get_xlim()[1], 4))
    axes.xaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    style.side_legend(axes, entries)


def _finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, np.nan)


def _limits(values: Sequence[float], tolerance: float) -> tuple[float, float]:
    """Limits around the values. Differences within the tolerance are ties, and are not magnified."""
    known = [value for value in values if np.isfinite(value)] or [0.0, 1.0]
    margin = max(0.04 * (max(known) - min(known)), 10 * tolerance)
    return min(known) - margin, max(known) + margin
