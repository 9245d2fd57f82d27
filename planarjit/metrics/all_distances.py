"""What the measures of all distances share: their methods, the posed question, and the test of who reaches whom."""

from typing import Any, Literal, NamedTuple

import numpy as np

from planarjit.core.methods import Method, MethodTable, Requirement
from planarjit.graph.darts import Darts
from planarjit.graph.graph import Graph, check_graph
from planarjit.graph.internals import internals
from planarjit.graph.requirements import PLANAR
from planarjit.graph.routes.searched import refuse_rules
from planarjit.graph.weights.choice import WeightChoice, edge_weights, weight_choice
from planarjit.graph.weights.dart_lengths import dart_lengths, path_bound
from planarjit.paths.negative.negative_lengths import solve_negative
from planarjit.paths.single_source import search_darts
from planarjit.runtime.arrays import NONE, Array, Index, frozen, indices
from planarjit.runtime.jit import kernel
from planarjit.runtime.jobs import Job, Progress
from planarjit.search.arcs import Arcs, Tree, unreached_tree
from planarjit.search.searches import first_width, search_in_rounds
from planarjit.search.workspace import new_workspace

HIERARCHY = "hierarchy"
SEARCH = "search"
REGION_TABLES = "wulff-nilsen"
BOUNDS = "bounds"
"""Only reported: a few searches settled the answer, or it is infinite."""

AllDistancesMethod = Literal["auto", "hierarchy", "search", "wulff-nilsen"]
# Each measure has its own kernel for a method, so the rows name no solver. The first two run in `sweeps.py`, and the
# third in `distances/region_measures.py`.
METHODS: MethodTable[None] = MethodTable(
    title="Diameter and sums of distances",
    questions=["diameter", "eccentricities", "distance_sums", "wiener_index"],
    names=AllDistancesMethod,
    auto=(
        '`"hierarchy"`, or `"search"` if the separators are large. For the diameter and the eccentricities, Dragan, '
        'Habib and Viennot\'s bounds come first. The result reports `"bounds"` if those settle everything, or if the '
        "answer is infinite. Under turns or zones there are no bounds, and the first two methods run on the states."
    ),
    methods=[
        Method(
            name=HIERARCHY,
            solver=None,
            requires=(Requirement("small separators"),),
            source=(
                "Sweeps down the oracle's hierarchy, after Delling, Goldberg, Nowatzyk and Werneck, from 64 sources "
                "at a time, or 32 for floats"
            ),
            bound="O(n² log n) with separators of O(√n)",
            use="The default",
        ),
        Method(
            name=SEARCH,
            solver=None,
            source="One search from each vertex",
            bound="O(n m log n) without negative lengths",
            use="Large separators",
        ),
        Method(
            name=REGION_TABLES,
            solver=None,
            requires=(PLANAR,),
            takes_r=True,
            source="Wulff-Nilsen's tables of the colourings of regions of `r` vertices, 256 by default",
            bound=(
                "Not subquadratic: O(n² log² n / √r + n r²), and O(r log r) for each new colouring. Every source may "
                "have a new one in every region, which makes O(n² log r). The thesis avoids that with regions that "
                "would have fewer than two vertices at any real size."
            ),
            use="Study",
        ),
    ],
)


class Question(NamedTuple):
    """A graph with checked lengths, and no negative cycle."""

    graph: Graph
    choice: WeightChoice
    length: Array  # per edge
    forward: Array  # per dart
    backward: Array  # per dart, for searches against the arcs; the same array if every length is the same both ways
    integer: bool
    longest: float  # at least the size of any distance
    width: float | None  # for the first round of every search; None if a length is negative
    sweeps: Any = None  # `Sweeps` that were made beforehand, perhaps from only some of the sources

    @property
    def symmetric(self) -> bool:
        return self.backward is self.forward

    def search(self, source: int, backward: bool, job: Job) -> Tree:
        """The shortest paths from a vertex, or to it, in inner numbers."""
        length = self.backward if backward else self.forward
        if self.width is None:
            return search_darts(self.graph, length, indices(1, source), job)

        darts = internals(self.graph).darts
        tree = unreached_tree(self.graph.num_vertices)
        tree.distance[source] = 0
        space = new_workspace(self.graph.num_vertices, np.float64)
        job.run(
            search_in_rounds, Arcs(darts.first, darts.head, length), tree, int(source), space, self.width, job.signal
        )
        return tree


def check_method(g: Graph, method: str, r: Any, methods: MethodTable[Any] = METHODS) -> None:
    check_graph(g)
    methods.check(method)
    methods.piece_size(method, r)
    methods.check_requirements(method, g)


def new_job(g: Graph, threads: int | None, progress: Progress) -> Job:
    """A measure takes at least several searches, so threads pay on a smaller graph than they do for one search."""
    return Job(8 * (g.num_vertices + g.num_edges), threads, progress)


def pose(g: Graph, length: Any, job: Job) -> Question:
    """Check the argument `length`. Raises `NegativeCycleError` for a negative cycle anywhere."""
    refuse_rules(g, "this measure")
    choice = weight_choice(g, length, "length")
    lengths = dart_lengths(g, choice)
    of_edge = edge_weights(g, choice, "length")
    longest = path_bound(of_edge, g.num_vertices, lengths.integer)
    if lengths.least < 0:
        solve_negative(g, lengths.of_dart, None, "auto", None, job)

    forward = lengths.of_dart
    backward = frozen(forward[internals(g).darts.rev])
    return Question(
        graph=g,
        choice=choice,
        length=of_edge,
        forward=forward,
        backward=forward if np.array_equal(backward, forward) else backward,
        integer=lengths.integer,
        longest=longest,
        width=None if lengths.least < 0 else first_width(forward),
    )


def out_of_reach(question: Question, job: Job) -> Index:
    """For each of the user's vertices, a vertex that it cannot reach, or NONE if it reaches all. O(n + m).

    Flood from every vertex not yet seen, and call the last such start the root. Only the root's strong component can
    reach the root, so only that component can reach everything.
    """
    inner = internals(question.graph)
    size = question.graph.num_vertices

    def flood(length: Array, starts: Index) -> tuple[Array, int]:
        seen = np.zeros(size, np.bool_)
        return seen, job.run(_flood, inner.darts, length, starts, seen, indices(size))

    _, root = flood(question.forward, np.arange(size, dtype=np.int32))
    is_connected = root == 0 and question.symmetric
    if size == 0 or is_connected:
        return np.full(size, NONE)

    reached_from_root, _ = flood(question.forward, indices(1, root))
    reaches_root, _ = flood(question.backward, indices(1, root))
    order = inner.numbering.order.astype(np.int64)
    missed_by_root = NONE if reached_from_root.all() else order[reached_from_root.argmin()]
    return np.where(reaches_root, missed_by_root, order[root])[inner.numbering.rank]


@kernel
def _flood(darts: Darts, length: Array, starts: Index, seen: Array, stack: Index) -> int:
    """Mark in `seen` all that the starts reach by finite lengths. Return the last start that was not seen before."""
    last = NONE
    for start in starts:
        if seen[start]:
            continue
        last = start
        seen[start] = True
        stack[0] = start
        size = 1

        while size:
            size -= 1
            vertex = stack[size]
            for dart in range(darts.first[vertex], darts.first[vertex + 1]):
                head = darts.head[dart]
                if length[dart] < np.inf and not seen[head]:
                    seen[head] = True
                    stack[size] = head
                    size += 1
    return last
