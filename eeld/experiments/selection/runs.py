"""The runs that a report chooses from."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

import pandas as pd

from eeld.algorithms.traits import own_name
from eeld.experiments.selection.origins import Origin, read_origins
from eeld.reports.comparisons import records
from eeld.reports.labels import Run, counted, options, value_text


class Runs:
    """The rows of a frame from `load_runs`. Their origins are read from the store only if they are asked for."""

    def __init__(self, frame: pd.DataFrame, experiments: Sequence[str]) -> None:
        self.frame = frame
        self.experiments = experiments

    @cached_property
    def rows(self) -> list[Run]:
        return records(self.frame)

    def origin(self, run: Run) -> Origin:
        """A run that was deleted since the frame was read has only what its row says."""
        return self._origins.get(run["run_id"]) or Origin(run["algorithm"], run["code"])

    @cached_property
    def _origins(self) -> dict[str, Origin]:
        return read_origins(self.experiments, self.frame["run_id"].tolist())


def method_options(run: Run) -> dict[str, object]:
    return options(run, "algorithm") | options(run, "front")


def method_name(run: Run) -> str:
    """The name of a run's algorithm, or of its library's method."""
    return own_name(run["algorithm"], method_options(run))


def without_copies(rows: Sequence[Run]) -> tuple[list[Run], str]:
    """Return one of each run that several experiments hold, and a sentence on the copies if there are any."""
    alike = defaultdict(list)
    for run in rows:
        settings = sorted((key, value_text(value)) for key, value in method_options(run).items())
        key = run["kind"], run["problem_id"], run["algorithm"], run["code"], run["budget"], run["seed"], *settings
        alike[key].append(run)
    shared = [copies for copies in alike.values() if len(copies) > 1]
    said = f"Of {counted(len(shared), 'run')} that several of them hold, one copy counts." if shared else ""
    if unlike := sum(len({run["objective"] for run in copies} - {None}) > 1 for copies in shared):
        said += f" For {unlike:,} the copies differ in their objective."
    return [max(copies, key=_worth) for copies in alike.values()], said


def _worth(run: Run) -> tuple[bool, ...]:
    """Of copies, the one counts that finished and says most of the bound. Its result plays no part."""
    has_bound = run["bound"] is not None
    is_proven_here = has_bound and not run["bound_imported"]
    is_measured = has_bound or run["hypervolume"] is not None
    return (
        run["status"] == "FINISHED",
        bool(run["bound_withdrawn"]),
        is_proven_here,
        bool(run["bound_closed"]),
        is_measured,
    )
