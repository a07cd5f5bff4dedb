"""A day with straight costs as one plain program, in bus angles, with a binary for the way that each store goes."""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from tests.exact.joint import angles


class Plain:
    """Terms are pairs of a variable and its coefficient."""

    def __init__(self):
        self.columns, self.rows = [], []

    def variable(self, low, high, cost=0.0, is_whole=False):
        self.columns.append((low, high, cost, is_whole))
        return len(self.columns) - 1

    def require(self, low, terms, high):
        self.rows.append((low, list(terms), high))

    def least(self):
        """None if it is infeasible."""
        matrix = np.zeros((len(self.rows), len(self.columns)))
        for row, (_, terms, _) in zip(matrix, self.rows, strict=True):
            for variable, coefficient in terms:
                row[variable] += coefficient
        low, high, cost, is_whole = zip(*self.columns, strict=True)
        rows = LinearConstraint(matrix, [row[0] for row in self.rows], [row[2] for row in self.rows])
        found = milp(cost, constraints=rows, bounds=Bounds(low, high), integrality=is_whole, options={"mip_rel_gap": 0})
        return found.fun if found.success else None


def least_cost(system, both_ways=False):
    """With `both_ways` a store may charge and discharge at once, as in the usual linear program."""
    plain, hours, periods = Plain(), system.period_hours, len(system.demand)
    outputs = [add_unit(plain, unit, hours, periods) for unit in system.generators]
    add_balances(plain, system, outputs, both_ways)
    for period in range(periods):
        if system.reserve is not None:
            add_reserve(plain, system, period, [output[period] for output in outputs])
    for gas, cap in system.emission_caps:
        rates = [next(own.lin for own in unit.pollutants if own.name == gas) for unit in system.generators]
        terms = [(variable, hours * rate) for rate, output in zip(rates, outputs, strict=True) for variable in output]
        plain.require(-np.inf, terms, cap)
    for constraint in system.constraints:
        add_constraint(plain, system, constraint, dict(zip(system.unit_names, outputs, strict=True)))
    return plain.least()


def add_balances(plain, system, outputs, both_ways=False):
    """The stores, the links and the network, around the units' outputs."""
    hours, periods = system.period_hours, len(system.demand)
    stores = [add_store(plain, store, hours, periods, both_ways) for store in system.storage]
    links = [add_link(plain, link, hours, periods) for link in system.links]
    for period, demand in enumerate(system.demand):
        fed = [(unit.bus, output[period], 1) for unit, output in zip(system.generators, outputs, strict=True)]
        for store, (discharges, charges) in zip(system.storage, stores, strict=True):
            fed += [(store.bus, discharges[period], 1), (store.bus, charges[period], -1)]
        for link, flows in zip(system.links, links, strict=True):
            fed += [(link.from_bus, flows[period], -1), (link.to_bus, flows[period], link.efficiency)]
        if system.network:
            add_network(plain, system, period, fed)
        else:
            plain.require(demand, [(variable, sign) for _, variable, sign in fed], demand)


def at(values, period, default=None):
    """A value that may be given by period, or not at all."""
    return default if values is None else values[period] if isinstance(values, tuple) else values


def add_link(plain, link, hours, periods):
    back = link.limit if link.limit_back is None else link.limit_back
    return [plain.variable(-back, link.limit, hours * link.cost_lin) for _ in range(periods)]


def add_constraint(plain, system, constraint, outputs):
    periods = range(len(system.demand))
    is_total = constraint.over == "horizon"
    for span in [periods] if is_total else [[period] for period in periods]:
        hours = system.period_hours if is_total else 1
        terms = [(outputs[name][period], hours * factor) for name, factor in constraint.units for period in span]
        plain.require(at(constraint.min, span[0], -np.inf), terms, at(constraint.max, span[0], np.inf))


def available(unit, period):
    return unit.p_max * (unit.availability[period] if unit.availability else 1)


def add_unit(plain, unit, hours, periods):
    output = []
    for period in range(periods):
        least = max(unit.p_min, unit.p_max * at(unit.min_share, period, 0))
        output.append(plain.variable(least, available(unit, period), hours * at(unit.cost_lin, period)))
    for period in range(1, periods if unit.ramp_up else 0):
        plain.require(-hours * unit.ramp_down, [(output[period], 1), (output[period - 1], -1)], hours * unit.ramp_up)
    return output


def add_store(plain, store, hours, periods, both_ways):
    discharges = [plain.variable(0, store.power, hours * store.cost_lin) for _ in range(periods)]
    charges = [plain.variable(0, store.power) for _ in range(periods)]
    energies = [plain.variable(0, store.energy) for _ in range(periods)]
    for period in range(periods):
        terms = [
            (energies[period], 1),
            (discharges[period], hours / store.discharge_efficiency),
            (charges[period], -hours * store.charge_efficiency),
            (plain.variable(0, at(store.inflow, period)), hours),  # what is spilled
        ]
        inflow = hours * at(store.inflow, period)
        if period == 0 and store.initial is not None:
            plain.require(store.initial + inflow, terms, store.initial + inflow)
        else:
            plain.require(inflow, [*terms, (energies[period - 1], -((1 - store.standing_loss) ** hours))], inflow)
        if not both_ways:
            is_out = plain.variable(0, 1, is_whole=True)
            plain.require(-np.inf, [(discharges[period], 1), (is_out, -store.power)], 0)
            plain.require(-np.inf, [(charges[period], 1), (is_out, store.power)], store.power)
    return discharges, charges


def add_network(plain, system, period, fed):
    network = system.network
    for lost, limits in angles.states(system):
        angle = [plain.variable(-np.inf, np.inf) for _ in network.buses]
        ends, (matrix, shifted) = angles.incidence(network, lost), angles.flow_law(network, lost)
        for row, shift, limit in zip(matrix, shifted, limits, strict=True):
            plain.require(-limit - shift, zip(angle, row, strict=True), limit - shift)
        for bus, leaving, shift in zip(network.buses, ends.T @ matrix, ends.T @ shifted, strict=True):
            terms = [(variable, sign) for name, variable, sign in fed if name == bus.name]
            load = bus.load[period] + shift
            plain.require(load, [*terms, *zip(angle, -leaving, strict=True)], load)


def add_reserve(plain, system, period, outputs):
    offers = [plain.variable(0, np.inf if unit.reserve_max is None else unit.reserve_max) for unit in system.generators]
    for unit, offer, output in zip(system.generators, offers, outputs, strict=True):
        plain.require(-np.inf, [(offer, 1), (output, 1)], available(unit, period))
    plain.require(system.reserve[period], [(offer, 1) for offer in offers], np.inf)
