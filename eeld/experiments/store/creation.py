"""A new SQLite store. It is built under another name and then renamed, so that it is either whole or absent."""

import shutil
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing, suppress
from importlib.metadata import version
from pathlib import Path

from filelock import FileLock
from platformdirs import user_cache_path

from eeld.errors import EeldError

# In a process of its own, because MLflow keeps the file open and its migrations reconfigure logging. Without the
# garbage collector and Python's own shutdown it takes a third less time.
_MIGRATE = "import gc, os; gc.disable(); import mlflow; mlflow.MlflowClient('sqlite:///mlflow.db'); os._exit(0)"


def create_database(path: Path, artifacts: str) -> None:
    """Create the store at `path`, unless another process does so first."""
    draft = path.with_name(f".{path.name}.new")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(path.with_name(f".{path.name}.lock")):
            if path.exists() and path.stat().st_size:
                return
            for stem in (draft, path):  # a log left by an earlier database would be replayed into this one
                for suffix in ("-journal", "-wal", "-shm"):
                    stem.with_name(stem.name + suffix).unlink(missing_ok=True)
            _copy_empty(draft)
            with closing(sqlite3.connect(draft, isolation_level=None)) as db:
                db.execute("UPDATE experiments SET artifact_location = ? || '/' || experiment_id", (artifacts,))
                db.execute("PRAGMA journal_mode=WAL")
            draft.replace(path)
    except (OSError, sqlite3.Error) as error:
        raise EeldError(
            f"Cannot create the store {path}: {error}. Work in a folder that you can write to, or set "
            "MLFLOW_TRACKING_URI."
        ) from error


def cached_empty() -> Path:
    """Return the path of the cached empty store for this version of MLflow, whose migrations take seconds."""
    return user_cache_path("eeld") / f"empty-mlflow-{version('mlflow')}.db"


def _copy_empty(target: Path) -> None:
    """Write an empty store to `target`, from the cache or else by running MLflow's migrations."""
    cached = cached_empty()
    if cached.is_file():
        shutil.copyfile(cached, target)
        return
    with tempfile.TemporaryDirectory() as folder:
        done = subprocess.run([sys.executable, "-c", _MIGRATE], cwd=folder, capture_output=True, text=True)
        if done.returncode:
            raise OSError(f"MLflow could not build its tables ({done.stderr.strip()[-300:]})")
        shutil.copyfile(Path(folder, "mlflow.db"), target)
    with suppress(OSError):
        cached.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cached.parent) as folder:
            Path(shutil.copy(target, folder)).replace(cached)
