"""The memetic firefly: attraction on a few units at a time, valve points, local search and restarts."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from eeld.algorithms.base import Algorithm
from eeld.algorithms.exchange import descend
from eeld.algorithms.firefly import MOST_MEMBERS
from eeld.algorithms.scoring import Ledger, remaining, score
from eeld.algorithms.search import Search
from eeld.algorithms.terrain import Terrain, nearest_corner, next_corner, pick, survey
from eeld.compiled import inner, kernel
from eeld.model.curves import balancing_output, copy, is_allowed, surplus
from eeld.model.fleet import Floats
from eeld.model.packed import Packed
from eeld.options import option

T = np.array([0.3, 0.5, 0.1, 0.5, 25, 0.9, 0.3, 0.5, 1e-6, 0.5, 0.0, 0.0])


@dataclass(frozen=True)
class FireflyMemetic(Algorithm):
    """A firefly that knows where the valve points are, with local search and restarts. It reaches proven optima."""

    name: ClassVar[str] = "firefly_memetic"
    default_budget: ClassVar[int] = 150_000
    population: int = option(40, "the number of fireflies", low=2, high=MOST_MEMBERS)
    absorption: float = option(1.0, "γ, how fast attraction fades with distance")
    subset: float = option(0.2, "the mean share of the units that one move changes", high=1.0)
    snapping: bool = option(True, "move units with rippled costs onto their valve points")
    slack_unit: bool = option(True, "let one unit take up the imbalance, instead of all")
    greedy: bool = option(True, "keep a move only if it gains")
    local_search: bool = option(True, "polish the brightest firefly by exchanges between two units")
    restarts: bool = option(True, "start a new swarm when this one stops gaining")

    def run(self, search: Search) -> None:
        memo = search.problem.memo
        if "terrain" not in memo:
            memo["terrain"] = survey(search.problem, search.lower, search.upper)
        rules = (
            self.absorption,
            self.subset,
            self.snapping,
            self.slack_unit,
            self.greedy,
            self.local_search,
            self.restarts,
        )
        swarm = np.empty((self.population + 3, len(search.lower)))
        _search(search.model, search.ledger, memo["terrain"], search.rng, swarm, np.empty(self.population), rules, T)


@inner
def _take_up(model, terrain, rng, output, period, own, T):
    size = len(output)
    excess = surplus(model, output, period)
    if abs(excess) < 1e-5 * model.tolerance:
        return True
    first, chosen, place, nearest = pick(rng, size), -1, 0.0, math.inf
    seek = rng.random() < T[3]
    tries = 0
    for turn in range(size):
        unit = first + turn if first + turn < size else first + turn - size
        p = balancing_output(model, output, unit, excess)
        index = period * size + unit
        if terrain.lower[index] <= p <= terrain.upper[index] and is_allowed(
            model.segments, model.segment_start, unit, p
        ):
            if abs(p - own[unit]) < 1e-9 * abs(p) and rng.random() < 0.9:
                continue
            if not seek:
                chosen, place = unit, p
                break
            was = abs(terrain.corners[nearest_corner(terrain, unit, output[unit])] - output[unit])
            distance = abs(terrain.corners[nearest_corner(terrain, unit, p)] - p) - was
            if not terrain.arched[unit]:
                distance = 0.0 if was > 0.0 else abs(excess)
            if distance < nearest:
                chosen, place, nearest = unit, p, distance
            tries += 1
            if tries > T[11]:
                break
    if chosen >= 0:
        output[chosen] = place
    return chosen >= 0


@inner
def _move(model, terrain, rng, swarm, i, j, trial, rules, T):
    absorption, subset, snapping, slack_unit = rules[0], rules[1], rules[2], rules[3]
    size, count = model.table.shape[1], len(swarm)
    periods = len(model.demand)
    own, guide = swarm[i], swarm[j]
    a, b = swarm[pick(rng, count)], swarm[pick(rng, count)]
    first = pick(rng, periods)
    last = min(periods, first + 1 + int(rng.random() ** 3 * periods))
    for attempt in range(4):
        copy(own, trial)
        square = 0.0
        for k in range(first * size, last * size):
            square += ((guide[k] - own[k]) / (terrain.upper[k] - terrain.lower[k] + 1e-300)) ** 2
        beta = math.exp(-absorption * square / (size * (last - first)))
        share = min(1.0, 2 * subset * rng.random()) if subset < 1 else 1.0
        alpha = T[1] * 2 * rng.random()
        snap = snapping and rng.random() < T[5]
        moves = max(1, int(share * size + rng.random()))
        kicks = 0
        while rng.random() < T[0]:
            kicks += 1
        for turn in range(moves + kicks):
            unit = pick(rng, size) if subset < 1 or turn >= moves else turn
            kind = rng.random()
            for period in range(first, last):
                k = period * size + unit
                if turn < moves:
                    p = own[k] + beta * (guide[k] - own[k]) + alpha * (a[k] - b[k])
                elif kind < T[7]:
                    p = next_corner(terrain, unit, trial[k], kind < 0.5 * T[7])
                else:
                    p = terrain.lower[k] + (kind - T[7]) / (1 - T[7]) * (terrain.upper[k] - terrain.lower[k])
                trial[k] = min(max(p, terrain.lower[k]), terrain.upper[k])
                if snap and terrain.arched[unit]:
                    trial[k] = terrain.corners[nearest_corner(terrain, unit, trial[k])]
        balanced = True
        for period in range(first, last):
            output = trial[period * size : (period + 1) * size]
            if snap:
                for unit in range(size):
                    if terrain.arched[unit]:
                        output[unit] = terrain.corners[nearest_corner(terrain, unit, output[unit])]
            if slack_unit:
                balanced &= _take_up(model, terrain, rng, output, period, own[period * size : (period + 1) * size], T)
        change = 0.0
        for k in range(first * size, last * size):
            change += abs(trial[k] - own[k])
        if balanced and change > 1e-3 * model.tolerance:
            break


@kernel
def _search(model, ledger, terrain, rng, rows, light, rules, T):
    count, size = len(light), model.table.shape[1]
    swarm, work = rows[:count], rows[count:]
    greedy, local_search, restarts = rules[4], rules[5], rules[6]
    budget = remaining(ledger)
    fresh = True
    while remaining(ledger):
        if fresh:
            for i in range(count):
                for k in range(swarm.shape[1]):
                    swarm[i, k] = terrain.lower[k] + rng.random() * (terrain.upper[k] - terrain.lower[k])
                light[i] = score(model, ledger, swarm[i])
        record, idle, age = math.inf, 0, 0
        reserve = int(0.1 * remaining(ledger)) if local_search else 0
        while idle < T[4] + T[6] * age and remaining(ledger) > reserve:
            for i in range(min(count, remaining(ledger))):
                j = pick(rng, count)
                for _ in range(int(T[10])):
                    if light[j] < light[i]:
                        break
                    j = pick(rng, count)
                _move(model, terrain, rng, swarm, i, j, work[0], rules, T)
                value = score(model, ledger, work[0])
                if value < light[i] or not greedy:
                    twin = False
                    if T[2] > 0:
                        for other in range(count):
                            twin |= abs(light[other] - value) <= 1e-11 * abs(value)
                    if not twin:
                        light[i] = value
                        copy(work[0], swarm[i])
                if value < record - T[8] * abs(value):
                    record, idle = value, 0
            idle += 1
            age += 1
        best = 0
        for i in range(count):
            if light[i] < light[best]:
                best = i
        if local_search:
            copy(swarm[best], work[0])
            light[best] = descend(model, ledger, terrain, rng, work, light[best], budget // 5 + 1)
            copy(work[0], swarm[best])
        fresh = restarts and remaining(ledger) > 0.05 * budget
        if not fresh and restarts:
            copy(ledger.best, swarm[best])
            light[best] = ledger.tally[1]
