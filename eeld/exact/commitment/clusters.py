"""Clustered unit commitment: identical units are counted, not told apart, which removes their symmetry.

The average over such a cluster keeps every row that its units keep. If their costs are convex and only their statuses
tie one period to the next, then any counts can also be dealt out to the units again, at no higher cost.
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from eeld.exact.program.program import Program
from eeld.model.commitment import Commitment
from eeld.model.fleet import Flags, Floats, Ints, sums


class Clusters:
    """`groups` has the units of each cluster. Its first unit's variables stand for the totals.

    By variable, `leader` is the one that stands for it, and `count` is the size of its cluster.
    """

    def __init__(self, program: Program, is_wanted: bool = True) -> None:
        self.program = program
        self.groups = _groups(program) if is_wanted else []
        self.leader, self.count = np.arange(program.size), np.ones(program.size)
        for group in self.groups:
            members = np.array([np.flatnonzero(program.unit == unit) for unit in group.tolist()])
            self.leader[members], self.count[members] = members[0], len(group)

    @property
    def is_leader(self) -> Flags:
        return self.leader == np.arange(len(self.leader))

    def averaged(self, point: Floats) -> Floats:
        """The point with each cluster's units at their average."""
        return sums(self.leader, point, len(point))[self.leader] / self.count

    def for_leaders(self, point: Floats) -> Floats:
        """The point with each cluster's greatest value at its leader, which is that of a unit that is on if any is."""
        greatest = point.copy()
        np.maximum.at(greatest, self.leader, point)
        return greatest

    def dealt(self, average: Floats) -> Floats:
        """The schedule of a point whose clusters are at their averages. Units that are on share the output equally."""
        program, variables = self.program, self.program.variables
        commitment, point = program.problem.system.fleet.commitment, average.copy()
        assert commitment is not None
        for group in self.groups:
            starts, stops = (
                np.rint(len(group) * average[events[:, group[0]]]).astype(np.int64)
                for events in (variables.starts, variables.stops)
            )
            on = _statuses(commitment, group, starts, stops)
            total = len(group) * average[variables.outputs[:, group[:1]]]
            point[variables.statuses[:, group]] = on
            point[variables.outputs[:, group]] = on * total / np.maximum(on.sum(axis=1, keepdims=True), 1)
        point[variables.statuses] = np.rint(point[variables.statuses])
        point[variables.outputs] *= point[variables.statuses]
        return program.schedule(point)


def _groups(program: Program) -> list[Ints]:
    if program.balance.is_curved or not program.has_convex_curves:
        return []
    is_free = program.problem.system.fleet.can_switch & ~program.has_tied_outputs
    return [group for group in program.symmetry if is_free[group[0]]]


def _statuses(commitment: Commitment, group: Ints, starts: Ints, stops: Ints) -> Flags:
    """Each stop goes to the unit that has been on longest, and each start to the time off that is assigned to it."""
    periods, was_on = len(starts), bool(commitment.was_on[group[0]])
    initial = [] if was_on else list(range(len(group)))
    start_periods, stop_periods = (np.arange(periods).repeat(counts) for counts in (starts, stops))
    assigned = _cheapest_assignment(commitment, group, start_periods, stop_periods, periods)
    running, resting = [] if initial else list(range(len(group))), initial  # `resting` has the unit of each time off
    on = np.zeros((periods, len(group)), bool)
    for period in range(periods):
        resting += running[: stops[period]]
        running = running[stops[period] :] + [resting[rest] for rest in assigned[start_periods == period]]
        on[period, running] = True
    return on


def _cheapest_assignment(commitment: Commitment, group: Ints, starts: Ints, stops: Ints, periods: int) -> Ints:
    """For each start, the time off that it ends: one of the initial ones, or else that after one of the stops."""
    unit, periods_off = group[0], starts[:, None] - stops
    restarts = commitment.restart_costs(periods)[np.maximum(periods_off, 0), unit]
    weights = (1 + restarts) * (periods_off >= commitment.down[unit])  # 0 stands for no edge
    if not commitment.was_on[unit]:
        first_starts = commitment.first_start_costs(periods)[starts, unit, None].repeat(len(group), axis=1)
        weights = np.hstack([1 + first_starts, weights])
    return min_weight_full_bipartite_matching(csr_array(weights))[1] if starts.size else starts
