"""The saved views of MLflow's UI: one for each problem, with its algorithms' means and gap curves, and one of all runs.

The UI keeps a view as JSON in a tag of the experiment. Its layout is not documented, so a test opens it in Chromium.
"""

import json
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

from eeld.errors import EeldError
from eeld.experiments.store import run_format
from eeld.experiments.store.base import Experiment, Run, Store
from eeld.experiments.store.description import DESCRIPTION, runs_page, with_view_links
from eeld.experiments.store.selections import Selection, read_cases, selections
from eeld.experiments.store.texts import LONGEST, packed

_MOST_PROBLEMS = 50
_PREFIX, _ALL = "mlflow.sharedViewState.", "eeld"
_LETTER = 7  # pixels
_NAME, _CREATED = "attributes.`Run Name`", "runDateAndNestInfo"  # the second cannot be hidden, only made narrow
_METRICS = ("objective", "gap", "front_gap", "hypervolume", "igd_plus", "feasible", "seconds")


class View(NamedTuple):
    """A saved view. `page` is the part of its address from the #."""

    name: str
    page: str


def save_views(store: Store, experiment: Experiment) -> list[View]:
    """Save an experiment's views in place of eeld's earlier ones, and link them from its description.

    The view to open comes first. In a store that may only be read, those that were saved before are returned.
    """
    cases = read_cases(store, experiment.id)
    if not cases:
        return []
    problems = {runs[0].tags[run_format.PROBLEM] for runs in cases}
    is_compared = len(problems) < sum(map(len, cases)) and len(problems) <= _MOST_PROBLEMS
    chosen = selections(store, cases) if is_compared else []
    states = {f"{_ALL}-{selection.key}": (selection.name, _of_selection(selection)) for selection in chosen}
    states[_ALL] = "All runs", _table([run for runs in cases for run in runs])
    views = {key: View(name, runs_page(experiment.id, key)) for key, (name, _) in states.items()}
    now = int(time.time() * 1000)  # the UI's menu lists the latest first
    tags = {_PREFIX + key: _tag(name, state, now - n) for n, (key, (name, state)) in enumerate(states.items())}
    stale = [tag for tag in experiment.tags if tag.startswith(f"{_PREFIX}{_ALL}-") and tag not in tags]
    try:
        store.tag_experiment(experiment.id, tags | {DESCRIPTION: with_view_links(experiment, list(views.values()))})
        store.untag_experiment(experiment.id, stale)
    except EeldError:
        return [view for key, view in views.items() if _PREFIX + key in experiment.tags]
    return list(views.values())


def _table(runs: Sequence[Run]) -> dict[str, Any]:
    """Return the UI's state for a plain table of these runs' results."""
    logged = {name for run in runs for name in run.metrics}
    columns = [f"metrics.`{name}`" for name in _METRICS if name in logged] + ["attributes.`Dataset`"]
    longest = max(len(run.name) for run in runs)
    return {
        "selectedColumns": columns,
        "columnOrder": [_NAME, _CREATED, *columns],
        "columnWidths": {_NAME: _name_width(longest), _CREATED: 40} | {column: _width(column) for column in columns},
    }


def _of_selection(selection: Selection) -> dict[str, Any]:
    """Return the UI's state for one problem: its runs in closed groups, and a chart with a curve for each group."""
    runs, groupings = [run for case in selection.cases for run in case.runs], selection.groupings
    groups = [[(key, key.value(case.example)) for key in groupings] for case in selection.cases]
    labels = [", ".join(f"{key.name}: " * (len(group) > 1) + str(value) for key, value in group) for group in groups]
    state = _table(runs)
    shown = [*(f"Group: {label}" for label in labels), *(run.name.partition(" seed=")[0] + " seed=100" for run in runs)]
    state["columnWidths"][_NAME] = _name_width(max(map(len, shown)))
    return (state | _charts({name for run in runs for name in run.metrics})) | {
        "searchFilter": selection.query,
        "orderByKey": "params.`seed`",
        "orderByAsc": True,
        "groupBy": {
            "aggregateFunction": "average",
            "groupByKeys": [{"mode": mode, "groupByData": name} for mode, name in groupings],
        },
        "groupsExpanded": {",".join(f"{k.mode}.{k.name}.{value}" for k, value in group): False for group in groups},
        "useGroupedValuesInCharts": True,
        "runsHiddenMode": "SHOW_ALL",
    }


def _name_width(letters: int) -> int:
    return min(130 + _LETTER * letters, 800)


def _width(column: str) -> int:
    """Return a column's width in pixels. The UI prints all digits, so a narrow one would show 3.5e-8 as 3.5."""
    return 205 if any(word in column for word in ("gap", "igd", "Dataset")) else 115


def _charts(logged: set[str]) -> dict[str, Any]:
    """Return the part of the UI's state that draws the convergence curve, given the logged metrics' names."""
    curve = run_format.GAP_CURVE if run_format.GAP_CURVE in logged else "best_objective"
    if curve not in logged:
        return {}
    has_gaps = curve == run_format.GAP_CURVE
    section = {"uuid": "eeld-convergence", "name": "Convergence", "display": True, "isReordered": True}
    chart = {
        "uuid": "eeld-curve",
        "type": "LINE",
        "metricSectionId": section["uuid"],
        "metricKey": curve,
        "selectedMetricKeys": [curve],
        "displayName": f"{'Gap' if has_gaps else 'Objective'} against evaluations",
        "scaleType": "log" if has_gaps else "linear",
        "xAxisScaleType": "log",
        "xAxisKey": "step",
        "yAxisKey": "metric",
        "lineSmoothness": 0,
        "runsCountToCompare": 100,
        "isGenerated": False,
        "deleted": False,
    }
    return {
        "compareRunCharts": [chart],
        "compareRunSections": [section | {"columns": 1, "cardHeight": 440}],
        "isAccordionReordered": True,
    }


def _tag(name: str, state: dict[str, Any], created: int) -> str:
    """Return a view as the value of its tag, compressed as the UI expects. If it is too long, its groups start open."""
    text = json.dumps({"name": name, "createdAt": created, "state": f"deflate;{packed(state)}"})
    if len(text) > LONGEST and state.get("groupsExpanded"):
        return _tag(name, state | {"groupsExpanded": {}}, created)
    return text
