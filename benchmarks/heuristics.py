"""Time and gap at equal budgets beside NiaPy, pymoo, pygmo and minionpy.

Each peer runs twice: as its users run it, on a compiled objective with a penalty, and through eeld's repair.
A penalised answer seldom meets the balance to 1e-9, so it is repaired once, off the clock, before its gap is taken.
minionpy's L-SHADE, jSO and CMA-ES run through eeld's adapter, and so always with its repair. Name tables to run
only those: short, peers, rivals, scale or commitment.
"""

import statistics
import sys
import time
from functools import partial

import numba
import numpy as np
import pygmo
from _harness import QUICK, median_seconds, show
from niapy.algorithms.basic import DifferentialEvolution, FireflyAlgorithm
from niapy.problems import Problem as NiapyProblem
from niapy.task import Task
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem as PymooProblem
from pymoo.optimize import minimize

import eeld
from eeld.search.problems import make_problem
from eeld.search.run import solve_problem
from eeld.search.search import Search, announce

PENALTY = 1000.0
RIVALS = {"L-SHADE": "LSHADE", "jSO": "jSO", "CMA-ES": "CMAES", "BIPOP-aCMA-ES": "BIPOP_aCMAES"}
BUDGET, SEEDS = (15_000, 1) if QUICK else (150_000, 3)
BEST_KNOWN = {"dynamic5": 42_984.478, "dynamic10": 2_462_830.61, "dynamic10_cec": 1_016_119.03}  # costs of days
OPTIMA = {"uc10": 563_937.687, "uc40": 2_242_575.497, "uc100": 5_597_770.342, "hybrid6": 268_941.5909}
COMMITTING = ("firefly", "pso", "ga", "firefly_memetic")
MOST_CMA_WORK = 3e8  # evaluations × outputs²: beyond it, one run of CMA-ES takes from ten seconds to minutes


def penalised(problem):
    """The objective plus the penalty, compiled with the system's data as constants: for one vector, and for rows."""
    fleet, demand = problem.system.fleet, problem.demand
    p_min, _, const, lin, quad, amp, freq = fleet.bands
    em_const, em_lin, em_quad, em_amp, em_rate = map(np.ascontiguousarray, fleet.em)
    matrix, linear, offset = fleet.B, fleet.B0, fleet.B00
    zones, zone_unit, weights = fleet.zones, fleet.zone_unit, (problem.cost_weight, problem.emission_weight)

    @numba.njit
    def one(x):
        cost = emission = breach = 0.0
        net = -demand - offset
        for i in range(len(x)):
            cost += const[i] + (lin[i] + quad[i] * x[i]) * x[i]
            if amp[i]:
                cost += abs(amp[i] * np.sin(freq[i] * (p_min[i] - x[i])))
            if weights[1]:
                emission += em_const[i] + (em_lin[i] + em_quad[i] * x[i]) * x[i]
                for term in range(len(em_amp)):
                    emission += em_amp[term, i] * np.exp(em_rate[term, i] * x[i])
            net += x[i] * (1 - linear[i])
            for j in range(len(matrix)):
                net -= x[i] * matrix[i, j] * x[j]
        for z in range(len(zones)):
            breach += max(0.0, min(x[zone_unit[z]] - zones[z, 0], zones[z, 1] - x[zone_unit[z]]))
        return weights[0] * cost + weights[1] * emission + PENALTY * (abs(net) + breach)

    @numba.njit
    def many(rows):
        return np.array([one(row) for row in rows])

    return one, many


def niapy(method, size):
    def run(one, many, low, high, budget, seed):
        class Wrapped(NiapyProblem):
            def _evaluate(self, x):
                return one(x)

        task = Task(problem=Wrapped(len(low), low, high), max_evals=budget, max_iters=budget)
        return method(population_size=size, seed=seed).run(task)[0]

    return run


def pymoo_ga(one, many, low, high, budget, seed):
    class Wrapped(PymooProblem):
        def _evaluate(self, x, out, *args, **kwargs):
            out["F"] = many(x)

    return minimize(Wrapped(n_var=len(low), xl=low, xu=high), GA(pop_size=100), ("n_eval", budget), seed=seed).X


def pygmo_method(method, size):
    def run(one, many, low, high, budget, seed):
        class Wrapped:
            def fitness(self, x):
                return (one(x),)

            def get_bounds(self):
                return low, high

            def __deepcopy__(self, memo):
                return self

        stops = {"ftol": 0, "xtol": 0} if method is pygmo.sade else {}
        algorithm = pygmo.algorithm(method(gen=budget // size - 1, seed=seed, **stops))
        return algorithm.evolve(pygmo.population(Wrapped(), size, seed=seed)).champion_x

    return run


def through_repair(problem, peer, budget, seed):
    search = Search(problem, budget, seed)
    functions = (lambda x: search.evaluate(x)[1][0], lambda rows: search.evaluate(rows)[1])
    peer(*functions, search.lower, search.upper, budget, seed)
    return search.best


def through_solve(system, algorithm, budget, seed):
    return eeld.solve(system, algorithm, seed=seed, budget=budget).dispatch


def short_runs():
    system = eeld.load_system("paper6")
    problem = make_problem(system)
    arguments = (*penalised(problem), system.fleet.low, system.fleet.high, 600)
    swarm = pygmo_method(pygmo.pso, 20)
    pairs = [
        ("firefly_paper", "NiaPy firefly, penalty", partial(niapy(FireflyAlgorithm, 12), *arguments)),
        ("pso", "pygmo pso, penalty", partial(swarm, *arguments)),
        ("pso", "pygmo pso, our repair", partial(through_repair, problem, swarm, 600)),
    ]
    rows = []
    for ours, label, peer in pairs:
        own = partial(eeld.solve, system, ours, None, None, budget=600)
        seconds = median_seconds({"ours": own, "peer": peer}, 300)
        rows.append([ours, 1e3 * seconds["ours"], label, 1e3 * seconds["peer"], seconds["peer"] / seconds["ours"]])
    show("600 evaluations on paper6", ["eeld", "ms", "peer", "ms", "times faster"], rows)


def compare(name, budget, seeds):
    system = eeld.load_system(name)
    problem, optimum = make_problem(system), eeld.solve(system)
    functions, limits = penalised(problem), (system.fleet.low, system.fleet.high)
    functions[1](np.array(limits))

    runs = {ours: partial(through_solve, system, ours) for ours in ("firefly_memetic", "pso")}
    peers = {
        "pygmo sade": pygmo_method(pygmo.sade, 50),
        "pygmo pso": pygmo_method(pygmo.pso, 20),
        "pymoo GA": pymoo_ga,
        "NiaPy DE": niapy(DifferentialEvolution, 50),
    }
    for label, peer in peers.items():
        runs[f"{label}, penalty"] = partial(peer, *functions, *limits)
        runs[f"{label}, our repair"] = partial(through_repair, problem, peer)
    seconds, gaps = {label: [] for label in runs}, {label: [] for label in runs}
    for seed in range(seeds):
        for label, run in runs.items():
            run(200, seed)
            started = time.perf_counter()
            dispatch = run(budget, seed)
            seconds[label].append(time.perf_counter() - started)
            gaps[label].append(Search(problem, 1, 0).score(dispatch) / optimum.bound - 1)
    unit = statistics.median(seconds["firefly_memetic"])
    return {
        label: f"{statistics.median(seconds[label]) / unit:.1f}× / {statistics.median(gaps[label]):.1e}"
        for label in runs
    } | {"(1× in seconds)": f"{unit:.2f}"}


def peers():
    columns = {name: compare(name, BUDGET, SEEDS) for name in ("paper6", "zones15", "valve40", "korea140")}
    show(
        f"Median time against firefly_memetic / median gap, {BUDGET:,} evaluations, {SEEDS} seeds",
        ["algorithm", *columns],
        [[label, *(column[label] for column in columns.values())] for label in columns["paper6"]],
    )


def gaps_and_seconds(name, objective, algorithm, budget, seeds):
    """Gaps are to the best known cost of a day with valve points, and otherwise to the proven optimum."""
    system = eeld.load_system(name)
    least = BEST_KNOWN.get(name) if objective == "cost" else None
    least = least or eeld.solve(system, objective=objective).bound
    eeld.solve(system, algorithm, objective, budget=20_000 if algorithm == "firefly_memetic" else 1)  # compiles
    started = time.process_time()
    results = [eeld.solve(system, algorithm, objective, seed=seed, budget=budget) for seed in seeds]
    assert all(result.feasible for result in results)
    return [result.objective / least - 1 for result in results], (time.process_time() - started) / len(seeds)


def scale():
    seeds = range(1000, 1002 if QUICK else 1015)  # not those on which its constants were chosen

    def row(name):
        gaps, seconds = gaps_and_seconds(name, "cost", "firefly_memetic", BUDGET, seeds)
        return [name, *(f"{gap:.1e}" for gap in (statistics.median(gaps), max(gaps))), seconds]

    show(
        f"firefly_memetic on cost, {BUDGET:,} evaluations, {len(seeds)} seeds",
        ["system", "median gap", "worst gap", "CPU seconds"],
        map(row, ("multifuel160", "dynamic5", "dynamic10_cec")),
    )


def rivals():
    names = ("ieee30_network", "losses15", "valve40", "korea140", "multifuel160", *BEST_KNOWN)
    problems = [*((name, "cost") for name in names), ("dynamic5", "emission"), ("dynamic10", "emission")]

    def row(problem, budget):
        outputs = make_problem(*problem).windows.low.size
        methods = [method for method in RIVALS.values() if "CMA" not in method or budget * outputs**2 <= MOST_CMA_WORK]
        algorithms = ["firefly_memetic", *(eeld.make_algorithm("minionpy", method=method) for method in methods)]
        runs = [gaps_and_seconds(*problem, algorithm, budget, range(SEEDS)) for algorithm in algorithms]
        cells = [f"{statistics.median(gaps):.1e} / {seconds / runs[0][1]:.1f}×" for gaps, seconds in runs]
        return [", ".join(problem), *cells, *["not run"] * (len(RIVALS) - len(methods))]

    for budget in (BUDGET // 15, BUDGET):
        show(
            f"Median gap / CPU time against firefly_memetic, {budget:,} evaluations, {SEEDS} seeds",
            ["problem", "firefly_memetic", *RIVALS],
            (row(problem, budget) for problem in problems),
        )


def commitment():
    seeds = range(1000, 1001 if QUICK else 1005)
    show(
        f"Median gap at the default budget, {len(seeds)} seeds",
        ["system", "repair alone", *COMMITTING, "its median cost", "its CPU seconds", "repairs that use the anchor"],
        (commitment_row(name, seeds) for name in (("uc10",) if QUICK else OPTIMA)),
    )


def commitment_row(name, seeds):
    """Repair alone decodes a candidate of zeros. With commitment that gives the priority list's schedule."""
    problem = make_problem(name, "cost")
    announce(problem, 10**6)
    search = Search(problem, 1, 0)
    costs = [search.score(np.zeros_like(search.lower))]
    for method in map(eeld.make_algorithm, COMMITTING):
        solve_problem(problem, method, budget=100)  # compiles
        started = time.process_time()
        results = [solve_problem(problem, method, seed) for seed in seeds]
        seconds = (time.process_time() - started) / len(seeds)
        assert all(result.feasible for result in results)
        costs.append(statistics.median(result.cost for result in results))
    gaps = [f"{round(cost / OPTIMA[name] - 1, 8) + 0.0:.3%}" for cost in costs]
    return [name, *gaps, f"{costs[-1]:,.2f}", seconds, anchored_share(problem)]


def anchored_share(problem, count=1000):
    """The share of random candidates whose repair takes anything from the anchor."""
    search, used = Search(problem, count, 0), 0
    counts = search.ledger.chronology.counts
    for candidate in search.random(count):
        counts.adoptions = counts.copies = 0
        search.evaluate(candidate)
        used += bool(counts.adoptions or counts.copies)
    return f"{used / count:.1%}"


if __name__ == "__main__":
    tables = {"short": short_runs, "peers": peers, "rivals": rivals, "scale": scale, "commitment": commitment}
    for table in [name for name in tables if name in sys.argv] or tables:
        tables[table]()
