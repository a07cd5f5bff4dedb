"""Which relaxations and heuristics run, and in what order. Each stage runs only while the gap is open.

1. The convex relaxation, with local descent from its optimum. That solves every convex problem.
2. Decomposition by period, at the convex program's multipliers and then without them. That solves a problem whose
   ramps and other rows do not bind, however far from convex its units are.
3. A tree on the convex relaxation, where only stores keep the problem from being convex.
4. A tree on the LP relaxation, which solves any problem in the end. On a day it takes turns with a tree on the lattice
   relaxation and with simulated annealing. Turns are counted in nodes, so the clock decides only where the work stops.
"""

import math
from collections.abc import Sequence

from eeld.exact.heuristics.annealing import Annealing
from eeld.exact.heuristics.descent import Descent
from eeld.exact.heuristics.segments import choose_segments, has_gaps
from eeld.exact.incumbent import Incumbent
from eeld.exact.relaxations.by_period import ByPeriod
from eeld.exact.relaxations.convex.blocks import Relaxed
from eeld.exact.relaxations.convex.relaxation import Convex
from eeld.exact.relaxations.lattice.refinement import Lattice, StagedTree
from eeld.exact.relaxations.linear.relaxation import Linear
from eeld.exact.tree import Cover, Node, Tree
from eeld.model.fleet import Floats
from eeld.model.limits.rows import Priced

_SHORT = 30  # variables of a day on which the LP tree goes first, since it needs nothing compiled
_FIRST_TREE = 1500  # nodes
_FIRST_TURN = 600  # nodes
_LESSER_SHARE = 0.125  # of a turn, for whichever of the two trees has the lower bound
_ANNEALING_SHARE = 0.3
_NEARLY_CLOSED = 3e-5  # the gap below which the LP tree is tried on a long day


class Strategy:
    """It runs on being made, and leaves the result in the incumbent.

    `root` is the optimum of the convex relaxation, and `is_closed_at_root` says that its multipliers alone prove the
    incumbent. `by_period` has the decompositions that were tried. `cover` holds every point that ties with the optimum.
    """

    def __init__(self, incumbent: Incumbent) -> None:
        self.incumbent, self.program = incumbent, incumbent.program
        assert not self.program.has_free_statuses
        self.root: Relaxed | None = None
        self.is_closed_at_root = False
        self.by_period: list[ByPeriod] = []
        self.cover = Cover([])
        if not self.program.pieces.cover(self.program.size):
            incumbent.prove(math.inf)
            return
        self.descent = Descent(incumbent, lambda point: self.convex.blocks_around(point))
        self.convex = Convex(incumbent, self.descent.from_relaxation)
        for stage in (self._relax_convexly, self._decompose, self._branch_on_stores, self._find_a_point, self._branch):
            stage()
            if incumbent.status is not None or self.is_closed_at_root:
                break

    @property
    def farkas_proof(self) -> list[Priced]:
        """The priced rows that prove the convex relaxation infeasible, if they do."""
        return self.root.priced if self.root and self.root.point is None else []

    def _relax_convexly(self) -> None:
        outcome = self.convex.bound(Node(-math.inf, self.program.pieces), math.inf)
        self.root, self.cover = self.convex.relaxed, Cover([outcome.rest], outcome.dropped)
        self.incumbent.prove(outcome.rest.bound)
        self.is_closed_at_root = outcome.rest.bound >= self.incumbent.cutoff or self.convex.is_settled

    @property
    def _multipliers(self) -> list[Priced]:
        return self.root.priced if self.root else []

    def _priced_beyond_balance(self) -> list[Priced]:
        """The rows that a relaxation must price if it holds the whole system's balance."""
        balance = self.program.balance
        return [each for each in self._multipliers if each.rows.kind != balance.kind or balance.island_count > 1]

    def _decompose(self) -> None:
        if not ByPeriod.applies(self.program):
            return
        priced = self._priced_beyond_balance()
        for multipliers in (priced, [each for each in priced if each.rows.gases]):
            by_period = ByPeriod(self.incumbent, multipliers)
            is_new = not self.by_period or len(by_period.priced) < len(self.by_period[0].priced)
            if is_new and self.incumbent.status is None:
                self.by_period.append(by_period)
                self._bound_by_period(by_period)

    def _bound_by_period(self, by_period: ByPeriod) -> None:
        incumbent, program = self.incumbent, self.program
        pieces = program.tightened(program.pieces, with_symmetry=False)
        incumbent.prove(math.inf if pieces is None else by_period.bound(Node(-math.inf, pieces), math.inf).rest.bound)
        if incumbent.status is None:
            self.descent.descend(program.point(by_period.schedule))

    def _branch_on_stores(self) -> None:
        if Convex.applies(self.program):
            self.program.rows += [rows for each in self.program.constraints for rows in each.valid_inequalities()]
            self._grow(Tree(self.incumbent, self.convex, self.cover))

    def _find_a_point(self) -> None:
        if self.incumbent.point is None and has_gaps(self.program):
            centre = self.root and self.root.point
            least, most = self.program.pieces.ends()
            choose_segments(self.incumbent, self.descent, (least + most) / 2 if centre is None else centre)

    def _branch(self) -> None:
        incumbent, linear = self.incumbent, Linear(self.incumbent, self.descent.from_relaxation)
        tree = Tree(incumbent, linear, self.cover)
        if Lattice.applies(self.program):
            tree.advance(_FIRST_TREE if self.program.size <= _SHORT else 0)
            while incumbent.point is None and tree.advance(1):  # only the LP tree can do without an incumbent
                pass
            if incumbent.point is not None and incumbent.status is None and not tree.is_done:
                tree = self._take_turns(tree)
        self._grow(tree)

    def _grow(self, tree: Tree) -> None:
        tree.advance()
        self.cover = tree.cover()

    def _take_turns(self, tree: Tree) -> Tree:
        """The turns double in length. The LP tree starts afresh on what the lattice leaves, whenever that is ahead."""
        incumbent, turn = self.incumbent, _FIRST_TURN
        priced = [each for each in self._priced_beyond_balance() if each.rows.kind != self.program.problem.ramps.kind]
        annealing = Annealing(incumbent, self.descent, priced)
        annealing.polish(incumbent.schedule, 1e-4)
        lattice = StagedTree(incumbent, Lattice(incumbent, annealing.adopt, self._energy_prices(), priced))
        while incumbent.status is None and not (lattice.is_done and tree.is_done):
            tree_leads = lattice.is_done or (tree.bound > lattice.bound and not tree.is_done)
            turn = max(turn, lattice.advance(_LESSER_SHARE * turn if tree_leads else turn))
            if lattice.bound > tree.bound:
                tree = Tree(incumbent, tree.relaxation, lattice.cover())
            self._decompose_without_haste(self.by_period)
            if tree_leads or self.program.size <= _SHORT:
                tree.advance(turn)
            elif incumbent.is_within(_NEARLY_CLOSED):
                tree.advance(_LESSER_SHARE * turn)
            if incumbent.limits.search and incumbent.status is None:
                annealing.anneal(_ANNEALING_SHARE * turn)
            turn *= 2
        return tree

    def _decompose_without_haste(self, decompositions: Sequence[ByPeriod]) -> None:
        for by_period in decompositions:
            if by_period.was_hasty and by_period.ceiling > self.incumbent.bound and self.incumbent.status is None:
                by_period.may_hurry = False
                self._bound_by_period(by_period)

    def _energy_prices(self) -> Floats:
        """The root's price of the whole system's balance in each period. It is 0 where islands have their own."""
        balance = self.program.balance
        own = [each.prices for each in self._multipliers if each.rows.kind == balance.kind]
        return -own[0] if own and balance.island_count == 1 else 0 * self.program.problem.loads
