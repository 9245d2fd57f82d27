"""`isochrones`: check the arguments, search from each source, and cut the edges at the limits."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.access.isochrones.pieces import Pieces, new_pieces, pieces_of
from planarjit.access.isochrones.rays import (
    Network,
    Rays,
    Starts,
    batches_of_rays,
    network_of,
    rays_from_places,
    starts_of,
)
from planarjit.access.isochrones.result import Isochrones
from planarjit.core.arguments import as_flag, as_numbers
from planarjit.errors import InputError
from planarjit.graph.graph import Graph, check_graph
from planarjit.graph.ids import decoded
from planarjit.graph.internals import internals
from planarjit.graph.routes.places import Places
from planarjit.graph.routes.ports import Locations
from planarjit.graph.routes.searched import Searched, locations_on, searched
from planarjit.graph.weights.choice import has_weight, weight_choice
from planarjit.graph.weights.dart_lengths import check_total, dart_lengths
from planarjit.runtime.arrays import Array, frozen
from planarjit.runtime.jobs import Job, Progress
from planarjit.runtime.memory import require_memory

_TASKS_PER_THREAD = 8
_BYTES_PER_PIECE = 2 * 8 * len(Pieces._fields)  # in its batch, and in the result


def isochrones(
    g: Graph,
    sources: Any,
    limits: Any = None,
    *,
    minutes: Any = None,
    nearest: bool = False,
    reverse: bool = False,
    length: Any = None,
    labels: Any = None,
    buffer: float | None = None,
    fill: float | None = None,
    threads: int | None = None,
    progress: Progress = False,
) -> Isochrones:
    """Find the parts of edges that can be reached within some limits, and polygons around them.

    The parts are exact, and keep turns and zones. Each search costs only as much as it reaches.

    Parameters
    ----------
    g
        The graph. Lines and polygons need coordinates, and the extra `geo`.
    sources
        Vertices, or `Places`.
    limits
        One distance or several, in the unit of the lengths.
    minutes
        In place of `limits`: one time or several. The lengths are then seconds, by default the "time" column.
    nearest
        Give each point only to its nearest source, with one polygon a limit. By default each source stands by itself.
    reverse
        Measure the way to the sources, and not from them.
    length
        A weight column's name, or one value per edge; none may be negative. The default is as for `shortest_paths`.
    labels
        A name for each source, or a table with a row for each. They go into the result's table, layers and plot.
    buffer
        How far a polygon extends beyond the reached parts. For longitude and latitude it is in metres, by default 50.
        Otherwise it is in the graph's units, by default half the median edge.
    fill
        Holes in a polygon are filled up to this area. By default it is that of a square of ten buffers a side.
    threads
        By default all cores. With `nearest` there is one search, and only the polygons use more.
    progress
        True for a bar, or a function of `(stage, done, total)`.

    Returns
    -------
    Isochrones
        Pieces of edges, each with its `source`, `limit`, `edge`, `start` and `end`; their `lines`; and `polygons`.

    Raises
    ------
    InputError
        If a length or a limit is negative, or there are `minutes` and no times.
    LimitError
        If the pieces do not fit in memory, or a distance is too large to be exact.

    Examples
    --------
    >>> import planarjit as pj
    >>> g = pj.from_edges([0, 1], [1, 2], length=[4, 8], xy=[[0, 0], [4, 0], [4, 8]])
    >>> found = pj.isochrones(g, 0, [4, 6])
    >>> found.edge.tolist(), found.end.tolist(), found.limit.tolist()
    ([0, 1], [1.0, 0.25], [4.0, 6.0])
    >>> found.lines[1].wkt, found.polygons.shape
    ('LINESTRING (4 0, 4 2)', (1, 2))
    """
    check_graph(g)
    nearest, reverse = as_flag(nearest, "nearest"), as_flag(reverse, "reverse")
    limits, minutes = _checked_limits(limits, minutes)
    locations = locations_on(g, sources, "sources")
    labels = _checked_labels(labels, locations.size)
    buffer, fill = _checked_sizes(buffer, fill)
    choice = weight_choice(g, length if minutes is None else _times(g, length), "length")

    found = searched(g, choice)
    lengths = dart_lengths(found.graph, found.length)
    if lengths.least < 0:
        raise InputError(f"isochrones need lengths of zero or more, and one is {lengths.least:.15g}; correct it")
    network = network_of(g, found, choice, reverse)
    starts = starts_of(found, locations, reverse, nearest)
    own = rays_from_places(locations, _positions(sources, locations), found.edge_length, reverse, nearest)

    with Job((starts.first.size - 1) * network.head.size, threads, progress) as job:
        pieces, work = _search_all(found, network, starts, own, limits, job)
    furthest = max(pieces.start_distance.max(initial=0), pieces.end_distance.max(initial=0))
    check_total(furthest, lengths.integer, "a distance reaches")

    return Isochrones(
        source=frozen(pieces.source),
        limit=frozen(limits[pieces.band]),
        edge=frozen(pieces.edge),
        start=frozen(pieces.start),
        end=frozen(pieces.end),
        start_distance=frozen(pieces.start_distance),
        end_distance=frozen(pieces.end_distance),
        sources=sources if isinstance(sources, Places) else frozen(locations.vertex),
        limits=limits,
        nearest=nearest,
        reverse=reverse,
        _graph=g,
        _length=choice,
        _minutes=minutes,
        _labels=labels,
        _buffer=buffer,
        _fill=fill,
        _threads=threads,
        _shows_progress=progress is True,
        _work=work,
    )


def _search_all(
    found: Searched, network: Network, starts: Starts, own: Rays, limits: Array, job: Job
) -> tuple[Pieces, int]:
    """The pieces of all searches in order, and the number of rays."""
    searches = range(starts.first.size - 1)
    rays_per_batch: list[int] = []
    held = 0

    def search(share: range) -> list[Pieces]:
        nonlocal held
        batches = []
        for rays in batches_of_rays(found.graph, network, starts, own, share, limits[-1], job.signal):
            batches.append(pieces_of(rays, found.edge_length, limits))
            rays_per_batch.append(rays.way.size)
            held += batches[-1].edge.size
            require_memory(_BYTES_PER_PIECE * held, "what these sources reach", "ask for fewer at a time")
        return batches

    job.stage("searching", len(searches))
    step = len(searches) // (_TASKS_PER_THREAD * job.threads) + 1
    shares = job.map(search, [searches[start : start + step] for start in searches[::step]])
    columns = zip(new_pieces(0), *(batch for share in shares for batch in share), strict=True)
    return Pieces._make(map(np.concatenate, columns)), sum(rays_per_batch)


def _positions(sources: Any, locations: Locations) -> Array:
    """For each arc through a place, how far the place is from the tail of that arc's edge."""
    if not isinstance(sources, Places):
        return locations.passed
    # Both arcs of a two-way edge get the very same number, which 1 - passed would not be.
    return np.where(locations.arc & 1, sources.fraction[locations.owner], locations.passed)


def _checked_limits(limits: Any, minutes: Any) -> tuple[Array, Array | None]:
    """Ascending and distinct; and the same in minutes, if they were given so."""
    if (limits is None) == (minutes is None):
        raise InputError("give either limits, in the unit of the lengths, or minutes")
    name, given = ("limits", limits) if minutes is None else ("minutes", minutes)
    values = as_numbers(given, name)
    if values.ndim > 1 or values.size == 0 or values.min() < 0:
        raise InputError(f"{name} is {given!r}; give one number of zero or more, or a flat list of them")
    values = np.unique(values.astype(np.float64))
    if minutes is None:
        return frozen(values), None
    seconds, first = np.unique(60 * values, return_index=True)
    return frozen(seconds), frozen(values[first])


def _times(g: Graph, length: Any) -> Any:
    """The lengths that go with minutes."""
    has_times = has_weight(g, "time")
    if has_times and isinstance(length, str) and length == "length":
        raise InputError("minutes need times, and 'length' holds distances; leave length out, or give limits")
    takes_time = length is None or (isinstance(length, str) and length == "time")
    if has_times and takes_time and internals(g).metadata.centroids.size:  # only TNTP states centroids
        remedy = "give limits in the file's own unit, and set length to 'time'"
        raise InputError(f"minutes need seconds, and TNTP's times are mostly minutes or hours; {remedy}")
    if length is not None:
        return length
    if not has_times:
        raise InputError(
            "minutes need a weight called 'time', which the graph lacks; set length to a column of seconds"
        )
    return "time"


def _checked_sizes(buffer: Any, fill: Any) -> tuple[float | None, float | None]:
    if buffer is not None and (as_numbers(buffer, "buffer").ndim or not 0 < buffer < np.inf):
        raise InputError(f"buffer is {buffer!r}; give one finite distance above zero")
    if fill is not None and (as_numbers(fill, "fill").ndim or fill < 0):
        raise InputError(f"fill is {fill!r}; give one area of zero or more")
    return None if buffer is None else float(buffer), None if fill is None else float(fill)


def _checked_labels(labels: Any, count: int) -> pa.Table | None:
    if labels is None:
        return None
    if getattr(labels, "active_geometry_name", None) is not None:
        labels = labels.drop(columns=labels.active_geometry_name)
    is_table = isinstance(labels, Mapping) or hasattr(labels, "columns")
    try:
        table = pa.table(labels if is_table else {"name": [labels] if isinstance(labels, str) else labels})
    except (pa.ArrowException, TypeError, ValueError) as error:
        raise InputError(f"labels do not convert to a table ({error}); give each column one type") from None
    if table.num_columns == 0:
        return None
    if table.num_rows != count:
        raise InputError(f"labels has {table.num_rows:,} rows; give one for each of the {count:,} sources")

    return pa.table([_plain(column) for column in table], table.column_names)


def _plain(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Categories become their values, and the string views of Polars, whose rows Arrow cannot take, strings."""
    if pa.types.is_dictionary(column.type):
        return decoded(column)
    return column.cast(pa.large_string()) if column.type == pa.string_view() else column
