"""HiGHS's branch and cut on a core, and what is made of its answer: a schedule, a bound and a finer approximation."""

import math

from eeld.exact.backends.highs import Branched
from eeld.exact.backends.milp import Goal, Search
from eeld.exact.commitment.clusters import Clusters
from eeld.exact.commitment.cores import Core
from eeld.exact.commitment.dispatch import TOLERANCES, Dispatcher
from eeld.exact.commitment.formulation import Formulation
from eeld.exact.commitment.outer import OuterApproximation
from eeld.exact.incumbent import Incumbent
from eeld.model.bound import HIGHS
from eeld.model.fleet import Floats

_CORE_SHARE = 0.1  # of the open gap, to which a core is searched for a schedule
_FIRST_GAP = 1e-3  # that is taken to be open until there is a schedule
_CORE_NODES = 200  # of HiGHS
_ROOT_NODES = 20  # that the root of its tree counts for
_ERROR_SHARE = 0.3  # of the approximation's error: no smaller gap is asked for, since the error would drown it
_REFUTED = 1e-6  # of the objective's magnitude: a bound that is so far above a schedule is wrong, and not just rounded
_EARLY = 0.5  # seconds before its deadline at which HiGHS may end for lack of time


class Branching:
    """`last_gap` is the relative gap that HiGHS must reach to end the search. See `Goal` for `is_strict`."""

    def __init__(self, incumbent: Incumbent, outer: OuterApproximation, clusters: Clusters) -> None:
        self.incumbent, self.program, self.outer, self.clusters = incumbent, incumbent.program, outer, clusters
        self.dispatcher = Dispatcher(incumbent)
        self.last_gap = 0.9 * max(incumbent.limits.tolerance - 2 * TOLERANCES, 0.0)
        self.is_strict = False
        self._error = 0.0  # by which the last MILP's optimum was below its true cost
        self._has_target = True  # whether a MILP may end at a point that would close the gap, if it were a schedule

    @property
    def open_gap(self) -> float:
        """By how much eeld's own bound falls short of ending the search."""
        value = self.incumbent.value
        return value - self.last_gap * abs(value) - self.incumbent.own_bound if value < math.inf else math.inf

    def search(self, core: Core) -> None:
        """Look for a better schedule in a core, for a limited number of nodes."""
        value = abs(self.incumbent.value)
        open_gap = self.open_gap / value if 0 < value < math.inf else _FIRST_GAP
        self._solve(core, _CORE_SHARE * max(open_gap, self.last_gap), _CORE_NODES)

    def prove(self, core: Core) -> bool:
        """Solve a core that holds the optimum, as far as the limits allow. Returns whether a repeat could gain."""
        goal, found, has_changed = self._solve(core, self.last_gap, math.inf)
        if not found.is_finished and found.nodes >= goal.nodes:
            self.incumbent.stop_early("node_limit")
        return has_changed or found.value <= goal.enough or goal.gap > self.last_gap

    def _solve(self, core: Core, gap: float, most_nodes: float) -> tuple[Goal, Branched, bool]:
        """Returns what HiGHS was asked for, what it found, and whether that has changed the next MILP."""
        incumbent, formulation, search = self.incumbent, Formulation(self.outer, self.clusters, core.held), Search()
        money, work = formulation.money, 1 + formulation.height // 500  # eeld's nodes for one of HiGHS's
        nodes = min(max((incumbent.limits.nodes - incumbent.nodes) // work, 1), most_nodes)
        gap = max(gap, _ERROR_SHARE * self._error / incumbent.magnitude)
        goal = Goal(gap, self._target() / money, int(nodes), self.is_strict)
        has_start = core.has_incumbent and incumbent.point is not None
        milp = formulation.milp(self.program.whole_point(incumbent.schedule) if has_start else None)
        incumbent.pending = lambda: (money * search.found.value, min(money * search.found.bound, core.bound_elsewhere))
        found = search.run(milp, goal, incumbent.deadline.later(-self.dispatcher.seconds))
        incumbent.pending = None
        if not found.is_finished and incumbent.deadline.seconds_left < self.dispatcher.seconds + _EARLY:
            incumbent.stop_early("time_limit")
        incumbent.nodes += work * (_ROOT_NODES + found.nodes)
        is_refuted = has_start and money * found.bound > incumbent.value + _REFUTED * incumbent.magnitude
        has_changed = found.values is not None and self._follow_up(formulation, found.values, money * found.value)
        if not is_refuted:
            self._accept(min(money * found.bound, core.bound_elsewhere))
        self._has_target &= not found.value <= goal.enough
        return goal, found, has_changed

    def _target(self) -> float:
        """The objective of a MILP's point that would end the search."""
        bound = self.incumbent.bound
        return (
            bound + self.last_gap * abs(bound) - self._error if self._has_target and math.isfinite(bound) else -math.inf
        )

    def _accept(self, bound: float) -> None:
        """Take HiGHS's bound, unless a schedule refutes it."""
        incumbent = self.incumbent
        if bound == math.inf and incumbent.point is None:
            incumbent.prove(bound, HIGHS)
        elif math.isfinite(bound) and bound <= incumbent.value + _REFUTED * incumbent.magnitude:
            allowance = TOLERANCES * (abs(bound) + self.program.typical_price * self.program.peak)
            incumbent.prove(min(bound, incumbent.value) - allowance, HIGHS)
            incumbent.allow(incumbent.bound, allowance)

    def _follow_up(self, formulation: Formulation, values: Floats, value: float) -> bool:
        """Dispatch a MILP's commitment, and correct the MILP where its optimum is no true schedule."""
        incumbent, program, known = self.incumbent, self.program, len(self.program.rows)
        point = formulation.point(values)
        schedule = self.clusters.dealt(point)
        incumbent.offer(program.point(schedule), 2 * TOLERANCES * abs(value))
        program.add_cuts(point)
        dispatched = self.dispatcher.dispatch(schedule)
        self._error = max(incumbent.value - value, 0.0) if incumbent.point is not None else 0.0
        negligible = 0.1 * max(incumbent.closing, 1e-10 * abs(value)) / program.variables.outputs.size
        has_changed = self.outer.refine(formulation.weights(values), negligible)
        if has_changed and dispatched is not None and dispatched.point is not None:
            self.outer.touch(self.clusters.for_leaders(dispatched.point))
        return has_changed or len(program.rows) > known
