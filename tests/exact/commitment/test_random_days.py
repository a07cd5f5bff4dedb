"""The solver on seeded days with commitment, against a plain MILP and against brute force."""

import os
import random
from itertools import product

import numpy as np
import pytest

import eeld
from eeld.exact.commitment.clusters import Clusters
from eeld.exact.commitment.lagrangian import ByUnit
from eeld.exact.commitment.outer import OuterApproximation
from eeld.exact.program.program import Program
from eeld.model.limits.rows import Priced
from eeld.search.problems import make_problem
from tests.exact.commitment.days import curved_day, linear_day, linear_unit
from tests.exact.commitment.references import PlainUnit, by_brute_force, by_plain_milp
from tests.exact.joint.plain import Plain

DAYS = int(os.environ.get("EELD_TEST_DAYS", "0"))


def assert_solves_to(system, least, objective="cost"):
    if least is None:
        with pytest.raises(eeld.EeldError):
            eeld.solve(system, objective=objective)
        return
    result = eeld.solve(system, objective=objective)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(least, rel=1e-6, abs=1e-4)
    assert result.details.get("own_bound", -np.inf) <= result.bound <= result.objective


@pytest.mark.parametrize("seed", range(DAYS or 24))
def test_a_linear_day_has_the_optimum_of_a_plain_milp(seed, monkeypatch):
    if seed % 4 == 0:
        monkeypatch.setattr("eeld.exact.commitment.strategy._LARGE", 0)  # so that column generation finds the prices
    system = linear_day(seed, 4, 5)
    assert_solves_to(system, by_plain_milp(system))


@pytest.mark.parametrize("seed", range(DAYS or 6))
def test_a_day_with_curves_and_losses_has_the_optimum_of_brute_force(seed):
    system, (objective, cost_weight) = curved_day(seed), [("cost", 1), ("weighted", 0.5), ("emission", 0)][seed % 3]
    assert_solves_to(system, by_brute_force(system, objective, cost_weight), objective)


def least_at_prices(system, unit, energy, reserve, flipped=None):
    """The cost less the revenue of one unit, by the plain MILP. `flipped` is a period and its forced status."""
    plain = Plain()
    own = PlainUnit(plain, system, unit)
    for variables, prices in ((own.outputs, energy), (own.reserves, reserve)):
        for variable, price in zip(variables, prices, strict=True):
            plain.columns[variable] = (*plain.columns[variable][:2], -price, False)
    if flipped:
        plain.require(1, [(choice, 1) for on, choice in own.choices.items() if on[flipped[0]] == flipped[1]], 1)
    least = plain.least()
    return np.inf if least is None else least


def is_held_exactly(unit):
    is_convex = len(unit.fuels) < 2 or unit.fuels[0].cost_lin < unit.fuels[1].cost_lin
    return unit.committable and is_convex and unit.reserve_max is None


@pytest.mark.parametrize("seed", range(DAYS or 8))
def test_a_unit_schedules_itself_as_a_plain_milp_does_and_knows_its_regrets(seed):
    periods, hours, dice = 5, [1, 0.5][seed % 2], np.random.default_rng(seed)
    typed = (linear_unit(random.Random(100 * seed + attempt), periods, with_ramps=True) for attempt in range(100))
    units = [unit for unit in typed if is_held_exactly(unit)][:2]
    system = eeld.System("alone", units, [100] * periods, period_hours=hours, reserve=0, reserve_within_ramps=True)
    energy, reserve = hours * dice.integers(0, 60, periods), hours * dice.choice([0, 5, 20], periods)
    program = Program(make_problem(system, "cost", anchored=False))
    prices = {"balance": -1.0 * energy, "reserve": 1.0 * reserve}
    by_unit = ByUnit(OuterApproximation(program), Clusters(program))
    response = by_unit.bound([Priced(rows, prices[rows.kind]) for rows in program.rows if rows.kind in prices], 1e6)
    least = [least_at_prices(system, unit, energy, reserve) for unit in units]
    assert response.value == pytest.approx(sum(least) + 100 * energy.sum(), abs=1e-3)
    for index, period in product(range(len(units)), range(periods) if np.isfinite(least).all() else []):
        other = period, not system.statuses(response.schedule)[period, index]
        regret = least_at_prices(system, units[index], energy, reserve, other) - least[index]
        assert response.regrets[period, index] == pytest.approx(min(regret, 1e6), abs=1e-3)
