"""The answer to a problem."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from eeld.model.bound import Bound, unless_refuted
from eeld.model.evaluator import Breach
from eeld.model.fleet import Flags, Floats, Ints
from eeld.model.prices import FullLine


@dataclass(frozen=True, eq=False)
class History:
    """The best candidate so far, after each of at most 64 counts of evaluations.

    It starts at the first feasible candidate. For a penalty method, `objective` includes the penalty.
    """

    evaluations: Ints
    objective: Floats
    cost: Floats
    emission: Floats | None

    def __len__(self) -> int:
        return len(self.evaluations)


@dataclass(frozen=True, eq=False)
class Series:
    """What an algorithm logged under one name, after each count of evaluations. A value may be NaN."""

    evaluations: Ints
    values: Floats


@dataclass(frozen=True, eq=False)
class Result:
    """A dispatch, priced and checked by the evaluator. Totals are sums over the periods.

    `status` is "optimal" (proven), "time_limit", "node_limit" or "gap_open" from the exact solver, "feasible" from
    any other algorithm, and "infeasible" if the dispatch breaks a constraint. docs/api.md has the other fields.
    """

    dispatch: Floats
    cost: float
    emission: float | None
    loss: float
    objective: float
    violation: float
    feasible: bool
    status: str
    evaluations: int
    seconds: float
    history: History = field(repr=False)
    bound: float | None = None
    gap: float | None = None
    price: float | Floats | None = None
    breaches: tuple[Breach, ...] = ()
    details: Mapping[str, float] = field(default_factory=dict)
    flows: Floats | None = None
    bus_prices: Floats | None = None
    storage: Floats | None = None
    emissions: Mapping[str, float] = field(default_factory=dict)
    state_of_charge: Floats | None = None
    curtailed: Floats | None = None
    full_lines: tuple[FullLine, ...] = ()
    reserve_price: float | Floats | None = None
    cap_prices: Mapping[str, float] = field(default_factory=dict)
    kernels: str | None = None
    constraint_prices: Mapping[str, float | Floats] = field(default_factory=dict)
    link_flows: Floats | None = None
    spilled: Floats | None = None
    commitment: Flags | None = None
    start_cost: float = 0.0
    bound_source: str | None = None
    objectives: Mapping[str, float] = field(default_factory=dict)
    variables: Mapping[str, float] = field(default_factory=dict)
    series: Mapping[str, Series] = field(default_factory=dict, repr=False)

    def with_bound(self, bound: float | Bound | None) -> "Result":
        """This result with a proven lower bound, unless it has a better one, and with its gap if it is feasible.

        A bound that this very dispatch refutes is not taken, and a warning says so.
        """
        proof = bound if bound is None or isinstance(bound, Bound) else Bound(bound)
        if self.feasible:
            proof = unless_refuted(proof, self.objective)
        if proof is None or (self.bound is not None and self.bound >= proof.value):
            return self
        gap = proof.gap(self.objective) if self.feasible else None
        return replace(self, bound=proof.value, gap=gap, bound_source=proof.source)

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain values for JSON."""
        return plain(self)


SCHEDULE_FIELDS = ("dispatch", "storage", "link_flows", "commitment")
"""The fields of a result, a front or a stored run that hold the columns of its schedule, in their order."""


def joined_schedule(fields: Mapping[str, Any]) -> Floats:
    """Those of the `SCHEDULE_FIELDS` that are there, side by side."""
    return np.concatenate([fields[name] for name in SCHEDULE_FIELDS if fields.get(name) is not None], axis=-1)


def plain(value: Any) -> Any:
    """Dataclasses and arrays as dicts and lists, with None for NaN and infinity."""
    if hasattr(value, "__dataclass_fields__"):
        value = {name: getattr(value, name) for name in value.__dataclass_fields__}
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not np.isfinite(value) else value
