"""Shortest-path searches over plain arrays. They are the inner loops of the packages above, and check no argument.

Start with `arcs.py` (what a search reads and writes), then `searches.py`.

- `arcs.py`: `Arcs` and `Tree`.
- `searches.py`: breadth-first search, Dijkstra's algorithm and the wavefront, for lengths of zero or more.
- `lattice.py`: a square of raster cells, whose arcs the wavefront and Dijkstra's algorithm compute as they go.
- `workspace.py`: the scratch arrays of those three, which are reset in time proportional to what a search touched.
- `integer_trees.py`: shortest-path trees whose distances may pass 64 bits, as the start of pivoting.
- `cotree.py`: pivoting between a shortest-path tree and its cotree, which multiple-source shortest paths and planar
  maximum flow share. `cotree_linked.py` finds the pivots on a link-cut tree, and `cotree_finger.py` on arrays.
  `cotree_watched.py` is for a first tree that is not shortest.
"""
