"""`eeld algorithms`: every algorithm, its options and what it supports."""

import inspect
import json
import textwrap
from dataclasses import MISSING, fields

from eeld.cli import command_parser


def main(arguments: list[str]) -> int:
    parser = command_parser("algorithms")
    parser.add_argument("names", nargs="*", metavar="NAME", help="show only these; your own .py file works too")
    given = parser.parse_args(arguments)

    from eeld.algorithms import ALGORITHMS, algorithm_class
    from eeld.reports.console import text_table
    from eeld.search.features import FEATURES, supported

    for kind in [algorithm_class(name) for name in given.names or ALGORITHMS]:
        print(f"{kind.name}: {inspect.cleandoc(kind.__doc__ or '').partition(chr(10))[0]}")
        taken = supported(kind.supports)
        _print_list("supports", ["limits", "ramps", "losses", *taken])
        _print_list("declines", [feature for feature in FEATURES if feature not in taken])
        print(f"  {'deterministic' if kind.deterministic else 'seeded'}; default budget {kind.default_budget:,}")
        rows = []
        for spec in fields(kind):
            default = spec.default if spec.default_factory is MISSING else spec.default_factory()
            shown = (
                "?"
                if default is MISSING
                else default
                if isinstance(default, str)
                else json.dumps(default, default=repr)
            )
            choices = ", ".join(spec.metadata.get("choices", ()))
            rows.append([f"  {spec.name}={shown}", spec.metadata.get("doc", "") + f" [{choices}]" * bool(choices)])
        print(text_table((), rows), end="\n\n")
    return 0


def _print_list(label: str, names: list[str]) -> None:
    if names:
        print(textwrap.fill(f"{label}: {', '.join(names)}", 120, initial_indent="  ", subsequent_indent="    "))
