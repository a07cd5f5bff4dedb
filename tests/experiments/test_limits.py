"""Networks, storage, reserve and gases, from a sweep through the store to its report."""

import json

import numpy as np
import pytest

import eeld
from eeld.cli import main
from eeld.reports.contents import make_page
from tests.reports.frames import blocks, records

EXACT = ["algorithm=exact", "objective=cost"]

pytestmark = pytest.mark.usefixtures("quick_pdf_fonts")


def quantities(table):
    return {row["quantity"]: row["exact"] for row in records(table)}


def test_a_day_with_storage_reads_back_as_it_was_solved(capsys):
    words = ["system=hybrid6", *EXACT, "reserve=60"]
    (run,) = eeld.sweep(words).to_dict("records")
    result = eeld.solve("hybrid6", objective="cost", reserve=60)
    assert run["cost"] == pytest.approx(270606.6272) and run["reserve"] == 60
    for name in ("dispatch", "storage", "state_of_charge", "curtailed", "flows", "bus_prices", "reserve_price"):
        np.testing.assert_allclose(run[name], getattr(result, name), atol=1e-6)
    assert eeld.evaluate("hybrid6", run["dispatch"], reserve=60, storage=run["storage"]).feasible
    assert main(["run", *words]) == 0
    assert "battery" in capsys.readouterr().out


def test_each_gas_is_logged_and_reported():
    runs = eeld.sweep(["system=pollutants6", *EXACT, "emission_cap.NOx=2100"])
    (run,) = runs.to_dict("records")
    assert run["emission_NOx"] == pytest.approx(2100) and run["emission_cap.NOx"] == 2100
    assert run["emission_NOx"] + run["emission_SO2"] + run["emission_CO2"] == pytest.approx(run["emission"])
    table = blocks(make_page(runs, "gases"))["dispatch-pollutants6-1800-mw-cost-nox-cap-2100"]
    assert float(quantities(table)["SO2 (kg/h)"]) == run["emission_SO2"]


def test_a_report_pools_no_runs_on_other_lines_ratings_or_gases():
    eeld.sweep(["system=ieee30_network", *EXACT, "network=false"])
    eeld.sweep(["system=ieee30_network", *EXACT, "emergency_rating=null,1.1", "seed=0,1"])
    gases = eeld.sweep(["system=pollutants6", "algorithm=exact", "objective=emission", "pollutants=NOx,SO2"])
    assert sorted(map(list, map(json.loads, gases["pollutants"]))) == [["NOx"], ["SO2"]]
    found = blocks(make_page(eeld.load_runs("eeld"), "apart"))
    assert {row["problem"].split(", ", 2)[2]: float(row["best"]) for row in records(found["summary"])} == pytest.approx(
        {
            "one bus, cost": 600.1114,
            "with lines, cost": 607.257529,
            "with lines, N-1 at rating 1.1, cost": 610.264349,
            "emission, pollutants NOx": 2070.1270,
            "emission, pollutants SO2": 11222.9377,
        }
    )
    name = "ieee30-network-2-834-with-lines-cost"
    assert float(quantities(found[f"dispatch-{name}"])["fullest line (% of its limit)"]) == pytest.approx(100)
    assert any("shadow price" in text.get_text() for text in found[f"network-{name}"].draw().legends[0].texts)


def test_the_storage_study_prices_each_tonne_with_and_without_the_battery(folder, capsys):
    assert main(["study", "storage"]) == 0
    tables = folder / "reports/storage/tables"
    rows = records(tables / "abatement-hybrid6-24-hours-with-lines-front.csv")
    cost, emission = (np.reshape([float(row[key]) for row in rows], (2, -1)) for key in ("cost ($)", "emission (t)"))
    assert cost[0, 0] == pytest.approx(268941.591) and cost[0, 0] < cost[1, 0] and emission[0, -1] < emission[1, -1]
    assert cost[0, 1] == pytest.approx(eeld.solve("hybrid6", objective="cost", emission_cap=emission[0, 1]).cost)
    assert float(rows[2]["step ($/t)"]) == pytest.approx((cost[0, 2] - cost[0, 1]) / (emission[0, 1] - emission[0, 2]))
    assert f"its least cost differs by {cost[1, 0] - cost[0, 0]:+,.0f} $" in " ".join(capsys.readouterr().out.split())
    assert "battery" in records(tables / "schedule-hybrid6-24-hours-with-lines-cost.csv")[0]
