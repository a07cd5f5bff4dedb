"""Combined heat and power dispatch: a model that stands alone, with variables and a repair of its own.

eeld solve --model chp.py --model-option data=chp24.yaml --algorithm ga --budget 100000
"""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import yaml

import eeld

POWER_TERMS = ("cost_lin", "cost_quad", "cost_cubic", "valve_amp", "valve_freq", "p_min")


@dataclass(frozen=True)
class CombinedHeatAndPower(eeld.Model):
    """A row has the power of the power units and the cogeneration units, then the heat of those and the boilers."""

    data: str = "chp5.yaml"  # beside this file

    @cached_property
    def plant(self):
        return yaml.safe_load((Path(__file__).parent / self.data).read_text())

    def column(self, key, *groups):
        return np.array([unit.get(key, 0.0) for group in groups for unit in self.plant[group]])

    def split(self, x):
        return np.hsplit(x, [len(self.plant["generators"]) + len(self.plant["chp_units"])])

    def bounds(self, problem):
        corners = [np.array(unit["region"]) for unit in self.plant["chp_units"]]
        least, most = np.array([c.min(axis=0) for c in corners]), np.array([c.max(axis=0) for c in corners])
        lower = np.r_[self.column("p_min", "generators"), least.T.ravel(), self.column("h_min", "boilers")]
        upper = np.r_[self.column("p_max", "generators"), most.T.ravel(), self.column("h_max", "boilers")]
        return lower, upper

    def variable_names(self, problem):
        first, shared, last = (len(self.plant[group]) for group in ("generators", "chp_units", "boilers"))
        return [f"P{i + 1}" for i in range(first + shared)] + [f"H{first + i + 1}" for i in range(shared + last)]

    def power_limits(self, problem, heat):
        """The least and the most power of each unit at this heat. A region lists its corners clockwise from H = 0."""
        low, high = (self.split(np.tile(side, (len(heat), 1)))[0] for side in (problem.lower, problem.upper))
        first = len(self.plant["generators"])
        for i, unit in enumerate(self.plant["chp_units"]):
            p, h = np.array(unit["region"]).T
            top = h.argmax()
            low[:, first + i] = np.interp(heat[:, i], h[: top + 1], p[: top + 1])
            high[:, first + i] = np.interp(heat[:, i], h[top:][::-1], p[top:][::-1])
        return low, high

    def repair(self, problem, x):
        power, heat = self.split(x)
        (_, least_heat), (_, most_heat) = self.split(problem.lower), self.split(problem.upper)
        heat = self.with_total(heat, self.plant["heat_demand"], least_heat, most_heat)
        power = self.with_total(power, self.plant["demand"], *self.power_limits(problem, heat))
        return np.hstack([power, heat])

    def objectives(self, problem, x):
        power, heat = self.split(x)
        of_power = {key: self.column(key, "generators", "chp_units") for key in POWER_TERMS}
        cost = self.column("cost_const", "generators", "chp_units", "boilers").sum()
        cost += power @ of_power["cost_lin"] + power**2 @ of_power["cost_quad"] + power**3 @ of_power["cost_cubic"]
        cost += np.abs(np.sin(of_power["valve_freq"] * (of_power["p_min"] - power))) @ of_power["valve_amp"]
        cost += heat @ self.column("heat_lin", "chp_units", "boilers")
        cost += heat**2 @ self.column("heat_quad", "chp_units", "boilers")
        cross = self.column("cost_cross", "chp_units")
        return {"cost": cost + (power[:, -len(cross) :] * heat[:, : len(cross)]) @ cross}

    def constraints(self, problem, x):
        power, heat = self.split(x)
        low, high = self.power_limits(problem, heat)
        return {
            "power balance": np.abs(power.sum(axis=1) - self.plant["demand"]),
            "heat balance": np.abs(heat.sum(axis=1) - self.plant["heat_demand"]),
            "operating region": np.maximum(low - power, power - high),
        }
