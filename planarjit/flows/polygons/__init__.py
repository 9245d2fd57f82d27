"""The greatest flow through a polygon with holes, after Mitchell.

Start with `polygon_flow.py`. `outline.py` checks the polygon, and `stretches.py` marks the sources and sinks on its
boundary. A minimum cut consists of *gaps*, the straight and locally shortest ways between two parts of the boundary,
which `gaps.py` finds with the tree of `boxes.py`. `gap_graph.py` searches them as a graph, and `arrangement.py` reduces
them to a flow in a planar graph.

Other folders use the public names; the certificate also reads the marked boundary.
"""
