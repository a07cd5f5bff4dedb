"""`eeld systems`: list the built-in systems, show one system, or export it."""

import argparse
import sys
import textwrap
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from eeld.cli import command_parser
from eeld.cli.reading import add_system_arguments, system_from_arguments
from eeld.errors import EeldError

if TYPE_CHECKING:
    from eeld.model.constraint import Constraint
    from eeld.model.system import Generator, System

_FORMATS = {".yaml": "yaml", ".yml": "yaml", ".csv": "csv"}
_WIDTH = 100
_MOST_LINES = 50  # that are shown


def main(arguments: list[str]) -> int:
    parser = command_parser("systems")
    add_system_arguments(parser, optional=True)
    parser.add_argument(
        "--export",
        metavar="TARGET",
        help="yaml or csv to print the system, or a new file that ends in .yaml or .csv to write it",
    )
    options = parser.parse_args(arguments)
    if options.system is None and options.export:
        raise EeldError("Name the system to export, as in `eeld systems textbook3 --export yaml`.")
    if options.system is None:
        _list()
    elif options.export:
        _export(options)
    else:
        _show(system_from_arguments(options), options.system)
    return 0


def _list() -> None:
    from eeld.formats import load_system, system_names

    systems = [load_system(name) for name in system_names()]
    rows = [[system.name, len(system.generators), _demand(system), _features(system)] for system in systems]
    _print_table([["system", "units", "demand", "features"], *rows])
    print("\n`eeld systems NAME` shows one, with its source and published figures.")


def _show(system: "System", source: str) -> None:
    from eeld.analysis.published import published_figures
    from eeld.formats.log import duration
    from eeld.formats.save import unit_rows

    low, high = (sum(getattr(unit, limit) for unit in system.generators) for limit in ("p_min", "p_max"))
    measures = [system.units.power, system.units.cost, *[system.units.emission] * system.has_emission]
    within = ", within the ramps" * system.reserve_within_ramps
    facts = {
        "system": system.name,
        "about": system.description,
        "source": system.source,
        "units": f"{len(system.generators)}, from {low:.10g} to {high:.10g} {system.units.power} in all",
        "demand": _demand(system),
        "period": "" if system.period_hours == 1 else duration(system.period_hours),
        "features": _features(system),
        "measures": ", ".join(measures),
        "network": _network(system),
        "reserve": "" if system.reserve is None else f"{_span(system.reserve)} {system.units.power}{within}",
        "switching": _switching(system),
        "caps": ", ".join(f"{gas} {cap:.10g}" for gas, cap in system.emission_caps),
        "weights": ", ".join(f"{gas} {weight:.10g}" for gas, weight in system.pollutant_weights),
    }
    for label, text in facts.items():
        if text:
            _print_wrapped(f"{label:<10}", text)
    header, *rows = unit_rows(system, for_file=False)
    print()
    _print_table([header, *rows])
    if any(unit.has_cost_series for unit in system.generators):
        print("Where cost_lin is given by period, this is its mean, and its range is below.")
    for table in _further_tables(system):
        print()
        _print_table(table)
    if system.losses:
        print("\nloss = P'BP + B0*P + B00")
        parts = [*(("B", row) for row in system.losses.B), ("B0", system.losses.B0), ("B00", [system.losses.B00])]
        _print_table([[label, *row] for label, row in parts if label == "B" or any(row)])
    for index, figure in enumerate(published_figures(source)):
        print("\nPublished figures" * (index == 0))
        unit = system.units.cost if figure.objective == "cost" else system.units.emission
        day = figure.demand in ("", "24h")
        demand = "over the day" if day else f"at {figure.demand} {system.units.power}"
        print(
            f"  {figure.objective} {figure.value} {unit.removesuffix('/h') if day else unit} {demand} ({figure.status})"
        )
        for label, text in (("by", figure.citation), ("read in", figure.where_read), ("dispatch", figure.dispatch)):
            if text:
                _print_wrapped(f"    {label:<10}", text)


def _further_tables(system: "System") -> Iterator[list[list[object]]]:
    """The units' commitment data, buses, series and gases, the stores, the constraints, and a small network."""
    from eeld.formats.save import commitment_cells

    units = list(zip(system.unit_names, system.generators, strict=True))
    lines = system.network.lines if system.network and len(system.network.lines) <= _MOST_LINES else ()
    names = system.network.line_names if system.network and lines else []
    links = zip(system.link_names, system.links, strict=True) if len(system.links) <= _MOST_LINES else ()
    tables: list[list[dict[str, object]]] = [
        [{"name": name} | cells for name, cells in zip(system.unit_names, commitment_cells(system), strict=True)],
        [{"name": name, "bus": unit.bus} | _series(unit) for name, unit in units],
        [{"name": name, "gas": gas.name} | _numbers(gas) for name, unit in units for gas in unit.pollutants],
        [{"store": name} | _numbers(store) for name, store in zip(system.store_names, system.storage, strict=True)],
        [{"line": name} | _numbers(line) for name, line in zip(names, lines, strict=True)],
        [{"link": name} | _numbers(link) | {"limit_back": link.most_back} for name, link in links],
        [{"constraint": one.name} | _numbers(one) | {"units": _terms(one)} for one in system.constraints],
    ]
    for rows in tables:
        keys = [key for key in next(iter(rows), ()) if any(row[key] not in (None, "") for row in rows)]
        if len(keys) > 1:
            yield [[*keys], *([row[key] for key in keys] for row in rows)]


def _numbers(part: object) -> dict[str, object]:
    """A series is shown as its range. A store's inflow is shown only if it has one."""
    values = {key: value for key, value in vars(part).items() if key not in ("name", "units")}
    values |= {key: None for key in ("inflow",) if values.get(key) == 0}
    return {key: _span(value) if isinstance(value, tuple) else value for key, value in values.items()}


def _series(unit: "Generator") -> dict[str, object]:
    costs = unit.cost_lin if unit.has_cost_series else None
    return {"availability": _span(unit.availability), "min_share": _span(unit.min_share), "cost_lin": _span(costs)}


def _terms(constraint: "Constraint") -> str:
    return ", ".join(f"{name}: {coefficient:.10g}" for name, coefficient in dict(constraint.units).items())


def _span(values: float | tuple[float, ...] | None) -> str:
    if isinstance(values, tuple):
        return f"{min(values):.10g} to {max(values):.10g}"
    return _cell(values)


def _network(system: "System") -> str:
    if system.network is None:
        return ""
    outages = ", and it must survive the loss of any" * system.contingencies
    links = f"; {len(system.links)} links" * bool(system.links)
    return f"{len(system.network.buses)} buses and {len(system.network.lines)} lines{outages}{links}"


def _switching(system: "System") -> str:
    count = sum(unit.committable and not unit.must_run for unit in system.generators)
    return f"{count} of the units may be off; their times are in hours" if system.has_commitment else ""


def _export(options: argparse.Namespace) -> None:
    from eeld.formats.csv_writer import write_text
    from eeld.formats.save import lost_in_table, table_text, yaml_text

    target = options.export
    printed = target.lower() in _FORMATS.values()
    kind = target.lower() if printed else _FORMATS.get(Path(target).suffix.lower())
    if kind is None:
        raise EeldError(f"Cannot export to {target!r}: give yaml, csv, or a file that ends in .yaml or .csv.")
    system = system_from_arguments(options)
    text = yaml_text(system) if kind == "yaml" else table_text(system)
    for lost in lost_in_table(system) if kind == "csv" else ():
        print(f"Warning: CSV cannot hold {lost}. YAML can.", file=sys.stderr)
    if printed:
        if hasattr(sys.stdout, "reconfigure"):
            sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")  # it is a file, whatever the console is
        print(text, end="")
    else:
        write_text(text, target, overwrite=False)
        print(f"Wrote {target}.", file=sys.stderr)


def _demand(system: "System") -> str:
    demand, power = system.demand, system.units.power
    if isinstance(demand, tuple):
        return f"{len(demand)} periods, {min(demand):.10g} to {max(demand):.10g} {power}"
    return "none: give one with --demand" if demand is None else f"{demand:.10g} {power}"


def _features(system: "System") -> str:
    units = system.generators
    bands = [band for unit in units for band in unit.bands]
    features = {
        "quadratic costs": any(band.cost_quad for band in bands),
        "linear costs": not any(band.cost_quad for band in bands),
        "commitment": system.has_commitment,
        "valve points": any(band.valve_amp and band.valve_freq for band in bands),
        "fuel bands": len(bands) > len(units),
        "emission": system.has_emission,
        "losses": system.losses is not None,
        "ramps": any(unit.ramp_up is not None or unit.ramp_down is not None for unit in units),
        "zones": any(unit.zones for unit in units),
        "network": system.network is not None,
        "availability": any(unit.availability is not None for unit in units),
        "links": bool(system.links),
        "costs by period": any(unit.has_cost_series for unit in units),
        "minimum shares": any(unit.min_share is not None for unit in units),
        "storage": bool(system.storage),
        "inflow": any(store.inflow for store in system.storage),
        "constraints": bool(system.constraints),
        "reserve": system.reserve is not None,
        "pollutants": bool(system.gases),
    }
    return ", ".join(name for name, present in features.items() if present)


def _print_wrapped(label: str, text: str) -> None:
    wrapper = textwrap.TextWrapper(_WIDTH, label, " " * len(label), break_long_words=False, break_on_hyphens=False)
    print(wrapper.fill(_printable(text)))


def _print_table(rows: Sequence[Sequence[object]]) -> None:
    texts = [[_cell(value) for value in row] for row in rows]
    widths = [max(len(row[at]) for row in texts if at < len(row)) for at in range(max(map(len, texts)))]
    for row in texts:
        print("  ".join(text.ljust(min(width, 60)) for text, width in zip(row, widths, strict=False)).rstrip())


def _cell(value: object) -> str:
    return "" if value is None else f"{value:.10g}" if isinstance(value, float) else _printable(str(value))


def _printable(text: str) -> str:
    """A file's text with nothing in it that a terminal would act on."""
    return "".join(character if character.isprintable() else " " for character in text)
