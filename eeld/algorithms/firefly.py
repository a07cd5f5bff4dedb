"""The firefly algorithm: as published, with working defaults, and with Lévy flights."""

import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from eeld.algorithms.traits import evaluated, lamarckian_option
from eeld.kernels.compiler import SEARCHING, heed_interrupt, inner, kernel
from eeld.kernels.curves import copy, row_product
from eeld.kernels.packed import Packed
from eeld.model.fleet import Floats
from eeld.options import option
from eeld.search.algorithm import MOST_MEMBERS, Algorithm, Proposal
from eeld.search.scoring import Ledger, remaining, score_all
from eeld.search.search import Search
from eeld.threads import one_thread

DISTANCES = ("euclidean", "manhattan", "mahalanobis")
STARTS = ("uniform", "low", "middle")
_PLAIN_SECONDS = 1e-6  # for each pair of fireflies and each output
_START = "first positions: uniform (equation 6.5), low (6.7) or middle (6.8)"


class Swarm(NamedTuple):
    positions: Floats
    before: Floats  # the positions at the start of the generation
    light: Floats  # each firefly's score: the lower, the brighter
    scored: Floats  # what is repaired and scored: the positions themselves, or a copy if repair is Baldwinian


class Box(NamedTuple):
    lower: Floats
    upper: Floats
    scale: Floats  # the length of a unit step along each output


class Attraction(NamedTuple):
    """The terms of equation 5.1, and how the distance r in it is measured."""

    attractiveness: float  # β0
    absorption: float  # γ
    exponent: float  # m
    weight: float  # of each output in a distance
    manhattan: bool
    metric: Floats  # the inverse covariance for Mahalanobis distances; no rows otherwise
    offset: Floats  # working memory: from one firefly to another


class Steps(NamedTuple):
    """The random steps: uniform, or with the heavy tails of a Lévy distribution."""

    decay: float  # the share of α that a generation leaves
    heavy_tailed: bool = False
    levy_index: float = 0.0
    levy_scale: float = 0.0


@dataclass(frozen=True)
class Firefly(Algorithm):
    """Each firefly moves toward every brighter one (equation 5.4), with repair and a shrinking step.

    A firefly is a dispatch, and it is the brighter the lower its objective. Attraction fades with distance
    (equation 5.1), so the swarm gathers in several valleys before it gathers in one. Every move adds a random step,
    and the brightest firefly takes only that. The answer is the best of all generations.
    """

    name: ClassVar[str] = "firefly"
    population: int = option(20, "the number of fireflies, n", low=2, high=MOST_MEMBERS)
    alpha: float = option(0.5, "α, the size of the first random step")
    shrink: float = option(0.002, "the share of α left when the budget ends", low=1e-300, high=1.0)
    attractiveness: float = option(1.0, "β0, the attraction at distance zero (equation 5.1)")
    absorption: float = option(1.0, "γ, how fast attraction fades with distance")
    exponent: float = option(2.0, "m, the power of the distance", low=1.0)
    distance: str = option("euclidean", "how distance is measured", choices=DISTANCES)
    unit_box: bool = option(True, "measure steps and distances in each unit's range, not in raw power")
    penalty: float | None = option(None, "the weight of a breach (equation 6.4); none means repair")
    start: str = option("uniform", _START, choices=STARTS)
    lamarckian: bool = lamarckian_option(True)

    def run(self, search: Search) -> Proposal | None:
        if self.penalty is not None:
            search.skip_repair(self.penalty)
        SEARCHING.expect(_PLAIN_SECONDS * search.budget * self.population * len(search.lower) / 2)
        positions, light = evaluated(search, self._start(search), self.lamarckian)
        box = self._box(search)
        generations = math.ceil(search.remaining / self.population)
        steps = self._steps(decay=self.shrink ** (1 / max(generations - 1, 1)))
        at_a_time = 1 if self.distance == "mahalanobis" else generations  # its metric follows the swarm
        alpha = self.alpha
        while search.remaining:
            swarm = Swarm(positions, positions.copy(), light, positions if self.lamarckian else positions.copy())
            rules = self._attraction(positions, box)
            alpha = _fly(search.model, search.ledger, search.rng, swarm, box, rules, steps, alpha, at_a_time)
        return None if self.penalty is None else Proposal(search.best, {"penalised_objective": search.best_score})

    def _start(self, search: Search) -> Floats:
        draws = search.rng.random((self.population, len(search.lower))) * (search.upper - search.lower)
        if self.start == "middle":
            return np.clip(draws / 2 + search.upper / 3, search.lower, search.upper)
        return (draws / 4 if self.start == "low" else draws) + search.lower

    def _box(self, search: Search) -> Box:
        ranges = search.upper - search.lower
        scale = np.where(ranges > 0, ranges, 1.0) if self.unit_box else np.ones_like(ranges)
        return Box(search.lower, search.upper, scale)

    def _attraction(self, positions: Floats, box: Box) -> Attraction:
        size = len(box.scale)
        mahalanobis = self.distance == "mahalanobis"
        return Attraction(
            self.attractiveness,
            self.absorption,
            self.exponent,
            weight=1.0 / size if self.unit_box or mahalanobis else 1.0,  # a mean, so that one γ suits every fleet
            manhattan=self.distance == "manhattan",
            metric=_inverse_covariance(positions / box.scale) if mahalanobis else np.zeros((0, 0)),
            offset=np.empty(size),
        )

    def _steps(self, decay: float) -> Steps:
        return Steps(decay)


@dataclass(frozen=True)
class FireflyPaper(Firefly):
    """The published method: raw power units, a constant step and a penalty. It usually misses the balance.

    Candidates are not repaired. The imbalance, times a large weight, is added to the objective (equation 6.4).
    """

    name: ClassVar[str] = "firefly_paper"
    default_budget: ClassVar[int] = 600
    population: int = option(12, "the number of fireflies, n", low=2, high=MOST_MEMBERS)
    alpha: float = option(0.2, "α, the size of the random step")
    shrink: float = option(1.0, "the share of α left when the budget ends", low=1e-300, high=1.0)
    unit_box: bool = option(False, "measure steps and distances in each unit's range, not in raw power")
    penalty: float | None = option(1000.0, "the weight of a breach (equation 6.4)")


@dataclass(frozen=True)
class FireflyLevy(Firefly):
    """The firefly algorithm with heavy-tailed random steps, drawn by Mantegna's method.

    Most steps are short and a few are very long, so a swarm that has gathered still looks at other valleys.
    """

    name: ClassVar[str] = "firefly_levy"
    alpha: float = option(0.1, "α, the scale of the first random step")
    stability: float = option(1.5, "the index of the Lévy distribution; lower gives longer flights", low=0.3, high=1.99)

    def _steps(self, decay: float) -> Steps:
        return Steps(decay, heavy_tailed=True, levy_index=self.stability, levy_scale=mantegna_scale(self.stability))


def mantegna_scale(index: float) -> float:
    """σ such that N(0, σ²) / |N(0, 1)|^(1/index) has the tails of a Lévy distribution."""
    above = math.gamma(1 + index) * math.sin(math.pi * index / 2)
    return (above / (math.gamma((1 + index) / 2) * index * 2 ** ((index - 1) / 2))) ** (1 / index)


def _inverse_covariance(points: Floats) -> Floats:
    """Return the inverse of the points' covariance, regularised by a ridge.

    Without the ridge it would be singular, because of the power balance and whenever the swarm is smaller than the
    fleet.
    """
    with one_thread():
        covariance = np.atleast_2d(np.cov(points, rowvar=False))
        ridge = 0.1 * np.trace(covariance) / len(covariance) + 1e-18
        return np.ascontiguousarray(np.linalg.inv(covariance + ridge * np.eye(len(covariance))))


@kernel(SEARCHING)
def _fly(
    model: Packed,
    ledger: Ledger,
    rng: np.random.Generator,
    swarm: Swarm,
    box: Box,
    rules: Attraction,
    steps: Steps,
    alpha: float,
    generations: int,
) -> float:
    """Run some generations of equation 5.4, and return the step size for the next."""
    positions, before, light = swarm.positions, swarm.before, swarm.light
    count = len(positions)
    for _ in range(generations):
        for i in range(min(count, remaining(ledger))):
            heed_interrupt()
            alone = True
            for j in range(count):
                if light[j] < light[i]:
                    _attract(positions[i], before[j], box, rules)
                    _wander(positions[i], alpha, box, steps, rng)
                    alone = False
            if alone:
                _wander(positions[i], alpha, box, steps, rng)
            _confine(positions[i], box)
            copy(positions[i], swarm.scored[i])
        score_all(model, ledger, swarm.scored, light)
        for i in range(count):
            copy(positions[i], before[i])
        alpha *= steps.decay
    return alpha


@inner
def _attract(firefly: Floats, brighter: Floats, box: Box, rules: Attraction) -> None:
    """Move a firefly the share β of the way toward a brighter one."""
    for k in range(len(firefly)):
        rules.offset[k] = (brighter[k] - firefly[k]) / box.scale[k]
    beta = attraction(rules.offset, rules)
    for k in range(len(firefly)):
        firefly[k] += beta * (brighter[k] - firefly[k])


@inner
def attraction(offset: Floats, rules: Attraction) -> float:
    """β = β0 exp(−γ r^m) (equation 5.1), for two fireflies `offset` apart."""
    measure = 0.0  # r for the Manhattan distance, and r² for the others
    for k in range(len(offset)):
        if rules.manhattan:
            measure += abs(offset[k])
        elif len(rules.metric):
            measure += offset[k] * row_product(rules.metric, k, offset)
        else:
            measure += offset[k] * offset[k]
    measure = max(measure * rules.weight, 0.0)
    power = rules.exponent if rules.manhattan else rules.exponent / 2
    r_to_the_m = measure if power == 1.0 else measure**power
    return rules.attractiveness * math.exp(-rules.absorption * r_to_the_m)


@inner
def _wander(firefly: Floats, alpha: float, box: Box, steps: Steps, rng: np.random.Generator) -> None:
    """Add the random step, α (rand − ½) or a Lévy flight, to each output."""
    for k in range(len(firefly)):
        if steps.heavy_tailed:
            step = steps.levy_scale * rng.standard_normal() / abs(rng.standard_normal()) ** (1 / steps.levy_index)
        else:
            step = rng.random() - 0.5
        firefly[k] += alpha * box.scale[k] * step


@inner
def _confine(firefly: Floats, box: Box) -> None:
    for k in range(len(firefly)):
        firefly[k] = min(firefly[k], box.upper[k]) if firefly[k] >= box.lower[k] else box.lower[k]
