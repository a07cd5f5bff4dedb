"""Processing one node: the Lagrangian bound on its box, a primal heuristic, and the choice to close or branch."""

import math

from eeld.exact.single_period.box import collect_cells, fix_by_reduced_cost
from eeld.exact.single_period.dual import (
    dual,
    maximise,
    rounding_allowance,
    safe_value,
    set_targets,
    suffices,
    tolerance_worth,
)
from eeld.exact.single_period.primal import offer
from eeld.exact.single_period.ranks import enter_ranks
from eeld.exact.single_period.relaxation import CENTRE, HIGH, LOW, Relaxation, State
from eeld.exact.single_period.split import (
    NOWHERE,
    Errors,
    Split,
    find_errors,
    split_oversized,
    split_rank,
    split_widest,
)
from eeld.kernels.compiler import PROVING, inner, kernel
from eeld.kernels.curves import clip, copy, row_product
from eeld.kernels.packed import Packed
from eeld.kernels.records import Record
from eeld.model.fleet import Floats
from eeld.model.windows import TOLERANCE

CLOSED, SPLIT, UNSETTLED = 0, 1, 2


class Node(Record):
    """On entry it holds the parent's multipliers, and on exit the node's own, with its bound and its outcome."""

    price: float
    cap_price: float
    bound: float
    outcome: int  # UNSETTLED asks for another round on the same box
    column: int  # of the box, which is to be split at `place`
    place: float
    conceded: float  # how far below the cutoff it was allowed to close


@kernel(PROVING)
def process_node(model: Packed, relaxed: Relaxation, box: Floats, nodes: list[Node], most_rounds: int) -> None:
    """Run one round of dual maximisation on the box, tighten it in place, and write the outcome to `nodes[0]`.

    A box's columns are the units, and then those of any families. With losses, the outcome asks for up to `most_rounds`
    rounds, each of which moves the centre of their expansion toward the relaxed solution.
    """
    node, state, units = nodes[0], relaxed.state, len(model.units)
    low, high, centre = box[LOW][:units], box[HIGH][:units], box[CENTRE][:units]
    if node.outcome != UNSETTLED and not _enter(model, relaxed, box, node):
        return
    bound = _bound(model, relaxed)
    node.price = state.price
    node.cap_price = state.cap_price
    node.bound = max(node.bound, bound) if bound <= state.ceiling else math.inf
    if not suffices(state, bound):
        offer(model, relaxed, relaxed.solution)
        offer(model, relaxed, relaxed.short)
        offer(model, relaxed, relaxed.over)
    if node.bound >= state.cutoff:
        node.outcome = CLOSED
        return
    errors = find_errors(model, relaxed, low, high)
    state.rounds += 1
    negligible = max(0.05 * errors.curves, 0.01 * rounding_allowance(model, state))
    if state.rounds < most_rounds and errors.losses > negligible:
        _move_centre(relaxed, low, high)
        node.outcome = UNSETTLED
        return
    _decide(model, relaxed, low, high, node, errors)
    if node.outcome == SPLIT:
        copy(relaxed.centre, centre)
        fix_by_reduced_cost(model, relaxed, low, high, bound)


@inner
def _enter(model: Packed, relaxed: Relaxation, box: Floats, node: Node) -> bool:
    """Prepare the state for the node's first round, and return False if the box is empty."""
    state, units = relaxed.state, len(model.units)
    low, high, centre = box[LOW][:units], box[HIGH][:units], box[CENTRE][:units]
    node.conceded = 0.0
    is_empty = not collect_cells(model, relaxed, low, high)
    if is_empty or (len(relaxed.families) > 0 and not enter_ranks(relaxed, box)):
        node.bound = math.inf
        node.outcome = CLOSED
        return False
    for unit in range(len(low)):
        relaxed.centre[unit] = clip(centre[unit], low[unit], high[unit])
    node.bound = -math.inf
    state.price = node.price
    state.cap_price = node.cap_price
    state.ceiling = 2.0 * state.objective_size
    state.rounds = 0
    set_targets(model, state, False)
    return True


@inner
def _bound(model: Packed, relaxed: Relaxation) -> float:
    """Return the Lagrangian bound at the best multipliers that are found for the present centre."""
    state = relaxed.state
    _expand_losses(model, relaxed)
    bound = maximise(model, relaxed)
    if suffices(state, bound):
        return bound
    value = dual(model, relaxed, state.price, state.cap_price).value  # the units' floors must be those of this bound
    state.least_gain = min(tolerance_worth(model, state), 4.0 * TOLERANCE * state.objective_size)
    return safe_value(model, state, value, state.price, state.cap_price)


@inner
def _decide(model: Packed, relaxed: Relaxation, low: Floats, high: Floats, node: Node, errors: Errors) -> None:
    """Branch where the relaxation errs most, unless it is rounding or the tolerances that keep the node open."""
    state = relaxed.state
    error = errors.curves + abs(errors.losses)
    rounding = rounding_allowance(model, state)
    allowance = rounding + tolerance_worth(model, state)
    if error > 4.0 * allowance and node.bound + 2.0 * allowance < state.cutoff:
        _split(node, split_rank(model, relaxed, errors))
        return
    if rounding > 0.1 * state.closing * abs(node.bound):
        _split(node, split_oversized(model, relaxed, low, high))
        if node.outcome == SPLIT:
            return
    concession = 2.0 * (rounding + state.least_gain)
    if not state.uses_tolerance:
        _use_tolerance(model, state)
        node.outcome = UNSETTLED
    elif node.bound + concession >= state.cutoff:
        node.conceded = concession
        node.outcome = CLOSED
    else:
        _split(node, errors.split if error > rounding else split_widest(model, low, high))


@inner
def _use_tolerance(model: Packed, state: State) -> None:
    """Restart the node with the tolerances in use, and with zero multipliers, since its parent's may be too large."""
    set_targets(model, state, True)
    state.rounds = 0
    state.price = 0.0
    state.cap_price = 0.0


@inner
def _split(node: Node, split: Split) -> None:
    """Record the branching decision. A box that is too small to split is closed, and its bound counts as it is."""
    node.outcome = CLOSED if split.column == NOWHERE else SPLIT
    node.column = split.column
    node.place = split.place


@inner
def _expand_losses(model: Packed, relaxed: Relaxation) -> None:
    """Linearise the delivered power at the centre, and store each unit's slope and the constant term."""
    offset = model.demand[0] + model.B00
    for unit in range(len(model.units)):
        product = row_product(model.B, unit, relaxed.centre)
        relaxed.subproblems[unit].delivery = 1.0 - model.units[unit].B0 - 2.0 * product
        offset -= product * relaxed.centre[unit]
    relaxed.state.offset = offset


@inner
def _move_centre(relaxed: Relaxation, low: Floats, high: Floats) -> None:
    """Move the centre toward the relaxed solution: a fixed-point iteration with Aitken's acceleration."""
    state = relaxed.state
    along = length = 0.0
    for unit in range(len(low)):
        last_drift = relaxed.subproblems[unit].last_drift
        change = relaxed.drift[unit] - last_drift
        along += last_drift * change
        length += change * change
    if state.rounds == 1:
        state.stride = 1.0
    elif length > 0.0:
        stride = -state.stride * along / length
        state.stride = clip(stride, 0.001, 1.0) if stride > 0.0 else 0.5
    for unit in range(len(low)):
        drift = relaxed.drift[unit]
        relaxed.subproblems[unit].last_drift = drift
        relaxed.centre[unit] = clip(relaxed.centre[unit] + state.stride * drift, low[unit], high[unit])
