"""Particle swarm optimisation."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from eeld.algorithms.base import Algorithm
from eeld.algorithms.firefly import MOST_MEMBERS
from eeld.algorithms.scoring import Ledger, remaining, score
from eeld.algorithms.search import Search
from eeld.compiled import kernel
from eeld.model.curves import copy
from eeld.model.fleet import Floats
from eeld.model.packed import Packed
from eeld.options import option


@dataclass(frozen=True)
class ParticleSwarm(Algorithm):
    """Particle swarm with Clerc and Kennedy's constriction coefficients, on a ring."""

    name: ClassVar[str] = "pso"
    population: int = option(20, "the number of particles", low=2, high=MOST_MEMBERS)
    inertia: float = option(0.7298, "the share of its velocity that a particle keeps")
    cognitive: float = option(1.49618, "the pull toward a particle's own best")
    social: float = option(1.49618, "the pull toward the best of its neighbourhood")
    neighbours: int = option(2, "how many particles on each side of the ring it listens to", low=1)
    speed_limit: float = option(0.5, "the longest move, as a share of a unit's range")

    def run(self, search: Search) -> None:
        state = np.zeros((3, self.population, len(search.lower)))
        state[0] = search.random(self.population)
        fastest = self.speed_limit * (search.upper - search.lower)
        pulls = (self.inertia, self.cognitive, self.social, min(self.neighbours, self.population // 2))
        _swarm(search.model, search.ledger, search.rng, state, np.empty(self.population), fastest, pulls)


@kernel
def _swarm(
    model: Packed,
    ledger: Ledger,
    rng: np.random.Generator,
    state: Floats,
    records: Floats,
    fastest: Floats,
    pulls: tuple[float, float, float, int],
) -> None:
    position, velocity, best = state[0], state[1], state[2]
    inertia, cognitive, social, neighbours = pulls
    count, size = position.shape
    for i in range(count):
        records[i] = score(model, ledger, position[i])
        copy(position[i], best[i])
    for turn in range(remaining(ledger)):
        i = leader = turn % count
        for j in range(i - neighbours, i + neighbours + 1):
            other = j + count if j < 0 else j - count if j >= count else j
            if records[other] < records[leader]:
                leader = other
        for k in range(size):
            speed = inertia * velocity[i, k] + cognitive * rng.random() * (best[i, k] - position[i, k])
            speed += social * rng.random() * (best[leader, k] - position[i, k])
            velocity[i, k] = min(max(speed, -fastest[k]), fastest[k])
            position[i, k] += velocity[i, k]
        value = score(model, ledger, position[i])
        if value < records[i]:
            records[i] = value
            copy(position[i], best[i])
