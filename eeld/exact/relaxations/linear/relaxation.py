"""The LP relaxation of a node: multipliers from the program of mixtures, and the Lagrangian bound at those.

Between its ends a curve may sag below their mixture. The bound allows for that, and such pieces are cut finer.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from eeld.exact.backends.highs import LinearProgram
from eeld.exact.incumbent import Incumbent
from eeld.exact.program.curves import minimum_of_ends
from eeld.exact.program.lagrangian import Dual, dual_bound, lagrangian, priced_rows
from eeld.exact.program.pieces import Pieces
from eeld.exact.program.program import Program
from eeld.exact.relaxations.linear.branching import Violation, off_centre, split, violation
from eeld.exact.relaxations.linear.mixtures import Mixtures
from eeld.exact.tree import Node, Outcome
from eeld.model.fleet import Flags, Floats
from eeld.model.limits.rows import EXCESS, Priced, Rows

_SLACK = 0.999  # of each row's tolerance: what the LP may use, so that the evaluator still accepts its point
_WIDE_SLACK = 2.0
_QUARTERS = np.array([0.25, 0.5, 0.75])
_KEPT_CUTS = 4  # of the losses, that a node hands down
_MOST_RECUTS = 3  # of the losses, before the node is split
# The LP is scaled already. HiGHS's own scaling fails on the tiny entries of an end that all but meets the centre.
_HIGHS_OPTIONS = {"simplex_scale_strategy": 0, "primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}


class _State(NamedTuple):
    centre: Floats  # near which the node's optimum may lie
    loss_cuts: tuple[Rows, ...] = ()
    recuts: int = 0  # since the last split


class _Solved(NamedTuple):
    """Without `weights` the LP is infeasible, and `dual` bounds the priced breaches: above 0, no point is feasible."""

    weights: Floats | None
    priced: list[Priced]
    dual: Dual


class Linear:
    """A mean that promises a better point goes to `improve`, with the excess that the rows count for it."""

    is_spent = False

    def __init__(self, incumbent: Incumbent, improve: Callable[[Floats, Floats], object]) -> None:
        self.incumbent, self.program, self._improve = incumbent, incumbent.program, improve
        self._backend = LinearProgram(**_HIGHS_OPTIONS)

    @staticmethod
    def applies(program: Program) -> bool:
        return True

    def bound(self, node: Node, cutoff: float) -> Outcome:
        self.incumbent.nodes += 1 + len(node.pieces.low) // 100
        node = node._replace(state=self._centred(node))
        mixtures = Mixtures(self.program, node.pieces, node.state.centre)
        solved = self._solve(mixtures, node.state, _SLACK)
        if solved is not None and solved.weights is None:
            dual = solved.dual
            if dual.bound > 0:
                return Outcome(node._replace(bound=math.inf))
            is_sagging = (dual.sag > 1e-3 * dual.allowance) & (dual.through <= 0)
            if is_sagging.any():  # the ends must lie closer
                return Outcome(node, [node._replace(pieces=_refined(node.pieces, is_sagging, dual.through <= 0))])
            solved = self._solve(mixtures, node.state, _WIDE_SLACK)  # the node is on the very edge of the tolerance
        if solved is None or solved.weights is None:
            return Outcome(node, [node] if self.incumbent.deadline.is_past else [])
        return self._divide(node._replace(bound=max(node.bound, solved.dual.bound)), mixtures, solved, cutoff)

    def _centred(self, node: Node) -> _State:
        """The losses are expanded at the incumbent if the node holds it, since the bound must be tightest there."""
        (least, most), best, own = node.pieces.ends(), self.incumbent.point, self.program.variables.schedule
        state = node.state or _State((least + most) / 2 if best is None else best)
        holds_best = best is not None and ((least <= best) & (best <= most))[own].all()
        return state._replace(centre=np.clip(best if best is not None and holds_best else state.centre, least, most))

    def _solve(self, mixtures: Mixtures, state: _State, slack: float) -> _Solved | None:
        """The LP may miss its rows by `slack` tolerances. None if the backend fails."""
        program, backend = self.program, self._backend
        money = program.typical_price * program.power
        mixtures.load(backend, mixtures.objective / money)
        all_rows: list[Rows] = []
        new_rows = [*program.rows, *mixtures.loss_rows(), *state.loss_cuts]
        while True:
            mixtures.add_rows(
                backend, new_rows, [slack * (rows.tolerance + rows.shared * (slack > 1)) for rows in new_rows]
            )
            all_rows += new_rows
            if (answer := backend.solve(self.incumbent.deadline)) is None:
                return None
            weights, known = None if answer.values is None else mixtures.weights(answer.values), len(program.rows)
            if weights is not None:
                program.add_cuts(mixtures.mean(weights))
            if not (new_rows := program.rows[known:]):
                break
        priced = priced_rows(program, all_rows, money * answer.duals[program.size :])
        relaxed = lagrangian(program, priced, float(weights is not None))
        return _Solved(weights, priced, dual_bound(relaxed, mixtures.pieces, minimum_of_ends))

    def _divide(self, node: Node, mixtures: Mixtures, solved: _Solved, cutoff: float) -> Outcome:
        """Close the node, or cut its pieces finer, or cut the losses again, or split it: whichever gains most."""
        assert solved.weights is not None
        incumbent, dual, state = self.incumbent, solved.dual, node.state
        if node.bound < incumbent.cutoff:
            found = violation(mixtures, solved.weights, solved.priced)
            self._try(found, mixtures.mixed(solved.weights, mixtures.at_ends(EXCESS)), dual)
            incumbent.allow(node.bound, dual.allowance)
        is_kept = dual.through <= max(min(cutoff, incumbent.tie), dual.bound)
        dropped = float(dual.through[~is_kept].min(initial=math.inf))
        if node.bound >= incumbent.cutoff:
            return Outcome(node._replace(pieces=node.pieces.take(is_kept)), [], dropped)
        negligible = 1e-2 * max(incumbent.closing, 1e-2 * dual.allowance) / self.program.size
        sag = np.maximum.reduceat(dual.sag, node.pieces.firsts())
        is_sagging = dual.sag > max(negligible, 1e-2 * sag.max(), 1e-3 * found.errors.max())
        cuts = (*state.loss_cuts, *filter(None, [found.loss_cut]))[-_KEPT_CUTS:]
        rest = Node(node.bound, _refined(node.pieces, is_sagging, is_kept), _State(found.mean, cuts))
        error = float(found.errors.sum())
        if is_sagging.any() and sag.sum() > error + found.cut_worth:
            return Outcome(rest, [rest], dropped)
        if found.cut_worth > error:
            if state.recuts < _MOST_RECUTS:
                return Outcome(rest, [rest._replace(state=_State(found.mean, cuts, state.recuts + 1))], dropped)
            found = off_centre(found, state.centre, self.program.variables.outputs)
        if found.errors.max() > 0 and (parts := split(self.program, rest.pieces, found)):
            return Outcome(rest, [rest._replace(pieces=part) for part in parts], dropped)
        has_changed = is_sagging.any() or not is_kept.all()
        return Outcome(rest, [rest] if has_changed else [], dropped)

    def _try(self, found: Violation, excess: Floats, dual: Dual) -> None:
        """Make points of a mean that promises a better one. One that uses up the tolerance must gain by it."""
        incumbent = self.incumbent
        if found.promise < incumbent.value - max(0.5 * incumbent.closing, min(dual.allowance, incumbent.closing)):
            self._improve(found.mean, excess)
            incumbent.allow(found.promise, dual.allowance)
            incumbent.offer(found.mean, 0.5 * incumbent.closing + 0.25 * incumbent.resolution)


def _refined(pieces: Pieces, is_sagging: Flags, is_kept: Flags) -> Pieces:
    """The kept pieces, with those that sag cut into quarters."""
    pieces, index = pieces.take(is_kept), np.flatnonzero(is_sagging[is_kept])
    places = pieces.low[index, None] + (pieces.high - pieces.low)[index, None] * _QUARTERS
    return pieces.cut(np.repeat(index, len(_QUARTERS)), places.ravel())
