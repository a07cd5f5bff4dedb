"""Run one experiment, or a sweep with -m: the same as `eeld run`. The keys are in conf/config.yaml."""

import sys

from eeld.cli import main

if __name__ == "__main__":
    sys.exit(main(["run", *sys.argv[1:]]))
