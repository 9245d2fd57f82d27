"""The result of `betweenness`."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from planarjit.core.arguments import check_choice
from planarjit.core.canvas import Canvas
from planarjit.core.result import Result
from planarjit.graph.graph import Graph
from planarjit.graph.weights.choice import WeightChoice
from planarjit.runtime.arrays import Array, frozen
from planarjit.traffic.centrality.problem import Ends, Problem
from planarjit.traffic.centrality.sampling import Sample, error_bound, groups_of


@dataclass(frozen=True, eq=False, repr=False)
class Betweenness(Result):
    """How many shortest paths pass each vertex and each edge, from `betweenness`.

    It is written and drawn by edge. `to_arrow(per="vertex")` and `write(..., per="vertex")` give the vertices.

    Attributes
    ----------
    vertex
        Per vertex: the pairs whose paths pass it, without those that start or end there.
    edge
        Per edge: the pairs whose paths take it, either way.
    vertex_error, edge_error
        For a sample, the estimated standard error of each value; otherwise None.
    error_bound
        For a sample, with a chance of at least 95%, no value at all is further than this from the truth. Otherwise 0.
    samples
        How many sources were drawn; None if all were used.
    limit
        The greatest distance of a pair that counts.
    method
        The method that ran.
    """

    vertex: Array
    edge: Array
    vertex_error: Array | None
    edge_error: Array | None
    error_bound: float
    samples: int | None
    limit: float
    method: str
    _graph: Graph = field(kw_only=True)
    _length: WeightChoice = field(kw_only=True)
    _ends: Ends = field(kw_only=True)  # for a sample, a source weighs as much as its draws do
    _work: int = field(kw_only=True)

    def to_arrow(self, *, per: str = "edge") -> pa.Table:
        """Give the edges or the vertices as a table.

        Parameters
        ----------
        per
            "edge" or "vertex".

        Returns
        -------
        pyarrow.Table
            `edge` with the ids of its `tail` and `head`, or the id of each `vertex`; then `betweenness`, and for a
            sample its standard `error`.

        Raises
        ------
        InputError
            If `per` is anything else.

        Examples
        --------
        >>> import planarjit as pj
        >>> pj.betweenness(pj.from_edges([0, 1], [1, 2])).to_arrow(per="vertex").to_pydict()
        {'vertex': [0, 1, 2], 'betweenness': [0.0, 1.0, 0.0]}
        """
        check_choice(per, "per", ("edge", "vertex"))
        if per == "vertex":
            return pa.table({"vertex": self._vertex_ids().take(np.arange(self.vertex.size)), **self._vertex_columns()})
        return pa.table({"edge": np.arange(self.edge.size), **self._edge_columns()})

    def _summary(self) -> str:
        greatest = f"at most {self.vertex.max(initial=0):.6g} at a vertex and {self.edge.max(initial=0):.6g} on an edge"
        return greatest if self.samples is None else f"{greatest}, from {self.samples:,} samples"

    def _vertex_columns(self) -> dict[str, Any]:
        return _columns(self.vertex, self.vertex_error)

    def _edge_columns(self) -> dict[str, Any]:
        ids = self._vertex_ids()
        ends = {"tail": ids.take(self._graph.tail), "head": ids.take(self._graph.head)}
        return ends | _columns(self.edge, self.edge_error)

    def _draw(self, canvas: Canvas) -> None:
        canvas.widen_edges_by_value(self.edge, "betweenness")


def _columns(values: Array, errors: Array | None) -> dict[str, Any]:
    return {"betweenness": values} | ({} if errors is None else {"error": errors})


def result_of(
    problem: Problem, sample: Sample | None, values: Array, errors: Array | None, method: str, steps: int
) -> Betweenness:
    """`values` and `errors` list the vertices, and then the edges."""
    vertices = problem.graph.num_vertices
    source_weight = np.zeros(vertices)
    for group in groups_of(problem, sample):
        source_weight[group.sources] += group.weight

    return Betweenness(
        vertex=frozen(values[:vertices]),
        edge=frozen(values[vertices:]),
        vertex_error=None if errors is None else frozen(errors[:vertices]),
        edge_error=None if errors is None else frozen(errors[vertices:]),
        error_bound=error_bound(problem, sample),
        samples=None if sample is None else sample.size,
        limit=problem.limit,
        method=method,
        _graph=problem.graph,
        _length=problem.choice,
        _ends=problem.ends._replace(source=frozen(source_weight)),
        _work=steps,
    )
