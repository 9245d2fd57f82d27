"""Mitchell's reduction: the gaps cut the polygon into cells, and the flow runs from cell to cell in a planar graph.

GEOS builds the arrangement by snap rounding, on a grid of 2**40 steps across the polygon. The cut is then rebuilt from
the exact ends of its gaps.
"""

from typing import NamedTuple

import numpy as np

from planarjit.core.fixed_point import Scale
from planarjit.errors import LimitError
from planarjit.flows.max_flow import max_flow
from planarjit.flows.polygons.gaps import Gaps
from planarjit.flows.polygons.outline import SINK, SOURCE, WALL, Outline, load_shapely, segment_lines, with_corners
from planarjit.graph.build import from_edges
from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.jobs import Job

_GRID_BITS = 40
MOST_CROSSINGS = 3_000_000
"""Each takes GEOS about a kilobyte, and it cannot be interrupted."""
_GAPS_A_BATCH = 1024


class _Borders(NamedTuple):
    """The segments around the cells, each once."""

    segments: Array  # (k, 2, 2), on the grid
    cell: Index
    other_cell: Index  # the same as `cell` on the polygon's boundary


def cut_by_cells(outline: Outline, polygon: object, gaps: Gaps, job: Job) -> tuple[Array, int]:
    """The segments of a minimum cut, and the number of cells."""
    shapely = load_shapely()
    outline, _ = with_corners(outline, gaps.other[gaps.ends_at_foot], gaps.segments[gaps.ends_at_foot, 1])
    origin = outline.xy.min(axis=0)
    scale = Scale.for_bound(np.ptp(outline.xy, axis=0).max(), _GRID_BITS)

    def on_grid(points: Array) -> Array:
        return np.rint(scale.scaled(points - origin))

    # The cells are the faces of the arrangement that lie inside the polygon.
    sides = outline._replace(xy=on_grid(outline.xy)).side_lines()
    gap_lines = segment_lines(on_grid(gaps.segments))
    _check_crossings(gap_lines, job)
    job.stage("cutting into cells")
    lines = shapely.multilinestrings(np.r_[sides, gap_lines])
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(shapely.union_all(lines, grid_size=1))))
    inner_points = origin + scale.unscaled(shapely.get_coordinates(shapely.point_on_surface(faces)))
    cells = faces[shapely.contains_xy(polygon, inner_points)]
    borders = _borders_of(cells)

    # A border on the boundary is a wall, or leads to a source or a sink of its own.
    is_outer = borders.cell == borders.other_cell
    kind = np.full(is_outer.size, WALL)
    middles = shapely.points(borders.segments[is_outer].mean(axis=1))
    kind[is_outer] = outline.kind[shapely.STRtree(sides).nearest(middles)]
    head = np.where(is_outer, cells.size + np.cumsum(is_outer) - 1, borders.other_cell)
    if not ((kind == SOURCE).any() and (kind == SINK).any()):
        raise LimitError("the sources or the sinks are under 1e-12 of the polygon's size; give longer stretches")

    length = np.hypot(*(borders.segments[:, 1] - borders.segments[:, 0]).T)
    g = from_edges(borders.cell, head, capacity=length)
    flow = max_flow(g, head[kind == SOURCE], head[kind == SINK], threads=job.threads)
    return _exact_segments(borders.segments[flow.cut_edges], on_grid(outline.xy), outline.xy, origin, scale), cells.size


def _check_crossings(gap_lines: Array, job: Job) -> None:
    tree = load_shapely().STRtree(gap_lines)
    job.stage("counting crossings", gap_lines.size)
    crossings = 0
    for start in range(0, gap_lines.size, _GAPS_A_BATCH):
        crossings += tree.query(gap_lines[start : start + _GAPS_A_BATCH], "crosses").shape[1] // 2
        job.advance(_GAPS_A_BATCH)
        if crossings > MOST_CROSSINGS:
            cause = f"the polygon's {gap_lines.size:,} gaps cross over {MOST_CROSSINGS:,} times"
            raise LimitError(f"{cause}; simplify it, or put the sources and sinks on fewer of its holes")


def _borders_of(cells: Array) -> _Borders:
    shapely = load_shapely()
    rings, cell_of_ring = shapely.get_rings(cells, return_index=True)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    start = np.flatnonzero(ring[1:] == ring[:-1])

    # As complex numbers the ends can be put in order, so that both cells of a border spell it alike.
    ends = np.sort(np.stack([points[start], points[start + 1]], axis=1) @ [1, 1j], axis=1)
    order = np.lexsort([ends[:, 1], ends[:, 0]])
    ends, cell = ends[order], cell_of_ring[ring[start[order]]]
    first = np.flatnonzero(np.append(True, (ends[1:] != ends[:-1]).any(axis=1)))
    last = np.append(first[1:], cell.size) - 1
    return _Borders(np.stack([ends[first].real, ends[first].imag], axis=2), cell[first], cell[last])


def _exact_segments(borders: Array, grid_corners: Array, corners: Array, origin: Array, scale: Scale) -> Array:
    """Join a cut's borders into straight segments between the outline's own corners."""
    from scipy.spatial import KDTree

    shapely = load_shapely()
    if len(borders) == 0:
        return borders
    chains = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(segment_lines(borders))))
    points, chain = shapely.get_coordinates(chains, return_index=True)
    offset, corner = KDTree(grid_corners).query(points)

    # A minimum cut never turns where two gaps cross, since it could then cut across the angle.
    is_corner = offset == 0
    ends_chain = np.append(True, chain[1:] != chain[:-1]) | np.append(chain[1:] != chain[:-1], True)
    exact = np.where(is_corner[:, None], corners[corner], origin + scale.unscaled(points))
    exact, chain = exact[is_corner | ends_chain], chain[is_corner | ends_chain]
    start = np.flatnonzero(chain[1:] == chain[:-1])
    return np.stack([exact[start], exact[start + 1]], axis=1)
