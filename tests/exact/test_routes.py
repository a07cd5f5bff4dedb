"""Problems that once had different answers on different ways through the solver."""

import re
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

import eeld
from eeld import Bus, Constraint, Generator, Link, Losses, Network, Storage, System
from eeld.algorithms.exact import Exact
from tests.exact.day.typed_days import typed_day
from tests.fleets import random_system, steep_day
from tests.known import system, without_price_check
from tests.typed import typed_case

pytestmark = pytest.mark.filterwarnings("error::eeld.model.bound.BoundWarning")


@pytest.mark.parametrize("reserve", [None, 0, 15])
def test_on_a_ramp_each_period_has_the_price_of_its_own_next_unit(reserve):
    units = (Generator(0, 100, cost_lin=10, ramp_up=30), Generator(0, 100, cost_lin=30))
    result = eeld.solve(System("ramp", units, (50, 80)), reserve=reserve)
    assert result.cost == pytest.approx(1300) and result.price == pytest.approx([10, 30])


@pytest.mark.parametrize(("demand", "cost"), [(72, 1729.609955), ((72, 74, 76, 78), 7364.895152)])
def test_the_knee_of_a_reserve_may_lie_in_a_zone(demand, cost):
    units = (
        Generator(0, 60, cost_lin=37, reserve_max=3),
        Generator(0, 51, cost_lin=17, zones=[(24, 45)], reserve_max=7),
    )
    result = eeld.solve(System("knee", units, demand, Losses([[1e-4, 0], [0, 4e-5]]), reserve=7))
    assert result.status == "optimal" and result.cost == pytest.approx(cost, abs=1e-5)


@pytest.mark.parametrize("storage", [(), (Storage(10, 60, charge_efficiency=0.5),)])
def test_a_cap_that_is_typed_back_from_a_refusal_closes(storage):
    units = (
        Generator(40, 80, "", 0, 30, 0.027, em_const=40, em_lin=-0.3, em_quad=0.018, em_exp_amp=0.6, em_exp_rate=0.005),
        Generator(0, 110, "", 0, -30, 0.017, em_lin=0.1, ramp_up=20),
        Generator(0, 140, "", 0, 10, em_const=40, em_quad=0.015),
    )
    day = System("clean", units, (250, 230, 230, 220), period_hours=2, storage=storage)
    with pytest.raises(eeld.InfeasibleError, match="least possible emission") as refusal:
        eeld.solve(day, objective="cost", emission_cap=1000)
    least = float(re.search(r"demand is (\S+)", str(refusal.value))[1])
    assert eeld.solve(day, Exact(node_limit=3000), "cost", emission_cap=least).status == "optimal"


@pytest.mark.parametrize("seed", [3, 5, 95, 129, 303])
def test_the_refusal_of_a_cap_far_out_of_reach_names_one_that_closes(seed):
    day = typed_day(seed)
    with pytest.raises(eeld.InfeasibleError, match="least possible emission") as refusal:
        eeld.solve(day.system, objective="cost", demand=day.demand, emission_cap=-1000)
    least = float(re.search(r"demand is (\S+)", str(refusal.value))[1])
    assert eeld.solve(day.system, objective="cost", demand=day.demand, emission_cap=least).status == "optimal"


def test_forty_units_in_four_areas_are_proven():
    forty, areas = system("valve40"), ("A1", "A2", "A3", "A4")
    units = [replace(unit, bus=areas[index // 10]) for index, unit in enumerate(forty.generators)]
    buses = [Bus(name, load) for name, load in zip(areas, (1575, 4200, 3150, 1575), strict=True)]
    links = [Link(one, other, 100 if other == "A4" else 200) for one, other in combinations(areas, 2)]
    result = eeld.solve(replace(forty, generators=units, network=Network(buses, links=links)), Exact(node_limit=1000))
    assert result.status == "optimal" and result.cost == pytest.approx(121592.0939, abs=1e-4)


def test_a_reserve_that_just_binds_leaves_a_day_with_valve_points_nearly_closed():
    five = system("dynamic5")
    five = replace(five, generators=[replace(unit, reserve_max=unit.ramp_up) for unit in five.generators])
    with without_price_check():
        free = eeld.solve(five, Exact(time_limit=600), "cost")
    offers = np.minimum(five.fleet.p_max - free.dispatch, five.fleet.ramp_up).sum(axis=1)
    result = eeld.solve(five, Exact(node_limit=1500, time_limit=600), "cost", reserve=offers.min() + 1.5)
    assert result.feasible and result.cost > free.cost and result.gap <= 5e-4


def answer(given, **terms):
    try:
        result = eeld.solve(given, **terms)
    except eeld.EeldError:
        return None
    assert result.status == "optimal"
    return result


def assert_unchanged_by_a_reserve_of_zero(given, **terms):
    plain, reserved = answer(given, **terms), answer(given, reserve=0, **terms)
    assert (plain is None) == (reserved is None)
    if plain is not None:
        assert reserved.objective == pytest.approx(plain.objective, rel=3e-7, abs=1e-4)
        assert (plain.price is None) == (reserved.price is None)
        assert plain.price is None or reserved.price == pytest.approx(plain.price, rel=1e-3, abs=1e-3)


@pytest.mark.parametrize("seed", range(25))
def test_a_constraint_that_cannot_bind_changes_no_day(seed):
    day = typed_day(seed)
    assert_unchanged_by_a_reserve_of_zero(day.system, objective=day.objective, demand=day.demand, emission_cap=day.cap)


@pytest.mark.parametrize("seed", [*range(30), 41, 86, 179, 193])
def test_the_program_agrees_with_the_single_period_solver(seed, monkeypatch):
    case = typed_case(seed)
    terms = {"objective": case.objective, "emission_cap": case.emission_cap}
    compiled = answer(case.system, **terms)
    monkeypatch.setattr("eeld.exact.solver._solve_unbound", lambda *given: None)
    general = answer(case.system, reserve=0, **terms)
    assert (compiled is None) == (general is None)
    if compiled is not None:
        assert general.objective == pytest.approx(compiled.objective, rel=3e-7, abs=1e-4)
        if compiled.price is not None:
            assert general.price == pytest.approx(compiled.price, rel=1e-3, abs=1e-3)


@pytest.mark.parametrize("seed", range(40))
def test_a_constraint_that_cannot_bind_changes_no_period(seed):
    case = typed_case(seed)
    assert_unchanged_by_a_reserve_of_zero(case.system, objective=case.objective, emission_cap=case.emission_cap)


def with_own_limits(seed):
    """A day with valve points, a cost by period, a reserve and a constraint, all of which one schedule keeps."""
    rng = np.random.default_rng(seed)
    given = random_system(seed, 3, ramps=0.9, losses=0.3, twins=0)
    schedule, demand = steep_day(given, seed, 4)
    units = [
        unit if unit.fuels else replace(unit, cost_lin=rng.uniform(5, 15, 4).round(1)) for unit in given.generators
    ]
    first, second = given.unit_names[:2]
    totals = schedule[:, 0] + 1.5 * schedule[:, 1]
    limit = {"max": totals + 3} if seed % 2 else {"min": totals.sum() - 10, "over": "horizon"}
    reserve = (given.fleet.p_max - schedule).clip(0, 20).sum(axis=1) * 0.9
    units = [replace(unit, reserve_max=20) for unit in units]
    own = Constraint("own", {first: 1, second: 1.5}, **limit)
    return replace(given, generators=units, demand=demand, reserve=reserve, constraints=[own]), schedule


@pytest.mark.parametrize("seed", range(4))
@without_price_check()
def test_the_lattice_prices_the_rows_that_the_lp_tree_holds(seed, monkeypatch):
    day, schedule = with_own_limits(seed)
    exact = Exact(node_limit=400, time_limit=600)
    by_tree = eeld.solve(day, exact, "cost")
    monkeypatch.setattr("eeld.exact.strategy._SHORT", 0)
    by_lattice = eeld.solve(day, exact, "cost")
    assert by_tree.feasible and by_lattice.feasible
    assert max(by_tree.bound, by_lattice.bound) <= min(by_tree.cost, by_lattice.cost)
    assert by_lattice.cost <= eeld.evaluate(day, schedule).cost + 1e-6 and by_lattice.gap < 0.03
