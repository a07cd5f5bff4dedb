"""A user's model as SLSQP sees it, with gradients by forward differences."""

from collections.abc import Sequence

import numpy as np

from eeld.algorithms.sqp_program import Program
from eeld.errors import EeldError
from eeld.model.fleet import Floats
from eeld.search.model import overrides
from eeld.search.model_problem import ModelProblem
from eeld.search.model_scoring import CEILING
from eeld.search.search import BudgetSpentError, Search

_STEP = 1e-8  # of a forward difference, as a share of the variable's range
_MARGIN = 1e-8  # likewise, by which a second descent keeps inside the constraints
_FAR = 1e30  # stands for a value that is no number, and makes the line search step back


class ModelProgram(Program):
    """Its totals are the objectives `names`, and then every constraint of the model.

    A gradient is one call of the model, and costs an evaluation for each variable. If the candidates are the system's
    dispatches, its constraints go to SLSQP as usual. With variables or a repair of the model's own, SLSQP sees each
    function after repair instead.
    """

    def __init__(self, search: Search, start: float | None, names: Sequence[str]) -> None:
        assert isinstance(search.problem, ModelProblem)
        self.problem, self.names = search.problem, names
        is_dispatch = not (self.problem.has_own_variables or overrides(self.problem.model, "repair"))
        super().__init__(search, start, self.problem.system_problem if is_dispatch else None)
        self.reserve = 1  # evaluations that a descent leaves unspent: at least the one for its answer
        self._start = self.output
        self._sloped: tuple[Floats, Floats] | None = None  # the last outputs at which slopes were taken, and those

    def solve(self, picks: Floats, goals: Floats, weights: Floats, limits: Floats) -> Floats:
        """SLSQP meets a constraint only nearly. If it ends just outside one, it goes on with a margin."""
        self.output, self.low = self._start, self.search.lower.copy()
        self.span = self.search.upper - self.low
        for margin in (0.0, _MARGIN):
            try:
                point = self._shares()
                count = len(self._totals(point)) - len(self.names)
                ceilings = -margin * np.abs(self._slopes(point)[len(self.names) :]).max(axis=1)
            except BudgetSpentError:
                return self._finish()
            constraints = np.column_stack([np.zeros((count, len(self.names))), np.eye(count), ceilings])
            given = np.column_stack([limits[:, :-1], np.zeros((len(limits), count)), limits[:, -1]])
            super().solve(np.pad(picks, ((0, 0), (0, count))), goals, weights, np.vstack([given, constraints]))
            if self.score <= CEILING:
                break
        return self.output

    def _repaired(self, output: Floats) -> Floats:
        return self.problem.repaired(output[None])[0] if self.system_problem else output

    def _finish(self) -> Floats:
        (self.output,), (self.score,) = self.search.evaluate(self._repaired(self.output))
        return self.output

    def _cap_rows(self) -> Floats | None:
        return None  # it is among the model's constraints

    def _price(self, output: Floats) -> Floats:
        return np.nan_to_num(self._measure(output[None])[0], nan=_FAR, posinf=_FAR, neginf=_FAR)

    def _slopes(self, point: Floats) -> Floats:
        output = self._schedule(point).ravel()
        if self._sloped is None or (output != self._sloped[0]).any():
            totals = self._totals(point)
            steps = np.where(point[: len(output)] + _STEP <= 1, _STEP, -_STEP)
            moved = self._measure(output + np.diag(steps * self.span))
            slopes = (moved - totals).T / steps
            is_held = np.abs(np.vstack([moved, totals])).max(axis=0) <= self.problem.model.constraint_tolerance
            is_held[: len(self.names)] = False
            slopes[is_held] = 0.0  # repair keeps these constraints, so their differences are only rounding
            self._sloped = output, np.where(np.abs(moved - totals).T < _FAR / 2, slopes, 0.0)
        return self._sloped[1]

    def _measure(self, rows: Floats) -> Floats:
        """Return the totals of each row."""
        scorer = self.search.model_scorer
        assert scorer is not None
        if self.search.remaining - len(rows) < self.reserve:
            raise BudgetSpentError
        self.search.evaluate(rows)
        objectives, constraints, system_breaches = scorer.last
        own = [*constraints.values(), *([] if self.system_problem else [system_breaches[:, None]])]
        tolerance = self.problem.model.constraint_tolerance
        met = [np.maximum(values - tolerance / 2, -_FAR) for values in own]
        totals = np.column_stack([*(objectives[name] for name in self.names), *met])
        if self.priced is not None and totals.shape[1] != len(self.totals):
            raise EeldError(f"{self.problem.model.name}.constraints must give the same constraints in every call.")
        return totals
