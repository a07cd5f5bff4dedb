"""The order of work on a program with statuses. Each stage runs only while the gap is open.

1. Prices on the rows that join the units: from the LP relaxation, or on a large fleet from column generation.
2. The Lagrangian relaxation at those prices. It gives eeld's own bound, and the regret of each status.
3. HiGHS's branch and cut on growing cores of statuses with little regret, for a schedule.
4. The same on all statuses that can still be optimal, which gives HiGHS's bound.

Each commitment that is found is dispatched on the true curves, by the methods for a program without statuses. Stage 4
is repeated with a finer outer approximation and new lazy rows, until its optimum is a true schedule.
"""

import math
from dataclasses import replace

import numpy as np

from eeld.exact.backends.highs import Branched
from eeld.exact.backends.matrix import stacked
from eeld.exact.backends.milp import Goal, Milp, Search
from eeld.exact.commitment.clusters import Clusters
from eeld.exact.commitment.column_generation import ColumnGeneration
from eeld.exact.commitment.cores import WHOLE, Core, Cores
from eeld.exact.commitment.diving import dive
from eeld.exact.commitment.formulation import Formulation
from eeld.exact.commitment.lagrangian import ByUnit
from eeld.exact.commitment.outer import OuterApproximation
from eeld.exact.incumbent import Incumbent
from eeld.exact.strategy import Strategy
from eeld.kernels.compiler import working_time
from eeld.model.bound import CLOSED_GAP, HIGHS
from eeld.model.fleet import Floats
from eeld.model.limits.rows import Priced

_LARGE = 2500  # statuses, beyond which the LP relaxation takes longer than column generation
_CUT_ROUNDS = 5  # in stage 1
_MARGIN = 0.05  # of the bound: the greatest regret that is worked out
_PRICE_CHANGE = 0.03  # as a share, for the core of the dive
_VAST_CORE = 5000  # statuses, beyond which one more core holds outputs
_FIRST_CORE, _GROWTH = 250, 3  # statuses, and their factor from one core to the next
_CORE_SHARE = 0.1  # of the open gap, to which a core of stage 3 is solved
_FIRST_GAP = 1e-3  # that is taken to be open until there is a schedule
_CORE_NODES = 200  # of HiGHS
_ERROR_SHARE = 0.3
_ROOT_NODES = 20  # that the root of its tree counts for
_DISPATCH_NODES = 300
_GRACE = 1.0  # seconds past the deadline in which a commitment may still be dispatched
_TOLERANCES = 3e-9  # of the objective: what the evaluator's tolerances are taken to be worth in HiGHS's bound
_REFUTED = 1e-6  # of the same: a bound of HiGHS that is so far above a schedule is wrong, and not just rounded


class CommitmentStrategy:
    """It runs on being made, and leaves the result in the incumbent."""

    def __init__(self, incumbent: Incumbent) -> None:
        self.incumbent, self.program = incumbent, incumbent.program
        self._dispatch_of_best: Strategy | None = None
        self.outer, self.clusters = OuterApproximation(self.program), Clusters(self.program)
        self._dispatched: set[bytes] = set()
        self._dispatch_seconds = 0.0
        self._error = 0.0  # by which the last MILP's optimum was below its true cost
        self._last_gap = 0.9 * max(incumbent.limits.tolerance - 2 * _TOLERANCES, 0.0)  # which HiGHS must reach
        self._cut_rounds, self._is_strict = 0, False
        self._has_target = True  # whether a MILP may end at a point that would close the gap, if it were a schedule
        if incumbent.point is not None:
            self._dispatch(incumbent.schedule)
        cores = self._relax()
        if cores:
            self._search_cores(cores)
        self._prove(cores)

    @property
    def dispatch(self) -> Strategy | None:
        """The economic dispatch at the incumbent's commitment, if there was time for it."""
        strategy = self._dispatch_of_best
        return strategy if strategy and self._is_incumbent(strategy.incumbent.point) else None

    def _is_incumbent(self, point: Floats | None) -> bool:
        return point is not None and self.incumbent.point is not None and np.array_equal(point, self.incumbent.point)

    @property
    def _best(self) -> Floats | None:
        return None if self.incumbent.point is None else self.incumbent.schedule

    @property
    def _gap(self) -> float:
        """By how much eeld's own bound falls short of closing the search."""
        value = self.incumbent.value
        return value - self._last_gap * abs(value) - self.incumbent.own_bound if value < math.inf else math.inf

    # Stages 1 and 2.

    def _relax(self) -> Cores | None:
        incumbent, program, by_unit = self.incumbent, self.program, ByUnit(self.outer, self.clusters)
        is_large = np.count_nonzero(self.clusters.is_leader[program.variables.statuses[:, by_unit.units]]) > _LARGE
        if is_large and program.has_costs:
            generation = ColumnGeneration(incumbent, by_unit)
            generation.run(self._add_cuts)
            relaxed: tuple[list[Priced], Floats] | None = generation.priced, generation.point
        else:
            relaxed = self._solve_linear_relaxation()
        if relaxed is None or not program.has_costs:
            return None
        priced, point = relaxed
        by_unit.expect(2)
        size = program.typical_price * program.peak * program.problem.periods
        response = by_unit.bound(priced, _MARGIN * size)
        incumbent.prove(response.value)
        if not math.isfinite(response.value):
            return None
        response = response._replace(schedule=by_unit.respond(priced).schedule)
        return Cores(by_unit, self.clusters, priced, response, point)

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
        if self._cut_rounds > _CUT_ROUNDS:
            return False
        if self.program.balance.is_curved:
            self.outer.estimate_losses(point)
            return True
        return self.outer.round_knapsacks(self.clusters.averaged(point))

    # Stages 3 and 4.

    def _search_cores(self, cores: Cores) -> None:
        """The first cores hold outputs too, for a quick schedule. The others grow while they stay below the last."""
        incumbent = self.incumbent
        if incumbent.status is not None:
            return
        self._branch(cores.by_prices(0.0, self._best), is_last=False)
        if incumbent.status is None and cores.count(self._gap) > _GROWTH * _FIRST_CORE:
            core = cores.by_prices(_PRICE_CHANGE, self._best)
            if rest := dive(Formulation(self.outer, self.clusters, core.held), incumbent):
                self._branch(rest, is_last=False, from_best=False)
        if incumbent.status is None and cores.count(self._gap) > _VAST_CORE:
            self._branch(cores.by_prices(_PRICE_CHANGE / 3, self._best), is_last=False)
        size = _FIRST_CORE
        while incumbent.status is None and 2 * size < cores.count(self._gap):
            self._branch(cores.by_regret(cores.regret_of(size), self._best), is_last=False)
            size *= _GROWTH

    def _prove(self, cores: Cores | None) -> None:
        incumbent = self.incumbent
        while incumbent.status is None:
            if not self._branch(cores.by_regret(self._gap, self._best) if cores else WHOLE, is_last=True):
                if self._is_strict:
                    return
                self._is_strict = True  # all that is left is what HiGHS gains by its tolerances

    def _branch(self, core: Core, is_last: bool, from_best: bool = True) -> bool:
        """Solve one MILP. Returns whether another could do better."""
        incumbent, program = self.incumbent, self.program
        formulation = Formulation(self.outer, self.clusters, core.held)
        goal, work = self._goal(formulation, is_last), _work(formulation)
        milp = formulation.milp(program.whole_point(self._best) if from_best and self._best is not None else None)
        found = self._search(milp, goal, formulation.money, core)
        incumbent.nodes += work * (_ROOT_NODES + found.nodes)
        has_changed = found.values is not None and self._follow_up(
            formulation, found.values, formulation.money * found.value
        )
        self._accept(min(formulation.money * found.bound, core.bound_elsewhere))
        if is_last and not found.is_finished:
            incumbent.stop_early(for_nodes=found.nodes >= goal.nodes)
        was_cut_short = found.value <= goal.enough
        self._has_target &= not was_cut_short
        return has_changed or was_cut_short or goal.gap > self._last_gap

    def _goal(self, formulation: Formulation, is_last: bool) -> Goal:
        """No gap is asked for that the error of the approximation would drown."""
        incumbent = self.incumbent
        gap = self._last_gap
        if not is_last:
            open_gap = self._gap / abs(incumbent.value) if 0 < abs(incumbent.value) < math.inf else _FIRST_GAP
            gap = _CORE_SHARE * max(open_gap, self._last_gap)
        gap = max(gap, _ERROR_SHARE * self._error / incumbent.magnitude)
        nodes = max((incumbent.limits.nodes - incumbent.nodes) // _work(formulation), 1)
        enough = -math.inf
        if self._has_target and math.isfinite(incumbent.bound):
            enough = incumbent.bound + self._last_gap * abs(incumbent.bound) - self._error
        return Goal(gap, enough / formulation.money, nodes if is_last else min(nodes, _CORE_NODES), self._is_strict)

    def _search(self, milp: Milp, goal: Goal, money: float, core: Core) -> Branched:
        """Run HiGHS, with time to spare for a dispatch. Meanwhile the progress lines show what it has found."""
        incumbent, search = self.incumbent, Search()
        incumbent.pending = lambda: (money * search.found.value, min(money * search.found.bound, core.bound_elsewhere))
        found = search.run(milp, goal, incumbent.deadline.later(-self._dispatch_seconds))
        incumbent.pending = None
        return found

    def _accept(self, bound: float) -> None:
        """Take HiGHS's bound, unless a schedule refutes it."""
        incumbent = self.incumbent
        if bound == math.inf and incumbent.point is None:
            incumbent.prove(bound, HIGHS)
        elif math.isfinite(bound) and bound <= incumbent.value + _REFUTED * incumbent.magnitude:
            allowance = _TOLERANCES * (abs(bound) + self.program.typical_price * self.program.peak)
            incumbent.prove(min(bound, incumbent.value) - allowance, HIGHS)
            incumbent.allow(incumbent.bound, allowance)

    def _follow_up(self, formulation: Formulation, values: Floats, value: float) -> bool:
        """Dispatch a MILP's commitment, and correct the MILP where its optimum is no true schedule."""
        incumbent, program, known = self.incumbent, self.program, len(self.program.rows)
        point = formulation.point(values)
        schedule = self.clusters.dealt(point)
        true_value = incumbent.offer(program.point(schedule), _TOLERANCES * abs(value))
        program.add_cuts(point)
        dispatched = self._dispatch(schedule)
        true_value = min(true_value, math.inf if dispatched is None else dispatched.value)
        self._error = max(min(true_value, incumbent.value) - value, 0.0) if incumbent.point is not None else 0.0
        negligible = 0.1 * max(incumbent.closing, 1e-10 * abs(value)) / program.variables.outputs.size
        has_changed = self.outer.refine(formulation.weights(values), negligible)
        if has_changed and dispatched is not None and dispatched.point is not None:
            self.outer.touch([self.clusters.for_leaders(dispatched.point)])
            if program.balance.is_curved:
                self.outer.estimate_losses(dispatched.point)
        return has_changed or len(program.rows) > known

    def _dispatch(self, schedule: Floats) -> Incumbent | None:
        """Economic dispatch at this schedule's commitment, unless that is done already."""
        incumbent, program, started = self.incumbent, self.program, working_time()
        statuses = program.problem.system.statuses(schedule)
        if statuses.tobytes() in self._dispatched:
            return None
        self._dispatched.add(statuses.tobytes())
        fixed = program.at_commitment(schedule)
        known = len(fixed.rows)
        limits = replace(incumbent.limits, tolerance=min(incumbent.limits.tolerance, CLOSED_GAP), nodes=_DISPATCH_NODES)
        own = Incumbent(fixed, limits if program.has_costs else incumbent.limits, incumbent.deadline.later(_GRACE))
        own.resolution = 0.0 if program.has_costs else incumbent.resolution
        strategy = Strategy(own)
        incumbent.nodes += own.nodes
        for rows in fixed.rows[known:]:
            program.hold(rows)
        if own.point is not None:
            incumbent.offer(own.point, -_TOLERANCES * abs(own.value))
            if self._is_incumbent(own.point):
                self._dispatch_of_best = strategy
        self._dispatch_seconds = max(self._dispatch_seconds, 1.5 * (working_time() - started))
        return own


def _work(formulation: Formulation) -> int:
    """How many of eeld's nodes one of HiGHS's counts for."""
    return 1 + formulation.height // 500
