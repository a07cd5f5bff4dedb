"""What eeld asks of an MLflow store."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, Protocol

FINISHED, FAILED = "FINISHED", "FAILED"


Curve = list[tuple[int, float]]


class Dataset(NamedTuple):
    """What MLflow shows as a run's input. `source` and `profile` are JSON."""

    name: str
    digest: str
    source_type: str
    source: str
    profile: str


@dataclass
class Amendment:
    """Changes to a stored run. `retracted` names the metrics and curves that no longer hold."""

    tags: dict[str, str] = field(default_factory=dict)
    metrics: dict[str, float] = field(default_factory=dict)
    curves: dict[str, Curve] = field(default_factory=dict)
    retracted: tuple[str, ...] = ()

    def series(self) -> Iterator[tuple[str, Curve]]:
        return _series(self.metrics, self.curves)


@dataclass
class Run:
    """An MLflow run. Times are in milliseconds. Only `Store.get_whole` reads `params`, `curves` and `dataset`."""

    name: str
    status: str
    start_time: int
    end_time: int
    tags: dict[str, str]
    metrics: dict[str, float]
    params: dict[str, str] = field(default_factory=dict)
    curves: dict[str, Curve] = field(default_factory=dict)
    id: str = ""
    dataset: Dataset | None = None

    def series(self) -> Iterator[tuple[str, Curve]]:
        return _series(self.metrics, self.curves)

    def set_series(self, points: Iterable[tuple[str, int, float]]) -> None:
        """Set the metrics and the curves from each logged name, step and value. Of one step, the last given counts."""
        series: dict[str, dict[int, float]] = defaultdict(dict)
        for key, step, value in points:
            series[key][step] = value
        self.metrics = {key: values[0] for key, values in series.items() if values.keys() == {0}}
        self.curves = {key: sorted(values.items()) for key, values in series.items() if key not in self.metrics}

    def take(self, amendment: Amendment) -> None:
        """Apply an amendment to this object. The store is not changed."""
        self.tags |= amendment.tags
        self.metrics = {key: value for key, value in self.metrics.items() if key not in amendment.retracted}
        self.metrics |= amendment.metrics
        self.curves |= amendment.curves


def _series(metrics: dict[str, float], curves: dict[str, Curve]) -> Iterator[tuple[str, Curve]]:
    """Yield the name of every metric and curve with its steps and values. A plain metric has only step 0."""
    yield from ((key, [(0, value)]) for key, value in metrics.items())
    yield from curves.items()


@dataclass
class Experiment:
    id: str
    name: str
    deleted: bool
    tags: dict[str, str]


class Store(Protocol):
    """The operations on an MLflow store. Each raises EeldError if the store cannot be reached, read or written."""

    location: str
    """For messages: a path, or a URI without its password."""

    def experiment_names(self) -> list[str]:
        """Return the names of the experiments that are not deleted, first the one with the latest run."""

    def find_experiment(self, name: str) -> Experiment | None: ...

    def create_experiment(self, name: str, tags: dict[str, str]) -> None:
        """Create an experiment, unless another process has just done so."""

    def tag_experiment(self, experiment_id: str, tags: dict[str, str]) -> None:
        """Set an experiment's tags, in the order given."""

    def untag_experiment(self, experiment_id: str, keys: Sequence[str]) -> None: ...

    def write(self, experiment_id: str, run: Run) -> str:
        """Log a run and return its id. It takes its final status only once all of it is stored."""

    def amend(self, run_id: str, amendment: Amendment) -> None:
        """Change a stored run, its tags last. A store that cannot delete a retracted metric logs NaN over it."""

    def read(self, experiment_id: str, tags: Sequence[str] | None = None) -> Iterator[Run]:
        """Yield an experiment's runs that are not deleted. If `tags` are named, the other tags may be left out."""

    def get(self, run_id: str) -> Run: ...

    def get_whole(self, run_id: str) -> Run:
        """Return a run as `write` takes it, with its params, its curves and its dataset."""

    def transaction(self) -> AbstractContextManager[None]:
        """Store all that the block writes, or none of it. A store without transactions deletes the runs again."""

    def discard(self, run_id: str) -> None:
        """Delete a run as MLflow's UI does, so that it can be restored, and end it if it was left running."""

    def attach(self, run_id: str, folder: Path, name: str) -> None:
        """Copy a folder into a run's artifacts under `name`."""

    def close(self) -> None: ...
