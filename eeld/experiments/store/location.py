"""Finding the store and its experiments."""

import os
import shutil
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from urllib.parse import quote, unquote

from eeld.errors import EeldError, unknown
from eeld.experiments.store.base import Experiment, Store
from eeld.experiments.store.creation import cached_empty, create_database
from eeld.experiments.store.description import DESCRIPTION, report_host, with_report_link
from eeld.experiments.store.sqlite import SqliteStore

DEFAULT_STORE = Path("mlruns", "mlflow.db")
_SQLITE = "sqlite:///"
_KIND = {"mlflow.experimentKind": "custom_model_development"}
_REPORT_FILES = {".html", ".csv", ".md", ".tex", ".pdf", ".png", ".svg"}


class StoreWarning(UserWarning):
    """The store, or what it holds, is not what the user may take it for."""


def tracking_uri() -> str:
    return os.environ.get("MLFLOW_TRACKING_URI") or _SQLITE + DEFAULT_STORE.as_posix()


@contextmanager
def open_store(create: bool = False) -> Iterator[Store]:
    """Yield the store that MLFLOW_TRACKING_URI names, or else the one under the working folder."""
    with closing(connect(create)) as store:
        yield store


def is_slow_to_create() -> bool:
    """Return whether the store does not exist, and MLflow must first build its tables."""
    path = _sqlite_file(tracking_uri())
    return path is not None and not any(map(os.path.exists, (path, cached_empty())))


def _sqlite_file(uri: str) -> Path | None:
    """Return the file of a plain SQLite URI, or None for any other URI."""
    is_plain = uri.startswith(_SQLITE) and "?" not in uri and ":memory:" not in uri
    return Path(unquote(uri.removeprefix(_SQLITE))).absolute() if is_plain else None


def connect(create: bool = False) -> Store:
    """Open the store as `open_store` does, for a caller who closes it. `create` allows a new SQLite store."""
    uri = tracking_uri()
    if path := _sqlite_file(uri):
        is_default = path == DEFAULT_STORE.absolute()
        # The default store names its files relative to the working folder, so that the folder can move.
        artifacts = "mlruns/artifacts" if is_default else (path.parent / "artifacts").as_uri()
        if not (path.is_file() and path.stat().st_size):
            if not create:
                raise EeldError(
                    f"There are no runs here: {path} does not exist. Run a sweep first, change to the folder in which "
                    "you ran it, or set MLFLOW_TRACKING_URI." + (_other_store() if is_default else "")
                )
            create_database(path, artifacts)
        if is_default:
            _link(create)
        store = SqliteStore(path, artifacts)
        if store.fits():
            return store
        store.close()
        uri = _SQLITE + quote(path.as_posix(), safe="/:")
    from eeld.experiments.store.client import ClientStore

    return ClientStore(uri)


def connect_to_other(place: str) -> Store:
    """Open a store to read from, given its URI, its SQLite file or a folder that holds one."""
    if "://" in place and not _sqlite_file(place):
        from eeld.experiments.store.client import ClientStore

        return ClientStore(place)
    path = _sqlite_file(place) or Path(place).absolute()
    file = next(filter(Path.is_file, (path, path / DEFAULT_STORE, path / DEFAULT_STORE.name)), None)
    if file is None:
        raise EeldError(f"{place} is no bundle, no store and no folder with a {DEFAULT_STORE}. Check the path.")
    with ExitStack() as on_error:
        store = on_error.enter_context(closing(SqliteStore(file)))
        if not store.fits():
            raise EeldError(f"{file} lacks the tables of an MLflow store. Ask its owner to run `eeld export`.")
        on_error.pop_all()
    return store


def _link(is_writing: bool) -> None:
    """Link ./mlflow.db to the default store, so that a bare `mlflow ui` shows it. Warn if that name is taken."""
    link = Path(DEFAULT_STORE.name)
    with suppress(OSError):  # the name is taken, or the file system has no links
        is_dangling = link.is_symlink() and not link.exists()
        if is_dangling:
            link.unlink()
        if is_dangling or is_writing:
            link.symlink_to(DEFAULT_STORE)
    if is_writing and (other := _other_store()) and not os.environ.get("MLFLOW_TRACKING_URI"):
        warnings.warn(f"The runs go to {DEFAULT_STORE}, which `eeld ui` shows.{other}", StoreWarning, stacklevel=1)


def _other_store() -> str:
    """Return a sentence on the folder's own mlflow.db, if it has one that is not the default store."""
    other = Path(DEFAULT_STORE.name)
    if not other.is_file() or (DEFAULT_STORE.exists() and other.samefile(DEFAULT_STORE)):
        return ""
    return (
        f" This folder has another {other}, which a bare `mlflow ui` shows: to use it, set "
        f"MLFLOW_TRACKING_URI={_SQLITE}{other}."
    )


def open_experiment(store: Store, name: str, create: bool = False) -> Experiment:
    """Return the experiment of this name, made new if `create` allows. Refuse an unknown or deleted one."""
    experiment = store.find_experiment(name)
    if experiment is None and create:
        store.create_experiment(name, _KIND)
        experiment = store.find_experiment(name)
    if experiment is None:
        names = [known for known in store.experiment_names() if known != "Default"]
        raise EeldError(f"{unknown('experiment', name, names)} The store is {store.location}.")
    if experiment.deleted:
        raise EeldError(
            f"The experiment {name!r} was deleted, and MLflow keeps its name. Choose another with experiment=NAME, or "
            f"restore it with: mlflow experiments restore --experiment-id {experiment.id}"
        )
    return experiment


def attach_report(experiment: str, folder: Path) -> None:
    """Copy a report into the artifacts of one of the experiment's runs, and link it from the experiment's description.

    MLflow keeps files only under runs, and a run made for the report would be counted among the results.
    """
    with open_store() as store, tempfile.TemporaryDirectory() as scratch:
        found = open_experiment(store, experiment)
        starts = {run.id: run.start_time for run in store.read(found.id, tags=())}
        if not starts:
            raise EeldError(f"The experiment {experiment!r} has no runs to attach a report to.")
        linked = report_host(found)
        host = linked if linked and linked in starts else max(starts, key=starts.__getitem__)
        page = _gather(Path(folder), Path(scratch))
        store.attach(host, Path(scratch), "report")
        store.tag_experiment(found.id, {DESCRIPTION: with_report_link(found, host, page)})


def _gather(folder: Path, target: Path) -> str:
    """Copy the report's own files, as the folder may hold anything else too, and return the name of its page."""
    page = min(folder.glob("*.html"), key=lambda path: (path.name != "index.html", path.name))
    for path in (page, *folder.glob("runs.csv"), *folder.glob("tables/*"), *folder.glob("figures/*")):
        if path.suffix in _REPORT_FILES:
            copy = target / path.relative_to(folder)
            copy.parent.mkdir(exist_ok=True)
            shutil.copyfile(path, copy)
    return page.name
