"""An algorithm of your own: differential evolution in plain NumPy.

Try it with `eeld solve valve13 --algorithm examples/my_algorithm.py`.
"""

from dataclasses import dataclass

import numpy as np

import eeld


@dataclass(frozen=True)
class MyEvolution(eeld.Algorithm):
    """Differential evolution, rand/1/bin."""

    population: int = 40
    step: float = 0.6
    crossover: float = 0.3
    lamarckian: bool = True  # go on from the repaired rows, and not from those proposed; reports say which

    def scored(self, search: eeld.Search, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        # evaluate() repairs each row, charges it to the budget, and gives the rows back with their scores.
        repaired, scores = search.evaluate(rows)
        return repaired if self.lamarckian else rows.clip(search.lower, search.upper), scores

    def run(self, search: eeld.Search) -> None:
        rng = search.rng  # all randomness comes from here, so that a seed repeats
        members, scores = self.scored(search, search.random(self.population))
        while search.remaining:
            base, plus, minus = (members[rng.permutation(self.population)] for _ in range(3))
            crossed = rng.random(members.shape) < self.crossover
            crossed[np.arange(self.population), rng.integers(members.shape[1], size=self.population)] = True
            trials, trial_scores = self.scored(search, np.where(crossed, base + self.step * (plus - minus), members))
            better = trial_scores < scores
            members[better], scores[better] = trials[better], trial_scores[better]
        # Nothing to return: the answer is the best candidate that was scored.
