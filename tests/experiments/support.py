"""What the tests of sweeps share."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import eeld

EELD = [sys.executable, "-m", "eeld"]
_FIELDS = ("system", "algorithm", "seed", "status", "objective", "cost", "violation", "gap", "evaluations")


def copy_algorithm(folder):
    return Path(shutil.copy(Path(__file__).with_name("scripted.py"), folder))


def results(experiment="eeld"):
    """Everything about an experiment's runs that must repeat, to the bit."""
    return [
        (*(repr(row[name]) for name in _FIELDS), row["dispatch"].tobytes(), row["history"].objective.tobytes())
        for row in eeld.load_runs(experiment).to_dict("records")
    ]


def stored(experiment="eeld"):
    """The number of runs so far, while a sweep is under way."""
    try:
        return len(eeld.load_runs(experiment))
    except eeld.EeldError:
        return 0


def client():
    """MLflow's own view of the store that eeld uses."""
    from mlflow import MlflowClient

    return MlflowClient(os.environ.get("MLFLOW_TRACKING_URI") or f"sqlite:///{Path('mlruns/mlflow.db').resolve()}")


def logged(experiment="eeld"):
    mlflow = client()
    return mlflow.search_runs([mlflow.get_experiment_by_name(experiment).experiment_id])


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.1)
    return value


def is_alive(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True).stdout.strip()
    return state[:1] not in ("", "Z")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def accepts(port):
    with suppress(OSError), socket.create_connection(("127.0.0.1", port), timeout=1):
        return True
    return False


@contextmanager
def running(command, **options):
    """A process in a group of its own, all of which is ended afterwards."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    heed_interrupts = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731 (a background shell ignores them)
    with subprocess.Popen(command, start_new_session=True, preexec_fn=heed_interrupts, **options) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)
