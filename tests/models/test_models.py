"""A user's own model, from Python."""

from dataclasses import dataclass, field

import numpy as np
import pytest

import eeld
from eeld.algorithms import ALGORITHMS
from eeld.errors import EeldWarning
from eeld.search.problems import lower_bound, make_problem

DECLINING = ("exact", "firefly_memetic")
ONE_AT_A_TIME = ("niapy", "aco_simplex", "slsqp", "goal_attainment")
TWO_UNITS = eeld.System(
    "two", (eeld.Generator(0, 100, cost_lin=1, cost_quad=0.01), eeld.Generator(0, 100, cost_lin=2, cost_quad=0.01)), 100
)  # the optimum is 75 and 25, at a cost of 187.5


def model(**methods):
    return type("Mine", (eeld.Model,), methods)()


def alone(objectives=lambda self, problem, x: {"f": (x**2).sum(axis=1)}, **methods):
    return model(bounds=lambda self, problem: ([-1, -1], [2, 2]), objectives=objectives, **methods)


def at_most_60(self, problem, x):
    return {"first": x[:, 0] - 60}


@dataclass(frozen=True)
class Disc(eeld.Model):
    """The least x + y on the unit disc is −√2. It spoils the rows that it is given."""

    calls: list = field(default_factory=list)

    def bounds(self, problem):
        return [-2, -2], [2, 2]

    def objectives(self, problem, x):
        self.calls.append(len(x))
        values = {"sum": x.sum(axis=1), "first": x[:, 0].copy()}
        x[:] = 0
        return values

    def constraints(self, problem, x):
        x *= x
        return {"disc": x.sum(axis=1) - 1}


@pytest.mark.parametrize("name", [name for name in ALGORITHMS if name not in DECLINING])
def test_every_method_runs_on_a_model_with_one_call_for_each_generation(name):
    if name in ("pymoo", "niapy", "minionpy"):
        pytest.importorskip(name)
    disc = Disc()
    result = eeld.solve(None, name, budget=200, model=disc)
    assert result.feasible and result.bound is None and -(2**0.5) - 1e-8 <= result.objective < -0.9
    assert result.objectives == {"sum": result.dispatch.sum(), "first": result.dispatch[0]}
    assert result.variables == dict(zip(["x1", "x2"], result.dispatch, strict=True))
    assert result.history.objective[-1] == result.objective
    if name not in ONE_AT_A_TIME:
        _, *generations, _ = disc.calls  # between the trial and the pricing of the answer
        assert sum(generations) == result.evaluations == 200 and len(generations) <= 200 / 6


@pytest.mark.parametrize("name", DECLINING)
def test_a_method_that_cannot_declines(name):
    with pytest.raises(eeld.DeclinedError, match="the model Mine"):
        eeld.solve("valve3", name, model=model())


@pytest.mark.parametrize(("system", "name"), [("zones6", "firefly"), ("valve3", "pso"), ("dynamic5", "ga")])
def test_a_model_that_changes_nothing_gives_the_plain_run(system, name):
    demand = [410, 435] if system == "dynamic5" else None
    plain, same = (eeld.solve(system, name, demand=demand, budget=60, model=given) for given in (None, model()))
    assert np.array_equal(plain.dispatch, same.dispatch) and plain.objective == same.objective
    assert same.history.objective == pytest.approx(plain.history.objective) and not same.variables


@pytest.mark.parametrize("name", ["slsqp", "goal_attainment"])
def test_sqp_finds_the_optimum_on_a_constraint_of_the_model(name):
    result = eeld.solve(TWO_UNITS, name, model=model(constraints=at_most_60))
    assert result.feasible and result.cost == pytest.approx(192, abs=1e-6)
    assert eeld.solve(None, name, model=Disc()).objective == pytest.approx(-(2**0.5), abs=1e-7)


def test_goal_attainment_balances_two_objectives_of_a_model():
    plain, same = (eeld.solve("ieee30", "goal_attainment", model=given) for given in (None, model()))
    assert (same.cost, same.emission) == pytest.approx((plain.cost, plain.emission), rel=1e-5)


def test_any_named_objective_can_be_chosen():
    assert eeld.solve(None, "slsqp", "first", model=Disc()).objective == pytest.approx(-1)
    for name in ("frist", "cost", "weighted"):
        with pytest.raises(eeld.EeldError, match=r"first, sum|sum, first"):
            eeld.solve(None, "ga", name, model=Disc())


def test_only_a_model_that_adds_constraints_has_the_systems_bound():
    def bound(**methods):
        return lower_bound(make_problem(TWO_UNITS, model=model(**methods)), 5)

    kept = bound(constraints=at_most_60, repair=lambda self, problem, x: x)
    assert kept.value == pytest.approx(187.5) and not kept.closed
    assert bound(objectives=lambda self, problem, x: {"cost": x[:, 0]}) is None
    assert bound(bounds=lambda self, problem: ([0, 0], [60, 100])) is None


def test_what_is_infeasible_is_never_called_feasible():
    never = eeld.solve(TWO_UNITS, "pso", budget=60, model=model(constraints=lambda s, p, x: {"far": x[:, :1] + 5}))
    assert (never.status, never.feasible, len(never.history)) == ("infeasible", False, 0)
    assert [(b.subject, b.amount) for b in never.breaches] == [("far", never.dispatch[0] + 5)]
    unbalanced = eeld.solve(TWO_UNITS, "ga", budget=60, model=model(repair=lambda self, problem, x: x / 4))
    assert not unbalanced.feasible
    outside = eeld.solve(None, "ga", budget=60, model=alone(repair=lambda self, problem, x: x + 9))
    assert [breach.constraint for breach in outside.breaches] == ["outside its bounds"] * 2


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("name", ["firefly", "firefly_paper", "ga"])
@pytest.mark.parametrize(
    "methods",
    [
        {"objectives": lambda self, problem, x: {"f": np.where(x[:, 0] < 1, np.nan, x[:, 0])}},
        {"objectives": lambda self, problem, x: {"f": np.where(x[:, 0] < 1, -np.inf, x[:, 0])}},
        {"constraints": lambda self, problem, x: {"root": -np.sqrt(x[:, 0] - 1)}},
        {"repair": lambda self, problem, x: np.where(x[:, :1] < 1, np.nan, x)},
    ],
)
def test_what_is_no_number_never_wins(name, methods):
    result = eeld.solve(None, name, budget=60, model=alone(**methods))
    assert result.feasible and result.dispatch[0] >= 1 and np.isfinite(result.history.objective).all()


@pytest.mark.parametrize(
    ("methods", "message"),
    [
        ({"objectives": lambda s, p, x: {"f": x.sum(axis=0)}}, r"Mine.objectives gave 'f' the shape \(2,\)"),
        ({"objectives": lambda s, p, x: {"f": x.sum()}}, "one number for each of the 3 rows"),
        ({"objectives": lambda s, p, x: x.sum(axis=1)}, "a dict by name"),
        ({"objectives": lambda s, p, x: {"f": x[:, 0] * np.nan}}, "an objective of nan"),
        ({"objectives": eeld.Model.objectives}, "no system to give a default"),
        ({"constraints": lambda s, p, x: {"c": x[0]}}, "Mine.constraints gave 'c' the shape"),
        ({"constraints": lambda s, p, x: {"c": x[:, 0] <= 1}}, "True and False"),
        ({"repair": lambda s, p, x: x[:, :1]}, "Mine.repair gave the shape"),
        ({"repair": lambda s, p, x: None}, "Mine.repair gave NoneType"),
        ({"variable_names": lambda s, p: ["a", "a"]}, "2 names that all differ"),
    ],
)
def test_a_wrong_answer_of_the_model_is_a_clear_error(methods, message):
    with pytest.raises(eeld.EeldError, match=message):
        eeld.solve(None, "ga", budget=10, model=alone(**methods))


def test_what_would_be_dropped_is_refused():
    with pytest.raises(eeld.EeldError, match="demand is an option of a system"):
        eeld.solve(None, "ga", demand=5, model=alone())
    with pytest.raises(eeld.EeldError, match="which an emission cap needs"):
        eeld.solve(None, "ga", emission_cap=5, model=alone())
    with pytest.raises(eeld.EeldError, match="would not be checked"):
        eeld.solve("valve3", "ga", reserve=10, model=alone())
    with pytest.raises(eeld.DeclinedError, match="unit commitment"):
        eeld.solve("uc4", "ga", model=model())
    with pytest.raises(eeld.EeldError, match="cannot run a model"):
        eeld.solve("valve3", "ga", model=model(), certificate="never.json")
    with pytest.warns(EeldWarning, match="reach past"):
        make_problem(TWO_UNITS, model=model(bounds=lambda self, problem: ([0, 0], [200, 200])))


def test_a_cap_holds_on_the_emission_of_the_model():
    def objectives(self, problem, x):
        return eeld.Model.objectives(self, problem, x) | {"emission": x[:, 0]}

    result = eeld.solve(TWO_UNITS, "slsqp", emission_cap=60, model=model(objectives=objectives))
    assert result.feasible and result.emission <= 60 and result.cost == pytest.approx(192, abs=1e-5)
    assert not eeld.evaluate(TWO_UNITS, [61, 39], emission_cap=60, model=model(objectives=objectives)).feasible


def test_repair_keeps_to_narrower_bounds():
    search = eeld.Search(make_problem(TWO_UNITS, model=model(bounds=lambda s, p: ([0, 0], [60, 45]))), 20, 0)
    rows, scores = search.evaluate(search.random(20))
    assert (rows <= [60, 45]).all() and rows.sum(axis=1) == pytest.approx(100) and scores.max() < 200


@pytest.mark.parametrize("repair", [eeld.Model.repair, lambda self, p, x: eeld.Model.repair(self, p, x)])
def test_further_variables_follow_the_outputs_of_a_day(repair):
    def objectives(self, problem, x):
        return {"cost": eeld.Model.objectives(self, problem, x)["cost"] + (x[:, 4] - 3) ** 2}

    given = model(bounds=lambda self, problem: (0, [100] * 4 + [5]), objectives=objectives, repair=repair)
    result = eeld.solve(TWO_UNITS, "slsqp", demand=[100, 60], budget=400, model=given)
    assert result.feasible and result.dispatch == pytest.approx([75, 25, 55, 5, 3], abs=1e-2)
    assert eeld.evaluate(TWO_UNITS, result.variables, [100, 60], model=given).cost == result.cost
    assert not eeld.evaluate(TWO_UNITS, [75, 25, 55, 0, 3], [100, 60], model=given).feasible


def test_a_system_may_be_only_data_or_be_checked_on_other_variables():
    def one_variable(**methods):
        return model(bounds=lambda s, p: ([0], [150]), objectives=lambda s, p, x: {"f": -x[:, 0]}, **methods)

    with pytest.warns(EeldWarning, match="limits of two are not checked"):
        assert eeld.solve(TWO_UNITS, "slsqp", demand=999, model=one_variable()).dispatch == pytest.approx([150])
    checked = one_variable(system_outputs=lambda self, problem, x: np.c_[x, problem.demand - x])
    result = eeld.solve(TWO_UNITS, "ga", budget=150, model=checked)
    assert result.feasible and 95 < result.dispatch[0] <= 100
    with pytest.raises(eeld.InfeasibleError):
        eeld.solve(TWO_UNITS, "ga", demand=999, model=checked)
