"""Minimum cuts and shortest cycles. In a planar graph, each is the other in the dual.

- `minimum/`: `min_cut`, the minimum cut of a whole graph or between two vertices.
- `cycles/`: `girth` and `minimum_cycle_basis`.
- `trees/`: `gomory_hu_tree`, the minimum cuts between all pairs.
- `commodities/`: `sparsest_cut` and `route_demands`.

The folders share the result class in `cut.py`, and `rounded_weights.py`, which runs an integer solver on floats.
Start reading at `minimum/min_cut.py`.
"""
