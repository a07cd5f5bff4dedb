"""An experiment's runs as a tidy frame."""

import warnings
import zlib
from collections.abc import Collection, Sequence
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from eeld.experiments.store import bounds, readings, records, run_format
from eeld.experiments.store.base import FAILED, FINISHED, Run, Store
from eeld.experiments.store.location import StoreWarning, open_experiment, open_store
from eeld.formats import system_from_dict
from eeld.model.system import System
from eeld.reports.labels import counted, listed
from eeld.reports.problem_keys import PROBLEM_COLUMNS

_FACTS = (
    *("run_id", "status", "error", "kind", "system", "system_hash", "demand", "periods", "losses", "objective_name"),
    *("emission_cap", "problem_id", "algorithm", "code", "deterministic", "budget", "seed", "feasible"),
)
_METRICS = (*run_format.RESULT_METRICS, "hypervolume", "igd_plus")
_LATER = (
    *(key for key in PROBLEM_COLUMNS if key not in _FACTS),
    *("bound_closed", "bound_resolution", "bound_withdrawn", "front_gap", "price"),
    *(name for name in readings.FIELDS if name not in ("commitment", "series")),
    *("kernels", "commitment", "bound_imported", "bound_source", "start_cost", "keeps", "series"),
    *("spacing", "hypervolume_curve"),
)
_OBJECTS = ("dispatch", "history", "front", "system_data", "demand_profile")
_NUMBERS = ("emission_cap", "period_hours", "bound_resolution", "front_gap", "start_cost", "spacing", *_METRICS)
Row = dict[str, Any]


def load_runs(experiment: str) -> pd.DataFrame:
    """The finished and failed runs of an experiment, one a row. docs/sweeps.md lists the columns.

    The store is the one that MLFLOW_TRACKING_URI names, or else the one under the working folder.
    """
    return runs_frame([experiment])


def runs_frame(experiments: Sequence[str], run_ids: Collection[str] | None = None) -> pd.DataFrame:
    """The runs of these experiments, or those of them with these ids.

    A run that cannot be read is left out with a warning, which `attrs["unreadable"]` repeats.
    """
    rows: list[Row] = []
    unreadable: dict[str, str] = {}
    if experiments:
        with open_store() as store:
            for experiment in experiments:
                rows += _rows(store, experiment, None if run_ids is None else set(run_ids), unreadable)
    extra = sorted({name for row in rows for name in row} - {*_FACTS, *_METRICS, *_LATER, *_OBJECTS})
    options, details = [name for name in extra if "." in name], [name for name in extra if "." not in name]
    frame = pd.DataFrame(rows, columns=[*_FACTS, *options, *_METRICS, *details, *_OBJECTS, *_LATER])
    frame = frame.astype(dict.fromkeys(_NUMBERS, float))
    if unreadable:
        frame.attrs["unreadable"] = _complaint(unreadable)
        warnings.warn(frame.attrs["unreadable"], StoreWarning, stacklevel=3)
    return frame


def _rows(store: Store, experiment: str, run_ids: set[str] | None, unreadable: dict[str, str]) -> list[Row]:
    """`unreadable` gets the reason for each run that is left out."""
    ranked: dict[str, tuple[tuple[bool, int, str], Row]] = {}
    for run in store.read(open_experiment(store, experiment).id):
        is_wanted = run_ids is None or run.id in run_ids
        if not (is_wanted and run_format.is_ours(run) and run.status in (FINISHED, FAILED)):
            continue
        if lost := run_format.lost_tags(run):
            unreadable[run.id] = f"{run.name} lacks the tag {lost[0]}"
            continue
        key, rank = run.tags[run_format.KEY], run_format.precedence(run)
        if key not in ranked or rank < ranked[key][0]:
            try:
                ranked[key] = rank, row_of(run)
            except (ValueError, KeyError, TypeError, zlib.error):
                unreadable[run.id] = f"{run.name} has a tag that was edited or cut short"
    # Read after the runs, so that a sweep under way has stored the system of each.
    system = cache(partial(_system, open_experiment(store, experiment).tags))
    rows = sorted((row for _, row in ranked.values()), key=_order)
    for row in rows:
        row["system_data"] = system(row["system_hash"])
        if row["system_data"] is None:
            unreadable[row["run_id"]] = f"the experiment lacks the data of {row['system']}"
    return [row for row in rows if row["system_data"] is not None]


def _system(tags: dict[str, str], digest: str) -> System | None:
    try:
        return system_from_dict(records.read_record(tags, records.Address(records.SYSTEM, digest)))
    except (ValueError, zlib.error):
        return None


def _complaint(unreadable: dict[str, str]) -> str:
    them = "them" if len(unreadable) > 1 else "it"
    reasons = listed(dict.fromkeys(unreadable.values()), 3)
    return (
        f"{counted(len(unreadable), 'run')} cannot be read, and no table counts {them}: {reasons}. "
        "Delete such a run in the UI, and repeat its sweep."
    )


def row_of(run: Run) -> Row:
    """Return a run's row of the frame, without its `system_data`."""
    config, metrics, tags = run_format.decode_json(run, "config"), run_format.decode_metrics(run), run.tags
    facts = run_format.problem_facts(config)
    row: Row = dict(metrics)
    for group in ("system", "objective", "algorithm", "front"):
        row |= run_format.flatten(config, group)
    row.pop("system.path", None)  # the hashes tell files apart; where they lay does not
    row.pop("algorithm.path", None)
    row.pop("front.path", None)
    row.pop("front.objectives", None)  # they belong to the problem, which has them as objective.names
    return (row | facts | bounds.columns(run) | run_format.decode_readings(run)) | {
        "run_id": run.id,
        "status": run.status,
        "error": tags.get("eeld.error"),
        "system_hash": tags["eeld.system"],
        "problem_id": tags[run_format.PROBLEM],
        "algorithm": config[run_format.method_group(config)]["name"],
        "keeps": run_format.keeps(run, config),
        "code": tags["eeld.code"],
        "deterministic": tags["eeld.deterministic"] == "True",
        "budget": config["budget"],
        "seed": config["seed"],
        "kernels": tags.get(run_format.KERNELS),
        "feasible": bool(metrics.get("feasible")),
        "dispatch": run_format.decode_dispatch(run),
        "history": run_format.decode_history(run),
        "front": run_format.decode_json(run, "front"),
        "hypervolume_curve": run_format.decode_json(run, "hypervolume_curve"),
        "demand_profile": np.array(config["demand"], dtype=float, ndmin=1),
    }


def _order(row: Row) -> tuple[Any, ...]:
    """By problem, method and seed, whichever run finished first."""
    options = sorted((name, _sortable(value)) for name, value in row.items() if "." in name)
    problem = (row["system"], row["periods"], row["demand_profile"].sum(), row["objective_name"], row["problem_id"])
    return *problem, row["kind"], row["algorithm"], options, row["budget"], row["code"], row["seed"]


def _sortable(value: object) -> tuple[float, str]:
    return (value, "") if isinstance(value, int | float) else (np.inf, str(value))
