"""The Steiner tree in a graph: checking the question, and putting the tree in the user's terms."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import as_position_list
from planarjit.core.canvas import Canvas
from planarjit.core.methods import AUTO, Method, MethodTable
from planarjit.core.result import MarkedEdges, Result
from planarjit.errors import InputError
from planarjit.graph.graph import Graph, check_graph
from planarjit.graph.internals import internals
from planarjit.graph.requirements import PLANAR
from planarjit.graph.routes.searched import refuse_rules
from planarjit.graph.weights.choice import WeightChoice, edge_weights, is_whole, weight_choice
from planarjit.graph.weights.undirected import paired_weights
from planarjit.runtime.arrays import Array, Index, frozen, indices
from planarjit.runtime.jobs import Job, Progress
from planarjit.steiner.deadline import Deadline
from planarjit.steiner.networks.mehlhorn import mehlhorn_tree, spanning_bound
from planarjit.steiner.networks.network import Network, Tree, new_network
from planarjit.steiner.networks.problem import Problem, Solution, is_proved
from planarjit.steiner.networks.scheme.approximation import Constants, approximate, checked_constants
from planarjit.steiner.networks.search import load_kernels, search

NetworkMethod = Literal["auto", "dual-ascent", "mehlhorn", "borradaile-klein-mathieu"]
_DEFAULT = "dual-ascent"
_SCHEME = "borradaile-klein-mathieu"


def _first_tree(problem: Problem) -> Solution:
    return problem.first


METHODS: MethodTable[Callable[..., Solution]] = MethodTable(
    title="Steiner networks",
    questions=["steiner_network"],
    names=NetworkMethod,
    auto=f'Always `"{_DEFAULT}"`.',
    methods=[
        Method(
            _DEFAULT,
            search,
            source="Reductions, Mehlhorn's tree, Uchoa and Werneck's local search with restarts and recombination, "
            "and branch and bound on Wong's dual ascent; Dreyfus and Wagner's recurrence for few terminals",
            bound="O(m log n) a pass of local search; exponential for a proof, as far as the limit on work allows",
            use="The default",
        ),
        Method(
            "mehlhorn",
            _first_tree,
            source="Mehlhorn's spanning tree of the terminals' Voronoi regions",
            bound="O(m log n)",
            use="For a tree at once. With k terminals it is at most 2 - 2/k times the shortest",
        ),
        Method(
            _SCHEME,
            approximate,
            requires=(PLANAR,),
            source="Borradaile, Klein and Mathieu's approximation scheme, with strips by Eisenstat and Klein's sweep",
            bound="O(n log n) for fixed constants and unit lengths, times 3^`theta` for the bricks and "
            "2^O(`width` log `width`) for the tables. With other lengths the strips take O(n²) at worst.",
            use="Study",
        ),
    ],
)


@dataclass(frozen=True, eq=False, repr=False)
class SteinerNetwork(Result):
    """A tree of a graph's edges that connects some terminals.

    Attributes
    ----------
    length
        The sum of the edges' lengths; an `int` for integer lengths.
    edges
        The tree's edges, ascending. Of two opposite one-way edges, only one is listed.
    terminals
        The distinct terminals, ascending.
    lower_bound
        No tree is shorter.
    optimal
        Whether the bound meets the length: exactly for integers, and within a relative 1e-9 for floats.
    method
        The method that ran.
    """

    length: int | float
    edges: Index
    terminals: Index
    lower_bound: int | float
    optimal: bool
    method: str
    _graph: Graph = field(kw_only=True)
    _length: WeightChoice = field(kw_only=True)
    _edge_lengths: Array = field(kw_only=True)
    _work: dict[str, int] = field(kw_only=True)

    @property
    def gap(self) -> float:
        """The share of the length that a better tree might save."""
        return (self.length - self.lower_bound) / self.length if self.length else 0.0

    def to_arrow(self) -> pa.Table:
        """List the tree's edges.

        Returns
        -------
        pyarrow.Table
            One row per edge of the tree: `edge`, the ids of its `tail` and `head`, and its `length`.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.steiner_network(pj.from_edges([0, 1], [1, 2], length=[5, 3]), [1, 2]).to_arrow().to_pydict()
        {'edge': [1], 'tail': [1], 'head': [2], 'length': [3]}
        """
        ids = self._vertex_ids()
        tail = ids.take(self._graph.tail[self.edges])
        head = ids.take(self._graph.head[self.edges])
        return pa.table({"edge": self.edges, "tail": tail, "head": head, "length": self._edge_lengths})

    def _summary(self) -> str:
        state = "optimal" if self.optimal else f"gap={self.gap:.2%}"
        return f"length={self.length}, {self.edges.size:,} edges, {state}"

    def _marked_edges(self, g: Graph) -> MarkedEdges:
        return MarkedEdges(self.edges, g.tail[self.edges], {"length": self._edge_lengths})

    def _draw(self, canvas: Canvas) -> None:
        canvas.mark_edges(self.edges)
        canvas.mark_vertices(self.terminals, "source")


def steiner_network(
    g: Graph,
    terminals: Any = None,
    time_limit: float | None = None,
    *,
    length: Any = None,
    method: NetworkMethod = "auto",
    epsilon: float | None = None,
    kappa: int | None = None,
    theta: int | None = None,
    eta: int | None = None,
    width: int | None = None,
    threads: int | None = None,
    progress: Progress = False,
) -> SteinerNetwork:
    """Find a short tree of the graph's edges that connects the terminals, and a bound on the shortest.

    Parameters
    ----------
    g
        Any undirected graph, planar or not. Two opposite one-way edges of equal length count as one undirected edge.
    terminals
        The vertices to connect, which may repeat. By default `g.terminals`.
    time_limit
        Search until the tree is proved shortest, or for this many seconds; `math.inf` for no limit. By default the
        search does a fixed amount of work, and so gives the same tree every time.
    length
        A weight column's name, or one value per edge, of zero or more. By default the "length" column; without one,
        the geometric length if there are coordinates, and otherwise 1.
    method
        The algorithm; see "Steiner networks" in docs/algorithms.md.
    epsilon, kappa, theta, eta, width
        The constants of "borradaile-klein-mathieu"; see docs/steiner.md. By default 0.5, 3, 6, 64 and 6.
    threads
        How many threads to use; by default all cores. Only under a time limit can the result depend on it.
    progress
        True for a bar, or a function of `(stage, done, total)`.

    Returns
    -------
    SteinerNetwork
        Its `edges`, `length` and `lower_bound`, and whether it is `optimal`.

    Raises
    ------
    InputError
        If no path joins two of the terminals, a length is negative, or a one-way edge has no equal opposite.
    LimitError
        If the lengths are integers and their sum reaches 2**51.

    Examples
    --------
    >>> import planarjit as pj
    >>> g = pj.from_edges([0, 1, 2, 0, 1, 2], [1, 2, 0, 3, 3, 3], length=[5, 5, 5, 3, 3, 3])
    >>> tree = pj.steiner_network(g, [0, 1, 2])
    >>> tree.length, tree.edges.tolist(), tree.optimal
    (9, [3, 4, 5], True)
    """
    check_graph(g)
    refuse_rules(g, "steiner_network")
    METHODS.check(method)
    chosen = METHODS[_DEFAULT if method == AUTO else method]
    constants = _constants(method, time_limit, epsilon=epsilon, kappa=kappa, theta=theta, eta=eta, width=width)
    terminals = _as_terminals(g, terminals)
    choice = weight_choice(g, length, "length")
    values = edge_weights(g, choice, "length")
    dart_length, stand_in = paired_weights(g, values, "length", "a Steiner network")
    METHODS.check_requirements(method, g)

    inner = internals(g)
    is_terminal = np.zeros(g.num_vertices, np.bool_)
    is_terminal[inner.numbering.rank[terminals]] = True
    network = new_network(inner.darts.first, inner.darts.head, inner.darts.rev, dart_length, is_terminal)

    if time_limit is not None and chosen.solver is search:
        load_kernels()
    with Deadline(time_limit) as deadline, Job(_rough_steps(g, *constants), threads, progress) as job:
        solution, whole = job.run(_first_solution, g, network, values)
        if terminals.size > 1:
            problem = Problem(
                graph=g,
                network=network,
                is_whole=whole,
                first=solution,
                is_timed=time_limit is not None,
                deadline=deadline,
                job=job,
            )
            solution = chosen.solver(problem, *constants)

    edges = np.sort(stand_in[inner.darts.edge[solution.tree.darts]])
    edge_lengths = values[edges]
    is_integer = values.dtype.kind == "i"
    total = int(edge_lengths.sum()) if is_integer else math.fsum(edge_lengths.tolist())
    bound = min(math.ceil(solution.lower_bound) if is_integer else solution.lower_bound, total)
    return SteinerNetwork(
        length=total,
        edges=frozen(edges),
        terminals=frozen(terminals),
        lower_bound=bound,
        optimal=is_proved(total, bound, whole),
        method=chosen.name,
        _graph=g,
        _length=choice,
        _edge_lengths=frozen(edge_lengths),
        _work=solution.work,
    )


def _constants(method: str, time_limit: float | None, **given: Any) -> tuple[Constants, ...]:
    """What the method's solver takes after the problem. Only the scheme has constants, and they fix its work."""
    if method == _SCHEME and time_limit is not None:
        raise InputError(f'time_limit does not apply to method "{_SCHEME}"; leave it out, and lower theta or width')
    if method == _SCHEME:
        return (checked_constants(**given),)
    for name, value in given.items():
        if value is not None:
            raise InputError(f'{name} applies only to method "{_SCHEME}"; leave it out')
    return ()


def _rough_steps(g: Graph, constants: Constants | None = None) -> int:
    """The scheme can take hours on a small graph, and a job that counts as brief does not hear Ctrl-C in a kernel."""
    size = g.num_vertices + g.num_edges
    return size if constants is None else size * 3 ** max(constants.theta, constants.width)


def _as_terminals(g: Graph, terminals: Any) -> Index:
    """The distinct terminals, ascending."""
    if terminals is None and not g.terminals.size:
        raise InputError("the graph has no terminals of its own; give terminals, the vertices to connect")
    shape: tuple[int, ...] = getattr(terminals, "shape", ())
    if len(shape) == 2 and shape[1] > 1:
        raise InputError(
            f"terminals has shape {shape}; give a flat list of vertices, or for places g.nearest(pj.read_points(...))"
        )
    listed = as_position_list(g.terminals if terminals is None else terminals, "terminals", g.num_vertices)
    listed.sort()
    return listed[np.diff(listed, prepend=-1) > 0]


def _first_solution(g: Graph, network: Network, values: Array) -> tuple[Solution, bool]:
    """Mehlhorn's tree with its bound; and whether the lengths of trees as short as that are exact integers."""
    if network.terminals.size < 2:
        return Solution(Tree(indices(0), 0.0), 0.0, {}), True

    spanning = mehlhorn_tree(network)
    if spanning.tree.length == np.inf:
        raise _disconnected(g, network.terminals, spanning.component)
    whole = is_whole(values) and float(spanning.distances.sum()) < 2**52 and spanning.tree.length < 2**51
    return Solution(spanning.tree, spanning_bound(network, spanning, whole), {}), whole


def _disconnected(g: Graph, inner_terminals: Index, component: Index) -> InputError:
    """Name the first terminal of the component that has most, and the first outside it, which is the likely stray."""
    terminals = internals(g).numbering.order[inner_terminals]
    _, group, counts = np.unique(component, return_inverse=True, return_counts=True)
    candidates = np.flatnonzero(counts[group] == counts.max())
    first = candidates[terminals[candidates].argmin()]
    pair = [int(terminals[first]), int(terminals[group != group[first]].min())]

    ids = internals(g).ids.take(np.array(pair)).to_pylist()
    named = f"the terminals {'' if ids == pair else 'with the ids '}{ids[0]!r} and {ids[1]!r}"
    return InputError(
        f"no path joins {named}: the terminals lie in {counts.size:,} components, and that of {ids[0]!r} has "
        f"{counts.max():,} of the {terminals.size:,}; connect those components, or give the terminals of one"
    )
