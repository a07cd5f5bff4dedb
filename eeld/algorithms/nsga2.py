"""pymoo's NSGA-II under our repair and budget: the outside baseline for fronts."""

from typing import Any

import numpy as np

from eeld.kernels.layout import layout_of
from eeld.kernels.repair import fully_repaired
from eeld.model.fleet import Floats
from eeld.search.search import Search


def nsga2_front(search: Search, points: int) -> Floats:
    """The last population, of `points` candidates. Repaired candidates replace their originals."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.core.repair import Repair
    from pymoo.optimize import minimize

    fleet = layout_of(search.problem).fleet
    shape = (-1, search.problem.periods, fleet.size)

    class Balanced(Repair):  # type: ignore[misc]
        def _do(self, problem: Any, candidates: Floats, **kwargs: Any) -> Floats:
            return np.array([fully_repaired(search.problem, candidate) for candidate in candidates])

    class Adapted(Problem):  # type: ignore[misc]
        def _evaluate(self, candidates: Floats, out: dict[str, Floats], *args: Any, **kwargs: Any) -> None:
            repaired, scores = search.evaluate(candidates)
            output = repaired.reshape(shape)
            out["F"] = np.column_stack([fleet.costs(output).sum(axis=(1, 2)), fleet.emissions(output).sum(axis=(1, 2))])
            out["G"] = (scores > search.ledger.tally.ceiling).astype(float)  # infeasible, or past the budget

    problem = Adapted(n_var=len(search.lower), n_obj=2, n_ieq_constr=1, xl=search.lower, xu=search.upper)
    method = NSGA2(pop_size=points, repair=Balanced())
    found = minimize(problem, method, ("n_eval", search.budget), seed=int(search.rng.integers(2**31)))
    return found.pop.get("X")[found.pop.get("G")[:, 0] == 0]
