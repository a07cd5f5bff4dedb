"""Unit commitment: the checker against the evaluator, on every pattern of statuses of tiny seeded days."""

import json
from dataclasses import replace
from itertools import product
from random import Random

import numpy as np
import pytest

import eeld
from eeld import Generator, System
from eeld.certificates.certificate import certify
from eeld.search.problems import make_problem
from tests.certificates.support import proven, repriced, verified
from tests.seeds import seed_count

SEEDS = range(seed_count(4, 40, "EELD_TEST_SEEDS"))
PERIODS = 3


def committable_unit(rng, hours):
    choices = {
        "min_up": [hours, 2 * hours, 1.5],
        "min_down": [2 * hours, 3 * hours],
        "initial_hours": [hours, 5, -hours, -5],
        "start_cost": [40, [[hours, 30], [3 * hours, 90]], [[0, 70], [2 * hours, 10]]],
        "stop_cost": [15],
        "ramp_up": [20, 60],
        "ramp_down": [20, 60],
        "start_ramp": [35, 60],
        "stop_ramp": [35, 60],
        "start_min": [20],
        "stop_min": [20],
        "p_prev": [30, 50],
        "availability": [(1, 0.1, 1), 0.9],
        "reserve_max": [15],
        "reserve_within_ramps": [True],
        "must_run": [False, False, True],
        "zones": [[(31, 39)]],
    }
    data = {key: rng.choice(values) for key, values in choices.items() if rng.random() < 0.35}
    if data.get("initial_hours", 1) < 0:
        data.pop("p_prev", None)
    if "stop_ramp" in data and rng.random() < 0.5:
        data["stop_reserve_limit"] = data["stop_ramp"] + 10
    costs = {"cost_const": rng.choice([0, 150, 600]), "cost_lin": rng.choice([10, 28]), "cost_quad": 0.02}
    return Generator(rng.choice([0, 10]), 80, committable=True, em_const=30, em_lin=0.4, **costs, **data)


def schedules(rng, demand):
    """For every pattern of statuses of the first two units, some outputs. The third unit takes the rest."""
    for pattern in product([False, True], repeat=2 * PERIODS):
        on = np.column_stack([np.reshape(pattern, (PERIODS, 2)), np.ones(PERIODS, bool)])
        outputs = on * np.array(rng.choices([10, 30, 30, 30, 40, 50, 70], k=on.size), float).reshape(on.shape)
        outputs[:, 2] = demand - outputs[:, :2].sum(axis=1)
        yield outputs, on


@pytest.mark.parametrize("seed", SEEDS)
def test_the_checker_judges_and_prices_a_schedule_as_the_evaluator_does(seed, tmp_path):
    rng = Random(seed)
    hours, demand = rng.choice([1, 1, 0.1, 2]), rng.choices([140, 170], k=PERIODS)
    units = [committable_unit(rng, hours), committable_unit(rng, hours), Generator(0, 200, cost_lin=30, reserve_max=10)]
    system = System("tiny", units, demand, period_hours=hours, reserve=rng.choice([None, 25, 45]))
    problem = make_problem(system, rng.choice(["cost", "weighted"]), anchored=False)
    tried = list(schedules(rng, demand))
    values = [problem.feasible_value(np.hstack(schedule)) for schedule in tried]
    if min(values) == np.inf:
        pytest.skip("none of the schedules is feasible")
    document = json.loads(certify(problem, np.hstack(tried[np.argmin(values)]), None).text)
    assert verified(tmp_path, document).passed
    assert document["bound"] <= min(values)
    for (outputs, on), value in zip(tried, values, strict=True):
        found = repriced(document | {"dispatch": outputs.tolist(), "commitment": on.tolist()})
        assert found == (pytest.approx(value, rel=1e-12) if value < np.inf else None)


PEAKER = Generator(20, 100, cost_const=500, cost_lin=12, committable=True, start_cost=100, min_up=2, initial_hours=-1)
PAIR = System("pair", [Generator(0, 100, cost_lin=10), PEAKER], [50, 200, 120, 50])


@pytest.fixture(scope="module")
def document():
    schedule = np.array([[50, 0, 1, 0], [100, 100, 1, 1], [100, 20, 1, 1], [50, 0, 1, 0]], float)
    return json.loads(certify(make_problem(PAIR, anchored=False), schedule, None).text)


def test_the_bound_pays_for_starts_and_minimum_times(document):
    assert document["objective"] == 3000 + 100 + 2 * 500 + 120 * 12
    assert document["bound"] == pytest.approx(document["objective"], rel=1e-6)


def test_a_committable_unit_is_never_taken_to_be_always_on(document, tmp_path):
    always_on = eeld.solve(
        replace(PAIR, generators=[PAIR.generators[0], replace(PEAKER, committable=False)]),
        certificate=tmp_path / "on.json",
    )
    forged = json.loads((tmp_path / "on.json").read_text()) | {"problem": document["problem"]}
    forged |= {"objective": always_on.cost + 100, "gap": 1}
    assert proven(forged) < document["objective"] < forged["bound"]
    assert "the proof gives a bound of" in verified(tmp_path, forged).report


def test_a_unit_that_is_not_committable_cannot_be_off(document, tmp_path):
    forged = document | {"dispatch": [[50, 0], [100, 100], [100, 20], [0, 50]]}
    forged["commitment"] = [*document["commitment"][:3], [False, True]]
    assert "refuted: unit 0 cannot be off in period 3" in verified(tmp_path, forged).report
