"""Just-in-time compilation on demand: a kernel runs as plain Python until compiled code will repay its cost.

Loading numba and a cached kernel costs a fraction of a second, and compiling costs many seconds. Each is put off until
the plain work that has been done, or announced, is worth as much. numba is not imported before that.

Both modes give the same bits, and nothing but speed may depend on the mode. To that end a kernel writes small powers as
products, and takes its functions from `math` and not from NumPy. Compiled code cannot allocate arrays: callers pass in
its working memory, which avoids all reference counting.
"""

import os
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import update_wrapper
from typing import Any, Generic, ParamSpec, TypeVar

import numpy as np

from eeld.errors import EeldError, unknown
from eeld.kernels import cache

P = ParamSpec("P")
R = TypeVar("R")
F = TypeVar("F", bound=Callable[..., Any])

MODE_VARIABLE = "EELD_KERNELS"
_MODES = ("auto", "plain", "compiled")
_PATIENCE = 4.0  # seconds of plain Python that are cheaper than a compile
_PATIENCE_TO_LOAD = 0.6  # likewise, than importing numba to load a kernel from the cache


@dataclass
class Workload:
    """Kernels that are used together, and the time that they take as plain Python in this process."""

    spent: float = 0.0
    long_work_ahead: bool = False
    longest_announced: float = 0.0

    def expect(self, plain_seconds: float) -> None:
        """Announce work by its time as plain Python, so that long work runs compiled from its start."""
        self.long_work_ahead |= plain_seconds > _PATIENCE
        self.longest_announced = max(self.longest_announced, plain_seconds)

    @property
    def repays_loading(self) -> bool:
        """Whether to load cached kernels. That costs next to nothing once the first one is loaded."""
        return max(self.spent, self.longest_announced) > _PATIENCE_TO_LOAD or "eeld.kernels.jit" in sys.modules

    @property
    def repays_compiling(self) -> bool:
        return self.long_work_ahead or self.spent > _PATIENCE


SEARCHING, PROVING = Workload(), Workload()


class _Clock(threading.local):
    compiling = 0.0  # seconds spent on importing numba, compiling and loading
    in_plain_kernel = False
    plain_calls = 0
    compiled_calls = 0
    on_progress: Callable[[], None] | None = None  # set by the search that is under way
    on_handover: Callable[[], None] | None = None  # likewise


clock = _Clock()
unregistered: list[Callable[..., Any]] = []  # inner functions that numba has not been told of


def working_time() -> float:
    """A clock in seconds that stands still while kernels are compiled or loaded."""
    return time.perf_counter() - clock.compiling


class Stopwatch:
    """Measures the working time of a run on this thread, and the mode in which its kernels ran."""

    def __init__(self) -> None:
        self._started = working_time()
        self._plain_calls = clock.plain_calls
        self._compiled_calls = clock.compiled_calls

    @property
    def seconds(self) -> float:
        return working_time() - self._started

    @property
    def mode(self) -> str:
        """One of "plain", "compiled", "mixed" (some calls in each mode) and "unused" (no kernel was called)."""
        ran_plain = clock.plain_calls > self._plain_calls
        if clock.compiled_calls > self._compiled_calls:
            return "mixed" if ran_plain else "compiled"
        return "plain" if ran_plain else "unused"


def inner(function: F) -> F:
    """Compile `function` into the kernels that call it. Called from Python, it runs as plain Python."""
    unregistered.append(function)
    return function


def heed_interrupt() -> None:
    """Let Ctrl-C end a compiled kernel here. Plain Python needs no help."""


def report_progress() -> None:
    """Let the search on this thread show its progress. Compiled code calls back into Python here, so do it seldom."""
    if clock.on_progress is not None:
        clock.on_progress()


def hand_over() -> None:
    """Have the search on this thread score, in Python, the candidates that a kernel has left in its ledger."""
    assert clock.on_handover is not None, "a kernel can score under a model only within solve_problem"
    clock.on_handover()


class Kernel(Generic[P, R]):
    """A function that Python, or another kernel, can call."""

    def __init__(self, function: Callable[P, R], workload: Workload) -> None:
        update_wrapper(self, function)
        self.function, self._workload = function, workload
        self.key = cache.kernel_key(function)
        self._compiled: Callable[P, R] | None = None
        self._may_be_stored = True

    def __call__(self, *arguments: P.args, **named: P.kwargs) -> R:
        if self._compiled is not None:
            clock.compiled_calls += 1
            return self._compiled(*arguments, **named)
        if clock.in_plain_kernel:
            return self.function(*arguments, **named)
        before, started = clock.compiling, time.perf_counter()
        self._compiled = self._compile_if_it_pays(arguments)
        clock.compiling = before + time.perf_counter() - started
        return self._plainly(*arguments) if self._compiled is None else self(*arguments, **named)

    def again(self, *arguments: P.args, **named: P.kwargs) -> R:
        """Call it with arguments of the very types of the last call, which spares numba the time to tell them."""
        versions = getattr(self._compiled, "overloads", {})
        if len(versions) != 1:
            return self(*arguments, **named)
        (version,) = dict.values(versions)  # an OrderedDict would hash the signature, which is slower than the call
        clock.compiled_calls += 1
        return version.entry_point(*arguments)

    def repeated(self) -> Callable[P, R]:
        """Return a quicker form of the kernel, for one caller whose arguments always have the same types."""
        call: Callable[P, R] = self

        def repeat(*arguments: P.args, **named: P.kwargs) -> R:
            nonlocal call
            answer = call(*arguments, **named)
            if call is self and self.is_compiled:
                call = self.again
            return answer

        return repeat

    @property
    def is_compiled(self) -> bool:
        return self._compiled is not None

    def _compile_if_it_pays(self, arguments: tuple[object, ...]) -> Callable[P, R] | None:
        mode = _mode()
        wanted = mode == "compiled" or self._workload.repays_compiling
        if mode == "plain" or not (wanted or (self._workload.repays_loading and self._is_stored())):
            return None
        from eeld.kernels import jit

        self._may_be_stored = False  # if this fails, the stored one is for another machine, or is damaged
        return jit.compiled(self, arguments, only_load=not wanted)

    def _is_stored(self) -> bool:
        self._may_be_stored = self._may_be_stored and cache.holds_any(self.key)
        return self._may_be_stored

    def _plainly(self, *arguments: Any) -> Any:
        """With NumPy's floats and no warnings, a division by zero goes as it does in compiled code."""
        numbers: Any = [np.float64(value) if type(value) is float else value for value in arguments]
        started = time.thread_time()  # a busy machine is no reason to compile
        clock.plain_calls += 1
        clock.in_plain_kernel = True
        try:
            with np.errstate(all="ignore"):
                return self.function(*numbers)  # type: ignore[call-arg]
        finally:
            clock.in_plain_kernel = False
            self._workload.spent += time.thread_time() - started


def kernel(workload: Workload) -> Callable[[Callable[P, R]], Kernel[P, R]]:
    """Make a function a kernel. It takes its arguments by position."""
    return lambda function: Kernel(function, workload)


def _mode() -> str:
    if os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0"):
        return "plain"
    mode = os.environ.get(MODE_VARIABLE) or "auto"
    if mode not in _MODES:
        raise EeldError(unknown(f"value of {MODE_VARIABLE}", mode, _MODES))
    return mode
