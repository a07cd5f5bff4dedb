"""The memetic firefly's move on a commitment, by ruin and recreate. No schedule is evaluated here.

One or two starts or stops are moved. Other units then cover any lack of capacity, and units that are no longer needed
are switched off. Choices rest on chance, on the capacities and on the order of the priority list.
"""

import math
from typing import NamedTuple

import numpy as np

from eeld.algorithms.memetic.days import Run
from eeld.algorithms.memetic.terrain import pick
from eeld.kernels.chronology.commitment import NOTICED, capacity_gaps
from eeld.kernels.chronology.packed import Chronology
from eeld.kernels.chronology.statuses import Statuses, read_statuses, run_end, run_start, widened, write_statuses
from eeld.kernels.chronology.windows import powers_of
from eeld.kernels.compiler import SEARCHING, inner, kernel
from eeld.kernels.curves import total
from eeld.kernels.packed import Packed
from eeld.model.fleet import Floats, Ints

_DRAWS = 1000  # of a unit and a period, to find a start or a stop that can move
_SECOND_CHANCE = 0.3  # of moving a second one nearby
_ANYWHERE_CHANCE = 0.02  # of taking a drawn period that is beside no start or stop
_ONE_PERIOD_CHANCE, _FEW_PERIODS_CHANCE = 0.6, 0.2  # the other moves take a whole run
_SLIDE_CHANCE = 0.15  # of moving both ends of a run
_MOST_RIVALS = 6  # units compared for covering a period
_COVER_BY_LIST_CHANCE = 0.3  # the other moves draw those units at random
_RELEASE_CHANCE, _RELEASE_BY_LIST_CHANCE = 0.85, 0.5
_SKIP_CHANCE = 0.2  # of a unit in the priority list


class Draft(NamedTuple):
    """A commitment that is being changed."""

    statuses: Statuses
    priority: Ints
    capacities: Floats  # by period and unit
    margins: Floats  # by period: the committed capacity beyond the load and the reserve


@kernel(SEARCHING)
def switch_units(
    model: Packed, chronology: Chronology, rng: np.random.Generator, trial: Floats, margins: Floats
) -> Run:
    """Change the statuses of a feasible candidate in place, and return the periods in which any has changed."""
    statuses = chronology.statuses
    draft = Draft(statuses, chronology.merit.priority, chronology.headroom.ceilings, margins)
    read_statuses(statuses, trial)
    for period in range(len(margins)):
        load = total(trial[powers_of(model, trial, period)][: statuses.columns])
        margins[period] = NOTICED * model.tolerance - capacity_gaps(model, chronology, period, load)[0]
    run = _move_an_edge(draft, rng, Run(0, len(margins)))
    if run.first < run.end:
        if rng.random() < _SECOND_CHANCE:
            run = _both(run, _move_an_edge(draft, rng, Run(max(run.first - 1, 0), min(run.end + 1, len(margins)))))
        run = _cover(draft, rng, run)
        if rng.random() < _RELEASE_CHANCE:
            run = _release(draft, rng, run)
        write_statuses(statuses, trial)
    return run


@inner
def _both(one: Run, other: Run) -> Run:
    """Return the shortest run that holds two, of which the second may be empty."""
    return Run(min(one.first, other.first), max(one.end, other.end)) if other.first < other.end else one


@inner
def _widened(draft: Draft, unit: int, first: int, end: int, is_on: bool) -> Run:
    first, end = widened(draft.statuses, unit, first, end, is_on)
    return Run(first, end)


@inner
def _switch(draft: Draft, unit: int, run: Run, is_on: bool) -> None:
    for period in range(run.first, run.end):
        if draft.statuses.on[period, unit] != is_on:
            draft.statuses.on[period, unit] = is_on
            draft.margins[period] += draft.capacities[period, unit] if is_on else -draft.capacities[period, unit]


@kernel(SEARCHING)
def _move_an_edge(draft: Draft, rng: np.random.Generator, within: Run) -> Run:
    """Move a random start or stop, earlier or later, or now and then make a new one."""
    statuses, periods = draft.statuses, len(draft.margins)
    for _ in range(_DRAWS if len(draft.priority) else 0):
        unit = draft.priority[pick(rng, len(draft.priority))]
        period = within.first + pick(rng, within.end - within.first)
        is_on, is_later = not statuses.on[period, unit], rng.random() < 0.5
        is_edge = statuses.on[period - 1 if is_later else min(period + 1, periods - 1), unit] == is_on
        if not (is_edge or rng.random() < _ANYWHERE_CHANCE):
            continue
        draw = rng.random()
        length = 2 + pick(rng, 2) if draw < _ONE_PERIOD_CHANCE + _FEW_PERIODS_CHANCE else periods
        length = 1 if draw < _ONE_PERIOD_CHANCE else length
        if is_later:
            first, end = period, min(period + length, run_end(statuses, unit, period, not is_on))
            far = run_start(statuses, unit, period, is_on)
        else:
            first, end = max(period + 1 - length, run_start(statuses, unit, period, not is_on)), period + 1
            far = run_end(statuses, unit, period + 1, is_on) - (end - first)
        run = _widened(draft, unit, first, end, is_on)
        if run.first == run.end:
            continue
        _switch(draft, unit, run, is_on)
        statuses.pinned[period, unit] = True
        if is_edge and rng.random() < _SLIDE_CHANCE:
            other_end = _widened(draft, unit, far, far + end - first, not is_on)
            _switch(draft, unit, other_end, not is_on)
            return _both(run, other_end)
        return run
    return Run(0, 0)


@inner
def _cover(draft: Draft, rng: np.random.Generator, run: Run) -> Run:
    """Switch units on where capacity is lacking: of a few that could start, the one that adds least idle capacity."""
    rivals, is_by_list = 1 + pick(rng, _MOST_RIVALS), rng.random() < _COVER_BY_LIST_CHANCE
    changed = run
    for period in range(run.first, run.end):
        while draft.margins[period] < 0.0:
            chosen, stretch, least, found = -1, Run(0, 0), math.inf, 0
            for rank in range(len(draft.priority)):
                unit = draft.priority[rank if is_by_list else pick(rng, len(draft.priority))]
                if draft.statuses.on[period, unit]:
                    continue
                own = _widened(draft, unit, period, period + 1, True)
                if own.first == own.end:
                    continue
                idle = _idle_capacity(draft, unit, own)
                if idle < least:
                    chosen, stretch, least = unit, own, idle
                found += 1
                if found == rivals:
                    break
            if chosen < 0:  # repair will see to it
                break
            _switch(draft, chosen, stretch, True)
            draft.statuses.pinned[period, chosen] = True
            changed = _both(changed, stretch)
    return changed


@inner
def _idle_capacity(draft: Draft, unit: int, run: Run) -> float:
    """Return the capacity that the unit would add beyond what is lacking, if it were on for a run of periods."""
    idle = 0.0
    for period in range(run.first, run.end):
        if not draft.statuses.on[period, unit]:
            idle += max(draft.capacities[period, unit] + min(draft.margins[period], 0.0), 0.0)
    return idle


@inner
def _release(draft: Draft, rng: np.random.Generator, run: Run) -> Run:
    """Switch off units whose capacity is not needed, from the bottom of the priority list or in random order."""
    count, length = len(draft.priority), run.end - run.first
    is_by_list, start, way = rng.random() < _RELEASE_BY_LIST_CHANCE, pick(rng, length), 2 * pick(rng, 2) - 1
    changed = run
    for turn in range(count):
        unit = draft.priority[count - 1 - turn if is_by_list else pick(rng, count)]
        if is_by_list and rng.random() < _SKIP_CHANCE:
            continue
        for step in range(length):
            period = run.first + (start + way * step) % length
            if draft.statuses.on[period, unit] and _can_spare(draft, unit, Run(period, period + 1)):
                stretch = _widened(draft, unit, period, period + 1, False)
                if _can_spare(draft, unit, stretch):
                    _switch(draft, unit, stretch, False)
                    changed = _both(changed, stretch)
    return changed


@inner
def _can_spare(draft: Draft, unit: int, run: Run) -> bool:
    for period in range(run.first, run.end):
        if draft.statuses.on[period, unit] and draft.margins[period] < draft.capacities[period, unit]:
            return False
    return True
