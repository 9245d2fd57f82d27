"""The witness of a shortcut. That no edge does better has no short proof, so only its value is checked."""

import numpy as np

from planarjit.certificates.claims import TOLERANCE, require
from planarjit.graph.build import from_edges
from planarjit.graph.graph import Graph
from planarjit.metrics.shortcuts import Shortcut
from planarjit.metrics.space import separations_in
from planarjit.paths.single_source import shortest_paths


def check_shortcut(g: Graph, found: Shortcut) -> None:
    """With the edge added, the witness must have the value, and neither of its vertices a greater stretch."""
    size, space = g.num_vertices, found._space
    require(len(space.points) == size and found._length.size == g.num_edges, "it has another graph's size")
    for name, (one, other) in ("pair", found.pair), ("witness", found.witness):
        require(one != other and 0 <= one < size and 0 <= other < size, f"its {name} is not two vertices")
    first, second = np.array(found.pair)[:, None]
    span = separations_in(space, first, second)
    require(_close(found.length, span[0]), "its length is not the separation of its ends")
    beside = ((g.tail == first) & (g.head == second)) | ((g.tail == second) & (g.head == first))
    require(~beside | (found._length > span), "edge {} already joins its ends")
    ends = np.append(g.tail, first), np.append(g.head, second)
    grown = from_edges(*ends, length=np.append(found._length, span), num_vertices=size)
    for source, target in found.witness, found.witness[::-1]:
        distance = shortest_paths(grown, source).distance
        with np.errstate(all="ignore"):
            stretch = np.where(
                distance == 0, 0, distance / separations_in(space, np.full(size, source), np.arange(size))
            )
        require(_close(stretch[target], found.value), "its witness has another stretch")
        require(stretch <= found.value * (1 + TOLERANCE), "vertex {} has a greater stretch from its witness")


def _close(one: float, other: float) -> bool:
    return one <= other * (1 + TOLERANCE) and other <= one * (1 + TOLERANCE)
