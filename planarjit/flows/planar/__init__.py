"""Flow algorithms that need a planar graph. Each takes a `Network`, its faces and a job, and returns its work.

Start with `potentials.py`, which says how distances in the dual are a circulation, and then `hassin.py`.

- One source and one sink: `hassin.py`, `dual_newton.py` (the default), `dual_pivots.py` and `close_terminals.py`.
  `kaplan_nussbaum.py` adds vertex capacities to any of them.
- Many terminals: `klein_mozes.py`, and `bkmnw.py`, which divides the graph with `cycle_halving.py`.
- `path_fixing.py` moves flow along a path for `bkmnw.py` and `close_terminals.py`, with the searches of
  `hole_search.py`.

Only the rest of `flows/` uses this folder.
"""
