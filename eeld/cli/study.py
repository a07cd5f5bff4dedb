"""`eeld study`."""

import textwrap
from pathlib import Path

from eeld.cli import command_parser
from eeld.cli.report import add_presentation_flags, presentation
from eeld.cli.run import add_config_flags


def main(arguments: list[str]) -> int:
    parser = command_parser("study")
    parser.add_argument(
        "study", nargs="?", help="a built-in name or a YAML file; leave it out to list the built-in ones"
    )
    parser.add_argument(
        "overrides", nargs="*", default=[], metavar="KEY=VALUE", help="for every sweep, as 'seed=range(5)'"
    )
    parser.add_argument("--out", type=Path, metavar="DIR", help="where to write (default: reports/NAME)")
    add_config_flags(parser)
    add_presentation_flags(parser)
    chosen = parser.parse_intermixed_args(arguments)

    from eeld.experiments.study import read_study, study_names

    if chosen.study is None:
        for name in study_names():
            print(
                textwrap.fill(
                    read_study(name).description, 110, initial_indent=f"{name:<13}", subsequent_indent=" " * 13
                )
            )
        print("\nRun one with `eeld study NAME`, or your own with `eeld study FILE.yaml`.")
        return 0
    study = read_study(chosen.study)

    from eeld.experiments.publication import run_study

    written = run_study(
        study, chosen.out, chosen.overrides, presentation(chosen), chosen.config_dir, chosen.config_name
    )
    print(written.page.digest(written.path))
    return int(written.failed)
