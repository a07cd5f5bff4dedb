"""Time limits and preemption on submitit's local executor, and the queue of a stand-in for SLURM."""

import os
import shlex
import signal
import sys
from pathlib import Path

import pytest

import eeld
from eeld.experiments.sweep import run_sweep
from tests.experiments.support import EELD, running, wait_for

pytest.importorskip("submitit")

# A job's time limit is a minute at least, so this sends its own process the signal that announces the limit: on the
# seed 3 always, and on any seed that is the second of its job. It hides the exception, as careless code does.
SIGNALLED = """
import os
import signal
import time

import eeld

started = []


class Signalled(eeld.Algorithm):
    def run(self, search):
        seed = search.rng.bit_generator.seed_seq.entropy
        started.append(seed)
        with open("attempts", "a") as file:
            file.write(str(seed))
        search.evaluate(search.random(10))
        try:
            if seed == 3 or len(started) == 2:
                os.kill(os.getpid(), signal.SIGUSR2)
                time.sleep(60)
        except BaseException:
            return
        search.evaluate(search.random(10))
"""
SLURM = ["hydra/launcher=submitit_slurm", "workers=3", "seed=range(4)", "budget=20", "bound_seconds=0"]


@pytest.fixture
def slurm(folder, monkeypatch):
    """Put the stand-in on the path, and return a function that gives the state of each job."""
    (state := folder / "slurm").mkdir()
    stand_in = shlex.join([sys.executable, "-S", str(Path(__file__).with_name("slurm.py"))])
    for command in ("sbatch", "srun", "sacct", "scancel"):
        (state / command).write_text(f'#!/bin/sh\nexec {stand_in} {command} "$@"\n')
        (state / command).chmod(0o755)
    monkeypatch.setenv("SLURM_STATE", str(state))
    monkeypatch.setenv("PATH", str(state), prepend=os.pathsep)
    return lambda: [path.read_text() for path in sorted(state.glob("*.job"))]


@pytest.mark.parametrize("requeues", [0, 3])
def test_a_run_that_meets_the_time_limit_is_tried_again_and_fails_only_if_it_had_a_whole_job(requeues, folder):
    (folder / "signalled.py").write_text(SIGNALLED)
    sweep = ["algorithm=signalled.py", "budget=20", "bound_seconds=0", "hydra/launcher=submitit_local", "workers=1"]
    sweep += ["hydra.launcher.timeout_min=5", f"+hydra.launcher.max_num_timeout={requeues}"]
    outcome = run_sweep([*sweep, "seed=0,1" if requeues else "seed=0,3"])
    runs = eeld.load_runs("eeld")
    if requeues:
        assert (folder / "attempts").read_text() == "011"
        assert list(runs.evaluations) == [20, 20] and not outcome.failures
    else:
        assert (folder / "attempts").read_text() == "0333"
        assert list(runs.status) == ["FINISHED", "FAILED"]
        assert "time limit" in runs.error[1] and "timeout_min" in runs.error[1]


def test_jobs_that_are_still_queued_when_every_run_is_stored_are_cancelled(slurm, folder):
    (folder / "slurm/free").touch()
    outcome = run_sweep([*SLURM, "hydra.launcher.partition=short", "hydra.launcher.timeout_min=7"])
    assert len(outcome.run_ids) == 4 and not outcome.failures
    assert slurm()[1:] == ["CANCELLED"] * 2
    script = (folder / "slurm/100.sh").read_text()
    assert "--partition=short" in script and "--time=7" in script


def test_ctrl_c_cancels_the_queued_jobs(slurm, folder):
    with running([*EELD, "run", "-m", *SLURM]) as driver:
        wait_for(lambda: len(slurm()) == 3 or driver.poll() is not None)
        driver.send_signal(signal.SIGINT)
        assert driver.wait(60) == 130
    assert slurm() == ["CANCELLED"] * 3
    assert not list(folder.glob(".eeld-jobs-*"))
