"""Gomory-Hu trees, also called cut trees: the minimum cuts between all pairs of vertices.

Start with `gomory_hu.py`, the public function and its result, and then `cut_tree.py`, the table of methods.

- "gomory-hu": `contracted/`, which cuts in the graphs of `gomory_hu_contraction.py`.
- "wulff-nilsen": `greedy/`.
- "borradaile-sankowski-wulff-nilsen": `region_tree.py`, with the steps in `regions/`.
- Queries on a finished tree: `path_minima.py` for values, and `subtree_crossings.py` for edges.

`cycles/cycle_basis.py` uses `cut_tree` and both kinds of query on the dual.
"""
