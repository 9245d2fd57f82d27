"""An order of elimination with small separators, for any graph.

Start with `nested_dissection.py`. It removes the vertices of low degree (`low_degree.py`), splits what is left again
and again by vertex cuts (`vertex_cut.py`), and orders the smallest pieces by minimum degree (`minimum_degree.py`).

Other folders use `dissection_order`, and `Adjacency` and `hop_counts` from `adjacency.py`.
"""
