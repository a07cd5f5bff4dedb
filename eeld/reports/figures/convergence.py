"""How the gap falls with evaluations: on one problem, and as the share of targets reached on all."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from eeld.analysis.statistics import TOLERANCE, quartiles
from eeld.model.bound import proven_bound
from eeld.model.fleet import Floats, Ints
from eeld.reports.comparisons import Comparison, Sample, score
from eeld.reports.figures import style
from eeld.reports.figures.style import new_figure
from eeld.reports.labels import Run, counted

MOST_CURVES = 11
TARGETS = np.geomspace(1e-1, TOLERANCE, 26)
"""Gaps, five to a decade."""


def gap_curve(comparison: Comparison, run: Run, penalised: bool = False) -> tuple[Floats, Floats]:
    """Counts of evaluations, and the best gap of a feasible dispatch after each; it ends at the run's answer.

    A penalty method's candidates are not known to be feasible, so its curve counts only if `penalised` asks for it.
    """
    history = run["history"]
    if penalised:
        gaps = comparison.gaps(history.objective)
        return history.evaluations.astype(float), np.where(gaps < -TOLERANCE, np.inf, gaps)
    end, answer = max(run["evaluations"], 1), score(run)
    if history is None or run.get("penalised_objective") is not None:
        return np.array([end], dtype=float), comparison.gaps(np.array([answer]))
    before = history.evaluations < end
    best = np.append(np.maximum(history.objective[before], answer), answer)
    return np.append(history.evaluations[before], end).astype(float), comparison.gaps(best)


def gap_band(comparison: Comparison, sample: Sample) -> tuple[Floats, Floats, Floats, Floats]:
    """Counts of evaluations, and the lower quartile, the median and the upper quartile of the gap after each."""
    return band_of([gap_curve(comparison, run, sample.penalised) for run in sample.runs], np.inf)


def band_of(curves: Sequence[tuple[Floats | Ints, Floats]], at_first: float) -> tuple[Floats, Floats, Floats, Floats]:
    """Counts of evaluations, and the quartiles of some curves after each. Before its start a curve is `at_first`."""
    counts = np.unique(np.concatenate([used for used, _ in curves])).astype(float)
    if len(counts) > 128:
        ends = max(counts[0], 1), counts[-1]
        counts = np.unique(np.round([*np.geomspace(*ends, 96), *np.linspace(*ends, 48)]))
    values = np.array([np.append(at_first, own)[np.searchsorted(used, counts, "right")] for used, own in curves])
    return counts, *quartiles(values)


def draw_band(
    axes: Axes, sample: Sample, counts: Floats, band: Sequence[Floats], place: int, penalised: bool = False
) -> tuple[Artist, str]:
    """Draw a median between its quartiles, under those of an earlier `place`. Return its entry for the legend."""
    lower, median, upper = band
    look = (sample.look._replace(linestyle="--") if penalised else sample.look).line
    (line,) = axes.plot(counts, median, markevery=[-1], zorder=3 - place / 100, **look)
    axes.fill_between(counts, lower, upper, color=sample.look.color, alpha=0.18, linewidth=0)
    return line, sample.label + " (penalised)" * penalised


def gap_label(comparison: Comparison) -> str:
    return "gap to the best run" if comparison.bound is None else f"gap to {proven_bound(comparison.bound_source)}"


def drawable(gaps: Floats) -> Floats:
    """Gaps for a log scale: those within the tolerance are drawn at it, and infeasible ones not at all."""
    return np.where(np.isfinite(gaps), np.maximum(gaps, TOLERANCE), np.nan)


def scale_gaps(axes: Axes, axis: str, gaps: Sequence[Floats]) -> None:
    """Make `axis` (x or y) logarithmic, over `gaps` and at least a decade."""
    known = np.concatenate([[], *(values[np.isfinite(values)] for values in gaps)])
    powers = np.log10(np.maximum(known, TOLERANCE)) if len(known) else np.array([-6.0, 0.0])
    low, high = powers.min(), powers.max()
    if high - low < 2:
        low = np.floor(low + 1e-9)
        high = max(np.ceil(high - 1e-9), low + 1)
    margin = 0.04 * (high - low)
    limits: dict[str, Any] = {f"{axis}scale": "log", f"{axis}lim": (10 ** (low - margin), 10 ** (high + margin))}
    axes.set(**limits)
    style.log_ticks(axes.xaxis if axis == "x" else axes.yaxis, TOLERANCE)


def _scale_evaluations(axes: Axes, first: float, last: float) -> None:
    axes.set(xscale="log", xlabel="evaluations", xlim=(first / 1.15, max(last, 2 * first) * 1.25))
    style.log_ticks(axes.xaxis)


def convergence_figure(comparison: Comparison) -> Figure:
    figure = new_figure(comparison.label)
    axes = figure.subplots()
    entries: list[tuple[Artist, str]] = []
    shown, extent = [], []
    for sample in comparison.rivals[:MOST_CURVES]:
        counts, *band = gap_band(comparison, sample)
        lower, median, upper = map(drawable, band)
        if np.isnan(median).all():
            continue
        entries.append(draw_band(axes, sample, counts, (lower, median, upper), len(entries), sample.penalised))
        shown += [median, lower, upper]
        extent += counts[~np.isnan(median)][[0, -1]].tolist()
    scale_gaps(axes, "y", shown)
    _scale_evaluations(axes, min(extent, default=1), max(extent, default=10))
    axes.set_ylabel(gap_label(comparison))
    style.side_legend(axes, entries)
    if not entries:
        axes.text(0.5, 0.5, "no median run is feasible", ha="center", transform=axes.transAxes)
    return figure


def rows_figure(comparison: Comparison, samples: Sequence[Sample]) -> tuple[Figure, Axes]:
    """An empty figure with a labelled row for each sample."""
    names = [style.short(sample.label, 36) for sample in samples]
    lines = max(name.count("\n") for name in names) + 1
    figure = new_figure(comparison.label, height=max(3.3, 0.8 + len(samples) * (0.08 + 0.13 * lines)))
    axes = figure.subplots()
    axes.set_yticks(range(len(samples)), names)
    axes.set_ylim(len(samples) - 0.4, -0.6)
    axes.grid(axis="y", visible=False)
    return figure, axes


def note_infeasible(axes: Axes, row: int, sample: Sample) -> None:
    if count := len(sample.runs) - sample.feasible:
        note = f"{count} of {len(sample.runs)}\ninfeasible"
        axes.text(1.01, row, note, va="center", size=7, transform=axes.get_yaxis_transform())


def spread_figure(comparison: Comparison) -> Figure:
    """Every run as a dot, over the quartiles as a box; the infeasible are counted at the right."""
    samples = comparison.rivals[: 2 * MOST_CURVES]
    figure, axes = rows_figure(comparison, samples)
    everything = [drawable(comparison.gaps(sample.scores)) for sample in samples]
    scale_gaps(axes, "x", everything)
    for row, (sample, gaps) in enumerate(zip(samples, everything, strict=True)):
        colour, count = sample.look.color, len(gaps)
        lower, median, upper = np.clip(quartiles(comparison.gaps(sample.scores)), TOLERANCE, 10 * axes.get_xlim()[1])
        axes.fill_between([lower, upper], row - 0.3, row + 0.3, color=colour, alpha=0.22, linewidth=0)
        offsets = style.jitter(count)
        size = 5 if count == 1 else 3.6 if count <= 100 else 1.5
        axes.plot(
            gaps, row + offsets, linestyle="", marker=sample.look.marker, color=colour, ms=size, mew=0, alpha=0.85
        )
        axes.plot([median, median], [row - 0.3, row + 0.3], color=style.BLACK, linewidth=1.1 * (count > 1))
        note_infeasible(axes, row, sample)
    axes.set_xlabel(f"final {gap_label(comparison)}")
    return figure


def targets_reached(comparison: Comparison, sample: Sample, counts: Floats) -> Floats:
    """The share of pairs of a run and a target that is reached after each count of evaluations."""
    needed = []
    for run in sample.runs:
        used, gaps = gap_curve(comparison, run)
        needed.append(np.where(gaps[:, None] <= TARGETS, used[:, None], np.inf).min(axis=0))
    return np.searchsorted(np.sort(needed, axis=None), counts, "right") / (len(TARGETS) * len(sample.runs))


def targets_figure(comparisons: Sequence[Comparison], labels: Sequence[str]) -> Figure:
    """The empirical distribution of the evaluations needed for a target. Each problem weighs the same."""
    entered = defaultdict(list)
    for comparison in comparisons:
        for sample in comparison.rivals:
            entered[sample.label].append((comparison, sample))
    ends = {label: max(max(s.values("evaluations").max(), 1) for _, s in entered[label]) for label in labels}
    counts = np.unique([*np.geomspace(1, max(ends.values()), 200).round(), *ends.values()])
    shares = {label: np.mean([targets_reached(*pair, counts) for pair in entered[label]], axis=0) for label in labels}
    figure = new_figure(f"{len(TARGETS)} target gaps on {counted(len(comparisons), 'problem')}")
    axes = figure.subplots()
    entries: list[tuple[Artist, str]] = []
    for label in sorted(labels, key=lambda label: (-shares[label][-1], -shares[label].sum()))[:MOST_CURVES]:
        look, within = entered[label][0][1].look, counts <= ends[label]
        drawn = {"drawstyle": "steps-post", "markevery": [-1], "zorder": 3 - len(entries) / 100, **look.line}
        entries.append((axes.plot(counts[within], shares[label][within], **drawn)[0], label))
    _scale_evaluations(axes, 1, counts[-1])
    axes.set(ylabel="targets reached", ylim=(-0.02, 1.02))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    style.side_legend(axes, entries)
    return figure
