import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import eeld
from eeld.analysis.audits import copies
from eeld.analysis.published import published_figures
from eeld.model.bound import BoundWarning
from tests.known import SINGLE_PERIOD, system, with_unit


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
    five, demand = eeld.load_system("dynamic5"), [410, 590, 740]
    smooth = replace(five, generators=[replace(unit, valve_amp=0) for unit in five.generators])  # quick to bound
    schedule = eeld.solve(smooth, objective="emission", demand=demand).dispatch.round(2)
    assert eeld.audit(smooth, schedule, demand).passed
    schedule[1] += np.array([0, 0, 0, 30, -30])
    assert (1, 3, "beyond ramp_up") in [
        (b.period, b.unit, b.constraint) for b in eeld.audit(smooth, schedule, demand).breaches
    ]


def test_the_allowance_for_the_outputs_applies_to_the_bound():
    (row,) = [row for row in published_figures("emission10") if row.citation.startswith("Secui")]
    audit = eeld.audit("emission10", row.dispatch, cost=row.value)
    assert audit.passed and audit.verdict == "holds" and not audit.figures["cost"].below_bound
    assert eeld.audit("emission10", cost=row.value).verdict == "near miss"


def test_a_coarse_dispatch_does_not_excuse_an_impossible_claim():
    audit = eeld.audit("textbook3", "400 250 150", 800, cost="6675.0")
    assert audit.verdict == "fails" and audit.figures["cost"].below_bound and not audit.figures["cost"].mismatch
    assert eeld.audit("textbook3", "400 250 149", 800, cost="6674.0").passed  # the price of the outputs as printed


@pytest.mark.parametrize(
    ("dispatch", "cost", "verdict", "check", "amount"),
    [
        (None, "6682.440", "near miss", "bound", 0.06),
        (None, "6682.430", "fails", "bound", 0.07),
        ("400.0000 250.0000 150.0070", None, "near miss", "constraints", 0.007),
        ("400.0000 250.0000 150.0090", None, "fails", "constraints", 0.009),
        ("400.0000 250.0000 150.0000", "6682.560", "near miss", "repricing", 0.06),
        ("400.0000 250.0000 150.0000", "6682.570", "fails", "repricing", 0.07),
    ],
)
def test_a_miss_has_a_size_and_is_near_within_1e_5(dispatch, cost, verdict, check, amount):
    audit = eeld.audit("textbook3", dispatch, 800, cost)
    (miss,) = audit.misses
    assert (audit.verdict, audit.passed, miss.check) == (verdict, False, check)
    assert miss.amount == pytest.approx(amount, abs=1e-4)
    assert miss.share == pytest.approx(amount / (800 if check == "constraints" else 6682.5), rel=2e-3)


def test_one_far_miss_outweighs_a_near_one():
    assert eeld.audit("textbook3", "400.0000 250.0000 150.0070", 800, "6700.00").verdict == "fails"


def test_a_near_miss_in_emission_does_not_hide_a_cost_beyond_the_front():
    cleanest = eeld.solve("kumar6", objective="emission")
    emission = f"{cleanest.emission * (1 - 3e-6):.6f}"
    assert eeld.audit("kumar6", cost=f"{cleanest.cost:.3f}", emission=emission).verdict == "near miss"
    audit = eeld.audit("kumar6", cost="27450.00", emission=emission)
    assert [(miss.check, miss.near) for miss in audit.misses] == [("bound", True), ("front", False)]


def test_where_the_front_is_steep_a_miss_is_measured_in_emission():
    least = eeld.solve("kumar6", objective="emission").emission
    cost = eeld.solve("kumar6", objective="cost", emission_cap=least * (1 + 8e-6)).cost
    audit = eeld.audit("kumar6", cost=f"{cost:.4f}", emission=f"{least * (1 + 1e-6):.7f}")
    assert audit.verdict == "near miss"
    assert [(miss.check, miss.quantity) for miss in audit.misses] == [("front", "emission")]


@pytest.mark.parametrize("with_dispatch", [False, True])
def test_a_claim_that_holds_on_a_sibling_names_it(with_dispatch):
    row = published_figures("zones15_cec")[0]
    audit = eeld.audit("zones15", row.dispatch if with_dispatch else None, cost="32692.64264")
    assert (audit.verdict, audit.passed, audit.variant) == ("holds on a variant", False, "zones15_cec")
    assert audit.figures["cost"].best == pytest.approx(32704.4501, abs=1e-3)
    assert audit.on_variant.passed and audit.on_variant.figures["cost"].best == pytest.approx(32692.3973, abs=1e-3)


def test_siblings_follow_the_data_and_not_the_name():
    mine = replace(system("zones15"), name="mine")
    assert eeld.audit(mine, cost="32692.64264").variant == "zones15_cec"
    units = [replace(unit, cost_lin=2 * unit.cost_lin) for unit in system("textbook3").generators]
    assert eeld.audit(replace(system("textbook3"), generators=units), cost="8236.25").verdict == "fails"


@pytest.mark.parametrize(
    ("name", "removed", "variant"),
    [
        ("kumar6", {"losses"}, "kumar6 without losses"),
        ("zones15", {"ramps"}, "zones15 without ramps"),
        ("zones15", {"losses", "ramps"}, "zones15 without losses and ramps"),
        ("multifuel10", {"valves"}, "multifuel10 without valve points"),
    ],
)
def test_the_optimum_of_a_simpler_model_holds_on_that_variant(name, removed, variant):
    simpler = system(name, "losses" not in removed)
    for index, unit in enumerate(simpler.generators):
        if "ramps" in removed:
            simpler = with_unit(simpler, index, ramp_up=None, ramp_down=None)
        if "valves" in removed:
            simpler = with_unit(simpler, index, fuels=tuple(replace(fuel, valve_amp=0) for fuel in unit.fuels))
    best = eeld.solve(simpler, objective="cost")
    assert eeld.audit(name, best.dispatch.round(4), cost=f"{best.cost:.4f}").variant == variant


def test_without_a_dispatch_a_variant_counts_only_if_the_claim_is_its_optimum():
    far = eeld.audit("valve40", cost="119265.5052")
    assert (far.verdict, far.variant) == ("fails", None)
    assert "possible on valve40 without valve points, but is not the optimum" in far.notes[-1]
    best = eeld.solve(system("kumar6", False), objective="cost").cost
    assert eeld.audit("kumar6", cost=f"{best * (1 + 0.9e-5):.4f}").variant == "kumar6 without losses"
    assert eeld.audit("kumar6", cost=f"{best * (1 + 1.1e-5):.4f}").verdict == "fails"


def test_without_a_dispatch_cost_and_emission_must_lie_on_the_variants_front():
    point = eeld.solve(system("ieee30", False), objective="cost", emission_cap=0.21)
    assert eeld.audit("ieee30", cost=f"{point.cost:.4f}", emission="0.210000").variant == "ieee30 without losses"
    assert eeld.audit("ieee30", cost=f"{point.cost + 1:.4f}", emission="0.210000").verdict == "fails"


def test_a_claim_below_every_variant_fails():
    audit = eeld.audit("zones15", cost="30000.00")
    assert (audit.verdict, audit.variant) == ("fails", None) and "zones15 without losses and ramps" in audit.notes[0]


def test_a_demand_that_cannot_be_served_is_tried_on_the_variants():
    slow = with_unit(system("textbook3"), 0, p_prev=200, ramp_up=10, cost_const=501)
    slow = replace(with_unit(with_unit(slow, 1, p_max=351), 2, p_max=226), name="slow")
    audit = eeld.audit(slow, "400.00 250.00 150.00", 800, "6683.50")
    assert (audit.verdict, audit.variant) == ("holds on a variant", "slow without ramps")
    assert "cannot serve" in audit.findings[0] and json.loads(json.dumps(audit.to_dict()))["bound"] is None
    with pytest.raises(eeld.InfeasibleError, match="cannot serve"):
        eeld.audit(slow, demand=800, cost="6000.00")


def test_a_refuted_bound_is_withdrawn_and_the_claim_is_not_blamed(monkeypatch):
    solve = copies.solve_exactly
    monkeypatch.setattr(copies, "solve_exactly", lambda *given: replace(solve(*given), objective=6700, bound=6700))
    with pytest.warns(BoundWarning, match="fault in eeld"):
        audit = eeld.audit("textbook3", "400.00 250.00 150.00", 800, "6682.50")
    figure = audit.figures["cost"]
    assert audit.passed and not audit.findings and "fault in eeld" in audit.notes[0]
    assert (figure.bound, figure.gap, figure.proven, figure.best) == (None, None, False, pytest.approx(6682.5))


def test_periods_that_are_not_hours():
    quarter = {"demand": 800, "period_hours": 0.25}
    assert eeld.audit("textbook3", "400.00 250.00 150.00", cost="1670.625", **quarter).passed
    assert eeld.audit("textbook3", "400.00 250.00 150.00", cost="6682.500", **quarter).figures["cost"].mismatch
    assert eeld.audit("zones15", cost="65385.00", period_hours=2).verdict == "holds"  # the ramps reach twice as far
    assert eeld.audit("ieee30", cost="308.46", emission="0.100000", period_hours=0.5).passed
    beyond = eeld.audit("ieee30", cost="305.00", emission="0.100000", period_hours=0.5)
    assert [miss.check for miss in beyond.misses] == ["front"]
    sibling = eeld.audit(replace(system("paper6"), period_hours=0.5), demand=2.834, cost="303.00")
    assert sibling.variant == "ieee30" and sibling.on_variant.figures["cost"].best == pytest.approx(605.99837 / 2)


def test_an_audit_of_one_period_loads_no_heavy_library():
    program = (
        "import sys; from eeld.cli import main; main(['audit', 'zones6', '--cost', '15444.19']); "
        "print({'scipy.sparse', 'scipy.optimize', 'pandas', 'matplotlib', 'jinja2'} & set(sys.modules))"
    )
    out = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout
    assert "holds on a variant" in out and "zones6_cec" in out and out.endswith("set()\n")
