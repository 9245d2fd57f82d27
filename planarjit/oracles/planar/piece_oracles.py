"""Building, storing and opening the planar oracles."""

from typing import Any

import numpy as np

from planarjit.division.division_file import layout_parts, read_layout
from planarjit.division.r_division import Division, divide
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.hierarchy.metric import DEFAULT_BYTES, byte_limit, too_large
from planarjit.oracles.planar.piece_engine import LOOP, ONE_WAY, TWO_WAY, PlanarEngine, Tables
from planarjit.oracles.planar.piece_tables import Plan, linear_space_nodes, paired_plans, plan_bytes, with_pairs
from planarjit.paths.faces.face_sweep import LONGEST
from planarjit.runtime.arrays import Array, frozen
from planarjit.runtime.jobs import Job
from planarjit.runtime.storage.container import Container

METHODS = ("fakcharoenphol-rao", "linear-space", "mozes-sommer")
_DEFAULT_FACTOR = 2
"""By default, "mozes-sommer" takes this many times the linear space."""


def build_planar(
    g: Graph, length: Array, method: str, r: int | None, max_bytes: int | None, spare: int, job: Job
) -> PlanarEngine:
    internals(g).planar_for(method)
    division = divide(g, default_piece_size(g) if r is None else r, job)
    fixed = internals(g).ids.nbytes + 21 * g.num_edges + 132 * 2 * (g.num_vertices + 3)
    nodes = np.arange(len(division._layout.tree)) if method == "fakcharoenphol-rao" else linear_space_nodes(division)
    plans = paired_plans(division) if method == "mozes-sommer" else [Plan(nodes, np.empty((0, 2), np.int64))]
    sizes = np.array([fixed + plan_bytes(division, plan) for plan in plans])
    limit = byte_limit(max_bytes)
    budget = min(
        min(_DEFAULT_FACTOR * sizes[0], DEFAULT_BYTES) if max_bytes is None else max_bytes or sizes[0] + spare, limit
    )
    for plan in [
        plans[k] for k in range(len(plans) - 1, 0, -1) if sizes[k] <= budget and (max_bytes != 0 or spare)
    ] + plans[:1]:
        engine = new_engine(g, length, method, division, plan, job)
        if (needed := engine.nbytes + internals(g).ids.nbytes) <= limit:
            return engine
    raise too_large(f"{needed:,} bytes, more than", max_bytes)


def default_piece_size(g: Graph) -> int:
    return max(int(g.num_vertices**0.5), 256)


def new_engine(g: Graph, length: Array, method: str, division: Division, plan: Plan, job: Job) -> PlanarEngine:
    ways = np.where(g.tail == g.head, LOOP, np.where(g.directed, ONE_WAY, TWO_WAY)).astype(np.uint8)
    own = frozen(length.astype(np.float64, copy=False))
    return PlanarEngine(
        method, division, plan, ways, Tables(own, own, length.dtype.kind == "i", np.empty(0, np.int64)), job
    )


def planar_parts(engine: PlanarEngine) -> tuple[dict[str, Any], dict[str, Any]]:
    (attributes, arrays) = layout_parts(engine.division._layout)
    tables = engine.view.tables
    arrays |= {
        "piece": engine.plan.nodes.astype(np.int32),
        "pair": engine.plan.pairs.astype(np.int32),
        "ways": engine.ways,
    }
    arrays |= {"length": tables.length, "built_length": tables.built, "matrix": tables.value}
    return attributes | {"integer": tables.integer}, arrays


def read_planar(stored: Container) -> PlanarEngine:
    """The blocks and their range trees are found again, which tests them too."""
    stored.check_sum()
    division = Division._of(read_layout(stored))
    method = stored.attribute("method", str)
    edges = division._layout.edge_half.size
    nodes = stored.array("piece", np.int32)
    pairs = stored.array("pair", np.int32)
    ways = stored.array("ways", np.uint8, size=edges)
    length, built = (stored.array(name, np.float64, size=edges) for name in ("length", "built_length"))
    whole = Plan(np.arange(len(division._layout.tree)), np.empty((0, 2), np.int64))
    plans = [whole] if method == "fakcharoenphol-rao" else paired_plans(division)
    plans = [plan for plan in plans if np.array_equal(plan.nodes, nodes) and np.array_equal(plan.pairs.ravel(), pairs)]
    if not plans or ways.max(initial=0) > TWO_WAY or not np.minimum(length, built).min(initial=0) > -np.inf:
        raise stored.damaged("its pieces or lengths are not consistent")
    value = stored.array("matrix", np.int64, size=int(with_pairs(division._at(nodes), plans[0].pairs)[1][-1]))
    if value.min(initial=0) < 0 or value.max(initial=0) > 2 * LONGEST:
        raise stored.damaged("its matrices are out of range")
    tables = Tables(length, built, stored.attribute("integer", bool), value)
    return PlanarEngine(method, division, plans[0], ways, tables, Job(8 * edges, None))
