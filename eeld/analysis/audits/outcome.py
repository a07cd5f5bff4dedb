"""The result of an audit: its verdict, its misses and its figures."""

from dataclasses import dataclass
from typing import Any

from eeld.model.evaluator import Breach
from eeld.model.result import plain

HOLDS = "holds"
NEAR_MISS = "near miss"
HOLDS_ON_A_VARIANT = "holds on a variant"
FAILS = "fails"

NEAR = 1e-5
"""A miss is near if it is at most this share of the demand, the cost or the emission."""


@dataclass(frozen=True)
class Figure:
    """Cost or emission: as claimed, as repriced, and the least there can be.

    `best` is the least value found, and the optimum if `proven`. `gap` is that of a dispatch that passes, or else
    of a claim that stands alone. `bound` is None if it was withdrawn. Both `best` and `bound` are infinite if no
    dispatch serves the demand, and `best` alone if none was found in time. `bound_source` is as in a `Result`.
    """

    claimed: float | None
    repriced: float | None
    best: float
    bound: float | None
    proven: bool
    gap: float | None
    below_bound: bool
    mismatch: bool
    bound_source: str | None = None


@dataclass(frozen=True)
class Miss:
    """One fault and its size. It is either a `breach` by the dispatch, or a `finding` about a claim.

    `check` is "constraints", "repricing", "bound" or "front". `amount` is in the unit of `quantity`, which is "power",
    "cost", "emission", "hours" or a user's "constraint". `share` is the amount over the peak demand, the horizon, or
    the figure that was missed.
    """

    check: str
    quantity: str
    amount: float
    share: float
    near: bool
    breach: Breach | None = None
    finding: str | None = None


@dataclass(frozen=True)
class Audit:
    """The outcome of an audit. `breaches` are those that rounding cannot explain; `findings` fault the claims.

    `misses` has both, with their sizes. `notes` qualify the verdict, and fault nobody's result. Every field is about
    the system as it was given, but for the name of the `variant` on which the claim holds and the audit `on_variant`.
    `start_cost` is the part of `cost` that is paid for starts and stops.
    """

    passed: bool
    feasible: bool | None
    cost: float | None
    emission: float | None
    loss: float | None
    violation: float | None
    breaches: tuple[Breach, ...]
    findings: tuple[str, ...]
    figures: dict[str, Figure]
    verdict: str
    misses: tuple[Miss, ...] = ()
    notes: tuple[str, ...] = ()
    variant: str | None = None
    on_variant: "Audit | None" = None
    start_cost: float | None = None

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain values for JSON, with the `bound`, `bound_source` and `gap` of the cost."""
        cost = self.figures.get("cost")
        return plain(self) | {key: plain(getattr(cost, key, None)) for key in ("bound", "bound_source", "gap")}
