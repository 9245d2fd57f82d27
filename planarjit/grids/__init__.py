"""Cost distances, minimum cuts and labellings on grids of cells. These work on arrays, with no `Graph`.

`distances/` searches a raster of costs, which `placed/` reads and places on the map. `landscapes/` builds
corridors, the costs between patches, and barriers on them.

`grid_cut.py` and `volume_cut.py` take the arrays of a picture and of a volume. Both hand them to the solver in `cuts/`.

`segmentation.py`, `alpha_expansion.py` and `restoration.py` each pose their problem as one or more such cuts. They
share the checks in `pictures.py` and the links in `neighbours.py`, and the last two the result in `labelling.py`.
`image_result.py` gives all these results their tables and plots.

`stereo.py` poses a labelling. `ratio_region.py` takes its costs from `boundary_costs.py`, and its region from
`region_search.py`.

Other folders use the public names, and `io/` and `plotting/` also the records of `placed/`.
"""
