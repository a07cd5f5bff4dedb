"""Which candidates a method keeps, and the name under which it is shown."""

import numpy as np
import pytest

import eeld
from eeld.algorithms import ALGORITHMS, adapters, minion
from eeld.algorithms.traits import SHARED_NAMES, kept_candidates
from eeld.search.search import Search
from tests.known import system

pytest.importorskip("pymoo")
pytest.importorskip("niapy")

# With these options a trial lies near the members, so it is near the balance only if they are.
COPYING = {
    "ga": {"population": 10, "crossover": 0.0, "mutations": 0.0},
    "scipy_de": {"population": 10, "recombination": 1.0},
    "pymoo": {"method": "GA", "settings": {"pop_size": 10}},
    "niapy": {"method": "DifferentialEvolution", "settings": {"population_size": 10, "crossover_probability": 1.0}},
}


@pytest.mark.parametrize("name", COPYING)
def test_lamarckian_methods_breed_from_balanced_candidates(name, monkeypatch):
    evaluate, imbalances = Search.evaluate, []

    def watched(search, population):
        imbalances.extend(np.abs(np.atleast_2d(population).sum(axis=1) - search.problem.demand))
        return evaluate(search, population)

    monkeypatch.setattr(Search, "evaluate", watched)
    medians = []
    for lamarckian in (True, False):
        imbalances.clear()
        algorithm = eeld.make_algorithm(name, lamarckian=lamarckian, **COPYING[name])
        assert eeld.solve(system("valve3"), algorithm, demand=500, budget=60).evaluations == 60
        medians.append(np.median(imbalances[10:]))
    assert medians[0] < medians[1] / 3


@pytest.mark.parametrize("name", ["pso", "firefly"])
def test_swarms_keep_their_unrepaired_positions_if_asked(name):
    kept, unrepaired = (
        eeld.solve(system("valve3"), eeld.make_algorithm(name, lamarckian=way), budget=100) for way in (True, False)
    )
    assert kept.history.objective[0] == unrepaired.history.objective[0]
    assert kept.feasible and unrepaired.feasible and kept.objective != unrepaired.objective


@pytest.mark.parametrize(("library", "method"), [("pymoo", "CMAES"), ("niapy", "ForestOptimizationAlgorithm")])
def test_a_method_that_cannot_take_repaired_candidates_says_so(library, method):
    with pytest.raises(eeld.EeldError, match=f"{method} cannot be given the repaired"):
        eeld.make_algorithm(library, method=method, lamarckian=True)


@pytest.mark.parametrize("name", ALGORITHMS)
def test_runs_without_the_option_are_described_by_its_default(name):
    options = vars(eeld.make_algorithm(name))
    released = {key: value for key, value in options.items() if key != "lamarckian"}
    assert kept_candidates(name, released) == kept_candidates(name, options)
    assert (kept_candidates(name, options) is None) == (name in ("exact", "slsqp", "goal_attainment"))


def test_only_shared_names_get_their_library_in_front():
    names = [*adapters.Pymoo()._methods(), *adapters.Niapy()._methods(), *minion._METHODS, *ALGORITHMS]
    assert {name for name in names if names.count(name) > 1} == set(SHARED_NAMES)
