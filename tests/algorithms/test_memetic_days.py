"""The memetic firefly on days and on many units."""

import numpy as np
import pytest

import eeld
from eeld.algorithms.memetic.days import Workspace, propose_for_a_day
from eeld.algorithms.memetic.moves import Move, Style
from eeld.algorithms.memetic.terrain import home, terrain_of
from eeld.search.problems import make_problem
from eeld.search.search import Search
from tests.fleets import random_system, steep_day
from tests.known import system


@pytest.mark.parametrize("seed", range(6))
def test_a_graft_or_a_leap_needs_no_repair(seed):
    fleet = random_system(seed, 5, valves=1, zones=0, ramps=1, odd=0)
    demand = fleet.fleet.delivered(steep_day(fleet, seed, 6)[0]).tolist()
    search = Search(make_problem(fleet, "cost", demand), 4, seed)
    swarm = search.evaluate(search.random(4))[0]
    move = Move(swarm[0], swarm[0], swarm[1], np.empty(30))
    style, workspace = Style(1.0, 0.2, True, True), Workspace(*np.empty((len(Workspace._fields), 5)))
    made = 0
    for _ in range(40):
        with np.errstate(all="ignore"):
            is_made = propose_for_a_day(search.model, terrain_of(search), search.rng, swarm, move, style, workspace)
        if is_made:
            made += (move.trial != move.own).any()
            assert search.problem.evaluate(move.trial).breaches == ()
    assert made >= 5


def test_a_unit_is_snapped_only_on_the_fuels_whose_cost_is_arched():
    terrain = terrain_of(Search(make_problem(system("multifuel10"), "cost"), 1, 0))
    assert home(terrain, 8, 426.6) == 426.6
    assert home(terrain, 8, 213.6) == pytest.approx(213 + np.pi / 5.675)


@pytest.mark.parametrize(
    ("name", "best_known", "gap"),
    [("multifuel160", 9981.2253, 1e-5), ("dynamic5", 42984.478, 1e-3), ("dynamic10_cec", 1016167.52, 1e-3)],
)
def test_large_problems_end_near_the_best_known(name, best_known, gap):
    result = eeld.solve(system(name), "firefly_memetic", "cost")
    assert result.feasible and result.cost <= best_known * (1 + gap)
