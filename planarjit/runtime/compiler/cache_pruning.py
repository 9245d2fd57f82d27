"""Keeping the kernel cache within a size and an age.

Every upgrade leaves the entries of the old version behind. Deleting an entry is safe while other processes run:
they read a file whole, and compile again if it is gone.
"""

import contextlib
import os
import re
import time
from pathlib import Path
from typing import NamedTuple

MOST_BYTES = 1_000_000_000
_DAY_SECONDS = 86_400
_MOST_IDLE_SECONDS = 90 * _DAY_SECONDS

_OWN_NAME = re.compile(r"planarjit(\.\w+)+-[0-9a-f]{24}\.(bin|[0-9a-f]{32}\.tmp)")
"""The folder may be one that the user also keeps other things in."""


class _Entry(NamedTuple):
    idle_seconds: float
    size: int
    path: Path


def mark_used(path: Path) -> None:
    """Renew an entry's time of change, which stands for its last use. Once a day is often enough."""
    with contextlib.suppress(OSError):
        if time.time() - path.stat().st_mtime > _DAY_SECONDS:
            os.utime(path)


def prune(folder: Path, most_bytes: int = MOST_BYTES) -> None:
    """Delete abandoned drafts, entries long unused, and then the least recently used beyond `most_bytes`."""
    kept_bytes = 0
    for entry in sorted(_own_entries(folder)):
        if entry.path.suffix == ".tmp":
            is_stale = entry.idle_seconds > _DAY_SECONDS  # a newer draft may be one that is being written
        else:
            kept_bytes += entry.size
            is_stale = entry.idle_seconds > _MOST_IDLE_SECONDS or kept_bytes > most_bytes
        if is_stale:
            with contextlib.suppress(OSError):
                entry.path.unlink()


def _own_entries(folder: Path) -> list[_Entry]:
    now = time.time()
    entries = []
    with contextlib.suppress(OSError), os.scandir(folder) as files:
        for file in files:
            with contextlib.suppress(OSError):  # another process may be pruning too
                if _OWN_NAME.fullmatch(file.name) and file.is_file(follow_symlinks=False):
                    status = file.stat()
                    entries.append(_Entry(now - status.st_mtime, status.st_size, Path(file.path)))
    return entries
