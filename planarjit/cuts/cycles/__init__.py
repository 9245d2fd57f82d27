"""Shortest cycles: the girth of any graph, and a minimum cycle basis of a planar one.

Start with `girth.py`, the public function, and then `shortest_cycle.py`, the table of methods and the rule of "auto".

- "bounded-search": `bounded_search.py`.
- "wulff-nilsen": `dense_girth.py`.
- "chalermsook-fakcharoenphol-nanongkai": `tree_splits.py`, on the graphs of `level_graph.py`.
- `cycle_basis.py` reads `minimum_cycle_basis` off the cut tree of the dual.

`minimum/` runs `shortest_cycle` on the dual, and Reif's algorithm there uses `level_graph.py` too.
"""
