"""Audits and fronts of systems with links, constraints, inflow, and costs and shares by period."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import eeld
from eeld import Bus, Constraint, Generator, Line, Link, Network, Storage, System
from eeld.cli import main
from eeld.formats.save import yaml_text
from eeld.reports.audit import describe_audit

UNITS = (
    Generator(0, 200, "Hydro", cost_lin=10, em_lin=1.0, bus="north"),
    Generator(0, 200, "Gas", cost_lin=30, em_lin=0.4, bus="south"),
)
BUSES = (Bus("north", 20), Bus("south", 100))
TIE = Link("north", "south", 50, "tie")
AREAS = System("areas", UNITS, 120, network=Network(BUSES, links=(TIE,)))


def with_links(*links, lines=()):
    return replace(AREAS, network=Network(BUSES, lines, links=links))


def day(seed):
    """A triangle of lines, with a two-way link across it and lossy links to and from an island."""
    random = np.random.default_rng(seed)
    buses = [Bus(name, tuple(random.uniform(20, 60, 3))) for name in "abcd"]
    units = [
        Generator(0, 150, cost_lin=tuple(random.uniform(10, 40, 3)), cost_quad=0.03, em_lin=rate, bus=bus)
        for bus, rate in zip("abcd", (1, 0.2, 0.5, 0.7), strict=True)
    ]
    units[1] = replace(units[1], min_share=(0, 0.3, 0.1))
    lines = [Line(*ends, x=0.1, limit=15) for ends in ("ab", "bc", "ca")]
    links = [Link("a", "c", 12), Link("c", "d", 30, "", 0, 0.97, 2), Link("d", "b", 30, "", 0, 0.95, 1)]
    return System(
        "day",
        units,
        tuple(np.sum([bus.load for bus in buses], axis=0)),
        period_hours=0.5,
        network=Network(buses, lines, links=links),
        storage=[Storage(10, 8, bus="a", inflow=(40, 0, 3))],
        constraints=[
            Constraint("pair", {"G1": 1, "G3": 2}, max=170),
            Constraint("fuel", {"G4": 3}, min=150, over="horizon"),
        ],
    )


def test_a_claim_without_flows_is_judged_with_the_best():
    found = eeld.audit(AREAS, "70.0 50.0", cost="2200.0")
    assert (found.verdict, found.violation) == ("holds", 0) and "no flows" in found.notes[0]


def test_a_claim_that_no_flows_carry_misses_by_the_least():
    found = eeld.audit(AREAS, "80.0 40.0", cost="2000.0")
    assert [(breach.constraint, breach.amount) for breach in found.breaches] == [
        ("over the demand", pytest.approx(10)),
        ("short of the demand", pytest.approx(10)),
    ]
    assert (found.verdict, found.variant) == ("holds on a variant", "areas without its network and links")


def test_the_best_flows_relieve_a_line_at_the_least_cost():
    dear, cheap = (Link("north", "south", 20, limit_back=0, cost_lin=cost) for cost in (5, 2))
    system = with_links(dear, cheap, lines=(Line("north", "south", 0.1, limit=25),))
    found = eeld.audit(system, [70, 50])
    assert found.passed and found.cost == pytest.approx(2200 + 20 * 2 + 5 * 5)


@pytest.mark.parametrize(
    "printed",
    [
        "70.0 50.0 {flow}",
        "tie,Gas,Hydro\n{flow},50.0,70.0",
        "Hydro = 70.0, Gas = 50.0, tie = {flow}",
        '{{"dispatch": [70.0, 50.0], "storage": null, "link_flows": [{flow}]}}',
    ],
)
def test_printed_flows_are_held_to(printed):
    right, wrong = (eeld.audit(AREAS, printed.format(flow=flow)) for flow in ("50.0", "40.0"))
    assert right.passed and not right.notes and not wrong.feasible


def test_labels_say_whether_there_are_flows():
    assert eeld.audit(AREAS, pd.Series({"Gas": 50.5, "Hydro": 69.5})).passed
    assert not eeld.audit(AREAS, pd.Series({"tie": 0.0, "Gas": 50.5, "Hydro": 69.5})).feasible
    assert eeld.audit(AREAS, "Hydro,Gas,spare\n70,50,3").passed
    with pytest.raises(eeld.EeldError, match="may follow, which makes 3"):
        eeld.audit(AREAS, [1, 2, 3, 4])


@pytest.mark.parametrize("seed", range(3))
def test_a_rounded_optimum_holds_with_and_without_its_flows(seed):
    system = day(seed)
    best = eeld.solve(system, objective="cost")
    outputs = np.hstack([best.dispatch, best.storage])
    assert np.abs(best.link_flows).max() > 1 and best.spilled.any()
    assert eeld.audit(system, outputs).violation < 1e-7
    for table in (outputs, np.hstack([outputs, best.link_flows])):
        found = eeld.audit(system, np.char.mod("%.2f", table).tolist(), cost=f"{best.cost:.2f}")
        assert found.verdict == "holds", found.misses


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"constraints": [Constraint("water", {"Hydro": 2}, max=(150, 130))]}, "hour 2: constraint water: 10 above"),
        ({"constraints": [Constraint("take", {"Gas": 1}, min=105, over="horizon")]}, "- constraint take: 5 below"),
        ({"generators": (UNITS[0], replace(UNITS[1], min_share=(0, 0.3)))}, "Gas: 10 MW below its min_share"),
        ({"generators": (UNITS[0], replace(UNITS[1], cost_lin=(30, 40)))}, "not that of the dispatch, 4900"),
    ],
)
def test_each_miss_is_put_in_words(changes, words):
    system = replace(AREAS, demand=(120, 120), **changes)
    found = eeld.audit(system, "70.0 50.0\n70.0 50.0", cost="4400.0")
    assert not found.passed and words in describe_audit(system, np.array(system.demand), found)


def test_rounding_excuses_a_constraint_by_its_coefficients():
    system = replace(AREAS, constraints=[Constraint("water", {"Hydro": 100}, max=6996)])
    assert eeld.audit(system, "70.0 50.0").feasible
    assert not eeld.audit(system, "70.00 50.00").feasible


def test_every_point_of_a_front_is_feasible_with_its_flows(tmp_path, capsys):
    system = day(0)
    front = eeld.pareto_front(system, points=3)
    assert front.link_flows.shape == (3, 3, 3) and front.storage.shape == (3, 3, 1)
    for cost, dispatch, storage, flows in zip(front.cost, front.dispatch, front.storage, front.link_flows, strict=True):
        checked = eeld.evaluate(system, dispatch, storage=storage, link_flows=flows)
        assert checked.feasible and checked.cost == pytest.approx(cost)
    (tmp_path / "areas.yaml").write_text(yaml_text(AREAS))
    assert main(["front", str(tmp_path / "areas.yaml"), "--points", "2", "--json", "--out", str(tmp_path)]) == 0
    assert np.ravel(json.loads(capsys.readouterr().out)["link_flows"]) == pytest.approx([50, -20])
    assert pd.read_csv(tmp_path / "front.csv")["tie"].tolist() == pytest.approx([50, -20])
