"""The lattice's bound against brute force, and against feasible schedules. EELD_TEST_DAYS=4000 runs more days."""

import math
import os
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pytest

import eeld
from eeld.exact.deadline import Deadline
from eeld.exact.incumbent import Incumbent
from eeld.exact.program.lagrangian import lagrangian
from eeld.exact.program.pieces import Pieces
from eeld.exact.program.program import Program
from eeld.exact.relaxations.convex.blocks import Blocks
from eeld.exact.relaxations.lattice.balance import Balance, balance_within
from eeld.exact.relaxations.lattice.layout import Prices, lay_out
from eeld.exact.relaxations.lattice.refinement import Lattice, StagedTree
from eeld.exact.relaxations.lattice.region_bound import RegionBounder
from eeld.exact.solution import Limits
from eeld.model.limits.rows import Priced
from eeld.search.problems import make_problem
from tests.exact.day.typed_days import brute_force, typed_day
from tests.fleets import random_system, steep_day
from tests.known import without_price_check

DAYS = int(os.environ.get("EELD_TEST_DAYS", 60))


def incumbent_at(problem, schedule):
    incumbent = Incumbent(Program(problem), Limits(), Deadline())
    assert incumbent.offer_schedule(schedule) < math.inf
    return incumbent


@without_price_check()
def lattice_gap(seed):
    """What the lattice alone leaves of the gap, on a day that would go to the LP tree. None without a day."""
    day = typed_day(seed)
    if (least := brute_force(day)) == math.inf:
        return None
    problem = make_problem(day.system, day.objective, day.demand, day.cap)
    incumbent = incumbent_at(
        problem, eeld.solve(day.system, "exact", day.objective, day.demand, 0, None, day.cap).dispatch
    )
    root = Blocks(incumbent.program, incumbent.program.pieces).solve(incumbent.program.pieces, Deadline())
    priced = root.priced if root and root.point is not None else []
    energy_prices = next((-prices for rows, prices in priced if rows.kind == "balance"), 0 * problem.loads)
    caps = [each for each in priced if each.rows.gases]
    tree = StagedTree(incumbent, Lattice(incumbent, lambda *plan: None, energy_prices, caps))
    for _ in range(12):
        if tree.is_done:
            break
        tree.step()
        assert tree.bound <= min(least, incumbent.value), "the bound is false"
    return (incumbent.value - tree.bound) / max(abs(incumbent.value), 100)


def test_the_lattice_alone_is_never_above_brute_force_and_comes_near_it():
    gaps = [gap for seed in range(DAYS // 3) if (gap := lattice_gap(seed)) is not None]
    assert np.quantile(gaps, 0.8) < 1e-4


class Boxed(NamedTuple):
    """A feasible schedule in a small box, where the bound comes so near its value that a small error shows."""

    incumbent: Incumbent
    pieces: Pieces
    balance: Balance
    width: float
    prices: Prices


def boxed(seed):
    rng = np.random.default_rng(seed)
    system = random_system(seed, int(rng.integers(2, 5)), ramps=0.9, losses=0.6, twins=0)
    schedule, demand = steep_day(system, seed, 4)
    problem = make_problem(system, "cost", demand)
    if seed % 3 == 0:
        problem = replace(problem, emission_cap=float(system.fleet.emissions(schedule).sum()))
    if seed % 4 == 1:  # a reserve that this schedule just holds
        offers = (system.fleet.p_max - schedule).sum(axis=1)
        problem = replace(problem, system=replace(system, reserve=np.maximum(offers, 0)))
    incumbent, reach = incumbent_at(problem, schedule), 10 ** rng.uniform(-3, 2)
    below, above = reach * rng.random((2, *schedule.shape)) * (rng.random((2, *schedule.shape)) < 0.5)
    program = incumbent.program
    pieces = program.pieces.within((schedule - below).ravel(), (schedule + above).ravel())
    low, high = (end.reshape(schedule.shape) for end in pieces.ends())
    balance = balance_within(problem, low, high, schedule + reach * rng.normal(size=schedule.shape))
    priced = [
        Priced(rows, rng.uniform(0, 5, len(rows))) for rows in program.rows if rows.kind not in ("balance", "ramp")
    ]
    prices = Prices(rng.uniform(-5, 20, len(demand)), np.full(len(demand), 300.0), lagrangian(program, priced))
    width = reach * 10 ** rng.uniform(-2, -0.3)
    assert balance.is_rising(width)
    return Boxed(incumbent, pieces, balance, width, prices)


def cells_in_use(parts, schedule):
    output = schedule.ravel()[parts.variable]
    return (parts.low <= output) & (output <= parts.high)


@pytest.mark.parametrize("seed", range(DAYS))
def test_between_its_nodes_a_lattice_is_below_the_objective_at_any_price(seed):
    incumbent, pieces, balance, width, prices = boxed(seed)
    layout = lay_out(incumbent.program.problem, pieces, balance, width, prices)
    lattice, cells, output = layout.lattice, layout.cells, incumbent.schedule.ravel()
    used = np.flatnonzero(cells_in_use(cells.parts, incumbent.schedule))
    used = used[np.unique(cells.parts.variable[used], return_index=True)[1]]  # on an edge, the lower band
    left, right, node = cells.parts.low[used], cells.parts.high[used], cells.node[used]
    along = (output - left) / np.where(left < right, right - left, 1)
    values = (1 - along) * cells.values[0, used] + along * cells.values[1, used]
    places = lattice.place[node] + (output - lattice.output[node]) / (lattice.output[node + 1] - lattice.output[node])
    totals = places.reshape(incumbent.schedule.shape).sum(axis=1)
    short = width * (lattice.total - totals)
    worst = prices.most_power * (np.abs(short) - layout.slack) - prices.power * short
    assert (lattice.least_total <= totals).all() and (totals <= lattice.most_total).all()
    assert layout.constant + values.sum() + worst.sum() <= incumbent.value


@pytest.mark.parametrize("seed", range(DAYS))
def test_no_cell_is_bounded_above_a_schedule_that_uses_it(seed):
    incumbent, pieces, balance, width, prices = boxed(seed)
    bounder = RegionBounder(incumbent, pieces, prices.power, prices.others)
    found = bounder.bound(pieces, balance, width, prices.others, None, incumbent.tie)
    kept = cells_in_use(found.cells.parts, incumbent.schedule) & (found.through <= incumbent.value)
    assert found.bound <= incumbent.value
    assert found.cells.parts.take(kept).cover(incumbent.program.size)
