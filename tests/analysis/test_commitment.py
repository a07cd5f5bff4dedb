"""Audits and fronts of systems with commitment."""

import json
from dataclasses import replace

import numpy as np
import pytest
import yaml

import eeld
from eeld.analysis.audits.checks import Checks
from eeld.analysis.audits.claim import make_claim
from eeld.analysis.audits.conventions import conventions_of
from eeld.analysis.audits.copies import Copy
from eeld.analysis.audits.survey import survey
from eeld.analysis.audits.table import published_claims
from eeld.cli import main
from eeld.exact import Solution
from eeld.formats import system_from_dict
from tests.reports.frames import records
from tests.reports.test_commitment import COST, SCHEDULE, START_COST, VALLEY

PAIR = eeld.System(
    "pair",
    (
        eeld.Generator(20, 100, "base", cost_const=50, cost_lin=10, em_lin=2, committable=True),
        eeld.Generator(
            *(10, 60, "peak", 40, 30),
            committable=True,
            min_up=2,
            start_cost=((1, 25), (3, 900)),
            initial_hours=-1,
            start_ramp=40,
        ),
    ),
    demand=(80, 120, 110, 90),
)
BEST = "80 0\n100 20\n100 10\n90 0"
LEAST = 200 + 3700 + 80 + 900 + 25


@pytest.fixture(autouse=True)
def without_figures(monkeypatch):
    monkeypatch.setattr("eeld.reports.figures.answers.save_figure", lambda figure, path: [path])


def faults(audit):
    return [(breach.constraint, breach.unit, breach.period) for breach in audit.breaches]


def test_zeros_are_off_and_the_starts_are_repriced():
    audit = eeld.audit(PAIR, BEST, cost=LEAST)
    assert (audit.verdict, audit.cost, audit.start_cost, audit.notes) == ("holds", LEAST, 25, ())
    assert audit.figures["cost"].best == pytest.approx(LEAST)
    assert eeld.audit(PAIR, BEST.replace("80 ", "80.00 "), cost=LEAST - 25).figures["cost"].mismatch


@pytest.mark.parametrize(
    ("dispatch", "demand", "expected"),
    [
        ("80 0\n100 20\n90 0\n90 0", [80, 120, 90, 90], [("stopped before its min_up", 1, 2)]),
        (
            "80 0\n100 20\n100 10\n90 0",
            [80.7, 120.7, 110, 90],
            [("short of the demand", None, 0), ("short of the demand", None, 1)],
        ),
        ("80 0\n79 41\n100 10\n90 0", None, [("above its start_ramp", 1, 1)]),
        ("80 0\n80 40\n100 10\n90 0", [80, 120.9, 110, 90], []),
    ],
)
def test_rounding_moves_no_unit_that_is_off_and_excuses_no_minimum_time(dispatch, demand, expected):
    audit = eeld.audit(PAIR, dispatch, demand)
    assert faults(audit) == expected and audit.verdict == ("fails" if expected else "holds")


def test_the_worst_breach_is_a_number_where_only_some_units_have_ramps():
    base, peak = PAIR.generators
    audit = eeld.audit(replace(PAIR, generators=(replace(base, ramp_up=15), peak)), BEST)
    assert audit.violation == 5 and faults(audit) == [("beyond ramp_up", 0, 1)]


def test_rounding_can_make_up_a_reserve_that_keeps_to_a_ramp():
    """The unit offers 10 + 50 − 55 MW in the second hour, or up to 1 MW more within the printed digits."""
    ramped = eeld.System("ramped", (eeld.Generator(0, 100, ramp_up=10),), reserve_within_ramps=True)
    claim = make_claim(ramped, np.array([50, 55]), "50 55", None, None)
    checks = [Checks(Copy(replace(ramped, reserve=need), np.array([50, 55])), claim) for need in (5.9, 6.1)]
    assert [len(check.dispatch_misses) for check in checks] == [0, 1]


def test_given_statuses_count_instead_of_the_zeros():
    on = [[1, 0], [1, 1], [1, 1], [1, 1]]
    assert faults(eeld.audit(PAIR, BEST, commitment=on)) == [("below p_min", 1, 3)]
    under_names = "hour,base,peak,peak on,base on\n1,80,0,0,1\n2,100,20,1,1\n3,100,10,1,1\n4,89.9,0.1,0,1"
    assert faults(eeld.audit(PAIR, under_names)) == [("running while off", 1, 3)]
    with pytest.raises(eeld.EeldError, match="none for base"):
        eeld.audit(PAIR, under_names.replace("base on", "note"))
    with pytest.raises(eeld.EeldError, match="true or 1"):
        eeld.audit(PAIR, BEST, commitment=BEST)


def test_link_flows_are_found_for_a_commitment_and_a_doubtful_zero_gets_a_note():
    valley, outputs = system_from_dict(yaml.safe_load(VALLEY)), SCHEDULE[:, :4]
    audit = eeld.audit(valley, outputs, cost=COST, commitment=SCHEDULE[:, 5:])
    assert audit.passed and audit.cost == pytest.approx(COST) and audit.start_cost == START_COST
    assert "could also be on at 0" in " ".join(eeld.audit(valley, outputs).notes)


def test_a_convention_explains_a_claim():
    cold = eeld.audit(PAIR, BEST, cost=LEAST + 875)
    assert (cold.verdict, cold.variant) == ("holds on a variant", "pair with every start cold")
    assert "cold one hour sooner" in cold.notes[0]
    (note,) = eeld.audit(replace(PAIR, demand=(120, 120, 110, 90)), cost=6620).notes
    assert note == "To within its printed digits it is 6620, the least cost of pair with every start cold."


def test_the_conventions_of_the_ten_units():
    uc10 = eeld.load_system("uc10")
    strict, sooner, cold = conventions_of(uc10, np.array(uc10.demand)).values()
    raised = np.array(strict.reserve) > uc10.reserve
    assert raised[22] and raised.tolist() == [1.1 * load > load + load / 10 for load in uc10.demand]
    assert [system.generators[2].start_cost for system in (sooner, cold)] == [((5, 550), (9, 1100)), 1100]
    assert sum(row.source.startswith("uc") for row in published_claims().rows) == 214


def test_an_audit_that_finds_no_dispatch_in_time_says_so(capsys, monkeypatch):
    unsolved = Solution(np.zeros((8, 8)), np.inf, 70_000.0, "time_limit", 0, own_bound=60_000.0)
    monkeypatch.setattr("eeld.analysis.audits.copies.solve_exactly", lambda *arguments: unsolved)
    assert main(["audit", "uc4", "--cost", "74110"]) == main(["audit", "--published", "uc4"]) == 0
    assert main(["audit", "uc4", "--cost", "65000"]) == 1
    said = capsys.readouterr().out
    assert "found no dispatch in its time" in said and "below HiGHS's bound 70000" in said and "inf" not in said


def test_a_claim_within_an_open_gap_gets_one_longer_solve(monkeypatch):
    bounds = [73_000.0, 73_500.0]

    def stopped(problem, limits, start):
        return Solution(np.zeros((8, 8)), 74_110.0, bounds.pop(0), "time_limit", 0)

    monkeypatch.setattr("eeld.analysis.audits.copies.solve_exactly", stopped)
    (row,) = published_claims("uc4").rows
    rows = [replace(row, claim=make_claim(row.system, row.demand, None, cost, None)) for cost in (74200, 73200, 73800)]
    assert [entry.verdict for entry in survey(rows)[0].entries] == ["holds", "fails", "holds"]


@pytest.mark.parametrize("demand", ["130", "80,120,110,90"])
def test_what_solve_writes_can_be_audited(demand, capsys, monkeypatch, tmp_path):
    """A unit that must be on for the reserve gives 0 MW, so the zeros alone would not do."""
    monkeypatch.chdir(tmp_path)
    spare = eeld.Generator(0, 200, "spare", cost_const=7, cost_lin=99, committable=True)
    system = replace(PAIR, generators=(*PAIR.generators, spare), reserve=90)
    (tmp_path / "own.yaml").write_text(yaml.safe_dump(system.to_dict()))
    assert main(["solve", "own.yaml", "--demand", demand, "--objective", "cost", "--json", "--out", "day"]) == 0
    (tmp_path / "day.json").write_text(answer := capsys.readouterr().out)
    for file in ("day.json", "day/dispatch.csv"):
        assert main(["audit", "own.yaml", file, "--demand", demand, "--json"]) == 0
        assert json.loads(capsys.readouterr().out)["cost"] == pytest.approx(json.loads(answer)["cost"])


def test_the_exact_front_has_the_points_that_no_weight_finds(capsys, tmp_path):
    """Each unit can serve the demand alone, and at one output only. The middle one lies above the others' chord."""
    totals = [(10, 10), (17, 6), (20, 1), (30, 8)]
    units = [
        eeld.Generator(5, 5, cost_const=cost - 2, em_const=emission, committable=True, start_cost=2, initial_hours=-1)
        for cost, emission in totals
    ]
    system = eeld.System("steps", tuple(units), demand=5)
    front = eeld.pareto_front(system, points=3)
    assert list(zip(front.cost, front.emission, strict=True)) == totals[:3]
    assert (front.commitment == np.eye(3, 4)).all() and front.start_cost.tolist() == [2, 2, 2]
    assert set(front.bound_source) <= {"eeld", "HiGHS"} and (front.gap < 1e-6).all()
    (tmp_path / "steps.yaml").write_text(yaml.safe_dump(system.to_dict()))
    assert main(["front", str(tmp_path / "steps.yaml"), "--points", "2", "--out", str(tmp_path)]) == 0
    assert "bound by" in capsys.readouterr().out
    assert [(row["G1 on"], row["G3 on"]) for row in records(tmp_path / "front.csv")] == [("1.0", "0.0"), ("0.0", "1.0")]
