"""A user's own Pareto method, weights solved by any algorithm, and the fronts of models."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

import eeld
from eeld.analysis.fronts import front_quality
from eeld.search.problems import make_problem
from tests.known import system

EXAMPLES = Path(__file__).parents[2] / "examples"


class Sphere(eeld.Model):
    """Its front is an eighth of the unit sphere, less a cap. A quarter of the box gives no number."""

    def bounds(self, problem):
        return np.zeros(4), np.ones(4)

    def objectives(self, problem, x):
        radius, (a, b) = 1 + (x[:, 2] - 0.5) ** 2, x[:, :2].T * np.pi / 2
        z = np.where(x[:, 3] > 0.75, np.nan, radius * np.sin(a))
        return {"x": radius * np.cos(a) * np.cos(b), "y": radius * np.cos(a) * np.sin(b), "z": z}

    def constraints(self, problem, x):
        return {"cap": x[:, 0] - 0.9}


@dataclass(frozen=True)
class Grid(eeld.Algorithm):
    """Tries the same rows in every run, and keeps none."""

    def run(self, search):
        search.evaluate_objectives([[2.0], [0.5], [-0.5]])
        search.evaluate([[0.0], [1.0], [0.25]])
        search.evaluate_objectives([[0.75]])  # past the budget


class Parabolas(eeld.Model):
    def bounds(self, problem):
        return [-1.0], [3.0]

    def objectives(self, problem, x):
        return {"left": x[:, 0] ** 2, "right": (x[:, 0] - 1) ** 2}

    def constraints(self, problem, x):
        return {"hole": 0.1 - abs(x[:, 0] - 0.25)}


def test_the_front_is_the_non_dominated_of_all_that_was_tried():
    front = eeld.pareto_front(model=Parabolas(), method=Grid(), budget=6)
    assert front.dispatch.tolist() == [[0.0], [0.5], [1.0]] and front.variable_names == ("x1",)
    assert front.objectives["right"].tolist() == [1, 0.25, 0] and front.compromise == 1
    assert [(used, len(values)) for used, values in front.history] == [(3, 1), (6, 3)]
    assert np.isnan([*front.cost, *front.emission, *front.gap]).all()


def test_evaluate_objectives_gives_the_evaluators_totals_and_ranks_the_infeasible_last():
    search = eeld.Search(make_problem(system("ieee30"), "cost", emission_cap=0.205), budget=40, seed=0)
    rows, values = search.evaluate_objectives(search.random(41))
    checks = [eeld.evaluate(system("ieee30"), row) for row in rows[:40]]
    totals = np.array([(check.cost, check.emission) for check in checks])
    is_over = totals[:, 1] > 0.205
    assert search.objective_names == ("cost", "emission") and 0 < is_over.sum() < 40
    assert values[:40][~is_over] == pytest.approx(totals[~is_over]) and (values[40] == np.inf).all()
    over = values[:40][is_over][np.argsort(totals[is_over, 1])]
    assert (over > 1e100).all() and (np.diff(over, axis=0) > 0).all()


@pytest.mark.parametrize(
    "way",
    [
        {"method": EXAMPLES / "my_pareto.py", "settings": {"population": 20}},
        {"method": "weights", "algorithm": "slsqp"},
        {"method": "weights", "algorithm": EXAMPLES / "my_algorithm.py", "settings": {"population": 8}},
    ],
)
def test_files_and_algorithms_come_near_the_exact_front(way):
    front = eeld.pareto_front(system("ieee30"), 6, budget=1500, **way)
    exact = eeld.pareto_front(system("ieee30"), 6)
    assert len(front.cost) == 6 and front.history[-1][0] == front.evaluations <= 1500
    assert front_quality(front, exact)["hypervolume"] > 0.95 * front_quality(exact, exact)["hypervolume"]


@pytest.mark.parametrize(
    "way",
    [
        *({"method": name} for name in ("nsga2", "nsga3", "spea2", "moead", "sms_emoa", EXAMPLES / "my_pareto.py")),
        {"method": "nsga2", "settings": {"lamarckian": False}},
        {"method": "weights", "algorithm": "ga", "settings": {"population": 6}},
    ],
)
def test_three_objectives(way):
    front = eeld.pareto_front(model=Sphere(), points=10, budget=200, **way)
    values = np.column_stack(list(front.objectives.values()))
    assert list(front.objectives) == ["x", "y", "z"] and 3 <= len(values) <= 10
    assert np.median(np.linalg.norm(values, axis=1)) < 1.05 and (front.dispatch[:, 0] <= 0.9 + 1e-9).all()
    assert ((values[:, None] <= values).all(axis=2).sum(axis=0) == 1).all()


class Ranked(eeld.Model):
    def objectives(self, problem, x):
        return super().objectives(problem, x) | {"peak": x.max(axis=1), "least": x.min(axis=1)}


def test_a_model_on_a_system_with_chosen_objectives():
    front = eeld.pareto_front("ieee30", 5, method="nsga2", model=Ranked(), objectives=["peak", "cost"], budget=50)
    assert list(front.objectives) == ["cost", "peak"] and np.isnan(front.abatement).all()
    assert front.objectives["peak"].tolist() == front.dispatch.max(axis=1).tolist()
    assert front.emission[0] == pytest.approx(eeld.evaluate("ieee30", front.dispatch[0]).emission)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": EXAMPLES / "my_algorithm.py"}, "never called search.evaluate_objectives"),
        ({"method": "firefly", "algorithm": "pso"}, "only weights takes an algorithm"),
        ({"settings": {"population": 5}}, "has no options"),
        ({"method": "spea2", "settings": {"settings": {"pop_sice": 5}}}, "setting of SPEA2"),
        ({"objectives": ["cost", "peak"]}, "Without a model"),
        ({"model": Ranked(), "method": "nsga2"}, "names cost, emission, peak, least. Choose"),
        ({"model": Ranked(), "objectives": ["cost", "peek"]}, "Did you mean 'peak'"),
        ({"model": Ranked(), "objectives": ["cost", "cost"]}, "two or three names that all differ"),
        *(({"model": eeld.Model(), "method": way}, "cannot see into") for way in ("exact", "weights", "firefly")),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(eeld.EeldError, match=message):
        eeld.pareto_front(system("ieee30"), budget=50, **arguments)
