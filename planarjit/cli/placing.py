"""Finding the ids or points of a table's rows on a graph, by the flags that all commands share for it."""

import contextlib
import dataclasses
import re
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import click
import numpy as np
import pyarrow as pa

from planarjit.cli.options import all_of, flag_of, parse_names, points_options
from planarjit.cli.vertices import ids_of, vertices_in_column
from planarjit.errors import InputError, PlanarJitError
from planarjit.graph.geometry.geodesy import parse_crs, separations
from planarjit.graph.graph import Graph
from planarjit.graph.ids import is_text
from planarjit.graph.internals import internals
from planarjit.graph.routes.places import Places
from planarjit.io.options import Options
from planarjit.io.tables.rows import Rows
from planarjit.oracles.oracle import DistanceOracle
from planarjit.runtime.arrays import NONE, Array, Index
from planarjit.runtime.storage.files import printable

POINTS_OPTIONS = ("x_column", "y_column", "encoding", "delimiter", "decimal", "layer")
OR_NULL = "or use --missing null"

moving_options = all_of(
    click.option("--move-to", type=click.Choice(["edge", "vertex"]), help="Move points to the nearest of these."),
    click.option(
        "--max-distance",
        type=click.FloatRange(0),
        help="How far a point may move: in metres for longitude and latitude, else in the graph's units.",
    ),
    click.option("--anywhere", is_flag=True, help="Also move points to edges outside the largest strong component."),
    click.option("--points-crs", metavar="CRS", help="Of points whose file states none.  [default: the graph's]"),
)
locating_options = all_of(
    moving_options,
    click.option(
        "--missing",
        type=click.Choice(["error", "null"]),
        help="For an unknown id, or a point that is blank or too far: stop, or go on and count it.  [default: error]",
    ),
)
place_options = all_of(
    click.option(
        "--name-column",
        metavar="NAMES",
        callback=parse_names,
        help="The column that names a table's places; for several tables, names with commas between.",
    ),
    locating_options,
    points_options,
)


class Placing(NamedTuple):
    """The flags of `place_options`. Those that a command lacks are None."""

    name_column: list[str] | None
    max_distance: float | None
    missing: str | None
    move_to: str | None
    anywhere: bool | None
    points_crs: str | None
    reading: Options  # how to read a table of points

    @classmethod
    def take_from(cls, options: dict[str, Any]) -> "Placing":
        """Take the flags out of `options`, before the graph is read with the rest."""
        reading = Options(**{name: options.pop(f"points_{name}", None) for name in POINTS_OPTIONS})
        return cls(**{name: options.pop(name, None) for name in cls._fields if name != "reading"}, reading=reading)

    @property
    def allows_missing(self) -> bool:
        return self.missing == "null"

    @property
    def asks_for_points(self) -> bool:
        """Whether a flag is given that means nothing for ids."""
        flags = self.max_distance, self.move_to, self.points_crs, self.reading.x_column, self.reading.y_column
        return bool(self.anywhere) or any(flag is not None for flag in flags)


class Found(NamedTuple):
    """Where some rows are on the graph."""

    locations: Index | Places  # of the rows that were found, in their order
    is_found: Array  # per row
    offset: Array | None = None  # per row, if they are points: how far the graph is; NaN for a blank


def find_ids(holder: Graph | DistanceOracle, rows: Rows, column: int, placing: Placing) -> Found:
    """The vertices whose ids fill a column."""
    if not placing.allows_missing:
        try:
            return Found(vertices_in_column(holder, rows, column), np.ones(len(rows), np.bool_))
        except InputError as error:
            raise InputError(re.sub(r"(?<=drop the row)$", f", {OR_NULL}", str(error))) from None

    ids = ids_of(holder)
    vertex = np.full(len(rows), NONE)
    filled = np.flatnonzero(~rows.empty_cells(column))
    rest = rows if filled.size == len(rows) else rows.take(filled)
    if filled.size:
        vertex[filled] = ids.find(rest.ids(column, as_written=is_text(ids.type)))

    # One word among integers leaves the column as text, in which `1.0` is not yet `1`.
    if rows.from_text and not is_text(ids.type) and (vertex[filled] == NONE).any():
        import pyarrow.compute as pc

        text = pc.utf8_trim_whitespace(rest.table[column]).combine_chunks().cast(pa.large_string())
        respelled = ids.find(pc.replace_substring_regex(text, r"\.0*$", ""))
        vertex[filled] = np.maximum(vertex[filled], respelled)
    return Found(vertex[vertex != NONE], vertex != NONE)


def known_ids(holder: Graph | DistanceOracle, rows: Rows, column: int) -> Index | None:
    """The vertices, if every cell of the column is an id."""
    try:
        return vertices_in_column(holder, rows.head(len(rows)), column)
    except InputError:
        return None


def are_elsewhere(holder: Graph | DistanceOracle, vertices: Index, points: Array, stated_crs: Any) -> bool:
    """Whether the graph has coordinates, by which these are not the vertices' own points."""
    if not isinstance(holder, Graph) or holder.xy is None or vertices.size == 0:
        return False
    try:
        own = internals(holder).finder.in_own_crs(points[:, :2], stated_crs if holder.crs else None)
    except PlanarJitError:
        return True
    return not np.allclose(own, holder.xy[vertices], rtol=1e-7, atol=1e-6)


def doubt_ids(
    holder: Graph | DistanceOracle, rows: Rows, column: int, vertices: Index, points: Array, crs: Any, or_else: str
) -> None:
    """For a table that is read by its ids and has points too. The user's own ids may be vertex ids by chance."""
    guess = f"{rows.source}: took {rows.names[column]!r} for vertex ids, and left the points aside"
    if not isinstance(holder, Graph):
        note(f"{guess}; for the points, add --graph and --move-to edge")
    elif are_elsewhere(holder, vertices, points, crs):
        warnings.warn(f"{guess}; use --move-to edge for the points, {or_else}", stacklevel=1)


def find_points(holder: Graph | DistanceOracle, rows: Rows, points: Array, stated_crs: Any, placing: Placing) -> Found:
    """The places or vertices nearest to the rows' `points`, which are NaN where a row has none."""
    if not isinstance(holder, Graph):
        raise InputError(f"{rows.source} has points, and an oracle has no coordinates; add its graph as --graph")
    is_blank = np.isnan(points).any(axis=1)
    if is_blank.any() and not placing.allows_missing:
        raise rows.error(int(is_blank.argmax()), f"the point is missing; fill it in, {OR_NULL}")

    offset = np.full(len(points), np.nan)
    locations, offset[~is_blank] = _nearest(
        holder, _in_own_crs(holder, points[~is_blank], stated_crs, placing), placing
    )

    is_far = offset > (np.inf if placing.max_distance is None else placing.max_distance)
    if is_far.any() and not placing.allows_missing:
        row = int(is_far.argmax())
        cause = f"the point is {with_unit(holder, offset[row])} from the nearest {placing.move_to or 'edge'}"
        raise rows.error(row, f"{cause}; check its CRS or raise --max-distance, {OR_NULL}")
    return Found(locations[~is_far[~is_blank]], ~is_blank & ~is_far, offset)


def _in_own_crs(g: Graph, points: Array, stated_crs: Any, placing: Placing) -> Array:
    inner = internals(g)
    if g.crs is None and parse_crs(placing.points_crs).text is not None:
        raise InputError("the graph has no CRS to convert the points to; use --crs, or leave out --points-crs")
    crs = None if g.crs is None else stated_crs or placing.points_crs
    with naming_points_flags("crs"):
        return inner.finder.in_own_crs(points[:, : inner.points.shape[1]], crs)


def _nearest(g: Graph, points: Array, placing: Placing) -> tuple[Index | Places, Array]:
    """The location of each point, however far away, and its offset. With no limit, far points give a warning."""
    is_limited = placing.max_distance is not None
    if placing.move_to == "vertex":
        inner = internals(g)
        vertices = inner.finder.nearest(points) if is_limited else g.nearest(points)
        return vertices, separations(points, inner.points[vertices], inner.metadata.crs)
    places = g.locate(points, max_distance=np.inf if is_limited else None, anywhere=bool(placing.anywhere))
    return places, places.offset


@dataclasses.dataclass
class Moves:
    """How far the points of one or more batches moved."""

    count: int = 0
    total: float = 0
    furthest: float = 0

    def add(self, found: Found) -> None:
        if found.offset is not None:
            offset = found.offset[found.is_found]
            self.count += offset.size
            self.total += float(offset.sum())
            self.furthest = max(self.furthest, float(offset.max(initial=0)))

    def tell(self, holder: Graph | DistanceOracle, source: str, placing: Placing) -> None:
        if self.count == 0 or not isinstance(holder, Graph):
            return
        moved = with_unit(holder, self.furthest)
        if self.count > 1:
            moved = f"{with_unit(holder, self.total / self.count)} on average and at most {moved}"
        points = "the point" if self.count == 1 else f"{self.count:,} points"
        note(f"{source}: {points} moved {moved} to the nearest {placing.move_to or 'edge'}")


def with_unit(g: Graph, distance: float) -> str:
    digits = f"{distance:,.0f}" if distance >= 100 else f"{distance:.3g}"
    return digits + " m" * internals(g).metadata.crs.geographic


def note(message: str) -> None:
    click.echo(printable(f"planarjit: note: {message}"), err=True)


@contextlib.contextmanager
def naming_points_flags(*options: str) -> Iterator[None]:
    """Have an error's remedy name the flags for the points, since the plain ones describe the graph."""
    try:
        yield
    except InputError as error:
        in_remedy = rf"(?:(?<=set )|(?<=the option )|(?<=_column and ))(?:{'|'.join(options)})\b"
        raise InputError(re.sub(in_remedy, lambda name: flag_of(f"points_{name[0]}"), str(error))) from None
