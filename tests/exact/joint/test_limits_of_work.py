"""Ties that could stall a network, and solves that the time limit cuts short."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import eeld
from eeld import Bus, Generator, Line, Network, System
from eeld.algorithms.exact import Exact
from eeld.exact.program.program import Program


def meshed(side, seed=0):
    """A square mesh with a unit and a load at every bus. All units cost the same, and every third has no limits."""
    rng, names = np.random.default_rng(seed), np.arange(side * side).reshape(side, side).astype(str)
    pairs = [pair for rows in (names, names.T) for row in rows.tolist() for pair in itertools.pairwise(row)]
    lines = [Line(one, other, round(rng.uniform(0.05, 0.3), 2), limit=25) for one, other in pairs]
    buses = [Bus(name, round(rng.uniform(0, 60), 1)) for name in names.ravel().tolist()]
    limits = [(0, 80) if index % 3 else (-1e9, 1e9) for index in range(len(buses))]
    units = [Generator(*own, cost_lin=1, bus=bus.name) for own, bus in zip(limits, buses, strict=True)]
    return System("mesh", units, sum(bus.load for bus in buses), network=Network(buses, lines))


def test_endless_units_with_tied_costs_serve_the_load_at_its_cost(monkeypatch):
    system, rounds, add_cuts = meshed(18), itertools.count(), Program.add_cuts
    monkeypatch.setattr(Program, "add_cuts", lambda *given: (next(rounds), add_cuts(*given))[1])
    result = eeld.solve(system, Exact(node_limit=1))
    assert result.status == "optimal" and result.cost == pytest.approx(system.demand)
    assert result.bus_prices == pytest.approx(1)
    assert next(rounds) < 15


def test_a_refusal_without_time_to_explain_names_the_limits_in_conflict():
    units = (Generator(0, 100, cost_lin=10, bus="a"),)
    system = System("far", units, 80, network=Network([Bus("a"), Bus("b", 1)], [Line("a", "b", 0.1, limit=50)]))
    with pytest.raises(eeld.InfeasibleError, match=r"1\.6 times each would do"):
        eeld.solve(system)
    with pytest.raises(eeld.InfeasibleError, match=r"the demand and the limits of the lines at once.*raise time_limit"):
        eeld.solve(system, Exact(time_limit=0))


def test_a_day_that_is_stopped_at_once_still_has_a_schedule():
    result = eeld.solve("dynamic30", Exact(time_limit=0))
    assert result.feasible and result.status == "time_limit" and result.bound < result.cost


def test_a_vast_program_has_the_same_answer_from_a_process_of_its_own(monkeypatch):
    five = eeld.load_system("dynamic5")
    day = replace(five, losses=None, generators=[replace(unit, valve_amp=0) for unit in five.generators])
    here = eeld.solve(day, objective="cost")
    monkeypatch.setattr("eeld.exact.backends.clarabel._VAST", 0)
    there = eeld.solve(day, objective="cost")
    assert there.status == "optimal" and np.array_equal(there.dispatch, here.dispatch)
