"""The constraints that join units or periods, one kind to a file. `base.JointLimit` says what each supplies."""

from eeld.model.limits.balance import Balance
from eeld.model.limits.base import JointLimit
from eeld.model.limits.caps import Cap
from eeld.model.limits.generation import GenerationLimits
from eeld.model.limits.islands import Islands
from eeld.model.limits.linear import Linear
from eeld.model.limits.lines import Lines
from eeld.model.limits.links import Links
from eeld.model.limits.minimum_times import MinimumTimes
from eeld.model.limits.outages import Outages
from eeld.model.limits.ramps import Ramps
from eeld.model.limits.reserve import Reserve
from eeld.model.limits.start_costs import StartCosts
from eeld.model.limits.statuses import Statuses
from eeld.model.limits.stores import Stores
from eeld.model.system import System
from eeld.model.windows import Windows

__all__ = ["Balance", "Cap", "Islands", "JointLimit", "Lines", "Outages", "Ramps", "Reserve", "Stores", "joint_limits"]


def joint_limits(system: System, windows: Windows) -> tuple[JointLimit, ...]:
    """The constraints that a system sets itself, in the order in which a refusal tries them.

    The balance of the whole system, the ramps and a problem's own emission cap hold besides.
    """
    limits: list[JointLimit] = []
    if system.has_commitment:
        limits += [Statuses(system, windows), MinimumTimes(system, windows), StartCosts(system, windows)]
    if system.has_commitment or system.fleet.ramped_reserve.size:
        limits.append(GenerationLimits(system, windows))
    if system.storage:
        limits.append(Stores(system, windows))
    if system.links:
        limits.append(Links(system, windows))
    if system.network:
        lines = Lines(system, windows)
        if lines.grid.island_count > 1:
            limits.append(Islands(lines))
        limits.append(lines)
        if system.contingencies:
            limits.append(Outages(lines, system.emergency_rating))
    if system.reserve is not None:
        limits.append(Reserve(system, windows))
    limits += [Linear(system, windows, constraint) for constraint in system.constraints]
    return (*limits, *(Cap(system, windows, gas, cap) for gas, cap in system.emission_caps))
