"""What other packages may know of a graph: `internals(g)` is the one way in.

Solvers work on *inner* vertex numbers, which keep neighbours close in memory, and on darts. `numbering` translates
between these and the user's vertices and edges. Nothing here is public, and nothing here may be changed.
"""

import dataclasses
import functools
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from planarjit.errors import InputError, NotPlanarError
from planarjit.graph.darts import Darts, Faces, find_components, find_faces, genus
from planarjit.graph.embedding.kuratowski import kuratowski_edges
from planarjit.graph.geometry.nearest import VertexFinder
from planarjit.graph.ids import VertexIds
from planarjit.graph.metadata import Metadata
from planarjit.graph.routes.rules import EdgeEnds
from planarjit.runtime.arrays import NONE, Array, Index, frozen
from planarjit.runtime.jobs import Job

if TYPE_CHECKING:
    from planarjit.graph.graph import Graph


class Numbering(NamedTuple):
    """The way between the user's numbers and the inner ones."""

    order: Index  # inner vertex -> user's vertex
    rank: Index  # user's vertex -> inner vertex
    dart: Index  # user's edge -> the dart from its tail to its head


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Internals:
    """The arrays behind a `Graph`, and what is derived from them on first use."""

    darts: Darts
    numbering: Numbering
    ids: VertexIds
    xy: Array | None  # by the user's vertex
    weights: dict[str, Array]  # by the user's edge
    metadata: Metadata
    outer_dart: int = NONE  # has the outer face on its left; NONE when no drawing singles out a face
    prepared: dict[Any, Any] = dataclasses.field(default_factory=dict)  # what solvers keep between calls

    @functools.cached_property
    def faces(self) -> Faces:
        """The faces of the rotation system, whether or not it is planar."""
        return Job(self.numbering.dart.size).run(find_faces, self.darts)

    @functools.cached_property
    def leader(self) -> Index:
        """For each inner vertex, one inner vertex that stands for its component."""
        return Job(self.numbering.dart.size).run(find_components, self.darts)

    @property
    def edge_ends(self) -> EdgeEnds:
        dart = self.numbering.dart
        back = self.darts.rev[dart]
        return EdgeEnds(self.heads(back), self.heads(dart), directed=self.darts.edge[back] != self.darts.edge[dart])

    @functools.cached_property
    def is_planar(self) -> bool:
        return genus(self.darts, self.faces, self.leader) == 0

    @property
    def points(self) -> Array:
        """The coordinates in space or in the plane, by the user's vertex. Raises InputError if there are none."""
        points = self.xy if self.metadata.xyz is None else self.metadata.xyz
        if points is None:
            raise InputError("the graph has no coordinates; give xy, or read it with a node table as nodes")
        return points

    @functools.cached_property
    def finder(self) -> VertexFinder:
        return VertexFinder(self.points, self.metadata)

    def planar_faces(self, question: str, remedy: str = "check is_planar first") -> Faces:
        """The faces, or NotPlanarError with the name of the question that needs them."""
        if not self.is_planar:
            raise NotPlanarError(
                f"{question} needs a planar graph, and this one is not; {remedy}",
                functools.partial(kuratowski_edges, self.darts),
            )
        return self.faces

    def planar_for(self, method: str) -> Faces:
        """The same for a named method."""
        return self.planar_faces(f'method "{method}"', 'use "auto", which takes any graph')

    def heads(self, darts: Index) -> Index:
        """The user's vertex at the head of each of these darts."""
        return frozen(self.numbering.order[self.darts.head[darts]].astype(np.int64))

    def with_weights(self, weights: dict[str, Array], metadata: Metadata) -> "Internals":
        """A copy that shares all that does not depend on the weights."""
        other = object.__new__(Internals)
        vars(other).update(vars(self), weights=weights, metadata=metadata, prepared={})
        return other


def internals(g: "Graph") -> Internals:
    return g._internals
