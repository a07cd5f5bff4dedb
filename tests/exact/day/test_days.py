import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import eeld
from eeld.algorithms.exact import Exact
from eeld.exact import progress
from tests.known import fleet_of, system, without_price_check

SLOW = {"p_min": 0, "p_max": 300, "cost_lin": 10, "em_lin": 1, "ramp_up": 50, "ramp_down": 50}
FAST = {"p_min": 0, "p_max": 100, "cost_lin": 30, "em_lin": 0.5}


@cache
def least_cost(given, **options):
    return eeld.solve(given, Exact(time_limit=600, **options), "cost")


@pytest.mark.parametrize(("name", "least"), [("dynamic5", 17852.9583), ("dynamic10", 291816.0890)])
def test_least_daily_emission_is_proven(name, least):
    result = eeld.solve(name, objective="emission")
    assert result.status == "optimal" and result.feasible
    assert result.emission == pytest.approx(least, abs=1e-4)
    assert result.price.shape == (24,)


@pytest.mark.parametrize(("lossy", "known"), [(True, 42984.478), (False, 42524.278)])
def test_five_units_with_valve_points_are_proven(lossy, known):
    five = system("dynamic5")
    result = least_cost(five if lossy else replace(five, losses=None))
    assert result.status == "optimal" and result.cost == pytest.approx(known, abs=1e-3)


def test_the_prices_of_a_long_day_with_valve_points_are_the_change_in_its_optimum():
    result = least_cost(system("dynamic5"))
    with without_price_check():
        raised = eeld.solve("dynamic5", Exact(time_limit=600), "cost", np.add(system("dynamic5").demand, 0.02))
    assert (raised.cost - result.cost) / 0.02 == pytest.approx(result.price.sum(), rel=1e-2)


@pytest.mark.parametrize(
    ("name", "known", "gap"),
    [("dynamic10", 2463344.52, 5e-4), ("dynamic10_cec", 1016167.52, 1e-3), ("dynamic30", 3046056.05, 2e-3)],
)
def test_larger_days_come_near_the_best_known_and_admit_their_gap(name, known, gap):
    result = least_cost(name, node_limit=700)
    assert result.feasible and result.cost <= known * 1.0005
    assert result.status == "node_limit" and 1e-6 < result.gap < gap and result.bound < known


def test_more_work_buys_a_better_schedule_and_a_better_bound():
    short, long = (least_cost("dynamic30", node_limit=nodes) for nodes in (250, 700))
    assert long.cost < short.cost and long.bound > short.bound


def test_a_long_solve_shows_its_progress(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_FIRST", 0.0)
    result = eeld.solve("dynamic5", objective="cost", demand=system("dynamic5").demand[:8])
    shown = capsys.readouterr()
    lines = re.findall(r"dynamic5 after \d+ s: cost ([\d,.]+), bound ([\d,.]+), gap \S+%", shown.err)
    costs, bounds = np.array([[float(figure.replace(",", "")) for figure in line] for line in lines]).T
    assert shown.out == "" and len(lines) > 1
    assert (
        (np.diff(costs) <= 0).all() and (np.diff(bounds) >= 0).all() and bounds[-1] <= result.cost <= costs[-1] + 1e-3
    )


def test_hourly_prices_by_hand():
    # One more MW in hour 1 costs 10, and lets the slow unit replace a MW of the fast one in hour 2, saving 20.
    result = eeld.solve(fleet_of(SLOW, FAST), objective="cost", demand=[100, 200])
    assert result.status == "optimal"
    assert result.dispatch == pytest.approx(np.array([[100, 0], [150, 50]]), abs=1e-6)
    assert result.price == pytest.approx([-10, 30], abs=1e-5)


def test_the_first_hour_ramps_from_p_prev():
    result = eeld.solve(fleet_of(SLOW | {"p_prev": 20}, FAST), objective="cost", demand=[100, 200])
    assert result.status == "optimal"
    assert result.dispatch == pytest.approx(np.array([[70, 30], [120, 80]]), abs=1e-6)


def test_piecewise_linear_costs():
    bands = (eeld.Fuel(0, 100, 0, 10), eeld.Fuel(100, 300, -3000, 40))
    result = eeld.solve(fleet_of(SLOW | {"cost_lin": 0, "fuels": bands}, FAST), objective="cost", demand=[150, 280])
    assert result.status == "optimal"
    assert result.dispatch == pytest.approx(np.array([[130, 20], [180, 100]]), abs=1e-5)


def test_a_cap_on_the_whole_day():
    smooth = replace(
        system("dynamic5"), generators=tuple(replace(u, valve_amp=0) for u in system("dynamic5").generators)
    )
    free, capped = (eeld.solve(smooth, objective="cost", emission_cap=cap) for cap in (None, 18_500))
    assert capped.status == "optimal" and capped.cost > free.cost
    assert free.emission > 18_500 >= capped.emission > 18_499.99


def test_without_ramps_a_day_is_its_hours():
    day = eeld.solve("valve13", demand=[1800, 2520])
    assert day.status == "optimal"
    assert day.cost == pytest.approx(17963.8292 + 24169.9177)


def test_a_list_of_one_demand_keeps_the_period_axis():
    assert eeld.solve("textbook3", demand=[800]).dispatch.shape == (1, 3)


@pytest.mark.parametrize("algorithm", ["exact", "firefly", "pso", "firefly_memetic"])
@pytest.mark.parametrize("zones", [(), ((110, 140),)])
def test_a_profile_that_needs_looking_ahead(algorithm, zones):
    # Only a slow unit that starts at 100 and climbs at its full rate serves the last hour.
    steep = fleet_of(SLOW | {"cost_lin": 50, "zones": zones}, FAST)
    result = eeld.solve(steep, algorithm, "cost", [150, 170, 210, 350], budget=300)
    assert result.feasible
    assert result.dispatch[:, 0] == pytest.approx([100, 150, 200, 250], abs=1e-6)


@pytest.mark.parametrize(
    ("name", "demand", "hour"),
    [("dynamic5", [400, 450, 700, 400], 3), ("dynamic5", [400, 800, 2000], 2), ("dynamic5", [500, 600, 2000], 3)],
)
def test_a_profile_out_of_reach_names_the_first_hour_that_fails(name, demand, hour):
    with pytest.raises(eeld.InfeasibleError, match=f"hour {hour}"):
        eeld.solve(name, "pso", demand=demand)


def test_units_that_are_alike_in_the_first_hour_only_are_not_ordered():
    unit = {"p_min": 0, "p_max": 300, "cost_lin": 10, "cost_quad": 0.01, "valve_amp": 1, "valve_freq": 0.1}
    slow, quick = {"p_prev": 70, "ramp_up": 10, "ramp_down": 50}, {"p_prev": 30, "ramp_up": 50, "ramp_down": 10}
    fleet, demand = fleet_of(unit | slow, unit | quick), [150, 210]
    result = eeld.solve(fleet, demand=demand)
    assert result.dispatch[1, 1] >= 120 - 1e-6 and result.status == "optimal"


@pytest.mark.parametrize("cap", [None, 0.995])
def test_a_long_convex_day_is_priced_without_a_linear_program(cap, monkeypatch):
    rng = np.random.default_rng(0)
    columns = rng.uniform([20, 200, 6, 0.001, 0.2], [80, 500, 14, 0.01, 1], (20, 5)).tolist()
    units = [
        eeld.Generator(low, high, "", 100, lin, quad, em_lin=rate, ramp_up=high / 12, ramp_down=high / 12)
        for low, high, lin, quad, rate in columns
    ]
    demand = sum(unit.p_max for unit in units) * (0.6 + 0.22 * np.sin(np.arange(48) * np.pi / 12))
    fleet = eeld.System("convex", tuple(units), tuple(demand.tolist()))
    terms = {"objective": "cost", "emission_cap": cap and cap * eeld.solve(fleet, objective="cost").emission}
    monkeypatch.delattr("eeld.exact.backends.highs.LinearProgram.solve")
    result = eeld.solve(fleet, **terms)
    for period in (0, 12, 25):  # the last two are on ramps
        costs = [eeld.solve(fleet, demand=demand + step * np.eye(48)[period], **terms).cost for step in (-0.2, 0.2)]
        assert result.price[period] == pytest.approx((costs[1] - costs[0]) / 0.4, rel=1e-3)
