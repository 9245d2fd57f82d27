"""Queries on a hierarchy. None of them changes it, so threads may share one.

Start with `pairs.py`, which offers `pair_distances`. `matrices.py` offers `distance_matrix`, and chooses between
`many_to_many.py` and `matrix_sweeps.py`. `tile_sweeps.py` sweeps from all sources without storing a matrix, for the
measures of `metrics/`.

`chains.py` finds the shortcuts of a path, and `unpacking.py` splits them into edges for `unpack_path`. `walks.py`
offers `unpack_walks`, which does that for many paths, and splits each shortcut only once.
"""
