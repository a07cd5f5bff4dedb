"""The arguments that name a system, say how to read it and pose its problem, shared by the commands."""

import argparse
import json
import sys
import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from eeld.errors import EeldError
from eeld.problem_options import OPTIONS, PROBLEM_KEYS, READER_KEYS, ProblemOptions

if TYPE_CHECKING:
    from eeld.model.system import System

_FILE_OPTIONS = {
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
        help="a name from `eeld systems`, a CSV, text, xlsx, YAML, MATPOWER or pglib-uc file, or a PyPSA folder",
    )
    _add_flags(parser.add_argument, READER_KEYS)
    group = parser.add_argument_group("reading a file")
    group.add_argument(
        "--columns",
        action="append",
        metavar="HEADER=FIELD,...",
        help="what headers mean, as in a=cost_quad,Leistung=p_max,Notes=ignore",
    )
    for name, (metavar, text) in _FILE_OPTIONS.items():
        group.add_argument(flag(name), metavar=metavar, help=text)


def add_problem_arguments(parser: argparse.ArgumentParser) -> None:
    _add_flags(parser.add_argument_group("the problem").add_argument, PROBLEM_KEYS)


def add_code_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags for the options of an algorithm, and for a user's model with its own."""
    add = parser.add_argument
    pairs: dict[str, Any] = {"action": "append", "default": [], "type": _named_value, "metavar": "NAME=VALUE"}
    add("--option", help="an option of the algorithm", **pairs)
    add("--model", metavar="FILE", help="your own model, as a .py file; one that stands alone needs no SYSTEM")
    add("--model-option", help="an option of it", **pairs)


def _named_value(text: str) -> tuple[str, object]:
    """Read an option that is written as NAME=VALUE."""
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"write {text!r} as NAME=VALUE, such as population=30")
    for read in (json.loads, float):
        with suppress(ValueError):
            return name, read(value)
    return name, {"True": True, "False": False, "None": None}.get(value, value)


def _add_flags(add: Callable[..., object], names: Iterable[str]) -> None:
    for name in names:
        default, doc, syntax = OPTIONS[name].default, OPTIONS[name].metadata["doc"], OPTIONS[name].metadata["syntax"]
        if syntax:
            add(flag(name), type=syntax.read, default=default, metavar=syntax.metavar, help=doc + syntax.flag_hint)
        elif default is not True:
            add(flag(name), action=argparse.BooleanOptionalAction, default=default, help=doc)
        if default is True:
            add(flag(name, False), dest=name, action="store_false", help=f"do not {doc}")


def flag(name: str, value: object = True) -> str:
    """Return the flag that gives an option this value."""
    return ("--no-" if value is False else "--") + name.replace("_", "-")


def system_from_arguments(arguments: argparse.Namespace) -> "System":
    """The system that the arguments name. How it was read goes to stderr, so that stdout stays clean."""
    system = quietly_loaded(arguments)
    _say(system.notes)
    return system


def system_and_options(arguments: argparse.Namespace) -> tuple["System", ProblemOptions]:
    """The system that the arguments name, and the options that are still to be applied to it.

    A load profile is read here, so that its notes go to stderr too. The options then hold its loads and the length of
    its periods, and the system has the reserve, with all its series cut to those periods.
    """
    from eeld.formats.arguments import system_and_profile, with_reserve
    from eeld.formats.log import ReadingLog
    from eeld.formats.series.matching import matched_to_demand

    system = system_from_arguments(arguments)
    options = ProblemOptions(**{name: getattr(arguments, name) for name in OPTIONS})
    if not isinstance(options.demand, str):
        return system, options
    system, profile = system_and_profile(system, options.demand, options.period_hours, options.reserve)
    _say(profile.notes)
    log = ReadingLog(system.name)
    system = matched_to_demand(with_reserve(system, options.reserve), profile.loads, profile.period_hours, {}, log)
    _say(log.notes)
    return system, replace(options, demand=profile.loads, period_hours=profile.period_hours, reserve=None)


def options_alone(arguments: argparse.Namespace) -> ProblemOptions:
    """The options of a problem without a system. A flag that says how to read one is refused."""
    usual = dict.fromkeys((*_FILE_OPTIONS, "columns")) | {name: OPTIONS[name].default for name in READER_KEYS}
    for name, default in usual.items():
        if (value := getattr(arguments, name)) != default:
            raise EeldError(f"{flag(name, value)} says how to read a system, and none is named.")
    return ProblemOptions(**{name: getattr(arguments, name) for name in OPTIONS})


def quietly_loaded(arguments: argparse.Namespace, **changes: Any) -> "System":
    from eeld.formats import load_system
    from eeld.formats.log import ReadingWarning

    options = {name: getattr(arguments, name) for name in (*_FILE_OPTIONS, *READER_KEYS)}
    options["columns"] = ",".join(arguments.columns) if arguments.columns else None
    options["period_hours"] = getattr(arguments, "period_hours", None)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ReadingWarning)  # the notes hold them
        return load_system(arguments.system, **options | changes)


def _say(notes: Iterable[str]) -> None:
    for note in notes:
        print(note, file=sys.stderr)
