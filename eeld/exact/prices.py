"""The one price policy: a period's price is what its next unit of demand adds to the proven optimum.

The multipliers come from the convex program around the optimum, and sensitivity analysis picks among those that fit.
Each constraint then reports its own. There are no prices in these cases:

- The gap is open.
- A limit that all but binds would change the price at once.
- The problem is not convex, and a dispatch that ties with the optimum serves a little more or less load for less.

One period in which only the balance and a cap bind is priced by the single-period solver. That also withholds the price
where the optimum has a corner at this very demand.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eeld.exact.deadline import Deadline
from eeld.exact.heuristics.descent import around
from eeld.exact.price_check import survives_perturbation
from eeld.exact.program.pieces import Pieces
from eeld.exact.program.program import Program
from eeld.exact.relaxations.convex.blocks import Relaxed
from eeld.exact.sensitivity import TOUCH, Sensitivity
from eeld.exact.strategy import Strategy
from eeld.model.bound import CLOSED_GAP
from eeld.model.fleet import Floats
from eeld.model.limits.rows import Priced
from eeld.model.prices import Prices

_STEADY = 2e4  # tolerances: the rise in demand over which a price must stay the same
_GRACE = 1.0  # seconds past the deadline in which an optimum may still be priced


def shadow_prices(strategy: Strategy) -> Prices | None:
    """The prices of demand and of every constraint at the incumbent, or None where the policy withholds them."""
    incumbent, program, root = strategy.incumbent, strategy.program, strategy.root
    if incumbent.point is None or not incumbent.is_within(CLOSED_GAP):
        return None
    deadline, is_vertex = incumbent.deadline.later(_GRACE), strategy.convex.blocks.is_linear
    is_root = root is not None and root.point is not None and np.array_equal(root.point, incumbent.point)
    if root is not None and is_root and strategy.is_closed_at_root and _is_convex(program):
        return _prices_at(program, program.pieces, root, is_vertex, deadline)
    sides = [around(program, incumbent.point, way) for way in (-1, 1)]
    found = []
    for pieces in sides[: 1 if np.array_equal(sides[0].curve, sides[1].curve) else 2]:
        local = strategy.convex.blocks_around(incumbent.point).solve(pieces, deadline, incumbent.point)
        if local is None or local.point is None:
            return None
        leeway = min(0.05 * incumbent.closing, 1e-8 * abs(incumbent.value), max(incumbent.bound - incumbent.cutoff, 0))
        has_stayed = np.abs(program.schedule(local.point) - incumbent.schedule).max() <= TOUCH * program.tolerance
        is_as_good = incumbent.offer(local.point, -leeway) <= incumbent.value + 2 * incumbent.closing
        if not (has_stayed or is_as_good) or not (prices := _prices_at(program, pieces, local, is_vertex, deadline)):
            return None
        found.append(prices)
    if not _agree(program, _by_place(found[0]), _by_place(found[-1]), 1e-5):
        return None
    is_sole_side = len(found) == 1
    return found[-1] if survives_perturbation(strategy, found[-1], local if is_sole_side else None) else None


def _is_convex(program: Program) -> bool:
    """Whether all optima have the same prices, given that the root's multipliers prove one."""
    return (len(program.pieces.low) == program.size and not program.objective.has_arches) or program.has_convex_curves


def _prices_at(
    program: Program, pieces: Pieces, optimum: Relaxed, is_vertex: bool, deadline: Deadline
) -> Prices | None:
    """None if the multipliers do not fit the optimum, as when its expansions have not converged."""
    sensitivity = Sensitivity(program, pieces, optimum)
    active = sensitivity.active_set()
    prices = _reported(program, sensitivity.multipliers(active, is_vertex, deadline))
    if is_vertex:
        return prices
    nearly_active = sensitivity.active_set(_STEADY)
    if not sensitivity.meets_kkt(nearly_active):
        return None
    if nearly_active.equals(active):
        return prices
    soon = _reported(program, sensitivity.multipliers(nearly_active, is_vertex, deadline))
    return prices if _agree(program, prices.demand, soon.demand, 5e-3) else replace(prices, demand=None)


def _reported(program: Program, priced: Sequence[Priced]) -> Prices:
    prices = Prices()
    for constraint in program.constraints:
        prices = constraint.with_prices(prices, [each for each in priced if each.rows.kind == constraint.kind])
    return prices


def _by_place(prices: Prices) -> Floats | None:
    return prices.demand if prices.buses is None else prices.buses


def _agree(program: Program, one: Floats | None, other: Floats | None, share: float) -> bool:
    if one is None or other is None:
        return one is other
    least = share * program.typical_price / program.problem.system.period_hours
    return bool(np.allclose(one, other, share, least, equal_nan=True))
