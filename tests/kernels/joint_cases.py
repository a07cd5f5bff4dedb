"""Seeded problems with joint limits, each drawn around a schedule that is known to be feasible."""

from dataclasses import replace

import numpy as np

from eeld.model.constraint import Constraint
from eeld.model.generator import Pollutant
from eeld.model.limits import Lines, Outages, Reserve
from eeld.model.network import Bus, Line, Link, Network
from eeld.model.objectives import Cost
from eeld.model.problem import Problem
from tests.fleets import random_system, steep_day

NETWORKS = ("lines", "outages", "islands", "links", "areas")
KINDS = (*NETWORKS, "reserve", "availability", "caps", "series", "constraints", "equalities")


def joint_problem(seed, kinds, size=5, periods=1, room=0.3, **chances):
    """The known schedule is the anchor. Each limit leaves it up to the share `room` to spare, and some leave none."""
    rng = np.random.default_rng(seed)
    on_network = bool(set(kinds) & set(NETWORKS))
    system = random_system(seed, size, ramps=1, twins=0, **({"losses": 0} if on_network else {}) | chances)
    system = replace(system, generators=[replace(unit, p_prev=unit.p_prev or unit.p_min) for unit in system.generators])
    known = steep_day(system, seed, periods)[0]
    if not system.fleet.zones.size:  # off the edges, where a limit leaves more than one schedule
        known = (known + steep_day(system, seed + 1, periods)[0] + system.fleet.p_prev) / 3
    demand = tuple(system.fleet.delivered(known).tolist())

    def spare(shape=None):
        return rng.uniform(0, room, shape) * (rng.random(shape) < 0.9)

    def problem():
        return Problem(system, demand if periods > 1 else demand[0], Cost(), 1, 0, None, known)

    def with_units(**columns):
        units = [replace(u, **{key: own[i] for key, own in columns.items()}) for i, u in enumerate(system.generators)]
        return replace(system, generators=units)

    if "availability" in kinds:
        shares = np.minimum(known / system.fleet.p_max + spare(known.shape), 1.0)
        system = with_units(availability=[tuple(own) for own in shares.T.tolist()])
    if "series" in kinds:
        shares = np.clip(known / system.fleet.p_max - spare(known.shape), 0.0, 1.0)
        costs = [u.cost_lin if u.fuels else tuple(rng.uniform(-5, 30, periods).tolist()) for u in system.generators]
        system = with_units(min_share=[tuple(own) for own in shares.T.tolist()], cost_lin=costs)
    constraints = []
    if "constraints" in kinds:
        constraints += _constraints(rng, "range", system, known, lambda shape: 50 * spare(shape))
    if "equalities" in kinds:
        constraints += _constraints(rng, "fixed", system, known, np.zeros)
    system = replace(system, constraints=constraints)
    if on_network:
        islands = np.arange(size) % (2 if {"islands", "areas"} & set(kinds) else 1)
        loads = np.array([known[:, islands == island].sum(axis=1) for island in np.unique(islands)])
        links, flows = [], np.zeros((periods, 0))
        if {"links", "areas"} & set(kinds):
            links, flows = _links(rng, loads, spare)
            demand = tuple(loads.sum(axis=0).tolist())
        network = replace(_rings(rng, loads), links=links)
        known = np.hstack([known, flows])
        system = replace(with_units(bus=[f"{island}.{rng.integers(5)}" for island in islands]), network=network)
        system = replace(system, contingencies="outages" in kinds)
        ratings = {"limit": problem().limit(Lines), "emergency_limit": problem().limit(Outages)}
        if set(kinds) & set(NETWORKS) == {"areas"}:  # one bus for each, and no lines
            areas = [Bus(f"{island}.0", tuple(load.tolist())) for island, load in enumerate(loads)]
            links = [replace(link, from_bus=link.from_bus[:2] + "0", to_bus=link.to_bus[:2] + "0") for link in links]
            system = replace(with_units(bus=[f"{island}.0" for island in islands]), network=Network(areas, links=links))
            ratings = {}
        for key, limit in ratings.items():
            if limit is not None:
                most = np.abs(limit.loading(known).flow).max(axis=0)
                rated = (most + most.mean() * spare(len(most))).tolist()
                lines = [replace(line, **{key: own}) for line, own in zip(system.network.lines, rated, strict=True)]
                system = replace(system, network=replace(system.network, lines=lines))
    if "reserve" in kinds:
        system = replace(
            with_units(reserve_max=[rng.choice([None, 0.0, 20.0, 60.0]) for _ in range(size)]), reserve=0.0
        )
        held = problem().limit(Reserve).offers(known).sum(axis=1)
        system = replace(system, reserve=tuple((held * (1 - spare(periods) / 3)).tolist()))
    if "caps" in kinds:
        gases = [(_gas(rng, "NOx", unit), _gas(rng, "SO2", unit)) for unit in system.generators]
        system = with_units(pollutants=gases, **{f"em_{key}": [0.0] * size for key in _TERMS})
        totals = problem().evaluate(known).emissions
        system = replace(system, emission_caps={gas: total * (1 + spare() / 10) for gas, total in totals.items()})
    return problem()


_TERMS = ("const", "lin", "quad", "exp_amp", "exp_rate")


def _gas(rng, name, unit):
    return Pollutant(name, 20.0, rng.uniform(0, 2), rng.uniform(0, 0.01), rng.uniform(0, 5), 3 / unit.p_max)


def _constraints(rng, name, system, known, spare):
    """One in each period and one over the horizon, each on two units, with limits on both sides of `known`."""
    for over in ("period", "horizon"):
        units, factors = rng.choice(len(known.T), 2, replace=False), rng.choice([1, 1.5, 8.2, -1], 2, replace=False)
        total = known[:, units] @ factors
        total = total if over == "period" else total.sum()
        low, high = ((total + way * spare(total.shape)).tolist() for way in (-1, 1))
        named = {system.unit_names[unit]: float(factor) for unit, factor in zip(units, factors, strict=True)}
        yield Constraint(f"{name} by {over}", named, low, high, over)


def _links(rng, loads, spare):
    """A two-way link and a lossy one from the first island to the last, and their flows, which `loads` then follow."""
    periods, last = loads.shape[1], len(loads) - 1
    flows = 0.1 * loads.min() * rng.uniform([-1, 0], 1, (periods, 2))
    limits = (np.abs(flows).max(axis=0) + 50 * spare(2)).tolist()
    lossy = Link("0.1", f"{last}.4", limits[1], name="lossy", limit_back=0, efficiency=0.9, cost_lin=1.5)
    loads[0] -= flows.sum(axis=1)
    loads[last] += flows @ [1, 0.9]
    return [Link("0.0", f"{last}.3", limits[0]), lossy], flows


def _rings(rng, loads):
    """For each island's load: a ring of four buses with a chord and a phase shifter, and a fifth bus on a spur."""
    buses, lines = [], []
    for island, load in enumerate(loads):
        shares = rng.dirichlet(np.ones(5))
        buses += [Bus(f"{island}.{index}", tuple((share * load).tolist())) for index, share in enumerate(shares)]
        for one, other in ((0, 1), (1, 2), (2, 3), (3, 0), (0, 2), (2, 0), (3, 4)):
            shift = rng.uniform(-2, 2) if one == 1 else 0.0
            lines.append(Line(f"{island}.{one}", f"{island}.{other}", rng.uniform(0.02, 0.3), shift=shift))
    return Network(buses, lines)
