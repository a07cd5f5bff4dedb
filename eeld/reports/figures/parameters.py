"""Figures for what was swept: an algorithm's options, or a problem's demand, weight, price, cap, reserve or rating."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from eeld.analysis.statistics import TOLERANCE, quartiles
from eeld.model.fleet import Floats
from eeld.model.system import System
from eeld.options import is_number
from eeld.reports.comparisons import Comparison, Sample
from eeld.reports.figures import style
from eeld.reports.figures.convergence import MOST_CURVES, drawable, gap_label, scale_gaps
from eeld.reports.labels import counted, listed, options, slugs, value_text, varying
from eeld.reports.page import Picture
from eeld.reports.tables.summary import gap_cell
from eeld.reports.tables.table import rough

_MOST_PANELS = 6
_TERMS = ("reserve", "emergency_rating")
Point = tuple[dict[str, Any], Sample]


def _option_sweeps(comparison: Comparison) -> Iterator[tuple[str, list[Point], dict[str, list[Any]]]]:
    """For each algorithm: a stem for its files, its points, and the values of each swept option, the most first."""
    families = defaultdict(list)
    for sample in sorted(comparison.samples, key=lambda sample: sample.label):
        families[sample.algorithm, sample.runs[0]["code"], sample.penalised].append(sample)
    for slug, samples in zip(slugs(key[0] for key in families), families.values(), strict=True):
        points = list(zip(_swept_settings(samples), samples, strict=True))
        keys = varying([settings for settings, _ in points])
        levels = {key: _levels([settings.get(key) for settings, _ in points]) for key in keys}
        yield slug, points, dict(sorted(levels.items(), key=lambda item: -len(item[1])))


def option_findings(comparison: Comparison) -> Iterator[tuple[str, str]]:
    """For each full grid of options: how much each moves the median gap, as a geometric mean over the others."""
    for _, points, levels in _option_sweeps(comparison):
        logs = np.log(drawable(np.array([np.median(_gaps(comparison, sample)) for _, sample in points])))
        if len(levels) < 2 or len(points) != math.prod(map(len, levels.values())) or np.isnan(logs).any():
            continue
        effects = []
        for key, values in levels.items():
            means = [logs[[settings.get(key) == value for settings, _ in points]].mean() for value in values]
            best = f", best at {value_text(values[np.argmin(means)])}" * bool(np.ptp(means))
            effects.append((np.ptp(means), f"{rough(math.exp(np.ptp(means))).text} ({key}{best})"))
        sample, factors = points[0][1], listed(text for _, text in sorted(effects, reverse=True))
        measure = "penalised gap" if sample.penalised else "gap"
        text = f"From their worst value to their best, the options divide the median {measure} by {factors}."
        yield f"{sample.algorithm} on {comparison.label}", text


def option_pictures(comparison: Comparison) -> Iterator[Picture]:
    """For each algorithm: heat maps for a grid of two or three options, and otherwise a line for each option."""
    for slug, points, levels in _option_sweeps(comparison):
        keys, first = list(levels), points[0][1]
        name, subject = f"options-{slug}-{comparison.slug}", f"{first.algorithm} on {comparison.label}"
        measure = "penalised gap" if first.penalised else "gap"
        grid = len(points) > 1 + sum(len(values) - 1 for values in levels.values())
        if grid and (len(keys) == 2 or (len(keys) == 3 and len(levels[keys[2]]) <= _MOST_PANELS)):
            caption = f"The median {measure} of {first.algorithm} by {listed(keys)}. Lighter is better."
            yield Picture(name, caption, partial(_heat_map, comparison, subject, points, levels))
        elif lines := {key: line for key in keys if len(line := _line(points, key)) > (1 if len(keys) == 1 else 2)}:
            lines = dict(list(lines.items())[:_MOST_PANELS])
            caption = f"The median {measure} of {first.algorithm} by {listed(lines)}, with its quartiles."
            caption += " In each panel the other options are fixed." * (len(keys) > 1)
            yield Picture(name, caption, partial(_option_lines, comparison, subject, lines))


def _swept_settings(samples: Sequence[Sample]) -> list[dict[str, Any]]:
    """Their settings, with generations in place of the budget where that is what was swept."""
    settings = [dict(sample.settings) for sample in samples]
    if all(is_number(one.get("population")) and one["population"] > 0 and "budget" in one for one in settings):
        generations = [one["budget"] / one["population"] for one in settings]
        if len(set(generations)) < len({one["budget"] for one in settings}):
            for one, count in zip(settings, generations, strict=True):
                one["generations"] = count
                del one["budget"]
    return settings


def _levels(values: Sequence[Any]) -> list[Any]:
    return sorted({value_text(value): value for value in values}.values(), key=_level_order)


def _level_order(value: Any) -> tuple[bool, float, str]:
    return is_number(value), value if is_number(value) else 0.0, value_text(value)


def _line(points: Sequence[Point], key: str) -> list[Point]:
    """The most points that differ in `key` alone, by its rising value."""
    lines = defaultdict(list)
    for settings, sample in points:
        lines[frozenset((k, value_text(v)) for k, v in settings.items() if k != key)].append((settings, sample))
    longest = max(lines.values(), key=len)
    return sorted(longest, key=lambda point: _level_order(point[0].get(key)))


def _gaps(comparison: Comparison, sample: Sample) -> Floats:
    """A penalty method is judged by what it minimises, as its runs are seldom feasible."""
    gaps = comparison.gaps(sample.values("penalised_objective") if sample.penalised else sample.scores)
    return np.where(gaps < -TOLERANCE, np.inf, gaps)


def _scale_values(axes: Axes, values: Sequence[Any]) -> list[float]:
    """Set the x axis for the values of a setting, and return where each goes."""
    if not all(map(is_number, values)) or (values[0] <= 0 and len(values) > 2 and values[-1] > 20 * values[1] > 0):
        axes.set_xticks(range(len(values)), [style.short(value_text(value), 12) for value in values])
        axes.set_xlim(-0.4, len(values) - 0.6)
        return list(range(len(values)))
    if values[0] > 0 and values[-1] > 20 * values[0]:
        axes.set(xscale="log", xlim=(values[0] / 1.3, values[-1] * 1.3))
        style.log_ticks(axes.xaxis)
    else:
        margin = 0.06 * (values[-1] - values[0]) or 1.0
        axes.set_xlim(values[0] - margin, values[-1] + margin)
    return list(values)


def _option_lines(comparison: Comparison, title: str, lines: Mapping[str, Sequence[Point]]) -> Figure:
    figure = style.new_figure(title, width=max(5.4, 2.1 * len(lines)))
    panels, shown = figure.subplots(1, len(lines), sharey=True, squeeze=False)[0], []
    for axes, (key, points) in zip(panels, lines.items(), strict=True):
        values = [settings.get(key) for settings, _ in points]
        places, look = _scale_values(axes, values), min((s for _, s in points), key=lambda s: s.label).look
        lower, median, upper = drawable(np.array([quartiles(_gaps(comparison, sample)) for _, sample in points]).T)
        colour = style.home_colour(points[0][1].algorithm) or look.color
        axes.vlines(places, lower, upper, color=colour, alpha=0.35, linewidth=4)
        axes.plot(places, median, "o-" if all(map(is_number, values)) else "o", color=colour)
        for place in np.array(places)[np.isnan(median)]:
            axes.text(
                place, 0.98, "infeasible", rotation=90, ha="center", va="top", transform=axes.get_xaxis_transform()
            )
        axes.set_xlabel(key)
        shown += [lower, median, upper]
    scale_gaps(panels[0], "y", shown)
    panels[0].set_ylabel("penalised " * points[0][1].penalised + gap_label(comparison))
    return figure


def _heat_map(
    comparison: Comparison, title: str, points: Sequence[Point], levels: Mapping[str, Sequence[Any]]
) -> Figure:
    across, down, *split = levels
    ticks = {key: [value_text(value) for value in values] for key, values in levels.items()}
    medians = {tuple(value_text(at.get(key)) for key in levels): np.median(_gaps(comparison, s)) for at, s in points}
    panels = [(value,) for value in ticks[split[0]]] if split else [()]
    grids = np.array([[[medians.get((x, y, *z), np.nan) for x in ticks[across]] for y in ticks[down]] for z in panels])
    known = drawable(grids)[np.isfinite(grids)].tolist() or [1.0]
    norm = LogNorm(min(known), max(*known, 2 * min(known)))
    columns = min(len(panels), 3)
    rows, cell = -(-len(panels) // columns), min(0.47, 8 / (columns * len(ticks[across])))
    width = max(5.4, 1.5 + columns * (0.1 + cell * len(ticks[across])))
    figure = style.new_figure(title, width, max(2.7, 0.6 + rows * (0.5 + min(0.36 * len(ticks[down]), 4))))
    every = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel()
    for axes in every[len(panels) :]:
        axes.remove()
    for axes, panel, grid in zip(every, panels, grids, strict=False):
        mesh = axes.pcolormesh(drawable(grid), norm=norm, cmap="viridis_r", edgecolors="white", linewidth=0.5)
        for y, x in product(*map(range, grid.shape)) if cell > 0.4 and len(grid) <= 16 else ():
            ink = "white" if np.isfinite(grid[y, x]) and norm(max(grid[y, x], TOLERANCE)) > 0.5 else "black"
            text = gap_cell(grid[y, x]).text.replace("infeasible", "infeas.")
            axes.text(x + 0.5, y + 0.5, text, ha="center", va="center", size=6.5 if split else 8, color=ink)
        for axis, key in ((axes.xaxis, across), (axes.yaxis, down)):
            stride = -(-len(ticks[key]) // 16)
            axis.set_ticks(np.arange(0.5, len(ticks[key]), stride), [style.short(t, 11) for t in ticks[key][::stride]])
        axes.set(xlabel=across, title=f"{split[0]} = {panel[0]}" if split else "")
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)
        axes.grid(visible=False)
    for axes in every[::columns]:
        axes.set_ylabel(down)
    label = "median " + "penalised " * points[0][1].penalised + "gap"
    style.log_ticks(figure.colorbar(mesh, ax=every[: len(panels)], label=label, pad=0.02).ax.yaxis, TOLERANCE)
    return figure


def problem_pictures(comparisons: Sequence[Comparison]) -> Iterator[Picture]:
    """A figure for each family of three or more problems that differ in one number alone."""
    families = defaultdict(list)
    systems = {comparison.first_run["system_hash"]: comparison.system for comparison in comparisons}
    fleets = {digest: _without_terms(system) for digest, system in systems.items()}
    for comparison in comparisons:
        run = comparison.first_run
        numbers: dict[str, Any] = {key.replace("_", " "): run.get(key) for key in ("demand", "emission_cap", *_TERMS)}
        numbers |= {f"{gas} cap": cap for gas, cap in options(run, "emission_cap").items()} | options(run, "objective")
        numbers |= {"model": run.get("model")} | {f"model.{k}": value for k, value in options(run, "model").items()}
        for key in (key for key, value in numbers.items() if is_number(value)):
            rest = tuple((k, value_text(v)) for k, v in numbers.items() if k != key)
            families[key, fleets[run["system_hash"]], run["objective_name"], rest].append((numbers[key], comparison))
    swept = [(key[0], sorted(family, key=lambda pair: pair[0])) for key, family in families.items() if len(family) > 2]
    for slug, (key, family) in zip(slugs(f"{key} {f[0][1].slug}" for key, f in swept), swept, strict=True):
        caption = f"Medians by {key}, over {counted(len(family), 'problem')} from {family[0][1].label} on."
        yield Picture(f"by-{slug}", caption, partial(_problem_lines, key, family))


def _without_terms(system: System) -> str:
    """Equal for systems that differ only in their reserve, their emergency rating and their caps."""
    left_out = ("description", "source", "demand", "emission_caps", *_TERMS)
    return repr({key: value for key, value in system.to_dict().items() if key not in left_out})


def _problem_lines(key: str, family: Sequence[tuple[float, Comparison]]) -> Figure:
    first = family[0][1]
    units = first.total_units
    totals = {"cost": units.cost} | ({"emission": units.emission} if first.system.has_emission else {})
    if first.has_model:  # which need have neither
        totals = {"objective": first.first_run["objective_name"]}
    figure = style.new_figure(
        f"{first.first_run['system']}, {first.first_run['objective_name']}", 4.2 + 2.2 * len(totals), 2.8
    )
    panels = figure.subplots(1, len(totals) + 1)
    looks = {sample.label: sample.look for _, comparison in family for sample in comparison.samples}
    entries: list[tuple[Artist, str]] = []
    shown = []
    for label in list(looks)[:MOST_CURVES]:
        rows = np.full((len(family), len(panels)), np.nan)
        for row, (_, comparison) in zip(rows, family, strict=True):
            for sample in (s for s in comparison.samples if s.label == label and np.isfinite(s.median)):
                feasible = np.isfinite(sample.scores)
                row[:] = (
                    *(np.median(sample.values(m)[feasible]) for m in totals),
                    drawable(comparison.gaps(sample.median)),
                )
        for axes, values in zip(panels, rows.T, strict=True):
            places = _scale_values(axes, [value for value, _ in family])
            (line,) = axes.plot(places, values, markevery=-(-len(family) // 20), linewidth=1, **looks[label].line)
        entries.append((line, label + " (infeasible)" * bool(np.isnan(rows).all())))
        shown.append(rows[:, -1])
    power = f" ({first.system.units.power})"
    unit = f" ({units.emission})" if key.endswith(" cap") else {"demand": power, "reserve": power}.get(key, "")
    for axes, name in zip(panels, [*(f"{name} ({unit})" for name, unit in totals.items()), "gap"], strict=True):
        axes.set(xlabel=key + unit, ylabel=name)
    scale_gaps(panels[-1], "y", shown)
    style.side_legend(panels[-1], entries)
    return figure
