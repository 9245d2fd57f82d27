"""Minimum cuts on pixel grids, and the labellings that they give. These work on arrays, with no `Graph`.

`grid_cut.py` and `volume_cut.py` take the arrays of a picture and of a volume. Both hand them to the solver in `cuts/`.

`segmentation.py`, `alpha_expansion.py` and `restoration.py` each pose their problem as one or more such cuts. They
share the checks in `pictures.py`, and the last two the result in `labelling.py`.

`stereo.py` poses a labelling. `ratio_region.py` takes its costs from `boundary_costs.py`, and its region from
`region_search.py`.

Other folders use only the public names.
"""
