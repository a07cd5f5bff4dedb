"""Links, constraints and inflow, from a user's file through a sweep and the store to reports and `eeld solve`."""

import json

import numpy as np
import pandas as pd
import pytest

import eeld
from eeld.cli import main
from eeld.experiments.fingerprints import system_hash
from eeld.experiments.store.location import open_store
from eeld.experiments.store.run_format import decode_schedule
from eeld.reports.contents import make_page
from eeld.reports.figures import answers
from tests.reports.frames import blocks, records

AREAS = """
generators:
  - {name: Coal, bus: north, p_min: 0, p_max: 200, cost_lin: [10, 12]}
  - {name: Gas, bus: south, p_min: 0, p_max: 200, cost_lin: 30, min_share: [0, 0.1]}
storage:
  - {name: Dam, bus: south, power: 10, charge_power: 0, energy: 5, initial: 0, inflow: [40, 5]}
constraints:
  - {name: smoke, units: {Coal: 2}, max: [400, 100]}
  - {name: fuel, units: {Gas: 1}, max: 500, over: horizon}
network:
  buses: [{name: north, load: 20}, {name: south, load: [100, 100]}]
  links: [{name: cable, from: north, to: south, limit: 50, limit_back: 0, efficiency: 0.9, cost_lin: 1}]
"""
SWEEP = ["system=file", "system.path=areas.yaml", "algorithm=exact", "objective=cost"]
COST = (70 * 10 + 45 * 30 + 50) + (50 * 12 + 63 * 30 + 30)  # the cable is full, and then the smoke binds


@pytest.fixture(autouse=True)
def areas(folder):
    (folder / "areas.yaml").write_text(AREAS)


def test_a_run_reads_back_as_it_was_solved_and_is_reported():
    runs = eeld.sweep(SWEEP)
    (run,) = runs.to_dict("records")
    assert run["cost"] == pytest.approx(COST) and run["system_data"] == eeld.load_system("areas.yaml")
    np.testing.assert_allclose(run["link_flows"], [[50], [30]], atol=1e-6)
    np.testing.assert_allclose(run["spilled"], [[25], [0]], atol=1e-6)
    np.testing.assert_allclose(run["constraint_prices"]["smoke"], [0, 7], atol=1e-6)
    assert run["constraint_prices"]["fuel"] == 0
    with open_store() as store:
        assert decode_schedule(store.get(run["run_id"]))[0] == pytest.approx([70, 45, 10, 50])
    found = {name.partition("-")[0]: block for name, block in blocks(make_page(runs, "areas")).items()}
    shown = {row["quantity"]: row["exact"] for row in records(found["dispatch"])}
    wanted = {"spilled (MWh)": 25, "smoke: highest total": 140, "smoke: highest shadow price": 7, "fuel: total": 108}
    assert {name: float(shown[name]) for name in wanted} == pytest.approx(wanted)
    assert "full link" in [text.get_text() for text in found["network"].draw().legends[0].texts]


def test_an_override_replaces_the_constraints():
    (run,) = eeld.sweep([*SWEEP, "+system.constraints=[{name:smoke,units:{Coal:2},max:120}]"]).to_dict("records")
    assert run["dispatch"][:, 0] == pytest.approx([60, 60]) and list(run["constraint_prices"]) == ["smoke"]
    assert run["system_hash"] != system_hash(eeld.load_system("areas.yaml"))


def test_solve_prints_and_writes_them(capsys, monkeypatch):
    monkeypatch.setattr(answers, "save_figure", lambda figure, path: [])
    assert main(["solve", "areas.yaml", "--out", "o"]) == 0
    printed = " ".join(capsys.readouterr().out.split())
    for words in ("cable 30 to 50 1 0 to 16", "smoke period 100 to 140", "spilled 25 MWh", "loss 8 MWh"):
        assert words in printed
    day, links, buses, constraints = (pd.read_csv(f"o/{n}.csv") for n in ("dispatch", "links", "buses", "constraints"))
    assert day["cost ($/h)"].sum() == pytest.approx(COST) and day["loss"].tolist() == pytest.approx([5, 3])
    assert links["shadow price ($/MWh)"].tolist() == pytest.approx([0.9 * 30 - 10 - 1, 0])
    assert buses["from links (MW)"].tolist() == pytest.approx([-50, 45, -30, 27])
    assert constraints["total"].tolist() == pytest.approx([140, 100, 108])
    assert eeld.audit("areas.yaml", "o/dispatch.csv", cost=COST).passed


def test_one_bus_says_that_it_has_no_links(capsys):
    assert main(["solve", "areas.yaml", "--no-network", "--json"]) == 0
    printed = capsys.readouterr()
    assert json.loads(printed.out)["link_flows"] is None and "links are left out" in printed.err


def test_systems_shows_them(capsys):
    assert main(["systems", "areas.yaml"]) == 0
    printed = " ".join(capsys.readouterr().out.split())
    for words in ("Coal north 10 to 12", "5 to 40", "cable north south 50 0 0.9 1", "smoke 100 to 400 period Coal: 2"):
        assert words in printed
