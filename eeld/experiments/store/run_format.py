"""How a result is laid out as an MLflow run, and read back. docs/sweeps.md describes the layout.

Everything lives in the database and nothing in files, so that a store can be moved, and read in one pass. Tags that
start with `mlflow.` hold packed data, which MLflow's UI does not show.
"""

import base64
import json
import math
import re
import shlex
import sys
import time
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from eeld import __version__
from eeld.algorithms.traits import kept_candidates
from eeld.errors import EeldError
from eeld.experiments.cases import Case, Failure
from eeld.experiments.fingerprints import fingerprint
from eeld.experiments.store import readings
from eeld.experiments.store.base import FAILED, FINISHED, Dataset, Run
from eeld.experiments.store.texts import LONGEST, compact_json, joined, packed, split, storable, unpacked
from eeld.model.bound import OWN
from eeld.model.fleet import Floats
from eeld.model.problem import Problem
from eeld.model.result import History, Result, joined_schedule, plain
from eeld.reports.labels import problem_label, span
from eeld.reports.problem_keys import PROBLEM_COLUMNS

if TYPE_CHECKING:
    from eeld.analysis.fronts import Front

FORMAT = 1
KEY, FORMAT_TAG, PROBLEM = "eeld.key", "eeld.format", "eeld.problem"
PROBLEM_NAME, VARIANT = "problem", "algorithm"
KERNELS, BOUND_SOURCE, KEEPS = "eeld.kernels", "eeld.bound_source", "eeld.keeps"
RESULT_METRICS = ("cost", "emission", "loss", "objective", "violation", "bound", "gap", "evaluations", "seconds")
CURVES = ("best_objective", "best_cost", "best_emission")
GAP_CURVE, HYPERVOLUME_CURVE = "best_gap", "eeld.hypervolume_curve"
_OWN_SERIES = "series."  # starts the name of a curve that the algorithm logged
NEEDED = (KEY, PROBLEM, "eeld.system", "eeld.code", "eeld.deterministic", "eeld.config")
ANSWERS = ("eeld.dispatch", "eeld.status", "eeld.front")
_HISTORY, READINGS = "mlflow.eeld.history", "mlflow.eeld.readings"
_RESERVED = (*CURVES, GAP_CURVE, "front_gap")
_NOT_EDITS = ("system.path", "system.demand", "system.period_hours")
_LONGEST_NAME = 250


def run_key(identity: str, seed: int) -> str:
    return f"{identity}-{seed}"


def identity_of(run: Run) -> str:
    """The identity of a run's case: its key without its seed."""
    return run.tags[KEY].rpartition("-")[0]


def encode_run(case: Case, seed: int, answer: "Result | Front | Failure") -> Run:
    config = case.config | {"seed": seed}
    texts = {
        KEY: run_key(case.identity, seed),
        FORMAT_TAG: str(FORMAT),
        "eeld.version": __version__,
        PROBLEM: case.problem_id,
        PROBLEM_NAME: problem_name(case)[:_LONGEST_NAME],
        VARIANT: case.variant[:_LONGEST_NAME],
        "eeld.system": case.system_hash,
        "eeld.code": case.code,
        "eeld.deterministic": str(case.deterministic),
        "eeld.command": shlex.join(["eeld", "run", *case.words, f"seed={seed}"]),
        "eeld.config": compact_json(config),
        "mlflow.source.name": "eeld run",
        "mlflow.source.type": "LOCAL",
    } | case.tags
    texts |= {KEEPS: case.method.keeps} if case.method.keeps else {}
    metrics: dict[str, Any] = {}
    curves = {}
    if isinstance(answer, Failure):
        texts |= {"eeld.error": answer.cause[:LONGEST]} | ({"eeld.traceback": answer.trace} if answer.trace else {})
    elif isinstance(answer, Result):
        metrics = {
            _key(name.replace(".", "_")): value for name, value in answer.details.items() if name not in _RESERVED
        }
        metrics |= {name: getattr(answer, name) for name in (*RESULT_METRICS, "feasible")}
        texts |= {"eeld.status": answer.status, "eeld.dispatch": compact_json(answer.dispatch.tolist())}
        metrics |= {gas_metric(gas): total for gas, total in answer.emissions.items()}
        metrics |= {} if answer.commitment is None else {"start_cost": answer.start_cost}
        texts |= {BOUND_SOURCE: answer.bound_source} if answer.bound_source else {}
        texts |= _reading_tags(answer) | ({KERNELS: answer.kernels} if answer.kernels else {})
        history = answer.history
        rows = [history.evaluations, history.objective, history.cost, history.emission]
        table = np.array([row for row in rows if row is not None], dtype="<f8")
        texts[_HISTORY] = f"{len(table)}:{base64.b64encode(table.tobytes()).decode()}"
        steps = history.evaluations.tolist()
        curves = {k: list(zip(steps, row, strict=True)) for k, row in zip(CURVES, table[1:].tolist(), strict=False)}
        for name, own in answer.series.items():
            curves[_OWN_SERIES + name] = list(zip(own.evaluations.tolist(), own.values.tolist(), strict=True))
        curves = {name: [point for point in points if math.isfinite(point[1])] for name, points in curves.items()}
        metrics |= {name: None for name in ("cost", "emission") if math.isnan(metrics[name] or 0)}  # under a model
    else:
        size = len(answer.cost)
        metrics = {"evaluations": answer.evaluations, "seconds": answer.seconds, "feasible": size > 0, "points": size}
        texts |= {"eeld.front": compact_json(answer.to_dict())} | ({KERNELS: answer.kernels} if answer.kernels else {})
    now = int(time.time() * 1000)
    return Run(
        name=storable(case.title(f"seed={seed}"))[:_LONGEST_NAME],
        status=FAILED if isinstance(answer, Failure) else FINISHED,
        start_time=now - round(metrics.get("seconds", 0) * 1000),
        end_time=now,
        tags={key: part for name, text in texts.items() for key, part in split(name, storable(text)).items()},
        metrics={name: float(value) for name, value in metrics.items() if value is not None},
        params=_params(config),
        curves={name: points for name, points in curves.items() if points},
        dataset=_dataset(case),
    )


def _reading_tags(result: Result) -> dict[str, str]:
    """All readings are packed in one text. Those that fit a tag get one too, to be read in the UI."""
    tags = {} if result.price is None else {"eeld.price": compact_json(plain(result.price))}
    if data := readings.as_data(result):
        texts = {f"eeld.{name}": compact_json(value) for name, value in data.items()}
        tags |= {name: text for name, text in texts.items() if len(text) <= LONGEST} | {READINGS: packed(data)}
    return tags


def without_prices(run: Run) -> dict[str, str]:
    """The tags that take a run's prices back."""
    shown = [name for name in readings.PRICES if f"eeld.{name}" in run.tags]
    return {f"eeld.{name}": "null" for name in ("price", *shown)}


def gas_metric(gas: str) -> str:
    return _key(f"emission_{gas}".replace(".", "_"))


def problem_name(case: Case) -> str:
    """As a report would label it, with the edits to its system."""
    config = case.config
    facts = problem_facts(config) | flatten(config, "objective") | {"system_data": case.problem.system}
    edits = [f"{key}={value}" for key, value in flatten(config, "system").items() if key not in _NOT_EDITS]
    return ", ".join([problem_label(facts), *edits])


def _dataset(case: Case) -> Dataset:
    system, path = case.problem.system, case.config["system"].get("path")
    kind, source = ("local", {"uri": str(path)}) if path else ("code", {"tags": {"eeld.system": case.system_hash}})
    profile = compact_json({"num_rows": len(system.generators)})
    return Dataset(
        storable(system.name)[:_LONGEST_NAME], case.system_hash, kind, storable(compact_json(source)), profile
    )


def problem_facts(config: Mapping[str, Any]) -> dict[str, Any]:
    """What a run's config says of its problem, under the names of the columns of `load_runs`."""
    facts = {key: _cell(config.get(key, usual)) for key, usual in PROBLEM_COLUMNS.items()}
    facts["unit_commitment"] = config.get("commitment")
    if isinstance(caps := config.get("emission_cap"), dict):
        facts["emission_cap"] = caps.get("emission")
        facts |= {f"emission_cap.{gas}": cap for gas, cap in caps.items() if gas != "emission"}
    if model := config.get("model"):
        facts |= {"model": model["name"]} | {k: v for k, v in flatten(config, "model").items() if k != "model.path"}
    return facts | {
        "reserve": _profile_label(config, "reserve"),
        "kind": "front" if "front" in config else "dispatch",
        "system": config["system"]["name"],
        "demand": _profile_label(config, "demand"),
        "periods": len(config["demand"]) if isinstance(config["demand"], list | tuple) else 1,
        "objective_name": config["objective"]["name"],
    }


def is_ours(run: Run) -> bool:
    """Whether eeld logged this run. One in a later format is refused, not misread."""
    if int(run.tags.get(FORMAT_TAG, FORMAT)) > FORMAT:
        raise EeldError(f"The run {run.id} was logged by a later version of eeld than {__version__}: upgrade eeld.")
    return FORMAT_TAG in run.tags or KEY in run.tags


def method_group(config: Mapping[str, Any]) -> str:
    """The key of a run's config that holds its method."""
    return "front" if "front" in config else "algorithm"


def names_a_file(run: Run) -> bool:
    """Whether a run's method is a user's own."""
    config = decode_json(run, "config")
    return "path" in config[method_group(config)]


def keeps(run: Run, config: Mapping[str, Any]) -> str | None:
    """Which candidates a run's method went on from. Of a release that did not record that, its config tells."""
    node = config[method_group(config)]
    return run.tags.get(KEEPS) or kept_candidates(node["name"], node, is_users="path" in node)


def lost_tags(run: Run) -> list[str]:
    """The tags without which one of our runs cannot be read, and which it lacks: MLflow's UI lets a user delete any."""
    lost = [name for name in NEEDED if name not in run.tags]
    if run.status == FINISHED:
        answers = ("eeld.front",) if "objective" not in run.metrics else ("eeld.dispatch", "eeld.status")
        lost += [name for name in answers if name not in run.tags]
    return lost


def precedence(run: Run) -> tuple[bool, int, str]:
    """Of the runs with one key, the least counts: the first that finished, or else the latest that failed."""
    return run.status != FINISHED, run.end_time if run.status == FINISHED else -run.end_time, run.id


def decode_metrics(run: Run) -> dict[str, float]:
    """Without the curves. MLflow stores infinity as the largest float, and a retracted metric may be NaN."""
    top = sys.float_info.max
    kept = {k: v for k, v in run.metrics.items() if k not in (*CURVES, GAP_CURVE) and not math.isnan(v)}
    return {k: v * math.inf if abs(v) == top else v for k, v in kept.items() if not k.startswith(_OWN_SERIES)}


def bound_source(run: Run) -> str:
    """Whose arithmetic proves a run's bound. Releases that did not record it had only their own."""
    return run.tags.get(BOUND_SOURCE, OWN)


def decode_json(run: Run, name: str) -> Any:
    return json.loads(joined(run.tags, f"eeld.{name}") or "null")


def decode_dispatch(run: Run) -> Floats | None:
    values = decode_json(run, "dispatch")
    return None if values is None else np.array(values, dtype=float)


def decode_readings(run: Run) -> dict[str, Any]:
    """The fields of its result that come of a network, storage, a reserve, gases or commitment, and its `price`."""
    text = joined(run.tags, READINGS)
    data = unpacked(text) if text else {}
    if run.tags.get("eeld.price") == "null":
        data = {name: value for name, value in data.items() if name not in readings.PRICES}
    elif "eeld.price" in run.tags:
        data["price"] = decode_json(run, "price")
    return readings.as_fields(data)


def decode_schedule(run: Run) -> Floats | None:
    """The dispatch, with the stores, the links and the statuses after the units in each period."""
    dispatch = decode_dispatch(run)
    return None if dispatch is None else joined_schedule(decode_readings(run) | {"dispatch": dispatch})


def decode_history(run: Run) -> History | None:
    count, _, text = joined(run.tags, _HISTORY).partition(":")
    if not count:
        return None
    table = np.frombuffer(base64.b64decode(text), dtype="<f8").reshape(int(count), -1).copy()
    return History(table[0].astype(np.int64), table[1], table[2], table[3] if len(table) > 3 else None)


def decode_result(run: Run, problem: Problem) -> Result:
    """The result of a finished run on `problem`."""
    metrics, dispatch, history = decode_metrics(run), decode_dispatch(run), decode_history(run)
    schedule = decode_schedule(run)
    assert dispatch is not None and schedule is not None and history is not None
    values: dict[str, Any] = {name: metrics.pop(name, None) for name in RESULT_METRICS}
    values["evaluations"] = int(values["evaluations"])
    values |= decode_readings(run)
    for gas in values.get("emissions", ()):
        metrics.pop(gas_metric(gas), None)
    if "commitment" in values:
        values["start_cost"] = metrics.pop("start_cost", 0.0)
    return Result(
        **values,
        dispatch=dispatch,
        feasible=bool(metrics.pop("feasible")),
        status=run.tags["eeld.status"],
        history=history,
        breaches=problem.evaluate(schedule).breaches,
        details=metrics,
        kernels=run.tags.get(KERNELS),
        bound_source=None if values["bound"] is None else bound_source(run),
    )


def _profile_label(config: Mapping[str, Any], key: str) -> float | str | None:
    """The demand or the reserve: a short label if it is a profile, and else as it is."""
    value = config.get(key)
    if isinstance(value, list | tuple):
        length = span(len(value), config.get("period_hours", 1.0))
        return f"{length}, peak {max(value):g} ({fingerprint(value)[:6]})"
    return value


def flatten(config: Mapping[str, Any], group: str) -> dict[str, Any]:
    """A group's options under their dotted keys, with lists and mappings as JSON."""
    return {f"{group}.{key}": _cell(value) for key, value in config.get(group, {}).items() if key != "name"}


def _cell(value: Any) -> Any:
    return json.dumps(value, sort_keys=True) if isinstance(value, list | tuple | dict) else value


def _params(config: Mapping[str, Any]) -> dict[str, str]:
    params = {key: value for key, value in config.items() if not isinstance(value, dict)}
    for group, node in config.items():
        if isinstance(node, dict):
            params |= {group: node.get("name", _cell(node))} | flatten(config, group)
    params |= {"algorithm": params.get("front") or params["algorithm"]}
    params |= {key: _profile_label(config, key) for key in ("demand", "reserve")}
    return {_key(key): storable(str(value))[:LONGEST] for key, value in params.items()}


def _key(name: object) -> str:
    """A name in MLflow's alphabet."""
    return re.sub(r"[^\w .-]|^\.", "_", str(name))[:250] or "_"
