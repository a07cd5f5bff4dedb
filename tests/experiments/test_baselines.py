"""A sweep and its report name a library's method, and say which candidates each method keeps."""

import re

import pytest

import eeld
from eeld.cli import main
from eeld.experiments.store.location import open_experiment, open_store
from eeld.reports.contents import make_page

OWN = """
import eeld
class Mine(eeld.Algorithm):
    {}
    def run(self, search):
        search.evaluate(search.random(search.budget))
"""


def summary_rows(runs):
    page = make_page(runs, "", ["summary"])
    return {row[1]: row[-1] for row in page.sections[0].blocks[0].rows}, dict(page.warnings)


def test_names_and_repair_in_the_summary_the_store_and_the_report(tmp_path, monkeypatch, capsys):
    pytest.importorskip("niapy")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(OWN.format(""))
    words = ["system=valve3", "budget=60", "algorithm=niapy,ga,mine.py", "algorithm.method=GreyWolfOptimizer"]
    assert main(["run", "-m", *words]) == 0
    out = capsys.readouterr().out
    assert re.search("GreyWolfOptimizer .* unrepaired\n", out) and "niapy" not in out
    assert "repaired for ga; unrepaired for GreyWolfOptimizer; not stated for Mine" in out
    with open_store() as store:
        stored = {run.name: run.tags for run in store.read(open_experiment(store, "eeld").id)}
    tags = stored["valve3 GreyWolfOptimizer seed=0 budget=60"]
    assert (tags["algorithm"], tags["eeld.keeps"]) == ("GreyWolfOptimizer budget=60", "unrepaired")
    runs = eeld.load_runs("eeld")
    assert set(runs.algorithm) == {"niapy", "ga", "Mine"}  # as released
    rows, warnings = summary_rows(runs)
    assert rows == {"GreyWolfOptimizer": "unrepaired", "ga": "repaired", "Mine": "not stated"}
    assert "unrepaired for GreyWolfOptimizer" in warnings["Repair"]

    (tmp_path / "mine.py").write_text(OWN.format("lamarckian = True"))
    rows, warnings = summary_rows(eeld.sweep([*words, "algorithm.lamarckian=true"]))
    assert set(rows.values()) == {"repaired"} and "Repair" not in warnings
