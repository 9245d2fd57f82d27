"""One question about many graphs or pictures, a file to a part."""

import functools
import inspect
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import pyarrow as pa

import planarjit
from planarjit.core.arguments import check_choice
from planarjit.distributed._cluster import Stamp, run_job, stamp
from planarjit.distributed._parts import Parts
from planarjit.errors import InputError, PlanarJitError
from planarjit.graph.graph import Graph
from planarjit.io.raster.pictures import masked_pixels, read_pixels
from planarjit.io.read import read
from planarjit.runtime.arrays import Array
from planarjit.runtime.jobs import Progress
from planarjit.runtime.storage.files import PathLike, printable

_CHUNK_BYTES = 1 << 22
ON_PICTURES = ("restore", "segment")
ON_GRAPHS = (
    "shortest_paths",
    "max_flow",
    "min_cut",
    "girth",
    "gomory_hu_tree",
    "minimum_cycle_basis",
    "bipartite_matching",
    "diameter",
    "eccentricities",
    "distance_sums",
    "wiener_index",
    "stretch_factor",
    "maximum_detour",
)
QUESTIONS = (*ON_GRAPHS, *ON_PICTURES)


def batch(
    scheduler: Any,
    question: str | Callable[..., Any],
    files: Iterable[PathLike],
    output: PathLike,
    *,
    keywords: Mapping[str, Any] | None = None,
    reading: Mapping[str, Any] | None = None,
    pictures: bool = False,
    progress: Progress = False,
) -> Parts:
    """Ask one question about each of many files.

    Parameters
    ----------
    scheduler
        The address of a Dask scheduler, or a `distributed.Client`.
    question
        The name of a solver, such as "min_cut" or "restore"; or a function that takes a graph and returns a result or
        an Arrow table. "max_flow" takes each file's own terminals unless it is given some.
    files
        Graphs in any format, or pictures.
    output
        The folder for the parts: a new or empty one, or that of an earlier run of this same job.
    keywords
        For the solver. Vertices in them are positions.
    reading
        Options for `read`; and `no_turns` or `no_zones`, which if True drop those of each graph.
    pictures
        Give the function each file's pixels, and not its graph.
    progress
        True for a bar, or a function of `(stage, done, total)`.

    Returns
    -------
    Parts
        A part for each file: its result's table, with its name in a first column `file`.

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
    ...         folder = pathlib.Path(name)
    ...         pj.write(pj.from_edges([0, 1], [1, 2], length=[3, 4]), folder / "a.arrow")
    ...         parts = pj.distributed.batch(client, "eccentricities", [folder / "a.arrow"], folder / "out")
    ...         parts.to_arrow()["eccentricity"].to_pylist()
    [7.0, 4.0, 7.0]
    """
    if not callable(question):
        check_choice(question, "question", QUESTIONS)
    stamps = [stamp(file) for file in ([files] if isinstance(files, str | os.PathLike) else files)]
    if not stamps:
        raise InputError("files is empty; give at least one")

    reading = dict(reading or {})
    pictures = bool(pictures) or question in ON_PICTURES
    given = [name for name, value in reading.items() if value is not None]
    if pictures and given:
        raise InputError(f"the option {given[0]} is for reading graphs, and these files are pictures; leave it out")
    if isinstance(reading.get("nodes"), str | os.PathLike):  # an input like the others
        reading["nodes"] = stamp(reading["nodes"])

    arguments = question, dict(keywords or {}), reading, pictures
    tasks = [functools.partial(_solve, *arguments, file) for file in stamps]
    return run_job(scheduler, [*arguments, stamps], tasks, output, progress)


def _graph(path: Path, no_turns: bool = False, no_zones: bool = False, **reading: Any) -> Graph:
    g = read(path, **reading)
    g = g.without_turns() if no_turns else g
    return g.without_zones() if no_zones else g


def _pixels(path: Path, question: Any) -> Array:
    """A grey picture has no axis of channels. A single row or column keeps its axis."""
    pixels = masked_pixels(path) if question == "segment" else read_pixels(path)[0]
    return pixels[:, :, 0] if pixels.shape[2] == 1 else pixels


def _solve(
    question: Any, keywords: dict[str, Any], reading: dict[str, Any], pictures: bool, file: Stamp
) -> list[pa.Table]:
    """One part, on a worker."""
    reading = {name: value.checked() if isinstance(value, Stamp) else value for name, value in reading.items()}
    item: Any = _pixels(file.checked(), question) if pictures else _graph(file.checked(), **reading)
    solver = question
    if not callable(question):
        solver = getattr(planarjit, question)
        keywords = _complete_keywords(question, item, keywords)

    try:
        found = solver(item, **keywords)
    except PlanarJitError as error:
        error.args = (f"in {file.path}: {error}",)
        raise

    if not isinstance(found, pa.Table) and not hasattr(found, "to_arrow"):
        raise InputError(f"question returned a {type(found).__name__}; have it return a result or an Arrow table")
    table = found if isinstance(found, pa.Table) else found.to_arrow()
    return [table.add_column(0, "file", _repeated(printable(str(file.path)), table.num_rows))]


def _complete_keywords(question: str, item: Any, keywords: dict[str, Any]) -> dict[str, Any]:
    """Add the defaults for a named solver on a worker, and check that the solver takes the keywords."""
    defaults: dict[str, Any] = {"threads": 1}
    if question == "max_flow" and not keywords.keys() & {"sources", "supply"}:
        defaults |= {"sources": item.sources, "sinks": item.sinks}
    keywords = defaults | keywords

    try:
        inspect.signature(getattr(planarjit, question)).bind(item, **keywords)
    except TypeError as error:
        raise InputError(f"the keywords do not fit {question}: {error}; see its help") from None
    return keywords


def _repeated(text: str, rows: int) -> pa.ChunkedArray:
    """One text in every row. All chunks share one buffer, which stays far below the 2 GB that a chunk can hold."""
    step = max(_CHUNK_BYTES // len(text.encode()), 1)
    chunk = pa.repeat(text, min(step, rows))
    return pa.chunked_array([chunk.slice(0, rows - start) for start in range(0, rows, step)], pa.string())
