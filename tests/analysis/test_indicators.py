"""The indicators of fronts against pymoo's and against values worked by hand, and the choice of a front's points."""

from itertools import combinations

import numpy as np
import pytest

from eeld.analysis import indicators
from eeld.search.archive import Archive, thinned
from eeld.search.several import even_weights


def front(values):
    return {"objectives": {f"f{k}": column for k, column in enumerate(np.array(values, dtype=float).T)}}


def on_a_sphere(count, objectives, seed):
    points = np.abs(np.random.default_rng(seed).normal(size=(count, objectives)))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def test_by_hand():
    """Scaled, the points are (0, 1), (0.5, 0.75) and (1, 0), and the reference has (0.5, 0.5) in the middle."""
    ours, reference = front([(10, 6), (20, 5), (30, 2)]), np.array([(10, 6), (20, 4), (30, 2)])
    expected = {"hypervolume": 0.5 * 0.1 + 0.5 * 0.35 + 0.1 * 1.1, "igd_plus": 0.25 / 3}
    assert indicators.quality(ours, reference) == pytest.approx(expected | {"spacing": np.std([0.75, 0.75, 1.25])})
    history = {"history": [(5, [(20, 5)]), (9, indicators.values_of(ours))]}
    curve = indicators.hypervolume_curve(history, reference)
    assert dict(curve) == pytest.approx({5: 0.6 * 0.35, 9: expected["hypervolume"]})
    assert indicators.merged([ours, front([(20, 4), (30, 2), (31, 3)])]).tolist() == reference.tolist()


def test_coverage_by_hand():
    a, b, c = np.array([(1, 4), (3, 1)]), np.array([(1, 4), (2, 3), (4, 2)]), np.array([(5, 5)])
    assert (indicators.coverage([a], [b]), indicators.coverage([b], [a])) == pytest.approx((2 / 3, 1 / 2))
    assert indicators.coverage([a, c], [b, c]) == pytest.approx((2 / 3 + 1 + 0 + 1) / 4)


@pytest.mark.parametrize("objectives", [2, 3])
def test_against_pymoo(objectives):
    pytest.importorskip("pymoo")
    from pymoo.indicators.hv import HV
    from pymoo.indicators.igd_plus import IGDPlus
    from pymoo.indicators.spacing import SpacingIndicator

    sizes = np.array([1000, 0.01, 5])[:objectives]
    reference = on_a_sphere(60, objectives, 0) * sizes + 7
    ours = on_a_sphere(15, objectives, 1) * 1.03 * sizes + 7
    scaled = {"zero_to_one": True, "ideal": reference.min(axis=0), "nadir": reference.max(axis=0)}
    assert indicators.quality(front(ours), reference) == pytest.approx(
        {
            "hypervolume": HV(ref_point=np.full(objectives, 1.1), norm_ref_point=False, **scaled)(ours),
            "igd_plus": IGDPlus(reference, zero_to_one=True)(ours),
            "spacing": SpacingIndicator(**scaled)(ours),
        }
    )


@pytest.mark.parametrize("objectives", [2, 3])
def test_the_archive_holds_just_the_non_dominated(objectives):
    values = np.random.default_rng(0).integers(40, size=(900, objectives)).astype(float)
    values = values[values.sum(axis=1) > 35]
    archive = Archive(objectives, objectives)
    for batch in np.array_split(values, 50):
        archive.add(-batch, batch)
    rows, kept = archive.contents()
    best = {tuple(v) for v in values if not ((values <= v).all(axis=1) & (values < v).any(axis=1)).any()}
    assert sorted(best) == list(map(tuple, kept)) and (rows == -kept).all()


@pytest.mark.parametrize("objectives", [2, 3])
def test_thinning_keeps_the_ends_and_nearly_the_best_hypervolume(objectives):
    values = on_a_sphere(13, objectives, 2)
    ends, chosen = set(values.argmin(axis=0)), thinned(values, 6)

    def volume(rows):
        return indicators.quality(front(values[list(rows)]), values)["hypervolume"]

    rivals = [(*ends, *rest) for rest in combinations(set(range(13)) - ends, 6 - len(ends))]
    assert len(chosen) == 6 and ends <= set(chosen) and volume(chosen) > 0.98 * max(map(volume, rivals))
    assert len(set(thinned(on_a_sphere(500, objectives, 3), 6))) == 6


def test_even_weights():
    assert even_weights(2, 5)[:, 0].tolist() == [0, 0.25, 0.5, 0.75, 1]
    assert [len(even_weights(3, most)) for most in (2, 6, 20, 21)] == [3, 6, 15, 21]
