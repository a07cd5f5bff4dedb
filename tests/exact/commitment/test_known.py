"""Known optima with commitment, whose proof each is, its prices, and its refusals."""

import math
from dataclasses import replace

import numpy as np
import pytest

import eeld
from eeld import Generator, System
from eeld.errors import EeldWarning
from eeld.exact.backends.highs import Branched

BASE = Generator(50, 200, "base", cost_const=100, cost_lin=10)
PEAKER = Generator(20, 100, "peaker", cost_const=50, cost_lin=30, committable=True, initial_hours=-2, start_cost=70)


def test_ten_units_have_their_known_optimum_with_a_reserve_that_is_met_to_the_last_bit():
    result = eeld.solve("uc10", objective="cost")
    assert (result.status, result.bound_source) == ("optimal", "HiGHS")
    assert result.cost == pytest.approx(563_937.687, abs=0.01)
    assert 0.99 * result.cost < result.details["own_bound"] < result.bound
    checked = eeld.evaluate("uc10", result.dispatch, commitment=result.commitment)
    assert checked.feasible and (checked.cost, checked.start_cost) == (result.cost, result.start_cost)
    assert result.price[0] == pytest.approx(17.26 + 2 * 0.00031 * 245)


def test_a_hundred_units_in_ten_clusters_come_within_a_thousandth():
    result = eeld.solve("uc100", eeld.make_algorithm("exact", tolerance=2e-3), "cost")
    assert result.status == "optimal"
    assert result.bound <= 5_597_770.342 <= result.cost


def test_the_proof_is_our_own_where_the_lagrangian_bound_closes_the_gap():
    result = eeld.solve(System("light", [BASE, PEAKER], [120, 150]))
    assert (result.status, result.bound_source, result.cost) == ("optimal", "eeld", pytest.approx(2900))
    assert result.details["own_bound"] == result.bound


def test_a_unit_with_no_minimum_is_on_at_no_output_to_hold_the_reserve():
    result = eeld.solve(System("idle", [BASE, replace(PEAKER, p_min=0)], [190], reserve=30))
    assert result.commitment.tolist() == [[True, True]]
    assert result.dispatch[0] == pytest.approx([190, 0])
    assert (result.cost, result.start_cost) == pytest.approx((2000 + 50 + 70, 70))


def test_prices_are_those_at_the_commitment_and_of_the_last_megawatt_where_the_next_needs_a_start():
    result = eeld.solve(System("peak", [BASE, PEAKER], [150, 200, 210, 260]))
    assert result.commitment[:, 1].tolist() == [False, False, True, True]
    assert result.price == pytest.approx([10, 10, 10, 30])


@pytest.mark.parametrize(
    ("changes", "demand", "reserve", "words"),
    [
        ({"min_up": 4}, [100, 250, 100, 60, 100], None, r"hour 4 \(60 MW after 100\), the first that fails"),
        ({"min_down": 4}, [100, 250, 250], None, "250 MW in hour 2: its units deliver from 50 to 200"),
        ({"min_down": 4}, [100, 190, 190], 20, "reserve of 20 MW in period 2: the most that could be held is 10"),
        ({"must_run": True, "min_down": 4}, [100, 100], None, "unit peaker can be neither on nor off in hour 1"),
    ],
)
def test_a_day_that_cannot_be_served_is_refused_with_its_first_hour(changes, demand, reserve, words):
    with pytest.raises(eeld.EeldError, match=words):
        eeld.solve(System("hard", [BASE, replace(PEAKER, **changes)], demand, reserve=reserve))


def test_a_milp_in_a_process_of_its_own_gives_the_same_answer(monkeypatch):
    monkeypatch.setattr("eeld.exact.backends.milp._VAST", 300)
    result = eeld.solve("uc4")
    assert (result.status, result.cost) == ("optimal", pytest.approx(74_109.90))


def test_a_bound_of_highs_that_a_schedule_refutes_is_dropped(monkeypatch):
    from eeld.exact.backends.milp import Search

    hear = Search._hear
    monkeypatch.setattr(Search, "_hear", lambda self, news: hear(self, news._replace(bound=1.05 * news.value)))
    monkeypatch.setattr("eeld.exact.commitment.strategy.CommitmentStrategy._relax", lambda self: None)
    result = eeld.solve("uc4")
    assert result.cost == pytest.approx(74_109.90)
    assert (result.status, result.bound) == ("gap_open", None)


def test_a_search_that_fails_keeps_our_own_bound(monkeypatch):
    monkeypatch.setattr("eeld.exact.backends.milp.Search.run", lambda *_: Branched())
    with pytest.warns(EeldWarning, match="could not rule one out"):
        result = eeld.solve("uc4")
    assert result.bound_source == "eeld" and math.isfinite(result.bound) and result.bound < 74_109.90


def test_a_cap_and_a_front_switch_units():
    dirty, clean = replace(BASE, committable=True, em_const=20, em_lin=1), replace(PEAKER, em_lin=0.2)
    system = System("two fuels", [dirty, clean], [80, 90])
    assert eeld.solve(system, objective="cost").commitment.tolist() == [[True, False]] * 2
    capped = eeld.solve(system, objective="cost", emission_cap=60)
    assert capped.commitment.tolist() == [[False, True]] * 2
    assert (capped.cost, capped.emission) == pytest.approx((170 * 30 + 100 + 70, 34))
    with pytest.raises(eeld.InfeasibleError, match=r"least possible emission at this demand is 34 "):
        eeld.solve(system, objective="cost", emission_cap=30)
    assert np.ptp(eeld.pareto_front(system, points=4).emission) == pytest.approx(210 - 34)
