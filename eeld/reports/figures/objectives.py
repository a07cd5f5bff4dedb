"""One front in the two or three objectives of a model."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from eeld.analysis.indicators import FrontData, objectives_by_name, values_of
from eeld.model.fleet import Floats
from eeld.model.system import Units
from eeld.reports.figures import style
from eeld.reports.figures.answers import front_figure
from eeld.reports.front_text import has_abatement, objective_titles
from eeld.search.archive import scale_of

_STAR: dict[str, Any] = {"color": style.RED, "markersize": 12, "mec": "white", "mew": 0.5, "zorder": 5}


@style.house_style()
def one_front_figure(front: FrontData, units: Units | None, title: str) -> Figure:
    """The points with the best compromise marked. Three objectives are shown in space and in parallel coordinates."""
    if units and has_abatement(front):
        return front_figure(front, units, title)
    titles, values, best = list(map(style.short, objective_titles(front, units))), values_of(front), front["compromise"]
    if len(titles) == 2:
        figure = style.new_figure(title, 4.6, 3.3)
        axes = figure.subplots()
        axes.set(xlabel=titles[1], ylabel=titles[0])
        values = values[:, ::-1]
    else:
        figure = style.new_figure(title, 7.4, 3.6)
        axes = figure.add_subplot(1, 2, 1, projection="3d", computed_zorder=False)
        axes.set(xlabel=titles[0], ylabel=titles[1], zlabel=titles[2])
        axes.view_init(elev=22, azim=40)  # from the worst corner, where a front hides least of itself
        axes.set_box_aspect(None, zoom=0.82)
        axes.locator_params(nbins=4)
        _parallel_coordinates(figure.add_subplot(1, 2, 2), values, best, titles)
    axes.plot(*values.T, "o", color=style.INDIGO, markersize=3)
    (star,) = axes.plot(*values[[best]].T, "*", **_STAR)
    figures = [f"{style.short(name)} {column[best]:,.6g}" for name, column in objectives_by_name(front).items()]
    if len(titles) == 2:
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axes.legend([star], ["\n".join(["best compromise", *figures])], loc="upper right")
    else:
        figure.legend([star], [f"best compromise: {', '.join(figures)}"], loc="outside lower center")
    return figure


def _parallel_coordinates(axes: Axes, values: Floats, best: int, titles: list[str]) -> None:
    least, extent = scale_of(values)
    scaled, places = (values - least) / extent, np.arange(len(titles))
    axes.plot(places, scaled.T, color=style.INDIGO, linewidth=0.6, alpha=0.5)
    axes.plot(places, scaled[best], "*-", **_STAR)
    axes.set_xticks(places, titles)
    axes.set_yticks([0, 1], ["least", "most"])
    axes.set_xlim(-0.15, places[-1] + 0.15)
