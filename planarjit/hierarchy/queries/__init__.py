"""Queries on a hierarchy. None of them changes it, so threads may share one.

Start with `pairs.py`, which offers `pair_distances`. `matrices.py` offers `distance_matrix`, and chooses between
`many_to_many.py` and `matrix_sweeps.py`. `unpacking.py` offers `unpack_path`. `tile_sweeps.py` sweeps from all
sources without storing a matrix, for the measures of `metrics/`.
"""
