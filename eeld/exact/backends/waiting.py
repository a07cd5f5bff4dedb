"""Waiting for a backend in such a way that Ctrl-C is heard and progress is shown."""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from subprocess import DEVNULL, PIPE
from typing import Any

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


def in_a_process(
    work: Callable[..., object], request: object, hear: Callable[[Any], object], deadline: Deadline
) -> None:
    """Call `work(request, report)` in a child process, which is killed at the deadline. What it reports is heard here.

    That is for a backend that can go on for many seconds without looking at the clock or at a request to stop.
    """
    command = [sys.executable, "-c", f"from {__name__} import _serve; _serve()"]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    with subprocess.Popen(command, stdin=PIPE, stdout=PIPE, stderr=DEVNULL, env=environment) as child:

        def converse() -> None:
            assert child.stdin is not None and child.stdout is not None
            with suppress(EOFError, OSError, ValueError, pickle.UnpicklingError):  # as it ends, or is killed
                with child.stdin:
                    pickle.dump((work, request), child.stdin)
                while True:
                    hear(pickle.load(child.stdout))

        interruptibly(converse, child.kill, deadline)


def _serve() -> None:
    def report(news: object) -> None:
        pickle.dump(news, sys.stdout.buffer)
        sys.stdout.buffer.flush()

    work, request = pickle.load(sys.stdin.buffer)
    work(request, report)
