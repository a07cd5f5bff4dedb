"""Algorithms across problems: mean ranks and the critical-difference diagram."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from eeld.analysis.statistics import LEVEL, Ranking, friedman, tie_classes
from eeld.reports.comparisons import Comparison
from eeld.reports.figures import style
from eeld.reports.labels import counted, listed
from eeld.reports.tables.table import Row, Table, number, rough

MOST_IN_DIAGRAM = 20


@dataclass(frozen=True)
class League:
    """Algorithms and problems such that each algorithm ran on each problem, and a sentence on what that leaves out."""

    comparisons: Sequence[Comparison]
    labels: Sequence[str]
    omitted: str

    @cached_property
    def places(self) -> list[list[int]]:
        """By problem and algorithm: the place of its median, with one place for those that tie."""
        places = []
        for comparison in self.comparisons:
            medians = {sample.label: sample.median for sample in comparison.rivals}
            places.append(tie_classes([medians[label] for label in self.labels], comparison.tolerance).tolist())
        return places

    @cached_property
    def ranking(self) -> Ranking:
        return friedman(self.places)

    @property
    def order(self) -> list[int]:
        return np.argsort(self.ranking.ranks, kind="stable").tolist()


def largest_league(comparisons: Sequence[Comparison]) -> League:
    """The largest complete block of the results, preferring one that compares algorithms across problems."""
    entrants = [frozenset(sample.label for sample in comparison.rivals) for comparison in comparisons]
    kinds = list(dict.fromkeys(entrants))[:40]
    candidates = {a & b for a in kinds for b in kinds} | {frozenset.intersection(*entrants)}

    def size(labels: frozenset[str]) -> tuple[object, ...]:
        problems = sum(labels <= present for present in entrants)
        return min(problems, len(labels)) > 1, problems * len(labels), problems, sorted(labels)

    labels = max(candidates, key=size)
    kept = [comparison for comparison, present in zip(comparisons, entrants, strict=True) if labels <= present]
    absent = sorted(frozenset.union(*entrants) - labels)
    missing = [listed(absent)] * bool(absent) + [counted(len(comparisons) - len(kept), "problem")] * (
        kept != comparisons
    )
    omitted = f" Left out, so that every algorithm has run on every problem: {'; '.join(missing)}." if missing else ""
    return League(kept, sorted(labels), omitted)


def ranks_finding(league: League) -> str:
    ranking, (first, *others) = league.ranking, league.order
    test = f"{'the sign' if len(others) == 1 else 'Friedman’s'} test, p = {rough(ranking.p).text}"
    best = [league.labels[index] for index in league.order if ranking.ranks[index] == ranking.ranks[first]]
    opening = f"{listed(best)} {'has' if len(best) == 1 else 'share'} the best mean rank, {ranking.ranks[first]:.2f}"
    if ranking.p >= LEVEL:
        return f"{opening}, but the ranks do not differ significantly ({test})."
    beaten = [league.labels[i] for i in others if ranking.ranks[i] - ranking.ranks[first] > ranking.critical_difference]
    if not beaten:
        return f"{opening}; the ranks differ ({test}), but no two by the critical difference."
    return f"{opening}, ahead of {listed(beaten)} by more than the critical difference ({test})."


def ranks_table(league: League, name: str) -> Table:
    firsts = (np.array(league.places) == 0).sum(axis=0).tolist()
    rows: list[Row] = [
        [league.labels[i], number(league.ranking.ranks[i], ".2f"), number(firsts[i], "d")] for i in league.order
    ]
    caption = f"Mean ranks of the medians on {counted(len(league.comparisons), 'problem')}.{league.omitted}"
    return Table(name, caption, ["algorithm", "mean rank", "first or tied first"], rows)


def cliques(ranks: Sequence[float], difference: float) -> list[tuple[int, int]]:
    """The first and last index of each longest stretch of rising `ranks` that spans at most `difference`."""
    found: list[tuple[int, int]] = []
    for start, rank in enumerate(ranks):
        stop = int(np.searchsorted(ranks, rank + difference, "right")) - 1
        if stop > start and (not found or stop > found[-1][1]):
            found.append((start, stop))
    return found


def difference_figure(league: League) -> Figure:
    """Demšar's diagram: a bar joins algorithms that Nemenyi's test cannot tell apart."""
    ranking, size = league.ranking, len(league.labels)
    ranks, difference = ranking.ranks[league.order].tolist(), ranking.critical_difference
    bars = cliques(ranks, difference) if ranking.p < LEVEL else [(0, size - 1)]
    looks = {sample.label: sample.look for sample in league.comparisons[0].rivals}
    names = [style.short(league.labels[index], 24) for index in league.order]
    step = 0.4 + 0.6 * max(name.count("\n") + 1 for name in names)
    top, half = 0.6 + 0.4 * len(bars), (size + 1) // 2
    depth = top + step * half
    title = f"Mean rank on {counted(len(league.comparisons), 'problem')}; critical difference {difference:.2f}"
    figure = style.new_figure(title, height=0.8 + 0.2 * depth)
    axes = figure.subplots()
    for place, (index, rank, name) in enumerate(zip(league.order, ranks, names, strict=True)):
        left, look = place < half, looks[league.labels[index]]
        level, edge = (
            top + step * (0.4 + (place if left else size - 1 - place)),
            1 + (size - 1) * (-0.04 if left else 1.04),
        )
        axes.plot([rank, rank, edge], [0, level, level], clip_on=False, markevery=[0], zorder=3, **look.line)
        text = f"{name}  {rank:.2f} " if left else f" {rank:.2f}  {name}"
        axes.text(edge, level, text, ha="right" if left else "left", va="center", size=8)
    for level, (start, stop) in enumerate(bars):
        ends = [ranks[start] - size / 150, ranks[stop] + size / 150]
        axes.plot(ends, [0.6 + 0.4 * level] * 2, color=style.BLACK, linewidth=2.5, clip_on=False, zorder=4)
    axes.set(xlim=(1, size), ylim=(depth, 0), yticks=[])
    axes.xaxis.tick_top()
    axes.xaxis.set_major_locator(MaxNLocator(11, integer=True))
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.spines["top"].set_visible(True)
    axes.grid(visible=False)
    return figure
