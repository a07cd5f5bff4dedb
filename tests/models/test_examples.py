"""The worked examples: their prices against formulas written here, and their proven optima."""

from pathlib import Path

import numpy as np
import pytest
import yaml
from scipy import integrate, stats

import eeld
from eeld.search.model import model_source

FOLDER = Path(__file__).parents[2] / "examples/models"
WIND_SOLAR = FOLDER / "windsolar6.yaml"


def data(name):
    return yaml.safe_load((FOLDER / name).read_text())


@pytest.mark.parametrize(
    ("system", "file", "options", "budget", "optimum"),
    [
        (None, "chp.py", {}, 400, 13_672.8341),
        (None, "chp.py", {"data": "chp24.yaml"}, 1500, 57_825.4365),
        (None, "hydrothermal.py", {}, 1500, 922_319.74),
        (WIND_SOLAR, "wind_solar.py", {}, 200, 762.8640),
    ],
)
def test_a_built_in_method_ends_feasible_within_one_percent(system, file, options, budget, optimum):
    result = eeld.solve(system, "slsqp", "cost", budget=budget, model=model_source(FOLDER / file, **options))
    assert result.feasible and optimum - 0.01 <= result.cost <= 1.01 * optimum


@pytest.mark.parametrize("name", ["chp5.yaml", "chp24.yaml"])
def test_heat_and_power_are_priced_unit_by_unit(name):
    plant, model = data(name), model_source(FOLDER / "chp.py", data=name)
    found = eeld.solve(None, "ga", budget=2, model=model)
    cost = 0.0
    for number, unit in enumerate([*plant["generators"], *plant["chp_units"], *plant["boilers"]], 1):
        p, h = (found.variables.get(f"{letter}{number}", 0.0) for letter in "PH")
        terms = {"cost_const": 1, "cost_lin": p, "cost_quad": p * p, "cost_cubic": p**3, "cost_cross": p * h}
        terms |= {"heat_lin": h, "heat_quad": h * h}
        terms["valve_amp"] = abs(np.sin(unit.get("valve_freq", 0) * (unit.get("p_min", 0) - p)))
        cost += sum(unit.get(key, 0) * term for key, term in terms.items())
    assert found.cost == pytest.approx(cost, rel=1e-12)


def test_a_region_that_is_not_convex_is_kept():
    def breaches(power):  # of unit 4 at 25 MWth, where its region ends at 90 MW and its convex hull at 96.7
        x = [130, 60, 110 - power, power, 75, 25, 25, 25]
        return [breach.subject for breach in eeld.evaluate(None, x, model=FOLDER / "chp.py").breaches]

    assert breaches(90) == [] and breaches(93) == ["operating region[3]"]


def test_water_is_followed_hour_by_hour():
    case = data("hydro4.yaml")
    found = eeld.solve(None, "ga", budget=2, model=FOLDER / "hydrothermal.py")
    plants = {plant["name"]: plant for plant in case["hydro"]}
    volumes, cost = {name: plant["volume_initial"] for name, plant in plants.items()}, 0.0
    for hour, thermal in enumerate(case["demand"], 1):
        for name, plant in plants.items():
            q = found.variables[f"{name} hour {hour}"]
            upstream = [other for other in plants.values() if other.get("downstream") == name]
            arriving = sum(found.variables.get(f"{up['name']} hour {hour - up['delay']}", 0) for up in upstream)
            v = volumes[name] = volumes[name] + plant["inflow"][hour - 1] + arriving - q
            vv, qq, vq, by_v, by_q, const = plant["power"].values()
            thermal -= max(vv * v * v + qq * q * q + vq * v * q + by_v * v + by_q * q + const, 0)
        cost += 5000 + 19.2 * thermal + 0.002 * thermal**2
    assert found.cost == pytest.approx(cost, rel=1e-12)
    assert volumes == pytest.approx({name: plant["volume_final"] for name, plant in plants.items()})


@pytest.mark.parametrize("renewables", [(40, 30, 35), (75, 0, 3)])
def test_expected_costs_agree_with_quadrature(renewables):
    def wind(v):
        return np.clip((v - 3) / 13, 0, 1) * (v < 25)

    def solar(g):
        return min(g * g / (800 * 120), g / 800)

    plants = [
        (75, wind, stats.weibull_min(2, scale=9).pdf, np.linspace(0, 60, 120_001)),
        (60, wind, stats.weibull_min(2, scale=10).pdf, np.linspace(0, 60, 120_001)),
        (50, np.vectorize(solar), stats.lognorm(0.6, scale=np.exp(6)).pdf, np.geomspace(1, 1e5, 20_001)),
    ]
    expected = 0.0
    for scheduled, (p_max, curve, density, grid) in zip(renewables, plants, strict=True):
        short = scheduled - p_max * curve(grid)
        expected += integrate.trapezoid(np.maximum(3 * short, -1.5 * short) * density(grid), grid)
    dispatch = [100, 40, renewables[0], 20, *renewables[1:]]
    priced = eeld.evaluate(WIND_SOLAR, dispatch, model=FOLDER / "wind_solar.py")
    assert priced.cost - eeld.evaluate(WIND_SOLAR, dispatch).cost == pytest.approx(expected, rel=1e-5)
