"""The layout of a search's candidate: in each period, the units' outputs and then the links' flows.

To the kernels a link is one more unit. It has limits and a linear cost, no ramps and no emission, and it adds nothing
to the whole system's balance but its losses. Where its power leaves and arrives is left to the joint limits.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eeld.kernels.packed import Packed, pack, packed
from eeld.model.fleet import Fleet, Floats
from eeld.model.generator import Generator
from eeld.model.problem import Problem
from eeld.model.system import System
from eeld.model.windows import Windows

_UNLIMITED = 100.0  # times all the power that there is: a link's limit above this stands for none


class Layout(NamedTuple):
    """The columns of a candidate, as a fleet and its windows. Without links these are the problem's own."""

    fleet: Fleet
    windows: Windows


class _FleetWithLinks(Fleet):
    """The units, followed by a unit for each link.

    Its losses are linear: Kron's formula with B0 alone, so `B` has a row for each unit and no columns.
    """

    def __init__(self, system: System) -> None:
        links = [Generator(-link.most_back, link.limit, cost_lin=link.cost_lin) for link in system.links]
        super().__init__(replace(system.without_joint_limits(), generators=(*system.generators, *links)))
        self.B = np.zeros((self.size, 0))
        self.B0[-len(links) :] = 1 - system.devices.delivery[-len(links) :]

    def loss(self, output: Floats) -> Floats:
        return output @ self.B0

    def delivery_slopes(self, output: Floats) -> Floats:
        return np.ones_like(output) - self.B0


def layout_of(problem: Problem) -> Layout:
    if not problem.system.links:
        return Layout(problem.system.fleet, problem.windows)
    if "layout" not in problem.memo:
        fleet = _FleetWithLinks(problem.system)
        problem.memo["layout"] = Layout(fleet, _windows_with_links(problem, fleet))
    return problem.memo["layout"]


def packed_for_search(problem: Problem) -> Packed:
    """Return the problem with a unit for each column of a candidate, packed on first use."""
    if not problem.system.links:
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


def _windows_with_links(problem: Problem, fleet: Fleet) -> Windows:
    """A link's limit that stands for none is cut to all the power that there is, to keep rounding errors small."""
    windows, units = problem.windows, problem.system.fleet.size
    all_power = np.maximum(-windows.low, windows.high).sum(axis=1).max() + np.abs(windows.demand).max()
    usable = max(all_power, np.abs(problem.anchor).max(initial=0.0))
    limits = np.array([-fleet.p_min[units:], fleet.p_max[units:]])
    back, forth = np.where(limits > _UNLIMITED * all_power, np.minimum(limits, usable), limits)
    low = np.hstack([windows.low, np.tile(-back, (problem.periods, 1))])
    high = np.hstack([windows.high, np.tile(forth, (problem.periods, 1))])
    return replace(windows, low=low, high=high)
