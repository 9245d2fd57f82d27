"""Named arrays in one Arrow IPC file, checksummed and memory-mapped. docs/formats.md gives the layout."""

import functools
import json
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

import numpy as np
import pyarrow as pa

from planarjit.errors import InputError
from planarjit.runtime.arrays import NONE, Array, frozen, indices
from planarjit.runtime.boundary import shortage_behind
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job
from planarjit.runtime.memory import require_memory
from planarjit.runtime.storage.files import PathLike, existing_file, replacing
from planarjit.runtime.storage.mapped import MappedFile

Loaded = TypeVar("Loaded")

_HEADER = b"planarjit"
_CHECKSUM = "checksum"
_PIECE_BYTES = 1 << 25
_STRIDE = np.uint64(0x9E3779B97F4A7C15)
_MULTIPLIER = np.uint64(0xD6E8FEB86659FD93)
_HALF = np.uint64(32)


@dataclass(frozen=True)
class Container:
    """An opened file. What its arrays say is still unchecked."""

    path: Path
    version: int
    attributes: dict[str, Any]
    columns: dict[str, pa.Array]
    file: MappedFile | None = None  # None when the arrays are a copy in memory
    _checksum: list[Callable[[], int]] = field(default_factory=list)

    def check_sum(self, parts: list[int] | None = None) -> None:
        """A loader that goes on to compute with the values calls this first, instead of leaving it for later."""
        parts = [part() for part in self._checksum] if parts is None else parts
        if sum(parts) % 2**64 != int(self.array(_CHECKSUM, np.uint64, size=1)[0]):
            raise self.damaged("its checksum does not match")

    def damaged(self, cause: str) -> InputError:
        return _damaged(self.path, cause)

    def array(self, name: str, *dtypes: Any, size: int | None = None) -> Array:
        """A read-only view of a column, which must have one of these types and this size."""
        column = self.columns.get(name)
        for dtype in dtypes:
            if column is not None and column.type == pa.from_numpy_dtype(dtype) and not column.null_count:
                view = _view(column, dtype)
                if view.flags.aligned and size in (None, view.size):
                    return view
        raise self.damaged(f"its array {name!r} is missing or has the wrong type or size")

    def offsets(self, name: str, dtype: Any, rows: int, total: int) -> Array:
        """A column that cuts `total` items into `rows` consecutive ranges."""
        first = self.array(name, dtype, size=rows + 1)
        if first[0] != 0 or first[-1] != total or (first[1:] < first[:-1]).any():
            raise self.damaged(f"its array {name!r} is not in order")
        return first

    def permutation(self, name: str) -> tuple[Array, Array]:
        """A column that lists each of `0..n-1` once, and its inverse."""
        order = self.array(name, np.int32)
        rank = indices(order.size, NONE)
        if not _invert(order, rank):
            raise self.damaged(f"its array {name!r} is not a permutation")
        return order, frozen(rank)

    def attribute(self, name: str, kind: Any) -> Any:
        """An attribute, which must have this type."""
        value = self.attributes.get(name)
        if not isinstance(value, kind):
            raise self.damaged(f"its attribute {name!r} is missing or has the wrong type")
        return value


class _Pieces:
    """A sink that writes a long buffer in pieces, so that Ctrl-C is heard between them."""

    closed = False

    def __init__(self, file: BinaryIO) -> None:
        self._file = file

    def write(self, data: Any) -> None:
        view = memoryview(data)
        for start in range(0, len(view), _PIECE_BYTES):
            self._file.write(view[start : start + _PIECE_BYTES])


def save_arrays(
    path: PathLike, kind: str, version: int, attributes: Mapping[str, Any], arrays: Mapping[str, Any]
) -> None:
    """Store NumPy or Arrow arrays as the list-valued columns of one row."""
    columns = {name: _one_row(values) for name, values in {**arrays, _CHECKSUM: np.zeros(1, np.uint64)}.items()}
    header = json.dumps({"kind": kind, "version": version, "attributes": dict(attributes)})
    batch = pa.record_batch(list(columns.values()), list(columns)).replace_schema_metadata({_HEADER: header})

    with replacing(path) as draft:
        with draft.open("wb") as file, pa.ipc.new_file(_Pieces(file), batch.schema) as writer:
            writer.write_batch(batch)

        # The checksum covers the finished file, so it is written last, over its placeholder.
        whole = _mapped(draft)
        cell = _cell_offset(whole, pa.ipc.open_file(whole).get_batch(0).column(_CHECKSUM).values)
        checksum = _checksum(whole, cell)
        del whole
        with draft.open("r+b") as written:
            written.seek(cell)
            written.write(checksum.to_bytes(8, "little"))


def stored_kind(path: PathLike) -> str | None:
    """Whether an Arrow file holds a "graph" or an "oracle"; None for any other file."""
    try:
        return str(_header(pa.ipc.open_file(_mapped(existing_file(path))))["kind"])
    except (pa.ArrowException, OSError, KeyError, TypeError, ValueError) as error:
        if shortage := shortage_behind(error):  # or a stored graph would be taken for a table
            raise shortage from error
        return None


def open_arrays(
    path: PathLike, kind: str, newest: int, load: Callable[[Container], Loaded], mmap: bool = True
) -> Loaded:
    """Map a stored `kind` of version at most `newest`, or read it into memory, and hand it to `load`.

    The checksum of every byte is taken meanwhile, so `load` must check whatever it indexes with.
    """
    path = existing_file(path)
    whole, file = _contents(path, mmap)
    try:
        reader = pa.ipc.open_file(whole)
        if _HEADER not in (reader.schema.metadata or {}):
            raise InputError(f"{path} is an Arrow file but not a stored planarjit {kind}; check the name")
        header = _header(reader)
        version = int(header["version"])
        if header["kind"] != kind:
            raise InputError(f"{path} holds a planarjit {header['kind']}; give a stored {kind} here")
        if version > newest:
            raise InputError(f"{path} has {kind} format {version} and this planarjit reads up to {newest}; upgrade it")

        batch = reader.get_batch(0)
        batch.validate(full=True)
        columns = {name: column.values for name, column in zip(batch.schema.names, batch.columns, strict=True)}
        container = Container(
            path=path, version=version, attributes=dict(header["attributes"]), columns=columns, file=file
        )
        container.array(_CHECKSUM, np.uint64, size=1)
        cell = _cell_offset(whole, columns[_CHECKSUM])
        container._checksum.extend(_checksum_parts(whole, cell))
    except InputError:
        raise
    except (pa.ArrowException, OSError, KeyError, TypeError, ValueError, AttributeError) as error:
        raise _damaged(path, f"it does not open as a stored {kind}") from error

    if file is not None:
        _remember_checksum(file, whole, cell)
    loaded, *sums = Job(whole.size // 200, None).together(lambda: load(container), *container._checksum)
    container.check_sum(sums)
    return loaded


def _contents(path: Path, mmap: bool) -> tuple[pa.Buffer, MappedFile | None]:
    """The bytes of a file, and a watch on the file if they are mapped."""
    if not isinstance(mmap, bool | np.bool_):
        raise InputError(f"mmap is {mmap!r}; give True to map the file, or False to copy it into memory")
    if mmap:
        with pa.memory_map(os.fsencode(path)) as source:
            return source.read_buffer(), MappedFile(path, source.fileno())

    require_memory(path.stat().st_size, f"a copy of {path}", "map it instead, with mmap=True")
    with pa.OSFile(os.fsencode(path)) as source:
        return source.read_buffer(), None


def _remember_checksum(file: MappedFile, whole: pa.Buffer, cell: int) -> None:
    """Give the watch on a mapped file its two ways to compare the file with what was loaded."""
    stated = memoryview(whole)[cell : cell + 8].cast("Q")
    original = stated[0]
    file.same_checksum = lambda: stated[0] == original
    file.same_bytes = lambda: _checksum(whole, cell) == original


def _damaged(path: Path, cause: str) -> InputError:
    return InputError(f"{path} is truncated or corrupted: {cause}; restore it or write it again")


def _header(reader: Any) -> Any:
    return json.loads(reader.schema.metadata[_HEADER])


def _mapped(path: Path) -> pa.Buffer:
    with pa.memory_map(os.fsencode(path)) as source:
        return source.read_buffer()


def _view(column: pa.Array, dtype: Any) -> Array:
    if len(column) == 0:
        return frozen(np.empty(0, dtype))
    offset = column.offset * np.dtype(dtype).itemsize
    return frozen(np.frombuffer(column.buffers()[1], dtype, len(column), offset))


def _wrapped(values: Array) -> pa.Array:
    # Unlike pa.array, this does not import pandas.
    values = np.ascontiguousarray(values).reshape(-1)
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), values.size, [None, pa.py_buffer(values)])


def _one_row(values: Any) -> pa.Array:
    """A column whose only row is the list of these values."""
    values = _wrapped(values) if isinstance(values, np.ndarray) else values
    offsets = pa.py_buffer(np.array([0, len(values)], np.int64))
    return pa.Array.from_buffers(pa.large_list(values.type), 1, [None, offsets], children=[values])


def _cell_offset(whole: pa.Buffer, cell: pa.Array) -> int:
    """The byte of the file at which its checksum is stored."""
    offset = cell.buffers()[1].address - whole.address
    if offset % 8 or not 0 <= offset <= whole.size - 8:
        raise ValueError("the checksum is not a word of the file")
    return offset


def _checksum(whole: pa.Buffer, cell: int) -> int:
    return sum(Job(whole.size // 200, None).together(*_checksum_parts(whole, cell))) % 2**64


def _checksum_parts(whole: pa.Buffer, cell: int) -> list[Callable[[], int]]:
    """Tasks whose results sum to the checksum: the mixed words of the file, less the one at byte `cell`."""
    words = frozen(np.frombuffer(whole, np.uint64, whole.size // 8))
    tail = frozen(np.frombuffer(whole.slice(8 * words.size).to_pybytes().ljust(8, b"\0"), np.uint64))
    step = _PIECE_BYTES // 8
    return [
        *(functools.partial(_mix, words[start : start + step], start) for start in range(0, words.size, step)),
        lambda: _mix(tail, words.size) - _mix(words[cell // 8 : cell // 8 + 1], cell // 8),
    ]


@kernel
def _mix(words: Array, first: int) -> int:
    """Return the checksum of `words`, which start at word `first` of the file.

    Each step is a bijection of the word, so a change within one word always changes the sum.
    """
    total = np.uint64(0)
    salt = np.uint64(first) * _STRIDE
    for position in range(words.size):
        word = words[position] + salt
        word = (word ^ (word >> _HALF)) * _MULTIPLIER
        total += word ^ (word >> _HALF)
        salt += _STRIDE
    return total  # type: ignore[return-value]


@kernel
def _invert(order: Array, rank: Array) -> bool:
    """Write the inverse of `order` to `rank`, which starts as NONE. Return whether `order` is a permutation."""
    for position in range(order.size):
        if not 0 <= order[position] < order.size or rank[order[position]] != NONE:
            return False
        rank[order[position]] = position
    return True
