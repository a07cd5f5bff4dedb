"""From an experiment, or a study, to a report on disk."""

import re
import shlex
import sys
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from eeld import __version__
from eeld.errors import EeldError, refuse
from eeld.experiments.config.overrides import spell
from eeld.experiments.selection.choice import Choice, choose
from eeld.experiments.selection.names import Name, assign_names
from eeld.experiments.selection.runs import Runs
from eeld.experiments.store.frame import runs_frame
from eeld.experiments.store.location import StoreWarning, attach_report
from eeld.experiments.study import Study, override_key
from eeld.experiments.sweep import check_sweep, run_sweep
from eeld.reports.contents import USUAL_OUTPUTS, make_page, with_linear
from eeld.reports.labels import counted
from eeld.reports.page import Page, check_folder, write_page


class Written(NamedTuple):
    """A report and the path of its page. `failed` says whether any run of its study failed."""

    page: Page
    path: Path
    failed: bool = False


@dataclass(frozen=True)
class Presentation:
    """The `names` of variants, the algorithm in `focus` against each rival, and whether to add the `linear` figures."""

    names: Sequence[Name] = ()
    focus: str | None = None
    linear: bool = False

    def outputs(self, usual: Sequence[str]) -> Sequence[str]:
        return with_linear(usual) if self.linear else usual


def report_experiment(
    experiment: str | Sequence[str],
    out: Path | None = None,
    choice: Choice | None = None,
    presentation: Presentation | None = None,
) -> Written:
    """Write the report of an experiment, or of several, to the folder `out`, by default reports/NAME."""
    experiments = [experiment] if isinstance(experiment, str) else list(dict.fromkeys(experiment))
    shown = presentation or Presentation()
    folder = _folder("+".join(experiments), out)
    runs = _read(experiments)
    frame, account, remarks = choose(runs, choice or Choice())
    names, unused = assign_names(shown.names, runs)
    refuse(unused)
    title, outputs = " + ".join(experiments), shown.outputs(USUAL_OUTPUTS)
    page = make_page(_named(frame, names), title, outputs, account, remarks=remarks, focus=shown.focus)
    return _publish(page, experiments[0], folder)


def run_study(
    study: Study,
    out: Path | None = None,
    overrides: Sequence[str] = (),
    presentation: Presentation | None = None,
    config_dir: str | None = None,
    config_name: str | None = None,
) -> Written:
    """Check every sweep, run what the store lacks, and report on the study's own runs.

    `overrides` replace the same keys in every sweep, and a name in `presentation` replaces the study's for the same
    variant. A name that fits no run is only a warning, since overrides may have narrowed the study.
    """
    shown = presentation or Presentation()
    folder = _folder(study.name, out)
    replaced = set(map(override_key, overrides))
    sweeps = [
        [word for word in (f"experiment={spell(study.name)}", *sweep) if override_key(word) not in replaced]
        + list(overrides)
        for sweep in study.sweeps
    ]
    sizes, faults = [], []
    for index, sweep in enumerate(sweeps, 1):
        try:
            sizes.append(check_sweep(sweep, config_dir, config_name))
        except EeldError as error:
            faults.append(f"sweep {index}: {error}")
    refuse(faults, study.name)
    outcomes = []
    for index, (sweep, size) in enumerate(zip(sweeps, sizes, strict=True), 1):
        print(f"Sweep {index} of {len(sweeps)}: {counted(size, 'run')}", file=sys.stderr)
        outcomes.append(run_sweep(sweep, config_dir, config_name))
    experiment = outcomes[0].experiment
    runs = Runs(runs_frame([experiment], {run for outcome in outcomes for run in outcome.run_ids}), [experiment])
    in_the_file, unused = assign_names(study.names, runs)
    given, also_unused = assign_names(shown.names, runs)
    frame = _named(runs.frame, in_the_file | given)
    remarks = [("Unused name", text) for text in (*unused, *also_unused)]
    skipped = list(dict.fromkeys(reason for outcome in outcomes for reason in outcome.skipped))
    outputs, focus = shown.outputs(study.outputs), shown.focus or study.focus
    page = make_page(frame, study.title, outputs, study.description, skipped, remarks, focus)
    return _publish(page, experiment, folder)._replace(failed=any(outcome.failures for outcome in outcomes))


def _read(experiments: Sequence[str]) -> Runs:
    try:
        with warnings.catch_warnings(action="ignore", category=StoreWarning):  # the page has them
            return Runs(runs_frame(experiments), experiments)
    except EeldError as error:
        if conditions := [word for word in experiments if re.match(r"[\w.]+!?=", word)]:
            raise EeldError(f"{error} To choose runs, write --where {shlex.quote(conditions[0])}.") from None
        raise


def _named(frame: pd.DataFrame, names: Mapping[str, str]) -> pd.DataFrame:
    return frame.assign(name=frame["run_id"].map(names))


def _folder(name: str, chosen: Path | None) -> Path:
    """Return the report's folder, `chosen` or else reports/NAME, after checking that it can be written."""
    folder = chosen or Path("reports", re.sub(r"[^\w.+=-]+", "_", name).strip(".")[:60] or "_")
    check_folder(folder)
    return folder


def _publish(page: Page, experiment: str, folder: Path) -> Written:
    """Write the page to the folder, and attach it to the experiment if the store allows that."""
    path = write_page(replace(page, maker=f"eeld {__version__}"), folder)
    try:
        attach_report(experiment, folder)
    except EeldError as error:  # as in a store that may only be read
        print(f"The report is written, but MLflow has no link to it: {error}", file=sys.stderr)
    return Written(page, path)
