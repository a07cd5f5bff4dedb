"""`eeld export`: an experiment as one file."""

import shlex
from pathlib import Path

from eeld.cli import command_parser
from eeld.cli.output import default_folder, print_list


def main(arguments: list[str]) -> int:
    parser = command_parser("export")
    parser.add_argument("experiment", nargs="?", default="eeld", help="its name in MLflow (default: eeld)")
    parser.add_argument("--out", type=Path, metavar="FILE", help="the bundle to write (default: EXPERIMENT.zip)")
    args = parser.parse_args(arguments)

    from eeld.experiments.bundles.export import export_experiment
    from eeld.experiments.store.records import SOURCE, SYSTEM
    from eeld.reports.labels import counted

    path = args.out or Path(f"{default_folder(args.experiment).name}.zip")
    exported = export_experiment(args.experiment, path)
    runs = counted(exported.runs, "run") + f" ({exported.failed:,} failed)" * bool(exported.failed)
    sources = f", with the source of {counted(exported.count(SOURCE), 'file')} of yours" * bool(exported.count(SOURCE))
    print(f"Wrote {path}: {runs} on {counted(exported.count(SYSTEM), 'system')}{sources}.")
    if count := exported.without_versions:
        print(f"It has no library versions for {counted(count, 'run')} of an earlier release, which recorded none.")
    if count := exported.without_source:
        print(f"It has no source for {counted(count, 'run')} of your own algorithms, for the same reason.")
    print_list("Left out", exported.left_out)
    print(f"To merge it elsewhere: eeld import {shlex.quote(path.name)}")
    print(f"To run it again: eeld reproduce {shlex.quote(path.name)}")
    return 1 if exported.left_out else 0
