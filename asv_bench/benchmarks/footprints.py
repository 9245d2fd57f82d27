"""Memory and start-up costs, each with the most that it may be."""

import dataclasses
import functools
import itertools
import os
import signal
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import numpy as np

import planarjit as pj

from .contests import median_time
from .workloads import blobs, new_york, terrain


def _python(code, **environment):
    done = subprocess.run([sys.executable, "-c", code], env=os.environ | environment, check=True, capture_output=True)
    return done.stdout


def added_bytes(call):
    """The peak of what a call allocates. Kernels allocate nothing, so NumPy's count is all of it."""
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def graph_bytes():
    g = pj.generators.grid(1000)
    pj.verify(g, pj.shortest_paths(g, 0))  # fills the arrays that are made on first use
    return g.nbytes / g.num_vertices


def opening(item, load):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "stored.arrow")
        pj.write(item, path)
        load(path)
        return median_time(lambda: load(path), most=51)[0] / median_time(path.read_bytes, most=51)[0]


def importing():
    ours, base = (
        median_time(lambda code=code: _python(code))[0]
        for code in ("import planarjit; planarjit.from_edges", "import numba, pyarrow")
    )
    return ours / base


def first_compile():
    demo = "from planarjit.cli import run; raise SystemExit(run(['demo']))"
    with tempfile.TemporaryDirectory() as folder:
        cold = median_time(lambda: _python(demo, PLANARJIT_CACHE_DIR=folder), most=1)[0]
        compiled = {path: path.stat().st_mtime_ns for path in Path(folder).iterdir()}
        warm = median_time(lambda: _python(demo, PLANARJIT_CACHE_DIR=folder), most=1)[0]
        if compiled != {path: path.stat().st_mtime_ns for path in Path(folder).iterdir()}:
            raise AssertionError("a second process compiled again")
    return cold - warm


def peak_memory(call):
    """Of a whole process that generates the graph and makes the call."""
    status = _python(
        f"import planarjit as pj; k = 3163; g = pj.generators.grid(k); {call}; print(open('/proc/self/status').read())"
    )
    return int(status.split(b"VmHWM:")[1].split()[0]) * 1024 / 1e9


def cut_bytes(dtype):
    """The peak of a cut of 36 megapixels, above what its process holds before."""
    code = f"""
import numpy as np, planarjit as pj
def used(key): return 1024 * int(open('/proc/self/status').read().split(key)[1].split()[0])
picture = 120 + 80 * np.sin(np.arange(6000) / 90) * np.cos(np.arange(6000) / 70)[:, None]
arrays = [array * {dtype}(1.1) for array in pj.generators.denoise(picture, 200)]
pj.grid_cut(*(array[: len(array) - 5000] for array in arrays))
open('/proc/self/clear_refs', 'w').write('5')
before = used('VmRSS:')
pj.grid_cut(*arrays)
print((used('VmHWM:') - before) / picture.size)
"""
    return float(_python(code))


def volume_cut_bytes(side=512):
    """The peak of a cut, beyond the capacities."""
    capacities = blobs(side, 200)
    pj.volume_cut(*blobs(70, 200))  # loads the kernels
    return added_bytes(lambda: pj.volume_cut(*capacities)) / side**3


def cost_distance_bytes(side=10**4):
    """The peak of a search and of its nearest sources, beyond the costs."""
    cost = terrain(side)
    pj.cost_distance(cost[:99, :99], (0, 0)).path((9, 9))  # loads the kernels
    return added_bytes(lambda: pj.cost_distance(cost, [(0, 0), (side // 2, side // 2)]).source) / cost.size


def longest_deafness(call):
    """The longest time in a call for which Python could not run a signal handler, as it must for Ctrl-C."""
    heard = []
    previous = signal.signal(signal.SIGALRM, lambda *_: heard.append(time.perf_counter()))
    signal.setitimer(signal.ITIMER_REAL, 0.02, 0.02)
    try:
        heard.append(time.perf_counter())
        call()
        heard.append(time.perf_counter())
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)
    return max(later - earlier for earlier, later in itertools.pairwise(heard))


def deafness():
    g, smaller = pj.generators.delaunay(10**6), pj.generators.delaunay(10**5)
    calls = [
        functools.partial(pj.from_edges, g.tail, g.head),
        functools.partial(pj.shortest_paths, g, 0),
        functools.partial(pj.max_flow, g, 0, 1),
        functools.partial(pj.replacement_paths, g, 0, 1),
        functools.partial(pj.r_division, g, 1000),
        *(
            functools.partial(call, g)
            for call in (
                pj.DistanceOracle,
                pj.min_cut,
                pj.girth,
                pj.gomory_hu_tree,
                pj.minimum_cycle_basis,
                pj.maximum_detour,
            )
        ),
        *(functools.partial(call, smaller) for call in (pj.diameter, pj.wiener_index, pj.stretch_factor)),
    ]
    return max(map(longest_deafness, calls))


def small_searches(side, count=10**5):
    """The time for a batch of searches from random vertices of a grid, each of which reaches about ten vertices."""
    g = pj.generators.grid(side)
    sources = np.random.default_rng(0).integers(0, g.num_vertices, count)
    limit = np.median(pj.nearest_targets(g, None, 10, sources[:1000]).distance[:, -1])
    return median_time(lambda: pj.distances_within(g, limit, sources, method="search"))[0]


@dataclasses.dataclass
class Footprint:
    what: str
    unit: str
    most: float
    measure: Callable


_READ = "times one read"
_FLOW = "pj.max_flow(g, k * k // 3 + 999, 2 * k * k // 3 + 999, capacity='length')"
FOOTPRINTS = {
    "graph": Footprint("grid(1000) in memory", "bytes a vertex", 256, graph_bytes),
    "peak-sssp": Footprint("Peak, grid(3163), one source", "GB", 6, lambda: peak_memory("pj.shortest_paths(g, 0)")),
    "peak-flow": Footprint("Peak, grid(3163), one st-flow", "GB", 6, lambda: peak_memory(_FLOW)),
    "cut-integers": Footprint("`grid_cut`, 36 megapixels, integers", "bytes a pixel", 64, lambda: cut_bytes("int")),
    "cut-floats": Footprint("The same with floats", "bytes a pixel", 64, lambda: cut_bytes("float")),
    "volume-bytes": Footprint("`volume_cut`, 512³ voxels, integers", "bytes a voxel", 64, volume_cut_bytes),
    "cost-distance-bytes": Footprint("`cost_distance`, 10⁸ cells", "bytes a cell", 28, cost_distance_bytes),
    "oracle-smallest": Footprint(
        "Smallest oracle, NY", "MB", 64, lambda: pj.DistanceOracle(new_york(), 0).nbytes / 1e6
    ),
    "oracle-ny": Footprint("Default oracle, NY", "MB", 2000, lambda: pj.DistanceOracle(new_york()).nbytes / 1e6),
    "oracle-grid": Footprint(
        "Default oracle, grid(500)", "MB", 2000, lambda: pj.DistanceOracle(pj.generators.grid(500)).nbytes / 1e6
    ),
    "open-graph": Footprint("Opening the NY graph", _READ, 3, lambda: opening(new_york(), pj.read)),
    "open-smallest": Footprint(
        "Opening its smallest oracle",
        _READ,
        3,
        lambda: opening(pj.DistanceOracle(new_york(), 0), pj.DistanceOracle.load),
    ),
    "open-oracle": Footprint(
        "Opening its default oracle", _READ, 3, lambda: opening(pj.DistanceOracle(new_york()), pj.DistanceOracle.load)
    ),
    "small-searches": Footprint(
        "10⁵ searches that reach ten vertices, grid(3163)",
        "times grid(100)",
        3,
        lambda: small_searches(3163) / small_searches(100),
    ),
    "interrupt": Footprint("Longest wait for Ctrl-C, 14 calls on 10⁵ or 10⁶ vertices", "s", 1, deafness),
    "import": Footprint("Importing, with `from_edges` loaded", "times numba and pyarrow", 1.5, importing),
    "compile": Footprint("Compiling for the demo, once", "s", 90, first_compile),
}
