"""A problem's joint limits, in the four mathematical forms that the kernels take.

They are a balance for each island, the spinning reserve, linear rows in each period (`rows.py`), and caps on sums over
the horizon. Only this module knows which feature of a system gives which form. A cap's curves are quadratic plus
exponential, so a linear limit over the horizon is a cap too, with its signs reversed if it is a minimum.
"""

from typing import NamedTuple

import numpy as np

from eeld.kernels.joint.flows import flow_rows
from eeld.kernels.joint.projection import Projection, make_projection
from eeld.kernels.joint.rows import LinearRows
from eeld.kernels.packed import Unit, unit_table
from eeld.kernels.records import Record
from eeld.model.fleet import Floats, Ints
from eeld.model.limits import Cap, Islands, Reserve
from eeld.model.problem import Problem
from eeld.model.windows import TOLERANCE

_MOST_FACTORS = 5_000_000  # of lines by units, and with contingencies of lines by lines


class TotalCap(Record):
    """An upper limit on the sum of a curve for each unit, over all units and periods."""

    cap: float
    weight: float  # of each unit of excess over the cap
    is_repaired: bool  # whether the anchor keeps it, without which repair has no point to move toward


class Joint(NamedTuple):
    """The joint limits, and the working memory of their repair."""

    linear: LinearRows
    island: Ints  # of each unit
    loads: Floats  # by period and island
    knees: Floats  # by period and unit: above its knee, a unit offers one MW less of reserve for each MW it gives
    reserve_slack: Floats  # by period: what the units may give above their knees. No entries without a reserve
    caps: list[TotalCap]
    cap_curves: list[Unit]  # for each cap in turn, the units with its curves as their emission
    projection: Projection
    start: Floats  # one period, before it is projected
    slopes: Floats  # the share of each unit's next MW that reaches the load
    targets: Floats  # by island: what slopes × outputs must sum to
    outside: Floats  # a schedule that is over a cap
    inside: Floats  # one that is not


def why_unfit(problem: Problem) -> str | None:
    """Return why a search cannot take this problem, as a sentence that lacks its subject, or None if it can."""
    system = problem.system
    if system.storage:
        return (
            "searches the units' outputs alone, and cannot plan the charge of a store: try exact, or leave the storage "
            "out."
        )
    if system.links or system.constraints or system.fleet.has_cost_series:
        return "does not handle links, constraints or costs that vary by period: try exact."
    lines = len(system.network.lines) if system.network else 0
    if lines * max(system.fleet.size, lines * system.contingencies) > _MOST_FACTORS:
        outages = " and their outages" if system.contingencies else ""
        return f"would work out the flows of {lines:,} lines{outages} for each candidate, which is too slow: try exact."
    return None


def joint_of(problem: Problem, penalised: bool = False) -> Joint | None:
    """Return the problem's joint limits, packed on first use, or None if it has none.

    A search with a penalty scores unrepaired candidates, and asks for `penalised`. The rows then cover unbalanced
    outputs too, and an excess over a cap counts in its own units.
    """
    if not problem.is_joint:
        return None
    key = "penalised joint" if penalised else "joint"
    if key not in problem.memo:
        problem.memo[key] = _pack(problem, penalised)
    return problem.memo[key]


def _pack(problem: Problem, penalised: bool) -> Joint:
    fleet, periods = problem.system.fleet, problem.periods
    islands, reserve = problem.limit(Islands), problem.limit(Reserve)
    loads = np.ascontiguousarray(islands.loads[:, islands.served]) if islands else problem.loads[:, None].copy()
    caps = [limit for limit in problem.limits if isinstance(limit, Cap)]
    if problem.emission_cap is not None and not penalised:  # a penalty has that one already
        caps.append(Cap(problem.system, problem.windows, "emission", problem.emission_cap))
    anchor = usable_anchor(problem)
    totals = TotalCap.table(
        len(caps),
        cap=[cap.cap for cap in caps],
        weight=[1.0 if penalised else TOLERANCE / (cap.tolerance or TOLERANCE) for cap in caps],
        is_repaired=[anchor is not None and not cap.breaches(anchor) for cap in caps],
    )
    curves = Unit.table(len(caps) * fleet.size)
    for index, cap in enumerate(caps):
        curves[index * fleet.size : (index + 1) * fleet.size] = unit_table(fleet, cap.curves)
    return Joint(
        linear=flow_rows(problem, balanced=not penalised),
        island=np.searchsorted(islands.served, islands.island) if islands else np.zeros(fleet.size, dtype=np.int64),
        loads=loads,
        knees=np.where(reserve.most > 0, reserve.knee, np.inf) if reserve else np.zeros((0, fleet.size)),
        reserve_slack=reserve.most.sum(axis=1) - reserve.required if reserve else np.zeros(0),
        caps=totals,
        cap_curves=curves,
        projection=make_projection(fleet.size),
        start=np.zeros(fleet.size),
        slopes=np.zeros(fleet.size),
        targets=np.zeros(loads.shape[1]),
        outside=np.zeros(periods * fleet.size),
        inside=np.zeros(periods * fleet.size),
    )


def usable_anchor(problem: Problem) -> Floats | None:
    """Return the anchor if it keeps every limit other than the caps, since repair falls back on it unchecked."""
    is_sound = len(problem.anchor) and problem.evaluate(problem.anchor).violation <= problem.windows.tolerance
    return np.ascontiguousarray(problem.anchor) if is_sound else None
