"""The compile policy: `kernel` and its inlined form, `inline`.

A kernel is lazy, cached and free of the GIL. It differs from plain Numba in three ways:

- It cannot allocate. With Numba's runtime off, no array is reference-counted and nothing can leak.
- A variable index is unsigned, so no access pays for Python's negative wrap-around, and bounds checking
  (`NUMBA_BOUNDSCHECK=1`) catches `NONE` used as an index. A constant index, as in `a[-1]`, still wraps.
- Integer arguments are widened to int64 between kernels, so a helper is compiled once. It gets no machine code or
  cache file of its own, unless Python calls it too.
"""

import contextlib
import functools
import gc
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from typing import Any, TypeVar, cast

from numba.core import compiler, config, ir, typed_passes, types, typing
from numba.core.compiler_lock import global_compiler_lock
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.registry import CPUDispatcher

import planarjit.runtime.forks  # noqa: F401  (a fork must wait for the compiler)
from planarjit.runtime.compiler.cache import KernelCache
from planarjit.runtime.compiler.libraries import CalledLibrary, EntryLibrary
from planarjit.runtime.resources import start_thread

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_WAIT_SECONDS = 0.5


def _unsigned(index: Any) -> Any:
    if isinstance(index, types.Integer):
        return types.uintp
    if isinstance(index, types.BaseTuple) and all(isinstance(part, types.Integer) for part in index):
        return types.UniTuple(types.uintp, len(index))
    return index


@register_pass(mutates_CFG=False, analysis_only=False)
class _UnsignedIndices(FunctionPass):
    """Retype the index of each array access; lowering casts to the type in the signature."""

    _name = "planarjit_unsigned_indices"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        for node, signature in list(state.calltypes.items()):
            access = isinstance(node, ir.SetItem) or (isinstance(node, ir.Expr) and node.op == "getitem")
            if access and signature is not None and isinstance(signature.args[0], types.Array):
                array, index, *value = signature.args
                del state.calltypes[node]
                state.calltypes[node] = signature.replace(args=(array, _unsigned(index), *value))
        return True


class _Pipeline(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_UnsignedIndices, typed_passes.NoPythonSupportedFeatureValidation)
        passes.finalize()
        return [passes]

    def compile_extra(self, function: Any) -> Any:
        kind = CalledLibrary if self.state.flags.no_compile else EntryLibrary
        self.state.library = kind(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        with _without_collection():
            return super().compile_extra(function)


@contextlib.contextmanager
def _without_collection() -> Iterator[None]:
    """Compiling makes millions of objects, which the cycle collector would walk again and again."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


@contextlib.contextmanager
def _with_jit() -> Iterator[None]:
    """Set NUMBA_DISABLE_JIT aside. Kernels use machine operations that Python lacks, so they are always compiled."""
    disabled = config.DISABLE_JIT
    config.DISABLE_JIT = 0
    try:
        yield
    finally:
        config.DISABLE_JIT = disabled


def _widened(argument: Any) -> Any:
    argument = types.unliteral(argument)
    return types.int64 if isinstance(argument, types.Integer) and argument.bitwidth < 64 else argument


class _Kernel(CPUDispatcher):
    @functools.cached_property
    def _called(self) -> dict[Any, Any]:
        """By argument types: the forms compiled for other kernels, which Python cannot call."""
        return {}

    def compile(self, signature: Any) -> Any:
        with global_compiler_lock, _with_jit():
            return super().compile(signature)

    def get_call_template(self, args: Any, kws: Any) -> Any:
        parameters, args = self.fold_argument_types([_widened(argument) for argument in args], kws)
        if args not in self._called:
            flags = compiler.Flags()
            self.targetdescr.options.parse_as_flags(flags, self.targetoptions)
            flags.no_compile = flags.no_cpython_wrapper = True
            result = compiler.compile_extra(
                self.typingctx, self.targetctx, self.py_func, args, None, flags, {}, pipeline_class=_Pipeline
            )
            self.targetctx.insert_user_function(result.fndesc, result.fndesc, [result.library])
            self._called[args] = result
        name = self.py_func.__name__
        return typing.make_concrete_template(name, name, [self._called[args].signature]), parameters, args, {}

    def get_overload(self, signature: Any) -> Any:
        return self._called[tuple(signature)].fndesc

    def _compile_for_args(self, *args: Any) -> Any:
        """Compile off the main thread: LLVM is deaf to Ctrl-C, and is not safe to interrupt.

        A caller that Numba is itself running, as an overload is, holds the lock that another thread would wait for.
        """
        compile_now = super()._compile_for_args
        if threading.current_thread() is not threading.main_thread() or global_compiler_lock.is_locked():
            return compile_now(*args)
        outcome: Future[Any] = Future()
        process = os.getpid()

        def work() -> None:
            try:
                outcome.set_result(compile_now(*args))
            except BaseException as error:
                outcome.set_exception(error)

        try:
            start_thread(work, "planarjit-compile")
        except RuntimeError:  # the process is at its limit of threads, or is exiting
            return compile_now(*args)
        while not wait([outcome], _WAIT_SECONDS).done:
            if os.getpid() != process:  # a signal handler forked, and the child has no compiling thread
                return compile_now(*args)
        return outcome.result()


def _dispatcher(function: Function, options: dict[str, Any]) -> Function:
    dispatcher = _Kernel(function, locals={}, targetoptions=dict(options), pipeline_class=_Pipeline)
    dispatcher._cache = KernelCache(function, options)
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    """Compile `function` on first call."""
    return _dispatcher(function, _OPTIONS)


def inline(function: Function) -> Function:
    """A kernel that is copied into the kernels that call it."""
    return _dispatcher(function, _OPTIONS | {"forceinline": True})
