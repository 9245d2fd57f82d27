"""Building and opening the oracles of nested pieces."""

import numpy as np

from planarjit.division.division_file import read_layout
from planarjit.division.r_division import Division, divide
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.hierarchy.metric import byte_limit, too_large
from planarjit.oracles.engine import BuildOptions
from planarjit.oracles.planar.piece_engine import PlanarEngine, unfilled_tables
from planarjit.oracles.planar.piece_lengths import LOOP, ONE_WAY, TWO_WAY
from planarjit.oracles.planar.piece_tables import (
    Plan,
    default_piece_size,
    full_plan,
    linear_space_plan,
    paired_plans,
    with_pairs,
)
from planarjit.oracles.planar.piece_view import Tables
from planarjit.paths.faces.face_sweep import LONGEST
from planarjit.runtime.arrays import Array, frozen
from planarjit.runtime.jobs import Job
from planarjit.runtime.storage.container import Container


def build_planar(g: Graph, length: Array, options: BuildOptions, job: Job) -> PlanarEngine:
    """Build "fakcharoenphol-rao" or "linear-space". The graph is planar."""
    division = divide(g, default_piece_size(g.num_vertices) if options.r is None else options.r, job)
    (plan,) = _plans_of(options.method, division)
    engine = new_engine(g, length, options.method, division, plan, job)

    needed = engine.nbytes + internals(g).ids.nbytes
    if needed > byte_limit(options.max_bytes):
        raise too_large(f"{needed:,} bytes, more than", options.max_bytes)
    return engine


def _plans_of(method: str, division: Division) -> list[Plan]:
    """The plans that an engine of this method may have."""
    if method == "fakcharoenphol-rao":
        return [full_plan(division)]
    if method == "linear-space":
        return [linear_space_plan(division)]
    return paired_plans(division)


def ways_of(g: Graph) -> Array:
    """For each edge, whether it is a loop, one-way or two-way."""
    return np.where(g.tail == g.head, LOOP, np.where(g.directed, ONE_WAY, TWO_WAY)).astype(np.uint8)


def new_engine(g: Graph, length: Array, method: str, division: Division, plan: Plan, job: Job) -> PlanarEngine:
    """Fill the matrices of one plan."""
    tables = unfilled_tables(frozen(length.astype(np.float64, copy=False)), length.dtype.kind == "i")
    return PlanarEngine(method=method, division=division, plan=plan, ways=ways_of(g), tables=tables, job=job)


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
