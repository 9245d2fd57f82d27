"""Accessibility from every vertex. Each worker builds the hierarchy once, and a part takes a run of sources."""

import functools
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.access.nearest import nearest_targets
from planarjit.access.sums import accessibility
from planarjit.access.tables import with_names
from planarjit.access.within import DistancesWithin, distances_within
from planarjit.core.arguments import as_count, check_choice
from planarjit.distributed._cluster import Stamp, connected, opened, run_job, stamp
from planarjit.distributed._parts import Parts
from planarjit.distributed._workers import check_room
from planarjit.errors import InputError
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.graph.routes.places import Places
from planarjit.io.read import read
from planarjit.oracles.oracle import DistanceOracle
from planarjit.runtime.jobs import Progress
from planarjit.runtime.storage.files import PathLike

QUESTIONS: dict[str, Callable[..., Any]] = {
    "nearest_targets": nearest_targets,
    "distances_within": distances_within,
    "accessibility": accessibility,
}
_NOT_TAKEN = ("sources", "demand", "oracle", "threads")


def access(
    scheduler: Any,
    name: str,
    graph: PathLike,
    output: PathLike,
    *,
    target_names: Any = None,
    part_rows: int | None = None,
    progress: Progress = False,
    **arguments: Any,
) -> Parts:
    """Write what every vertex of a stored graph has within reach.

    Parameters
    ----------
    scheduler
        The address of a Dask scheduler, or a `distributed.Client`.
    name
        "nearest_targets", "distances_within" or "accessibility".
    graph
        The file of a stored graph.
    output
        The folder for the parts: a new or empty one, or that of an earlier run of this same job.
    target_names
        One name for each target, to stand in the table in place of its id or position.
    part_rows
        The number of sources in a part. By default 16,384, or a sixty-fourth of all if that is more.
    progress
        True for a bar, or a function of `(stage, done, total)`.
    **arguments
        The keywords of the function that has this name, but for `sources`, `oracle` and `threads`. `length` is the
        name of a column. `demand` is not taken either, since each part would need the demand of all the others.

    Returns
    -------
    Parts
        The table of that function, with the sources in no useful order.

    Raises
    ------
    InputError
        If the folder holds something else, or a worker does not see the files.
    LimitError
        If the workers' memory limits rule the job out.

    Examples
    --------
    >>> import pathlib, tempfile, planarjit as pj
    >>> from distributed import Client
    >>> with Client(processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None) as client:
    ...     with tempfile.TemporaryDirectory() as name:
    ...         graph, output = pathlib.Path(name, "g.arrow"), pathlib.Path(name, "out")
    ...         pj.write(pj.from_edges([0, 1], [1, 2], length=[3, 4]), graph)
    ...         parts = pj.distributed.access(client, "accessibility", graph, output, amounts=1, limit=4)
    ...         parts.to_arrow().sort_by("vertex")["value"].to_pylist()
    [2.0, 3.0, 2.0]
    """
    check_choice(name, "name", QUESTIONS)
    for keyword in _NOT_TAKEN:
        if arguments.pop(keyword, None) is not None:
            raise InputError(f"{keyword} does not apply on a cluster; leave it out, or ask on one machine")
    if not isinstance(arguments.get("length"), str | None):
        raise InputError("length must be a name here; store the lengths as a column of the graph")

    # A mistake should fail here, before the job claims its folder.
    file = stamp(graph, "graph")
    g = read(graph)
    QUESTIONS[name](g, sources=[], **arguments | {"method": "search"})
    names = _checked_names(target_names, g, arguments.get("targets"))
    size = g.num_vertices
    step = max(16_384, -(-size // 64)) if part_rows is None else as_count(part_rows, "part_rows", 1)

    identity = name, file, step, _comparable(arguments), _comparable(names)
    tasks = [
        functools.partial(_part, name, file, arguments, names, step, start) for start in range(0, max(size, 1), step)
    ]
    with connected(scheduler) as client:
        check_room(client, file.path)
        return run_job(client, identity, tasks, output, progress)


def _checked_names(given: Any, g: Graph, targets: Any) -> pa.Array | None:
    if given is None:
        return None
    names = pa.chunked_array([given]).combine_chunks()
    count = g.num_vertices if targets is None else len(targets) if isinstance(targets, Places) else np.size(targets)
    if len(names) != count:
        raise InputError(f"target_names has {len(names):,} names; give one for each of the {count:,} targets")
    return names


def _comparable(value: Any) -> Any:
    """An argument as plain arrays, by which a later run knows its folder."""
    if isinstance(value, Places):
        return value.edge, value.fraction
    if isinstance(value, pa.Table):
        value = dict(zip(value.column_names, value.columns, strict=True))
    if isinstance(value, Mapping) or hasattr(value, "columns"):
        keys = value if isinstance(value, Mapping) else value.columns
        return [(str(key), _comparable(value[key])) for key in keys]
    return np.asarray(value)


def _prepare(path: Path, length: str | None, needs_hierarchy: bool) -> tuple[Graph, DistanceOracle | None]:
    """A worker's process does this once."""
    g = read(path)
    return g, DistanceOracle(g, 0, length=length, threads=1) if needs_hierarchy else None


def _part(
    name: str, file: Stamp, arguments: dict[str, Any], names: pa.Array | None, step: int, start: int
) -> Iterator[pa.Table]:
    """The rows of `step` neighbouring vertices. It runs on a worker."""
    needs_hierarchy = arguments.get("method", "auto") not in ("search", "labels")
    g, oracle = opened(_prepare, file, arguments.get("length"), needs_hierarchy)
    sources = internals(g).numbering.order[start : start + step]
    found = QUESTIONS[name](g, sources=sources, oracle=oracle, threads=1, **arguments)

    if isinstance(found, DistancesWithin):
        for batch in found.batches() if found.rows else [found]:
            yield with_names(batch.to_arrow(), {"target": batch.target}, names)
        return
    table = found.to_arrow()
    table = table.rename_columns(["vertex", *table.column_names[1:]])
    yield with_names(table, found._target_columns() if name == "nearest_targets" else {}, names)
