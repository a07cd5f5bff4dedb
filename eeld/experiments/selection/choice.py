"""From the runs of some experiments to those that a report shows, with what the page must say of that choice."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from eeld.errors import EeldError
from eeld.experiments.selection.conditions import Condition
from eeld.experiments.selection.runs import Runs, method_name, without_copies
from eeld.experiments.selection.versions import ALL, LATEST, choose_versions, version_warnings
from eeld.experiments.store.run_format import RESULT_METRICS
from eeld.reports.labels import counted, listed

_OUTCOMES = (*RESULT_METRICS, "status", "feasible", "hypervolume", "igd_plus", "spacing")


@dataclass(frozen=True)
class Choice:
    """Runs are shown if they meet all the `conditions` and are of these `versions`, as `choose_versions` takes them."""

    conditions: Sequence[Condition] = ()
    versions: str = LATEST


class Chosen(NamedTuple):
    """`frame` has a further column `version`, the code under which a run is labelled. `account` is for the page."""

    frame: pd.DataFrame
    account: str
    warnings: list[tuple[str, str]]


def choose(runs: Runs, choice: Choice) -> Chosen:
    """The latest version is that of all the runs, so that no condition changes what a name stands for."""
    rows, said = runs.rows, []
    if len(runs.experiments) > 1:
        rows, copies = without_copies(rows)
        said += [f"It joins the experiments {listed(runs.experiments, 20)}.", copies]
    total = len(rows)
    for condition in choice.conditions:
        passing = _passing(runs, condition)
        rows = [run for run in rows if run["run_id"] in passing]
    words = " ".join(condition.text for condition in choice.conditions)
    if choice.conditions and not rows:
        raise EeldError(f"No run meets all of {words}, though some meet each.")
    if choice.conditions:
        said.append(f"Chosen from {counted(total, 'run')} by {words}.")

    names_a_code = any(condition.key == "code" and not condition.excludes for condition in choice.conditions)
    versions = choose_versions(runs, ALL if names_a_code and choice.versions == LATEST else choice.versions)
    warnings = version_warnings(rows, versions)
    shown = [run["run_id"] for run in rows if run["run_id"] in versions.standing]
    if rows and not shown:
        raise EeldError(f"No run is left: {warnings[0][1]}")
    if by_outcome := [condition.text for condition in choice.conditions if condition.column(runs) in _OUTCOMES]:
        warnings.append(
            ("Chosen by result", f"{listed(by_outcome)} picks runs by their outcome, which biases every test.")
        )
    frame = runs.frame[runs.frame["run_id"].isin(shown)]
    return Chosen(frame.assign(version=frame["run_id"].map(versions.standing)), " ".join(filter(None, said)), warnings)


def _passing(runs: Runs, condition: Condition) -> set[str]:
    """Return the ids of the runs that a condition lets through. As in a sweep, an option concerns those who have it."""
    column, passing = condition.column(runs), condition.met_by(runs)
    if column.startswith(("algorithm.", "front.")):
        owners = {method_name(run) for run in runs.rows if run[column] is not None}
        passing |= {run["run_id"] for run in runs.rows if method_name(run) not in owners}
    return passing
