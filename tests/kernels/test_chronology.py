"""Repair and scoring with commitment, storage and reserve within ramps, held against the evaluator."""

from dataclasses import replace

import numpy as np
import pytest

from eeld import Bus, Generator, Line, Network, Storage, System
from eeld.kernels.layout import candidate_totals
from eeld.model.objectives import Cost
from eeld.model.problem import Problem
from eeld.search.search import CandidateWarning, Search
from tests.kernels.chronology_cases import chronological_problem, some_kinds
from tests.kernels.test_joint_repair import assert_repaired
from tests.known import system
from tests.seeds import seed_count

pytestmark = pytest.mark.usefixtures("plain_kernels")
BASE = Generator(20, 100, cost_lin=10, cost_quad=0.05, committable=True)


def unanchored(given):
    return Problem(given, given.demand, Cost(), 1, 0, None, np.zeros((0, len(given.schedule_names))))


def decoded(given, candidate):
    """The repaired schedule, with whole statuses. It needs no anchor."""
    problem = unanchored(given)
    schedule = Search(problem, 1, 0).evaluate(np.ravel(candidate))[0].reshape(problem.periods, -1)
    assert problem.evaluate(schedule).breaches == ()
    if given.has_commitment:
        schedule[:, -len(given.generators) :] = given.statuses(schedule)
    return schedule


@pytest.mark.parametrize("seed", range(seed_count(16, 300)))
def test_any_candidate_is_repaired_and_then_decodes_to_itself(seed):
    problem = chronological_problem(seed, some_kinds(seed), size=2 + seed % 3, periods=[4, 6, 1, 4, 3][seed % 5])
    feasible = np.vstack([assert_repaired(problem, 2), problem.anchor.ravel()])
    search = Search(problem, 3, 0)
    again, scores = search.evaluate(feasible)
    assert again == pytest.approx(feasible, abs=problem.windows.tolerance)
    assert candidate_totals(problem, feasible)["cost"] == pytest.approx(scores)
    assert (search.lower - 1e-6 <= feasible).all() and (feasible <= search.upper + 1e-6).all()


@pytest.mark.parametrize("seed", range(seed_count(8, 100)))
def test_without_repair_a_candidate_is_feasible_just_if_the_evaluator_says_so(seed):
    problem = chronological_problem(seed, some_kinds(seed), size=3, periods=4)
    search = Search(problem, 9, seed)
    search.skip_repair()
    candidates = np.tile(problem.anchor, (9, 1, 1))
    for schedule in candidates[1:]:  # move some power between two columns, or flip a status
        period, (one, other) = search.rng.integers(4), search.rng.choice(3 + problem.system.devices.size, 2, False)
        is_flipped = problem.system.has_commitment and search.rng.random() < 0.5 and one < 3
        shift = schedule[period, one] if is_flipped else search.rng.uniform(0, 3)
        schedule[period, [one, other]] += -shift, shift
        schedule[period, one - 3] = 1 - schedule[period, one - 3] if is_flipped else schedule[period, one - 3]
    scores = search.evaluate(candidates.reshape(9, -1))[1]
    assert (scores <= search.ledger.tally.ceiling).tolist() == [problem.evaluate(each).feasible for each in candidates]


def test_entries_that_are_no_numbers_are_repaired():
    problem = chronological_problem(3, {"commitment", "storage", "ramps"}, size=3, periods=4)
    search = Search(problem, 2, 0)
    with pytest.warns(CandidateWarning, match="NaN"):
        repaired, _ = search.evaluate(search.rng.choice([np.nan, np.inf, -np.inf, 1e300], (2, len(search.lower))))
    assert all(problem.evaluate(schedule).feasible for schedule in repaired)


def test_a_shortfall_is_covered_by_the_priority_list_and_dispatched_at_equal_incremental_cost():
    units = [replace(BASE, cost_const=900), BASE, replace(BASE, cost_lin=12)]
    assert decoded(System("three", units, 150), np.zeros(6)) == pytest.approx(np.array([[0, 85, 65, 0, 1, 1]]))


def test_repair_switches_off_no_unit_for_its_cost_and_keeps_balanced_outputs():
    given, wasteful = System("two", [BASE, replace(BASE, cost_lin=99)], 100), [20, 80, 1, 1]
    assert decoded(given, wasteful).tolist() == [wasteful]
    assert decoded(given, [20, 81, 0.6, 0.6]) == pytest.approx(np.array([[80, 20, 1, 1]]))


def test_a_stop_waits_for_the_minimum_up_time_and_a_short_gap_is_filled():
    peaker = replace(BASE, cost_lin=30, min_up=2, min_down=2, initial_hours=-5)
    given = System("two", [replace(BASE, committable=False), peaker], (90, 150, 90, 90, 150, 90, 90, 90))
    assert decoded(given, np.zeros((8, 4)))[:, 3].tolist() == [0, 1, 1, 1, 1, 0, 0, 0]


def test_a_congested_line_starts_the_unit_behind_it():
    units = [replace(BASE, bus="far"), replace(BASE, bus="far"), replace(BASE, bus="city", cost_lin=50)]
    network = Network([Bus("far", 0), Bus("city", 90)], [Line("far", "city", 0.1, limit=60)])
    given = System("three", units, 90, network=network)
    assert decoded(given, np.zeros(6)) == pytest.approx(np.array([[60, 0, 30, 1, 0, 1]]))


def test_a_store_is_charged_with_the_energy_that_a_peak_will_need():
    given = System("peak", [Generator(0, 100)], (50, 50, 130), storage=[Storage(40, 50, initial=50)])
    assert decoded(given, [[10, 40], [10, 40], [100, 0]])[:, 1] == pytest.approx([40, -20, 30])


@pytest.mark.parametrize("name", ["uc4", "uc10"])
def test_the_classic_systems_need_no_anchor(name):
    assert_repaired(unanchored(system(name)), 2)
