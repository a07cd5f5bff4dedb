"""Repair and scoring under joint limits and heavy losses, held against the evaluator."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy.optimize import minimize

from eeld import Bus, Generator, Link, Network, System
from eeld.errors import DeclinedError
from eeld.kernels.joint.packed import joint_of
from eeld.kernels.joint.projection import ROW, begin, enforce, make_projection
from eeld.model.breach import Breach
from eeld.model.limits import Cap, JointLimit
from eeld.model.limits.rows import HORIZON, POWER, SQUARE, Rows, entries
from eeld.search.problems import make_problem
from eeld.search.search import Search
from tests.kernels.joint_cases import KINDS, joint_problem
from tests.known import system


def candidates(search, count):
    """Half of them are corners of the box, as far from feasible as can be."""
    drawn = search.random(count)
    drawn[::2] = np.where(search.rng.random(drawn[::2].shape) < 0.5, search.lower, search.upper)
    return drawn


def assert_repaired(problem, count=4):
    search = Search(problem, count, 0)
    repaired, scores = search.evaluate(candidates(search, count))
    for schedule, score in zip(repaired, scores, strict=True):
        checked = problem.evaluate(schedule)
        assert checked.breaches == () and score == pytest.approx(checked.cost, rel=1e-9)
    return repaired


@pytest.mark.parametrize("seed", range(40))
def test_any_mix_of_limits_is_repaired(seed):
    rng = np.random.default_rng(seed)
    kinds = [kind for kind in KINDS if rng.random() < 0.4] or ["reserve"]
    assert_repaired(joint_problem(seed, kinds, size=2 + seed % 5, periods=1 + 2 * (seed % 2)))


@pytest.mark.parametrize("kinds", [["lines"], ["outages"], ["islands"], ["reserve"], ["outages", "reserve"]])
@pytest.mark.parametrize("seed", range(4))
def test_a_period_without_zones_needs_no_anchor(kinds, seed):
    problem = joint_problem(seed, kinds, size=8, room=0.05, zones=0)
    assert_repaired(replace(problem, anchor=problem.anchor[:0]))


@pytest.mark.parametrize("kind", KINDS)
def test_a_feasible_schedule_is_left_as_it_is(kind):
    problem = joint_problem(1, [kind], periods=2, zones=0)
    once = assert_repaired(problem)
    assert Search(problem, 4, 0).evaluate(once)[0] == pytest.approx(once, abs=problem.windows.tolerance)


def test_a_schedule_over_a_cap_is_drawn_in_only_as_far_as_the_cap():
    problem = joint_problem(2, ["caps"], periods=2, zones=0, losses=1)
    totals = problem.evaluate(problem.anchor).emissions
    problem = replace(problem, system=replace(problem.system, emission_caps={"SO2": 1.002 * totals["SO2"]}))
    cap = problem.limit(Cap)
    most = max(cap.total(problem.schedule(schedule)) for schedule in assert_repaired(problem, 8))
    assert most == pytest.approx(cap.cap, rel=1e-9)


def test_an_anchor_that_breaks_a_limit_is_never_taken_for_feasible():
    problem = joint_problem(0, ["reserve"], zones=0)
    problem = replace(problem, system=replace(problem.system, reserve=1e6))
    search = Search(problem, 1, 0)
    assert search.score(problem.anchor.ravel()) > search.ledger.tally.ceiling


@pytest.mark.parametrize("seed", range(6))
def test_a_penalty_counts_each_joint_breach_at_the_evaluators_size(seed):
    problem = joint_problem(seed, KINDS, room=0.05, zones=0)
    search = Search(problem, 4, 0)
    search.skip_repair(1000.0)
    for candidate in candidates(search, 4):
        checked = problem.evaluate(candidate)
        assert any(breach.subject for breach in checked.breaches)
        expected = checked.cost + 1000 * sum(breach.amount for breach in checked.breaches)
        assert search.score(candidate) == pytest.approx(expected, rel=1e-9)


def test_lines_that_cannot_overload_are_not_watched():
    tight, loose = (joint_problem(3, ["outages"], room=room, zones=0) for room in (0.01, 1e3))
    assert len(joint_of(loose).linear.rows) < len(joint_of(tight).linear.rows) / 3


@pytest.mark.parametrize("seed", range(5))
def test_an_equality_over_the_horizon_is_met_without_falling_back_on_the_anchor(seed):
    problem = joint_problem(seed, ["equalities"], periods=3, zones=0)
    assert np.abs(assert_repaired(problem) - problem.anchor.ravel()).max(axis=1).min() > 1


def two_areas(limit):
    units = [Generator(0, 100, bus=bus, cost_lin=10) for bus in ("north", "south")]
    network = Network([Bus("north", 50), Bus("south", 50)], links=[Link("north", "south", limit)])
    return make_problem(System("areas", units, 100, network=network))


@pytest.mark.parametrize(("limit", "expected"), [(40, [80, 20, 30]), (10, [60, 40, 10]), (1e12, [80, 20, 30])])
def test_links_move_before_any_unit_does(limit, expected):
    search = Search(two_areas(limit), 1, 0)
    assert search.evaluate([80, 20, search.lower[2]])[0][0] == pytest.approx(expected, abs=1e-9)


class Staircase(JointLimit):
    """A kind of constraint that the kernels have never heard of, with other coefficients in each period."""

    kind = title = "the staircase"

    def __init__(self, problem, feature):
        super().__init__(problem.system, problem.windows)
        self.feature, self.weights = feature, np.array([[1.0, 0, 0], [2, -1, 0], [0, 3, 1]])
        self.known = (self.weights * problem.anchor[:, :3]).sum(axis=1)

    def breaches(self, schedule, widening=0.0):
        over = (self.weights * schedule[:, :3]).sum(axis=1) - self.known
        return [Breach("off", abs(amount), None, None) for amount in (over[1], over.sum()) if abs(amount) > 1e-6]

    def rows(self):
        outputs, rows = self.variables.outputs[:, :3], partial(Rows, self.kind, tolerance=1e-6, is_equality=True)
        second = rows({self.feature: entries(0, outputs[1], self.weights[1])}, self.known[1:2], np.array([[1]]))
        total = {POWER: entries(0, outputs, self.weights)}
        return [second, rows(total, self.known.sum(keepdims=True), np.array([[HORIZON]]))]


def with_staircase(seed, feature):
    problem = joint_problem(seed, ["reserve"], periods=3, zones=0)
    vars(problem)["limits"] = (*problem.limits, Staircase(problem, feature))
    return problem


@pytest.mark.parametrize("seed", range(3))
def test_a_new_kind_of_constraint_is_repaired_from_its_rows_alone(seed):
    problem = with_staircase(seed, POWER)
    assert np.abs(assert_repaired(problem) - problem.anchor.ravel()).max() > 1


def test_rows_that_repair_has_no_form_for_are_declined():
    with pytest.raises(DeclinedError, match="cannot keep to the staircase"):
        assert_repaired(with_staircase(0, SQUARE))


@pytest.mark.parametrize("seed", range(10))
def test_the_projection_is_the_nearest_point(seed):
    rng = np.random.default_rng(seed)
    rows, edges, start = rng.normal(size=(12, 4)), rng.random(12), 5 * rng.normal(size=4)
    state, point = make_projection(4), start.copy()
    state.weight[:] = rng.uniform(0.5, 3, 4)
    begin(state)
    while (excess := rows @ point - edges).max() > 1e-12:
        state.normal[:] = rows[excess.argmax()]
        assert enforce(state, point, excess.max(), ROW)
    limits = {"type": "ineq", "fun": lambda x: edges - rows @ x}
    nearest = minimize(lambda x: (x - start) ** 2 @ (1 / state.weight), np.zeros(4), constraints=limits, tol=1e-12)
    assert point == pytest.approx(nearest.x, abs=1e-5)


@pytest.mark.parametrize("demand", [900, 1980, 2300])
def test_heavy_losses_are_balanced_without_the_anchor(demand):
    problem = make_problem(system("losses15"), demand=demand)
    assert not problem.system.fleet.is_monotone
    assert_repaired(replace(problem, anchor=problem.anchor[:0]), 12)
