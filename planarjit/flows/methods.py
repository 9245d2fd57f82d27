"""The table of flow methods, and what each needs of its input. `dispatch.py` runs them."""

from collections.abc import Callable
from typing import Any, Literal

from planarjit.core.methods import AUTO, Method, MethodTable, Requirement
from planarjit.errors import InputError
from planarjit.flows.general.push_relabel import push_relabel
from planarjit.flows.general.solvers import hochbaum, incremental_bfs
from planarjit.flows.planar.bkmnw import bkmnw
from planarjit.flows.planar.close_terminals import close_terminals
from planarjit.flows.planar.dual_newton import dual_newton
from planarjit.flows.planar.dual_pivots import borradaile_klein, eisenstat_klein
from planarjit.flows.planar.hassin import dart_on_shared_face, hassin
from planarjit.flows.planar.kaplan_nussbaum import kaplan_nussbaum
from planarjit.flows.planar.klein_mozes import klein_mozes
from planarjit.flows.terminals import Problem
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals
from planarjit.graph.requirements import PLANAR
from planarjit.runtime.arrays import NONE

FlowMethod = Literal[
    "auto",
    "dual-newton",
    "hassin",
    "borradaile-klein",
    "eisenstat-klein",
    "close-terminals",
    "klein-mozes",
    "bkmnw",
    "kaplan-nussbaum",
    "incremental-bfs",
    "hochbaum",
    "push-relabel",
]
ONE_PAIR = Requirement("one source and one sink")
ONE_SINK = Requirement("one sink")
ONE_FACE = Requirement("both on one face")

# A general solver takes `(network, job)`, and a planar one `(network, faces, job)`. `kaplan_nussbaum` wraps one.
METHODS: MethodTable[Callable[..., Any]] = MethodTable(
    title="Maximum flow",
    questions=["max_flow", "edge_disjoint_paths", "vertex_disjoint_paths", "bipartite_matching"],
    names=FlowMethod,
    auto='A brief `"incremental-bfs"` first. Then, on a planar graph whose sources are connected and whose sinks are, '
    '`"hassin"`, or `"dual-newton"` on a linear budget and then `"borradaile-klein"`. Otherwise `"incremental-bfs"` on '
    'a linear budget and then `"hochbaum"`, which on a planar graph gives way to `"bkmnw"` after O(m log² m) steps. '
    "See [Flows](flows.md#how-auto-chooses).",
    methods=[
        Method(
            name="dual-newton",
            solver=dual_newton,
            requires=(PLANAR, ONE_PAIR),
            source="Newton's method on the dual's shortest winding cycle",
            bound="O(n log n) a pass; usually a few passes, with no useful bound",
            use="The planar default",
        ),
        Method(
            name="hassin",
            solver=hassin,
            requires=(PLANAR, ONE_PAIR, ONE_FACE),
            source="Hassin: one search of the dual",
            bound="O(n log n)",
            use="Whenever it applies",
        ),
        Method(
            name="borradaile-klein",
            solver=borradaile_klein,
            requires=(PLANAR, ONE_PAIR),
            source="Borradaile and Klein's pivots, on a link-cut tree",
            bound="O(n log n)",
            use="A guarantee",
        ),
        Method(
            name="eisenstat-klein",
            solver=eisenstat_klein,
            requires=(PLANAR, ONE_PAIR),
            source="Eisenstat and Klein's pivots, on arrays",
            bound="O(n + C) for integer capacities of sum C; O(n²) for any",
            use="Small whole capacities",
        ),
        Method(
            name="close-terminals",
            solver=close_terminals,
            requires=(PLANAR, ONE_PAIR),
            takes_r=True,
            source="Mozes, Nussbaum and Weimann, for terminals p faces apart: p searches of the dual's dense distance "
            "graph. Its pieces have size `r`; by default 16p², and at least 1,024. If one piece would hold the "
            'whole dual, `"borradaile-klein"` runs instead.',
            bound="O(n log n + p (p + n/√r) log² r)",
            use="Study",
        ),
        Method(
            name="klein-mozes",
            solver=klein_mozes,
            requires=(PLANAR, ONE_SINK),
            source="Klein and Mozes' leafmost pivots",
            bound="O(D n log n) for a radial diameter of D",
            use="Study",
        ),
        Method(
            name="bkmnw",
            solver=bkmnw,
            requires=(PLANAR,),
            takes_r=True,
            source="Borradaile, Klein, Mozes, Nussbaum and Wulff-Nilsen's recursion on cycle separators, down to "
            'pieces of `r` vertices (by default 2,048), which `"incremental-bfs"` solves',
            bound="O(n log³ n)",
            use="A guarantee with many terminals",
        ),
        Method(
            name="kaplan-nussbaum",
            solver=kaplan_nussbaum,
            requires=(PLANAR, ONE_PAIR),
            source='Kaplan and Nussbaum\'s rings in place of vertex capacities, then `"hassin"` or `"dual-newton"` as '
            "in `auto`. The other planar methods take vertex capacities through the same rings.",
            bound="O(n log n)",
            use="Vertex capacities",
        ),
        Method(
            name="incremental-bfs",
            solver=incremental_bfs,
            source="Goldberg, Hed, Kaplan, Kohli, Tarjan and Werneck's two breadth-first forests",
            bound="O(n m) augmentations",
            use="Flow that stays local",
        ),
        Method(
            name="hochbaum",
            solver=hochbaum,
            source="Hochbaum's pseudoflow, highest label first",
            bound="O(n² m)",
            use="Flow that travels far",
        ),
        Method(
            name="push-relabel",
            solver=push_relabel,
            source="Goldberg and Tarjan's push-relabel, highest label first",
            bound="O(n² √m)",
            use="To compare",
        ),
    ],
)
PLANAR_METHODS = METHODS.requiring(PLANAR)


def check_method(g: Graph, problem: Problem, method: str) -> None:
    """Refuse a problem that the named method cannot take."""
    if method == AUTO:
        return
    requires = METHODS[method].requires
    is_one_pair = problem.sources.size <= 1 and problem.sinks.size <= 1
    if PLANAR in requires and problem.vertex_capacity is not None and not is_one_pair:
        raise InputError(f'with vertex capacities, method "{method}" takes one source and one sink; use "auto"')
    if ONE_SINK in requires and problem.sinks.size > 1:
        raise InputError(f'method "{method}" takes one sink; use "auto" or "bkmnw" for several')
    if ONE_PAIR in requires and not is_one_pair:
        raise InputError(f'method "{method}" takes one source and one sink; use "auto" for several')

    METHODS.check_requirements(method, g)
    if ONE_FACE in requires and problem.sources.size == problem.sinks.size == 1:
        source, sink = problem.sources[0], problem.sinks[0]
        if are_connected(problem.graph, source, sink) and not share_a_face(problem.graph, source, sink):
            raise InputError(f'method "{method}" needs the source and the sink on one face; use "auto"')


def are_connected(g: Graph, source: int, sink: int) -> bool:
    leader = internals(g).leader
    return leader[source] == leader[sink]


def share_a_face(g: Graph, source: int, sink: int) -> bool:
    return dart_on_shared_face(internals(g).darts, internals(g).faces, source, sink) != NONE
