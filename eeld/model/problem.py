"""A problem: a system, a demand and an objective, checked once."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from eeld.model.evaluator import Evaluation, assess, whole_schedule
from eeld.model.fleet import Floats
from eeld.model.limits import Balance, Cap, Islands, JointLimit, Ramps, joint_limits
from eeld.model.objectives import Objective
from eeld.model.system import System
from eeld.model.windows import Windows, cap_tolerance, make_windows

L = TypeVar("L", bound=JointLimit)


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise cost_weight × cost + emission_weight × emission. Made by `eeld.search.problems.make_problem`.

    `anchor` is a feasible schedule that was found without a look at cost or emission, and may break a cap. It has no
    rows where repair needs none.
    """

    system: System
    demand: float | tuple[float, ...]
    objective: Objective
    cost_weight: float
    emission_weight: float
    emission_cap: float | None
    anchor: Floats

    def __getstate__(self) -> dict[str, Any]:
        return {spec.name: getattr(self, spec.name) for spec in fields(self)}

    @property
    def periods(self) -> int:
        return len(self.demand) if isinstance(self.demand, tuple) else 1

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape in which users get a dispatch: it has a period axis only if the demand is a list."""
        size = len(self.system.generators)
        return (len(self.demand), size) if isinstance(self.demand, tuple) else (size,)

    @cached_property
    def loads(self) -> Floats:
        """The demand of each period."""
        return np.array(self.demand, dtype=float).reshape(-1)

    @cached_property
    def windows(self) -> Windows:
        return make_windows(self.system.fleet, self.loads)

    @property
    def is_joint(self) -> bool:
        """Whether its units are joined by more than the balance, the ramps and its own emission cap."""
        return self.system.has_joint_limits

    @cached_property
    def limits(self) -> tuple[JointLimit, ...]:
        return joint_limits(self.system, self.windows) if self.is_joint else ()

    @cached_property
    def balance(self) -> Balance:
        """The balance of each island, or else of the whole system."""
        return self.limit(Islands) or Balance(self.system, self.windows)

    @cached_property
    def ramps(self) -> Ramps:
        return Ramps(self.system, self.windows)

    @cached_property
    def cap(self) -> Cap | None:
        """Its own emission cap, as a constraint."""
        return None if self.emission_cap is None else Cap(self.system, self.windows, "emission", self.emission_cap)

    @cached_property
    def constraints(self) -> tuple[JointLimit, ...]:
        """All that joins its units and periods: the balance, the system's limits, the ramps and its own cap."""
        every = [self.balance, *self.limits, self.ramps, *filter(None, [self.cap])]
        return tuple({limit.kind: limit for limit in every}.values())

    def limit(self, kind: type[L]) -> L | None:
        """Its first joint limit of exactly this kind, if it has one."""
        return next((limit for limit in self.limits if type(limit) is kind), None)

    def schedule(self, dispatch: Floats) -> Floats:
        """A row for each period, with the units, stores, links and statuses. A dispatch may lack the later ones."""
        return whole_schedule(self.system, dispatch.reshape(self.periods, -1), self.windows)

    def by_period(self, values: Floats) -> Floats:
        """As users get an array whose first axis is the period: with that axis only if the demand is a list."""
        return values if isinstance(self.demand, tuple) else values[0]

    @cached_property
    def cap_tolerance(self) -> float:
        return cap_tolerance(self.system.fleet, self.windows, self.emission_cap)

    @cached_property
    def magnitudes(self) -> tuple[float, float, float]:
        """Bounds on the summed sizes of all terms of cost, of emission and of the balance, in any one period."""
        return self.system.fleet.magnitudes(self.windows.low.min(axis=0), self.windows.high.max(axis=0))

    @cached_property
    def memo(self) -> dict[str, Any]:
        """What has been worked out for this problem, kept for the next seed."""
        return {}

    def first(self, periods: int) -> "Problem":
        """The same problem, cut off after so many periods."""
        return replace(self, demand=tuple(self.loads[:periods].tolist()), anchor=self.anchor[:periods])

    def minimising(self, quantity: str) -> "Problem":
        """The same system and demand with "cost" or "emission" alone as the objective, and no cap."""
        return replace(self, cost_weight=quantity == "cost", emission_weight=quantity == "emission", emission_cap=None)

    def evaluate(self, dispatch: Floats) -> Evaluation:
        """Price and check a dispatch."""
        return assess(self.system, self.schedule(dispatch), self.windows, self.emission_cap, self.limits)

    def value(self, evaluation: Evaluation) -> float:
        """The objective of an evaluated dispatch."""
        return self.cost_weight * evaluation.cost + self.emission_weight * (evaluation.emission or 0.0)

    def feasible_value(self, dispatch: Floats) -> float:
        """The objective of a dispatch, or infinity if it is not feasible."""
        evaluation = self.evaluate(dispatch)
        return self.value(evaluation) if evaluation.feasible else np.inf
