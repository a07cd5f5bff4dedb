"""Running a bundle's runs again, and comparing them with what it says. No store is opened."""

import math
import random
import tempfile
from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain, zip_longest
from pathlib import Path
from typing import Any

from tqdm import tqdm

from eeld.errors import EeldError, InfeasibleError
from eeld.exact import Limits, solve_exactly
from eeld.exact.solution import Solution
from eeld.experiments.bundles.bundle import Bundle
from eeld.experiments.bundles.outcomes import difference
from eeld.experiments.bundles.rebuild import Rebuilder
from eeld.experiments.bundles.versions import version_changes
from eeld.experiments.cases import Case, Failure
from eeld.experiments.fingerprints import fingerprint
from eeld.experiments.hydra_adapter import Callbacks
from eeld.experiments.recorder import front_measurement, reference_of
from eeld.experiments.store import bounds, records, run_format
from eeld.experiments.store.base import FAILED, Run
from eeld.experiments.workers.tasks import Solve, Task, perform
from eeld.model.bound import Bound
from eeld.reports.labels import OPTIMAL_GAP
from eeld.search.model_problem import ModelProblem
from eeld.threads import one_thread

_ROUNDING = 1e-9  # by which a bound or a measure may differ on another machine


@dataclass
class Reproduction:
    """What came of running a bundle again. Each list has a line for each run, or for each problem's bound.

    `timed` are the runs that differ and were cut short by a time limit, so that they may. `skipped` counts the runs
    that were not run, by their method and the reason. `failed` counts those that the bundle itself has as failed.
    """

    runs: int = 0
    failed: int = 0
    matching: list[str] = field(default_factory=list)
    differing: list[str] = field(default_factory=list)
    timed: list[str] = field(default_factory=list)
    skipped: Counter[tuple[str, str]] = field(default_factory=Counter)
    confirmed_bounds: list[str] = field(default_factory=list)
    open_bounds: list[str] = field(default_factory=list)
    false_bounds: list[str] = field(default_factory=list)
    versions: list[str] = field(default_factory=list)


def reproduce(bundle: Bundle, trust: bool, sample: int | None, seed: int, bound_seconds: float) -> Reproduction:
    """Run all that may be run of a bundle, or a `sample` of it that `seed` draws, and prove its bounds again.

    The whole bundle is checked before the first run starts.
    """
    with tempfile.TemporaryDirectory() as workspace:
        reproducer = _Reproducer(bundle, Rebuilder(bundle, Path(workspace) if trust else None))
        reproducer.run_again(_drawn(reproducer.survey(), sample, seed))
        if bound_seconds:
            reproducer.check_bounds(bound_seconds)
    reproducer.found.versions = version_changes(bundle)
    return reproducer.found


def _drawn(cases: list[list[int]], sample: int | None, seed: int) -> set[int]:
    """Draw a stratified sample of the runs' numbers: one of each case in turn, before a second of any."""
    generator = random.Random(seed)
    shuffled = [generator.sample(numbers, len(numbers)) for numbers in generator.sample(cases, len(cases))]
    in_turn = [number for number in chain.from_iterable(zip_longest(*shuffled)) if number is not None]
    return set(in_turn[:sample])


class _Reproducer:
    def __init__(self, bundle: Bundle, rebuilder: Rebuilder) -> None:
        self._bundle, self._rebuilder = bundle, rebuilder
        self.found = Reproduction()
        self._highest: dict[str, Bound] = {}  # of the bounds that the bundle gives for each problem
        self._cases: dict[str, Case] = {}  # one for each problem that was run
        self._answers: dict[str, Any] = {}  # of the deterministic methods, and the exact fronts

    def survey(self) -> list[list[int]]:
        """Count the runs that are not to be run, and return the numbers of the others, case by case."""
        cases = defaultdict(list)
        for number, run in enumerate(self._bundle.runs()):
            self.found.runs += 1
            problem_id, bound = run.tags[run_format.PROBLEM], bounds.bound_of(run)
            if bound and bound.value > self._highest.get(problem_id, Bound(-math.inf)).value:
                self._highest[problem_id] = bound
            if run.status == FAILED:
                self.found.failed += 1
            elif reason := self._rebuilder.why_not_run(run):
                self._skip(run, reason)
            else:
                cases[run_format.identity_of(run)].append(number)
        return list(cases.values())

    def run_again(self, numbers: set[int]) -> None:
        chosen = (run for number, run in enumerate(self._bundle.runs()) if number in numbers)
        for run in tqdm(chosen, total=len(numbers), unit="run", disable=None, leave=False):
            try:
                case = replace(self._rebuilder.case(run), repeats=len(numbers))
            except EeldError as error:
                self._skip(run, f"it cannot be run here: {str(error).removesuffix('.')}")
            except Exception as error:  # in the trusted code, as when it imports a package that is missing
                self._skip(run, f"it cannot be run here: {type(error).__name__}: {error}")
            else:
                self._cases[case.problem_id] = case
                self._compare(run, case)

    def check_bounds(self, seconds: float) -> None:
        """Solve each problem that was run, and compare the bundle's highest bound on it with what is proven here."""
        for problem_id, case in self._cases.items():
            if claimed := self._highest.get(problem_id):
                line = f"{run_format.problem_name(case)}: the bundle gives {claimed.value:.12g}"
                solution = _solved(case, seconds)
                if solution and claimed.value - solution.objective > _ROUNDING * abs(claimed.value):
                    self.found.false_bounds.append(f"{line}, and a feasible dispatch has {solution.objective:.12g}")
                elif not (solution and solution.proof):
                    self.found.open_bounds.append(f"{line}, and none is found here")
                elif (gap := solution.proof.gap(claimed.value)) is not None and gap <= OPTIMAL_GAP:
                    self.found.confirmed_bounds.append(line)
                else:
                    self.found.open_bounds.append(f"{line}, and {solution.bound:.12g} is proven in {seconds:g} s")

    def _compare(self, run: Run, case: Case) -> None:
        name, key = run.name, fingerprint(records.addresses(run.tags), case.config | {"seed": None})
        answer = self._answer(Solve(case, tuple(case.seeds)), key if case.deterministic else None)
        if isinstance(answer, Failure):
            self.found.differing.append(f"{name}: it now fails with {answer.cause}")
            return
        again = run_format.encode_run(case, case.seeds[0], answer)
        has_exact_front = case.method.is_front and not case.has_merged_reference
        how = difference(run, again) or (self._other_quality(run, case) if has_exact_front else None)
        statuses = {run.tags.get("eeld.status"), again.tags.get("eeld.status")}
        if how is None:
            self.found.matching.append(name)
        elif "time_limit" in statuses and "time_limit" in case.method.options:
            self.found.timed.append(f"{name}: {how}")
        else:
            self.found.differing.append(f"{name}: {how}")

    def _other_quality(self, run: Run, case: Case) -> str | None:
        """Measure a front against the exact one again, and name a measure that is not what the bundle gives."""
        reference = reference_of(case, 0.0)
        exact = None if reference is None else self._answer(reference, reference.key)
        if isinstance(exact, Failure):
            return f"no exact front to measure it against: {exact.cause}" if "hypervolume" in run.metrics else None
        for name, value in front_measurement(run, exact).metrics.items():
            if not math.isclose(run.metrics.get(name, value), value, abs_tol=_ROUNDING):
                return f"{name} {run.metrics[name]!r} against {value!r}"
        return None

    def _answer(self, task: Task, key: str | None) -> Any:
        """Do a task, unless one with the same key has been done. A task without a key is always done."""
        if key is None:
            return perform(task, Callbacks())
        if key not in self._answers:
            self._answers[key] = perform(task, Callbacks())
        return self._answers[key]

    def _skip(self, run: Run, reason: str) -> None:
        config = run_format.decode_json(run, "config")
        self.found.skipped[config[run_format.method_group(config)]["name"], reason] += 1


def _solved(case: Case, seconds: float) -> Solution | None:
    """Return the exact solver's answer to the problem whose bound a case's runs get, or None if there is none."""
    problem = case.problem.system_problem if isinstance(case.problem, ModelProblem) else case.problem
    with suppress(InfeasibleError), one_thread():
        return solve_exactly(problem, Limits(seconds=seconds, price=False)) if case.can_have_bound else None
    return None
