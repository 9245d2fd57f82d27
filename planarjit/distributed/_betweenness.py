"""Betweenness. Each worker builds the hierarchy once, and a part sums the paths from a run of sources."""

import dataclasses
import functools
import hashlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import as_count
from planarjit.distributed._cluster import Stamp, connected, opened, run_job, stamp
from planarjit.distributed._workers import check_room
from planarjit.errors import InputError
from planarjit.graph.internals import internals
from planarjit.graph.weights.choice import weight_choice
from planarjit.io.read import read
from planarjit.runtime.arrays import Array
from planarjit.runtime.jobs import Job, Progress
from planarjit.runtime.storage.files import PathLike
from planarjit.traffic.centrality.betweenness import METHODS, BetweennessMethod, choose_solver
from planarjit.traffic.centrality.problem import Ends, Problem, Solver, checked_ends, checked_limit, pose
from planarjit.traffic.centrality.result import Betweenness, result_of
from planarjit.traffic.centrality.sampling import Group, Sample, checked_sample, combined, groups_of

_METHOD = b"method"


@dataclasses.dataclass(frozen=True)
class _Request:
    """What a worker prepares for. Two requests are compared by the digest of their weights."""

    length: str | None
    limit: float
    sample: Sample | None
    method: str
    digest: str
    ends: Ends = dataclasses.field(compare=False)


class _Prepared(NamedTuple):
    problem: Problem
    groups: list[Group]  # in each, neighbouring sources stand together
    method: str
    solver: Solver


def betweenness(
    scheduler: Any,
    graph: PathLike,
    output: PathLike,
    limit: float | None = None,
    weights: Any = None,
    *,
    source_weights: Any = None,
    target_weights: Any = None,
    samples: int | None = None,
    seed: int = 0,
    length: str | None = None,
    method: BetweennessMethod = "auto",
    part_sources: int | None = None,
    progress: Progress = False,
) -> Betweenness:
    """Find the betweenness of a stored graph, with its sources spread over the workers.

    Parameters
    ----------
    scheduler
        The address of a Dask scheduler, or a `distributed.Client`.
    graph
        The file of a stored graph.
    output
        The folder for the partial sums: a new or empty one, or that of an earlier run of this same job.
    limit, weights, source_weights, target_weights, samples, seed, method
        As in `planarjit.betweenness`.
    length
        The name of a weight column. By default as in `shortest_paths`.
    part_sources
        The number of sources in a part. By default 1,024, or a 128th of all if that is more. A part takes up to
        16 bytes for each vertex and edge.
    progress
        True for a bar, or a function of `(stage, done, total)`.

    Returns
    -------
    Betweenness
        The sum of the parts. It equals the result of one machine but for rounding, for a sample too.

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
    ...         pj.distributed.betweenness(client, graph, output).edge.tolist()
    [2.0, 2.0]
    """
    METHODS.check(method)
    if not isinstance(length, str | None):
        raise InputError("length must be a name here; store the lengths as a column of the graph")

    # A mistake should fail here, before the job claims its folder.
    file = stamp(graph, "graph")
    g = read(graph)
    ends = checked_ends(g, weights, source_weights, target_weights)
    problem = pose(g, weight_choice(g, length, "length"), ends, checked_limit(limit))
    sample = checked_sample(problem, samples, seed)
    sizes = [group.sources.size for group in groups_of(problem, sample)]
    step = max(1024, -(-sum(sizes) // 128)) if part_sources is None else as_count(part_sources, "part_sources", 1)

    digest = hashlib.sha256(np.concatenate(ends).tobytes()).hexdigest()
    request = _Request(length=length, limit=problem.limit, sample=sample, method=method, digest=digest, ends=ends)
    runs = [(group, start) for group, size in enumerate(sizes) for start in range(0, max(size, 1), step)]
    tasks = [functools.partial(_part, file, request, group, slice(start, start + step)) for group, start in runs]
    identity = "betweenness", file, length, problem.limit, sample, method, digest, step
    with connected(scheduler) as client:
        check_room(client, file.path)
        parts = run_job(client, identity, tasks, output, progress)

    methods: set[str] = set()
    sums = _group_sums(parts.files, [group for group, _ in runs], g.num_vertices + g.num_edges, methods)
    values, errors = combined(sums, sample)
    return result_of(problem, sample, values, errors, " and ".join(sorted(methods)), 0)


def _group_sums(files: tuple[Path, ...], group_of_file: list[int], size: int, methods: set[str]) -> Iterator[Array]:
    """The sum of each group's parts. The methods that made them are added to `methods`."""
    import pyarrow.parquet as pq

    for group in range(group_of_file[-1] + 1):
        total = np.zeros(size)
        for number in np.flatnonzero(np.equal(group_of_file, group)):
            table = pq.ParquetFile(files[number]).read()
            total[table["item"].to_numpy()] += table["partial_sum"].to_numpy()
            methods.add(table.schema.metadata[_METHOD].decode())
        yield total


def _prepare(path: Path, request: _Request) -> _Prepared:
    """A worker's process does this once."""
    g = read(path)
    problem = pose(g, weight_choice(g, request.length, "length"), request.ends, request.limit)
    groups = groups_of(problem, request.sample)
    method, solver = choose_solver(problem, groups, request.method, None, Job(0))

    # This order is the file's, so workers agree on it whichever method their memory allows.
    orders = [np.argsort(internals(g).numbering.rank[group.sources]) for group in groups]
    groups = [Group(group.sources[order], group.weight[order]) for group, order in zip(groups, orders, strict=True)]
    return _Prepared(problem=problem, groups=groups, method=method, solver=solver)


def _part(file: Stamp, request: _Request, group: int, run: slice) -> list[pa.Table]:
    """The sums of a run of one group's sources that are not zero. An item is a vertex, or after those an edge."""
    prepared = opened(_prepare, file, request)
    sources, weight = prepared.groups[group]
    values = prepared.problem.translated(prepared.solver.loads(sources[run], weight[run], False, Job(0)))
    items = np.flatnonzero(values)
    return [pa.table({"item": items, "partial_sum": values[items]}, metadata={_METHOD: prepared.method})]
