"""The verdict, bound and price of short days against brute force. EELD_TEST_DAYS=4000 runs more of them."""

import math

import pytest

import eeld
from eeld.algorithms.exact import Exact
from tests.exact.day.typed_days import brute_force, typed_day
from tests.known import without_price_check
from tests.seeds import seed_count

DAYS = seed_count(30, 60, "EELD_TEST_DAYS")
RISE = 1e-5  # of the peak demand


def solved(day):
    return eeld.solve(day.system, Exact(time_limit=30), day.objective, day.demand, emission_cap=day.cap)


def check(seed):
    """What the day turned out to be: "refused", "priced" or "without a price"."""
    day = typed_day(seed)
    least = brute_force(day)
    try:
        result = solved(day)
    except eeld.InfeasibleError:
        assert least == math.inf, "a feasible day is refused"
        return "refused"
    assert result.feasible
    assert result.bound <= min(least, result.objective), "the bound is false"
    assert result.status == "optimal", f"{result.status} at a gap of {result.gap}"
    assert result.objective <= least + 1e-7 * abs(least) + 1e-4
    if result.price is None:
        return "without a price"
    period, rise = seed % len(day.demand), RISE * max(*map(abs, day.demand), 10)
    raised = day._replace(demand=[load + rise * (index == period) for index, load in enumerate(day.demand)])
    slack = 0.01 * max(abs(result.price[period]), 1) + 2e-7 * abs(result.objective) / rise
    assert (brute_force(raised) - result.objective) / rise >= result.price[period] - slack, "the price is too high"
    with without_price_check():
        change = (solved(raised).objective - result.objective) / rise
    assert change == pytest.approx(result.price[period], abs=slack), "the price is not the change in the optimum"
    return "priced"


@pytest.mark.parametrize("seed", range(DAYS))
def test_a_typed_day_agrees_with_brute_force(seed):
    check(seed)


@pytest.mark.parametrize("seed", [844, 1395, 1574, 1791, 2070])
def test_a_ramp_or_cap_that_all_but_binds_leaves_no_false_price(seed):
    check(seed)


@pytest.mark.parametrize("seed", [1708, 2659])
def test_a_node_on_the_edge_of_the_tolerance_leaves_no_gap(seed):
    check(seed)


@pytest.mark.parametrize("seed", [404, 665, 800])
def test_a_badly_scaled_node_leaves_no_gap(seed):
    check(seed)
