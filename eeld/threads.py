"""The use of threads. The last bits of linear algebra depend on their number, and a seed must give the same bits."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController


@contextmanager
def one_thread() -> Iterator[None]:
    """Linear algebra on one thread. threadpoolctl's own `limit` describes every library, which a small solve feels."""
    libraries = _controller("scipy.linalg" in sys.modules).lib_controllers
    counts = [(library, library.get_num_threads()) for library in libraries]
    several = [(library, count) for library, count in counts if count not in (1, None)]
    try:
        for library, _ in several:
            library.set_num_threads(1)
        yield
    finally:
        for library, count in several:
            library.set_num_threads(count)


@cache
def _controller(with_scipy: bool) -> ThreadpoolController:
    """It finds the libraries that are loaded when it is made, and SciPy brings its own."""
    return ThreadpoolController()


def usable_cores() -> int:
    """Those that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
