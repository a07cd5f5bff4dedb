"""How many cases a slow random test runs. A seed that has caught a fault is listed in its test, and always runs."""

import os


def seed_count(first, every, variable=""):
    """`first` by default and `every` with --all-seeds, unless the environment's `variable` gives a number."""
    return int(os.environ.get(variable) or (every if os.environ.get("EELD_ALL_SEEDS") else first))
