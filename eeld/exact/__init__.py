"""Relaxations and branch and bound."""


def check_cap(problem):
    raise NotImplementedError


def objective_ranges(problem):
    raise NotImplementedError
