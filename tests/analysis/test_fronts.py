from functools import cache

import numpy as np
import pytest

import eeld
from eeld.analysis.front_methods import METHODS
from eeld.analysis.fronts import front_quality
from tests.known import fleet_of, system


@cache
def reference(name):
    return eeld.pareto_front(system(name), 21)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_gives_feasible_non_dominated_points(method):
    front = eeld.pareto_front(system("ieee30"), 11, method=method, budget=1003)
    assert 5 <= len(front.cost) <= 11 and front.evaluations <= 1003
    used = [count for count, _ in front.history]
    assert used == sorted(set(used)) and (len(used) > 5 if front.evaluations else not used)
    assert (np.diff(front.cost) > 0).all() and (np.diff(front.emission) < 0).all()
    for dispatch, cost in zip(front.dispatch, front.cost, strict=True):
        checked = eeld.evaluate(system("ieee30"), dispatch)
        assert checked.feasible and checked.cost == cost
    assert front_quality(front, reference("ieee30"))["hypervolume"] > 0.9


def test_the_ends_and_the_compromise_of_ieee30():
    front = reference("ieee30")
    assert (front.cost[0], front.emission[-1]) == pytest.approx((605.998370, 0.194179), abs=1e-6)
    assert 612 < front.cost[front.compromise] < 620
    assert (np.diff(front.abatement) > 0).all()


@pytest.mark.parametrize("name", ["ieee30", "emission10", "emission40"])
def test_the_reference_is_even_and_proven(name):
    front = reference(name)
    steps = np.hypot(np.diff(front.cost) / np.ptp(front.cost), np.diff(front.emission) / np.ptp(front.emission))
    assert len(front.cost) == 21 and (front.gap <= 1e-6).all()
    assert steps.min() / steps.mean() > 0.7 and steps.max() / steps.mean() < 1.3


def test_caps_find_stretches_that_weights_miss():
    assert (np.diff(reference("emission40").abatement) < 0).any()
    assert (np.diff(eeld.pareto_front(system("emission40"), 21, method="weights").abatement) >= 0).all()


@pytest.mark.parametrize("name", ["ieee30", "emission10", "emission40"])
def test_the_firefly_is_ahead_of_nsga2(name):
    fronts = (eeld.pareto_front(system(name), 21, method=method, budget=2100) for method in ("firefly", "nsga2"))
    ours, theirs = (front_quality(front, reference(name))["hypervolume"] for front in fronts)
    assert ours >= theirs


def test_a_linear_front_by_hand_with_ties_at_both_ends():
    units = [{"p_min": 0, "p_max": 100, "cost_lin": c, "em_lin": e} for c, e in ((10, 2), (10, 1), (50, 0), (30, 0))]
    front = eeld.pareto_front(fleet_of(*units, demand=100), 5)
    assert front.cost == pytest.approx([1000, 1500, 2000, 2500, 3000])
    assert front.emission == pytest.approx([100, 75, 50, 25, 0], abs=1e-6)
    assert front.abatement == pytest.approx([20] * 5)


def test_fronts_with_fewer_points_than_asked():
    cheap, clean = ({"p_min": 0, "p_max": 100, "cost_lin": c, "em_lin": e} for c, e in ((10, 2), (30, 1)))
    assert eeld.pareto_front(fleet_of(cheap, clean | {"em_lin": 3}, demand=100)).cost == pytest.approx([1000])
    on_or_off = fleet_of(cheap | {"zones": ((0, 50), (50, 100))}, clean, demand=100)
    assert eeld.pareto_front(on_or_off).cost == pytest.approx([1000, 2000, 3000])


def test_the_front_of_a_day():
    front = eeld.pareto_front(system("kumar6"), 4, demand=[500, 700])
    assert front.dispatch.shape == (4, 2, 6)
    assert (front.cost[0], front.emission[-1]) == pytest.approx((27442.4960 + 36912.2004, 261.48837 + 434.13072))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [({"system": "valve3"}, "no emission"), ({"points": 1}, "points"), ({"method": "nsg2"}, "Did you mean 'nsga2'")],
)
def test_bad_input(arguments, message):
    with pytest.raises(eeld.EeldError, match=message):
        eeld.pareto_front(**{"system": "ieee30"} | arguments)
