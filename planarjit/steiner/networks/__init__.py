"""Steiner trees along a graph's own edges.

Start with `steiner_network.py`: the method table, the result and the driver. It hands each solver a `Problem`
(`problem.py`). All solvers work on the `Network` and the `Tree` of `network.py`. `mehlhorn.py` builds the first tree
from the regions of `voronoi.py`.
"""
