"""A problem's chronological constraints as the kernels take them, with the working memory of their repair."""

from typing import NamedTuple

import numpy as np

from eeld.kernels.chronology.dispatch import Merit, pack_merit
from eeld.kernels.chronology.statuses import Statuses, pack_statuses
from eeld.kernels.chronology.stores import Energies, pack_stores
from eeld.kernels.joint.packed import chronological_limits, usable_anchor
from eeld.kernels.layout import layout_of
from eeld.kernels.records import Record
from eeld.model.fleet import Flags, Floats
from eeld.model.limits import Reserve
from eeld.model.problem import Problem


class Headroom(NamedTuple):
    """The data of the spinning reserve. Without one, nothing is required."""

    required: Floats  # by period
    ceilings: Floats  # by period and power: the most that output and reserve may come to
    most: Floats  # the most reserve that counts, which is no more than is required
    is_ramped: Flags  # by power: whether its reserve keeps to its ramps, starts and stops


class Failure(Record):
    """Why the period that was last tried could not be repaired."""

    unit: int  # one whose window is empty, or −1
    amount: float  # the power that is lacking or in excess, or 0 if that is not known


class Counts(Record):
    """How often repair has fallen back on the anchor."""

    adoptions: int  # of its statuses, or of the energy with which its stores start
    copies: int  # of a whole period


class Chronology(NamedTuple):
    statuses: Statuses
    energies: Energies
    headroom: Headroom
    merit: Merit
    failure: Failure
    relief: Floats  # by power: how much more of it would help the period that failed. Negative if less would
    counts: Counts


def chronology_of(problem: Problem) -> Chronology | None:
    """Return the problem's chronological constraints, packed on first use, or None if it has none.

    Each caller gets a policy of dispatch of its own, which it may change.
    """
    if not chronological_limits(problem):
        return None
    if "chronology" not in problem.memo:
        problem.memo["chronology"] = Chronology(
            statuses=pack_statuses(problem),
            energies=pack_stores(problem, usable_anchor(problem)),
            headroom=_headroom(problem),
            merit=pack_merit(problem),
            failure=Failure.new(),
            relief=np.zeros(layout_of(problem).fleet.size),
            counts=Counts.new(),
        )
    shared: Chronology = problem.memo["chronology"]
    return shared._replace(merit=shared.merit._replace(policy=shared.merit.policy.copy()))


def _headroom(problem: Problem) -> Headroom:
    fleet, reserve, windows = problem.system.fleet, problem.limit(Reserve), layout_of(problem).windows
    required, ceilings, most = np.zeros(problem.periods), windows.high.copy(), np.zeros(windows.high.shape)
    ramped = fleet.ramped_reserve
    if reserve is not None:
        required[:] = reserve.required
        ceilings[:, : fleet.size] = np.maximum(reserve.available, problem.windows.high)
        ceilings[:, ramped] = fleet.reserve_ceilings(problem.periods)[:, ramped]
        most[:, : fleet.size] = np.minimum(reserve.most, required[:, None])
    return Headroom(required, ceilings, most, np.isin(np.arange(len(most.T)), ramped))
