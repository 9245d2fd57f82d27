"""What `DistanceOracle` needs of the engine behind it."""

from typing import Any, NamedTuple, Protocol, TypeAlias

from planarjit.graph.weights.dart_lengths import are_integers
from planarjit.hierarchy.payoff import Rival
from planarjit.runtime.arrays import Array, Index
from planarjit.runtime.jobs import Job

Stored: TypeAlias = tuple[dict[str, Any], dict[str, Any]]
"""The attributes and the arrays of a file."""


class BuildOptions(NamedTuple):
    """The checked arguments of a build. Each method reads those that apply to it."""

    method: str
    max_bytes: int | None
    r: int | None = None
    groups: int = 1
    spare_bytes: int = 0  # with `max_bytes` 0: the room for a planar oracle beyond its smallest size
    rival: Rival | None = None  # for "auto": the searches that would answer the queries, if those are known
    other_bytes: int = 0  # what the oracle holds besides a hierarchy: ids and states


class Engine(Protocol):
    """Vertices and edges are those of the graph that it was built on, and are checked already.

    Queries may run beside each other and an update.

    An engine's `__reduce__` gives a function and its arguments. Users keep pickles, so that function and the records
    among its arguments must keep their names and their fields.
    """

    method: str
    vertices: int
    query_steps: int  # about the work of one query, which decides whether threads pay

    @property
    def length(self) -> Array:
        """Per edge, as float64."""

    @property
    def nbytes(self) -> int: ...

    def pairs(self, sources: Index, targets: Index, job: Job) -> Array:
        """The distance from each source to the target beside it."""

    def matrix(self, sources: Index, targets: Index, job: Job) -> Array:
        """The distances from each source to each target."""

    def path(self, source: int, target: int) -> tuple[Index, Index, Array]:
        """The vertices of a shortest path, its edges and their lengths; all empty if there is none."""

    def update(self, edges: Index | slice, lengths: Array, job: Job) -> None:
        """Give these edges new lengths, either wholly or not at all. A slice stands for every edge."""

    def stored(self) -> Stored: ...

    def top_pieces(self, size: int) -> Index:
        """For a plot: each vertex's piece, of about this size if there is a choice; NONE for those between pieces."""


def integer_after_update(was_integer: bool, edges: Index | slice, lengths: Array) -> bool:
    """Whether all lengths count as integers, and so promise exact answers, once these edges have these lengths."""
    replaces_all = isinstance(edges, slice)
    return are_integers(lengths) and (was_integer or replaces_all)
