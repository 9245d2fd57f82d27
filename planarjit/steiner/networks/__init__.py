"""Steiner trees along a graph's own edges.

Start with `steiner_network.py`: the method table, the result and the driver. It hands each solver a `Problem`
(`problem.py`). All solvers work on the `Network` and the `Tree` of `network.py`. `mehlhorn.py` builds the first tree
from the regions of `voronoi.py`.

`search.py` is the default solver. It shortens trees by `local_search/`, and takes reductions and lower bounds from
`exact/`. `recombination.py` uses both. All three count their work in an `effort.py`, and the first two ask
`bottlenecks.py` for the longest link between two vertices of a tree.

`scheme/` is the approximation scheme for planar graphs.
"""
