"""How much memory and how many cores this process may use: the machine's, within the limits of its control groups."""

import contextlib
import ctypes
import functools
import math
import mmap
import os
import threading
from collections.abc import Callable, Iterator
from pathlib import Path, PurePosixPath

_OWN_GROUPS = Path("/proc/self/cgroup")
_GROUP_ROOT = Path("/sys/fs/cgroup")
_ADDRESSABLE_BYTES = 1 << 46
_THREAD_BYTES = 10 << 20  # the usual stack, and some more


class _WindowsMemoryStatus(ctypes.Structure):
    """MEMORYSTATUSEX."""

    _fields_ = (
        ("length", ctypes.c_uint32),
        ("load", ctypes.c_uint32),
        ("physical_bytes", ctypes.c_uint64),
        ("other_sizes", ctypes.c_uint64 * 6),
    )


def usable_bytes() -> int:
    """Physical memory, or the lowest limit of the process's control group and the groups above it."""
    limits = [_physical_bytes()]
    for folder in _group_folders("memory"):
        for name in "memory.max", "memory.limit_in_bytes":  # versions 2 and 1
            with contextlib.suppress(ValueError, OSError):  # "max" is no number, and means no limit
                limits.append(int((folder / name).read_text()))
    return min(limit for limit in limits if limit > 0)


def usable_cores() -> int:
    """The cores that the process may run on, or fewer if a CPU quota pays for fewer."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, _quota_cores() or cores)


def start_thread(work: Callable[[], None], name: str) -> None:
    """Start a thread, or raise. Python alone waits for ever for one that gets a stack and then no more memory."""
    mmap.mmap(-1, _THREAD_BYTES).close()
    threading.Thread(target=work, name=name).start()


@functools.cache
def _quota_cores() -> int | None:
    """The lowest CPU quota, rounded up to whole cores."""
    quotas = []
    for folder in _group_folders("cpu"):
        for names in ["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]:  # versions 2 and 1
            with contextlib.suppress(ValueError, OSError):
                quota, period = (int(word) for name in names for word in (folder / name).read_text().split())
                if quota > 0 and period > 0:
                    quotas.append(math.ceil(quota / period))
    return min(quotas, default=None)


def _physical_bytes() -> int:
    if windows := getattr(ctypes, "windll", None):
        status = _WindowsMemoryStatus(length=ctypes.sizeof(_WindowsMemoryStatus))
        if windows.kernel32.GlobalMemoryStatusEx(ctypes.byref(status)):
            return int(status.physical_bytes)

    with contextlib.suppress(AttributeError, ValueError, OSError):
        if (pages := os.sysconf("SC_PHYS_PAGES")) > 0:
            return pages * os.sysconf("SC_PAGE_SIZE")
    return _ADDRESSABLE_BYTES


def _group_folders(controller: str) -> Iterator[Path]:
    """The folders in which a limit of this controller may stand. Not all of them exist."""
    yield _GROUP_ROOT
    yield _GROUP_ROOT / controller
    try:
        lines = os.fsdecode(_OWN_GROUPS.read_bytes()).splitlines()
    except OSError:
        return

    for line in lines:
        # A line is "number:controllers:group". Version 2 names no controllers.
        controllers, _, group = line.partition(":")[2].partition(":")
        if controllers and controller not in controllers.split(","):
            continue
        mount = _GROUP_ROOT / controllers
        steps = PurePosixPath(group).parts[1:]

        # A container may be told its group's whole name, although only the end of that name is mounted.
        while steps and not mount.joinpath(*steps).is_dir():
            steps = steps[1:]
        for depth in range(len(steps) + 1):
            yield mount.joinpath(*steps[:depth])
