"""Networks drawn as lines, from GIS layers and from tables with a geometry column.

Start with `line_network.py`, which makes a graph from a table of lines. `read.py` reaches it through `line_files.py`.

- Getting the lines: `vector_files.py`, `geometry_columns.py`, `curves.py` and `features.py`.
- Joining them: `line_vertices.py`, `lines_by_ids.py` and `line_splitting.py`. `line_contacts.py` warns of lines that
  touch without being joined, and `line_weights.py` gives the edges their weights.
- Writing: `vector_writer.py` and `layer_writer.py`. `edge_shapes.py` gives the line along each edge, also for plots.
"""
