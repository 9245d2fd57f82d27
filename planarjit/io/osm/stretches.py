"""Cutting ways into *stretches*, which run from one vertex to the next.

A *course* is a stretch in one direction: `2 * stretch` as its way is drawn, and `2 * stretch + 1` back. A stretch
becomes one edge, or two if its directions differ in speed, so turns are found among courses and translated last.
"""

from typing import NamedTuple

import numpy as np

from planarjit.io.osm.scan import Nodes, Scan
from planarjit.runtime.arrays import Array, Index, indices


class Stretches(NamedTuple):
    """Those of one way follow each other, in its order."""

    way: Index  # per stretch: a place in the scan's ways
    start: Index  # per course: the vertex that it leaves. It ends at `start[course ^ 1]`.
    speed: Array  # per course, in km/h; 0 if it is closed
    place: Index  # per course: where it starts in `nodes`
    nodes: Index  # those of all ways, as places in the scan's nodes
    vertex_node: Index  # per vertex
    vertex_id: Index


def cut_ways(scan: Scan) -> Stretches:
    """Vertices are junctions, barriers and the ends of ways. A way also ends where one of its nodes is missing."""
    nodes = scan.ways.nodes
    way = np.arange(scan.ways.id.size, dtype=np.int32).repeat(scan.ways.node_count)

    # Drop a node that repeats the one before it, and then those that are on no segment.
    is_new = np.append(True, (nodes[1:] != nodes[:-1]) | (way[1:] != way[:-1]))
    nodes, way = nodes[is_new], way[is_new]
    is_found = scan.nodes.is_found[nodes]
    leads_on = np.append((way[1:] == way[:-1]) & is_found[1:] & is_found[:-1], False)
    is_led_to = np.roll(leads_on, 1)
    is_used = leads_on | is_led_to
    nodes, way, leads_on, is_led_to = (column[is_used] for column in (nodes, way, leads_on, is_led_to))

    is_vertex = (np.bincount(nodes, minlength=scan.nodes.id.size) > 1) | scan.nodes.is_blocked
    is_vertex[nodes[leads_on != is_led_to]] = True
    is_cut = is_vertex[nodes]
    place = np.column_stack([np.flatnonzero(is_cut & leads_on), np.flatnonzero(is_cut & is_led_to)]).ravel()

    way = way[place[::2]]
    speeds = np.array([(road.forward, road.backward) for road in scan.roads])
    start, vertex_node, vertex_id = _vertices(nodes[place], scan.nodes)
    return Stretches(
        way=way,
        start=start,
        speed=speeds[scan.ways.road[way]].ravel(),
        place=place,
        nodes=nodes,
        vertex_node=vertex_node,
        vertex_id=vertex_id,
    )


def _vertices(end_node: Index, nodes: Nodes) -> tuple[Index, Index, Index]:
    """The vertex at each end of a stretch, and each vertex's node and id.

    Each stretch that ends at a barrier gets a vertex of its own there. The first has the node's id, and the others get
    negative ids that no node has.
    """
    is_vertex = np.zeros(nodes.id.size, np.bool_)
    is_vertex[end_node] = True
    vertex_node = np.flatnonzero(is_vertex)
    vertex_of = indices(nodes.id.size)
    vertex_of[vertex_node] = np.arange(vertex_node.size)
    vertex = vertex_of[end_node]

    at_barrier = np.flatnonzero(nodes.is_blocked[end_node])
    further = np.delete(at_barrier, np.unique(end_node[at_barrier], return_index=True)[1])
    vertex[further] = vertex_node.size + np.arange(further.size)
    new_ids = min(nodes.id[0], 0) - 1 - np.arange(further.size)
    return vertex, np.r_[vertex_node, end_node[further]], np.r_[nodes.id[vertex_node], new_ids]
