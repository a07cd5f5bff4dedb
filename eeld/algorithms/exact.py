"""The exact solver as an algorithm."""

import math
import warnings
from dataclasses import dataclass
from typing import ClassVar

from eeld.errors import EeldWarning
from eeld.exact import Limits, solve_exactly
from eeld.model.problem import Problem
from eeld.options import option
from eeld.search.algorithm import Algorithm, Proposal
from eeld.search.model_problem import ModelProblem
from eeld.search.search import Search


@dataclass(frozen=True)
class Exact(Algorithm):
    """The optimum with a proven lower bound and the marginal price, by Lagrangian branch and bound.

    A price on power lets each unit be minimised alone, which gives a lower bound. Where the units' answers do not
    add up to a dispatch, the range of one is split, until a dispatch reaches the least bound. See docs/methods/.
    """

    name: ClassVar[str] = "exact"
    deterministic: ClassVar[bool] = True
    needs_anchor: ClassVar[bool] = False
    tolerance: float = option(Limits.tolerance, "the relative gap that counts as optimal", low=1e-8, high=1.0)
    time_limit: float = option(Limits.seconds, "seconds after which it returns its best dispatch and bound")
    node_limit: int = option(Limits.nodes, "nodes after which it does the same", low=1)

    def declines(self, problem: Problem) -> str | None:
        if isinstance(problem, ModelProblem):
            return (
                f"exact proves its answers from a system's own curves and limits, and cannot see into the model "
                f"{problem.model.name}: try firefly, pso, ga or slsqp."
            )
        return None

    def run(self, search: Search) -> Proposal:
        solution = solve_exactly(search.problem, Limits(self.tolerance, self.time_limit, self.node_limit))
        if solution.objective == math.inf and solution.status in ("time_limit", "node_limit"):
            warnings.warn(
                f"exact reached its {solution.status} before it found a feasible dispatch of "
                f"{search.problem.system.name}. One may still exist: raise that option.",
                EeldWarning,
                stacklevel=2,
            )
        elif solution.objective == math.inf:
            name = search.problem.system.name
            warnings.warn(
                f"exact found no feasible dispatch of {name}, and could not rule one out.", EeldWarning, stacklevel=2
            )
        price = None if solution.price is None else solution.price / search.problem.system.period_hours
        details: dict[str, float] = {"nodes": solution.nodes}
        own_bound = solution.bound if solution.own_bound is None else solution.own_bound
        if math.isfinite(own_bound):
            details["own_bound"] = own_bound
        return Proposal(
            solution.dispatch.copy(), details, solution.proof, price, solution.status, solution.prices, is_direct=True
        )
