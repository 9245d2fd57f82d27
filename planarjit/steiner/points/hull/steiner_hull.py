"""Wulff-Nilsen's Steiner hull for λ uniform orientations, in expected O(λ n log n) time and O(λ n) space.

An empty wedge of ⌊2λ/3⌋ steps at a terminal holds no part of a minimal tree. Nor does it cross a Gabriel edge, so each
pocket between two terminals of the hull is a stretch of the walk around those edges, and a wedge is empty when neither
of its legs meets that stretch. Its terminal splits the pocket. Searching from both ends makes uneven splits cheap.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import as_count
from planarjit.core.canvas import Canvas
from planarjit.core.fixed_point import magnitudes
from planarjit.core.result import Result
from planarjit.errors import InputError
from planarjit.runtime.arrays import NONE, Array, Index, frozen, indices
from planarjit.runtime.jit import inline, kernel
from planarjit.runtime.jobs import Job, Progress, Signal, stopped
from planarjit.runtime.memory import require_memory
from planarjit.steiner.points.hull.outline import outline
from planarjit.steiner.points.hull.rays import Corners, corners_of, shoot, step_sectors, uniform_directions
from planarjit.steiner.points.terminals import as_terminals, on_grid


@dataclass(frozen=True, eq=False, repr=False)
class SteinerHull(Result):
    """A region that holds every Steiner minimal tree of some terminals. A plot of it needs no graph.

    Attributes
    ----------
    polygon
        The corners as float64, counter-clockwise, the first not repeated. Where the region narrows to a point or
        a line, the polygon touches itself.
    terminal
        For each corner, the first terminal there, or -1 for a bend between two terminals.
    orientations
        The number of orientations that the edges of a tree may have.
    """

    polygon: Array
    terminal: Index
    orientations: int
    _points: Array = field(kw_only=True)
    _work: int = field(kw_only=True)  # the corners that were checked for an empty wedge

    @property
    def area(self) -> float:
        """The area of the polygon; infinite if no float holds it."""
        corners = self.polygon - self.polygon[:1]
        shift = magnitudes(np.abs(corners).max(axis=0, initial=0))  # products that overflow would cancel to NaN
        x, y = np.ldexp(corners, -shift).T
        with np.errstate(over="ignore", under="ignore"):
            return float(np.ldexp(abs(x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2, shift.sum()))

    def to_arrow(self) -> pa.Table:
        """Give the polygon as a table.

        Returns
        -------
        pyarrow.Table
            One row per corner: `x`, `y` and `terminal`, which is null at a bend.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.steiner_hull([[0, 0], [2, 1]]).to_arrow()["terminal"].to_pylist()
        [0, None, 1, None]
        """
        x, y = self.polygon.T
        return pa.table({"x": x, "y": y, "terminal": pa.array(self.terminal, mask=self.terminal == NONE)})

    def _summary(self) -> str:
        return f"{len(self.polygon):,} corners, orientations={self.orientations}"

    def _draw(self, canvas: Canvas) -> None:
        canvas.draw_polygon(self.polygon)
        canvas.draw_points(self._points)

    def _plot_arguments(self) -> tuple[Any, ...]:
        return (self,)


def steiner_hull(
    points: Any, orientations: int = 2, *, threads: int | None = None, progress: Progress = False
) -> SteinerHull:
    """Find a polygon that holds every Steiner minimal tree whose edges keep to evenly spaced orientations.

    Parameters
    ----------
    points
        An array of shape `(n, 2)`, or a Graph: its terminals if it has any, and otherwise all its vertices.
    orientations
        2 is rectilinear, 3 hexagonal and 4 octilinear. One of them is horizontal.
    threads
        By default all cores.
    progress
        True for a bar, or a function of `(stage, done, total)`.

    Returns
    -------
    SteinerHull
        Its `polygon`, and the `terminal` at each corner. Finding it takes expected O(λ n log n) time for
        λ orientations.

    Raises
    ------
    LimitError
        If integer coordinates span 2**52 or more.

    Examples
    --------
    >>> import planarjit as pj
    >>> pj.steiner_hull([[0, 0], [2, 1]]).polygon.tolist()
    [[0.0, 0.0], [2.0, 0.0], [2.0, 1.0], [0.0, 1.0]]
    """
    points = as_terminals(points)
    orientations = as_count(orientations, "orientations", 2)
    if points.shape[1] != 2:
        raise InputError(f"points has {points.shape[1]} coordinates, and a hull lies in the plane; give x and y only")

    with Job(len(points) * orientations, threads, progress) as job:
        job.stage("triangulating", len(points))
        grid = job.run(on_grid, points, 52, 52)
        if len(grid.site) < 2:
            polygon = points[grid.terminal].astype(np.float64)
            terminal = grid.terminal
            checks = 0
        else:
            xy = frozen(grid.site.astype(np.float64))
            sites, directions, checks = _boundary(xy, orientations, job)
            sector = step_sectors(xy[np.append(sites, sites[0])], directions)
            polygon, terminal = _with_bends(points, grid.terminal[sites], sector, directions)

    return SteinerHull(
        polygon=frozen(polygon), terminal=frozen(terminal), orientations=orientations, _points=points, _work=checks
    )


def _boundary(xy: Array, orientations: int, job: Job) -> tuple[Index, Array, int]:
    """The points on the hull in order, the directions, and the number of corners checked."""
    walk, on_hull = outline(xy, job)
    require_memory(orientations * (8 * walk.size + 500), f"a hull for {orientations:,} orientations", "use fewer")
    directions = uniform_directions(orientations)
    corners = corners_of(xy, walk, directions)

    job.stage("removing wedges")
    hit = np.empty((len(directions), walk.size), np.int32)
    job.map(lambda way: shoot(corners, directions, way, hit[way], job.signal), range(len(directions)))
    checks = job.run(_split_pockets, corners, hit, on_hull, indices(walk.size + 1), job.signal)
    return walk[on_hull], directions, checks


def _with_bends(points: Array, terminal: Index, sector: Index, directions: Array) -> tuple[Array, Index]:
    """Join each terminal to the next by the shortest path that keeps furthest out.

    `sector` is that of each such step. Returns the corners, and the terminal at each or NONE.
    """
    start = points[terminal]
    end = points[np.roll(terminal, -1)]

    # A step between two directions follows the first of them up to the bend, and then the second.
    first = directions[(sector // 2) % len(directions)] / 2**52
    second = directions[(sector // 2 + 1) % len(directions)] / 2**52
    normal = second[:, ::-1] * [1, -1]
    to_bend = ((end - start) * normal).sum(axis=1) / (first * normal).sum(axis=1)
    bend = start + first * to_bend[:, None]
    bend = np.where(second == 0, end, bend)  # rounding must not tilt a side that follows an axis

    # A step along one direction has no bend.
    keep = np.column_stack([np.ones(sector.size, bool), sector % 2 == 1])
    corners = np.stack([start, bend], axis=1)
    return corners[keep], np.column_stack([terminal, np.full(sector.size, NONE)])[keep]


@inline
def _has_empty_wedge(corners: Corners, hit: Index, corner: int, first: int, last: int) -> bool:
    """Whether a corner of the pocket from `first` to `last` has a wedge whose legs meet nothing of that pocket.

    The leg nearer to an end of the pocket may run into that end. `hit` has a row of positions for each direction.
    """
    ways = len(hit)
    positions = 2 * hit.shape[1]
    pocket = 2 * (last - first)  # in positions
    start = corners.start[corner]
    end = corners.start[corner] + corners.span[corner]
    width = ways // 3
    for way in range((start + 1) // 2, end // 2 - width + 1):
        # A leg along the walk meets the neighbouring corner.
        behind = 2 * corner - 2 if 2 * way == start else hit[way % ways, corner]
        ahead = 2 * corner + 2 if 2 * (way + width) == end else hit[(way + width) % ways, corner]
        if behind != NONE and (behind - 2 * first - 1) % positions < pocket:
            continue
        if ahead == NONE or (ahead - 2 * first) % positions >= pocket:
            return True
    return False


@kernel
def _split_pockets(corners: Corners, hit: Index, on_hull: Array, ends: Index, signal: Signal) -> int:
    """Add corners to `on_hull` until no pocket has an empty wedge. Returns the number of corners checked.

    `ends` is a stack of the pockets' last corners. All pockets before the corner `first` are finished.
    """
    ends[0] = on_hull.size
    depth = 1
    for corner in range(on_hull.size - 1, 0, -1):
        if on_hull[corner]:
            ends[depth] = corner
            depth += 1

    first, checks = 0, 0
    while depth and not stopped(signal, 1):
        last = ends[depth - 1]
        for attempt in range(last - first - 1):
            # Take corners from the two ends in turn, so that a split costs only as much as its smaller side.
            corner = last - 1 - attempt // 2 if attempt % 2 else first + 1 + attempt // 2
            checks += 1
            if _has_empty_wedge(corners, hit, corner, first, last):
                on_hull[corner] = True
                ends[depth] = corner
                depth += 1
                break
        else:  # no corner splits this pocket
            first = last
            depth -= 1
    return checks
