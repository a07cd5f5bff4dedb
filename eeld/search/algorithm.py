"""The base class of all algorithms, and the answer that one may return."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar

from eeld.kernels.joint.packed import why_unfit
from eeld.model.bound import Bound
from eeld.model.fleet import Floats
from eeld.model.prices import Prices
from eeld.model.problem import Problem
from eeld.options import check_options
from eeld.search.features import FEATURES, features, supported
from eeld.search.search import Search

MOST_MEMBERS = 100_000  # of a population


@dataclass(frozen=True)
class Proposal:
    """An algorithm's answer, where that is not simply the best candidate it had scored.

    With storage, each period of `dispatch` ends with the stores' net discharges.
    """

    dispatch: Floats
    details: Mapping[str, float] = field(default_factory=dict)
    bound: Bound | None = None
    price: float | Floats | None = None
    status: str = "feasible"
    prices: Prices | None = None
    is_direct: bool = False  # found without scoring any candidate, so that it counts as the run's one evaluation


@dataclass(frozen=True)
class Algorithm:
    """A way to propose dispatches. Subclass it as a frozen dataclass, whose fields are the options."""

    name: ClassVar[str] = ""
    default_budget: ClassVar[int] = 10_000
    deterministic: ClassVar[bool] = False
    """True if the seed makes no difference."""
    needs_anchor: ClassVar[bool] = True
    """Whether it scores candidates, whose repair falls back on a feasible schedule that must be found beforehand."""
    supports: ClassVar[frozenset[str]] = frozenset(FEATURES)
    """The features of a problem that it can take. Repair gives a search all of them."""

    def __init_subclass__(cls) -> None:
        if "name" not in vars(cls):
            cls.name = cls.__name__

    def __post_init__(self) -> None:
        check_options(self)

    def declines(self, problem: Problem) -> str | None:
        """Why this algorithm cannot take `problem`, or None if it can."""
        if reason := why_unfit(problem):
            return f"{self.name} {reason}"
        taken = supported(self.supports)
        missing = [feature for feature in features(problem) if feature not in taken]
        return f"{self.name} does not handle {' or '.join(missing)}: try firefly_memetic or exact." if missing else None

    def run(self, search: Search) -> Proposal | None:
        """Spend the budget of `search`. Unless this returns a proposal, the answer is the best candidate scored."""
        raise NotImplementedError
