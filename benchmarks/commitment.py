"""Unit commitment: the gap that is proven in the default time, and the time to a gap beside PyPSA and a tight MILP.

Some cases are public, and are not shipped. EELD_CASES names a folder that holds them at any depth, and without it they
are left out. Arguments choose the tables, "gaps" or "peers", and the cases by a part of their names.
"""

import multiprocessing
import os
import sys
import threading
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from _harness import QUICK, quiet_pypsa, show
from _tight_milp import tight_milp

import eeld

warnings.simplefilter("ignore")

WORDS = [word for word in sys.argv[1:] if not word.startswith("--")]
PEER_SECONDS = 10 if QUICK else 120
PGLIB = [
    "rts_gmlc_2020-07-06.json",
    "rts_gmlc_2020-01-27.json",
    "ca_2014-09-01_reserves_3.json",
    "ferc_2015-04-01_lw.json",
]
MOVED = "uc100, costs moved by up to 2%"
GAPS = [
    *((f"uc{units}", 0) for units in (4, 10, 20, 40, 60, 80, 100)),
    *((case, 0) for case in (MOVED, "uc13_valve.yaml", *PGLIB)),
    *((day, price) for day in ("summer.yaml", "spring.yaml") for price in (0, 50)),
]


def is_chosen(case: str) -> bool:
    parts = [word for word in WORDS if word not in ("gaps", "peers")]
    return ("." not in case or "EELD_CASES" in os.environ) and (not parts or any(part in case for part in parts))


def load(case: str) -> eeld.System:
    if case != MOVED:
        return eeld.load_system(next(Path(os.environ["EELD_CASES"]).rglob(case)) if "." in case else case)
    system, dice = eeld.load_system("uc100"), np.random.default_rng(0)
    terms = ("cost_const", "cost_lin", "cost_quad")
    units = [
        replace(u, **{key: getattr(u, key) * dice.uniform(0.98, 1.02) for key in terms}) for u in system.generators
    ]
    return replace(system, generators=units)


def watch_memory(samples: list[int]) -> None:
    """Keep noting the resident megabytes of this process and of HiGHS's together."""
    while True:
        with suppress(OSError):
            children = Path(f"/proc/self/task/{os.getpid()}/children").read_text().split()
            own = [Path(f"/proc/{process}/statm").read_text() for process in ("self", *children)]
            pages = sum(int(line.split()[1]) for line in set(own))  # a child that has only just forked is a copy
            samples.append(pages * os.sysconf("SC_PAGE_SIZE") // 2**20)
        time.sleep(0.1)


def ours(case: str, price: float = 0.0, **options: float) -> dict[str, Any]:
    """The libraries and the compiled kernel are loaded first."""
    os.environ["EELD_KERNELS"] = "compiled"
    eeld.solve("uc4")
    system, objective = load(case), eeld.make_objective("price_penalty", price=price) if price else "cost"
    samples: list[int] = []
    threading.Thread(target=watch_memory, args=[samples], daemon=True).start()
    started = time.perf_counter()
    result = eeld.solve(system, eeld.make_algorithm("exact", **options), objective)
    seconds = time.perf_counter() - started
    return {"seconds": seconds, "megabytes": max(samples), "result": result}


def plain_milp(case: str, gap: float) -> dict[str, Any]:
    """HiGHS's time alone, without that of building the model."""
    highs = tight_milp(load(case))
    highs.setOptionValue("mip_rel_gap", gap)
    highs.setOptionValue("time_limit", float(PEER_SECONDS))
    started = time.perf_counter()
    highs.run()
    info = highs.getInfo()
    return {"seconds": time.perf_counter() - started, "gap": info.mip_gap, "value": info.objective_function_value}


def pypsa(case: str, gap: float) -> dict[str, Any]:
    """PyPSA cannot give HiGHS quadratic costs with statuses, so it has their chords, and every start is hot."""
    system, grid = load(case), quiet_pypsa().Network()
    grid.set_snapshots(range(len(system.demand)))
    grid.add("Bus", "bus")
    grid.add("Load", "load", bus="bus", p_set=list(system.demand))
    for name, unit in zip(system.unit_names, system.generators, strict=True):
        costs = {
            "marginal_cost": unit.cost_lin + unit.cost_quad * (unit.p_min + unit.p_max),
            "stand_by_cost": unit.cost_const - unit.cost_quad * unit.p_min * unit.p_max,
            "start_up_cost": unit.start_steps[0][1],
        }
        times = {"min_up_time": unit.min_up, "min_down_time": unit.min_down}
        times |= {"up_time_before": max(unit.initial_hours, 0), "down_time_before": max(-unit.initial_hours, 0)}
        limits = {"p_nom": unit.p_max, "p_min_pu": unit.p_min / unit.p_max}
        grid.add(
            "Generator", name, bus="bus", committable=True, **limits, **costs, **{k: int(v) for k, v in times.items()}
        )

    def hold_reserve(network: Any, snapshots: Any) -> None:
        capacity = (network.model["Generator-status"] * network.generators.p_nom.to_xarray()).sum("name")
        network.model.add_constraints(capacity >= (network.loads_t.p_set["load"] + system.reserve).to_xarray())

    grid.copy().optimize.create_model()  # which loads its libraries
    started = time.perf_counter()
    grid.optimize(extra_functionality=hold_reserve, log_to_console=False, mip_rel_gap=gap, time_limit=PEER_SECONDS)
    seconds, reached = time.perf_counter() - started, grid.model.solver_model.getInfo().mip_gap
    return {"seconds": seconds, "gap": reached, "value": grid.objective}


def alone(work: Callable[..., dict[str, Any]], *arguments: Any, **options: float) -> dict[str, Any] | None:
    """Run in a process of its own, which is ended if it goes far past its time limit."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            return pool.apply_async(work, arguments, options).get(PEER_SECONDS + 40)
        except multiprocessing.TimeoutError:
            return None


def gap_row(case: str, price: float) -> list[Any]:
    run = alone(ours, case, price, time_limit=5 if QUICK else 60)
    result, name = run["result"], case + f" at {price} $/t" * bool(price)
    own_gap = result.objective / result.details["own_bound"] - 1
    return [
        name,
        f"{result.objective:,.2f}",
        f"{result.gap:.1e}",
        result.bound_source,
        f"{own_gap:.1e}",
        run["seconds"],
        run["megabytes"],
    ]


def peer_row(case: str, gap: float, name: str, peer: Callable[..., dict[str, Any]]) -> list[Any]:
    own, other = alone(ours, case, tolerance=gap), alone(peer, case, gap)
    assert own["result"].status == "optimal"
    if other is None or not other["gap"] <= gap:
        return [
            case,
            f"{gap:.1%}",
            own["seconds"],
            name,
            f"over {PEER_SECONDS}",
            f"over {PEER_SECONDS / own['seconds']:.2g}",
        ]
    assert abs(other["value"] / own["result"].objective - 1) <= 2 * gap + 0.005, f"{name} solves another problem"
    return [case, f"{gap:.1%}", own["seconds"], name, other["seconds"], other["seconds"] / own["seconds"]]


def main() -> None:
    if "gaps" not in WORDS:
        races = [("uc100", 1e-3, "PyPSA", pypsa), ("uc100", 1e-3, "tight MILP", plain_milp)]
        races += [(case, 1e-2, "tight MILP", plain_milp) for case in PGLIB]
        header = ["case", "gap", "eeld, s", "peer", "peer, s", "times sooner"]
        show("The time to a proven gap", header, (peer_row(*race) for race in races if is_chosen(race[0])))
    if "peers" not in WORDS:
        header = ["case", "objective", "gap", "bound by", "gap to eeld's own", "seconds", "peak MB"]
        show("Within the default 60 s", header, (gap_row(*case) for case in GAPS if is_chosen(case[0])))


if __name__ == "__main__":
    main()
