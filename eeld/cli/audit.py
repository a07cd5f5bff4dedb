"""`eeld audit`: check a published dispatch or claim, or a table of them."""

import argparse
import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from eeld.cli import command_parser
from eeld.cli.output import print_json
from eeld.cli.reading import add_problem_arguments, add_system_arguments, flag, system_and_options
from eeld.errors import EeldError, unknown

if TYPE_CHECKING:
    from eeld.analysis.audits.table import ClaimTable

_FOR_ANY_TABLE = {"system", "published", "claims", "json", "out"}
_FOR_ONE_CLAIM = {"outputs", "dispatch", "statuses", "demand", "cost", "emission"}


def main(arguments: list[str]) -> int:
    """Exits 1 unless every claim holds."""
    parser = _parser()
    given = parser.parse_intermixed_args(arguments)
    if given.published or given.claims:
        _refuse_unused(parser, given)
        return _audit_table(given)
    if given.system is None:
        parser.error("name a system, or give --published or --claims")
    if given.out:
        parser.error("--out writes the page of a table of claims: give it with --published or --claims")
    if given.outputs and given.dispatch:
        parser.error("give the dispatch once: after the system, or after --dispatch")
    return _audit_one(given)


def _parser() -> argparse.ArgumentParser:
    parser = command_parser("audit")
    add_system_arguments(parser, optional=True)
    add = parser.add_argument
    add("outputs", nargs="*", metavar="DISPATCH", help="the outputs as printed, or a file that holds them")
    add("--dispatch", nargs="+", default=[], help="the same, as a flag")
    add("--statuses", nargs="+", default=[], help="1 where a unit is on and 0 where it is off, like a dispatch")
    add_problem_arguments(parser)
    add("--cost", help="the claimed cost, with the digits that were printed")
    add("--emission", help="the claimed emission, likewise")
    add("--json", action="store_true", help="print the audit as JSON; for a table of claims, a list")
    add = parser.add_argument_group("a table of claims").add_argument
    add(
        "--published",
        action="store_true",
        help="check the published figures of every built-in system, or of SYSTEM; a CSV file in its place is read as "
        "with --claims",
    )
    add("--claims", type=Path, metavar="FILE", help="check your own CSV table of claims; SYSTEM is then optional")
    add("--out", type=Path, metavar="DIR", help="write a page, a table and certificates; NAME.html for the page alone")
    return parser


def _refuse_unused(parser: argparse.ArgumentParser, given: argparse.Namespace) -> None:
    """A flag that would have no effect on a table is an error, so that no verdict is taken for what it is not."""
    defaults = vars(parser.parse_intermixed_args([]))
    used = {name for name, value in vars(given).items() if value != defaults[name]} - _FOR_ANY_TABLE
    for name in sorted(used):
        word = "a dispatch" if name == "outputs" else flag(name, getattr(given, name))
        if name in _FOR_ONE_CLAIM:
            parser.error(f"{word} is for one claim: a table gives its own in each row")
        if not (given.claims and given.system):
            parser.error(f"{word} changes a system: use it as in eeld audit SYSTEM --claims FILE")


def _audit_one(given: argparse.Namespace) -> int:
    from eeld.analysis.audits import audit
    from eeld.reports.audit import describe_audit
    from eeld.search.problems import system_and_loads

    system, demand = system_and_loads(*system_and_options(given), with_total_cap=True)
    dispatch, statuses = (" ".join(words) or None for words in (given.outputs or given.dispatch, given.statuses))
    found = audit(system, dispatch, demand, given.cost, given.emission, commitment=statuses)
    if given.json:
        print_json(found.to_dict())
    else:
        print(describe_audit(system, demand, found))
    return 0 if found.passed else 1


def _audit_table(given: argparse.Namespace) -> int:
    from eeld.analysis.audits.outcome import HOLDS
    from eeld.analysis.audits.survey import in_table_order, survey
    from eeld.reports.audit_page import check_destination, write_survey
    from eeld.reports.audit_survey import describe_survey

    heading, table = _read_table(given)
    for note in table.notes:
        print(note, file=sys.stderr)
    if given.out:
        check_destination(given.out)
    groups = survey(table.rows)
    entries = in_table_order(groups)
    if given.json:
        print(json.dumps([entry.to_dict() for entry in entries], indent=2, allow_nan=False))
    elif entries:
        print(describe_survey(groups))
    else:
        print(f"eeld has no published figures for {given.system}. Check your own with --claims FILE.")
    if given.out and entries:
        *others, last = map(str, write_survey(groups, heading, given.out))
        written = f"{', '.join(others)} and {last}" if others else last
        print(f"Wrote {written}.", file=sys.stderr if given.json else sys.stdout)
    return 0 if all(entry.verdict == HOLDS for entry in entries) else 1


def _read_table(given: argparse.Namespace) -> "tuple[str, ClaimTable]":
    """The table that the arguments name, and a heading for its page."""
    from eeld.analysis.audits.table import published_claims, read_claims
    from eeld.formats import system_names
    from eeld.formats.arguments import with_reserve

    if given.claims:
        system = None
        if given.system:
            system, options = system_and_options(given)
            system = options.applied_to(with_reserve(system, options.reserve), with_total_cap=True)
        table = read_claims(given.claims, given.system, system, given.period_hours)
        return f"Audit of the claims in {given.claims.name}", table
    if given.system is None or given.system in system_names():
        return "Audit of published figures", published_claims(given.system)
    path = Path(given.system)
    if not path.suffix and len(path.parts) < 2:
        raise EeldError(f"{unknown('system', given.system, system_names())} Or give a CSV file of claims.")
    return f"Audit of the claims in {path.name}", read_claims(path)
