"""Seeded problems with commitment and storage, each drawn around a schedule that is known to be feasible."""

from dataclasses import replace

import numpy as np

from eeld import Bus, Constraint, Generator, Line, Link, Losses, Network, Storage, System
from eeld.model.limits import Lines, Reserve
from eeld.model.objectives import Cost
from eeld.model.problem import Problem

KINDS = (
    *("commitment", "storage", "ramps", "start limits", "reserve", "ramped reserve", "zones", "valves", "series"),
    *("losses", "lines", "areas", "cap", "constraint", "total"),
)


def some_kinds(seed, chance=0.35):
    rng = np.random.default_rng([seed, 1])
    kinds = {kind for kind in KINDS if rng.random() < chance}
    return kinds | set([["commitment"], ["commitment"], ["storage"], ["ramped reserve", "ramps"]][seed % 4])


def chronological_problem(seed, kinds, size=4, periods=6, room=0.3):
    """The known schedule is the anchor. Its outputs have one decimal, and many of them land on a limit or a ramp."""
    rng = np.random.default_rng(seed)
    hours = float(rng.choice([1, 1, 0.5]))
    units, outputs, on = zip(*(_unit(rng, kinds, periods, hours) for _ in range(size)), strict=True)
    stores = [_store(rng, periods, hours) for _ in range(rng.integers(1, 3) if "storage" in kinds else 0)]
    powers = np.column_stack([*outputs, *(discharges for _, discharges in stores)])
    system = System("drawn", units, period_hours=hours, storage=[store for store, _ in stores])
    demand = powers.sum(axis=1)

    def spare(shape=None):
        return rng.uniform(0, room, shape) * (rng.random(shape) < 0.8)

    def problem():
        known = np.hstack([powers, np.column_stack(on)]) if system.has_commitment else powers
        return Problem(system, tuple(demand.tolist()), Cost(), 1, 0, None, known)

    if kinds & {"lines", "areas"}:
        system, powers = _on_a_network(rng, system, powers, "areas" in kinds, spare)
        demand = np.sum([bus.load for bus in system.network.buses], axis=0)
        flows = np.abs(problem().limit(Lines).flows(problem().anchor)).max(axis=0)
        rated = (flows + 0.01 + 100 * spare(len(flows))).tolist()
        lines = [replace(line, limit=limit) for line, limit in zip(system.network.lines, rated, strict=True)]
        system = replace(system, network=replace(system.network, lines=lines))
    elif "losses" in kinds:
        system = replace(system, losses=Losses((1e-4 * (np.eye(size) + 0.2 * rng.random((size, size)))).tolist()))
        demand = demand - system.fleet.loss(powers[:, :size])
    if kinds & {"reserve", "ramped reserve"}:
        system = replace(system, reserve=0.0, reserve_within_ramps="ramped reserve" in kinds)
        held = problem().limit(Reserve).offers(problem().anchor).sum(axis=1)
        system = replace(system, reserve=tuple((held * np.clip(1 - 3 * spare(periods), 0, 1)).tolist()))
    constraints = []
    if "constraint" in kinds:
        most = powers[:, 0] + 1.5 * powers[:, 1] + 200 * spare(periods)
        constraints.append(Constraint("pipe", {"G1": 1, "G2": 1.5}, max=tuple(most.tolist())))
    if "total" in kinds:
        total = hours * powers[:, 1].sum()
        constraints.append(Constraint("fuel", {"G2": 1}, total * (1 - spare()), total * (1 + spare()), "horizon"))
    system = replace(system, constraints=constraints)
    if "cap" in kinds:
        emission = problem().evaluate(problem().anchor).emission
        system = replace(system, emission_caps={"emission": emission * (1 + spare() / 3)})
    return problem()


def _unit(rng, kinds, periods, hours):
    """A unit, with outputs and statuses that keep its limits."""

    def sometimes(kind, value):
        return value if kind in kinds and rng.random() < 0.6 else None

    def tenths(low, high):
        return float(np.clip(round(rng.uniform(low, high), 1), low, high))

    p_min = float(rng.choice([0.0, tenths(5, 60), tenths(5, 60)]))
    p_max = round(p_min + tenths(20, 200), 1)
    ramp = sometimes("ramps", tenths(10, 80))
    unit = Generator(p_min, p_max, ramp_up=ramp, ramp_down=ramp, reserve_max=sometimes("reserve", tenths(0, 50)))
    unit = replace(unit, cost_const=tenths(0, 300), cost_lin=tenths(5, 30), cost_quad=float(rng.choice([0, 0.004])))
    unit = replace(unit, em_const=tenths(0, 9), em_lin=tenths(0.1, 2), em_exp_amp=tenths(0, 1), em_exp_rate=0.01)
    unit = replace(unit, valve_amp=sometimes("valves", 90.0) or 0.0, valve_freq=0.06)
    on, was_on = np.ones(periods, bool), True
    if "commitment" in kinds and rng.random() < 0.85:
        was_on = bool(rng.random() < 0.6)
        unit = replace(unit, committable=True, min_up=int(rng.integers(4)), min_down=int(rng.integers(4)))
        unit = replace(unit, initial_hours=int(rng.integers(1, 5)) * (1 if was_on else -1), stop_cost=tenths(0, 20))
        unit = replace(unit, start_cost=((1, tenths(0, 200)), (3, tenths(100, 400))))
        status, lasted = was_on, abs(unit.initial_hours)
        for period in range(periods):
            if lasted >= (unit.min_up if status else unit.min_down) and rng.random() < (0.2 if status else 0.4):
                status, lasted = not status, 0
            on[period], lasted = status, lasted + hours
    p, walk = tenths(p_min, p_max), []
    for _ in range(periods + 1):
        low, high = max(p - hours * (ramp or 1e3), p_min), min(p + hours * (ramp or 1e3), p_max)
        p = round(float(rng.choice([low, high, tenths(low, high), tenths(low, high), tenths(low, high)])), 2)
        walk.append(p)
    walk, status = np.array(walk), np.array([was_on, *on])
    unit = replace(unit, p_prev=float(walk[0]) if was_on else None)
    starts, stops = walk[1:][on & ~status[:-1]], walk[:-1][~on & status[:-1]]
    if unit.committable:
        for side, at in (("start", starts), ("stop", stops)):
            limits = {"ramp": at.max(initial=p_min), "min": at.min(initial=p_max) if rng.random() < 0.3 else p_min}
            unit = replace(unit, **{f"{side}_{key}": sometimes("start limits", float(p)) for key, p in limits.items()})
    if sometimes("zones", True):
        edges = np.unique([p_min, *walk, p_max])
        widest = int(np.diff(edges).argmax())
        unit = replace(unit, zones=((float(edges[widest]), float(edges[widest : widest + 2].mean())),))
    if sometimes("series", True):
        shares = np.where(on, np.minimum(walk[1:] / p_max + rng.uniform(0, 0.5, periods), 1), rng.random(periods))
        unit = replace(unit, availability=tuple(shares.tolist()), cost_lin=tuple(rng.uniform(-5, 30, periods).tolist()))
    return unit, walk[1:] * on, on


def _store(rng, periods, hours):
    """A store, and net discharges that take it through drawn energies, among them empty and full."""
    energy, is_cyclic = float(rng.integers(10, 80)), rng.random() < 0.5
    inflow = rng.integers(0, 12, periods).astype(float) * (rng.random() < 0.4)
    store = Storage(0.0, energy, cost_lin=2.0, standing_loss=float(rng.choice([0, 0.002, 0.05])))
    store = replace(store, charge_efficiency=float(rng.choice([1, 0.9])), discharge_efficiency=0.92)
    levels = np.clip(energy * rng.uniform(-0.2, 1.2, periods + 1), 0, energy)
    levels[0] = levels[-1] if is_cyclic else levels[0]
    kept = store.retention(hours) * levels[:-1]
    kept[0] = kept[0] if is_cyclic else levels[0]
    drawn = (kept - levels[1:]) / hours + inflow * rng.choice([1, 1, 0.5], periods)
    discharges = np.where(drawn > 0, drawn * store.discharge_efficiency, drawn / store.charge_efficiency)
    store = replace(store, power=float(max(discharges.max(), 1.0)), charge_power=float(max(-discharges.min(), 1.0)))
    store = replace(store, initial=None if is_cyclic else float(levels[0]))
    return replace(store, inflow=tuple(inflow.tolist()) if inflow.any() else 0.0), discharges


def _on_a_network(rng, system, powers, has_areas, spare):
    """A ring of three buses, and with areas a fourth that only a lossy link joins to them."""
    buses = rng.integers(4 if has_areas else 3, size=powers.shape[1])
    loads = np.outer([*rng.dirichlet(np.ones(3)), 0], powers[:, buses < 3].sum(axis=1))
    loads[3] = powers[:, buses == 3].sum(axis=1)
    links = []
    if has_areas:
        flows = rng.uniform(1, 20, len(powers))
        links = [Link("0", "3", float(flows.max() + 100 * spare()), limit_back=0, efficiency=0.9, cost_lin=1.5)]
        loads[0] -= flows
        loads[3] += 0.9 * flows
        powers = np.column_stack([powers, flows])
    lines = [Line(str(bus), str((bus + 1) % 3), float(rng.uniform(0.02, 0.3))) for bus in range(3)]
    network = Network([Bus(str(bus), tuple(loads[bus].tolist())) for bus in range(3 + has_areas)], lines, links=links)
    placed = [replace(each, bus=str(bus)) for each, bus in zip(system.generators + system.storage, buses, strict=True)]
    units = len(system.generators)
    return replace(system, generators=placed[:units], storage=placed[units:], network=network), powers
