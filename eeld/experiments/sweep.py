"""A sweep from start to end: check it, run what the store lacks, and sum it up."""

import os
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, redirect_stderr
from dataclasses import dataclass
from typing import TYPE_CHECKING, TextIO, cast

from tqdm import tqdm
from tqdm.contrib import DummyTqdmFile

from eeld.errors import EeldError, InfeasibleError
from eeld.experiments.cases import Case
from eeld.experiments.config.overrides import spell, split_words
from eeld.experiments.config.plan import Plan, plan_sweep
from eeld.experiments.jobs import announced
from eeld.experiments.recorder import Recorder
from eeld.experiments.store.base import Store
from eeld.experiments.store.location import connect, is_slow_to_create
from eeld.experiments.summary import describe_run, seed_list, summary_table
from eeld.experiments.workers.launchers import run_tasks
from eeld.experiments.workers.warming import compile_ahead

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Outcome:
    """What a sweep did. `run_ids` follow the order of the sweep, and include the reused and the failed runs."""

    experiments: list[str]
    run_ids: list[str]
    reused: int
    failures: list[str]
    skipped: list[str]
    summary: str
    detail: str
    """The whole result, if there is just one run and it finished."""

    @property
    def experiment(self) -> str:
        return self.experiments[0] if self.experiments else ""


def sweep(
    overrides: Sequence[str] | str, config_dir: str | os.PathLike[str] | None = None, config_name: str | None = None
) -> "pd.DataFrame":
    """Run a sweep as `eeld run -m` does, and return its runs as `load_runs` gives them.

    `overrides` are the words of that command, in a list or on one line. The frame has the runs that were reused and
    those that failed, and no others of the experiment.
    """
    from eeld.experiments.store.frame import runs_frame

    try:
        words = split_words(overrides) if isinstance(overrides, str) else list(overrides)
    except ValueError:
        raise EeldError(f"The sweep {overrides!r} has a quotation mark that is not closed.") from None
    if isinstance(overrides, dict) or not all(isinstance(word, str) for word in words):
        raise EeldError(f"A sweep is a list such as ['system=valve13', 'seed=range(5)'], not {overrides!r}.")
    outcome = run_plan(plan_sweep(words, True, None if config_dir is None else os.fspath(config_dir), config_name))
    return runs_frame(outcome.experiments, outcome.run_ids)


def check_sweep(overrides: Sequence[str], config_dir: str | None = None, config_name: str | None = None) -> int:
    """Return the number of runs in a sweep, or raise EeldError for bad input. Nothing is run or written."""
    return plan_sweep(overrides, True, config_dir, config_name).size


def run_sweep(overrides: Sequence[str], config_dir: str | None = None, config_name: str | None = None) -> Outcome:
    """Run a sweep as `eeld run -m` does, without printing its summary. Notes and progress go to standard error."""
    return run_plan(plan_sweep(overrides, True, config_dir, config_name))


def run_plan(plan: Plan) -> Outcome:
    """Run those runs of a plan that the store lacks, and return the outcome of all of them."""
    say_notes(plan)
    if not plan.cases:
        return Outcome([], [], 0, [], _listed("Skipped", plan.skipped), "", "")
    with recording(plan) as recorder:
        reused = sum(map(recorder.begin, plan.stages))
        with progress(recorder, plan.size, reused):
            complete(plan, recorder)
        recorder.tidy()
        recorder.measure_against_merged()
        entries = {case: recorder.entries(case) for case in plan.cases}
        every = [entry for found in entries.values() for entry in found]
        is_single = plan.size == 1 and every and every[0].finished
        detail = describe_run(plan.cases[0], recorder.run(every[0])) if is_single else ""
    failures, declined = say_troubles(recorder)
    return Outcome(
        experiments=list(dict.fromkeys(case.experiment for case in plan.cases)),
        run_ids=[entry.id for entry in every],
        reused=reused,
        failures=failures,
        skipped=_listed("Skipped", plan.skipped) + declined,
        summary=summary_table(entries),
        detail=detail,
    )


@contextmanager
def recording(plan: Plan) -> Iterator[Recorder]:
    """Yield a recorder on the store, which is created if need be. On Ctrl-C, say how to resume."""
    with closing(_store_for(plan)) as store:
        try:
            yield Recorder(store)
        except KeyboardInterrupt:
            _say("The finished runs are stored. The same command runs the rest, and adds any gaps that are missing.")
            raise


def _store_for(plan: Plan) -> Store:
    """Open the store. If it is slow to create, as on a new machine, compile the plan's kernels meanwhile."""
    if not is_slow_to_create():
        return connect(create=True)
    with ThreadPoolExecutor(1) as pool:
        opening = pool.submit(connect, create=True)
        compile_ahead(plan.cases)
        return opening.result()


@contextmanager
def progress(recorder: Recorder, total: int, done: int) -> Iterator[None]:
    """Show a progress bar of `total` runs that starts at `done`, and that the recorder advances."""
    pace = 0.1 if sys.stderr.isatty() else 10  # a log file gets a line now and then
    with tqdm(total=total, initial=done, unit="run", disable=total in (1, done), mininterval=pace) as bar:
        recorder.on_progress = bar.update
        above_the_bar = cast(TextIO, DummyTqdmFile(sys.stderr))
        with redirect_stderr(sys.stderr if bar.disable else above_the_bar):
            yield


def complete(plan: Plan, recorder: Recorder) -> None:
    """Run the tasks that the store lacks of a plan, which the recorder must have begun.

    Some tasks follow from the answers of others, so each stage is asked again until it lacks nothing.
    """
    for stage in plan.stages:
        with announced(stage.master, stage.multirun) as callbacks:
            while tasks := recorder.missing(stage):
                run_tasks(tasks, stage, callbacks, recorder.deliver)


def say_notes(plan: Plan) -> None:
    for note in (*plan.notes, *_unused_variables(plan.cases)):
        _say(note)


def say_troubles(recorder: Recorder) -> tuple[list[str], list[str]]:
    """Print what went wrong. Return a line for each failure, and one for each run that its algorithm declined.

    Raise InfeasibleError if a run has proven its problem infeasible.
    """
    refusals: list[str] = []
    failures, declined, traces = list[str](), list[str](), dict[str, str]()
    for (case, _), (failure, seeds) in recorder.failures.items():
        line = f"{case.title()}, {seed_list(seeds)}: {failure.cause}"
        if failure.is_infeasible:
            refusals.append(f"{case.title()}: {failure.cause}")
        else:
            (declined if failure.declined else failures).append(line)
        # One traceback for each place that raised, whatever its message says.
        traces.setdefault(failure.trace.rpartition(failure.cause.partition(":")[0])[0], failure.trace)
    for trace in filter(None, traces.values()):
        _say(trace)
    _listed("Warning", recorder.warnings())
    _listed("FAILED", failures)
    _listed("Skipped", declined)
    if refusals:
        raise InfeasibleError("\n".join([*refusals, "The runs on any other problem are stored."]))
    return failures, declined


def _unused_variables(cases: Sequence[Case]) -> Iterator[str]:
    """Yield a warning for each of MLflow's variables that names an experiment, since eeld does not use them."""
    names = list(dict.fromkeys(case.experiment for case in cases))
    for variable in ("MLFLOW_EXPERIMENT_NAME", "MLFLOW_EXPERIMENT_ID"):
        value = os.environ.get(variable)
        if value and names and value not in names:
            word = f"experiment={spell(value) if variable.endswith('NAME') else 'NAME'}"
            yield f"Warning: {variable} is set and not used: the runs go to {names[0]!r}. To change that, add {word}."


def _listed(heading: str, lines: list[str]) -> list[str]:
    """Print each line under a heading, and return the lines."""
    for line in lines:
        _say(f"{heading}: {line}")
    return lines


def _say(text: str) -> None:
    print(text, file=sys.stderr)
