"""From an experiment, or a study, to a report on disk."""

import re
import sys
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from eeld import __version__
from eeld.errors import EeldError, refuse
from eeld.experiments.config.overrides import spell
from eeld.experiments.store.frame import load_runs, runs_frame
from eeld.experiments.store.location import StoreWarning, attach_report
from eeld.experiments.study import Study, override_key
from eeld.experiments.sweep import check_sweep, run_sweep
from eeld.reports.contents import make_page
from eeld.reports.labels import counted
from eeld.reports.page import Page, check_folder, write_page


class Written(NamedTuple):
    """A report and the path of its page. `failed` says whether any run of its study failed."""

    page: Page
    path: Path
    failed: bool = False


def report_experiment(experiment: str, out: Path | None = None) -> Written:
    """Write the report of all an experiment's runs to the folder `out`, by default reports/NAME."""
    folder = _folder(experiment, out)
    with warnings.catch_warnings(action="ignore", category=StoreWarning):  # the page has them
        runs = load_runs(experiment)
    return _publish(make_page(runs, experiment), experiment, folder)


def run_study(study: Study, out: Path | None = None, overrides: Sequence[str] = ()) -> Written:
    """Check every sweep, run what the store lacks, and report on the study's own runs.

    `overrides` replace the same keys in every sweep.
    """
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
            sizes.append(check_sweep(sweep))
        except EeldError as error:
            faults.append(f"sweep {index}: {error}")
    refuse(faults, study.name)
    outcomes = []
    for index, (sweep, size) in enumerate(zip(sweeps, sizes, strict=True), 1):
        print(f"Sweep {index} of {len(sweeps)}: {counted(size, 'run')}", file=sys.stderr)
        outcomes.append(run_sweep(sweep))
    experiment = outcomes[0].experiment
    runs = runs_frame([experiment], {run for outcome in outcomes for run in outcome.run_ids})
    skipped = list(dict.fromkeys(reason for outcome in outcomes for reason in outcome.skipped))
    page = make_page(runs, study.title, study.outputs, study.description, skipped)
    return _publish(page, experiment, folder)._replace(failed=any(outcome.failures for outcome in outcomes))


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
