"""The option commitment is named wherever a minimum output that cannot be left is in the way, and only there."""

from dataclasses import replace

import pytest

import eeld
from eeld.cli import main

COAL = "{name: coal, bus: a, p_min: 60, p_max: 100, cost_lin: 20, em_lin: 1}"
GAS = "{name: gas, bus: b, p_min: 0, p_max: 100, cost_lin: 50, em_lin: 0.1}"
UNITS = f"generators: [{COAL}, {GAS}]\n"
BUSES = "buses: [{name: a}, {name: b, load: 1}]"
LINE = "{from: a, to: b, x: 0.1, limit: 40}"
BLOCKED = {
    "balance": (f"{UNITS}demand: 50", {}),
    "a day": (f"{UNITS}demand: [90, 50]", {}),
    "island": (f"{UNITS}demand: 80\nnetwork: {{{BUSES}, links: [{{from: a, to: b, limit: 40}}]}}", {}),
    "line": (f"{UNITS}demand: 80\nnetwork: {{{BUSES}, lines: [{LINE}]}}", {}),
    "outage": (f"{UNITS}demand: 80\nnetwork: {{{BUSES}, lines: [{LINE}, {LINE}]}}", {"contingencies": True}),
    "store": (f"{UNITS}demand: [50, 50, 50]\nstorage: [{{power: 20, energy: 5}}]", {}),
    "cap": (f"{UNITS}demand: 80", {"emission_cap": 30}),
    "cap on a day": (f"{UNITS}demand: [80, 80]\nreserve: 1", {"emission_cap": 60}),
}


def refusal_of(system, **options):
    with pytest.raises(eeld.InfeasibleError) as caught:
        eeld.solve(system, objective="cost", **options)
    return str(caught.value)


@pytest.mark.parametrize("kind", BLOCKED)
def test_a_refusal_names_the_option_that_lifts_it(read, kind):
    text, options = BLOCKED[kind]
    assert "add --commitment" in refusal_of(read(text, "a.yaml"), **options)
    assert eeld.solve(read(text, "a.yaml", commitment=True), objective="cost", **options).feasible


@pytest.mark.parametrize(
    "text",
    [f"{UNITS}demand: 250", f"{UNITS}demand: 190\nnetwork: {{{BUSES}, lines: [{LINE.replace('40', '70')}]}}"],
)
def test_other_refusals_do_not_name_it(read, text):
    assert "commit" not in refusal_of(read(text, "a.yaml"))


def test_the_option_is_not_named_where_it_would_leave_the_unit_on(read):
    system = read(f"{UNITS}demand: 50", "a.yaml")
    coal, gas = system.generators
    message = refusal_of(replace(system, generators=(coal, replace(gas, committable=True))))
    assert "not committable" in message and "--commitment" not in message


@pytest.mark.parametrize(("minimum", "is_named"), [(60, True), (0, False)])
def test_curtailment(save, capsys, minimum, is_named):
    wind = "{p_min: 0, p_max: 100, availability: [0.1, 1]}"
    path = save(f"demand: [90, 80]\ngenerators: [{{p_min: {minimum}, p_max: 100, cost_lin: 20}}, {wind}]", "a.yaml")
    assert main(["solve", str(path)]) == 0
    shown = capsys.readouterr().out
    assert ("in 1 of 2 periods" in shown) == ("--commitment" in shown) == is_named
