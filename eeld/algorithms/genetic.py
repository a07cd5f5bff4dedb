"""A real-coded genetic algorithm."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from eeld.algorithms.traits import evaluated, lamarckian_option
from eeld.model.fleet import Floats
from eeld.options import option
from eeld.search.algorithm import MOST_MEMBERS, Algorithm
from eeld.search.search import Search


@dataclass(frozen=True)
class Genetic(Algorithm):
    """Real-coded genetic algorithm: binary tournaments, simulated binary crossover, polynomial mutation, elitism.

    Each parent is the better of two drawn at random. Two parents give two children that lie about as far apart as
    they do, and now and then an output of a child jumps. The best of parents and children together go on.
    """

    name: ClassVar[str] = "ga"
    population: int = option(50, "the number of parents, and of children in a generation", low=2, high=MOST_MEMBERS)
    crossover: float = option(0.9, "the chance that two parents are crossed", high=1.0)
    crossover_index: float = option(2.0, "η of the crossover; higher keeps children nearer their parents")
    mutations: float = option(1.0, "the mean number of outputs mutated in a child")
    mutation_index: float = option(10.0, "η of the mutation; higher makes smaller steps")
    lamarckian: bool = lamarckian_option(True)

    def run(self, search: Search) -> None:
        parents, scores = evaluated(search, search.random(self.population), self.lamarckian)
        while search.remaining:
            rivals = search.rng.integers(self.population, size=(2, 2, (self.population + 1) // 2))
            mothers, fathers = parents[np.where(scores[rivals[0]] <= scores[rivals[1]], rivals[0], rivals[1])]
            children = self._cross(search.rng, mothers, fathers)[: self.population]
            children, child_scores = evaluated(search, self._mutate(search, children), self.lamarckian)
            pool, pool_scores = np.vstack([parents, children]), np.concatenate([scores, child_scores])
            survivors = np.argsort(pool_scores, kind="stable")[: self.population]
            parents, scores = pool[survivors], pool_scores[survivors]

    def _cross(self, rng: np.random.Generator, mothers: Floats, fathers: Floats) -> Floats:
        draw, blend, swap = rng.random((3, *mothers.shape))
        spread = np.where(draw <= 0.5, 2 * draw, 1 / (2 - 2 * draw)) ** (1 / (self.crossover_index + 1))
        crossed = (rng.random((len(mothers), 1)) < self.crossover) & (blend < 0.5)
        shift = np.where(crossed, (np.where(swap < 0.5, spread, -spread) - 1) * (mothers - fathers) / 2, 0.0)
        return np.vstack([mothers + shift, fathers - shift])

    def _mutate(self, search: Search, children: Floats) -> Floats:
        rows, columns = np.nonzero(search.rng.random(children.shape) < self.mutations / children.shape[1])
        draw = 2 * search.rng.random(len(rows)) - 1
        step = np.sign(draw) * (1 - np.abs(draw) ** (1 / (self.mutation_index + 1)))
        children[rows, columns] += step * (search.upper - search.lower)[columns]
        return children
