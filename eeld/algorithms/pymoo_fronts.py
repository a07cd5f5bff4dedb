"""pymoo's multi-objective algorithms under our repair and budget: the outside baselines for fronts."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import import_module
from types import SimpleNamespace
from typing import Any, ClassVar

import numpy as np

from eeld.algorithms.adapters import built, missing_extra, seeded
from eeld.algorithms.traits import lamarckian_option
from eeld.kernels.repair import fully_repaired
from eeld.model.fleet import Floats
from eeld.model.problem import Problem
from eeld.options import option
from eeld.search.algorithm import MOST_MEMBERS, Algorithm, Proposal
from eeld.search.archive import non_dominated_rows, scale_of
from eeld.search.front_search import FrontSearch
from eeld.search.model_scoring import CEILING, UNUSABLE
from eeld.search.search import Search
from eeld.search.several import even_weights

_ARCHIVE = "draw the front from all candidates tried, as for a user's method, and not from the last population"


@dataclass(frozen=True)
class PymooFront(Algorithm):
    """One of pymoo's classes, with its own operators. `home` is its module and its name there."""

    home: ClassVar[str]
    takes_constraints: ClassVar[bool] = True
    population: int = option(0, "the number of members; 0 makes it that of the points", high=MOST_MEMBERS)
    archive: bool = option(True, _ARCHIVE)
    settings: Mapping[str, Any] = field(default_factory=dict, metadata={"doc": "arguments of the method, by name"})
    lamarckian: bool = lamarckian_option(True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not missing_extra("pymoo"):
            self._build(members=3, objectives=2, extent=np.ones(2), repair=None)

    def declines(self, problem: Problem) -> str | None:
        reason = missing_extra("pymoo")
        return f"{self.name} needs the pymoo extra. {reason}" if reason else super().declines(problem)

    def run(self, search: Search) -> Proposal | None:
        from pymoo.optimize import minimize

        assert isinstance(search, FrontSearch)
        search.is_archived = self.archive
        extent = np.ones(len(search.objective_names))

        def after_generation(method: Any) -> None:
            values = method.pop.get("F")
            values = values[values[:, 0] <= CEILING]
            if len(values):
                extent[:] = scale_of(values)[1]
            if not self.archive and search.used >= search.next_snapshot:
                search.take_snapshot(values[non_dominated_rows(values)])

        repair = _system_repair(search) if self.lamarckian and not search.model_scorer else None
        method = self._build(max(self.population or search.points, len(extent)), len(extent), extent, repair)
        problem, seed = self._problem(search, repair), int(search.rng.integers(2**31))
        with seeded(seed):
            last = minimize(problem, method, ("n_eval", search.budget), seed=seed, callback=after_generation).pop
        if self.archive:
            return None
        rows = last.get("X" if repair else "repaired")
        return Proposal(rows[last.get("F")[:, 0] <= CEILING, : len(search.lower)])

    def _build(self, members: int, objectives: int, extent: Floats, repair: Any) -> Any:
        module, _, name = self.home.rpartition(".")
        kind = getattr(import_module(f"pymoo.algorithms.moo.{module}"), name)
        return built(self.name, kind, self.settings, repair=repair, **self._arguments(members, objectives, extent))

    def _arguments(self, members: int, objectives: int, extent: Floats) -> dict[str, Any]:
        """Return the arguments that set its size. `extent` follows the population's range in each objective."""
        return {"pop_size": members}

    def _problem(self, search: FrontSearch, repair: Any) -> Any:
        from pymoo.core.problem import Problem as PymooProblem

        size, takes_constraints = len(search.lower), self.takes_constraints
        writes_back = self.lamarckian and not repair

        class Adapted(PymooProblem):  # type: ignore[misc]
            def _evaluate(self, genes: Floats, out: dict[str, Floats], *args: Any, **kwargs: Any) -> None:
                repaired, values = search.evaluate_objectives(genes[:, :size])
                out["F"] = np.minimum(values, UNUSABLE)
                out["repaired"] = repaired  # pymoo gives its individuals whatever an evaluation returns
                if writes_back:
                    out["X"] = repaired
                if takes_constraints:
                    breach = np.where(values[:, 0] > CEILING, out["F"][:, 0] / CEILING, 0.0)
                    out["G"] = breach if search.model_scorer else np.sign(breach)  # a system's repair seldom fails

        extra = int(bool(repair) and search.problem.system.has_commitment)
        lower, upper = np.append(search.lower, [0.0] * extra), np.append(search.upper, [1.0] * extra)
        objectives = len(search.objective_names)
        return Adapted(n_var=size + extra, n_obj=objectives, n_ieq_constr=int(takes_constraints), xl=lower, xu=upper)


def _system_repair(search: Search) -> Any:
    """Return the system's repair as an operator of pymoo, which then drops the children that it makes equal.

    With commitment each candidate has one more gene, from 0 to 1: the weight of emission in the economic dispatch of
    its repair.
    """
    from pymoo.core.repair import Repair

    size, (cost_size, emission_size, _) = len(search.lower), search.problem.magnitudes

    def repaired(genes: Floats) -> Floats:
        weights = ((1 - genes[-1]) * emission_size, genes[-1] * cost_size) if len(genes) > size else None
        return np.concatenate([fully_repaired(search.problem, genes[:size], weights), genes[size:]])

    class Balanced(Repair):  # type: ignore[misc]
        def _do(self, problem: Any, candidates: Floats, **kwargs: Any) -> Floats:
            return np.array([repaired(genes) for genes in candidates])

    return Balanced()


@dataclass(frozen=True)
class Nsga2(PymooFront):
    """NSGA-II: survival by non-dominated sorting, and then by crowding distance."""

    name: ClassVar[str] = "nsga2"
    home: ClassVar[str] = "nsga2.NSGA2"
    archive: bool = option(False, _ARCHIVE)


@dataclass(frozen=True)
class Spea2(PymooFront):
    """SPEA2: survival by the strength of a member's dominators, and then by the distance to its neighbours."""

    name: ClassVar[str] = "spea2"
    home: ClassVar[str] = "spea2.SPEA2"


@dataclass(frozen=True)
class SmsEmoa(PymooFront):
    """SMS-EMOA: survival by non-dominated sorting, and then by the contribution to the hypervolume."""

    name: ClassVar[str] = "sms_emoa"
    home: ClassVar[str] = "sms.SMSEMOA"


@dataclass(frozen=True)
class Nsga3(PymooFront):
    """NSGA-III: survival by non-dominated sorting, and then by niches around evenly spaced reference directions."""

    name: ClassVar[str] = "nsga3"
    home: ClassVar[str] = "nsga3.NSGA3"

    def _arguments(self, members: int, objectives: int, extent: Floats) -> dict[str, Any]:
        return {"pop_size": members, "ref_dirs": even_weights(objectives, members)}


@dataclass(frozen=True)
class Moead(PymooFront):
    """MOEA/D: a member for each of some evenly spaced weights, which shares its children with its neighbours.

    pymoo's form does not scale the objectives, so that cost would swamp emission. Here the Tchebycheff distance is
    measured in the population's ranges. It takes no constraints either, and needs none: an infeasible candidate is
    worse than any feasible one in every objective.
    """

    name: ClassVar[str] = "moead"
    home: ClassVar[str] = "moead.MOEAD"
    takes_constraints: ClassVar[bool] = False

    def _arguments(self, members: int, objectives: int, extent: Floats) -> dict[str, Any]:
        def tchebycheff(values: Floats, weights: Floats, ideal_point: Floats) -> Floats:
            return np.max(np.maximum(weights, 1e-6) * (values - ideal_point) / extent, axis=1)

        return {"ref_dirs": even_weights(objectives, members), "decomposition": SimpleNamespace(do=tchebycheff)}
