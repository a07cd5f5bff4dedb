"""One algorithm against its rivals, the rows beside it, and the figures on linear axes."""

import numpy as np
import pytest

import eeld
from eeld.model.result import Series
from eeld.reports.comparisons import sort_runs
from eeld.reports.contents import make_page
from eeld.reports.figures import linear
from eeld.reports.published import short_citation
from tests.reports.frames import blocks, frame, records, rows

LOW, HIGH = 101 + np.arange(10) / 10, 105 + np.arange(10) / 10


def tables(*groups, focus=None):
    return {
        name: records(table) for name, table in blocks(make_page(frame(*groups), "", ["versus"], focus=focus)).items()
    }


def counts(found):
    return {rival: tuple(map(int, signs)) for rival, *signs in (row.values() for row in found["versus"])}


def on_zones15(**columns):
    system = eeld.load_system("zones15")
    given = {"system_data": system, "demand_profile": np.array([2630.0]), "bound": 32704.45, "bound_closed": True}
    return tables(rows("pso", [32710, 32720], "zones15", **given | columns))["results"]


def test_the_counts_are_those_of_the_users_own_algorithm_unless_another_is_asked_for():
    groups = [
        *(rows(name, values, "a") for name, values in (("Mine", HIGH), ("pso", LOW), ("ga", HIGH + 0.01))),
        *(rows(name, values, "b") for name, values in (("Mine", HIGH), ("pso", LOW), ("ga", [None] * 10))),
        rows("slsqp", [110], "b", deterministic=True),
        rows("pso", LOW, "c"),
    ]
    found = tables(*groups)
    assert counts(found) == {"pso": (0, 0, 2), "ga": (1, 1, 0), "slsqp": (1, 0, 0)}
    assert [row["verdict"] for row in found["results"][:4]] == ["", "", "(−)", "(=)"]
    assert counts(tables(*groups, focus="ga")) == {"pso": (0, 0, 2), "Mine": (0, 1, 1), "slsqp": (0, 0, 1)}
    with pytest.raises(eeld.EeldError, match="Did you mean 'Mine'"):
        tables(*groups, focus="mine")


def test_of_many_rivals_each_is_tested_against_one_that_does_not_lead():
    groups = [rows("pso", LOW + step, **{"algorithm.inertia": step}) for step in range(13)]
    found = counts(tables(rows("Mine", LOW + 1.95), *groups))
    assert [found[f"pso (inertia={step})"] for step in (0, 2, 12)] == [(0, 0, 1), (0, 1, 0), (1, 0, 0)]


@pytest.mark.parametrize(
    ("columns", "label"),
    [
        ({"bound_closed": True}, "proven optimum"),
        ({"bound_closed": False, "bound_source": "HiGHS"}, "proven lower bound (HiGHS's)"),
        ({"bound_closed": True, "bound_imported": True}, "imported optimum"),
        ({"bound": 101.5}, "pso"),  # refuted
    ],
)
def test_the_bound_is_called_what_it_is(columns, label):
    assert tables(rows("pso", LOW, **columns))["results"][0]["algorithm or source"] == label


def test_published_figures_are_audited_against_the_stored_bound_without_a_solve(monkeypatch):
    monkeypatch.setattr("eeld.analysis.audits.copies.solve_exactly", None)
    verdicts = {row["best"]: row["verdict"] for row in on_zones15()}
    assert verdicts["32697.22"] == "fails here: below the bound"
    assert verdicts["32706.983"] == "fails here: infeasible"
    assert verdicts["32706.64"] == "holds (no dispatch)"
    assert {row["best"]: row["verdict"] for row in on_zones15(bound=None)}["32697.22"] == "not checked: no bound"


def test_no_published_figure_stands_beside_another_problem():
    lossless = eeld.load_system("zones15", losses=False)
    changes = [{"demand_profile": np.array([2600.0])}, {"objective_name": "weighted"}, {"emission_cap": 1.0}]
    for change in (*changes, {"system_data": lossless}):
        assert len(on_zones15(**change)) == 2, change


@pytest.mark.parametrize(
    ("citation", "short"),
    [
        ("Gaing 2003, IEEE Trans. Power Syst. 18(3)", "Gaing 2003"),
        ("Cheng, C.-P., Liu, C.-W., & Liu, C.-C. (2000) (LRGA)", "Cheng et al. 2000 (LRGA)"),
        ('Chen, Chen, "A title" (CMA-ES)', "Chen, Chen (CMA-ES)"),
    ],
)
def test_short_citations(citation, short):
    assert short_citation(citation) == short


def test_linear_figures_show_the_objective_itself():
    (comparison,) = sort_runs(frame(rows("pso", [101, 102, 103, 104, 140, None]))).comparisons
    (axes,) = linear.values_figure(comparison).axes
    assert (axes.get_xscale(), axes.get_yscale(), axes.get_ylabel()) == ("linear", "linear", "cost ($/h)")
    assert axes.lines[0].get_ydata() == pytest.approx([207, 104.5, 103.5])
    (axes,) = linear.box_figure(comparison).axes
    outliers, low, high, median, bound = (list(line.get_xdata()) for line in axes.lines)
    assert (outliers, low, high, median, bound) == ([140], [102, 101], [104, 104], [103, 103], [100, 100])
    assert [text.get_text() for text in axes.texts] == ["1 of 6\ninfeasible"]


def test_a_logged_series_is_drawn_as_the_median_of_its_runs():
    runs = rows("Mine", LOW[:3])
    for run, size in zip(runs, (1, 2, 9), strict=True):
        run["series"] = {"spread": Series(np.array([10, 100]), np.array([4.0, 1.0]) * size)}
    (picture,) = blocks(make_page(frame(runs, rows("pso", HIGH)), "", ["series"])).values()
    (line,) = picture.draw().axes[0].lines
    assert line.get_xydata().tolist() == [[10, 8], [100, 2]]
