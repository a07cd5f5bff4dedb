"""The non-dominated candidates of a search, and the choice of a few of them for a front."""

import numpy as np
from numpy.typing import NDArray

from eeld.model.fleet import Floats

Indices = NDArray[np.intp]
REFERENCE_POINT = 1.1
"""The corner to which a hypervolume reaches, on each axis scaled from 0 to 1."""
_LEAST_BATCH = 256  # of new rows, before the dominated ones are dropped
_SHORTLIST = 5  # times the points asked for


class Archive:
    """An unbounded external archive: each candidate that none other dominates, with a column for each objective."""

    def __init__(self, variables: int, objectives: int) -> None:
        self._rows, self._values = [np.empty((0, variables))], [np.empty((0, objectives))]
        self._unsorted = 0

    def add(self, rows: Floats, values: Floats) -> None:
        self._rows.append(rows)
        self._values.append(values)
        self._unsorted += len(rows)
        if self._unsorted > max(_LEAST_BATCH, len(self._values[0])):
            self.contents()

    def contents(self) -> tuple[Floats, Floats]:
        """Return the candidates and their objectives."""
        if self._unsorted:
            rows, values = np.concatenate(self._rows), np.concatenate(self._values)
            kept = non_dominated_rows(values)
            self._rows, self._values, self._unsorted = [rows[kept]], [values[kept]], 0
        return self._rows[0], self._values[0]


def non_dominated_rows(values: Floats) -> Indices:
    """Return the rows that no other dominates, and one of any that are equal, by their rising first column."""
    import moocore

    kept = np.flatnonzero(moocore.is_nondominated(values)) if len(values) > 1 else np.arange(len(values))
    return kept[np.lexsort(values[kept].T[::-1])]


def scale_of(values: Floats) -> tuple[Floats, Floats]:
    """Return the least of each column, and its extent. A column that has none is given its own size, or 1."""
    least, extent = values.min(axis=0), np.ptp(values, axis=0)
    return least, np.where(extent > 0, extent, np.where(least != 0, np.abs(least), 1.0))


def thinned(values: Floats, count: int) -> Indices:
    """Choose at most `count` of some non-dominated rows, by greedy hypervolume subset selection.

    The best row in each objective stays. Of the others, the one that adds least to the hypervolume goes, until few
    enough are left. A long archive is first cut to a shortlist that is spread evenly, as that is much quicker.
    """
    import moocore

    if len(values) <= count:
        return np.arange(len(values))
    least, extent = scale_of(values)
    scaled, extremes = (values - least) / extent, np.unique(values.argmin(axis=0))
    kept = _farthest_first(scaled, extremes, _SHORTLIST * count)
    while len(kept) > count:
        contributions = np.array(moocore.hv_contributions(scaled[kept], ref=REFERENCE_POINT))
        contributions[: len(extremes)] = np.inf
        kept = np.delete(kept, contributions.argmin())
    return np.sort(kept)


def _farthest_first(points: Floats, first: Indices, count: int) -> Indices:
    """Start with the rows `first`, and add the row that is farthest from all those chosen, until there are `count`."""
    chosen, distances = first.tolist(), np.full(len(points), np.inf)
    columns = np.ascontiguousarray(points.T)
    for place in range(min(count, len(points))):
        if place == len(chosen):
            chosen.append(int(distances.argmax()))
        np.minimum(distances, np.square(columns - columns[:, chosen[place], None]).sum(axis=0), out=distances)
    return np.array(chosen)
