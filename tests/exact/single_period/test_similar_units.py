"""Units that are nearly alike: ranks and exchanges must close the gap soon, and must lose no optimum."""

from dataclasses import replace
from itertools import permutations
from pathlib import Path

import numpy as np
import pytest

import eeld
from eeld.exact.single_period import tree
from eeld.exact.single_period.assignment import Position, assign
from eeld.kernels.records import column
from tests.exact.single_period.similar_units import KINDS, similar_units


def test_twenty_similar_units_are_proven():
    result = eeld.solve(
        Path(__file__).parents[1] / "cases/near_twins20.yaml", eeld.make_algorithm("exact", node_limit=500)
    )
    assert result.status == "optimal"
    assert result.cost == pytest.approx(26091.3994, abs=1e-4)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("size", "spread"), [(20, 1e-2), (30, 1e-3)])
def test_fleets_of_similar_units_close_in_few_nodes(kind, size, spread):
    exact = eeld.make_algorithm("exact", tolerance=1e-6, node_limit=5000)
    assert eeld.solve(similar_units(kind, size, spread, 1), exact, "cost").status == "optimal"


@pytest.mark.parametrize(("copies", "most_nodes"), [(2, 200), (10, 600)])
def test_families_do_not_hold_up_a_fleet_of_identical_units(copies, most_nodes):
    one = eeld.load_system("valve40")
    fleet = replace(one, generators=one.generators * copies, demand=one.demand * copies)
    assert eeld.solve(fleet, eeld.make_algorithm("exact", node_limit=most_nodes)).status == "optimal"


def ranked_alone(plain, ranked, most_nodes, deadline):
    ranked.take_incumbent(plain)
    ranked.grow(most_nodes, deadline)
    return ranked


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(6))
def test_families_change_neither_the_optimum_nor_the_price(kind, seed, monkeypatch):
    system = similar_units(kind, 12 if kind == "plants" else 6, (0.003, 0.05)[seed % 2], seed)
    problem = {"objective": "weighted" if seed == 4 else "cost"}
    if seed == 5:
        ends = [eeld.solve(system, objective=name).emission for name in ("cost", "emission")]
        problem["emission_cap"] = np.mean(ends) + 0.01
    monkeypatch.setattr(tree, "_NODES_WITHOUT_FAMILIES", 1)
    monkeypatch.setattr(tree, "_alternate", ranked_alone)
    ranked = eeld.solve(system, **problem)
    monkeypatch.setattr(tree, "similar_families", lambda *_: [])
    plain = eeld.solve(system, **problem)
    assert ranked.status == plain.status == "optimal"
    assert ranked.bound <= plain.objective and plain.bound <= ranked.objective
    assert ranked.price is None or plain.price is None or ranked.price == pytest.approx(plain.price, rel=1e-4)


@pytest.mark.parametrize("seed", range(20))
def test_the_assignment_is_the_cheapest(seed):
    rng = np.random.default_rng(seed)
    costs, positions = rng.integers(-5, 6, (5, 5)).astype(float), Position.table(5)
    costs[rng.random((5, 5)) < 0.15 * (seed % 5)] = np.inf
    least = min(costs[order, range(5)].sum() for order in permutations(range(5)))
    assert assign(costs, positions) == (least < np.inf)
    assert least == np.inf or costs[column(positions, "holder"), range(5)].sum() == least
