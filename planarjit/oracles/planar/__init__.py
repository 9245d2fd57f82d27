"""The oracles whose bounds hold on every planar graph. There are two families.

Matrices of nested pieces, after Fakcharoenphol and Rao, and Mozes and Sommer. Start with `piece_oracles.py`, which
builds and opens them. `piece_tables.py` chooses the pieces and fills their matrices, `piece_lengths.py` puts the
lengths in fixed point, `piece_search.py` is the search, and `piece_engine.py` answers queries and updates.
`piece_view.py` holds one build and composes its searches, and `piece_updates.py` patches it. `length_scale.py` chooses
the scale, and `near_pairs.py` mends the answers that are too small for it.
`tradeoff/` is Mozes and Sommer's oracle for any space, which shares the pieces and the lengths.

Colourings of regions, after Wulff-Nilsen. Start with `colouring_engine.py`. `regions.py` finds each region's
distances, and `colourings.py` names the colourings. `metrics/` uses `Regions` too.
"""
