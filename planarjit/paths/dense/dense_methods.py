"""The methods that search a dense distance graph, their result, and the fixed point that Monge heaps need."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
import pyarrow as pa

from planarjit.core.fixed_point import FINEST_SHIFT, Scale
from planarjit.core.methods import Method, MethodTable, Requirement
from planarjit.core.result import Result
from planarjit.division.r_division import Division
from planarjit.errors import LimitError
from planarjit.graph.ids import VertexIds
from planarjit.graph.weights.choice import is_whole
from planarjit.paths.dense.dense_dijkstra import Matrices, dense_dijkstra
from planarjit.paths.dense.dense_query import Query
from planarjit.paths.dense.fr_dijkstra import Search, fr_dijkstra, one_copy_dijkstra
from planarjit.paths.dense.hkrs import hkrs, region_parents
from planarjit.paths.dense.monge_blocks import Blocks, monge_blocks
from planarjit.paths.faces.face_sweep import LONGEST
from planarjit.paths.path import distance_column
from planarjit.runtime.arrays import Array, Index, frozen
from planarjit.runtime.jobs import Job
from planarjit.structures.monge.heap import EMPTY, new_monge_heaps
from planarjit.structures.monge.range_minima import Ranges, build_ranges
from planarjit.structures.monge.sheets import Sheets, find_sheets

DenseSearchMethod = Literal["auto", "dense", "fakcharoenphol-rao", "one-copy", "hkrs"]
FIXED_POINT = Requirement("lengths that fit in fixed point")
_PATH_BITS = 58  # a filler is four times as long as any path
_LEAST_BITS = 31  # rounding up adds less than 2**-30 of itself to a length that has this many
METHODS: MethodTable[Any] = MethodTable(
    title="Dense distance graphs",
    questions=["DenseDistanceGraph.shortest_paths"],
    names=DenseSearchMethod,
    auto='Always `"dense"`. The bounds are for b boundary vertices, in pieces of size r.',
    methods=[
        Method(
            name="dense",
            solver=dense_dijkstra,
            source="Dijkstra's algorithm, relaxing whole rows in vector registers",
            bound="Reads every entry, O(n)",
            use="The default",
        ),
        Method(
            name="fakcharoenphol-rao",
            solver=lambda searches, form, search, source, job: fr_dijkstra(search, source, False, job),
            requires=(FIXED_POINT,),
            source="Fakcharoenphol and Rao's Monge heaps",
            bound="O(b log r log n)",
            use="Very large pieces",
        ),
        Method(
            name="one-copy",
            solver=lambda searches, form, search, source, job: one_copy_dijkstra(search, form.sheets, source, job),
            requires=(FIXED_POINT,),
            source="Mozes, Nussbaum and Weimann's form of FR-Dijkstra, with each vertex in the global heap once, "
            "on decremental range minima",
            bound="O(b (log n + log² r)), counting a predecessor search as one step",
            use="Study",
        ),
        Method(
            name="hkrs",
            solver=lambda searches, form, search, source, job: hkrs(search, source, searches.regions, job),
            requires=(FIXED_POINT,),
            source="Mozes, Nussbaum and Weimann's search, on the schedule of Henzinger, Klein, Rao and Subramanian",
            bound="O(b log² r) if degrees are bounded",
            use="Study",
        ),
    ],
)


@dataclass(frozen=True, eq=False, repr=False)
class DenseDistances(Result):
    """The distances from one source in a dense distance graph.

    Its table has one row for each of `vertices`: `vertex` and `distance`.

    Attributes
    ----------
    vertices
        The boundary vertices and the ends of the plain arcs, ascending.
    distance
        Beside `vertices`; infinite where there is no path.
    entries_read
        How many entries of the matrices the search looked at, range trees for its prices included.
    method
        The method that ran.
    """

    vertices: Index
    distance: Array
    entries_read: int
    method: str
    _ids: VertexIds = field(kw_only=True)
    _work: int = field(kw_only=True, default=0)

    def to_arrow(self) -> pa.Table:
        """Give the distances as a table.

        Returns
        -------
        pyarrow.Table
            One row for each of `vertices`: its id as `vertex`, and `distance`, which is null if there is no path.

        Examples
        --------
        >>> import planarjit as pj
        >>> g = pj.generators.grid(10)
        >>> dense = pj.dense_distance_graph(g, pj.r_division(g, 30))
        >>> dense.shortest_paths(dense.vertices(0)[0]).to_arrow().column_names
        ['vertex', 'distance']
        """
        return pa.table({"vertex": self._ids.take(self.vertices), "distance": distance_column(self.distance)})

    def _summary(self) -> str:
        return f"{self.vertices.size:,} vertices, {self.entries_read:,} entries read"


class Spread(NamedTuple):
    """What choosing a scale needs to know of the lengths."""

    least: float  # of the positive ones
    longest_path: float  # a bound on the length of a simple path
    are_whole: bool


class MongeForm(NamedTuple):
    """The matrices in fixed point. A missing arc has the long length `filler`, so that they stay Monge."""

    shift: int
    filler: int
    blocks: Blocks
    ranges: Ranges  # without prices
    sheets: Sheets | None = None  # found when "one-copy" first needs them


@dataclass(eq=False)
class MongeSearches:
    """The searches of one dense graph on Monge heaps. It builds their matrices when they are first needed."""

    division: Division
    matrices: Matrices
    length: Array  # per half-edge of the division's triangles
    spread: Spread
    is_reduced: bool  # whether the lengths were negative, and have been reduced by prices
    matrices_of: Callable[[Array, Job], Array]  # from whole lengths to all matrices, end to end
    threads: int | None
    form: MongeForm | None = None
    finer_form: MongeForm | None = None  # the last one that was built for nodes near a source

    @functools.cached_property
    def regions(self) -> Index:
        return region_parents(self.division)

    def run(self, query: Query, used: Array, longest: float, method: str, job: Job) -> tuple[Array, Array]:
        """Search in fixed point. Returns each node's distance as a float, and the counters of `Ranges.reads`."""
        scale = Scale(0)
        sizes = np.abs(query.arcs.length)
        if not (self.spread.are_whole and is_whole(sizes)):
            least = min(self.spread.least, sizes.min(initial=np.inf, where=sizes > 0))
            scale = Scale.for_least(least, _LEAST_BITS)
        if longest and not scale.holds(longest, _PATH_BITS):
            if self.is_reduced or query.price.any():
                raise LimitError(f'these lengths spread too widely for "{method}" to be within 1e-9; use "dense"')
            return self._on_finer_scales(query, used, longest, method, job)

        bits = max(scale.bits_of(longest), 0) if longest else 0
        self.form = self._suitable_form(self.form, scale, bits, method)
        return self._search_form(self.form, query, used, method, job)

    def _on_finer_scales(self, query: Query, used: Array, longest: float, method: str, job: Job) -> tuple[Array, Array]:
        """Search on the finest scale that holds every path, and again on finer ones while some nodes are too near.

        A length below 2**31 units is coarse, and gains less than one unit. With c of those, a distance of c 2**31 units
        or more has gained less than 2**-30 of itself in all. The next scale has to hold only the smaller distances.
        """
        scale = Scale.for_bound(longest, _PATH_BITS)
        form = self.form = self._suitable_form(self.form, scale, _PATH_BITS, method)
        distance, reads = self._search_form(form, query, used, method, job)
        lengths = np.r_[self.length, query.arcs.length]

        while scale.shift < FINEST_SHIFT:
            coarse = int(np.count_nonzero((lengths > 0) & (lengths < scale.unscaled(2.0**_LEAST_BITS))))
            trusted = scale.unscaled(min(coarse, self.division._layout.vertices) * 2.0**_LEAST_BITS)
            if not ((distance > 0) & (distance < trusted)).any():
                break
            scale = Scale(max(Scale.for_bound(trusted, _PATH_BITS).shift, scale.shift + 1))
            form = self.finer_form = self._suitable_form(self.finer_form, scale, _PATH_BITS, method)
            finer, more_reads = self._search_form(form, query, used, method, job)
            distance = np.minimum(distance, finer)
            reads += more_reads
        return distance, reads

    def _suitable_form(self, form: MongeForm | None, scale: Scale, bits: int, method: str) -> MongeForm:
        """The matrices of an earlier search if they hold distances of this many bits on this scale, or new ones."""
        if form is None or form.shift != scale.shift or form.filler < 2 ** (bits + 2):
            form = self._new_form(scale, min(2 ** (bits + 4), LONGEST))
        if method == "one-copy" and form.sheets is None:
            form = form._replace(sheets=find_sheets(form.ranges))
        return form

    def _new_form(self, scale: Scale, filler: int) -> MongeForm:
        job = Job(8 * self.length.size, self.threads)
        value = self.matrices_of(_rounded_up(self.length, scale, filler), job)

        node = self.matrices.node
        nodes = self.matrices.first.size - 1
        blocks = monge_blocks(
            self.division._holes, self.matrices.start, value, filler, node, nodes, job, for_heaps=True
        )
        ranges = job.run(build_ranges, blocks.table, value, np.zeros(node.size, np.int64), -1)
        return MongeForm(shift=scale.shift, filler=filler, blocks=blocks, ranges=ranges)

    def _search_form(self, form: MongeForm, query: Query, used: Array, method: str, job: Job) -> tuple[Array, Array]:
        """One search, as `run`. Nodes that are too far for the form's scale count as unreached."""
        scale = Scale(form.shift)

        # Prices need range trees of their own. "one-copy" builds its kind for every search.
        price = query.price.astype(np.int64)
        node = self.matrices.node
        if price.any() and method != "one-copy":
            ranges = job.run(build_ranges, form.blocks.table, form.ranges.value, price[node], -1)
        else:
            ranges = form.ranges._replace(price=frozen(price[node]), reads=np.zeros_like(form.ranges.reads))

        search = Search(
            blocks=form.blocks,
            heaps=new_monge_heaps(ranges),
            used=used[form.blocks.piece],
            node=node,
            arcs=query.arcs._replace(length=_rounded_up(query.arcs.length, scale, form.filler)),
            price=price,
            longest=form.filler // 2,
            distance=np.full(price.size, EMPTY),
        )
        METHODS[method].solver(self, form, search, query.source, job)
        ranges.reads[0] += search.heaps.key.size + search.heaps.label.size  # making the heaps
        return np.where(search.distance == EMPTY, np.inf, scale.unscaled(search.distance)), ranges.reads


def _rounded_up(length: Array, scale: Scale, filler: int) -> Array:
    """Lengths on a scale, cut off at the filler. A positive one stays positive, even if scaling underflows."""
    whole = np.minimum(np.ceil(scale.scaled(length)), filler).astype(np.int64)
    return np.where(length > 0, np.maximum(whole, 1), whole)
