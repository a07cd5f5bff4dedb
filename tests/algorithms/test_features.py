"""What each algorithm declares that it supports, and the searches on commitment and storage."""

from dataclasses import dataclass, replace
from functools import cache

import pytest

import eeld
from eeld import Generator, Storage, System
from eeld.algorithms import ALGORITHMS
from eeld.cli import main
from eeld.errors import DeclinedError
from eeld.search.features import CHRONOLOGICAL, FEATURES, features, supported
from eeld.search.run import solve_problem
from tests.algorithms.test_every_algorithm import EXAMPLE
from tests.algorithms.test_joint_limits import algorithm
from tests.kernels.chronology_cases import chronological_problem
from tests.kernels.joint_cases import joint_problem

pytestmark = pytest.mark.usefixtures("plain_kernels")
CHEAP = Generator(40, 100, cost_const=50, cost_lin=10, cost_quad=0.01, em_lin=1.0, committable=True, start_cost=30)
CLEAN = replace(CHEAP, cost_lin=20, em_lin=0.2, initial_hours=-1)
PAIR = System("pair", [CHEAP, CLEAN], (60, 150, 90))


@cache
def problems():
    """Between them they have every feature. The last three each have one of the chronological ones."""
    rough = joint_problem(1, [], size=2, valves=1, fuels=1, zones=1)
    return [
        replace(rough, emission_cap=1e9),
        joint_problem(7, ["outages", "links", "reserve", "availability", "caps", "series", "constraints"], 3, 2),
        chronological_problem(2, {"ramps", "ramped reserve"}, size=2, periods=2),
        chronological_problem(1, {"storage"}, size=2, periods=2),
        chronological_problem(1, {"commitment", "reserve", "ramps"}, size=2, periods=2),
    ]


@pytest.mark.parametrize("name", [*ALGORITHMS, pytest.param(EXAMPLE, id="example")])
def test_every_algorithm_solves_each_feature_that_it_declares_and_declines_the_rest(name):
    method = algorithm(name)
    assert {feature for problem in problems() for feature in features(problem)} == set(FEATURES)
    assert set(supported(method.supports)) == method.supports
    for problem in problems():
        if missing := set(features(problem)) - method.supports:
            with pytest.raises(DeclinedError, match=f"does not handle {missing.pop()}"):
                solve_problem(problem, method)
        else:
            assert solve_problem(problem, method, budget=2).feasible or name == "firefly_paper"


@pytest.mark.parametrize(
    ("declared", "declined"),
    [
        ({"valve points", "fuel bands", "zones", "days", "emission caps"}, CHRONOLOGICAL),
        (("days", "ramps"), {"valve points", "fuel bands", "zones", "emission caps", *CHRONOLOGICAL}),
        ({"days", "commitment", "reserve"}, set(FEATURES) - {"days", "commitment", "reserve"}),
    ],
)
def test_a_declaration_in_the_released_names_keeps_all_that_it_ran_on(declared, declined):
    @dataclass(frozen=True)
    class Own(eeld.Algorithm):
        supports = declared

    for problem in problems():
        assert (Own().declines(problem) is None) == (not declined & set(features(problem)))


def test_the_command_shows_what_is_supported_and_what_is_declined(capsys):
    assert main(["algorithms", "pso", "slsqp"]) == 0
    pso, slsqp = " ".join(capsys.readouterr().out.split()).split("slsqp:")
    assert all(feature in pso for feature in FEATURES) and "declines" not in pso
    assert "declines: reserve within ramps, storage, commitment" in slsqp


@pytest.mark.parametrize("storage", [[], [Storage(30, 40, charge_efficiency=0.9)]])
def test_the_memetic_firefly_nears_the_exact_optimum(storage):
    given = replace(PAIR, storage=storage)
    exact = eeld.solve(given, objective="cost")
    found = eeld.solve(given, eeld.make_algorithm("firefly_memetic", population=4), "cost", budget=100)
    assert found.feasible and exact.bound <= found.cost <= exact.cost * (1.01 if storage else 1 + 1e-9)
    assert (found.commitment == exact.commitment).all() and found.start_cost == exact.start_cost


@pytest.mark.parametrize("method", ["firefly", "nsga2"])
def test_a_front_with_commitment_is_dispatched_for_either_objective(method):
    front = eeld.pareto_front(replace(PAIR, demand=150), 8, method=method, budget=80)
    assert front.emission[[-1, 0]] == pytest.approx([70, 110])


def test_a_cap_is_met_with_the_candidates_own_commitment():
    found = eeld.solve(replace(PAIR, demand=150), "pso", "cost", emission_cap=90, budget=5)
    assert found.feasible and found.dispatch == pytest.approx([75, 75])
