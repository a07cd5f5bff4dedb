"""Linear constraints, links, inflow, and costs and minimums by period: seeded days against a plain program."""

import os
from dataclasses import replace
from itertools import pairwise
from random import Random

import numpy as np
import pytest

import eeld
from eeld import Bus, Constraint, Generator, Link, Network, Storage, System
from tests.exact.joint.plain import least_cost
from tests.exact.joint.test_random_days import agreed, random_day
from tests.known import system as built_in
from tests.typed import tenth

SEEDS = range(int(os.environ.get("EELD_TYPED_CASES", "60")))
STEP = 0.01

pytestmark = pytest.mark.filterwarnings("error::eeld.model.bound.BoundWarning")


def sometimes_by_period(rng, periods, draw):
    return tuple(draw() for _ in range(periods)) if rng.random() < 0.6 else draw()


def varied_unit(rng, unit, periods):
    if rng.random() < 0.4:
        unit = replace(unit, cost_lin=tuple(rng.choice([20, tenth(rng, -10, 80)]) for _ in range(periods)))
    if rng.random() < 0.25 and unit.availability is None:
        unit = replace(unit, min_share=sometimes_by_period(rng, periods, lambda: rng.choice([0, 0.1, 0.25])))
    return unit


def random_link(rng, names):
    link = Link(*rng.sample(names, 2), tenth(rng, 10, 120))
    if rng.random() < 0.5:
        return replace(link, limit_back=rng.choice([None, tenth(rng, 0, 60)]))
    return replace(link, limit_back=0, efficiency=rng.choice([1, 0.97, 0.8]), cost_lin=rng.choice([0, 1.5]))


def random_constraint(rng, name, system):
    periods = len(system.demand)
    units = {unit: rng.choice([1, 1, 1.5, 8.2, -1]) for unit in rng.sample(system.unit_names, rng.choice([1, 2, 3]))}
    size = 60 * sum(abs(factor) for factor in units.values())
    if rng.random() < 0.4:
        total = size * periods * system.period_hours
        limit = rng.choice([{"max": tenth(rng, 0, total)}, {"min": tenth(rng, 0, total / 2)}])
        return Constraint(name, units, over="horizon", **limit)
    most = sometimes_by_period(rng, periods, lambda: tenth(rng, size / 4, size))
    return Constraint(name, units, *rng.choice([(None, most), (tenth(rng, 0, size / 4), most), (size / 4, None)]))


def own_day(seed):
    rng, system = Random(-seed), random_day(seed)
    periods = len(system.demand)
    changes = {
        "generators": [varied_unit(rng, unit, periods) for unit in system.generators],
        "storage": [
            replace(store, inflow=sometimes_by_period(rng, periods, lambda: rng.choice([0, tenth(rng, 0, 70)])))
            for store in system.storage
        ],
        "constraints": [random_constraint(rng, f"c{index}", system) for index in range(rng.choice([0, 1, 1, 2]))],
    }
    if network := system.network:
        names = [bus.name for bus in network.buses]
        links = [random_link(rng, names) for _ in range(rng.choice([1, 2]))]
        if rng.random() < 0.5:  # areas, which only links join
            links += [Link(one, other, tenth(rng, 30, 150)) for one, other in pairwise(names)]
            network, changes["contingencies"] = replace(network, lines=()), False
        changes["network"] = replace(network, links=links)
    return replace(system, **changes)


def with_more_demand(system, period):
    demand = np.array(system.demand) + STEP * np.eye(len(system.demand))[period]
    if system.network is None:
        return replace(system, demand=demand)
    buses = [replace(bus, load=bus.load * demand / system.demand) for bus in system.network.buses]
    return replace(system, demand=demand, network=replace(system.network, buses=buses))


def with_more_room(system, index, room):
    own = system.constraints[index]
    low, high = (None if limit is None else limit + way * room for limit, way in ((own.min, -1), (own.max, 1)))
    if low is not None and high is not None and np.any(low > high):
        return None
    moved = replace(own, min=low, max=high)
    return replace(system, constraints=[moved if each is own else each for each in system.constraints])


def compare(seed):
    system = own_day(seed)
    result, least = agreed(system)
    if result is None:
        return "refused"
    again = eeld.evaluate(system, result.dispatch, storage=result.storage, link_flows=result.link_flows)
    assert again.feasible and again.cost == result.cost
    hours, period = system.period_hours, seed % len(system.demand)
    for index, price in enumerate(result.constraint_prices.values()):
        room = STEP * (np.eye(len(price))[period] if np.ndim(price) else np.float64(1))
        saving = STEP * (hours * price[period] if np.ndim(price) else price)
        for way in (-1, 1):
            moved = with_more_room(system, index, way * room)
            cost = moved and least_cost(moved)
            assert cost is None or cost - least >= -way * saving - 1e-4, "the price of a constraint is wrong"
    if result.price is None:
        return "no price"
    raised = least_cost(with_more_demand(system, period))
    if raised is not None:
        assert (raised - least) / STEP >= hours * np.ravel(result.price)[period] - 0.02, "the price is too high"
        if not system.network and not system.storage:
            assert (raised - least) / STEP == pytest.approx(hours * np.ravel(result.price)[period], abs=0.02)
    return "priced"


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_day_agrees_with_a_plain_program(seed):
    compare(seed)


PAIR = (Generator(0, 100, "gas", cost_lin=10), Generator(0, 100, "oil", cost_lin=30))


def test_a_constraint_by_period_has_a_price_for_each():
    result = eeld.solve(System("pair", PAIR, (50, 90), constraints=[Constraint("pipe", {"gas": 2}, max=140)]))
    assert result.cost == pytest.approx(500 + 700 + 600)
    assert result.constraint_prices["pipe"] == pytest.approx([0, 10])
    assert result.price == pytest.approx([10, 30])


def test_a_constraint_over_the_horizon_counts_hours():
    fuel = Constraint("fuel", {"gas": 1}, max=50, over="horizon")
    result = eeld.solve(System("pair", PAIR, (50, 90), period_hours=0.5, constraints=[fuel]))
    assert result.dispatch[:, 0].sum() == pytest.approx(100)
    assert result.constraint_prices == {"fuel": pytest.approx(20)}


@pytest.mark.parametrize(
    ("constraint", "reason"),
    [
        (Constraint("pipe", {"gas": 2}, max=(200, 60)), "pipe: its max in period 2 is 60, but at best it comes to 100"),
        (
            Constraint("take", {"oil": 1}, 170, over="horizon"),
            "min over the horizon is 170, but at best it comes to 150",
        ),
    ],
)
def test_a_constraint_out_of_reach_is_refused_with_what_it_can_come_to(constraint, reason):
    with pytest.raises(eeld.InfeasibleError, match=reason):
        eeld.solve(System("pair", PAIR, (50, 150), constraints=[constraint]))


def test_a_lossy_link_sets_the_price_beyond_it():
    units = (replace(PAIR[0], bus="north"), replace(PAIR[1], bus="south"))
    link = Link("north", "south", 80, limit_back=0, efficiency=0.8, cost_lin=2)
    result = eeld.solve(System("hvdc", units, 40, network=Network([Bus("north"), Bus("south", 1)], links=[link])))
    assert result.link_flows == pytest.approx([50]) and result.loss == pytest.approx(10)
    assert result.bus_prices == pytest.approx([10, 15]) and result.cost == pytest.approx(600)


def test_a_reservoir_spills_what_it_cannot_hold():
    lake = Storage(20, 30, charge_power=0, initial=30, inflow=(50, 0, 0))
    result = eeld.solve(System("hydro", PAIR, (60, 60, 60), storage=[lake]))
    assert result.spilled.ravel() == pytest.approx([30, 0, 0])
    assert result.cost == pytest.approx(10 * (180 - 50))


def test_valve_points_with_a_cost_by_period_are_the_hours_solved_alone():
    three, costs, demand = built_in("valve3"), (5.0, 7.92, 12.5), (850, 700, 850)

    def with_cost(cost):
        return replace(three, generators=[replace(three.generators[0], cost_lin=cost), *three.generators[1:]])

    day = eeld.solve(with_cost(costs), demand=demand)
    hours = [eeld.solve(with_cost(cost), demand=load).cost for cost, load in zip(costs, demand, strict=True)]
    assert day.status == "optimal" and day.cost == pytest.approx(sum(hours))


def test_units_that_a_constraint_tells_apart_are_not_ordered():
    unit = Generator(0, 100, cost_lin=10, valve_amp=40, valve_freq=0.1)
    for held in ("G1", "G2"):
        system = System("twins", (unit, unit), 100, constraints=[Constraint("held", {held: 1}, max=20)])
        result = eeld.solve(system)
        outputs = np.linspace(0, 20, 2001)
        least = system.fleet.costs(np.column_stack([outputs, 100 - outputs])).sum(axis=1).min()
        assert result.status == "optimal" and result.cost == pytest.approx(least, abs=1e-2)
