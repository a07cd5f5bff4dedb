"""A Pareto method of your own: a multi-objective differential evolution in plain NumPy.

Try it with `eeld front ieee30 --method examples/my_pareto.py`.
"""

from dataclasses import dataclass

import numpy as np

import eeld


@dataclass(frozen=True)
class MyPareto(eeld.Algorithm):
    """Differential evolution in which each member minimises a weighted Tchebycheff distance of its own."""

    lamarckian = True  # it goes on from the repaired rows; reports say so
    population: int = 40
    step: float = 0.5
    crossover: float = 0.5

    def run(self, search: eeld.Search) -> None:
        rng = search.rng
        # evaluate_objectives() gives the repaired rows, and a column for each objective. All are minimised.
        members, values = search.evaluate_objectives(search.random(self.population))
        weights = rng.dirichlet(np.full(values.shape[1], 0.5), self.population)
        while search.remaining:
            plus, minus = (members[rng.permutation(self.population)] for _ in range(2))
            crossed = rng.random(members.shape) < self.crossover
            trials, trial_values = search.evaluate_objectives(members + crossed * self.step * (plus - minus))
            ideal = np.minimum(values, trial_values).min(axis=0)
            scale = weights / (np.median(values, axis=0) - ideal + 1e-12)
            better = (scale * (trial_values - ideal)).max(axis=1) < (scale * (values - ideal)).max(axis=1)
            members[better], values[better] = trials[better], trial_values[better]
        # Nothing to return: the front is drawn from the non-dominated candidates that were tried.
