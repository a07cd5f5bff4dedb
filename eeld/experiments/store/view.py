"""The saved view on which MLflow's UI opens: runs by problem and algorithm, with their results and their gap curves.

The UI keeps a view as JSON in a tag of the experiment. Its layout is not documented, so a test opens it in Chromium.
"""

import base64
import json
import time
import zlib
from collections.abc import Sequence
from typing import Any, NamedTuple

from eeld.errors import EeldError
from eeld.experiments.store import run_format
from eeld.experiments.store.base import Experiment, Run, Store

_KEY = "eeld"
_TAG = f"mlflow.sharedViewState.{_KEY}"
_LONGEST = 5000  # characters in a tag
_LETTER = 6  # pixels
_NAME, _CREATED = "attributes.`Run Name`", "runDateAndNestInfo"  # the second cannot be hidden, only made narrow


class _Grouping(NamedTuple):
    """A key by which the UI groups runs. `mode` is "tag" or "param"."""

    mode: str
    name: str


_BY_NAMES = [_Grouping("tag", run_format.PROBLEM_NAME), _Grouping("tag", run_format.VARIANT)]
_BY_PARAMS = [_Grouping("param", name) for name in ("system", "demand", "objective", "algorithm")]
_HASHES = {run_format.PROBLEM: run_format.PROBLEM_NAME, "eeld.code": run_format.VARIANT}


def save_view(store: Store, experiment: Experiment) -> str:
    """Save the view on an experiment, and return the end of a URL that opens it, or "" if there is no view."""
    tags = (run_format.FORMAT_TAG, run_format.KEY, *_HASHES, *_HASHES.values())
    runs = [run for run in store.read(experiment.id, tags) if run_format.is_ours(run)]
    if not runs:
        return ""
    state = _state(runs)
    if len(_packed(state)) > _LONGEST:
        state["groupsExpanded"] = {}
    try:
        store.tag_experiment(experiment.id, {_TAG: _packed(state)})
    except EeldError:
        if _TAG not in experiment.tags:
            return ""
    return f"&viewStateShareKey={_KEY}"


def _state(runs: Sequence[Run]) -> dict[str, Any]:
    """Return the UI's state for these runs: its columns, groups and charts."""
    groupings = _groupings(runs)
    logged = {name for run in runs for name in run.metrics}
    metrics = ["objective", "gap", "front_gap", "hypervolume", "igd_plus", "feasible", "seconds"]
    columns = [f"metrics.`{name}`" for name in metrics if name in logged] + ["attributes.`Dataset`"]
    by_tags = all(grouping.mode == "tag" for grouping in groupings)
    groups = {tuple((name, run.tags.get(name)) for _, name in groupings) for run in runs} if by_tags else set()
    titles = [", ".join(f"{name}: {value}" for name, value in group) for group in groups]
    longest = max(map(len, [*titles, *(run.name for run in runs)]))
    return {
        # The UI loads 100 runs at a time. In the order of their seeds, those are a like share of every group.
        "orderByKey": "params.`seed`",
        "orderByAsc": True,
        "selectedColumns": columns,
        "columnOrder": [_NAME, _CREATED, *columns],
        "columnWidths": {_NAME: min(130 + _LETTER * longest, 800), _CREATED: 40} | {c: _width(c) for c in columns},
        "groupBy": {
            "aggregateFunction": "average",
            "groupByKeys": [{"mode": mode, "groupByData": name} for mode, name in groupings],
        },
        "groupsExpanded": {",".join(f"tag.{name}.{value}" for name, value in group): False for group in groups},
        "useGroupedValuesInCharts": True,
        "runsHiddenMode": "SHOW_ALL",
    } | _charts(logged)


def _width(column: str) -> int:
    """Return a column's width in pixels. The UI prints all digits, so a narrow one would show 3.5e-8 as 3.5."""
    return 205 if any(word in column for word in ("gap", "igd", "Dataset")) else 105


def _groupings(runs: Sequence[Run]) -> list[_Grouping]:
    """Return the keys to group by: the names of problem and algorithm, and a hash if a name is ambiguous."""
    if not all(name in run.tags for run in runs for _, name in _BY_NAMES):  # the first release logged no names
        return [*_BY_PARAMS, _Grouping("tag", run_format.PROBLEM)]
    groupings = list(_BY_NAMES)
    for digest, name in _HASHES.items():
        if len({(run.tags[name], run.tags.get(digest)) for run in runs}) > len({run.tags[name] for run in runs}):
            groupings.append(_Grouping("tag", digest))
    return groupings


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


def _packed(state: dict[str, Any]) -> str:
    """Return the state as the value of a tag, compressed as the UI expects."""
    packed = base64.b64encode(zlib.compress(json.dumps(state).encode())).decode()
    name = "By problem and algorithm"
    return json.dumps({"name": name, "createdAt": int(time.time() * 1000), "state": f"deflate;{packed}"})
