"""How a commitment is shown: on the console, in the files of `--out`, in figures and in the report of a sweep."""

import json
from dataclasses import dataclass, replace

import numpy as np
import pytest
import yaml

import eeld
from eeld.cli import main
from eeld.formats import system_from_dict
from eeld.model.bound import Bound
from eeld.model.prices import Prices
from eeld.reports.commitment import on_off_chart
from eeld.reports.figures.commitment import commitment_figure
from eeld.search.algorithm import Proposal
from tests.reports.frames import blocks, page_of, records, rows

VALLEY = """
name: valley
demand: [100, 160, 170, 90]
reserve: 10
generators:
  - {name: coal, bus: a, p_min: 40, p_max: 120, cost_const: 100, cost_lin: 10, em_const: 5, em_lin: 1,
     committable: true}
  - {name: gas, bus: b, p_min: 20, p_max: 80, cost_const: 50, cost_lin: 20, em_const: 3, em_lin: 0.5,
     committable: true, min_up: 2, start_cost: [[1, 30], [3, 70]], stop_cost: 7, initial_hours: -1}
  - {name: hydro, bus: b, p_min: 0, p_max: 40, availability: 0.5, cost_const: 9, cost_lin: 30, committable: true,
     start_cost: 11, initial_hours: -1}
storage: [{name: cell, bus: b, power: 10, energy: 40, initial: 0.5, cost_lin: 1}]
network:
  buses: [{name: a, load: 1}, {name: b, load: 1}]
  lines: []
  links: [{name: tie, from: a, to: b, limit: 70, limit_back: 0, cost_lin: 2}]
"""
# coal, gas, hydro; cell; tie; and the statuses. Hydro is on at 0 MW in hour 3.
SCHEDULE = np.array(
    [
        [105, 0, 0, -5, 55, 1, 0, 0],
        [120, 35, 0, 5, 40, 1, 1, 0],
        [120, 50, 0, 0, 35, 1, 1, 1],
        [90, 0, 0, 0, 45, 1, 0, 0],
    ],
    float,
)
START_COST = 30 + 11 + 7
COST = (400 + 4350) + (100 + 1700) + 9 + 5 + 2 * 175 + START_COST
EMISSION = (20 + 435) + (6 + 42.5)


@dataclass(frozen=True)
class Given(eeld.Algorithm):
    name = "given"
    deterministic = True
    needs_anchor = False

    def declines(self, problem):
        return None

    def run(self, search):
        prices = Prices(buses=np.full((4, 2), 10.0))
        return Proposal(
            SCHEDULE, {"own_bound": 6000.0}, Bound(COST, True, source="HiGHS"), None, "optimal", prices, True
        )


@pytest.fixture
def solve(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "valley.yaml").write_text(VALLEY)
    monkeypatch.setattr("eeld.algorithms.make_algorithm", lambda name: Given())
    monkeypatch.setattr("eeld.cli.solve._on_one_bus", lambda problem: None)
    monkeypatch.setattr("eeld.reports.figures.answers.save_figure", lambda figure, path: [path])

    def solve(*flags):
        assert main(["solve", "valley.yaml", "--objective", "cost", *flags]) == 0
        return capsys.readouterr()

    return solve


def test_the_console_names_the_prover_and_shows_the_statuses_and_the_start_costs(solve):
    said = " ".join(solve().out.split())
    assert "status optimal (proven by HiGHS)" in said and "own bound 6000, proven by eeld alone" in said
    assert f"cost {COST} $ start cost 48 $ of that, for 2 starts and 2 stops units on 1 to 3 of 3" in said
    assert "coal #### gas .##. hydro ..#." in said and "coal on" not in said
    assert "prices are marginal costs at the fixed commitment" in said
    assert "curtailed 20 MWh, 100.0% of what was available" in said and "tie 35 to 55" in said
    data = json.loads(solve("--json").out)
    assert (data["bound_source"], data["start_cost"]) == ("HiGHS", START_COST)
    assert data["commitment"][2] == [True] * 3 and "fixed commitment" in data["prices_are"]


def test_the_files_add_up_to_the_totals(solve, tmp_path):
    assert "commitment" in solve("--out", "day").err
    tables = {name: records(tmp_path / "day" / f"{name}.csv") for name in ("dispatch", "units", "buses", "links")}

    def column(table, name):
        return [float(row[name] or 0) for row in tables[table]]

    assert sum(column("dispatch", "cost ($/h)")) == COST == sum(column("units", "cost ($/h)")) + 2 * 175
    for table in ("dispatch", "units"):
        assert sum(column(table, "start cost ($/h)")) == START_COST and sum(column(table, "emission (t/h)")) == EMISSION
    assert column("dispatch", "hydro on") == [0, 0, 1, 0] == column("units", "on")[2::4]
    assert column("units", "reserve (MW)")[1::4] == [0, 45, 30, 0]
    assert column("links", "flow (MW)") == [55, 40, 35, 45] == column("buses", "from links (MW)")[1::2]


def large_fleet(count):
    unit = eeld.Generator(10, 50, committable=True, start_cost=1)
    return eeld.System("large", tuple(replace(unit, name=f"U{index}") for index in range(count)), demand=(100,) * 24)


def test_a_large_fleet_shares_rows_or_gets_no_text_chart():
    on = np.ones((24, 1000), bool)
    on[3:, 700:] = False
    chart = on_off_chart(large_fleet(1000), on).splitlines()
    assert [line.split()[:3] for line in chart[1:-1]] == [["U0", "and", "699"], ["U700", "and", "299"]]
    assert on_off_chart(large_fleet(1000), np.random.default_rng(0).random(on.shape) < 0.5) is None


def test_the_figure_of_a_large_fleet_draws_the_units_that_switch():
    on = np.ones((24, 100), bool)
    on[3:, 98], on[5:, 99] = False, False
    chart = commitment_figure(large_fleet(100), 20.0 * on, on).axes[0]
    assert [label.get_text() for label in chart.get_yticklabels()] == ["U99", "U98"]
    assert "98 units always on" in chart.get_title("left")
    assert (~chart.collections[0].get_array().mask).sum(axis=1).tolist() == [5, 3]


def test_a_report_labels_the_bound_and_shows_no_status_as_power():
    system = system_from_dict(yaml.safe_load(VALLEY))
    result = eeld.solve(system, Given(), "cost")
    stored = {name: getattr(result, name) for name in ("dispatch", "storage", "link_flows", "commitment", "start_cost")}
    stored |= {"system_data": system, "periods": 4, "demand_profile": np.array(system.demand), "bound_source": "HiGHS"}
    page = page_of(rows("pso", [101, 102], **stored), rows("firefly", [100, 100], **stored))
    assert "the optimum, proven by HiGHS" in page.findings[0][1]
    tables = {name.partition("-")[0]: records(block) for name, block in blocks(page).items() if hasattr(block, "csv")}
    assert {row["bound by"] for row in tables["summary"]} == {"HiGHS"}
    assert list(tables["schedule"][0]) == ["hour", "demand", "coal", "gas", "hydro", "cell", "tie"]
    assert [row["hours on"] for row in tables["commitment"]] == ["1 to 4", "2 to 3", "3"]
    assert sum(float(row["start cost ($)"]) for row in tables["commitment"]) == START_COST
