"""How a run holds what a result says beyond its totals: flows, storage, gases, commitment, prices and series."""

from typing import Any

import numpy as np

from eeld.model.prices import FullLine
from eeld.model.result import Result, Series, plain

FIELDS = (
    *("storage", "state_of_charge", "curtailed", "flows", "bus_prices", "reserve_price", "full_lines", "cap_prices"),
    *("emissions", "constraint_prices", "link_flows", "spilled", "commitment", "objectives", "variables"),
    "series",
)
PRICES = ("bus_prices", "reserve_price", "full_lines", "cap_prices", "constraint_prices")
"""These rest on a proof, and are withdrawn with it."""


def as_data(result: Result) -> dict[str, Any]:
    """Return those of a result's `FIELDS` that are not empty, as plain values for JSON."""
    values = {name: plain(getattr(result, name)) for name in FIELDS}
    return {name: value for name, value in values.items() if value not in (None, [], {})}


def as_fields(data: dict[str, Any]) -> dict[str, Any]:
    """Return the arrays and objects of a result, from the plain values that `as_data` gave."""
    fields = {name: _with_arrays(value) for name, value in data.items() if name != "full_lines"}
    if "full_lines" in data:
        fields["full_lines"] = tuple(FullLine(**line) for line in data["full_lines"])
    if "commitment" in data:
        fields["commitment"] = np.array(data["commitment"], dtype=bool)
    if "series" in data:
        fields["series"] = {name: _series(**points) for name, points in data["series"].items()}
    return fields


def _series(evaluations: list[int], values: list[float | None]) -> Series:
    series = Series(np.array(evaluations, dtype=np.int64), np.array(values, dtype=float))
    if not (series.evaluations.shape == series.values.shape == (len(values),) and values):
        raise ValueError("a series needs one value for each count of evaluations")
    return series


def _with_arrays(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _with_arrays(item) for key, item in value.items()}
    return np.array(value, dtype=float) if isinstance(value, list) else value
