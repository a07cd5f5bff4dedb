from dataclasses import replace

import numpy as np
import pytest

import eeld
from tests.known import OPTIMA, fleet_of, system, with_costs_times


@pytest.mark.parametrize(("name", "demand", "losses", "objective", "least"), OPTIMA)
def test_known_optima_are_proven(name, demand, losses, objective, least):
    result = eeld.solve(system(name, losses), objective=objective, demand=demand)
    assert result.feasible and result.status == "optimal" and 0 <= result.gap <= 1e-7
    assert result.objective == pytest.approx(float(least), abs=0.6 * 10.0 ** -len(least.partition(".")[2]))


def test_textbook_dispatch_and_price():
    result = eeld.solve("textbook3", demand=800)
    assert result.dispatch == pytest.approx([400, 250, 150], abs=1e-8)
    assert result.price == pytest.approx(8.5, abs=1e-9)


@pytest.mark.parametrize(
    ("name", "objective", "demand", "cap"),
    [
        ("paper6", "weighted", 2.8, None),
        ("ieee30", "emission", 1.0, None),
        ("ieee30", "cost", 2.834, 0.2),
        ("zones15", "cost", 2630, None),
        ("valve40", "cost", 10500, None),
    ],
)
def test_the_price_is_the_slope_of_the_optimum(name, objective, demand, cap):
    step = 1e-5 * demand
    less, here, more = (
        eeld.solve(system(name), "exact", objective, demand + d, emission_cap=cap) for d in (-step, 0, step)
    )
    assert here.price == pytest.approx((more.objective - less.objective) / (2 * step), rel=1e-4)
    assert (here.price < 0) == (objective == "emission")


@pytest.mark.parametrize(("demand", "cost", "price"), [(50, 0, 0), (100, 0, None), (250, 3000, 20), (450, 8000, 40)])
def test_linear_units_and_ties(demand, cost, price):
    units = [{"p_min": 0, "p_max": top, "cost_lin": lin} for top, lin in ((100, 0), (100, 20), (200, 20), (100, 40))]
    result = eeld.solve(fleet_of(*units), demand=demand)
    assert result.status == "optimal" and result.gap <= 1e-7
    assert result.cost == pytest.approx(cost)
    assert result.price == (None if price is None else pytest.approx(price))


def test_linear_units_with_losses():
    base = system("kumar6")
    linear = replace(base, generators=tuple(replace(unit, cost_quad=0) for unit in base.generators))
    exact, local = (eeld.solve(linear, algorithm, "cost", 700) for algorithm in ("exact", "slsqp"))
    assert exact.status == "optimal"
    assert exact.cost == pytest.approx(local.cost, rel=1e-9)


@pytest.mark.parametrize("name", ["textbook3", "zones6", "valve13", "kumar6"])
def test_the_ends_of_the_range_of_demand(name):
    fleet = system(name).fleet
    for output in (fleet.high, [fleet.unit_segments(u, fleet.low[u], fleet.high[u])[0][0] for u in range(fleet.size)]):
        result = eeld.solve(system(name), demand=float(fleet.delivered(np.array(output))))
        assert result.status == "optimal"
        assert result.dispatch == pytest.approx(output, abs=1e-6)


@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_the_scale_of_the_costs_does_not_matter(factor):
    result = eeld.solve(with_costs_times(system("valve13"), factor))
    assert result.status == "optimal"
    assert result.cost / factor == pytest.approx(17963.8292)


@pytest.mark.parametrize(("options", "status"), [({"node_limit": 3}, "node_limit"), ({"time_limit": 0}, "time_limit")])
def test_a_limit_leaves_an_open_gap_and_says_so(options, status):
    result = eeld.solve(system("valve13"), eeld.make_algorithm("exact", **options))
    assert (result.status, result.feasible, result.price) == (status, True, None)
    assert result.bound < 17963.8292 <= result.objective
    assert result.gap > 1e-6


@pytest.mark.parametrize("losses", [None, eeld.Losses(((1e-5, 0), (0, 2e-5)))])
def test_zones_can_make_a_demand_in_range_infeasible(losses):
    split = fleet_of(*[{"p_min": 0, "p_max": 100, "cost_lin": 1, "zones": ((10, 90),)}] * 2, losses=losses)
    with pytest.raises(eeld.InfeasibleError, match="zones"):
        eeld.solve(split, demand=50)
    assert eeld.solve(split, demand=105).status == "optimal"


def test_the_tree_proves_infeasibility_where_the_first_check_gives_up():
    unit = {"p_min": 0, "p_max": 100, "cost_lin": 1, "zones": ((0.1, 99.9),)}
    with pytest.raises(eeld.InfeasibleError, match="no dispatch meets it"):
        eeld.solve(fleet_of(*[unit] * 24, losses=eeld.Losses(tuple(map(tuple, np.eye(24) * 1e-7)))), demand=1250)


def test_an_emission_cap():
    result = eeld.solve("ieee30", objective="cost", emission_cap=0.2)
    assert result.cost == pytest.approx(616.915772, abs=1e-6)
    assert result.emission <= 0.2 and result.status == "optimal"
    with pytest.raises(eeld.InfeasibleError, match=r"least possible emission .* 0\.194178"):
        eeld.solve("ieee30", "pso", emission_cap=0.19)
