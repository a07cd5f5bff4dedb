"""A problem's joint limits as constraints for SLSQP, from the rows that each limit gives."""

from collections.abc import Callable
from typing import Any

import numpy as np

from eeld.kernels.layout import layout_of
from eeld.model.fleet import Floats, Ints
from eeld.model.limits.rows import EXCESS, GAS, POWER, Rows
from eeld.model.problem import Problem

Constraint = dict[str, Any]


def knees_of(problem: Problem) -> tuple[Ints, Floats]:
    """Return the indices of the outputs that have a knee, and those knees.

    Above its knee, each further MW from a unit takes one MW from the spinning reserve that it can offer.
    """
    given = [knees for limit in problem.limits if (knees := limit.knees()) is not None]
    outputs = np.concatenate([np.zeros(0, dtype=np.int64), *(outputs for outputs, _ in given)])
    return outputs, np.concatenate([np.zeros(0), *(values for _, values in given)])


class JointRows:
    """The joint limits as smooth constraints on SLSQP's variables.

    These are the outputs as shares of their ranges, an excess for each knee, and the attainment factor. The excess
    max(output − knee, 0) is a variable of its own because SLSQP needs smooth functions. A line gets a row only once it
    has been overloaded.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.rows = [rows for limit in problem.limits for rows in limit.rows()]
        self.kneed, self.knees = knees_of(problem)
        self.replaces_balance = problem.balance in problem.limits
        self._seen: set[tuple[str, bytes]] = set()

    def add_cuts(self, output: Floats) -> bool:
        """Add rows for the overloads of a flat schedule, and say whether any is new."""
        known = len(self._seen)
        for limit in self.problem.limits:
            for rows in limit.cuts(output.reshape(self.problem.periods, -1)):
                labels = {(rows.kind, label.tobytes()) for label in rows.labels}
                if not labels <= self._seen:
                    self.rows.append(rows)
                    self._seen |= labels
        return len(self._seen) > known

    def excesses(self, output: Floats) -> Floats:
        return np.maximum(output[self.kneed] - self.knees, 0.0)

    def constraints(self, schedule: Callable[[Floats], Floats], span: Floats, start: Floats) -> list[Constraint]:
        """Return the constraints in SciPy's form.

        `schedule` maps the variables to outputs, and `span` has the outputs' ranges. An excess is measured as a share
        of the widest range.
        """
        constraints = [self._constraint(rows, schedule, span, start) for rows in self.rows]
        if len(self.kneed):
            size, power, each = len(span), span.max(), np.arange(len(self.kneed))
            slopes = np.zeros((len(each), len(start)))
            slopes[each, self.kneed] = -span[self.kneed] / power
            slopes[each, size + each] = 1.0

            def room(point: Floats) -> Floats:
                return point[size:-1] - (schedule(point).ravel()[self.kneed] - self.knees) / power

            constraints.append({"type": "ineq", "fun": room, "jac": lambda _: slopes})
        return constraints

    def _constraint(self, rows: Rows, schedule: Callable[[Floats], Floats], span: Floats, start: Floats) -> Constraint:
        """Return one block of rows as a constraint, with each row scaled by its gradient at the start.

        An equality that no unit can change is left out.
        """
        size, power, fleet = len(span), span.max(), layout_of(self.problem).fleet
        matrices = {feature: np.zeros((len(rows), size)) for feature in (POWER, EXCESS, *rows.terms)}
        for feature, entries in rows.terms.items():
            np.add.at(matrices[feature], (entries.row, entries.variable), entries.value)
        linear, by_excess = matrices.pop(POWER), matrices.pop(EXCESS)[:, self.kneed] * power
        gases = [(fleet.curves_of(feature.removeprefix(GAS)), matrix) for feature, matrix in matrices.items()]

        def room(point: Floats) -> Floats:
            output = schedule(point)
            emitted = sum(matrix @ curves.values(output).ravel() for curves, matrix in gases)
            return rows.rhs - linear @ output.ravel() - by_excess @ point[size:-1] - emitted

        def slopes(point: Floats) -> Floats:
            by_output = linear + sum(matrix * curves.slopes(schedule(point)).ravel() for curves, matrix in gases)
            return -np.column_stack([by_output * span, by_excess, np.zeros(len(rows))])

        scales = np.abs(slopes(start)).max(axis=1)
        kept = scales > 0 if rows.is_equality else slice(None)
        scales = np.where(scales > 0, scales, 1.0)
        return {
            "type": "eq" if rows.is_equality else "ineq",
            "fun": lambda point: (room(point) / scales)[kept],
            "jac": lambda point: (slopes(point) / scales[:, None])[kept],
        }
