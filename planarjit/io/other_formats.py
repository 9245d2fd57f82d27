"""Naming a format that is not read, with the way to convert it."""

import contextlib
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from planarjit.errors import InputError
from planarjit.io.tables.archives import zip_members
from planarjit.io.text.blocks import Opening, format_suffix, open_binary, opening_of


class _Other(NamedTuple):
    name: str
    remedy: str
    start: str  # a pattern for the file's start; in a binary file, a character stands for a byte


def _by_networkx(function: str) -> str:
    return f"load it with networkx.{function} and call from_networkx"


def _by_igraph(function: str) -> str:
    return f"load it with igraph.Graph.{function} and call from_igraph"


_BY_GDAL = "convert it to a GeoPackage, as with ogr2ogr"
_UNPACK = "unpack it first, or use zip, gzip, bzip2 or xz"
_AS_TABLE = "load it, and pass its columns as a table"
_XML = r"\s*(<\?.*?\?>\s*|<!.*?>\s*)*+"
_NPZ = _Other(
    "a NumPy .npz file", "load it with numpy.load or scipy.sparse.load_npz; call from_edges or from_scipy", ""
)
_LGL = _Other("an LGL file", _by_igraph("Read_Lgl"), "")
_PICKLE = _Other("a Python pickle", "pickles can run code, so load it yourself if you trust it", r"\x80[\x02-\x05]")
_BINARY = (
    _Other("a NumPy .npy file", "load it with numpy.load and call from_edges or from_raster", r"\x93NUMPY"),
    _PICKLE,
    _Other("an HDF5 file", _AS_TABLE, r"\x89HDF\r\n"),
    _Other("a NetCDF file", "convert it to a GeoTIFF", r"CDF[\x01\x02\x05]"),
    _Other("a MATLAB file", "load it with scipy.io.loadmat and call from_scipy", r"MATLAB \d\.\d MAT-file"),
    _Other("an R data file (RDS or RData)", "save it with write.csv", r"(RD[XA][23]\n)?X\n\0\0\0[\x02\x03]"),
    _Other("an o5m file", "convert it to .osm.pbf, as with `osmium cat`", r"\xff\xe0\x04o5[mc]2"),
    _Other(
        "an SQLite database",
        "export a table as CSV; name a GeoPackage .gpkg, and SpatiaLite .sqlite",
        r"SQLite format 3\0",
    ),
    _Other("a DuckDB database", "open it with duckdb, and pass a table of it", r".{8}DUCK.\0\0\0"),
    _Other("a FlatGeobuf file", _BY_GDAL, r"fgb\x03fgb"),
    _Other("a graph-tool file", "save it as GraphML", r"\xe2\x9b\xbe gt"),
    _Other("a 7z archive", _UNPACK, r"7z\xbc\xaf\x27\x1c"),
    _Other("a RAR archive", _UNPACK, r"Rar!\x1a\x07"),
    _Other("a tar archive", _UNPACK, r".{99}\0.{157}ustar"),
    _Other("a Zstandard file", _UNPACK, r"\x28\xb5\x2f\xfd"),
    _Other("an LZ4 file", _UNPACK, r"\x04\x22\x4d\x18"),
    _Other("a PDF document", "export the data as a table", r"%PDF-\d"),
)
_TEXT = (
    _Other("a GEXF file", _by_networkx("read_gexf"), _XML + r"<gexf\b"),
    _Other("an OpenStreetMap change file", "apply it to an extract, and read that", _XML + r"<osmChange\b"),
    _Other("a KML file", _BY_GDAL, _XML + r"<kml\b"),
    _Other("a GPX file", _BY_GDAL, _XML + r"<gpx\b"),
    _Other("a GML (Geography Markup Language) file", _BY_GDAL, _XML + r"<(\w+:)?FeatureCollection\b"),
    _Other("a SUMO or MATSim network", "export its links as a table", _XML + r"<(net|network)\b"),
    _Other("an SVG drawing", _BY_GDAL, _XML + r"<svg\b"),
    _Other("an HTML page", "if it was downloaded, fetch the raw file", rf"(?i:\s*<!doctype html|{_XML}<html\b)"),
    _Other("a GML file", _by_networkx("read_gml"), r"(\s*(Creator|Version|#)[^\n]*\n)*+\s*graph\s*\["),
    _Other("a Pajek file", _by_networkx("read_pajek"), r"(?i:(\s*(%|\*network)[^\n]*\n)*+\s*\*vertices\s+\d)"),
    _Other(
        "a Graphviz DOT file",
        _by_networkx("nx_pydot.read_dot"),
        r'(\s*(/\*.*?\*/|(//|#)[^\n]*\n))*+\s*(strict\s+)?(di)?graph(\s+("[^"]*"|\w+))?\s*\{',
    ),
    _Other("a LEDA file", _by_networkx("read_leda"), r"(\s*#[^\n]*\n)*+\s*LEDA\.GRAPH"),
    _Other("a UCINET DL file", _by_igraph("Read_DL"), r"(?i:\s*dl[\s,]+n\s*=\s*\d)"),
    _Other("a sparse6 file", _by_networkx("read_sparse6"), r">>sparse6<<|:[?-~]+\n?\Z"),
    _Other("an STL mesh", "convert it to OBJ or PLY", r"\s*solid\b[^\n]*\n\s*facet\b"),
    _Other("a Git LFS pointer", "fetch the file itself with `git lfs pull`", r"version https://git-lfs"),
    _Other("a TopoJSON file", _BY_GDAL, r'\s*\{.*?"type"\s*:\s*"Topology"'),
    _Other("a Cytoscape JSON file", _by_networkx("cytoscape_graph"), r'\s*\{(?!.*"Feature).*?"elements"\s*:\s*\{'),
    _Other(
        "a node-link JSON file",
        _by_networkx("node_link_graph"),
        r'\s*\{(?!.*"Feature).*?"(nodes|links|edges)"\s*:\s*\[',
    ),
    _Other(
        "a JSON table",
        "load it with pandas.read_json, and pass the frame",
        r'(?!.*"(Feature|coordinates))\s*\[?\s*\{\s*"',
    ),
)


@contextlib.contextmanager
def naming_other_formats(path: Path) -> Iterator[None]:
    """If reading fails and the file is of a known other format, say that instead."""
    try:
        yield
    except InputError:
        is_geopackage = format_suffix(path) in (".gpkg", ".sqlite")  # which is an SQLite database
        other = _text_format(path) or (None if is_geopackage else _binary_format(path))
        if other is None:
            raise
        raise _refusal(path, other) from None


def refuse_binary_formats(path: Path) -> None:
    """Check a file that is about to be read as text."""
    if (other := _binary_format(path)) is not None:
        raise _refusal(path, other)


def warn_of_other_format(path: Path, format: str) -> None:
    """Tell if text that has passed as `format` is likely of another."""
    if (other := _text_format(path)) is not None:
        message = f"{path} looks like {other.name}, but was read as {format!r}"
        warnings.warn(f"{message}; {other.remedy}, or set format to {format!r}", stacklevel=1)


def _refusal(path: Path, other: _Other) -> InputError:
    return InputError(f"{path} is {other.name}, which planarjit does not read; {other.remedy}")


def _binary_format(path: Path) -> _Other | None:
    if any(name.endswith(".npy") for name in zip_members(path) or ()):
        return _NPZ
    with open_binary(path) as file:
        start = file.read(512).decode("latin-1")
    return next((other for other in _BINARY if re.match(other.start, start, re.DOTALL)), None)


def _text_format(path: Path) -> _Other | None:
    opening = opening_of(path)
    if _is_lgl(opening, format_suffix(path)):
        return _LGL
    start = "\n".join(opening.lines)
    return next((other for other in _TEXT if re.match(other.start, start, re.DOTALL)), None)


def _is_lgl(opening: Opening, suffix: str) -> bool:
    """In LGL, a line `# vertex` is followed by its neighbours, each perhaps with a weight."""
    if not opening.lines or not opening.lines[0].startswith("# "):
        return False
    lines = [line.split() for line in opening.lines if line.strip()]
    if any(len(words) > 2 for words in lines):
        return False
    vertices = {words[-1] for words in lines if words[0] == "#"}
    neighbours = {words[0] for words in lines if words[0] != "#"}
    return suffix == ".lgl" or (len(vertices) > 1 and bool(vertices & neighbours))
