"""The data and working memory of the Lagrangian relaxation of one period, in the form that kernels take."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from eeld.exact.single_period.assignment import Position
from eeld.exact.single_period.bracket import Bracket
from eeld.exact.single_period.cells import Cell, make_cells
from eeld.exact.single_period.symmetry import first_arches, symmetry_chains
from eeld.kernels.packed import Packed
from eeld.kernels.records import Record, column
from eeld.model.fleet import Fleet, Floats, Ints

LOW, HIGH, CENTRE = 0, 1, 2  # the rows of a box: its two corners, and where the losses are first expanded
OF_PRICE, OF_CAP_PRICE = 0, 1  # the brackets


class State(Record):
    """The scalars of the search and of its current node. A `size` is a bound on the summed magnitudes of terms."""

    # Of the whole search:
    best: float  # the value of the incumbent
    closing: float  # the share of it by which the cutoff lies below
    cutoff: float  # a node whose bound reaches this is closed
    dropped: float  # the least bound of the cells that were cut from boxes
    is_monotone: bool
    # Of the node in hand:
    price: float  # the multiplier of the balance
    cap_price: float  # and that of the emission cap
    offset: float  # the demand, plus the constant term of the losses' estimate
    objective_size: float  # the three sizes set the allowance for rounding error
    emission_size: float
    power_size: float
    ceiling: float  # no objective in the box is so high, so a bound above it shows that the box is empty
    accuracy: float  # how far a unit's floor may be below its least value
    is_ranked: bool  # whether the ranks of any family are limited
    part: float  # of the way from `short` to `over`, at which the demand is met
    rounds: int
    stride: float  # the share of the way that the centre last moved
    # Of the evaluator's tolerances:
    balance_slack: float  # the imbalance that the evaluator is sure to accept
    cap_slack: float  # and the emission above the cap
    uses_tolerance: bool  # whether the relaxation uses them
    imbalance_used: float  # the imbalance that the relaxation allows itself
    cap_target: float  # and the emission
    least_gain: float  # a smaller gain from using the tolerances is not taken


class Subproblem(Record):
    """One unit's subproblem in the Lagrangian relaxation of a node."""

    first_cell: int  # among the node's cells
    end_cell: int
    has_identical: bool
    next_identical: int  # the next unit that is interchangeable with this one, if it has one
    has_family: bool
    family: int
    origin: float  # its least output, from which heights are measured
    scale: float  # the width of its arches, as a share of the family's mean
    is_ranked: bool  # whether this node limits its family's ranks
    output_price: float  # a linear term added to the objective, by which a day prices its other rows
    curvature_below: float  # of a diagonal matrix below B, and of one above it
    curvature_above: float
    delivery: float  # the derivative of the delivered power at the centre
    last_drift: float  # from the centre to the relaxed solution, in the round before
    floor: float  # the least value at the latest multipliers
    emission: float  # what the relaxation counts for the relaxed solution, which blends two outputs
    over_cap: float  # a relaxed solution that emits too much, and its emission
    over_cap_emission: float
    under_cap: float  # and one that emits too little
    under_cap_emission: float


class Family(Record):
    """A family of similar units. Its members, ranks and positions have the indices from `first` up to `end`."""

    first: int
    end: int
    is_ranked: bool


class Rank(Record):
    """The interval of the kth greatest height in a family."""

    low: float
    high: float


class Relaxation(NamedTuple):
    state: State
    subproblems: list[Subproblem]
    all_cells: list[Cell]
    all_start: Ints  # where each unit's cells begin
    cells: list[Cell]  # those of the current node
    brackets: list[Bracket]  # a table, since a kernel takes that ten times faster than a single record
    centre: Floats  # where the losses are expanded
    trial: Floats  # the minimiser at the latest multipliers
    short: Floats  # minimisers that deliver too little and too much
    over: Floats
    solution: Floats  # of the relaxation
    drift: Floats  # from the centre to that solution
    candidate: Floats  # a dispatch on trial
    incumbent: Floats  # the best feasible dispatch
    # Of families of similar units:
    families: list[Family] = Family.table(0)
    members: Ints = np.zeros(0, np.int64)
    ranks: list[Rank] = Rank.table(0)
    positions: list[Position] = Position.table(0)  # a rank, as the assignment sees it
    floors: Floats = np.zeros((0, 0))  # by member and rank, for one family at a time
    places: Floats = np.zeros((0, 0))
    rank_cells: list[Cell] = Cell.table(0)  # of one member within one rank
    short_heights: Floats = np.zeros(0)  # of `short` and `over`, by rank
    over_heights: Floats = np.zeros(0)


class _Shared(NamedTuple):
    cells: list[Cell]
    start: Ints
    curvatures: Floats
    symmetry: dict[tuple[bool, bool, bytes], Ints]


_shared: WeakKeyDictionary[Fleet, _Shared] = WeakKeyDictionary()


def fleet_cells(fleet: Fleet, model: Packed) -> _Shared:
    """Return the cells and the losses' curvatures, which are worked out once for each fleet."""
    if fleet not in _shared:
        _shared[fleet] = _Shared(*make_cells(fleet, model), _loss_curvatures(fleet), {})
    return _shared[fleet]


def relax(fleet: Fleet, model: Packed, output_price: Floats | None = None) -> Relaxation:
    """Allocate the relaxation of the first period of `model`."""
    cells, start, (below, above), _ = fleet_cells(fleet, model)
    subproblems = Subproblem.table(
        fleet.size,
        curvature_below=below,
        curvature_above=above,
        output_price=0.0 if output_price is None else output_price,
    )
    outputs = np.zeros((8, fleet.size))
    return Relaxation(_new_state(fleet), subproblems, cells, start, cells.copy(), Bracket.table(2), *outputs)


def restarted(fleet: Fleet, relaxed: Relaxation) -> Relaxation:
    """Return the relaxation with a new state and no incumbent, in the same working memory."""
    return relaxed._replace(state=_new_state(fleet), incumbent=np.zeros(fleet.size))


def _new_state(fleet: Fleet) -> State:
    return State.new(best=np.inf, cutoff=np.inf, dropped=np.inf, is_monotone=fleet.is_monotone)


def mark_symmetry(fleet: Fleet, model: Packed, relaxed: Relaxation) -> None:
    """Link the interchangeable units, so that the search keeps them in order. Prices on output rule that out."""
    if column(relaxed.subproblems, "output_price").any():
        return
    known = fleet_cells(fleet, model).symmetry
    matters = (model.cost_weight > 0, model.emission_weight > 0 or model.emission_cap < np.inf)
    window = np.array([model.low[0], model.high[0]])  # the hours of a day each have their own
    if (key := (*matters, window.tobytes())) not in known:
        known[key] = symmetry_chains(fleet, window, *matters)
    column(relaxed.subproblems, "next_identical")[:] = known[key]
    column(relaxed.subproblems, "has_identical")[:] = known[key] != np.arange(fleet.size)


def with_families(fleet: Fleet, relaxed: Relaxation, families: list[Ints]) -> Relaxation:
    """Return the relaxation with these families, and the working memory to rank the outputs within each."""
    sizes = np.array([len(family) for family in families])
    members = np.concatenate(families)
    column(relaxed.subproblems, "has_family")[members] = True
    column(relaxed.subproblems, "family")[members] = np.repeat(np.arange(len(sizes)), sizes)
    column(relaxed.subproblems, "origin")[:] = fleet.p_min
    arches = first_arches(fleet)
    for family in families:
        column(relaxed.subproblems, "scale")[family] = arches[family] / arches[family].mean()
    return relaxed._replace(
        families=Family.table(len(sizes), first=sizes.cumsum() - sizes, end=sizes.cumsum()),
        members=members,
        ranks=Rank.table(len(members)),
        positions=Position.table(len(members)),
        floors=np.zeros((sizes.max(), sizes.max())),
        places=np.zeros((sizes.max(), sizes.max())),
        rank_cells=Cell.table(np.diff(relaxed.all_start).max() + 1),
        short_heights=np.zeros(sizes.max()),
        over_heights=np.zeros(sizes.max()),
    )


def _loss_curvatures(fleet: Fleet) -> Floats:
    """Return diagonals S and T such that B − S and T − B are positive semidefinite, from scaled eigenvalues."""
    if not fleet.B.any():
        return np.zeros((2, fleet.size))
    for weights in (np.diag(fleet.B), np.ones(fleet.size)):  # the first is tighter if B is positive definite
        if weights.min() > 0:
            values = np.linalg.eigvalsh(fleet.B / np.sqrt(np.outer(weights, weights)))
            margin = 1e-12 * fleet.size * np.abs(values).max()
            curvatures = np.outer([values[0] - margin, values[-1] + margin], weights)
            if values[0] > 0:
                break
    return curvatures
