"""What leaves the kernel cache."""

import os
import time

from planarjit.runtime.compiler.cache_pruning import mark_used, prune
from planarjit.runtime.jit import kernel


def entry(folder, name, idle_days, ending="bin"):
    path = folder / f"planarjit.graph.{name}-{'0' * 24}.{ending}"
    path.write_bytes(bytes(100))
    then = time.time() - 86_400 * idle_days
    os.utime(path, (then, then))
    return path


def test_idle_entries_and_abandoned_drafts_go_and_other_files_stay(tmp_path):
    draft = f"{'a' * 32}.tmp"
    kept = {
        entry(tmp_path, "recent", 80),
        entry(tmp_path, "being_written", 0, draft),
        entry(tmp_path, "notes", 500, "txt"),
    }
    entry(tmp_path, "idle", 100)
    entry(tmp_path, "abandoned", 2, draft)

    prune(tmp_path)
    assert set(tmp_path.iterdir()) == kept


def test_beyond_the_size_the_least_recently_used_go(tmp_path):
    paths = [entry(tmp_path, f"kernel_{days}", days) for days in (2, 3, 4, 5)]
    mark_used(paths[3])

    prune(tmp_path, most_bytes=250)
    assert set(tmp_path.iterdir()) == {paths[0], paths[3]}


def test_compiling_prunes(tmp_path, monkeypatch):
    monkeypatch.setenv("PLANARJIT_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr("planarjit.runtime.compiler.cache.source_hash", lambda module: "")
    idle = entry(tmp_path, "idle", 100)

    assert kernel(lambda number: number + 1)(1) == 2
    assert not idle.exists()
