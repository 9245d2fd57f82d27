"""Rasters and pictures: a vertex for each cell, joined to its neighbours.

Start with `stored.py`: every reader gives a `Stored`, the cells with the `Facts` stated about them. `rasters.py` makes
a graph of that, and `io/placed.py` takes it as it is.

- Readers, which `read.py` calls: `esri_ascii.py`, `geotiff.py` and `picture_files.py`. They share `raster_files.py`,
  and `side_files.py` for world files and the like. `data_arrays.py` takes the facts from xarray.
- Parts of the graph: `cells.py` for cells without data, `steps.py` for the edges, `heights.py` for vertical units.
- For other folders: `pictures.py` reads and writes plain pixels, and `raster_writer.py` writes a mask or a field.
"""
