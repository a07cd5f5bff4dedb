"""Seeded random systems that mix every feature of the model."""

from itertools import pairwise

import numpy as np

from eeld import Fuel, Generator, Losses, System


def random_system(seed, size, *, valves=0.5, fuels=0.2, zones=0.3, ramps=0.3, losses=0.5, odd=0.15, twins=0.2):
    """The keywords are chances: for the system in `losses`, and for each unit in the rest.

    An odd unit is linear, concave or fixed. Half of the loss matrices are indefinite and not symmetric.
    """
    rng = np.random.default_rng(seed)
    units = []
    for _ in range(size):
        twin = units and rng.random() < twins
        units.append(units[-1] if twin else _unit(rng, valves, fuels, zones, ramps, odd))
    kron = None
    if rng.random() < losses:
        root = rng.normal(size=(size, size))
        matrix = root @ root.T / size if rng.random() < 0.5 else root / 2 + 0.3
        matrix *= 0.12 / sum(unit.p_max for unit in units)
        kron = Losses(tuple(map(tuple, matrix.tolist())), tuple(rng.normal(0, 0.003, size).tolist()), rng.random())
    fleet = System("random", tuple(units), losses=kron).fleet
    share, output = rng.uniform(0.1, 0.9), []
    for unit in range(size):  # the demand is that of some allowed dispatch
        segments = fleet.unit_segments(unit, fleet.low[unit], fleet.high[unit])
        low, high = segments[rng.integers(len(segments))]
        output.append(low + share * (high - low))
    return System(f"random{seed}", tuple(units), float(fleet.delivered(np.array(output))), kron)


def steep_day(system, seed, periods):
    """A feasible schedule that leans on the ramps, and the demand that it serves. Every unit needs a p_prev."""
    fleet, rng, schedule = system.fleet, np.random.default_rng(seed), [system.fleet.p_prev]
    for period in range(periods):
        low = np.fmax(fleet.p_min, schedule[-1] - fleet.ramp_down)
        high = np.fmin(fleet.p_max, schedule[-1] + fleet.ramp_up)
        ends = [np.ravel(fleet.unit_segments(unit, low[unit], high[unit])) for unit in range(fleet.size)]
        schedule.append(np.array([e[-(period // 2 % 2)] if rng.random() < 0.7 else rng.choice(e) for e in ends]))
    return np.array(schedule[1:]), fleet.delivered(np.array(schedule[1:])).tolist()


def _unit(rng, valves, fuels, zones, ramps, odd):
    low = float(rng.uniform(0, 120))
    high = low + float(rng.uniform(60, 400))
    kind = rng.choice(["linear", "concave", "fixed"]) if rng.random() < odd else "usual"
    rippled = rng.random() < valves

    def cost():
        terms = {"cost_const": rng.uniform(100, 600), "cost_lin": rng.uniform(6, 12)}
        terms["cost_quad"] = rng.uniform(0.0005, 0.01) * {"linear": 0, "concave": -0.3}.get(kind, 1)
        return terms | ({"valve_amp": rng.uniform(5, 300), "valve_freq": rng.uniform(0.03, 0.09)} if rippled else {})

    data = {"em_const": rng.uniform(150, 300), "em_lin": rng.uniform(-2, 0.5), "em_quad": rng.uniform(0.008, 0.03)}
    if rng.random() < 0.5:
        data |= {"em_exp_amp": rng.uniform(0.1, 1), "em_exp_rate": rng.uniform(1, 5) / high}
    if kind == "fixed":
        return Generator(high, high, **data, **cost())
    if rng.random() < fuels:
        edges = [low, *np.sort(rng.uniform(low, high, rng.integers(1, 3))).tolist(), high]
        data["fuels"] = tuple(Fuel(a, b, **cost()) for a, b in pairwise(edges))
    else:
        data |= cost()
    allowed = rng.uniform(low, high)
    if rng.random() < zones:
        edges = np.sort(rng.uniform(low, high, 2 * rng.integers(1, 3))).tolist()
        data["zones"], allowed = tuple(zip(edges[::2], edges[1::2], strict=True)), edges[0]
    if rng.random() < ramps:
        data |= {"p_prev": allowed, "ramp_up": rng.uniform(20, 200), "ramp_down": rng.uniform(20, 200)}
    return Generator(low, high, **data)
