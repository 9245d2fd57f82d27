"""The methods for negative lengths, which `shortest_paths` shares."""

from collections.abc import Callable
from typing import Literal, Protocol

from planarjit.core.methods import Method, MethodTable, Requirement
from planarjit.graph.darts import Darts
from planarjit.graph.requirements import PLANAR
from planarjit.paths.negative.elimination_prices import EliminationPrices
from planarjit.paths.negative.pivot_prices import PivotPrices
from planarjit.paths.negative.planar_prices import PlanarPrices
from planarjit.runtime.arrays import Array
from planarjit.runtime.jobs import Job


class DividedSolver(Protocol):
    """A solver that divides the graph once, and then prices any number of whole lengths on it."""

    work: int

    def prices(self, length: Array, /) -> Array | None:
        """A price for each vertex. With a negative cycle they are None, or infeasible."""


NegativeLengthMethod = Literal[
    "auto",
    "label-correcting",
    "lipton-rose-tarjan",
    "fakcharoenphol-rao",
    "klein-mozes-weimann",
    "mozes-wulff-nilsen",
    "klein-mozes",
]
METHODS: MethodTable[Callable[[Darts, int, Job], DividedSolver] | None] = MethodTable(
    title="Negative lengths",
    questions=["feasible_prices", "negative_cycle", "minimum_ratio_cycle"],
    names=NegativeLengthMethod,
    auto=(
        '`"label-correcting"` for up to 32 scans of each arc. After that `"mozes-wulff-nilsen"`, or '
        '`"lipton-rose-tarjan"` if the graph is not planar.'
    ),
    methods=[
        Method(
            name="label-correcting",
            solver=None,  # it divides nothing; the driver calls `correct_labels` with a budget
            source="Bellman-Ford with Tarjan's subtree disassembly",
            bound="O(n m)",
            use="The default for negative lengths; ordinary input",
        ),
        Method(
            name="lipton-rose-tarjan",
            solver=lambda darts, r, job: EliminationPrices(darts, job),
            requires=(Requirement("small separators"),),
            source="Lipton, Rose and Tarjan's elimination, along the oracle's nested dissection",
            bound="O(n^1.5)",
            use="Hard input that is not planar",
        ),
        Method(
            name="fakcharoenphol-rao",
            solver=lambda darts, r, job: PlanarPrices(darts, "fakcharoenphol-rao", r, job),
            requires=(PLANAR,),
            takes_r=True,
            source="Fakcharoenphol and Rao's: each level's dense distance graph, by FR-Dijkstra on the one below",
            bound="O(n log⁵ n)",
            use="Study",
        ),
        Method(
            name="klein-mozes-weimann",
            solver=lambda darts, r, job: PlanarPrices(darts, "klein-mozes-weimann", r, job),
            requires=(PLANAR,),
            takes_r=True,
            source=(
                "Klein, Mozes and Weimann's, with one cycle a level: multiple-source paths, by Eisenstat and Klein's "
                "pivots if lengths are small, and Bellman-Ford by SMAWK"
            ),
            bound="O(n log² n)",
            use="Study",
        ),
        Method(
            name="mozes-wulff-nilsen",
            solver=lambda darts, r, job: PlanarPrices(darts, "mozes-wulff-nilsen", r, job),
            requires=(PLANAR,),
            takes_r=True,
            source=(
                'Mozes and Wulff-Nilsen\'s: as `"klein-mozes-weimann"`, with about log n / log log n pieces a level, '
                "which are cut open between their holes"
            ),
            bound="O(n log² n / log log n)",
            use="Hard planar input",
        ),
        Method(
            name="klein-mozes",
            solver=lambda darts, r, job: PivotPrices(darts, job),
            requires=(PLANAR,),
            source="Klein and Mozes' leafmost pivots, from the tree of a right-first search",
            bound="O(D n log n) for a radial diameter of D",
            use="Every vertex lies within a few faces of the others",
        ),
    ],
)
