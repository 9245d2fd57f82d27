"""Distances from an oracle as a stream of tables, so that no answer has to fit in memory."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from planarjit.graph.ids import VertexIds
from planarjit.io.edges.edge_table import end_columns, has_ends, positions_in
from planarjit.io.options import Options
from planarjit.io.tables.rows import Rows
from planarjit.io.tables.sources import BATCH_ROWS, table_batches
from planarjit.io.tables.text_types import number_types, typed_column
from planarjit.oracles.oracle import DistanceOracle
from planarjit.paths.path import distance_column
from planarjit.runtime.arrays import Array, Index

_SWEPT_TOGETHER = 32  # sources: one int32 vector for each of two cores
_MOST_CELLS = 1 << 26


def pair_tables(
    ids: VertexIds, answer: Callable[..., Array], pairs: Any, options: Options, typed: bool = True
) -> Iterator[pa.Table]:
    """The table of pairs of ids, in its own order and with all its columns, plus `distance`.

    `answer` takes arrays of sources and targets. With `typed`, a text file's other columns become numbers
    where all their cells are.
    """

    def batches() -> Iterator[Rows]:
        choices = options.tail_column, options.head_column
        return table_batches(pairs, options, lambda cells: has_ends(cells, options), choices)

    kept = KeptColumns(batches, typed, ["distance"])
    for rows in batches():
        columns = end_columns(rows, options, 2)
        ends = [positions_in(ids, rows, column, rows.ids(column), "the graph") for column in columns]
        table = kept.of(rows, columns, [ids.take(vertices) for vertices in ends] if rows.from_text else [])
        yield table.append_column("distance", distance_column(answer(*ends)))


class KeptColumns:
    """The user's columns of a table of pairs, in types that suit every batch. `added` names those of the answer."""

    def __init__(self, batches: Callable[[], Iterator[Rows]], typed: bool, added: Sequence[str]) -> None:
        self._batches = batches
        self._kinds: Mapping[int, pa.DataType] | None = None if typed else {}
        self._added = added

    def of(self, rows: Rows, id_columns: Sequence[int], ids: Sequence[pa.Array]) -> pa.Table:
        """Text has no types. The two columns of ids take the graph's own `ids`, if those are given."""
        for name in self._added:
            if name in rows.names:
                raise rows.lacks(f"room for the column {name!r}", "rename or drop the one that it has")
        if not rows.from_text:
            return rows.table.replace_schema_metadata()

        columns = dict(zip(id_columns, ids, strict=False))
        others = [column for column in range(len(rows.names)) if column not in columns]
        if self._kinds is None:
            self._kinds = number_types(self._batches(), others) if others else {}  # a pass of its own
        columns |= {column: typed_column(rows, column, self._kinds) for column in others}

        headings = dict(enumerate(rows.names))
        if rows.headerless:
            headings |= dict(zip(id_columns, ("source", "target"), strict=False))
        return pa.table([columns[column] for column in headings], list(headings.values()))


class Axis(NamedTuple):
    """The rows or the columns of a matrix."""

    locations: Any  # vertices or places, less those that are missing
    is_found: Array  # per entry
    labels: Callable[[Index], Mapping[str, Any]]  # the output's columns for some entries


def matrix_tables(oracle: DistanceOracle, sources: Index, targets: Index) -> Iterator[pa.Table]:
    """One row for each source and target, by source: the ids `source` and `target`, and `distance`."""

    def axis(heading: str, vertices: Index) -> Axis:
        return Axis(vertices, np.ones(vertices.size, np.bool_), lambda at: {heading: oracle._ids.take(vertices[at])})

    return labelled_matrix_tables(oracle, axis("source", sources), axis("target", targets))


def labelled_matrix_tables(oracle: DistanceOracle, sources: Axis, targets: Axis) -> Iterator[pa.Table]:
    """As `matrix_tables`, with the axes' own labels. The distance is null where either end is missing."""
    height = sources.is_found.size
    width = max(targets.is_found.size, 1)
    wanted = max(_SWEPT_TOGETHER, 4 * BATCH_ROWS // width)
    step = max(min(wanted, _MOST_CELLS // width), 1)  # sources in a block
    found_before = np.append(0, np.cumsum(sources.is_found))

    # With no sources or no targets, one empty table still gives the columns.
    for start in range(0, max(height, 1), step):
        stop = min(start + step, height)
        block = oracle.matrix(sources.locations[found_before[start] : found_before[stop]], targets.locations)
        distance = _with_missing(block, sources.is_found[start:stop], targets.is_found).ravel()
        for cell in range(0, max(distance.size, 1), BATCH_ROWS):
            row, column = np.divmod(np.arange(cell, min(cell + BATCH_ROWS, distance.size)), width)
            ends = {**sources.labels(start + row), **targets.labels(column)}
            yield pa.table(ends | {"distance": distance_column(distance[cell : cell + BATCH_ROWS])})


def _with_missing(block: Array, is_row: Array, is_column: Array) -> Array:
    if block.shape == (is_row.size, is_column.size):
        return block
    whole = np.full((is_row.size, is_column.size), np.inf)
    whole[np.ix_(is_row, is_column)] = block
    return whole
