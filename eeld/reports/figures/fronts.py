"""The fronts of several methods on one problem."""

from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from eeld.reports.comparisons import Comparison, Sample, score
from eeld.reports.figures import style
from eeld.reports.figures.convergence import MOST_CURVES
from eeld.reports.labels import Run


def middle_run(sample: Sample) -> Run:
    return sample.ranked[(len(sample.runs) - 1) // 2]


def best_sample(comparison: Comparison) -> Sample:
    """The exact method's, or else the one with the best single run."""
    return min(comparison.samples, key=lambda sample: (sample.algorithm != "exact", score(sample.ranked[0])))


def fronts_figure(comparison: Comparison) -> Figure:
    """Each method's median run, beside the hypervolumes of all runs."""
    samples, units = comparison.samples[:MOST_CURVES], comparison.total_units
    figure = style.new_figure(comparison.label, 7.4, 3.3)
    left, right = figure.subplots(1, 2, width_ratios=(3, 2))
    entries: list[tuple[Artist, str]] = []
    for row, sample in enumerate(samples):
        colour, marker, _ = sample.look
        if front := middle_run(sample)["front"]:
            if sample.algorithm == "exact":
                look = "." if comparison.system.has_commitment else "-"  # such a front may jump between two points
                (line,) = left.plot(front["emission"], front["cost"], look, color=colour, linewidth=0.8, zorder=1.9)
            else:
                (line,) = left.plot(front["emission"], front["cost"], marker, color=colour, mfc="none", mew=0.8)
            entries.append((line, style.short(sample.label)))
        offsets = style.jitter(len(sample.runs))
        right.plot(-sample.scores, row + offsets, marker, color=colour, mew=0, ms=4 if len(offsets) > 1 else 6)
    if entries:
        left.legend(*zip(*entries, strict=True), loc="upper right")
    left.set(xlabel=f"emission ({units.emission})", ylabel=f"cost ({units.cost})")
    right.set_yticks(range(len(samples)), [style.short(sample.label, 18) for sample in samples])
    right.set(xlabel="hypervolume", ylim=(len(samples) - 0.4, -0.6))
    right.grid(axis="y", visible=False)
    left.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    right.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    return figure
