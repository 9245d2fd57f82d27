"""What keeps the child of a `fork` sound, although only the forking thread lives on in it.

Work that leaves shared state half changed, which is compiling and whatever runs under `delaying_forks`, is finished
before the fork. Any other lock that a lost thread may have held is replaced in the child.
"""

import contextlib
import functools
import os
import sys
import threading
import weakref
from collections.abc import Iterator
from typing import Any, Protocol


class Renewable(Protocol):
    def renew(self) -> None:
        """Forget every thread that holds the lock or waits for it."""


class _Gate:
    """Counts the sections that a fork must wait for. A fork that waits keeps new sections out."""

    def __init__(self) -> None:
        self.renew()

    def renew(self) -> None:
        self.entrance = threading.RLock()
        self.left = threading.Condition()
        self.thread_of: dict[object, int] = {}  # by section

    def wait_for_other_threads(self) -> None:
        own = {threading.get_ident()}
        with self.left:
            self.left.wait_for(lambda: set(self.thread_of.values()) <= own)


def _compiler_locks() -> list[Any]:
    """Numba's lock and then LLVM's. Both are private, so either may be missing."""
    locks = []
    with contextlib.suppress(ImportError):
        from numba.core.compiler_lock import global_compiler_lock

        locks.append(global_compiler_lock)
    with contextlib.suppress(ImportError, AttributeError):
        from llvmlite.binding import ffi

        locks.append(ffi.lib._lock)
    return locks


_COMPILER_LOCKS = _compiler_locks()
_GATE = _Gate()
_RENEWABLE: weakref.WeakSet[Renewable] = weakref.WeakSet()
_FORKING = threading.local()


@contextlib.contextmanager
def delaying_forks() -> Iterator[None]:
    """A fork in another thread waits until this block has ended. Such blocks must not nest."""
    section = object()
    try:
        with _GATE.entrance:
            _GATE.thread_of[section] = threading.get_ident()
        yield
    finally:
        with _GATE.left:
            _GATE.thread_of.pop(section, None)
            _GATE.left.notify_all()


def renew_after_fork(lock: Renewable) -> None:
    """Have `lock.renew` called in the child of every fork, for as long as the lock lives."""
    _RENEWABLE.add(lock)


def _before_fork() -> None:
    # Python forks even if this hook raises, so Ctrl-C must not cut the wait short.
    while True:
        with contextlib.suppress(KeyboardInterrupt), contextlib.ExitStack() as held:
            held.enter_context(_GATE.entrance)
            _GATE.wait_for_other_threads()  # first, because a section may have to compile
            for lock in _COMPILER_LOCKS:
                held.enter_context(lock)
            _FORKING.held = held.pop_all()
            return


def _release() -> None:
    if held := vars(_FORKING).pop("held", None):
        held.close()


def _in_child() -> None:
    _release()
    _GATE.renew()
    for lock in _RENEWABLE:
        lock.renew()
    if sys.version_info < (3, 12):
        _renew_cached_properties()


def _renew_cached_properties() -> None:
    """In Python 3.11 a `cached_property` has one lock for all instances, which it holds while it computes."""
    modules = [module for name, module in sys.modules.items() if name.startswith("planarjit.")]
    for module in modules:
        for owner in vars(module).values():
            if not (isinstance(owner, type) and owner.__module__ == module.__name__):
                continue
            for member in vars(owner).values():
                if isinstance(member, functools.cached_property):
                    vars(member)["lock"] = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before_fork, after_in_parent=_release, after_in_child=_in_child)
