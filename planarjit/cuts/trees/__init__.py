"""Gomory-Hu trees, also called cut trees: the minimum cuts between all pairs of vertices.

Start with `gomory_hu.py`, the public function and its result, and then `cut_tree.py`, the table of methods.
Every method makes its cuts in the contracted graphs of `gomory_hu_contraction.py`, which defines the terms.

- "gomory-hu": `series_reduction.py` removes chains. Then `pivot_cuts.py`, with the flows of `corridor_flow.py`, takes
  turns with `tournament.py`.
- "wulff-nilsen": `horton_greedy.py`.
- "borradaile-sankowski-wulff-nilsen": `region_tree.py`, with the steps in `regions/`.
- "wulff-nilsen" applies its cuts through `uncrossing.py`.
- Queries on a finished tree: `path_minima.py` for values, and `subtree_crossings.py` for edges.

`cycles/cycle_basis.py` uses `cut_tree` and both kinds of query on the dual.
"""
