"""Prices of an objective other than cost say so wherever they stand, and name the way to marginal costs."""

import csv
import json

import pytest

import eeld
from eeld.cli import main
from eeld.reports.contents import make_page
from eeld.reports.figures import answers
from eeld.reports.tables.latex import escape

REMEDY = "--objective cost"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("MLFLOW_TRACKING_URI", raising=False)


def names_remedy(figure):
    return any(REMEDY in text.get_text() for text in figure.findobj(lambda artist: hasattr(artist, "get_text")))


@pytest.mark.parametrize("objective", ["", "price_penalty", "emission", "cost"])
def test_the_console_json_files_and_figures(objective, tmp_path, capsys, monkeypatch):
    figures = []
    monkeypatch.setattr(answers, "save_figure", lambda figure, path: figures.append(figure) or [])
    flags, is_labelled = ["--objective", objective] if objective else [], objective != "cost"
    day = ["ieee30_network", "--demand", "2.5,2.8"]
    for words in (["paper6"], ["paper6", "--json"], [*day, "--out", "o"]):
        assert main(["solve", *words, *flags]) == 0
        assert (REMEDY in capsys.readouterr().out) == is_labelled
    assert [names_remedy(figure) for figure in figures] == [is_labelled] * 2
    for name in ("dispatch", "buses", "lines", "units"):
        rows = list(csv.DictReader((tmp_path / f"o/{name}.csv").read_text(encoding="utf-8").splitlines()))
        assert {REMEDY in row.get("prices are", "") for row in rows} == {is_labelled and name != "units"}
    assert eeld.audit("ieee30_network", "o/dispatch.csv", demand=[2.5, 2.8]).passed


def test_an_answer_without_prices_has_no_label(capsys):
    assert main(["solve", "paper6", "--algorithm", "pso", "--budget", "40", "--json"]) == 0
    assert "prices_are" not in json.loads(capsys.readouterr().out)


def test_a_report():
    runs = eeld.sweep(["system=ieee30_network", "algorithm=exact", "demand=[2.5,2.8]", "objective=weighted,cost"])
    for objective, own in runs.groupby("objective_name"):
        table, *others = make_page(own, "test", ["dispatch"]).sections[0].blocks
        figures = [block.draw() for block in others if hasattr(block, "draw")]
        assert [REMEDY in table.caption, *map(names_remedy, figures)] == [objective == "weighted"] * 3


def test_the_flag_keeps_both_hyphens_in_latex():
    assert escape(REMEDY) == "-{}-objective cost"
