"""Two plain ways to the optimum of a day with commitment, which share no code with the solver's."""

import math
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np

import eeld
from tests.exact.joint.plain import Plain, add_balances, add_constraint, at

INF = np.inf


def cost_of_statuses(unit, statuses, hours):
    """What the starts and stops cost, or infinity if the statuses break a rule. It counts the hours one by one."""
    if not unit.committable or unit.must_run:
        if not all(statuses):
            return INF
        if not unit.committable:
            return 0.0
    initial = INF if unit.initial_hours is None else unit.initial_hours
    is_on, held, cost = initial > 0, abs(initial), 0.0
    for status in statuses:
        if status != is_on:
            if held < (unit.min_up if is_on else unit.min_down):
                return INF
            reached = [step_cost for step_hours, step_cost in unit.start_steps if held >= step_hours]
            cost += unit.stop_cost if is_on else reached[-1] if reached else unit.start_steps[0][1]
            is_on, held = status, 0.0
        held += hours
    return cost


def patterns(unit, periods, hours):
    """Every sequence of statuses that the unit may have, with its cost."""
    costs = {statuses: cost_of_statuses(unit, statuses, hours) for statuses in product((False, True), repeat=periods)}
    return {statuses: cost for statuses, cost in costs.items() if cost < INF}


def by_brute_force(system, objective, cost_weight):
    """Try every commitment of a day without ramps, and solve each period alone. None if there is none."""

    @cache
    def period_value(demand, statuses):
        on = np.flatnonzero(statuses)
        if not on.size:
            return 0.0 if demand == 0 else INF
        units = [replace(system.generators[index], committable=False) for index in on]
        losses = system.losses and eeld.Losses(np.array(system.losses.B)[on][:, on])
        try:
            return eeld.solve(eeld.System("period", units, demand, losses), objective=objective).objective
        except eeld.EeldError:
            return INF

    least = INF
    for chosen in product(*(patterns(unit, len(system.demand), 1).items() for unit in system.generators)):
        by_period = zip(*(statuses for statuses, _ in chosen), strict=True)
        least = min(
            least, cost_weight * sum(cost for _, cost in chosen) + sum(map(period_value, system.demand, by_period))
        )
    return least if least < INF else None


def by_plain_milp(system):
    """Each unit picks one of its sequences of statuses, and its ramps are relaxed by a big M where it is off."""
    plain = Plain()
    units = [PlainUnit(plain, system, unit) for unit in system.generators]
    add_balances(plain, system, [unit.outputs for unit in units])
    for period in range(len(system.demand)):
        plain.require(at(system.reserve, period, 0), [(unit.reserves[period], 1) for unit in units], INF)
    for _, cap in system.emission_caps:
        plain.require(-INF, [term for unit in units for term in unit.emission], cap)
    for constraint in system.constraints:
        add_constraint(plain, system, constraint, dict(zip(system.unit_names, (u.outputs for u in units), strict=True)))
    return plain.least()


class PlainUnit:
    def __init__(self, plain, system, unit):
        self.plain, self.data, self.hours = plain, unit, system.period_hours
        self.within_ramps = system.reserve_within_ramps
        choices = patterns(unit, len(system.demand), self.hours).items()
        self.choices = {statuses: plain.variable(0, 1, cost, is_whole=True) for statuses, cost in choices}
        plain.require(1, [(choice, 1) for choice in self.choices.values()], 1)
        self.outputs, self.reserves, self.emission = [], [], []
        for period in range(len(system.demand)):
            self.add_output(period)
        for statuses, choice in self.choices.items():
            self.add_ramps(statuses, choice)

    def add_output(self, period):
        plain, unit, hours = self.plain, self.data, self.hours
        on = [choice for statuses, choice in self.choices.items() if statuses[period]]
        output, reserve = plain.variable(0, unit.p_max), plain.variable(0, at(unit.reserve_max, 0, INF))
        bands = unit.fuels or [eeld.Fuel(unit.p_min, unit.p_max, unit.cost_const, at(unit.cost_lin, period))]
        picks = [plain.variable(0, 1, hours * band.cost_const, is_whole=True) for band in bands]
        parts = [plain.variable(0, band.p_max, hours * band.cost_lin) for band in bands]
        for band, pick, part in zip(bands, picks, parts, strict=True):
            plain.require(0, [(part, 1), (pick, -band.p_min)], INF)
            plain.require(-INF, [(part, 1), (pick, -band.p_max)], 0)
        plain.require(0, [*((pick, 1) for pick in picks), *((choice, -1) for choice in on)], 0)
        plain.require(0, [(output, -1), *((part, 1) for part in parts)], 0)
        available = unit.p_max * at(unit.availability, period, 1)
        plain.require(-INF, [(output, 1), (reserve, 1), *((pick, -available) for pick in picks)], 0)
        (gas,) = unit.pollutants
        self.emission += [(output, hours * gas.lin), *((pick, hours * gas.const) for pick in picks)]
        self.outputs.append(output)
        self.reserves.append(reserve)

    def add_ramps(self, statuses, choice):
        unit, was_on = self.data, not self.data.committable or (self.data.initial_hours or 1) > 0

        def at_most(terms, limit):
            if limit is not None and math.isfinite(limit):
                self.plain.require(-INF, [*terms, (choice, 500)], limit + 500)

        def at_least(terms, limit):
            at_most([(variable, -factor) for variable, factor in terms], limit and -limit)

        up, down = (self.hours * (ramp or INF) for ramp in (unit.ramp_up, unit.ramp_down))
        if was_on and not statuses[0] and unit.p_prev is not None:
            at_most([], None if unit.stop_ramp is None else unit.stop_ramp - unit.p_prev)
            at_most([], None if unit.stop_min is None else unit.p_prev - unit.stop_min)
        for period in np.flatnonzero(statuses):
            output = [(self.outputs[period], 1)]
            with_reserve = [*output, (self.reserves[period], self.within_ramps)]
            if not (statuses[period - 1] if period else was_on):
                at_most(with_reserve, unit.start_ramp)
                at_least(output, unit.start_min)
            elif period:
                at_most([*with_reserve, (self.outputs[period - 1], -1)], up)
                at_least([*output, (self.outputs[period - 1], -1)], -down)
            elif unit.p_prev is not None:
                at_most(with_reserve, unit.p_prev + up)
                at_least(output, unit.p_prev - down)
            if period + 1 < len(statuses) and not statuses[period + 1]:
                at_most(output, unit.stop_ramp)
                at_most(with_reserve, unit.stop_reserve_limit or unit.stop_ramp)
                at_least(output, unit.stop_min)
