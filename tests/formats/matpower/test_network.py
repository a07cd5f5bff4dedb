"""MATPOWER cases with their networks."""

from pathlib import Path

import pytest

from eeld.formats.save import yaml_text

CASE = """function mpc = three
mpc.baseMVA = 50;
mpc.bus = [1 3 0 0 0; 7 1 90 0 4; 9 4 30 0 0];
mpc.gen = [1 0 0 0 0 1 100 1 300 0; 9 0 0 0 0 1 100 1 300 0];
mpc.branch = [
  1 7 0 0.1 0 60 70 0 0 0 1 -360 360;
  1 7 0 -0.4 0 0 0 0 0.98 5 1 0 0;
  1 7 0 0 0 10 0 0 0 0 0 -360 360;
  7 9 0 0.1 0 10 0 0 0 0 1 -360 360;
];
mpc.gencost = [2 0 0 2 10 0; 2 0 0 2 1 0];
"""


def test_the_conventions(read):
    system = read(CASE, "a.m", network=True)
    network = system.network
    assert [(bus.name, bus.load) for bus in network.buses] == [("1", 0), ("7", 94), ("9", 0)]
    assert (system.demand, network.base, [unit.bus for unit in system.generators]) == (94, 50, ["1"])
    assert [line.in_service for line in network.lines] == [True, True, False, False]
    plain, shifter = network.lines[:2]
    assert (plain.limit, plain.limit_b, plain.limit_c, plain.emergency_limit, plain.tap) == (60, 70, None, None, 1)
    assert (shifter.x, shifter.limit, shifter.tap, shifter.shift) == (-0.4, None, 0.98, 5)
    assert not any(note.startswith("Warning") for note in system.notes)


def test_one_bus_is_the_default_whatever_the_branches_hold(read):
    system = read(CASE + "mpc.branch(:, 4) = rand(4, 1);", "a.m")
    assert (system.network, system.demand, system.generators[0].bus) == (None, 90, "")


def test_code_on_the_branches_is_applied(read):
    system = read(CASE + "define_constants;\nmpc.branch(:, RATE_A) = 2 * mpc.branch(:, RATE_A);", "a.m", network=True)
    assert system.network.lines[0].limit == 120


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("1 7 0 0.1", "1 7 0 0", ["line 6, column 4", "1-7", "reactance is zero"]),
        ("1 7 0 0.1", "1 8 0 0.1", ["line 6, column 2", "bus 8"]),
        ("gen = [1", "gen = [2", ["G1 is at bus 2"]),
        ("9 4 30", "7 1 30", ["a second bus"]),
        ("mpc.baseMVA = 50", "mpc.baseMVA = base()", ["baseMVA"]),
        ("mpc.branch =", "mpc.lines =", ["mpc.branch is missing"]),
        ("mpc.gencost", "mpc.dcline = [1 7 1 10 9];\nmpc.gencost", ["DC lines", "bus 1 to 7"]),
        ("mpc.gencost", "mpc.branch(:, 4) = rand(4, 1);\nmpc.gencost", ["line 11", "cannot be applied"]),
    ],
)
def test_a_fault_is_named(refusal, old, new, words):
    message = refusal(CASE.replace(old, new), "a.m", network=True)
    assert all(word in message for word in words), message


def test_a_dc_line_out_of_service_is_no_fault(read):
    assert read(CASE + "mpc.dcline = [1 7 0 10 9];", "a.m", network=True).network


@pytest.mark.parametrize(("degrees", "warns"), [(6, True), (8, False)])  # the rating is reached at 6.9 degrees
def test_an_angle_limit_that_may_bind_is_a_warning(read, degrees, warns):
    system = read(CASE.replace("1 -360 360", f"1 -30 {degrees}", 1), "a.m", network=True)
    assert any("angle differences" in note for note in system.notes) == warns


@pytest.mark.parametrize("path", sorted(Path(__file__).parents[1].glob("cases/networks/*.m")), ids=lambda p: p.stem)
def test_a_network_exports_and_reads_back(read, path):
    system = read(path.read_text(), path.name, network=True)
    assert read(yaml_text(system), "out.yaml").to_dict() == system.to_dict()


@pytest.mark.parametrize(
    ("old", "new", "network", "words"),
    [
        ("", "", False, "shunt loads (Gs) take 4 MW"),
        ("90 0 4; 9 4 30 0 0", "90 0 0; 9 4 30 0 7", False, ""),
        ("mpc.gencost", "mpc.softlims.RATE_A.cost = 100;\nmpc.gencost", True, "softlims"),
        ("7 1 90", "7 3 90", True, "more than one reference bus (type 3): 1, 7"),
        ("9 4 30 0 0", "9 4 30 0 0; 11 3 0 0 0", True, ""),  # an island of its own
        ("2 0 0 2 10 0;", "1 0 0 3 0 0 50 900 300 2000;", True, "G1 are not convex"),
        ("2 0 0 2 10 0;", "1 0 0 4 0 0 0.1 0.7 0.3 2.1 300 9000;", True, ""),
    ],
)
def test_what_matpower_reads_otherwise_is_a_warning(read, old, new, network, words):
    system = read(CASE.replace(old, new), "a.m", network=network)
    assert [words in note for note in system.notes if note.startswith("Warning")] == [True] * bool(words)
