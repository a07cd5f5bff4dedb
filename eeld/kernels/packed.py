"""A problem as plain arrays and records, which is the form that the kernels take."""

from typing import Annotated, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from eeld.kernels.records import Record
from eeld.model.fleet import Fleet, Floats
from eeld.model.gases import MOST_GROWTHS, EmissionCurves
from eeld.model.problem import Problem
from eeld.model.windows import Windows


class Band(Record):
    """A fuel band: a range of output on which cost = const + lin P + quad P² + amp |sin(freq (low − P))|."""

    low: float
    high: float
    const: float
    lin: float
    quad: float
    amp: float
    freq: float


class Segment(Record):
    """A range of output within a unit's limits that holds no prohibited operating zone."""

    low: float
    high: float


class Unit(Record):
    """One generator. Its bands and its segments run from `first_…` up to but not including `end_…`."""

    first_band: int
    end_band: int
    first_segment: int
    end_segment: int
    em_const: float
    em_lin: float
    em_quad: float
    growths: int  # the exponential terms of its emission that are in use
    em_amp: Annotated[Floats, MOST_GROWTHS]
    em_rate: Annotated[Floats, MOST_GROWTHS]
    ramp_up: float
    ramp_down: float
    B0: float


class Packed(NamedTuple):
    """The data of a `Fleet`, the `Windows` of one demand, and the objective and emission cap of one problem."""

    units: list[Unit]
    bands: list[Band]
    segments: list[Segment]
    B: Floats  # no rows without losses
    B00: float
    demand: Floats
    low: Floats  # by period and unit
    high: Floats
    tolerance: float
    cost_weight: float
    emission_weight: float
    emission_cap: float  # infinite for none
    cap_tolerance: float


_tables: WeakKeyDictionary[Fleet, tuple[list[Unit], list[Band], list[Segment]]] = WeakKeyDictionary()


def pack(fleet: Fleet, windows: Windows) -> Packed:
    """Pack a fleet and its windows as a least-cost problem without an emission cap."""
    if fleet not in _tables:
        bands = Band.table(len(fleet.band_unit), **fleet.bands._asdict())
        segments = Segment.table(len(fleet.segments.low), **fleet.segments._asdict())
        _tables[fleet] = unit_table(fleet, fleet.em), bands, segments
    return Packed(
        *_tables[fleet],
        B=fleet.B,
        B00=fleet.B00,
        demand=windows.demand,
        low=windows.low,
        high=windows.high,
        tolerance=windows.tolerance,
        cost_weight=1.0,
        emission_weight=0.0,
        emission_cap=np.inf,
        cap_tolerance=0.0,
    )


def packed(problem: Problem) -> Packed:
    """Return the problem with its objective and emission cap, packed on first use."""
    if "packed" not in problem.memo:
        problem.memo["packed"] = pack(problem.system.fleet, problem.windows)._replace(
            cost_weight=float(problem.cost_weight),
            emission_weight=float(problem.emission_weight),
            emission_cap=np.inf if problem.emission_cap is None else float(problem.emission_cap),
            cap_tolerance=problem.cap_tolerance,
        )
    return problem.memo["packed"]


def unit_table(fleet: Fleet, em: EmissionCurves) -> list[Unit]:
    """Return a record for each unit, with the curves `em` as its emission."""
    amps, rates = np.zeros((2, fleet.size, MOST_GROWTHS))
    growths = np.zeros(fleet.size, dtype=np.int64)
    for amp, rate in zip(em.amp, em.rate, strict=True):
        units = np.flatnonzero(amp)
        amps[units, growths[units]] = amp[units]
        rates[units, growths[units]] = rate[units]
        growths[units] += 1
    return Unit.table(
        fleet.size,
        first_band=fleet.band_start[:-1],
        end_band=fleet.band_start[1:],
        first_segment=fleet.segment_start[:-1],
        end_segment=fleet.segment_start[1:],
        ramp_up=fleet.ramp_up,
        ramp_down=fleet.ramp_down,
        B0=fleet.B0,
        em_const=em.const,
        em_lin=em.lin,
        em_quad=em.quad,
        growths=growths,
        em_amp=amps,
        em_rate=rates,
    )
