"""Reading PLY meshes, as text or binary, with any elements and properties beside the mesh's own."""

import re
import struct
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from planarjit.errors import InputError
from planarjit.graph.build import check_size
from planarjit.graph.graph import Graph
from planarjit.io.mesh.meshes import Mesh, mesh_graph
from planarjit.io.options import Options
from planarjit.io.text.blocks import open_binary, text_blocks
from planarjit.io.text.keyed_lines import limited
from planarjit.runtime.arrays import Array, Index

_ORDERS = {"ascii": "=", "binary_little_endian": "<", "binary_big_endian": ">"}
_TYPES = {
    **dict(zip(("char", "uchar", "short", "ushort", "int", "uint", "float", "double"), "bBhHiIfd", strict=True)),
    **dict(zip(("int8", "uint8", "int16", "uint16", "int32", "uint32", "int64", "uint64"), "bBhHiIqQ", strict=True)),
    **{"float32": "f", "float64": "d"},
}
_SHORT = "it holds less than its header states"


class _Property(NamedTuple):
    name: str
    value: struct.Struct
    size: struct.Struct | None  # of a list


class _Element(NamedTuple):
    rows: int
    properties: list[_Property]


_Columns = dict[str, tuple[Array, Index]]
"""For each property, all its values in turn, and how many each row has."""


def read_ply(path: Path, options: Options) -> Graph:
    """The graph has the sides of the faces, and the edges of an `edge` element."""
    elements, body, is_binary = _split_file(path, options.encoding)
    found = {}
    position = 0
    for name, element in elements.items():
        if element.rows and element.properties:
            found[name], position = _columns(path, body, position, element)

    left_over = body[position:].strip() if is_binary else body[position:]  # a binary file may end in a line break
    if left_over:
        raise _damaged(path, "it holds more than its header states")
    return mesh_graph(_mesh_of(path, elements, found), str(path), options.snap)


def _split_file(path: Path, encoding: str | None) -> tuple[dict[str, _Element], bytes, bool]:
    """The elements that the header lists, the body in binary form, and whether the file itself is binary."""
    with open_binary(path) as file:
        is_binary = re.search(rb"(?m)^format\s+binary", file.read(1 << 12)) is not None
        file.seek(0)
        data = file.read() if is_binary else b"".join(block.data for block in text_blocks(path, encoding))

    end = re.search(rb"(?m)^[ \t]*end_header[ \t\r]*\n", data)
    elements = _elements(path, data[: end.start()], is_binary) if end and data.lstrip().startswith(b"ply") else {}
    if end is None or "vertex" not in elements:
        raise InputError(f"{path} has no PLY header with vertices; check the format")
    if "tristrips" in elements and elements["tristrips"].rows:
        raise InputError(f"{path} holds triangle strips; export it with faces")
    with limited(path):
        check_size(elements["vertex"].rows, sum(elements[name].rows for name in ("face", "edge") if name in elements))

    body = data[end.end() :]
    return elements, body if is_binary else _as_doubles(path, body), is_binary


def _mesh_of(path: Path, elements: dict[str, _Element], found: dict[str, _Columns]) -> Mesh:
    """Pick the mesh's own properties from all that were read, and check them."""

    def column(element: str, *names: str) -> tuple[Array, Index]:
        if element not in elements or not elements[element].rows:
            return np.empty(0), np.empty(0, np.int64)
        for name in names:
            if name in found.get(element, {}):
                if element != "face" and (found[element][name][1] != 1).any():
                    raise _damaged(path, f"its property {name!r} is a list")
                return found[element][name]
        raise InputError(f"{path} has no property {names[0]!r} in its element {element!r}; export it again")

    axes = "xyz" if any(known.name == "z" for known in elements["vertex"].properties) else "xy"
    points = np.stack([column("vertex", axis)[0] for axis in axes], axis=1)
    corners, sizes = column("face", "vertex_indices", "vertex_index")
    ends = np.stack([column("edge", name)[0] for name in ("vertex1", "vertex2")], axis=1)

    if not np.isfinite(points).all():
        raise _damaged(path, "a vertex has a coordinate that is not finite")
    for noun, listed in ("a face", corners), ("an edge", ends):
        if not ((listed >= 0) & (listed < len(points)) & (listed == np.floor(listed))).all():
            raise _damaged(path, f"{noun} names a vertex that does not exist")
    mesh = Mesh(points, corners.astype(np.int64), sizes[sizes > 0])
    return mesh.with_edges(ends.astype(np.int64))


def _damaged(path: Path, cause: str) -> InputError:
    return InputError(f"{path} is truncated or corrupted: {cause}; write it again")


def _elements(path: Path, header: bytes, binary: bool) -> dict[str, _Element]:
    """Parse the header. In a text file every type counts as double, to suit `_as_doubles`."""
    elements: dict[str, _Element] = {}
    properties: list[_Property] | None = None
    order = "="

    def layout(name: str) -> struct.Struct:
        return struct.Struct(order + _TYPES[name] if binary else "=d")

    for number, line in enumerate(header.decode(errors="replace").split("\n"), 1):
        match line.split():
            case [] | ["ply"] | ["comment" | "obj_info", *_]:
                pass
            case ["format", name, _] if name in _ORDERS and not elements:
                order = _ORDERS[name]
            case ["element", name, rows] if re.fullmatch("[0-9]{1,99}", rows) and name not in elements:
                properties = []
                elements[name] = _Element(int(rows), properties)
            case ["property", kind, name] if properties is not None and kind in _TYPES:
                properties.append(_Property(name, layout(kind), None))
            case ["property", "list", size, kind, name] if properties is not None and {size, kind} <= _TYPES.keys():
                properties.append(_Property(name, layout(kind), layout(size)))
            case _:
                raise InputError(f"{path}, line {number}: {line[:60]!r} does not belong in a PLY header; correct it")
    return elements


def _as_doubles(path: Path, text: bytes) -> bytes:
    """The numbers of a text body, as a binary body in which every type is double."""
    import pyarrow.compute as pc

    words = pc.ascii_split_whitespace(pa.array([text.strip().decode()], pa.large_string())).flatten()
    try:
        return words.filter(pc.not_equal(words, "")).cast(pa.float64()).to_numpy().tobytes()
    except pa.ArrowInvalid as error:
        raise _damaged(path, f"a value is no number ({str(error)[:100]})") from None


def _columns(path: Path, body: bytes, start: int, element: _Element) -> tuple[_Columns, int]:
    """An element's values, and where it ends. Rows are read at once if all their lists are as long as the first's."""
    rows, properties = element
    if start + rows * sum((known.size or known.value).size for known in properties) > len(body):
        raise _damaged(path, _SHORT)

    # Take each property as a strided view, on the guess that all rows are laid out as the first.
    places, end = _walk(path, body, start, 1, properties)
    step = end - start
    columns = {}
    if start + rows * step <= len(body):
        for known, (offset, size) in zip(properties, places[0].tolist(), strict=True):
            if known.size is not None:
                list_sizes = np.ndarray(rows, known.size.format, body, offset - known.size.size, step)
                if (list_sizes != size).any():
                    break
            values = np.ndarray((rows, size), known.value.format, body, offset, (step, known.value.size))
            columns[known.name] = values.ravel(), np.full(rows, size)
        else:
            return columns, start + rows * step

    # The lists differ in length, so find each row in turn, and then gather the values by their byte offsets.
    places, end = _walk(path, body, start, rows, properties)
    for known, (offsets, sizes) in zip(properties, places.transpose(1, 2, 0), strict=True):
        width = known.value.size
        at_each_byte = np.ndarray(max(len(body) - width + 1, 0), known.value.format, body, 0, 1)
        first = np.repeat(offsets - width * (np.cumsum(sizes) - sizes), sizes)
        columns[known.name] = at_each_byte[first + width * np.arange(first.size)], sizes
    return columns, end


def _walk(path: Path, body: bytes, position: int, rows: int, properties: list[_Property]) -> tuple[Index, int]:
    """For each row and property, where its values start and how many they are; and where the rows end."""
    places: list[int] = []
    for _ in range(rows):
        for _, value, counter in properties:
            size = 1
            if counter is not None:  # a list, which starts with its length
                if position + counter.size > len(body):
                    raise _damaged(path, _SHORT)
                size = counter.unpack_from(body, position)[0]
                position += counter.size
                if size < 0 or size % 1:
                    raise _damaged(path, f"a list has {size} entries")
            places += position, int(size)
            position += int(size) * value.size

    if position > len(body):
        raise _damaged(path, _SHORT)
    return np.array(places, np.int64).reshape(rows, -1, 2), position
