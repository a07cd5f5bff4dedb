"""A claim as it was printed, and how far rounding may have moved its numbers."""

import os
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from typing import Any

import numpy as np

from eeld.api import evaluate
from eeld.errors import EeldError
from eeld.formats import load_dispatch
from eeld.formats.series.dispatch import load_statuses
from eeld.formats.series.labels import by_device
from eeld.model.fleet import Flags, Floats
from eeld.model.system import System

_LARGEST_EXPONENT = 300


@dataclass(frozen=True, eq=False)
class Dispatch:
    """By period: the units' outputs, the stores' net discharges and, if they were printed, the links' flows.

    The true values may be their `margin` away. `on` has the units' statuses, if they were printed.
    """

    output: Floats
    margin: Floats
    on: Flags | None = None


@dataclass(frozen=True)
class Claim:
    """A dispatch, the claimed `totals` under the keys "cost" and "emission", or both."""

    dispatch: Dispatch | None
    totals: dict[str, Decimal]


def make_claim(
    system: System, demand: Floats, dispatch: Any, cost: object, emission: object, commitment: Any = None
) -> Claim:
    """Check what a user gave. The dispatch and the commitment may each be numbers, pasted text or a file."""
    if dispatch is None and commitment is not None:
        raise EeldError("Statuses alone cannot be audited: give the dispatch that goes with them.")
    if dispatch is None and cost is None and emission is None:
        raise EeldError("There is nothing to audit: give a dispatch, a claimed cost or a claimed emission.")
    if emission is not None and not system.has_emission:
        raise EeldError(f"{system.name} has no emission curves, so a claimed emission cannot be checked.")
    given = {"cost": cost, "emission": emission}
    totals = {name: _printed(value, f"claimed {name}") for name, value in given.items() if value is not None}
    return Claim(None if dispatch is None else _dispatch(system, demand, dispatch, commitment), totals)


def in_schedule_order(system: System, dispatch: Any) -> Any:
    """Return a dispatch with any labelled columns in the order of a schedule. It has the links only if it names one."""
    names = [*system.unit_names, *system.store_names]
    first = dispatch[0] if isinstance(dispatch, list | tuple) and dispatch else dispatch
    labels = {str(label).casefold() for axis in getattr(first, "axes", ()) for label in axis}
    has_links = any(name.casefold() in labels for name in system.link_names if name not in names)
    return by_device(dispatch, [*names, *system.link_names] if has_links else names, "dispatch")


def half_digit(number: Decimal) -> float:
    """Half of the last printed digit. Zeros before the point count as printed, unless an exponent stands for them."""
    return 0.5 * 10.0 ** min(int(number.as_tuple().exponent), _LARGEST_EXPONENT)


def _printed(value: object, label: str) -> Decimal:
    try:
        number = Decimal(str(value).strip().replace("−", "-"))
    except InvalidOperation:
        number = Decimal("NaN")
    if not number.is_finite() or abs(number.adjusted()) > _LARGEST_EXPONENT:
        raise EeldError(f"The {label} must be a plain number such as 8234.07, not {value!r}.")
    return number


def _dispatch(system: System, demand: Floats, given: Any, commitment: Any) -> Dispatch:
    units, devices = len(system.generators), [*system.unit_names, *system.store_names]
    with_links, source = units + system.devices.size, given
    if isinstance(given, str | os.PathLike):
        given = load_dispatch(os.fspath(given), devices, demand.size, system.link_names)
    table, commitment = np.array(given, dtype=object, ndmin=2), _statuses(system, demand.size, commitment, source)
    if not system.devices.size:
        evaluate(system, given, demand, commitment=commitment)  # refuses what is not an output by unit and period
    elif table.shape in ((demand.size, len(devices)), (demand.size, with_links)):
        outputs, discharges, flows = np.hsplit(table, [units, len(devices)])
        evaluate(
            system, outputs, demand, storage=discharges, link_flows=flows if flows.size else None, commitment=commitment
        )
    else:
        needs = f"{system.name} has storage, so its dispatch" if system.storage else f"A dispatch of {system.name}"
        stores = ", and then each store's net discharge, which is 0 where it is idle" * bool(system.storage)
        links = f" The flow on each link may follow, which makes {with_links}." * bool(system.links)
        raise EeldError(
            f"{needs} needs {demand.size} × {len(devices)} numbers: for each period the units' outputs{stores}.{links}"
        )
    output = np.array(given, dtype=float).reshape(demand.size, -1)
    numbers = [_printed(value, "output") for value in np.array(given, dtype=object).ravel()]
    on = None if commitment is None else np.array(commitment, dtype=float).reshape(demand.size, units) > 0
    return Dispatch(output, _margins(numbers).reshape(output.shape), on)


def _statuses(system: System, periods: int, commitment: Any, dispatch: Any) -> Any:
    """The statuses that were given apart, or else any that stand in the text or the file of the dispatch."""
    if isinstance(commitment, str | os.PathLike):
        if (statuses := load_statuses(os.fspath(commitment), system.unit_names, periods, alone=True)) is None:
            raise EeldError('The JSON of the statuses has no "commitment": give that of a result with one.')
        return statuses
    if commitment is None and isinstance(dispatch, str | os.PathLike):
        return load_statuses(os.fspath(dispatch), system.unit_names, periods)
    return commitment


def _margins(numbers: list[Decimal]) -> Floats:
    """How far each output may be from its printed value.

    Tables drop trailing zeros, so a short number is held to the decimals, or the significant digits, of the longest.
    """
    finest = min(int(number.as_tuple().exponent) for number in numbers)
    digits = max(len(number.as_tuple().digits) for number in numbers)
    places = [max(finest, number.adjusted() - digits + 1) if number else finest for number in numbers]
    return 0.5 * 10.0 ** np.minimum(places, 0)
