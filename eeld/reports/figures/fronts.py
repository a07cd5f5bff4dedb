"""The fronts of several methods on one problem."""

from itertools import combinations

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from eeld.analysis.indicators import values_of
from eeld.reports.comparisons import Comparison, Sample, score
from eeld.reports.figures import style
from eeld.reports.front_text import front_units, objective_titles
from eeld.reports.labels import Run

MOST_METHODS = len(style.PALETTE)
_CURVE_POINTS = 60


def only_best(comparison: Comparison) -> str:
    """What a caption adds if there are too many methods to show."""
    count = len(comparison.samples)
    return f" The best {MOST_METHODS} of {count} are shown." * (count > MOST_METHODS)


def middle_run(sample: Sample) -> Run:
    return sample.ranked[(len(sample.runs) - 1) // 2]


def best_sample(comparison: Comparison) -> Sample:
    """The exact method's, or else the one with the best single run."""
    return min(comparison.samples, key=lambda sample: (sample.algorithm != "exact", score(sample.ranked[0])))


def fronts_figure(comparison: Comparison) -> Figure:
    """Each method's median run, in each pair of objectives, beside the hypervolumes of all runs."""
    samples, run = comparison.samples[:MOST_METHODS], comparison.first_run
    units = front_units(comparison.system, run["periods"])
    titles = objective_titles(run["front"] or {"cost": (), "emission": ()}, units)
    pairs = list(combinations(range(len(titles)), 2))
    if len(pairs) == 1:
        figure = style.new_figure(comparison.label, 7.4, 3.3)
        *planes, spread = figure.subplots(1, 2, width_ratios=(3, 2))
    else:
        figure = style.new_figure(comparison.label, 7.4, 5.6)
        *planes, spread = figure.subplots(2, 2).ravel()
    for axes, (up, across) in zip(planes, pairs, strict=True):
        entries = _draw_plane(axes, comparison, up, across)
        axes.set(xlabel=style.short(titles[across]), ylabel=style.short(titles[up]))
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    if entries and len(pairs) == 1:
        planes[0].legend(*zip(*entries, strict=True), loc="upper right")
    elif entries:  # a projection has no corner that is sure to be empty
        figure.legend(*zip(*entries, strict=True), loc="outside lower center", ncols=min(len(entries), 4))
    for row, sample in enumerate(samples):
        colour, marker, _ = sample.look
        offsets = style.jitter(len(sample.runs))
        spread.plot(-sample.scores, row + offsets, marker, color=colour, mew=0, ms=4 if len(offsets) > 1 else 6)
    spread.set_yticks(range(len(samples)), [style.short(sample.label, 18) for sample in samples])
    spread.set(xlabel="hypervolume", ylim=(len(samples) - 0.4, -0.6))
    spread.grid(axis="y", visible=False)
    spread.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    return figure


def _draw_plane(axes: Axes, comparison: Comparison, up: int, across: int) -> list[tuple[Artist, str]]:
    """Draw each method's median run in two of the objectives, and return the entries of a legend."""
    entries: list[tuple[Artist, str]] = []
    for sample in comparison.samples[:MOST_METHODS]:
        colour, marker, _ = sample.look
        if front := middle_run(sample)["front"]:
            x, y = values_of(front).T[[across, up]]
            if sample.algorithm == "exact":
                look = "." if comparison.system.has_commitment else "-"  # such a front may jump between two points
                (line,) = axes.plot(x, y, look, color=colour, linewidth=0.8, zorder=1.9)
            else:
                (line,) = axes.plot(x, y, marker, color=colour, mfc="none", mew=0.8)
            entries.append((line, style.short(sample.label)))
    return entries


def has_curves(sample: Sample) -> bool:
    """The exact solver counts no evaluations, and earlier releases stored no curves."""
    return all(run.get("hypervolume_curve") for run in sample.runs)


def hypervolume_figure(comparison: Comparison) -> Figure:
    """Hypervolume against evaluations. A front without a curve is a level line, if it used no evaluations."""
    figure = style.new_figure(comparison.label, 6.2, 3.3)
    axes = figure.subplots()
    entries: list[tuple[Artist, str]] = []
    for sample in comparison.samples[:MOST_METHODS]:
        if has_curves(sample):
            entries.append((_draw_curve(axes, sample), sample.label))
        elif not sample.runs[0]["evaluations"]:
            level = axes.axhline(-sample.median, color=sample.look.color, linewidth=0.8, linestyle="--")
            entries.append((level, sample.label))
    axes.set(xscale="log", xlabel="evaluations", ylabel="hypervolume")
    style.log_ticks(axes.xaxis)
    style.side_legend(axes, entries)
    return figure


def _draw_curve(axes: Axes, sample: Sample) -> Artist:
    """Draw the quartiles at the runs' own checkpoints. A run counts its last value until its next, and 0 before any."""
    curves = [np.array(run["hypervolume_curve"]).T for run in sample.runs]
    steps = np.unique(np.concatenate([used for used, _ in curves]))
    steps = steps[np.unique(np.linspace(0, len(steps) - 1, _CURVE_POINTS).round().astype(int))]
    reached = [np.append(0.0, values)[np.searchsorted(used, steps, side="right")] for used, values in curves]
    low, median, high = np.quantile(reached, [0.25, 0.5, 0.75], axis=0)
    axes.fill_between(steps, low, high, color=sample.look.color, alpha=0.15, linewidth=0)
    return axes.plot(steps, median, markevery=[-1], **sample.look.line)[0]
