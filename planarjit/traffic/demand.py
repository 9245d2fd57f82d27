"""Demand as users give it, and the checks that turn it into `Trips` on a graph."""

import numbers
import os
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import as_array, as_numbers, as_position_list, one_each, place_in
from planarjit.errors import InputError
from planarjit.graph.graph import Graph
from planarjit.graph.ids import VertexIds, id_column
from planarjit.graph.internals import internals
from planarjit.runtime.arrays import Array, Index, frozen
from planarjit.runtime.boundary import guarded_class
from planarjit.runtime.memory import require_memory
from planarjit.traffic.trips import Trips, trips_between, trips_in_matrix

Place = Callable[[int], str]
"""Says where a pair came from, as in "trips.csv, line 7"."""
_REMEDY = "demand must be finite and not negative, so write 0 for no trips"


@guarded_class
class Demand:
    """Trips between pairs of vertices, which are named by their ids. It belongs to no graph.

    `read_demand` makes one from a file or a frame. `1.2 * demand` scales it.

    Parameters
    ----------
    origin, destination
        The vertex ids of each pair. A pair may repeat, and its trips then add up.
    trips
        One number for each pair, or one for all.

    Raises
    ------
    InputError
        If the columns differ in length, or a number of trips is negative, infinite or NaN.

    Examples
    --------
    >>> import planarjit as pj
    >>> demand = pj.Demand(["a", "a"], ["b", "c"], [30, 12.5])
    >>> demand, (2 * demand).total
    (Demand(2 pairs, 42.5 trips), 85.0)
    """

    _origin: pa.Array
    _destination: pa.Array
    _trips: Array
    _place: Place = "pair {}".format
    _name = "the demand"
    _size: int | None = None  # of a matrix without ids; `_origin` and `_destination` then hold its rows and columns
    _zones: VertexIds | None = None  # of a matrix with ids, in its order

    def __init__(self, origin: Any, destination: Any, trips: Any = 1) -> None:
        # Copies, since an Arrow column may wrap the user's array.
        self._origin = pa.concat_arrays([id_column(origin, "origin")])
        self._destination = pa.concat_arrays([id_column(destination, "destination")])
        if len(self._origin) != len(self._destination):
            sizes = f"origin has {len(self._origin):,} ids and destination {len(self._destination):,}"
            raise InputError(f"{sizes}; give one of each for every pair")
        self._trips = frozen(one_each(as_volumes(trips, "trips"), "trips", len(self._origin), "pair"))

    @classmethod
    def from_matrix(cls, matrix: Any, ids: Any = None) -> "Demand":
        """Take the cells of a square matrix that are not zero.

        Parameters
        ----------
        matrix
            Trips from the zone of each row to that of each column.
        ids
            The vertex id of each zone. Without them, the rows stand for a graph's `centroids`, in order.

        Returns
        -------
        Demand

        Raises
        ------
        InputError
            If the matrix is not square or does not fit the ids, or a cell is negative, infinite or NaN.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.Demand.from_matrix([[0, 5], [7, 0]], [101, 102]).to_arrow().to_pydict()
        {'origin': [101, 102], 'destination': [102, 101], 'trips': [5.0, 7.0]}
        """
        return demand_in_matrix(matrix, None if ids is None else id_column(ids, "ids"), "matrix")

    def __repr__(self) -> str:
        total = f"{self.total:,.2f}".rstrip("0").rstrip(".")
        zones = "" if self._size is None else f", {self._size:,} zones without ids"
        return f"Demand({len(self):,} pair{'s' * (len(self) != 1)}, {total} trips{zones})"

    def __len__(self) -> int:
        return self._trips.size

    def __mul__(self, factor: float) -> "Demand":
        if not isinstance(factor, numbers.Real) or not 0 <= factor < np.inf:
            raise InputError(f"demand cannot be scaled by {factor!r}; give a finite number, zero or more")
        scaled = object.__new__(Demand)
        vars(scaled).update(vars(self), _trips=frozen(as_volumes(self._trips * float(factor), "trips")))
        return scaled

    __rmul__ = __mul__
    __array_ufunc__ = None  # so that a NumPy number leaves the product to `__rmul__`

    def __getstate__(self) -> dict[str, Any]:
        """The lines of the file stay behind."""
        return {name: value for name, value in vars(self).items() if name != "_place"}

    @property
    def origin(self) -> Array:
        """Each pair's first vertex, as an id. For a matrix without ids, its row."""
        return frozen(self._origin.to_numpy(zero_copy_only=False))

    @property
    def destination(self) -> Array:
        """Each pair's last vertex, as an id. For a matrix without ids, its column."""
        return frozen(self._destination.to_numpy(zero_copy_only=False))

    @property
    def trips(self) -> Array:
        """Each pair's trips, as float64."""
        return frozen(self._trips)

    @property
    def total(self) -> float:
        """The sum of all trips."""
        return float(self._trips.sum())

    def to_arrow(self) -> pa.Table:
        """Give the demand as a long table.

        Returns
        -------
        pyarrow.Table
            One row per pair: `origin`, `destination` and `trips`. A matrix without ids gives `row` and `column`.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.Demand([1], [2], [5]).to_arrow().to_pylist()
        [{'origin': 1, 'destination': 2, 'trips': 5.0}]
        """
        names = ["origin", "destination"] if self._size is None else ["row", "column"]
        return pa.table([self._origin, self._destination, self._trips], [*names, "trips"])


def placed_demand(origin: pa.Array, destination: pa.Array, trips: Array, name: str, place: Place) -> Demand:
    """Demand from columns of ids and numbers that a reader made. Errors, now and later, name the pair's `place`."""
    check_trips(trips, place)
    demand = object.__new__(Demand)
    vars(demand).update(
        _origin=origin, _destination=destination, _trips=frozen(trips.astype(np.float64)), _name=name, _place=place
    )
    return demand


def check_trips(trips: Array, place: Place) -> None:
    wrong = ~((trips >= 0) & (trips < np.inf))
    if wrong.any():
        raise InputError(f"{place(int(wrong.argmax()))}: the number of trips is {_spelled(trips[wrong][0])}; {_REMEDY}")


def demand_in_matrix(matrix: Any, ids: pa.Array | None, name: str) -> Demand:
    """The cells of a square matrix that hold trips. `ids` is from `id_column`."""
    matrix = _as_square(matrix, name)
    size = len(matrix)
    cells = np.flatnonzero(matrix)
    row, column = map(pa.array, np.divmod(cells, max(size, 1)))
    demand = placed_demand(row, column, matrix.ravel()[cells], name, lambda pair: _cell(name, int(cells[pair]), size))
    demand._size = size
    return demand if ids is None else with_ids(demand, ids)


def with_ids(demand: Demand, ids: pa.Array) -> Demand:
    """Name the zones of a matrix that has no ids."""
    name = demand._name
    if demand._size is None:
        raise InputError(f"ids is for a matrix without ids, and {name} names its own zones; leave it out")
    if len(ids) != demand._size:
        raise InputError(f"{name} has {demand._size:,} rows, but {len(ids):,} zones are listed; give one for each row")
    zones = VertexIds.of(ids, f"the list of zones of {name}")
    named = object.__new__(Demand)
    ends = {"_origin": zones.take(demand.origin), "_destination": zones.take(demand.destination)}
    vars(named).update(vars(demand), **ends, _size=None, _zones=zones)
    return named


def matrix_of(demand: Demand) -> tuple[Array, pa.Array | None]:
    """The demand as a square matrix, and the ids of its zones if it has any. Those of a list of pairs are sorted."""
    zones = demand._zones or VertexIds(demand._size or 0)
    if demand._zones is None and demand._size is None:
        ends = [demand._origin, demand._destination]
        if ends[0].type != ends[1].type:
            ends = [end.cast(pa.large_string()) for end in ends]
        zones = VertexIds.of(pa.concat_arrays(ends).unique().sort())

    size = zones.count
    require_memory(8 * size * size, f"a matrix of {size:,} zones", "write the demand as a table")
    cells = zones.find(demand._origin) * size + zones.find(demand._destination)
    matrix = np.bincount(cells, demand._trips, size * size).reshape(size, size)
    return matrix, zones.take(np.arange(size)) if demand._size is None else None


def trips_on(g: Graph, demand: Any, zones: Any = None) -> Trips:
    """Check demand against a graph.

    `demand` is a `Demand`; a table, frame or file that `read_demand` takes; or a square matrix, dense or sparse.
    `zones` holds the vertex of each row of a matrix that has no ids. By default they are the graph's centroids, its
    zones, or all its vertices: the first of these that has the matrix's size.
    """
    if isinstance(demand, Demand):
        return trips_between(*pairs_on(g, demand, zones), demand._trips)
    if is_demand_table(demand):
        # An import from a higher layer: a frame is read by the same rules as a file of trips.
        from planarjit.io.traffic.demand_files import read_demand

        return trips_on(g, read_demand(demand), zones)

    matrix = _as_square(demand, "demand")
    vertices = matrix_zones(g, len(matrix), zones, "demand")
    return trips_in_matrix(vertices, vertices, matrix)


def is_demand_table(demand: Any) -> bool:
    """Whether this is for `read_demand`, as opposed to an array."""
    if hasattr(demand, "toarray"):  # one of scipy's sparse matrices is a dict
        return False
    return isinstance(demand, str | os.PathLike | Mapping) or hasattr(demand, "columns") or is_pair_series(demand)


def is_pair_series(demand: Any) -> bool:
    """Whether this is a pandas column whose index holds the pairs, as `groupby` and `stack` give."""
    return hasattr(demand, "to_frame") and getattr(getattr(demand, "index", None), "nlevels", 0) == 2


def pairs_on(g: Graph, demand: Demand, zones: Any = None) -> tuple[Index, Index]:
    """The vertices of each pair. A pair without trips may name an id that the graph lacks, which gives `NONE`."""
    if demand._size is not None:
        vertices = matrix_zones(g, demand._size, zones, demand._name)
        return vertices[demand.origin], vertices[demand.destination]
    if zones is not None:
        raise InputError(f"zones is for a matrix without ids, and {demand._name} names its own; leave zones out")

    ids = internals(g).ids
    sources = ids.find(demand._origin)
    targets = ids.find(demand._destination)
    is_lost = ((sources < 0) | (targets < 0)) & (demand._trips > 0)
    if is_lost.any():
        pair = int(is_lost.argmax())
        end, column = ("origin", demand._origin) if sources[pair] < 0 else ("destination", demand._destination)
        cause = f"the {end} {column[pair].as_py()!r} is no zone or other vertex of the graph"
        raise InputError(f"{demand._place(pair)}: {cause}; {ids.example()}")
    return sources, targets


def matrix_zones(g: Graph, size: int, zones: Any, name: str) -> Index:
    """The vertex of each row of a square matrix."""
    has_size = f"{name} is {size:,} by {size:,}"
    if zones is not None:
        vertices = as_position_list(zones, "zones", g.num_vertices)
        if vertices.size != size:
            raise InputError(f"{has_size}, but zones lists {vertices.size:,} vertices; give one for each row")
        return vertices

    for vertices in g.centroids, g.zones:
        if vertices.size == size:
            return vertices
    if size == g.num_vertices:
        return np.arange(size)
    known = f"{g.centroids.size:,} zones" if g.centroids.size else "no zones"
    raise InputError(
        f"{has_size}, but the graph has {known} and {g.num_vertices:,} vertices; give the vertex of each row as zones"
    )


def as_volumes(values: Any, name: str) -> Array:
    """Numbers of trips as float64, in the shape given. The result may share memory with `values`."""
    array = as_array(values.toarray() if hasattr(values, "toarray") else values, name)
    if array.dtype.kind != "f":
        array = as_numbers(array, name)
    array = array.astype(np.float64, copy=False)
    if array.size and not (array.min() >= 0 and array.max() < np.inf):
        wrong = ~((array >= 0) & (array < np.inf))
        raise InputError(f"{place_in(name, wrong)} is {_spelled(array[wrong][0])}; {_REMEDY}")
    return array


def _as_square(matrix: Any, name: str) -> Array:
    matrix = as_volumes(matrix, name)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        remedy = "give a square matrix with a row and a column for each zone, or a table of origin, destination, trips"
        raise InputError(f"{name} has shape {matrix.shape}; {remedy}")
    return matrix


def _spelled(number: float) -> str:
    return f"{number:g}".replace("nan", "NaN")


def _cell(name: str, cell: int, size: int) -> str:
    return f"{name}[{cell // size}, {cell % size}]"
