"""Replacement paths: for each edge of a shortest path, the distance without that edge.

Start with `replacement_paths.py`, which holds the public function and its table of methods. `detours.py` holds the two
solvers that take any graph, and `planar_detours.py` Wulff-Nilsen's. `route_detours.py` keeps turns and zones. Other
packages use only the public names.
"""
