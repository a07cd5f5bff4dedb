"""How a run holds what a result says beyond its totals: flows, storage, gases and the prices of joint limits."""

from typing import Any

import numpy as np

from eeld.model.prices import FullLine
from eeld.model.result import Result, plain

ARRAYS = ("storage", "state_of_charge", "curtailed", "flows", "bus_prices", "reserve_price")
FIELDS = (*ARRAYS, "full_lines", "cap_prices", "emissions")
PRICES = ("bus_prices", "reserve_price", "full_lines", "cap_prices")
"""These rest on a proof, and are withdrawn with it."""


def as_data(result: Result) -> dict[str, Any]:
    """Return those of a result's `FIELDS` that are not empty, as plain values for JSON."""
    values = {name: plain(getattr(result, name)) for name in FIELDS}
    return {name: value for name, value in values.items() if value not in (None, [], {})}


def as_fields(data: dict[str, Any]) -> dict[str, Any]:
    """Return the arrays and objects of a result, from the plain values that `as_data` gave."""
    fields = dict(data)
    for name in ("price", *ARRAYS):
        if isinstance(data.get(name), list):
            fields[name] = np.array(data[name], dtype=float)
    if "full_lines" in data:
        fields["full_lines"] = tuple(FullLine(**line) for line in data["full_lines"])
    return fields
