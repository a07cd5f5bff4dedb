"""What a report shows of the fronts of one problem."""

from collections.abc import Iterator
from functools import partial

from eeld.reports.comparisons import Comparison
from eeld.reports.figures import fronts
from eeld.reports.figures.objectives import one_front_figure
from eeld.reports.front_text import front_units, has_abatement
from eeld.reports.page import Block, Picture
from eeld.reports.tables import fronts as tables


def front_blocks(comparison: Comparison) -> Iterator[Block]:
    slug, only_best = comparison.slug, fronts.only_best(comparison)
    caption = "The front of each method's median run, and the hypervolume of every run."
    yield Picture(f"fronts-{slug}", caption + only_best, partial(fronts.fronts_figure, comparison))
    if any(map(fronts.has_curves, comparison.samples[: fronts.MOST_METHODS])):
        caption = "The median hypervolume of the front that each method had by then, with a band between the quartiles."
        yield Picture(f"hypervolume-{slug}", caption + only_best, partial(fronts.hypervolume_figure, comparison))
    best = fronts.best_sample(comparison)
    if not (front := (run := best.ranked[0])["front"]):
        return
    if len(comparison.samples) > 1:
        yield tables.coverage_table(comparison)
    units = front_units(comparison.system, run["periods"])
    caption = f"The front by {best.label}, and "
    if units and has_abatement(front):
        caption += "what avoiding one more unit of emission costs along it."
    else:
        caption += "its best compromise."
    draw = partial(one_front_figure, front, units, f"{comparison.label} by {best.label}")
    yield Picture(f"front-{slug}", caption, draw)
    yield tables.points_table(comparison, best.label, run)
    yield tables.compromise_table(comparison)
    if run["periods"] > 1 and not front.get("variable_names"):
        yield tables.compromise_schedule(comparison, best.label, run)
