"""The greatest flow through a polygon with holes, between stretches of its boundary."""

import math
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import as_numbers
from planarjit.core.canvas import Canvas
from planarjit.core.methods import Method, MethodTable, Requirement
from planarjit.core.result import Result, Shapes
from planarjit.errors import InputError
from planarjit.flows.polygons.arrangement import cut_by_cells
from planarjit.flows.polygons.gap_graph import banks_of, needed_gaps, pieces_of, shortest_crossing
from planarjit.flows.polygons.gaps import find_gaps
from planarjit.flows.polygons.outline import SINK, SOURCE, WALL, checked_polygon, segment_lines
from planarjit.flows.polygons.stretches import as_stretches, marked_outline
from planarjit.runtime.arrays import Array, frozen
from planarjit.runtime.jobs import Job, Progress

PolygonMethod = Literal["auto", "shortest-path", "mitchell"]
METHODS: MethodTable[None] = MethodTable(
    title="Flow through a polygon",
    questions=["polygon_flow"],
    names=PolygonMethod,
    auto='`"shortest-path"` where it applies, and otherwise `"mitchell"`.',
    methods=[
        Method(
            name="shortest-path",
            solver=None,
            requires=(Requirement("one source and one sink, on one ring"),),
            source="Gewali, Meng, Mitchell and Ntafos's shortest path from bank to bank, across the gaps between holes",
            bound="O(n²) pairs of corners and sides, and for each gap among them a search in a tree of boxes, "
            "O(n) at worst",
            use="A channel with obstacles",
        ),
        Method(
            name="mitchell",
            solver=None,
            source="Mitchell's reduction to a flow with many sources and sinks, on the cells between the gaps",
            bound="The same, and one maximum flow on O(n⁴) cells at worst. Gaps that a shorter way replaces are "
            "dropped first, which mostly leaves few.",
            use="Several sources or sinks, or any on holes",
        ),
    ],
)


@dataclass(frozen=True, eq=False, repr=False)
class PolygonFlow(Result):
    """The greatest flow through a polygon, and the cut that limits it.

    Its table has one row per segment of the cut: `x1`, `y1`, `x2`, `y2` and `length`.

    Attributes
    ----------
    value
        The flow, which is the total length of the cut. For longitude and latitude it is in metres.
    cut
        Segments, of shape (k, 2, 2). With the walls they part all sources from all sinks.
    crs
        That of the polygon and the cut, or None.
    method
        The method that ran.
    """

    value: float
    cut: Array
    crs: str | None
    method: str
    _lengths: Array = field(kw_only=True)  # per segment
    _sides: Array = field(kw_only=True)  # the boundary as segments
    _kind: Array = field(kw_only=True)  # per side
    _question: tuple[Any, Any, Any, float | None] = field(kw_only=True)  # crs, sources, sinks and snap
    _work: int = field(kw_only=True)

    def to_arrow(self) -> pa.Table:
        """Give the cut as a table.

        Returns
        -------
        pyarrow.Table
            One row per segment: its ends `x1`, `y1`, `x2`, `y2`, and its `length`.

        Examples
        --------
        >>> import planarjit as pj
        >>> flow = pj.polygon_flow([(0, 0), (9, 0), (9, 2), (0, 5)], [(0, 0), (0, 5)], [(9, 0), (9, 2)])
        >>> flow.to_arrow()["length"].to_pylist()
        [2.0]
        """
        columns = dict(zip(("x1", "y1", "x2", "y2"), self.cut.reshape(-1, 4).T, strict=True))
        return pa.table(columns | {"length": self._lengths})

    def _summary(self) -> str:
        return f"value={self.value}, a cut of {len(self.cut):,} segments"

    def _shapes(self) -> Shapes:
        return Shapes(segment_lines(self.cut), self.crs, {"length": self._lengths})

    def _draw(self, canvas: Canvas) -> None:
        canvas.draw_segments(self._sides[self._kind == WALL], "wall", self.crs)
        canvas.draw_segments(self._sides[self._kind == SOURCE], "source", self.crs)
        canvas.draw_segments(self._sides[self._kind == SINK], "sink", self.crs)
        canvas.draw_segments(self.cut, "cut", self.crs)

    def _plot_arguments(self) -> tuple[Any, ...]:
        return (self,)


def polygon_flow(
    polygon: Any,
    sources: Any,
    sinks: Any,
    *,
    crs: Any = None,
    snap: float | None = None,
    method: PolygonMethod = "auto",
    threads: int | None = None,
    progress: Progress = False,
) -> PolygonFlow:
    """Find the greatest flow through a polygon with holes, when each unit of width carries at most 1.

    Flow enters and leaves through stretches of the boundary, which may also lie on holes. The rest is wall.

    Parameters
    ----------
    polygon
        A shapely polygon, several, or a GeoSeries of them; rows of x and y; or a list of such rings, with the outline
        first and then the holes.
    sources, sinks
        Each is one stretch or several. A stretch is a line of points on one ring, and covers the shorter way along the
        ring from each point to the next. Or it is a shapely polygon, and covers the boundary within that.
    crs
        The coordinates' system, if `polygon` does not state it. Longitude and latitude are measured in metres, on an
        azimuthal equidistant projection around the polygon.
    snap
        How far a stretch's points may lie from the boundary; by default a millionth of the polygon's size. For
        longitude and latitude it is in metres, and never less than that default or 0.1.
    method
        The algorithm; see "Flow through a polygon" in docs/algorithms.md.
    threads
        How many to use; by default all cores.
    progress
        True for a bar, or a function of `(stage, done, total)`.

    Returns
    -------
    PolygonFlow
        The flow's `value`, and the segments of a minimum `cut`.

    Raises
    ------
    InputError
        If the polygon crosses itself, a stretch is off the boundary, or a source overlaps a sink. It names the place.
    LimitError
        If the gaps of Mitchell's reduction cross millions of times.
    MissingExtraError
        If shapely is not installed.

    Examples
    --------
    >>> import planarjit as pj
    >>> hall = [(0, 0), (10, 0), (10, 6), (0, 6)]
    >>> pillar = [(4, 3), (5, 1), (6, 3), (5, 4)]
    >>> flow = pj.polygon_flow([hall, pillar], sources=[(0, 0), (0, 6)], sinks=[(10, 0), (10, 6)])
    >>> flow.value, sorted(flow.cut.tolist())
    (3.0, [[[5.0, 1.0], [5.0, 0.0]], [[5.0, 4.0], [5.0, 6.0]]])
    """
    METHODS.check(method)
    if snap is not None and (as_numbers(snap, "snap").ndim or not snap >= 0):
        raise InputError(f"snap is {snap!r}; give one distance of zero or more")
    region = checked_polygon(polygon, crs)
    frame = region.frame
    sources, sinks = as_stretches(sources, "sources", frame), as_stretches(sinks, "sinks", frame)
    outline = marked_outline(region, sources, sinks, snap)

    pieces = pieces_of(outline)
    banks = None if method == "mitchell" else banks_of(outline, pieces)
    if method == "shortest-path" and banks is None:
        raise InputError('method "shortest-path" needs one source and one sink on one ring; use "auto"')

    # The sources themselves are a cut, and so are the sinks. No better cut has a longer gap.
    longest = min(outline.side_lengths[outline.kind == kind].sum() for kind in (SOURCE, SINK))
    with Job(len(outline.xy) ** 2, threads, progress) as job:
        gaps = find_gaps(outline, longest, job)
        if banks is not None:
            cut, cells = shortest_crossing(outline, pieces, gaps, banks), 0
        else:
            cut, cells = cut_by_cells(outline, region.planar, needed_gaps(outline, pieces, gaps, job), job)

    lengths = np.hypot(*(cut[:, 1] - cut[:, 0]).T)
    return PolygonFlow(
        value=math.fsum(lengths),
        cut=frozen(frame.from_plane(cut)),
        crs=frame.given.text,
        method="mitchell" if banks is None else "shortest-path",
        _lengths=frozen(lengths),
        _sides=frame.from_plane(np.stack([outline.xy, outline.xy[outline.following]], axis=1)),
        _kind=outline.kind,
        _question=(frame.given.text, sources, sinks, snap),
        _work=gaps.corner.size + cells,
    )
