"""What happens around every public call.

Running out of memory becomes a `LimitError`, whichever library reported it. A method first checks that the file
under its object's arrays is unchanged. The package's `__getattr__` guards each public name as it loads it.
"""

import errno
import functools
import inspect
import re
from collections.abc import Callable
from typing import Any, TypeVar

from planarjit.errors import InputError, MissingExtraError, OutOfMemoryError, PlanarJitError
from planarjit.runtime.pickles import portable
from planarjit.runtime.storage.mapped import check_mapped

Class = TypeVar("Class", bound=type)

_SPECIAL_METHODS = ("__init__", "__getitem__", "__getstate__")
_STORED_FACTS = ("num_vertices", "num_edges", "method", "nbytes")
"""These read no array. They are used in inner loops, and by `repr`, which should not fail."""

_NO_THREAD = re.compile(r"can't start new thread|Failed to launch worker thread")
_NO_MEMORY = re.compile(r"(cannot|can't) allocate|failed to map segment|bad_alloc|(out of|insufficient) memory", re.I)
_WINDOWS_NO_MEMORY = (8, 14, 1455)  # not enough memory; out of memory; the paging file is too small


def guarded(function: Callable[..., Any], module: str | None = None) -> Callable[..., Any]:
    """The function as users get it. `module` is where they find it, and where `pickle` will look."""
    wrapper = _wrapped(function, is_method=False)
    wrapper.__module__ = module or function.__module__
    return wrapper


def guarded_class(cls: Class) -> Class:
    """Guard the public methods and properties in place, and make the class's pickles `portable`."""
    for owner in cls.__mro__:
        if not owner.__module__.startswith("planarjit.") or issubclass(owner, BaseException):
            continue
        for name, member in list(vars(owner).items()):
            is_public = not name.startswith("_") or name in _SPECIAL_METHODS
            if is_public and name not in _STORED_FACTS:
                _guard_member(owner, name, member)
    return portable(cls)


def guard_module(namespace: dict[str, Any]) -> None:
    """Guard all that a public module lists in `__all__`, given its `globals()`."""
    for name in namespace["__all__"]:
        if inspect.isclass(namespace[name]):
            guarded_class(namespace[name])
        elif inspect.isfunction(namespace[name]):
            namespace[name] = guarded(namespace[name], namespace["__name__"])


def shortage_behind(error: BaseException) -> OutOfMemoryError | None:
    """The error to raise instead, if this one comes from a lack of memory or of threads."""
    # A reader takes any failure of its library for a damaged file, and a failed import passes for a missing extra.
    cause = error
    while isinstance(cause, InputError | MissingExtraError) and cause.__context__ and _caught_here(cause.__context__):
        cause = cause.__context__
    if isinstance(cause, PlanarJitError):
        return None

    if _NO_THREAD.search(str(cause)) and not isinstance(cause, ValueError | LookupError):
        return OutOfMemoryError(
            "a thread could not start, for lack of memory or of allowed processes; raise the limit, "
            "or ask for fewer threads"
        )
    if _is_out_of_memory(cause):
        detail = f" ({cause})" if str(cause) else ""
        return OutOfMemoryError(f"out of memory{detail}; use a smaller input, or a lower max_bytes for an oracle")
    return None


def _caught_here(error: BaseException) -> bool:
    """Whether this package caught the error, and not a caller who is still handling it."""
    catcher = error.__traceback__
    return catcher is not None and catcher.tb_frame.f_globals.get("__name__", "").startswith("planarjit.")


def _is_out_of_memory(error: BaseException) -> bool:
    if isinstance(error, OSError) and error.errno is not None:
        return error.errno == errno.ENOMEM or getattr(error, "winerror", None) in _WINDOWS_NO_MEMORY
    may_quote_input = isinstance(error, ValueError | LookupError | TypeError)
    return isinstance(error, MemoryError) or (not may_quote_input and bool(_NO_MEMORY.search(str(error))))


def _guard_member(owner: type, name: str, member: Any) -> None:
    if isinstance(member, functools.cached_property):
        member.func = _wrapped(member.func, is_method=True)
    elif isinstance(member, property) and member.fget is not None:
        setattr(owner, name, member.getter(_wrapped(member.fget, is_method=True)))
    elif isinstance(member, classmethod | staticmethod):
        setattr(owner, name, type(member)(_wrapped(member.__func__, is_method=False)))
    elif inspect.isfunction(member):
        setattr(owner, name, _wrapped(member, is_method=name != "__init__"))


def _wrapped(function: Callable[..., Any], is_method: bool) -> Callable[..., Any]:
    """The function with the guards around it. Guarding twice changes nothing."""
    if getattr(function, "_is_guarded", False):
        return function

    @functools.wraps(function)
    def call(*args: Any, **keywords: Any) -> Any:
        try:
            if is_method and args:
                check_mapped(args[0])
            return function(*args, **keywords)
        except Exception as error:
            if shortage := shortage_behind(error):
                raise shortage from error
            raise

    @functools.wraps(function)
    def generate(*args: Any, **keywords: Any) -> Any:
        try:
            return (yield from call(*args, **keywords))
        except Exception as error:
            if shortage := shortage_behind(error):
                raise shortage from error
            raise

    wrapper = generate if inspect.isgeneratorfunction(function) else call
    vars(wrapper)["_is_guarded"] = True
    return wrapper
