"""What demand and limits are worth at a proven optimum: the prices of the program's rows, in a user's terms."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eeld.exact.convex.curves import Curves
from eeld.exact.convex.lagrangian import charges
from eeld.exact.convex.pieces import Box
from eeld.exact.convex.program import Priced, Program
from eeld.exact.joint.descent import around
from eeld.exact.joint.search import JointSearch
from eeld.model.fleet import Floats
from eeld.model.limits import Cap, Lines
from eeld.model.limits.lines import INTACT
from eeld.model.prices import FullLine, Prices

_TOUCH = 100  # tolerances from a limit, within which it binds
_NOISE = 1e-8  # of the steepest slope: a price that is none


class Worth(NamedTuple):
    """`demand` is the change in the objective for one more unit of each period's demand. NaN where none can be had."""

    demand: Floats
    limits: Prices


def worth(search: JointSearch) -> Worth | None:
    """None if the problem is not convex, and its optimum lies on a corner whose two sides disagree."""
    record, program = search.record, search.program
    assert record.point is not None
    if search.is_convex:
        return _worth(program, program.whole, record.point, search.root, search.charged)
    sides = []
    for way in (-1, 1):
        box = around(program, record.point, way)
        local = search.blocks.relax(box, max(record.deadline, 0.0) + 1.0, record.point)
        if local is None or local.point is None:
            return None
        if record.offer(local.point, 0.05 * record.closing) > record.value + record.closing:
            return None
        charged = program.curves(charges(program, local.priced))
        sides.append(_worth(program, box, local.point, local.priced, charged))
    one, other = (side.demand if side.limits.buses is None else side.limits.buses for side in sides)
    size = np.abs(np.nan_to_num(one)).max()
    return sides[1] if np.allclose(one, other, rtol=0, atol=1e-5 * size, equal_nan=True) else None


def _worth(program: Program, box: Box, point: Floats, priced: Sequence[Priced], charged: Curves) -> Worth:
    """`charged` are the curves with what the rows charge for them."""
    hours = program.problem.system.period_hours
    on_pieces = point[program.pieces.variable].clip(*program.whole)
    noise = _NOISE * float(np.abs(program.objective.slopes(on_pieces)).max())
    lines = {limit.kind: limit for limit in program.limits if isinstance(limit, Lines)}
    by_island = _island_prices(program, box, point, priced, charged.slopes(on_pieces))
    reserve = next((prices for rows, prices in priced if rows.kind == "reserve"), None)
    if reserve is not None:
        reserve = np.where(reserve > noise, reserve, 0.0) / hours
    caps = _cap_prices(program, point, priced)
    if not lines:
        return Worth(by_island[:, 0], Prices(None, reserve, (), caps))
    intact = lines[Lines.kind]
    buses, full = by_island[:, intact.grid.island], []
    for rows, prices in priced:
        if rows.kind in lines and (binding := prices > noise).any():
            limit, labels, paid = lines[rows.kind], rows.labels[binding], prices[binding]
            period, line, lost, sign = labels.T
            factors, _ = limit.sensitivities(period, line, lost)
            np.subtract.at(buses, period, (paid * sign)[:, None] * factors)
            for row, price in zip(labels.tolist(), paid.tolist(), strict=True):
                flow = row[3] * float(limit.limit[row[1]])
                full.append(FullLine(row[1], None if row[2] == INTACT else row[2], row[0], flow, price / hours))
    buses[np.abs(buses) <= noise] = 0.0
    loads = intact.grid.loads
    total = loads.sum(axis=-1)
    demand = np.where(loads != 0, loads * buses, 0.0).sum(axis=1) / np.where(total == 0, np.nan, total)
    full.sort(key=lambda line: (line.period, -line.price))
    return Worth(demand, Prices(buses / hours, reserve, tuple(full), caps))


def _island_prices(program: Program, box: Box, point: Floats, priced: Sequence[Priced], slopes: Floats) -> Floats:
    """By period and island. Where a range of prices would do, the top: that at which the next device moves up.

    `slopes` are those of the charged curves, by piece.
    """
    problem, own, touch = program.problem, program.pieces.variable, _TOUCH * program.tolerance
    intact = problem.limit(Lines)
    island = intact.grid.island[intact.bus] if intact else np.zeros(program.devices.shape[1], np.int64)
    found = np.full((problem.periods, intact.grid.island_count if intact else 1), np.nan)
    for rows, prices in priced:
        if rows.kind == "balance":
            found[rows.labels[:, 0], rows.labels[:, 1]] = -prices
        elif rows.kind == "loss":
            found[:, 0] = -prices * np.sign(rows.give)
    goes_up = box.is_kept & (box.low - touch <= point[own]) & (point[own] < box.high - touch)
    room = np.minimum.reduceat(np.where(goes_up, slopes, np.inf), program.firsts)[program.devices]
    if program.has_losses:
        delivered = problem.system.fleet.delivery_slopes(point[program.units])
        if (delivered <= 0).any():  # a unit could serve more by moving down
            return found
        room[:, : program.unit_count] /= delivered
    rise = np.full(found.shape, np.inf)
    np.minimum.at(rise, (np.arange(problem.periods)[:, None], island), room)
    return np.where(rise < np.inf, found + np.maximum(rise, 0.0), np.nan)


def _cap_prices(program: Program, point: Floats, priced: Sequence[Priced]) -> dict[str, float]:
    caps: dict[str, float] = defaultdict(float)
    by_gas = [prices.item() for rows, prices in priced if rows.kind.startswith("cap on ")]
    limits = [limit for limit in program.limits if isinstance(limit, Cap)]
    for limit, price in zip(limits, by_gas, strict=True):
        binds = limit.total(program.schedule(point)) >= limit.cap - 1e3 * limit.tolerance
        caps[limit.gas] += max(price, 0.0) if binds else 0.0
    return dict(caps)
