"""The outputs that a report or a study can have. Each makes one section, or none if the runs have nothing for it."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice

from matplotlib.figure import Figure

from eeld.analysis.statistics import TOLERANCE
from eeld.reports.comparisons import Comparison, Experiment, Sample, score
from eeld.reports.dispatch import has_losses
from eeld.reports.figures import abatement, convergence, linear, parameters, ranks
from eeld.reports.figures.answers import schedule_figure
from eeld.reports.figures.commitment import commitment_figure
from eeld.reports.figures.network import network_figure
from eeld.reports.figures.style import PALETTE
from eeld.reports.findings import finding
from eeld.reports.fronts import front_blocks
from eeld.reports.labels import Run, slugs
from eeld.reports.page import Block, Picture, Points
from eeld.reports.replay import problem_of, result_of
from eeld.reports.tables import summary
from eeld.reports.tables.fronts import front_table
from eeld.reports.tables.table import number
from eeld.reports.text import price_basis, price_unit

MOST_PROBLEMS = 24
"""How many problems get figures and dispatches of their own. The summary, the tests and the ranks cover all."""
Output = Callable[[Experiment], Iterator[Block]]


def _capped(comparisons: Sequence[Comparison], blocks: Callable[[Comparison], Iterator[Block]]) -> Iterator[Block]:
    found = (own for comparison in comparisons if (own := list(blocks(comparison))))
    for own in islice(found, MOST_PROBLEMS):
        yield from own
    if next(found, None):
        yield f"Only the first {MOST_PROBLEMS} problems are shown here. A study of fewer shows the others."


def _leagues(experiment: Experiment) -> Iterator[tuple[str, ranks.League]]:
    for name, comparisons in (("ranks", experiment.dispatches), ("front-ranks", experiment.fronts)):
        if comparisons and min(len((league := ranks.largest_league(comparisons)).labels), len(league.comparisons)) > 1:
            yield name, league


def all_findings(experiment: Experiment) -> list[tuple[str, str]]:
    """Each as a lead and a sentence: across problems, on each problem, and of each grid of options."""
    found = [(f"Across {len(one.comparisons)} problems", ranks.ranks_finding(one)) for _, one in _leagues(experiment)]
    found += [(comparison.label, finding(comparison)) for comparison in experiment.comparisons]
    return found + [said for one in experiment.dispatches if one.has_gaps for said in parameters.option_findings(one)]


def summary_blocks(experiment: Experiment) -> Iterator[Block]:
    if experiment.dispatches:
        yield summary.summary_table(experiment.dispatches)
    if experiment.fronts:
        yield front_table(experiment.fronts)


def ranks_blocks(experiment: Experiment) -> Iterator[Block]:
    for name, league in _leagues(experiment):
        if len(league.labels) <= ranks.MOST_IN_DIAGRAM:
            caption = "Rank 1 is best. A bar joins algorithms whose mean ranks do not differ significantly."
            yield Picture(name, caption, partial(ranks.difference_figure, league))
        yield ranks.ranks_table(league, name)


def targets_blocks(experiment: Experiment) -> Iterator[Block]:
    if comparisons := [comparison for comparison in experiment.dispatches if comparison.has_gaps]:
        league = ranks.largest_league(comparisons)
        caption = (
            f"The share of target gaps, from 0.1 down to {number(TOLERANCE, '.0e').text}, that feasible dispatches "
            f"have reached, over all runs. A marker is where the evaluations end.{_only_best(len(league.labels))}"
        )
        if any(comparison.bound is None for comparison in league.comparisons):
            caption += " Where there is no bound, gaps are measured from the best run."
        draw = partial(convergence.targets_figure, league.comparisons, league.labels)
        yield Picture("targets", caption + league.omitted, draw)


def _only_best(count: int, most: int = convergence.MOST_CURVES) -> str:
    return f" The best {most} of {count} are drawn." if count > most else ""


def convergence_blocks(experiment: Experiment) -> Iterator[Block]:
    def pictures(comparison: Comparison) -> Iterator[Block]:
        count = len(comparison.rivals)
        caption = "The median gap, with a band between the quartiles." + _only_best(count)
        if any(sample.penalised for sample in comparison.rivals[: convergence.MOST_CURVES]):
            caption += " A dashed curve is a penalised objective, whose dispatch need not be feasible."
        yield Picture(f"convergence-{comparison.slug}", caption, partial(convergence.convergence_figure, comparison))
        caption = "The final gap of each run, with the median and the quartiles."
        caption += _only_best(count, 2 * convergence.MOST_CURVES)
        yield Picture(f"spread-{comparison.slug}", caption, partial(convergence.spread_figure, comparison))

    return _capped([comparison for comparison in experiment.dispatches if comparison.has_gaps], pictures)


def linear_blocks(experiment: Experiment) -> Iterator[Block]:
    def pictures(comparison: Comparison) -> Iterator[Block]:
        count = len(comparison.rivals)
        caption = (
            "The median of the best objective so far, with a band between the quartiles. In the first "
            f"{linear.EARLY:.0%} of its evaluations a curve may lie above the figure.{_only_best(count)}"
        )
        yield Picture(f"values-{comparison.slug}", caption, partial(linear.values_figure, comparison))
        caption = (
            "The final objective of the feasible runs. A box has the median and the quartiles, and its whiskers reach "
            f"the last run within 1.5 times its length.{_only_best(count, 2 * convergence.MOST_CURVES)}"
        )
        yield Picture(f"box-{comparison.slug}", caption, partial(linear.box_figure, comparison))

    return _capped([comparison for comparison in experiment.dispatches if comparison.has_gaps], pictures)


def series_blocks(experiment: Experiment) -> Iterator[Block]:
    def pictures(comparison: Comparison) -> Iterator[Block]:
        names = linear.series_names(comparison)
        for name, slug in zip(names, slugs(names), strict=True):
            caption = f"The median of {name}, as the algorithms logged it, with a band between the quartiles."
            caption += _only_best(len(linear.loggers(comparison, name)))
            yield Picture(f"series-{slug}-{comparison.slug}", caption, partial(linear.series_figure, comparison, name))

    return _capped(experiment.dispatches, pictures)


def parameters_blocks(experiment: Experiment) -> Iterator[Block]:
    comparisons = [comparison for comparison in experiment.dispatches if comparison.has_gaps]
    yield from _capped(comparisons, parameters.option_pictures)
    pictures = list(parameters.problem_pictures(comparisons))
    yield from pictures[:MOST_PROBLEMS]
    if len(pictures) > MOST_PROBLEMS:
        yield f"Only the first {MOST_PROBLEMS} of {len(pictures)} families of problems are shown here."


def _best(comparison: Comparison) -> Sample:
    """The sample with the best single run. Among those that tie it is the exact solver, which has prices."""
    tied = [
        sample for sample in comparison.samples if score(sample.ranked[0]) <= comparison.best + comparison.tolerance
    ]
    return min(tied, key=lambda sample: (sample.algorithm != "exact", score(sample.ranked[0])))


def fronts_blocks(experiment: Experiment) -> Iterator[Block]:
    return _capped(experiment.fronts, front_blocks)


def abatement_findings(experiment: Experiment) -> list[tuple[str, str]]:
    found = []
    for first, *others in abatement.families(experiment.fronts)[:MOST_PROBLEMS]:
        found.append((first.label, abatement.abatement_finding(first)))
        found += [(one.label, f"{abatement.abatement_finding(one)} {abatement.contrast(one, first)}") for one in others]
    return found


def abatement_blocks(experiment: Experiment) -> Iterator[Block]:
    if findings := abatement_findings(experiment):
        yield Points(findings)
    families = abatement.families(experiment.fronts)[:MOST_PROBLEMS]
    for slug, curves in zip(slugs(curves[0].label for curves in families), families, strict=True):
        caption = "The best front of each problem, and what each unit avoided costs between its points."
        if len(curves) > len(PALETTE):
            caption += f" The first {len(PALETTE)} of {len(curves)} are drawn."
        yield Picture(f"abatement-{slug}", caption, partial(abatement.abatement_figure, curves))
        yield abatement.abatement_table(curves, f"abatement-{slug}")


def tests_blocks(experiment: Experiment) -> Iterator[Block]:
    if (table := summary.tests_table(experiment.comparisons)).rows:
        yield table


def dispatch_blocks(experiment: Experiment) -> Iterator[Block]:
    def blocks(comparison: Comparison) -> Iterator[Block]:
        yield summary.dispatch_table(comparison)
        best = _best(comparison)
        run = best.ranked[0]
        label = best.label + " (infeasible)" * (not run["feasible"])
        if run.get("variables"):
            return
        if run["periods"] > 1:
            caption = "The best schedule." + " Output above the demand is the loss." * has_losses(comparison.system)
            title = f"{comparison.label} by {label}"
            yield Picture(f"schedule-{comparison.slug}", caption, partial(_schedule, run, title))
            if run.get("commitment") is not None:
                draw = partial(commitment_figure, comparison.system, run["dispatch"], run["commitment"], title)
                yield Picture(f"commitment-{comparison.slug}", "Its units that are on, and their start costs.", draw)
                yield summary.commitment_table(comparison, label, run)
            yield summary.schedule_table(comparison, label, run)
        if comparison.system.network:
            caption = f"{comparison.label}: the network under the best dispatch, by {label}."
            yield Picture(f"network-{comparison.slug}", caption, partial(_network, run))

    return _capped(experiment.dispatches, blocks)


def _schedule(run: Run, title: str) -> Figure:
    problem = problem_of(run)
    prices = run.get("price") if run.get("bus_prices") is None else run["bus_prices"]
    storage, unit, basis = run.get("storage"), price_unit(problem), price_basis(problem)
    on = run.get("commitment")
    return schedule_figure(problem.system, run["dispatch"], problem.loads, title, storage, prices, unit, basis, on)


def _network(run: Run) -> Figure:
    return network_figure(problem_of(run), result_of(run))


def settings_blocks(experiment: Experiment) -> Iterator[Block]:
    if experiment.comparisons:
        yield summary.settings_table(experiment)
