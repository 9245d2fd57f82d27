"""What goes wrong around a call: kills, full disks, shared caches and Ctrl-C."""

import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

import planarjit as pj
from planarjit.graph.internals import internals
from planarjit.runtime.arrays import frozen
from planarjit.search.arcs import Arcs
from planarjit.search.integer_trees import integer_tree

WRITE = """
import resource, signal, sys, planarjit as pj
g = pj.generators.delaunay(3000)
solvers = {"graph": lambda g: g, "oracle": pj.DistanceOracle, "table": lambda g: pj.shortest_paths(g, 0)}
item = solvers[sys.argv[2]](g)
pj.write(item, "first" + sys.argv[1])
signal.signal(signal.SIGXFSZ, getattr(signal, sys.argv[3]))
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))
try:
    pj.write(item, sys.argv[1])
except OSError:
    sys.exit(28)
"""


@pytest.mark.parametrize(
    ("name", "kind", "action"),
    [
        ("g.arrow", "graph", "SIG_DFL"),
        ("o.arrow", "oracle", "SIG_IGN"),
        ("t.parquet", "table", "SIG_IGN"),
        ("t.csv", "table", "SIG_DFL"),
    ],
)
def test_a_kill_or_a_full_disk_leaves_the_old_file(name, kind, action, tmp_path):
    """Past the limit on a file's size, the system kills the writer, or fails the write if that signal is ignored."""
    (tmp_path / name).write_bytes(b"the old file")
    status = subprocess.run([sys.executable, "-c", WRITE, name, kind, action], cwd=tmp_path).returncode
    assert (tmp_path / name).read_bytes() == b"the old file" and (tmp_path / f"first{name}").stat().st_size > 20_000
    assert (status < 0, len(list(tmp_path.glob(".*")))) == (True, 1) if action == "SIG_DFL" else status == 28
    assert action == "SIG_DFL" or not list(tmp_path.glob(".*"))


def test_processes_share_a_cold_cache_and_leave_the_install_alone(tmp_path):
    install = shutil.copytree(
        Path(pj.__file__).parent, tmp_path / "planarjit", ignore=shutil.ignore_patterns("__pycache__")
    )
    files = sorted(install.rglob("*"))
    for path in install, *files:
        path.chmod(0o555)
    code = "import planarjit as pj; assert pj.monge.__file__.startswith(__import__('os').getcwd()); "
    code += "from planarjit.structures.orbits import orbits; import numpy as np; print(orbits(np.array([2, 1, 0]))[0])"
    environment = os.environ | {"PLANARJIT_CACHE_DIR": str(tmp_path / "cache")}
    for count in 3, 1:
        before = {path: path.stat().st_mtime_ns for path in tmp_path.glob("cache/*")}
        options = {"cwd": tmp_path, "env": environment, "stdout": subprocess.PIPE}
        runs = [subprocess.Popen([sys.executable, "-B", "-c", code], **options) for _ in range(count)]
        assert [run.communicate()[0] for run in runs] == [b"[0 2 1]\n"] * count
    assert before == {path: path.stat().st_mtime_ns for path in tmp_path.glob("cache/*.bin")} != {}
    assert sorted(install.rglob("*")) == files
    for path in install, *files:
        path.chmod(0o755)


CALLS = {
    "shortest_paths": lambda g, **options: pj.shortest_paths(g, 0, **options).distance,
    "oracle": lambda g, **options: pj.DistanceOracle(g, **options).distance(0, 9),
    "max_flow": lambda g, **options: pj.max_flow(g, 0, 9, **options).value,
    "min_cut": lambda g, **options: pj.min_cut(g, **options).value,
    "girth": lambda g, **options: pj.girth(g, **options).length,
    "gomory_hu_tree": lambda g, **options: pj.gomory_hu_tree(g, **options).weight,
    "minimum_cycle_basis": lambda g, **options: pj.minimum_cycle_basis(g, **options).lengths,
    "diameter": lambda g, **options: pj.diameter(g, **options).value,
    "wiener_index": lambda g, **options: pj.wiener_index(g, **options).value,
    "stretch_factor": lambda g, **options: pj.stretch_factor(g, **options).stretch,
    "maximum_detour": lambda g, **options: pj.maximum_detour(g, **options).value,
}


@pytest.mark.parametrize("name", CALLS)
def test_an_interrupt_at_any_stage_ends_the_threads_and_spares_the_graph(name):
    g = pj.generators.delaunay(6000)
    stages = []
    expected = CALLS[name](pj.generators.delaunay(6000), progress=lambda stage, *_: stages.append(stage))
    assert stages
    for last in dict.fromkeys(stages):

        def interrupt(stage, done, total, last=last):
            if stage == last:
                raise KeyboardInterrupt

        with pytest.raises(KeyboardInterrupt):
            CALLS[name](g, progress=interrupt)
    for thread in threading.enumerate():
        if thread.name == "planarjit-worker":
            thread.join()
    assert np.array_equal(CALLS[name](g), expected)


@pytest.mark.parametrize("length", [1, 1000])
def test_a_stopped_search_hands_on_no_half_grown_tree(length):
    """Pivots in such a tree may never end."""
    darts = internals(pj.generators.grid(100)).darts
    stop = np.array([1, 0])
    with pytest.raises(KeyboardInterrupt):
        integer_tree(Arcs(darts.first, darts.head, frozen(np.full(darts.head.size, length))), 0, stop)
