"""The bound check: each lower bound is compared with every feasible run on its problem, and withdrawn if refuted."""

import math
from dataclasses import dataclass, field

from eeld.experiments.cases import Case
from eeld.experiments.store import bounds, run_format
from eeld.experiments.store.base import Amendment, Run
from eeld.experiments.store.catalogue import Catalogue, Entry
from eeld.model.bound import Bound, withdrawal


@dataclass
class _Extremes:
    """The least feasible objective on one problem, and the highest bound that any of its runs holds.

    `least` has been evaluated by this version of eeld. `claimed` is only the least that stored runs report: the version
    that logged them may have had another idea of what is feasible. `doubted` are the runs whose claims did not hold.
    """

    least: float = math.inf
    highest: Bound | None = None
    claimed: float = math.inf
    doubted: set[str] = field(default_factory=set)

    def note(self, entry: Entry) -> None:
        if entry.feasible and entry.score is not None and entry.id not in self.doubted:
            self.claimed = min(self.claimed, entry.score)
        if entry.refutation is not None:
            self.least = min(self.least, entry.refutation)
        if entry.bound and (self.highest is None or entry.bound.value > self.highest.value):
            self.highest = entry.bound


class BoundCheck:
    """Checks bounds against the runs in a catalogue. `warnings` has a line for each bound that is withdrawn."""

    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue = catalogue
        self._extremes: dict[str, _Extremes] = {}
        self.warnings: dict[tuple[str, float], str] = {}

    def amendment_for(self, case: Case, run: Run, source: bounds.Source) -> Amendment:
        """Return the amendment that gives a finished run its problem's bound and gap, or marks that bound refuted."""
        extremes = self._extremes_of(case)
        if run.metrics.get("feasible") and source.bound.is_refuted_by(run.metrics["objective"]):
            extremes.least = min(extremes.least, self._value(case, run))
        objective = self._refutation(case, source.bound)
        if objective is None:
            return bounds.bounded(run, source)
        self._warn(case, source.bound, objective)
        own = bounds.bound_of(run)
        if own and not own.is_refuted_by(objective) and not bounds.is_imported(run):
            return bounds.bounded(run, bounds.Source(source.key, own))
        return bounds.withdrawn(run, source.bound, objective, source.key)

    def review(self, case: Case, entry: Entry) -> None:
        """Take note of a run as it is now stored. If that refutes a bound, every run in the store loses that bound."""
        if entry.is_front or not entry.finished:
            return
        extremes = self._extremes_of(case)
        extremes.note(entry)
        if entry.refutation is not None and entry.source:
            self._warn(case, entry.source.bound, entry.refutation)
        if extremes.highest and (objective := self._refutation(case, extremes.highest)) is not None:
            self._withdraw(case, objective)

    def _extremes_of(self, case: Case) -> _Extremes:
        if case.problem_id not in self._extremes:
            extremes = self._extremes[case.problem_id] = _Extremes()
            for entry in self._catalogue.on_problem(case.problem_id):
                extremes.note(entry)
        return self._extremes[case.problem_id]

    def _refutation(self, case: Case, bound: Bound) -> float | None:
        """Return the least feasible objective on the case's problem if it lies below the bound, and else None."""
        extremes = self._extremes_of(case)
        if extremes.claimed < extremes.least and bound.is_refuted_by(extremes.claimed):
            self._check_claims(case, extremes)
        return extremes.least if bound.is_refuted_by(extremes.least) else None

    def _check_claims(self, case: Case, extremes: _Extremes) -> None:
        """Evaluate the stored dispatches again, the best first, to find the least objective that really holds."""
        entries = [entry for entry in self._catalogue.on_problem(case.problem_id) if entry.id not in extremes.doubted]
        for score, run_id in sorted((e.score, e.id) for e in entries if e.feasible and e.score is not None):
            if score >= extremes.least:
                break
            value = self._value(case, self._catalogue.store.get(run_id))
            extremes.least = min(extremes.least, value)
            if value > score:
                extremes.doubted.add(run_id)
        extremes.claimed = extremes.least

    @staticmethod
    def _value(case: Case, run: Run) -> float:
        """Return the objective of a run's dispatch as evaluated now, or infinity if it is not feasible."""
        schedule = run_format.decode_schedule(run)
        return math.inf if schedule is None else case.problem.feasible_value(schedule)

    def _withdraw(self, case: Case, objective: float) -> None:
        """Remove each bound that `objective` refutes from the problem's runs, in every experiment of the store."""
        catalogue, extremes = self._catalogue, self._extremes_of(case)
        extremes.highest = None
        for experiment in catalogue.store.experiment_names():
            for entry in [entry for entry in catalogue.scan(experiment) if entry.problem_id == case.problem_id]:
                if entry.bound and entry.bound.is_refuted_by(objective):
                    run = catalogue.store.get(entry.id)
                    catalogue.amend(run, bounds.withdrawn(run, entry.bound, objective))
                    self._warn(case, entry.bound, objective)
                elif entry.bound and (extremes.highest is None or entry.bound.value > extremes.highest.value):
                    extremes.highest = entry.bound

    def _warn(self, case: Case, bound: Bound, objective: float) -> None:
        text = f"{case.problem.system.name}: {withdrawal(bound.value, objective)}"
        self.warnings.setdefault((case.problem_id, bound.value), text)
