"""The greatest distances, and the sums of distances.

Start with `eccentricity.py` or `distance_sums.py`: each has its public functions, and the kernel that consumes the
tiles of a sweep. `eccentricity_bounds.py` settles most vertices by a few searches first, and `landmarks.py` helps it
with the diameter. `region_measures.py` is the method "wulff-nilsen" for all these measures, and for the stretch.
`route_measures.py` gives them under turns and zones.
"""
