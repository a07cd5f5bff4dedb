"""The option commitment on YAML files, MATPOWER cases and sweeps."""

import pytest

import eeld
from eeld.cli import main
from eeld.experiments.config.plan import plan_sweep
from eeld.experiments.store.run_format import problem_name

CASE = """function mpc = two
mpc.bus = [1 3 50];
mpc.gen = [1 0 0 0 0 1 100 1 100 20; 1 0 0 0 0 1 100 1 100 20; 1 0 0 0 0 1 100 1 10 0];
mpc.gencost = [2 500 0 2 10 0; 2 300 40 2 30 100; 2 0 0 2 90 0];
"""
PLAIN = "generators: [{p_min: 20, p_max: 90%s}, {p_min: 0, p_max: 90, cost_const: 5}, {p_min: 0, p_max: 90}]"


def switches(system):
    return [unit.committable for unit in system.generators]


def test_a_case_keeps_every_unit_on_unless_asked(read):
    kept_on, committed = read(CASE, "a.m"), read(CASE, "a.m", commitment=True)
    assert "--commitment" in " ".join(kept_on.notes) and not any(u.has_commitment_terms for u in kept_on.generators)
    assert switches(committed) == [True, True, False] and committed.generators[0].start_cost == 500
    assert eeld.solve(kept_on).cost == pytest.approx(30 * 10 + 100 + 20 * 30)
    assert eeld.solve(committed).cost == pytest.approx(50 * 10 + 40)


def test_yaml_commits_the_units_with_terms_or_else_the_thermal_ones(read):
    assert switches(read(PLAIN % "", "a.yaml", commitment=True)) == [True, True, False]
    assert switches(read(PLAIN % ", min_up: 2", "a.yaml", commitment=True)) == [True, False, False]
    assert switches(read(PLAIN % ", availability: [1, 0]", "a.yaml", commitment=True)) == [True, True, False]
    assert "of G1 is not used" in read(PLAIN % ", min_up: 2", "a.yaml").notes[0]
    assert "all stay on" in read("generators: [{p_min: 0, p_max: 9}]", "a.yaml", commitment=True).notes[0]


def test_a_sweep_tells_the_problems_apart_but_not_by_a_carrier(save):
    def cases(header, cell, *words):
        path = save(f"Pmax,Pmin,Cost{header}\n100,20,30{cell}\nDemand,50\n")
        return plan_sweep(["system=file", f"system.path={path}", "algorithm=exact", *words]).cases

    off, on = cases(",Fuel,Start cost", ",gas,9", "commitment=false,true")
    assert off.problem_id == cases("", "")[0].problem_id != on.problem_id
    assert "every unit on" in problem_name(off) and "with commitment" in problem_name(on)


def test_systems_shows_the_commitment_data(capsys):
    assert main(["systems", "uc10"]) == 0
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert ["G1", "yes", "8", "8", "8", "4500", "14", "9000", "8"] in rows
    assert main(["systems", "uc10", "--no-commitment"]) == 0
    assert "committable" not in capsys.readouterr().out
