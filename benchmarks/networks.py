"""Networks and days with storage, beside PYPOWER and PyPSA. Each peer must find the same cost.

The cases are public, and are not shipped. EELD_CASES names a folder that holds, at any depth, the files of pglib-opf
and the folder of PyPSA's example scigrid-de.
"""

import math
import multiprocessing
import os
import pickle
import re
import statistics
import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from _harness import QUICK, median_seconds, quiet_pypsa, show

import eeld

warnings.simplefilter("ignore")


def find(name: str) -> Path:
    return next(Path(os.environ["EELD_CASES"]).rglob(name))


def pglib(case: str) -> eeld.System:
    return eeld.load_system(find(f"pglib_opf_{case}.m"), network=True)


def least_cost(system: eeld.System) -> float:
    result = eeld.solve(system, eeld.make_algorithm("exact", time_limit=600), "cost")
    assert result.status == "optimal"
    return result.cost


def ours(system: eeld.System, rounds: int) -> Callable[[int], float]:
    """Each round gets a copy that has kept nothing, so its time includes factoring the network."""
    copies = [pickle.loads(pickle.dumps(system)) for _ in range(rounds + 1)]
    assert not any("grid" in vars(copy.network) or "fleet" in vars(copy) for copy in copies)
    return lambda turn: least_cost(copies[turn])


def pypower(system: eeld.System) -> Callable[[int], float]:
    from pypower.api import ppoption, rundcopf

    network = system.network
    assert network is not None
    index = network.bus_index
    buses = np.array(
        [[at, 1, bus.load, 0, 0, 0, 1, 1, 0, 1, 1, 1.1, 0.9] for at, bus in enumerate(network.buses)], float
    )
    buses[index[system.generators[0].bus], 1] = 3
    units = [[index[u.bus], 0, 0, 0, 0, 1, 100, 1, u.p_max, u.p_min, *[0] * 11] for u in system.generators]
    lines = [
        [
            index[line.from_bus],
            index[line.to_bus],
            0,
            line.x,
            0,
            line.limit or 0,
            0,
            0,
            line.tap,
            line.shift,
            1,
            -360,
            360,
        ]
        for line in network.lines
        if line.in_service
    ]
    costs = [[2, 0, 0, 3, unit.cost_quad, unit.cost_lin, unit.cost_const] for unit in system.generators]
    tables = {"bus": buses, "gen": units, "branch": lines, "gencost": costs}
    case = {"version": "2", "baseMVA": network.base} | {key: np.array(rows, float) for key, rows in tables.items()}
    options = ppoption(VERBOSE=0, OUT_ALL=0)
    return lambda turn: float(rundcopf(case, options)["f"])


def pypsa_outages(system: eeld.System) -> Callable[[int], float]:
    """For straight costs and no phase shifts."""
    network, units, grid = system.network, system.generators, quiet_pypsa().Network()
    assert network is not None
    lines, names = network.lines, [bus.name for bus in network.buses]
    grid.add("Bus", names)
    grid.add("Load", names, bus=names, p_set=[bus.load for bus in network.buses])
    grid.add(
        "Line",
        network.line_names,
        bus0=[line.from_bus for line in lines],
        bus1=[line.to_bus for line in lines],
        x=[line.x * line.tap for line in lines],
        s_nom=[line.limit for line in lines],
    )
    grid.add(
        "Generator",
        list(system.unit_names),
        bus=[unit.bus for unit in units],
        p_nom=[unit.p_max for unit in units],
        marginal_cost=[unit.cost_lin for unit in units],
    )
    outages = grid.lines.index[network.grid.outages]

    def run(turn: int) -> float:
        grid.optimize.optimize_security_constrained(branch_outages=outages, log_to_console=False)
        return float(grid.objective)

    return run


def pypsa_day(folder: Path) -> Callable[[int], float]:
    grid = quiet_pypsa().Network(folder)

    def run(turn: int) -> float:
        grid.optimize(log_to_console=False)
        return float(grid.objective)

    return run


def race(name: str, system: eeld.System, peer_name: str, peer: Callable[[int], float], rounds: int) -> list[Any]:
    assert math.isclose(least_cost(system), peer(0), rel_tol=1e-6), f"{peer_name} finds another cost on {name}"
    seconds = median_seconds({"eeld": ours(system, rounds), "peer": peer}, rounds)
    return [name, seconds["eeld"], peer_name, seconds["peer"], seconds["peer"] / seconds["eeld"]]


def repeated(system: eeld.System, days: int) -> eeld.System:
    def again(values: Any) -> Any:
        return values * days if isinstance(values, tuple) else values

    assert system.network is not None
    units = tuple(replace(unit, availability=again(unit.availability)) for unit in system.generators)
    buses = tuple(replace(bus, load=again(bus.load)) for bus in system.network.buses)
    return replace(system, generators=units, demand=again(system.demand), network=replace(system.network, buses=buses))


def alone(system: eeld.System, one_core: bool) -> tuple[float, int]:
    """The seconds of one solve, and the peak megabytes of its process, Python and the libraries included."""
    if one_core:
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    least_cost(eeld.load_system("ieee30_network"))
    least_cost(eeld.load_system("hybrid6"))
    started = time.perf_counter()
    least_cost(system)
    seconds = time.perf_counter() - started
    (kilobytes,) = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())  # getrusage counts the parent's
    return seconds, round(int(kilobytes) / 1024)


def show_large_cases(scigrid: eeld.System, rounds: int) -> None:
    """The median time and the greatest peak. The cases take turns."""
    cases = {
        "case10000_goc": (pglib("case10000_goc"), False),
        "scigrid-de": (scigrid, False),
        "ten days of it": (repeated(scigrid, 10), False),
        "ten days, on one core": (repeated(scigrid, 10), True),
    }
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        turns = [{name: pool.apply(alone, case) for name, case in cases.items()} for _ in range(rounds)]
    rows = []
    for name in cases:
        seconds, peaks = zip(*(turn[name] for turn in turns), strict=True)
        rows.append([name, statistics.median(seconds), max(peaks)])
    show("Large cases, each in a process of its own", ["case", "seconds", "peak MB"], rows)


def main() -> None:
    if "EELD_CASES" not in os.environ:
        print(__doc__, file=sys.stderr)
        return
    rounds, scigrid = 1 if QUICK else 5, eeld.load_system(find("scigrid-de"))
    show_large_cases(scigrid, rounds)
    rows = [
        race(case, pglib(case), "PYPOWER", pypower(pglib(case)), turns)
        for case, turns in (("case118_ieee", 5 * rounds), ("case2000_goc", rounds))  # milliseconds scatter more
    ]
    case = pglib("case118_ieee")
    assert case.network is not None
    lines = tuple(replace(line, limit=1.4 * (line.limit or 0.0)) for line in case.network.lines)
    secure = replace(case, network=replace(case.network, lines=lines), contingencies=True)
    rows.append(race("case118_ieee, every outage", secure, "PyPSA", pypsa_outages(secure), rounds))
    rows.append(race("scigrid-de", scigrid, "PyPSA", pypsa_day(find("scigrid-de")), min(rounds, 3)))
    show("Beside the peers", ["case", "eeld, s", "peer", "peer, s", "times faster"], rows)


if __name__ == "__main__":
    main()
