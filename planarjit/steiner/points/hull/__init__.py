"""The Steiner hull: a polygon that holds every minimal tree.

Start with `steiner_hull.py`. `outline.py` walks around the points, `rays.py` shoots rays from that walk, and both
decide with the exact signs of `predicates.py`. Other folders use only the public function and its result.
"""
