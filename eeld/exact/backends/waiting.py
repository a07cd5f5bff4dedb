"""Waiting for a backend in such a way that Ctrl-C is heard and progress is shown."""

import threading
from collections.abc import Callable

from eeld.exact.deadline import Deadline

BRIEF = 20_000
"""The entries of a program that is solved too soon to need a thread."""

LEAST_SECONDS = 0.05
"""What a backend is given even after the deadline."""


def interruptibly(run: Callable[[], object], stop: Callable[[], object], deadline: Deadline) -> None:
    """Run in another thread. This one only waits, so it hears Ctrl-C, and then asks the other to stop."""
    done = threading.Event()

    def work() -> None:
        try:
            run()
        finally:
            done.set()

    threading.Thread(target=work, daemon=True).start()
    try:
        while not done.wait(0.1):
            if deadline.seconds_left < -2 * LEAST_SECONDS:
                stop()
    except BaseException:
        stop()
        done.wait(0.5)
        raise
