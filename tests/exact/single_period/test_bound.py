"""A wrong bound is the worst fault there can be: nothing feasible may lie below one."""

import os
from dataclasses import replace

import numpy as np
import pytest

import eeld
from eeld.exact.single_period.cells import Terms, cell_floor, make_cells, unit_floor
from eeld.kernels.packed import packed
from eeld.search.problems import make_problem
from tests.fleets import random_system, steep_day
from tests.known import without_price_check

# In 139 and 249 the price of the cap makes a concave cost and a convex emission cancel, and the Lagrangian flat.
SEEDS = sorted({*range(int(os.environ.get("EELD_TEST_SEEDS", "100"))), 139, 249})
OBJECTIVES = ["cost", "emission", "weighted", "price_penalty"]


def grid(fleet, unit, count):
    """Allowed outputs: a fine grid, and every corner."""
    segments = fleet.unit_segments(unit, fleet.low[unit], fleet.high[unit])
    points = np.concatenate([fleet.corners(unit), *(np.linspace(a, b, count) for a, b in segments)])
    return points[allowed(fleet, unit, points)]


def allowed(fleet, unit, p):
    return np.any([(a <= p) & (p <= b) for a, b in fleet.unit_segments(unit, fleet.low[unit], fleet.high[unit])], 0)


def brute_force(problem):
    """The least objective on grids, with each unit in turn balancing. It shares no code with the solver's kernels."""
    fleet, least = problem.system.fleet, np.inf
    for slack in range(fleet.size):
        axes = [[0.0] if u == slack else grid(fleet, u, {1: 1, 2: 3000, 3: 60}[fleet.size]) for u in range(fleet.size)]
        points = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, fleet.size)
        for _ in range(8 if fleet.B.size else 1):
            step = (problem.demand - fleet.delivered(points)) / fleet.delivery_slopes(points)[:, slack]
            points[:, slack] = np.clip(points[:, slack] + step, fleet.p_min[slack], fleet.p_max[slack])
        emission = fleet.emissions(points).sum(axis=1)
        good = allowed(fleet, slack, points[:, slack]) & (emission <= (problem.emission_cap or np.inf))
        good &= np.abs(fleet.delivered(points) - problem.demand) <= 1e-10 * problem.demand
        values = problem.cost_weight * fleet.costs(points).sum(axis=1) + problem.emission_weight * emission
        least = min(least, values[good].min(initial=np.inf))
    return least


def midway_cap(system):
    return float(np.mean([eeld.solve(system, objective=name).emission for name in ("cost", "emission")])) + 0.01


@pytest.mark.parametrize("seed", SEEDS)
def test_brute_force_finds_nothing_better(seed):
    system = random_system(seed, 1 + (seed % 7 > 0) + seed % 2, odd=0.3)
    objective, cap = ("cost", midway_cap(system)) if seed % 5 == 4 else (OBJECTIVES[seed % 5], None)
    exact = eeld.solve(system, objective=objective, emission_cap=cap)
    least = brute_force(make_problem(system, objective, emission_cap=cap))
    assert exact.feasible and exact.status == "optimal"
    assert exact.bound <= least
    assert 0 <= exact.gap <= 1e-7


@pytest.mark.parametrize("seed", SEEDS)
def test_no_algorithm_gets_below_the_bound(seed):
    system = random_system(1000 + seed, 4 + seed % 9, valves=(0, 0.5, 1)[seed % 3], odd=(0.1, 0.6)[seed % 2], twins=0.3)
    objective, cap = ("cost", midway_cap(system)) if seed % 5 == 4 else (OBJECTIVES[seed % 5], None)
    problem = {"objective": objective, "emission_cap": cap}
    exact = eeld.solve(system, **problem)
    assert exact.feasible and exact.status == "optimal"
    for algorithm in ("firefly_memetic", "pso"):
        other = eeld.solve(system, algorithm, budget=20_000, seed=seed, **problem)
        assert not other.feasible or exact.bound <= other.objective
    cut_short = eeld.solve(system, eeld.make_algorithm("exact", node_limit=2), **problem)
    assert cut_short.bound <= exact.objective


@pytest.mark.parametrize("seed", range(20))
def test_floors_hold_between_the_points_of_a_fine_grid(seed):
    rng, system = np.random.default_rng(seed), random_system(seed, 1, valves=0.8, fuels=0.5, ramps=0, losses=0)
    fleet, model = system.fleet, packed(make_problem(system))
    cells, _ = make_cells(fleet, model)
    terms = Terms(1.0, rng.uniform(0, 3), rng.uniform(-30, 0), rng.uniform(-0.05, 0.3), rng.uniform(0, 300))

    def values(p):
        curves = fleet.costs(p[:, None]) + terms[1] * fleet.emissions(p[:, None])
        return curves[:, 0] + terms[2] * p + terms[3] * (p - terms[4]) ** 2

    for cell in cells:
        assert cell_floor(cell, terms)[0] <= values(np.linspace(cell.left, cell.right, 500)[1:-1]).min() + 1e-9
    floor, place = unit_floor(model.bands, model.units[0], cells, terms, 1e-10)
    assert floor <= values(grid(fleet, 0, 50_000)).min() + 1e-9
    assert values(np.array([place]))[0] == pytest.approx(floor, abs=1e-7)


@pytest.mark.parametrize("seed", range(25))
def test_ordering_identical_units_loses_nothing(seed):
    system = random_system(seed, 7, valves=1, twins=0.7, losses=0)
    apart = tuple(replace(unit, em_lin=unit.em_lin + 1e-11 * index) for index, unit in enumerate(system.generators))
    ordered, free = eeld.solve(system), eeld.solve(replace(system, generators=apart))
    assert ordered.bound <= free.objective
    assert ordered.objective == pytest.approx(free.objective, rel=2e-7)


@pytest.mark.parametrize("seed", range(8))
def test_no_schedule_gets_below_the_bound_of_a_day(seed):
    system = random_system(seed, 4, valves=seed % 2, ramps=1, zones=0.3 * (seed % 4 > 1), fuels=0.2 * (seed % 4 > 1))
    schedule, demand = steep_day(system, seed, 4)
    with without_price_check():
        exact = eeld.solve(system, eeld.make_algorithm("exact", node_limit=1000), "cost", demand)
    assert exact.feasible
    assert exact.bound <= eeld.evaluate(system, schedule, demand).cost
    for algorithm in ("firefly_memetic", "pso"):
        other = eeld.solve(system, algorithm, "cost", demand, budget=20_000)
        assert other.feasible and exact.bound <= other.objective
