"""Isochrones: the parts of edges that can be reached within some limits, and polygons around them.

- `reach`: the question and its arguments. Start here.
- `rays`: the searches. They find from where, and at what distance, routes spread along each edge.
- `pieces`: the least distance along each edge, cut at the limits.
- `outlines`: those pieces as lines along the edges' shapes, and the polygons.
- `result`: the table, the layers and the picture.
"""
