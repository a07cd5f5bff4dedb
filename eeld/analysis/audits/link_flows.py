"""Finds the link flows that suit a dispatch best, for a claim that prints only the outputs."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from eeld.errors import EeldError
from eeld.model.fleet import Floats
from eeld.model.limits.rows import POWER, Rows
from eeld.model.problem import Problem
from eeld.model.windows import TOLERANCE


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
    program = _Program(problem, printed, low, high)
    schedule = program.solve(program.rounding, program.cost)
    flows, links = schedule[:, printed.shape[1] :], len(problem.system.links)
    prices = problem.system.devices.price[-links:]
    if not prices.any():
        return BestFlows(flows, 0.0)
    cheapest = program.solve(program.cost)[:, -links:]
    saving = float((flows - cheapest).sum(axis=0) @ prices)
    carrying = float((high - low).sum() / 2 * np.abs(prices).sum())  # all of the rounding, over every link
    return BestFlows(flows, max(saving, carrying))


class _Program:
    """The variables are how far each entry of the schedule rises, how far it falls, and the breach of each row.

    The links start idle. The program is scaled to the peak demand, so that its tolerance is below the evaluator's.
    """

    def __init__(self, problem: Problem, printed: Floats, low: Floats, high: Floats) -> None:
        self.problem, self.start = problem, problem.schedule(printed)
        self.scale = problem.windows.tolerance / TOLERANCE
        devices, links = problem.system.devices, len(problem.system.links)

        def by_entry(of_outputs: Floats | float, of_links: Floats | float) -> Floats:
            values = np.empty(self.start.shape)
            values[:, :-links], values[:, -links:] = of_outputs, of_links
            return values.ravel()

        rises, falls = by_entry(high - printed, devices.high[-links:]), by_entry(printed - low, -devices.low[-links:])
        self.room = np.concatenate([rises, falls]).clip(0.0) / self.scale
        self.rounding = np.tile(by_entry(1.0, 0.0), 2)
        self.cost = np.concatenate([by_entry(0.0, devices.price[-links:]), by_entry(0.0, 0.0)])
        self.matrices: list[sparse.csr_array] = []
        self.slacks: list[Floats] = []  # of each row at the start
        self.known: set[tuple[object, ...]] = set()
        self._add(problem.balance.rows())

    def solve(self, *objectives: Floats) -> Floats:
        """Return the schedule with the least breach, and then the least of each objective in turn."""
        while True:
            rises, falls = self.scale * self._lexicographic(objectives).reshape(2, *self.start.shape)
            schedule = self.start + rises - falls
            if not self._add([rows for limit in self.problem.limits for rows in limit.cuts(schedule)]):
                return schedule

    def _add(self, found: list[Rows]) -> bool:
        """Add the rows that are new, an equality as two, and return whether there were any."""
        variables, before = self.problem.balance.variables, len(self.known)
        for rows in found:
            keys = [(rows.kind, *label) for label in rows.labels.tolist()]
            new = rows.take(np.array([key not in self.known for key in keys]))
            self.known.update(keys)
            row, variable, value = new.terms[POWER]
            matrix = sparse.csr_array((value, (row, variable)), (len(new), variables.size))
            matrix = matrix[:, variables.schedule.ravel()]
            for sign in (1, -1) if rows.is_equality else (1,):
                self.matrices.append(sign * matrix)
                self.slacks.append(sign * (new.rhs - matrix @ self.start.ravel()) / self.scale)
        return len(self.known) > before

    def _lexicographic(self, objectives: tuple[Floats, ...]) -> Floats:
        """Return the rises and falls. A variable that one objective has counted may not grow under the next."""
        moves, slack = sparse.vstack(self.matrices), np.concatenate(self.slacks)
        matrix = sparse.hstack([moves, -moves, -sparse.eye_array(len(slack))])
        most = np.concatenate([self.room, np.full(len(slack), np.inf)])
        breach = np.concatenate([np.zeros(len(self.room)), np.ones(len(slack))])
        point = None
        for weights in (breach, *(np.pad(objective, (0, len(slack))) for objective in objectives)):
            bounds = np.column_stack([np.zeros(len(most)), most])
            found = linprog(weights, matrix, slack, bounds=bounds, options={"primal_feasibility_tolerance": 1e-10})
            if not found.success:
                break  # the last point is as good in all that comes first
            point = found.x.clip(0.0, most)
            most = np.where(weights > 0, point, most)
        if point is None:
            raise EeldError("No link flows could be worked out for this dispatch. Give them after its outputs.")
        return point[: len(self.room)]
