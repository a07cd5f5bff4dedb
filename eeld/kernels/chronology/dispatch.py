"""Economic dispatch of the committed units in one period, by equal incremental cost (lambda iteration).

It keeps to the units' windows and allows for losses by penalty factors. It knows nothing of zones, lines, reserve or
later periods. Units with valve points are left out, since their incremental cost says little of their best output.
"""

import math
from itertools import pairwise
from typing import Annotated, NamedTuple

import numpy as np

from eeld.kernels.balance import BALANCED, Workspace
from eeld.kernels.compiler import SEARCHING, inner, kernel
from eeld.kernels.curves import clip, delivery_slope, surplus
from eeld.kernels.packed import Packed
from eeld.kernels.records import Record
from eeld.model.fleet import Fleet, Floats, Ints
from eeld.model.limits import Cap
from eeld.model.problem import Problem

COST, EMISSION, CAPPED = range(3)
"""The curves that a dispatch can weigh. The last is the sum of the capped gases, each as a share of its cap."""
NEVER, IF_UNBALANCED, ALWAYS = range(3)

_HALVINGS = 32  # of the bracket on λ
_LOSS_ROUNDS = 3
_CURVED_PIECES = 8  # into which a band is cut if its emission has an exponential term
_VERTICAL = 1e300  # the output that a linear piece adds for each unit of λ


class Piece(Record):
    """A range of one unit's output, over which each curve's incremental value is taken as linear."""

    unit: int
    low: float
    high: float
    has_valves: bool  # anywhere on the unit
    slopes: Annotated[Floats, 3]  # at `low`
    rises: Annotated[Floats, 3]  # of the slopes, for each unit of output


class Offer(Record):
    """The part of a piece that is within its unit's window."""

    unit: int
    width: float
    price: float  # the λ at which it begins to be taken
    response: float  # the output that each further unit of λ adds


class Policy(Record):
    when: int  # NEVER, IF_UNBALANCED or ALWAYS
    weights: Annotated[Floats, 3]  # of the curves


class Merit(NamedTuple):
    """All that repair knows of the objective. Without commitment it is empty."""

    policy: Policy
    priority: Ints  # the committable units, by rising average objective at full load
    pieces: list[Piece]
    cost_shifts: Floats  # by period and unit. No rows if no cost varies by period
    offers: list[Offer]  # workspace


def pack_merit(problem: Problem) -> Merit:
    fleet, is_used = problem.system.fleet, problem.system.has_commitment
    weights = [problem.cost_weight, problem.emission_weight, 0.0]
    policy = Policy.new(when=IF_UNBALANCED if is_used else NEVER, weights=weights)
    full_load = problem.cost_weight * fleet.costs(fleet.p_max) + problem.emission_weight * fleet.emissions(fleet.p_max)
    units = np.flatnonzero(fleet.can_switch & ~problem.windows.must_run.all(axis=0))
    priority = units[np.argsort(full_load[units] / np.maximum(fleet.p_max[units], 1e-30), kind="stable")]
    caps = [limit for limit in problem.constraints if isinstance(limit, Cap)]
    pieces = _pieces(fleet, caps) if is_used else Piece.table(0)
    shifts = fleet.cost_shifts(problem.periods) if fleet.has_cost_series else np.zeros((0, 0))
    return Merit(policy, priority, pieces, shifts, Offer.table(len(pieces)))


def _pieces(fleet: Fleet, caps: list[Cap]) -> list[Piece]:
    bands, owner = fleet.bands, fleet.band_unit
    is_curved = np.any([curves.amp.any(axis=0) for curves in [fleet.em, *(cap.curves for cap in caps)]], axis=0)
    starts, ends = np.maximum(bands.low, fleet.p_min[owner]), np.minimum(bands.high, fleet.p_max[owner])
    cuts = [
        (band, *edges)
        for band in np.flatnonzero(starts < ends).tolist()
        for edges in pairwise(np.linspace(starts[band], ends[band], 1 + _CURVED_PIECES ** is_curved[owner[band]]))
    ]
    numbers, low, high = np.array(cuts).reshape(-1, 3).T
    band = numbers.astype(np.int64)
    unit = owner[band]

    def slopes_at(p: Floats) -> Floats:
        of_caps = sum((cap.curves.take(unit).slopes(p) / (abs(cap.cap) or 1.0) for cap in caps), np.zeros(len(p)))
        return np.column_stack([bands.lin[band] + 2 * bands.quad[band] * p, fleet.em.take(unit).slopes(p), of_caps])

    has_valves = np.isin(unit, owner[bands.amp > 0])
    rises = (slopes_at(high) - slopes_at(low)) / np.maximum(high - low, 1e-300)[:, None]
    return Piece.table(
        len(unit), unit=unit, low=low, high=high, has_valves=has_valves, slopes=slopes_at(low), rises=rises
    )


@inner
def set_policy(policy: Policy, when: int, cost: float, emission: float, capped: float) -> None:
    policy.when = when
    policy.weights[COST] = cost
    policy.weights[EMISSION] = emission
    policy.weights[CAPPED] = capped


@kernel(SEARCHING)
def dispatch(model: Packed, workspace: Workspace, merit: Merit, output: Floats, period: int) -> None:
    """Dispatch a period in place, if the policy asks for that. The outputs must be within the workspace's windows."""
    if merit.policy.when == NEVER:
        return
    if merit.policy.when == IF_UNBALANCED and abs(surplus(model, output, period)) <= model.tolerance:
        return
    for _ in range(_LOSS_ROUNDS if model.B.size else 1):
        offers = merit.offers[: _make_offers(model, workspace, merit, output, period)]
        wanted = -surplus(model, output, period)
        for index in range(len(offers)):
            unit = offers[index].unit
            wanted += output[unit] - workspace.low[unit]
            output[unit] = workspace.low[unit]
        _take(offers, wanted, output)
        for index in range(len(offers)):  # the widths of a unit's offers add up to its range, but for rounding
            unit = offers[index].unit
            if output[unit] > workspace.high[unit] - 1e-3 * BALANCED * model.tolerance:
                output[unit] = workspace.high[unit]


@inner
def _make_offers(model: Packed, workspace: Workspace, merit: Merit, output: Floats, period: int) -> int:
    """Write the offers of the units that can move, and return their number. A concave piece offers its chord."""
    weights = merit.policy.weights
    count = 0
    for index in range(len(merit.pieces)):
        piece = merit.pieces[index]
        low = max(piece.low, workspace.low[piece.unit])
        width = min(piece.high, workspace.high[piece.unit]) - low
        if width <= 0.0 or (piece.has_valves and weights[COST] > 0.0):
            continue
        slope = weights[COST] * merit.cost_shifts[period, piece.unit] if len(merit.cost_shifts) else 0.0
        rise = 0.0
        for curve in range(3):
            slope += weights[curve] * (piece.slopes[curve] + piece.rises[curve] * (low - piece.low))
            rise += weights[curve] * piece.rises[curve]
        delivered = max(delivery_slope(model, output, piece.unit), 1e-3) if model.B.size else 1.0
        offer = merit.offers[count]
        offer.unit = piece.unit
        offer.width = width
        offer.price = (slope + 0.5 * min(rise, 0.0) * width) / delivered
        offer.response = min(delivered / rise, _VERTICAL) if rise > 0.0 else _VERTICAL
        count += 1
    return count


@inner
def _take(offers: list[Offer], wanted: float, output: Floats) -> None:
    """Add the cheapest offers to the outputs, up to the amount `wanted`.

    Bisection brackets λ. Between the two ends of the bracket, all offers are taken in proportion.
    """
    cheap, dear = math.inf, -math.inf
    at_cheap = at_dear = 0.0
    for index in range(len(offers)):
        cheap = min(cheap, offers[index].price)
        dear = max(dear, offers[index].price + offers[index].width / offers[index].response)
        at_dear += offers[index].width
    dear += 1e-9 * abs(dear) + 1e-100  # so that the dearest linear offer is taken too
    for _ in range(_HALVINGS if 0.0 < wanted < at_dear else 0):
        price = 0.5 * (cheap + dear)
        supply = 0.0
        for index in range(len(offers)):
            supply += _taken(offers[index], price)
        if supply < wanted:
            cheap, at_cheap = price, supply
        else:
            dear, at_dear = price, supply
    for index in range(len(offers)):
        share = clip((wanted - at_cheap) / (at_dear - at_cheap), 0.0, 1.0)
        least = _taken(offers[index], cheap)
        output[offers[index].unit] += least + share * (_taken(offers[index], dear) - least)


@inner
def _taken(offer: Offer, price: float) -> float:
    return clip((price - offer.price) * offer.response, 0.0, offer.width)
