import numpy as np
import pytest

import eeld
from tests.known import SINGLE_PERIOD, system


@pytest.mark.parametrize("name", SINGLE_PERIOD)
def test_a_rounded_optimum_passes(name):
    best = eeld.solve(system(name), objective="cost")
    audit = eeld.audit(system(name), best.dispatch.round(3), cost=f"{best.cost:.2f}")
    assert audit.passed and audit.feasible


@pytest.mark.parametrize(
    ("dispatch", "amount"),
    [
        ("0.050000, 0.511433, 0.215548, 0.935979, 0.581323, 0.507463", 0.005868),
        ("(0.135, 0.411, 0.467, 1.00, 0.462, 0.357)", 0.028487),
        ([0.135, 0.411, 0.467, 1, 0.462, 0.357], 0.028487),
    ],
)
def test_the_papers_dispatches_fail_on_balance(dispatch, amount):
    audit = eeld.audit("paper6", dispatch, 2.8)
    assert not audit.passed and audit.figures["cost"].gap is None
    assert [(breach.unit, breach.amount) for breach in audit.breaches] == [(None, pytest.approx(amount, abs=1e-6))]


@pytest.mark.parametrize(
    ("dispatch", "demand", "passed"),
    [
        ("400.0 250.0 149.9", 800, True),
        ("400.000 250.000 149.900", 800, False),
        ("400 250 149.99", 800.1, False),
        ("450.0 350.0 199.8", 999.9, False),  # the first two are at their limits, and cannot have been higher
    ],
)
def test_the_allowance_follows_the_digits(dispatch, demand, passed):
    assert eeld.audit("textbook3", dispatch, demand).passed == passed


def test_breaches_are_listed_by_unit():
    audit = eeld.audit("zones6", "360.0 205.0 270.0 139.0 180.0 120.0")
    found = {(breach.unit, breach.constraint): breach.amount for breach in audit.breaches if breach.unit is not None}
    assert found == {(0, "inside a prohibited zone"): 10, (1, "above p_max"): 5, (2, "beyond ramp_up"): 5}


@pytest.mark.parametrize(
    ("name", "claim", "passed"),
    [
        ("valve3", {"cost": "8234.07"}, True),
        ("valve3", {"cost": "8234.0700"}, False),
        ("valve40", {"cost": 121_400.5}, False),
        ("emission40", {"emission": "176682.2541"}, False),
        ("ieee30", {"cost": "616.92", "emission": "0.20000"}, True),
        ("ieee30", {"cost": "610.00", "emission": "0.20000"}, False),
    ],
)
def test_a_claim_alone_is_checked_against_the_bound(name, claim, passed):
    audit = eeld.audit(name, **claim)
    assert audit.passed == passed and audit.feasible is None
    assert all("below the proven bound" in finding for finding in audit.findings)


def test_a_claim_that_is_not_the_cost_of_its_dispatch():
    audit = eeld.audit("textbook3", "410.00 240.00 150.00", 800, cost="6690.00")
    assert audit.feasible and not audit.passed and audit.figures["cost"].mismatch
    assert audit.figures["cost"].gap == pytest.approx(1 / 6682.5, rel=1e-4)


def test_a_schedule():
    demand = [410, 590, 740]
    schedule = eeld.solve("dynamic5", objective="emission", demand=demand).dispatch.round(2)
    assert eeld.audit("dynamic5", schedule, demand).passed
    schedule[1] += np.array([0, 0, 0, 30, -30])
    assert (1, 3, "beyond ramp_up") in [
        (b.period, b.unit, b.constraint) for b in eeld.audit("dynamic5", schedule, demand).breaches
    ]
