"""`eeld reproduce`: a bundle's runs, run again and compared."""

import math
from pathlib import Path
from typing import TYPE_CHECKING

from eeld.cli import command_parser
from eeld.cli.output import print_list
from eeld.errors import EeldError
from eeld.options import whole_number

if TYPE_CHECKING:
    from eeld.experiments.bundles.reproduce import Reproduction

_EXIT_CODES = """It exits 0 if every run matches, 1 if one differs or a bound is false, 2 if the bundle is refused, and
3 if nothing is at fault but some runs were skipped or cut short by a time limit."""


def main(arguments: list[str]) -> int:
    parser = command_parser("reproduce")
    parser.epilog = _EXIT_CODES
    parser.add_argument("bundle", type=Path, help="a file that `eeld export` wrote")
    parser.add_argument("--trust", action="store_true", help="also run the bundle's code, with all your permissions")
    parser.add_argument("--sample", type=int, metavar="N", help="run only N, spread over the problems and algorithms")
    parser.add_argument("--seed", type=int, default=0, help="draws the sample (default: 0)")
    parser.add_argument(
        "--bound-seconds",
        type=float,
        default=10.0,
        metavar="S",
        help="the time to prove each problem's bound again (default: 10); 0 checks no bounds",
    )
    parser.add_argument("--all", action="store_true", help="name every run, also those that match")
    args = parser.parse_args(arguments)
    if args.sample is not None:
        whole_number("--sample", args.sample, 1)
    if not 0 <= args.bound_seconds < math.inf:
        raise EeldError(f"--bound-seconds must be a number of at least 0, not {args.bound_seconds:g}.")

    from eeld.experiments.bundles.bundle import open_bundle
    from eeld.experiments.bundles.reproduce import reproduce

    with open_bundle(args.bundle) as bundle:
        found = reproduce(bundle, args.trust, args.sample, args.seed, args.bound_seconds)
    _print(found, args.all)
    if found.differing or found.false_bounds:
        return 1
    return 3 if found.skipped or found.timed or not found.matching else 0


def _print(found: "Reproduction", in_full: bool) -> None:
    from eeld.reports.labels import counted

    differing = len(found.differing) + len(found.timed)
    done = len(found.matching) + differing
    print(
        f"Ran {done:,} of {counted(found.runs, 'run')}: {len(found.matching):,} the same to the bit, {differing:,} not."
    )
    lists = {
        "The same to the bit": found.matching if in_full or done < found.runs or differing else [],
        "DIFFERENT, with the bundle's value first": found.differing,
        "Different, as runs that a time limit cuts short may be": found.timed,
        "Skipped": [f"{name}, {counted(runs, 'run')}: {reason}" for (name, reason), runs in found.skipped.items()],
        "FALSE bounds": found.false_bounds,
        "Bounds that are neither proven nor refuted; more --bound-seconds may tell": found.open_bounds,
    }
    for heading, lines in lists.items():
        print_list(heading, lines, in_full)
    if found.failed:
        print(f"Not run: {counted(found.failed, 'run')} that the bundle has as failed.")
    if found.confirmed_bounds:
        print(f"Proven again: the bound of {counted(len(found.confirmed_bounds), 'problem')}.")
    print_list("Versions that differ", found.versions, in_full=True)
    if not found.versions:
        print("No versions differ.")
