"""The methods of `DistanceOracle`, the checks of their options, and the choice of an engine."""

import contextlib
import math
from collections.abc import Callable
from typing import Any, Literal

from planarjit.core.arguments import as_count, as_numbers
from planarjit.core.methods import Method, MethodTable
from planarjit.errors import InputError
from planarjit.graph.graph import Graph
from planarjit.graph.requirements import PLANAR
from planarjit.graph.routes.searched import refuse_rules
from planarjit.hierarchy.payoff import LargeSeparatorsError, Rival
from planarjit.oracles.engine import BuildOptions, Engine
from planarjit.oracles.hierarchy_engine import build_hierarchy
from planarjit.oracles.planar.colouring_engine import build_colouring_engine
from planarjit.oracles.planar.piece_oracles import build_planar
from planarjit.oracles.planar.tradeoff.engine import build_tradeoff
from planarjit.oracles.search_engine import SearchEngine
from planarjit.runtime.arrays import Array
from planarjit.runtime.jobs import Job

OracleMethod = Literal["auto", "hierarchy", "fakcharoenphol-rao", "linear-space", "mozes-sommer", "wulff-nilsen"]
METHODS: MethodTable[Callable[[Graph, Array, BuildOptions, Job], Engine]] = MethodTable(
    title="Distance oracles",
    questions=["DistanceOracle"],
    names=OracleMethod,
    auto=(
        '`"hierarchy"`. Where [separators are large](oracles.md#large-separators) and `max_bytes` is None or 0, the '
        'oracle may keep only the edges and search for each query; its `method` is then `"searches"`.'
    ),
    methods=[
        Method(
            name="hierarchy",
            solver=build_hierarchy,
            source="Dibbelt, Strasser and Wagner's hierarchy over a nested dissection, with labels",
            bound="O(n^1.5) to build and O(√n) a query, with separators of O(√n) and full labels",
            use="The default",
        ),
        Method(
            name="fakcharoenphol-rao",
            solver=build_planar,
            requires=(PLANAR,),
            takes_r=True,
            source="Fakcharoenphol and Rao's oracle, which keeps the matrix of every piece of the recursion",
            bound=(
                "O(n log n) space; a query searches O(√n) boundary vertices. With updates, n^(2/3) times logarithms "
                "an operation, amortised; n^(4/5) with negative lengths"
            ),
            use="A guarantee with updates",
        ),
        Method(
            name="linear-space",
            solver=build_planar,
            requires=(PLANAR,),
            takes_r=True,
            source="Mozes and Sommer's oracle, which keeps the matrices of three levels of pieces",
            bound="O(n) space; a query searches O(n^(9/16)) boundary vertices",
            use="A guarantee on space",
        ),
        Method(
            name="mozes-sommer",
            solver=build_tradeoff,
            requires=(PLANAR,),
            takes_r=True,
            source=(
                "Mozes and Sommer's oracle, with a cycle structure for each hole of the top pieces. Those are as small "
                "as `max_bytes` allows, by default in twice the linear space."
            ),
            bound="In space S from n log log n on, O(S log³ n) to build and O(n log² n log log n / √S) a query",
            use="A guarantee that space buys time",
        ),
        Method(
            name="wulff-nilsen",
            solver=build_colouring_engine,
            requires=(PLANAR,),
            takes_r=True,
            source="Wulff-Nilsen's oracle, which keeps each source's colouring of each region",
            bound=(
                "Not subquadratic, since the thesis's regions would have fewer than two vertices at any real size: "
                "O(n² / √r) to O(n²) space, and O(n² log² n / √r + n r² + n² log r) to build. A query reads "
                "O(`groups`) boundary vertices."
            ),
            use="Study",
        ),
    ],
)
_SEARCHES_SAVED = 10_000
"""Where the queries are not known yet, "auto" spends at most the time of this many searches on large separators."""


def checked_options(method: str, max_bytes: Any, r: Any, groups: Any) -> BuildOptions:
    budget = _budget(max_bytes)
    METHODS.check(method)
    return BuildOptions(
        method=method, max_bytes=budget, r=METHODS.piece_size(method, r), groups=_groups(groups, method)
    )


def check_rules(g: Graph, method: str) -> None:
    """The graph of states is not planar, even where the user's is."""
    if method in METHODS.requiring(PLANAR):
        refuse_rules(g, f'the method "{method}"')


def build_engine(g: Graph, length: Array, options: BuildOptions, job: Job) -> Engine:
    """For a graph with no turns or zones."""
    METHODS.check_requirements(options.method, g)
    build = _build_auto if options.method == "auto" else METHODS[options.method].solver
    return build(g, length, options, job)


def default_rival(g: Graph) -> Rival:
    """The searches that a hierarchy must beat when its queries are not known."""
    return Rival(searches=min(g.num_vertices, _SEARCHES_SAVED))


def _build_auto(g: Graph, length: Array, options: BuildOptions, job: Job) -> Engine:
    """A hierarchy, unless searches beat it. A size in `max_bytes` insists on the hierarchy."""
    if options.max_bytes:
        return build_hierarchy(g, length, options, job)

    rival = options.rival or default_rival(g)
    with contextlib.suppress(LargeSeparatorsError):
        return build_hierarchy(g, length, options, job, rival)
    return SearchEngine(g, length, length.dtype.kind == "i", job)


def _groups(groups: Any, method: str) -> int:
    if groups is None:
        return 1
    if method != "wulff-nilsen":
        raise InputError('groups applies only to the method "wulff-nilsen"; leave it out')
    return as_count(groups, "groups", 1)


def _budget(max_bytes: Any) -> int | None:
    if max_bytes is None:
        return None
    value = as_numbers(max_bytes, "max_bytes")
    if value.ndim or value < 0:
        raise InputError(f"max_bytes is {max_bytes!r}; give a number of bytes, or 0 for the smallest oracle")
    return math.ceil(min(value.item(), 2**62))
