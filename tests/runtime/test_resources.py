"""The memory and the cores of containers and of other systems, from made-up descriptions."""

import ctypes
import os
from types import SimpleNamespace

import pytest

from planarjit.runtime import resources
from planarjit.runtime.jobs import Job

GIB = 2**30
NO_LIMIT_V1 = 9223372036854771712


@pytest.fixture
def groups(tmp_path, monkeypatch):
    """Describe the control groups of a machine with 64 GiB and 16 cores."""
    monkeypatch.setattr(resources, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(resources, "_GROUP_ROOT", tmp_path / "groups")
    monkeypatch.setattr(os, "sysconf", {"SC_PHYS_PAGES": 2**22, "SC_PAGE_SIZE": 2**14}.get, raising=False)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)

    def describe(own, files):
        (tmp_path / "own").write_text(own)
        for name, value in files.items():
            path = tmp_path / "groups" / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(f"{value}\n")

    resources._quota_cores.cache_clear()
    yield describe
    resources._quota_cores.cache_clear()


@pytest.mark.parametrize(
    ("own", "files", "gibibytes"),
    [
        ("0::/", {"memory.max": 2 * GIB}, 2),
        ("0::/job/step", {"job/memory.max": 3 * GIB, "job/step/memory.max": "max", "other/memory.max": GIB}, 3),
        ("0::/job/step", {"job/memory.max": 3 * GIB, "job/step/memory.max": GIB}, 1),
        ("0::/job", {"job/memory.max": 100 * GIB}, 64),
        (
            "5:pids:/other\n4:memory:/job/step\n0::/",
            {
                "memory/other/memory.limit_in_bytes": GIB,
                "memory/job/memory.limit_in_bytes": 4 * GIB,
                "memory/job/step/memory.limit_in_bytes": NO_LIMIT_V1,
            },
            4,
        ),
        ("4:memory:/docker/1f/inner", {"memory/inner/memory.limit_in_bytes": 5 * GIB}, 5),
        ("nonsense", {"memory.max": ""}, 64),
    ],
)
def test_the_lowest_memory_limit_above_the_process_counts(groups, own, files, gibibytes):
    groups(own, files)
    assert resources.usable_bytes() == gibibytes * GIB


@pytest.mark.parametrize(
    ("own", "files", "cores"),
    [
        ("0::/pod/box", {"pod/cpu.max": "250000 100000", "pod/box/cpu.max": "max 100000"}, 3),
        ("0::/", {"cpu.max": "1000 100000"}, 1),
        ("0::/", {"cpu.max": "9900000 100000"}, 16),
        ("3:cpu,cpuacct:/a", {"cpu,cpuacct/a/cpu.cfs_quota_us": 4000, "cpu,cpuacct/a/cpu.cfs_period_us": 1000}, 4),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 1000}, 16),
    ],
)
def test_a_cpu_quota_sets_the_default_number_of_threads(groups, own, files, cores):
    groups(own, files)
    assert Job(0, None).threads == cores
    assert Job(0, 20).threads == 20


def test_macos(groups, monkeypatch):
    monkeypatch.delattr(os, "sched_getaffinity")
    monkeypatch.setattr(os, "cpu_count", lambda: 10)
    assert resources.usable_bytes() == 64 * GIB
    assert resources.usable_cores() == 10


def test_windows(groups, monkeypatch):
    def global_memory_status(pointer):
        """MEMORYSTATUSEX has 64 bytes. It begins with that size, and its second word is the physical memory."""
        words = ctypes.cast(pointer, ctypes.POINTER(ctypes.c_uint64))
        words[1] = 12 * GIB
        return words[0] == 64

    monkeypatch.delattr(os, "sysconf")
    windows = SimpleNamespace(kernel32=SimpleNamespace(GlobalMemoryStatusEx=global_memory_status))
    monkeypatch.setattr(ctypes, "windll", windows, raising=False)
    assert resources.usable_bytes() == 12 * GIB
