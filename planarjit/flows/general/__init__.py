"""Flow algorithms for any graph.

Start with `pseudoflow.py`, then `incremental_bfs.py`, which is the default. `hochbaum.py` is the other solver of
pseudoflows. `solvers.py` runs both on a `Network`: `excesses.py` turns the terminals into excesses, and
`flow_recovery.py` turns the pseudoflow back into a flow. `push_relabel.py` stands alone.

`grids/` and the cut trees run `incremental_bfs.py` directly. Multicommodity routing uses `flow_recovery.py`.
"""
