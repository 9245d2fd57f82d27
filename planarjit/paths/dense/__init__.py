"""Dense distance graphs: the distances among each piece's boundary vertices, and searches on their union.

Start with `dense_graph.py`, which holds the public names. A *slot* is one place of a vertex on a hole of a piece, and
so one row and one column of that piece's matrix. A *node* is a boundary vertex, which has a slot in each of its pieces.

- Building: `piece_distances.py` (within each piece), `external_distances.py` and `search_joins.py` (outside it),
  `collar.py` (with one face on the boundary) and `monge_blocks.py` (cutting the matrices into Monge blocks).
- Searching: `dense_query.py` (the arguments), `dense_methods.py` (the methods, and their fixed point),
  `dense_dijkstra.py`, `fr_dijkstra.py`, `hkrs.py` and `monge_bellman_ford.py`.
- Sweeping a piece: `piece_graph.py` copies it out, for `piece_distances.py` or, with small lengths, `piece_sums.py`.

The planar oracles, flows and cuts use the building files, `fr_dijkstra.py` and `Query`.
"""
