"""What a report shows of the fronts of one problem."""

from collections.abc import Iterator
from functools import partial

from eeld.reports.comparisons import Comparison
from eeld.reports.figures import fronts
from eeld.reports.figures.answers import front_figure
from eeld.reports.figures.convergence import MOST_CURVES
from eeld.reports.page import Block, Picture
from eeld.reports.tables.fronts import points_table


def front_blocks(comparison: Comparison) -> Iterator[Block]:
    count = len(comparison.samples)
    caption = "The front of each method's median run, and the hypervolume of every run."
    caption += f" The best {MOST_CURVES} of {count} are drawn." * (count > MOST_CURVES)
    yield Picture(f"fronts-{comparison.slug}", caption, partial(fronts.fronts_figure, comparison))
    best = fronts.best_sample(comparison)
    if (run := best.ranked[0])["front"]:
        draw = partial(front_figure, run["front"], comparison.total_units, f"{comparison.label} by {best.label}")
        caption = f"The front by {best.label}, and what avoiding one more unit of emission costs along it."
        yield Picture(f"front-{comparison.slug}", caption, draw)
        yield points_table(comparison, best.label, run)
