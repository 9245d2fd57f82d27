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

    All columns are kept, those of hive partitions too. A part takes whole row groups of one file, up to `part_rows`
    rows if it can. `tail_column` and `head_column` name the ends where the usual names do not.
    """
    import pyarrow.dataset

    file = stamp(oracle, "oracle")
    most = as_count(part_rows, "part_rows", 1)
    source = as_path(pairs).resolve()
    if as_path(output).resolve().is_relative_to(source):
        raise InputError(f"{output} lies within the pairs, and would be read as more of them; choose another folder")
    if not source.exists():
        raise InputError(f"{pairs} does not exist; check the name")
    try:
        # For a single file, Arrow would take a column from every folder above it that has a = in its name.
        dataset = pyarrow.dataset.dataset(source, format="parquet", partitioning="hive" if source.is_dir() else None)
        pieces = [
            piece for whole in sorted(dataset.get_fragments(), key=lambda f: f.path) for piece in _pieces(whole, most)
        ]
        schema = pa.unify_schemas(
            [dataset.schema, *(piece.physical_schema for piece in pieces)], promote_options="permissive"
        )
    except (OSError, pa.ArrowException) as error:
        raise InputError(f"{pairs} is no Parquet file or dataset ({error}); check the name, or convert it") from None
    if not pieces:
        raise InputError(f"{pairs} holds no Parquet file; check the name")
    options = Options(tail_column=tail_column, head_column=head_column)
    stamps = [stamp(piece.path) for piece in pieces]
    tasks = [functools.partial(_answer, file, *own, schema, options) for own in zip(stamps, pieces, strict=True)]
    return run_job(scheduler, ["distances", file, stamps, most, tail_column, head_column], tasks, output, progress)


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
    """Write a row of the ids `source` and `target`, and `distance`, for each source and target, by source.

    Both are positions; None stands for all vertices. A part takes whole sources, up to `part_rows` rows if it can.
    """
    file = stamp(oracle, "oracle")
    most = as_count(part_rows, "part_rows", 1)
    size = DistanceOracle.load(oracle).num_vertices
    sources = np.arange(size) if sources is None else as_position_list(sources, "sources", size)
    targets = None if targets is None else as_position_list(targets, "targets", size)
    step = max(most // max(size if targets is None else targets.size, 1), 1)
    tasks = [
        functools.partial(_rows, file, sources[at : at + step], targets) for at in range(0, max(sources.size, 1), step)
    ]
    return run_job(scheduler, ["matrix", file, sources, targets, step], tasks, output, progress)


def _pieces(whole: Any, most: int) -> list[Any]:
    runs: list[list[int]] = []
    rows = most
    for group in whole.row_groups:
        if rows + group.num_rows > most or not runs:
            runs = [*runs, []]
            rows = 0
        runs[-1].append(group.id)
        rows += group.num_rows
    return [whole.subset(row_group_ids=run) for run in runs] or [whole]


def _answer(file: Stamp, source: Stamp, piece: Any, schema: pa.Schema, options: Options) -> Iterator[pa.Table]:
    oracle = opened(open_oracle, file)
    path = source.checked()
    try:
        pairs = piece.to_table(schema=schema, use_threads=False)
        yield from pair_tables(oracle._ids, oracle.distance, pairs, options)
    except (InputError, pa.ArrowException) as error:
        start = f" from row group {piece.row_groups[0].id} on" if piece.row_groups else ""
        raise InputError(f"in {path}{start}: {error}") from None


def _rows(file: Stamp, sources: Index, targets: Index | None) -> Iterator[pa.Table]:
    oracle = opened(open_oracle, file)
    return matrix_tables(oracle, sources, np.arange(oracle.num_vertices) if targets is None else targets)
