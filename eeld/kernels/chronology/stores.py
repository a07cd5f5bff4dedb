"""The stores' energy, as a window on each period's net discharge.

A backward pass finds the energies after each period from which the end can still be reached. Going forward, a store
may then do whatever keeps it among them. Since inflow may be spilled, a store's state is a range of energies.
"""

from typing import NamedTuple

import numpy as np

from eeld.kernels.compiler import SEARCHING, inner, kernel
from eeld.kernels.curves import clip
from eeld.kernels.layout import layout_of, power_limits
from eeld.kernels.records import Record
from eeld.model.fleet import Floats
from eeld.model.limits import Reserve, Stores
from eeld.model.problem import Problem


class Store(Record):
    column: int  # among the powers
    energy: float
    retention: float  # over one period
    drawn: float  # the energy that a discharge of 1 takes in one period
    stored: float  # the energy that a charge of 1 adds
    is_cyclic: bool
    start: float  # the energy before the first period's standing loss. If it is cyclic, each candidate has its own


class Energies(NamedTuple):
    """Arrays are by period and store. An energy is that at the end of the period."""

    stores: list[Store]
    inflow: Floats  # as energy
    low: Floats  # the net discharges that the store's power and the units' capacity allow
    high: Floats
    anchors: Floats  # the anchor's energies, followed by those at its start
    least: Floats  # the energies from which the end can be reached
    most: Floats
    emptiest: Floats  # those that the candidate can have, by spilling all or nothing. Row −1 is the start
    fullest: Floats


def pack_stores(problem: Problem, anchor: Floats | None) -> Energies:
    system, periods, hours = problem.system, problem.periods, problem.system.period_hours
    storage, limit = system.storage, problem.limit(Stores)
    retention = np.array([max(store.retention(hours), 1e-200) for store in storage])
    stores = Store.table(
        len(storage),
        column=system.fleet.size + np.arange(len(storage)),
        energy=[store.energy for store in storage],
        retention=retention,
        drawn=[hours / store.discharge_efficiency for store in storage],
        stored=[hours * store.charge_efficiency for store in storage],
        is_cyclic=[store.initial is None for store in storage],
        start=[store.initial or 0.0 for store in storage] / retention,
    )
    inflow, least, most = np.zeros((3, periods, len(storage)))
    anchors, emptiest, fullest = np.zeros((3, periods + 1, len(storage)))
    if limit is not None:
        inflow[:] = hours * limit.inflow
        if anchor is not None:
            anchors[:] = np.roll(limit.levels(anchor).T, -1, axis=0)
    return Energies(stores, inflow, *_discharge_limits(problem), anchors, least, most, emptiest, fullest)


def _discharge_limits(problem: Problem) -> tuple[Floats, Floats]:
    """A store must give what all else cannot, and take what all else must give. Losses leave that unknown."""
    system, windows = problem.system, layout_of(problem).windows
    units, own = system.fleet.size, slice(system.fleet.size, system.fleet.size + len(system.storage))
    least, most = power_limits(windows)
    low, high = least[:, own], most[:, own]
    if system.losses:
        return low.copy(), high.copy()
    capacity = most[:, :units].sum(axis=1)
    if reserve := problem.limit(Reserve):
        capacity = np.minimum(capacity, (reserve.available * problem.windows.may_run).sum(axis=1) - reserve.required)
    lacking = windows.demand - capacity - high.sum(axis=1)
    lost = most[:, own.stop :] @ -system.devices.delivery[len(system.storage) :]  # at most, by the links
    room = windows.demand + lost - least[:, : own.stop].sum(axis=1)
    return np.maximum(low, high + lacking[:, None]), np.minimum(high, low + room[:, None])


@inner
def energy_drawn(store: Store, discharge: float) -> float:
    return discharge * (store.drawn if discharge > 0.0 else store.stored)


@inner
def discharge_for(store: Store, energy: float) -> float:
    """Return the net discharge that draws this energy."""
    return energy / (store.drawn if energy > 0.0 else store.stored)


@kernel(SEARCHING)
def start_stores(energies: Energies, schedule: Floats) -> None:
    """Give each cyclic store the start that suits the candidate's discharges, and look back from the end."""
    for index in range(len(energies.stores)):
        if energies.stores[index].is_cyclic:
            energies.stores[index].start = _fullest_start(energies, index, schedule)
        _look_back(energies, index)


@inner
def starts_as_anchor(energies: Energies) -> bool:
    for index in range(len(energies.stores)):
        if energies.stores[index].is_cyclic and energies.stores[index].start != energies.anchors[-1, index]:
            return False
    return True


@inner
def start_as_anchor(energies: Energies) -> None:
    for index in range(len(energies.stores)):
        if energies.stores[index].is_cyclic:
            energies.stores[index].start = energies.anchors[-1, index]
            _look_back(energies, index)


@inner
def _fullest_start(energies: Energies, index: int, schedule: Floats) -> float:
    """Return the most energy with which a store can both start and end, or the nearest that its size allows."""
    store, periods = energies.stores[index], len(energies.inflow)
    width = len(schedule) // periods
    from_full = with_room = store.energy
    gained = 0.0
    kept = 1.0  # the share of the energy at the start that is left
    for period in range(periods):
        gain = energies.inflow[period, index] - energy_drawn(store, schedule[period * width + store.column])
        from_full = min(store.retention * from_full + gain, store.energy)
        gained = store.retention * gained + gain
        kept *= store.retention
    for period in range(periods - 1, -1, -1):
        drawn = energy_drawn(store, schedule[period * width + store.column])
        with_room = min(max(with_room + drawn, 0.0) / store.retention, store.energy)
    sustained = gained / (1.0 - kept) if kept < 1.0 else store.energy
    start = min(from_full, with_room, sustained)
    return start if start > 0.0 else 0.0


@inner
def _look_back(energies: Energies, index: int) -> None:
    store = energies.stores[index]
    energies.emptiest[-1, index] = energies.fullest[-1, index] = store.start
    least = store.start if store.is_cyclic else 0.0
    most = store.start if store.is_cyclic else store.energy
    for period in range(len(energies.inflow) - 1, -1, -1):
        energies.least[period, index] = least
        energies.most[period, index] = most
        least += energy_drawn(store, energies.low[period, index]) - energies.inflow[period, index]
        most += energy_drawn(store, energies.high[period, index])
        least = clip(least / store.retention, 0.0, store.energy)
        most = clip(most / store.retention, 0.0, store.energy)


@inner
def _goal(energies: Energies, index: int, period: int, is_guided: bool) -> tuple[float, float]:
    """Return the least and the most energy with which a period may end. A guided one ends with the anchor's."""
    if is_guided:
        return energies.anchors[period, index], energies.anchors[period, index]
    return energies.least[period, index], energies.most[period, index]


@inner
def discharge_window(energies: Energies, index: int, period: int, is_guided: bool) -> tuple[float, float]:
    """Return the least and the most net discharge of a store. The two cross if there is none."""
    store = energies.stores[index]
    least, most = _goal(energies, index, period, is_guided)
    to_spare = store.retention * energies.fullest[period - 1, index] + energies.inflow[period, index] - least
    too_much = store.retention * energies.emptiest[period - 1, index] - most
    low = max(discharge_for(store, too_much), energies.low[period, index])
    return low, min(discharge_for(store, to_spare), energies.high[period, index])


@inner
def carry_energies(energies: Energies, output: Floats, period: int, is_guided: bool) -> None:
    """Note the energies that a period's discharges leave."""
    for index in range(len(energies.stores)):
        store = energies.stores[index]
        least, most = _goal(energies, index, period, is_guided)
        drawn = energy_drawn(store, output[store.column])
        emptiest = store.retention * energies.emptiest[period - 1, index] - drawn
        fullest = store.retention * energies.fullest[period - 1, index] - drawn + energies.inflow[period, index]
        energies.emptiest[period, index] = clip(emptiest, least, most)
        energies.fullest[period, index] = clip(fullest, least, most)
