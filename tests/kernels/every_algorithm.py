"""Prints a digest of a short run of every algorithm, for test_compiler.py to compare between the kernels' modes.

With EELD_KERNELS=compiled it also fills the cache with most kernels that the other tests use. That is cheapest in one
process, since kernels share the functions that they call.
"""

import hashlib
import warnings

import eeld
from eeld.algorithms import ALGORITHMS
from eeld.search.problems import make_problem
from eeld.search.run import solve_problem
from tests.fleets import random_system, steep_day
from tests.kernels.chronology_cases import chronological_problem
from tests.kernels.joint_cases import KINDS, joint_problem


def digest(*arrays):
    return hashlib.md5(b"".join(array.tobytes() for array in arrays)).hexdigest()


def show(name, result):
    print(name, digest(result.dispatch, result.history.objective), result.bound)


def without_joint_limits():
    mixed, ramped = random_system(3, 5, fuels=0.5, zones=0.6, losses=1), random_system(1, 3, ramps=1)
    day = {"demand": steep_day(ramped, 1, 3)[1]}
    morning = [410, 435, 475, 530, 558, 608, 626]  # shorter days reach one optimum along any path
    unhurried = {"time_limit": 600}  # a solve that the clock cuts short would not repeat
    runs = [
        *((name, {}, mixed, {}) for name in ALGORITHMS),
        ("firefly", {"distance": "manhattan", "exponent": 1.5}, mixed, {}),
        ("firefly", {"distance": "mahalanobis", "exponent": 1.5}, mixed, {}),
        ("firefly_memetic", {"population": 3}, ramped, day),
        ("pso", {}, ramped, day),
        ("exact", unhurried, "valve13", {}),
        ("exact", unhurried, "ieee30", {"objective": "cost", "emission_cap": 0.2}),
        ("exact", unhurried, "dynamic5", {"demand": [410, 590], "objective": "emission"}),
        ("exact", unhurried | {"node_limit": 25}, "dynamic5", {"demand": morning, "objective": "cost"}),
    ]
    for name, options, system, problem in runs:
        show(name, eeld.solve(system, eeld.make_algorithm(name, **options), budget=300, **problem))
    memetic = eeld.make_algorithm("firefly_memetic", population=4)
    show("firefly_memetic", eeld.solve("dynamic5", memetic, "cost", [410, 530, 608], budget=150))
    print("front", digest(eeld.pareto_front(mixed, 5, method="firefly", budget=300).dispatch))


def with_joint_limits():
    capped = joint_problem(2, ["reserve", "caps"], losses=1)
    for problem in (joint_problem(1, KINDS, periods=2), capped, make_problem("losses15")):
        show("ga", solve_problem(problem, eeld.make_algorithm("ga", population=10), budget=40))
    for name in ("firefly", "firefly_memetic", "pso", "slsqp"):
        show(name, solve_problem(capped, eeld.make_algorithm(name), budget=60))


def with_commitment_and_storage():
    kinds = {"commitment", "storage", "ramps", "start limits", "ramped reserve", "lines", "total", "cap"}
    problem = chronological_problem(5, kinds, size=3, periods=4)
    show("ga", solve_problem(problem, eeld.make_algorithm("ga", population=4), budget=12))


def main():
    warnings.simplefilter("error", RuntimeWarning)
    without_joint_limits()
    with_joint_limits()
    with_commitment_and_storage()


if __name__ == "__main__":
    main()
