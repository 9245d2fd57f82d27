"""Pairs and matrices, from one stored oracle that every worker maps."""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import as_count, as_position_list
from planarjit.distributed._cluster import Stamp, opened, run_job, stamp
from planarjit.distributed._oracle_process import open_oracle
from planarjit.distributed._parts import Parts
from planarjit.errors import InputError
from planarjit.io.options import Options
from planarjit.io.tables.distance_tables import matrix_tables, pair_tables
from planarjit.oracles.oracle import DistanceOracle
from planarjit.runtime.arrays import Index
from planarjit.runtime.jobs import Progress
from planarjit.runtime.storage.files import PathLike, as_path

PART_ROWS = 1 << 22


def distances(
    scheduler: Any,
    oracle: PathLike,
    pairs: PathLike,
    output: PathLike,
    *,
    tail_column: str | None = None,
    head_column: str | None = None,
    part_rows: int = PART_ROWS,
    progress: Progress = False,
) -> Parts:
    """Add the `distance` to each row of a Parquet file or dataset of pairs of ids.

    Parameters
    ----------
    scheduler
        The address of a Dask scheduler, or a `distributed.Client`.
    oracle
        The file of a stored `DistanceOracle`.
    pairs
        A Parquet file, or a folder of them, with or without hive partitions.
    output
        The folder for the parts: a new or empty one, or that of an earlier run of this same job.
    tail_column, head_column
        The columns of sources and of targets, where their names are not the usual ones.
    part_rows
        A part takes whole row groups of one file, up to this many rows if it can.
    progress
        True for a bar, or a function of `(stage, done, total)`.

    Returns
    -------
    Parts
        All columns of `pairs`, those of hive partitions too, and `distance`, which is null where there is no path.

    Raises
    ------
    InputError
        If the folder holds something else, or a worker does not see the files.
    LimitError
        If the workers' memory limits rule the job out.

    Examples
    --------
    >>> import pathlib, tempfile, planarjit as pj, pyarrow as pa
    >>> from distributed import Client
    >>> with Client(processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None) as client:
    ...     with tempfile.TemporaryDirectory() as name:
    ...         folder = pathlib.Path(name)
    ...         pj.DistanceOracle(pj.from_edges([0, 1], [1, 2], length=[3, 4])).save(folder / "oracle.arrow")
    ...         pj.write(pa.table({"source": [0], "target": [2]}), folder / "pairs.parquet")
    ...         inputs = folder / "oracle.arrow", folder / "pairs.parquet"
    ...         pj.distributed.distances(client, *inputs, folder / "out").to_arrow().to_pylist()
    [{'source': 0, 'target': 2, 'distance': 7.0}]
    """
    file = stamp(oracle, "oracle")
    most_rows = as_count(part_rows, "part_rows", 1)
    if as_path(output).resolve().is_relative_to(as_path(pairs).resolve()):
        raise InputError(f"{output} lies within the pairs, and would be read as more of them; choose another folder")

    pieces, schema = _split_dataset(pairs, most_rows)
    options = Options(tail_column=tail_column, head_column=head_column)
    stamps = [stamp(piece.path) for piece in pieces]
    tasks = [
        functools.partial(_answer_pairs, file, source, piece, schema, options)
        for source, piece in zip(stamps, pieces, strict=True)
    ]
    identity = ["distances", file, stamps, most_rows, tail_column, head_column]
    return run_job(scheduler, identity, tasks, output, progress)


def matrix(
    scheduler: Any,
    oracle: PathLike,
    sources: Any,
    targets: Any,
    output: PathLike,
    *,
    part_rows: int = PART_ROWS,
    progress: Progress = False,
) -> Parts:
    """Write the distance from each source to each target.

    Parameters
    ----------
    scheduler
        The address of a Dask scheduler, or a `distributed.Client`.
    oracle
        The file of a stored `DistanceOracle`.
    sources, targets
        Vertices, by position. None stands for all.
    output
        The folder for the parts: a new or empty one, or that of an earlier run of this same job.
    part_rows
        A part takes whole sources, up to this many rows if it can.
    progress
        True for a bar, or a function of `(stage, done, total)`.

    Returns
    -------
    Parts
        A row for each pair, by source: the ids `source` and `target`, and `distance`.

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
    ...         pj.DistanceOracle(pj.from_edges([0, 1], [1, 2], length=[3, 4])).save(folder / "oracle.arrow")
    ...         parts = pj.distributed.matrix(client, folder / "oracle.arrow", [0], None, folder / "out")
    ...         parts.to_arrow()["distance"].to_pylist()
    [0.0, 3.0, 7.0]
    """
    file = stamp(oracle, "oracle")
    most_rows = as_count(part_rows, "part_rows", 1)
    size = DistanceOracle.load(oracle).num_vertices
    sources = np.arange(size) if sources is None else as_position_list(sources, "sources", size)
    targets = None if targets is None else as_position_list(targets, "targets", size)

    rows_per_source = size if targets is None else targets.size
    step = max(most_rows // max(rows_per_source, 1), 1)
    starts = range(0, max(sources.size, 1), step)  # with no sources, one empty part still gives the columns
    tasks = [functools.partial(_answer_matrix, file, sources[start : start + step], targets) for start in starts]
    return run_job(scheduler, ["matrix", file, sources, targets, step], tasks, output, progress)


def _split_dataset(pairs: PathLike, most_rows: int) -> tuple[list[Any], pa.Schema]:
    """Arrow's fragments, one for each part, and a schema that fits them all."""
    import pyarrow.dataset

    source = as_path(pairs).resolve()
    if not source.exists():
        raise InputError(f"{pairs} does not exist; check the name")

    try:
        # For a single file, Arrow would take a column from every folder above it that has a = in its name.
        dataset = pyarrow.dataset.dataset(source, format="parquet", partitioning="hive" if source.is_dir() else None)
        files = sorted(dataset.get_fragments(), key=lambda file: file.path)
        pieces = [piece for file in files for piece in _split_file(file, most_rows)]
        schemas = [dataset.schema, *(piece.physical_schema for piece in pieces)]
        schema = pa.unify_schemas(schemas, promote_options="permissive")
    except (OSError, pa.ArrowException) as error:
        raise InputError(f"{pairs} is no Parquet file or dataset ({error}); check the name, or convert it") from None

    if not pieces:
        raise InputError(f"{pairs} holds no Parquet file; check the name")
    return pieces, schema


def _split_file(file: Any, most_rows: int) -> list[Any]:
    """Runs of consecutive row groups. Only a run of one group may pass `most_rows`."""
    runs: list[list[int]] = []
    rows_in_run = 0
    for group in file.row_groups:
        if not runs or rows_in_run + group.num_rows > most_rows:
            runs.append([])
            rows_in_run = 0
        runs[-1].append(group.id)
        rows_in_run += group.num_rows
    return [file.subset(row_group_ids=run) for run in runs] or [file]


def _answer_pairs(file: Stamp, source: Stamp, piece: Any, schema: pa.Schema, options: Options) -> Iterator[pa.Table]:
    """One part of `distances`, on a worker."""
    oracle = opened(open_oracle, file)
    path = source.checked()
    try:
        pairs = piece.to_table(schema=schema, use_threads=False)
        yield from pair_tables(oracle._ids, oracle.distance, pairs, options)
    except (InputError, pa.ArrowException) as error:
        start = f" from row group {piece.row_groups[0].id} on" if piece.row_groups else ""
        raise InputError(f"in {path}{start}: {error}") from None


def _answer_matrix(file: Stamp, sources: Index, targets: Index | None) -> Iterator[pa.Table]:
    """One part of `matrix`, on a worker."""
    oracle = opened(open_oracle, file)
    return matrix_tables(oracle, sources, np.arange(oracle.num_vertices) if targets is None else targets)
