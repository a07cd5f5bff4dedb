"""The exact solver: one program, its relaxations and one tree. docs/methods/ states the methods."""

from eeld.exact.solution import Limits, Solution
from eeld.exact.solver import check_cap, lower_bound, objective_ranges, optimum, solve_exactly, with_anchor

__all__ = [
    "Limits",
    "Solution",
    "check_cap",
    "lower_bound",
    "objective_ranges",
    "optimum",
    "solve_exactly",
    "with_anchor",
]
