"""All distances among the vertices of one face."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import as_piece_size, check_choice
from planarjit.errors import LimitError
from planarjit.graph.graph import Graph
from planarjit.graph.ids import VertexIds
from planarjit.graph.internals import internals
from planarjit.graph.weights.dart_lengths import check_total
from planarjit.paths.dense.collar import collared_dense_graph
from planarjit.paths.faces.face_halving import halve_face, in_units
from planarjit.paths.faces.face_trees import Face, Stretch, checked_face, faster_sweep, sweep_stretches
from planarjit.paths.faces.tree_history import new_replay, replay_changes
from planarjit.paths.negative.negative_lengths import solve_negative, within_reach
from planarjit.paths.path import distance_column
from planarjit.paths.single_source import shortest_paths
from planarjit.runtime.arrays import NONE, Array, Index, frozen, indices
from planarjit.runtime.jobs import Job, Progress
from planarjit.runtime.memory import require_memory

METHODS = ("auto", "klein", "eisenstat-klein", "mozes-nussbaum-weimann", "searches", "halving")
_FEW, _LONG = 4, 64
"""Up to this many vertices, a plain search from each beats halving, and beats pivoting."""


@dataclass(frozen=True, eq=False, repr=False)
class FaceDistances:
    """The distances among the vertices of a face."""

    vertices: Index
    """In order around the face, each once."""
    matrix: Array
    """From `vertices[i]` to `vertices[j]`, through the whole graph; infinite where there is no path."""
    method: str
    _ids: VertexIds = field(kw_only=True)
    _work: int = field(kw_only=True)

    def __repr__(self) -> str:
        return f"FaceDistances({self.vertices.size:,} vertices, method={self.method!r})"

    def to_arrow(self) -> pa.Table:
        """One row per pair: the ids `source` and `target`, and `distance`."""
        size = self.vertices.size
        ends = {"source": self.vertices.repeat(size), "target": np.tile(self.vertices, size)}
        columns = {name: self._ids.take(vertices) for name, vertices in ends.items()}
        return pa.table(columns | {"distance": distance_column(self.matrix.ravel())})


def face_distances(
    g: Graph,
    face: int,
    *,
    length: Any = None,
    method: str = "auto",
    r: int | None = None,
    threads: int | None = None,
    progress: Progress = False,
) -> FaceDistances:
    """Find the distances among all k vertices of a face of a planar graph.

    Parameters
    ----------
    method
        "klein" or "eisenstat-klein", as in `MultiSourcePaths`, plus O(n log k + k^2) to read the distances
        off; "halving", which searches ever smaller contracted graphs; "searches", one from each vertex; or
        "mozes-nussbaum-weimann", which searches a dense distance graph from each. "auto" takes "halving" unless
        the face is very short, or the lengths are small whole numbers, negative or spread widely.
    r
        For "mozes-nussbaum-weimann", the size of the pieces; by default k^2 log^2 k.

    Examples
    --------
    >>> import planarjit as pj
    >>> g = pj.from_edges([0, 1, 2], [1, 2, 0], length=[1, 2, 4], directed=True)
    >>> found = pj.face_distances(g, 0)
    >>> sorted(found.vertices.tolist()), sorted(found.matrix.ravel().tolist())
    ([0, 1, 2], [0.0, 0.0, 0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0])
    """
    check_choice(method, "method", METHODS)
    r = as_piece_size(r, method, ["mozes-nussbaum-weimann"])
    around = checked_face(g, face, length, "face_distances")
    vertices = internals(g).numbering.order[around.vertices].astype(np.int64)
    size = vertices.size
    require_memory(8 * size * size, f"the matrix of a face of {size:,} vertices", "use MultiSourcePaths")
    free = method == "auto"
    by_finger = free and size > _LONG and faster_sweep(around.lengths) != "klein"
    units = (
        in_units(around, g.num_vertices) if method == "halving" or (free and size > _FEW and not by_finger) else None
    )
    if method == "halving" and units is None:
        raise LimitError('method "halving" needs lengths that are not negative and fit in 62 bits; use "auto"')
    if free:
        method = "halving" if units else "searches" if size <= _LONG else faster_sweep(around.lengths)
    with Job(8 * g.num_edges + size * size, threads, progress) as job:
        if units:
            matrix, work = halve_face(internals(g).darts, around, units, job)
        elif method == "mozes-nussbaum-weimann":
            matrix, work = _by_dense_graph(g, around, r, job)
        elif method != "searches":
            try:
                stretches = sweep_stretches(g, around, method, job)
                matrix = _read_off(g, around, stretches, job)
                work = sum(stretch.work for stretch in stretches)
            except LimitError:  # negative floats that spread widely
                if not free or around.lengths.least >= 0:
                    raise
                method = "searches"
        if method == "searches":
            rows = job.map(lambda v: shortest_paths(g, v, length=length, threads=1).distance[vertices], vertices)
            matrix = np.stack(rows)
            work = size * g.num_vertices
    return FaceDistances(frozen(vertices), frozen(matrix), method, _ids=internals(g).ids, _work=work)


def _read_off(g: Graph, face: Face, stretches: list[Stretch], job: Job) -> Array:
    matrix = np.full((face.times.size,) * 2, np.inf)
    row_of = indices(face.walk.size, NONE)
    row_of[face.times] = np.arange(face.times.size)

    def read(start: int) -> None:
        """The scales of one stretch write the same rows, so they take turns."""
        for changes in (stretch.changes for stretch in stretches if stretch.start == start):
            replay = new_replay(g.num_vertices, changes.log.size, changes.first.size - 1, 0, np.float64, np.inf)
            targets = np.tile(face.vertices, 2)
            replay_changes(
                replay,
                internals(g).darts,
                face.lengths.of_dart,
                changes,
                targets,
                row_of[start:],
                matrix.ravel(),
                job.signal,
            )

    job.map(read, {stretch.start for stretch in stretches})
    return matrix


def _by_dense_graph(g: Graph, face: Face, r: int | None, job: Job) -> tuple[Array, int]:
    size = face.vertices.size
    r = max(math.ceil((size * math.log2(size + 1)) ** 2), 3) if r is None else r
    own = within_reach(internals(g).darts, face.lengths.of_dart, face.vertices, job)
    if face.lengths.least < 0:  # so that a negative cycle is reported by the graph's own edges
        solve_negative(g, own, None, "auto", None, job)
    dense, ring = collared_dense_graph(internals(g).darts, own, face.vertices, r, job)
    found = [dense.shortest_paths(source, method="hkrs") for source in ring]
    matrix = np.stack([row.distance[np.searchsorted(row.vertices, ring)] for row in found])
    check_total(float(matrix.max(initial=0, where=matrix < np.inf)), face.lengths.integer, "a distance reaches")
    return matrix, sum(row.entries_read for row in found)
