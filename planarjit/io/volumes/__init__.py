"""Volumes, and results on pictures and volumes, as files: NumPy's .npy, TIFF with several pages, and NIfTI.

`reading.py` gives an array with its spacing, and `writing.py` writes one. `formats.py` has what both need.
"""
