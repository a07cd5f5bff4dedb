"""A multi-objective firefly with selection by hypervolume contribution. One run yields a whole Pareto front."""

import math
from typing import NamedTuple

import numpy as np

from eeld.algorithms.memetic.chronology import Scratch, make_scratch, proposed_chronologically
from eeld.algorithms.memetic.moves import Move, Style, note_homes, propose, scatter
from eeld.algorithms.memetic.terrain import Terrain, pick, terrain_of
from eeld.kernels.balance import Workspace
from eeld.kernels.chronology.dispatch import ALWAYS, IF_UNBALANCED, set_policy
from eeld.kernels.chronology.packed import Chronology
from eeld.kernels.compiler import SEARCHING, inner, kernel
from eeld.kernels.curves import copy
from eeld.kernels.packed import Packed
from eeld.model.fleet import Floats
from eeld.search.front_search import FrontSearch
from eeld.search.scoring import Ledger, remaining, score

_LEAST_SWARM = 30
_END_CHANCE = 0.2  # of moving one of the two ends, which nothing else pulls outward
_NEIGHBOURS, _NEIGHBOUR_CHANCE = 3, 0.7  # on each side; and the chance that a move looks at these alone
_ABSORPTION, _SUBSET = 1.0, 0.2
_REDISPATCH_CHANCE = 0.1  # with commitment, of dispatching all periods afresh


class Swarm(NamedTuple):
    """Fireflies by rising cost, none dominated by another. The last row is room for a newcomer."""

    positions: Floats
    cost: Floats
    emission: Floats
    trial: Floats  # working memory for one move
    homes: Floats
    scratch: Scratch


def firefly_front(search: FrontSearch) -> Floats:
    """At most `search.points` feasible candidates, none dominated by another.

    The swarm is the front itself. A firefly moves toward a neighbour; the result joins the swarm unless it is
    dominated, and the dimmest firefly, which adds least to the hypervolume, makes room.
    """
    rows, size = max(search.points, _LEAST_SWARM) + 1, len(search.lower)
    (cost, emission), (trial, homes) = np.empty((2, rows)), np.empty((2, size))
    swarm = Swarm(np.empty((rows, size)), cost, emission, trial, homes, make_scratch(search))
    count, terrain = 0, terrain_of(search)
    while search.remaining:
        until = search.next_snapshot
        count = _spread(search.model, search.ledger, terrain, search.rng, swarm, count, search.points, until)
        search.take_snapshot(np.column_stack([cost[:count], emission[:count]]))
    return swarm.positions[:count]


@kernel(SEARCHING)
def _spread(
    model: Packed,
    ledger: Ledger,
    terrain: Terrain,
    rng: np.random.Generator,
    swarm: Swarm,
    count: int,
    points: int,
    until: int,
) -> int:
    """Go on until `until` evaluations are used, and return the swarm's new `count`.

    In the last quarter of the budget it shrinks to `points`.
    """
    tally = ledger.tally
    rows = len(swarm.cost)
    while tally.used < until:
        chronology = ledger.chronology
        if count == 0 or tally.used < rows:
            scatter(terrain, rng, swarm.trial)
            _aim_dispatch(chronology, rng, swarm, 0, 0)
        else:
            _move_one(model, ledger.workspace, chronology, terrain, rng, swarm, count)
        if score(model, ledger, swarm.trial) <= tally.ceiling:
            count = _admit(swarm, count, tally.last_cost, tally.last_emission)
        most = points if remaining(ledger) <= tally.budget // 4 else rows - 1
        while count > most:
            count = _drop(swarm, count, _dimmest(swarm, count))
    return count


@inner
def _move_one(
    model: Packed,
    windows: Workspace,
    chronology: Chronology | None,
    terrain: Terrain,
    rng: np.random.Generator,
    swarm: Swarm,
    count: int,
) -> None:
    i = pick(rng, 2) * (count - 1) if rng.random() < _END_CHANCE else pick(rng, count)
    first, end = 0, count
    if rng.random() < _NEIGHBOUR_CHANCE:
        first = max(i - _NEIGHBOURS, 0)
        end = min(i + _NEIGHBOURS + 1, count)
    neighbours = swarm.positions[first:end]
    note_homes(terrain, swarm.positions[i], swarm.homes)
    style = Style(_ABSORPTION, _SUBSET, snapping=rng.random() < 0.5, slack_unit=True)
    guide = neighbours[pick(rng, len(neighbours))]
    move = Move(swarm.positions[i], swarm.homes, guide, swarm.trial)
    _aim_dispatch(chronology, rng, swarm, i, count)
    if not proposed_chronologically(model, windows, chronology, terrain, rng, move, style, swarm.scratch):
        propose(model, terrain, rng, neighbours, move, style)


@inner
def _aim_dispatch(chronology: Chronology | None, rng: np.random.Generator, swarm: Swarm, i: int, count: int) -> None:
    """With commitment, let repair dispatch by the slope of the front around firefly `i`, give or take.

    An end of the front is dispatched for its own objective, and a lone or new firefly for either.
    """
    if chronology is None:
        return
    if not chronology.statuses.columns:
        return
    if 0 < i < count - 1:
        cost_weight = (swarm.emission[i - 1] - swarm.emission[i + 1]) * rng.random()
        emission_weight = (swarm.cost[i + 1] - swarm.cost[i - 1]) * rng.random()
    else:
        emission_weight = float(i > 0 if count > 1 else rng.random() < 0.5)
        cost_weight = 1.0 - emission_weight
    when = ALWAYS if rng.random() < _REDISPATCH_CHANCE else IF_UNBALANCED
    set_policy(chronology.merit.policy, when, cost_weight, emission_weight, 0.0)


@inner
def _admit(swarm: Swarm, count: int, cost: float, emission: float) -> int:
    """Insert the trial unless it is dominated, drop the fireflies that it dominates, and return the new size."""
    place = 0
    while place < count and swarm.cost[place] < cost:
        place += 1
    if place > 0 and swarm.emission[place - 1] <= emission:
        return count
    if place < count and swarm.cost[place] == cost and swarm.emission[place] <= emission:
        return count
    while place < count and swarm.emission[place] >= emission:
        count = _drop(swarm, count, place)
    for i in range(count, place, -1):
        _copy_firefly(swarm, i - 1, i)
    copy(swarm.trial, swarm.positions[place])
    swarm.cost[place] = cost
    swarm.emission[place] = emission
    return count + 1


@inner
def _dimmest(swarm: Swarm, count: int) -> int:
    """Return the firefly with the least hypervolume contribution, apart from the two ends of the front."""
    dimmest = 1
    least = math.inf
    for i in range(1, count - 1):
        area = (swarm.cost[i + 1] - swarm.cost[i]) * (swarm.emission[i - 1] - swarm.emission[i])
        if area < least:
            dimmest = i
            least = area
    return dimmest


@inner
def _drop(swarm: Swarm, count: int, index: int) -> int:
    for i in range(index, count - 1):
        _copy_firefly(swarm, i + 1, i)
    return count - 1


@inner
def _copy_firefly(swarm: Swarm, source: int, target: int) -> None:
    copy(swarm.positions[source], swarm.positions[target])
    swarm.cost[target] = swarm.cost[source]
    swarm.emission[target] = swarm.emission[source]
