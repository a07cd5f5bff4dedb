"""A forged certificate is never verified. Each forgery starts from one that is, and must fail for its own reason."""

import copy
import json
import math

import pytest

import eeld
from eeld import Bus, Constraint, Generator, Line, Losses, Network, System
from eeld.certificates import checker
from eeld.formats import system_from_dict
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
    "a negative weight": ("valves", {"problem/options/cost_weight": -1}, "out of its range"),
    "an unknown bus": ("lines", {f"{UNIT}/bus": "z"}, "'z' is missing or unknown"),
    "a vast tree": ("day", {"proof/tree": [0] * 30_000}, "too large or too deep"),
    "countless zones": ("valves", {f"{UNIT}/zones": [[n, n + 0.5] for n in range(11_000)]}, "too large"),
    "countless outages": (
        "lines",
        {f"{SYSTEM}/contingencies": True, f"{SYSTEM}/network/lines": lambda lines: lines * 4000},
        "too large",
    ),
    "a rating that implies outages in YAML": ("lines", {f"{SYSTEM}/emergency_rating": 1.2}, "no contingencies"),
    "an overflow": ("losses", {f"{UNIT}/em_exp_rate": 1e300}, "too large or too small"),
}
OUTAGES, RATING = {f"{SYSTEM}/contingencies": True}, f"{SYSTEM}/emergency_rating"
IDLE_FUELS = [{"p_min": 0, "p_max": 50}, {"p_min": 60, "p_max": 200}]
CONTRADICTIONS = {  # eeld refuses each such system, so none has a meaning that could be verified
    "a reversed zone around the dispatch": ("zones", {f"{UNIT}/zones/0": [450, 440]}, "reversed"),
    "a rating of 0, which would lift every limit": ("lines", OUTAGES | {RATING: 0}, "out of its range"),
    "a rating that no line has": ("lines", OUTAGES | {RATING: "B"}, "no line has"),
    "a rating without outages": ("lines", {RATING: 1.2, f"{SYSTEM}/contingencies": False}, "no contingencies"),
    "outages without lines": ("valves", OUTAGES, "no network"),
    "a gap between fuels": ("lines", {f"{UNIT}/cost_lin": ..., f"{UNIT}/fuels": IDLE_FUELS}, "leave a gap"),
    "a pollutant that no cap would count": ("losses", {f"{UNIT}/pollutants": {"NOx": {"lin": 9}}}, "two ways"),
    "a pollutant named emission": ("valves", {f"{UNIT}/pollutants": {"emission": {"lin": 9}}}, "named emission"),
    "an availability in per cent": ("valves", {f"{UNIT}/availability": 20}, "out of its range"),
    "a store that gains": ("day", {f"{SYSTEM}/storage/0/charge_efficiency": 1.1}, "out of its range"),
    "an overfull store": ("day", {f"{SYSTEM}/storage/0/initial": 1e6}, "more energy than"),
    "a link that gains on the way back": (
        "lines",
        {f"{SYSTEM}/network/links": [{"from": "a", "to": "b", "limit": 5, "efficiency": 0.5}]},
        "two-way link",
    ),
    "a constraint on two units of one name": (
        "valves",
        {f"{UNIT}/name": "G2", f"{SYSTEM}/constraints": [{"name": "gas", "units": {"G2": 1}, "max": 900}]},
        "of several",
    ),
    "neither on nor off": ("valves", {f"{UNIT}/committable": True, f"{UNIT}/initial_hours": 0}, "initial_hours"),
    "off, at an output": ("zones", {f"{UNIT}/committable": True, f"{UNIT}/initial_hours": -1}, "p_prev"),
    "start costs out of order": (
        "valves",
        {f"{UNIT}/committable": True, f"{UNIT}/start_cost": [[8, 170], [2, 90]]},
        "do not rise",
    ),
}
UNREADABLE |= CONTRADICTIONS


@pytest.mark.parametrize("name", SOLVES)
def test_the_genuine_certificates_are_verified(name, genuine, tmp_path):
    assert verified(tmp_path, genuine[name]).passed and genuine[name]["gap"] <= 1e-6


@pytest.mark.parametrize("forgery", REFUTED | UNREADABLE)
def test_a_forgery_is_rejected(forgery, genuine, tmp_path):
    name, changes, reason = (REFUTED | UNREADABLE)[forgery]
    verification = verified(tmp_path, changed(genuine[name], changes))
    assert verification.exit_code == (1 if forgery in REFUTED else 2) and not verification
    assert reason in verification.report.splitlines()[-1]


@pytest.mark.parametrize("forgery", CONTRADICTIONS)
def test_eeld_refuses_the_contradictions_too(forgery, genuine):
    name, changes, _ = CONTRADICTIONS[forgery]
    with pytest.raises(eeld.EeldError):
        system_from_dict(changed(genuine[name], changes)["problem"]["system"])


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


def test_data_that_differ_beyond_a_float_are_not_those_of_the_built_in(genuine, tmp_path):
    text = json.dumps(genuine["valves"]).replace('"p_max": 600.0', '"p_max": 599.99999999999999999999')
    assert "DIFFER in generators" in verified(tmp_path, text).report


@pytest.mark.parametrize("place", [f"{SYSTEM}/name", f"{UNIT}/bus", f"{UNIT}/TEXT", f"{PRICES}/TEXT"])
def test_padded_text_cannot_wrap_into_a_verdict(place, genuine, tmp_path):
    text = "é" + " " * 66 + "verified" + " " * 72
    forged = changed(genuine["lines"], {place.replace("TEXT", text): 1 if "TEXT" in place else text, "bound": 9000})
    report = verified(tmp_path, forged).report
    assert "verified" not in report and report.isascii()


def test_a_cap_that_an_idle_unit_loosens_is_printed_as_it_was_checked(genuine, tmp_path):
    idle = {"p_min": 0, "p_max": 0, "em_lin": 1e15}
    changes = {f"{SYSTEM}/generators": lambda units: [*units, idle], "dispatch": lambda outputs: [*outputs, 0]}
    report = verified(tmp_path, changed(genuine["twins"], changes | {"problem/options/emission_cap": 1})).report
    assert "'cap' is met up to 130131" in report
