"""What a method may need of a graph, for the tables of methods."""

from planarjit.core.methods import Requirement
from planarjit.graph.graph import Graph
from planarjit.graph.internals import internals


def _check_planar(g: Graph, method: str) -> None:
    internals(g).planar_for(method)


PLANAR = Requirement("planar", _check_planar)
UNDIRECTED = Requirement("undirected")  # each question decides which pairs of one-way edges count as one edge
