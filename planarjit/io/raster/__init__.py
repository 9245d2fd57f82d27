"""Rasters and pictures: a vertex for each cell, joined to its neighbours.

Start with `rasters.py`, where `raster_graph` makes a graph from cells and the `Facts` stated about them.

- Readers, which `read.py` calls: `esri_ascii.py`, `geotiff.py` and `picture_files.py`. They share `raster_files.py`,
  and `side_files.py` for world files and the like. `data_arrays.py` takes the facts from xarray.
- Parts of the graph: `cells.py` for cells without data, `steps.py` for the edges, `heights.py` for vertical units.
- For other folders: `pictures.py` reads and writes plain pixels, and `raster_writer.py` writes a mask or a field.
"""
