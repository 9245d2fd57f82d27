"""The maximum detour of a plane drawing: the stretch over all points of all edges.

Start with `maximum_detour.py`. It has `plane_drawing.py` check that no edges cross. Then `face_detours.py` narrows each
face down to pairs of edges, over the runs that `face_walks.py` lays out, and `edge_detours.py` solves each pair.
"""
