"""Noticing that a memory-mapped file was changed in place, before its arrays are read again.

A file that is replaced by a rename, or deleted, stays mapped as it was. One that `cp` writes over does not.
"""

import contextlib
import os
import weakref
from collections.abc import Callable
from pathlib import Path
from typing import Any

from planarjit.errors import InputError

_MOST_DESCRIPTORS = 64
"""Further files are watched by name, so that loading thousands does not use up the process's descriptors."""

_WITH_DESCRIPTOR: weakref.WeakSet["MappedFile"] = weakref.WeakSet()


class MappedFile:
    """A stored file as it was when it was mapped.

    `same_checksum` compares the one word in which the file states its checksum, and `same_bytes` sums it all again.
    """

    same_checksum: Callable[[], bool]
    same_bytes: Callable[[], bool]

    def __init__(self, path: Path, descriptor: int) -> None:
        self._path = path.resolve()
        self._seen = os.fstat(descriptor)
        self._watched: int | str = str(self._path)
        if len(_WITH_DESCRIPTOR) < _MOST_DESCRIPTORS:
            self._watched = os.dup(descriptor)
            weakref.finalize(self, _close, self._watched, self._seen)
            _WITH_DESCRIPTOR.add(self)

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle holds copies of the arrays, so it has no file to watch."""
        return type(None), ()

    def is_at(self, path: Path) -> bool:
        """Whether this name leads to the file."""
        return path.exists() and os.path.samestat(path.stat(), self._seen)

    def check(self) -> None:
        """Raise `InputError` if the file no longer holds what was loaded. Usually this costs one `fstat`."""
        try:
            now = os.stat(self._watched)
        except OSError:
            return  # the name is gone, and the mapping is not

        seen = self._seen
        if now.st_ino != seen.st_ino or now.st_dev != seen.st_dev:
            return  # another file has taken the name

        # The size comes first: reading a mapping beyond the end of its file kills the process.
        looks_same = now.st_size == seen.st_size and self.same_checksum()
        if looks_same and now.st_mtime_ns == seen.st_mtime_ns:
            return
        if not (looks_same and self.same_bytes()):  # `touch` and a copy of the same file do no harm
            raise InputError(
                f"{self._path} was changed in place after it was loaded; load it again, and in future replace it "
                "by a rename (mv, not cp) or load it with mmap=False"
            )
        self._seen = now


def attach_file(file: MappedFile | None, *holders: object) -> None:
    """Note on each holder, even an immutable one, that its arrays lie in this file."""
    for holder in holders:
        vars(holder)["_mapped_file"] = file


def check_mapped(item: object) -> None:
    """Check the file that holds the item's arrays, if there is one."""
    if file := _file_of(item):
        file.check()


def is_mapped_from(item: object, path: Path) -> bool:
    """Whether the item's arrays lie in the file of this name."""
    file = _file_of(item)
    return file is not None and file.is_at(path)


def _file_of(item: object) -> MappedFile | None:
    """A result reads the arrays of its graph or its ids, so their file is its own."""
    return (
        getattr(item, "_mapped_file", None)
        or getattr(getattr(item, "_graph", None), "_mapped_file", None)
        or getattr(getattr(item, "_ids", None), "_mapped_file", None)
    )


def _close(descriptor: int, seen: os.stat_result) -> None:
    # A process that becomes a daemon closes all its descriptors, and the number may now be another file's.
    with contextlib.suppress(OSError):
        if os.path.samestat(os.fstat(descriptor), seen):
            os.close(descriptor)
