"""The maximum detour of a plane drawing: the stretch over all points of all edges.

Start with `maximum_detour.py`. It has `plane_drawing.py` check that no edges cross, on a `sweep_line.py`. Then
`face_detours.py` narrows each face down to pairs of edges, over the runs that `face_walks.py` lays out, and
`edge_detours.py` solves each pair.

Where pruning is slow, `face_colouring.py` finds the pairs of runs that one portal serves, and `cone_sweep.py` rules out
each of those at once, with the geometry of `lifted_runs.py` and `cone_envelopes.py`.
"""
