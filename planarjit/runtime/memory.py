"""Refuse an allocation that the machine cannot hold, before making it."""

import contextlib
import functools
import os
from pathlib import Path

from planarjit.errors import LimitError


@functools.cache
def machine_bytes() -> int:
    """Physical memory, or the container's limit when that is lower."""
    limits = [1 << 46]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for name in "memory.max", "memory/memory.limit_in_bytes":
        with contextlib.suppress(ValueError, OSError):
            limits.append(int(Path("/sys/fs/cgroup", name).read_text()))
    return min(limits)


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
