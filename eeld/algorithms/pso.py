"""Particle swarm optimisation."""

import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from eeld.algorithms.traits import evaluated, lamarckian_option
from eeld.kernels.compiler import SEARCHING, heed_interrupt, inner, kernel
from eeld.kernels.curves import clip, copy
from eeld.kernels.packed import Packed
from eeld.model.fleet import Floats
from eeld.options import option
from eeld.search.algorithm import MOST_MEMBERS, Algorithm
from eeld.search.scoring import Ledger, score_all
from eeld.search.search import Search

_DRAWS = 20_000  # random numbers are drawn in blocks of about this many pairs


class Particles(NamedTuple):
    position: Floats
    velocity: Floats
    score: Floats
    best: Floats  # the best position that each has had
    best_score: Floats
    scored: Floats  # what is repaired and scored: the positions themselves, or a copy if repair is Baldwinian


class Pulls(NamedTuple):
    inertia: float
    cognitive: float
    social: float
    neighbours: int
    top_speed: Floats  # along each output
    lamarckian: bool
    lower: Floats
    upper: Floats


@dataclass(frozen=True)
class ParticleSwarm(Algorithm):
    """Particle swarm with Clerc and Kennedy's constriction coefficients, on a ring.

    A particle keeps some of its velocity, and is pulled by random amounts toward its own best position and toward
    the best of its neighbours'. News of a good position thus travels slowly around the ring.
    """

    name: ClassVar[str] = "pso"
    population: int = option(20, "the number of particles", low=2, high=MOST_MEMBERS)
    inertia: float = option(0.7298, "the share of its velocity that a particle keeps")
    cognitive: float = option(1.49618, "the pull toward a particle's own best")
    social: float = option(1.49618, "the pull toward the best of its neighbourhood")
    neighbours: int = option(2, "how many particles on each side of the ring it listens to", low=1)
    speed_limit: float = option(0.5, "the longest move, as a share of a unit's range")
    lamarckian: bool = lamarckian_option(True)

    def run(self, search: Search) -> None:
        count, size = self.population, len(search.lower)
        position, score = evaluated(search, search.random(count), self.lamarckian)
        scored = position if self.lamarckian else position.copy()
        particles = Particles(position, np.zeros((count, size)), score, position.copy(), score.copy(), scored)
        top_speed = self.speed_limit * (search.upper - search.lower)
        strengths, neighbours = (self.inertia, self.cognitive, self.social), min(self.neighbours, count // 2)
        pulls = Pulls(*strengths, neighbours, top_speed, self.lamarckian, search.lower, search.upper)
        while search.remaining:
            generations = min(math.ceil(search.remaining / count), _DRAWS // (count * size) + 1)
            draws = search.rng.random((generations, count, 2, size))
            _swarm(search.model, search.ledger, particles, pulls, draws)


@kernel(SEARCHING)
def _swarm(model: Packed, ledger: Ledger, particles: Particles, pulls: Pulls, draws: Floats) -> None:
    """Run a generation for each block of `draws`."""
    count = len(particles.position)
    for generation in range(len(draws)):
        for i in range(count):
            heed_interrupt()
            leader = _leader(particles.best_score, i, pulls.neighbours)
            _move(particles, i, leader, pulls, draws[generation, i])
        score_all(model, ledger, particles.scored, particles.score)
        for i in range(count):
            if particles.score[i] < particles.best_score[i]:
                particles.best_score[i] = particles.score[i]
                copy(particles.position[i], particles.best[i])


@inner
def _leader(best_score: Floats, i: int, neighbours: int) -> int:
    """Return the particle with the best personal best, among particle `i` and its neighbours on the ring."""
    count = len(best_score)
    leader = i
    for j in range(i - neighbours, i + neighbours + 1):
        other = j
        if j < 0:
            other = j + count
        elif j >= count:
            other = j - count
        if best_score[other] < best_score[leader]:
            leader = other
    return leader


@inner
def _move(particles: Particles, i: int, leader: int, pulls: Pulls, draws: Floats) -> None:
    x = particles.position[i]
    v = particles.velocity[i]
    own_best = particles.best[i]
    leaders_best = particles.best[leader]
    own_draw, leaders_draw = draws[0], draws[1]
    for k in range(len(x)):
        toward_own = pulls.cognitive * own_draw[k] * (own_best[k] - x[k])
        toward_leader = pulls.social * leaders_draw[k] * (leaders_best[k] - x[k])
        v[k] = clip(pulls.inertia * v[k] + (toward_own + toward_leader), -pulls.top_speed[k], pulls.top_speed[k])
        x[k] += v[k]
    if not pulls.lamarckian:
        for k in range(len(x)):
            x[k] = particles.scored[i, k] = clip(x[k], pulls.lower[k], pulls.upper[k])
