"""Cases of pglib-uc, against the library's own formulation written out as a plain MILP."""

import json
from pathlib import Path

import highspy
import numpy as np
import pytest

import eeld
from eeld.formats.save import yaml_text

SHARED = Path(eeld.__file__).parents[2] / "shared/cases/commitment/pglib_uc"


def thermal(low=20, high=100, **changes):
    points = [{"mw": low, "cost": 25 * low}, {"mw": high, "cost": 25 * high}]
    unit = {"power_output_minimum": low, "power_output_maximum": high, "piecewise_production": points}
    unit |= dict.fromkeys(("ramp_up_limit", "ramp_down_limit", "ramp_startup_limit", "ramp_shutdown_limit"), high)
    unit |= {"must_run": 0, "time_up_minimum": 1, "time_down_minimum": 1, "startup": [{"lag": 1, "cost": 0}]}
    return unit | {"unit_on_t0": 1, "power_output_t0": low, "time_up_t0": 1, "time_down_t0": 0} | changes


def case(unit=None, **changes):
    return {"time_periods": 2, "demand": [50, 60], "thermal_generators": {"t": unit or thermal()}} | changes


def random_case(seed, periods=6):
    rng, units = np.random.default_rng(seed), {}

    def whole(low, high):
        return int(rng.integers(low, high + 1))

    for name in "abc":
        low, high, was_on, down, hours = whole(10, 40), whole(60, 100), whole(0, 1), whole(1, 3), whole(0, 3)
        outputs = [low, (low + high) / 2, high]
        costs = whole(200, 900) + np.cumsum([0, *(np.sort(rng.integers(10, 40, 2)) * np.diff(outputs))])
        units[name] = thermal(low, high, must_run=int(rng.random() < 0.2), unit_on_t0=was_on)
        units[name] |= {key: whole(10, 60) for key in ("ramp_up_limit", "ramp_down_limit")}
        units[name] |= {key: low + whole(0, 60) for key in ("ramp_startup_limit", "ramp_shutdown_limit")}
        units[name] |= {"time_up_minimum": whole(1, 3), "time_down_minimum": down}
        units[name] |= {"time_up_t0": hours * was_on, "time_down_t0": hours * (1 - was_on)}
        units[name]["power_output_t0"] = whole(low, high) * was_on
        units[name]["startup"] = [{"lag": down, "cost": whole(0, 99)}, {"lag": down + 2, "cost": whole(100, 600)}]
        units[name]["piecewise_production"] = [{"mw": p, "cost": c} for p, c in zip(outputs, costs, strict=True)]
    units["peak"] = thermal(0, 150, must_run=1, piecewise_production=[{"mw": 0, "cost": 0}, {"mw": 150, "cost": 9e3}])
    units["peak"] |= {"ramp_up_limit": 70}
    most = rng.integers(0, 50, periods)
    wind = {"power_output_minimum": (most // 4).tolist(), "power_output_maximum": most.tolist()}
    loads = {"demand": rng.integers(70, 170, periods).tolist(), "reserves": rng.integers(0, 70, periods).tolist()}
    return {"time_periods": periods, "thermal_generators": units, "renewable_generators": {"wind": wind}} | loads


def plain_optimum(data):
    """q is the output above the minimum. None if the case is infeasible."""
    model, hours = highspy.Highs(), range(data["time_periods"])
    model.silent()
    model.setOptionValue("mip_rel_gap", 0)
    supply, reserve, cost = [0] * len(hours), [0] * len(hours), 0
    for unit in data["renewable_generators"].values():
        for t in hours:
            supply[t] += model.addVariable(unit["power_output_minimum"][t], unit["power_output_maximum"][t])
    for unit in data["thermal_generators"].values():
        low, high, was_on = unit["power_output_minimum"], unit["power_output_maximum"], unit["unit_on_t0"]
        since = unit["time_up_t0" if was_on else "time_down_t0"]
        on = {t: was_on if t >= -since else 1 - was_on for t in range(-20, 0)} | {-1: was_on}
        q, r = {-1: unit["power_output_t0"] - low * was_on}, {-1: 0}
        for t in hours:
            on[t], q[t], r[t], paid = model.addBinary(), *(model.addVariable() for _ in range(3))
            start, points = on[t] - on[t - 1], unit["piecewise_production"]
            weights = [model.addVariable() for _ in points]
            model.addConstr(sum(weights) == on[t])
            model.addConstr(sum(w * (point["mw"] - low) for w, point in zip(weights, points, strict=True)) == q[t])
            cost += paid + sum(w * point["cost"] for w, point in zip(weights, points, strict=True))
            model.addConstr(on[t] >= unit["must_run"])
            model.addConstr(q[t] + r[t] <= (high - low) * on[t])
            model.addConstr(q[t] + r[t] - q[t - 1] <= unit["ramp_up_limit"])
            model.addConstr(q[t - 1] - q[t] <= unit["ramp_down_limit"])
            model.addConstr(low * on[t] + q[t] + r[t] <= unit["ramp_startup_limit"] + high * on[t - 1])
            model.addConstr(low * on[t - 1] + q[t - 1] + r[t - 1] - high * on[t] <= unit["ramp_shutdown_limit"])
            if since + t < unit["time_up_minimum" if was_on else "time_down_minimum"]:
                model.addConstr(on[t] == was_on)
            for k in range(t):
                if t - k < unit["time_up_minimum"]:
                    model.addConstr(on[t] >= on[k] - on[k - 1])
                if t - k < unit["time_down_minimum"]:
                    model.addConstr(1 - on[t] >= on[k - 1] - on[k])
            hot, cold = unit["startup"][0], unit["startup"][-1]
            model.addConstr(paid >= hot["cost"] * start)
            if was_on or since + t >= cold["lag"]:
                recent = sum(on[k] for k in range(max(t - cold["lag"], -1), t))
                model.addConstr(paid >= cold["cost"] * (on[t] - recent))
            supply[t], reserve[t] = supply[t] + low * on[t] + q[t], reserve[t] + r[t]
    for t in hours:
        model.addConstr(supply[t] == data["demand"][t])
        model.addConstr(reserve[t] >= data["reserves"][t])
    model.minimize(cost)
    return model.getObjectiveValue() if model.getModelStatus() == highspy.HighsModelStatus.kOptimal else None


@pytest.mark.parametrize("seed", [2, 4, 6, 7])
def test_the_optimum_is_that_of_the_librarys_formulation(read, seed):
    data = random_case(seed)
    system, least = read(json.dumps(data), "case.json"), plain_optimum(data)
    assert read(yaml_text(system), "out.yaml").to_dict() == system.to_dict()
    assert eeld.solve(system).cost == pytest.approx(least, rel=1e-5)


def test_kinds_of_unit(read):
    def curve(*points):
        return [{"mw": mw, "cost": cost} for mw, cost in points]

    units = {
        "fixed": thermal(30, 30, piecewise_production=curve((30, 700))),
        "straight": thermal(piecewise_production=curve((20, 100), (60, 500 + 1e-11), (100 - 1e-13, 900))),
        "concave": thermal(piecewise_production=curve((20, 100), (60, 900), (100, 1000))),
        "always": thermal(must_run=1),
        "soon": thermal(must_run=1, unit_on_t0=0, power_output_t0=0, time_down_t0=3),
    }
    night = {"power_output_minimum": [0, 0], "power_output_maximum": [0, 0]}
    system = read(json.dumps(case(thermal_generators=units, renewable_generators={"sun": night})), "a.json")
    fixed, straight, concave, always, soon, sun = system.generators
    assert system.unit_names == [*units, "sun"] and (fixed.cost_const, sun.p_max) == (700, 0)
    assert not straight.fuels and straight.cost_lin == pytest.approx(10)
    assert [band.cost_lin for band in concave.fuels] == [20, 2.5]
    assert not (always.committable or always.has_commitment_terms)
    assert (soon.committable, soon.must_run, soon.initial_hours) == (True, True, -3)
    assert not read(json.dumps(case()), "a.json", commitment=False).has_commitment


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (case(thermal(ramp_up_limt=5)), "unit t: Unknown key 'ramp_up_limt'. Did you mean 'ramp_up_limit'"),
        (case(storage={}), "Unknown key 'storage'"),
        (case(demand=[50]), "demand has 1 numbers, but time_periods is 2"),
        (case(time_periods="two"), "time_periods must be a whole number"),
        (case(thermal(must_run=2)), "must_run must be 0 or 1"),
        (case(thermal(ramp_down_limit=-1)), "ramp_down_limit is negative"),
        (case(thermal(time_up_t0=None)), "time_up_t0 is empty"),
        (case(thermal(unit_on_t0=0)), "but unit_on_t0 is 0"),
        (case(thermal(power_output_maximum=120)), "must have points from 20 to 120"),
        (case(thermal(startup=[{"lag": 3, "cost": 1}, {"lag": 2, "cost": 5}])), "lag must rise"),
        (case(thermal(startup=[{"lag": 3, "cost": -1}])), "startup: lag and cost must be at least 0"),
        (case(renewable_generators={"w": {"power_output_maximum": [1, 1]}}), "power_output_minimum is missing"),
        ('{"thermal_generators": {"a": {}, "a": {}}}', "'a' is given twice"),
        ('{"thermal_generators": {', "line 1, column 25: not JSON"),
    ],
)
def test_refusal(refusal, data, words):
    assert words in refusal(data if isinstance(data, str) else json.dumps(data), "a.json")


@pytest.mark.skipif(not SHARED.is_dir(), reason="the cases of pglib-uc are not beside the checkout")
def test_rounding_leaves_no_cost_of_ferc_non_convex():
    system = eeld.load_system(SHARED / "ferc_2015-04-01_lw.json")
    slopes = [[band.cost_lin for band in unit.bands] for unit in system.generators]
    assert len(slopes) == 979 and all(own == sorted(own) for own in slopes)
