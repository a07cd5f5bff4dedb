"""`FrontSearch`, through which a Pareto method sees its problem."""

import numpy as np
from numpy.typing import ArrayLike

from eeld.model.fleet import Floats
from eeld.model.problem import Problem
from eeld.search.archive import Archive
from eeld.search.model_scoring import CEILING
from eeld.search.search import Search

SNAPSHOTS = 12


class FrontSearch(Search):
    """A search that also keeps the non-dominated feasible candidates, and snapshots of the front as it grows.

    `points` is the size that the front is to have. `snapshots` has the objectives of the front after some numbers of
    evaluations, which are evenly spaced on a log scale. They are of the archive, unless a method whose population is
    its front clears `is_archived` and takes its own.
    """

    def __init__(self, problem: Problem, budget: int, seed: int, points: int) -> None:
        super().__init__(problem, budget, seed)
        self.points = points
        self.archive = Archive(len(self.lower), len(self.objective_names))
        self.is_archived = True
        self.has_given_objectives = False
        self.snapshots: list[tuple[int, Floats]] = []
        self._due = np.unique(np.geomspace(max(budget / 200, 1), budget, SNAPSHOTS).round())

    def evaluate(self, population: ArrayLike) -> tuple[Floats, Floats]:
        repaired, scores = super().evaluate(population)
        self._keep(repaired, self._objectives_of(repaired, scores))
        return repaired, scores

    def evaluate_objectives(self, population: ArrayLike) -> tuple[Floats, Floats]:
        self.has_given_objectives = True
        repaired, scores = super().evaluate(population)
        values = self._objectives_of(repaired, scores)
        self._keep(repaired, values)
        return repaired, values

    @property
    def next_snapshot(self) -> int:
        """The number of evaluations after which a snapshot is due."""
        later = self._due[self._due > (self.snapshots[-1][0] if self.snapshots else 0)]
        return int(later[0]) if len(later) else self.budget + 1

    def take_snapshot(self, values: Floats) -> None:
        self.snapshots.append((self.used, values))

    def _keep(self, repaired: Floats, values: Floats) -> None:
        if self.is_archived:
            is_feasible = values[:, 0] <= CEILING
            self.archive.add(repaired[is_feasible], values[is_feasible])
            if self.used >= self.next_snapshot:
                self.take_snapshot(self.archive.contents()[1])
