"""Projection of one balanced period onto its joint limits: linear rows, islands' balances and spinning reserve."""

from eeld.kernels.balance import BALANCED, Workspace, place, take_anchors_sides
from eeld.kernels.compiler import SEARCHING, heed_interrupt, inner, kernel
from eeld.kernels.curves import clip, copy, delivery_slope, surplus
from eeld.kernels.joint.measures import shortfall
from eeld.kernels.joint.packed import Joint
from eeld.kernels.joint.projection import ROW, begin, enforce
from eeld.kernels.joint.rows import LinearRows, evaluate_forms, row_excess, row_value
from eeld.kernels.packed import Packed
from eeld.model.fleet import Floats

_KEPT = 1e-4  # times the tolerance: a smaller violation is not worth a move, even if every line has one
_BOUND_MULTIPLIER = 1.0  # of a unit that starts on a bound; a multiplier of 1 moves a free unit its whole range
_LINEARISATIONS = 12  # of the loss formula, each at the outcome of the one before
_STEPS = 20  # limits enforced for each unit, before a projection is given up
_LINK_WEIGHT = 1e3  # how much more readily a link moves than a unit of the same range
_LINKS_ALONE, _AT_KNEES, _OWN_SIDES, _ANCHORS_SIDES = range(4)  # the attempts at a period, in their order


@kernel(SEARCHING)
def keep_limits(model: Packed, workspace: Workspace, joint: Joint, output: Floats, period: int, anchored: bool) -> bool:
    """Move a balanced period in place to the nearest outputs that keep the joint limits. Return whether that worked.

    The workspace must hold the period's windows, and the zone-free segment in which each unit stands. There are up to
    four attempts. If there are links, the first moves only those, so that the units keep their outputs. If reserve is
    short, the next keeps each unit on its own side of its knee, where the reserve is linear. The third keeps each in
    its own segment. The last takes the anchor's segments, which hold a solution if the period is `anchored`.
    """
    copy(output, joint.start)
    is_short = shortfall(joint, output, period) > _KEPT * model.tolerance
    has_links = joint.first_link < len(output)
    last = _ANCHORS_SIDES if anchored and len(workspace.zoned) else _OWN_SIDES
    for attempt in range(last + 1):
        if attempt == _LINKS_ALONE:
            if is_short or not has_links:
                continue
            copy(output[: joint.first_link], workspace.floor)
            copy(output[: joint.first_link], workspace.ceiling)
        elif attempt == _AT_KNEES:
            if not is_short:
                continue
            _stop_at_knees(workspace, joint, output, period)
        elif attempt == _ANCHORS_SIDES:
            take_anchors_sides(model, workspace, output, period)
        if settle(model, workspace, joint, output, period, False):
            return True
        for unit in range(len(output)):
            output[unit] = place(model, workspace, unit, joint.start[unit])
    return False


@inner
def _stop_at_knees(workspace: Workspace, joint: Joint, output: Floats, period: int) -> None:
    """Narrow each unit's segment to the side of its knee on which it stands."""
    for unit in range(len(output)):
        knee = joint.knees[period, unit]
        if output[unit] >= knee:
            workspace.floor[unit] = max(workspace.floor[unit], knee)
        else:
            workspace.ceiling[unit] = min(workspace.ceiling[unit], knee)


@kernel(SEARCHING)
def settle(model: Packed, workspace: Workspace, joint: Joint, output: Floats, period: int, with_totals: bool) -> bool:
    """Project by successive linearisation of the losses until the balance is exact. Return whether that worked.

    `with_totals` adds the limits that `totals.py` has set on this period's shares of the totals over the horizon.
    """
    has_curved_losses = model.B.size > 0
    copy(joint.loads[period], joint.targets)
    for _ in range(_LINEARISATIONS):
        if has_curved_losses:
            _linearise_balance(model, joint, output, period)
        if not _project(model, workspace, joint, output, period, with_totals):
            return False
        if not has_curved_losses or abs(surplus(model, output, period)) <= 2.0 * _KEPT * model.tolerance:
            return True
    return False


@inner
def _linearise_balance(model: Packed, joint: Joint, output: Floats, period: int) -> None:
    """Write the balance of a system with loss coefficients, which is one island, as slopes · outputs = target."""
    joint.targets[0] = -surplus(model, output, period)
    for unit in range(len(output)):
        joint.slopes[0, unit] = delivery_slope(model, output, unit)
        joint.targets[0] += joint.slopes[0, unit] * output[unit]


@inner
def _project(model: Packed, workspace: Workspace, joint: Joint, output: Floats, period: int, with_totals: bool) -> bool:
    """Run the dual active-set method until no constraint is violated, and return whether that was reached.

    It looks at the units' bounds first, then at the balances and the reserve. The linear rows take longest to evaluate,
    so they come only when all else holds.
    """
    floor, ceiling, state = workspace.floor, workspace.ceiling, joint.projection
    noticed = _KEPT * model.tolerance
    _hold_resting_units(workspace, joint, output)
    for _ in range(_STEPS * (len(output) + 1)):
        heed_interrupt()  # on a large network, one candidate can take a second
        unit, excess = _worst_bound(workspace, joint, output)
        if excess <= BALANCED * model.tolerance:
            unit = ROW
            excess = _worst_balance(joint, output)
            if excess <= noticed:
                excess = _reserve_row(workspace, joint, output, period)
            if excess <= noticed:
                excess = _worst_row(joint.linear, state.normal, output, period)
            if excess <= noticed and with_totals:
                excess = _worst_row(joint.totals.linear, state.normal, output, period)
            if excess <= noticed:
                for each in range(len(output)):
                    output[each] = clip(output[each], floor[each], ceiling[each])
                return True
        if not enforce(state, output, excess, unit):
            break
        if unit != ROW:  # true already, but for rounding
            output[unit] = ceiling[unit] if state.side[unit] > 0.0 else floor[unit]
    return False


@inner
def _hold_resting_units(workspace: Workspace, joint: Joint, output: Floats) -> None:
    """Start a projection, with each unit weighted by its range and with the bounds on which units rest active.

    Those bounds start with a positive multiplier, so such a unit moves only if the others would have to go far.
    """
    floor, ceiling, state = workspace.floor, workspace.ceiling, joint.projection
    for unit in range(len(output)):
        state.weight[unit] = ceiling[unit] - floor[unit]
        state.side[unit] = int(output[unit] == ceiling[unit]) - int(output[unit] == floor[unit])
        state.bound_multipliers[unit] = _BOUND_MULTIPLIER
    for link in range(joint.first_link, len(output)):
        state.weight[link] *= _LINK_WEIGHT
        state.bound_multipliers[link] /= _LINK_WEIGHT
    begin(state)


@inner
def _worst_bound(workspace: Workspace, joint: Joint, output: Floats) -> tuple[int, float]:
    """Return the unit that is farthest outside its segment and how far, and write that bound's normal."""
    floor, ceiling, normal = workspace.floor, workspace.ceiling, joint.projection.normal
    worst = 0
    excess = 0.0
    for unit in range(len(output)):
        normal[unit] = 0.0
        beyond = max(output[unit] - ceiling[unit], floor[unit] - output[unit])
        if beyond > excess:
            worst = unit
            excess = beyond
    normal[worst] = 1.0 if output[worst] > ceiling[worst] else -1.0
    return worst, excess


@inner
def _worst_balance(joint: Joint, output: Floats) -> float:
    """Return the size of the greatest imbalance of an island, and write the normal of its violated side."""
    worst = 0
    excess = 0.0
    for island in range(len(joint.targets)):
        over = -joint.targets[island]
        for unit in range(len(output)):
            over += joint.slopes[island, unit] * output[unit]
        if abs(over) > abs(excess):
            worst = island
            excess = over
    sign = 1.0 if excess > 0.0 else -1.0
    for unit in range(len(output)):
        joint.projection.normal[unit] = sign * joint.slopes[worst, unit]
    return abs(excess)


@inner
def _reserve_row(workspace: Workspace, joint: Joint, output: Floats, period: int) -> float:
    """Return the shortfall of reserve, and write the normal of its most violated linear piece.

    The reserve is equivalent to one linear limit for each set of units. The most violated is that of the units that are
    above their knees.
    """
    for unit in range(len(output) if len(joint.reserve_slack) else 0):
        knee = joint.knees[period, unit]
        joint.projection.normal[unit] = 1.0 if output[unit] > knee or workspace.floor[unit] >= knee else 0.0
    return shortfall(joint, output, period)


@inner
def _worst_row(linear: LinearRows, normal: Floats, output: Floats, period: int) -> float:
    """Return the greatest violation of a linear row, and write that row's normal."""
    evaluate_forms(linear, output, period)
    worst = 0
    excess = 0.0
    for index in range(len(linear.rows)):
        violation = row_excess(linear, linear.rows[index])
        if violation > excess:
            worst = index
            excess = violation
    if excess > 0.0:
        row = linear.rows[worst]
        sign = 1.0 if row_value(linear, row) > row.high else -1.0
        for unit in range(len(output)):
            coefficient = linear.coefficients[unit, row.first] + row.share * linear.coefficients[unit, row.second]
            normal[unit] = sign * coefficient
    return excess
