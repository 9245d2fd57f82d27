"""Shortest paths without preprocessing.

Start with `single_source.py`, which holds `shortest_paths`. `path.py` holds the `Path` that every solver returns.

- `tree.py`: the result of `shortest_paths`. `tree_search.py` runs the search, and `route_tree.py` reads a search under
  turns and zones, from places or in reverse.
- `edge_parts.py`: the lines of routes that start or end inside an edge.
- `negative/`: prices that remove negative lengths, or a negative cycle.
- `ratio/`: the cycle of least cost over time.
- `faces/`: shortest paths from all the vertices of one face of a planar graph.
- `dense/`: dense distance graphs, and the searches on them.
- `replacement/`: the distance without each edge of a shortest path.

Other packages use `make_path`, `PathList` and `distance_column` from `path.py`, `search_darts` from `single_source.py`,
and what each folder lists.
"""
