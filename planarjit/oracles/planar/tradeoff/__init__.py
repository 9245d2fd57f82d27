"""Mozes and Sommer's oracle, in which space S buys queries of about n / sqrt(S) steps.

The graph is divided into *top pieces* of r = n^2 / S vertices. Each hole of a top piece P has a cycle structure: for
every top piece Q beyond the hole, a *tile* of the distances from P's boundary to Q's that avoid both pieces. A query
searches the nested pieces inside P, crosses one tile, and searches those inside Q.

The paper divides the graph anew for each hole. Here all cycle structures share the top pieces and their insides, so the
space is O(n log log r) and the tiles' O(n^2 / r), where the paper has their product.

Start with `engine.py`. `plans.py` chooses the pieces, `tiles.py` fills the tiles, and `state.py` indexes them.
`search.py` is FR-Dijkstra among nested pieces, `crossing.py` carries labels over a tile, and `queries.py` uses both.
"""
