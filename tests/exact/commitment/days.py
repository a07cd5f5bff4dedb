"""Seeded random days with commitment, in round numbers, so that loads and ramps land exactly on limits."""

import random
from dataclasses import replace

from eeld import Bus, Constraint, Fuel, Generator, Line, Link, Losses, Network, Pollutant, Storage, System


def commitment_terms(dice, p_min, p_max, with_ramps):
    """Any of the keys of a committable unit."""
    terms = {"committable": True, "min_up": dice.choice([0, 1, 1.5, 2, 3]), "min_down": dice.choice([0, 1, 2, 2.5])}
    steps = [
        (hours, dice.randrange(0, 400, 20)) for hours in sorted(dice.sample([0.5, 1, 2, 3, 4], dice.randint(2, 3)))
    ]
    rising = list(zip([hours for hours, _ in steps], sorted(cost for _, cost in steps), strict=True))
    terms["start_cost"] = dice.choice([0, 90, rising, rising, steps])
    terms["stop_cost"] = dice.choice([0, 0, 35])
    terms["initial_hours"] = dice.choice([None, 0.5, 1, 4, -0.5, -1, -2, -6])
    terms["must_run"] = dice.random() < 0.05 and (terms["initial_hours"] or 1) not in (-0.5, -1, -2)
    if with_ramps:
        outputs = [p_min, p_min + 10, (p_min + p_max) / 2, None]
        terms |= {"start_ramp": dice.choice(outputs), "stop_ramp": dice.choice(outputs)}
        if terms["stop_ramp"] is not None and dice.random() < 0.2:
            terms["stop_reserve_limit"] = terms["stop_ramp"] + 10
        if dice.random() < 0.15:
            terms[dice.choice(["start_min", "stop_min"])] = p_min + 10
    return terms


def linear_unit(dice, periods, with_ramps):
    p_min = dice.choice([0, 10, 20, 30])
    p_max = p_min + dice.choice([20, 40, 60, 80])
    const, lin = dice.randrange(0, 200, 10), dice.randint(5, 40)
    terms = {"cost_const": const, "cost_lin": dice.choice([lin, lin, [dice.randint(5, 40) for _ in range(periods)]])}
    if dice.random() < 0.3:
        knee, change = p_min + 10, dice.choice([-4, 3, 8])
        terms = {"fuels": [Fuel(p_min, knee, const, lin), Fuel(knee, p_max, const - change * knee, lin + change)]}
    terms["pollutants"] = [Pollutant("CO2", const=dice.choice([0, 5]), lin=dice.choice([0, 0.4, 1]))]
    terms["reserve_max"] = dice.choice([None, None, None, 10, 0])
    if dice.random() < 0.85:
        terms |= commitment_terms(dice, p_min, p_max, with_ramps and dice.random() < 0.6)
        if dice.random() < 0.2:
            terms["availability"] = [dice.choice([1, 1, 1, 0.75, 0.25]) for _ in range(periods)]
    if with_ramps and dice.random() < 0.6:
        terms |= {"ramp_up": dice.choice([10, 20, 40]), "ramp_down": dice.choice([10, 20, 40])}
    if with_ramps and (terms.get("initial_hours") or 1) > 0 and dice.random() < 0.4:
        terms["p_prev"] = dice.choice([p_min, p_min + 10, p_max])
    return Generator(p_min, p_max, **terms)


def loads(dice, units, periods):
    capacity = sum(unit.p_max for unit in units)
    shares = [dice.uniform(0.25, 0.55)]
    while len(shares) < periods:
        shares.append(min(max(shares[-1] + dice.uniform(-0.2, 0.2), 0.15), 0.7))
    return [10 * round(capacity * share / 10) for share in shares]


def linear_day(seed, most_units=5, most_periods=7):
    """Piecewise-linear costs, with any of ramps, reserve, identical units, a store, a network and other limits."""
    dice = random.Random(seed)
    periods, with_ramps = dice.randint(1, most_periods), dice.random() < 0.6
    units = [linear_unit(dice, periods, with_ramps) for _ in range(dice.randint(2, most_units))]
    units += [units[0]] * dice.choice([0, 0, 1, 2])
    if dice.random() < 0.6:
        units.append(Generator(0, 60, cost_lin=90, pollutants=[Pollutant("CO2", lin=0.2)]))
    demand, parts = loads(dice, units, periods), {"period_hours": dice.choice([1, 1, 0.5, 2])}
    if dice.random() < 0.6:
        parts |= {"reserve": [dice.choice([0, 10, 20]) for _ in demand], "reserve_within_ramps": dice.random() < 0.6}
    if dice.random() < 0.25:
        parts["storage"] = [Storage(20, 40, bus="a", charge_efficiency=0.8, initial=dice.choice([None, 10]))]
    if dice.random() < 0.2:
        parts["emission_caps"] = {"CO2": round(0.6 * parts["period_hours"] * sum(demand))}
    if dice.random() < 0.15:
        parts["constraints"] = [Constraint("fuel", {"G1": 1, "G2": 2}, max=100)]
    if dice.random() < 0.3:
        places = {unit: dice.choice("abc") for unit in units}
        units = [replace(unit, bus=places[unit]) for unit in units]
        buses = [
            Bus(name, [share * load for load in demand]) for name, share in zip("abc", (0.5, 0.3, 0.2), strict=True)
        ]
        lines = [Line(*ends, x=dice.choice([0.1, 0.2]), limit=dice.choice([30, 50, 80])) for ends in ("ab", "bc", "ca")]
        parts["network"] = Network(buses, lines, links=[Link("a", "c", 10)] * (dice.random() < 0.3))
        parts["contingencies"] = dice.random() < 0.3
    return System(f"day {seed}", units, demand, **parts)


def curved_day(seed):
    """A tiny day without ramps, with any of quadratic costs, valve points, zones, emission curves and losses."""
    dice, units = random.Random(seed), []
    for _ in range(3):
        p_min = dice.choice([0, 10, 30])
        p_max = p_min + dice.choice([40, 70, 100])
        terms = {"cost_const": dice.randrange(0, 200, 10), "cost_lin": dice.randint(8, 20)}
        terms |= {"cost_quad": dice.choice([0, 0.004, 0.05, -0.01]), "em_const": dice.choice([0, 12]), "em_lin": 0.5}
        terms |= dice.choice([{}, {"em_quad": 0.02}, {"em_exp_amp": 2, "em_exp_rate": 0.03}])
        terms |= dice.choice([{}, {}, {"valve_amp": 60, "valve_freq": 0.09}, {"zones": [(p_min + 10, p_min + 30)]}])
        units.append(Generator(p_min, p_max, **terms, **commitment_terms(dice, p_min, p_max, False)))
    if dice.random() < 0.25:
        units[2] = units[0]
    losses = Losses([[4e-4, 1e-4, 0], [1e-4, 6e-4, -1e-4], [0, -1e-4, 3e-4]]) if dice.random() < 0.3 else None
    return System(f"day {seed}", units, loads(dice, units, dice.randint(1, 4)), losses)
