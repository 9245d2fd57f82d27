"""Cutting an OpenStreetMap file into small ones, each of which osmium can decode alone.

osmium reads a file in one call that tells no progress and hears no Ctrl-C. Between pieces, Python does both.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from planarjit.errors import InputError
from planarjit.io.text.blocks import open_binary

PBF_BYTES = 1 << 19
XML_BYTES = 1 << 23
"""The size of a piece. Either holds about 100,000 nodes."""

_PBF_START = re.compile(rb"\0\0..\n\tOSMHeader", re.DOTALL)
_MAX_BLOB_HEADER_BYTES = 1 << 16  # the format's own limits
_MAX_BLOB_BYTES = 1 << 25
_DATA_SIZE_FIELD = 3

_XML_DECLARATION = re.compile(rb"<\?xml[^>]*>")
_ELEMENT_STARTS = (b"<node ", b"<way ", b"<relation ")
_OVERPASS_FAILURE = re.compile(rb"<remark>\s*(runtime error[^<]{0,200})")
_DELETED = re.compile(rb"""<(node|way|relation)\s[^<>]*?\baction=["']delete["'][^<>]*?(/?)>""")


class Piece(NamedTuple):
    data: bytes
    format: str  # osmium's name for it
    share: float  # of the file that has been read, with this piece
    lines_before: int = 0


def is_pbf(path: Path) -> bool:
    with open_binary(path) as file:
        return _PBF_START.match(file.read(16)) is not None


def pieces_of(path: Path) -> Iterator[Piece]:
    size = max(path.stat().st_size, 1)
    cut = _pbf_pieces if is_pbf(path) else _xml_pieces
    with open_binary(path) as file, open(file.fileno(), "rb", buffering=0, closefd=False) as on_disk:
        for piece in cut(file, path):
            yield piece._replace(share=on_disk.tell() / size)


def _pbf_pieces(file: Any, path: Path) -> Iterator[Piece]:
    """A PBF file is a header blob and then data blobs, which do not depend on each other."""
    header = _next_blob(file, path)
    blobs = bytearray()
    while blob := _next_blob(file, path):
        if len(blobs) >= PBF_BYTES:
            yield Piece(data=header + blobs, format="pbf", share=0)
            blobs.clear()
        blobs += blob
    yield Piece(data=header + blobs, format="pbf", share=0)


def _next_blob(file: Any, path: Path) -> bytes:
    """A blob with the size of its header and that header; nothing at the end of the file."""
    start = file.tell()

    def exactly(size: int, most: int) -> bytes:
        data = file.read(size) if 0 < size <= most else b""
        if not data or len(data) < size:
            raise InputError(f"{path} is truncated or corrupted in the block at byte {start:,}; fetch it again")
        return data

    prefix = file.read(4)
    if not prefix:
        return b""
    header = exactly(int.from_bytes(prefix, "big"), _MAX_BLOB_HEADER_BYTES)
    return prefix + header + exactly(_data_size(header), _MAX_BLOB_BYTES)


def _data_size(header: bytes) -> int:
    """The size that a blob's header gives, or 0. It is a protocol buffer, whose other fields are strings."""
    place = 0
    while place < len(header):
        key, place = _varint(header, place)
        value, place = _varint(header, place)
        if key >> 3 == _DATA_SIZE_FIELD:
            return value
        place += value
    return 0


def _varint(data: bytes, start: int) -> tuple[int, int]:
    """The number that starts here, and the place after it."""
    value = 0
    for count, byte in enumerate(data[start : start + 10]):
        value |= (byte & 0x7F) << (7 * count)
        if byte < 0x80:
            return value, start + count + 1
    return 0, len(data)


def _xml_pieces(file: Any, path: Path) -> Iterator[Piece]:
    """Cut before a node, way or relation; close the root there, and open it again for the next piece."""
    text = file.read(XML_BYTES)
    declaration = _XML_DECLARATION.search(text, 0, 200)
    reopening = (declaration[0] if declaration else b"") + b'<osm version="0.6">'
    opening = b""
    lines = 0
    while more := file.read(max(XML_BYTES, len(text) // 2)):
        cut = _last_element(text)
        if cut > 0:
            yield Piece(_marking_deleted(opening + text[:cut] + b"</osm>"), format="osm", share=0, lines_before=lines)
            opening = reopening
            lines += text.count(b"\n", 0, cut)
        text = text[cut:] + more

    if (remark := _OVERPASS_FAILURE.search(text)) is not None:
        fault = remark[1].decode(errors="replace").strip()
        raise InputError(f"{path} is incomplete, since its query failed ({fault}); ask for a smaller area")
    yield Piece(_marking_deleted(opening + text), format="osm", share=0, lines_before=lines)


def _last_element(text: bytes) -> int:
    """Where the last element outside comments starts, or 0. No attribute can hold a "<"."""
    end = len(text)
    while (cut := max(text.rfind(start, 0, end) for start in _ELEMENT_STARTS)) > 0:
        end = text.rfind(b"<!--", 0, cut)
        if end < 0 or text.find(b"-->", end, cut) >= 0:
            return cut
    return 0


def _marking_deleted(text: bytes) -> bytes:
    """The editor JOSM saves what its user has deleted, under a mark that osmium does not know."""
    return _DELETED.sub(rb'<\1 id="0" visible="false"\2>', text) if b"action=" in text else text
