"""Solves one version of a system's data at one demand, for the optima and bounds that claims are checked against."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from eeld.errors import InfeasibleError
from eeld.exact import Limits, solve_exactly
from eeld.model.bound import Bound, unless_refuted, withdrawal
from eeld.model.fleet import Floats
from eeld.model.objectives import make_objective
from eeld.model.problem import Problem
from eeld.model.system import System
from eeld.search.problems import make_problem

_LIMITS = Limits(tolerance=1e-8, seconds=20.0, search=False, price=False)
_SECOND_SECONDS = 90.0


@dataclass(frozen=True)
class Least:
    """The least value found of a cost or an emission, and the bound under it.

    `refusal` says why, if no dispatch meets the constraints. `withdrawal` says why, if the bound was refuted.
    """

    best: float
    bound: Bound | None
    refusal: str | None = None
    withdrawal: str | None = None
    solved: tuple[Problem, Floats] | None = field(default=None, compare=False)  # the problem, and its best schedule

    @property
    def proven(self) -> bool:
        return self.bound is not None and self.bound.closed

    @property
    def is_found(self) -> bool:
        """Whether any dispatch was found. The time may run out first, even if there is one."""
        return math.isfinite(self.best)

    def leaves_open(self, claimed: float) -> bool:
        """Whether a claimed value lies below the best found, and yet is not below the bound."""
        return not self.proven and (self.bound.value if self.bound else -math.inf) <= claimed < self.best

    def beside(self, feasible_value: float) -> "Least":
        """Return this result, with its bound withdrawn if a feasible dispatch of that value refutes it."""
        bound = Bound(math.inf) if self.refusal else self.bound
        if bound is None or unless_refuted(bound, feasible_value):
            return self
        return Least(feasible_value, None, withdrawal=withdrawal(bound.value, feasible_value))


class Copy:
    """One version of a system at one demand. Each optimum is solved when first needed and kept, for all claims."""

    def __init__(self, system: System, demand: Floats, name: str | None = None) -> None:
        self.system = system
        self.demand = demand
        self.name = name or system.name
        self._least: dict[str, Least] = {}
        self._solved_twice: set[str] = set()

    @cached_property
    def problem(self) -> Problem:
        """The problem for the evaluator.

        It is not checked for feasibility, since a dispatch can be priced regardless.
        """
        loads = tuple(self.demand.tolist()) if self.demand.ndim else float(self.demand)
        no_anchor = np.zeros((0, len(self.system.generators)))
        return Problem(self.system, loads, make_objective("cost"), 1, 0, None, no_anchor)

    def least(self, quantity: str) -> Least:
        """Return the least "cost" or "emission", with its bound."""
        if quantity not in self._least:
            self._least[quantity] = self._solve(quantity, None)
        return self._least[quantity]

    def least_for(self, quantity: str, claimed: float) -> Least:
        """Return the least value to judge a claim by.

        With commitment, more time often closes the gap. So the first claim that is left open gets a longer solve.
        """
        first = self.least(quantity)
        is_due = self.system.has_commitment and quantity not in self._solved_twice and not first.withdrawal
        if is_due and first.leaves_open(claimed):
            self._solved_twice.add(quantity)
            start = first.solved[1] if first.solved else None
            self._least[quantity] = self._solve(quantity, None, replace(_LIMITS, seconds=_SECOND_SECONDS), start)
        return self._least[quantity]

    def least_cost_under(self, emission_cap: float) -> Least:
        return self._solve("cost", emission_cap)

    def witness(self, quantity: str, feasible_value: float) -> None:
        """Record the value of a feasible dispatch. A bound above it is withdrawn, for later claims too."""
        self._least[quantity] = self.least(quantity).beside(feasible_value)

    def _solve(
        self, quantity: str, emission_cap: float | None, limits: Limits | None = None, start: Floats | None = None
    ) -> Least:
        if emission_cap is not None:  # a problem's cap takes the place of the system's own
            emission_cap = min(emission_cap, dict(self.system.emission_caps).get("emission", math.inf))
        try:
            problem = make_problem(self.system, quantity, self.demand, emission_cap, anchored=False)
            solution = solve_exactly(problem, limits or _LIMITS, start)
        except InfeasibleError as error:
            return Least(math.inf, None, refusal=str(error))
        solved = (problem, solution.dispatch) if math.isfinite(solution.objective) else None
        return Least(solution.objective, solution.proof, solved=solved)
