"""Lines, outages, reserve, storage and gases, as the commands take and show them."""

import csv
import json
import re

import pytest

from eeld.cli import main

# Equal reactances: two thirds of what bus 1 sends to bus 3 takes their own line. Bus 4 hangs on bus 3.
CASE = """mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0; 2 1 0 0 0; 3 1 140 0 0; 4 1 10 0 0];
mpc.gen = [1 0 0 0 0 1 100 1 200 0; 3 0 0 0 0 1 100 1 200 0];
mpc.branch = [1 2 0 .1 0 500 0 0 0 0 1; 2 3 0 .1 0 500 0 0 0 0 1; 1 3 0 .1 0 60 0 75 0 0 1; 3 4 0 .1 0 0 0 0 0 0 1];
mpc.gencost = [2 0 0 2 10 0; 2 0 0 2 40 0];
"""
DAY = """demand: [100, 100]
generators:
  - {name: "=wind", p_min: 0, p_max: 200, availability: [1, 0], reserve_max: 0}
  - {name: gas, p_min: 0, p_max: 100, cost_lin: 50, pollutants: {CO2: {lin: 0.4}, NOx: {lin: 0.001}}}
  - {name: oil, p_min: 0, p_max: 100, cost_lin: 80, reserve_max: 0, pollutants: {CO2: {lin: 0.8}}}
storage: [{name: battery, power: 40, energy: 100, charge_efficiency: 0.5}]
"""


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "case.m").write_text(CASE)
    (tmp_path / "day.yaml").write_text(DAY)

    def run(command, code=0):
        assert main(command.split()) == code
        return re.sub(" +", " ", capsys.readouterr().out)

    return run


def column(path, header):
    return [row[header] for row in csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines())]


def numbers(path, header):
    return [float(cell) for cell in column(path, header)]


def test_one_bus_says_what_it_overloads(run):
    assert "overloads 1 of the network's 4 lines: 1-3 carries 166.7% of its limit. Add --network" in run("solve case.m")
    assert json.loads(run("solve case.m --json"))["overloaded_lines"] == {"1-3": pytest.approx(100 / 60)}
    assert "overloads 0 of" in run("solve case.m --demand 80")


def test_a_network_shows_and_writes_its_prices_and_full_lines(run, tmp_path):
    out = run("solve case.m --network --out o")
    for words in ("1-3 60 45.0000", "bus prices 10 to 40 $/MWh", "costs 1800 $/h (120.00%): one bus would need 1500"):
        assert words in out
    assert numbers(tmp_path / "o/units.csv", "output (MW)") == pytest.approx([90, 60])
    assert numbers(tmp_path / "o/buses.csv", "price ($/MWh)") == pytest.approx([10, 25, 40, 40])
    assert numbers(tmp_path / "o/lines.csv", "flow (MW)") == pytest.approx([30, 30, 60, 10])
    assert (tmp_path / "o/network.png").read_bytes().startswith(b"\x89PNG")
    assert ": holds" in run("audit case.m o/units.csv --network")
    assert "line 1-3 after the loss of" in run("audit case.m o/units.csv --network --contingencies", code=1)


@pytest.mark.parametrize(
    ("flags", "cheap"), [("--contingencies", 60), ("--emergency-rating 1.1", 66), ("--emergency-rating c", 75)]
)
def test_outages(run, flags, cheap):
    result = json.loads(run(f"solve case.m --network {flags} --json"))
    assert result["dispatch"] == pytest.approx([cheap, 150 - cheap])
    assert result["skipped_outages"] == ["3-4"] and result["congestion_cost"] == pytest.approx(30 * (150 - cheap))
    assert "1 that would split the network: 3-4" in run(f"solve case.m --network {flags}")


def test_a_large_case_prints_a_summary(run, tmp_path):
    count = 300
    units = "".join(f"- {{bus: {at}, p_min: 0, p_max: 10, cost_lin: {at + 1}}}\n" for at in range(count))
    units += "- {bus: 0, p_min: 0, p_max: 0, cost_lin: 1}\n"
    buses = ", ".join(f"{{name: {at}, load: 1}}" for at in range(count))
    lines = ", ".join(f"{{from: {at}, to: {at + 1}, x: 0.1, limit: 4}}" for at in range(count - 1))
    (tmp_path / "chain.yaml").write_text(
        f"demand: 1500\ngenerators:\n{units}network: {{buses: [{buses}], lines: [{lines}]}}"
    )
    out = run("solve chain.yaml")
    assert len(out.splitlines()) < 50 and "299 lines; 299 full" in out
    assert "largest of 301 outputs: 0 at their upper limit, 0 at their lower, 300 between, 1 fixed." in out


def test_a_day_shows_curtailment_storage_reserve_and_each_gas(run, tmp_path):
    out = run("solve day.yaml --objective cost --reserve 0,30 --out o")
    facts = ("60 MWh, 30.0% of what", "40 MWh charged, 20 MWh discharged", "\nCO2 36 t", "\nNOx 0.07 t", "cost 4300 $")
    assert all(words in out for words in facts) and re.search(r"reserve price \S+ to 30 \$/MWh", out)
    assert numbers(tmp_path / "o/dispatch.csv", "'=wind") == pytest.approx([140, 0])
    assert numbers(tmp_path / "o/dispatch.csv", "battery") == pytest.approx([-40, 20])
    assert ": holds" in run("audit day.yaml o/dispatch.csv --reserve 0,30 --cost 4300")
    assert "short of the reserve" in run("audit day.yaml o/dispatch.csv --reserve 40", code=1)


def test_a_cap_on_one_gas_and_a_weight_on_another(run, tmp_path):
    out = run("solve day.yaml --objective cost --emission-cap NOx=0.05 --pollutants CO2=2")
    assert "emission 88 t = 2 × CO2" in out and "NOx cap 0.05 t, at a price of 30000 $ per t" in out
    run("front day.yaml --pollutants NOx --emission-cap CO2=44 --points 2 --json --out o")
    assert numbers(tmp_path / "o/front.csv", "cost ($)") == pytest.approx([4000, 4900], rel=1e-5)
    assert numbers(tmp_path / "o/front.csv", "battery hour 2") == pytest.approx([20, 20], rel=1e-5)


def test_systems_shows_stores_gases_and_lines(run):
    out = run("systems day.yaml")
    assert "=wind 0 to 1" in out and "gas NOx 0 0.001" in out and "battery 40 100 0.5" in out
    assert "1-3 1 3 0.1 60" in run("systems case.m --network")
