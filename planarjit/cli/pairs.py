"""A table of pairs, a batch at a time. The ends of a pair are ids, or points in four columns."""

import dataclasses
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np
import pyarrow as pa

from planarjit.cli.options import all_of, end_options, parse_names, text_options
from planarjit.cli.placing import Found, Moves, Placing, doubt_ids, find_ids, find_points, known_ids, locating_options
from planarjit.cli.vertices import ids_of
from planarjit.errors import InputError
from planarjit.graph.geometry.geodesy import LON_LAT
from planarjit.graph.graph import Graph
from planarjit.graph.routes.places import Places
from planarjit.io.edges.edge_table import end_columns, has_ends
from planarjit.io.options import Options
from planarjit.io.tables import names
from planarjit.io.tables.distance_tables import KeptColumns
from planarjit.io.tables.rows import Rows
from planarjit.io.tables.sources import table_batches
from planarjit.oracles.oracle import DistanceOracle
from planarjit.runtime.arrays import Array, Index

_SIDES = (
    ("origin", "destination"),
    ("source", "target"),
    ("from", "to"),
    ("start", "end"),
    ("orig", "dest"),
    ("origin", "dest"),
    ("src", "dst"),
    ("pickup", "dropoff"),
    ("o", "d"),
    ("1", "2"),
)
_USUAL_COLUMNS = [
    tuple(order.format(side=side, axis=axis) for side in sides for axis in axes)
    for sides in _SIDES
    for axes in (*names.DEGREE_PAIRS, *names.PLANE_PAIRS)
    for order in ("{side}{axis}", "{axis}{side}")
]
"""The plain names of the source's x and y and the target's x and y, such as those of origin_lon or x1."""

pair_options = all_of(
    end_options,
    click.option("--source-columns", metavar="X,Y", callback=parse_names, help="The columns of the first point."),
    click.option("--target-columns", metavar="X,Y", callback=parse_names, help="The columns of the second point."),
    locating_options,
    text_options,
)


class PairBatch(NamedTuple):
    table: pa.Table  # the user's columns
    is_found: Array  # per row, whether both ends are
    sources: Index | Places  # of those rows
    targets: Index | Places

    def per_row(self, values: pa.Array) -> pa.Array:
        """A column from one value per pair that was found, with null for the other rows."""
        if self.is_found.all():
            return values
        return values.take(pa.array(np.cumsum(self.is_found) - 1, mask=~self.is_found))

    def parts(self, size: int) -> Iterator["PairBatch"]:
        """The same rows in batches of at most this size; at least one."""
        found_before = np.append(0, np.cumsum(self.is_found))
        for start in range(0, max(self.is_found.size, 1), size):
            stop = min(start + size, self.is_found.size)
            own = slice(found_before[start], found_before[stop])
            yield PairBatch(self.table[start:stop], self.is_found[start:stop], self.sources[own], self.targets[own])


@dataclasses.dataclass
class PairFile:
    """A table of pairs, with the flags of `pair_options`."""

    path: Path
    reading: Options
    placing: Placing
    point_columns: list[str] | None
    num_missing: int = 0  # among the rows read so far

    @classmethod
    def take_from(cls, path: Path, options: dict[str, Any]) -> "PairFile":
        placing = Placing.take_from(options)
        source, target = options.pop("source_columns"), options.pop("target_columns")
        if (source or target) and not len(source or ()) == len(target or ()) == 2:
            raise InputError("a point takes two columns; give both --source-columns X,Y and --target-columns X,Y")
        flags = ("tail_column", "head_column", "encoding", "delimiter", "decimal")
        reading = Options(**{name: options.pop(name) for name in flags})
        return cls(path, reading, placing, source + target if source else None)

    def batches(self, holder: Graph | DistanceOracle, typed: bool, added: Sequence[str]) -> Iterator[PairBatch]:
        """At least one. With `typed`, text becomes numbers where it can. `added` names the answer's columns."""
        kept = KeptColumns(self._rows, typed, added)
        moves = Moves()
        columns: Sequence[int] = ()  # two of ids, or four of coordinates
        for rows in self._rows():
            columns = columns or self._end_columns(holder, rows)
            if len(columns) == 2:
                ends = [find_ids(holder, rows, column, self.placing) for column in columns]
                are_respelled = rows.from_text and not self.placing.allows_missing
                ids = [ids_of(holder).take(np.asarray(end.locations)) for end in ends if are_respelled]
                table = kept.of(rows, columns, ids)
            else:
                ends = [
                    find_points(holder, rows, *_points(rows, xy), self.placing) for xy in (columns[:2], columns[2:])
                ]
                table = kept.of(rows, (), ())

            for end in ends:
                moves.add(end)
            is_found = ends[0].is_found & ends[1].is_found
            self.num_missing += is_found.size - int(np.count_nonzero(is_found))
            yield PairBatch(table, is_found, _of_rows(ends[0], is_found), _of_rows(ends[1], is_found))
        moves.tell(holder, str(self.path), self.placing)

    def _rows(self) -> Iterator[Rows]:
        def is_header(cells: Sequence[str]) -> bool:
            return has_ends(cells, self.reading) or self._coordinate_columns(cells) is not None

        choices = self.reading.tail_column, self.reading.head_column, *(self.point_columns or ())
        return table_batches(self.path, self.reading, is_header, choices)

    def _coordinate_columns(self, cells: Sequence[str]) -> list[int] | None:
        if self.point_columns is not None:
            found = [names.find_column(cells, (), name) for name in self.point_columns]
            return None if None in found else [column for column in found if column is not None]
        plain = [names.plain_name(cell) for cell in cells]
        usual = next((four for four in _USUAL_COLUMNS if all(name in plain for name in four)), None)
        return None if usual is None else [plain.index(name) for name in usual]

    def _end_columns(self, holder: Graph | DistanceOracle, rows: Rows) -> Sequence[int]:
        """Of a table with both, the ids count if those of the first batch are known, unless a flag asks for points."""
        coordinates = self._coordinate_columns(rows.names)
        if coordinates is None and self.point_columns is not None:
            raise rows.lacks(
                f"columns {', '.join(self.point_columns)}", "correct --source-columns and --target-columns"
            )
        if coordinates is None or self.reading.tail_column or self.reading.head_column:
            return self._id_columns(rows)
        if self.point_columns or self.placing.asks_for_points or not has_ends(rows.names, self.reading):
            return coordinates

        columns = self._id_columns(rows)
        sources, targets = (known_ids(holder, rows, column) for column in columns)
        if sources is None or targets is None:
            return coordinates
        try:
            points, crs = _points(rows.head(len(rows)), coordinates[:2])
        except InputError:
            return columns
        doubt_ids(holder, rows, columns[0], sources, points, crs, "or --tail-column for the ids")
        return columns

    def _id_columns(self, rows: Rows) -> tuple[int, int]:
        try:
            return end_columns(rows, self.reading, 2)
        except InputError as error:
            raise InputError(f"{error}; for points, use --source-columns and --target-columns") from None


def _points(rows: Rows, columns: Sequence[int]) -> tuple[Array, str | None]:
    """The coordinates, with NaN for blanks, and their CRS if the columns are named as longitude and latitude."""
    points = np.stack([rows.numbers_or_nan(column) for column in columns], axis=1).astype(np.float64)
    if np.isinf(points).any():
        raise rows.error(int(np.isinf(points).any(axis=1).argmax()), "a coordinate is infinite; correct it")
    x_name, y_name = (names.plain_name(rows.names[column]) for column in columns)
    in_degrees = any(y_name.replace(lat, lon) == x_name != y_name for lon, lat in names.DEGREE_PAIRS)
    return points, LON_LAT if in_degrees else None


def _of_rows(found: Found, is_wanted: Array) -> Index | Places:
    return found.locations if is_wanted.all() else found.locations[is_wanted[found.is_found]]
