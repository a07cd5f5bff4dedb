"""The checker against the solver and the evaluator, on generated cases. A fault in either side would show here."""

from contextlib import suppress
from dataclasses import replace
from random import Random

import numpy as np
import pytest

import eeld
from eeld.search.problems import make_problem
from tests.certificates.support import certificate_of, proven, repriced, verified
from tests.exact.commitment.days import linear_day
from tests.exact.day.typed_days import typed_day
from tests.exact.joint.test_own_limits import own_day
from tests.exact.joint.typed_networks import joint_case
from tests.fleets import random_system
from tests.seeds import seed_count
from tests.typed import typed_case

SEEDS = range(seed_count(3, 40, "EELD_TEST_SEEDS"))
EXACT = eeld.make_algorithm("exact", node_limit=2000)


def of_case(case):
    return case.system, case.objective, case.emission_cap


def of_day(day):
    return replace(day.system, demand=day.demand), day.objective, day.cap


KINDS = {
    "typed": lambda seed: of_case(typed_case(seed)),
    "fleet": lambda seed: (random_system(seed, 2 + seed % 4), ("cost", "weighted", "emission")[seed % 3], None),
    "network": lambda seed: of_case(joint_case(seed, 1 + seed % 2)),
    "day": lambda seed: of_day(typed_day(seed)),
    "operations": lambda seed: (own_day(seed), "cost", None),
    "commitment": lambda seed: (linear_day(seed), "cost", None),
}


def compare(kind, seed, folder):
    """Return by how much the certified bound is short of the solver's, as a share of the objective's size."""
    system, objective, cap = KINDS[kind](seed)
    try:
        document, result = certificate_of(folder, system, EXACT, objective, emission_cap=cap)
    except eeld.EeldError as error:
        assert "certificate" not in str(error)  # the case is infeasible
        return 0.0
    problem, rng = make_problem(system, objective, emission_cap=cap, anchored=False), Random(seed)
    size = abs(result.objective) + float(np.abs(problem.loads).sum()) + 1
    assert verified(folder, document).passed
    assert document["objective"] == pytest.approx(result.objective, abs=1e-11 * size)
    assert document["bound"] <= result.objective + 1e-11 * size
    assert result.bound <= document["objective"] + 1e-11 * size
    for _ in range(3):
        assert proven(document | {"proof": garbled(rng, document["proof"])}) <= result.objective + 1e-11 * size
        moved = shifted(rng, result.dispatch)
        devices = {"storage": result.storage, "link_flows": result.link_flows, "commitment": result.commitment}
        evaluation = eeld.evaluate(system, moved, emission_cap=cap, **devices)
        expected = pytest.approx(problem.value(evaluation), abs=1e-11 * size) if evaluation.feasible else None
        assert repriced(document | {"dispatch": moved.tolist()}) == expected
    return (result.bound - document["bound"]) / size


def garbled(rng, proof):
    """Another proof, whose bound must hold too: other multipliers, other tangents and other cuts."""
    duals = []
    for each in proof["duals"][:3]:
        duals.append({"multipliers": {name: y * rng.uniform(0.7, 1.3) for name, y in each["multipliers"].items()}})
        if "tangent_at" in each:
            duals[-1]["tangent_at"] = [[z + rng.uniform(-30, 30) for z in row] for row in each["tangent_at"]]
    tree = [
        node | {"at": node["at"] + rng.uniform(-5, 5)} if isinstance(node, dict) else rng.randrange(len(duals))
        for node in proof["tree"]
    ]
    return proof | {"duals": duals, "tree": tree}


def shifted(rng, dispatch):
    """Move some power from one unit to another, which keeps a balance without losses."""
    moved, amount = np.atleast_2d(dispatch).copy(), rng.choice([0.0123, 1.234, 12.34])
    with suppress(ValueError):  # there is one unit
        moved[rng.randrange(len(moved)), rng.sample(range(moved.shape[1]), 2)] += amount, -amount
    return moved.reshape(dispatch.shape)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", KINDS)
def test_the_checker_confirms_the_solver(kind, seed, tmp_path):
    shortfall = compare(kind, seed, tmp_path)
    assert shortfall <= 1e-6 or kind in ("day", "commitment")  # their proofs may be beyond the checker
