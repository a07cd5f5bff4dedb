"""Every search on networks, outages, islands, links, reserve, series, constraints, caps and heavy losses."""

from dataclasses import replace
from functools import cache
from itertools import permutations

import numpy as np
import pytest

import eeld
from eeld import Bus, Constraint, Generator, Link, Network, System
from eeld.algorithms import ALGORITHMS
from eeld.model.network import Line
from eeld.model.objectives import Cost
from eeld.model.problem import Problem
from eeld.search.run import solve_problem
from tests.algorithms.test_every_algorithm import EXAMPLE
from tests.kernels.joint_cases import KINDS, joint_problem
from tests.known import system

NAMES = [name for name in ALGORITHMS if name not in ("exact", "firefly_paper")]
GOOD = ("slsqp", "goal_attainment", "pso", "firefly_memetic")
SEARCHES = pytest.mark.parametrize("name", [*NAMES, pytest.param(EXAMPLE, id="example")])


def algorithm(name):
    """Goal attainment is given its goal, which it would otherwise ask the exact solver for."""
    return eeld.make_algorithm(name, **({"cost_goal": 1.0} if name == "goal_attainment" else {}))


def least_cost(name, **terms):
    given = replace(system(name), **terms)
    return Problem(given, given.demand, Cost(), 1, 0, None, np.zeros((0, len(given.generators))))


@cache
def mixed(kinds, periods):
    return joint_problem(7, kinds, size=4, periods=periods, room=0.1)


@SEARCHES
@pytest.mark.parametrize(
    ("kinds", "periods"), [*(((kind,), 1) for kind in KINDS), (("reserve", "caps"), 2), (KINDS, 3)]
)
def test_the_answer_is_feasible(name, kinds, periods):
    result = solve_problem(mixed(kinds, periods), algorithm(name), budget=60)
    assert result.feasible and result.evaluations <= 60


@SEARCHES
def test_the_least_cost_of_a_congested_network_is_reached(name):
    budget = 10_000 if name == "niapy" else 3000
    result = solve_problem(least_cost("ieee30_network"), algorithm(name), budget=budget)
    assert result.feasible and 607.257528 <= result.cost <= 607.257529 * (1 + 1e-4)


@pytest.mark.parametrize("name", ["slsqp", "pso"])
def test_the_least_cost_under_outages_is_reached(name):
    problem = least_cost("ieee30_network", contingencies=True, emergency_rating=1.1)
    result = solve_problem(problem, algorithm(name), budget=3000)
    assert result.feasible and result.cost == pytest.approx(610.264349, rel=1e-6)


@pytest.mark.parametrize("kind", KINDS)
def test_no_search_beats_slsqp_where_the_problem_is_convex(kind):
    problem = joint_problem(5, [kind], size=4, periods=2, room=0.1, valves=0, fuels=0, zones=0, odd=0, losses=0)
    local, swarm = (solve_problem(problem, algorithm(name), budget=2000) for name in ("slsqp", "pso"))
    assert local.feasible and local.cost * (1 - 1e-8) <= swarm.cost <= local.cost * (1 + 1e-3)


def two_areas():
    """At the least cost a lossy link is full, the way back is idle, and both constraints and a `min_share` bind."""
    generators = [
        Generator(0, 200, "coal", bus="north", cost_lin=(10, 14), cost_quad=0.02, em_lin=1.0, em_quad=0.001),
        Generator(0, 150, "gas", bus="south", cost_lin=(35, 20), cost_quad=0.02, em_lin=0.4, em_quad=0.001),
        Generator(0, 100, "oil", bus="south", cost_lin=40, cost_quad=0.05, em_lin=0.7, min_share=(0.3, 0)),
        Generator(0, 100, "hydro", bus="south", cost_quad=0.01),
    ]
    links = [Link(*ends, 60, limit_back=0, efficiency=0.9, cost_lin=1) for ends in permutations(("north", "south"))]
    constraints = [
        Constraint("water", {"hydro": 1}, 70, 70, over="horizon"),
        Constraint("pipe", {"gas": 2}, max=(300, 180)),
    ]
    network = Network([Bus("north", 1), Bus("south", 3)], links=links)
    return System("areas", generators, (240, 280), network=network, constraints=constraints)


@cache
def proven(given):
    return eeld.solve(given, "exact", "cost")


@SEARCHES
def test_links_constraints_and_series_together_come_near_the_proven_optimum(name):
    given = two_areas()
    result, best = eeld.solve(given, algorithm(name), "cost", budget=1500), proven(given)
    again = eeld.evaluate(given, result.dispatch, link_flows=result.link_flows)
    assert result.feasible and again.feasible and again.cost == result.cost
    assert best.bound <= result.cost <= best.cost * (1 + (1e-5 if name in GOOD else 0.05))
    assert result.history.objective[-1] == pytest.approx(result.cost, rel=1e-6)


@pytest.mark.parametrize("method", ["firefly", "nsga2", "weights", "goal_attainment"])
def test_a_front_keeps_links_and_constraints_and_prices_each_period(method, plain_kernels):
    given = two_areas()
    front = eeld.pareto_front(given, 4, method=method, budget=200)
    assert len(front.cost) > 1 and proven(given).bound <= front.cost[0] <= 1.1 * proven(given).cost
    for dispatch, flows, cost in zip(front.dispatch, front.link_flows, front.cost, strict=True):
        checked = eeld.evaluate(given, dispatch, link_flows=flows)
        assert checked.feasible and checked.cost == cost


@pytest.mark.parametrize("name", ["slsqp", "pso", "firefly_memetic"])
def test_costs_and_minimums_by_period_need_no_joint_limit(name):
    """At its mean cost, the first unit would be the dearer in both periods."""
    units = [Generator(0, 100, cost_lin=(5, 50), min_share=(0, 0.2)), Generator(0, 100, cost_lin=20)]
    result = eeld.solve(System("pair", units, (80, 80)), algorithm(name), budget=300)
    assert result.dispatch == pytest.approx(np.array([[80, 0], [20, 60]]), abs=1e-6)


@SEARCHES
def test_a_unit_that_can_lose_more_than_it_adds(name):
    result = eeld.solve(system("losses15"), algorithm(name), budget=300)
    assert result.feasible and 29850.59 <= result.cost <= 29850.591 * (1 + (1e-8 if name == "slsqp" else 0.06))


def test_the_published_firefly_pays_for_its_overloads():
    results = [eeld.solve(system("ieee30_network"), "firefly_paper", "cost", seed=seed, budget=2) for seed in range(5)]
    assert any(breach.subject.startswith("line") for result in results for breach in result.breaches)
    for result in results:
        penalty = 1000 * sum(breach.amount for breach in result.breaches)
        assert result.details["penalised_objective"] == pytest.approx(result.cost + penalty)


@pytest.mark.parametrize("method", ["firefly", "nsga2"])
def test_a_front_keeps_the_lines(method):
    problem = least_cost("ieee30_network")
    front = eeld.pareto_front(problem.system, 8, method=method, budget=200).dispatch
    assert len(front) > 2 and all(problem.evaluate(dispatch).feasible for dispatch in front)


def test_the_outages_of_a_vast_network_are_declined():
    network = system("ieee30_network").network
    vast = replace(network, lines=[*network.lines, *[Line("1", "2", 100.0)] * 2500])
    assert algorithm("pso").declines(least_cost("ieee30_network", network=vast)) is None
    reason = algorithm("pso").declines(least_cost("ieee30_network", network=vast, contingencies=True))
    assert "2,541 lines and their outages" in reason
