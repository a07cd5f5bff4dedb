"""The order of work on a program with statuses. Each stage runs only while the gap is open.

1. Prices on the rows that join the units: from the LP relaxation, or on a large fleet from column generation.
2. The Lagrangian relaxation at those prices. It gives eeld's own bound, and the regret of each status.
3. HiGHS's branch and cut on growing cores of statuses with little regret, for a schedule.
4. The same on all statuses that can still be optimal, which gives HiGHS's bound.

Each commitment that is found is dispatched on the true curves, by the methods for a program without statuses. Stage 4
is repeated with a finer outer approximation and new lazy rows, until its optimum is a true schedule.
"""

import math

import numpy as np

from eeld.exact.backends.matrix import stacked
from eeld.exact.commitment.branching import Branching
from eeld.exact.commitment.clusters import Clusters
from eeld.exact.commitment.column_generation import ColumnGeneration
from eeld.exact.commitment.cores import WHOLE, Cores
from eeld.exact.commitment.diving import dive
from eeld.exact.commitment.formulation import Formulation
from eeld.exact.commitment.lagrangian import ByUnit
from eeld.exact.commitment.outer import OuterApproximation
from eeld.exact.incumbent import Incumbent
from eeld.model.fleet import Floats
from eeld.model.limits.rows import Priced

_LARGE = 2500  # statuses, beyond which the LP relaxation takes longer than column generation
_CUT_ROUNDS = 5  # in stage 1
_MARGIN = 0.05  # of the objective's size: the greatest regret that is worked out
_PRICE_CHANGE = 0.03  # as a share, for the core of the dive
_VAST_CORE = 5000  # statuses, beyond which one more core holds outputs
_FIRST_CORE, _GROWTH = 250, 3  # statuses, and their factor from one core to the next


class CommitmentStrategy:
    """It runs on being made, and leaves the result in the incumbent. `dispatch` is the work that found its outputs."""

    def __init__(self, incumbent: Incumbent) -> None:
        self.incumbent, self.program = incumbent, incumbent.program
        self.outer, self.clusters = OuterApproximation(self.program), Clusters(self.program)
        self.branching = Branching(incumbent, self.outer, self.clusters)
        self._cut_rounds = 0
        if incumbent.point is not None:
            self.branching.dispatcher.dispatch(incumbent.schedule)
        cores = self._relax()
        if cores and incumbent.status is None:
            self._search(cores)
        self._prove(cores)
        self.dispatch = self.branching.dispatcher.of_incumbent

    @property
    def _best(self) -> Floats | None:
        return None if self.incumbent.point is None else self.incumbent.schedule

    # Stages 1 and 2.

    def _relax(self) -> Cores | None:
        incumbent, program, by_unit = self.incumbent, self.program, ByUnit(self.outer, self.clusters)
        statuses = np.count_nonzero(self.clusters.is_leader[program.variables.statuses[:, by_unit.units]])
        if by_unit.applies and statuses > _LARGE:
            generation = ColumnGeneration(incumbent, by_unit)
            generation.run(self._add_cuts)
            priced, point = generation.priced, generation.point
        elif (relaxed := self._solve_linear_relaxation()) and by_unit.applies:
            priced, point = relaxed
        else:
            return None
        by_unit.expect(2)
        response = by_unit.bound(priced, _MARGIN * program.typical_price * program.peak * program.problem.periods)
        incumbent.prove(response.value)
        return Cores(by_unit, self.clusters, priced, response, point) if math.isfinite(response.value) else None

    def _solve_linear_relaxation(self) -> tuple[list[Priced], Floats] | None:
        incumbent, formulation = self.incumbent, Formulation(self.outer, self.clusters)
        backend = formulation.linear_program(presolve="on")
        while True:
            incumbent.nodes += 1 + formulation.height // 200
            answer = backend.solve(incumbent.deadline)
            if answer is None or answer.values is None:
                return None
            priced, point = formulation.priced(answer.duals), formulation.point(answer.values)
            if not (self.program.add_cuts(point) or self._add_cuts(point)):
                return priced, point
            backend.add_rows(stacked(formulation.load_new_rows()))

    def _add_cuts(self, point: Floats) -> bool:
        """For a few rounds, add cuts that a relaxation's point breaks. Returns whether there are any."""
        self._cut_rounds += 1
        return self._cut_rounds <= _CUT_ROUNDS and self.outer.add_cuts(self.clusters.averaged(point))

    # Stages 3 and 4.

    def _search(self, cores: Cores) -> None:
        """The first cores hold outputs too, for a quick schedule. The others grow while they stay below the last."""
        incumbent, branching = self.incumbent, self.branching

        def is_last_larger_than(statuses: int) -> bool:
            return incumbent.status is None and cores.count(branching.open_gap) > statuses

        branching.search(cores.by_prices(0.0, self._best))
        if is_last_larger_than(_GROWTH * _FIRST_CORE):
            core = cores.by_prices(_PRICE_CHANGE, self._best)
            if rest := dive(Formulation(self.outer, self.clusters, core.held), incumbent):
                branching.search(rest)
        if is_last_larger_than(_VAST_CORE):
            branching.search(cores.by_prices(_PRICE_CHANGE / 3, self._best))
        size = _FIRST_CORE
        while is_last_larger_than(2 * size):
            branching.search(cores.by_regret(cores.regret_of(size), self._best))
            size *= _GROWTH

    def _prove(self, cores: Cores | None) -> None:
        branching = self.branching
        while self.incumbent.status is None:
            if not branching.prove(cores.by_regret(branching.open_gap, self._best) if cores else WHOLE):
                if branching.is_strict:
                    return
                branching.is_strict = True  # all that is left is what HiGHS gains by its tolerances
