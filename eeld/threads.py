"""Linear algebra on one thread. Its last bits depend on the number of threads, and a seed must give the same bits."""

import sys
from contextlib import AbstractContextManager
from functools import cache

from threadpoolctl import ThreadpoolController


def one_thread() -> AbstractContextManager[object]:
    return _controller("scipy.linalg" in sys.modules).limit(limits=1)


@cache
def _controller(with_scipy: bool) -> ThreadpoolController:
    """It finds the libraries that are loaded when it is made, and SciPy brings its own."""
    return ThreadpoolController()
