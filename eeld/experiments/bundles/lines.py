"""A run as one line of JSON, and the check that a line holds a run which every reader of the store can take."""

import json
import math
import re
import zlib
from collections.abc import Callable, Mapping
from typing import Any

from eeld.experiments.bundles.archive import MOST_HELD, DamageError, parse_json, require
from eeld.experiments.store import readings, run_format
from eeld.experiments.store.base import FAILED, FINISHED, Dataset, Run
from eeld.experiments.store.catalogue import Entry
from eeld.experiments.store.frame import row_of
from eeld.experiments.store.texts import compact_json, joined, split, storable, unpacked, unpacks_within
from eeld.options import is_number
from eeld.reports.labels import problem_label

Check = Callable[[Any], object]
MALFORMED = (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError, zlib.error)
"""What decoding raises for data of the wrong shape."""

_CONFIG = "eeld.config"
_NAME = re.compile(r"[\w ./:-]{1,250}")  # what MLflow takes for a tag, a param or a metric
_SINGLE_VALUED = (*run_format.RESULT_METRICS, "feasible", "front_gap", "hypervolume", "igd_plus", "spacing")


def text(longest: int) -> Check:
    return lambda value: isinstance(value, str) and len(value) <= longest and storable(value) == value


def mapping(check: Check, name: Check = _NAME.fullmatch) -> Check:
    return lambda value: isinstance(value, dict) and all(name(key) and check(item) for key, item in value.items())


def _optional(check: Check) -> Check:
    return lambda value: value is None or check(value)


def _is_integer(value: object) -> bool:
    return type(value) is int and abs(value) < 2**63


def _is_count(value: object) -> bool:
    return type(value) is int and value >= 0


def _is_curve(points: Any) -> bool:
    is_paired = isinstance(points, list) and all(isinstance(point, list) and len(point) == 2 for point in points)
    if not (is_paired and all(_is_integer(step) and (value is None or is_number(value)) for step, value in points)):
        return False
    steps = [step for step, _ in points]
    return bool(steps) and steps == sorted(set(steps))


def _is_series(value: object) -> bool:
    return is_number(value) or (isinstance(value, list) and bool(value) and all(map(is_number, value)))


def _is_group(node: object) -> bool:
    return isinstance(node, dict) and isinstance(node.get("name"), str)


def _is_dataset(value: Any) -> bool:
    return bool(mapping(text(8000))(value)) and value.keys() == set(Dataset._fields)


_FIELDS: dict[str, Check] = {
    "name": text(250),
    "status": lambda value: value in (FINISHED, FAILED),
    "start_time": _is_integer,
    "end_time": _is_integer,
    "config": lambda value: isinstance(value, dict),
    "metrics": mapping(_optional(is_number)),
    "params": mapping(text(8000)),
    "tags": mapping(text(8000)),
    "curves": mapping(_is_curve),
    "dataset": _optional(_is_dataset),
}
_IS_SWITCH = _optional(lambda value: isinstance(value, bool))
_IS_WEIGHTS = mapping(is_number, name=text(8000))
_CONFIG_KEYS: dict[str, Check] = {
    "system": _is_group,
    "objective": _is_group,
    "algorithm": _optional(_is_group),
    "front": _optional(_is_group),
    "model": _optional(_is_group),
    "seed": _is_count,
    "budget": _is_count,
    "demand": _is_series,  # and so no path of a profile
    "reserve": _optional(_is_series),
    "period_hours": _optional(is_number),
    "emission_cap": _optional(lambda value: is_number(value) or _IS_WEIGHTS(value)),
    "emergency_rating": _optional(lambda value: is_number(value) or isinstance(value, str)),
    "pollutants": _optional(_IS_WEIGHTS),
    "losses": _IS_SWITCH,
    "network": _IS_SWITCH,
    "contingencies": _IS_SWITCH,
}


def check_types(data: object, checks: Mapping[str, Check], subject: str) -> None:
    """Require a JSON object in which each key passes its check. A key that is absent counts as null."""
    if not isinstance(data, dict):
        raise DamageError(f"{subject} is no JSON object")
    for key, check in checks.items():
        require(check(data.get(key)), f"{subject} has no valid {key!r}")


def encode_line(run: Run) -> bytes:
    """Return the line of a run that `Store.get_whole` gave. NaN is written as null."""
    line = {
        "name": run.name,
        "status": run.status,
        "start_time": run.start_time,
        "end_time": run.end_time,
        "config": run_format.decode_json(run, "config"),
        "metrics": {key: _or_null(value) for key, value in run.metrics.items()},
        "params": run.params,
        "tags": {key: value for key, value in run.tags.items() if not _holds_config(key)},
        "curves": {key: [(step, _or_null(value)) for step, value in points] for key, points in run.curves.items()},
        "dataset": run.dataset and run.dataset._asdict(),
    }
    return json.dumps(line, separators=(",", ":")).encode() + b"\n"


def decode_line(line: bytes, subject: str) -> Run:
    """Return the run of a line, or raise DamageError. `subject` names the line in that error."""
    data = parse_json(line, subject)
    check_types(data, _FIELDS, subject)
    check_types(data["config"], _CONFIG_KEYS, f"the config of {subject}")
    require(not any(map(_holds_config, data["tags"])), f"{subject} has a second config among its tags")
    require(data["curves"].keys().isdisjoint([*data["metrics"], *_SINGLE_VALUED]), f"{subject} has a metric as a curve")
    run = Run(
        name=data["name"],
        status=data["status"],
        start_time=data["start_time"],
        end_time=data["end_time"],
        tags=data["tags"] | split(_CONFIG, storable(compact_json(data["config"]))),
        metrics={key: _or_nan(value) for key, value in data["metrics"].items()},
        params=data["params"],
        curves={key: [(step, _or_nan(value)) for step, value in points] for key, points in data["curves"].items()},
        dataset=data["dataset"] and Dataset(**data["dataset"]),
    )
    try:
        _check_readable(run, subject)
    except MALFORMED:
        raise DamageError(f"{subject} has a tag that was edited or cut short") from None
    return run


def _check_readable(run: Run, subject: str) -> None:
    """Read a run as a sweep and a report do."""
    require(run_format.is_ours(run), f"{subject} is no run of eeld")
    for tag in run_format.lost_tags(run):
        raise DamageError(f"{subject} lacks the tag {tag}")
    if packed := joined(run.tags, run_format.READINGS):
        require(unpacks_within(packed, MOST_HELD), f"{subject} has readings of over {MOST_HELD:,} bytes")
        require(unpacked(packed).keys() <= set(readings.FIELDS), f"{subject} has readings of an unknown kind")
    Entry.of(run)
    row = row_of(run)
    problem_label(row)
    has_front, has_dispatch = "eeld.front" in run.tags, "eeld.dispatch" in run.tags
    require(not (has_front and has_dispatch), f"{subject} has both a dispatch and a front")  # one would go unchecked
    if run.status == FINISHED:
        totals = ("objective",) if row.get("model") else ("objective", "cost")  # a model need name no cost
        numbers = ("evaluations", "seconds", *(totals if row["kind"] == "dispatch" else ()))
        for name in (*numbers, *(("front",) if row["kind"] == "front" else ("dispatch", "history"))):
            require(row.get(name) is not None, f"{subject} has finished, and lacks its {name}")


def _holds_config(tag: str) -> bool:
    return tag == _CONFIG or tag.startswith(f"{_CONFIG}.")


def _or_null(value: float) -> float | None:
    return None if math.isnan(value) else value


def _or_nan(value: float | None) -> float:
    return math.nan if value is None else float(value)
