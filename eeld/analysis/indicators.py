"""Quality indicators of fronts. A front is here an array with a row for each point and a column for each objective."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from eeld.model.fleet import Floats
from eeld.search.archive import REFERENCE_POINT, non_dominated_rows, scale_of

FrontData = Mapping[str, Any]
"""The fields of a `Front`, as it has them or as they are stored."""


def objectives_by_name(front: FrontData) -> dict[str, Floats]:
    """Return each objective of a front. Earlier releases stored only cost and emission."""
    named = front.get("objectives") or {name: front[name] for name in ("cost", "emission")}
    return {name: np.array(values, dtype=float) for name, values in named.items()}


def values_of(front: FrontData) -> Floats:
    return np.column_stack(list(objectives_by_name(front).values()))


def merged(fronts: Sequence[FrontData]) -> Floats:
    """Return the points of all the fronts that none of their points dominates."""
    values = np.concatenate([values_of(front) for front in fronts])
    return values[non_dominated_rows(values)]


def quality(front: FrontData, reference: Floats) -> dict[str, float]:
    """Return a front's hypervolume, IGD+ and spacing, on axes scaled so that the reference runs from 0 to 1.

    A single point has no spacing.
    """
    import moocore

    least, extent = scale_of(reference)
    ours, best = (values_of(front) - least) / extent, (reference - least) / extent
    measures = {"hypervolume": _hypervolume(ours), "igd_plus": float(moocore.igd_plus(ours, ref=best))}
    return measures | ({"spacing": spacing(ours)} if len(ours) > 1 else {})


def hypervolume_curve(front: FrontData, reference: Floats) -> list[tuple[int, float]]:
    """Return the hypervolume, on the same axes, that a front had after each of some numbers of evaluations."""
    least, extent = scale_of(reference)
    return [(used, _hypervolume((np.array(values) - least) / extent)) for used, values in front.get("history") or ()]


def spacing(values: Floats) -> float:
    """Return the standard deviation of each point's city-block distance to its nearest neighbour (Schott's spacing).

    It is 0 where the points lie evenly, and says nothing of how good they are.
    """
    from scipy.spatial import KDTree

    distances, _ = KDTree(values).query(values, k=2, p=1)
    return float(distances[:, 1].std())


def coverage(first: Sequence[Floats], second: Sequence[Floats]) -> float:
    """Return the set coverage C(A, B), as a mean over all pairs of a front A of `first` and a front B of `second`.

    That is the share of B's points for which A has a point that is at least as good in every objective.
    """
    points = np.concatenate(second)
    weights = np.concatenate([np.full(len(front), 1 / len(front)) for front in second]) / len(second)
    shares = []
    for front in first:
        is_covered = np.zeros(len(points), dtype=bool)
        for point in front:
            is_covered |= (point <= points).all(axis=1)
        shares.append(weights[is_covered].sum())
    return float(np.mean(shares))


def best_compromise(values: Floats) -> int:
    """Return the point with the greatest sum of fuzzy memberships, each from 0 at the worst value to 1 at the best."""
    return int(np.argmax(((values.max(axis=0) - values) / scale_of(values)[1]).sum(axis=1)))


def _hypervolume(scaled: Floats) -> float:
    import moocore

    return float(moocore.hypervolume(scaled, ref=REFERENCE_POINT))
