"""`eeld report`."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from eeld.cli import command_parser

if TYPE_CHECKING:
    from eeld.experiments.publication import Presentation

_EXAMPLES = """examples:
  eeld report mine theirs --where system=valve13,valve40 --where 'seed=range(30)' --where 'algorithm!=ga'
  eeld report mine --name GWO 'cgwo.py chaos=false' --name PSO pso --focus GWO --linear
"""


def main(arguments: list[str]) -> int:
    parser = command_parser("report")
    parser.formatter_class, parser.epilog = argparse.RawDescriptionHelpFormatter, _EXAMPLES
    parser.add_argument(
        "experiments", nargs="*", metavar="EXPERIMENT", help="its name in MLflow (default: eeld); several are joined"
    )
    parser.add_argument("--out", type=Path, metavar="DIR", help="where to write (default: reports/EXPERIMENT)")
    parser.add_argument(
        "--where",
        action="append",
        default=[],
        metavar="KEY=VALUES",
        help="only the runs with one of these values of a logged key, or with != none of them; may be repeated",
    )
    parser.add_argument(
        "--versions",
        default="latest",
        metavar="WHICH",
        help="of an algorithm that was edited: latest (the default), all, or codes from the report's settings",
    )
    add_presentation_flags(parser)
    chosen = parser.parse_intermixed_args(arguments)

    from eeld.experiments.publication import report_experiment
    from eeld.experiments.selection.choice import Choice
    from eeld.experiments.selection.conditions import read_condition

    choice = Choice([read_condition(word) for word in chosen.where], chosen.versions)
    written = report_experiment(chosen.experiments or "eeld", chosen.out, choice, presentation(chosen))
    print(written.page.digest(written.path))
    return 0


def add_presentation_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--name",
        action="append",
        nargs=2,
        default=[],
        metavar=("NAME", "VARIANT"),
        help="show a variant under a name, as in --name 'Short steps' 'firefly alpha=0.05'; may be repeated",
    )
    parser.add_argument("--focus", metavar="NAME", help="the algorithm to set against each rival (default: your own)")
    parser.add_argument("--linear", action="store_true", help="add convergence and box plots in the objective's units")


def presentation(chosen: argparse.Namespace) -> "Presentation":
    from eeld.experiments.publication import Presentation
    from eeld.experiments.selection.names import read_name

    return Presentation([read_name(*pair) for pair in chosen.name], chosen.focus, chosen.linear)
