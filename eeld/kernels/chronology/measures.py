"""The violations of a schedule that was not repaired, under chronological constraints."""

from eeld.kernels.balance import Workspace
from eeld.kernels.chronology.packed import Chronology
from eeld.kernels.chronology.statuses import keep_minimum_times, read_statuses
from eeld.kernels.chronology.stores import carry_energies, start_stores
from eeld.kernels.chronology.windows import powers_of, set_reserve, set_store_windows, set_unit_windows
from eeld.kernels.compiler import SEARCHING, kernel
from eeld.kernels.curves import distance_to_an_edge, is_allowed, surplus
from eeld.kernels.joint.packed import Joint
from eeld.kernels.packed import Packed
from eeld.model.fleet import Floats
from eeld.model.windows import TOLERANCE


@kernel(SEARCHING)
def chronological_breach(
    model: Packed, workspace: Workspace, joint: Joint, chronology: Chronology, schedule: Floats
) -> float:
    """Return the sum of a flat schedule's violations of balance, windows and zones, and set the reserve in `joint`.

    A status that its minimum times or its windows forbid counts as one unit's share of the peak demand.
    """
    statuses = chronology.statuses
    read_statuses(statuses, schedule)
    breach = keep_minimum_times(statuses) * model.tolerance / TOLERANCE / len(model.units)
    read_statuses(statuses, schedule)
    start_stores(chronology.energies, schedule)
    for period in range(len(model.demand)):
        output = schedule[powers_of(model, schedule, period)]
        set_unit_windows(model, workspace, statuses, schedule, period)
        set_store_windows(workspace, chronology, period, False)
        set_reserve(model, joint, chronology, schedule, period)
        carry_energies(chronology.energies, output, period, False)
        breach += abs(surplus(model, output, period))
        for unit in range(len(output)):
            p = output[unit]
            breach += max(workspace.low[unit] - p, p - workspace.high[unit], 0.0)
            if statuses.on[period, unit] and not is_allowed(model, unit, p):
                breach += distance_to_an_edge(model, unit, p)
    return breach
