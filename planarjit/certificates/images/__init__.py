"""The checks of results on pictures and volumes.

Each asks whether some set of cells gains by changing together, which `moves.py` answers. `cuts.py` asks it of cuts and
segmentations, `labellings.py` of expansions, restorations and disparities, and `regions.py` of ratio regions.

They share with the solvers only the formulas that turn colours into costs.
"""
