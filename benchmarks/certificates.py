"""The gap that a certificate proves, its size, and the time that the standalone checker takes.

Networks from pglib-opf are included if EELD_CASES names a folder that holds them, at any depth.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

from _harness import QUICK, show

import eeld
from eeld.certificates import checker
from eeld.formats import system_names

HEADER = ["system", "objective", "verified gap", "solver's gap", "leaves", "kB", "solve and prove, s", "check, s"]
NETWORKS = ["case118_ieee", "case118_ieee__api", "case300_ieee", "case1354_pegase", "case2000_goc"]
CONVEX_DAYS, BEYOND_THE_CHECKER = ["dynamic6", "hybrid6"], ["dynamic5", "dynamic10", "uc10", "uc100"]
CAP_SHARES = (0.2, 0.5, 0.8)  # of the way from the least emission to that of the cheapest dispatch

warnings.simplefilter("ignore")


def measure(system, objective, **options):
    """Times are CPU seconds. That of the check is a whole process, with no packages but the standard library."""
    with tempfile.TemporaryDirectory() as folder:
        path, started = Path(folder, "c.json"), time.process_time()
        result = eeld.solve(system, "exact", objective, certificate=path, **options)
        proving, before = time.process_time() - started, children_seconds()
        subprocess.run([sys.executable, "-I", "-S", checker.__file__, path], check=True, capture_output=True)
        document, checking = json.loads(path.read_text()), children_seconds() - before
        leaves = (len(document["proof"]["tree"]) + 1) // 2
        return document["gap"], result.gap, leaves, round(path.stat().st_size / 1000), proving, checking


def children_seconds():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def row(name, label, measurements):
    """Each figure is the worst of the measurements."""
    gap, solver_gap, *others = map(max, zip(*measurements, strict=True))
    return [name, label, f"{gap:.0e}", f"{solver_gap:.0e}", *others]


def every_objective(name):
    system = eeld.load_system(name)
    yield row(name, "cost", [measure(system, "cost")])
    if system.has_emission:
        for objective in ("emission", "weighted", "price_penalty"):
            yield row(name, objective, [measure(system, objective)])
        least, most = (eeld.solve(system, objective=objective).emission for objective in ("emission", "cost"))
        caps = [least + share * (most - least) for share in CAP_SHARES]
        yield row(name, f"cost, worst of {len(caps)} caps", [measure(system, "cost", emission_cap=cap) for cap in caps])


def networks():
    folder = os.environ.get("EELD_CASES")
    for name in NETWORKS if folder else ():
        for path in list(Path(folder).rglob(f"pglib_opf_{name}.m"))[:1]:
            system = eeld.load_system(path, network=True)
            yield row(name, "cost", [measure(system, "cost")])
            if name == NETWORKS[0]:
                yield row(name, "cost, N-1 at 1.5", [measure(system, "cost", emergency_rating=1.5)])


if __name__ == "__main__":
    single = [name for name in system_names() if not isinstance(eeld.load_system(name).demand, tuple)]
    names = ["valve3", "ieee30", "hybrid6"] if QUICK else single + CONVEX_DAYS
    show("One period, and convex days", HEADER, (cells for name in names for cells in every_objective(name)))
    if not QUICK:
        show("Networks", HEADER, networks())
        weaker = (row(name, "cost", [measure(name, "cost")]) for name in BEYOND_THE_CHECKER)
        show("Where the solver's proof is beyond the checker", HEADER, weaker)
