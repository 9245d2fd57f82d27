"""The stretch factor: for each vertex, the *partner* whose distance is greatest beside its separation in space.

Start with `stretch_factor.py`, which has the public function. `partner_sweeps.py` is the method for any graph.

The other files are the method "envelopes", for paths, trees and cycles. From the top down: `tree_stretch.py` turns the
metric into L1, `tree_splits.py` turns distances into differences of levels, `orthants.py` turns separations into
differences of coordinates, and `tangents.py` finds the steepest ratio. `new_edge/` uses `tangents.py` too.
"""
