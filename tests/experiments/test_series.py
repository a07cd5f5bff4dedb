"""The points of a convergence curve, and the series that an algorithm logs."""

import numpy as np
import pytest

import eeld
from eeld.cli import main
from eeld.experiments.bundles.outcomes import difference
from eeld.experiments.store.location import open_store
from eeld.experiments.sweep import run_sweep
from eeld.search.problems import make_problem
from eeld.search.search import Search, _blank_curve
from tests.experiments.support import client

LOGGER = """
import eeld

class Logger(eeld.Algorithm):
    def run(self, search):
        search.log("only_at_the_start", 7)
        while search.remaining:
            search.evaluate(search.random(10))
            search.log("left", search.remaining or float("nan"))
"""


def search_with(budget):
    return Search(make_problem(eeld.load_system("valve3")), budget, 0)


@pytest.mark.parametrize("budget", [65, 1000, 150_000, 10**12])
def test_a_curve_has_points_for_a_linear_axis_and_for_a_logarithmic_one(budget):
    steps = np.array([checkpoint.used for checkpoint in search_with(budget).ledger.curve])
    assert (steps[0], steps[-1]) == (1, budget) and len(steps) <= 64
    assert np.sum(steps > budget / 2) >= 16
    assert np.max(steps[1:] / steps[:-1]) <= 3


def test_a_run_with_the_points_of_an_earlier_release_is_still_reproduced(monkeypatch):
    sweep = ["system=valve3", "algorithm=scripted.py", "budget=200", "bound_seconds=0"]
    with monkeypatch.context() as patch:
        patch.setattr("eeld.search.search._checkpoints", lambda budget, _: (1, 14, 53, budget))
        patch.setattr("eeld.search.search._blank_curve", _blank_curve.__wrapped__)
        run_ids = run_sweep([*sweep, "experiment=earlier"]).run_ids
    run_ids += run_sweep([*sweep, "seed=0,1"]).run_ids
    assert len(eeld.load_runs("earlier").history[0]) == 4
    with open_store() as store:
        earlier, same, other = map(store.get, run_ids)
    assert difference(earlier, same) is None and difference(earlier, other)


def test_a_series_stays_short_and_keeps_its_last_value():
    search = search_with(300)
    while search.remaining:
        search.evaluate(search.random(1))
        search.log("twice", 2 * search.used)
    (series,) = search.logbook.series().values()
    assert series.evaluations.tolist() == search.history().evaluations.tolist()
    assert series.values.tolist() == (2 * series.evaluations).tolist()


@pytest.mark.parametrize(
    ("points", "complaint"),
    [([("a/b", 1)], "not 'a/b'"), ([("a", np.ones(2))], "one number"), ([(f"x{i}", 1) for i in range(17)], "x16 is")],
)
def test_what_cannot_be_logged_is_refused(points, complaint):
    search = search_with(10)
    with pytest.raises(eeld.EeldError, match=complaint):
        for point in points:
            search.log(*point)


def test_a_series_reaches_mlflow_and_a_bundle(folder, monkeypatch):
    (folder / "logger.py").write_text(LOGGER)
    run_sweep(["system=valve3", "algorithm=logger.py", "budget=30", "bound_seconds=0"])
    assert main(["export", "eeld", "--out", "runs.zip"]) == 0
    (folder / "elsewhere").mkdir()
    monkeypatch.chdir(folder / "elsewhere")
    assert main(["import", "../runs.zip"]) == 0
    (run,) = eeld.load_runs("eeld").to_dict("records")
    assert run["series"]["left"].evaluations.tolist() == [10, 20, 30]
    np.testing.assert_equal(run["series"]["left"].values, [20, 10, np.nan])
    assert run["series"]["only_at_the_start"].values.tolist() == [7]
    assert not [name for name in run if name.startswith("series.")]
    curve = client().get_metric_history(run["run_id"], "series.left")
    assert [(point.step, point.value) for point in curve] == [(10, 20), (20, 10)]
