"""What is known about a graph beyond its edges, weights and coordinates."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from planarjit.graph.geometry.geodesy import Crs
from planarjit.graph.routes.rules import Rules, load_rules
from planarjit.graph.weights.notes import WeightNotes, load_notes, stored_notes
from planarjit.runtime.arrays import Array, Index, frozen
from planarjit.runtime.storage.container import Container

_NO_VERTICES = frozen(np.empty(0, np.int64))
_VERTEX_LISTS = ("sources", "sinks", "terminals", "centroids")
_ATTRIBUTE = "attribute:"


class Raster(NamedTuple):
    """The cell in row r and column c is vertex `r * width + c`."""

    valid: Array  # in the raster's shape; cells without data are isolated vertices
    transform: tuple[float, ...]  # a corner is at x = a * column + b * row + c, y = d * column + e * row + f


class Metadata(NamedTuple):
    """Every part is optional. Pickles hold the fields by position, so new ones go at the end."""

    sources: Index = _NO_VERTICES
    sinks: Index = _NO_VERTICES
    terminals: Index = _NO_VERTICES
    crs: Crs = Crs()
    geometry: pa.Array | None = None  # per edge: WKB, WKT, or null for a straight line
    raster: Raster | None = None
    xyz: Array | None = None  # the coordinates of a mesh in space
    notes: WeightNotes = ()
    rules: Rules = Rules()
    attributes: Mapping[str, pa.Array] = {}  # per edge: columns that are no weights, such as the class of a road
    centroids: Index = _NO_VERTICES  # where the file says that trips start and end, whether or not routes may pass

    def stored(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """The attributes and arrays that `load_metadata` reads."""
        attributes: dict[str, Any] = {"crs": self.crs.text, "geographic": self.crs.geographic}
        arrays = {name: getattr(self, name) for name in (*_VERTEX_LISTS, "geometry", "xyz")}
        note_attributes, note_arrays = stored_notes(self.notes)
        attributes |= note_attributes
        arrays |= note_arrays
        if self.crs.plane:
            attributes["plane"] = True
        if self.raster is not None:
            attributes |= {"shape": self.raster.valid.shape, "transform": self.raster.transform}
            arrays["valid"] = self.raster.valid.view(np.uint8)
        arrays = {name: array for name, array in arrays.items() if array is not None and len(array)}
        arrays |= {_ATTRIBUTE + name: column for name, column in self.attributes.items()}
        return attributes, arrays | self.rules.stored()


def load_metadata(stored: Container, vertices: int, edges: int) -> Metadata:
    """Read and check what `Metadata.stored` gave."""
    lists = {name: stored.array(name, np.int64) for name in _VERTEX_LISTS if name in stored.columns}
    if any(((listed < 0) | (listed >= vertices)).any() for listed in lists.values()):
        raise stored.damaged("its terminals are out of range")

    return Metadata(
        sources=lists.get("sources", _NO_VERTICES),
        sinks=lists.get("sinks", _NO_VERTICES),
        terminals=lists.get("terminals", _NO_VERTICES),
        centroids=lists.get("centroids", _NO_VERTICES),
        crs=Crs(
            text=stored.attribute("crs", str | None),
            geographic=bool(stored.attribute("geographic", bool | None)),
            plane=bool(stored.attribute("plane", bool | None)),
        ),
        notes=load_notes(stored, edges),
        geometry=_load_geometry(stored, edges),
        xyz=stored.array("xyz", np.float64, size=3 * vertices).reshape(-1, 3) if "xyz" in stored.columns else None,
        raster=_load_raster(stored, vertices) if "valid" in stored.columns else None,
        rules=load_rules(stored, vertices, edges),
        attributes=_load_attributes(stored, edges),
    )


def _load_attributes(stored: Container, edges: int) -> dict[str, pa.Array]:
    columns = {name: column for name, column in stored.columns.items() if name.startswith(_ATTRIBUTE)}
    if any(len(column) != edges for column in columns.values()):
        raise stored.damaged("its attributes have the wrong size")
    return {name.removeprefix(_ATTRIBUTE): column for name, column in columns.items()}


def _load_geometry(stored: Container, edges: int) -> pa.Array | None:
    geometry = stored.columns.get("geometry")
    if geometry is not None and (geometry.type not in (pa.large_binary(), pa.large_string()) or len(geometry) != edges):
        raise stored.damaged("its geometry has the wrong type or size")
    return geometry


def _load_raster(stored: Container, vertices: int) -> Raster:
    shape = stored.attribute("shape", list)
    transform = stored.attribute("transform", list)
    are_numbers = list(map(type, shape)) == [int] * 2 and list(map(type, transform)) == [float] * 6
    if not are_numbers or min(shape) < 1 or math.prod(shape) != vertices:
        raise stored.damaged("its raster has the wrong shape")

    valid = stored.array("valid", np.uint8, size=vertices).view(bool).reshape(shape)
    return Raster(valid=valid, transform=tuple(transform))
