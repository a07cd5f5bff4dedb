"""Linear algebra on one thread. Its last bits depend on the number of threads, and a seed must give the same bits."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController


@contextmanager
def one_thread() -> Iterator[None]:
    """threadpoolctl's own `limit` first describes every library, which a small solve would feel."""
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
