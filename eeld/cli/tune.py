"""`eeld tune`: an algorithm's best options, found with Optuna and tested on new seeds."""

import argparse
import shlex
from importlib.util import find_spec
from pathlib import Path

from eeld.cli import command_parser
from eeld.cli.run import add_config_flags
from eeld.errors import EeldError

_EXAMPLES = """the values to search:
  'algorithm.inertia=interval(0.1,1.2)'               any number between two ends
  'algorithm.absorption=tag(log,interval(0.01,100))'  the same on a logarithmic scale
  'algorithm.population=choice(10,20,40)'             one of these

The other keys are those of `eeld run -m`, and give the problems and the seeds of each trial.

example:
  eeld tune system=valve13,zones6 algorithm=pso 'algorithm.inertia=interval(0.1,1.2)' 'seed=range(5)' budget=2000
"""


def main(arguments: list[str]) -> int:
    parser = command_parser("tune")
    parser.formatter_class, parser.epilog = argparse.RawDescriptionHelpFormatter, _EXAMPLES
    parser.add_argument("overrides", nargs="*", metavar="KEY=VALUE", help="in Hydra's override grammar")
    parser.add_argument("--trials", type=int, default=30, metavar="N", help="the settings to try (default: 30)")
    parser.add_argument(
        "--out", type=Path, default=Path("tuned"), metavar="DIR", help="where to write (default: tuned)"
    )
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="the seed of the search itself (default: 0)")
    parser.add_argument(
        "--test-seeds", type=int, default=30, metavar="N", help="new seeds for the last comparison (default: 30)"
    )
    parser.add_argument("-m", "--multirun", action="store_true", help="accepted as in `eeld run`; tuning always sweeps")
    add_config_flags(parser)
    args = parser.parse_intermixed_args(arguments)
    if not find_spec("optuna"):
        raise EeldError("Tuning needs Optuna: install eeld with its [tune] extra, or run pip install optuna.")

    from eeld.experiments.config.composer import Composer
    from eeld.experiments.tuning.tuner import Effort, Tuner, settings_text

    effort = Effort(args.trials, args.seed, args.test_seeds)
    tuner = Tuner(Composer(args.overrides, args.config_dir, args.config_name), effort, args.out)
    tuned = tuner.run(shlex.join(["eeld", "tune", *arguments]))
    print(f"The best of {effort.trials} trials is number {tuned.best.number}: {settings_text(tuned.best.values)}\n")
    print(f"{tuned.verdict.table()}\n\n{tuned.verdict.conclusion()}\n")
    print(f"Wrote {tuned.files.config} and {tuned.files.trials}.")
    print(f"Use it with: eeld run --config-dir {shlex.quote(str(args.out))} algorithm={tuned.files.name}")
    print(f"Browse the runs with: eeld ui {shlex.quote(tuned.experiment)}")
    return 1 if tuned.failures else 0
