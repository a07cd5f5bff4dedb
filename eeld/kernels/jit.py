"""Everything that touches numba. Some of it is private there, which is why pyproject.toml has an upper pin."""

import hashlib
import pickle
import sys
import time
from collections.abc import Callable
from functools import cache as remembered
from types import SimpleNamespace
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils, event, types
from numba.core.caching import NullCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult
from numba.core.runtime.nrt import rtsys
from numba.core.serialize import dumps
from numba.extending import intrinsic, models, overload, register_jitable, register_model, typeof_impl

from eeld.kernels import cache
from eeld.kernels.compiler import Kernel, clock, hand_over, heed_interrupt, report_progress, unregistered

_MOST_INLINED_ARGUMENTS = 440  # each array in a tuple makes seven or more


class _Part(JITCodeLibrary):
    """A function that only compiled code calls. It is optimised and made machine code once, as part of its kernel.

    numba would do both again at every level of calls, for all that lies below, which takes several times as long.
    """

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        """Without machine code, there is no address at which to store the function's environment."""
        return SimpleNamespace(set_env=lambda name, environment: None)


class _PartCompiler(Compiler):
    library_class = _Part

    def compile_extra(self, func: Any) -> Any:
        self.state.library = self.library_class(self.state.targetctx.codegen(), func.__qualname__)
        return super().compile_extra(func)


class _KernelPart(_Part):
    """A kernel that another calls. numba has it inlined at every call from an inner function.

    One with very many arguments, as under commitment, stays a call: its copies would take LLVM minutes.
    """

    def add_ir_module(self, ir_module: Any) -> None:
        for function in ir_module.functions:
            if not function.is_declaration and len(function.args) > _MOST_INLINED_ARGUMENTS:
                function.attributes.discard("alwaysinline")
                function.attributes.add("noinline")
        super().add_ir_module(ir_module)


class _KernelPartCompiler(_PartCompiler):
    library_class = _KernelPart


_OPTIONS: Any = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_AS_A_PART: Any = _OPTIONS | {"no_cpython_wrapper": True, "pipeline_class": _PartCompiler}


def compiled(kernel: Kernel[..., Any], arguments: tuple[object, ...], only_load: bool) -> Callable[..., Any] | None:
    """Return the kernel compiled for arguments of these types. With `only_load`, return None unless it is cached."""
    dispatcher = _dispatcher(kernel)
    signature = tuple(map(numba.typeof, arguments))
    if only_load and cache.read(_entry_name(kernel.key, signature, dispatcher.targetctx)) is None:
        return None
    dispatcher.compile(signature)
    return dispatcher


@remembered
def _dispatcher(kernel: Kernel[..., Any]) -> Any:
    while unregistered:
        register_jitable(forceinline=True, **_AS_A_PART)(unregistered.pop())
    dispatcher: Any = numba.njit(**_OPTIONS)(kernel.function)
    dispatcher._cache = _Cache(kernel.key)
    return dispatcher


@typeof_impl.register(Kernel)
def _type_of_kernel(kernel: Kernel[..., Any], context: object) -> Any:
    """Give numba a type for a `Kernel`, so that one kernel can call another."""
    return _PartType(_part(kernel))


class _PartType(types.Dispatcher):
    """numba would compile a kernel once more for each constant that it gets, such as the start of a counter."""

    def get_call_type(self, context: Any, args: Any, kws: Any) -> Any:
        return super().get_call_type(context, tuple(map(types.unliteral, args)), kws)


register_model(_PartType)(models.OpaqueModel)


@remembered
def _part(kernel: Kernel[..., Any]) -> Any:
    return numba.njit(**_AS_A_PART | {"pipeline_class": _KernelPartCompiler})(kernel.function)


def _entry_name(key: str, signature: object, target: Any) -> str:
    build = (str(signature), numba.__version__, target.codegen().magic_tuple())
    return f"{key}-{hashlib.sha256(repr(build).encode()).hexdigest()[:16]}"


class _Cache(NullCache):
    def __init__(self, key: str) -> None:
        self._key = key

    def load_overload(self, sig: object, target_context: Any) -> Any:
        content = cache.read(_entry_name(self._key, sig, target_context))
        if content is None:
            _announce()
            return None
        # numba's own cache refreshes the whole context here, which imports all that only compiling needs.
        rtsys.initialize(target_context)
        return CompileResult._rebuild(target_context, *pickle.loads(content))

    def save_overload(self, sig: object, cres: Any) -> None:
        if not cres.library.has_dynamic_globals:
            cache.write(_entry_name(self._key, sig, cres.target_context), dumps(cres._reduce()))


@remembered
def _announce() -> None:
    print("eeld: compiling kernels for this longer job; later ones will reuse them…", file=sys.stderr)


class _CompileTimer(event.Listener):
    """Takes numba's time off the working clock, also where a compiled kernel meets arguments of a new type."""

    def __init__(self) -> None:
        self._starts: list[tuple[float, float]] = []

    def on_start(self, started: Any) -> None:
        self._starts.append((clock.compiling, time.perf_counter()))

    def on_end(self, ended: Any) -> None:
        before, started = self._starts.pop()
        clock.compiling = before + time.perf_counter() - started


event.register("numba:compiler_lock", _CompileTimer())


@intrinsic
def _check_signals(typing_context: Any) -> Any:
    """Run Python's signal handlers, and leave with the exception if one raises."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        check = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(ir.IntType(32), []), "PyErr_CheckSignals"
        )
        with cgutils.if_unlikely(builder, cgutils.is_true(builder, builder.call(check, []))):
            context.call_conv.return_exc(builder)
        return context.get_dummy_value()

    return types.none(), generate


@overload(heed_interrupt, jit_options=_OPTIONS | {"forceinline": True})
def _compiled_heed_interrupt() -> Callable[[], None]:
    return lambda: _check_signals()  # type: ignore[call-arg]


def _call_back(callback: Callable[[], None]) -> None:
    """Let compiled code call this Python function, and leave with the exception if it raises.

    A kernel always holds the GIL.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        python = context.get_python_api(builder)
        function = python.unserialize(python.serialize_object(callback))
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, function)):
            context.call_conv.return_exc(builder)
        returned = python.call_function_objargs(function, [])
        python.decref(function)
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, returned)):
            context.call_conv.return_exc(builder)
        python.decref(returned)
        return context.get_dummy_value()

    call: Any = intrinsic(lambda typing_context: (types.none(), generate))
    overload(callback, jit_options=_OPTIONS | {"forceinline": True})(lambda: lambda: call())


_call_back(report_progress)
_call_back(hand_over)
