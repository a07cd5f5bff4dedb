"""How a run holds its problem's bound, which may come, or be withdrawn, after the run is stored."""

from typing import Any, NamedTuple

from eeld.experiments.store import run_format
from eeld.experiments.store.base import Amendment, Run
from eeld.model.bound import CLOSED_GAP, Bound, withdrawal

_SOURCE, _REFUTED = "mlflow.eeld.bound", "mlflow.eeld.refuted"
_CLOSED, _RESOLUTION, _WITHDRAWN = "eeld.bound_closed", "eeld.bound_resolution", "eeld.bound_withdrawn"
_IMPORTED = "eeld.bound_imported"
TAGS = (_SOURCE, _REFUTED, _CLOSED, _RESOLUTION, _IMPORTED, run_format.BOUND_SOURCE)


class Source(NamedTuple):
    """A sweep's bound, and the key of the task that found it."""

    key: str
    bound: Bound


def source_of(run: Run) -> Source | None:
    """Return the sweep's bound that a run was given, even if it has been withdrawn since."""
    key, _, value = run.tags.get(_SOURCE, "").partition(" ")
    return Source(key, _bound(run, float(value))) if value else None


def bound_of(run: Run) -> Bound | None:
    """Return the bound that a run holds now: the sweep's, or the exact solver's own."""
    value = run_format.decode_metrics(run).get("bound")
    return None if value is None else _bound(run, value)


def refutation_of(run: Run) -> float | None:
    """Return the feasible objective that refuted the run's bound, or None if the bound was not withdrawn."""
    return float(run.tags[_REFUTED]) if run.tags.get(_REFUTED) else None


def is_imported(run: Run) -> bool:
    """Return whether a run's bound came with it from elsewhere, and has not been proven in this store since."""
    return run.tags.get(_IMPORTED) == "True" and bound_of(run) is not None


def mark_as_imported(run: Run) -> None:
    """Mark the bound of a run that is being imported, and drop what a sweep would take as found in this store."""
    run.tags.pop(_SOURCE, None)
    if _REFUTED in run.tags:
        run.tags[_REFUTED] = ""
    if bound_of(run):
        run.tags[_IMPORTED] = "True"


def columns(run: Run) -> dict[str, Any]:
    """Return a run's bound columns for `load_runs`. Runs of the first release do not say if it was closed."""
    has_bound = bound_of(run) is not None
    return {
        "bound_closed": {"True": True, "False": False}.get(run.tags.get(_CLOSED, "")) if has_bound else None,
        "bound_resolution": float(run.tags.get(_RESOLUTION, 0)) if has_bound else None,
        "bound_withdrawn": run.tags.get(_WITHDRAWN) or None,
        "bound_source": run_format.bound_source(run) if has_bound else None,
        "bound_imported": is_imported(run),
    }


def own_bound(run: Run) -> Amendment:
    """Return the amendment that records the bound and gaps of a run that brought its own bound, as `exact` does."""
    value, gap = run.metrics["bound"], run.metrics.get("gap")
    excess = run.metrics["objective"] - value
    divisor = excess / gap if gap else 0.0  # above the bound's size only if its resolution made it so
    resolution = divisor * CLOSED_GAP if divisor > 1.001 * abs(value) else 0.0
    return _bounding(run, Bound(value, gap is not None and gap <= CLOSED_GAP, resolution, run_format.bound_source(run)))


def bounded(run: Run, source: Source) -> Amendment:
    """Return the amendment that gives a run this bound and its gaps. A run keeps a higher bound of its own.

    An imported bound gives way to one that is as high, and to one that is closed, since no true bound is much higher.
    """
    own = None if is_imported(run) and source.bound.closed else bound_of(run)
    best = own if own and own.value > source.bound.value else source.bound
    amendment = _bounding(run, best)
    if is_imported(run) and best is source.bound:
        amendment.tags[_IMPORTED] = "False"
    amendment.tags[_SOURCE] = f"{source.key} {float(best.value)!r}"
    if _REFUTED in run.tags:
        amendment.tags |= {_REFUTED: "", _WITHDRAWN: ""}
    return amendment


def withdrawn(run: Run, bound: Bound, objective: float, key: str | None = None) -> Amendment:
    """Return the amendment that removes a refuted bound from a run, with its gaps, prices and optimal status.

    `objective` is the feasible value that lies below the bound. `key` is that of the task that found the bound.
    """
    tags = {_REFUTED: repr(float(objective)), _WITHDRAWN: withdrawal(bound.value, objective)}
    if key:
        tags[_SOURCE] = f"{key} {float(bound.value)!r}"
    if run.tags.get("eeld.status") == "optimal":
        tags |= {"eeld.status": "feasible"} | run_format.without_prices(run)
    return Amendment(tags, retracted=("bound", "gap", run_format.GAP_CURVE))


def _bound(run: Run, value: float) -> Bound:
    return Bound(
        value, run.tags.get(_CLOSED) == "True", float(run.tags.get(_RESOLUTION, 0)), run_format.bound_source(run)
    )


def _bounding(run: Run, bound: Bound) -> Amendment:
    """Return the amendment that sets a run's bound, and its gap and gap curve if it is feasible."""
    tags = {
        _CLOSED: str(bool(bound.closed)),
        _RESOLUTION: repr(float(bound.resolution)),
        run_format.BOUND_SOURCE: bound.source,
    }
    amendment = Amendment(tags, {"bound": float(bound.value)})
    gap = bound.gap(run.metrics["objective"]) if run.metrics.get("feasible") else None
    if gap is None:
        return amendment
    amendment.metrics["gap"] = gap
    history = run_format.decode_history(run)
    if history and "penalised_objective" not in run.metrics:  # a penalised curve may pass below the bound
        points = zip(history.evaluations.tolist(), map(bound.gap, history.objective.tolist()), strict=True)
        if curve := [(step, value) for step, value in points if value is not None]:
            amendment.curves[run_format.GAP_CURVE] = curve
    return amendment
