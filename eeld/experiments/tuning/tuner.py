"""Tuning from start to end, by Optuna's ask and tell.

Each trial is an ordinary sweep. The sampler is seeded and the runs repeat, so the same command asks for the same
trials, and finds those that it has made in the store: that is how it resumes.
"""

import math
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import optuna

from eeld.errors import DeclinedError, EeldError
from eeld.experiments.cases import Case, Method
from eeld.experiments.config.branches import Branches
from eeld.experiments.config.composer import Composer
from eeld.experiments.config.overrides import Axis, spell
from eeld.experiments.config.plan import Plan, Planner
from eeld.experiments.config.remarks import Remarks
from eeld.experiments.recorder import Recorder
from eeld.experiments.store.catalogue import Entry
from eeld.experiments.store.run_format import problem_name
from eeld.experiments.summary import seed_list
from eeld.experiments.sweep import complete, recording, say_notes, say_troubles
from eeld.experiments.tuning.files import Files
from eeld.experiments.tuning.space import EXAMPLE, Dimension, is_tuned
from eeld.experiments.tuning.verdict import Gaps, Verdict
from eeld.model.fleet import Floats
from eeld.options import whole_number

_MOST_RANDOM_TRIALS = 10
Runs = dict[Case, list[Entry]]


@dataclass(frozen=True)
class Effort:
    """The size of a search. `seed` is the sampler's, and `test_seeds` the number of new seeds for the last test."""

    trials: int
    seed: int
    test_seeds: int

    def __post_init__(self) -> None:
        whole_number("--trials", self.trials, 1)
        whole_number("--test-seeds", self.test_seeds, 2)
        if whole_number("--seed", self.seed, 0) >= 2**32:
            raise EeldError(f"--seed must be below {2**32}, not {self.seed}.")


class Trial(NamedTuple):
    """One setting that was tried, with its `values` by key.

    `score` is the mean logarithm of its runs' gaps, or None if the values were refused.
    """

    number: int
    values: dict[str, Any]
    score: float | None


@dataclass(frozen=True)
class Tuned:
    """The outcome of tuning: the best trial, its test against the defaults, and the files that were written."""

    best: Trial
    verdict: Verdict
    test_seeds: list[int]
    files: Files
    experiment: str
    failures: list[str]


class Tuner:
    """Tunes an algorithm's options by Optuna's tree-structured Parzen estimator (TPE).

    The constructor checks all the input and runs nothing. `folder` is where the results are written.
    """

    def __init__(self, composer: Composer, effort: Effort, folder: Path) -> None:
        self._effort, self._planner = effort, Planner(composer, multirun=True)
        axes = _tuned_axes(composer)
        self._untuned: dict[str, Axis | None] = {axis.key: None for axis in axes}
        self._default = self._planner.plan(self._untuned)
        method = _the_method(self._default)
        self._space = [Dimension.of(axis, method.algorithm()) for axis in axes]
        for dimension in self._space:
            for value in dimension.extremes:
                self._planner.plan(self._untuned | {dimension.axis.key: dimension.fixed(value)})
        runs = self._default.size * effort.trials + 2 * len(self._default.cases) * effort.test_seeds
        if runs > (limit := min(stage.settings.max_runs for stage in self._default.stages)):
            raise EeldError(f"This search has {runs:,} runs, and the limit is {limit:,}. Cut it, or raise max_runs.")
        self._files = Files(folder, method.name)
        self._gaps = Gaps()

    def run(self, command: str) -> Tuned:
        """Search, test the best trial on new seeds, and write the files. `command` is quoted in the config."""
        say_notes(self._default)
        if not all(case.can_have_bound for case in self._default.cases):
            _say("A model without a bound has its gaps measured from the best run so far.")
        first = 1 + max(seed for case in self._default.cases for seed in case.seeds)
        seeds = list(range(first, first + self._effort.test_seeds))
        with recording(self._default) as recorder:
            trials, has_result = self._search(recorder)
            scores = {trial.number: trial.score for trial in trials if trial.score is not None}
            if not has_result:
                say_troubles(recorder)
                raise EeldError("No trial gave a feasible run, so there is nothing to choose by. No config is written.")
            best = trials[min(scores, key=scores.__getitem__) - 1]
            _say(f"Comparing trial {best.number} with the defaults on {seed_list(seeds)}.")
            plans = {"default": self._plan({}, seeds), "tuned": self._plan(best.values, seeds)}
            runs = {role: self._measure(plan, recorder, {"eeld.tuning": role}, 2) for role, plan in plans.items()}
            gaps = {role: self._log_gaps(runs[role]) for role in plans}
            recorder.tidy()
        failures, _ = say_troubles(recorder)
        cases = plans["tuned"].cases
        problems = [problem_name(case) for case in cases]
        verdict = Verdict(problems, np.array(gaps["default"]), np.array(gaps["tuned"]), cases[0].deterministic)
        self._files.write(cases[0].method, [command, verdict.conclusion()], self._rows(trials))
        return Tuned(best, verdict, seeds, self._files, cases[0].experiment, failures)

    def _search(self, recorder: Recorder) -> tuple[list[Trial], bool]:
        """Run each trial that the sampler asks for. Return them all, and whether any is better than a failure.

        A new best run changes the gaps that are measured from it, so the sampler is told every score afresh each time.
        """
        distributions = {dimension.axis.key: dimension.distribution for dimension in self._space}
        # The random start does not depend on the number of trials, so that a longer search continues a shorter one.
        start = min(3 + 2 * len(self._space), _MOST_RANDOM_TRIALS)
        sampler = optuna.samplers.TPESampler(seed=self._effort.seed, n_startup_trials=start)
        tried: list[tuple[dict[str, Any], Runs | None]] = []  # what was drawn, and its runs unless it was refused
        with _quiet():
            for number in range(1, self._effort.trials + 1):
                study = optuna.create_study(sampler=sampler)
                for drawn, runs in tried:
                    score = self._score(runs) if runs else math.log10(self._gaps.worst)
                    study.add_trial(optuna.trial.create_trial(params=drawn, distributions=distributions, value=score))
                drawn = study.ask(distributions).params
                tried.append((drawn, self._try(number, self._values(drawn), recorder)))
        trials = [
            Trial(number, self._values(drawn), self._score(runs) if runs else None)
            for number, (drawn, runs) in enumerate(tried, 1)
        ]
        return trials, any(trial.score is not None and trial.score < math.log10(self._gaps.worst) for trial in trials)

    def _values(self, drawn: Mapping[str, Any]) -> dict[str, Any]:
        return {one.axis.key: one.value(drawn[one.axis.key]) for one in self._space}

    def _log_gaps(self, runs: Runs) -> list[Floats]:
        return [self._gaps.logarithms(case, entries) for case, entries in runs.items()]

    def _score(self, runs: Runs) -> float:
        return float(np.mean([problem.mean() for problem in self._log_gaps(runs)]))

    def _try(self, number: int, values: dict[str, Any], recorder: Recorder) -> Runs | None:
        opening = f"Trial {number} of {self._effort.trials}, {settings_text(values)}"
        try:
            plan = self._plan(values)
        except EeldError as error:  # values that are each allowed, but not together
            _say(f"{opening}: refused. {error}")
            return None
        tags = {"eeld.tuning": "trial", "eeld.trial": str(number)}
        runs = self._measure(plan, recorder, tags, self._effort.trials)
        _say(f"{opening}: gap {10 ** self._score(runs):.2e}")
        return runs

    def _plan(self, values: Mapping[str, Any], seeds: Sequence[int] = ()) -> Plan:
        """Return the plan with these option values, or the defaults if none. `seeds` replace the sweep's own."""
        replaced = self._untuned | {"seed": Axis.of("seed", seeds)} if seeds else dict(self._untuned)
        replaced |= {one.axis.key: one.fixed(values[one.axis.key]) for one in self._space if values}
        plan = self._planner.plan(replaced)
        if [case.problem_id for case in plan.cases] != [case.problem_id for case in self._default.cases]:
            raise DeclinedError(next(iter(plan.skipped), "The problems must not depend on the options or the seed."))
        return plan

    def _measure(self, plan: Plan, recorder: Recorder, tags: dict[str, str], repeats: int) -> Runs:
        """Run what the store lacks of a plan, and return the runs on each problem. They must have gaps."""
        marked = {case: replace(case, tags=tags, repeats=repeats) for case in plan.cases}
        stages = [replace(stage, cases=[marked[case] for case in stage.cases]) for stage in plan.stages]
        for stage in stages:
            recorder.begin(stage)
        complete(replace(plan, cases=list(marked.values()), stages=stages), recorder)
        runs = {case: recorder.entries(case) for case in marked.values()}
        for case, entries in runs.items():
            self._gaps.note(case, entries)
        try:
            self._log_gaps(runs)
        except EeldError:
            say_troubles(recorder)
            raise
        return runs

    def _rows(self, trials: Sequence[Trial]) -> list[list[object]]:
        rows: list[list[object]] = [["trial", *(dimension.option for dimension in self._space), "gap"]]
        for number, values, score in trials:
            cells = [spell(value) if isinstance(value, list | dict) else value for value in values.values()]
            rows.append([number, *cells, None if score is None else 10**score])
        return rows


def settings_text(values: Mapping[str, Any]) -> str:
    return " ".join(f"{key.removeprefix('algorithm.')}={spell(value)}" for key, value in values.items())


def _tuned_axes(composer: Composer) -> list[Axis]:
    remarks = Remarks()
    axes = [axis for branch in Branches(composer, True, remarks) for axis in branch.axes]
    remarks.check()
    for axis in axes:
        if axis.interval and not is_tuned(axis):
            raise EeldError(f"{axis.key} is no option of the algorithm, so it cannot be tuned. Give it values: A,B.")
    if tuned := {axis.key: axis for axis in axes if is_tuned(axis)}:
        return list(tuned.values())
    raise EeldError(f"There is nothing to tune. Give an option an interval or a choice, as in {EXAMPLE}.")


def _the_method(plan: Plan) -> Method:
    """Return the one method of a plan, or refuse a plan that cannot be tuned."""
    if not plan.cases:
        raise DeclinedError(plan.skipped[0])
    cases: list[Case] = plan.cases
    if cases[0].method.is_front:
        raise EeldError("Tuning goes by the gap of one objective, and takes no front: leave out front.")
    if len({repr((case.method.name, case.method.options, case.code)) for case in cases}) > 1:
        raise EeldError("Tune one algorithm at a time, with its other options the same on every problem.")
    if len({case.experiment for case in cases}) > 1:
        raise EeldError("Tuning logs to one experiment: give experiment one value.")
    if any(case.has_own_aim for case in cases):
        raise EeldError(
            "goal_attainment does not minimise a sum of cost and emission, so its gap is no measure of it. Add "
            "objective=cost or objective=emission."
        )
    if not all(stage.settings.bound_seconds for stage in plan.stages) and any(case.can_have_bound for case in cases):
        raise EeldError("Tuning goes by the gap, and bound_seconds=0 logs none. Raise it.")
    for reason in plan.skipped:
        _say(f"Skipped: {reason}")
    return cases[0].method


@contextmanager
def _quiet() -> Iterator[None]:
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    try:
        yield
    finally:
        optuna.logging.set_verbosity(verbosity)


def _say(text: str) -> None:
    print(text, file=sys.stderr)
