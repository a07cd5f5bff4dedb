"""The memetic firefly: attraction on a few units at a time, valve points, local search and restarts."""

import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from eeld.algorithms.memetic.chronology import Scratch, make_scratch, proposed_chronologically
from eeld.algorithms.memetic.days import propose_for_a_day
from eeld.algorithms.memetic.exchange import Trials, descend
from eeld.algorithms.memetic.moves import Move, Style, note_homes, propose, scatter
from eeld.algorithms.memetic.terrain import Terrain, pick, terrain_of
from eeld.kernels.compiler import SEARCHING, inner, kernel
from eeld.kernels.curves import copy
from eeld.kernels.packed import Packed
from eeld.model.fleet import Floats
from eeld.model.problem import Problem
from eeld.options import option
from eeld.search.algorithm import MOST_MEMBERS, Algorithm
from eeld.search.model_problem import ModelProblem
from eeld.search.scoring import Ledger, remaining, score
from eeld.search.search import Search

# A swarm has stalled after 25 generations, plus 0.3 of its age, without a relative gain of 1e-6.
_PATIENCE, _PATIENCE_BY_AGE, _GAIN = 25, 0.3, 1e-6
_POLISH_SHARE = 0.1  # of the remaining budget, held back for the local search
_LAST_SHARE = 0.05  # of the budget: too little for a new swarm
_LOOKS = 4  # for a brighter firefly to move toward


class Swarm(NamedTuple):
    positions: Floats
    homes: Floats  # the positions with each arched unit on its nearest corner
    light: Floats  # each firefly's score: the lower, the brighter
    scratch: Scratch


class Rules(NamedTuple):
    greedy: bool
    local_search: bool
    restarts: bool


@dataclass(frozen=True)
class FireflyMemetic(Algorithm):
    """A firefly that knows where the valve points are, with local search and restarts.

    With valve points, all units but one or two of an optimum rest on a corner of their cost. So a move draws only a
    few units toward a brighter firefly, puts them on corners, and lets one unit take up the imbalance. It is kept if
    it gains. When the swarm stalls, its best is polished by exchanges between two units, and a new swarm starts.
    On a day, most moves graft or leap instead, which keeps the ramps: see `days.py`. With commitment they
    switch units, and with storage some shift energy: see `chronology.py`.
    """

    name: ClassVar[str] = "firefly_memetic"
    default_budget: ClassVar[int] = 150_000
    population: int = option(32, "the number of fireflies", low=2, high=MOST_MEMBERS)
    absorption: float = option(1.0, "γ, how fast attraction fades with distance")
    subset: float = option(0.2, "the mean share of the units that one move changes", high=1.0)
    snapping: bool = option(True, "move units with rippled costs onto their valve points")
    slack_unit: bool = option(True, "let one unit take up the imbalance, instead of all")
    greedy: bool = option(True, "keep a move only if it gains")
    local_search: bool = option(True, "polish the brightest firefly by exchanges between two units")
    restarts: bool = option(True, "start a new swarm when this one stops gaining")

    def declines(self, problem: Problem) -> str | None:
        if isinstance(problem, ModelProblem):
            return (
                f"{self.name} moves one candidate at a time among the valve points of a system's own curves, which "
                f"the model {problem.model.name} may change: try firefly or firefly_levy."
            )
        return super().declines(problem)

    def run(self, search: Search) -> None:
        size = len(search.lower)
        positions, homes = np.empty((2, self.population, size))
        swarm = Swarm(positions, homes, light=np.empty(self.population), scratch=make_scratch(search))
        style = Style(self.absorption, self.subset, self.snapping, self.slack_unit)
        rules = Rules(self.greedy, self.local_search, self.restarts)
        trials = Trials(*np.empty((3, size)))
        _search(search.model, search.ledger, terrain_of(search), search.rng, swarm, style, rules, trials)


@kernel(SEARCHING)
def _search(
    model: Packed,
    ledger: Ledger,
    terrain: Terrain,
    rng: np.random.Generator,
    swarm: Swarm,
    style: Style,
    rules: Rules,
    trials: Trials,
) -> None:
    """Spend the budget in rounds, each of which runs a swarm until it stalls and then polishes its best firefly."""
    budget = remaining(ledger)
    fresh = True
    while remaining(ledger):
        for i in range(len(swarm.light)):
            if fresh:
                scatter(terrain, rng, swarm.positions[i])
                swarm.light[i] = score(model, ledger, swarm.positions[i])
            note_homes(terrain, swarm.positions[i], swarm.homes[i])
        _fly_until_stalled(model, ledger, terrain, rng, swarm, style, rules, trials.trial)
        best = _brightest(swarm.light)
        if rules.local_search:
            copy(swarm.positions[best], trials.base)
            descend(model, ledger, terrain, rng, trials, swarm.light[best], budget // 5 + 1)
        fresh = rules.restarts and remaining(ledger) > _LAST_SHARE * budget
        if not fresh:
            copy(ledger.best, swarm.positions[best])
            swarm.light[best] = ledger.tally.best_score


@inner
def _fly_until_stalled(
    model: Packed,
    ledger: Ledger,
    terrain: Terrain,
    rng: np.random.Generator,
    swarm: Swarm,
    style: Style,
    rules: Rules,
    trial: Floats,
) -> None:
    """Move the fireflies, generation after generation, until the best score has stopped improving."""
    light = swarm.light
    is_day = len(model.demand) > 1
    held_back = int(_POLISH_SHARE * remaining(ledger)) if rules.local_search else 0
    record = math.inf
    idle = age = 0
    while idle < _PATIENCE + _PATIENCE_BY_AGE * age and remaining(ledger) > held_back:
        for i in range(min(len(light), remaining(ledger))):
            guide = swarm.positions[_brighter(light, i, rng)]
            move = Move(swarm.positions[i], swarm.homes[i], guide, trial)
            has_moved = proposed_chronologically(
                model, ledger.workspace, ledger.chronology, terrain, rng, move, style, swarm.scratch
            )
            if is_day and not has_moved:
                has_moved = propose_for_a_day(model, terrain, rng, swarm.positions, move, style, swarm.scratch.period)
            if not has_moved:
                propose(model, terrain, rng, swarm.positions, move, style)
            value = score(model, ledger, trial)
            if (value < light[i] or not rules.greedy) and _is_new(light, value):
                light[i] = value
                copy(trial, swarm.positions[i])
                note_homes(terrain, trial, swarm.homes[i])
            if value < record - _GAIN * abs(value):
                record = value
                idle = 0
        idle += 1
        age += 1


@inner
def _brighter(light: Floats, i: int, rng: np.random.Generator) -> int:
    """Return a firefly that is brighter than `i` if a few random draws find one, and otherwise the last one drawn."""
    j = i
    for _ in range(_LOOKS):
        j = pick(rng, len(light))
        if light[j] < light[i]:
            break
    return j


@inner
def _brightest(light: Floats) -> int:
    best = 0
    for i in range(len(light)):
        if light[i] < light[best]:
            best = i
    return best


@inner
def _is_new(light: Floats, value: float) -> bool:
    """Return whether no firefly has this score yet. Copies of one firefly would crowd out the rest."""
    twins = 0
    for other in range(len(light)):
        twins += abs(light[other] - value) <= 1e-11 * abs(value)
    return twins == 0
