"""The exact solver beside SCIP, and how its time and memory grow."""

import math
import statistics
import sys
import time
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyscipopt
from _harness import QUICK, median_seconds, show

import eeld

sys.path.append(str(Path(__file__).parents[1]))
from tests.exact.single_period.similar_units import KINDS, similar_units

SCIP_SECONDS = 5 if QUICK else 60


def scip(system, by_arch):
    """Seconds and gap of SCIP, to the same relative gap of 1e-7. Identical units are ordered, as in ours.

    The ripple is either a variable above both signs of the sine, or a sine on one arch chosen by an integer.
    """
    model, outputs, costs, twins = pyscipopt.Model(), [], [], {}
    for unit in system.generators:
        p, cost = model.addVar(lb=unit.p_min, ub=unit.p_max), model.addVar(lb=None)
        ripple, angle = model.addVar(ub=unit.valve_amp), unit.valve_freq * (p - unit.p_min)
        if by_arch:
            arches = int(unit.valve_freq * (unit.p_max - unit.p_min) / math.pi)
            arch, phase = model.addVar(vtype="I", ub=arches), model.addVar(ub=math.pi)
            model.addCons(angle == math.pi * arch + phase)
            model.addCons(ripple >= unit.valve_amp * pyscipopt.sin(phase))
        else:
            for sign in (1, -1):
                model.addCons(ripple >= sign * unit.valve_amp * pyscipopt.sin(angle))
        model.addCons(cost >= unit.cost_const + unit.cost_lin * p + unit.cost_quad * p * p + ripple)
        kind = replace(unit, cost_const=0)
        if kind in twins:
            model.addCons(twins[kind] >= p)
        twins[kind] = p
        outputs.append(p)
        costs.append(cost)
    model.addCons(pyscipopt.quicksum(outputs) == system.demand)
    model.setObjective(pyscipopt.quicksum(costs))
    model.hideOutput()
    model.setParams({"limits/gap": 1e-7, "limits/time": SCIP_SECONDS})
    started = time.perf_counter()
    model.optimize()
    return time.perf_counter() - started, model.getGap()


def fresh(system, **problem):
    """Solves a copy of the system, so that nothing prepared by an earlier solve is reused."""
    return lambda _: eeld.solve(replace(system), **problem)


def peak_megabytes(run):
    tracemalloc.start()
    run(0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def convex_fleet(size, periods):
    rng = np.random.default_rng(size)
    columns = rng.uniform([20, 200, 6, 0.001], [80, 500, 14, 0.01], (size, 4)).tolist()
    units = [eeld.Generator(a, b, "", 100, c, d, ramp_up=b / 12, ramp_down=b / 12) for a, b, c, d in columns]
    capacity = sum(unit.p_max for unit in units)
    demand = capacity * (0.6 + 0.22 * np.sin(np.arange(periods) * math.pi / 12))
    return eeld.System("convex", tuple(units), tuple(demand.tolist()) if periods > 1 else 0.6 * capacity)


def against_scip():
    rows = []
    for name in ("valve13", "valve40"):
        system = eeld.load_system(name)
        ours = median_seconds({"ours": fresh(system)}, 9)["ours"]
        for label, by_arch in (("two signs", False), ("integer arch", True)):
            seconds, gap = scip(system, by_arch)
            rows.append([name, 1e3 * ours, label, seconds, f"{gap:.0e}", round(seconds / ours)])
    show("Exact against SCIP", ["system", "eeld, ms", "SCIP's model", "SCIP, s", "SCIP's gap", "times faster"], rows)


def nearly_alike():
    """Fleets of 20 to 30 units whose data differ by up to 0.1%, 1% and 5%."""
    exact, rows = eeld.make_algorithm("exact", tolerance=1e-6, time_limit=10), []
    fleets = [
        (20 + 5 * (seed % 3), spread, seed) for seed in range(1 if QUICK else 10) for spread in (1e-3, 1e-2, 5e-2)
    ]
    for kind in KINDS:
        results = [eeld.solve(similar_units(kind, *fleet), exact, "cost") for fleet in fleets]
        closed = sum(result.status == "optimal" for result in results)
        seconds = statistics.median(result.seconds for result in results)
        rows.append([kind, f"{closed} of {len(results)}", seconds, f"{max(result.gap for result in results):.0e}"])
    show("Units that are nearly alike", ["kind", "closed to 1e-6 in 10 s", "median seconds", "worst gap"], rows)


def growth(title, systems):
    rows, runs = [], {len(system.generators): fresh(system) for system in systems}
    seconds = median_seconds(runs, 1 if QUICK else 3)
    for size, run in runs.items():
        result = run(0)
        ratio = seconds[size] / seconds[min(runs)]
        rows.append([size, seconds[size], ratio, peak_megabytes(run), result.details["nodes"], result.status])
    show(title, ["units", "seconds", "against the first", "peak MB", "nodes", "status"], rows)


if __name__ == "__main__":
    against_scip()
    nearly_alike()
    valve40 = eeld.load_system("valve40")
    copies = [replace(valve40, generators=valve40.generators * n, demand=valve40.demand * n) for n in (1, 2, 4, 10)]
    growth("Copies of valve40", copies[: 2 if QUICK else 4])
    growth("Convex units, one period", [convex_fleet(size, 1) for size in (1000, 10_000)])
    growth("Convex units, a week with ramps", [convex_fleet(size, 168) for size in (10, 100)])
