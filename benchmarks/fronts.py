"""Fronts beside pymoo's NSGA-II."""

import statistics
from dataclasses import replace

from _harness import QUICK, median_seconds, show

import eeld
from eeld.analysis.fronts import front_quality

POINTS, BUDGET, SEEDS = 100, 20_000, 1 if QUICK else 5

if __name__ == "__main__":
    rows = []
    for name in ("ieee30", "emission10", "emission40"):
        system, fronts = eeld.load_system(name), {"exact": [], "firefly": [], "nsga2": []}

        def tracer(method, system=system, fronts=fronts):
            return lambda seed: fronts[method].append(
                eeld.pareto_front(replace(system), POINTS, method=method, seed=seed, budget=BUDGET)
            )

        seconds = median_seconds({method: tracer(method) for method in fronts}, SEEDS)
        for method, found in fronts.items():
            scores = [front_quality(front, fronts["exact"][0]) for front in found[1:]]
            hypervolume, distance = (statistics.median(s[key] for s in scores) for key in ("hypervolume", "igd_plus"))
            speed = seconds["nsga2"] / seconds[method]
            rows.append([name, method, f"{hypervolume:.4f}", f"{distance:.4f}", seconds[method], speed])
    show(
        f"Fronts of {POINTS} points at {BUDGET:,} evaluations, medians of {SEEDS} seeds",
        ["system", "method", "hypervolume", "IGD+", "seconds", "times faster than nsga2"],
        rows,
    )
