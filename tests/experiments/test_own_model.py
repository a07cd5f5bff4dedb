"""A user's own model in sweeps, reports, tuning, bundles and `eeld solve`."""

import csv
import math
import pickle
import shutil
import sys

import pytest

import eeld
from eeld.cli import main
from eeld.experiments.config.plan import plan_sweep
from eeld.experiments.sweep import run_sweep
from eeld.reports.comparisons import sort_runs
from eeld.reports.findings import cautions
from eeld.reports.tables.summary import dispatch_table, summary_table

HEAD = "from dataclasses import dataclass\nimport eeld\n\n@dataclass(frozen=True)\nclass Mine(eeld.Model):\n"
CHEAPER = """    k: float = 1.0
    def objectives(self, problem, x):
        return {"cost": super().objectives(problem, x)["cost"] - self.k, "peak": x.max(axis=1)}
"""
LIMITED = "    def constraints(self, problem, x):\n        return {'first': 400 - x[:, 0]}\n"
ALONE = """    data: str = "shift.txt"
    def bounds(self, problem):
        return [-5, -5], [5, 5]
    def objectives(self, problem, x):
        return {"f": ((x - float(open(self.data).read())) ** 2).sum(axis=1)}
"""
SHORT = ["algorithm=pso", "budget=40"]


@pytest.fixture(autouse=True)
def models(folder):
    for name, body in {"cheaper": CHEAPER, "limited": LIMITED, "alone": ALONE}.items():
        (folder / f"{name}.py").write_text(HEAD + body)
    (folder / "shift.txt").write_text("1")


def test_each_model_and_option_is_a_problem_of_its_own_with_a_bound_only_where_it_holds(capsys):
    words = ["system=valve3", "model=null,cheaper.py,limited.py", "+model.k=0,5000", "algorithm=pso,exact", "budget=40"]
    runs = eeld.sweep(words)
    said = capsys.readouterr().err
    assert "cannot see into the model Mine" in said and "withdrawn" not in said
    assert runs.problem_id.nunique() == 4 and list(runs.algorithm).count("exact") == 1
    cheaper, limited = runs[runs["model.k"].notna()], runs[runs.model.notna() & runs["model.k"].isna()].iloc[0]
    assert cheaper.bound.isna().all() and cheaper.cost.max() - cheaper.cost.min() == pytest.approx(5000)
    assert limited.bound == pytest.approx(8234.0717) and not limited.bound_closed and limited.gap > 0
    experiment = sort_runs(runs)
    said = dict(cautions(experiment))
    assert "from the best run" in said["No bound"] and "k=5000" in said["No bound"] and "The system's bound" in said
    assert "from the best run" in summary_table(experiment.dispatches).caption


def test_a_sweep_runs_again_after_an_edit_to_the_model_or_its_data(folder):
    words = ["system=null", "model=alone.py", *SHORT]
    assert [run_sweep(words).reused for _ in range(2)] == [0, 1]
    (folder / "shift.txt").write_text("2")
    assert run_sweep(words).reused == 0
    (folder / "alone.py").write_text(HEAD + ALONE.replace("** 2", "** 4"))
    outcome = run_sweep(words)
    runs = eeld.load_runs("eeld")
    assert outcome.reused == 0 and "x2" in outcome.detail and runs.problem_id.nunique() == 3
    assert list(runs.variables[0].values()) == list(runs.dispatch[0]) and runs.cost.isna().all()
    assert [row[0] for row in dispatch_table(sort_runs(runs).dispatches[0]).rows[:3]] == ["x1", "x2", "f"]


def test_goal_attainment_is_not_measured_against_the_front_of_the_system(folder):
    (folder / "dirty.py").write_text(HEAD + CHEAPER.replace('"peak"', '"emission"'))
    (run,) = eeld.sweep("system=ieee30 model=dirty.py algorithm=goal_attainment budget=40").itertuples()
    assert run.feasible and math.isnan(run.front_gap)


def test_a_worker_needs_no_file(folder):
    (case,) = plan_sweep(["system=valve3", "model=cheaper.py", "objective=peak", *SHORT]).cases
    sent = pickle.dumps(case)
    (folder / "cheaper.py").unlink()
    del sys.modules[type(case.problem.model).__module__]
    problem = pickle.loads(sent).problem
    assert b"eeld_user" not in sent and problem.feasible_value([400, 300, 150]) == 400


@pytest.mark.parametrize(("when", "code"), [("len(x) > 5", 1), ("True", 2)])
def test_an_error_in_the_model_shows_its_own_traceback(when, code, folder, capsys):
    (folder / "bad.py").write_text(
        f"{HEAD}    def constraints(self, problem, x):\n        return 1 / 0 if {when} else {{}}"
    )
    assert main(["run", "system=valve3", "model=bad.py", "bound_seconds=0", *SHORT]) == code
    said = capsys.readouterr().err
    assert 'bad.py", line 7' in said and "ZeroDivisionError" in said and "model_problem.py" not in said


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("model=cheaper.py objective=peek", "Did you mean 'peak'"),
        ("model=cheaper.py +model.kk=1", "Did you mean 'k'"),
        ("model=missing.py", "Cannot read the model file"),
        ("model=scripted.py", "defines 0 models"),
        ("system=null", "names no system"),
        ("system=null model=alone.py losses=false", "system is null"),
        ("objective=peak", "Unknown objective"),
    ],
)
def test_bad_input_is_refused_before_any_run(words, message):
    with pytest.raises(eeld.EeldError, match=message):
        plan_sweep(words.split())


def test_tuning_measures_from_the_best_run(folder, capsys):
    pytest.importorskip("optuna")
    words = ["tune", "system=null", "model=alone.py", "algorithm=pso", "budget=100", "algorithm.speed_limit=0,0.2"]
    assert main([*words, "--trials", "4", "--test-seeds", "2"]) == 0
    assert "speed_limit=0.2\n" in capsys.readouterr().out
    with (folder / "tuned/pso_tuned_trials.csv").open() as file:
        gaps = {row["speed_limit"]: float(row["gap"]) for row in csv.DictReader(file)}
    assert gaps["0.2"] == pytest.approx(1e-6) and gaps["0"] > 1e-3


def test_a_bundle_runs_its_model_only_on_trust(folder, capsys):
    run_sweep(["system=valve3", "model=cheaper.py", "objective=peak", *SHORT])
    assert main(["export", "eeld", "--out", "runs.zip"]) == 0
    (folder / "cheaper.py").write_text("raise AssertionError")
    assert main(["import", "runs.zip", "--into", "copy"]) == 0 and "taken as given" in capsys.readouterr().out
    main(["reproduce", "runs.zip"])
    assert "needs --trust" in capsys.readouterr().out
    assert main(["reproduce", "runs.zip", "--trust"]) == 0 and "1 the same to the bit" in capsys.readouterr().out


def test_solve_prints_and_writes_the_variables(folder, capsys):
    shutil.move(folder / "shift.txt", folder / "other.txt")
    words = "solve --model alone.py --model-option data=other.txt --algorithm slsqp --budget 30 --out out"
    assert main(words.split()) == 0 and "nothing is proven" in capsys.readouterr().out
    with (folder / "out/variables.csv").open() as file:
        assert {row["variable"]: float(row["value"]) for row in csv.DictReader(file)} == pytest.approx(
            {"x1": 1, "x2": 1}
        )
    assert main(["solve", "valve3", "--model", "limited.py", "--algorithm", "ga", "--budget", "50"]) == 0
    assert "8234.07" in capsys.readouterr().out
