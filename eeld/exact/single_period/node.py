"""One node of the tree: bound its box, look for a better dispatch in it, and decide what becomes of it."""

import math

from eeld.exact.single_period.box import gather, narrow
from eeld.exact.single_period.dual import dual, maximise, noise, safe_value, set_aim, suffices, worth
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
    """A visit starts from the parent's multipliers, and leaves the node's own, its bound, and what becomes of it."""

    price: float
    cap_price: float
    bound: float
    outcome: int  # UNSETTLED asks for another visit to the same box
    column: int  # of the box, which is to be split at `place`
    place: float
    conceded: float  # how far below the cutoff it was allowed to close


@kernel(PROVING)
def visit(model: Packed, relaxed: Relaxation, box: Floats, nodes: list[Node], most_rounds: int) -> None:
    """One round on the box, which is narrowed in place. `nodes` is a table of one node.

    A box's columns are the units, and then those of any near twins. A round maximises the dual. With losses, up to
    `most_rounds` follow, which move the centre to the relaxed solution.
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
    if state.rounds < most_rounds and errors.losses > max(0.05 * errors.curves, 0.01 * noise(model, state)):
        _move_centre(relaxed, low, high)
        node.outcome = UNSETTLED
        return
    _decide(model, relaxed, low, high, node, errors)
    if node.outcome == SPLIT:
        copy(relaxed.centre, centre)
        narrow(model, relaxed, low, high, bound)


@inner
def _enter(model: Packed, relaxed: Relaxation, box: Floats, node: Node) -> bool:
    """Prepare for the first round. False if the box is empty."""
    state, units = relaxed.state, len(model.units)
    low, high, centre = box[LOW][:units], box[HIGH][:units], box[CENTRE][:units]
    node.conceded = 0.0
    is_empty = not gather(model, relaxed, low, high)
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
    set_aim(model, state, False)
    return True


@inner
def _bound(model: Packed, relaxed: Relaxation) -> float:
    """The bound at the best multipliers that can be found for this centre."""
    state = relaxed.state
    _expand_losses(model, relaxed)
    bound = maximise(model, relaxed)
    if suffices(state, bound):
        return bound
    value = dual(model, relaxed, state.price, state.cap_price).value  # the units' floors must be those of this bound
    state.grain = min(worth(model, state), 4.0 * TOLERANCE * state.objective_size)
    return safe_value(model, state, value, state.price, state.cap_price)


@inner
def _decide(model: Packed, relaxed: Relaxation, low: Floats, high: Floats, node: Node, errors: Errors) -> None:
    """Split the box where its errors are, unless it is rounding or the tolerances that keep it open."""
    state = relaxed.state
    error = errors.curves + abs(errors.losses)
    rounding = noise(model, state)
    allowance = rounding + worth(model, state)
    if error > 4.0 * allowance and node.bound + 2.0 * allowance < state.cutoff:
        _split(node, split_rank(model, relaxed, errors))
        return
    if rounding > 0.1 * state.closing * abs(node.bound):
        _split(node, split_oversized(model, relaxed, low, high))
        if node.outcome == SPLIT:
            return
    concession = 2.0 * (rounding + state.grain)
    if not state.leans:
        _lean(model, state)
        node.outcome = UNSETTLED
    elif node.bound + concession >= state.cutoff:
        node.conceded = concession
        node.outcome = CLOSED
    else:
        _split(node, errors.split if error > rounding else split_widest(model, low, high))


@inner
def _lean(model: Packed, state: State) -> None:
    """Begin the box again with the tolerances, and without multipliers: those of its parent may be needlessly large."""
    set_aim(model, state, True)
    state.rounds = 0
    state.price = 0.0
    state.cap_price = 0.0


@inner
def _split(node: Node, split: Split) -> None:
    """A box that is too small to split is closed, and its bound counts as it is."""
    node.outcome = CLOSED if split.column == NOWHERE else SPLIT
    node.column = split.column
    node.place = split.place


@inner
def _expand_losses(model: Packed, relaxed: Relaxation) -> None:
    """Take the tangent of the delivered power at the centre."""
    offset = model.demand[0] + model.B00
    for unit in range(len(model.units)):
        product = row_product(model.B, unit, relaxed.centre)
        relaxed.shares[unit].delivery = 1.0 - model.units[unit].B0 - 2.0 * product
        offset -= product * relaxed.centre[unit]
    relaxed.state.offset = offset


@inner
def _move_centre(relaxed: Relaxation, low: Floats, high: Floats) -> None:
    """Move the centre toward the relaxed solution by Aitken's share of the way."""
    state = relaxed.state
    along = length = 0.0
    for unit in range(len(low)):
        last_drift = relaxed.shares[unit].last_drift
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
        relaxed.shares[unit].last_drift = drift
        relaxed.centre[unit] = clip(relaxed.centre[unit] + state.stride * drift, low[unit], high[unit])
