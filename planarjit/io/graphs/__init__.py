"""Formats and libraries that hold a graph as such.

- Our own stored graph: `graph_file.py`. Start here.
- Files: `dimacs.py`, `metis.py`, `graphml.py`, `graph6.py`, `networkx_text.py`, and `benchmark_sets.py` for TSPLIB and
  SteinLib. Each offers `read.py` a function from a path and `Options` to a `Graph`.
- Libraries: `sparse_matrices.py` for scipy, and `graph_libraries.py` with `attributes.py` for networkx and igraph.
- `lost_rules.py` warns where turns and zones are left behind.
"""
