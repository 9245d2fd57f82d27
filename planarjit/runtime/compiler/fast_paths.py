"""The fast paths: Numba's dispatcher and pipeline, changed through their internals as `runtime/jit.py` describes.

Importing this module raises if something that it overrides is gone. If compiling raises, and stock Numba then compiles
the same kernel, the fast paths were at fault, and from then on every kernel hands its work to a stock twin.
"""

import contextlib
import functools
import gc
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from typing import Any

from numba.core import compiler, ir, typed_passes, types, typing
from numba.core.compiler_lock import global_compiler_lock
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.registry import CPUDispatcher

from planarjit.runtime.compiler.cache import KernelCache
from planarjit.runtime.compiler.libraries import CalledLibrary, EntryLibrary, require_members
from planarjit.runtime.compiler.stock import FAST_PATHS, jit_enabled, stock_kernel
from planarjit.runtime.resources import start_thread

_OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_WAIT_SECONDS = 0.5

require_members(CPUDispatcher, "compile", "get_call_template", "get_overload", "_compile_for_args")
require_members(compiler.CompilerBase, "define_pipelines", "compile_extra")
require_members(global_compiler_lock, "is_locked")


def fast_kernel(function: Callable[..., Any], is_inlined: bool) -> Any:
    """A dispatcher that takes the fast paths."""
    options = _OPTIONS | {"forceinline": True} if is_inlined else _OPTIONS
    dispatcher = _Kernel(function, locals={}, targetoptions=dict(options), pipeline_class=_Pipeline)
    dispatcher._cache = KernelCache(function, options)
    return dispatcher


class _Kernel(CPUDispatcher):
    @functools.cached_property
    def _called(self) -> dict[Any, Any]:
        """By argument types: the forms compiled for other kernels, which Python cannot call."""
        return {}

    @functools.cached_property
    def _stock_twin(self) -> Any:
        return stock_kernel(self.py_func, self.targetoptions.get("forceinline", False))

    def compile(self, signature: Any) -> Any:
        with global_compiler_lock, jit_enabled():
            return super().compile(signature)

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Numba asks this while it types a call from another kernel."""
        if not FAST_PATHS.are_on:
            return self._stock_twin.get_call_template(args, kws)

        parameters, args = self.fold_argument_types([_widened(argument) for argument in args], kws)
        if args not in self._called:
            self._called[args] = self._compile_for_kernels(args)
        name = self.py_func.__name__
        return typing.make_concrete_template(name, name, [self._called[args].signature]), parameters, args, {}

    def get_overload(self, signature: Any) -> Any:
        """Numba asks this while it generates the code of that call."""
        if not FAST_PATHS.are_on:
            return self._stock_twin.get_overload(signature)
        return self._called[tuple(signature)].fndesc

    def _compile_for_kernels(self, argument_types: Any) -> Any:
        """Compile as far as IR, with no machine code and no Python wrapper."""
        flags = compiler.Flags()
        self.targetdescr.options.parse_as_flags(flags, self.targetoptions)
        flags.no_compile = True
        flags.no_cpython_wrapper = True
        result = compiler.compile_extra(
            self.typingctx, self.targetctx, self.py_func, argument_types, None, flags, {}, pipeline_class=_Pipeline
        )
        self.targetctx.insert_user_function(result.fndesc, result.fndesc, [result.library])
        return result

    def _compile_for_args(self, *args: Any) -> Any:
        """Numba asks this when Python calls the kernel with new types, and then calls what it returns."""
        if not FAST_PATHS.are_on:
            return self._stock_twin
        return _off_the_main_thread(lambda: self._compile_or_fall_back(args))

    def _compile_or_fall_back(self, args: tuple[Any, ...]) -> Any:
        with global_compiler_lock:
            if not FAST_PATHS.are_on:  # another thread gave them up while this one waited
                return self._stock_twin
            try:
                return super()._compile_for_args(*args)
            except MemoryError:
                raise
            except Exception as error:
                if not self._stock_numba_compiles(args):
                    raise  # the kernel or its arguments are wrong
                FAST_PATHS.give_up(error)
                return self._stock_twin

    def _stock_numba_compiles(self, args: tuple[Any, ...]) -> bool:
        FAST_PATHS.are_on = False  # so that the kernels which this one calls use their twins too
        try:
            self._stock_twin.compile(tuple(self.typeof_pyval(argument) for argument in args))
        except Exception:
            return False
        finally:
            FAST_PATHS.are_on = True
        return True


def _off_the_main_thread(compile_now: Callable[[], Any]) -> Any:
    """Compile while the main thread waits: LLVM is deaf to Ctrl-C, and is not safe to interrupt.

    A caller that Numba is itself running, as an overload is, holds the lock that another thread would wait for.
    """
    if threading.current_thread() is not threading.main_thread() or global_compiler_lock.is_locked():
        return compile_now()
    outcome: Future[Any] = Future()
    process = os.getpid()

    def work() -> None:
        try:
            outcome.set_result(compile_now())
        except BaseException as error:
            outcome.set_exception(error)

    try:
        start_thread(work, "planarjit-compile")
    except RuntimeError:  # the process is at its limit of threads, or is exiting
        return compile_now()
    while not wait([outcome], _WAIT_SECONDS).done:
        if os.getpid() != process:  # a signal handler forked, and the child has no compiling thread
            return compile_now()
    return outcome.result()


def _widened(argument: Any) -> Any:
    argument = types.unliteral(argument)
    return types.int64 if isinstance(argument, types.Integer) and argument.bitwidth < 64 else argument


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
