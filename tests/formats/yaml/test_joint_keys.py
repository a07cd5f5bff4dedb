"""Networks, storage, reserve, availability and pollutants in YAML."""

import pickle
from dataclasses import replace

import pytest
import yaml

import eeld
from eeld.cli import main
from eeld.formats import system_from_dict
from eeld.formats.save import yaml_text

WHOLE = """
period_hours: 0.5
reserve: [5, 6]
emergency_rating: C
pollutant_weights: {"NO": 2}
emission_caps: {PM2.5: 90, emission: 1e3}
generators:
  - {name: A, bus: 1, p_min: 0, p_max: 90, cost_lin: 9, reserve_max: 8, pollutants: {"NO": {lin: 2}, PM2.5: {}}}
  - {bus: far, p_min: 0, p_max: 50, availability: [1, 0.5], reserve_max: inf}
storage:
  - {bus: 1, power: 5, energy: 20, initial: 0, charge_power: 4}
network:
  base: 10
  buses: [{name: 1, load: 10, position: [3, 4]}, {name: far, load: [20, 30]}]
  lines:
    - {from: 1, to: far, x: 0.1, limit: 40, emergency_limit: inf, limit_c: 50, tap: 1.1, shift: -3}
    - {from: 1, to: far, x: 0, name: old, in_service: no}
"""


def test_every_key_is_read_and_written_back(read):
    system = read(WHOLE, "a.yaml")
    assert (system.demand, system.reserve, system.contingencies) == ((30, 40), (5, 6), True)
    assert (system.gases, dict(system.emission_caps)) == (("NO", "PM2.5"), {"PM2.5": 90, "emission": 1000})
    assert [(unit.bus, unit.reserve_max, unit.availability) for unit in system.generators] == [
        ("1", 8, None),
        ("far", None, (1, 0.5)),
    ]
    new, old = system.network.lines
    assert (new.limit, new.emergency_limit, new.tap, new.shift, old.in_service) == (40, 0, 1.1, -3, False)
    assert (system.storage[0].initial, system.storage[0].most_charge) == (0, 4)
    assert read(yaml_text(system), "b.yaml") == system == system_from_dict(system.to_dict())
    assert yaml.safe_load(yaml_text(system)) == system.to_dict()


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("x: 0.1", "x: 0", ["line 16", "1-far", "reactance is zero"]),
        ("x: 0.1", "r: 0.1", ["Unknown key 'r'", "x is missing"]),
        ("bus: far", "bus: fra", ["line 9", "no bus 'fra'"]),
        ("{bus: 1, power", "{power", ["S1 has no bus"]),
        ("name: far", "name: 1", ["a second bus"]),
        ("[1, 0.5]", "[100, 50]", ["line 9", "shares of p_max"]),
        ("[5, 6]", "[5, 6, 7]", ["number of periods"]),
        ("energy: 20", "energy: 20, charge_efficiency: 95", ["line 11", "such as 0.95"]),
        ('{"NO": 2}', "{NO2: 2}", ["Did you mean 'NO'"]),
        ("{lin: 2}", "2", ["NO must be a mapping"]),
        ("in_service: no", "in_service: maybe", ["true or false"]),
        ("period_hours: 0.5", "losses: {B: [[0, 0], [0, 0]]}", ["both loss coefficients and a network"]),
    ],
)
def test_a_fault_is_named(refusal, old, new, words):
    message = refusal(WHOLE.replace(old, new), "a.yaml")
    assert all(word in message for word in ["a.yaml", *words]), message


def test_either_of_losses_and_network_can_be_left_out(read):
    both = WHOLE + "losses: {B: [[1e-4, 0], [0, 0]]}"
    assert read(both, "a.yaml", losses=False).network
    one_bus = read(both, "a.yaml", network=False)
    assert (one_bus.network, one_bus.contingencies, one_bus.demand) == (None, False, (30, 40)) and one_bus.losses


def test_a_network_that_is_asked_for_must_be_there():
    with pytest.raises(eeld.EeldError, match="has no network"):
        eeld.load_system("ieee30", network=True)
    with pytest.raises(eeld.EeldError, match="true or false"):
        eeld.load_system("hybrid6", network="no")


@pytest.mark.parametrize("weights", [{"NOx": 1, "SO2": 0.5}, "NOx,SO2=0.5"])
def test_gases_that_are_not_named_weigh_nothing(weights):
    priced = eeld.evaluate(eeld.load_system("pollutants6", pollutants=weights), [300] * 6)
    assert priced.emission == pytest.approx(priced.emissions["NOx"] + 0.5 * priced.emissions["SO2"])


@pytest.mark.parametrize(
    ("name", "weights", "words"),
    [
        ("pollutants6", "nox=1", "Did you mean 'NOx'"),
        ("pollutants6", "NOx=0", "above 0"),
        ("ieee30", "NOx", "no named"),
    ],
)
def test_wrong_weights_are_refused(name, weights, words):
    with pytest.raises(eeld.EeldError, match=words):
        eeld.load_system(name, pollutants=weights)


def test_a_csv_export_names_what_it_loses(capsys):
    assert main(["systems", "hybrid6", "--export", "csv"]) == 0
    warned = capsys.readouterr().err
    assert all(f"cannot hold {part}" in warned for part in ("the network", "storage", "availability"))


AREAS = """
generators:
  - {name: "NO", bus: north, p_min: 0, p_max: 90, cost_lin: [9, 30], min_share: [0, 0.5]}
  - {bus: south, p_min: 0, p_max: inf, cost_lin: [20, 21], min_share: 0}
storage:
  - {bus: north, power: 5, energy: 20, inflow: [1, 3]}
constraints:
  - {name: gas, units: {"NO": 1, G2: 1.5}, min: 0, max: [400, 500]}
  - {name: water, units: {"NO": 2}, max: 300, over: horizon}
network:
  buses: [{name: north, load: 10}, {name: south, load: [40, 50]}]
  links:
    - {from: north, to: south, limit: 20, limit_back: 5}
    - {name: cable, from: north, to: south, limit: 10, limit_back: 0, efficiency: 0.9, cost_lin: 1}
"""


def test_links_constraints_and_series_are_read_and_written_back(read):
    system = read(AREAS, "a.yaml")
    assert [(unit.cost_lin, unit.min_share) for unit in system.generators] == [((9, 30), (0, 0.5)), ((20, 21), 0)]
    assert system.storage[0].inflow == (1, 3)
    assert system.constraints == (
        eeld.Constraint("gas", {"NO": 1, "G2": 1.5}, min=0, max=(400, 500)),
        eeld.Constraint("water", {"NO": 2}, max=300, over="horizon"),
    )
    assert system.links == (
        eeld.Link("north", "south", 20, limit_back=5),
        eeld.Link("north", "south", 10, "cable", limit_back=0, efficiency=0.9, cost_lin=1),
    )
    for copy in (read(yaml_text(system), "b.yaml"), system_from_dict(system.to_dict())):
        assert replace(copy, notes=system.notes) == system
    assert pickle.loads(pickle.dumps(system)) == system
    assert yaml.safe_load(yaml_text(system)) == system.to_dict()
    assert any("links" in note for note in read(AREAS, "a.yaml", network=False).notes)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("[9, 30]", "[9, x]", ["line 3", "cost_lin is 'x'"]),
        ("[9, 30]", "[9, 30, 4]", ["the cost_lin of NO has 3"]),
        ("[0, 0.5]", "[0, 50]", ["line 3", "shares of p_max"]),
        ("cost_lin: [9, 30]", "fuels: [{p_min: 0, p_max: 90, cost_lin: [1, 2]}]", ["line 3", "not a number"]),
        ("[1, 3]", "[1, -3]", ["line 6", "inflow must be"]),
        ("G2: 1.5", "G3: 1.5", ["line 8", "constraint gas", "'G3'"]),
        ('{"NO": 2}', '["NO"]', ["line 9", "{G1: 1, G2: 1.5}"]),
        ("max: 300", "max: [1, 2]", ["line 9", "one number for the total"]),
        ("max: 300, ", "", ["line 9", "no limit"]),
        ("over: horizon", "over: day", ["line 9", "horizon"]),
        ("name: water", "name: gas", ["line 9", "a second constraint"]),
        ("name: water, ", "", ["line 9", "name is missing"]),
        ("limit: 20, ", "", ["line 13", "limit is missing"]),
        ("to: south, limit: 20", "to: west, limit: 20", ["line 13", "no bus 'west'"]),
        ("limit_back: 0, ", "", ["line 14", "link cable", "one-way"]),
    ],
)
def test_a_fault_in_those_is_named(refusal, old, new, words):
    message = refusal(AREAS.replace(old, new), "a.yaml")
    assert all(word in message for word in ["a.yaml", *words]), message


def test_a_csv_export_warns_of_those(save, read, capsys):
    assert main(["systems", str(save(AREAS, "a.yaml")), "--export", "csv"]) == 0
    printed = capsys.readouterr()
    assert all(f"cannot hold {part}" in printed.err for part in ("cost_lin by period", "min_share", "the constraints"))
    assert read(printed.out).generators[0].cost_lin == 19.5
