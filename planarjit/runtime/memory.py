"""Refuse an allocation that the machine cannot hold, before making it."""

import functools

from planarjit.errors import LimitError
from planarjit.runtime.resources import usable_bytes


@functools.cache
def machine_bytes() -> int:
    """Physical memory, or the container's limit when that is lower."""
    return usable_bytes()


def byte_size(count: float) -> str:
    """A byte count for people."""
    for unit, scale in ("TB", 1e12), ("GB", 1e9), ("MB", 1e6), ("kB", 1e3):
        if count >= scale:
            return f"{count / scale:,.1f} {unit}"
    return f"{count:.0f} bytes"


def require_memory(count: int, what: str, remedy: str) -> None:
    """Raise `LimitError` unless `count` bytes fit in memory."""
    if count > machine_bytes():
        raise LimitError(f"{what} needs {byte_size(count)} and this machine has {byte_size(machine_bytes())}; {remedy}")
