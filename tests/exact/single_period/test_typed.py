"""Verdict, bound and price against brute force, on data as people type it. EELD_TYPED_CASES=N runs N cases."""

import math
import os

import pytest

import eeld
from tests.exact.single_period.brute import Brute
from tests.typed import typed_case

NEARLY_ZERO = (7750, 8458, 11199, 14244)  # their optimum is 0, less what the tolerance is worth
SLIVER = 14882  # a box that only the tolerance reaches inherits a price of 3e7
SEEDS = sorted({*range(int(os.environ.get("EELD_TYPED_CASES", "120"))), *NEARLY_ZERO, SLIVER})
EXACT = eeld.make_algorithm("exact", node_limit=200_000, time_limit=1e6)

pytestmark = [pytest.mark.filterwarnings("error::eeld.model.bound.BoundWarning", "ignore:.*If B is per unit")]


def compare(case):
    """Raises if the solver and brute force disagree. Otherwise says how far the comparison went."""
    try:
        result = eeld.solve(case.system, EXACT, case.objective, emission_cap=case.emission_cap)
    except eeld.EeldError as refusal:
        assert Brute(case).optimum().value == math.inf, f"a feasible problem is refused: {refusal}"
        return "refused"
    assert result.feasible and result.status == "optimal", f"it ends {result.status}"
    least = Brute(case).optimum([result.dispatch])
    assert result.bound <= least.value, "the bound is false"
    assert 0 <= result.gap <= 1e-7, "the gap is open"
    assert result.objective - result.bound <= 1e-7 * abs(result.bound) + hidden(case), "the resolution hides a gap"
    if result.price is None:
        return "no price"
    for way in (-1, 1):
        slopes = []
        for step in (1e-3, 1e-4, 1e-5):  # a smaller one only if a corner or a high curvature is near
            moved = least_at(case, case.system.demand + way * step, result.dispatch)
            # Brute force can use the evaluator's tolerance at both demands, or at one only.
            slopes += [way * (moved - here) / step for here in (result.objective, least.value)]
            if pytest.approx(result.price, rel=1e-3, abs=1e-3) in slopes:
                break
        else:
            raise AssertionError(f"the price is {result.price}, but on side {way} the optimum has the slopes {slopes}")
    return "priced"


def least_at(case, demand, nearby):
    """The solver's dispatch counts too if the evaluator accepts it: a grid can miss the thin sliver under a cap."""
    brute = Brute(case, demand)
    least = brute.optimum([nearby]).value
    if case.emission_cap is None or least == math.inf:
        return least
    solved = eeld.solve(case.system, EXACT, case.objective, demand, emission_cap=case.emission_cap)
    return min(least, brute.checked(solved.dispatch).value)


def hidden(case):
    """The worth of a few tolerances of power at the steepest typed cost, which only a slack unit's exceeds."""
    steepest = max(100, *(unit.cost_lin for unit in case.system.generators))
    return 1e-8 * max(abs(case.system.demand), 1) * steepest


@pytest.mark.parametrize("seed", SEEDS)
def test_brute_force_agrees(seed):
    compare(typed_case(seed))
