"""Writes a system as YAML or CSV that reads back as the same system."""

import json
import re
from collections.abc import Iterator, Sequence
from typing import Any

from eeld.formats.cells.numbers import is_blank
from eeld.formats.csv_writer import csv_text, looks_like_formula
from eeld.formats.table.fleet import needs_apostrophe
from eeld.model.generator import COMMITMENT_TERMS, Generator
from eeld.model.system import COST_TERMS, EMISSION_TERMS, System

_OPTIONAL = (("valve_amp", "valve_freq"), EMISSION_TERMS[:3], EMISSION_TERMS[3:])
_LIMITS = ("p_prev", "ramp_up", "ramp_down", "reserve_max")
_STEPS = (("hot_after", "start_cost"), ("warm_after", "warm_start_cost"), ("cold_after", "cold_start_cost"))
_PLAIN_KEY = re.compile(r"(?!(?i:yes|no|on|off|true|false|null)$)[A-Za-z][A-Za-z0-9_]*")
_UNPRINTABLE = re.compile("[\x7f-\xa0\xad\u200b-\u200f\u2028-\u202e\u2060\ud800-\udfff\ufeff\ufffe\uffff]")


def yaml_text(system: System) -> str:
    """Return the system as YAML, with a line for each unit, store, constraint, bus, line, link and row of B."""
    lines = []
    for key, value in system.to_dict().items():
        if key in ("generators", "storage", "constraints"):
            lines += [f"{key}:", *(f"  - {_flow(device)}" for device in value)]
        elif key == "network":
            lines += ["network:", f"  base: {_flow(value['base'])}"]
            for part, items in value.items():
                if part != "base":
                    lines += [f"  {part}:" + " []" * (not items), *(f"    - {_flow(item)}" for item in items)]
        elif key == "losses":
            lines += ["losses:", "  B:", *(f"    - {_flow(row)}" for row in value["B"])]
            lines += [f"  {part}: {_flow(value[part])}" for part in ("B0", "B00") if part in value]
        else:
            lines.append(f"{key}: {_flow(value)}")
    return "\n".join(lines) + "\n"


def _flow(value: Any) -> str:
    """Return a value as YAML on one line."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_key(key)}: {_flow(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_flow, value)) + "]"
    if isinstance(value, str):
        return _UNPRINTABLE.sub(lambda match: f"\\u{ord(match[0]):04x}", json.dumps(value, ensure_ascii=False))
    if isinstance(value, bool):
        return str(value).lower()
    return re.sub(r"^(-?\d+)e", r"\1.0e", repr(value))  # YAML 1.1 takes 1e-06 for text


def _key(key: str) -> str:
    """Return a key, quoted where needed. A pollutant may have any name, and YAML 1.1 reads NO as false."""
    return key if _PLAIN_KEY.fullmatch(key) else _flow(key)


def table_text(system: System) -> str:
    """Return the system as CSV, with a row for each unit or fuel band. Other data follows in rows that start with #."""
    return csv_text([*unit_rows(system), [], *_system_rows(system)])


def lost_in_table(system: System) -> list[str]:
    """Return, in words, the parts of this system that `table_text` cannot hold."""
    texts = [system.name, system.description, system.source, *vars(system.units).values(), *system.unit_names]
    units = system.generators
    texts += [unit.carrier for unit in units]
    lost = {
        "the network": system.network is not None,
        "the units' buses": system.network is None and any(unit.bus for unit in units),
        "storage": bool(system.storage),
        "availability": any(unit.availability is not None for unit in units),
        "cost_lin by period, so it has the mean of each": any(unit.has_cost_series for unit in units),
        "min_share": any(unit.min_share is not None for unit in units),
        "the constraints": bool(system.constraints),
        "the commitment data of units that are not committable": any(
            (unit.must_run or unit.has_commitment_terms) and not unit.committable for unit in units
        ),
        "over three steps of a start cost, so it has the first two and the last": any(
            len(unit.start_steps) > len(_STEPS) for unit in units if unit.committable
        ),
        "a carrier that reads as an empty cell": any(unit.carrier and is_blank(unit.carrier) for unit in units),
        "reserve_within_ramps": system.reserve_within_ramps or any(unit.reserve_within_ramps for unit in units),
        "the reserve": system.reserve is not None,
        "the pollutants": bool(system.gases),
        "the emission caps": bool(system.emission_caps),
        "spaces around a text, or invisible characters in it": any(
            text != text.strip() or _UNPRINTABLE.search(text) or re.search("[\0\r\x1a]", text) for text in texts
        ),
        "the list around the demand of a single period": isinstance(system.demand, tuple) and len(system.demand) == 1,
    }
    return [what for what, applies in lost.items() if applies]


def unit_rows(system: System, for_file: bool = True) -> list[list[object]]:
    """Return the header and the rows of the units, with only the columns that the system uses.

    With `for_file` they hold the commitment data too, and a name that would be read as a remark or a total gets a
    leading apostrophe. A cost that is given by period is written as its mean.
    """
    units = system.generators
    parts = [part for unit in units for part in (unit, *unit.fuels)]
    names = [unit.name for unit in units if unit.name]
    banded = any(unit.fuels for unit in units) or 0 < len(set(names)) < len(units)  # lest rows be taken for bands
    header = ["name"] * bool(names) + ["p_min", "p_max"] + ["band_min", "band_max"] * banded + [*COST_TERMS[:3]]
    for group in _OPTIONAL:
        header += group if any(getattr(part, term, 0) for part in parts for term in group) else ()
    header += [key for key in _LIMITS if any(getattr(u, key) is not None for u in units)]
    header += ["zones"] * any(unit.zones for unit in units)
    header += ["carrier"] * any(unit.carrier for unit in units)
    switching = commitment_cells(system) if for_file else [{} for _ in units]
    header += switching[0]
    rows: list[list[object]] = [[*header]]
    for unit, own in zip(units, switching, strict=True):
        cells = vars(unit) | {"zones": " ".join(f"[{float(low)!r} {float(high)!r}]" for low, high in unit.zones)}
        cells |= own | {"cost_lin": unit.mean_cost_lin, "carrier": _guarded(unit.carrier) if for_file else unit.carrier}
        for band in unit.fuels or (None,):
            if band:
                cells |= {term: getattr(band, term) for term in COST_TERMS}
                cells |= {"band_min": band.p_min, "band_max": band.p_max}
            name = _guarded(unit.name) if for_file else unit.name
            rows.append([name if key == "name" else cells.get(key) for key in header])
            cells = {}
    return rows


def commitment_cells(system: System) -> list[dict[str, object]]:
    """Return each unit's commitment data under the headers of a table, with only the columns that some unit uses."""
    rows = [_commitment_data(unit) if unit.committable else {} for unit in system.generators]
    order = ["must_run", *COMMITMENT_TERMS[:2], *(key for step in _STEPS for key in step), *COMMITMENT_TERMS[3:]]
    keys = [key for key in order if any(key in row for row in rows)]
    return [
        {"committable": "yes" if unit.committable else "no"} | {key: row.get(key) for key in keys}
        if system.has_commitment
        else {}
        for unit, row in zip(system.generators, rows, strict=True)
    ]


def _commitment_data(unit: Generator) -> dict[str, object]:
    data = {key: getattr(unit, key) for key in COMMITMENT_TERMS if getattr(unit, key) != getattr(Generator, key)}
    if isinstance(unit.start_cost, tuple):
        hot, *colder = unit.start_cost
        steps = [hot, colder[0] if colder[1:] else None, colder[-1] if colder else None]
        for keys, step in zip(_STEPS, steps, strict=True):
            data |= zip(keys, step, strict=True) if step else ()
    return data | ({"must_run": "yes"} if unit.must_run else {})


def _system_rows(system: System) -> Iterator[Sequence[object]]:
    texts = {"system": system.name, "description": system.description, "source": system.source}
    texts |= {f"{key}_unit": label for key, label in vars(system.units).items()}
    yield from ([f"# {key}", _guarded(text)] for key, text in texts.items() if text)
    if system.demand is not None:
        yield ["# demand", *(system.demand if isinstance(system.demand, tuple) else [system.demand])]
    if system.period_hours != 1:
        yield ["# period_hours", float(system.period_hours)]
    if system.has_commitment:
        yield ["# commitment", "yes"]
    if losses := system.losses:
        yield from (["# B", *row] for row in losses.B)
        yield from ([f"# {key}", *row] for key, row in (("B0", losses.B0), ("B00", [losses.B00])) if row)


def _guarded(text: str) -> str:
    return "'" + text if needs_apostrophe(text) and not looks_like_formula(text) else text  # csv_text guards formulas
