"""The elastic program: how far some constraints must be widened, or can be tightened, whatever the cost."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from eeld.exact.program.program import Program
from eeld.model.evaluator import assess
from eeld.model.fleet import Floats
from eeld.model.gases import EmissionCurves
from eeld.model.limits import JointLimit
from eeld.model.limits.base import Block
from eeld.model.limits.rows import POWER, Rows, entries, joined
from eeld.model.problem import Problem
from eeld.model.windows import TOLERANCE


class ElasticProgram(Program):
    """Its last variable is the widening, which it minimises. The `firm` constraints hold as they are.

    `elastic` gives each other constraint the size of its own widening for one of the program's. That runs from `least`
    to `most`, and is counted in peak demands so that it has the size of the other variables.
    """

    has_costs = False

    def __init__(
        self,
        problem: Problem,
        firm: Sequence[JointLimit],
        elastic: Mapping[JointLimit, float],
        least: float = 0.0,
        most: float = 0.0,
    ) -> None:
        self.firm, self.elastic, self.last = firm, elastic, problem.balance.variables.size
        peak = problem.windows.tolerance / TOLERANCE
        super().__init__(problem, [*firm, *elastic], [Block(np.array([self.last]), least * peak, most * peak)])
        zero, no_growth = np.zeros(len(self.pieces.low)), self.cost.smooth.amp
        lin = np.where(self.pieces.variable == self.last, 1 / peak, 0.0)
        self.cost = self.cost._replace(smooth=EmissionCurves(zero, lin, zero, no_growth, no_growth), amp=zero)
        self.cost_weight, self.emission_weight = 1.0, 0.0

    def widening(self, point: Floats) -> float:
        return float(point[self.last]) / self.peak

    def widened_point(self, schedule: Floats, widening: float) -> Floats:
        return np.append(self.point(schedule)[:-1], widening * self.peak)

    def rows_of(self, constraint: JointLimit) -> list[Rows]:
        return [self._widened(rows, constraint) for rows in constraint.rows()]

    def cuts_of(self, constraint: JointLimit, point: Floats) -> list[Rows]:
        cuts = constraint.cuts(self.schedule(point), self.elastic.get(constraint, 0.0) * self.widening(point))
        return [self._widened(rows, constraint) for rows in cuts]

    def knapsacks(self) -> list[Rows]:
        return [rows for constraint in self.firm for rows in constraint.knapsacks()]

    def _widened(self, rows: Rows, constraint: JointLimit) -> Rows:
        if constraint not in self.elastic:
            return rows
        own = entries(np.arange(len(rows)), self.last, -rows.elasticity * self.elastic[constraint] / self.peak)
        return replace(rows, terms=rows.terms | {POWER: joined(rows.terms[POWER], own) if POWER in rows.terms else own})

    def value(self, point: Floats) -> float:
        problem, schedule, widening = self.problem, self.schedule(point), self.widening(point)
        if not assess(problem.system, schedule, problem.windows, None, self.firm).feasible:
            return math.inf
        is_broken = any(constraint.breaches(schedule, size * widening) for constraint, size in self.elastic.items())
        return math.inf if is_broken else widening
