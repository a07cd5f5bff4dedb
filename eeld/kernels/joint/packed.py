"""A problem's joint limits, in the five mathematical forms that the kernels take.

They are a balance for each island, the spinning reserve, linear rows in each period and linear totals over the horizon
(`rows.py`), and caps on emission. Each block of a limit's own `rows()` goes to the form that its mathematics fits, so a
new kind of constraint needs no code here. The lines, whose rows are lazy, are screened in `flows.py` instead.
Commitment and storage, whose rows have variables that no candidate holds, are packed by `chronology/packed.py`.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eeld.errors import DeclinedError
from eeld.kernels.joint.flows import flow_rows
from eeld.kernels.joint.linear import by_column, horizon_totals, in_own_units, period_rows, stacked
from eeld.kernels.joint.projection import Projection, make_projection
from eeld.kernels.joint.rows import LinearRows, Totals
from eeld.kernels.layout import layout_of
from eeld.kernels.packed import Unit, unit_table
from eeld.kernels.records import Record
from eeld.model.fleet import Floats
from eeld.model.limits import JointLimit, Reserve, Stores
from eeld.model.limits.generation import GenerationLimits
from eeld.model.limits.rows import EXCESS, GAS, POWER, Rows
from eeld.model.limits.statuses import CommitmentLimit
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
    totals: Totals
    first_link: int  # the columns before it are units and stores
    slopes: Floats  # by island and column: the share of its next MW that reaches the island's load
    loads: Floats  # by period and island
    knees: Floats  # by period and unit: above its knee, a unit offers one MW less of reserve for each MW it gives
    reserve_slack: Floats  # by period: what the units may give above their knees. No entries without a reserve
    caps: list[TotalCap]
    cap_curves: list[Unit]  # for each cap in turn, the units with its curves as their emission
    projection: Projection
    start: Floats  # one period, before it is projected
    targets: Floats  # by island: what slopes × outputs must sum to
    outside: Floats  # a schedule that is over a cap
    inside: Floats  # one that is not
    origin: Floats  # the first such, from which a line leads to `outside`


def why_unfit(problem: Problem) -> str | None:
    """Return why a search cannot take this problem, as a sentence that lacks its subject, or None if it can."""
    system = problem.system
    lines = len(system.network.lines) if system.network else 0
    if lines * max(system.fleet.size, lines * system.contingencies) > _MOST_FACTORS:
        outages = " and their outages" if system.contingencies else ""
        return f"would work out the flows of {lines:,} lines{outages} for each candidate, which is too slow: try exact."
    return None


def joint_of(problem: Problem, penalised: bool = False) -> Joint | None:
    """Return the problem's joint limits, packed on first use, or None if it has none.

    A search with a penalty scores unrepaired candidates, and asks for `penalised`. The rows then cover unbalanced
    outputs too, and an excess over a cap or a linear limit counts in its own units.
    """
    if not problem.is_joint:
        return None
    key = "penalised joint" if penalised else "joint"
    if key not in problem.memo:
        problem.memo[key] = _pack(problem, penalised)
    return problem.memo[key]


def chronological_limits(problem: Problem) -> list[JointLimit]:
    """Return the limits that are left to `chronology`. Beside any of those, the reserve is one too."""
    limits = [limit for limit in problem.limits if isinstance(limit, CommitmentLimit | GenerationLimits | Stores)]
    return [*limits, *filter(None, [problem.limit(Reserve)])] if limits else []


class _Forms(NamedTuple):
    """The blocks of rows of a problem's limits, sorted by the form that they take."""

    by_period: list[Rows]
    totals: list[Rows]
    reserves: list[tuple[JointLimit, Rows]]
    caps: list[tuple[JointLimit, Rows]]


def _pack(problem: Problem, penalised: bool) -> Joint:
    size, periods = layout_of(problem).fleet.size, problem.periods
    chronological, width = chronological_limits(problem), len(problem.system.schedule_names)
    limits = [limit for limit in problem.limits if limit is not problem.balance and limit not in chronological]
    if problem.cap is not None and not penalised:  # a penalty has that one already
        limits.append(problem.cap)
    forms = _sorted_by_form(problem, limits, penalised)
    flows = flow_rows(problem, balanced=not penalised)
    slopes, loads = _balances(problem, size)
    knees, reserve_slack = _reserve(forms.reserves, periods, size)
    caps, cap_curves = _caps(problem, forms.caps, penalised)
    if problem.limit(Reserve) in chronological:  # repair writes them for each candidate
        knees, reserve_slack = np.zeros((periods, size)), np.zeros(periods)
    return Joint(
        linear=stacked([flows, *(period_rows(rows, periods, size) for rows in forms.by_period)]),
        totals=horizon_totals(forms.totals, periods, size),
        first_link=size - len(problem.system.links),
        slopes=slopes,
        loads=loads,
        knees=knees,
        reserve_slack=reserve_slack,
        caps=caps,
        cap_curves=cap_curves,
        projection=make_projection(size),
        start=np.zeros(size),
        targets=np.zeros(loads.shape[1]),
        outside=np.zeros(periods * width),
        inside=np.zeros(periods * width),
        origin=np.zeros(periods * width),
    )


def _sorted_by_form(problem: Problem, limits: list[JointLimit], penalised: bool) -> _Forms:
    """Sort the limits' rows by their mathematics, and decline any that no form can hold."""
    forms, size = _Forms([], [], [], []), layout_of(problem).fleet.size
    for limit in limits:
        outputs = (np.arange(problem.periods)[:, None] * size + np.arange(limit.units)).ravel()
        for rows in _rows_on_powers(limit, size):
            feature, (row, variable, value) = next(iter(rows.terms.items()))
            has_one_feature = len(rows.terms) == 1
            is_in_periods = problem.periods == 1 or (variable // size == rows.labels[row, 0]).all()
            is_plain_sum = has_one_feature and not rows.is_equality and (value == 1).all()
            is_one_a_period = is_in_periods and np.array_equal(rows.labels[:, 0], np.arange(problem.periods))
            is_of_all_outputs = len(rows) == 1 and np.array_equal(variable, outputs)
            if has_one_feature and feature == POWER:
                (forms.by_period if is_in_periods else forms.totals).append(in_own_units(rows) if penalised else rows)
            elif is_plain_sum and feature == EXCESS and is_one_a_period and not forms.reserves:
                forms.reserves.append((limit, rows))
            elif is_plain_sum and feature.startswith(GAS) and is_of_all_outputs:
                forms.caps.append((limit, rows))
            else:
                raise _declined(limit)
    return forms


def _rows_on_powers(limit: JointLimit, size: int) -> list[Rows]:
    """Return a limit's rows, with the powers numbered as if they were the only variables."""
    found = []
    for rows in limit.rows():
        terms = {}
        for feature, given in rows.terms.items():
            period, place = np.divmod(given.variable, limit.variables.per_period)
            if (place >= size).any():
                raise _declined(limit)
            terms[feature] = given._replace(variable=period * size + place)
        found.append(replace(rows, terms=terms))
    return found


def _declined(limit: JointLimit) -> DeclinedError:
    return DeclinedError(f"A search cannot keep to {limit.title}: try exact.")


def _balances(problem: Problem, size: int) -> tuple[Floats, Floats]:
    """Return the slopes and the loads of `Joint`. Where there are losses, repair writes the slopes afresh."""
    if problem.balance not in problem.limits:  # it is that of the whole system
        return 1 - layout_of(problem).fleet.B0[None, :], problem.loads[:, None].copy()
    (rows,) = _rows_on_powers(problem.balance, size)
    return by_column(rows.take(rows.labels[:, 0] == 0), size), rows.rhs.reshape(problem.periods, -1).copy()


def _reserve(reserves: list[tuple[JointLimit, Rows]], periods: int, size: int) -> tuple[Floats, Floats]:
    """Return the knees and the reserve's slack of `Joint`."""
    if not reserves:
        return np.zeros((0, size)), np.zeros(0)
    ((limit, rows),) = reserves
    knees, given = np.full((periods, size), np.inf), limit.knees()
    assert given is not None
    knees.put(*given)
    return knees, rows.rhs


def _caps(problem: Problem, caps: list[tuple[JointLimit, Rows]], penalised: bool) -> tuple[list[TotalCap], list[Unit]]:
    """Return the caps of `Joint` and their curves."""
    fleet, anchor = layout_of(problem).fleet, usable_anchor(problem)
    table = TotalCap.table(
        len(caps),
        cap=[rows.rhs.item() for _, rows in caps],
        weight=[1.0 if penalised else TOLERANCE / (limit.tolerance or TOLERANCE) for limit, _ in caps],
        is_repaired=[anchor is not None and not limit.breaches(anchor) for limit, _ in caps],
    )
    curves = Unit.table(len(caps) * fleet.size)
    for index, (_, rows) in enumerate(caps):
        gas = rows.gases[0].removeprefix(GAS)
        curves[index * fleet.size : (index + 1) * fleet.size] = unit_table(fleet, fleet.curves_of(gas))
    return table, curves


def usable_anchor(problem: Problem) -> Floats | None:
    """Return the anchor if it keeps every limit other than the caps, since repair falls back on it unchecked."""
    if not len(problem.anchor):
        return None
    is_sound = all(breach.quantity == "emission" for breach in problem.evaluate(problem.anchor).breaches)
    return np.ascontiguousarray(problem.schedule(problem.anchor)) if is_sound else None
