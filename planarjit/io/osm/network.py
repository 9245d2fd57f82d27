"""The street network of an OpenStreetMap file."""

import itertools
import warnings
from pathlib import Path

import numpy as np
import pyarrow as pa

from planarjit.errors import InputError
from planarjit.graph.build import build_graph
from planarjit.graph.geometry.geodesy import Crs, in_space
from planarjit.graph.graph import Graph
from planarjit.graph.ids import VertexIds
from planarjit.graph.metadata import Metadata
from planarjit.graph.routes.rules import Rules
from planarjit.io.options import Options
from planarjit.io.osm.elements import UNITS_PER_DEGREE
from planarjit.io.osm.profiles import Profile, checked_profile
from planarjit.io.osm.restrictions import banned_turns
from planarjit.io.osm.scan import Nodes, Scan, scan_file
from planarjit.io.osm.stretches import Stretches, cut_ways
from planarjit.io.osm.u_turns import banned_u_turns
from planarjit.runtime.arrays import NONE, Array, Index, all_frozen
from planarjit.runtime.jobs import Job

_CRS = Crs(text="EPSG:4326", geographic=True)
_EARTH_DIAMETER = 12_742_000.0  # in metres
_KMH = 1000 / 3600  # in metres a second
_WKB_HEADER = np.dtype([("is_little_endian", "u1"), ("type", "<u4"), ("points", "<u4")])
_WKB_LINE = 2
_BATCH = 1 << 15
"""Edges are measured this many at a time, since that takes far more memory than the outcome."""


def read_osm(path: Path, options: Options) -> Graph:
    profile = checked_profile("car" if options.profile is None else options.profile)
    with Job(0, progress=options.progress) as job:
        scan = scan_file(path, profile, job)
        stretches = cut_ways(scan)
        if stretches.way.size == 0:
            raise InputError(f"{path} has roads but not their nodes; export it again with the nodes of its ways")
        _check_locations(path, scan.nodes)

        course, is_two_way, arc_of_course = _edges(stretches)
        length, geometry = _shapes(scan, stretches, course, job)

    way = stretches.way[course >> 1]
    road_classes = pa.array([road.road_class for road in scan.roads], pa.large_string())
    metadata = Metadata(
        crs=_CRS,
        geometry=geometry,
        rules=_rules(path, scan, stretches, arc_of_course, profile),
        attributes={"way": pa.array(scan.ways.id[way]), "highway": road_classes.take(scan.ways.road[way])},
    )
    ids = VertexIds.of(pa.array(stretches.vertex_id))
    xy = scan.nodes.location[stretches.vertex_node] / UNITS_PER_DEGREE
    weights = {"length": length, "time": length / (stretches.speed[course] * _KMH)}
    tail, head = stretches.start[course], stretches.start[course ^ 1]
    del scan, stretches  # building the graph needs their memory
    return build_graph(ids, tail, head, ~is_two_way, xy, weights, metadata)


def _check_locations(path: Path, nodes: Nodes) -> None:
    is_outside = (np.abs(nodes.location) > np.array([180, 90], np.int32) * UNITS_PER_DEGREE).any(axis=1)
    if is_outside.any():
        wrong = is_outside.argmax()
        lon, lat = nodes.location[wrong] / UNITS_PER_DEGREE
        raise InputError(f"{path} puts node {nodes.id[wrong]} at longitude {lon} and latitude {lat}; correct it")


def _edges(stretches: Stretches) -> tuple[Index, Array, Index]:
    """Each edge's course from its tail, whether it is two-way, and each course's arc, or NONE if it is closed."""
    is_even = stretches.speed[::2] == stretches.speed[1::2]
    is_edge = stretches.speed > 0
    is_edge[1::2] &= ~is_even
    course = np.flatnonzero(is_edge)
    is_two_way = is_even[course >> 1]

    arc = np.full(is_edge.size, NONE)
    arc[course] = 2 * np.arange(course.size)
    arc[course[is_two_way] ^ 1] = arc[course[is_two_way]] ^ 1
    return course, is_two_way, arc


def _shapes(scan: Scan, stretches: Stretches, course: Index, job: Job) -> tuple[Array, pa.Array]:
    """The length of each of these courses in metres, and its line as WKB."""
    job.stage("Measuring streets", course.size)
    lengths, shapes = [], []
    for begin in range(0, course.size, _BATCH):
        batch = course[begin : begin + _BATCH]
        start = stretches.place[batch]
        span = stretches.place[batch ^ 1] - start  # negative for a course against its way
        count = np.abs(span) + 1
        first = np.append(0, np.cumsum(count))
        step = np.arange(first[-1]) - first[:-1].repeat(count)
        nodes = stretches.nodes[start.repeat(count) + step * np.sign(span).repeat(count)]
        points = scan.nodes.location[nodes] / UNITS_PER_DEGREE

        # The chord through the ellipsoid, bent to the mean curvature of the Earth, needs no library of geodesy.
        chord = np.linalg.norm(np.diff(in_space(points, _CRS), axis=0), axis=1)
        segment = _EARTH_DIAMETER * np.arcsin(np.minimum(chord / _EARTH_DIAMETER, 1))
        segment[first[1:-1] - 1] = 0  # from one line's end to the next one's start
        lengths.append(np.add.reduceat(segment, first[:-1]))
        shapes.append(_well_known_binary(points, first))
        job.advance(batch.size)
    return np.concatenate(lengths), pa.concat_arrays(shapes)


def _well_known_binary(points: Array, first: Index) -> pa.Array:
    """The lines `points[first[i]:first[i + 1]]`, without shapely, which is in another extra."""
    headers = np.empty(first.size - 1, _WKB_HEADER)
    headers["is_little_endian"] = 1
    headers["type"] = _WKB_LINE
    headers["points"] = np.diff(first)

    offsets = _WKB_HEADER.itemsize * np.arange(first.size) + points[0].nbytes * first
    is_header = np.zeros(offsets[-1], np.bool_)
    is_header[offsets[:-1, None] + np.arange(_WKB_HEADER.itemsize)] = True
    data = np.empty(offsets[-1], np.uint8)
    data[is_header] = headers.view(np.uint8)
    data[~is_header] = points.astype("<f8", copy=False).ravel().view(np.uint8)
    return pa.Array.from_buffers(pa.large_binary(), headers.size, [None, pa.py_buffer(offsets), pa.py_buffer(data)])


def _rules(path: Path, scan: Scan, stretches: Stretches, arc_of_course: Index, profile: Profile) -> Rules:
    if not scan.restrictions:
        return Rules()
    turns, malformed = banned_turns(scan, stretches)
    if malformed:
        _warn_of_malformed(path, malformed)
    if not turns:
        return Rules()

    size = np.fromiter(map(len, turns), np.int64)
    courses = np.fromiter(itertools.chain.from_iterable(turns), np.int64)
    first = np.cumsum(size) - size
    restricted = stretches.start[np.delete(courses, first)]

    before_u_turn = banned_u_turns(stretches, restricted, profile.u_turns)
    is_u_turn = (size == 2) & (courses[first] == courses[first + 1] ^ 1)
    before_u_turn = np.setdiff1d(before_u_turn, courses[first[is_u_turn]])
    size = np.r_[size, np.full(before_u_turn.size, 2)]
    courses = np.r_[courses, np.column_stack([before_u_turn, before_u_turn ^ 1]).ravel()]
    first = np.append(0, np.cumsum(size))
    return all_frozen(Rules(first=first, arcs=arc_of_course[courses], is_banned=np.ones(size.size, np.bool_)))


def _warn_of_malformed(path: Path, relations: list[int]) -> None:
    listed = ", ".join(map(str, relations[:5])) + (", ..." if len(relations) > 5 else "")
    count = f"{len(relations):,} malformed turn restriction{'s' if len(relations) > 1 else ''}"
    message = f"{path} has {count}, which no route will keep (relation {listed})"
    warnings.warn(f"{message}; correct the members in OpenStreetMap, or add the turns by with_turns", stacklevel=1)
