"""The method "gomory-hu": three ways to find the next cut, in the same contracted graphs.

Start with `turns.py`, which gives each way its budget.

- `series_reduction.py` first removes chains and dead ends.
- `pivot_cuts.py`, with the flows of `corridor_flow.py`, finishes most graphs alone.
- `dual_cuts.py` searches the dual of a plane graph, in the regions of `dual_regions.py`.
- `tournament.py` sends flows between near pairs.
"""
