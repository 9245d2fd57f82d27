"""Questions that one flow answers.

`decomposition.py` splits a flow into paths, and `disjoint_paths.py`, the place to start, does that to a unit flow.
`feasible_flow.py` meets supplies, demands and lower bounds exactly, by `max_flow` or by `miller_naor.py`. `matching.py`
matches a bipartite graph. Other folders use only the public functions and results.
"""
