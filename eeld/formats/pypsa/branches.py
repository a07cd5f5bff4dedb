"""Reads PyPSA's lines and transformers as lines of the DC power flow, and its links."""

import math
import re
from typing import NamedTuple

from eeld.formats import limits
from eeld.formats.log import quoted
from eeld.formats.pypsa.standard_types import LINE_TYPES, TRANSFORMER_TYPES, TransformerType
from eeld.formats.pypsa.tables import Components
from eeld.model.network import Line, Link

BASE = 100.0  # MVA. PyPSA's own per-unit values are on 1 MVA


class _Circuit(NamedTuple):
    """The electrical data of a branch. The reactance is per unit on 1 MVA, and the rating is in MVA."""

    reactance: float
    rating: float
    tap: float = 1.0
    shift: float = 0.0
    obeys_angle_limit: bool = True


def read_branches(parts: dict[str, Components]) -> tuple[Line, ...]:
    """Return the lines, and then the transformers. One that is not active is kept, out of service."""
    lines, transformers, buses = parts["lines"], parts["transformers"], parts["buses"]
    prefix = "transformer " * any(name in lines.index for name in transformers.names)
    found = []
    for branches, circuit_of, label in ((lines, _line, ""), (transformers, _transformer, prefix)):
        unrated, stiff = [], []
        for row, name in enumerate(branches.names):
            start, end = branches.text(row, "bus0"), branches.text(row, "bus1")
            if missing := [bus for bus in (start, end) if bus not in buses.index]:
                branches.fault(row, f"the bus {quoted(missing[0])} is not in buses.csv.")
            elif not branches.is_active(row):
                found.append(Line(start, end, 0.0, label + name, in_service=False))
            elif circuit := circuit_of(parts, row):
                x, limit = BASE * circuit.reactance, _limit(branches, row, circuit)
                found.append(Line(start, end, x, label + name, limit, tap=circuit.tap, shift=circuit.shift))
                if limit == 0:
                    unrated += [row] * (not branches.is_set(row, "s_nom_extendable"))
                elif x == 0:
                    stiff.append(row)
                else:
                    for _, sentence in found[-1].faults():
                        branches.fault(row, sentence)
        branches.refuse(unrated, "a rating of 0 holds the flow at 0, which is not modelled", "Give s_nom, or inf")
        branches.refuse(
            stiff,
            "the DC power flow cannot take a reactance of zero",
            "Give x, or a type and a length. Between buses whose carrier is not AC, PyPSA takes r instead",
        )
    return tuple(found)


def read_links(parts: dict[str, Components]) -> tuple[Link, ...]:
    """Return the active links. Each must join two buses, and be free to carry nothing."""
    links, found = parts["links"], []
    further = [links.sheet.column(key) for key in links.sheet.header[1:] if re.fullmatch(r"bus([2-9]|\d\d+)", key)]
    branching = [row for row in links.active if any(column[row] for column in further)]
    links.refuse(branching, "links with more than two buses are not modelled", "Remove bus2 and those after it")
    for row in links.active:
        start, end, nominal = links.text(row, "bus0"), links.text(row, "bus1"), links.value(row, "p_nom")
        if nominal == math.inf:
            nominal = limits.ENDLESS_POWER
            links.log.note(limits.endless_note(links.names[row][:60]))
        least, most = (nominal * links.value(row, key) for key in ("p_min_pu", "p_max_pu"))
        efficiency, cost = links.value(row, "efficiency"), links.value(row, "marginal_cost")
        link = Link(start, end, most, links.names[row], None if least == -most else 0.0 - least, efficiency, cost)
        if missing := [bus for bus in (start, end) if bus not in parts["buses"].index]:
            links.fault(row, f"the bus {quoted(missing[0])} is not in buses.csv.")
        elif least > 0 or most < 0:
            links.fault(row, "a link that must run is not modelled. Keep p_min_pu at most 0, and p_max_pu at least 0.")
        elif least < 0 and (efficiency != 1 or cost):
            links.fault(
                row,
                "a two-way link with an efficiency or a marginal_cost is not modelled, since PyPSA lets it gain power "
                "or money on the way back. Set p_min_pu to 0, and add a second link for the way back.",
            )
        else:
            for _, sentence in link.faults():
                links.fault(row, sentence)
        found.append(link)
    return tuple(found)


def _limit(branches: Components, row: int, circuit: _Circuit) -> float | None:
    """Return the most that a branch may carry, by its rating and its angle limit, or None if there is no limit."""
    limit = circuit.rating * branches.value(row, "s_max_pu")
    angle = branches.value(row, "v_ang_max")
    if math.isfinite(angle) and circuit.shift:
        branches.fault(row, "a limit on the angle (v_ang_max) beside a phase shift is not modelled. Remove one.")
    elif math.isfinite(angle) and circuit.reactance * circuit.tap and circuit.obeys_angle_limit:
        limit = min(limit, math.radians(angle) / (circuit.reactance * circuit.tap))
    return None if limit == math.inf else limit


def _is_ac(buses: Components, branches: Components, row: int) -> bool:
    ends = {buses.text(buses.index[branches.text(row, key)], "carrier") in ("", "AC") for key in ("bus0", "bus1")}
    if len(ends) > 1:
        branches.fault(row, "it joins an AC bus to one of another carrier. Give both buses the same carrier.")
    return True in ends


def _line(parts: dict[str, Components], row: int) -> _Circuit | None:
    """Return the circuit of a line, from its own values or its type. Return None after logging a fault."""
    lines, buses, own_types = parts["lines"], parts["buses"], parts["line_types"]
    is_ac, kind = _is_ac(buses, lines, row), lines.text(row, "type")
    key = "x" if is_ac else "r"
    ohms, parallel = lines.value(row, key), lines.value(row, "num_parallel")
    if kind:
        if kind in LINE_TYPES:
            resistance, reactance = LINE_TYPES[kind]
            per_km = reactance if is_ac else resistance
        elif kind in own_types.index:
            per_km = own_types.value(own_types.index[kind], f"{key}_per_length")
        else:
            lines.fault(row, f"{quoted(kind)} is no standard type. Add it to line_types.csv, or give x and no type.")
            return None
        if not parallel > 0:
            lines.fault(row, "num_parallel must be above 0. For a line that is not built, set active to False.")
            return None
        ohms = per_km * lines.value(row, "length") / parallel
    voltage = buses.value(buses.index[lines.text(row, "bus0")], "v_nom")
    if not 1e-9 < voltage < 1e9:
        lines.fault(row, f"v_nom of its bus0 is {voltage:g}: give the voltage in kV.")
        return None
    carrier = lines.text(row, "carrier") or ("AC" if is_ac else "")
    if lines.is_set(row, "v_ang_max") and carrier == "AC" and not is_ac:
        lines.fault(row, "its carrier is AC, with an angle limit, but its buses are not AC. Give them one carrier.")
    elif lines.is_set(row, "v_ang_max") and carrier != "AC":
        lines.log.note(f"As in PyPSA, v_ang_max does not limit line {lines.names[row][:60]}, whose carrier is not AC.")
    return _Circuit(ohms / voltage**2, lines.value(row, "s_nom"), obeys_angle_limit=carrier == "AC")


def _transformer(parts: dict[str, Components], row: int) -> _Circuit | None:
    """Return the circuit of a transformer, from its own values or its type. Return None after logging a fault."""
    transformers, own_types = parts["transformers"], parts["transformer_types"]
    is_ac, name = _is_ac(parts["buses"], transformers, row), transformers.text(row, "type")
    if transformers.value(row, "phase_shift_min") < transformers.value(row, "phase_shift_max"):
        transformers.fault(row, "an optimised phase shift is not modelled. Remove phase_shift_min and phase_shift_max.")
    if not name:
        keys = ("x" if is_ac else "r", "s_nom", "tap_ratio", "phase_shift")
        reactance, rating, tap, shift = (transformers.value(row, key) for key in keys)
        return _Circuit(reactance / rating if rating else 0.0, rating, tap, shift)
    if name in TRANSFORMER_TYPES:
        kind = TRANSFORMER_TYPES[name]
    elif name in own_types.index:
        kind = TransformerType(*(own_types.value(own_types.index[name], key) for key in TransformerType._fields))
    else:
        transformers.fault(row, f"{quoted(name)} is no standard type. Add it to transformer_types.csv, or give x.")
        return None
    parallel = transformers.value(row, "num_parallel")
    if not (parallel > 0 and kind.s_nom > 0 and 0 <= kind.vscr <= kind.vsc):
        transformers.fault(row, "num_parallel and its type's s_nom must be above 0, and vsc at least vscr.")
        return None
    percent = math.sqrt((kind.vsc - kind.vscr) * (kind.vsc + kind.vscr)) if is_ac else kind.vscr
    tap = 1 + (transformers.value(row, "tap_position") - kind.tap_neutral) * kind.tap_step / 100
    return _Circuit(percent / 100 / parallel / kind.s_nom, kind.s_nom, tap, kind.phase_shift)
