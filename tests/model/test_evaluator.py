import math
import os

import numpy as np
import pytest

import eeld
from eeld.model.objectives import price_penalty_factor
from eeld.search.problems import make_problem
from eeld.search.search import Search
from tests.fleets import random_system, steep_day
from tests.known import fleet_of, system, with_unit


@pytest.mark.parametrize(
    ("dispatch", "cost", "emission", "loss", "breach", "amount"),
    [
        ([0.135, 0.411, 0.467, 1.0, 0.462, 0.357], 891.19661, 0.219156, 0.003513, "over", 0.028487),
        ([0.05, 0.511433, 0.215548, 0.935979, 0.581323, 0.507463], 881.533418, 0.222158, 0.007614, "short", 0.005868),
    ],
)
def test_the_papers_dispatches(dispatch, cost, emission, loss, breach, amount):
    checked = eeld.evaluate(system("paper6"), dispatch, 2.8)
    assert [checked.cost, checked.emission, checked.loss] == pytest.approx([cost, emission, loss], abs=6e-7)
    assert not checked.feasible and checked.violation == pytest.approx(amount, abs=6e-7)
    assert [found.constraint.split()[0] for found in checked.breaches] == [breach]


@pytest.mark.parametrize(("demand", "factor"), [(500, 43.8983), (700, 44.7880), (900, 47.8222)])
def test_price_penalty_factors(demand, factor):
    assert price_penalty_factor(system("kumar6"), demand) == pytest.approx(factor, abs=5e-5)


@pytest.mark.parametrize(("output", "cost"), [(50, 100), (100, 150 + 0), (110, 165 + 4 * math.sin(1))])
def test_fuel_bands_take_the_cheaper_side_of_an_edge_and_their_own_valve_origin(output, cost):
    bands = (eeld.Fuel(0, 100, 0, 2), eeld.Fuel(100, 200, 0, 1.5, 0, 4, 0.1))
    assert eeld.evaluate(fleet_of({"p_min": 0, "p_max": 200, "fuels": bands}), [output], output).cost == pytest.approx(
        cost
    )


@pytest.mark.parametrize(
    ("schedule", "constraint", "amount", "period"),
    [
        ([40, 60], None, 0, None),
        ([45, 60], "inside a prohibited zone", 5, 0),
        ([70, 103], "above p_max", 3, 1),
        ([40, 8], "below p_min", 2, 1),
        ([82, 82], "beyond ramp_up", 2, 0),
        ([70, 20], "beyond ramp_down", 10, 1),
    ],
)
def test_each_constraint_is_named_with_its_amount(schedule, constraint, amount, period):
    unit = {"p_min": 10, "p_max": 100, "p_prev": 40, "ramp_up": 40, "ramp_down": 40, "zones": ((40, 60), (0, 5))}
    checked = eeld.evaluate(fleet_of(unit), np.array(schedule)[:, None], schedule)
    assert [(b.constraint, b.amount, b.period) for b in checked.breaches] == [(constraint, amount, period)] * bool(
        amount
    )
    assert (checked.violation, checked.feasible) == (amount, not amount)


def test_feasible_means_a_billionth_of_the_demand():
    assert eeld.evaluate(system("textbook3"), [400, 250, 150 + 7e-7], 800).feasible
    assert not eeld.evaluate(system("textbook3"), [400, 250, 150 + 9e-7], 800).feasible


@pytest.mark.filterwarnings("ignore:The algorithm proposed outputs that are NaN")
@pytest.mark.parametrize("seed", range(40))
def test_repair_and_the_compiled_score_agree_with_the_evaluator(seed):
    problem = make_problem(random_system(seed, 1 + seed % 8, zones=0.7), "weighted")
    search = Search(problem, 100, seed)
    wild = search.random(40) * search.rng.choice([-1, 1, 1, 1, 5, np.nan, np.inf], (40, len(search.lower)))
    for candidate, score in zip(*search.evaluate(wild), strict=True):
        checked = problem.evaluate(candidate)
        assert checked.feasible
        assert score == pytest.approx(problem.value(checked), rel=1e-12)
        assert search.evaluate(candidate)[0][0] == pytest.approx(candidate, abs=1e-9)


@pytest.mark.parametrize("seed", range(int(os.environ.get("EELD_TEST_SEEDS", "40"))))
def test_repair_always_follows_a_profile_that_can_be_followed(seed):
    fleet = random_system(seed, 2 + seed % 5, ramps=1, zones=0.5 * (seed % 2))
    problem = make_problem(fleet, "cost", steep_day(fleet, seed, 8)[1])
    search = Search(problem, 30, seed)
    assert all(problem.evaluate(schedule).feasible for schedule in search.evaluate(search.random(30))[0])


def test_normalised_weights_balance_the_two_objectives():
    raw, balanced = (
        eeld.solve("ieee30", objective=eeld.make_objective("weighted", normalize=n)) for n in (False, True)
    )
    assert raw.cost == pytest.approx(605.99837, abs=1e-4)
    assert 610 < balanced.cost < 625 and balanced.emission < 0.203


def test_names_lists_and_arrays_are_taken():
    assert eeld.evaluate("textbook3", (400, 250, 150), 800).cost == 6682.5
    kumar6 = system("kumar6")
    rebuilt = eeld.System("kumar6", list(kumar6.generators), 500, eeld.Losses(np.array(kumar6.losses.B)))
    assert rebuilt.to_dict()["losses"] == kumar6.to_dict()["losses"]
    assert eeld.solve(rebuilt, objective="cost").cost == pytest.approx(27442.4960)


def test_the_users_own_price():
    result = eeld.solve("kumar6", objective=eeld.make_objective("price_penalty", price=20))
    assert result.objective == pytest.approx(result.cost + 20 * result.emission)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: eeld.solve("papr6"), "'paper6'"),
        (lambda: eeld.solve("paper6", "firfly"), "Did you mean 'firefly'"),
        (lambda: eeld.solve("paper6", objective="emision"), "Did you mean 'emission'"),
        (lambda: eeld.solve("textbook3", demand=1026), "1026 MW.* 450 to 1025"),
        (lambda: eeld.solve("textbook3", demand=math.nan), "finite"),
        (lambda: eeld.solve("textbook3", demand=[]), "finite"),
        (lambda: eeld.solve("textbook3", demand=True), "finite"),
        (lambda: eeld.solve("textbook3", objective="emission"), "no emission curves"),
        (lambda: eeld.solve("textbook3", emission_cap=5), "no emission curves"),
        (lambda: eeld.solve("ieee30", emission_cap=math.nan), "finite"),
        (lambda: eeld.solve("paper6", budget=-1), "budget"),
        (lambda: eeld.solve("paper6", seed=0.5), "seed"),
        (lambda: eeld.solve(with_unit(system("zones6"), 0, p_prev=365, ramp_up=5, ramp_down=5)), "G1.*inside a prohib"),
        (lambda: eeld.solve(with_unit(system("zones6"), 1, p_prev=900)), "G2.*outside its limits"),
        (
            lambda: eeld.solve(fleet_of({"p_min": 0, "p_max": 90}, losses=eeld.Losses(((0.02,),))), demand=50),
            "per unit",
        ),
        (lambda: with_unit(system("textbook3"), 2, cost_lin=math.nan), "G3: cost_lin"),
        (lambda: eeld.make_objective("weighted", weight=1.5), "from 0 to 1"),
        (lambda: eeld.make_algorithm("firefly", alpah=1), "Did you mean 'alpha'"),
        (lambda: eeld.make_algorithm("pso", population=1, inertia="x"), "2 faults"),
        (lambda: eeld.evaluate(system("textbook3"), [1, 2]), "needs 1 × 3"),
        (lambda: eeld.evaluate(system("textbook3"), [1, 2, math.nan]), "NaN"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(eeld.EeldError, match=message):
        call()


def test_a_dispatch_that_is_changed_in_place_is_checked_afresh():
    problem = make_problem("ieee30_network", "cost")
    dispatch = eeld.solve(problem.system, objective="cost").dispatch
    assert problem.evaluate(dispatch).feasible
    dispatch[:] = eeld.solve(problem.system.on_one_bus(), objective="cost").dispatch
    assert {breach.constraint for breach in problem.evaluate(dispatch).breaches} == {"over its limit"}


def test_changing_a_result_does_not_reach_the_next():
    for name, field in (("ieee30_network", "flows"), ("pollutants6", "emissions")):
        first = eeld.solve(system(name))
        before = first.to_dict()[field]
        first.flows.fill(0) if field == "flows" else first.emissions.clear()
        assert eeld.solve(system(name)).to_dict()[field] == before
