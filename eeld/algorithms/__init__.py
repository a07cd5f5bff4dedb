"""Algorithms, the budgeted search they share, and `solve`."""

from eeld.algorithms.base import Algorithm
from eeld.algorithms.registry import ALGORITHMS, algorithm_class, make_algorithm
from eeld.algorithms.solving import check_budget, make_problem, solve, solve_problem

__all__ = [
    "ALGORITHMS",
    "Algorithm",
    "algorithm_class",
    "check_budget",
    "make_algorithm",
    "make_problem",
    "solve",
    "solve_problem",
]
