"""Reads the buses and branches of a MATPOWER case for the DC power flow."""

import math

import numpy as np

from eeld.formats.log import listed
from eeld.formats.matpower.matlab import Matrix
from eeld.formats.matpower.script import Script
from eeld.model.network import Bus, Line, Network

_REFERENCE, ISOLATED = 3, 4  # types of bus
_BUS_TYPE, _PD, _GS = 1, 2, 4
_X, _RATE_A, _RATE_B, _RATE_C, _TAP, _SHIFT, _STATUS, _ANGLES = 3, 5, 6, 7, 8, 9, 10, slice(11, 13)
_COLUMNS = {"x": _X, "limit": _RATE_A, "limit_b": _RATE_B, "limit_c": _RATE_C, "tap": _TAP, "shift": _SHIFT}
_DC_STATUS = 2
NETWORK_WIDTHS = {"bus": _GS + 1, "branch": _STATUS + 1, "dcline": _DC_STATUS + 1}


def bus_name(number: float) -> str:
    return f"{number:.15g}"


def read_network(case: Script, bus: Matrix) -> Network:
    """Return the network, with buses and branches in the file's order.

    An isolated bus has no load, and its lines are out of service.
    """
    log, base = case.log, case.value("baseMVA")
    if base.size != 1 or not 0 < base[0, 0] < math.inf:
        log.fault("", f"{case.prefix}baseMVA is missing or no number above 0. Give the base, such as 100.")
    branch = case.matrix("branch") if len(bus) > 1 else np.zeros((0, _STATUS + 1))
    _refuse_dc_lines(case)
    log.check()
    buses = _buses(case, bus)
    isolated = {bus_name(number) for number in bus[bus[:, _BUS_TYPE] == ISOLATED, 0]}
    lines = tuple(_line(case, row, numbers, buses, isolated) for row, numbers in enumerate(branch.tolist()))
    log.check()
    network = Network(tuple(buses.values()), lines, float(base[0, 0]))
    if bus[:, _GS].any():
        log.note("The load of a bus is its Pd, and what its shunt Gs takes at a voltage of 1 p.u.")
    if idle := sum(not line.in_service for line in lines):
        log.note(f"Lines out of service, which carry nothing: {idle}.")
    _mention_angle_limits(case, branch, network)
    _mention_reference_buses(case, bus, network)
    return network


def _refuse_dc_lines(case: Script) -> None:
    dc_lines = case.matrix("dcline") if case.value("dcline").size else np.zeros((0, _DC_STATUS + 1))
    for row, numbers in enumerate(dc_lines.tolist()):
        if len(numbers) > _DC_STATUS and numbers[_DC_STATUS] != 0:
            case.log.fault(
                case.place("dcline", row),
                f"DC lines (mpc.dcline) are not read, and the one from bus {numbers[0]:g} to {numbers[1]:g} is in "
                "service. Set its status to 0, export the case as YAML and add the line to its network.links. Or leave "
                "out --network.",
            )


def _buses(case: Script, bus: Matrix) -> dict[str, Bus]:
    buses: dict[str, Bus] = {}
    for row, numbers in enumerate(bus[:, : _GS + 1].tolist()):
        name = bus_name(numbers[0])
        if name in buses:
            case.log.fault(case.place("bus", row, 0), f"a second bus has the number {name}: give each its own.")
        if not math.isfinite(numbers[_GS]):
            case.log.fault(case.place("bus", row, _GS), f"{numbers[_GS]} is not a finite number.")
        buses[name] = Bus(name, 0.0 if numbers[_BUS_TYPE] == ISOLATED else numbers[_PD] + numbers[_GS])
    return buses


def _line(case: Script, row: int, numbers: list[float], buses: dict[str, Bus], isolated: set[str]) -> Line:
    start, end = bus_name(numbers[0]), bus_name(numbers[1])
    limit, limit_b, limit_c = (None if rate in (0, math.inf) else rate for rate in numbers[_RATE_A : _RATE_C + 1])
    line = Line(
        start,
        end,
        numbers[_X],
        limit=limit,
        limit_b=limit_b,
        limit_c=limit_c,
        tap=numbers[_TAP] or 1.0,
        shift=numbers[_SHIFT],
        in_service=numbers[_STATUS] != 0 and start not in isolated and end not in isolated,
    )
    faults = [(_COLUMNS.get(key, 1), sentence) for key, sentence in line.faults()]
    faults += [(at, f"bus {name} is not in mpc.bus.") for at, name in enumerate((start, end)) if name not in buses]
    if numbers[_STATUS] not in (0, 1):
        faults.append((_STATUS, f"its status is {numbers[_STATUS]:g}: give 1 for in service, or 0."))
    for column, sentence in faults:
        case.log.fault(case.place("branch", row, column), f"branch {start}-{end}: {sentence}")
    return line


def _mention_reference_buses(case: Script, bus: Matrix, network: Network) -> None:
    """Warn of an island with several reference buses. MATPOWER fixes the angle of each, which constrains the flows."""
    references = np.flatnonzero(bus[:, _BUS_TYPE] == _REFERENCE)
    if len(references) < 2 or network.faults:
        return
    islands = network.grid.island[references]
    shared = references[np.bincount(islands)[islands] > 1]
    if shared.size:
        case.log.warn(
            f"An island has more than one reference bus (type 3): {listed([network.buses[at].name for at in shared])}. "
            "Their angles are free here. MATPOWER fixes each, and may find a higher cost."
        )


def _mention_angle_limits(case: Script, branch: Matrix, network: Network) -> None:
    """Warn of lines that reach their angle limit before their rating, since angle limits are left out.

    To MATPOWER, limits of 0 and of ±360 are no limit.
    """
    if branch.shape[1] < _ANGLES.stop:
        return
    tighter = 0
    for line, (least, most) in zip(network.lines, branch[:, _ANGLES].tolist(), strict=True):
        if line.in_service and (least, most) != (0, 0):
            swing = math.degrees((line.limit or math.inf) * abs(line.x * line.tap) / network.base)
            tighter += -360 < least > line.shift - swing or 360 > most < line.shift + swing
    if tighter:
        case.log.warn(
            f"The limits on angle differences (angmin, angmax) are left out. On {tighter} of the lines they are "
            "tighter than the rating, so a solver that keeps them may find a higher cost."
        )
