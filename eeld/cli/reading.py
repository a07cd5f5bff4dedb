"""The arguments that name a system and say how to read it, shared by the commands."""

import argparse
import sys
import warnings
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from eeld.model.system import System

_OPTIONS = {
    "sheet": ("NAME", "the sheet that holds the units"),
    "availability": ("FILE", "a table of the share of p_max that wind, solar or other units can give in each period"),
    "loss_file": ("FILE", "a table that holds the loss coefficients B, B0 and B00"),
    "loss_sheet": ("NAME", "the sheet that holds them"),
    "loss_base": ("MVA", "the base of loss coefficients that are per unit"),
    "decimal": ("MARK", "point or comma, where the file leaves it open"),
    "encoding": ("NAME", "the encoding of the file, such as cp1251"),
}


def add_system_arguments(parser: argparse.ArgumentParser, optional: bool = False) -> None:
    parser.add_argument(
        "system",
        metavar="SYSTEM",
        nargs="?" if optional else None,
        help="a built-in name (see `eeld systems`), a CSV, text, xlsx, YAML or MATPOWER file, or a PyPSA folder",
    )
    parser.add_argument("--no-losses", action="store_true", help="leave out the transmission losses")
    parser.add_argument(
        "--network",
        action=argparse.BooleanOptionalAction,
        help="keep to the lines of the network, or put everything on one bus; by default the network is kept, "
        "except for a MATPOWER case",
    )
    parser.add_argument(
        "--pollutants",
        metavar="GAS=WEIGHT,...",
        help="the gases whose weighted sum is the emission, as in NOx=1,SO2=0.5; the others weigh 0",
    )
    group = parser.add_argument_group("reading a file")
    group.add_argument(
        "--columns",
        action="append",
        metavar="HEADER=FIELD,...",
        help="what headers mean, as in a=cost_quad,Leistung=p_max,Notes=ignore",
    )
    for name, (metavar, text) in _OPTIONS.items():
        group.add_argument("--" + name.replace("_", "-"), metavar=metavar, help=text)


def system_from_arguments(arguments: argparse.Namespace) -> "System":
    """The system that the arguments name. How it was read goes to stderr, so that stdout stays clean.

    A load profile is read with it, since it may set the length of a period: `arguments` then hold what it gave.
    The system has the outages, reserve and caps that the command was given.
    """
    system = quietly_loaded(arguments)
    for note in system.notes:
        print(note, file=sys.stderr)
    has_profile = isinstance(getattr(arguments, "demand", None), str)
    if has_profile:
        system = _with_profile(system, arguments)
    if hasattr(arguments, "reserve"):
        system = _with_terms(system, arguments)
    return _matched(system, arguments) if has_profile else system


def quietly_loaded(arguments: argparse.Namespace, **changes: Any) -> "System":
    from eeld.formats import load_system
    from eeld.formats.log import ReadingWarning

    options = {name: getattr(arguments, name) for name in (*_OPTIONS, "network", "pollutants")}
    options["columns"] = ",".join(arguments.columns) if arguments.columns else None
    options["period_hours"] = getattr(arguments, "period_hours", None)
    options["losses"] = not arguments.no_losses
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ReadingWarning)  # the notes hold them
        return load_system(arguments.system, **options | changes)


def _with_terms(system: "System", arguments: argparse.Namespace) -> "System":
    from eeld.formats.arguments import with_reserve
    from eeld.model.terms import Terms

    terms = Terms(arguments.contingencies, arguments.emergency_rating, emission_cap=arguments.emission_cap)
    return terms.folded_into(with_reserve(system, arguments.reserve))


def _with_profile(system: "System", arguments: argparse.Namespace) -> "System":
    from eeld.formats.arguments import system_and_profile

    reserve = getattr(arguments, "reserve", None)
    system, profile = system_and_profile(system, arguments.demand, arguments.period_hours, reserve)
    for note in profile.notes:
        print(note, file=sys.stderr)
    arguments.demand, arguments.period_hours = profile.loads, profile.period_hours
    return system


def _matched(system: "System", arguments: argparse.Namespace) -> "System":
    """The system with its series cut to the periods of the load profile."""
    from eeld.formats.log import ReadingLog
    from eeld.formats.series.matching import matched_to_demand

    log = ReadingLog(system.name)
    system = matched_to_demand(system, arguments.demand, arguments.period_hours, {}, log)
    for note in log.notes:
        print(note, file=sys.stderr)
    return system
