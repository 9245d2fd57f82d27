"""Building and opening the oracles of nested pieces."""

import numpy as np

from planarjit.division.division_file import read_layout
from planarjit.division.r_division import Division, divide
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.hierarchy.metric import DEFAULT_BYTES, byte_limit, too_large
from planarjit.oracles.engine import BuildOptions
from planarjit.oracles.planar.piece_engine import PlanarEngine, unfilled_tables
from planarjit.oracles.planar.piece_lengths import LOOP, ONE_WAY, TWO_WAY
from planarjit.oracles.planar.piece_tables import (
    Plan,
    full_plan,
    linear_space_plan,
    paired_plans,
    plan_bytes,
    with_pairs,
)
from planarjit.oracles.planar.piece_view import Tables
from planarjit.paths.faces.face_sweep import LONGEST
from planarjit.runtime.arrays import Array, frozen
from planarjit.runtime.jobs import Job
from planarjit.runtime.storage.container import Container

_DEFAULT_FACTOR = 2
"""By default, "mozes-sommer" takes this many times the linear space."""
_EDGE_BYTES = 21
_TRIANGLE_BYTES = 132
"""About what an oracle takes for each edge and each triangle, whatever its plan."""


def build_planar(g: Graph, length: Array, options: BuildOptions, job: Job) -> PlanarEngine:
    """Build the largest oracle of this method that fits. The graph is planar."""
    division = divide(g, default_piece_size(g) if options.r is None else options.r, job)
    plans = _plans_of(options.method, division)

    # Sizes are estimates until an oracle is built, so try the plans that should fit from the largest down.
    id_bytes = internals(g).ids.nbytes
    fixed_bytes = id_bytes + _EDGE_BYTES * g.num_edges + _TRIANGLE_BYTES * 2 * (g.num_vertices + 3)
    sizes = [fixed_bytes + plan_bytes(division, plan) for plan in plans]
    limit = byte_limit(options.max_bytes)
    budget = min(_budget(options, sizes[0]), limit)
    larger = [plan for plan, size in zip(plans[1:], sizes[1:], strict=True) if size <= budget]

    for plan in [*reversed(larger), plans[0]]:
        engine = new_engine(g, length, options.method, division, plan, job)
        needed = engine.nbytes + id_bytes
        if needed <= limit:
            return engine
    raise too_large(f"{needed:,} bytes, more than", options.max_bytes)


def _plans_of(method: str, division: Division) -> list[Plan]:
    """The plans among which a method chooses, from the smallest to the largest."""
    if method == "fakcharoenphol-rao":
        return [full_plan(division)]
    if method == "linear-space":
        return [linear_space_plan(division)]
    return paired_plans(division)


def _budget(options: BuildOptions, smallest_bytes: int) -> int:
    """The bytes that a plan other than the smallest may take."""
    if options.max_bytes is None:
        return min(_DEFAULT_FACTOR * smallest_bytes, DEFAULT_BYTES)
    if options.max_bytes == 0 and options.spare_bytes:
        return smallest_bytes + options.spare_bytes
    return options.max_bytes


def default_piece_size(g: Graph) -> int:
    return max(int(g.num_vertices**0.5), 256)


def new_engine(g: Graph, length: Array, method: str, division: Division, plan: Plan, job: Job) -> PlanarEngine:
    """Fill the matrices of one plan."""
    ways = np.where(g.tail == g.head, LOOP, np.where(g.directed, ONE_WAY, TWO_WAY)).astype(np.uint8)
    tables = unfilled_tables(frozen(length.astype(np.float64, copy=False)), length.dtype.kind == "i")
    return PlanarEngine(method=method, division=division, plan=plan, ways=ways, tables=tables, job=job)


def read_planar(stored: Container) -> PlanarEngine:
    """Open what `PlanarEngine.stored` wrote. The blocks and their range trees are found again, which tests them too."""
    stored.check_sum()
    division = Division._of(read_layout(stored))
    method = stored.attribute("method", str)
    edges = division._layout.edge_half.size
    nodes = stored.array("piece", np.int32)
    pairs = stored.array("pair", np.int32)
    ways = stored.array("ways", np.uint8, size=edges)
    length = stored.array("length", np.float64, size=edges)
    built = stored.array("built_length", np.float64, size=edges)

    # The stored plan must be one that a build could have chosen.
    plans = [
        plan
        for plan in _plans_of(method, division)
        if np.array_equal(plan.nodes, nodes) and np.array_equal(plan.pairs.ravel(), pairs)
    ]
    if not plans or ways.max(initial=0) > TWO_WAY or not np.minimum(length, built).min(initial=0) > -np.inf:
        raise stored.damaged("its pieces or lengths are not consistent")
    plan = plans[0]

    _, starts = with_pairs(division._at(nodes), plan.pairs)
    value = stored.array("matrix", np.int64, size=int(starts[-1]))
    if value.min(initial=0) < 0 or value.max(initial=0) > 2 * LONGEST:
        raise stored.damaged("its matrices are out of range")
    tables = Tables(length=length, built=built, integer=stored.attribute("integer", bool), value=value)
    return PlanarEngine(method=method, division=division, plan=plan, ways=ways, tables=tables, job=Job(8 * edges, None))
