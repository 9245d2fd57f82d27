"""Polygon meshes, whose sides become edges and whose faces give the embedding.

Start with `meshes.py`, which builds the graph of a `Mesh`. `mesh_files.py` and `ply.py` are the readers that `read.py`
calls, and `seams.py` finds vertices that a mesh repeats.
"""
