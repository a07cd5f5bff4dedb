"""The paper's Figures 1 to 6, and what its starting rules do."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eeld.reports.comparisons import Sample
from eeld.reports.figures import style
from eeld.reports.figures.convergence import drawable, scale_gaps
from eeld.reports.labels import Run, counted
from eeld.reports.page import Picture
from eeld.reports.paper.evidence import EQUATIONS, FIREFLY, KUMAR_STARTS, Evidence, median_run, minimised
from eeld.reports.paper.tables import penalised_gap

COLOUR = style.home_colour("firefly_paper")


def run_pictures(evidence: Evidence, demand: float, first: int) -> list[Picture]:
    """The three figures of one demand, numbered from `first`."""
    sample, optimum = evidence.firefly("paper6", demand), evidence.optimum("paper6", demand)
    printed = evidence.repriced(FIREFLY) if demand == 2.8 else None
    title = f"paper6 at demand {demand:g} with losses"
    drawings = {
        "The penalised objective of the best point so far, by generation.": _objective,
        "The path of the best point in the median run, with some generations marked. The last is red.": _path,
        "The cost and emission of the best point so far, by generation.": _cost_and_emission,
    }
    return [
        Picture(f"figure-{index}", f"Figure {index}. {caption}", partial(draw, title, sample, optimum, printed))
        for index, (caption, draw) in enumerate(drawings.items(), first)
    ]


def _by_generation(axes: Axes, metric: str, sample: Sample, optimum: Run, printed: Run | None) -> None:
    curves = np.array([getattr(run["history"], metric) for run in sample.runs])
    generations, run = sample.runs[0]["history"].evaluations / sample.settings["population"], median_run(sample)
    label = f"quartiles of {counted(len(curves), 'seed')}"
    axes.step(generations, getattr(run["history"], metric), where="post", color=COLOUR, label="the median run")
    lower, upper = np.quantile(curves, [0.25, 0.75], axis=0)
    axes.fill_between(generations, lower, upper, step="post", color=COLOUR, alpha=0.16, linewidth=0, label=label)
    if printed:
        level = minimised(printed) if metric == "objective" else printed[metric]
        axes.axhline(level, color=style.TEAL, linestyle="--", linewidth=1.1, label="the paper's dispatch")
    axes.axhline(optimum[metric], color=style.BLACK, linestyle=":", linewidth=1.1, label="the optimum")
    axes.set(xlabel="generation", xlim=(0, generations[-1]))


def _objective(title: str, sample: Sample, optimum: Run, printed: Run | None) -> Figure:
    figure = style.new_figure(title)
    axes = figure.subplots()
    _by_generation(axes, "objective", sample, optimum, printed)
    axes.set_ylabel("penalised objective")
    axes.legend(loc="upper right")
    return figure


def _cost_and_emission(title: str, sample: Sample, optimum: Run, printed: Run | None) -> Figure:
    figure, units = style.new_figure(title, 7.0, 3.0), optimum["system_data"].units
    for axes, metric in zip(figure.subplots(1, 2), ("cost", "emission"), strict=True):
        _by_generation(axes, metric, sample, optimum, printed)
        axes.set_ylabel(f"{metric} ({getattr(units, metric)})")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


def _path(title: str, sample: Sample, optimum: Run, printed: Run | None) -> Figure:
    figure, units, history = style.new_figure(title), optimum["system_data"].units, median_run(sample)["history"]
    axes = figure.subplots()
    gains = np.flatnonzero(np.diff(history.objective, prepend=np.inf))
    cost, emission = history.cost[gains], history.emission[gains]
    axes.plot(cost, emission, "o-", color=COLOUR, linewidth=0.8, markersize=3, label="best so far")
    axes.plot(cost[-1], emission[-1], "o", color=style.RED, markersize=7, label="the answer")
    if printed:
        axes.plot(printed["cost"], printed["emission"], "s", color=style.TEAL, ms=6, label="the paper's dispatch")
    axes.plot(optimum["cost"], optimum["emission"], "*", color=style.BLACK, markersize=9, label="the optimum")
    axes.set(xlabel=f"cost ({units.cost})", ylabel=f"emission ({units.emission})")
    axes.margins(0.08)
    points = np.column_stack([cost, emission])
    places = points / [np.ptp(axes.get_xlim()), np.ptp(axes.get_ylim())]
    for index, used in enumerate(history.evaluations[gains]):
        if index in (0, len(gains) - 1) or np.sum(np.abs(places - places[index]).max(axis=1) < 0.04) == 1:
            generation = f"{used / sample.settings['population']:g}"
            axes.annotate(generation, tuple(points[index]), xytext=(5, 3), textcoords="offset points", size=7)
    figure.legend(loc="outside lower center", ncols=4, columnspacing=1, handletextpad=0.4)
    return figure


def starts_figure(evidence: Evidence) -> Figure:
    figure = style.new_figure("kumar6 by the published firefly algorithm", 7.0, 3.0)
    panels, shown = figure.subplots(1, len(KUMAR_STARTS), sharey=True), []
    for axes, (demand, chosen) in zip(panels, KUMAR_STARTS.items(), strict=True):
        optimum = evidence.optimum("kumar6", demand)
        for place, start in enumerate(EQUATIONS):
            runs = evidence.firefly("kumar6", demand, start=start).runs
            gaps = drawable(np.array([penalised_gap(minimised(run), optimum) for run in runs]))
            colour = COLOUR if start == chosen else style.GREY
            axes.plot(place + style.jitter(len(gaps)), gaps, "o", color=colour, markersize=3, mew=0)
            axes.hlines(np.median(gaps), place - 0.32, place + 0.32, color=style.BLACK, linewidth=1.1, zorder=3)
            shown.append(gaps)
        names = [equation + "\n(the paper's)" * (start == chosen) for start, equation in EQUATIONS.items()]
        axes.set_xticks(range(len(names)), names)
        axes.set(title=f"{demand:g} MW", xlabel="start, by equation", xlim=(-0.6, len(names) - 0.4))
        axes.grid(axis="x", visible=False)
    scale_gaps(panels[0], "y", shown)
    panels[0].set_ylabel("gap of the penalised objective")
    return figure
