"""A forged certificate is never verified. Each forgery starts from one that is, and must fail for its own reason."""

import copy
import json
import math

import pytest

import eeld
from eeld import Bus, Constraint, Generator, Line, Losses, Network, System
from eeld.certificates import checker
from tests.certificates.support import certificate_of, proven, verified

TWIN = Generator(0, 100, cost_lin=30, cost_quad=-0.1, em_lin=1, bus="a")  # concave, so one twin gives all that it can
TRIANGLE = Network(
    [Bus("a"), Bus("b"), Bus("c", 1)], [Line("a", "b", 0.1), Line("b", "c", 0.1), Line("a", "c", 0.1, limit=80)]
)
FAR, NEAR = Generator(0, 200, cost_lin=10, bus="a"), Generator(0, 200, cost_lin=30, bus="c")
SOLVES = {
    "valves": ("valve3", {}),
    "losses": ("paper6", {"objective": "cost", "demand": 2.8, "emission_cap": 0.24}),
    "zones": ("zones6", {}),
    "day": ("hybrid6", {"objective": "cost", "reserve": 40}),
    "twins": (System("twins", [TWIN, TWIN], 130), {"objective": "cost"}),
    "lines": (System("lines", [FAR, NEAR], 150, network=TRIANGLE), {}),
}


@pytest.fixture(scope="module")
def genuine(tmp_path_factory):
    folder = tmp_path_factory.mktemp("genuine")
    return {name: certificate_of(folder, system, **keywords)[0] for name, (system, keywords) in SOLVES.items()}


def changed(document, changes):
    """Each change is at a path of keys and indices. It is a new value, a function of the old one, or ... to delete."""
    document = copy.deepcopy(document)
    for path, change in changes.items():
        *steps, last = (int(step) if step.lstrip("-").isdigit() else step for step in path.split("/"))
        holder = document
        for step in steps:
            holder = holder[step]
        if change is ...:
            del holder[last]
        else:
            holder[last] = change(holder[last]) if callable(change) else change
    return document


SYSTEM, UNIT, PRICES = "problem/system", "problem/system/generators/0", "proof/duals/0/multipliers"
REFUTED = {
    "a raised bound": ("valves", {"bound": lambda bound: bound * (1 + 1e-6)}, "the proof gives"),
    "a bound raised by a last digit": ("zones", {"bound": lambda bound: bound * (1 + 1e-15)}, "the proof gives"),
    "a smaller gap": ("valves", {"gap": lambda gap: gap / 2}, "the gap is"),
    "a lower objective": ("valves", {"objective": lambda value: value - 1e-4}, "the objective of the dispatch"),
    "a changed coefficient": ("valves", {f"{UNIT}/cost_lin": 7.9199}, "the objective of the dispatch"),
    "a changed ripple": ("valves", {f"{UNIT}/valve_freq": 0.03151}, "the objective of the dispatch"),
    "a changed weight": ("losses", {"problem/options/emission_weight": 1}, "the objective of the dispatch"),
    "a wider range, which the dispatch fits": ("lines", {f"{SYSTEM}/network/lines/2/limit": 90}, "the proof gives"),
    "a looser cap": ("losses", {"problem/options/emission_cap": 0.25}, "the proof gives"),
    "a tighter cap": ("losses", {"problem/options/emission_cap": 0.2399}, "misses the row 'cap'"),
    "no cap": ("losses", {"problem/options/emission_cap": ...}, "no row 'cap'"),
    "another demand": ("valves", {f"{SYSTEM}/demand": 850.00001}, "misses the row 'balance 0 0'"),
    "no losses": ("zones", {f"{SYSTEM}/losses": ...}, "misses the row 'balance 0 0'"),
    "an output in a zone": ("zones", {f"{UNIT}/zones": [[440, 450]]}, "in a zone"),
    "an output past its ramp": ("zones", {f"{UNIT}/ramp_up": 1}, "outside its limits"),
    "a step past its ramp": ("day", {f"{UNIT}/ramp_up": 1}, "misses the row 'ramp"),
    "more reserve": ("day", {f"{SYSTEM}/reserve": 89}, "misses the row 'reserve"),
    "energy from nowhere": ("day", {"energy/3/0": lambda energy: abs(energy - 1)}, "misses the row 'store 3 0'"),
    "an overloaded line": ("lines", {f"{SYSTEM}/network/lines/2/limit": 79.999}, "overloads lines [2]"),
    "an overload after an outage": ("lines", {f"{SYSTEM}/contingencies": True}, "overloads lines [2]"),
    "a broken constraint": (
        "valves",
        {f"{SYSTEM}/constraints": [{"name": "gas", "units": {"G2": 2}, "max": 799}]},
        "misses the row 'constraint 0 0'",
    ),
    "a dropped leaf": ("valves", {"proof/tree/-1": ...}, "do not cover"),
    "a dropped split": ("valves", {"proof/tree/0": ...}, "goes on after its last leaf"),
    "a dropped subtree": ("valves", {"proof/tree": [0]}, "the proof gives"),
    "no tree": ("valves", {"proof/tree": []}, "do not cover"),
    "a moved cut": ("valves", {"proof/tree/0/at": 60}, "the proof gives"),
    "a split of no variable": ("valves", {"proof/tree/0/split": 3}, "no variable 3"),
    "a leaf without duals": ("valves", {"proof/tree/-1": 99}, "no duals 99"),
    "a false symmetry": ("valves", {"proof/ordered": [[0, 1]]}, "not identical"),
    "a unit in two orders": ("twins", {"proof/ordered": [[0, 1], [1, 0]]}, "twice"),
    "an order over a day": ("day", {"proof/ordered": [[0, 1]]}, "only in a single period"),
    "a multiplier of the wrong sign": ("losses", {f"{PRICES}/cap": lambda y: -y}, "wrong sign"),
    "reserve of the wrong sign": ("day", {f"{PRICES}/reserve 0": 1}, "wrong sign"),
    "an outage that was not asked for": ("lines", {f"{PRICES}/line 0 2 0": 1}, "no row"),
    "a line without a limit": ("lines", {f"{PRICES}/line 0 0": 1}, "no row"),
    "an indefinite B taken as convex": ("losses", {"proof/curvature/least": 0}, "does not bound the eigenvalues"),
    "too little curvature": ("losses", {"proof/curvature/most": 0.024}, "does not bound the eigenvalues"),
}
UNREADABLE = {
    "NaN": ("valves", {"bound": math.nan}, "NaN"),
    "NaN in a multiplier": ("valves", {f"{PRICES}/balance 0 0": math.nan}, "NaN"),
    "infinity": ("valves", {f"{UNIT}/p_max": math.inf}, "Infinity"),
    "a number as text": ("valves", {"bound": "8234"}, "wrong kind"),
    "true as a number": ("valves", {"proof/tree/-1": True}, "wrong kind"),
    "null": ("valves", {f"{UNIT}/cost_quad": None}, "wrong kind"),
    "a negative index": ("valves", {"proof/tree/0/split": -1}, "wrong kind"),
    "an unknown key of a unit": ("valves", {f"{UNIT}/cost_cubic": -1}, "'cost_cubic'"),
    "an unknown option": ("valves", {"problem/options/model": "cubic.py"}, "'model'"),
    "a tolerance of its own": ("valves", {"tolerance": 5}, "'tolerance'"),
    "another format": ("valves", {"format": "eeld certificate 2"}, "format"),
    "no bound": ("valves", {"bound": ...}, "'bound' is missing"),
    "no dispatch": ("valves", {"dispatch": ...}, "dispatch must have"),
    "a short dispatch": ("valves", {"dispatch/-1": ...}, "dispatch must have"),
    "a short series": ("day", {f"{SYSTEM}/generators/4/availability/-1": ...}, "wrong length"),
    "a short row of B": ("zones", {f"{SYSTEM}/losses/B/2/-1": ...}, "wrong size"),
    "a short tangent": ("zones", {"proof/duals/0/tangent_at/0/-1": ...}, "wrong length"),
    "a negative weight": ("valves", {"problem/options/cost_weight": -1}, "negative"),
    "an unknown bus": ("lines", {f"{UNIT}/bus": "z"}, "'z' is missing or unknown"),
    "a vast tree": ("day", {"proof/tree": [0] * 30_000}, "too large or too deep"),
}


@pytest.mark.parametrize("name", SOLVES)
def test_the_genuine_certificates_are_verified(name, genuine, tmp_path):
    assert verified(tmp_path, genuine[name]).passed and genuine[name]["gap"] <= 1e-6


@pytest.mark.parametrize("forgery", REFUTED | UNREADABLE)
def test_a_forgery_is_rejected(forgery, genuine, tmp_path):
    name, changes, reason = (REFUTED | UNREADABLE)[forgery]
    verification = verified(tmp_path, changed(genuine[name], changes))
    assert verification.exit_code == (1 if forgery in REFUTED else 2) and not verification
    assert reason in verification.report.splitlines()[-1]


ALL_BUT_TWINS = {
    "a cost": {"generators": [Generator(0, 100, cost_lin=29, cost_quad=-0.1, em_lin=1, bus="a"), TWIN]},
    "a constraint": {"constraints": [Constraint("second", {"G2": 1}, max=70)]},
    "B": {"losses": Losses([[1e-5, 0], [0, 2e-4]])},
    "B0": {"losses": Losses([[0, 0], [0, 0]], [0, 0.02])},
    "a bus": {
        "generators": [TWIN, Generator(0, 100, cost_lin=30, cost_quad=-0.1, em_lin=1, bus="b")],
        "network": TRIANGLE,
    },
    "emission": {"generators": [TWIN, Generator(0, 100, cost_lin=30, cost_quad=-0.1, em_lin=2, bus="a")]},
}


@pytest.mark.parametrize("difference", ALL_BUT_TWINS)
def test_units_that_differ_in_one_thing_cannot_be_kept_in_order(difference, tmp_path):
    system = System(**{"name": "pair", "generators": [TWIN, TWIN], "demand": 110} | ALL_BUT_TWINS[difference])
    document, _ = certificate_of(tmp_path, system, objective="cost")
    assert verified(tmp_path, document).passed
    assert "not identical" in verified(tmp_path, changed(document, {"proof/ordered": [[0, 1]]})).report


def test_a_proof_that_keeps_twins_in_order_needs_that_rule(genuine):
    assert proven(changed(genuine["twins"], {"proof/ordered": ...})) < genuine["twins"]["bound"] - 1


def test_the_bound_covers_a_dispatch_that_uses_the_tolerance(genuine):
    lean = [120, 30 - 0.99e-9 * 150]
    evaluation = eeld.evaluate(SOLVES["lines"][0], lean)
    assert evaluation.feasible and genuine["lines"]["bound"] <= evaluation.cost < 2100


@pytest.mark.parametrize(
    ("damage", "reason"),
    [
        (lambda text: text.replace('"bound":', '"bound": 9000, "bound":'), "same key twice"),
        (lambda text: text.replace("850.0", "1e999999999"), "1e999999999"),
        (lambda text: text.replace("850.0", "8" * 5000), "it holds 888"),
        (lambda text: text[:-20], "line 1"),
        (lambda text: "[" * 200_000 + "]" * 200_000, "nested too deeply"),
        (lambda text: text + " " * checker.MOST_BYTES, "larger than"),
    ],
)
def test_a_damaged_file_is_unreadable(damage, reason, genuine, tmp_path):
    verification = verified(tmp_path, damage(json.dumps(genuine["valves"])))
    assert verification.verdict == "unreadable" and reason in verification.report


def test_a_name_cannot_forge_a_line_or_pass_for_other_data(genuine, tmp_path):
    named = changed(genuine["valves"], {f"{SYSTEM}/name": "x\nverified\n", "bound": 9000})
    assert "verified" not in verified(tmp_path, named).report.splitlines()
    assert "those of the built-in valve3" in verified(tmp_path, genuine["valves"]).report
    renamed = changed(genuine["valves"], {f"{SYSTEM}/name": "textbook3"})
    assert "DIFFER in demand, generators from the built-in textbook3" in verified(tmp_path, renamed).report
