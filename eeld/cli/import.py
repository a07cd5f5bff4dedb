"""`eeld import`: a bundle or another store, merged into this one."""

import shlex

from eeld.cli import command_parser
from eeld.cli.output import print_list


def main(arguments: list[str]) -> int:
    parser = command_parser("import")
    parser.add_argument("place", metavar="SOURCE", help="a bundle; or a store's folder, its SQLite file or its URI")
    parser.add_argument("--experiment", metavar="NAME", help="take only this experiment of a store")
    parser.add_argument("--into", metavar="NAME", help="the experiment that gets the runs; by default their own")
    args = parser.parse_args(arguments)

    from eeld.experiments.bundles.merge import import_runs
    from eeld.reports.labels import counted

    outcomes = import_runs(args.place, args.experiment, args.into)
    for merged in outcomes:
        known = f"; it had {merged.known:,} already" * bool(merged.known)
        print(f"Added {counted(merged.added, 'run')} to the experiment {merged.experiment!r}{known}.")
        print_list("Not imported, as the store has the same run with another result, given first", merged.conflicts)
        print_list("Not imported", merged.left_out)
    if any(merged.conflicts for merged in outcomes):
        print("To keep both results, import again with --into and a new name.")
    if bounded := sum(merged.bounded for merged in outcomes):
        print(
            f"The bounds and gaps of {counted(bounded, 'run')} are imported, and not proven here. Reports say so until "
            "a sweep here bounds their problems."
        )
    if unchecked := sum(merged.unchecked for merged in outcomes):
        print(
            f"The results of {counted(unchecked, 'run')} under a model are taken as given, since an import runs no "
            "code. `eeld reproduce --trust` checks them."
        )
    print(f"Tables and figures: eeld report {shlex.quote(outcomes[0].experiment)}")
    return 1 if any(merged.conflicts or merged.left_out for merged in outcomes) else 0
