"""Coordinates: reading them, measuring between them, and searching them.

- `geodesy`: reference systems, and distances in longitude and latitude. Start here.
- `points`: points as users pass them.
- `nearest`: the vertex nearest to a point.
- `polylines`, `segment_tree`: the shapes of edges, and the segment nearest to a point.
- `distortion`: telling when measured lengths would mislead.
- `orientation`: the exact turn of three points, for kernels.
"""
