"""Reads a MATPOWER case: the generators in service, their costs, and either the network or the sum of its loads."""

import math
import re
from dataclasses import replace

import numpy as np

from eeld.formats import limits
from eeld.formats.commitment import ON_FOR_LONG
from eeld.formats.log import ReadingLog, listed
from eeld.formats.matpower.matlab import Matrix
from eeld.formats.matpower.network import ISOLATED, NETWORK_WIDTHS, bus_name, read_network
from eeld.formats.matpower.script import Script
from eeld.formats.piecewise import linear_bands
from eeld.model.switching import COMMITMENT_OPTION, gains_by_stopping
from eeld.model.system import Generator, System

_BUS_TYPE, _PD, _GS, _STATUS, _PMAX, _PMIN, _RAMPS, _NCOST, _COST = 1, 2, 4, 7, 8, 9, slice(16, 19), 3, 4
_STARTUP, _SHUTDOWN = 1, 2
_WIDTHS = {"bus": _PD + 1, "gen": _PMIN + 1, "gencost": _COST}
_LEFT_OUT = {
    "dcline": "DC lines",
    "reserves": "reserves",
    "if": "interface limits",
    "softlims": "soft limits (softlims)",
    "A": "user constraints",
    "N": "user costs",
}
_AS_ONE_BUS = (
    "The network and its line limits are left out, and so are its losses: all generators and loads share one bus."
)
_SWITCHING_LEFT_OUT = (
    f"Start-up and shut-down costs are left out: no unit is switched off, unless you add {COMMITMENT_OPTION}."
)
_ENDLESS = 100  # times the load and all finite limits: what stands in for a limit of Inf


class NetworkLeftOut(str):
    """The note on a case that was read as one bus."""


def is_case(text: str) -> bool:
    return bool(re.search(r"^[ \t]*+(function\b[^\n=]*+=|mpc\.gen[ \t]*+=)", text, re.MULTILINE))


def read_case(
    text: str, name: str, log: ReadingLog, with_network: bool = False, commitment: bool | None = None
) -> System:
    """Return the system in the text of a case, and log whatever is left out or read otherwise than by MATPOWER."""
    case = Script(_WIDTHS | NETWORK_WIDTHS if with_network else _WIDTHS, log)
    case.run(text)
    bus, gen, gencost = (case.matrix(field) for field in _WIDTHS)
    log.check()
    if len(gen) > limits.UNITS:
        raise log.fatal("", limits.too_many("units", limits.UNITS))
    if len(gencost) not in (len(gen), 2 * len(gen)):
        raise log.fatal(case.place("gencost", 0), f"gencost has {len(gencost)} rows for {len(gen)} generators.")
    connected = bus[:, _BUS_TYPE] != ISOLATED
    for field, matrix, column in (("bus", bus, _PD), ("gen", gen, _STATUS)):
        for row in np.flatnonzero(~(np.abs(matrix[:, column]) < 1e30)).tolist():
            log.fault(case.place(field, row, column), f"{matrix[row, column]} is not a finite number.")
    log.check()
    network = read_network(case, bus) if with_network else None
    demand = math.fsum(np.array([bus.load for bus in network.buses]) if network else bus[connected, _PD])
    online = (gen[:, _STATUS] > 0) & ~np.isin(gen[:, 0], bus[~connected, 0])
    ends = np.abs(gen[online][:, [_PMIN, _PMAX]])
    endless = _ENDLESS * (abs(demand) + float(ends[ends < 1e30].sum()))
    rows = np.flatnonzero(online).tolist()
    overlong: list[str] = []  # the units whose cost rows are padded with more than zeros
    generators = tuple(_generator(case, row, gen[row], gencost[row], endless, overlong) for row in rows)
    if network:
        generators = tuple(replace(unit, bus=bus_name(at)) for unit, at in zip(generators, gen[rows, 0], strict=True))
        for row, unit in zip(rows, generators, strict=True):
            if unit.bus not in network.bus_index:
                log.fault(case.place("gen", row, 0), f"unit {unit.name} is at bus {unit.bus}, which is not in mpc.bus.")
    if commitment:
        generators = tuple(
            _committed(case, row, unit, gencost[row]) for row, unit in zip(rows, generators, strict=True)
        )
    if not generators:
        log.fault("", "no generator is in service.")
    log.check()
    if network:
        setting = f"The network has {len(network.buses)} buses and {len(network.lines)} lines, under the DC power flow."
    else:
        setting = _AS_ONE_BUS
    running = f"{len(generators)} generators are" if len(generators) > 1 else "1 generator is"
    summary = f"{setting} {running} in service, and the bus loads sum to {demand:.10g} MW."
    log.note(summary, str if network else NetworkLeftOut)
    remarks = {
        f"Left out as not in service: {listed([f'G{row + 1}' for row in np.flatnonzero(~online)])}.": not online.all(),
        "Isolated buses (type 4) are left out, with their loads and generators.": not connected.all(),
        "The costs of reactive power are left out.": len(gencost) > len(gen),
        _SWITCHING_LEFT_OUT: commitment is None and gencost[rows][:, [_STARTUP, _SHUTDOWN]].any(),
        ON_FOR_LONG: commitment,
        "The ramp rates in mpc.gen are left out.": np.nan_to_num(gen[online, _RAMPS]).any(),
        f"A limit of Inf was read as {endless:.10g} MW.": np.isinf(ends).any(),
    }
    log.notes += [remark for remark, applies in remarks.items() if applies]
    if overlong:
        log.warn(f"The cost rows of {listed(overlong)} hold more numbers than their n. The rest are left out.")
    if not network and bus.shape[1] > _GS and (shunts := bus[connected, _GS]).any():
        log.warn(
            f"The shunt loads (Gs) take {shunts.sum():.10g} MW at 1 p.u., and are left out of the demand on one bus. "
            "--network includes them, as MATPOWER's DC-OPF does."
        )
    if non_convex := [f"G{row + 1}" for row in rows if _has_falling_slope(gencost[row])]:
        log.warn(
            f"The piecewise-linear costs of {listed(non_convex)} are not convex. They are read through their points. "
            "MATPOWER takes the highest of their segments at every output, and may find a higher cost."
        )
    if extras := [label for field, label in _LEFT_OUT.items() if field in case.others]:
        log.warn(f"The case's {listed(extras)} are left out.")
    has_load = demand > 0 or any(unit.p_min < 0 for unit in generators)  # a dispatchable load is a negative generator
    description = "A MATPOWER case, with its network." if network else "A MATPOWER case, as one bus."
    with log.naming_the_file(name):
        return System(name, generators, demand if has_load else None, description=description, network=network)


def _has_falling_slope(cost: Matrix) -> bool:
    """Return whether a row of gencost is piecewise linear, with a segment that is less steep than the one before."""
    if cost[0] != 1:
        return False
    points = np.unique(cost[_COST : _COST + 2 * int(cost[_NCOST])].reshape(-1, 2), axis=0)
    slopes = np.diff(points[:, 1]) / np.diff(points[:, 0])
    return bool((np.diff(slopes) < -1e-9 * np.abs(slopes[1:])).any())


def _generator(case: Script, row: int, gen: Matrix, cost: Matrix, endless: float, overlong: list[str]) -> Generator:
    """Return the unit of one row of gen and gencost. `endless` stands in for a limit of Inf."""
    low, high = (
        math.copysign(endless, limit) if math.isinf(limit) else limit for limit in gen[[_PMIN, _PMAX]].tolist()
    )
    unit = Generator(low, high, f"G{row + 1}")
    for field, sentence in (faults := list(unit.faults())):
        case.log.fault(case.place("gen", row, _PMIN if field == "p_min" else _PMAX), f"unit {unit.name}: {sentence}")
    try:
        unit = _priced(unit, cost.tolist(), overlong)
        sentences = [] if faults else [sentence for _, sentence in unit.faults()]
    except ValueError as error:
        sentences = [str(error)]
    for sentence in sentences[:1]:
        case.log.fault(case.place("gencost", row), f"unit {unit.name}: {sentence}")
    return unit


def _committed(case: Script, row: int, unit: Generator, cost: Matrix) -> Generator:
    """Return the unit as a committable one, unless it takes power, or has nothing to gain or pay by stopping."""
    start_cost, stop_cost = cost[[_STARTUP, _SHUTDOWN]].tolist()
    if unit.p_min < 0 or not (start_cost or stop_cost or gains_by_stopping(unit)):
        return unit
    for column in (_STARTUP, _SHUTDOWN):
        if not 0 <= cost[column] < 1e30:
            fault = f"unit {unit.name}: a start-up or shut-down cost is a number of at least 0, not {cost[column]:g}."
            case.log.fault(case.place("gencost", row, column), fault)
    return replace(unit, committable=True, start_cost=start_cost, stop_cost=stop_cost)


def _priced(unit: Generator, row: list[float], overlong: list[str]) -> Generator:
    """Return the unit with the cost in its row of gencost, or raise a ValueError.

    If the row has more numbers than it declares, the unit's name is added to `overlong`.
    """
    model, count = row[0], row[_NCOST]
    if model not in (1, 2):
        raise ValueError(f"the cost model is {model:g}: give 1 for piecewise linear or 2 for polynomial.")
    needed = count * (2 if model == 1 else 1)
    if not (count.is_integer() and 0 <= needed <= len(row) - _COST) or any(map(math.isnan, row[: _COST + int(needed)])):
        raise ValueError(f"n is {count:g} in column 4, but the row does not hold that many terms or points.")
    numbers, padding = row[_COST : _COST + int(needed)], row[_COST + int(needed) :]
    if any(value and not math.isnan(value) for value in padding):
        overlong.append(unit.name)
    if model == 1:
        points = list(zip(numbers[::2], numbers[1::2], strict=True))
        points = [point for at, point in enumerate(points) if at == 0 or point != points[at - 1]]
        if len(points) == 1 and points[0][0] == unit.p_min == unit.p_max:
            return replace(unit, cost_const=points[0][1])
        return replace(unit, fuels=linear_bands(points, unit.p_min, unit.p_max))
    if any(numbers[:-3]):
        raise ValueError("its cost is cubic or higher, which is not supported. Fit a quadratic, or give it as points.")
    quad, lin, const = [0.0, 0.0, 0.0, *numbers][-3:]
    return replace(unit, cost_const=const, cost_lin=lin, cost_quad=quad)
