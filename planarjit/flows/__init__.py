"""Maximum flows, with the minimum cuts that prove them.

Start with `max_flow.py`, which takes a question through these steps:

1. `terminals.py` checks the terminals, and turns supplies and demands into edges. `vertex_splitting.py` does the same
   for vertex capacities.
2. `exact_solve.py` turns the capacities into integers, on a scale that `bounds.py` helps to choose. The outcome is a
   `Network` (`network.py`), which is all that an algorithm sees.
3. `dispatch.py` runs a row of the table in `methods.py`, or follows the rule of "auto". The algorithms are in
   `general/`, for any graph, and `planar/`.
4. `result.py` holds the answer.

`applications/` has the questions that reduce to a flow, and `polygons/` the flow through a polygon. Other
folders use `max_flow`, `bottleneck_bound`, the searches in `network.py`, and what `general/` offers.
"""
