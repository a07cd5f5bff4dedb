"""Verdict, bound and price against brute force, with valve points, zones and bands. EELD_TYPED_CASES=N runs N cases."""

import math
from dataclasses import replace

import numpy as np
import pytest

import eeld
from eeld.search.problems import make_problem
from tests.exact.joint import brute
from tests.exact.joint.typed_networks import joint_case
from tests.known import without_price_check
from tests.seeds import seed_count

SEEDS = range(seed_count(50, 100, "EELD_TYPED_CASES"))
EXACT = eeld.make_algorithm("exact", node_limit=3000, time_limit=1e6)

pytestmark = pytest.mark.filterwarnings("error::eeld.model.bound.BoundWarning")


def solved(case, system=None):
    return eeld.solve(system or case.system, EXACT, case.objective, emission_cap=case.emission_cap)


def compare(case):
    """Raises if the solver and brute force disagree. Otherwise says how far the comparison went."""
    least = brute.least(case)
    try:
        result = solved(case)
    except eeld.EeldError as refusal:
        assert least == math.inf, f"a feasible problem is refused: {refusal}"
        return "refused"
    assert result.feasible and result.status == "optimal", f"it ends {result.status}"
    assert brute.excesses(case.system, result.dispatch[None]).max() <= 1e-6, "the answer breaks a limit"
    assert result.bound <= least, "the bound is false"
    assert result.objective <= least + 1e-6 * abs(least) + 1e-4, "brute force finds a better dispatch"
    problem = make_problem(case.system, "cost")
    assert len(problem.anchor) and problem.evaluate(problem.anchor).feasible, "the searches have no anchor"
    if result.bus_prices is None:
        return "no price"
    for index in np.flatnonzero(np.isfinite(result.bus_prices)):
        check_price(case, result, index)
    return "priced"


@without_price_check()
def check_price(case, result, index):
    """The price lies between what a little less load at the bus saves and what a little more costs."""
    network, price, step = case.system.network, result.bus_prices[index], 0.01
    for way in (-1, 1):
        buses = list(network.buses)
        buses[index] = replace(buses[index], load=buses[index].load + way * step)
        moved = replace(case.system, demand=case.system.demand + way * step, network=replace(network, buses=buses))
        try:
            change = solved(case, moved).objective - result.objective
        except eeld.InfeasibleError:
            continue
        slack = step * (0.01 * abs(price) + 0.02) + 2e-7 * abs(result.objective)
        assert change >= way * step * price - slack, f"bus {index} has the price {price}, but {way * change / step}"


@pytest.mark.parametrize("seed", SEEDS)
def test_a_typed_period_agrees_with_brute_force(seed):
    compare(joint_case(seed))


@pytest.mark.parametrize("seed", SEEDS[::5])
def test_a_typed_day_is_no_worse_than_the_schedule_that_its_limits_came_from(seed):
    case = joint_case(seed, periods=2)
    typed = brute.value(case, case.typed)
    try:
        result = solved(case)
    except eeld.EeldError as refusal:
        assert typed == math.inf, f"a feasible problem is refused: {refusal}"
        return
    assert result.feasible and result.status == "optimal", f"it ends {result.status}"
    assert result.bound <= typed
    assert result.objective <= typed + 1e-6 * abs(typed) + 1e-4
