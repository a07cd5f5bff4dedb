"""An MLflow SQLite file, read and written in place.

A run is one transaction, so none is ever half logged. It also costs a tenth of what MLflow's client takes, and MLflow
need not be imported. `fits` tells whether a file's tables are as this module expects; if not, the client is used.
"""

import math
import secrets
import shutil
import sqlite3
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit
from urllib.request import url2pathname

from eeld.errors import EeldError
from eeld.experiments.store.base import Amendment, Curve, Dataset, Experiment, Run

_COLUMNS = {
    "experiments": "name artifact_location lifecycle_stage creation_time last_update_time",
    "experiment_tags": "experiment_id key value",
    "runs": "run_uuid name source_type source_name entry_point_name user_id status start_time end_time source_version "
    "lifecycle_stage artifact_uri experiment_id deleted_time",
    "params": "run_uuid key value",
    "tags": "run_uuid key value",
    "metrics": "run_uuid key timestamp step value is_nan",
    "latest_metrics": "run_uuid key timestamp step value is_nan",
    "datasets": "dataset_uuid experiment_id name digest dataset_source_type dataset_source dataset_profile",
    "inputs": "input_uuid source_type source_id destination_type destination_id",
}
_RUN = "SELECT run_uuid, name, status, start_time, end_time FROM runs"
_PATIENCE = 60  # seconds to wait for another writer
_LARGEST = sys.float_info.max


class SqliteStore:
    """A Store that uses MLflow's tables in an SQLite file directly."""

    def __init__(self, path: Path, artifacts: str = "") -> None:
        """Open the file at `path`. `artifacts` is where new experiments keep their files."""
        self.location, self._artifacts = str(path), artifacts
        with self._explained("open"):
            try:
                self._db = _connect(path, "mode=rw")
            except sqlite3.OperationalError as error:
                if not error.sqlite_errorname.startswith(("SQLITE_READONLY", "SQLITE_CANTOPEN")):
                    raise
                self._db = _connect(path, "immutable=1")  # a write-ahead log cannot be opened in a read-only folder

    def fits(self) -> bool:
        """Return whether each table has the columns that are written here, and requires no other.

        A view or a computed column of the same name does not fit, as reading it would run the file's own SQL.
        """
        query = """SELECT info.* FROM sqlite_master AS entry, pragma_table_info(entry.name) AS info
            WHERE entry.name=? AND entry.type='table' AND entry.rootpage > 0"""
        for table, written in _COLUMNS.items():
            with self._explained("read"):
                columns = self._db.execute(query, (table,)).fetchall()
            needed = {name for _, name, _, required, default, key in columns if required and not (default or key)}
            if not needed <= set(written.split()) <= {column[1] for column in columns}:
                return False
        return True

    def experiment_names(self) -> list[str]:
        query = """SELECT name FROM experiments
            LEFT JOIN (SELECT experiment_id, max(end_time) AS latest FROM runs GROUP BY experiment_id)
            USING (experiment_id) WHERE lifecycle_stage='active' ORDER BY latest DESC"""
        with self._explained("read"):
            return [name for (name,) in self._db.execute(query)]

    def find_experiment(self, name: str) -> Experiment | None:
        with self._explained("read"):
            query = "SELECT experiment_id, lifecycle_stage FROM experiments WHERE name=?"
            for number, stage in self._db.execute(query, (name,)).fetchall():
                tags = self._db.execute("SELECT key, value FROM experiment_tags WHERE experiment_id=?", (number,))
                return Experiment(str(number), name, stage != "active", dict(tags))
        return None

    def create_experiment(self, name: str, tags: dict[str, str]) -> None:
        with self.transaction():
            if not self.find_experiment(name):
                self._insert("experiments", [(name, "", "active", _now(), _now())])
                (number,) = self._db.execute("SELECT last_insert_rowid()").fetchone()
                update = "UPDATE experiments SET artifact_location=? WHERE experiment_id=?"
                self._db.execute(update, (f"{self._artifacts}/{number}", number))
                self._insert("experiment_tags", [(number, *tag) for tag in tags.items()])

    def tag_experiment(self, experiment_id: str, tags: dict[str, str]) -> None:
        with self.transaction():
            self._insert("experiment_tags", [(experiment_id, *tag) for tag in tags.items()])

    def untag_experiment(self, experiment_id: str, keys: Sequence[str]) -> None:
        with self.transaction():
            statement = "DELETE FROM experiment_tags WHERE experiment_id=? AND key=?"
            self._db.executemany(statement, [(experiment_id, key) for key in keys])

    def write(self, experiment_id: str, run: Run) -> str:
        run_id, user = _new_id(), run.tags.get("mlflow.user", "unknown")
        tags = run.tags | {"mlflow.runName": run.name}
        with self.transaction():
            query = "SELECT artifact_location FROM experiments WHERE experiment_id=? AND lifecycle_stage='active'"
            home = self._db.execute(query, (experiment_id,)).fetchone()
            if not home:
                raise EeldError("The experiment was deleted during the sweep: restore it, or use another name.")
            start = (run_id, run.name, "UNKNOWN", "", "", user, run.status, run.start_time, run.end_time, "")
            self._insert("runs", [(*start, "active", f"{home[0]}/{run_id}/artifacts", experiment_id, None)])
            self._insert("params", [(run_id, *param) for param in run.params.items()])
            self._insert("tags", [(run_id, *tag) for tag in tags.items()])
            self._insert_series(run_id, run.series(), run.end_time)
            if run.dataset:
                dataset_id = self._dataset_id(experiment_id, run.dataset)
                self._insert("inputs", [(_new_id(), "DATASET", dataset_id, "RUN", run_id)])
        return run_id

    def amend(self, run_id: str, amendment: Amendment) -> None:
        replaced = [(run_id, key) for key in (*amendment.retracted, *amendment.metrics, *amendment.curves)]
        with self.transaction():
            for table in ("metrics", "latest_metrics"):  # the plus keeps SQLite off the index of every run's keys
                self._db.executemany(f"DELETE FROM {table} WHERE run_uuid=? AND +key=?", replaced)
            self._insert_series(run_id, amendment.series(), _now())
            self._insert("tags", [(run_id, *tag) for tag in amendment.tags.items()])

    def read(self, experiment_id: str, tags: Sequence[str] | None = None) -> Iterator[Run]:
        with self._explained("read"):
            for row in self._db.execute(f"{_RUN} WHERE experiment_id=? AND lifecycle_stage='active'", (experiment_id,)):
                yield self._run(row, tags)

    def get(self, run_id: str) -> Run:
        with self._explained("read"):
            return self._run(self._db.execute(f"{_RUN} WHERE run_uuid=?", (run_id,)).fetchone(), None)

    def get_whole(self, run_id: str) -> Run:
        run = self.get(run_id)
        points = "SELECT key, step, value, is_nan FROM metrics WHERE run_uuid=? ORDER BY timestamp"
        dataset = """SELECT name, digest, dataset_source_type, dataset_source, coalesce(dataset_profile, '')
            FROM inputs JOIN datasets ON dataset_uuid=source_id WHERE destination_type='RUN' AND destination_id=?"""
        with self._explained("read"):
            run.params = dict(self._db.execute("SELECT key, value FROM params WHERE run_uuid=?", (run_id,)))
            rows = self._db.execute(points, (run_id,))
            run.set_series((key, step, math.nan if is_nan else value) for key, step, value, is_nan in rows)
            run.dataset = next(map(Dataset._make, self._db.execute(dataset, (run_id,)).fetchall()), None)
        return run

    @contextmanager
    def transaction(self) -> Iterator[None]:
        with self._explained("write to"):
            if self._db.in_transaction:  # the outer block commits
                yield
                return
            try:
                self._db.execute("BEGIN IMMEDIATE")
                yield
                self._db.commit()
            finally:
                self._db.rollback()

    def discard(self, run_id: str) -> None:
        with self.transaction():
            self._db.execute("UPDATE runs SET status='KILLED' WHERE run_uuid=? AND status='RUNNING'", (run_id,))
            update = "UPDATE runs SET lifecycle_stage='deleted', deleted_time=? WHERE run_uuid=?"
            self._db.execute(update, (_now(), run_id))

    def attach(self, run_id: str, folder: Path, name: str) -> None:
        with self._explained("write to"):
            (uri,) = self._db.execute("SELECT artifact_uri FROM runs WHERE run_uuid=?", (run_id,)).fetchone()
            scheme = urlsplit(uri).scheme
            if len(scheme) > 1 and scheme != "file":  # one letter is a Windows drive
                raise EeldError(f"This run's files are kept at {uri}: set MLFLOW_TRACKING_URI to its tracking server.")
            target = Path(url2pathname(urlsplit(uri).path) if scheme == "file" else uri) / name
            shutil.rmtree(target, ignore_errors=True)
            shutil.copytree(folder, target)

    def close(self) -> None:
        self._db.close()

    def _run(self, row: tuple[Any, ...], wanted: Sequence[str] | None) -> Run:
        run_id, name, status, start_time, end_time = row
        only = "" if wanted is None else f" AND key IN ({','.join('?' * len(wanted))})"
        tags = dict(self._db.execute(f"SELECT key, value FROM tags WHERE run_uuid=?{only}", (run_id, *(wanted or ()))))
        latest = self._db.execute("SELECT key, value, is_nan FROM latest_metrics WHERE run_uuid=?", (run_id,))
        metrics = {key: math.nan if is_nan else value for key, value, is_nan in latest}
        return Run(name, status, start_time or 0, end_time or 0, tags, metrics, id=run_id)

    def _insert_series(self, run_id: str, metrics: Iterable[tuple[str, Curve]], timestamp: int) -> None:
        points, latest = [], []
        for key, series in metrics:
            points += [
                (run_id, key, timestamp, step, *((value, False) if math.isfinite(value) else _stand_in(value)))
                for step, value in series
            ]
            latest.append(points[-1])
        self._insert("metrics", points)
        self._insert("latest_metrics", latest)

    def _dataset_id(self, experiment_id: str, dataset: Dataset) -> str:
        """Return the id of a dataset in an experiment, and insert it first if it is new."""
        query = "SELECT dataset_uuid FROM datasets WHERE experiment_id=? AND name=? AND digest=?"
        if found := self._db.execute(query, (experiment_id, dataset.name, dataset.digest)).fetchone():
            return found[0]
        dataset_id = _new_id()
        self._insert("datasets", [(dataset_id, experiment_id, *dataset)])
        return dataset_id

    def _insert(self, table: str, rows: Sequence[tuple[object, ...]]) -> None:
        columns = _COLUMNS[table].split()
        statement = f"INSERT OR REPLACE INTO {table} ({','.join(columns)}) VALUES ({','.join('?' * len(columns))})"
        self._db.executemany(statement, rows)

    @contextmanager
    def _explained(self, action: str) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError) as error:
            raise EeldError(
                f"Cannot {action} the store {self.location}: {error}. Check the file, its permissions and the free "
                "space on its disk. Stored runs are kept, and the same command resumes a sweep."
            ) from error


def _connect(path: Path, mode: str) -> sqlite3.Connection:
    db = sqlite3.connect(f"{path.as_uri()}?{mode}", _PATIENCE, isolation_level=None, check_same_thread=False, uri=True)
    try:
        if db.execute("PRAGMA journal_mode").fetchone() == ("wal",):
            db.execute("PRAGMA synchronous=NORMAL")  # a power cut may lose the last runs, but harms none
            db.execute("PRAGMA wal_autocheckpoint=5000")  # pages; runs rewrite the same hundred or so
    except sqlite3.Error:
        db.close()
        raise
    return db


def _stand_in(value: float) -> tuple[float, bool]:
    """Return the value and the `is_nan` flag with which MLflow stores NaN or an infinity."""
    return (0.0, True) if math.isnan(value) else (math.copysign(_LARGEST, value), False)


def _new_id() -> str:
    """Return a new id. Ids rise with time, so they go to the end of each index and a large store stays fast."""
    return f"{time.time_ns() // 1000:014x}{secrets.token_hex(9)}"


def _now() -> int:
    return int(time.time() * 1000)
