"""Reuse, failures and interruptions."""

import os
import resource
import shutil
import signal
import subprocess

import pytest

import eeld
from eeld.cli import main
from eeld.experiments import fingerprints
from eeld.experiments.sweep import run_sweep
from eeld.paths import PACKAGE
from tests.experiments.support import EELD, client, is_alive, logged, results, running, stored, wait_for


def test_more_seeds_and_algorithms_run_only_what_is_new():
    first = run_sweep(["seed=0,1", "budget=50"])
    second = run_sweep(["algorithm=firefly,pso", "seed=range(3)", "budget=50"])
    assert (second.reused, second.run_ids[:2]) == (2, first.run_ids)
    assert second.summary.count("3/3") == 2
    assert {run.info.run_id for run in logged()} == set(second.run_ids)


def test_any_change_runs_again():
    assert run_sweep(["budget=50"]).reused == 0
    for change in ("budget=51", "seed=1", "demand=1.1", "losses=false", "objective.weight=0.4", "algorithm.alpha=0.4"):
        assert run_sweep(["budget=50", change, "bound_seconds=0"]).reused == 0, change
    assert run_sweep(["budget=50", "algorithm.alpha=0.5", "objective=weighted", "demand=1"]).reused == 1


def test_an_edit_to_a_built_in_solver_changes_the_hash_of_the_code(folder, monkeypatch):
    copy = shutil.copytree(PACKAGE, folder / "copy", ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(fingerprints, "PACKAGE", copy)
    hashes = [fingerprints.library_hash.__wrapped__()]
    for name in (
        "reports/console.py",
        "algorithms/pso.py",
        "kernels/repair.py",
        "exact/single_period/tree.py",
        "analysis/fronts.py",
    ):
        (copy / name).write_text("edited")
        hashes.append(fingerprints.library_hash.__wrapped__())
    assert hashes[0] == hashes[1] and len(set(hashes)) == 5


def test_an_edit_to_a_users_file_runs_again(folder, monkeypatch):
    monkeypatch.syspath_prepend(folder)
    fleet, algorithm, helper = folder / "fleet.csv", folder / "scripted.py", folder / "resume_helper.py"
    fleet.write_text("p_min,p_max,cost_lin,cost_quad\n10,100,2,0.01\n20,150,2.2,0.004\n")
    helper.write_text("SIZE = 1\n")
    algorithm.write_text(algorithm.read_text() + "import resume_helper\n")
    sweep = ["system=file", "system.path=fleet.csv", "demand=150", "algorithm=file", "algorithm.path=scripted.py"]
    assert [run_sweep(sweep).reused for _ in range(2)] == [0, 1]
    for path, old, new in ((fleet, "2.2", "2.3"), (algorithm, "random(10)", "random(5)"), (helper, "1", "2")):
        path.write_text(path.read_text().replace(old, new))
        assert run_sweep(sweep).reused == 0, path.name
    runs = eeld.load_runs("eeld")
    assert (len(runs), runs.system_hash.nunique(), runs.code.nunique()) == (4, 2, 3)


def test_rerun_replaces_the_stored_runs():
    first = run_sweep(["seed=0,1", "budget=50"])
    second = run_sweep(["seed=0,1", "budget=50", "rerun=true"])
    assert not set(first.run_ids) & set(second.run_ids)
    assert {run.info.run_id for run in logged()} == set(second.run_ids)
    assert client().get_run(first.run_ids[0]).info.lifecycle_stage == "deleted"


def test_a_failure_is_listed_with_its_traceback_and_tried_again(folder, capsys):
    (folder / "gate").touch()
    command = ["run", "-m", "algorithm=scripted.py", "algorithm.act=raise", "algorithm.at=1,2", "seed=range(4)"]
    assert main(command) == 1
    errors = capsys.readouterr().err
    assert errors.count('raise ValueError("the gate is shut")') == 1 and "scripted.py" in errors
    assert all(f"seed {seed}: ValueError: the gate is shut" in errors for seed in (1, 2))
    assert sorted(run.info.status for run in logged()) == ["FAILED"] * 2 + ["FINISHED"] * 6
    assert set(eeld.load_runs("eeld").error.dropna()) == {"ValueError: the gate is shut"}

    (folder / "gate").unlink()
    assert main(command) == 0
    assert "6 already stored" in capsys.readouterr().out
    assert [run.info.status for run in logged()] == ["FINISHED"] * 8


def test_an_algorithm_that_calls_exit_fails_alone():
    outcome = run_sweep(["algorithm=scripted.py", "algorithm.act=exit", "seed=2,3"])
    assert len(outcome.run_ids) == 2 and [line.endswith("SystemExit: 3") for line in outcome.failures] == [True]


def test_a_declined_problem_is_skipped(folder, capsys):
    source = (folder / "scripted.py").read_text()
    (folder / "smooth.py").write_text(source.replace("    default_budget", "    supports = ()\n    default_budget"))
    outcome = run_sweep(["system=textbook3,valve3", "algorithm=smooth.py", "algorithm.act=decline", "seed=1,2"])
    assert (len(outcome.run_ids), outcome.failures) == (1, [])
    assert "valve points" in outcome.skipped[0] and "seed 2: not this seed" in outcome.skipped[1]
    assert capsys.readouterr().err.count("Skipped: ") == 2
    assert main(["run", "system=valve3", "algorithm=smooth.py"]) == 2


@pytest.mark.parametrize(("stop", "launcher"), [(signal.SIGINT, "basic"), (signal.SIGKILL, "joblib")])
def test_a_stopped_sweep_resumes_to_the_results_of_an_unbroken_one(folder, stop, launcher):
    sweep = ["algorithm=scripted.py", "algorithm.act=wait", "algorithm.at=3", "seed=range(6)"]
    run_sweep([*sweep, "experiment=unbroken"])
    (folder / "gate").touch()
    launch = [f"hydra/launcher={launcher}", *["hydra.launcher.n_jobs=2"] * (launcher == "joblib")]
    with running([*EELD, "run", "-m", *sweep, *launch], env=os.environ | {"TMPDIR": str(folder)}) as driver:
        (waiting,) = wait_for(lambda: list(folder.glob("waiting-*")))
        done = 3 if launcher == "basic" else 5
        wait_for(lambda: stored() == done)
        driver.send_signal(stop)
        _, errors = driver.communicate(timeout=60)
        wait_for(lambda: not is_alive(waiting.read_text().split()[0]), 20)
    if stop == signal.SIGINT:
        assert driver.returncode == 130 and "Traceback" not in errors
    (folder / "gate").unlink()
    assert run_sweep(sweep).reused == done
    assert results() == results("unbroken")
    assert [run.info.status for run in logged()] == ["FINISHED"] * 6


def test_a_sweep_resumes_after_its_store_could_not_grow(folder):
    sweep = ["algorithm=pso", "seed=range(30)", "budget=600"]
    run_sweep([*sweep, "experiment=unbroken"])

    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1_000_000, 1_000_000))

    done = subprocess.run([*EELD, "run", "-m", *sweep], capture_output=True, text=True, preexec_fn=limit_files)
    assert done.returncode == 2 and "free space" in done.stderr and "Traceback" not in done.stderr
    assert 0 < run_sweep(sweep).reused < 30
    assert results() == results("unbroken")
    assert len(logged()) == 30
