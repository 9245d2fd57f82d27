"""Measures from every source. Each worker builds the hierarchy once, and a part sweeps from a run of its vertices."""

import functools
import math
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import as_count, as_flag, check_choice
from planarjit.distributed._cluster import Stamp, connected, opened, run_job, stamp
from planarjit.distributed._parts import Parts
from planarjit.distributed._workers import check_room
from planarjit.errors import InputError, LimitError
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.graph.routes.searched import refuse_rules
from planarjit.graph.weights.choice import weight_choice
from planarjit.graph.weights.dart_lengths import check_total
from planarjit.io.read import read
from planarjit.metrics.all_distances import Question, out_of_reach, pose
from planarjit.metrics.distances.distance_sums import TIGHT_FROM, split_sums, sums_for
from planarjit.metrics.distances.eccentricity import eccentricities_for
from planarjit.metrics.distances.region_measures import HIGH
from planarjit.metrics.space import space_of
from planarjit.metrics.stretch.stretch_factor import pose_in_space, stretch_for
from planarjit.metrics.sweeps import Sweeps
from planarjit.runtime.arrays import NONE, Index
from planarjit.runtime.jobs import Job, Progress
from planarjit.runtime.storage.files import PathLike

MEASURES = ("eccentricities", "distance_sums", "wiener_index", "stretch_factor")


def measure(
    scheduler: Any,
    name: str,
    graph: PathLike,
    output: PathLike,
    *,
    reachable: bool = False,
    length: str | None = None,
    metric: str | None = None,
    part_rows: int | None = None,
    progress: Progress = False,
) -> Parts:
    """Write a measure of every vertex of a stored graph.

    Parameters
    ----------
    scheduler
        The address of a Dask scheduler, or a `distributed.Client`.
    name
        "eccentricities", "distance_sums", "wiener_index" or "stretch_factor".
    graph
        The file of a stored graph.
    output
        The folder for the parts: a new or empty one, or that of an earlier run of this same job.
    reachable
        Count only the pairs that have a path.
    length
        The name of a weight column. By default as in `shortest_paths`.
    metric
        For "stretch_factor" alone, the name of its metric.
    part_rows
        The number of vertices in a part. By default 4,096, or a thousandth of all if that is more.
    progress
        True for a bar, or a function of `(stage, done, total)`.

    Returns
    -------
    Parts
        The table of the function that has this name: a row for each vertex, in no useful order.
        For "wiener_index" a row has the `vertex` and its `share`. Each pair is in one share, so they add up to the
        index. They are decimals for integer lengths, and null if the index is infinite.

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
    ...         pj.write(pj.from_edges([0, 1], [1, 2], length=[3, 4]), folder / "g.arrow")
    ...         parts = pj.distributed.measure(client, "eccentricities", folder / "g.arrow", folder / "out")
    ...         parts.to_arrow().sort_by("vertex")["eccentricity"].to_pylist()
    [7.0, 4.0, 7.0]
    """
    check_choice(name, "name", MEASURES)
    if not isinstance(length, str | None) or not isinstance(metric, str | None):
        raise InputError("length and metric must be names here; store the lengths as a column of the graph")
    if metric is not None and name != "stretch_factor":
        raise InputError('metric applies only to "stretch_factor"; leave it out')

    # A mistake should fail here, before the job claims its folder.
    file = stamp(graph, "graph")
    g = read(graph)
    size = g.num_vertices
    if size < 2:
        raise InputError(f"{graph} has fewer than two vertices, so there is nothing to spread; check the name")
    refuse_rules(g, f"{name} on a cluster")
    weight_choice(g, length, "length")
    if name == "stretch_factor":
        space_of(g, metric, None)

    step = max(4096, size // 64_000 * 64) if part_rows is None else as_count(part_rows, "part_rows", 1)
    arguments = name, file, as_flag(reachable, "reachable"), length, metric, step
    tasks = [functools.partial(_part, *arguments, start) for start in range(0, size, step)]
    with connected(scheduler) as client:
        check_room(client, file.path)
        return run_job(client, arguments, tasks, output, progress, _check_each_vertex_once)


def _check_each_vertex_once(parts: Parts) -> None:
    """A machine too small for the hierarchy runs searches, and cuts another order of the vertices into parts."""
    import pyarrow.parquet as pq

    vertices = pa.concat_tables(pq.ParquetFile(file).read(["vertex"]) for file in parts.files)["vertex"]
    if len(vertices.unique()) < parts.rows:
        raise LimitError(
            f"the parts in {parts.folder} overlap, because only some workers had the memory for a hierarchy; "
            "delete the folder, and use machines of one size"
        )


def sum_of_shares(g: Graph, table: pa.Table) -> int | float:
    """The value of `wiener_index`. Floats are added in the same order as there, so they round the same way."""
    import pyarrow.compute as pc

    if table["share"].null_count:
        return math.inf
    if pa.types.is_decimal(table["share"].type):
        return int(pc.sum(table["share"]).as_py())

    shares = np.empty(g.num_vertices)
    shares[g.index_of(table["vertex"])] = table["share"].to_numpy()
    with np.errstate(over="ignore", invalid="ignore"):
        total = float(shares.sum())
    check_total(abs(total), False, "the sum of the distances reaches")
    return total


def _prepare(path: Path, name: str, length: str | None, metric: str | None) -> tuple[Question, Any]:
    """The question with its hierarchy, and for the stretch its metric space. A worker's process does this once."""
    g = read(path)
    job = Job(0)
    if name == "stretch_factor":
        question, space = pose_in_space(g, metric, None, length, job)
    else:
        question = pose(g, length, job)
        space = None

    # Choose as one process would, since the choice decides how floats round.
    tight = name != "wiener_index" or g.num_vertices > TIGHT_FROM
    return question._replace(sweeps=Sweeps(question, "auto", tight, job)), space


def _part(
    name: str, file: Stamp, reachable: bool, length: str | None, metric: str | None, step: int, start: int
) -> list[pa.Table]:
    """The rows of `step` vertices, from place `start` in the order of the sweeps. It runs on a worker."""
    question, space = opened(_prepare, file, name, length, metric)
    job = Job(0)
    question = question._replace(sweeps=question.sweeps.only(range(start, start + step)))
    vertices = np.sort(question.sweeps.order[start : start + step])

    if name == "wiener_index":
        return [_shares(question, reachable, vertices, job)]
    if name == "stretch_factor":
        found: Any = stretch_for(question, space, reachable, "hierarchy", None, job)
    elif name == "distance_sums":
        found = sums_for(question, reachable, "hierarchy", None, job)
    else:
        found = eccentricities_for(question, reachable, "hierarchy", None, job)
    return [found.to_arrow().take(vertices)]


def _shares(question: Question, reachable: bool, vertices: Index, job: Job) -> pa.Table:
    """The terms that `wiener_index` adds up. A share may pass 2**53, so its two parts meet only as decimals."""
    import pyarrow.compute as pc

    g = question.graph
    complete = bool((out_of_reach(question, job) == NONE).all())
    wanted = np.full(g.num_vertices, complete or reachable)
    sums = split_sums(question, wanted, complete, question.symmetric, "hierarchy", None, job)[0][:2, vertices]

    # With symmetric distances each pair was summed once, but the index of a directed graph counts both orders.
    orders = 2 if question.symmetric and g.directed.any() else 1
    with np.errstate(over="ignore"):
        low, high = sums * orders

    share = pa.array(low, mask=~wanted[vertices])
    if question.integer:
        share, upper = (part.cast(pa.int64(), safe=False).cast(pa.decimal128(19)) for part in (share, pa.array(high)))
        share = pc.add(share, pc.multiply(upper, pa.scalar(HIGH, pa.decimal128(9)))).cast(pa.decimal128(38))
    return pa.table({"vertex": internals(g).ids.take(vertices), "share": share})
