"""Figures of one answer: a front, or a schedule."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import Locator, MaxNLocator, MultipleLocator
from numpy.typing import ArrayLike

from eeld.errors import EeldError
from eeld.formats.log import duration
from eeld.model.fleet import Flags, Floats
from eeld.model.system import System, Units
from eeld.reports.figures import style
from eeld.reports.figures.style import house_style, new_figure
from eeld.reports.text import per_energy

_MOST_BANDS = 200  # beyond this, units of like cost share a band
_STORE = "#EE7733"


def save_figure(figure: Figure, path: Path | str) -> list[Path]:
    """Write `path`.png and `path`.pdf, and return the two."""
    files = {Path(f"{path}.{suffix}"): content for suffix, content in style.render(figure).items()}
    try:
        for file, content in files.items():
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(content)
    except OSError as error:
        raise EeldError(f"Cannot write {error.filename or path}: {error.strerror}. Choose another place.") from None
    return list(files)


def abatement_unit(units: Units) -> str:
    """$/h over t/h is $/t."""
    (money, _, time), (mass, _, other_time) = units.cost.partition("/"), units.emission.partition("/")
    return f"{money}/{mass}" if time == other_time else f"{units.cost} per {units.emission}"


@house_style()
def front_figure(front: Mapping[str, Any], units: Units, title: str) -> Figure:
    """Cost against emission with the best compromise marked, beside the marginal cost of abatement.

    With commitment the front may jump between two points, so no line joins them.
    """
    cost, emission, abatement = (np.array(front[key], dtype=float) for key in ("cost", "emission", "abatement"))
    best = front["compromise"]
    figure = new_figure(title, 7.0, 3.1)
    left, right = figure.subplots(1, 2, sharex=True)
    known = np.isfinite(abatement) & (abatement > 0)
    look = "o-" if front.get("commitment") is None else "o"
    for axes, values in ((left, cost), (right, np.where(known, abatement, np.nan))):
        axes.plot(emission, values, look, color=style.INDIGO, linewidth=0.8, markersize=3 if len(cost) < 60 else 1.8)
        (star,) = axes.plot(emission[best], values[best], "*", color=style.RED, markersize=12, mec="white", mew=0.5)
        axes.set_xlabel(f"emission ({units.emission})")
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    label = f"best compromise\n{cost[best]:,.7g} {units.cost}\n{emission[best]:,.6g} {units.emission}"
    left.legend([star], [label], loc="upper right")
    left.set_ylabel(f"cost ({units.cost})")
    right.set_ylabel(f"marginal cost of abatement ({abatement_unit(units)})")
    if known.any() and abatement[known].max() > 30 * abatement[known].min():
        right.set_yscale("log")
        style.log_ticks(right.yaxis)
    return figure


@house_style()
def schedule_figure(
    system: System,
    dispatch: ArrayLike,
    demand: ArrayLike,
    title: str = "",
    storage: ArrayLike | None = None,
    prices: ArrayLike | None = None,
    price_unit: str = "",
    price_basis: str = "",
    commitment: ArrayLike | None = None,
) -> Figure:
    """Outputs stacked over time under the demand, the cheapest energy lowest, and above them what is curtailed.

    The units of a small fleet are named. Those of a large one are coloured by their average cost. `storage` is the
    net discharge by period and store. `prices`, by period or by period and bus, get a panel below, and
    `price_basis` says what they measure if that is not cost. `commitment` says which units are on.
    """
    output, load = np.atleast_2d(np.array(dispatch, dtype=float)), np.atleast_1d(np.array(demand, dtype=float))
    on = np.ones(output.shape, bool) if commitment is None else np.reshape(commitment, output.shape) > 0.5
    price = _average_costs(system, output, on)
    order = np.argsort(price, kind="stable")
    named = len(order) <= len(style.PALETTE)
    shades = ScalarMappable(Normalize(*np.quantile(price, [0.05, 0.95])), "viridis")

    figure = new_figure(title or system.name, 7.0, 3.4 if prices is None else 4.5)
    panels = figure.subplots(1 if prices is None else 2, sharex=True, squeeze=False, height_ratios=_heights(prices))
    axes, lowest = panels[0, 0], panels[-1, 0]
    edges = period_edges(system, len(load))
    stack = _Stack(axes, edges)
    entries: list[tuple[Artist, str]] = []
    for units in np.array_split(order, min(len(order), _MOST_BANDS)):
        colour = style.PALETTE[units[0]] if named else shades.to_rgba(price[units].mean())
        band = stack.add(output[:, units].sum(axis=1), facecolor=colour, ec="white", lw=0.15 if named else 0.0)
        entries += [(band, system.unit_names[units[0]])] if named else []
    if storage is not None:
        discharge = np.reshape(np.array(storage, dtype=float), (len(load), -1))
        entries.append((stack.add(np.maximum(discharge, 0).sum(axis=1), facecolor=_STORE, lw=0), "discharging"))
        charging = stack.add(np.minimum(discharge, 0).sum(axis=1), facecolor=_STORE, alpha=0.5, lw=0)
        entries.insert(0, (charging, "charging"))
    if system.fleet.has_availability:
        varies = [unit.availability is not None for unit in system.generators]
        unused = np.maximum(system.fleet.available(len(load)) * on - output, 0)[:, varies].sum(axis=1)
        entries.append((stack.add(unused, facecolor="none", ec=style.GREY, hatch="//////", lw=0), "curtailed"))
    line = axes.stairs(load, edges, baseline=None, color=style.BLACK, linewidth=1.1)
    entries = [(line, "demand"), *entries[::-1]]
    if named:
        style.side_legend(axes, entries)
    else:
        handles, labels = zip(*entries, strict=True)
        axes.legend(handles, labels, loc="lower right", bbox_to_anchor=(1, 0.99), borderaxespad=0, ncols=4)
        label = f"average cost of the unit ({per_energy(system.units.cost, system.units.power)})"
        figure.colorbar(shades, ax=panels[:, 0], label=label, extend="both", pad=0.02, aspect=30)
    axes.set(ylabel=f"output ({system.units.power})", xlim=(edges[0], edges[-1]))
    axes.set_ylim(1.05 * stack.below.min(), 1.05 * max(stack.above.max(), load.max()) or 1.0)
    if prices is not None:
        _draw_prices(lowest, edges, np.reshape(np.array(prices, dtype=float), (len(load), -1)), price_unit, named)
        if price_basis:
            figure.supxlabel(f"Prices are {price_basis}.", fontsize=7.5)
    time_axis(lowest, system, len(load))
    for panel in panels[:, 0]:
        panel.grid(axis="x", visible=False)
    return figure


def period_edges(system: System, periods: int) -> Floats:
    """Where the periods begin and end on the time axis. An hour is centred on its number."""
    return np.arange(periods + 1) * system.period_hours + (0.5 if system.period_hours == 1 else 0.0)


def time_axis(axes: Axes, system: System, periods: int) -> None:
    hours = system.period_hours
    axes.set_xlabel("hour" if hours == 1 else f"hours from the start, in periods of {duration(hours)}")
    axes.xaxis.set_major_locator(_time_ticks(periods * hours, hours))


def _heights(prices: ArrayLike | None) -> list[float]:
    return [1.0] if prices is None else [2.6, 1.0]


def _average_costs(system: System, output: Floats, on: Flags) -> Floats:
    energy = np.abs(output).sum(axis=0) * system.period_hours
    fleet = system.fleet
    costs = np.divide((fleet.costs(output) * on).sum(axis=0), energy, out=np.zeros_like(energy), where=energy > 0)
    idle = fleet.bands.lin[fleet.band_start[:-1]] / system.period_hours  # what its first MWh would cost
    return np.where(energy > 0, costs, idle)


class _Stack:
    """Bands pile up from zero: upward where they are positive, and downward where they are negative."""

    def __init__(self, axes: Axes, edges: Floats) -> None:
        self.axes, self.edges = axes, edges
        self.above, self.below = np.zeros(len(edges)), np.zeros(len(edges))

    def add(self, by_period: Floats, **look: Any) -> Artist:
        values = np.append(by_period, 0.0)
        base = np.where(values < 0, self.below, self.above)
        self.above, self.below = self.above + np.maximum(values, 0), self.below + np.minimum(values, 0)
        return self.axes.fill_between(self.edges, base, base + values, step="post", **look)


def _draw_prices(axes: Axes, edges: Floats, prices: Floats, unit: str, at_the_side: bool) -> None:
    """Of several buses, the median and the range."""
    known = np.ma.masked_invalid(prices)
    middle, least, greatest = (np.ma.filled(pick(known, axis=1), np.nan) for pick in (np.ma.median, np.min, np.max))
    line = axes.stairs(middle, edges, baseline=None, color=style.RED, linewidth=1.1)
    if not np.allclose(least, greatest, equal_nan=True):
        ends = np.append(least, least[-1]), np.append(greatest, greatest[-1])
        band = axes.fill_between(edges, *ends, step="post", facecolor=style.RED, alpha=0.2, lw=0)
        if at_the_side:
            style.side_legend(axes, [(line, "median bus"), (band, "all buses")])
        else:
            place: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 0.99), "borderaxespad": 0}
            axes.legend([line, band], ["median bus", "all buses"], ncols=2, **place)
    axes.set_ylabel("price" + f"\n({unit})" * bool(unit))


def _time_ticks(span: float, period_hours: float) -> Locator:
    if 48 < span <= 336:
        return MultipleLocator(24)
    if period_hours < 1 and span <= 3:
        return MultipleLocator(0.25) if span >= 0.5 else MaxNLocator(6)
    return MaxNLocator(13, integer=True)
