"""Days at the edges of the model: prices, slack units, zeros, refusals and limits."""

import os
import signal
import threading
from pathlib import Path

import numpy as np
import pytest

import eeld
from eeld.exact import anchors
from eeld.exact.backends.highs import LinearProgram
from eeld.exact.backends.matrix import matrix_of
from eeld.exact.deadline import Deadline
from tests.fleets import random_system, steep_day
from tests.known import fleet_of

CASES = Path(__file__).parent / "cases"
CHEAP = {"p_min": 0, "p_max": 100, "cost_lin": 10, "ramp_up": 30, "ramp_down": 30}
DEAR = {"p_min": 0, "p_max": 100, "cost_lin": 30}


@pytest.mark.parametrize(
    ("name", "cost", "prices"),
    [("day_price_concave", 3590, [29, 21]), ("day_price_valve", 2759.5967, [20.354, 15.994])],
)
def test_a_day_that_is_not_convex_has_its_own_prices(name, cost, prices):
    result = eeld.solve(CASES / f"{name}.yaml")
    assert result.status == "optimal" and result.cost == pytest.approx(cost, abs=1e-4)
    assert result.price == pytest.approx(prices, abs=5e-4)


def test_at_a_corner_the_price_is_that_of_the_next_unit_of_demand():
    assert eeld.solve(fleet_of(CHEAP, DEAR), demand=[90, 100]).price == pytest.approx([10, 30])


def test_there_is_no_price_where_no_more_can_be_served():
    result = eeld.solve(fleet_of(CHEAP, DEAR), demand=[90, 200])
    assert result.status == "optimal" and result.price is None


@pytest.mark.parametrize("order", [1, -1])
def test_of_two_tied_optima_the_dearer_never_sets_the_price(order):
    # Either unit serves 50 MW for 1000. The next MW costs 15 on the first, and 10 on the second.
    units = [{"p_min": 0, "p_max": 100, "cost_lin": lin, "cost_quad": quad} for lin, quad in ((25, -0.1), (30, -0.2))]
    result = eeld.solve(fleet_of(*units[::order]), demand=[50, 50])
    assert result.status == "optimal" and result.cost == pytest.approx(2000)
    assert result.price is None or result.price == pytest.approx([10, 10])


def test_ramps_that_end_on_a_zone_reach_it():
    # In floats 184.4 − 62.5 − 62.5 is above 59.4.
    falling = {"p_min": 0, "p_max": 200, "cost_lin": 30, "p_prev": 184.4, "ramp_down": 62.5, "zones": ((59.4, 110),)}
    result = eeld.solve(fleet_of(falling, {"p_min": 0, "p_max": 100, "cost_lin": 10}), demand=[150, 150])
    assert result.status == "optimal" and result.dispatch[:, 0] == pytest.approx([121.9, 59.4])


@pytest.mark.parametrize("zones", [(), ((50, 75),)])
@pytest.mark.parametrize("export", [0, -1e9])
def test_slack_units_of_a_billion_close(zones, export):
    slack = [{"p_min": 0, "p_max": 1e9, "cost_lin": 1000}, {"p_min": export, "p_max": 0, "cost_lin": 5}]
    result = eeld.solve(fleet_of(CHEAP | {"zones": zones}, *slack), demand=[40, 150])
    sold = 10 * 100 + 10 * 70 - 5 * 30 + 1000 * 50 if not zones else 10 * 175 - 5 * 35 + 1000 * 50
    assert result.status == "optimal"
    assert result.cost == pytest.approx(sold if export else 10 * 90 + 100_000 if zones else 10 * 110 + 80_000)


@pytest.mark.parametrize("ripple", [0, 20])
def test_a_demand_and_an_optimum_of_zero_close(ripple):
    result = eeld.solve(fleet_of(CHEAP | {"valve_amp": ripple, "valve_freq": 0.1}, DEAR), demand=[0, 0, 0])
    assert result.status == "optimal" and result.bound <= result.cost == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_a_day_that_leans_on_every_ramp_is_not_refused(seed):
    system = random_system(seed, 4, zones=0.8, ramps=1, losses=0.8)
    assert eeld.solve(system, "pso", demand=steep_day(system, seed, 6)[1], budget=50).feasible


def test_with_losses_a_near_miss_is_ruled_out():
    system = fleet_of(CHEAP | {"p_prev": 50}, CHEAP | {"p_prev": 50}, losses=eeld.Losses(((2e-4, 0), (0, 1e-4))))
    first, most = system.fleet.delivered(np.array([[20.0, 20.0], [50.0, 50.0]]))
    assert eeld.solve(system, demand=[first, most]).feasible
    with pytest.raises(eeld.InfeasibleError, match="hour 2"):
        eeld.solve(system, demand=[first, most + 1e-4])


def test_a_profile_that_is_not_decided_is_not_called_infeasible(monkeypatch):
    monkeypatch.setattr(anchors, "_SECONDS", -1)
    monkeypatch.setattr("eeld.exact.relaxations.convex.blocks.solve_quadratic", lambda *given: None)
    with pytest.raises(eeld.EeldError, match="none was ruled out") as caught:
        eeld.solve("dynamic5", "pso", demand=[400, 450, 700, 400])
    assert not isinstance(caught.value, eeld.InfeasibleError)


def test_a_period_that_is_no_hour_is_not_called_one():
    with pytest.raises(eeld.InfeasibleError, match="period 2"):
        eeld.solve("dynamic5", demand=[400, 500], period_hours=0.25)


def test_ctrl_c_reaches_through_highs(request):
    # A market split problem, which HiGHS would not decide before its deadline.
    entries = np.random.default_rng(0).integers(1, 100, (50, 6)).astype(float)
    program, (column, row) = LinearProgram(), entries.nonzero()
    program.add_columns(np.zeros(50), np.zeros(50), np.ones(50))
    program.add_rows(matrix_of(row, column, entries.ravel(), entries.sum(axis=0) // 2, is_equality=True))
    program.require_integers(np.arange(50))
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background shell ignores it
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        program.solve(Deadline(30))
