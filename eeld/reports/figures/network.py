"""The picture of a network, with its prices, its links and its full lines."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from eeld.model.fleet import Flags, Floats
from eeld.model.limits import Lines
from eeld.model.prices import FullLine
from eeld.model.problem import Problem
from eeld.model.result import Result
from eeld.reports.dispatch import by_period, schedule_of
from eeld.reports.figures import style
from eeld.reports.figures.layout import branch_buses, bus_places
from eeld.reports.figures.style import house_style, new_figure
from eeld.reports.links import full_links, link_flows, link_limits, link_prices
from eeld.reports.network import full_lines, network_of
from eeld.reports.text import period_word, price_basis, price_unit, span

_MOST_NAMED = 60  # buses
_MOST_WITH_FLOWS = 12  # lines and links; up to this each shows its flow, and each bus its price
_MOST_LISTED = 8  # full lines
_MOST_AS_VECTORS = 3000  # buses; beyond this the PDF holds them as an image
_LINE = "#B4B4B4"
_HALO = [withStroke(linewidth=2.2, foreground="white")]


@house_style()
def network_figure(problem: Problem, result: Result) -> Figure:
    """Of several periods it shows the one in which full lines and links cost most, or else in which most are full."""
    system, lines, full = problem.system, network_of(problem), full_lines(problem, result)
    period, on_links = _most_congested(problem, result, full), link_flows(problem, result)
    full, is_full_link = [one for one in full if one.period == period], full_links(problem, on_links)[period]
    places, count = bus_places(lines.network), lines.grid.bus_count
    when = f", {period_word(system)} {period + 1}" + ", the most congested" * bool(full or is_full_link.any())
    figure = new_figure(system.name + when * (problem.periods > 1), 7.0, 4.0 if count < 8 else 6.0)
    axes = figure.subplots()
    axes.set_axis_off()
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.15 if count < 10 else 0.04)
    ends = _line_ends(lines, places)
    keys = _draw_lines(axes, lines, ends, full, is_full_link)
    prices = by_period(problem, result.bus_prices)[period]
    keys += _draw_buses(axes, lines, places, prices, price_unit(problem))
    if prices.size and (basis := price_basis(problem)):
        axes.set_title(f"Prices are {basis}.", fontsize=7.5, fontweight="normal", loc="left")
    if len(ends) <= _MOST_WITH_FLOWS:
        flows = np.concatenate([lines.flows(schedule_of(problem, result))[period], on_links[period]])
        limits = np.concatenate([lines.limit, link_limits(problem, on_links)[period]])
        shown = np.concatenate([lines.grid.in_service, np.ones(len(system.links), bool)])
        _write_flows(axes, ends[shown], flows[shown], limits[shown], lines.tolerance)
    keys += _number_full_lines(axes, problem, ends, full)
    figure.legend(handles=keys, loc="outside lower left", ncols=2, handletextpad=0.5, columnspacing=1.5)
    return figure


def _most_congested(problem: Problem, result: Result, full: list[FullLine]) -> int:
    flows, prices = link_flows(problem, result), link_prices(problem, result)
    rents = np.zeros(problem.periods) if prices is None else np.nansum(prices * np.abs(flows), axis=1)
    counts = full_links(problem, flows).sum(axis=1)
    for one in full:
        rents[one.period] += np.nan_to_num(one.price * abs(one.flow))
        counts[one.period] += 1
    return int(np.lexsort((problem.loads, counts, rents))[-1])


def _line_ends(lines: Lines, places: Floats) -> Floats:
    """By line or link, end and direction. Among few of them, parallel ones are drawn side by side."""
    start, end = branch_buses(lines.network)
    ends = np.stack([places[start], places[end]], axis=1)
    if len(ends) <= _MOST_WITH_FLOWS:
        pairs = [tuple(sorted(pair)) for pair in zip(start.tolist(), end.tolist(), strict=True)]
        for line, pair in enumerate(pairs):
            east, north = places[pair[1]] - places[pair[0]]
            turn = pairs[:line].count(pair) - (pairs.count(pair) - 1) / 2
            ends[line] += 0.06 * turn * np.array([-north, east])
    return ends


def _key(label: str, **look: object) -> Line2D:
    return Line2D([], [], label=label, **look)  # type: ignore[arg-type]


def _draw_lines(axes: Axes, lines: Lines, ends: Floats, full: list[FullLine], is_full_link: Flags) -> list[Line2D]:
    count, in_service = lines.grid.bus_count, lines.grid.in_service
    width = float(np.clip(14 / np.sqrt(count), 0.3, 1.4))
    intact = {one.line for one in full if one.lost is None}
    links = len(in_service) + np.arange(len(is_full_link))  # their places among the ends
    groups = [
        ("", np.flatnonzero(in_service).tolist(), _LINE, "-", width),
        ("out of service", np.flatnonzero(~in_service).tolist(), _LINE, ":", width),
        ("link", links[~is_full_link].tolist(), style.INDIGO, "--", width),
        ("full link", links[is_full_link].tolist(), style.RED, "--", 2.2),
        ("full after an outage", sorted({one.line for one in full} - intact), style.PURPLE, "-", 2.6),
        ("full", sorted(intact), style.RED, "-", 2.6),
    ]
    keys = []
    for label, chosen, colour, dashes, thickness in groups:
        drawn = LineCollection(list(ends[chosen]), colors=colour, linestyles=dashes, linewidths=thickness)
        is_over_buses = colour != _LINE and count > _MOST_NAMED
        drawn.set(capstyle="round", zorder=4 if is_over_buses else 1, rasterized=len(chosen) > _MOST_AS_VECTORS)
        axes.add_collection(drawn)
        if label and chosen:
            keys.append(_key(label, color=colour, linestyle=dashes, linewidth=max(thickness, 1.0)))
    return keys[::-1]


def _draw_buses(axes: Axes, lines: Lines, places: Floats, prices: Floats, unit: str) -> list[Line2D]:
    count = len(places)
    colours = np.tile([0.55, 0.55, 0.55, 1.0], (count, 1))
    if (known := np.isfinite(prices)).any():
        colours[known] = _price_scale(axes, prices[known], unit).to_rgba(prices[known])
    has_unit = np.isin(np.arange(count), lines.bus)
    size = float(np.clip(5000 / count, 2.5, 130 if count < 10 else 70))
    for chosen, marker in ((~has_unit, "o"), (has_unit, "s")):
        east, north = places[chosen].T
        dots = axes.scatter(east, north, size, colours[chosen], marker=marker, edgecolors="white", zorder=3)
        dots.set(linewidth=0.5 if size > 20 else 0.0, rasterized=count > _MOST_AS_VECTORS)
    for index, bus in enumerate(lines.network.buses if count <= _MOST_NAMED else ()):
        text = style.short(bus.name, 14)
        if prices.size and known[index] and len(lines.network.lines) + len(lines.network.links) <= _MOST_WITH_FLOWS:
            text += f": {round(prices[index], 6):z.4g}"
        is_above = _is_clear_above(lines, places, index)
        offset = (np.sqrt(size) / 2 + 1.5) * (1 if is_above else -1)
        label = axes.annotate(text, places[index], (0, offset), textcoords="offset points", ha="center")
        label.set(va="bottom" if is_above else "top", fontsize=8.5 if count < 10 else 7, zorder=6, path_effects=_HALO)
    kinds = (("bus with units", "s", has_unit), ("other bus", "o", ~has_unit))
    return [_key(label, marker=mark, color=style.GREY, linestyle="") for label, mark, chosen in kinds if chosen.any()]


def _is_clear_above(lines: Lines, places: Floats, bus: int) -> bool:
    """Whether its lines leave as much room for a name above the bus as below it."""
    start, end = branch_buses(lines.network)
    east, north = (places[np.concatenate([end[start == bus], start[end == bus]])] - places[bus]).T
    rise = np.sin(np.arctan2(north, east))
    return bool(rise.max(initial=0.0) <= max(-rise.min(initial=0.0), 0.2))


def _price_scale(axes: Axes, prices: Floats, unit: str) -> ScalarMappable:
    """In a large network a few extreme prices must not take all the colours."""
    least, greatest = float(prices.min()), float(prices.max())
    low, high = np.quantile(prices, [0.02, 0.98]) if len(prices) > 100 else (least, greatest)
    resolution = 1e-6 * max(abs(least), abs(greatest), 1e-3)
    if high - low <= resolution:
        low, high = least, greatest
    is_flat = high - low <= resolution
    shades = ScalarMappable(Normalize(low - is_flat, high + is_flat), "viridis")
    extend = {(True, True): "both", (True, False): "min", (False, True): "max"}.get((low > least, high < greatest))
    bar = axes.figure.colorbar(shades, ax=axes, extend=extend or "neither", shrink=0.7, aspect=30, pad=0.01)
    bar.set_label(f"price ({unit}): {span(prices, 'z.5g')}")
    if is_flat:
        bar.set_ticks([low], labels=[f"{low:z.5g}"])
    return shades


def _write_flows(axes: Axes, ends: Floats, flows: Floats, limits: Floats, tolerance: float) -> None:
    """Each as flow / limit, beside an arrow. Where two cross at their middles, the second label moves aside."""
    middles = ends.mean(axis=1)
    for line in range(len(ends)):
        start, end = ends[line] if flows[line] >= 0 else ends[line][::-1]
        limit = f" / {limits[line]:.4g}" if np.isfinite(limits[line]) else ""
        if abs(flows[line]) > tolerance:
            arrow = {"arrowstyle": "-|>", "color": "#555555", "linewidth": 0, "mutation_scale": 13}
            axes.annotate("", start + 0.85 * (end - start), start + 0.7 * (end - start), arrowprops=arrow, zorder=2)
        east, north = end - start
        angle = (np.degrees(np.arctan2(north, east)) + 90) % 180 - 90
        is_crossed = (np.linalg.norm(middles[:line] - middles[line], axis=1) < 0.02 * np.hypot(east, north)).any()
        x, y = start + (0.35 if is_crossed else 0.5) * (end - start)
        label = axes.text(x, y, f"{round(abs(flows[line]), 6):.4g}{limit}", ha="center", va="center", rotation=angle)
        label.set(fontsize=7.5, zorder=5, bbox={"facecolor": "white", "edgecolor": "none", "pad": 1})


def _number_full_lines(axes: Axes, problem: Problem, ends: Floats, full: list[FullLine]) -> list[Line2D]:
    """A letter on each of the dearest, and a key that names it."""
    names, keys = network_of(problem).network.line_names, []
    dearest = {one.line: one for one in reversed(full)}
    chosen = list(dict.fromkeys(one.line for one in full))[:_MOST_LISTED]
    for turn, line in enumerate(chosen):
        one, letter = dearest[line], chr(ord("A") + turn)
        place = ends[line][0] + (0.27 if len(ends) <= _MOST_WITH_FLOWS else 0.5) * (ends[line][1] - ends[line][0])
        angle = 0.8 + 2.4 * turn  # neighbours point in different directions
        pointer = {"arrowstyle": "-", "linewidth": 0.5, "shrinkA": 0, "shrinkB": 0}
        offset = 17 * np.cos(angle), 17 * np.sin(angle)
        mark = axes.annotate(letter, place, offset, textcoords="offset points", arrowprops=pointer, ha="center")
        mark.set(va="center", fontsize=7, zorder=7, bbox={"boxstyle": "circle,pad=0.2", "fc": "white", "lw": 0.5})
        text = f"{letter}  {names[line][:24]}" + ("" if one.lost is None else f" without {names[one.lost][:24]}")
        text += "" if np.isnan(one.price) else f", shadow price {one.price:z.4g}"
        keys.append(_key(style.printable(text), linestyle=""))
    if rest := len(dearest) - len(chosen):
        keys.append(_key(f"and {rest:,} more full lines", linestyle=""))
    return keys
