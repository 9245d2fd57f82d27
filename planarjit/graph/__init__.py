"""The one graph type, and how it is built.

Start with `darts`, the arrays that every kernel reads. Then `graph` has the public class, and `build` makes one.

- `darts`: darts, faces and components.
- `graph`: `Graph`, and `check_graph`.
- `internals`: `internals(g)`, the only way in for other folders.
- `requirements`: what a method may need of a graph, for the method tables.
- `build`, `locality`: `from_edges`, and the inner vertex order that it chooses.
- `ids`: vertex ids, and checking the columns that they come in.
- `metadata`: terminals, CRS, raster, line geometry, attributes and rules.
- `weights/`: which weights a call means, and their layout by dart.
- `embedding/`: finding a rotation, the dual, and surgery.
- `geometry/`: coordinates.
- `routes/`: turns, zones, and places along edges.
"""
