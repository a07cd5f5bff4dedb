"""Reads the snapshots of a PyPSA folder. Their weights give the length of a period, whatever their timestamps say."""

import math
from datetime import datetime
from itertools import pairwise
from typing import NamedTuple

from eeld.formats import limits
from eeld.formats.log import ReadingLog, duration
from eeld.formats.pypsa.tables import Sheet, number
from eeld.formats.timeline import Timeline


class Snapshots(NamedTuple):
    """The snapshots' labels, and the hours that each counts for in the cost, the stored energy and the emission."""

    labels: list[str]
    hours: float
    store_hours: float
    emission_hours: float


def read_snapshots(sheet: Sheet, log: ReadingLog) -> Snapshots:
    if len(sheet.rows) > limits.PERIODS:
        raise log.fatal(sheet.file, limits.too_many("periods", limits.PERIODS))
    if "period" in sheet.header:
        log.fault(sheet.file, "investment periods are not modelled. Export one period alone.")
    named = [key for key in ("snapshot", "timestep") if key in sheet.header[1:]]
    labels = (sheet.column(named[0]) if named else sheet.names) or ["now"]
    keys = ("weightings",) * 3 if "weightings" in sheet.header else ("objective", "stores", "generators")
    weights = {key: _weight(sheet, key, log) for key in dict.fromkeys(keys)}
    snapshots = Snapshots(labels, *(weights[key] for key in keys))
    step = _step(labels)
    if step and not any(math.isclose(step, weight, rel_tol=1e-6) for weight in weights.values()):
        log.warn(
            f"The snapshots are {duration(step)} apart, but each weighs {duration(snapshots.hours)}, and the weight "
            "counts, as in PyPSA. If that is not meant, set the weights in snapshots.csv."
        )
    elif snapshots.hours != 1:
        log.note(f"A period lasts {duration(snapshots.hours)}, by the weight of the snapshots.")
    return snapshots


def _weight(sheet: Sheet, key: str, log: ReadingLog) -> float:
    """Return the weight that all snapshots have in one column, and log a fault if they differ."""
    weights = [number(cell or "1") or 0.0 for cell in sheet.column(key)] or [1.0]
    for line, weight in zip(sheet.lines, weights, strict=False):
        if not 0 < weight < math.inf:
            log.fault(f"{sheet.file}, line {line}", f"the weight {key} must be a number of hours above 0.")
            return 1.0
        if not math.isclose(weight, weights[0], rel_tol=1e-12):
            log.fault(
                f"{sheet.file}, line {line}",
                f"snapshots of unequal weight are not modelled: {key} is {weight:g} here and {weights[0]:g} above. "
                "Resample the network to equal steps.",
            )
            break
    return weights[0]


def timeline_of(snapshots: Snapshots) -> Timeline | None:
    """Their times, if all are timestamps. It has no length of a period, since the weights give that."""
    try:
        times = tuple(map(datetime.fromisoformat, snapshots.labels))
    except ValueError:
        return None
    return Timeline(times) if len({time.tzinfo is None for time in times}) == 1 else None


def _step(labels: list[str]) -> float | None:
    """Return the hours between the labels if they are evenly spaced timestamps, and otherwise None."""
    try:
        steps = {after - before for before, after in pairwise(map(datetime.fromisoformat, labels))}
    except (ValueError, TypeError):
        return None
    return steps.pop().total_seconds() / 3600 if len(steps) == 1 else None
