"""Seeded days with weather, stores, reserve, gases and networks, against a plain program. Some prices are negative."""

import os
from contextlib import suppress
from dataclasses import replace
from itertools import count
from random import Random

import numpy as np
import pytest

import eeld
from eeld import Bus, Generator, Line, Network, Pollutant, Storage, System
from eeld.exact.backends.highs import LinearProgram
from tests.exact.joint.plain import least_cost
from tests.exact.joint.typed_networks import typed_lines
from tests.typed import tenth

SEEDS = range(int(os.environ.get("EELD_TYPED_CASES", "60")))
EXACT = eeld.make_algorithm("exact", node_limit=5000, time_limit=1e6)

pytestmark = pytest.mark.filterwarnings("error::eeld.model.bound.BoundWarning")


def random_unit(rng, periods):
    if rng.random() < 0.35:
        weather = tuple(rng.choice([0, 1, round(rng.random(), 2)]) for _ in range(periods))
        gases = (Pollutant("CO2"),)
        return Generator(
            0, tenth(rng, 40, 200), cost_lin=rng.choice([0, 0, -8]), availability=weather, pollutants=gases
        )
    ramp = rng.choice([None, tenth(rng, 20, 80)])
    return Generator(
        rng.choice([0, 0, tenth(rng, 0, 30)]),
        tenth(rng, 60, 200),
        cost_lin=rng.choice([20, tenth(rng, 5, 80)]),
        ramp_up=ramp,
        ramp_down=ramp,
        reserve_max=rng.choice([None, None, 0, 25]),
        pollutants=(Pollutant("CO2", lin=rng.choice([0.4, 0.9])),),
    )


def random_store(rng):
    energy = tenth(rng, 10, 150)
    return Storage(
        tenth(rng, 10, 60),
        energy,
        charge_efficiency=rng.choice([1, 0.9, 0.8]),
        discharge_efficiency=rng.choice([1, 0.95]),
        standing_loss=rng.choice([0, 0, 0.01]),
        cost_lin=rng.choice([0, 0, 2]),
        initial=rng.choice([None, None, 0, energy, tenth(rng, 0, energy)]),
    )


def random_day(seed):
    rng = Random(seed)
    periods = rng.choice([1, 2, 3, 4, 6])
    units = [random_unit(rng, periods) for _ in range(rng.choice([3, 4, 5]))]
    stores = [random_store(rng) for _ in range(rng.choice([0, 1, 1, 2]))]
    names = list("abcd")[: rng.choice([1, 1, 3, 4])]
    loads = np.array([[tenth(rng, 40, 220) / len(names) for _ in range(periods)] for _ in names])
    keys = {"period_hours": rng.choice([1, 1, 0.5, 2]), "demand": tuple(loads.sum(axis=0).tolist())}
    if len(names) > 1:
        units, stores = ([replace(device, bus=rng.choice(names)) for device in own] for own in (units, stores))
        lines = [replace(line, limit=rng.choice([None, tenth(rng, 30, 120)])) for line in typed_lines(rng, names)]
        keys["network"] = Network(
            [Bus(name, tuple(load)) for name, load in zip(names, loads.tolist(), strict=True)], lines
        )
        keys["contingencies"] = rng.random() < 0.3
    if rng.random() < 0.35:
        keys["reserve"] = tuple(rng.choice([0, 25, tenth(rng, 0, 120)]) for _ in range(periods))
    if rng.random() < 0.3:
        keys["emission_caps"] = {"CO2": round(rng.uniform(0.1, 0.7) * loads.sum() * keys["period_hours"])}
    return System(f"day{seed}", tuple(units), storage=tuple(stores), **keys)


def agreed(system):
    """The result and the plain program's least cost, which must agree. Both are None if both find it infeasible."""
    least = least_cost(system)
    if least is None:
        with pytest.raises(eeld.InfeasibleError):
            eeld.solve(system, EXACT, "cost")
        return None, None
    result = eeld.solve(system, EXACT, "cost")
    assert result.feasible and result.status == "optimal", f"it ends {result.status}"
    assert result.cost == pytest.approx(least, rel=1e-6, abs=1e-3)
    assert result.bound <= least + 1e-9 * abs(least)
    return result, least


def compare(seed):
    system = random_day(seed)
    result, least = agreed(system)
    if result is None:
        return "refused"
    if result.reserve_price is None:
        return "solved"
    for period in np.flatnonzero(np.array(system.reserve) > 0):
        for step in (-0.01, 0.01):
            moved = least_cost(
                replace(system, reserve=tuple(system.reserve + step * np.eye(len(system.demand))[period]))
            )
            worth = step * result.reserve_price[period] * system.period_hours
            assert moved is None or moved - least >= worth - 1e-4, "the price of reserve is wrong"
    return "priced"


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_day_agrees_with_a_plain_program(seed):
    compare(seed)


def test_a_store_does_not_burn_a_surplus_at_negative_prices():
    wind = Generator(0, 100, cost_lin=-10, availability=(1, 1, 1))
    store = Storage(20, 10, charge_efficiency=0.8, discharge_efficiency=0.8)
    system = System("surplus", (wind,), (50, 50, 50), storage=(store,))
    result = eeld.solve(system)
    assert result.status == "optimal"
    assert result.cost == pytest.approx(least_cost(system))
    assert result.cost > least_cost(system, both_ways=True) + 10
    drawn = np.where(result.storage > 0, result.storage / 0.8, result.storage * 0.8)
    assert np.roll(result.state_of_charge, 1) - drawn == pytest.approx(result.state_of_charge, abs=1e-6)


def test_a_surplus_that_only_a_store_going_both_ways_could_take_is_refused():
    store = Storage(50, 1, charge_efficiency=0.5, discharge_efficiency=0.5)
    system = System("surplus", (Generator(60, 100, cost_lin=10),), (50, 50), storage=(store,))
    assert least_cost(system, both_ways=True) is not None
    with pytest.raises(eeld.InfeasibleError, match="stores cannot hold"):
        eeld.solve(system)


@pytest.mark.parametrize("seed", range(30))
def test_spans_of_time_lead_to_the_same_answer(seed, monkeypatch):
    monkeypatch.setattr("eeld.exact.relaxations.convex.simplex._SPAN_PERIODS", 2)
    monkeypatch.setattr("eeld.exact.relaxations.convex.simplex._SPAN_COLUMNS", 1)
    compare(1000 + seed)


def answers(seeds):
    found = {}
    for seed in seeds:
        with suppress(eeld.InfeasibleError):
            found[seed] = eeld.solve(random_day(seed), EXACT, "cost").to_dict() | {"seconds": 0}
    return found


def test_an_answer_does_not_depend_on_what_was_solved_before():
    forwards = answers(range(40))
    assert len(forwards) > 10 and forwards == answers(reversed(range(40)))


def test_spans_give_the_same_bits_on_any_number_of_cores(monkeypatch):
    monkeypatch.setattr("eeld.exact.relaxations.convex.simplex._SPAN_PERIODS", 1)
    monkeypatch.setattr("eeld.exact.relaxations.convex.simplex._SPAN_COLUMNS", 1)
    monkeypatch.setattr("eeld.exact.backends.highs.usable_cores", lambda: 1)
    expected = answers(range(20))
    monkeypatch.setattr("eeld.exact.backends.highs.usable_cores", lambda: 3)
    assert answers(range(20)) == expected


def test_an_engine_that_gives_up_leaves_the_bound_of_its_last_prices(monkeypatch):
    solve, calls = LinearProgram.solve, count()
    monkeypatch.setattr(LinearProgram, "solve", lambda *given: None if next(calls) else solve(*given))
    units = (Generator(0, 100, cost_lin=10, bus="a"), Generator(0, 100, cost_lin=30, bus="b"))
    network = Network([Bus("a"), Bus("b", 1)], [Line("a", "b", 0.1, limit=50)])
    system = System("cut short", units, (80, 90), network=network, storage=(Storage(1, 1, bus="a"),))
    with pytest.warns(UserWarning, match="reached its node_limit before it found a feasible dispatch"):
        result = eeld.solve(system, eeld.make_algorithm("exact", node_limit=1), "cost")
    assert not result.feasible
    assert result.bound == pytest.approx(10 * (80 + 90))
