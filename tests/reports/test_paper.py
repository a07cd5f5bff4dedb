"""`eeld study paper`, run for real, against the figures that were checked independently."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from eeld.cli import main
from tests.reports.frames import records


def study(folder):
    command = [sys.executable, "-m", "eeld", "study", "paper"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("MLFLOW_TRACKING_URI", raising=False)
        assert "Error 5" in study(folder)
    return folder / "reports/paper"


def table(report, name, key="quantity"):
    return {row[key]: row for row in records(report / f"tables/{name}.csv")}


def figures(row, *columns):
    return [float(row[column]) for column in columns]


def test_every_item_is_written(report):
    names = [f"tables/table-{n}.{form}" for n in range(1, 6) for form in ("md", "csv", "tex")]
    names += [f"figures/figure-{n}.{form}" for n in range(1, 7) for form in ("png", "pdf")]
    assert [name for name in names if not (report / name).is_file()] == []
    assert figures(table(report, "table-1", "unit")["G1"], "cost_const", "cost_quad") == [100, 10]
    loss = table(report, "table-2", "unit")
    assert (float(loss["G4"]["G6"]), float(loss["G6"]["G4"])) == (0.0033, 0.000033)


def test_the_checked_figures(report):
    ours = [float(row["ours"]) for row in records(report / "tables/checked-figures.csv")]
    expected = [0.064371, 0.064527, 891.19661, 0.219156, 0.003513, 881.533418, 0.222158, 0.007614]
    assert ours == pytest.approx(expected, abs=1e-6)


def test_table_3(report):
    rows, columns = table(report, "table-3"), ("A: goal attainment", "B: goal attainment")
    assert figures(rows["cost ($/h)"], *columns) == pytest.approx([603.0322, 603.0323], abs=5e-5)
    assert figures(rows["emission (t/h)"], *columns) == pytest.approx([0.232185, 0.232264], abs=5e-7)
    assert figures(rows["loss (p.u.)"], *columns) == pytest.approx([0, 0.001596], abs=5e-7)
    assert figures(rows["objective"], "A: optimum", "B: optimum") == pytest.approx([292.027624, 292.041938], abs=1e-5)
    assert float(rows["gap"][columns[0]]) == pytest.approx((603.0322 + 0.232185) / 2 / 292.027624 - 1, rel=1e-4)
    assert (rows["feasible"]["A: firefly"], rows["gap"]["A: firefly"]) == ("no", "")


def test_our_firefly_lands_near_the_papers(report):
    rows = [row for row in records(report / "tables/over-seeds.csv") if row["quantity"] == "penalised objective"]
    assert [float(row["ours, median"]) for row in rows] == pytest.approx([306.9, 306.9, 446.8], abs=4)
    low, paper, high = figures(rows[2], "ours, 5th", "paper", "ours, 95th")
    assert low < paper < high and paper == pytest.approx(446.75, abs=0.005)


def test_tables_4_and_5(report):
    demands = ("500 MW", "700 MW", "900 MW")
    swarm, firefly = table(report, "table-4"), table(report, "table-5")
    assert figures(swarm["price penalty factor h"], *demands) == pytest.approx([43.8983, 44.7880, 47.8222], abs=5e-5)
    assert figures(swarm["objective"], *demands) == pytest.approx([39159.0527, 57190.0579, 81529.1778], rel=1e-5)
    assert figures(firefly["optimal objective"], *demands) == pytest.approx([13861.4063, 18704.9802, 23929.5531])
    assert figures(firefly["start, by equation"], *demands) == [6.7, 6.8, 6.5]


def test_the_five_errors(report):
    assert float(table(report, "error-1", "unit")["total"]["cost in ieee30"]) == pytest.approx(601.52, abs=0.005)
    surplus = [float(row["surplus"]) for row in records(report / "tables/error-2.csv")]
    assert surplus == pytest.approx([-0.005868, 0.028487], abs=5e-7)
    optima = [row for row in records(report / "tables/error-3.csv") if row["dispatch"] == "the proven optimum"]
    assert [float(row["cost ($/h)"]) for row in optima] == pytest.approx([857.888, 583.80], abs=5e-4)
    _, equal, scaled, _ = (float(row["share of the possible cut"]) for row in records(report / "tables/error-4.csv"))
    assert equal < 0.001 < 0.5 < scaled
    starts = records(report / "tables/error-5.csv")
    for rows in (starts[:3], starts[3:6], starts[6:]):
        assert "the paper's choice" in min(rows, key=lambda row: float(row["gap"]))["start"]
    assert [float(row["last"]) for row in starts] == pytest.approx([float(r["last, attraction off"]) for r in starts])


def test_the_manual_holds_the_tables_that_no_seed_changes(report):
    manual = (Path(__file__).parents[2] / "docs/paper.md").read_text(encoding="utf-8")
    for name in ("checked-figures", "error-2", "error-4"):
        rows = re.findall(r"^\|.*", (report / f"tables/{name}.md").read_text(encoding="utf-8"), re.MULTILINE)
        assert "\n".join(rows) in manual


def test_a_second_run_in_a_new_store_gives_the_same_tables(report, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("eeld.reports.page.render", lambda figure: {"png": b""})  # only the tables are compared
    assert main(["study", "paper", "--out", "again"]) == 0
    for path in report.glob("tables/*.csv"):
        first, second = (
            [row | {"seconds": "", "kernels": ""} for row in records(p)]
            for p in (path, tmp_path / "again/tables" / path.name)
        )
        assert first == second, path.name
