"""A proven lower bound, the gap to it, and what happens if a feasible dispatch refutes it."""

import warnings
from dataclasses import dataclass

CLOSED_GAP = 1e-7
"""The relative gap that counts as optimal, unless the user asks for another."""

OWN, HIGHS = "eeld", "HiGHS"
"""The sources of a bound: eeld's Lagrangian relaxation, or the branch and cut of HiGHS on a problem with commitment."""


class BoundWarning(UserWarning):
    """A feasible dispatch lies below a bound. That is a fault in eeld, and the bound is withdrawn."""


@dataclass(frozen=True)
class Bound:
    """No feasible dispatch has an objective below `value`.

    `closed` says that a dispatch reaches it. Otherwise the optimum may lie anywhere above, and a gap to this bound
    can overstate the distance from the optimum. `resolution` is the difference in the objective that is too small to
    tell, since rounding and the evaluator's tolerance can make it up. `source` says whose arithmetic proves it.
    """

    value: float
    closed: bool = False
    resolution: float = 0.0
    source: str = OWN

    def gap(self, objective: float) -> float | None:
        """Return the relative optimality gap, (objective − bound) / |bound|, or None where that is undefined.

        Near zero the resolution alone would keep every gap open, so the divisor is at least resolution / `CLOSED_GAP`.
        """
        size = max(abs(self.value), self.resolution / CLOSED_GAP)
        if size == 0:
            return 0.0 if objective == 0 else None
        return (objective - self.value) / size

    def is_refuted_by(self, objective: float) -> bool:
        """Whether a feasible dispatch with this objective shows the bound to be wrong."""
        return objective < self.value


def proven(source: str | None) -> str:
    """As in "proven by HiGHS". A proof of eeld's own needs no name."""
    return "proven" if source in (None, OWN) else f"proven by {source}"


def proven_bound(source: str | None) -> str:
    """As in "the proven bound", or "HiGHS's bound"."""
    return "the proven bound" if source in (None, OWN) else f"{source}'s bound"


def withdrawal(bound: float, objective: float) -> str:
    """Return the warning for a bound that a feasible dispatch refutes."""
    return (
        f"The bound {bound:.12g} is withdrawn: a feasible dispatch reaches {objective:.12g}. This is a fault in eeld, "
        "and not in your data or your result. Please report it, with the system and the command."
    )


def unless_refuted(bound: Bound | None, objective: float) -> Bound | None:
    """Return the bound. If a feasible dispatch with this objective lies below it, warn and return None instead."""
    if bound is not None and bound.is_refuted_by(objective):
        warnings.warn(withdrawal(bound.value, objective), BoundWarning, stacklevel=3)
        return None
    return bound
