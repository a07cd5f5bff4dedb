"""Short-term hydrothermal scheduling: the variables are discharges, and the thermal unit makes up the demand.

eeld solve --model hydrothermal.py --algorithm slsqp
"""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import yaml

import eeld


@dataclass(frozen=True)
class Hydrothermal(eeld.Model):
    """A row has each plant's discharge in every hour, plant after plant. Plants come before those downstream."""

    data: str = "hydro4.yaml"  # beside this file

    @cached_property
    def case(self):
        return yaml.safe_load((Path(__file__).parent / self.data).read_text())

    def column(self, key):
        return np.array([[plant[key]] for plant in self.case["hydro"]])

    def by_plant(self, x):
        return x.reshape(len(x), len(self.case["hydro"]), -1)

    def bounds(self, problem):
        hours = np.ones(len(self.case["demand"]))
        return self.column("discharge_min") * hours, self.column("discharge_max") * hours

    def variable_names(self, problem):
        hours = range(1, len(self.case["demand"]) + 1)
        return [f"{plant['name']} hour {hour}" for plant in self.case["hydro"] for hour in hours]

    def inflow(self, plant, discharge):
        """What reaches a reservoir in each hour: its own inflow, and the delayed discharges from upstream."""
        water = np.tile(plant["inflow"], (len(discharge), 1))
        for i, upstream in enumerate(self.case["hydro"]):
            if upstream.get("downstream") == plant["name"]:
                water[:, upstream["delay"] :] += discharge[:, i, : water.shape[1] - upstream["delay"]]
        return water

    def repair(self, problem, x):
        """Give each plant the total discharge that leaves its final volume."""
        discharge = self.by_plant(x)
        for i, plant in enumerate(self.case["hydro"]):
            total = plant["volume_initial"] + self.inflow(plant, discharge).sum(axis=1) - plant["volume_final"]
            discharge[:, i] = self.with_total(discharge[:, i], total, plant["discharge_min"], plant["discharge_max"])
        return discharge.reshape(x.shape)

    def operation(self, x):
        """The volumes at the end of each hour, the hydro plants' power, and the thermal unit's."""
        q = self.by_plant(x)
        inflows = np.stack([self.inflow(plant, q) for plant in self.case["hydro"]], axis=1)
        v = self.column("volume_initial") + (inflows - q).cumsum(axis=2)
        terms = {"vv": v * v, "qq": q * q, "vq": v * q, "v": v, "q": q, "const": 1.0}
        power = sum(np.array([[plant["power"][key]] for plant in self.case["hydro"]]) * terms[key] for key in terms)
        hydro = np.maximum(power, 0.0)
        return v, hydro, self.case["demand"] - hydro.sum(axis=1)

    def objectives(self, problem, x):
        (unit,), (_, _, thermal) = self.case["generators"], self.operation(x)
        return {"cost": (unit["cost_const"] + unit["cost_lin"] * thermal + unit["cost_quad"] * thermal**2).sum(axis=1)}

    def constraints(self, problem, x):
        (unit,), (volume, hydro, thermal) = self.case["generators"], self.operation(x)
        return {
            "volume": np.maximum(self.column("volume_min") - volume, volume - self.column("volume_max")),
            "final volume": np.abs(volume[:, :, -1:] - self.column("volume_final")),
            "hydro power": np.maximum(self.column("p_min") - hydro, hydro - self.column("p_max")),
            "thermal power": np.maximum(unit["p_min"] - thermal, thermal - unit["p_max"]),
        }
