"""Diving: one status after another is rounded in the LP relaxation of a core, to whichever side costs less.

The largest units go first, since the others can adapt to them. What is then still fractional is left to a small MILP.
"""

import math

import numpy as np

from eeld.exact.commitment.cores import FRACTIONAL, Core
from eeld.exact.commitment.formulation import Formulation
from eeld.exact.incumbent import Incumbent
from eeld.model.fleet import Floats

_MOST_STEPS = 30
_HARMLESS = 2e-4  # of the objective: a rise at which the other side is not tried


def dive(formulation: Formulation, incumbent: Incumbent) -> Core | None:
    """Run a diving heuristic, and return the core of the statuses that it leaves fractional.

    It returns None if both roundings of a status are infeasible, or if the LP's cost reaches that of the incumbent.
    """
    program, backend = formulation.program, formulation.linear_program(presolve="on")
    columns, statuses = formulation.status_columns()
    sizes = np.zeros(program.size)
    sizes[program.variables.statuses] = program.problem.windows.high

    def solved(column: int | None = None, count: float = 0.0) -> tuple[float, Floats | None]:
        if column is not None:
            backend.set_bounds(np.array([column]), np.array([count]), np.array([count]))
        incumbent.nodes += 1 + formulation.height // 2000
        answer = backend.solve(incumbent.deadline)
        if answer is None or answer.values is None:
            return math.inf, None
        return formulation.offset + formulation.money * float(formulation.costs @ answer.values), answer.values

    value, values = solved()
    for _ in range(_MOST_STEPS):
        if values is None or value >= incumbent.cutoff:
            return None
        distances = np.abs(values[columns] - values[columns].round())
        if not (distances > FRACTIONAL).any():
            break
        column = int(columns[((distances > FRACTIONAL) * sizes[statuses] * (1 + distances)).argmax()])
        nearer = round(values[column])
        farther, before = nearer + (1 if values[column] > nearer else -1), value
        value, values = solved(column, nearer)
        if value > before + _HARMLESS * abs(before):
            other = solved(column, farther)
            value, values = other if other[0] < value else solved(column, nearer)
    if values is None:
        return None
    held, counts = formulation.held.copy(), values[columns]
    is_whole = np.zeros(program.size, bool)
    is_whole[statuses] = np.abs(counts - counts.round()) <= FRACTIONAL
    is_whole = is_whole[formulation.clusters.leader]
    held[is_whole] = formulation.point(values.round(6))[is_whole]
    return Core(held, -math.inf, has_incumbent=False)
