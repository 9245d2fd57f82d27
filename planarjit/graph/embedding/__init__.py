"""Rotation systems: finding a planar one, and changing a graph while keeping it.

`graph/build.py` tries a hint first, and then the planarity test.

- `rotation_by_angle`, `given_rotation`: the hints, from a drawing or from a mesh's faces. Start here.
- `planarity`: the left-right planarity test.
- `kuratowski`: the proof that a graph is not planar.
- `dual`: the dual graph, and the darts of each face.
- `filling`, `insertion`: adding links to darts, for solvers that need triangles or extra terminals.
- `surgery`: the public operations. Each lists its new darts, and `rebuilding` makes the graph from that list.
"""
