"""The layout of a search's candidate, which is that of a schedule, flattened.

Each period has its *powers*: the units' outputs, the stores' net discharges and the links' flows. With commitment a
status for each unit follows them.

To the kernels a store or a link is one more unit, with limits and a cost, but no ramps and no emission. A link adds
nothing to the whole system's balance but its losses. Where its power leaves and arrives is left to the joint limits,
and a store's energy to `chronology/stores.py`.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eeld.kernels.packed import Packed, pack, packed
from eeld.model.fleet import Fleet, Floats
from eeld.model.generator import Fuel, Generator
from eeld.model.problem import Problem
from eeld.model.storage import Storage
from eeld.model.system import System
from eeld.model.windows import Windows

ON = 0.5
"""A unit is on where its status is above this."""

_UNLIMITED = 100.0  # times all the power that there is: a device's limit above this stands for none


class Layout(NamedTuple):
    """The powers of a candidate, as a fleet and its windows. Without stores and links these are the problem's own."""

    fleet: Fleet
    windows: Windows


class _FleetWithDevices(Fleet):
    """The units, followed by a unit for each store and each link.

    The losses of links are linear: Kron's formula with B0 alone, so `B` then has a row for each unit and no columns.
    """

    def __init__(self, system: System) -> None:
        links = [Generator(-link.most_back, link.limit, cost_lin=link.cost_lin) for link in system.links]
        units = (*system.generators, *map(_as_unit, system.storage), *links)
        super().__init__(replace(system.without_joint_limits(), generators=units, losses=None))
        own = system.fleet
        self.B0, self.B00 = np.concatenate([own.B0, 1 - system.devices.delivery]), own.B00
        if links:
            self.B = np.zeros((self.size, 0))
        elif own.B.size:
            self.B = np.pad(own.B, (0, system.devices.size))

    def loss(self, output: Floats) -> Floats:
        return super().loss(output) if self.B.size else output @ self.B0

    def delivery_slopes(self, output: Floats) -> Floats:
        return super().delivery_slopes(output) if self.B.size else np.ones_like(output) - self.B0


def _as_unit(store: Storage) -> Generator:
    """A store pays for what it discharges, and nothing for what it charges."""
    bands = Fuel(-store.most_charge, 0.0), Fuel(0.0, store.power, cost_lin=store.cost_lin)
    return Generator(-store.most_charge, store.power, fuels=bands)


def layout_of(problem: Problem) -> Layout:
    if not (problem.system.links or problem.system.storage):
        return Layout(problem.system.fleet, problem.windows)
    if "layout" not in problem.memo:
        fleet = _FleetWithDevices(problem.system)
        problem.memo["layout"] = Layout(fleet, _windows_with_devices(problem, fleet))
    return problem.memo["layout"]


def packed_for_search(problem: Problem) -> Packed:
    """Return the problem with a unit for each power of a candidate, packed on first use."""
    if not (problem.system.links or problem.system.storage):
        return packed(problem)
    if "packed for search" not in problem.memo:
        own = packed(problem)
        problem.memo["packed for search"] = pack(*layout_of(problem))._replace(
            cost_weight=own.cost_weight,
            emission_weight=own.emission_weight,
            emission_cap=own.emission_cap,
            cap_tolerance=own.cap_tolerance,
        )
    return problem.memo["packed for search"]


def power_limits(windows: Windows) -> tuple[Floats, Floats]:
    """Return the least and the most of each power by period, whether its unit is on or off."""
    return np.where(windows.must_run, windows.low, 0.0), np.where(windows.may_run, windows.high, 0.0)


def candidate_limits(problem: Problem) -> tuple[Floats, Floats]:
    """Return the lower and the upper limit of each entry of a candidate."""
    windows = layout_of(problem).windows
    if not problem.system.has_commitment:
        return windows.low.flatten(), windows.high.flatten()
    low, high = power_limits(windows)
    return np.hstack([low, problem.windows.must_run]).ravel(), np.hstack([high, problem.windows.may_run]).ravel()


def cost_shifts(problem: Problem) -> Floats:
    """Return how far the linear cost of each entry of a candidate is from its mean. It is empty if none varies."""
    fleet = layout_of(problem).fleet
    if not fleet.has_cost_series:
        return np.zeros(0)
    statuses = problem.system.fleet.size * problem.system.has_commitment
    return np.pad(fleet.cost_shifts(problem.periods), ((0, 0), (0, statuses))).ravel()


def candidate_totals(problem: Problem, candidates: Floats) -> dict[str, Floats]:
    """Return the "cost" of each row, and its "emission" if the system has such curves."""
    system, fleet = problem.system, layout_of(problem).fleet
    schedules = candidates.reshape(len(candidates), problem.periods, len(system.schedule_names))
    powers = schedules[..., : fleet.size]
    parts = {"cost": fleet.costs(powers)} | ({"emission": fleet.emissions(powers)} if system.has_emission else {})
    if commitment := system.fleet.commitment:
        on = system.statuses(schedules)
        for values in parts.values():
            values[..., : system.fleet.size] *= on
        for costs, own in zip(parts["cost"], on, strict=True):
            costs[:, : system.fleet.size] += commitment.costs(own)
    return {name: values.sum(axis=(1, 2)) for name, values in parts.items()}


def _windows_with_devices(problem: Problem, fleet: Fleet) -> Windows:
    """A device's limit that stands for none is cut to all the power that there is, to keep rounding errors small."""
    windows, units = problem.windows, problem.system.fleet.size
    all_power = np.maximum(-windows.low, windows.high).sum(axis=1).max() + np.abs(windows.demand).max()
    usable = max(all_power, np.abs(problem.anchor).max(initial=0.0))
    limits = np.array([-fleet.p_min[units:], fleet.p_max[units:]])
    back, forth = np.where(limits > _UNLIMITED * all_power, np.minimum(limits, usable), limits)
    always = np.ones((problem.periods, len(back)), bool)
    return replace(
        windows,
        low=np.hstack([windows.low, -back * always]),
        high=np.hstack([windows.high, forth * always]),
        may_run=np.hstack([windows.may_run, always]),
        must_run=np.hstack([windows.must_run, always]),
    )
