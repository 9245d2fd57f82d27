"""Making the new graph of a surgery from a list of its darts, with the way back to the old vertices and edges."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from planarjit.core.result import Result
from planarjit.graph.darts import Darts, edge_darts
from planarjit.graph.embedding.planarity import planar_rotation
from planarjit.graph.graph import Graph, assemble_graph
from planarjit.graph.ids import VertexIds
from planarjit.graph.internals import Numbering, internals
from planarjit.graph.metadata import Metadata
from planarjit.graph.routes.rules import Rules
from planarjit.graph.weights.choice import doubt_about_default, edge_weights
from planarjit.graph.weights.notes import WeightNote, WeightNotes, for_other_edges, note_on, without_notes_on
from planarjit.runtime.arrays import NONE, Array, Index, all_frozen, frozen, indices, inverse


@dataclass(frozen=True, eq=False, repr=False)
class Surgery(Result):
    """A changed graph, and where its parts came from.

    Its table is the new graph's edge table, with each edge's `origin`.

    Attributes
    ----------
    graph
        The new graph. It keeps the rotation, and the edges' attributes. Lengths and capacities that were defaults have
        become columns.
    vertex
        For each new vertex, the old one that it is or copies. For merged vertices, the lowest of them.
    edge
        For each new edge, the old one that it is or copies; -1 for a filler.
    new_vertex
        For each old vertex, the new one that it became, not counting copies; -1 if it is gone.
    """

    graph: Graph
    vertex: Index
    edge: Index
    new_vertex: Index

    def to_arrow(self) -> pa.Table:
        """Give the new graph's edge table.

        Returns
        -------
        pyarrow.Table
            The columns of `Graph.to_arrow`, and `origin`: the old edge, or null for a filler.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.contract(pj.from_edges([0, 1], [1, 2]), [0]).to_arrow()["origin"].to_pylist()
        [1]
        """
        return self.graph.to_arrow().append_column("origin", pa.array(self.edge, mask=self.edge < 0))

    def _summary(self) -> str:
        return f"{self.graph!r}, {np.count_nonzero(self.edge < 0):,} fillers"

    def _plot_arguments(self) -> tuple[Graph]:
        return (self.graph,)


class Plan(NamedTuple):
    """The new darts, numbered in any way."""

    tail: Index  # its new inner vertex
    rev: Index
    turn: Array  # the darts of one vertex are in clockwise order by this
    source: Index  # the old dart whose edge it carries, or NONE
    is_copy: Array  # whether that edge gets a new number after the others
    is_filler: Array  # whether it carries a new two-way edge


class FillerWeights(NamedTuple):
    length: float  # also for every column other than the capacity
    capacity: float


_NO_FILLERS = FillerWeights(length=0, capacity=0)


def new_plan(*, tail: Index, rev: Index, turn: Array, source: Index) -> Plan:
    """A plan with no copies and no fillers."""
    none = np.zeros(tail.size, bool)
    return Plan(tail=tail, rev=rev, turn=turn, source=source, is_copy=none, is_filler=none)


def rebuild(
    g: Graph, plan: Plan, origin: Index, merged_into: Index | None = None, fill: FillerWeights = _NO_FILLERS
) -> Surgery:
    """Make the planned graph.

    `origin` is each new inner vertex's old position. `merged_into` maps each old position to its set's lowest.
    """
    old = internals(g)

    # Old vertices keep their order, and copies follow them.
    is_copy = np.arange(origin.size) >= g.num_vertices
    rank = np.argsort(np.where(is_copy, np.arange(origin.size), origin)).astype(np.int32)
    vertex = origin[rank].astype(np.int64)
    new_vertex = np.full(g.num_vertices, NONE)
    new_vertex[vertex[: g.num_vertices]] = np.arange(min(vertex.size, g.num_vertices))
    if merged_into is not None:
        new_vertex = new_vertex[merged_into]

    # Number the edges, and sort the darts into rotations.
    edge, edge_origin, edge_dart = _number_edges(g, plan)
    darts, place = _sorted_darts(plan, edge, origin.size)
    numbering = all_frozen(Numbering(order=inverse(rank), rank=rank, dart=place[edge_dart]))

    # Carry the ids, coordinates and the rest over. Copies would repeat ids, so with them the ids are positions.
    ids = VertexIds(vertex.size) if is_copy.any() else VertexIds.of(old.ids.take(vertex))
    xy, xyz = (None if points is None else frozen(points[vertex]) for points in (g.xy, g.xyz))
    weights, notes = _weights(g, edge_origin, fill)
    rows = pa.array(edge_origin, mask=edge_origin == NONE)
    attributes = {name: column.take(rows) for name, column in old.metadata.attributes.items()}
    rules = _kept_rules(g, new_vertex, edge_origin)
    metadata = Metadata(crs=old.metadata.crs, xyz=xyz, notes=notes, rules=rules, attributes=attributes)
    graph = assemble_graph(darts, numbering, ids, xy, weights, metadata)

    # What is left of a graph that was not planar may be planar, but under another rotation.
    if not g.is_planar and not graph.is_planar and (planar := planar_rotation(darts)) is not None:
        numbering = numbering._replace(dart=edge_darts(planar, darts.head[darts.rev[numbering.dart]]))
        graph = assemble_graph(planar, numbering, ids, xy, weights, metadata)
    return Surgery(graph=graph, vertex=frozen(vertex), edge=frozen(edge_origin), new_vertex=frozen(new_vertex))


def _kept_rules(g: Graph, new_vertex: Index, edge_origin: Index) -> Rules:
    """The zones and turns that lie within a subgraph. Every other surgery refuses a graph that has any."""
    rules = internals(g).metadata.rules
    if rules.is_empty:
        return rules
    new_edge = np.full(g.num_edges, NONE)
    new_edge[edge_origin] = np.arange(edge_origin.size)
    edges = new_edge[rules.arcs >> 1]
    size = np.diff(rules.first)
    stays = np.bincount(np.arange(size.size).repeat(size)[edges == NONE], minlength=size.size) == 0
    zones = new_vertex[rules.zones]
    return Rules(
        zones=frozen(zones[zones != NONE]),
        first=frozen(np.append(0, np.cumsum(size[stays]))),
        arcs=frozen((2 * edges + (rules.arcs & 1))[stays.repeat(size)]),
        is_banned=frozen(rules.is_banned[stays]),
        costs={name: frozen(cost[stays]) for name, cost in rules.costs.items()},
    )


def _number_edges(g: Graph, plan: Plan) -> tuple[Index, Index, Index]:
    """The new edge along each planned dart; and each new edge's old edge and planned dart.

    The old edges come first, in their order, then the copies, and then the fillers.
    """
    old_edge = np.append(internals(g).darts.edge, NONE)[plan.source]
    carrying = np.flatnonzero(old_edge != NONE)
    key = np.where(plan.is_copy[carrying], np.int64(g.num_edges), 0) + old_edge[carrying]
    keys, number = np.unique(key, return_inverse=True)
    fillers = np.flatnonzero(plan.is_filler & (np.arange(old_edge.size) < plan.rev))

    edge = indices(old_edge.size, NONE)
    edge[carrying] = number
    edge[fillers] = edge[plan.rev[fillers]] = keys.size + np.arange(fillers.size)

    # An edge keeps its direction: its dart is the one that comes from its old dart.
    forward = carrying[internals(g).numbering.dart[old_edge[carrying]] == plan.source[carrying]]
    dart = indices(keys.size + fillers.size)
    dart[edge[forward]] = forward
    dart[keys.size :] = fillers

    origin = np.r_[keys % max(g.num_edges, 1), np.full(fillers.size, NONE)].astype(np.int64)
    return edge, origin, dart


def _sorted_darts(plan: Plan, edge: Index, vertices: int) -> tuple[Darts, Index]:
    """The planned darts by vertex and turn, and the place of each among them."""
    listed = np.lexsort([plan.turn, plan.tail])
    place = inverse(listed)
    back = plan.rev[listed]
    darts = Darts(
        first=np.r_[0, np.cumsum(np.bincount(plan.tail, minlength=vertices))].astype(np.int32),
        head=plan.tail[back].astype(np.int32),
        rev=place[back],
        edge=edge[listed],
    )
    return all_frozen(darts), place


def _weights(g: Graph, origin: Index, fill: FillerWeights) -> tuple[dict[str, Array], WeightNotes]:
    """The new edges' columns. Default lengths and capacities become columns too, and keep any doubt about them."""
    has_fillers = (origin == NONE).any()

    def convert(values: Array, role: str) -> Array:
        if has_fillers:  # their origin, NONE, picks the last value
            values = np.append(values, fill.capacity if role == "capacity" else fill.length)
        return frozen(values[origin])

    columns = {}
    notes = internals(g).metadata.notes
    for role in "length", "capacity":
        if role in g.weights:
            columns[role] = g.weights[role]
        elif note_on(notes, role).gap is None:
            columns[role] = edge_weights(g, None, role)
            if (doubt := doubt_about_default(g, role)) is not None:
                notes = (*without_notes_on(notes, [role]), WeightNote(role, doubt=doubt))

    weights = {name: convert(values, name) for name, values in (columns | dict(g.weights)).items()}
    return weights, for_other_edges(notes, convert)
