"""All distances among the vertices of one face."""

import dataclasses
import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, SupportsIndex

import numpy as np
import pyarrow as pa

from planarjit.core.methods import Method, MethodTable, Requirement
from planarjit.core.result import Result
from planarjit.errors import LimitError
from planarjit.graph.graph import Graph
from planarjit.graph.ids import VertexIds
from planarjit.graph.internals import internals
from planarjit.graph.requirements import PLANAR
from planarjit.graph.weights.dart_lengths import check_total
from planarjit.paths.dense.collar import collared_dense_graph
from planarjit.paths.faces import multi_source
from planarjit.paths.faces.face_halving import Units, halve_face, in_units
from planarjit.paths.faces.face_sums import sum_face
from planarjit.paths.faces.face_trees import Face, checked_face, faster_sweep
from planarjit.paths.faces.tree_history import new_replay, replay_changes
from planarjit.paths.negative.negative_lengths import solve_negative, within_reach
from planarjit.paths.path import distance_column
from planarjit.paths.single_source import shortest_paths
from planarjit.runtime.arrays import NONE, Array, Index, frozen, indices
from planarjit.runtime.jobs import Job, Progress
from planarjit.runtime.memory import require_memory

_FEW = 4
"""On a face of up to this many vertices, a plain search from each beats halving."""
_SHORT = 64
"""On a face of up to this many vertices, a plain search from each beats pivoting."""


class _Question(NamedTuple):
    """What a solver is given. Each returns the matrix and its work."""

    g: Graph
    face: Face
    vertices: Index  # the face's, in the user's numbers
    length: Any  # the user's argument
    r: int | None
    units: Units | None  # for halving


def _by_halving(question: _Question, job: Job) -> tuple[Array, int]:
    assert question.units is not None
    return halve_face(internals(question.g).darts, question.face, question.units, job)


def _by_searches(question: _Question, job: Job) -> tuple[Array, int]:
    g, vertices = question.g, question.vertices

    def row(source: int) -> Array:
        return shortest_paths(g, source, length=question.length, threads=1).distance[vertices]

    return np.stack(job.map(row, vertices)), vertices.size * g.num_vertices


def _by_pivots(method: str, question: _Question, job: Job) -> tuple[Array, int]:
    """Sweep the face as `MultiSourcePaths` does, and read the matrix off the logs."""
    g, face = question.g, question.face
    darts = internals(g).darts
    stretches = multi_source.METHODS[method].solver(g, face, job)

    size = face.times.size
    matrix = np.full((size, size), np.inf)
    row_of = indices(face.walk.size, NONE)
    row_of[face.times] = np.arange(size)

    def read(start: int) -> None:
        """The scales of one stretch write the same rows, so they take turns."""
        rows = row_of[start:]
        for changes in (stretch.changes for stretch in stretches if stretch.start == start):
            replay = new_replay(g.num_vertices, changes.log.size, changes.first.size - 1, 0, np.float64, np.inf)
            targets = np.tile(face.vertices, 2)
            replay_changes(replay, darts, face.lengths.of_dart, changes, targets, rows, matrix.ravel(), job.signal)

    job.map(read, {stretch.start for stretch in stretches})
    return matrix, sum(stretch.work for stretch in stretches)


def _by_finger(question: _Question, job: Job) -> tuple[Array, int]:
    """Sums of slacks would cancel the digits of floats, so those are read off the logs."""
    return sum_face(question.g, question.face, job) or _by_pivots("eisenstat-klein", question, job)


def _by_dense_graph(question: _Question, job: Job) -> tuple[Array, int]:
    """Make the face a hole of a dense distance graph, and search that from each of its vertices."""
    g, face = question.g, question.face
    darts = internals(g).darts
    r = _piece_size(face, question.r)

    reachable = within_reach(darts, face.lengths.of_dart, face.vertices, job)
    if face.lengths.least < 0:  # so that a negative cycle is reported by the graph's own edges
        solve_negative(g, reachable, None, "auto", None, job)
    dense, ring = collared_dense_graph(darts, reachable, face.vertices, r, job)

    rows = [dense.shortest_paths(source, method="hkrs") for source in ring]
    matrix = np.stack([row.distance[np.searchsorted(row.vertices, ring)] for row in rows])
    check_total(float(matrix.max(initial=0, where=matrix < np.inf)), face.lengths.integer, "a distance reaches")
    return matrix, sum(row._work for row in rows)


def _piece_size(face: Face, r: int | None) -> int:
    size = face.vertices.size
    return max(math.ceil((size * math.log2(size + 1)) ** 2), 3) if r is None else r


def _pivoting_method(name: str, solver: Callable[[_Question, Job], tuple[Array, int]], reading: str) -> Method[Any]:
    """A method of `MultiSourcePaths`, as a row of this table."""
    sweep: Method[Any] = multi_source.METHODS[name]
    return dataclasses.replace(sweep, solver=solver, bound=f"{sweep.bound}; then {reading}")


FaceDistanceMethod = Literal["auto", "klein", "eisenstat-klein", "mozes-nussbaum-weimann", "searches", "halving"]
METHODS: MethodTable[Callable[[_Question, Job], tuple[Array, int]]] = MethodTable(
    title="Paths from a face",
    questions=["face_distances"],
    names=FaceDistanceMethod,
    auto=(
        '`"searches"` for a face of up to 4 vertices, `"eisenstat-klein"` for one of over 64 with small whole lengths, '
        'and otherwise `"halving"`. If halving refuses the lengths, `"searches"` up to 64 vertices and pivots beyond.'
    ),
    methods=[
        _pivoting_method("klein", functools.partial(_by_pivots, "klein"), "O(n log k + k²) to read the matrix"),
        _pivoting_method("eisenstat-klein", _by_finger, "O(k²) to read the matrix, or O(n log k + k²) for fractions"),
        Method(
            name="mozes-nussbaum-weimann",
            solver=_by_dense_graph,
            requires=(PLANAR,),
            takes_r=True,
            source=(
                'Mozes, Nussbaum and Weimann\'s `"hkrs"` searches, on pieces of size k² log² k for k vertices. '
                'If one piece would hold the whole graph, `"klein"` runs instead.'
            ),
            bound="O(n log n) for the division, then O(n log k) and the searches",
            use="Study",
        ),
        Method(
            name="searches",
            solver=_by_searches,
            requires=(PLANAR,),
            source="One search from each of the face's k vertices",
            bound="O(k n log n)",
            use="A short face",
        ),
        Method(
            name="halving",
            solver=_by_halving,
            requires=(PLANAR, Requirement("no negative length"), Requirement("distances that fit in 62 bits")),
            source="Das, Kipouridis, Probst Gutenberg and Wulff-Nilsen's contraction of shared subtrees",
            bound="O(n log n log k + k²)",
            use="The default",
        ),
    ],
)


@dataclass(frozen=True, eq=False, repr=False)
class FaceDistances(Result):
    """The distances among the vertices of a face.

    Its table has one row per pair: `source`, `target` and `distance`.

    Attributes
    ----------
    vertices
        In order around the face, each once.
    matrix
        From `vertices[i]` to `vertices[j]`, through the whole graph; infinite where there is no path.
    method
        The method that ran.
    """

    vertices: Index
    matrix: Array
    method: str
    _ids: VertexIds = field(kw_only=True)
    _work: int = field(kw_only=True)

    def to_arrow(self) -> pa.Table:
        """Give the matrix as a table.

        Returns
        -------
        pyarrow.Table
            One row per ordered pair: the ids `source` and `target`, and `distance`, which is null if there is no path.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.face_distances(pj.from_edges([0], [1], length=[5]), 0).to_arrow()["distance"].to_pylist()
        [0.0, 5.0, 5.0, 0.0]
        """
        size = self.vertices.size
        return pa.table(
            {
                "source": self._ids.take(self.vertices.repeat(size)),
                "target": self._ids.take(np.tile(self.vertices, size)),
                "distance": distance_column(self.matrix.ravel()),
            }
        )

    def _summary(self) -> str:
        return f"{self.vertices.size:,} vertices"


def face_distances(
    g: Graph,
    face: SupportsIndex,
    *,
    length: Any = None,
    method: FaceDistanceMethod = "auto",
    r: int | None = None,
    threads: int | None = None,
    progress: Progress = False,
) -> FaceDistances:
    """Find the distances among all k vertices of a face of a planar graph.

    Parameters
    ----------
    g
        A planar graph.
    face
        The number of a face, such as `g.outer_face`. It may repeat vertices.
    length
        A weight column's name, or one value per edge, as in `shortest_paths`. Lengths may be negative.
    method
        The algorithm; see "Paths from a face" in docs/algorithms.md.
    r
        For "mozes-nussbaum-weimann", the size of the pieces; by default k^2 log^2 k. If one piece would hold the whole
        graph, "klein" runs instead.
    threads
        How many threads share the face. By default all cores.
    progress
        True for a bar, or a function of `(stage, done, total)`.

    Returns
    -------
    FaceDistances
        The face's `vertices`, and the `matrix` among them.

    Raises
    ------
    NotPlanarError
        If the graph is not planar.
    NegativeCycleError
        If the face reaches a cycle of negative length.
    LimitError
        If the matrix does not fit in memory, or a named method cannot keep these lengths within 1e-9.

    Examples
    --------
    >>> import planarjit as pj
    >>> g = pj.from_edges([0, 1, 2], [1, 2, 0], length=[1, 2, 4], directed=True)
    >>> found = pj.face_distances(g, 0)
    >>> sorted(found.vertices.tolist()), sorted(found.matrix.ravel().tolist())
    ([0, 1, 2], [0.0, 0.0, 0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0])
    """
    METHODS.check(method)
    r = METHODS.piece_size(method, r)
    around = checked_face(g, face, length, "face_distances")
    vertices = internals(g).numbering.order[around.vertices].astype(np.int64)
    size = vertices.size
    require_memory(8 * size * size, f"the matrix of a face of {size:,} vertices", "use MultiSourcePaths")

    chosen, units = _choose_method(method, around, g.num_vertices, r)
    question = _Question(g=g, face=around, vertices=vertices, length=length, r=r, units=units)

    with Job(8 * g.num_edges + size * size, threads, progress) as job:
        try:
            matrix, work = METHODS[chosen].solver(question, job)
        except LimitError:
            # Pivoting refuses negative floats that spread widely, and plain searches take them.
            can_fall_back = method == "auto" and chosen != "searches" and around.lengths.least < 0
            if not can_fall_back:
                raise
            chosen = "searches"
            matrix, work = _by_searches(question, job)

    return FaceDistances(
        vertices=frozen(vertices), matrix=frozen(matrix), method=chosen, _ids=internals(g).ids, _work=work
    )


def _choose_method(method: str, face: Face, vertices: int, r: int | None) -> tuple[str, Units | None]:
    """The method to run, and for halving the lengths in its units."""
    if method == "halving":
        units = in_units(face, vertices)
        if units is None:
            raise LimitError('method "halving" needs lengths that are not negative and fit in 62 bits; use "auto"')
        return method, units
    if method == "mozes-nussbaum-weimann":
        with_collar = vertices + max(face.vertices.size, 3)
        return ("klein" if _piece_size(face, r) >= with_collar else method), None
    if method != "auto":
        return method, None

    # Halving beats all but searches on a tiny face, and the finger on a long one.
    size = face.vertices.size
    otherwise = "searches" if size <= _SHORT else faster_sweep(face.lengths)
    if size <= _FEW or otherwise == "eisenstat-klein":
        return otherwise, None
    units = in_units(face, vertices)
    return (otherwise if units is None else "halving"), units
