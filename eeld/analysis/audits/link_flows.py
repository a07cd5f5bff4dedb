"""Finds the link flows that suit a dispatch best, for a claim that prints only the outputs."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from eeld.errors import EeldError
from eeld.exact.backends.highs import LinearProgram
from eeld.exact.backends.matrix import Matrix, from_sparse, matrix_of, stacked
from eeld.exact.deadline import Deadline
from eeld.exact.program.program import Program
from eeld.model.fleet import Floats
from eeld.model.limits.rows import POWER
from eeld.model.problem import Problem


class BestFlows(NamedTuple):
    """The `flows` by period and link, and how far the rounding of the outputs can move what they cost."""

    flows: Floats
    cost_slack: float


def best_flows(problem: Problem, printed: Floats, low: Floats, high: Floats) -> BestFlows:
    """Lexicographic linear programming on the balance of each island and on lazy rows for the lines.

    `printed` has the outputs of the units and stores, whose true values lie between `low` and `high`. The flows keep
    to the links' limits. Of those, they leave first the least breach that rounding cannot explain, then the least that
    it must explain, and then the least cost.
    """
    program = Program(problem, [problem.balance, *(limit for limit in problem.limits if limit.is_lazy)])
    variables, devices, stores = program.variables, problem.system.devices, len(problem.system.storage)
    outputs, links = variables.powers[:, : printed.shape[1]], variables.link_flows
    start, prices = program.point(printed), devices.price[stores:]

    room, rounding, cost = np.zeros((3, 2, program.size))  # of each variable's rise, and of its fall
    room[:, outputs] = high - printed, printed - low
    room[0, links], room[1, links] = devices.high[stores:], -devices.low[stores:]
    rounding[:, outputs] = 1.0
    cost[0, links] = prices

    flows = _least_breach(program, start, room, [rounding, cost])[links]
    if not prices.any():
        return BestFlows(flows, 0.0)
    saving = float((flows - _least_breach(program, start, room, [cost])[links]).sum(axis=0) @ prices)
    carrying = float((high - low).sum() / 2 * np.abs(prices).sum())  # all of the rounding, over every link
    return BestFlows(flows, max(saving, carrying))


def _least_breach(program: Program, start: Floats, room: Floats, objectives: list[Floats]) -> Floats:
    """Return the point with the least breach of the program's rows, and then the least of each objective in turn.

    The columns are the rises, the falls, and each row's excess and shortfall. They count in peak demands, so that the
    tolerance of the linear program is below the evaluator's.
    """
    while True:
        rows = stacked([matrix_of(*own.terms[POWER], own.rhs, own.is_equality) for own in program.rows])
        moves, breaches = rows.sparse(program.size), sparse.eye_array(len(rows.rhs))
        entries, slack = sparse.hstack([moves, -moves, -breaches, breaches]), rows.rhs - moves @ start
        unbounded = np.full(2 * len(slack), np.inf)
        total_breach = np.append(np.zeros(room.size), np.ones_like(unbounded))
        found = _lexicographic(
            from_sparse(entries, slack / program.peak, rows.is_equality),
            np.append(room.clip(0.0) / program.peak, unbounded),
            [total_breach, *(np.append(objective, np.zeros_like(unbounded)) for objective in objectives)],
        )
        rises, falls = program.peak * found[: room.size].reshape(room.shape)
        point = start + rises - falls
        if not program.add_cuts(point):
            return point


def _lexicographic(rows: Matrix, most: Floats, objectives: list[Floats]) -> Floats:
    """Minimise each objective in turn. A column that one objective has counted may not grow under the next."""
    lp, zeros, point = LinearProgram(primal_feasibility_tolerance=1e-10), np.zeros(len(most)), None
    lp.add_columns(zeros, zeros, most)
    lp.add_rows(rows)
    for weights in objectives:
        lp.set_costs(weights)
        answer = lp.solve(Deadline())
        if answer is None or answer.values is None:
            break  # the last point is as good in all that comes first
        point = answer.values.clip(0.0, most)
        most = np.where(weights > 0, point, most)
        lp.set_bounds(np.arange(len(most)), zeros, most)
    if point is None:
        raise EeldError("No link flows could be worked out for this dispatch. Give them after its outputs.")
    return point
