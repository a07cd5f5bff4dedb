"""The import of a bundle or of another store: everything is checked first, and then written in one transaction."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from pathlib import Path

from eeld.errors import EeldError, printable
from eeld.experiments.bundles.bundle import Bundle, open_bundle
from eeld.experiments.bundles.export import Exporter
from eeld.experiments.bundles.lines import MALFORMED
from eeld.experiments.bundles.outcomes import difference, false_claim
from eeld.experiments.bundles.rebuild import Rebuilder, is_under_a_model
from eeld.experiments.config.naming import experiment_name
from eeld.experiments.store import bounds, records, run_format
from eeld.experiments.store.base import FAILED, FINISHED, Run, Store
from eeld.experiments.store.description import DESCRIPTION, notes_of
from eeld.experiments.store.location import connect_to_other, open_experiment, open_store

_IMPORTED_FROM = "eeld.imported_from"
_SQLITE_HEADER = b"SQLite format 3\0"


@dataclass
class Merged:
    """What became of one experiment's runs.

    `conflicts` has a line for each run that the store has with another result, and `left_out` for each that cannot be
    read or claims what is not so. Neither kind is imported. `bounded` counts the added runs that brought a bound.
    `unchecked` counts those under a model: evaluating them again would run the bundle's code.
    """

    experiment: str
    added: int = 0
    known: int = 0
    bounded: int = 0
    conflicts: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    unchecked: int = 0


def import_runs(place: str, experiment: str | None = None, into: str | None = None) -> list[Merged]:
    """Merge a bundle or a store into ours. `experiment` chooses one of a store's, and `into` gives it another name."""
    with ExitStack() as stack:
        mergers = [
            _Merger(bundle, Merged(bundle.experiment if into is None else experiment_name(into), left_out=left_out))
            for bundle, left_out in _bundles(place, experiment, stack)
        ]
        store = stack.enter_context(open_store(create=True))
        with store.transaction():
            for merger in mergers:
                merger.write(store)
            for run_id in (run_id for merger in mergers for run_id in merger.replaced):
                store.discard(run_id)  # last, as a store without transactions cannot take it back
    return [merger.merged for merger in mergers]


def _bundles(place: str, experiment: str | None, stack: ExitStack) -> Iterator[tuple[Bundle, list[str]]]:
    """Yield each experiment at a place as a bundle, with the reasons for the runs that it lacks.

    A store's experiments are exported to temporary files, and so meet the same checks as any bundle.
    """
    if _is_bundle(Path(place)):
        bundle = stack.enter_context(open_bundle(Path(place)))
        if experiment not in (None, bundle.experiment):
            raise EeldError(f"{place} holds only the experiment {bundle.experiment!r}. To rename it, use --into.")
        yield bundle, []
        return
    is_empty = True
    with closing(connect_to_other(place)) as other:
        try:
            for name in other.experiment_names() if experiment is None else [experiment]:
                file = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115 (the stack closes it)
                exported = Exporter(other, name).write(file)
                if exported.runs or exported.left_out:
                    is_empty = False
                    yield Bundle(file, other.location), exported.left_out
        except MALFORMED:
            raise EeldError(f"{other.location} is refused: it holds values of the wrong type.") from None
    if is_empty:
        raise EeldError(f"{other.location} has no runs of eeld to import.")


def _is_bundle(path: Path) -> bool:
    """Return whether this is a file and no SQLite database."""
    try:
        with path.open("rb") as file:
            return file.read(len(_SQLITE_HEADER)) != _SQLITE_HEADER
    except OSError:
        return False


class _Merger:
    """The import of one bundle. The constructor reads and checks all of it, and changes nothing.

    `replaced` are the ids of our failed runs for which the bundle has a finished one.
    """

    def __init__(self, bundle: Bundle, merged: Merged) -> None:
        self._bundle, self.merged = bundle, merged
        self.replaced: list[str] = []
        self._false: set[int] = set()
        rebuilder = Rebuilder(bundle)
        for number, run in enumerate(bundle.runs()):
            if run.status == FINISHED and (fault := _fault(run, rebuilder)):
                self._false.add(number)
                merged.left_out.append(f"{run.name}: {fault}")

    def write(self, store: Store) -> None:
        name = self.merged.experiment
        if (found := store.find_experiment(name)) and found.deleted:
            raise EeldError(f"The experiment {name!r} was deleted, and MLflow keeps its name. Add --into NAME.")
        experiment = open_experiment(store, name, create=True)
        if self._bundle.description and not notes_of(experiment):
            description = f"{self._bundle.description}\n\n{experiment.tags.get(DESCRIPTION, '')}"
            store.tag_experiment(experiment.id, {DESCRIPTION: description.strip()})
        standing = _standing_runs(store, experiment.id)
        for number, run in enumerate(self._bundle.runs()):
            key = run.tags[run_format.KEY]
            if number in self._false or not self._is_new(run, standing.get(key), store):
                continue
            for address in records.addresses(run.tags):
                if address.tag not in experiment.tags:
                    tags = self._bundle.records[address].tags()
                    store.tag_experiment(experiment.id, tags)
                    experiment.tags |= tags
            bounds.mark_as_imported(run)
            run.tags[_IMPORTED_FROM] = printable(Path(self._bundle.name).name)
            if key in standing:
                self.replaced.append(standing[key].id)
            standing[key] = Run(run.name, run.status, 0, 0, {}, {}, id=store.write(experiment.id, run))
            self.merged.added += 1
            self.merged.unchecked += run.status == FINISHED and is_under_a_model(run)
            self.merged.bounded += bounds.is_imported(run)

    def _is_new(self, run: Run, ours: Run | None, store: Store) -> bool:
        """Return whether a run is to be added, given ours with the same key. If not, take note of why."""
        if ours is None or (ours.status, run.status) == (FAILED, FINISHED):
            return True
        if run.status == FINISHED and (how := difference(store.get(ours.id), run)):
            self.merged.conflicts.append(f"{run.name}: {how}.")
        else:
            self.merged.known += 1
        return False


def _fault(run: Run, rebuilder: Rebuilder) -> str | None:
    if is_under_a_model(run):
        return None
    try:
        claim = false_claim(run, rebuilder.posed(run).problem)
    except EeldError as error:
        return str(error)
    return claim and f"{claim}."


def _standing_runs(store: Store, experiment_id: str) -> dict[str, Run]:
    """Return, for each key, the run of an experiment that a report would count."""
    runs = store.read(experiment_id, (run_format.FORMAT_TAG, *run_format.NEEDED, *run_format.ANSWERS))
    ended = [run for run in runs if run_format.is_ours(run) and run.status in (FINISHED, FAILED)]
    whole = [run for run in ended if not run_format.lost_tags(run)]
    return {run.tags[run_format.KEY]: run for run in sorted(whole, key=run_format.precedence, reverse=True)}
