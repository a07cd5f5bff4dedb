"""Sweeps, reports and bundles of users' Pareto methods, and of fronts under a model."""

from pathlib import Path

import pytest

import eeld
from eeld.analysis import indicators
from eeld.cli import main
from eeld.experiments.sweep import run_sweep
from eeld.reports.contents import make_page
from eeld.reports.figures.style import house_style
from eeld.reports.page import Picture
from eeld.reports.tables.table import Table

EXAMPLES = Path(__file__).parents[2] / "examples"
MODEL = """
import eeld
class Peak(eeld.Model):
    def objectives(self, problem, x):
        return super().objectives(problem, x) | {"peak": x.max(axis=1)}
"""
SMALL = ["system=ieee30", "front.points=4", "budget=80"]


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, example in (("mo.py", "my_pareto.py"), ("de.py", "my_algorithm.py")):
        (tmp_path / name).write_text((EXAMPLES / example).read_text())
    (tmp_path / "peak.py").write_text(MODEL)
    return tmp_path


def shown(runs):
    """The tables and the figures of a report by the first word of their names, and its warnings."""
    page = make_page(runs, "", ["summary", "fronts"])
    blocks = [block for section in page.sections for block in section.blocks]
    tables = {block.name.partition("-ieee30")[0]: block for block in blocks if isinstance(block, Table)}
    with house_style():
        figures = {b.name.partition("-ieee30")[0]: b.draw() for b in blocks if isinstance(b, Picture)}
    return tables, figures, dict(page.warnings)


def test_own_method_and_own_solver_of_weights(files, capsys):
    words = [*SMALL, "front=mo.py,weights,nsga2", "front.algorithm=de.py", "+front.population=5"]
    first = run_sweep(words)
    assert all(text in first.summary for text in ("MyPareto", "weights+MyEvolution", "front.archive=true"))
    runs = eeld.load_runs("eeld")
    own = runs[runs.algorithm == "MyPareto"].iloc[0]
    alone = eeld.pareto_front("ieee30", 4, method="mo.py", budget=80, settings={"population": 5})
    assert own.front["cost"] == alone.cost.tolist() and own.hypervolume_curve[-1] == [80, own.hypervolume]

    tables, figures, warnings = shown(runs)
    assert "Archives" in warnings and set(figures) == {"fronts", "hypervolume", "front"}
    assert "spacing" in tables["fronts"].header and len(tables["coverage"].rows) == 3
    column = tables["compromise"].header.index("MyPareto")
    outputs = [row[column].value for row in tables["compromise"].rows[:6]]
    assert outputs == alone.dispatch[alone.compromise].tolist()

    assert main(["export", "eeld", "--out", "paper.zip"]) == 0
    (files / "mo.py").write_text((files / "mo.py").read_text().replace("rng = search.rng", "rng = 1 / 0"))
    (files / "de.py").rename(files / "moved.py")
    capsys.readouterr()
    assert main(["reproduce", "paper.zip", "--trust"]) == 0
    assert "3 of 3" in capsys.readouterr().out
    (files / "moved.py").rename(files / "de.py")
    edited = run_sweep(words)
    assert edited.reused == 2 and len(edited.failures) == 1
    assert 'mo.py", line' in capsys.readouterr().err


def test_fronts_under_a_model_are_measured_against_all_runs(files):
    words = [*SMALL, "model=peak.py", "+front.population=8"]
    (alone,) = eeld.sweep([*words, "front=mo.py"]).igd_plus
    outcome = run_sweep([*words, "front=nsga3,exact"])
    assert "merged best" in outcome.summary and "cannot see into the model" in outcome.skipped[0]
    runs = eeld.load_runs("eeld")
    reference = indicators.merged(list(runs.front))
    assert alone == 0 and reference.shape[1] == 3 and (runs.igd_plus > 0).all()
    assert list(runs.hypervolume) == [indicators.quality(front, reference)["hypervolume"] for front in runs.front]
    tables, figures, warnings = shown(runs)
    assert "not exact" in warnings["No exact front"] and "peak" in tables["front"].header
    assert len(figures["fronts"].axes) == 4 and figures["front"].axes[0].name == "3d"
    assert main(["export", "eeld", "--out", "paper.zip"]) == 0 == main(["reproduce", "paper.zip", "--trust"])
    pair = eeld.sweep([*words, "front=mo.py", "+front.objectives=[cost,peak]"])
    assert set(pair.problem_id).isdisjoint(runs.problem_id)


def test_the_command_with_a_model(files, capsys):
    words = "front ieee30 --model peak.py --objectives cost,peak --method mo.py --option population=8 --budget 40"
    assert main(words.split()) == 0
    assert "no exact front" in capsys.readouterr().out
    assert (files / "reports/ieee30/front_MyPareto.csv").read_text().startswith("point,cost ($/h),peak,gap,note,G1")
