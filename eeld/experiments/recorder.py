"""The one writer of a sweep: it finds what the store lacks, and stores each answer as it arrives.

A run never waits for what it is measured against. It is stored at once, and amended when that comes.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from eeld.analysis import indicators
from eeld.experiments.bound_check import BoundCheck
from eeld.experiments.cases import Case, Failure
from eeld.experiments.config.plan import Stage
from eeld.experiments.config.trees import Config, field_values
from eeld.experiments.fingerprints import fingerprint, library_hash
from eeld.experiments.store import bounds, records, run_format
from eeld.experiments.store.base import Amendment, Run, Store
from eeld.experiments.store.catalogue import Catalogue, Entry
from eeld.experiments.store.environment import current_environment
from eeld.experiments.store.provenance import command_line, provenance
from eeld.experiments.store.records import Address, Record
from eeld.experiments.store.sources import LARGEST_DATA, data_files, source_of
from eeld.experiments.store.texts import compact_json, storable
from eeld.experiments.workers.tasks import FrontBound, Reference, Solve, Task
from eeld.model.bound import withdrawal
from eeld.model.fleet import Floats
from eeld.reports.labels import counted
from eeld.search.model_problem import ModelProblem
from eeld.search.user_file import UserFile


class Recorder:
    """It may serve one plan after another, and reads the store once for all of them."""

    def __init__(self, store: Store) -> None:
        self._catalogue = Catalogue(store)
        self._bound_check = BoundCheck(self._catalogue)
        self._provenance = provenance()
        self._of_the_process = {records.ENVIRONMENT_TAG: Record.of(records.ENVIRONMENT, current_environment())}
        if command := command_line():
            self._of_the_process[records.COMMAND_TAG] = Record.of(records.COMMAND, storable(command))
        self._sources: dict[object, Record] = {}
        self._record_tags: dict[Case, dict[str, str]] = {}
        self._run_ids: dict[Case, dict[int, str]] = {}
        self._references: dict[Case, Reference | None] = {}
        self._answers: dict[str, Any] = {}  # of the references, by key
        self._measured_by: dict[str, list[Case]] = defaultdict(list)
        self._seconds: dict[Case, float] = {}
        self._tried: set[object] = set()
        self._warnings: dict[str, None] = {}
        self._left_unfinished: set[str] = set()
        self.failures: dict[tuple[Case, str], tuple[Failure, list[int]]] = {}
        self.on_progress: Callable[[int], object] = lambda count: None

    def begin(self, stage: Stage) -> int:
        """Take up the stored runs of a stage, and return their number."""
        for case in stage.cases:
            self._catalogue.open(case.experiment)
            self._record_tags[case] = self._keep_records(case)
            self._seconds[case] = float(stage.settings.bound_seconds)
            reference = self._references[case] = reference_of(case, self._seconds[case])
            if reference and reference.key not in self._measured_by and not stage.settings.rerun:
                self._recall(case, reference)
            if reference:
                self._measured_by[reference.key].append(case)
            self._run_ids[case] = {}
            for seed in case.seeds:
                stored = self._stored(case, seed)
                self._left_unfinished |= {entry.id for entry in stored if not entry.has_ended}
                usable = [entry for entry in stored if entry.finished and entry.is_whole]
                if usable and not stage.settings.rerun:
                    self._run_ids[case][seed] = usable[0].id
                    self._bound_check.review(case, usable[0])
            self._measure_stored(case)
        return sum(len(self._run_ids[case]) for case in stage.cases)

    def missing(self, stage: Stage) -> list[Task]:
        """The tasks that can be done now and have not been handed out, each reference before its first run."""
        tasks: list[Task] = []
        for case in stage.cases:
            seeds = [seed for seed in case.seeds if seed not in self._run_ids[case] and self._is_new((case, seed))]
            reference = self._references[case]
            is_needed = reference and reference.key not in self._answers and (seeds or self._unmeasured(case))
            if reference and is_needed and self._is_new(reference.key):
                tasks.append(reference)
            is_one_task = case.deterministic and seeds and not case.job
            tasks += [Solve(case, group) for group in ([tuple(seeds)] if is_one_task else [(s,) for s in seeds])]
            tasks += self._front_bounds(case)
        return tasks

    def deliver(self, task: Task, answer: Any) -> None:
        if isinstance(task, Solve):
            self._log(task, answer)
        elif isinstance(answer, Failure):
            self._warnings[f"{task.problem.system.name} has no reference to measure against: {answer.cause}"] = None
        elif isinstance(task, FrontBound):
            self._log_front_gap(task, answer)
        elif answer is None:
            lack = f"no bound was found in bound_seconds={task.seconds:g}, so its runs have no gap"
            self._warnings[f"{task.problem.system.name}: {lack}."] = None
        else:
            self._answers[task.key] = answer
            for case in self._measured_by[task.key]:
                self._measure_stored(case)

    def entries(self, case: Case) -> list[Entry]:
        """In the order of its seeds, without those that were declined."""
        run_ids = self._run_ids[case]
        return [self._catalogue.entries[run_ids[seed]] for seed in case.seeds if seed in run_ids]

    def run(self, entry: Entry) -> Run:
        return self._catalogue.store.get(entry.id)

    def warnings(self) -> list[str]:
        lines = [*self._warnings, *self._bound_check.warnings.values()]
        if imported := sum(entry.has_imported_bound for case in self._run_ids for entry in self.entries(case)):
            runs = counted(imported, "imported run")
            lines.append(f"the bounds and gaps of {runs} are not proven here. rerun=true solves them again.")
        return lines

    def tidy(self) -> None:
        """Leave one run for each case and seed, whatever a killed sweep or one beside this has logged."""
        ours: dict[tuple[str, str], list[tuple[Case, int]]] = defaultdict(list)
        for case, run_ids in self._run_ids.items():
            for seed in run_ids:
                ours[case.experiment, run_format.run_key(case.identity, seed)].append((case, seed))
        for experiment in dict.fromkeys(name for name, _ in ours):
            for entry in list(self._catalogue.scan(experiment)):
                if places := ours.get((experiment, entry.key)):
                    self._keep_one(places, entry)

    def measure_against_merged(self) -> None:
        """Measure each front under a model against the merged best of all its experiment's runs on that problem."""
        problems = {(case.experiment, case.problem_id) for case in self._run_ids if case.has_merged_reference}
        for experiment, problem_id in problems:
            entries = [entry for entry in self._catalogue.scan(experiment) if entry.problem_id == problem_id]
            if runs := [self.run(entry) for entry in entries if entry.finished and entry.is_whole]:
                reference = indicators.merged([run_format.decode_json(run, "front") for run in runs])
                for run in runs:
                    measured = front_measurement(run, reference)
                    if not measured.metrics.items() <= run.metrics.items():
                        self._catalogue.amend(run, measured)

    def _keep_records(self, case: Case) -> dict[str, str]:
        """Store what the case's runs share, unless the experiment has it. Return the tags by which they refer to it."""
        system = Address(records.SYSTEM, case.system_hash)
        if not self._catalogue.has(case.experiment, system):
            self._catalogue.keep(case.experiment, Record(system, case.problem.system.to_dict()))
        shared = dict(self._of_the_process)
        if case.method.file:
            shared[records.SOURCE_TAG] = self._source(case.method.file, case.method.options)
        if case.model_file and isinstance(case.problem, ModelProblem):
            shared[records.MODEL_TAG] = self._source(case.model_file, field_values(case.problem.model))
        for record in shared.values():
            self._catalogue.keep(case.experiment, record)
        return {tag: record.address.digest for tag, record in shared.items()}

    def _source(self, file: UserFile, options: Config) -> Record:
        """Return the record of a user's file under these options. Its files are read once."""
        named = data_files(file, options)
        for value in [value for value, path in named.items() if path.stat().st_size > LARGEST_DATA]:
            self._warnings[f"{value} has over {LARGEST_DATA:,} bytes, so the store and its bundles lack it."] = None
            del named[value]
        key = (file, *named.items())
        if key not in self._sources:
            self._sources[key] = Record.of(records.SOURCE, source_of(file, named))
        return self._sources[key]

    def _keep_one(self, places: Sequence[tuple[Case, int]], found: Entry) -> None:
        case, seed = places[-1]
        own_id = self._run_ids[case][seed]
        if found.id == own_id:
            return
        if found.has_ended and found.is_whole:
            kept, dropped = sorted(map(self._catalogue.store.get, (own_id, found.id)), key=run_format.precedence)
            self._catalogue.discard(dropped.id)
            self._catalogue.entries[kept.id] = Entry.of(kept)
            for case, seed in places:
                self._run_ids[case][seed] = kept.id
            self._measure_stored(case)
        elif found.has_ended or found.id in self._left_unfinished:  # else another sweep is writing it now
            self._catalogue.discard(found.id)

    def _stored(self, case: Case, seed: int) -> list[Entry]:
        return self._catalogue.with_key(case.experiment, run_format.run_key(case.identity, seed))

    def _is_new(self, mark: object) -> bool:
        is_new = mark not in self._tried
        self._tried.add(mark)
        return is_new

    def _recall(self, case: Case, reference: Reference) -> None:
        """A bound that a stored run holds need not be found again."""
        for entry in self._catalogue.on_problem(case.problem_id):
            if entry.source and entry.source.key == reference.key and not entry.has_imported_bound:
                self._answers[reference.key] = entry.source.bound

    def _unmeasured(self, case: Case) -> list[Entry]:
        """The finished runs to which the case's reference may add something."""
        reference, finished = self._references[case], [entry for entry in self.entries(case) if entry.finished]
        if reference is None:
            return []
        if case.method.is_front:
            return [entry for entry in finished if entry.score is None]
        unsettled = [
            entry for entry in finished if entry.has_imported_bound or not (entry.bound and entry.bound.closed)
        ]
        return [entry for entry in unsettled if not (entry.source and entry.source.key == reference.key)]

    def _measure_stored(self, case: Case) -> None:
        reference = self._references[case]
        for entry in self._unmeasured(case) if reference and reference.key in self._answers else ():
            run = self.run(entry)
            self._catalogue.amend(run, self._measurement(case, run))
            self._bound_check.review(case, self._catalogue.entries[run.id])

    def _measurement(self, case: Case, run: Run) -> Amendment:
        """What can be said by now of a finished run."""
        reference = self._references[case]
        answer = self._answers.get(reference.key) if reference else None
        if case.method.is_front:
            is_known = answer is not None or not (reference or case.has_merged_reference)
            return front_measurement(run, answer) if is_known else Amendment()
        if reference and answer:
            return self._bound_check.amendment_for(case, run, bounds.Source(reference.key, answer))
        return bounds.own_bound(run) if "bound" in run.metrics else Amendment()

    def _log(self, task: Solve, answer: Any) -> None:
        case = task.case
        if isinstance(answer, Failure):
            self.failures.setdefault((case, answer.cause), (answer, []))[1].extend(task.seeds)
            if answer.declined:
                self.on_progress(len(task.seeds))
                return
        for seed in task.seeds:
            run = run_format.encode_run(case, seed, answer)
            run.tags |= self._provenance | self._record_tags[case]
            if not isinstance(answer, Failure):
                run.take(self._measurement(case, run))
            replaced = [entry for entry in self._stored(case, seed) if entry.has_ended]
            entry = self._catalogue.write(case.experiment, run)
            self._run_ids[case][seed] = entry.id
            for old in replaced:
                self._catalogue.discard(old.id)
            self._bound_check.review(case, entry)
            self.on_progress(1)

    def _front_bounds(self, case: Case) -> Iterator[FrontBound]:
        """For the runs of a method that aims at the front. It is deterministic, so they share one dispatch."""
        if case.has_own_aim and self._seconds[case] and not case.model_file:
            waiting = [entry for entry in self.entries(case) if entry.feasible and entry.front_gap is None]
            if run_ids := tuple(entry.id for entry in waiting if self._is_new(entry.id)):
                run = self._catalogue.store.get(run_ids[0])
                dispatch = run_format.decode_schedule(run)
                assert dispatch is not None
                yield FrontBound(case.problem, dispatch, run.metrics["emission"], self._seconds[case], run_ids)

    def _log_front_gap(self, task: FrontBound, bound: Any) -> None:
        for run in map(self._catalogue.store.get, task.run_ids if bound else ()):
            cost = run.metrics["cost"]
            if bound.is_refuted_by(cost):
                self._warnings[f"{task.problem.system.name}: {withdrawal(bound.value, cost)}"] = None
            elif (gap := bound.gap(cost)) is not None:
                self._catalogue.amend(run, Amendment(metrics={"front_gap": gap}))


def reference_of(case: Case, seconds: float) -> Reference | None:
    """Return the task that finds what a case's runs are measured against, if they need one."""
    method = case.method
    if method.is_built_in("exact") or not case.can_have_bound or case.has_merged_reference:
        return None
    if not (seconds or method.is_front):
        return None
    points = method.options["points"] if method.is_front else None
    return Reference(fingerprint(case.problem_id, library_hash(), seconds, points), case.problem, seconds, points)


def front_measurement(run: Run, reference: Floats | None) -> Amendment:
    """Return a front's indicators. The exact front, which has no `reference`, is measured against itself."""
    front = run_format.decode_json(run, "front")
    reference = indicators.values_of(front) if reference is None else reference
    curve = indicators.hypervolume_curve(front, reference)
    tags = {run_format.HYPERVOLUME_CURVE: compact_json(curve)} if curve else {}
    return Amendment(tags=tags, metrics=indicators.quality(front, reference))
