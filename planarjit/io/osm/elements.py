"""The nodes, roads and restrictions of a piece, as columns.

osmium hands elements to Python only one at a time. So it filters them and writes them as OPL, all in C++, and Arrow
splits those lines. Each has an id, a version, `dV` unless it is deleted, and tags; then what its kind holds:

    n1 v1 dV Tbarrier=gate x7.4 y43.7
    w2 v1 dV Thighway=primary,maxspeed=30%20%mph Nn1,n5
    r3 v1 dV Ttype=restriction,restriction=no_u_turn Mw2@from,n5@via,w2@to
"""

import re
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from planarjit.errors import InputError, PlanarJitError
from planarjit.io.osm.pieces import Piece
from planarjit.io.osm.tags import Tags
from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.extras import require

UNITS_PER_DEGREE = 10**7
"""OpenStreetMap's coordinates are whole numbers of these units, which fit in int32."""

_ID, _STATE, _TAGS, _BODY = 0, 2, 3, 4  # the fields of a line
_ESCAPE = re.compile(r"%([0-9a-f]+)%")


class Elements(NamedTuple):
    """Each is a list array with the fields of one line in each row."""

    nodes: pa.Array
    ways: pa.Array
    relations: pa.Array


class Member(NamedTuple):
    kind: str  # "n", "w" or "r"
    id: int
    role: str


def decode(piece: Piece, path: Path, scratch: Path) -> Elements:
    """All nodes, the ways that may be roads, and the relations that may be restrictions. Overwrites `scratch`."""
    _write_opl(piece, path, scratch)
    text = scratch.read_bytes()
    ends = np.flatnonzero(np.frombuffer(text, np.uint8) == ord("\n"))
    starts = np.append(0, ends + 1)
    lines = pa.LargeStringArray.from_buffers(ends.size, pa.py_buffer(starts), pa.py_buffer(text))
    fields = pc.split_pattern(pc.ascii_rtrim(lines, "\n"), " ")

    kind = np.frombuffer(text, np.uint8)[starts[:-1]]
    is_there = pc.equal(pc.list_element(fields, _STATE), "dV").to_numpy(zero_copy_only=False)
    nodes, ways, relations = (fields.filter(is_there & (kind == ord(letter))) for letter in "nwr")
    is_restriction = pc.match_substring_regex(pc.list_element(relations, _TAGS), "(^T|,)type=restriction")
    return Elements(nodes=nodes, ways=ways, relations=relations.filter(is_restriction))


def _write_opl(piece: Piece, path: Path, scratch: Path) -> None:
    osmium = require("osmium", "reading OpenStreetMap")
    roads = osmium.filter.KeyFilter("highway", "route")  # the latter for ferries
    roads.enable_for(osmium.osm.WAY)
    output = osmium.io.File(str(scratch), "opl,add_metadata=version")

    try:
        with (
            osmium.io.Reader(osmium.io.FileBuffer(piece.data, piece.format)) as reader,
            osmium.SimpleWriter(output, overwrite=True) as writer,
        ):
            has_history = reader.header().has_multiple_object_versions
            osmium.apply(reader, roads, writer)
    except (RuntimeError, ValueError, IndexError, OverflowError, osmium.InvalidLocationError) as error:
        if str(error).startswith(("Write failed", "Open failed")):
            raise PlanarJitError(f"{scratch} cannot be written ({error}); set TMPDIR to a folder with room") from None
        fault = re.sub(r"(?<=at line )\d+", lambda line: str(int(line[0]) + piece.lines_before), str(error))
        raise InputError(f"{path} is no sound OpenStreetMap file ({fault}); fetch or export it again") from None
    if has_history:
        raise InputError(f"{path} holds changes or history; make a snapshot of it, as with `osmium time-filter`")


def ids_of(elements: pa.Array) -> Index:
    return _after_letter(pc.list_element(elements, _ID)).cast(pa.int64()).to_numpy()


def locations_of(nodes: pa.Array) -> tuple[Index, Array]:
    """The ids of the nodes that have a location, and its longitude and latitude in whole units."""
    nodes = nodes.filter(pc.not_equal(pc.list_element(nodes, _BODY), "x"))
    axes = [_after_letter(pc.list_element(nodes, _BODY + axis)).cast(pa.float64()).to_numpy() for axis in (0, 1)]
    return ids_of(nodes), np.rint(np.column_stack(axes) * UNITS_PER_DEGREE).astype(np.int32)


def having_key(elements: pa.Array, key: str) -> pa.Array:
    """The elements that have this key, and perhaps some with a key that ends in it."""
    return elements.filter(pc.match_substring(pc.list_element(elements, _TAGS), f"{key}="))


def nodes_of(ways: pa.Array) -> tuple[Index, Index]:
    """The number of nodes of each way, and their ids end to end."""
    listed = pc.split_pattern(_after_letter(pc.list_element(ways, _BODY)), ",")
    nodes = listed.flatten()
    is_node = pc.not_equal(nodes, "").to_numpy(zero_copy_only=False)  # a way with no nodes has one empty string
    count = np.bincount(pc.list_parent_indices(listed).to_numpy()[is_node], minlength=len(ways))
    return count, _after_letter(nodes.filter(is_node)).cast(pa.int64()).to_numpy()


def distinct_tags(elements: pa.Array, keys: Collection[str]) -> tuple[list[str], Index]:
    """The distinct sets of tags with these keys, as text for `parse_tags`; and each element's place among them."""
    listed = pc.split_pattern(_after_letter(pc.list_element(elements, _TAGS)), ",")
    tags = listed.flatten()
    key = pc.list_element(pc.split_pattern(tags, "=", max_splits=1), 0).dictionary_encode()
    is_wanted = np.array([_unescaped(name) in keys for name in key.dictionary.to_pylist()], np.bool_)
    is_kept = is_wanted[key.indices.to_numpy()]

    first = np.append(0, np.cumsum(is_kept))[listed.offsets.to_numpy()]
    kept = pa.LargeListArray.from_arrays(first, tags.filter(is_kept))
    sets = pc.binary_join(kept, pa.scalar(",", tags.type)).dictionary_encode()
    return sets.dictionary.to_pylist(), sets.indices.to_numpy()


def parse_tags(text: str) -> Tags:
    pairs = (tag.partition("=") for tag in text.split(",") if tag)
    return {_unescaped(key): _unescaped(value) for key, _, value in pairs}


def parse_relation(fields: list[str]) -> tuple[int, Tags, list[Member]]:
    """The id, the tags and the members."""
    parts = (member.partition("@") for member in fields[_BODY][1:].split(",") if member)
    members = [Member(kind=name[0], id=int(name[1:]), role=role) for name, _, role in parts]
    return int(fields[_ID][1:]), parse_tags(fields[_TAGS][1:]), members


def _after_letter(fields: pa.Array) -> pa.Array:
    return pc.binary_replace_slice(fields, 0, 1, "")


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda code: chr(min(int(code[1], 16), 0x10FFFF)), text)
