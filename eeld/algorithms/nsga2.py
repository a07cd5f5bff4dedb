"""pymoo's NSGA-II under our repair and budget: the outside baseline for fronts."""

from typing import Any

import numpy as np

from eeld.kernels.layout import candidate_totals
from eeld.kernels.repair import fully_repaired
from eeld.model.fleet import Floats
from eeld.search.search import Search


def nsga2_front(search: Search, points: int) -> Floats:
    """The last population, of `points` candidates. Repaired candidates replace their originals.

    With commitment each has one more gene, from 0 to 1: the weight of emission in the economic dispatch of its repair.
    """
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.core.repair import Repair
    from pymoo.optimize import minimize

    size, extra = len(search.lower), int(search.problem.system.has_commitment)
    cost_size, emission_size, _ = search.problem.magnitudes

    def repaired(genes: Floats) -> Floats:
        weights = ((1 - genes[-1]) * emission_size, genes[-1] * cost_size) if extra else None
        return np.concatenate([fully_repaired(search.problem, genes[:size], weights), genes[size:]])

    class Balanced(Repair):  # type: ignore[misc]
        def _do(self, problem: Any, candidates: Floats, **kwargs: Any) -> Floats:
            return np.array([repaired(genes) for genes in candidates])

    class Adapted(Problem):  # type: ignore[misc]
        def _evaluate(self, candidates: Floats, out: dict[str, Floats], *args: Any, **kwargs: Any) -> None:
            scored, scores = search.evaluate(candidates[:, :size])
            out["F"] = np.column_stack(list(candidate_totals(search.problem, scored).values()))
            out["G"] = (scores > search.ledger.tally.ceiling).astype(float)  # infeasible, or past the budget

    lower, upper = np.append(search.lower, [0.0] * extra), np.append(search.upper, [1.0] * extra)
    problem = Adapted(n_var=size + extra, n_obj=2, n_ieq_constr=1, xl=lower, xu=upper)
    method = NSGA2(pop_size=points, repair=Balanced())
    found = minimize(problem, method, ("n_eval", search.budget), seed=int(search.rng.integers(2**31)))
    return found.pop.get("X")[found.pop.get("G")[:, 0] == 0, :size]
