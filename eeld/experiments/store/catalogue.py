"""What a store holds: read once, and kept up to date as this process writes."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from eeld.experiments.store import bounds, run_format
from eeld.experiments.store.base import FAILED, FINISHED, Amendment, Experiment, Run, Store
from eeld.experiments.store.location import open_experiment
from eeld.experiments.store.records import Address, Record
from eeld.model.bound import Bound

_SCANNED = (run_format.FORMAT_TAG, run_format.KERNELS, *run_format.NEEDED, *run_format.ANSWERS, *bounds.TAGS)


@dataclass(frozen=True, slots=True)
class Entry:
    """What a sweep needs to know of a run. `score` is the objective, or a front's hypervolume."""

    id: str
    key: str
    problem_id: str
    status: str
    is_whole: bool
    feasible: bool
    score: float | None
    gap: float | None
    front_gap: float | None
    seconds: float | None
    kernels: str | None
    is_front: bool
    bound: Bound | None
    source: bounds.Source | None
    refutation: float | None
    has_imported_bound: bool

    @classmethod
    def of(cls, run: Run) -> "Entry":
        value = run_format.decode_metrics(run).get
        return cls(
            id=run.id,
            key=run.tags.get(run_format.KEY, ""),
            problem_id=run.tags.get(run_format.PROBLEM, ""),
            status=run.status,
            is_whole=not run_format.lost_tags(run),
            feasible=bool(value("feasible")),
            score=value("objective", value("hypervolume")),
            gap=value("gap", value("igd_plus")),
            front_gap=value("front_gap"),
            seconds=value("seconds"),
            kernels=run.tags.get(run_format.KERNELS),
            is_front="eeld.front" in run.tags,
            bound=bounds.bound_of(run),
            source=bounds.source_of(run),
            refutation=bounds.refutation_of(run),
            has_imported_bound=bounds.is_imported(run),
        )

    @property
    def finished(self) -> bool:
        return self.status == FINISHED

    @property
    def has_ended(self) -> bool:
        return self.status in (FINISHED, FAILED)


class Catalogue:
    """An index of the runs in the experiments that have been opened, by id, by key and by problem."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self.entries: dict[str, Entry] = {}
        self._experiments: dict[str, Experiment] = {}
        self._discarded: set[str] = set()
        self._by_key: dict[tuple[str, str], list[str]] = defaultdict(list)
        self._by_problem: dict[str, list[str]] = defaultdict(list)

    def open(self, name: str) -> None:
        """Create an experiment if need be, and index its runs unless that has been done."""
        if name not in self._experiments:
            self._experiments[name] = open_experiment(self.store, name, create=True)
            for entry in self.scan(name):
                self._add(name, entry)

    def scan(self, name: str) -> Iterator[Entry]:
        """Read an experiment's runs afresh from the store, including those that other processes have written."""
        experiment = self._experiments.get(name) or open_experiment(self.store, name)
        return (Entry.of(run) for run in self.store.read(experiment.id, _SCANNED) if run_format.is_ours(run))

    def with_key(self, experiment: str, key: str) -> list[Entry]:
        """Return an experiment's runs that have this key, which stands for a case and a seed."""
        return self._standing(self._by_key.get((experiment, key), []))

    def on_problem(self, problem_id: str) -> list[Entry]:
        """Return the finished runs on a problem that hold a dispatch."""
        entries = self._standing(self._by_problem.get(problem_id, []))
        return [entry for entry in entries if entry.finished and entry.is_whole and not entry.is_front]

    def has(self, name: str, address: Address) -> bool:
        return address.tag in self._experiments[name].tags

    def keep(self, name: str, record: Record) -> None:
        """Store a record in the experiment `name`, unless it is there already."""
        if not self.has(name, record.address):
            experiment, tags = self._experiments[name], record.tags()
            self.store.tag_experiment(experiment.id, tags)
            experiment.tags |= tags

    def write(self, experiment: str, run: Run) -> Entry:
        run.id = self.store.write(self._experiments[experiment].id, run)
        return self._add(experiment, Entry.of(run))

    def amend(self, run: Run, amendment: Amendment) -> None:
        self.store.amend(run.id, amendment)
        run.take(amendment)
        self.entries[run.id] = Entry.of(run)

    def discard(self, run_id: str) -> None:
        self.store.discard(run_id)
        self._discarded.add(run_id)

    def _add(self, experiment: str, entry: Entry) -> Entry:
        self.entries[entry.id] = entry
        self._by_key[experiment, entry.key].append(entry.id)
        self._by_problem[entry.problem_id].append(entry.id)
        return entry

    def _standing(self, run_ids: list[str]) -> list[Entry]:
        return [self.entries[run_id] for run_id in run_ids if run_id not in self._discarded]
