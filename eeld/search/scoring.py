"""The kernels behind `Search`: they repair and score a candidate, count the evaluation and keep the best."""

import math
from typing import NamedTuple

import numpy as np

from eeld.kernels.balance import Workspace
from eeld.kernels.chronology.measures import chronological_breach
from eeld.kernels.chronology.packed import Chronology, chronology_of
from eeld.kernels.chronology.statuses import read_statuses, switching_costs
from eeld.kernels.compiler import SEARCHING, hand_over, heed_interrupt, inner, kernel, report_progress
from eeld.kernels.curves import copy, distance_to_an_edge, is_allowed, surplus, total, unit_cost, unit_emission
from eeld.kernels.joint.measures import joint_breach, overshoot
from eeld.kernels.joint.packed import Joint, joint_of
from eeld.kernels.layout import packed_for_search
from eeld.kernels.packed import Packed
from eeld.kernels.records import Record
from eeld.kernels.repair import repair_candidate, workspace_of
from eeld.model.fleet import Floats
from eeld.model.problem import Problem
from eeld.model.windows import TOLERANCE


class Tally(Record):
    """The settings by which a search scores its candidates, and its running counts and best values."""

    budget: int
    used: int
    recorded: int  # checkpoints
    next_report: int  # the evaluation at which progress is next reported
    between_reports: int
    handed_over: int  # the rows of `Ledger.handover` that wait for their scores
    best_score: float
    best_cost: float
    best_emission: float
    last_cost: float
    last_emission: float
    ceiling: float  # above the objective of any feasible candidate
    penalty: float  # the weight of a breach, if the search `penalises`
    repairs: bool
    penalises: bool
    has_emission: bool


class Checkpoint(Record):
    """The best candidate after `used` evaluations."""

    used: int
    score: float
    cost: float
    emission: float


class Ledger(NamedTuple):
    """The whole state of a search, in a form that compiled algorithms can pass to `score`."""

    tally: Tally
    workspace: Workspace
    joint: Joint | None  # None has a type of its own, so kernels are then compiled without any code for joint limits
    chronology: Chronology | None  # likewise
    best: Floats
    curve: list[Checkpoint]
    priced: Floats  # each output as last priced, with its cost and emission: most moves change few outputs
    costs: Floats
    emissions: Floats
    cost_shifts: Floats  # of each output's linear cost from its mean. No entries if no cost varies by period
    handover: Floats  # candidates for a user's model to score, each followed by its score. No rows without a model


@inner
def remaining(ledger: Ledger) -> int:
    return ledger.tally.budget - ledger.tally.used


@kernel(SEARCHING)
def score(model: Packed, ledger: Ledger, candidate: Floats) -> float:
    """Repair a flat candidate in place, charge one evaluation, and return its score, or infinity past the budget.

    A feasible candidate scores its objective, and any other scores above all feasible ones. In a search with a penalty
    there is no repair, and the score is the objective plus the penalty times the breach.
    """
    return _score(model, ledger, candidate)


@kernel(SEARCHING)
def score_all(model: Packed, ledger: Ledger, population: Floats, scores: Floats) -> None:
    """Do as `score` for each row. Under a user's model, which only this form serves, they go to it all at once."""
    if len(ledger.handover):
        _score_in_python(ledger, population, scores)
        return
    for member in range(len(population)):
        scores[member] = _score(model, ledger, population[member])


@inner
def _score_in_python(ledger: Ledger, population: Floats, scores: Floats) -> None:
    size, room = population.shape[1], len(ledger.handover)
    for first in range(0, len(population), room):
        count = min(room, len(population) - first)
        for row in range(count):
            copy(population[first + row], ledger.handover[row])
        ledger.tally.handed_over = count
        hand_over()
        for row in range(count):
            copy(ledger.handover[row, :size], population[first + row])
            scores[first + row] = ledger.handover[row, size]


@inner
def _score(model: Packed, ledger: Ledger, candidate: Floats) -> float:
    tally = ledger.tally
    if tally.used >= tally.budget:
        return math.inf
    if tally.used % 8 == 0:
        heed_interrupt()
    if tally.used >= tally.next_report:
        tally.next_report += tally.between_reports
        report_progress()
    breach, over_caps = _mend(model, ledger.workspace, ledger.joint, ledger.chronology, tally.repairs, candidate)
    _price(model, ledger, ledger.chronology, candidate)
    value = _rank(model, tally, breach, over_caps)
    record(tally, ledger.best, ledger.curve, candidate, value)
    return value


@inner
def _mend(
    model: Packed,
    workspace: Workspace,
    joint: Joint | None,
    chronology: Chronology | None,
    repairs: bool,
    candidate: Floats,
) -> tuple[float, float]:
    """Repair the candidate if `repairs`, and return its remaining breach and its excess over the joint caps."""
    is_repaired = repairs and repair_candidate(model, workspace, joint, chronology, candidate)
    if joint is None:
        return 0.0 if is_repaired else _breach(model, candidate), 0.0
    breach = 0.0 if is_repaired else _whole_breach(model, workspace, joint, chronology, candidate)
    return breach, overshoot(joint, candidate)


class Mender:
    """Repairs and checks whole populations without pricing them, for a user's model, which sets the prices.

    `within` are lower and upper limits on each output, which hold besides the problem's own.
    """

    def __init__(self, problem: Problem, repairs: bool, penalised: bool, within: tuple[Floats, Floats] | None) -> None:
        packed = packed_for_search(problem)
        if within is not None:
            low, high = (np.clip(side.reshape(packed.low.shape), packed.low, packed.high) for side in within)
            packed = packed._replace(low=low, high=high)
        self._arguments = packed, workspace_of(problem), joint_of(problem, penalised), chronology_of(problem), repairs
        self._mend_all = _mend_all.repeated()

    def __call__(self, population: Floats) -> Floats:
        """Take a C-contiguous array of flat schedules, and return the breach of each, or 0 if it is feasible."""
        breaches = np.empty(len(population))
        self._mend_all(*self._arguments, population, breaches)
        return breaches


@kernel(SEARCHING)
def _mend_all(
    model: Packed,
    workspace: Workspace,
    joint: Joint | None,
    chronology: Chronology | None,
    repairs: bool,
    population: Floats,
    breaches: Floats,
) -> None:
    for member in range(len(population)):
        breach, over_caps = _mend(model, workspace, joint, chronology, repairs, population[member])
        is_feasible = breach <= model.tolerance and over_caps <= 1e-3 * TOLERANCE
        breaches[member] = 0.0 if is_feasible else breach + over_caps


@inner
def _whole_breach(
    model: Packed, workspace: Workspace, joint: Joint, chronology: Chronology | None, schedule: Floats
) -> float:
    if chronology is None:
        return _breach(model, schedule) + joint_breach(joint, schedule)
    return chronological_breach(model, workspace, joint, chronology, schedule) + joint_breach(joint, schedule)


@inner
def _price(model: Packed, ledger: Ledger, chronology: Chronology | None, candidate: Floats) -> None:
    """Write the candidate's total cost and emission into the tally, evaluating only the outputs that have changed."""
    size = width = len(model.units)
    has_emission = ledger.tally.has_emission
    if chronology is not None:
        width += chronology.statuses.columns
        read_statuses(chronology.statuses, candidate)
    for start in range(0, len(candidate), width):
        output = candidate[start : start + size]
        priced = ledger.priced[start : start + size]
        for unit in range(size):
            p = output[unit]
            if chronology is not None:  # noqa: SIM102 (numba drops a branch only if its test stands alone)
                if not chronology.statuses.on[start // width, unit]:
                    priced[unit] = math.nan
                    ledger.costs[start + unit] = ledger.emissions[start + unit] = 0.0
                    continue
            if p != priced[unit]:
                priced[unit] = p
                ledger.costs[start + unit] = unit_cost(model.bands, model.units[unit], p)
                if has_emission:
                    ledger.emissions[start + unit] = unit_emission(model.units[unit], p)
    cost = total(ledger.costs)
    for k in range(len(ledger.cost_shifts)):
        cost += ledger.cost_shifts[k] * candidate[k]
    if chronology is not None:
        cost += switching_costs(chronology.statuses)
    ledger.tally.last_cost = cost
    ledger.tally.last_emission = total(ledger.emissions) if has_emission else 0.0


@inner
def _rank(model: Packed, tally: Tally, breach: float, over_caps: float) -> float:
    """Return the score of the candidate last priced, by feasibility rules or by a static penalty.

    Under the rules, feasible candidates come first, by their objective. Those that only exceed a cap follow, by their
    excess, and then all others, by their breach.
    """
    objective = model.cost_weight * tally.last_cost + model.emission_weight * tally.last_emission
    over = tally.last_emission - model.emission_cap
    if tally.penalises:
        return objective + tally.penalty * (breach + max(over, 0.0) + over_caps)
    if breach > model.tolerance:
        return tally.ceiling * (4.0 + breach / (model.tolerance / TOLERANCE + breach))
    if over_caps > 1e-3 * TOLERANCE:  # more than rounding
        return tally.ceiling * (2.0 + over_caps / (1.0 + over_caps))
    if over > 1e-3 * model.cap_tolerance:
        return tally.ceiling * (2.0 + over / (model.cap_tolerance / TOLERANCE + over))
    return objective


@inner
def record(tally: Tally, best: Floats, curve: list[Checkpoint], candidate: Floats, value: float) -> None:
    """Count one evaluation, keep the candidate if it is the best so far, and extend the convergence curve."""
    tally.used += 1
    if value < tally.best_score:
        tally.best_score = value
        tally.best_cost = tally.last_cost
        tally.best_emission = tally.last_emission
        copy(candidate, best)
    checkpoint = curve[tally.recorded]
    if tally.used == checkpoint.used:
        checkpoint.score = tally.best_score
        checkpoint.cost = tally.best_cost
        checkpoint.emission = tally.best_emission
        tally.recorded += 1


@kernel(SEARCHING)
def _breach(model: Packed, schedule: Floats) -> float:
    """Return the sum of a flat schedule's violations of balance, limits, ramps and zones."""
    periods, size = model.low.shape
    breach = 0.0
    for period in range(periods):
        output = schedule[period * size : (period + 1) * size]
        breach += abs(surplus(model, output, period))
        for unit in range(size):
            p = output[unit]
            low = model.low[period, unit]
            high = model.high[period, unit]
            if period > 0:
                before = schedule[(period - 1) * size + unit]
                low = max(low, before - model.units[unit].ramp_down)
                high = min(high, before + model.units[unit].ramp_up)
            breach += max(low - p, p - high, 0.0)
            if not is_allowed(model, unit, p):
                breach += distance_to_an_edge(model, unit, p)
    return breach
