"""Shortest paths from all the vertices of one face of a planar graph.

Start with `face_distances.py` (the matrix among a face's vertices) or `multi_source.py` (from them to any vertex).

- `face_sweep.py`: Klein's algorithm, which moves a shortest-path tree around the face and logs its changes.
- `face_trees.py`: checks a face, and shares its sweep among threads and scales of length.
- `tree_history.py`: reads distances out of such a log.
- `face_sums.py`: the matrix for small whole lengths, from the slacks as the tree moves.
- `face_halving.py`: the matrix without pivots, by halving the face.

Other packages use `face_sweep.py`, and `new_replay` and `replay_changes` from `tree_history.py`.
"""
