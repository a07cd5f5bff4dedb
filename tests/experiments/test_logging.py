"""What a sweep prints and logs, as MLflow's own client sees it."""

import getpass
import json
import re
import shlex
import subprocess
import sys
from argparse import ArgumentParser

import numpy as np
import pytest

import eeld
from eeld.cli import main
from eeld.experiments.sweep import run_sweep
from eeld.experiments.workers import tasks
from eeld.kernels.compiler import SEARCHING
from eeld.paths import PACKAGE
from eeld.reports.contents import make_page
from tests.experiments.support import client, logged, results


def test_run_py_sweeps_sums_up_and_leaves_only_the_store(folder):
    sweep = ["-m", "system=paper6,kumar6", "algorithm=firefly,firefly_paper", "seed=range(3)", "budget=600"]
    done = subprocess.run([sys.executable, PACKAGE.parent / "run.py", *sweep], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "12/12" in done.stderr and "eeld ui" in done.stdout
    header, *rows = (line.split() for line in done.stdout.splitlines()[:5])
    runs = eeld.load_runs("eeld").query("system == 'paper6' and algorithm == 'firefly'")
    shown = [float(rows[0][header.index(name)]) for name in ("best", "median", "worst")]
    assert shown == pytest.approx(sorted(runs.objective), rel=1e-8)
    assert rows[1][:8] == ["paper6", "firefly_paper", "weighted", "3", *["infeasible"] * 3, "0/3"]
    assert sorted(path.name for path in folder.iterdir()) == ["mlflow.db", "mlruns", "scripted.py"]
    assert (folder / "mlflow.db").samefile(folder / "mlruns/mlflow.db")


def test_a_run_holds_the_contract_and_the_same_bits_as_solve():
    run_sweep(["algorithm=pso,firefly_paper", "demand=2.8", "seed=3,4", "budget=600"])
    runs = {run.info.run_name: run for run in logged()}
    run = runs["paper6 pso seed=4 demand=2.8 budget=600"]
    alone = eeld.solve("paper6", "pso", demand=2.8, seed=4, budget=600)
    assert len(runs) == 4 and run.info.status == "FINISHED"
    params = {"system": "paper6", "algorithm": "pso", "objective": "weighted", "demand": "2.8", "losses": "True"}
    params |= {"seed": "4", "budget": "600", "experiment": "eeld", "algorithm.population": "20"}
    assert params.items() <= run.data.params.items()
    for name in ("cost", "emission", "loss", "objective", "violation", "evaluations"):
        assert run.data.metrics[name] == getattr(alone, name)
    least = eeld.solve("paper6", demand=2.8).objective
    assert run.data.metrics["gap"] == pytest.approx(alone.objective / least - 1, abs=1e-6)
    for name in ("objective", "cost", "emission"):
        curve = client().get_metric_history(run.info.run_id, f"best_{name}")
        expected = zip(alone.history.evaluations, getattr(alone.history, name), strict=True)
        assert [(point.step, point.value) for point in curve] == list(expected)
    assert json.loads(run.data.tags["eeld.dispatch"]) == alone.dispatch.tolist()
    assert json.loads(run.data.tags["eeld.config"])["objective"]["weight"] == 0.5
    assert run.data.tags["eeld.version"] == eeld.__version__
    assert "gap" not in runs["paper6 firefly_paper seed=4 demand=2.8 budget=600"].data.metrics


def test_the_logged_command_repeats_the_run(folder, monkeypatch):
    run_sweep(["algorithm=firefly,pso", "algorithm.alpha=0.25", "seed=7", "budget=99", "experiment=<b>& 50%_'a'"])
    first, commands = results("<b>& 50%_'a'"), [run.data.tags["eeld.command"] for run in logged("<b>& 50%_'a'")]
    (folder / "again").mkdir()
    monkeypatch.chdir(folder / "again")
    assert [main(shlex.split(command)[1:]) for command in commands] == [0, 0]
    assert results("<b>& 50%_'a'") == first


def test_a_single_run_prints_its_dispatch_whether_new_or_stored(capsys):
    outputs = []
    for _ in range(2):
        assert main(["run", "system=textbook3", "algorithm=exact", "demand=800"]) == 0
        outputs.append(capsys.readouterr().out)
    assert all(part in outputs[0] for part in ("output (MW)", "G3", "8.5 $/h per MW", "optimal"))
    assert outputs[0].partition("1 run in")[0] == outputs[1].partition("1 run in")[0]
    assert "already stored" in outputs[1]


def test_each_problem_is_bounded_once_and_not_again_for_more_seeds(monkeypatch):
    calls, lower_bound = [], tasks.lower_bound
    monkeypatch.setattr(tasks, "lower_bound", lambda *given: calls.append(given[1]) or lower_bound(*given))
    sweep = ["demand=1,2", "algorithm=firefly,pso", "budget=50", "bound_seconds=7"]
    run_sweep([*sweep, "seed=0,1"])
    run_sweep([*sweep, "seed=0,1,2"])
    run_sweep([*sweep, "bound_seconds=0", "experiment=unbounded"])
    assert calls == [7, 7]
    runs = eeld.load_runs("eeld")
    assert len(runs) == 12 and (runs.gap >= 0).all() and runs.bound.nunique() == 2
    assert eeld.load_runs("unbounded").gap.isna().all()


def test_a_deterministic_algorithm_is_logged_for_each_seed_with_its_details():
    run_sweep(["algorithm=goal_attainment", "seed=range(3)"])
    runs = eeld.load_runs("eeld")
    assert list(runs.seed) == [0, 1, 2] and runs.deterministic.all()
    assert runs.attainment_factor.notna().all() and runs.seconds.nunique() == 1
    assert np.array_equal(runs.dispatch[2], eeld.solve("paper6", "goal_attainment").dispatch)


def test_a_cap_binds():
    run_sweep(["system=ieee30", "algorithm=exact", "objective=cost", "emission_cap=0.2"])
    (run,) = eeld.load_runs("eeld").itertuples()
    assert (run.emission_cap, run.cost) == (0.2, pytest.approx(616.915772, rel=1e-6))


def test_a_profile_is_the_same_from_a_list_and_from_a_file(folder):
    demand = [600 + hour / 3 for hour in range(150)]  # its dispatch is too long for one tag
    (folder / "load.csv").write_text("demand\n" + "\n".join(map(repr, demand)))
    sweep = ["system=textbook3", "algorithm=pso", "budget=40", "bound_seconds=0"]
    run_sweep([*sweep, "demand=load.csv"])
    assert run_sweep([*sweep, f"demand={demand}"]).reused == 1
    (run,) = eeld.load_runs("eeld").itertuples()
    assert run.periods == 150 and run.demand.startswith("150 hours") and list(run.demand_profile) == demand
    assert np.array_equal(run.dispatch, eeld.solve("textbook3", "pso", demand=demand, budget=40).dispatch)


def test_fronts_are_measured_against_the_exact_one(capsys):
    sweep = ["system=ieee30", "front.points=9", "budget=400"]
    outcome = run_sweep([*sweep, "front=exact,firefly", "seed=0,1"])
    assert "hypervolume" in outcome.summary
    runs = eeld.load_runs("eeld")
    exact, firefly = (runs[runs.algorithm == name] for name in ("exact", "firefly"))
    assert set(runs.kind) == {"front"} and list(runs["front.points"]) == [9] * 4
    assert (exact.igd_plus == 0).all() and (firefly.igd_plus > 0).all() and (runs.hypervolume > 0).all()
    assert exact.front.iloc[0]["cost"][0] == pytest.approx(605.998370, rel=1e-6)
    assert main(["run", *sweep, "front=firefly"]) == 0
    assert "best compromise" in capsys.readouterr().out


def test_load_runs_passes_over_other_programs_runs_and_refuses_a_later_format():
    (run_id,) = run_sweep(["budget=20"]).run_ids
    mlflow = client()
    mlflow.set_terminated(mlflow.create_run(mlflow.get_run(run_id).info.experiment_id).info.run_id)
    (run,) = eeld.load_runs("eeld").itertuples()
    assert run.system_data == eeld.load_system("paper6")
    mlflow.set_tag(run_id, "eeld.format", "2")
    with pytest.raises(eeld.EeldError, match="upgrade eeld"):
        eeld.load_runs("eeld")


def test_load_runs_explains_a_missing_store_or_experiment(folder):
    with pytest.raises(eeld.EeldError, match="no runs here"):
        eeld.load_runs("trial")
    assert not (folder / "mlruns").exists()
    run_sweep(["budget=20", "experiment=trial"])
    with pytest.raises(eeld.EeldError, match="Did you mean 'trial'"):
        eeld.load_runs("trail")


def test_a_sweep_from_python_returns_its_own_runs():
    eeld.sweep("algorithm=scripted.py seed=0,1")
    runs = eeld.sweep(["algorithm=scripted.py", "seed=1,2"])
    assert list(runs.seed) == [1, 2] and list(runs.columns) == list(eeld.load_runs("eeld").columns)
    with pytest.raises(eeld.EeldError, match="a list such as"):
        eeld.sweep({"seed": 1})


def test_a_run_names_its_dataset_user_and_commit():
    git = ["git", "-c", "user.name=a", "-c", "user.email=a@example.org"]
    for words in ("init -q", "commit -q --allow-empty -m first"):
        subprocess.run([*git, *words.split()], check=True)
    commit = subprocess.run([*git, "rev-parse", "HEAD"], capture_output=True, text=True).stdout.strip()
    run_sweep(["system=valve3", "algorithm=scripted.py"])
    (run,) = logged()
    assert [given.dataset.name for given in run.inputs.dataset_inputs] == ["valve3"]
    assert (run.info.user_id, run.data.tags["mlflow.source.git.commit"]) == (getpass.getuser(), commit)


def test_another_database_and_an_unused_variable_are_told_of_and_a_dangling_link_is_mended(folder, monkeypatch, capsys):
    (link := folder / "mlflow.db").write_text("another program's")
    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", "theirs")
    assert main(["run", "algorithm=scripted.py"]) == 0
    said = capsys.readouterr().err
    assert "has another mlflow.db" in said and "add experiment=theirs" in said
    assert link.read_text() == "another program's"
    link.unlink()
    link.symlink_to("gone/mlflow.db")
    assert main(["run", "algorithm=scripted.py", "experiment=theirs"]) == 0
    assert link.samefile("mlruns/mlflow.db") and not capsys.readouterr().err


def test_no_deleted_tag_breaks_the_report_or_the_next_sweep():
    (first,) = run_sweep(["algorithm=scripted.py"]).run_ids
    tags = [tag for tag in client().get_run(first).data.tags if tag != "mlflow.runName"]
    sweep = ["algorithm=scripted.py", f"seed=range({len(tags) + 1})"]
    for tag, run_id in zip(tags, run_sweep(sweep).run_ids, strict=False):
        client().delete_tag(run_id, tag)
    with pytest.warns(UserWarning, match="cannot be read"):
        runs = eeld.load_runs("eeld")
    assert 1 < len(runs) <= len(tags) and "lacks the tag" in dict(make_page(runs, "eeld").warnings)["Unreadable runs"]
    assert len(eeld.sweep(sweep)) == len(tags) + 1


def test_a_run_records_its_mode_and_a_sweep_says_when_the_modes_differ(folder, capsys):
    sweep = ["system=paper6", "algorithm=pso,ga", "budget=40", "bound_seconds=0"]
    runs = eeld.sweep(sweep)
    fronts = eeld.sweep(["system=paper6", "front=firefly", "front.points=2", "budget=40"])
    assert {*runs.kernels, *fronts.kernels} <= {"plain", "compiled", "mixed"}
    for modes in (("plain", "plain"), ("plain", "compiled")):
        for run_id, mode in zip(runs.run_id, modes, strict=True):
            client().set_tag(run_id, "eeld.kernels", mode)
        capsys.readouterr()
        assert tuple(eeld.sweep(sweep).kernels) == modes
        assert main(["run", "-m", *sweep]) == 0
        assert ("not comparable" in capsys.readouterr().out) == ("compiled" in modes)


def test_only_a_long_sweep_asks_for_compiled_kernels(folder, monkeypatch):
    source = (folder / "scripted.py").read_text()
    (folder / "brief.py").write_text(source.replace("while search.remaining:", "if search.remaining:"))
    monkeypatch.setenv("EELD_KERNELS", "plain")
    monkeypatch.setattr(SEARCHING, "long_work_ahead", False)
    for seeds, is_long in ((1, False), (10, True)):
        run_sweep(["algorithm=brief.py", "budget=5000", f"seed=range({seeds})", "bound_seconds=0"])
        assert SEARCHING.long_work_ahead == is_long
    monkeypatch.setattr(SEARCHING, "long_work_ahead", False)
    run_sweep(["algorithm=brief.py", "budget=range(5001,5011)", "bound_seconds=0"])  # short cases, long together
    assert SEARCHING.long_work_ahead


@pytest.mark.parametrize("command", ["run", "tune", "study", "report", "ui"])
def test_every_flag_has_help(command, monkeypatch, capsys):
    actions, format_help = [], ArgumentParser.format_help
    monkeypatch.setattr(ArgumentParser, "format_help", lambda self: actions.extend(self._actions) or format_help(self))
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert len(actions) > 2 and all(action.help for action in actions)
    assert not re.search(r"\b[Mm]lflow|(?<!eeld )\bui\b", capsys.readouterr().out)
