"""MLflow's UI on the store, served on loopback."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http.client import HTTPConnection, HTTPException

from eeld.errors import EeldError
from eeld.experiments.store.description import runs_page
from eeld.experiments.store.location import open_experiment, open_store, tracking_uri
from eeld.experiments.store.view import View, save_views

_HOST = "127.0.0.1"
_PORTS = range(5000, 5020)
_START_SECONDS = 120
# Without the parts for language models, which take 2 GB and fetch a catalogue from the internet.
_LEAN = {
    "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
    "MLFLOW_ENABLE_AI_GATEWAY": "false",
    "MLFLOW_MODEL_CATALOG_URI": "",
}


@contextmanager
def serve_ui(
    experiment: str | None, port: int | None
) -> Iterator[tuple[dict[str, str], "subprocess.Popen[bytes] | None"]]:
    """Serve MLflow's UI, and yield the addresses of an experiment's views by name, with the server's process.

    The view to open comes first. Without an `experiment`, the one with the latest run is shown. If the store is a
    tracking server already, its own address is given and the process is None.
    """
    with open_store() as store:
        name = experiment or next(iter(store.experiment_names()), None)
        found = open_experiment(store, name) if name else None
        views = save_views(store, found) if found else []
        location = store.location
    views = views or [View("All runs", runs_page(found.id) if found else "#/experiments")]
    if location.startswith(("http://", "https://")):
        yield _addresses(location.rstrip("/"), views), None
        return
    port = _free_port(_PORTS if port is None else [port])
    command = [sys.executable, "-m", "mlflow", "server", "--host", _HOST, "--port", str(port), "--workers", "1"]
    # In the environment, a database's password does not show in the list of processes.
    environment = (
        _LEAN | dict(os.environ) | {"MLFLOW_BACKEND_STORE_URI": tracking_uri(), "PATH": _path_without_docker()}
    )
    with tempfile.TemporaryFile() as log:
        server = subprocess.Popen(command, env=environment, stdout=log, stderr=log)
        try:
            if not _came_up(server, port):
                log.seek(0)
                raise EeldError(f"MLflow's server did not start:\n{log.read().decode(errors='replace')[-1500:]}")
            yield _addresses(f"http://{_HOST}:{port}", views), server
        finally:
            server.send_signal(signal.SIGTERM)
            with suppress(subprocess.TimeoutExpired):
                server.wait(10)
            server.kill()


def _addresses(server: str, views: list[View]) -> dict[str, str]:
    return {view.name: f"{server}/{view.page}" for view in views}


def _path_without_docker() -> str:
    """Return PATH without the folders that hold `docker`.

    A server that finds that program connects to its daemon at start-up, to remove containers of MLflow's assistant.
    """
    return os.pathsep.join(folder for folder in os.get_exec_path() if not shutil.which("docker", path=folder))


def _free_port(ports: range | list[int]) -> int:
    for port in ports:
        with suppress(OSError, OverflowError), socket.create_server((_HOST, port)) as probe:
            return probe.getsockname()[1]
    raise EeldError(f"Port {ports[0]} is not free: choose another with --port.")


def _came_up(server: "subprocess.Popen[bytes]", port: int) -> bool:
    """Wait for the server to answer its health check. Return False if it ends or takes too long."""
    deadline = time.monotonic() + _START_SECONDS
    while server.poll() is None and time.monotonic() < deadline:
        connection = HTTPConnection(_HOST, port, timeout=5)
        try:
            connection.request("GET", "/health")
            if connection.getresponse().status == 200:
                return True
        except (OSError, HTTPException):
            pass
        finally:
            connection.close()
        time.sleep(0.2)
    return False
