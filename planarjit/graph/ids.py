"""The ids that files give to vertices, and the way back from ids to positions."""

import functools
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import as_array
from planarjit.errors import InputError
from planarjit.runtime.arrays import NONE, Array, Index, frozen
from planarjit.runtime.jobs import Job
from planarjit.runtime.pickles import portable
from planarjit.runtime.storage.container import Container
from planarjit.structures.hash_index import HashIndex, hash_index, look_up

_FEW_IDS = 1024
_TYPES = (pa.int64(), pa.uint64(), pa.large_string())
_PLAIN_INTEGER = r"^(0|-?[1-9][0-9]{0,19})$"


def is_text(kind: pa.DataType) -> bool:
    return pa.types.is_string(kind) or pa.types.is_large_string(kind) or pa.types.is_string_view(kind)


def decoded(values: pa.ChunkedArray) -> pa.ChunkedArray:
    """A dictionary column's plain values. Arrow's own cast fails on Polars' categories."""
    kind = pa.large_string() if is_text(values.type.value_type) else values.type.value_type
    return pa.chunked_array([chunk.dictionary.cast(kind).take(chunk.indices) for chunk in values.chunks], kind)


def id_column(values: Any, name: str) -> pa.Array:
    """Ids as one Arrow array of int64, of uint64 where int64 is too small, or of strings."""
    import pyarrow.compute as pc

    column = _as_arrow(values, name)
    if column.null_count:
        raise InputError(f"{name}[{pc.index(column.is_null(), True)}] is missing; fill it in or drop that row")
    if pa.types.is_dictionary(column.type):
        column = decoded(pa.chunked_array([column])).combine_chunks()

    kind = column.type
    if is_text(kind):
        return column.cast(pa.large_string())
    if len(column) == 0:
        return pa.array([], pa.int64())
    if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        if pa.types.is_floating(kind):
            floats = column.to_numpy()
            check_float_ids(floats, name)
            column = pa.array(floats.astype(np.float64))
        if (whole := _as_integers(column)) is not None:
            return whole
    raise InputError(f"{name} holds {kind} values that are no ids; give 64-bit integers or strings")


def check_float_ids(ids: Array, name: str) -> None:
    """Tell of ids that their float type has rounded, so that different vertices may have become one."""
    sizes = np.abs(ids.astype(np.float64))
    if sizes.max(initial=0) > 2**53:
        raise InputError(f"{name} holds floats beyond 2**53, which have lost digits; store ids as integers")

    bits = np.finfo(ids.dtype).nmant + 1
    if sizes.max(initial=0) >= 2**bits:
        cause = f"holds {ids.dtype} values from 2**{bits} up"
    elif _were_float32(sizes):
        cause = "holds large values that all fit a float32, as after rounding to one"
    else:
        return
    warnings.warn(f"{name} {cause}, so its ids may have lost digits; store ids as integers", stacklevel=1)


def _were_float32(sizes: Array) -> bool:
    """Whether the ids seem to have been rounded to float32 on their way here.

    A large id fits a float32 by chance at most half of the time, unless the ids are round numbers by design.
    """
    large = sizes[sizes > 2**24]
    if not np.array_equal(large, large.astype(np.float32)) or (large % 10 == 0).all():
        return False
    spare_bits = np.floor(np.log2(np.unique(large))) - 23
    return bool(spare_bits.sum() >= 16)


def ids_from_text(column: pa.Array) -> pa.Array:
    """Integers if every id is written as one plainly, else the strings, so that `007` is not `7`."""
    import pyarrow.compute as pc

    if pc.all(pc.match_substring_regex(column, _PLAIN_INTEGER), min_count=0).as_py():
        if (whole := _as_integers(column)) is not None:
            return whole
    return column.cast(pa.large_string())


def _as_integers(column: pa.Array) -> pa.Array | None:
    """The column as int64, or else as uint64; None if neither holds it exactly."""
    for kind in pa.int64(), pa.uint64():
        try:
            return column.cast(kind)
        except pa.ArrowInvalid:
            continue
    return None


def _as_arrow(values: Any, name: str) -> pa.Array:
    """Any kind of column as one Arrow array."""
    if isinstance(values, pa.ChunkedArray):
        if pa.types.is_dictionary(values.type):
            values = decoded(values)
        if pa.types.is_string(values.type):  # one chunk of these holds at most 2 GB
            values = values.cast(pa.large_string())
        return values.combine_chunks()
    if isinstance(values, pa.Array):
        return values

    # A column of pandas or Polars hands over its Arrow data, unless its values are of mixed types.
    if not isinstance(values, np.ndarray) and hasattr(values, "__arrow_c_stream__"):
        try:
            return _as_arrow(pa.chunked_array(values), name)
        except pa.ArrowException:
            values = list(values)

    if not isinstance(values, list | tuple):
        values = np.atleast_1d(as_array(values, name))
    for kind in None, pa.uint64():
        try:
            return _as_arrow(pa.array(values, kind), name)
        except (OverflowError, TypeError, pa.ArrowException):
            continue
    raise InputError(f"{name} must be a flat list of 64-bit integers, or of strings")


@portable
class VertexIds:
    """The distinct id of each vertex. With no column, ids count up from `start`."""

    def __init__(self, count: int, column: pa.Array | None = None, start: int = 0) -> None:
        self.count = count
        self._column = column
        self._start = start

    def __getstate__(self) -> dict[str, Any]:
        """The look-up tables are made again on demand."""
        return {name: value for name, value in vars(self).items() if name not in ("values", "_index", "_by_text")}

    @classmethod
    def of(cls, column: pa.Array, name: str = "ids") -> "VertexIds":
        """Take a column from `id_column`, which must not repeat an id."""
        if column.type == pa.int64() and len(column):
            values = column.to_numpy()
            counts_up = int(values[-1]) - int(values[0]) == values.size - 1 and (np.diff(values) == 1).all()
            if counts_up:
                return cls(len(column), start=int(values[0]))

        ids = cls(len(column), pa.concat_arrays([column]))  # a copy: the column may wrap the user's array
        if Job(len(column)).run(ids._has_repeats):
            counts = column.value_counts()
            repeated = counts.field("values")[int(np.argmax(counts.field("counts").to_numpy() > 1))]
            raise InputError(f"{name} lists the vertex id {repeated.as_py()!r} more than once; make ids unique")
        return ids

    @classmethod
    def load(cls, stored: Container, count: int) -> "VertexIds":
        column = stored.columns.get("ids")
        if column is not None and (column.type not in _TYPES or len(column) != count or column.null_count):
            raise stored.damaged("its ids have the wrong type or size")
        start = stored.attribute("first_id", int)
        if not -(2**63) <= start <= 2**63 - count:
            raise stored.damaged("its ids are out of range")
        return cls(count, column, start)

    def stored(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """The attributes and arrays that `load` reads."""
        return {"first_id": self._start}, {} if self._column is None else {"ids": self._column}

    @property
    def nbytes(self) -> int:
        return 0 if self._column is None else self._column.nbytes

    @property
    def type(self) -> pa.DataType:
        return pa.int64() if self._column is None else self._column.type

    @functools.cached_property
    def values(self) -> Array:
        if self._column is None:
            return frozen(np.arange(self.count, dtype=np.int64) + self._start)
        return frozen(self._column.to_numpy(zero_copy_only=False))

    def take(self, positions: Index) -> pa.Array:
        """The ids at these positions; null for `NONE`."""
        absent = positions < 0
        mask = absent if absent.any() else None
        if self._column is None:
            return pa.array(positions.astype(np.int64) + self._start, mask=mask)
        return self._column.take(pa.array(positions, mask=mask))

    def find(self, column: pa.Array) -> Index:
        """The position of each id of a column from `id_column`, or `NONE`."""
        import pyarrow.compute as pc

        if self.count == 0:
            return np.full(len(column), NONE)
        if self.type == pa.large_string():
            column = column.cast(self.type)
            if len(column) <= _FEW_IDS:  # Arrow would hash every id again for each small query
                return np.array([self._by_text.get(text, NONE) for text in column.to_pylist()], np.int64)
            return pc.index_in(column, self._column).fill_null(NONE).to_numpy().astype(np.int64)

        # The ids are integers. Text is read as integers if it can be, and otherwise compared with the ids as text.
        if column.type == pa.large_string():
            column = ids_from_text(column)
        if column.type == pa.large_string():
            found = pc.index_in(column, self.take(np.arange(self.count)).cast(column.type))
            return found.fill_null(NONE).to_numpy().astype(np.int64)
        return self._find_integers(column.to_numpy())

    def index_of(self, ids: Any, name: str = "ids") -> Any:
        """The position of one id, or an array of positions for several."""
        single = isinstance(ids, str | int | float | np.generic | pa.Scalar)
        column = id_column([ids] if single else ids, name)
        positions = self.find(column)
        if (positions < 0).any():
            row = int(np.argmax(positions < 0))
            where = name if single else f"{name}[{row}]"
            raise InputError(f"{where} is {column[row].as_py()!r}, which is no vertex id; {self.example()}")
        return int(positions[0]) if single else positions

    def example(self) -> str:
        """A hint at what the ids are, for messages."""
        if self.count == 0:
            return "the graph has no vertices"
        if self._column is None:
            return f"ids run from {self._start} to {self._start + self.count - 1}"
        return f"ids look like {self._column[0].as_py()!r}"

    def _has_repeats(self) -> bool:
        if self._column is not None and is_text(self.type):
            return len(self._column.unique()) < self.count
        return self._index is None

    def _find_integers(self, wanted: Array) -> Index:
        if self._column is None:
            inside = (wanted >= self._start) & (wanted < self._start + self.count)
            return np.where(inside, wanted.astype(np.int64, copy=False) - self._start, NONE)
        if self._index is None:
            raise InputError("the stored vertex ids repeat; write the file again")
        found = look_up(self._index, wanted)
        # Signed and unsigned ids with the same bits are the same only below 2**63.
        return found if wanted.dtype == self.values.dtype else np.where(wanted.view(np.int64) >= 0, found, NONE)

    @functools.cached_property
    def _index(self) -> HashIndex | None:
        return hash_index(self.values)

    @functools.cached_property
    def _by_text(self) -> dict[str, int]:
        return dict(zip(self.values, range(self.count), strict=True))


class _Labels(VertexIds):
    """Any hashable objects as ids. Tables and files hold their `repr`. Pickles know this class by its name."""

    def __init__(self, labels: Sequence[Any]) -> None:
        self._position = {label: position for position, label in enumerate(labels)}
        texts = pa.array(map(repr, labels), pa.large_string())
        if min(len(self._position), len(texts.unique())) < len(labels):
            raise InputError("two vertices have the same label; make the labels unique")
        super().__init__(len(labels), texts)

    @functools.cached_property
    def values(self) -> Array:
        return frozen(np.fromiter(self._position, object, self.count))

    def index_of(self, ids: Any, name: str = "ids") -> Any:
        try:
            if not isinstance(ids, list | np.ndarray) and ids in self._position:
                return self._position[ids]
            if not isinstance(ids, str | tuple):
                return np.array([self._position[label] for label in ids], np.int64)
        except (KeyError, TypeError):
            pass
        raise InputError(f"{name} holds something that is no vertex id; give one label or a list: {self.example()}")


def ids_of_labels(labels: Sequence[Any]) -> VertexIds:
    """Plain ids if the labels are all integers or all strings."""
    kinds = set(map(type, labels))
    are_integers = all(issubclass(kind, int | np.integer) and kind is not bool for kind in kinds)
    if are_integers and all(-(2**63) <= label < 2**63 for label in labels):
        return VertexIds.of(id_column([int(label) for label in labels], "labels"), "labels")
    if all(issubclass(kind, str) for kind in kinds):
        return VertexIds.of(id_column(list(labels), "labels"), "labels")
    return _Labels(labels)
