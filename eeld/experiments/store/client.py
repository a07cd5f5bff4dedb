"""A tracking server or a database such as PostgreSQL, through MLflow's client."""

import hashlib
import logging
import math
import os
import re
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import Any

import sqlalchemy
from filelock import FileLock
from mlflow import MlflowClient
from mlflow.entities import Dataset, DatasetInput, Metric, Param, RunTag
from mlflow.exceptions import MlflowException
from platformdirs import user_cache_path

from eeld.errors import EeldError
from eeld.experiments.store import base
from eeld.experiments.store.base import Amendment, Experiment, Run
from eeld.experiments.store.http_errors import causes, is_busy, remedy, retried

_PAGE = 1000
_FIRST_CONTACT = 5  # seconds
_NOTICE = 20  # seconds of waiting for the store, after which the user is told
_IMPATIENT = {"MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0", "MLFLOW_HTTP_REQUEST_TIMEOUT": str(_FIRST_CONTACT)}
_TAGS_AT_CREATION = 50  # the rest, of a large dispatch, would overfill one request
_PASSWORD = re.compile(r"(://[^/:@\s]*):[^/\s]*@")


class ClientStore:
    """A Store for any URI that MLflow knows. A wrong address fails at once, and a busy server is waited for."""

    def __init__(self, uri: str) -> None:
        self.location = _PASSWORD.sub(r"\1:***@", uri)
        logging.getLogger("mlflow").setLevel(logging.CRITICAL)  # its errors are reported here, once
        is_database = uri.startswith(("postgresql", "mysql", "mssql", "sqlite"))
        self._retried_runs: list[tuple[str, Run]] = []  # each with its experiment's id
        self._created: list[str] = []
        with self._explained("reach"):
            try:
                with _defaults(_IMPATIENT):
                    if is_database:
                        _check_connection(uri)
                    with _creation_lock(uri) if is_database else nullcontext():
                        self._client = MlflowClient(uri)
                    self._client.search_experiments(max_results=1)
            except MlflowException as error:
                if not is_busy(error):
                    raise
                self._client.search_experiments(max_results=1)

    def experiment_names(self) -> list[str]:
        with self._explained("read"):
            names = {found.experiment_id: found.name for found in self._client.search_experiments()}
            latest = [run.info.experiment_id for run in self._client.search_runs(list(names), max_results=1)]
        return [names[number] for number in dict.fromkeys([*latest, *names])]

    def find_experiment(self, name: str) -> Experiment | None:
        with self._explained("read"):
            found = self._client.get_experiment_by_name(name)
        return Experiment(found.experiment_id, name, found.lifecycle_stage != "active", found.tags) if found else None

    def create_experiment(self, name: str, tags: dict[str, str]) -> None:
        with self._explained("write to"):
            try:
                retried(partial(self._client.create_experiment, name, tags=tags))
            except MlflowException as error:
                if error.error_code != "RESOURCE_ALREADY_EXISTS":
                    raise

    def tag_experiment(self, experiment_id: str, tags: dict[str, str]) -> None:
        with self._explained("write to"):
            for key, value in tags.items():
                try:
                    self._client.set_experiment_tag(experiment_id, key, value)
                except MlflowException:  # two sweeps inserted it at once; now it is an update
                    self._client.set_experiment_tag(experiment_id, key, value)

    def untag_experiment(self, experiment_id: str, keys: Sequence[str]) -> None:
        with self._explained("write to"):
            for key in keys:
                self._client.delete_experiment_tag(experiment_id, key)

    def write(self, experiment_id: str, run: Run) -> str:
        metrics = [Metric(key, value, run.end_time, step) for key, series in run.series() for step, value in series]
        first = _first_tags(run)
        rest = [RunTag(*tag) for tag in run.tags.items() if tag[0] not in first]
        with self._explained("write to"), _defaults({"MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true"}):
            run_id = self._create_run(experiment_id, run)
            self._created.append(run_id)
            try:
                params = [Param(*param) for param in run.params.items()]
                self._client.log_batch(run_id, metrics, params, rest, synchronous=True)
                if given := run.dataset:
                    dataset = Dataset(given.name, given.digest, given.source_type, given.source, profile=given.profile)
                    retried(partial(self._client.log_inputs, run_id, [DatasetInput(dataset)]))
                self._client.set_terminated(run_id, run.status, run.end_time)
            except KeyboardInterrupt:
                with suppress(EeldError), _defaults(_IMPATIENT):
                    self.discard(run_id)
                raise
            except MlflowException as error:
                if error.error_code != "INVALID_PARAMETER_VALUE" or not self._is_deleted(run_id):
                    raise  # else a sweep beside this one has logged the same run, and has tidied this copy away
        return run_id

    def amend(self, run_id: str, amendment: Amendment) -> None:
        now = int(time.time() * 1000)
        metrics = [Metric(key, value, now, step) for key, series in amendment.series() for step, value in series]
        with self._explained("write to"):
            for key in amendment.retracted:
                steps = {point.step for point in self._client.get_metric_history(run_id, key)}
                metrics += [Metric(key, math.nan, now, step) for step in steps]
            try:
                self._client.log_batch(run_id, metrics, synchronous=True)
                self._client.log_batch(run_id, tags=[RunTag(*tag) for tag in amendment.tags.items()], synchronous=True)
            except MlflowException as error:
                if error.error_code != "INVALID_PARAMETER_VALUE" or not self._is_deleted(run_id):
                    raise

    def read(self, experiment_id: str, tags: Sequence[str] | None = None) -> Iterator[Run]:
        token = None
        while True:
            with self._explained("read"):  # oldest first, so that runs logged meanwhile seldom shift the pages
                page = self._client.search_runs(
                    [experiment_id], max_results=_PAGE, order_by=["attributes.start_time ASC"], page_token=token
                )
            yield from map(_run, page)
            if not (token := page.token):
                return

    def get(self, run_id: str) -> Run:
        with self._explained("read"):
            return _run(self._client.get_run(run_id))

    def get_whole(self, run_id: str) -> Run:
        with self._explained("read"):
            found = self._client.get_run(run_id)
            points: list[Any] = []
            for last in found.data.to_proto().metrics:  # only a curve needs a request of its own
                points += self._client.get_metric_history(run_id, last.key) if last.step else [last]
        run = _run(found)
        run.params = found.data.params
        run.set_series((point.key, point.step, point.value) for point in sorted(points, key=lambda p: p.timestamp))
        if found.inputs and found.inputs.dataset_inputs:
            given = found.inputs.dataset_inputs[0].dataset
            run.dataset = base.Dataset(given.name, given.digest, given.source_type, given.source, given.profile or "")
        return run

    @contextmanager
    def transaction(self) -> Iterator[None]:
        first = len(self._created)
        try:
            yield
        except BaseException:
            with suppress(EeldError), _defaults(_IMPATIENT):
                for run_id in self._created[first:]:
                    self.discard(run_id)
            raise

    def discard(self, run_id: str) -> None:
        with self._explained("write to"), _defaults({"MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true"}):
            info = self._client.get_run(run_id).info
            if info.lifecycle_stage == "active":
                if info.status == "RUNNING":
                    self._client.set_terminated(run_id, "KILLED")
                self._client.delete_run(run_id)

    def attach(self, run_id: str, folder: Path, name: str) -> None:
        with self._explained("write to"), _defaults({"MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false"}):
            self._client.log_artifacts(run_id, str(folder), name)

    def close(self) -> None:
        """Delete the empty copies of runs whose creation was retried, and then reached the store after all."""
        with suppress(EeldError), _defaults(_IMPATIENT), self._explained("write to"):
            for experiment_id, run in self._retried_runs:
                for run_id in self._unfinished_copies(experiment_id, run):
                    self.discard(run_id)

    def _create_run(self, experiment_id: str, run: Run) -> str:
        """Create a run and return its id. After a request with an unknown outcome, look for it before asking again."""

        def create() -> str:
            return self._client.create_run(experiment_id, run.start_time, _first_tags(run), run.name).info.run_id

        def find_or_create() -> str:
            self._retried_runs.append((experiment_id, run))
            copies = self._unfinished_copies(experiment_id, run)
            return copies[0] if copies else create()

        return retried(create, find_or_create)

    def _unfinished_copies(self, experiment_id: str, run: Run) -> list[str]:
        """Return the ids of the RUNNING runs that have this run's tags and its start time, to the millisecond."""
        query = f"attributes.start_time = {run.start_time} AND attributes.status = 'RUNNING'"
        candidates = self._client.search_runs([experiment_id], query)
        return [found.info.run_id for found in candidates if _first_tags(run).items() <= found.data.tags.items()]

    def _is_deleted(self, run_id: str) -> bool:
        return self._client.get_run(run_id).info.lifecycle_stage != "active"

    @contextmanager
    def _explained(self, action: str) -> Iterator[None]:
        """Turn the errors of MLflow and of its database into an EeldError, and tell the user of a long wait."""
        text = f"Waiting to {action} the MLflow store {self.location}. A busy server is retried for some minutes."
        notice = threading.Timer(_NOTICE, lambda: print(text, file=sys.stderr))
        notice.start()
        try:
            yield
        except (MlflowException, sqlalchemy.exc.SQLAlchemyError, OSError, ImportError) as error:
            raise EeldError(
                f"Cannot {action} the MLflow store {self.location}: {_cause(error)}\n{remedy(error)} The same command "
                "resumes a sweep."
            ) from error
        finally:
            notice.cancel()


def _first_tags(run: Run) -> dict[str, str]:
    """Return the tags that go with the request that creates a run."""
    return dict(list(run.tags.items())[:_TAGS_AT_CREATION])


def _run(run: Any) -> Run:
    info, data = run.info, run.data
    return Run(info.run_name, info.status, info.start_time, info.end_time or 0, data.tags, data.metrics, id=info.run_id)


def _cause(error: BaseException) -> str:
    """Return one line on an error: the socket's own message if there is one, which MLflow buries under its retries."""
    of_sockets = (e for e in causes(error) if isinstance(e, OSError) and type(e).__module__ in ("builtins", "socket"))
    cause = next(of_sockets, error)
    return _PASSWORD.sub(r"\1:***@", str(cause).strip().partition("\n")[0][:500])


def _check_connection(uri: str) -> None:
    """Connect to a database once, so that a wrong address fails at once. MLflow would retry for minutes."""
    timeout = {"connect_timeout": _FIRST_CONTACT} if uri.startswith(("postgresql", "mysql")) else {}
    if "pg8000" in uri:
        timeout = {"timeout": _FIRST_CONTACT}
    sqlalchemy.create_engine(uri, poolclass=sqlalchemy.NullPool, connect_args=timeout).connect().close()


def _creation_lock(uri: str) -> Any:
    """Return a lock for opening a database. MLflow creates its tables on first use, and two processes at it crash."""
    try:
        folder = user_cache_path("eeld", ensure_exists=True)
    except OSError:
        return nullcontext()
    name = f"store-{hashlib.sha256(uri.encode()).hexdigest()[:16]}.lock"
    return FileLock(folder / name) if os.access(folder, os.W_OK) else nullcontext()


@contextmanager
def _defaults(settings: dict[str, str]) -> Iterator[None]:
    """Set, for a while, those of MLflow's environment variables that are not set already."""
    added = {key: value for key, value in settings.items() if key not in os.environ}
    os.environ.update(added)
    try:
        yield
    finally:
        for key in added:
            os.environ.pop(key, None)
