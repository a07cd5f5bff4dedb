"""Launching workers as submitit jobs, which are cancelled once they are not needed.

The `launch` of Hydra's submitit launcher keeps its jobs to itself, and returns only when the last has left the queue.
So its jobs are submitted here, with its settings and with the launcher itself as their function.
"""

import signal
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields
from typing import Any

import submitit
from hydra.core.singleton import Singleton
from hydra.core.utils import JobReturn
from hydra_plugins.hydra_submitit_launcher.config import BaseQueueConf

Job = submitit.Job[JobReturn]
_POLL = 0.25  # seconds
_GRACE = 2  # seconds in which idle workers may end by themselves, so that SLURM records them as completed


def ending_signal() -> int:
    """Return the signal that warns a job of its time limit or of its preemption."""
    return signal.Signals[f"SIG{submitit.JobEnvironment.USR_SIG}"]


def run_jobs(launcher: Any, cluster: str, workers: int, is_needed: Callable[[], bool]) -> list[JobReturn]:
    """Submit `workers` jobs, and wait until all have ended or `is_needed()` is false.

    `launcher` is Hydra's, and `cluster` is "slurm" or "local". The result is what the jobs returned, or nothing if they
    are no longer needed. submitit's error is raised if a job died. No job is left in the queue, even after Ctrl-C.
    """
    # Ctrl-C reaches only the main thread, so it cannot come between a submission and our learning its job ids.
    with ThreadPoolExecutor(1) as pool:
        submission = pool.submit(_submit, launcher, cluster, workers)
        try:
            jobs = submission.result()
            while is_needed() and not all(job.done() for job in jobs):
                time.sleep(_POLL)
            if is_needed():
                return [job.results()[0] for job in jobs]
            _let_idle_workers_end(jobs, cluster)
            return []
        finally:
            if not submission.exception():
                _cancel([job for job in submission.result() if not job.done()], cluster)


def _submit(launcher: Any, cluster: str, workers: int) -> list[Job]:
    """Submit one array of jobs. submitit wants the cluster's name before each setting that not all clusters have."""
    common = {spec.name for spec in fields(BaseQueueConf)}
    settings = {key if key in common else f"{cluster}_{key}": value for key, value in launcher.params.items()}
    folder = settings.pop("submitit_folder")
    requeues = {key: settings.pop(key) for key in [f"{cluster}_max_num_timeout"] if key in settings}
    executor = submitit.AutoExecutor(folder, cluster, **requeues)
    executor.update_parameters(**settings)
    state = Singleton.get_state()
    with executor.batch():
        return [executor.submit(launcher, [], "hydra.sweep.dir", job, str(job), state) for job in range(workers)]


def _let_idle_workers_end(jobs: Sequence[Job], cluster: str) -> None:
    """Wait for the jobs that have started. Local jobs all have, and each ends as soon as it finds no task to claim."""
    deadline = time.monotonic() + _GRACE
    for job in jobs:
        while not job.done() and (cluster == "local" or (job.paths.stdout.exists() and time.monotonic() < deadline)):
            time.sleep(_POLL)


def _cancel(jobs: Sequence[Job], cluster: str) -> None:
    """Cancel the jobs. SLURM gets them in one command, since a queued job could start in the place of each one."""
    if cluster == "local":
        for job in jobs:
            job.cancel()
    elif jobs:
        command = ["scancel", *(job.job_id for job in jobs)]
        try:
            subprocess.run(command, check=True)
        except (OSError, subprocess.CalledProcessError):
            print(f"Warning: the sweep's jobs could not be cancelled. Try: {' '.join(command)}", file=sys.stderr)
