"""The price check by load perturbation: whether the multiplier of one optimal dispatch is the slope of the optimum.

It is not if another dispatch ties with it at another price: the optimum then follows one of them as the demand rises
and the other as it falls. So the boxes that can hold a tie are searched again at a demand just above and just below,
for a dispatch that undercuts the tangent.
"""

import numpy as np

from eeld.exact.deadline import Deadline
from eeld.exact.single_period.polish import Stationary, stationary_near
from eeld.exact.single_period.relaxation import CENTRE, HIGH, LOW
from eeld.exact.single_period.tree import Tree
from eeld.kernels.packed import packed
from eeld.model.bound import CLOSED_GAP
from eeld.model.fleet import Floats
from eeld.model.problem import Problem

_STEP = 3e4  # tolerances, which is 3e-5 of the demand
_UNDERCUT = 1e-8  # of the objective
_SAME_PRICE = 1e-4
_LEAST_NODES = 2000  # of each search; it may take as many as the proof did


def passes_price_check(problem: Problem, proof: Tree, point: Stationary, value: float, deadline: Deadline) -> bool:
    """Return whether no tied dispatch has another price, and False too if a limit ends the search for one.

    `point` is the optimum that the tree `proof` found, and `value` is its objective.
    """
    if proof.nodes == 1:  # one price bounds every demand, so the optimum has no such corner
        return True
    model = packed(problem)
    step = _STEP * model.tolerance
    boxes = [_widened(problem, box, 2 * step) for box in proof.tied_boxes()]
    for change in (-step, step):
        tree = proof.cleared(model._replace(demand=model.demand + change), _UNDERCUT)
        tangent = value + point.price * change - _UNDERCUT * abs(value)
        tree.propose(point.output, tangent)
        tree.set_roots(boxes, point.price, max(point.cap_price, 0.0))
        tree.grow(max(proof.nodes, _LEAST_NODES), deadline)
        if tree.stopped_by != "gap_open":
            return False
        if tree.state.best < tangent and _ties_at_another_price(problem, tree.relaxed.incumbent, point, value):
            return False
    return True


def _widened(problem: Problem, box: Floats, margin: float) -> Floats:
    low, high, units = box[LOW] - margin, box[HIGH] + margin, problem.system.fleet.size
    low[:units] = np.maximum(low[:units], problem.windows.low[0])
    high[:units] = np.minimum(high[:units], problem.windows.high[0])
    return np.array([low, high, box[CENTRE]])


def _ties_at_another_price(problem: Problem, output: Floats, point: Stationary, value: float) -> bool:
    """Polish a dispatch back to the problem's own demand, and return whether it may tie there at another price."""
    other = stationary_near(problem, output)
    if other is None:
        return True
    if abs(other.price - point.price) <= _SAME_PRICE * abs(point.price):
        return False
    return problem.feasible_value(other.output) <= value + CLOSED_GAP * abs(value)
